//! The builder, which gathers the user's input. Its setters check nothing; `build` checks it all.

use crate::fmm::FarFieldEvaluator;
use crate::geometry::{Shrinkage, shrink_to_gap};
use crate::model::{
    AppliedPotential, Formulation, Model, Periods, PointCharge, Settings, Solver, Sphere, Units,
    Wall,
};
use crate::problem::{Evaluator, Lineage, Problem};
use crate::results::Error;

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
    pub(crate) model: Model,
    pub(crate) settings: Settings,
    pub(crate) evaluator: Evaluator,
    /// The problem that this builder came from. Its far-field plan is reused if nothing has moved.
    previous: Option<Problem>,
    /// Whether the degree or the accuracy still comes from `Problem::to_builder`, and not from a
    /// setter.
    inherits_resolution: bool,
}

impl DielectricProblem {
    /// An empty problem in vacuum, in Gaussian units.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the medium's relative permittivity `κ₀`; 1 by default.
    pub fn medium(mut self, permittivity: f64) -> Self {
        self.model.medium = permittivity;
        self
    }

    /// Makes the medium an electrolyte with this Debye length, so that it obeys the linearised
    /// Poisson–Boltzmann equation. Ions enter no sphere. The default, infinity, means no
    /// electrolyte. [`Units::debye_length`] gives the length from a concentration.
    ///
    /// In an electrolyte the potential is zero far away, so there can be no uniform field. A
    /// periodic system may have a net charge, and walls must be electrodes. The energy is the free
    /// energy, without the energy of each point charge in its own cloud of ions.
    pub fn debye_length(mut self, length: f64) -> Self {
        self.model.surroundings.debye_length = length;
        self
    }

    /// Sets whether conductors in contact form [groups](Sphere::in_group), and whether a conductor
    /// that touches an electrode takes its potential. It is off by default.
    ///
    /// Conductors are in contact if they touch to within rounding, or if they overlap before the
    /// [minimum gap](Self::min_gap) separates them.
    pub fn join_touching_conductors(mut self, join: bool) -> Self {
        self.model.joins_touching = join;
        self
    }

    /// Sets the units; Gaussian by default.
    pub fn units(mut self, units: Units) -> Self {
        self.model.units = units;
        self
    }

    /// Adds a sphere.
    pub fn sphere(self, sphere: Sphere) -> Self {
        self.spheres([sphere])
    }

    /// Adds spheres. Results come in the order in which they were added.
    pub fn spheres(mut self, spheres: impl IntoIterator<Item = Sphere>) -> Self {
        self.model.spheres.extend(spheres);
        self
    }

    /// Replaces each sphere by `change(index, sphere)`, to move, turn or recharge it.
    pub fn map_spheres(mut self, mut change: impl FnMut(usize, Sphere) -> Sphere) -> Self {
        let spheres = std::mem::take(&mut self.model.spheres)
            .into_iter()
            .enumerate();
        self.spheres(spheres.map(|(index, sphere)| change(index, sphere)))
    }

    /// Adds point charges in the medium.
    pub fn point_charges(mut self, charges: impl IntoIterator<Item = PointCharge>) -> Self {
        self.model.points.extend(charges);
        self
    }

    /// Replaces each point charge by `change(index, point_charge)`.
    pub fn map_point_charges(
        mut self,
        mut change: impl FnMut(usize, PointCharge) -> PointCharge,
    ) -> Self {
        for (index, point) in self.model.points.iter_mut().enumerate() {
            *point = change(index, *point);
        }
        self
    }

    /// Sets the field in the medium far from the spheres, whose potential is `−field · x`.
    pub fn uniform_field(mut self, field: [f64; 3]) -> Self {
        self.model.surroundings.field = field;
        self
    }

    /// Sets a non-uniform applied potential, which adds to the potential of the uniform field and
    /// the electrodes. It replaces any that was set before.
    ///
    /// Give the potential in the medium as it would be without the bodies, including the effect of
    /// any dielectric wall. It must be zero on each electrode, and have the periods of any lattice.
    /// It cannot be combined with an electrolyte.
    pub fn applied_potential(mut self, potential: impl Into<Option<AppliedPotential>>) -> Self {
        self.model.surroundings.function = potential.into();
        self
    }

