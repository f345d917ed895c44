//! The degrees of patches and interior charges above the degree of their sphere. They matter for
//! potentials and densities close to that sphere.
//!
//! When the user sets an accuracy, a sphere gets only the degrees that other bodies feel, but a
//! probe point may come far closer than those bodies do. Each such source is symmetric about its
//! axis, so a further degree costs only one term.

use super::State;
use crate::contact::{Profile, ROUNDING_EXPONENT};
use crate::harmonics::solid;
use crate::model::Axial;
use crate::vec3::{self, Vec3};
use std::f64::consts::PI;

/// The degree at which the series is cut, smoothly. On the surface, that blurs the edge of a patch
/// over about 0.01 radians.
const LAST_DEGREE: usize = 4000;

impl State {
    /// The patches and interior charges of a site, whose series continue above its degree. There
    /// are none at a fixed degree, where the series end with that degree.
    pub(crate) fn sources_beyond(&self, site: usize) -> impl Iterator<Item = Axial> {
        let problem = self.problem();
        let sphere = problem
            .spheres()
            .get(site)
            .filter(|_| problem.settings().degree.is_none());
        sphere.into_iter().flat_map(|sphere| sphere.axial_sources())
    }

    /// `Σ profile_ℓ w_ℓ |x|^ℓ P_ℓ(cos θ)` over the degrees of a `source` above those of its site,
    /// and the gradient of that sum. `w_ℓ` are the source's weights, and `θ` is the angle from its
    /// axis to `x`, which must not be outside the unit sphere.
    pub(crate) fn series_beyond(
        &self,
        (site, source): (usize, &Axial),
        x: Vec3,
        profile: Profile<'_>,
    ) -> (f64, Vec3) {
        let first = self.layout().degree(site) + 1;
        let decay = -(vec3::norm(x) * (1.0 - source.depth))
            .min(1.0 - f64::EPSILON)
            .ln();
        let end = (first + (ROUNDING_EXPONENT / decay) as usize).min(LAST_DEGREE);
        let (weights, profile) = (Vec::from_iter(source.weights().take(end)), profile(end));
        let along = vec3::dot(x, source.axis);
        let across = vec3::sub(x, vec3::scale(source.axis, along));
        let sum = |part: usize| {
            let coefficient = |l: usize, _| {
                // The high power leaves the lower half of the degrees nearly untouched.
                let cut = (-ROUNDING_EXPONENT * (l as f64 / LAST_DEGREE as f64).powi(12)).exp();
                let size = f64::from(l >= first) * cut * weights[l] * profile[l][part];
                [size * (4.0 * PI / (2 * l + 1) as f64).sqrt(), 0.0]
            };
            solid::low_order_sum([vec3::norm(across), 0.0, along], end, 0, coefficient)
        };
        let ((value, slope), (radial, _)) = (sum(0), sum(1));
        let parts = [(across, slope[0]), (source.axis, slope[2]), (x, radial)];
        let parts = parts.map(|(way, size)| vec3::scale(vec3::unit(way).unwrap_or_default(), size));
        (value, parts.into_iter().fold([0.0; 3], vec3::add))
    }
}
