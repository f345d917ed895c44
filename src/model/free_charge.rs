//! Free charge that is not uniform, and its expansion in harmonics.
//!
//! It comes in three kinds: a *pattern* (a surface density given as coefficients or as a function),
//! *patches* (uniformly charged spherical caps) and interior point charges.
//!
//! On a sphere of radius `r`, a cap of half-angle `α` about `n` with charge `q` has
//! `σ_ℓm = q/r² · w_ℓ Y_ℓm(n)`, where `Y_ℓm` are the spherical harmonics and the weight `w_ℓ` is
//! the mean of the Legendre polynomial `P_ℓ` over the cap. A charge `q` inside, at the offset `a`
//! from the centre, acts outside the sphere like the surface charge
//! `σ_ℓm = q/r² · (|a|/r)^ℓ Y_ℓm(a/|a|)`.

use super::density_function::DensityFunction;
use super::{InputError, Item, PointCharge};
use crate::harmonics::{
    Basis, MAX_DEGREE, Rotation, SphericalHarmonics, band, count, degree_of, solid,
};
use crate::vec3::{self, Vec3};
use std::f64::consts::PI;
use std::sync::Arc;

/// Up to this degree, a pattern keeps the terms that its potential needs to meet an accuracy. Above
/// it, the pattern keeps only the terms that its energy needs, which are fewer, since the energy is
/// quadratic in them. The value is a round choice: a higher one would give better potentials close
/// to a rough pattern, at a cost that grows as the cube of the degree.
const CHEAP_DEGREE: usize = 32;

/// A free surface charge density.
#[derive(Clone)]
pub(crate) enum Pattern {
    Coefficients(Arc<[f64]>),
    /// A function, with its expansion if the problem is solved to an accuracy.
    Function(Arc<DensityFunction>, Option<Arc<[f64]>>),
}

impl Pattern {
    /// All its coefficients, unless it is a function that has to be sampled for each degree.
    fn coefficients(&self) -> Option<&[f64]> {
        match self {
            Self::Coefficients(coefficients) => Some(coefficients),
            Self::Function(_, expansion) => expansion.as_deref(),
        }
    }
}

impl std::fmt::Debug for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Coefficients(coefficients) => coefficients.fmt(f),
            Self::Function(..) => f.write_str("Function"),
        }
    }
}

/// A `charge` spread evenly over the cap within `half_angle` radians of `direction`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patch {
    pub(crate) direction: Vec3,
    pub(crate) half_angle: f64,
    pub(crate) charge: f64,
}

impl Patch {
    /// The mean of each `P_ℓ` over the cap: `(1 + x) P_ℓ'(x) / ℓ(ℓ + 1)` at its edge `x = cos α`.
    /// The recurrence is that of the Jacobi polynomials `P^(1,1)`, which has no trouble at small
    /// `α`.
    pub(crate) fn means(&self) -> impl Iterator<Item = f64> {
        let x = self.half_angle.cos();
        let tail = (1_u32..).scan((0.0, 0.5 * (1.0 + x)), move |(below, mean), l| {
            let (l, value) = (f64::from(l), *mean);
            *mean = ((2.0 * l + 1.0) * x * value - (l - 1.0) * *below) / (l + 2.0);
            *below = value;
            Some(value)
        });
        std::iter::once(1.0).chain(tail)
    }
}

/// A patch or an interior charge: either is symmetric about an axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axial {
    pub(crate) axis: Vec3,
    pub(crate) charge: f64,
    /// `None` for an interior charge.
    pub(crate) patch: Option<Patch>,
    /// The distance below the surface, in radii.
    pub(crate) depth: f64,
}

impl Axial {
    /// The weight `w_ℓ` of each degree from 0, which is `(1 − depth)^ℓ` for an interior charge.
    pub(crate) fn weights(&self) -> Box<dyn Iterator<Item = f64> + '_> {
        let next = |power: &f64| {
            Some(power * (1.0 - self.depth)).map(|next| if next < 1e-30 { 0.0 } else { next })
        };
        match &self.patch {
            Some(patch) => Box::new(patch.means()),
            None => Box::new(std::iter::successors(Some(1.0), next)),
        }
    }
}

