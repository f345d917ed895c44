//! How a problem is to be solved, as opposed to what it is.

use super::{InputError, Item, Model};
use crate::harmonics::MAX_DEGREE;

/// The Krylov method that solves the linear system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// CG where it applies, else GMRES.
    #[default]
    Auto,
    /// Conjugate gradients, which need the least memory. The permittivities of the spheres and
    /// their cores may not lie both above and below the medium's. Conductors and charge regulation
    /// count as above. In an electrolyte, every sphere also counts as below, unless its potential
    /// is fixed or its charge regulation is strong enough. CG does not apply to
    /// `Formulation::Plain`.
    Cg,
    /// Restarted GMRES, for any problem.
    Gmres,
}

/// The choice of unknowns and scaling. It changes the iterations, never the solution.
///
/// `Plain` and `Symmetric` need a fixed degree, and permittivities of at most 1e12 times the
/// medium's. They allow no electrolyte, cores or charge regulation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formulation {
    /// `I + S K`, with `K` symmetric and `S` the signs of the contrasts `κ − κ₀`, each a sphere's
    /// permittivity less the medium's. Its condition number does not depend on the radii. Symmetric
    /// positive definite if all signs agree.
    #[default]
    Scaled,
    /// The matrix `A` of the paper by Bramas, Hassan and Stamm, for the surface potential, with the
    /// factors `r²` of the mass matrix (`r` is the radius). Not symmetric, and for dielectrics
    /// only.
    Plain,
    /// The paper's `A^sym`, mass factors included, for dielectrics only. Symmetric positive
    /// definite if all contrasts have one sign.
    Symmetric,
}

impl Formulation {
    /// Whether a sphere may have this ratio `κ / κ₀`.
    pub(crate) fn admits(self, ratio: f64) -> bool {
        ratio >= 0.0 && (self == Self::Scaled || ratio <= 1e12)
    }
}

/// The options of a solve. The methods of `DielectricProblem` that set them say what they mean.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) degree: Option<usize>,
    pub(crate) accuracy: Option<f64>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) solver: Solver,
    pub(crate) formulation: Formulation,
    pub(crate) max_iterations: usize,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) min_gap: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            degree: None,
            accuracy: None,
            tolerance: None,
            solver: Solver::Auto,
            formulation: Formulation::Scaled,
            max_iterations: 2000,
            memory_limit: None,
            min_gap: None,
        }
    }
}

impl Settings {
    /// The accuracy or its default. It applies only if no degree is fixed.
    pub(crate) fn accuracy(&self) -> f64 {
        self.accuracy.unwrap_or(1e-4)
    }

    /// The accuracy, unless the degree is fixed.
    pub(crate) fn promised_accuracy(&self) -> Option<f64> {
        self.degree.is_none().then(|| self.accuracy())
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(1e-6)
    }

    pub(crate) fn validate_gap(min_gap: f64) -> Result<(), InputError> {
        Item::Problem.require(
            (0.0..=10.0).contains(&min_gap),
            "least gap",
            min_gap,
            "from 0 to 10",
        )
    }

    pub(crate) fn validate(&self, model: &Model) -> Result<(), InputError> {
        let whole = Item::Problem;
        self.min_gap.map_or(Ok(()), Self::validate_gap)?;
        if let Some(degree) = self.degree {
            whole.require(degree <= MAX_DEGREE, "degree", degree as f64, "at most 250")?;
        }
        if let Some(accuracy) = self.accuracy {
            whole.require(
                (1e-10..=0.1).contains(&accuracy),
                "accuracy",
                accuracy,
                "between 1e-10 and 0.1",
            )?;
            whole.refuse(
                self.degree.is_some(),
                "is given both a degree and an accuracy; give one",
            )?;
        }
        let tolerance = self.tolerance();
        whole.require(
            (1e-13..=0.1).contains(&tolerance),
            "tolerance",
            tolerance,
            "between 1e-13 and 0.1",
        )?;
        if self.formulation != Formulation::Scaled {
            whole.refuse(
                self.degree.is_none(),
                "needs a degree for the paper's formulations; set one, or use Formulation::Scaled",
            )?;
            whole.refuse(!model.is_plain(), "has an electrolyte (salt), cores, charge regulation or groups, which the paper's formulations lack; use Formulation::Scaled")?;
            for (index, ratio) in (0..model.spheres.len()).map(|index| (index, model.ratio(index)))
            {
                let requirement =
                    "at most 1e12 in the paper's formulations; use Formulation::Scaled";
                Item::Sphere(index).require(
                    self.formulation.admits(ratio),
                    "permittivity ratio",
                    ratio,
                    requirement,
                )?;
            }
        }
        Ok(())
    }

    /// The method to use, which is never [`Solver::Auto`], given [`Model::contrasts`].
    pub(crate) fn choose_solver(
        &self,
        [above, below]: [Option<usize>; 2],
    ) -> Result<Solver, InputError> {
        let obstacle = if self.formulation == Formulation::Plain {
            let reason = "asks for CG on Formulation::Plain, which is not symmetric; use \
                      Formulation::Symmetric or Solver::Gmres";
            Some(InputError::Conflict {
                item: Item::Problem,
                reason,
            })
        } else {
            above
                .zip(below)
                .map(|(above, below)| InputError::MixedContrasts { above, below })
        };
        match (self.solver, obstacle) {
            (Solver::Cg, Some(error)) => Err(error),
            (Solver::Auto | Solver::Cg, None) => Ok(Solver::Cg),
            _ => Ok(Solver::Gmres),
        }
    }
}
