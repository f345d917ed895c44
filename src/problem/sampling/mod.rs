//! Expands an applied potential that is given as a function about each site (a sphere or a point
//! charge).
//!
//! The samples are also used to check whether an expansion has converged, whether the function is
//! harmonic, and whether it fits the electrodes and the lattice.

mod gradient;
mod spheres;
mod surroundings;

use crate::harmonics::{Layout, ROOT_4PI, band_square, degree_of, greatest};
use crate::model::{AppliedPotential, InputError, Item, Model, Settings};
use crate::vec3::Vec3;

/// The fraction of the tolerance or the accuracy that the sampling may use up.
const SHARE: f64 = 0.1;

/// The relative rounding error of a value, for a formula of a dozen operations.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The number of points in one call of the function: 1.5 MB, and enough to hide the cost of a call
/// from Python.
const BATCH: usize = 1 << 16;

/// Unit vectors that lie on no plane or axis of a crystal's symmetry.
const GENERIC: [Vec3; 4] = [
    [2.0 / 7.0, 3.0 / 7.0, 6.0 / 7.0],
    [-8.0 / 9.0, 1.0 / 9.0, -4.0 / 9.0],
    [3.0 / 13.0, -12.0 / 13.0, 4.0 / 13.0],
    [2.0 / 15.0, 10.0 / 15.0, -11.0 / 15.0],
];

/// A function, and how well it is to be resolved.
pub(crate) struct Sampler<'a> {
    function: &'a AppliedPotential,
    /// The relative error that is allowed.
    error: f64,
    /// The least of the radii and the internal unit of length. The function is expected to be
    /// smooth over shorter distances.
    length: f64,
}

impl<'a> Sampler<'a> {
    /// `None` unless the model's applied potential is given as a function. `length` is the internal
    /// unit of length.
    pub(crate) fn new(model: &'a Model, settings: &Settings, length: f64) -> Option<Self> {
        let asked = match settings.promised_accuracy() {
            Some(accuracy) => accuracy.min(settings.tolerance.unwrap_or(1.0)),
            None => settings.tolerance(),
        };
        let radii = model.spheres.iter().map(|sphere| sphere.radius);
        Some(Self {
            function: model.surroundings.function.as_ref()?,
            error: SHARE * asked,
            length: radii.fold(length, f64::min),
        })
    }

    /// The values at `points`. `owner(k)` is the item that point `k` belongs to.
    pub(crate) fn values(
        &self,
        points: &[Vec3],
        owner: impl Fn(usize) -> Item,
    ) -> Result<Vec<f64>, InputError> {
        let mut values = Vec::with_capacity(points.len());
        for batch in points.chunks(BATCH) {
            let first = values.len();
            values.extend(self.function.at(batch, |k| owner(first + k))?);
        }
        Ok(values)
    }

    /// The expansions about all sites. A point charge has the nominal radius `point_radius`.
    pub(super) fn expand(
        &self,
        model: &Model,
        point_radius: f64,
    ) -> Result<Expansions, InputError> {
        let mut sites = self.on_spheres(&model.spheres)?;
        let positions = Vec::from_iter(model.points.iter().map(|point| point.position));
        for (value, gradient) in self.with_gradients(&positions, &Item::PointCharge)? {
            let [x, y, z] = gradient.map(|slope| slope * point_radius * ROOT_4PI / 3.0_f64.sqrt());
            // The coefficient of degree 0, and then the three of degree 1.
            sites.push(vec![value * ROOT_4PI, y, z, x]);
        }
        self.check_surroundings(model)?;
        Ok(Expansions {
            layout: Layout::of(sites.iter().map(|site| degree_of(site.len()))),
            coefficients: sites.concat(),
        })
    }
}

/// The coefficients of a function on the surface of each site, in the user's units. Each site has
/// degree 1 or more.
pub(crate) struct Expansions {
    layout: Layout,
    coefficients: Vec<f64>,
}

impl Expansions {
    #[inline]
    pub(crate) fn of(&self, site: usize) -> &[f64] {
        &self.coefficients[self.layout.range(site)]
    }

    /// An estimate of the greatest potential on any site.
    pub(crate) fn strength(&self) -> f64 {
        greatest(&self.coefficients) / ROOT_4PI
    }

    /// The least degree that leaves out no more than `share` of the function's variation over a
    /// site.
    pub(crate) fn degree_for(&self, site: usize, share: f64) -> usize {
        let unit = greatest(&self.of(site)[1..]).max(f64::MIN_POSITIVE);
        let own = Vec::from_iter(self.of(site).iter().map(|c| c / unit));
        let degrees = 1..=self.layout.degree(site);
        let whole: f64 = degrees.clone().map(|l| band_square(&own, l)).sum();
        let mut omitted = 0.0;
        let matters = |&l: &usize| {
            omitted += band_square(&own, l);
            omitted > share * share * whole
        };
        degrees.rev().find(matters).unwrap_or(0)
    }
}
