//! The linear system for the polarisation, in three scalings of one equation.
//!
//! Let `T` be the far field, which takes multipoles to their potential on the other spheres, `g`
//! the response of each sphere and degree, and `b` the potential of all free charge, the sphere's
//! own included. `g` is defined in `model/response.rs`. The induced multipoles `p` solve
//! `(1/g + T) p = −b`. Each formulation sets `p = right · x` and multiplies by `left`, both
//! diagonal:
//!
//! ```text
//! A x = diagonal · x + left · T (right · x),        diagonal = left · right / g
//! ```
//!
//! A degree 0 that does not respond, such as that of a dielectric, has the row of the identity. In
//! the scaled formulation, so has every coefficient with `g = 0`.

use super::{Precision, Sharing, SingleLayer, Space};
use crate::fmm::{FarFieldError, check_length};
use crate::krylov::{LinearOperator, OperatorError};
use crate::model::response;
use crate::model::{Formulation, MediumResponse};

impl Formulation {
    /// `[left, right, diagonal]` for a response `g` at `degree` on a sphere of radius `r`. The
    /// pairing `mu` turns a multipole times a potential into an energy.
    #[inline]
    fn factors(self, [r, mu]: [f64; 2], degree: usize, g: f64) -> [f64; 3] {
        if self == Self::Scaled {
            let root = (g.abs() / mu).sqrt();
            return [root.copysign(g) * mu, root, 1.0];
        }
        if degree == 0 {
            return [0.0, 0.0, 1.0];
        }
        // `own` is (κ − κ₀)/κ₀ · DtN · (own block of V), and `root` is √(|κ − κ₀|/κ₀ · DtN). κ and
        // κ₀ are the permittivities of the sphere and the medium, DtN is the Dirichlet-to-Neumann
        // map, and V is the single-layer operator.
        let own = g / (1.0 - g);
        let root = (own.abs() * (2 * degree + 1) as f64 / r).sqrt();
        match self {
            Self::Symmetric if g == 0.0 => [0.0, 0.0, r * r],
            Self::Symmetric => [-r * r * root, -own / root, r * r * (1.0 + own)],
            _ => [-r * r, -own, r * r * (1.0 + own)],
        }
    }
}

/// The reduced Galerkin system, whose solution gives the induced charge.
///
/// Charges are in the units of the induced charge `ν`: a free surface charge `σ_f` enters as
/// `4πk σ_f / κ₀`, with `k` the Coulomb constant and `κ₀` the medium's permittivity.
#[derive(Clone, Debug)]
pub struct ReducedSystem {
    single_layer: SingleLayer,
    /// The response `g`, for each sphere and degree.
    pub(crate) response: Vec<f64>,
    /// The factor on the equations, for each sphere and degree.
    pub(crate) left: Vec<f64>,
    /// The factor that turns the unknowns into induced multipoles, for each sphere and degree.
    pub(crate) right: Vec<f64>,
    /// `None` for the identity.
    diagonal: Option<Vec<f64>>,
    /// The constraint on groups of connected conductors, if there are any.
    pub(crate) sharing: Option<Sharing>,
}

impl ReducedSystem {
    /// The system for spheres whose permittivities are `ratios` times the medium's.
    ///
    /// # Errors
    /// If there is not one ratio for each sphere, or a ratio is negative or NaN. A ratio above 1e12
    /// is an error too, except with [`Formulation::Scaled`], where infinity is a floating
    /// conductor.
    pub fn new(
        single_layer: SingleLayer,
        ratios: &[f64],
        formulation: Formulation,
    ) -> Result<Self, FarFieldError> {
        check_length(
            "permittivity ratios",
            single_layer.space().sites().len(),
            ratios.len(),
        )?;
        if let Some(&value) = ratios.iter().find(|&&ratio| !formulation.admits(ratio)) {
            let requirement = "at least zero, and at most 1e12 in the paper's formulations";
            return Err(FarFieldError::OutOfRange {
                quantity: "permittivity ratio",
                value,
                requirement,
            });
        }
        Ok(Self::responding(
            single_layer,
            (formulation, &MediumResponse::default()),
            |sphere, l| response::plain(ratios[sphere], l as f64),
        ))
    }

    /// The system in which each sphere and degree has the response `g(sphere, degree)`.
    pub(crate) fn responding(
        single_layer: SingleLayer,
        (formulation, medium): (Formulation, &MediumResponse),
        g: impl Fn(usize, usize) -> f64 + Sync,
    ) -> Self {
        let space = single_layer.space();
        let layout = single_layer.space().layout();
        let response = layout.tabulate(g);
        let table = |which: usize| {
            layout.tabulate(|i, l| {
                formulation.factors(
                    [space.radius(i), medium.at(i).pairing(space.radius(i), l)],
                    l,
                    response[layout.bands(i).start + l],
                )[which]
            })
        };
        let left = table(0);
        let right = table(1);
        let diagonal = (formulation != Formulation::Scaled).then(|| table(2));
        Self {
            single_layer,
            response,
            left,
            right,
            diagonal,
            sharing: None,
        }
    }

    /// The space on which it acts.
    pub fn space(&self) -> &Space {
        self.single_layer.space()
    }

    /// The right-hand side for a free charge, at the cost of one evaluation of the far field.
    ///
    /// # Errors
    /// If `free_charge` has the wrong length, or the evaluator fails.
    pub fn right_hand_side(&self, free_charge: &[f64]) -> Result<Vec<f64>, FarFieldError> {
        let mut potential = vec![0.0; self.dimension()];
        self.single_layer.potential(free_charge, &mut potential)?;
        self.space()
            .layout()
            .scale(&mut potential, |band| -self.left[band]);
        Ok(potential)
    }

    /// The induced charge `ν`, free and bound together, that belongs to the solution or iterate
    /// `x`.
    ///
    /// # Errors
    /// If a vector has the wrong length.
    pub fn induced_charge(
        &self,
        x: &[f64],
        free_charge: &[f64],
    ) -> Result<Vec<f64>, FarFieldError> {
        let space = self.space();
        let layout = self.space().layout();
        space.check(&[x, free_charge])?;
        let factors =
            layout.tabulate(|i, l| self.right[layout.bands(i).start + l] / space.own_block(i, l));
        let mut charge = free_charge.to_vec();
        layout.update(&mut charge, x, |free, x, band| free + factors[band] * x);
        Ok(charge)
    }

    pub(crate) fn single_layer(&self) -> &SingleLayer {
        &self.single_layer
    }

    /// `y = A x`, with `multipoles` as scratch memory of the same length as `x`.
    pub(crate) fn product(
        &self,
        x: &[f64],
        y: &mut [f64],
        multipoles: &mut [f64],
        precision: Precision<'_>,
    ) -> Result<(), FarFieldError> {
        let layout = self.space().layout();
        layout.update(multipoles, x, |_, x, band| self.right[band] * x);
        self.single_layer.mutual(multipoles, precision, y)?;
        self.sharing.iter().for_each(|sharing| sharing.subtract(y));
        let diagonal = |band: usize| {
            self.diagonal
                .as_ref()
                .map_or(1.0, |diagonal| diagonal[band])
        };
        layout.update(y, x, |b, x, band| diagonal(band) * x + self.left[band] * b);
        Ok(())
    }
}

impl LinearOperator for ReducedSystem {
    fn dimension(&self) -> usize {
        self.space().dimension()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<(), OperatorError> {
        self.space().check(&[x, y])?;
        Ok(self.product(x, y, &mut vec![0.0; x.len()], Precision::Full)?)
    }
}
