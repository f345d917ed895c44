//! The forces that make soft contacts conservative.
//!
//! A *soft contact* is one at which a minimum gap (`min_gap`) shrinks the spheres. The radius of
//! such a sphere is proportional to the distance of its centre from the wall, or the neighbour's
//! centre, that shrinks it most. The energy then also depends on that distance through the radius,
//! which the ordinary forces leave out.

use super::conversion::rows;
use super::{Error, Solution};
use crate::geometry::Configuration;
use crate::parallel;
use crate::vec3;
use ndarray::Array2;

/// Neighbours that shrink a sphere equally to within this fraction, as in a crystal, share the
/// force from its radius equally. It covers the rounding of coordinates up to 1e5 radii.
const TIE: f64 = 1e-10;

impl Solution {
    /// The corrections to the [forces](Self::forces), `N × 3`, and to the [virial](Self::virial),
    /// 3 × 3, that make them the derivatives of the [interaction energy](Self::interaction_energy)
    /// while a [minimum gap](crate::DielectricProblem::min_gap) shrinks spheres. Both are zero if
    /// no sphere is shrunk.
    ///
    /// An optimiser that uses both energy and forces needs these corrections. The corrected forces
    /// jump when a contact begins, whereas the uncorrected ones are continuous.
    ///
    /// # Errors
    /// If the far-field evaluator fails.
    pub fn shrinkage_forces(&self) -> Result<[Array2<f64>; 2], Error> {
        let (state, problem) = (&*self.state, self.problem());
        let (given, spheres) = (problem.given_model(), problem.spheres());
        let (mut forces, mut virial) = (vec![[0.0; 3]; spheres.len()], [[0.0; 3]; 3]);
        let shrunk = Vec::from_iter(
            (0..spheres.len()).filter(|&site| spheres[site].radius < given.spheres[site].radius),
        );
        if let Some(min_gap) = problem.settings().min_gap.filter(|_| !shrunk.is_empty()) {
            let configuration = Configuration::new(&given)?;
            let pairs = configuration.close_pairs(min_gap);
            let balls = configuration.sites().balls();
            // For each sphere, the factor by which each of its close pairs would scale its radius.
            let mut asked = vec![Vec::new(); spheres.len()];
            for pair in &pairs {
                let (own, other) = (balls[pair.sphere].radius, pair.other_sphere());
                let reach = other.map_or(own * (1.0 + min_gap), |other| {
                    own + balls[other].radius + min_gap * own.min(balls[other].radius)
                });
                for site in other.into_iter().chain([pair.sphere]) {
                    asked[site].push((pair.distance / reach, pair, other));
                }
            }
            // Fill the caches now, so that the parallel tasks below do not each compute them.
            state.all_multipoles();
            state.surrounding_potential()?;
            let slopes = parallel::map(shrunk.len(), 4, |k| state.radial_slope(shrunk[k]));
            for (&site, slope) in shrunk.iter().zip(slopes) {
                let least = asked[site]
                    .iter()
                    .fold(f64::INFINITY, |least, own| own.0.min(least));
                asked[site].retain(|own| own.0 <= least * (1.0 + TIE));
                let work = -slope? * state.discretisation.energy_unit() / asked[site].len() as f64;
                for &(_, pair, other) in &asked[site] {
                    let push =
                        vec3::scale(pair.normal, work / (pair.distance * configuration.length));
                    forces[pair.sphere] = vec3::sub(forces[pair.sphere], push);
                    other
                        .into_iter()
                        .for_each(|other| forces[other] = vec3::add(forces[other], push));
                    let arm = match other {
                        Some(_) => vec3::scale(pair.normal, pair.distance * configuration.length),
                        None => vec3::scale(spheres[site].center, -1.0),
                    };
                    virial = [0, 1, 2].map(|a| vec3::add(virial[a], vec3::scale(push, arm[a])));
                }
            }
        }
        Ok([rows(&forces, 1.0), rows(&virial, 1.0)])
    }
}
