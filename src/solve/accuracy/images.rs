//! How fast a sphere's charge decays with the degree next to one neighbour.
//!
//! The neighbour acts through a chain of images that runs from its centre to a limit point, each
//! weaker than the last by the mean `β = |κ − κ₀| / (κ + κ₀)` of the two. An image at the distance
//! `z` gives degree `ℓ` the size `(r/z)^ℓ`. Energy and forces converge with the square of that.
//!
//! Salt weakens each image by the decay across the gap. It also confines its potential to a spot, which takes up to
//! `μr` further degrees: the decay of degree `ℓ` is `asinh(ℓ/μr) − asinh(ℓ/μz)`.

use crate::geometry::Salt;

/// The images of one neighbour, as a sphere sees them.
#[derive(Clone, Copy)]
pub(super) struct Images {
    /// The decay from one degree to the next of the first image, and of the limit point.
    pub(super) first: f64,
    pub(super) limit: f64,
    /// The chain falls by `exp(−X)` at the degree `X / first + length · X²`.
    length: f64,
    /// `μr`.
    salt: f64,
}

impl Images {
    /// For the radii of the sphere and the neighbour, and the product of their `β` with the decay to and fro.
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

    /// The degree at which they have fallen by `exp(−exponent)`; infinite for conductors that touch.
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

    /// The degree at which a sphere with this `β` lacks `exp(−exponent)` of its force, if the
    /// neighbour is no contact.
    ///
    /// The constants fit the first term that a distant pair lacks. That is relative to the Coulomb
    /// force if both are `charged`, and else to the force between dipoles.
    pub(super) fn plain_degree(&self, exponent: f64, contrast: f64, charged: bool) -> f64 {
        let (margin, lead) = if charged { (1.75, 1.5) } else { (2.5, 0.5) };
        (self.degree(0.5 * (exponent + contrast.ln()) + margin) - lead).max(0.0)
    }

    /// Their mean decay from one degree to the next, until they have fallen by `exp(−exponent)`.
    pub(super) fn decay(&self, exponent: f64) -> f64 {
        exponent / self.degree(exponent)
    }
}
