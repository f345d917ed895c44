//! A problem at definite degrees, and an iterate of its solution.
//!
//! A site is a sphere or a point charge. Its multipoles are `c = isolated + δ`: those that it has
//! alone, and those induced in it. The equation is `δ = −g b`, with `g` the site's response at each
//! degree, and `b` the *incident* potential of all other sites and the applied field. The energy,
//! less that of each body alone, is
//!
//! ```text
//! Σ μ ( ½ c·(b + applied) + ½ δ²/g )
//! ```
//!
//! which is stationary at the solution, so the error of the iteration enters it squared. The
//! *pairing* `μ` turns a multipole times a potential into an energy.

use super::applied::Applied;
use super::floors::ROUNDING;
use super::overlay::in_layout;
use super::{Forcing, Monitor};
use crate::contact::{ContactList, Contacts};
use crate::fmm::backend;
use crate::geometry::Ball;
use crate::harmonics::{Layout, ROOT_4PI, band, band_square, degree_of, dot};
use crate::model::{MediumResponse, Surface};
use crate::operators::{ReducedSystem, Sharing, SingleLayer, Space};
use crate::parallel;
use crate::problem::{Failure, Problem};
use std::borrow::Cow;
use std::sync::Arc;

/// An evaluation of the far field that has no error budget of its own gets the tolerance times this
/// factor, since its error is relative to the whole potential and not to the part that polarises.
/// Among `N` like charges, that part is smaller by about `N^(1/3)`, or a hundred for a million.
const RELATIVE_MARGIN: f64 = 1e-3;

pub(crate) struct Discretisation {
    pub(crate) problem: Problem,
    pub(crate) system: ReducedSystem,
    pub(crate) forcing: Forcing,
    medium: Arc<MediumResponse>,
    pub(super) contacts: Option<Arc<Contacts>>,
    pub(super) contact_bytes: f64,
    pub(crate) tolerance: f64,
}

/// An approximate solution. Both vectors have a coefficient for each site and harmonic.
#[derive(Default)]
pub(crate) struct Iterate {
    /// `δ`: what the other bodies and the field induce.
    pub(crate) induced: Vec<f64>,
    /// `b`: the potential of all other sites and the applied field.
    pub(crate) incident: Vec<f64>,
}

