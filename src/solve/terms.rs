//! The sizes that the results would have if nothing in them cancelled.
//!
//! Symmetry can empty any degree of the incident potential, and then its own size says nothing of
//! the error that it can bear. So the sources are also summed in squares, where nothing cancels.
//! Degree `ℓ` of a source of radius `a` gives degree `n` of a target of radius `b` a square of at
//! least `‖c_ℓ‖² (a/d)^(2ℓ+2) (b/d)^(2n) / (2n + 1)`, on average. Salt takes off at most the decay
//! across the gap, and `1 + μb`. The sum over a site's own leaf,
//! or over all sources at the greatest distance, is a lower bound that costs `O(N)`.

use super::Discretisation;
use crate::geometry::{Ball, Salt};
use crate::harmonics::{band, degree_of, dot};
use crate::model::response::norm_weight;
use crate::parallel;
use crate::simd::{LANES, Row};
use crate::vec3;

/// A sum that cancels to less than this share of its terms is given the error of one that does not.
pub(super) const CANCELLATION: f64 = 0.03;

/// No gap counts as more Debye lengths than this, so errors that matter beside it are within the FMM's range.
const FARTHEST: f64 = 30.0;
/// The degrees of a source that count. Higher ones reach less far, and this is a lower bound.
const DEGREES: usize = 4;

/// For each site, the degrees 1 and 2 of that sum, without the divisor.
#[derive(Clone)]
pub(super) struct Terms(Vec<[f64; 2]>);

impl Terms {
    /// For the multipoles `totals` of all sites.
    pub(super) fn new(discretisation: &Discretisation, totals: &[f64]) -> Self {
        Self::of(discretisation, &|site| {
            &totals[discretisation.layout().range(site)]
        })
    }

    /// For a state whose errors are no longer judged.
    pub(super) fn none() -> Self {
        Self(Vec::new())
    }

    /// For the charge that each site has alone.
    pub(super) fn of_free_charge(discretisation: &Discretisation) -> Self {
        Self::of(discretisation, &|site| {
            discretisation.forcing.isolated(site)
        })
    }

    fn of<'a>(
        discretisation: &Discretisation,
        multipoles: &(dyn Fn(usize) -> &'a [f64] + Sync),
    ) -> Self {
        let balls = discretisation.problem.balls();
        let geometry = &discretisation.problem.configuration().geometry;
        let tree = geometry.sources().tree();
        let salt = geometry.salt;
        // What a source gives to the degrees 1 and 2 of a target.
        let reach = |strengths, radii: [f64; 2], closeness| {
            let first = screened(
                unscreened(strengths, radii, closeness),
                radii,
                closeness,
                salt,
            );
            [first, first * radii[1].powi(2) * closeness]
        };
        // `a² ‖c_ℓ‖²`.
        let strengths = |site: usize| -> [f64; DEGREES] {
            let own = multipoles(site);
            std::array::from_fn(|l| {
                own.get(band(l))
                    .map_or(0.0, |c| dot(c, c) * balls[site].radius.powi(2))
            })
        };
        let leaves = parallel::map(tree.leaves.len(), 64, |leaf| {
            let group = &tree.leaves[leaf];
            let (mut firsts, mut seconds) = (Row::ZERO, Row::ZERO);
            for (lane, &site) in tree.members(leaf).iter().enumerate() {
                let (Ball { center, radius }, strengths) =
                    (group.ball(lane), strengths(site as usize));
                let closeness = Row::build(|i| {
                    let offset = vec3::sub(group.ball(i).center, center);
                    let square = vec3::dot(offset, offset);
                    if square > 0.0 { 1.0 / square } else { 0.0 }
                });
                let radii = |i: usize| [radius, group.radius[i]];
                let mut terms = Row::build(|i| unscreened(strengths, radii(i), closeness[i]));
                if salt.is_some() {
                    terms = Row::build(|i| screened(terms[i], radii(i), closeness[i], salt));
                }
                firsts = Row::build(|i| firsts[i] + terms[i]);
                seconds =
                    Row::build(|i| seconds[i] + terms[i] * group.radius[i].powi(2) * closeness[i]);
            }
            [firsts, seconds]
        });
        let charges: f64 = (0..balls.len()).map(|site| strengths(site)[0]).sum();
        let across = tree
            .cells
            .last()
            .map_or(0.0, |root| 0.25 / root.ball.radius.powi(2));
        let image = geometry.repeats.lattice.shortest().powi(-2);
        let mut terms = vec![[0.0; 2]; balls.len()];
        for (place, &site) in tree.order.iter().enumerate() {
            let (own, radius) = (strengths(site as usize), balls[site as usize].radius);
            let near = leaves[place / LANES]
                .each_ref()
                .map(|row| row[place % LANES]);
            let all = reach([charges - own[0], 0.0, 0.0, 0.0], [0.0, radius], across);
            let images = reach(own, [radius; 2], image);
            terms[site as usize] = [0, 1].map(|k| near[k].max(all[k]) + images[k]);
            let clearances = discretisation
                .problem
                .configuration()
                .clearances(balls[site as usize].center);
            for (clearance, t) in clearances
                .into_iter()
                .zip(geometry.repeats.reflections())
                .filter(|wall| wall.1 != 0.0)
            {
                let mirrored = reach(own, [radius; 2], 0.25 / (clearance * clearance));
                (0..2).for_each(|k| terms[site as usize][k] += t * t * mirrored[k]);
            }
        }
        Self(terms)
    }