/// All of a sphere's free charge but the uniform part.
#[derive(Clone, Debug)]
pub(crate) struct Uneven {
    pattern: Option<Pattern>,
    /// The rotation of the pattern since it was set.
    orientation: Rotation,
    /// The factor on the pattern's density that keeps its charge constant when the radius changes.
    concentration: f64,
    pub(crate) patches: Vec<Patch>,
    /// The interior charges, whose positions are offsets from the centre.
    pub(crate) interior: Vec<PointCharge>,
}

impl Default for Uneven {
    fn default() -> Self {
        Self {
            pattern: None,
            orientation: Rotation::IDENTITY,
            concentration: 1.0,
            patches: Vec::new(),
            interior: Vec::new(),
        }
    }
}

impl Uneven {
    pub(crate) fn set_pattern(&mut self, pattern: Pattern) {
        (self.pattern, self.orientation) = (Some(pattern), Rotation::IDENTITY);
        self.concentration = 1.0;
    }

    /// Adjusts the charges to a radius that is scaled by `factor`. Patches are given by charge and
    /// angle, so they need no change.
    pub(super) fn shrink(&mut self, factor: f64) {
        self.concentration /= factor * factor;
        for point in &mut self.interior {
            point.position = vec3::scale(point.position, factor);
        }
    }

    pub(crate) fn rotate(&mut self, rotation: &Rotation) {
        self.orientation = self.orientation.then(rotation);
        self.patches
            .iter_mut()
            .for_each(|patch| patch.direction = rotation.apply(patch.direction));
        self.interior
            .iter_mut()
            .for_each(|point| point.position = rotation.apply(point.position));
    }

    pub(crate) fn validate(&self, item: Item, radius: f64) -> Result<(), InputError> {
        match &self.pattern {
            Some(Pattern::Coefficients(coefficients)) => {
                let len = coefficients.len();
                let square = len > 0 && count(degree_of(len)) == len && len <= count(MAX_DEGREE);
                item.require(
                    square,
                    "number of free-charge coefficients",
                    len as f64,
                    "(degree + 1)², for a degree up to 250",
                )?;
                item.require_finite("free-charge coefficient", coefficients)?;
            }
            Some(Pattern::Function(..)) => drop(self.surface_density(item, radius, 0)?),
            None => {}
        }
        for patch in &self.patches {
            item.require_finite("patch direction", &patch.direction)?;
            item.require_positive(
                "length of a patch direction",
                vec3::max_abs(patch.direction),
            )?;
            let angle = patch.half_angle;
            item.require(
                angle > 0.0 && angle <= PI,
                "half-angle of a patch",
                angle,
                "above 0 and at most π",
            )?;
            item.require_finite("charge of a patch", &[patch.charge])?;
        }
        for (k, point) in self.interior.iter().enumerate() {
            item.require_finite("interior charge", &[point.charge])?;
            let depth = vec3::norm(vec3::scale(point.position, 1.0 / radius));
            let quantity = "offset of an interior charge, in radii,";
            item.require(
                depth < 1.0 - 1e-12,
                quantity,
                depth,
                "below 1: inside, not on the surface",
            )?;
            let twin = self.interior[..k]
                .iter()
                .any(|other| other.position == point.position);
            item.refuse(
                twin,
                "has two interior charges on top of each other; give them as one",
            )?;
        }
        Ok(())
    }

    /// The coefficients, up to `degree`, of the density of the pattern and the patches together.
    pub(crate) fn surface_density(
        &self,
        item: Item,
        radius: f64,
        degree: usize,
    ) -> Result<Vec<f64>, InputError> {
        let basis = SphericalHarmonics::new(degree)?;
        let mut density = match &self.pattern {
            None => Vec::new(),
            Some(
                Pattern::Coefficients(coefficients) | Pattern::Function(_, Some(coefficients)),
            ) => coefficients[..coefficients.len().min(count(degree))].to_vec(),
            Some(Pattern::Function(function, None)) => function.project(item, basis)?,
        };
        density
            .iter_mut()
            .for_each(|value| *value *= self.concentration);
        density.resize(count(degree), 0.0);
        if self.pattern.is_some() && self.orientation != Rotation::IDENTITY {
            density = basis
                .rotate(density.as_slice().into(), &self.orientation)?
                .to_vec();
        }
        let patches = self
            .axial_sources(radius)
            .filter(|source| source.patch.is_some());
        add_density(patches, radius, &mut density);
        Ok(density)
    }