    /// Repeats everything along x, y and z, in a cell with these edges. Centres may lie outside it.
    ///
    /// The boundary at infinity is conducting, as in Ewald summation, so a uniform field is the
    /// mean field, and results are those of one cell. Without an electrolyte the cell must be
    /// neutral, unless there is a [background](Self::neutralising_background), and no conductor may
    /// be at a fixed potential.
    pub fn periodic_cell(mut self, edges: [f64; 3]) -> Self {
        self.model.surroundings.periods = Periods::Edges(edges);
        self
    }

    /// Repeats everything along one, two or three lattice vectors of any direction. Three vectors
    /// give a triclinic cell. This replaces [`Self::periodic_cell`], and has the same conventions.
    ///
    /// A system that is periodic in one or two directions is open in the others. With walls, its
    /// vectors must be parallel to them. With an electrolyte or an electrode, it may have a net
    /// charge and conductors at fixed potentials.
    pub fn periodic_vectors(mut self, vectors: &[[f64; 3]]) -> Self {
        self.model.surroundings.periods = Periods::Vectors(vectors.to_vec());
        self
    }

    /// Adds a wall that fills the half-space below its height. Spheres may touch it.
    ///
    /// With one electrode at the height `z₀` and the potential `V`, the applied potential is
    /// `V − E_z (z − z₀)`, and a uniform field `E` must be normal to the electrode. Between two
    /// electrodes the potential is linear in `z`, and no uniform field can be set.
    pub fn floor(mut self, wall: Wall) -> Self {
        self.model.surroundings.walls[0] = Some(wall);
        self
    }

    /// Adds a wall that fills the half-space above its height; see [`Self::floor`].
    pub fn ceiling(mut self, wall: Wall) -> Self {
        self.model.surroundings.walls[1] = Some(wall);
        self
    }

    /// Sets whether a uniform background charge, which fills spheres and medium alike, cancels any
    /// net charge of the periodic cell. It is off by default.
    pub fn neutralising_background(mut self, background: bool) -> Self {
        self.model.surroundings.background = background;
        self
    }

    /// Bounds the relative error of the energy, of the forces and of the torques against the true
    /// solution. It may be from 1e-10 to 0.1. Without this or [`Self::degree`], it is 1e-4.
    ///
    /// The error of the forces is taken in the 2-norm over all bodies. Each torque is first divided
    /// by its sphere's radius. The error of these quotients is taken in the same norm, relative to
    /// the quotients or to the forces, whichever are greater. Where the forces or the energy cancel
    /// to less than a thousandth of their terms, as by symmetry, the error is relative to that
    /// thousandth.
    ///
    /// The solve chooses each sphere's degree, treats close pairs to all degrees, and refines until
    /// the change from a coarser solution is within the accuracy. If it meets a
    /// [`Limit`](crate::Limit) first, it gives an error.
    pub fn accuracy(mut self, accuracy: f64) -> Self {
        self.forget_inherited_resolution();
        self.settings.accuracy = Some(accuracy);
        self
    }

    /// Fixes the highest degree `ℓ_max` of the spherical harmonics on every sphere, in place of an
    /// [`accuracy`](Self::accuracy). It may be up to [`MAX_DEGREE`](crate::harmonics::MAX_DEGREE).
    /// This is the discretisation of Bramas, Hassan and Stamm.
    pub fn degree(mut self, degree: usize) -> Self {
        self.forget_inherited_resolution();
        self.settings.degree = Some(degree);
        self
    }

    /// Clears the degree or the accuracy that came with [`Problem::to_builder`], so that a new one
    /// replaces it and does not conflict with it.
    fn forget_inherited_resolution(&mut self) {
        if std::mem::take(&mut self.inherits_resolution) {
            (self.settings.degree, self.settings.accuracy) = (None, None);
        }
    }

