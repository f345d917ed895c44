//! The norms of a charge, which the steady solve, the matrices and the alternating solve share.
//!
//! A charge is given as a list of parts: one if it is real, and two if it is complex.

use super::Discretisation;
use super::applied::Applied;
use crate::harmonics::band_square;
use crate::model::response::norm_weight;

impl Discretisation {
    /// The norm of a `charge` whose square has the `weight(site, degree)` in each degree.
    fn weighted_norm(
        &self,
        charge: &[impl AsRef<[f64]> + Sync],
        weight: impl Fn(usize, usize) -> f64 + Sync,
    ) -> f64 {
        let layout = self.layout();
        let [square] = layout.sum(|site| {
            let square = |l| -> f64 {
                let parts = charge.iter().map(|part| &part.as_ref()[layout.range(site)]);
                parts.map(|own| band_square(own, l)).sum()
            };
            let degrees = 0..=layout.degree(site);
            [degrees.map(|l| weight(site, l) * square(l)).sum()]
        });
        square.sqrt()
    }

    /// The norm in which the tolerance is stated; see [`norm_weight`].
    pub(super) fn dual_norm(&self, charge: &[impl AsRef<[f64]> + Sync]) -> f64 {
        self.weighted_norm(charge, |site, l| norm_weight(self.radius(site), l))
    }

    /// The norm of the scaled unknowns. Its square is the energy `Σ μ δ² / |g|`.
    pub(super) fn scaled_norm(&self, charge: &[impl AsRef<[f64]> + Sync]) -> f64 {
        self.weighted_norm(charge, |site, l| {
            match self.system.right[self.layout().bands(site)][l] {
                0.0 => 0.0,
                right => right.powi(-2),
            }
        })
    }

    /// The energy of a real `charge` in a unit field along an axis.
    pub(super) fn in_field(&self, axis: usize, charge: &[f64]) -> f64 {
        let (layout, field) = (self.layout(), Applied::unit_field(axis));
        layout.sum(|site| [self.work(&field, site, &charge[layout.range(site)])])[0]
    }
}
