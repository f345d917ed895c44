//! Bounds on the spectrum and the iterations that hold for every geometry and every number `N` of
//! spheres.
//!
//! The single-layer operator `V` lies between 0 and the inverse of the Dirichlet-to-Neumann map
//! `DtN`. Let a sphere have the radius `r`, and let `ρ = κ/κ₀` be its permittivity over the
//! medium's. On that sphere, the quadratic form of the reduced operator of the paper (see
//! `docs/method.md`) then lies between those of `r²` and `r² ρ`, where `r²` is the mass matrix. The
//! scaled system divides that operator by its diagonal, which is `r²` times a number between
//! `(2 + ρ)/3` and `(1 + ρ)/2`.

use super::Problem;
use crate::model::{Formulation, Solver};

/// The least and the greatest of some numbers.
fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values
        .into_iter()
        .fold([f64::INFINITY, 0.0], |[low, high], x| {
            [low.min(x), high.max(x)]
        })
}

impl Problem {
    /// The radius and `κ/κ₀` of each sphere, if all are dielectrics whose contrasts have one sign.
    fn definite_dielectrics(&self) -> Option<Vec<(f64, f64)>> {
        let model = self.model();
        let spheres: Vec<_> = (0..model.spheres.len())
            .map(|i| (model.spheres[i].radius, model.ratio(i)))
            .collect();
        let [low, high] = range(spheres.iter().map(|sphere| sphere.1));
        (model.is_plain()
            && low > 0.0
            && low.is_finite()
            && high.is_finite()
            && (low >= 1.0 || high <= 1.0))
            .then_some(spheres)
    }

    /// An interval that holds the eigenvalues of this problem's [`Formulation`] for any placement
    /// of its spheres, apart from the rows of the identity.
    ///
    /// It is `None` if there are no spheres, or if some permittivities are above the medium's and
    /// others below. It is also `None` with conductors, a permittivity of zero, an electrolyte,
    /// cores or charge regulation.
    pub fn spectral_interval(&self) -> Option<[f64; 2]> {
        let ends = |(radius, ratio): (f64, f64)| match self.settings().formulation {
            Formulation::Scaled => [2.0 / (1.0 + ratio), 3.0 * ratio / (2.0 + ratio)],
            _ => [radius * radius, radius * radius * ratio],
        };
        Some(range(
            self.definite_dielectrics()?.into_iter().flat_map(ends),
        ))
    }

    /// A number of iterations after which the error is sure to be below the tolerance, for exact
    /// matrix–vector products without restarts. It depends on the permittivities, but not on the
    /// number of spheres or the gaps. With `Formulation::Plain` or `Formulation::Symmetric` it
    /// depends on the radii too.
    ///
    /// It is Chebyshev's bound on [`Self::spectral_interval`], and is `None` whenever that interval
    /// is. It is also `None` for [`Formulation::Plain`] if a sphere has the medium's permittivity.
    pub fn iteration_bound(&self) -> Option<usize> {
        let settings = self.settings();
        let [low, high] = self.spectral_interval()?;
        let mut spheres = self.definite_dielectrics()?;
        let all = spheres.len();
        spheres.retain(|sphere| sphere.1 != 1.0);
        if spheres.is_empty() {
            return Some(0);
        }
        let spread = |weights: &dyn Fn(f64, f64) -> [f64; 2]| {
            let [least, most] = range(
                spheres
                    .iter()
                    .flat_map(|&(r, ratio)| weights(r, ratio).map(|w| w * (ratio - 1.0).abs())),
            );
            (most / least).sqrt()
        };
        // `conversion` bounds the change from the 2-norm of the unknowns to the paper's norm, and
        // from the paper's A to its A^sym.
        let degree = settings
            .degree
            .unwrap_or(crate::harmonics::MAX_DEGREE)
            .max(1) as f64;
        let conversion = match settings.formulation {
            Formulation::Scaled => spread(&|_, ratio| [3.0 / (2.0 + ratio), 2.0 / (1.0 + ratio)]),
            Formulation::Plain if spheres.len() < all => return None,
            Formulation::Plain => {
                spread(&|r, _| [r * r; 2]) * spread(&|r, _| [1.0 / r, degree / r])
            }
            _ => spread(&|r, _| [r * r; 2]),
        };
        let root = (high / low).sqrt();
        let amplification = if self.parts().solver == Solver::Cg {
            root
        } else {
            root * root
        };
        let digits = (2.0 * amplification * conversion / settings.tolerance()).ln();
        Some((digits / (2.0 / (root - 1.0)).ln_1p()).ceil().max(1.0) as usize)
    }
}
