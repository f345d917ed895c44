//! The `Stepper`, which solves a problem once for each step of a simulation.
//!
//! Its setters collect the input of the next step. Each solve builds a new `Problem` from that
//! input, and starts from the *history*: the solutions of earlier steps.

use super::{SolveOptions, Trajectory};
use crate::harmonics::Rotation;
use crate::model::{AppliedPotential, Item, Model, Periods, PointCharge, Sphere, WALLS, Wall};
use crate::problem::{Lineage, Problem};
use crate::results::{Error, Solution};
use crate::solve::Pose;
use ndarray::{ArrayView1, ArrayView2, Axis};
use std::sync::Arc;

/// Solves a [`Problem`] repeatedly as its bodies move, starting each time from the earlier
/// solutions (the *history*).
///
/// Every step meets the problem's tolerance or accuracy, just as a single solve does. The history
/// affects only the run time, which is shortest when the bodies move smoothly. A setter that fails
/// changes nothing.
///
/// ```
/// use dielectric_spheres::ndarray::arr2;
/// use dielectric_spheres::{DielectricProblem, Sphere};
///
/// let mut centers = arr2(&[[0.0, 0.0, 0.0], [0.0, 0.0, 3.0]]);
/// let pair = [(0.0, 1.0), (3.0, -1.0)].map(|(z, q)| Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0).with_charge(q));
/// let mut stepper = DielectricProblem::new().spheres(pair).min_gap(1e-3).build()?.stepper();
/// for _ in 0..10 {
///     stepper.set_centers(centers.view())?;
///     centers.scaled_add(0.1, &stepper.solve()?.forces());
/// }
/// assert!(centers[[1, 2]] < 2.9);
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
pub struct Stepper {
    /// The input of the next step, which the setters change.
    next: Input,
    /// The last input that was valid.
    good: Input,
    /// The problem that was built from `good`.
    problem: Problem,
    /// The history, and what else the steps share.
    trajectory: Trajectory,
    /// The id of the next sphere that is inserted.
    next_id: u64,
    steps: usize,
}

#[derive(Clone)]
struct Input {
    /// The model before the spheres are rotated by `orientations` or shrunk to a minimum gap.
    model: Model,
    /// The rotation of each sphere. It is empty until orientations are set.
    orientations: Vec<Rotation>,
    /// An id for each sphere, in increasing order. A sphere keeps its id when others are inserted
    /// or removed.
    ids: Arc<Vec<u64>>,
}

impl Input {
    /// The model with each sphere's free charge rotated to its current orientation.
    fn turned(&self) -> Model {
        let mut model = self.model.clone();
        for (sphere, rotation) in model.spheres.iter_mut().zip(&self.orientations) {
            sphere
                .uneven
                .iter_mut()
                .for_each(|uneven| uneven.rotate(rotation));
        }
        model
    }
}

impl Problem {
    /// A [`Stepper`] that starts from this problem.
    pub fn stepper(&self) -> Stepper {
        let input = Input {
            model: self.given_model(),
            orientations: Vec::new(),
            ids: Arc::new((0..self.spheres().len() as u64).collect()),
        };
        Stepper {
            next_id: self.spheres().len() as u64,
            steps: 0,
            next: input.clone(),
            good: input,
            problem: self.clone(),
            trajectory: Trajectory::default(),
        }
    }
}

