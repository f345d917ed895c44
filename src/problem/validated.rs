//! The `Problem`: input that has been checked, together with its geometry and its *plan*, which is
//! what the far-field evaluator has prepared for that geometry.
//!
//! A *site* is a sphere or a point charge. Sites are numbered with the spheres first.

use super::memory::Allowance;
use super::partner::{Bodies, Partners};
use super::{Evaluator, Expansions};
use crate::fmm::FarFieldPlan;
use crate::geometry::{Ball, Configuration, Groups, Halo};
use crate::harmonics::Layout;
use crate::model::{Item, Model, PointCharge, Response, Settings, Solver, Sphere};
use crate::peers::Peers;
use crate::vec3::{self, Vec3};
use std::sync::Arc;
use std::time::Duration;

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
pub struct Problem(pub(super) Arc<Parts>);

/// What a [`Problem`] is made of.
pub(crate) struct Parts {
    pub(crate) bodies: Bodies,
    /// The spheres as the user gave them, if a minimum gap may have shrunk them or a group may have
    /// fixed their potentials.
    pub(crate) given: Option<Vec<Sphere>>,
    /// Whether this problem, or one that it comes from, has warned of spheres that shrank by much.
    pub(crate) has_warned: bool,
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

impl Problem {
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
            has_warned: false,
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
