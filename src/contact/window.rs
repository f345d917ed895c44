//! The *window* `W(ℓ)`: the share of a sphere's response at degree `ℓ` that is left to the global
//! system. The rest responds to each close partner separately.
//!
//! Take two neighbours an angle `θ` apart, the product of whose potentials falls by the factor `q`
//! with each degree. They interact through the terms `(q e^(iθ))^ℓ`, and the split loses the sum of
//! those with the weights `1 − W`. That is small if the steps of `W`, times `q^ℓ`, have a small
//! Fourier transform beyond `θ`. So the steps are an exponential of a semicircle, tilted by a
//! factor of about `1/q` for each degree.

/// The steepness and the lean are rounded to this, so that spheres can share their windows and
/// nodes. That changes no exponent of a step by as much as 1, and the split is valid for any window.
const STEP: f64 = 0.5;

/// The semicircle extends this many degrees beyond the steps of `W` on each side.
const OVERHANG: f64 = 2.5;

/// The semicircle is this many times as steep as `θ` asks. On packings of four materials, this and
/// `OVERHANG` come within a factor of 2 of the least-squares window's error at degrees 4 to 15.
const STEEPNESS: f64 = 1.1;

/// `W` is 1 up to the degree `flat`, and 0 beyond `degree`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Window {
    pub(crate) degree: usize,
    flat: usize,
    /// The angle `θ` times the radius of the semicircle, in units of `STEP`.
    steepness: u16,
    /// The tilt `−ln q` times the radius of the semicircle, in units of `STEP`.
    lean: u16,
}

/// The radius of the semicircle, as a number of harmonic degrees `ℓ`.
fn half_width(degree: usize, flat: usize) -> f64 {
    0.5 * (degree - flat) as f64 + OVERHANG
}

impl Window {
    /// The window for neighbours that are `angle` apart, with a product of potentials that falls by
    /// `exp(−tilt)` a degree.
    pub(crate) fn new(degree: usize, flat: usize, angle: f64, tilt: f64) -> Self {
        let flat = flat.max(1).min(degree);
        let [steepness, lean] =
            [angle, tilt].map(|value| (value * half_width(degree, flat) / STEP).round() as u16);
        Self {
            degree,
            flat,
            steepness,
            lean,
        }
    }

    /// The window as numbers that can be sent to another process.
    pub(crate) fn encode(self) -> [f64; 4] {
        [
            self.degree as f64,
            self.flat as f64,
            self.steepness.into(),
            self.lean.into(),
        ]
    }

    pub(crate) fn decode([degree, flat, steepness, lean]: [f64; 4]) -> Self {
        Self {
            degree: degree as usize,
            flat: flat as usize,
            steepness: steepness as u16,
            lean: lean as u16,
        }
    }

    /// The window that is 1 at every degree up to `degree`.
    pub(crate) fn open(degree: usize) -> Self {
        Self::new(degree, degree, 0.0, 0.0)
    }

    /// `W` for each degree.
    pub(crate) fn shares(self) -> Vec<f64> {
        let middle = 0.5 * (self.degree + self.flat) as f64;
        let half = half_width(self.degree, self.flat);
        let [steepness, lean] = [self.steepness, self.lean].map(|steps| STEP * f64::from(steps));
        let mut shares = vec![1.0; self.degree + 1];
        let mut sum = 0.0;
        for l in (self.flat..=self.degree).rev() {
            let x = (l as f64 - middle) / half;
            sum += (STEEPNESS * steepness * ((1.0 - x * x).sqrt() - 1.0) + lean * (x - 1.0)).exp();
            shares[l] = sum;
        }
        shares[self.flat..]
            .iter_mut()
            .for_each(|share| *share /= sum);
        shares
    }
}
