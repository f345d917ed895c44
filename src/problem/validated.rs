//! The `Problem`: input that has been checked, together with its geometry and its *plan*, which is
//! what the far-field evaluator has prepared for that geometry.
//!
//! A *site* is a sphere or a point charge. Sites are numbered with the spheres first.

use super::memory::{Allowance, Demand};
use super::partner::{Bodies, Partners};
use super::{Evaluator, Expansions, Failure, Sampler};
use crate::fmm::FarFieldPlan;
use crate::geometry::{Ball, Configuration, Groups, Halo, shrink_to_gap};
use crate::harmonics::{Layout, count};
use crate::model::{Item, Model, PointCharge, Response, Settings, Solver, Sphere};
use crate::peers::Peers;
use crate::vec3::{self, Vec3};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A valid problem whose far field has been planned, ready to be solved. It is immutable, and
/// clones share their data.
///
/// ```
/// use dielectric_spheres::{DielectricProblem, Sphere};
///
/// let pair = [0.0, 3.0].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0).with_charge(1.0));
/// let problem = DielectricProblem::new().spheres(pair).degree(6).build()?;
/// let before = problem.solve()?;
///
/// // Move the second sphere away, and start from the solution that is known.
/// let step = |i, sphere: Sphere| if i == 1 { sphere.moved_to([0.0, 0.0, 3.01]) } else { sphere };
/// let after = problem.to_builder().map_spheres(step).build()?.solve_from(&before)?;
/// assert!(after.energy() < before.energy());
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem(Arc<Parts>);

/// What a [`Problem`] is made of.
pub(crate) struct Parts {
    pub(crate) bodies: Bodies,
    /// The spheres as the user gave them, if a minimum gap may have shrunk them or a group may have
    /// fixed their potentials.
    pub(crate) given: Option<Vec<Sphere>>,
    /// The expansions of the applied potential, if that is given as a function.
    pub(crate) sampled: Option<Arc<Expansions>>,
    pub(crate) settings: Settings,
    pub(crate) evaluator: Evaluator,
    /// The chosen Krylov method, which is never [`Solver::Auto`].
    pub(crate) solver: Solver,
    pub(crate) plan: Arc<dyn FarFieldPlan>,
    /// The processes that hold the rest of the problem, if any do.
    pub(crate) peers: Peers,
    /// Gives copies of the nearby sites of other processes, if the problem is distributed.
    pub(crate) partners: Option<Arc<dyn Partners>>,
    pub(crate) memory: Allowance,
    pub(crate) setup_time: Duration,
}