    /// The square of degree `n ≥ 1` of the potential on a site.
    pub(super) fn potential(&self, site: usize, n: usize) -> f64 {
        let [first, second] = self.0[site];
        if first > 0.0 {
            first * (second / first).powi(n as i32 - 1) / (2 * n + 1) as f64
        } else {
            0.0
        }
    }

    /// The polarisation of all sites, in the paper's dual norm.
    pub(super) fn polarisation(&self, discretisation: &Discretisation) -> f64 {
        let [square] = discretisation.layout().sum(|site| {
            let g = discretisation.response(site).get(1).unwrap_or(&0.0);
            [g * g * norm_weight(discretisation.radius(site), 1) * self.potential(site, 1)]
        });
        square.sqrt()
    }

    /// The square of the force on a site. A degree of the potential that symmetry has emptied
    /// counts as much as any above it.
    pub(super) fn force(
        &self,
        discretisation: &Discretisation,
        site: usize,
        total: &[f64],
        incident: &[f64],
    ) -> f64 {
        let (mut sum, mut most) = (0.0, 0.0_f64);
        for n in (1..=degree_of(incident.len()) + 1).rev() {
            most = most.max(incident.get(band(n)).map_or(0.0, |b| dot(b, b)));
            let least = if n <= DEGREES {
                self.potential(site, n)
            } else {
                0.0
            };
            sum += discretisation.surface(site).force_weight(total, n).powi(2) * most.max(least);
        }
        sum
    }

    /// What a site's energy has besides its own size, which symmetry may cancel: that of its net
    /// charge in the variation of the potential over the body.
    pub(super) fn ripple(
        &self,
        discretisation: &Discretisation,
        site: usize,
        total: &[f64],
        incident: &[f64],
    ) -> f64 {
        let square = incident
            .get(band(1))
            .map_or(0.0, |b| dot(b, b))
            .max(self.potential(site, 1));
        discretisation.pairing(site, 0) * total[0].abs() * square.sqrt()
    }
}

/// What a source gives to degree 1 of a target without salt, with `closeness` the inverse squared distance.
#[inline(always)]
fn unscreened(strengths: [f64; DEGREES], [source, target]: [f64; 2], closeness: f64) -> f64 {
    let potential = strengths.iter().rev().fold(0.0, |sum, strength| {
        sum * (source * source * closeness) + strength
    });
    potential * closeness * (target * target * closeness)
}

/// The least that the salt leaves of that `term`.
#[inline]
fn screened(term: f64, [source, target]: [f64; 2], closeness: f64, salt: Salt) -> f64 {
    if !(salt.is_some() && term > 0.0) {
        return term;
    }
    let gap = salt.0 * (closeness.sqrt().recip() - source - target);
    term * (-2.0 * gap.clamp(0.0, FARTHEST)).exp() / (1.0 + salt.0 * target).powi(2)
}

/// What an error is relative to, for a vector with this square whose terms have that one.
pub(super) fn magnitude(square: f64, terms: f64) -> f64 {
    square.sqrt().max(CANCELLATION * terms.sqrt())
}
