//! A model of how fast a sphere's induced charge decays with the degree next to one neighbour.
//!
//! The neighbour acts through a chain of image charges that runs from its centre to a limit point.
//! Each is weaker than the last by the geometric mean of the *contrasts* `β = |κ − κ₀| / (κ + κ₀)`
//! of the two spheres, where `κ` is a sphere's permittivity and `κ₀` the medium's. On a sphere of
//! radius `r`, an image at the distance `z` gives degree `ℓ` the size `(r/z)^ℓ`. Energy and forces
//! converge with the square of that.
//!
//! An electrolyte with the inverse Debye length `μ` weakens each image by the decay across the gap.
//! It also confines the image's potential to a spot, which takes up to `μr` further degrees: the
//! decay of degree `ℓ` is `asinh(ℓ/μr) − asinh(ℓ/μz)`.

use crate::geometry::Salt;

/// The images of one neighbour, as a sphere sees them.
#[derive(Clone, Copy)]
pub(super) struct Images {
    /// `ln(z/r)` for the first image: the fall of the logarithm of its potential from one degree to
    /// the next.
    pub(super) first: f64,
    /// `ln(z/r)` for the limit point of the chain.
    pub(super) limit: f64,
    /// The chain falls by `exp(−X)` at the degree `X / first + length · X²`, or at `X / limit` if
    /// that is lower.
    length: f64,
    /// `μr`, the radius in Debye lengths.
    salt: f64,
}

impl Images {
    /// `a` is the radius of the sphere and `b` that of the neighbour. `reflection` is the product
    /// of their `β`, times the screening across the gap and back.
    pub(super) fn new([a, b]: [f64; 2], reflection: f64, gap: f64, salt: Salt) -> Self {
        // cosh α − 1, where exp(−α) is the ratio for the limit point.
        let excess = gap * (gap + 2.0 * b) / (2.0 * a * (a + b + gap));
        Self {
            first: ((b + gap) / a).ln_1p(),
            limit: (excess + (excess * (excess + 2.0)).sqrt()).ln_1p(),
            length: (a + b) / (4.0 * reflection.ln().abs() * b),
            salt: salt.0 * a,
        }
    }

    /// The degree at which the potential of the images has fallen by `exp(−exponent)`; infinite for
    /// conductors that touch.
    pub(super) fn degree(&self, exponent: f64) -> f64 {
        if exponent <= 0.0 {
            return 0.0;
        }
        let plain =
            (exponent / self.first + exponent * exponent * self.length).min(exponent / self.limit);
        match self.salt > 0.0 && plain.is_finite() {
            true => {
                (plain * plain - 2.0 * exponent * self.salt / (-exponent / plain).exp_m1()).sqrt()
            }
            false => plain,
        }
    }

    /// The degree at which the force on a sphere whose `β` is `contrast` has a relative error of
    /// `exp(−exponent)`, if the pair is not solved as a two-body problem.
    ///
    /// The constants fit the first omitted term of a distant pair. The error is relative to the
    /// Coulomb force if both spheres are `charged`, and otherwise to the force between dipoles.
    pub(super) fn plain_degree(&self, exponent: f64, contrast: f64, charged: bool) -> f64 {
        let (margin, lead) = if charged { (1.75, 1.5) } else { (2.5, 0.5) };
        (self.degree(0.5 * (exponent + contrast.ln()) + margin) - lead).max(0.0)
    }

    /// The mean fall of the logarithm for each degree, until the images have fallen by
    /// `exp(−exponent)`.
    pub(super) fn decay(&self, exponent: f64) -> f64 {
        exponent / self.degree(exponent)
    }
}