/// The problem that a new one comes from. Its plan is taken over if nothing has moved.
#[derive(Clone, Copy)]
pub(crate) enum Lineage<'a> {
    /// A new problem from the builder, perhaps made from an earlier one by `to_builder`.
    Variation(Option<&'a Problem>),
    /// The previous step of a simulation. The new problem also follows that step's tree of sites,
    /// and shares its memory allowance.
    Step(&'a Problem),
}

impl Problem {
    /// Checks the input, forms the groups, applies any minimum gap, and plans the far field.
    pub(crate) fn new(
        mut model: Model,
        settings: Settings,
        evaluator: Evaluator,
        lineage: Lineage<'_>,
    ) -> Result<Self, Failure> {
        let start = Instant::now();
        model.validate()?;
        settings.validate(&model)?;
        model.expand_densities(settings.promised_accuracy())?;
        model.check_neutrality(&Peers::default())?;
        let (previous, earlier) = match lineage {
            Lineage::Variation(previous) => (previous, None),
            Lineage::Step(previous) => (Some(previous), Some(previous.configuration())),
        };
        let has_groups = model.has_groups();
        let given = (has_groups || settings.min_gap.is_some()).then(|| model.spheres.clone());
        let mut groups = Groups::default();
        if has_groups {
            let touching = model
                .joins_touching
                .then(|| Configuration::new(&model))
                .transpose()?;
            groups = Groups::form(
                &mut model,
                touching.map(|own| own.following(earlier)).as_ref(),
            )?;
        }
        let solver = settings.choose_solver(model.contrasts())?;
        if let Some(min_gap) = settings.min_gap {
            shrink_to_gap(&mut model, min_gap, earlier)?;
        }
        let mut configuration = Configuration::new(&model)?.following(earlier);
        let plan =
            match previous.filter(|previous| previous.configuration().same_as(&configuration)) {
                Some(previous) => {
                    configuration = previous.configuration().clone();
                    previous.0.plan.clone()
                }
                None => {
                    configuration.check_collisions(&model, |_, _| true)?;
                    evaluator.plan(&configuration.geometry)?.into()
                }
            };
        let sampled = Sampler::new(&model, &settings, configuration.length)
            .map(|sampler| {
                sampler.expand(&model, configuration.point_radius * configuration.length)
            })
            .transpose()?;
        Self::from_parts(Parts {
            sampled: sampled.map(Arc::new),
            memory: match lineage {
                Lineage::Step(previous) => previous.0.memory.clone(),
                Lineage::Variation(_) => Allowance::new(settings.memory_limit, 1),
            },
            bodies: Bodies {
                model,
                groups,
                configuration,
                ids: Vec::new(),
            },
            given,
            settings,
            evaluator,
            solver,
            plan,
            peers: Peers::default(),
            partners: None,
            setup_time: start.elapsed(),
        })
    }

    /// Assembles the problem. Fails unless a solve fits in memory at the fixed degree, or at degree
    /// 0 if none is fixed.
    pub(crate) fn from_parts(parts: Parts) -> Result<Self, Failure> {
        let each = count(parts.settings.degree.unwrap_or(0));
        let problem = Self(Arc::new(parts));
        let points = count(1) * problem.point_charges().len();
        problem.check_memory(
            problem.spheres().len() as f64 * each as f64 + points as f64,
            0.0,
        )?;
        Ok(problem)
    }

    /// Fails unless a solve with this many `coefficients` and `extra` bytes fits in the memory
    /// limit.
    pub(crate) fn check_memory(&self, coefficients: f64, extra: f64) -> Result<(), Failure> {
        self.check_demand(&Demand::new(
            self.model(),
            self.0.solver,
            coefficients,
            extra,
        ))
    }

    /// Fails unless one round (one choice of degrees) of a solve to an accuracy fits in the memory
    /// limit. `contacts` is the bytes that its contacts (close pairs with a two-body correction)
    /// take.
    pub(crate) fn check_round(&self, coefficients: usize, contacts: f64) -> Result<(), Failure> {
        self.check_demand(&Demand::of_round(
            self.model(),
            self.0.solver,
            coefficients,
            contacts,
        ))
    }

    fn check_demand(&self, demand: &Demand) -> Result<(), Failure> {
        let own = self.0.memory.check(demand);
        self.peers()
            .best(own.map(|sizes| (sizes[0], sizes)))
            .map_or(Ok(()), |[needed, limit]| {
                Err(Failure::TooLarge {
                    needed: needed as u64,
                    limit: limit as u64,
                })
            })
    }

    /// The longest restart of GMRES that keeps a solve with this many `coefficients`, and
    /// `contacts` bytes for its contacts, within the limit. All processes call this together, and
    /// get the same length.
    pub(crate) fn restart_length(
        &self,
        solver: Solver,
        coefficients: usize,
        contacts: f64,
    ) -> usize {
        let demand = self.demand(solver, coefficients, contacts);
        self.peers()
            .min(self.0.memory.restart_length(&demand) as f64) as usize
    }

    /// The bytes that a solve of this size leaves free on this process. `is_adaptive` says whether
    /// the evaluator is faster at lower precision.
    pub(crate) fn spare_bytes(&self, coefficients: usize, contacts: f64, is_adaptive: bool) -> f64 {
        let demand = self.demand(self.0.solver, coefficients, contacts);
        self.0.memory.spare(&demand, is_adaptive)
    }

    fn demand(&self, solver: Solver, coefficients: usize, contacts: f64) -> Demand {
        match self.settings().degree {
            Some(_) => Demand::new(self.model(), solver, coefficients as f64, 0.0),
            None => Demand::of_round(self.model(), solver, coefficients, contacts),
        }
    }

    pub(crate) fn parts(&self) -> &Parts {
        &self.0
    }

    #[inline]
    pub(crate) fn peers(&self) -> &Peers {
        &self.0.peers
    }

    /// The index of a site among the spheres, or among the point charges, of the whole problem over
    /// all processes.
    pub(crate) fn id(&self, site: usize) -> usize {
        self.0
            .bodies
            .ids
            .get(site)
            .copied()
            .unwrap_or(site.checked_sub(self.spheres().len()).unwrap_or(site))
    }

    pub(crate) fn item(&self, site: usize) -> Item {
        if site < self.spheres().len() {
            Item::Sphere(self.id(site))
        } else {
            Item::PointCharge(self.id(site))
        }
    }

    /// This problem together with the ghosts (copies of nearby sites of other processes) that
    /// [`Partners::neighbourhood`] gives. The result is for looking up neighbours, and must not be
    /// solved.
    pub(crate) fn neighbourhood(&self, range: f64) -> (Self, Halo) {
        let Some(partners) = &self.0.partners else {
            return (
                self.clone(),
                Halo {
                    spheres: self.spheres().len(),
                    points: self.point_charges().len(),
                    ..Halo::default()
                },
            );
        };
        let (bodies, halo) = partners.neighbourhood(&self.0.bodies, range);
        let parts = Parts {
            bodies,
            given: None,
            sampled: None,
            settings: self.settings().clone(),
            evaluator: Evaluator::default(),
            plan: self.0.plan.clone(),
            peers: self.peers().clone(),
            partners: None,
            memory: self.0.memory.clone(),
            ..*self.0
        };
        (Self(Arc::new(parts)), halo)
    }

    /// Whether both are clones of one problem.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline]
    pub(crate) fn model(&self) -> &Model {
        &self.0.bodies.model
    }

    /// The model as it was given.
    pub(crate) fn given_model(&self) -> Model {
        let mut model = self.model().clone();
        if let Some(given) = &self.0.given {
            model.spheres.clone_from(given);
        }
        model
    }

    /// The expansions of the applied potential, if that is given as a function.
    #[inline]
    pub(crate) fn sampled(&self) -> Option<&Expansions> {
        self.0.sampled.as_deref()
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.0.settings
    }

    #[inline]
    pub(crate) fn configuration(&self) -> &Configuration {
        &self.0.bodies.configuration
    }

    /// The spheres and then the point charges, in the internal unit of length.
    #[inline]
    pub(crate) fn balls(&self) -> &[Ball] {
        self.configuration().sites().balls()
    }

    #[inline]
    pub(crate) fn groups(&self) -> &Groups {
        &self.0.bodies.groups
    }

    #[inline]
    pub(crate) fn response(&self, site: usize) -> Response {
        self.model()
            .response(site, self.configuration().point_radius * self.length())
    }

    /// Whether a site is a conductor whose net charge follows from its potential.
    #[inline]
    pub(crate) fn is_connected(&self, site: usize) -> bool {
        self.spheres().get(site).is_some_and(|sphere| sphere.held)
            || self.groups().of(site).is_some()
    }

    /// The position at which a site feels the applied potential, in the internal unit of length.
    /// That potential is not periodic, so the position is the one given and not its image in the
    /// cell. This keeps the energy smooth as a body crosses a face of the cell.
    #[inline]
    pub(crate) fn place(&self, site: usize) -> Vec3 {
        let shift = self
            .groups()
            .of(site)
            .map_or([0.0; 3], |member| member.shift);
        vec3::add(self.model().position(site), shift).map(|x| x / self.length())
    }

    /// The internal unit of length.
    pub(crate) fn length(&self) -> f64 {
        self.configuration().length
    }

    /// The layout of the sites with these degrees on the spheres. A point charge has degree 1, so
    /// that it receives the field on it.
    pub(crate) fn layout(&self, degrees: impl IntoIterator<Item = usize>) -> Layout {
        let points = std::iter::repeat_n(1, self.point_charges().len());
        Layout::of(degrees.into_iter().take(self.spheres().len()).chain(points))
            .within(self.peers())
    }

    /// The spheres, in the order given. A [minimum gap](crate::DielectricProblem::min_gap) may have
    /// shrunk them, and the members of a group at a fixed potential all have that potential.
    pub fn spheres(&self) -> &[Sphere] {
        &self.model().spheres
    }

    /// The point charges in the medium, in the order given.
    pub fn point_charges(&self) -> &[PointCharge] {
        &self.model().points
    }

    /// The edges of the periodic cell, if there is one and it lies along x, y and z.
    pub fn periodic_cell(&self) -> Option<[f64; 3]> {
        self.configuration()
            .geometry
            .cell()
            .map(|edges| edges.map(|edge| edge * self.length()))
    }

    /// The lattice vectors as they were given; none in free space.
    pub fn periodic_vectors(&self) -> Vec<[f64; 3]> {
        self.model().surroundings.periods.vectors()
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("spheres", &self.spheres().len())
            .field("point_charges", &self.point_charges().len())
            .field("settings", self.settings())
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gmres_keeps_the_memory_limit_when_it_takes_over_from_cg() {
        let model = Model {
            spheres: vec![Sphere::conductor([0.0; 3], 1.0)],
            ..Model::default()
        };
        let (limit, coefficients) = (2e8, 500_000);
        let settings = Settings {
            memory_limit: Some(limit as u64),
            ..Settings::default()
        };
        let built = Problem::new(
            model,
            settings,
            Evaluator::default(),
            Lineage::Variation(None),
        );
        let Ok(problem) = built else {
            panic!("one sphere is a valid problem");
        };
        assert_eq!(problem.parts().solver, Solver::Cg);
        let restart = problem.restart_length(Solver::Gmres, coefficients, 0.0);
        assert!(restart >= 5 && 8.0 * ((restart + 9) * coefficients) as f64 <= limit);
    }
}