impl Discretisation {
    /// Sets up the equations with the degrees of `layout` and these `contacts`.
    pub(super) fn new(
        problem: &Problem,
        (layout, contacts): (Layout, ContactList),
        tolerance: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Self, Failure> {
        Self::on(problem, layout.into(), None, contacts, tolerance, monitor)
    }

    /// The same problem with lower `degrees` and other `contacts`. It keeps this layout, so that
    /// vectors of the two can be subtracted, and has no response above those degrees.
    pub(super) fn coarser(
        &self,
        (degrees, contacts): (&Layout, ContactList),
        monitor: &Monitor<'_>,
    ) -> Result<Self, Failure> {
        let (problem, layout) = (&self.problem, self.system.space().shared_layout());
        Self::on(
            problem,
            layout,
            Some(degrees),
            contacts,
            self.tolerance,
            monitor,
        )
    }

    fn on(
        problem: &Problem,
        layout: Arc<Layout>,
        degrees: Option<&Layout>,
        contacts: ContactList,
        tolerance: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Self, Failure> {
        let plan = problem.parts().plan.clone();
        let backend = backend(plan.instructions())?;
        let space = Space::of(problem.configuration().sites().clone(), layout.clone());
        let degrees = degrees.unwrap_or(&layout);
        let salt = problem.configuration().geometry.salt;
        let medium = Arc::new(match salt.is_some() {
            true => MediumResponse::salty(&layout, |site| salt.0 * space.radius(site)),
            false => MediumResponse::default(),
        });
        let sharing = Sharing::new(&space, problem.groups(), (&medium, salt.is_some()));
        let contact_bytes = contacts.bytes();

        let mut contacts = problem
            .peers()
            .any(!contacts.list.is_empty())
            .then(|| Contacts::new(contacts, (space.shared_layout(), medium.clone()), backend));
        let forcing = Forcing::new(problem, (degrees, &medium), |site| {
            contacts.as_ref()?.window(site)
        })?;
        contacts
            .iter_mut()
            .for_each(|contacts| contacts.drive(forcing.potential));
        let contacts = contacts.map(Arc::new);
        let window = |site, l: usize| {
            let shares = contacts.as_ref().and_then(|contacts| contacts.window(site));
            shares
                .and_then(|shares| shares.get(l).copied())
                .unwrap_or(1.0)
        };
        let mut single_layer =
            SingleLayer::on(space, plan, (tolerance * RELATIVE_MARGIN).max(ROUNDING));
        single_layer.contacts = contacts.clone();
        single_layer.meter = monitor.meter.clone();
        single_layer.workspace = Arc::downgrade(&monitor.workspace);
        // An evaluation that also gives the forces needs two more vectors, each one degree higher.
        let raised = layout.dimension() + 2 * layout.band_count() + layout.spheres();
        let spare = problem.spare_bytes(
            layout.dimension(),
            contact_bytes,
            single_layer.is_adaptive(),
        );
        single_layer.spare_bytes = spare - 16.0 * raised as f64;
        let response = |site, l| {
            if l > degrees.degree(site) {
                0.0
            } else if l == 0 && problem.is_connected(site) {
                1.0
            } else {
                problem
                    .response(site)
                    .given(l as f64, medium.at(site).ratios(l))
                    * window(site, l)
            }
        };
        let mut system = ReducedSystem::responding(
            single_layer,
            (problem.settings().formulation, &medium),
            response,
        );
        system.sharing = sharing;
        Ok(Self {
            problem: problem.clone(),
            system,
            forcing,
            medium,
            contacts,
            contact_bytes,
            tolerance,
        })
    }

    /// Replaces `g` by `response(site, degree)`.
    pub(super) fn set_response(&mut self, response: impl Fn(usize, usize) -> f64 + Sync) {
        let single_layer = self.system.single_layer().clone();
        let sharing = self.system.sharing.take();
        self.system = ReducedSystem::responding(
            single_layer,
            (self.problem.settings().formulation, &self.medium),
            response,
        );
        self.system.sharing = sharing;
    }

    #[inline]
    pub(crate) fn layout(&self) -> &Layout {
        self.system.space().layout()
    }

    /// The layout with one more degree on each sphere, which the potential needs for the forces.
    pub(super) fn raised_layout(&self) -> Layout {
        let degrees = self.layout().iter().map(|(degree, _)| degree + 1);
        self.problem.layout(degrees)
    }

    #[inline]
    pub(crate) fn radius(&self, site: usize) -> f64 {
        self.system.space().radius(site)
    }

    /// The internal unit of energy, expressed in the user's units.
    pub(crate) fn energy_unit(&self) -> f64 {
        let problem = &self.problem;
        let potential = self.forcing.potential;
        potential * problem.length() * (potential / problem.model().coupling())
    }

    #[inline]
    pub(crate) fn surface(&self, site: usize) -> Surface<'_> {
        self.medium.at(site)
    }

    /// The pairing `μ`, which turns a multipole times a potential into an energy.
    #[inline]
    pub(crate) fn pairing(&self, site: usize, degree: usize) -> f64 {
        self.surface(site).pairing(self.radius(site), degree)
    }

    /// The position and radius at which the applied potential is evaluated for a site.
    #[inline]
    pub(super) fn placed(&self, site: usize) -> Ball {
        Ball {
            center: self.problem.place(site),
            radius: self.radius(site),
        }
    }

    /// Adds the applied potential to the `locals` of a site.
    #[inline]
    pub(crate) fn add_applied_on(&self, site: usize, locals: &mut [f64]) {
        if self.forcing.applied.is_some() {
            self.forcing.applied.each_on(
                (site, self.placed(site)),
                degree_of(locals.len()),
                |_, k, value| locals[k] += value,
            );
        }
    }

    /// The energy of the multipoles `total` of a site in an `applied` potential.
    #[inline]
    pub(super) fn work(&self, applied: &Applied, site: usize, total: &[f64]) -> f64 {
        let mut work = 0.0;
        if applied.is_some() {
            applied.each_on(
                (site, self.placed(site)),
                degree_of(total.len()),
                |l, k, value| work += self.pairing(site, l) * total[k] * value,
            );
        }
        work
    }

    /// The net free charge of a conductor at a fixed potential, given degree 0 of its `δ`.
    pub(super) fn held_charge(&self, site: usize, induced: f64) -> f64 {
        let [regular, decaying] = self.surface(site).ratios(0);
        let own = self.forcing.isolated(site)[0] + induced;
        (decaying * own + regular * induced) * self.radius(site) / ROOT_4PI
    }

    /// The potential that the sites respond to. It is `incident`, except that a member of a group
    /// of connected conductors has the group's potential subtracted.
    pub(super) fn felt<'a>(&self, incident: &'a [f64]) -> Cow<'a, [f64]> {
        let mut felt = Cow::Borrowed(incident);
        if let Some(sharing) = &self.system.sharing {
            sharing.subtract(felt.to_mut());
        }
        felt
    }

    /// `g` for each degree of a site.
    #[inline]
    pub(crate) fn response(&self, site: usize) -> &[f64] {
        &self.system.response[self.layout().bands(site)]
    }

    /// Overwrites `totals` with the multipoles `c` of all sites, given their `δ`.
    pub(super) fn write_totals(&self, induced: &[f64], totals: &mut [f64]) {
        self.layout().for_each(totals, |site, total| {
            total.copy_from_slice(&induced[self.layout().range(site)]);
            total
                .iter_mut()
                .zip(self.forcing.isolated(site))
                .for_each(|(c, isolated)| *c += isolated);
        });
    }

    /// The potential that free charge adds through the two-body problems of close pairs (contacts).
    /// It does not depend on the multipoles.
    pub(super) fn free_potential(&self) -> Option<&[f64]> {
        self.contacts.as_ref()?.free_potential()
    }

    /// Adds the applied potential and `free_potential` to `incident`.
    pub(super) fn add_applied(&self, incident: &mut [f64]) {
        if let Some(potential) = self.free_potential() {
            parallel::zip(incident, potential, |b, added| b + added);
        }
        if self.forcing.applied.is_some() {
            self.layout().for_each(incident, |site, incident| {
                self.add_applied_on(site, incident)
            });
        }
    }

    /// Overwrites `lag` with `−δ/g − b`, the residual as a potential: the potential that would
    /// induce `δ`, less the one that the site feels. It is zero where there is no response.
    pub(super) fn write_lag(&self, iterate: &Iterate, lag: &mut [f64]) {
        let (layout, felt) = (self.layout(), self.felt(&iterate.incident));
        layout.for_each(lag, |site, lag| {
            let felt = &felt[layout.range(site)];
            let induced = &iterate.induced[layout.range(site)];
            for (l, &g) in self.response(site).iter().enumerate() {
                let [share, inverse] = if g == 0.0 { [0.0; 2] } else { [1.0, 1.0 / g] };
                let given = felt[band(l)].iter().zip(&induced[band(l)]);
                for (lag, (b, induced)) in lag[band(l)].iter_mut().zip(given) {
                    *lag = -(share * b + inverse * induced);
                }
            }
        });
    }

    /// Sets `b = −δ/g` wherever there is a response.
    pub(super) fn imply_incident(&self, Iterate { induced, incident }: &mut Iterate) {
        let response = &self.system.response;
        self.layout()
            .update(incident, induced, |old, induced, band| {
                if response[band] == 0.0 {
                    old
                } else {
                    -induced / response[band]
                }
            });
    }

    /// Whether all sites are spheres without uneven free charge, and either none has a net charge,
    /// or all have one and they `feel_each_other`.
    pub(super) fn has_only_net_charges(&self, feel_each_other: bool) -> bool {
        let [others, charged] = self
            .layout()
            .sum(|site| match self.problem.spheres().get(site) {
                Some(sphere) if sphere.uneven.is_none() => {
                    [0.0, f64::from(self.forcing.isolated(site)[0] != 0.0)]
                }
                _ => [1.0, 0.0],
            });
        others == 0.0
            && (charged == 0.0 || (feel_each_other && charged == self.layout().all_spheres()))
    }

    /// A site's share of the interaction energy, given its multipoles.
    #[inline]
    pub(crate) fn energy(&self, iterate: &Iterate, site: usize, total: &[f64]) -> f64 {
        let range = self.layout().range(site);
        let induced = &iterate.induced[range.clone()];
        let incident = &iterate.incident[range.clone()];
        let free = self.free_potential().map(|potential| &potential[range]);
        let term = |(l, &g): (usize, &f64)| {
            let own = if g == 0.0 {
                0.0
            } else {
                band_square(induced, l) / g
            };
            let fixed = free.map_or(0.0, |free| dot(&total[band(l)], &free[band(l)]));
            self.pairing(site, l) * (dot(&total[band(l)], &incident[band(l)]) + fixed + own)
        };
        0.5 * (self
            .response(site)
            .iter()
            .enumerate()
            .map(term)
            .sum::<f64>()
            + self.work(&self.forcing.applied, site, total))
    }

    /// Converts the iterate of another solve into a guess for this one.
    pub(super) fn adopt(&self, other: &Self, iterate: &Iterate) -> Iterate {
        let factor = other.forcing.potential / self.forcing.potential;
        let mut induced = vec![0.0; self.layout().dimension()];
        self.layout().for_each(&mut induced, |site, own| {
            if site < other.problem.spheres().len() {
                let theirs = &iterate.induced[other.layout().range(site)];
                for (l, &g) in self
                    .response(site)
                    .iter()
                    .enumerate()
                    .take(other.layout().degree(site) + 1)
                {
                    // Anything far from the size of the sources would only overflow.
                    let usable = |value: &f64| g != 0.0 && value.abs() < 1e40;
                    // The charge follows the response. The ratio is bounded, since the other
                    // response may be next to zero, as at the end of a window.
                    let factor = factor * (g / other.response(site)[l]).clamp(0.0, 10.0);
                    for (own, theirs) in own[band(l)].iter_mut().zip(&theirs[band(l)]) {
                        *own = Some(theirs * factor).filter(usable).unwrap_or(0.0);
                    }
                }
            }
        });
        if let Some(sharing) = &self.system.sharing {
            sharing.confine(&mut induced);
        }
        let incident = in_layout((other.layout(), &iterate.incident), factor, self.layout());
        Iterate { induced, incident }
    }
}