    /// The coefficients of the pattern alone, if there is one. A function that has not been
    /// expanded is projected up to `degree`.
    #[cfg(feature = "mpi")]
    pub(crate) fn pattern(
        &self,
        item: Item,
        radius: f64,
        degree: usize,
    ) -> Result<Vec<f64>, InputError> {
        let Some(pattern) = &self.pattern else {
            return Ok(Vec::new());
        };
        let degree = pattern
            .coefficients()
            .map_or(degree, |known| degree_of(known.len()));
        Self {
            patches: Vec::new(),
            ..self.clone()
        }
        .surface_density(item, radius, degree)
    }

    /// The patches and the interior charges, in a sphere of this radius.
    pub(super) fn axial_sources(&self, radius: f64) -> impl Iterator<Item = Axial> {
        let axis = |direction| vec3::unit(direction).unwrap_or([0.0, 0.0, 1.0]);
        let patches = self.patches.iter().map(move |&patch| Axial {
            axis: axis(patch.direction),
            charge: patch.charge,
            patch: Some(patch),
            depth: 0.0,
        });
        let points = self.interior.iter().map(move |point| Axial {
            axis: axis(point.position),
            charge: point.charge,
            patch: None,
            depth: 1.0 - vec3::norm(vec3::scale(point.position, 1.0 / radius)),
        });
        patches.chain(points)
    }

    pub(crate) fn has_pattern(&self) -> bool {
        self.pattern.is_some()
    }

    pub(super) fn has_function(&self) -> bool {
        matches!(self.pattern, Some(Pattern::Function(..)))
    }

    /// Expands a pattern that is a function, as far as the `accuracy` needs. Without an accuracy,
    /// the function is sampled anew for each degree that is requested.
    pub(super) fn expand(&mut self, item: Item, accuracy: Option<f64>) -> Result<(), InputError> {
        if let Some(Pattern::Function(function, expansion)) = &mut self.pattern {
            *expansion = accuracy
                .map(|accuracy| function.expand(item, accuracy))
                .transpose()?;
        }
        Ok(())
    }

    /// The highest degree at which the pattern matters to this relative `error`.
    pub(crate) fn significant_degree(&self, error: f64) -> usize {
        let coefficients = self
            .pattern
            .as_ref()
            .and_then(Pattern::coefficients)
            .unwrap_or(&[]);
        let unit = coefficients
            .iter()
            .fold(f64::MIN_POSITIVE, |most, c| c.abs().max(most));
        let energy = |l: usize| {
            coefficients[band(l)]
                .iter()
                .map(|c| (c / unit).powi(2))
                .sum::<f64>()
                / (2 * l + 1) as f64
        };
        let energies = Vec::from_iter((0..coefficients.len().isqrt()).map(energy));
        // The degree above which the pattern has less than this share of its energy.
        let last = |share: f64| {
            let mut allowed = share * energies.iter().sum::<f64>();
            let is_beyond = |energy: &f64| {
                allowed -= energy;
                allowed < 0.0
            };
            energies.iter().rposition(is_beyond).unwrap_or(0)
        };
        last(error * error).min(CHEAP_DEGREE).max(last(0.1 * error))
    }

    /// The coefficients of the surface charge that has the same field outside as the interior
    /// charges.
    pub(crate) fn equivalent_density(&self, radius: f64, degree: usize) -> Vec<f64> {
        let mut density = vec![0.0; count(degree)];
        let points = self
            .axial_sources(radius)
            .filter(|source| source.patch.is_none());
        add_density(points, radius, &mut density);
        density
    }
}

/// Adds to `density` the coefficients of the surface charge that has the field of `sources` outside
/// a sphere of this radius.
pub(crate) fn add_density(sources: impl Iterator<Item = Axial>, radius: f64, density: &mut [f64]) {
    let (mut harmonics, degrees) = (vec![0.0; density.len()], degree_of(density.len()) + 1);
    for source in sources {
        solid::regular(source.axis, &mut harmonics);
        for (l, weight) in source.weights().enumerate().take(degrees) {
            band(l).for_each(|k| {
                density[k] += source.charge / radius / radius * weight * harmonics[k]
            });
        }
    }
}
