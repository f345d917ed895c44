//! The builder, which gathers the input.

use super::placement::Placement;
use super::scene::Scene;
use super::settings::{Evaluator, Settings};
use super::{Error, PointCharge, Problem, Solver, Sphere, Units};
use crate::fmm::FarFieldEvaluator;
use crate::operators::Formulation;
use std::sync::Arc;

/// Describes a problem; [`build`](Self::build) checks it and makes a [`Problem`].
///
/// ```
/// use dielectric_spheres::{DielectricProblem, Sphere};
///
/// let problem = DielectricProblem::new()
///     .medium(80.0)
///     .sphere(Sphere::dielectric([0.0, 0.0, 0.0], 1.0, 2.5).with_charge(1.0))
///     .sphere(Sphere::dielectric([0.0, 0.0, 2.5], 1.0, 2.5).with_charge(-1.0))
///     .degree(8)
///     .tolerance(1e-9)
///     .build()?;
/// assert!(problem.solve()?.energy() > 0.0);
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DielectricProblem {
    pub(super) scene: Scene,
    pub(super) settings: Settings,
    /// The plan of the problem that this builder came from, to be used if nothing has moved.
    pub(super) previous: Option<Placement>,
}

impl DielectricProblem {
    /// An empty problem in vacuum, in Gaussian units.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the medium's relative permittivity `κ₀`; 1 by default.
    pub fn medium(mut self, permittivity: f64) -> Self {
        self.scene.medium = permittivity;
        self
    }

    /// Sets the units; Gaussian by default.
    pub fn units(mut self, units: Units) -> Self {
        self.scene.units = units;
        self
    }

    /// Adds a sphere.
    pub fn sphere(self, sphere: Sphere) -> Self {
        self.spheres([sphere])
    }

    /// Adds spheres. Results come in the order in which they were added.
    pub fn spheres(mut self, spheres: impl IntoIterator<Item = Sphere>) -> Self {
        self.scene.spheres.extend(spheres);
        self
    }

    /// Replaces each sphere by `change(index, sphere)`, to move, turn or recharge it.
    pub fn map_spheres(mut self, mut change: impl FnMut(usize, Sphere) -> Sphere) -> Self {
        let spheres = std::mem::take(&mut self.scene.spheres)
            .into_iter()
            .enumerate();
        self.spheres(spheres.map(|(index, sphere)| change(index, sphere)))
    }

    /// Adds point charges in the medium.
    pub fn point_charges(mut self, charges: impl IntoIterator<Item = PointCharge>) -> Self {
        self.scene.points.extend(charges);
        self
    }

    /// Replaces each point charge by `change(index, point_charge)`.
    pub fn map_point_charges(
        mut self,
        mut change: impl FnMut(usize, PointCharge) -> PointCharge,
    ) -> Self {
        for (index, point) in self.scene.points.iter_mut().enumerate() {
            *point = change(index, *point);
        }
        self
    }

    /// Sets the field in the medium far from the spheres, whose potential is `−field · x`.
    pub fn uniform_field(mut self, field: [f64; 3]) -> Self {
        self.scene.field = field;
        self
    }

    /// Repeats everything along x, y and z, in a cell with these edges. Centres may lie outside it.
    ///
    /// The boundary at infinity is conducting, as in Ewald summation, so a uniform field is the mean
    /// field, and results are those of one cell. The cell must be neutral, unless there is a
    /// [background](Self::neutralising_background), and no conductor may be held at a potential.
    pub fn periodic_cell(mut self, edges: [f64; 3]) -> Self {
        self.scene.cell = Some(edges);
        self
    }

    /// Whether a uniform charge, which fills spheres and medium alike, cancels any net charge of the
    /// periodic cell; not by default.
    pub fn neutralising_background(mut self, background: bool) -> Self {
        self.scene.background = background;
        self
    }

    /// Bounds the relative error of the energy and of the forces, in the 2-norm over all bodies,
    /// against the true solution: from 1e-10 to 0.1. Without this or [`Self::degree`], it is 1e-4.
    ///
    /// The solve then chooses each sphere's degree and treats close pairs to all degrees. Where
    /// the forces or the energy cancel to less than a thousandth of their terms, as by symmetry,
    /// the error is relative to that thousandth.
    pub fn accuracy(mut self, accuracy: f64) -> Self {
        self.settings.accuracy = Some(accuracy);
        self
    }

    /// Fixes the degree `ℓ_max` on every sphere, up to [`MAX_DEGREE`](crate::harmonics::MAX_DEGREE):
    /// the paper's discretisation, in place of an [`accuracy`](Self::accuracy).
    pub fn degree(mut self, degree: usize) -> Self {
        self.settings.degree = Some(degree);
        self
    }

    /// Bounds the FMM and Krylov error together, against the exact solution at the chosen degree:
    /// 1e-6 by default, from 1e-13 to 0.1. An accuracy sets its own, if that is tighter.
    ///
    /// The measure is that of [`Space::relative_error`](crate::operators::Space::relative_error).
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = Some(tolerance);
        self
    }

    /// Chooses the Krylov method; [`Solver::Auto`] by default.
    pub fn solver(mut self, solver: Solver) -> Self {
        self.settings.solver = solver;
        self
    }

    /// Chooses the linear system; [`Formulation::Scaled`] by default.
    pub fn formulation(mut self, formulation: Formulation) -> Self {
        self.settings.formulation = formulation;
        self
    }

    /// Gives up with [`Error::NotConverged`] after this many iterations; 2000 by default.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.settings.max_iterations = iterations;
        self
    }

    /// Refuses with [`Error::TooLarge`] a solve that would need more than so many bytes. The default
    /// is the machine's memory on Linux, and 1 TiB elsewhere.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.settings.memory_limit = Some(bytes);
        self
    }

    /// Chooses what sums the far field; [`Fmm`](crate::fmm::Fmm) by default.
    pub fn evaluator(mut self, evaluator: impl FarFieldEvaluator + 'static) -> Self {
        self.settings.evaluator = Some(Evaluator(Arc::new(evaluator)));
        self.previous = None;
        self
    }

    /// Checks the input and plans the far field, in `O(N log N)`.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] for a bad number, [`Error::Overlap`] and [`Error::MisplacedCharge`] for
    /// bodies that collide, and [`Error::Conflict`] or [`Error::MixedContrasts`] for choices that do
    /// not go together. Spheres that touch to within rounding are valid.
    pub fn build(self) -> Result<Problem, Error> {
        Problem::new(self)
    }
}