    /// Bounds the combined error of the far field and of the iteration, against the exact solution
    /// at the chosen degree. It may be from 1e-13 to 0.1, and is 1e-6 by default. A solve to an
    /// accuracy uses a tighter tolerance if it needs one.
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

    /// Limits the memory of a solve to this many bytes, on each MPI rank. GMRES restarts sooner in
    /// order to fit, and a solve that still would not fit is refused with [`Error::TooLarge`].
    ///
    /// On Linux the default is the least of the machine's memory, the cgroup's limit, and the
    /// process's limits on address space and data, each less what the process already uses. The
    /// ranks on a node share the first two evenly. On other systems the default is 1 TiB.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.settings.memory_limit = Some(bytes);
        self
    }

    /// Chooses the method that sums the far field, which is the potential on each body from all
    /// others; [`Auto`](crate::fmm::Auto) by default.
    pub fn evaluator(mut self, evaluator: impl FarFieldEvaluator + 'static) -> Self {
        self.evaluator = Evaluator::watched(evaluator);
        self.previous = None;
        self
    }

    /// Shrinks spheres until each gap is at least `min_gap` times the smaller radius of its pair.
    /// Next to a wall, the sphere's own radius counts.
    ///
    /// Centres and charges do not change, nor does any sphere that is far enough from all others. A
    /// density of free charge rises as the area falls, the offsets of interior charges scale with
    /// the radius, and a conductor at a fixed potential keeps that potential. Conductors that are
    /// separated in this way no longer touch, so use [`Self::min_gap`] to keep them
    /// [joined](Self::join_touching_conductors).
    ///
    /// ```
    /// use dielectric_spheres::{DielectricProblem, Sphere};
    ///
    /// let mut builder = DielectricProblem::new().spheres([0.0, 1.9, 9.0].map(|z| Sphere::conductor([0.0, 0.0, z], 1.0)));
    /// assert!(builder.clone().build().is_err());
    /// assert_eq!(builder.shrink_to_gap(0.01)?.spheres(), 2);
    /// assert!(builder.build().is_ok());
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `min_gap` is not from 0 to 10, a number in the problem is invalid, or two spheres have
    /// the same centre. The builder is then unchanged.
    pub fn shrink_to_gap(&mut self, min_gap: f64) -> Result<Shrinkage, Error> {
        Ok(shrink_to_gap(&mut self.model, min_gap, None)?)
    }

    /// Shrinks the spheres as [`Self::shrink_to_gap`] does, at every build and at every step of a
    /// [`Stepper`](crate::Stepper), and each time from the radii that were given.
    ///
    /// The forces are those on the shrunken spheres, and are continuous as spheres meet and part.
    pub fn min_gap(mut self, min_gap: f64) -> Self {
        self.settings.min_gap = Some(min_gap);
        self
    }

    /// Checks the input and plans the far field, in `O(N log N)`.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] for an invalid number, [`Error::Overlap`] and
    /// [`Error::MisplacedCharge`] for bodies that collide, and [`Error::Conflict`] or
    /// [`Error::MixedContrasts`] for choices that do not go together. `Error::NetCharge` for a
    /// periodic cell that must be neutral and is not, and `Error::TooLarge` if no solve would fit
    /// in memory. Spheres that touch to within rounding are valid.
    pub fn build(self) -> Result<Problem, Error> {
        Ok(Problem::new(
            self.model,
            self.settings,
            self.evaluator,
            Lineage::Variation(self.previous.as_ref()),
        )?)
    }
}

impl Problem {
    /// A builder with all the input of this problem, from which to make a variation. Setting a
    /// degree or an accuracy on it replaces whichever of the two this problem has.
    ///
    /// The new problem shares this one's plan for the far field if the positions, the radii, the
    /// lattice, the walls and their image factors, the Debye length and the evaluator are the same.
    pub fn to_builder(&self) -> DielectricProblem {
        DielectricProblem {
            model: self.given_model(),
            settings: self.settings().clone(),
            evaluator: self.parts().evaluator.clone(),
            previous: Some(self.clone()),
            inherits_resolution: true,
        }
    }
}