impl Stepper {
    /// Checks that `array` has one row of `K` finite numbers for each sphere, and returns the rows.
    /// In errors, `count` names the number of rows and `quantity` the content of a row.
    fn rows<const K: usize>(
        &self,
        array: ArrayView2<'_, f64>,
        [count, quantity]: [&'static str; 2],
    ) -> Result<Vec<[f64; K]>, Error> {
        let (whole, (rows, columns)) = (Item::Problem, array.dim());
        whole.require(
            rows == self.next.model.spheres.len(),
            count,
            rows as f64,
            "the number of spheres",
        )?;
        whole.require(
            columns == K,
            "number of columns",
            columns as f64,
            "3 for centres and 4 for quaternions",
        )?;
        let row = |index: usize| {
            let row = std::array::from_fn(|k| array[[index, k]]);
            Item::Sphere(index).require_finite(quantity, &row)?;
            Ok(row)
        };
        (0..rows).map(row).collect()
    }

    /// Replaces each sphere by `change(sphere, value)`, with its entry of `values`. If any result
    /// is invalid, no sphere changes.
    fn change_spheres(
        &mut self,
        (values, count): (ArrayView1<'_, f64>, &'static str),
        change: fn(Sphere, f64) -> Sphere,
    ) -> Result<(), Error> {
        Item::Problem.require(
            values.len() == self.spheres().len(),
            count,
            values.len() as f64,
            "the number of spheres",
        )?;
        let spheres = Vec::from_iter(
            self.spheres()
                .iter()
                .zip(values)
                .map(|(sphere, &value)| change(sphere.clone(), value)),
        );
        for (index, sphere) in spheres.iter().enumerate() {
            sphere.validate(Item::Sphere(index))?;
        }
        self.next.model.spheres = spheres;
        Ok(())
    }

    /// The number of steps whose input was valid. If a solve fails and this count has not risen,
    /// the input was invalid and has been reset to that of the last valid step.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The spheres of the next step, before they are [rotated](Self::set_orientations) or shrunk to
    /// a minimum gap.
    pub fn spheres(&self) -> &[Sphere] {
        &self.next.model.spheres
    }

    /// Appends spheres. The existing spheres keep their history.
    ///
    /// # Errors
    /// Those of [`DielectricProblem::build`](crate::DielectricProblem::build) for an invalid
    /// sphere. Overlaps are found only by the next solve.
    pub fn insert_spheres(
        &mut self,
        spheres: impl IntoIterator<Item = Sphere>,
    ) -> Result<(), Error> {
        let Input {
            model,
            orientations,
            ids,
        } = &mut self.next;
        let added = Vec::from_iter(spheres);
        for (index, sphere) in (model.spheres.len()..).zip(&added) {
            sphere.validate(Item::Sphere(index))?;
        }
        Arc::make_mut(ids).extend((self.next_id..).take(added.len()));
        self.next_id += added.len() as u64;
        model.spheres.extend(added);
        if !orientations.is_empty() {
            orientations.resize(model.spheres.len(), Rotation::IDENTITY);
        }
        Ok(())
    }

    /// Removes the spheres with these indices, which may come in any order. The remaining spheres
    /// keep their order and their history, and are renumbered.
    ///
    /// # Errors
    /// [`Error::Conflict`] for a sphere that does not exist or is named twice.
    pub fn remove_spheres(&mut self, indices: &[usize]) -> Result<(), Error> {
        fn retain<T>(items: &mut Vec<T>, stays: &[bool]) {
            let mut stays = stays.iter();
            items.retain(|_| stays.next() == Some(&true));
        }
        let mut stays = vec![true; self.spheres().len()];
        for &index in indices {
            let item = Item::Sphere(index);
            item.refuse(index >= stays.len(), "does not exist; spheres count from 0")?;
            item.refuse(
                !std::mem::take(&mut stays[index]),
                "is named twice among those to remove",
            )?;
        }
        retain(&mut self.next.model.spheres, &stays);
        retain(&mut self.next.orientations, &stays);
        retain(Arc::make_mut(&mut self.next.ids), &stays);
        Ok(())
    }

    /// Changes the radii. Each sphere keeps its charges, and its cores and interior charges scale
    /// with it.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless there is one positive, finite radius for each sphere.
    pub fn set_radii(&mut self, radii: ArrayView1<'_, f64>) -> Result<(), Error> {
        self.change_spheres((radii, "number of radii"), Sphere::resized)
    }

    /// Changes the permittivities. Infinity makes a sphere a conductor, and any other value a
    /// dielectric.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless there is one non-negative permittivity for each sphere.
    /// [`Error::Conflict`] if a sphere has a feature that its new kind does not allow, such as a
    /// patch on a conductor.
    pub fn set_permittivities(&mut self, permittivities: ArrayView1<'_, f64>) -> Result<(), Error> {
        self.change_spheres(
            (permittivities, "number of permittivities"),
            Sphere::with_permittivity,
        )
    }

    /// Moves the `N` spheres to `centers`, which is `N × 3`. In a periodic cell the centres need
    /// not be wrapped into the cell.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] for another shape, or a number that is not finite.
    pub fn set_centers(&mut self, centers: ArrayView2<'_, f64>) -> Result<(), Error> {
        let centers = self.rows(centers, ["number of centres", "centre"])?;
        for (sphere, center) in self.next.model.spheres.iter_mut().zip(centers) {
            sphere.center = center;
        }
        Ok(())
    }

    /// Replaces the charges set by [`Sphere::with_charge`](crate::Sphere::with_charge). The entry
    /// of a conductor at a fixed potential must be zero. Patches and interior charges stay, and are
    /// added to these.
    ///
    /// To keep the charge that flows between joined conductors, take the net charges of the
    /// insulated conductors alone:
    ///
    /// ```
    /// use dielectric_spheres::{DielectricProblem, Sphere, ndarray::Array1};
    ///
    /// let metals = [(0.0, 2.0), (2.0, 0.0)].map(|(z, q)| Sphere::conductor([0.0, 0.0, z], 1.0).with_charge(q));
    /// let grain = Sphere::dielectric([6.0, 0.0, 1.0], 1.0, 4.0).with_patch([1.0, 0.0, 0.0], 0.5, 1.0);
    /// let builder = DielectricProblem::new().spheres(metals).sphere(grain);
    /// let mut stepper = builder.join_touching_conductors(true).build()?.stepper();
    /// for _ in 0..2 {
    ///     let solution = stepper.solve()?;
    ///     let net = solution.net_charges();
    ///     assert!(net.iter().all(|charge| (charge - 1.0).abs() < 1e-3));
    ///     let kept = |(i, own): (usize, &Sphere)| match own.is_conductor() && own.potential().is_none() {
    ///         true => net[i],
    ///         false => own.charge(),
    ///     };
    ///     let charges = Array1::from_iter(stepper.spheres().iter().enumerate().map(kept));
    ///     stepper.set_charges(charges.view())?;
    /// }
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Self::set_centers`], and for a non-zero charge on a conductor at a fixed potential.
    pub fn set_charges(&mut self, charges: ArrayView1<'_, f64>) -> Result<(), Error> {
        let charges = self.rows(
            charges.insert_axis(Axis(1)),
            ["number of charges", "charge"],
        )?;
        for (index, (sphere, &[charge])) in self.next.model.spheres.iter().zip(&charges).enumerate()
        {
            Item::Sphere(index).require(
                !sphere.held || charge == 0.0,
                "charge",
                charge,
                "zero, as it is held at a fixed potential",
            )?;
        }
        for (sphere, [charge]) in self.next.model.spheres.iter_mut().zip(charges) {
            sphere.charge = charge;
        }
        Ok(())
    }

    /// Rotates each sphere's free charge from the orientation in which it was built. `quaternions`
    /// is `N × 4`, in the order w, x, y, z, and need not be normalised.
    ///
    /// # Errors
    /// As [`Self::set_centers`], and for a quaternion that is zero.
    pub fn set_orientations(&mut self, quaternions: ArrayView2<'_, f64>) -> Result<(), Error> {
        let rotation = |(index, quaternion): (usize, [f64; 4])| {
            let length = quaternion.into_iter().fold(0.0, f64::hypot);
            Item::Sphere(index).require_positive("length of the quaternion", length)?;
            Ok(Rotation::from_quaternion(quaternion)?)
        };
        let rows = self.rows(quaternions, ["number of quaternions", "quaternion"])?;
        self.next.orientations = rows
            .into_iter()
            .enumerate()
            .map(rotation)
            .collect::<Result<_, Error>>()?;
        Ok(())
    }

    /// Changes the potential of a conductor that was built with a fixed potential.
    ///
    /// # Errors
    /// [`Error::Conflict`] if there is no such conductor, and [`Error::OutOfRange`] unless the
    /// potential is finite.
    pub fn set_potential(&mut self, sphere: usize, potential: f64) -> Result<(), Error> {
        let item = Item::Sphere(sphere);
        item.require_finite("potential", &[potential])?;
        let Some(own) = self.next.model.spheres.get_mut(sphere) else {
            return Err(Error::Conflict {
                item,
                reason: "does not exist; spheres count from 0",
            });
        };
        item.refuse(!own.held, "was not built as a conductor with a potential")?;
        own.potential = potential;
        Ok(())
    }

    /// Replaces the point charges in the medium.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] for a number that is not finite.
    pub fn set_point_charges(
        &mut self,
        charges: impl IntoIterator<Item = PointCharge>,
    ) -> Result<(), Error> {
        let points = Vec::from_iter(charges);
        for (index, point) in points.iter().enumerate() {
            point.validate(Item::PointCharge(index))?;
        }
        self.next.model.points = points;
        Ok(())
    }

    /// Replaces the [uniform field](crate::DielectricProblem::uniform_field).
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless it is finite.
    pub fn set_uniform_field(&mut self, field: [f64; 3]) -> Result<(), Error> {
        Item::Problem.require_finite("uniform field", &field)?;
        self.next.model.surroundings.field = field;
        Ok(())
    }

    /// Replaces the [applied potential](crate::DielectricProblem::applied_potential), or removes
    /// it. The next step checks it.
    pub fn set_applied_potential(&mut self, potential: impl Into<Option<AppliedPotential>>) {
        self.next.model.surroundings.function = potential.into();
    }

    /// Replaces the edges of the [periodic cell](crate::DielectricProblem::periodic_cell). The
    /// centres do not move.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless they are positive and finite.
    pub fn set_periodic_cell(&mut self, edges: [f64; 3]) -> Result<(), Error> {
        self.set_periods(Periods::Edges(edges))
    }

    /// Replaces the [lattice vectors](crate::DielectricProblem::periodic_vectors). The centres do
    /// not move.
    ///
    /// # Errors
    /// Unless there are one to three vectors, which are finite and linearly independent.
    pub fn set_periodic_vectors(&mut self, vectors: &[[f64; 3]]) -> Result<(), Error> {
        self.set_periods(Periods::Vectors(vectors.to_vec()))
    }

    fn set_periods(&mut self, periods: Periods) -> Result<(), Error> {
        periods.validate()?;
        self.next.model.surroundings.periods = periods;
        Ok(())
    }

    /// Adds or replaces the [floor](crate::DielectricProblem::floor), the plane wall below the
    /// spheres, for example to change its potential or height.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] for an invalid number.
    pub fn set_floor(&mut self, wall: Wall) -> Result<(), Error> {
        self.set_wall(0, wall)
    }

    /// Adds or replaces the ceiling, the plane wall above the spheres.
    ///
    /// # Errors
    /// As [`Self::set_floor`].
    pub fn set_ceiling(&mut self, wall: Wall) -> Result<(), Error> {
        self.set_wall(1, wall)
    }

    fn set_wall(&mut self, side: usize, wall: Wall) -> Result<(), Error> {
        wall.validate(WALLS[side])?;
        self.next.model.surroundings.walls[side] = Some(wall);
        Ok(())
    }

    /// Solves the next step, with everything that has been set so far.
    ///
    /// # Errors
    /// Those of [`DielectricProblem::build`](crate::DielectricProblem::build), for example if
    /// spheres overlap and no [minimum gap](crate::DielectricProblem::min_gap) is set. Everything
    /// that was set since the last valid step is then undone.
    ///
    /// Also those of [`Problem::solve`], after which the step can be tried again. The history is
    /// kept in either case.
    pub fn solve(&mut self) -> Result<Solution, Error> {
        self.solve_with(SolveOptions::new())
    }

    /// Like `solve`, with a progress callback. A guess in `options` is ignored.
    ///
    /// # Errors
    /// As [`Self::solve`], and [`Error::Cancelled`] if the callback asks to stop.
    pub fn solve_with(&mut self, options: SolveOptions<'_>) -> Result<Solution, Error> {
        let settings = self.problem.settings().clone();
        let evaluator = self.problem.parts().evaluator.clone();
        let built = Problem::new(
            self.next.turned(),
            settings,
            evaluator,
            Lineage::Step(&self.problem),
        );
        self.problem = built.inspect_err(|_| self.next.clone_from(&self.good))?;
        self.good.clone_from(&self.next);
        self.steps += 1;

        let pose = Pose::new(
            &self.problem,
            self.next.orientations.clone(),
            self.next.ids.clone(),
        );
        self.trajectory.step(pose, options)
    }
}

impl std::fmt::Debug for Stepper {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stepper")
            .field("problem", &self.problem)
            .finish_non_exhaustive()
    }
}
