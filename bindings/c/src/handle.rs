//! What a handle holds: all that has been set, the stepper made of it, and its last solution.

use crate::boundary::{Failure, Outcome, Status, guard, present, require};
use crate::warnings::collected;
use dielectric_spheres::ndarray::{Array1, aview2};
use dielectric_spheres::{
    AppliedPotential, Contacts, DielectricProblem, Error, PointCharge, Solution, Sphere, Stepper,
    Wall,
};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::ffi::CString;

/// The limit on the threads of a handle, as in Python. It is a round number above the cores of a large
/// server, and keeps a mistaken count, such as a negative one, from starting all that the system allows.
const MOST_THREADS: usize = 1024;

#[derive(Clone, Copy)]
pub(crate) enum Resolution {
    Accuracy(f64),
    /// A degree and a tolerance.
    Degree(usize, f64),
}

/// Spheres, their surroundings and the history of their solves.
#[derive(Default)]
pub struct Handle {
    /// The settings that a stepper cannot change, so that a change of them discards it.
    pub(crate) settings: DielectricProblem,
    pub(crate) resolution: Option<Resolution>,
    pub(crate) stepper: Option<Stepper>,
    /// The fields from here to `ceiling` are the input that a stepper can change. Each solve hands them to it.
    pub(crate) spheres: Vec<Sphere>,
    pub(crate) potential: Option<AppliedPotential>,
    pub(crate) orientations: Vec<[f64; 4]>,
    pub(crate) points: Vec<PointCharge>,
    pub(crate) field: [f64; 3],
    pub(crate) vectors: Vec<[f64; 3]>,
    pub(crate) floor: Option<Wall>,
    pub(crate) ceiling: Option<Wall>,
    /// Whether spheres have been inserted, removed, or changed in size or material since the last solve.
    has_other_spheres: bool,
    /// The handle's own threads, or `None` for rayon's global pool.
    pool: Option<ThreadPool>,
    pub(crate) solution: Option<Solution>,
    /// The contacts that were last found for `solution`.
    pub(crate) contacts: Option<Contacts>,
    /// The warnings of the last solve.
    pub(crate) warnings: CString,
}

impl Handle {
    pub(crate) fn check_count(&self, count: usize) -> Outcome {
        require(count == self.spheres.len(), || {
            format!(
                "the count is {count}, but there are {} spheres",
                self.spheres.len()
            )
        })
    }

    pub(crate) fn solved(&self) -> Outcome<&Solution> {
        let reason = "there is no result, as ds_solve has not succeeded since the last change";
        self.solution
            .as_ref()
            .ok_or_else(|| Failure(Status::NotSolved, reason.into()))
    }

    /// Replaces one sphere by `change` of it.
    pub(crate) fn change(
        &mut self,
        index: usize,
        change: impl FnOnce(Sphere) -> Sphere,
    ) -> Outcome {
        require(index < self.spheres.len(), || {
            format!("there is no sphere {index}")
        })?;
        self.spheres[index] = change(self.spheres[index].clone());
        Ok(())
    }

    /// Replaces each sphere by `change` of it and its entry in `values`, whose count has been checked.
    pub(crate) fn change_each<T: Copy>(&mut self, values: &[T], change: fn(Sphere, T) -> Sphere) {
        for (sphere, &value) in self.spheres.iter_mut().zip(values) {
            *sphere = change(sphere.clone(), value);
        }
    }

    /// Repeats in the stepper a change that has been made to the spheres. If the stepper refuses it,
    /// the next solve builds a new stepper, and reports the error.
    pub(crate) fn follow(&mut self, change: impl FnOnce(&mut Stepper) -> Result<(), Error>) {
        self.has_other_spheres = true;
        if self
            .stepper
            .as_mut()
            .is_some_and(|stepper| change(stepper).is_err())
        {
            self.stepper = None;
        }
    }

    pub(crate) fn set_threads(&mut self, threads: usize) -> Outcome {
        require(threads <= MOST_THREADS, || {
            format!("the number of threads is {threads}, but must be at most {MOST_THREADS}")
        })?;
        let pool = (threads > 0).then(|| ThreadPoolBuilder::new().num_threads(threads).build());
        self.pool = pool
            .transpose()
            .map_err(|error| Failure(Status::Internal, error.to_string()))?;
        Ok(())
    }

    /// Runs `work` on this handle's threads.
    pub(crate) fn run<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    fn build(&self) -> Result<Stepper, Error> {
        let builder = self
            .settings
            .clone()
            .spheres(self.spheres.clone())
            .point_charges(self.points.clone());
        let builder = match self.resolution {
            Some(Resolution::Accuracy(accuracy)) => builder.accuracy(accuracy),
            Some(Resolution::Degree(degree, tolerance)) => {
                builder.degree(degree).tolerance(tolerance)
            }
            None => builder,
        };
        let builder = if self.vectors.is_empty() {
            builder
        } else {
            builder.periodic_vectors(&self.vectors)
        };
        let builder = self
            .floor
            .into_iter()
            .fold(builder, DielectricProblem::floor);
        let builder = self
            .ceiling
            .into_iter()
            .fold(builder, DielectricProblem::ceiling);
        Ok(builder
            .uniform_field(self.field)
            .applied_potential(self.potential.clone())
            .build()?
            .stepper())
    }

    fn step(&self, stepper: &mut Stepper) -> Result<Solution, Error> {
        stepper.set_centers(aview2(&Vec::from_iter(
            self.spheres.iter().map(Sphere::center),
        )))?;
        stepper.set_charges(Array1::from_iter(self.spheres.iter().map(Sphere::charge)).view())?;
        for (index, sphere) in self.spheres.iter().enumerate() {
            sphere
                .potential()
                .map_or(Ok(()), |potential| stepper.set_potential(index, potential))?;
        }
        if !self.orientations.is_empty() {
            stepper.set_orientations(aview2(&self.orientations))?;
        }
        if !self.vectors.is_empty() {
            stepper.set_periodic_vectors(&self.vectors)?;
        }
        self.floor.map_or(Ok(()), |wall| stepper.set_floor(wall))?;
        self.ceiling
            .map_or(Ok(()), |wall| stepper.set_ceiling(wall))?;
        stepper.set_point_charges(self.points.clone())?;
        stepper.set_uniform_field(self.field)?;
        stepper.set_applied_potential(self.potential.clone());
        stepper.solve()
    }

    pub(crate) fn solve(&mut self) -> Outcome {
        let kept = self.stepper.take();
        let attempt = || {
            let mut stepper = kept.map_or_else(|| self.build(), Ok)?;
            Ok::<_, Error>((self.step(&mut stepper), stepper))
        };
        let (built, warnings) = self.run(|| collected(attempt));
        self.warnings = CString::new(warnings.join("\n")).unwrap_or_default();
        let (outcome, stepper) = built?;
        // A step that fails may undo the changes of `follow`. The handle keeps them, so it then needs a new stepper.
        self.stepper = Some(stepper).filter(|_| outcome.is_ok() || !self.has_other_spheres);
        self.has_other_spheres = false;
        self.solution = Some(outcome?);
        Ok(())
    }
}

/// Runs the body of an exported function that changes the handle, which discards its results.
pub(crate) fn change(
    stepper: Option<&mut Handle>,
    body: impl FnOnce(&mut Handle) -> Outcome,
) -> Status {
    guard(|| {
        let handle = present(stepper, "stepper")?;
        (handle.solution, handle.contacts) = (None, None);
        body(handle)
    })
}
