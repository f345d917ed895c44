//! How a solve to an accuracy ends: with the accuracy met, or with an `Obstacle` that names the
//! limit of refinement and the bodies that have reached it, for the error message.

use super::level::Level;
use super::limit::{LEAST_TOLERANCE, Limit};
use super::resolution::Resolution;
use crate::harmonics::MAX_DEGREE;
use crate::model::Item;
use crate::solve::State;

/// The most spheres that an error lists, which keeps its message to a line or two.
pub(crate) const LISTED: usize = 8;

/// The last solution and its measured error.
pub(crate) struct Outcome {
    pub(crate) state: State,
    pub(crate) estimate: f64,
    /// What keeps the solution from the accuracy, if anything does.
    pub(crate) obstacle: Option<Obstacle>,
}

/// The last solution, the estimate of the error, and what keeps the error above the accuracy.
pub(crate) type Shortfall = (State, f64, Obstacle);

/// What keeps a solve from its accuracy.
pub(crate) struct Obstacle {
    pub(crate) limit: Limit,
    /// The body that converges worst and its closest neighbour or wall, or that body twice.
    pub(crate) pair: [Item; 2],
    /// The spheres that need more resolution, the worst first.
    pub(crate) spheres: Vec<usize>,
}

impl Obstacle {
    /// The obstacle of two conductors that touch and may differ in potential.
    pub(in crate::solve) fn short_circuit(pair: [Item; 2]) -> Self {
        let sphere = |item| {
            if let Item::Sphere(index) = item {
                Some(index)
            } else {
                None
            }
        };
        Self {
            limit: Limit::TouchingConductors,
            pair,
            spheres: pair.into_iter().filter_map(sphere).collect(),
        }
    }

    /// The limit that the worst sites have reached, if any. `excess` is the factor by which the
    /// error of each site still has to fall.
    fn reached(resolution: &Resolution, excess: &[f64]) -> Option<Self> {
        let (peers, links) = (resolution.problem().peers(), &resolution.links);
        let worst = peers.max(excess.iter().copied().fold(0.0, f64::max));
        // A limit counts only on sites whose error is among the greatest.
        let matters = |site: usize| excess[site] >= 0.5 * worst;
        let is_full = |site: usize| {
            matters(site) && resolution.choices[site].degree(Level::Solution) == MAX_DEGREE
        };
        let mut of_contacts = vec![None; excess.len()];
        for (link, limit) in resolution.contact_limits() {
            for site in link
                .sites
                .into_iter()
                .filter_map(|place| links.halo.site(place))
            {
                of_contacts[site] = Some(limit).filter(|_| matters(site));
            }
        }
        let is_rounding = |site: usize| matters(site) && resolution.tolerance <= LEAST_TOLERANCE;
        let limits: [(Limit, &dyn Fn(usize) -> bool); 4] = [
            (Limit::ContactDegree, &|site| {
                of_contacts[site] == Some(Limit::ContactDegree)
            }),
            (Limit::PatchEdge, &|site| {
                of_contacts[site] == Some(Limit::PatchEdge)
            }),
            (Limit::Degree, &is_full),
            (Limit::Rounding, &is_rounding),
        ];
        let (limit, is_at) = limits
            .into_iter()
            .find(|(_, is_at)| peers.any((0..excess.len()).any(is_at)))?;
        Some(Self::at(limit, resolution, excess, is_at))
    }

    /// The obstacle of a round that would not fit in memory.
    pub(super) fn memory(resolution: &Resolution, excess: &[f64]) -> Self {
        Self::at(Limit::Memory, resolution, excess, &|site| {
            excess[site] > 1.0
        })
    }

    /// The obstacle for a `limit` that holds back the sites for which `is_at` is true. Those with a
    /// greater `excess` are named first.
    fn at(
        limit: Limit,
        resolution: &Resolution,
        excess: &[f64],
        is_at: &dyn Fn(usize) -> bool,
    ) -> Self {
        let problem = resolution.problem();
        let mut sites = Vec::from_iter((0..problem.spheres().len()).filter(|&site| is_at(site)));
        sites.sort_by(|&a, &b| excess[b].total_cmp(&excess[a]));
        let pair = resolution.worst(
            sites
                .first()
                .map(|&site| (excess[site], pair_of(resolution, site))),
        );
        let mut own = sites
            .iter()
            .map(|&site| (excess[site], [problem.id(site) as f64]))
            .peekable();
        let next = || {
            let best = problem.peers().best(own.peek().copied())?;
            own.next_if(|own| own.1 == best);
            Some(best[0] as usize)
        };
        Self {
            limit,
            pair: pair.unwrap_or([Item::Problem; 2]),
            spheres: std::iter::from_fn(next).take(LISTED).collect(),
        }
    }
}

/// Decides when a limit ends the refinement. The error of a sphere at a limit may come from its
/// neighbours. So the solve ends only after a further round has failed to halve the estimate.
#[derive(Default)]
pub(super) struct Patience {
    /// The estimate of the round before, if that round had reached a limit.
    at_limit: Option<f64>,
}

impl Patience {
    /// The obstacle that ends the solve after a round with this `estimate`, if any. `excess` is the
    /// factor by which the error of each site still has to fall.
    pub(super) fn obstacle(
        &mut self,
        resolution: &Resolution,
        excess: &[f64],
        estimate: f64,
    ) -> Option<Obstacle> {
        let obstacle = Obstacle::reached(resolution, excess);
        let has_stalled = self.at_limit.is_some_and(|before| estimate > 0.5 * before);
        self.at_limit = obstacle.is_some().then_some(estimate);
        obstacle.filter(|_| has_stalled)
    }
}

/// A site and its closest neighbour or wall, or the site twice.
fn pair_of(resolution: &Resolution, site: usize) -> [Item; 2] {
    let links = resolution.links.of(resolution.halo().place(site));
    links
        .min_by(|a, b| a.0.gap.total_cmp(&b.0.gap))
        .map_or([resolution.problem().item(site); 2], |(link, _)| {
            link.items(resolution.neighbourhood())
        })
}
