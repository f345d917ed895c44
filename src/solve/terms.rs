//! The *terms* of the results: the sizes that they would have if nothing in them cancelled.
//!
//! Symmetry can empty any degree of the potential on a site (a sphere or a point charge), and then
//! that degree's size says nothing of the error that it can bear. So the sources are also summed in
//! squares, where nothing cancels.
//!
//! Take a source of radius `a` with the multipoles `c`, at a distance `d` from a target of radius
//! `b`. Its degree `ℓ` gives degree `n` of the target a square of at least
//! `‖c_ℓ‖² (a/d)^(2ℓ+2) (b/d)^(2n) / (2n + 1)`, on average. An electrolyte with the inverse Debye
//! length `μ` lowers the potential by at most the decay across the gap and a factor `1 + μb`. The
//! sum over the site's own leaf of the tree is a lower bound that costs `O(N)`, and so is the sum
//! over all other net charges as if at the greatest distance. The greater of the two is taken, and
//! the site's own nearest periodic image and its mirror images are added.

use super::Discretisation;
use crate::geometry::{Ball, Salt};
use crate::harmonics::{band, degree_of, dot};
use crate::model::response::norm_weight;
use crate::parallel;
use crate::simd::{LANES, Row};
use crate::vec3;

/// A gap counts as at most this many Debye lengths, so that the errors allowed across it stay
/// within the FMM's range.
const FARTHEST: f64 = 30.0;
/// The number of degrees of a source that count, from 0. Higher ones reach less far, and leaving
/// them out keeps the sum a lower bound.
const DEGREES: usize = 4;

/// For each site, the sum of squares for `n = 1` and `n = 2`, without the divisor `2n + 1`.
#[derive(Clone)]
pub(super) struct Terms(Vec<[f64; 2]>);

impl Terms {
    /// The terms for the multipoles `totals` of all sites.
    pub(super) fn new(discretisation: &Discretisation, totals: &[f64]) -> Self {
        Self::of(discretisation, &|site| {
            &totals[discretisation.layout().range(site)]
        })
    }

    /// No terms, for a state whose errors are no longer judged.
    pub(super) fn none() -> Self {
        Self(Vec::new())
    }

    /// The terms for the charge that each site has alone.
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
                let Ball { center, radius } = group.ball(lane);
                let strengths = strengths(site as usize);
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

    /// The size of the polarisation of all sites without cancellation, from their dipoles alone and
    /// in the norm of `norm_weight`.
    pub(super) fn polarisation(&self, discretisation: &Discretisation) -> f64 {
        let [square] = discretisation.layout().sum(|site| {
            let g = discretisation.response(site).get(1).unwrap_or(&0.0);
            [g * g * norm_weight(discretisation.radius(site), 1) * self.potential(site, 1)]
        });
        square.sqrt()
    }

    /// The square of the force on a site without cancellation. A degree of the potential that
    /// symmetry has emptied counts as much as any above it.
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

    /// The energy of a site's net charge in the variation of the potential over the body. It gives
    /// a scale to the site's energy where symmetry cancels that energy.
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

/// The square that a source gives to degree 1 of a target, without an electrolyte. `closeness` is
/// the inverse squared distance.
#[inline(always)]
fn unscreened(strengths: [f64; DEGREES], [source, target]: [f64; 2], closeness: f64) -> f64 {
    let potential = strengths.iter().rev().fold(0.0, |sum, strength| {
        sum * (source * source * closeness) + strength
    });
    potential * closeness * (target * target * closeness)
}

/// A lower bound on what the electrolyte's screening leaves of such a `term`.
#[inline]
fn screened(term: f64, [source, target]: [f64; 2], closeness: f64, salt: Salt) -> f64 {
    if !(salt.is_some() && term > 0.0) {
        return term;
    }
    let gap = salt.0 * (closeness.sqrt().recip() - source - target);
    term * (-2.0 * gap.clamp(0.0, FARTHEST)).exp() / (1.0 + salt.0 * target).powi(2)
}
