//! The products that give the true residual. A *product* is one evaluation of the potential that
//! the spheres make on each other.
//!
//! The force on a charge needs the potential to one degree more. So the precise products are
//! *raised* by one degree, and give the forces without a further evaluation.

use super::Discretisation;
use super::floors::over;
use super::magnitudes::{Magnitudes, RESULT_SHRINKAGE};
use super::overlay::overlay;
use crate::contact::Action;
use crate::fmm::{Cache, FarFieldError};
use crate::harmonics::{Layout, band_square};
use crate::parallel;

/// Products are raised only if some sphere has at least this degree. Otherwise the forces need the
/// top degree of the potential at full precision, and get an evaluation of their own.
const LEAST_RAISED: usize = 2;

/// The far field of the present iterate to one degree more, and the forces of its close pairs
/// (contacts).
pub(super) struct Raised {
    /// The layout with one more degree on each sphere. A point charge needs none.
    pub(super) layout: Layout,
    pub(super) locals: Vec<f64>,
    /// The error weights of `Products::weights`, extended to the top degree.
    weights: Vec<f64>,
    /// The inverse of the size of the forces that `weights` are for; `None` with an exact evaluator.
    scale: Option<f64>,
    /// The forces and potential of the contacts, if the last product computed them.
    pub(super) action: Option<Action>,
}

pub(super) struct Products<'a> {
    discretisation: &'a Discretisation,
    /// Whether rough products are cheaper than precise ones.
    pub(super) is_adaptive: bool,
    /// Error weights: for each site and degree, the relative error of the results for a unit error
    /// of the potential. An exact evaluator needs none.
    pub(super) weights: Vec<f64>,
    pub(super) raised: Option<Raised>,
    /// The FMM's interaction lists, which are kept along a smooth trajectory.
    cache: Option<&'a Cache>,
    /// Whether the solve is a step of a trajectory.
    pub(super) is_step: bool,
}

impl<'a> Products<'a> {
    pub(super) fn new(
        discretisation: &'a Discretisation,
        is_step: bool,
        cache: Option<&'a Cache>,
    ) -> Self {
        let mut products = Self {
            discretisation,
            is_adaptive: discretisation.system.single_layer().is_adaptive(),
            weights: Vec::new(),
            raised: None,
            cache,
            is_step,
        };
        if !products.is_adaptive {
            products.raise();
        }
        products
    }

    /// Lets the products give the forces too, if memory allows and the degree reaches
    /// `LEAST_RAISED`. For a step of a trajectory, the memory check has already counted the extra
    /// degree.
    pub(super) fn raise(&mut self) {
        let (problem, own) = (&self.discretisation.problem, self.discretisation.layout());
        let is_short = self.discretisation.system.single_layer().spare_bytes < 0.0;
        let pays = (self.is_step || !problem.peers().any(is_short))
            && problem.peers().any(own.max_degree() >= LEAST_RAISED);
        self.raised = pays.then(|| {
            let layout = self.discretisation.raised_layout();
            Raised {
                locals: vec![0.0; layout.dimension()],
                layout,
                weights: Vec::new(),
                scale: None,
                action: None,
            }
        });
    }

    /// Sets the error weights for the multipoles `totals` and results of these `magnitudes`. The
    /// error of the solution is taken to be `error_factor` times its residual.
    pub(super) fn weigh(&mut self, magnitudes: &Magnitudes, totals: &[f64], error_factor: f64) {
        let (discretisation, own) = (self.discretisation, self.discretisation.layout());
        self.weights = magnitudes.weights(discretisation, totals, error_factor);
        let Some(raised) = &mut self.raised else {
            return;
        };
        let scale = over(1.0, magnitudes.force);
        raised.scale = Some(scale);
        raised.weights = raised.layout.tabulate(|site, n| {
            let lower = self.weights[own.bands(site)].get(n).copied();
            let surface = discretisation.surface(site);
            lower.unwrap_or_else(|| scale * surface.force_weight(&totals[own.range(site)], n))
        });
    }

    /// Overwrites `locals` with the potential of `totals`, to the relative error `allowed`.
    pub(super) fn measure(
        &mut self,
        totals: &[f64],
        allowed: f64,
        locals: &mut [f64],
    ) -> Result<(), FarFieldError> {
        let discretisation = self.discretisation;
        let single_layer = discretisation.system.single_layer();
        let Some(raised) = &mut self.raised else {
            let precision = single_layer.within(&self.weights, allowed, 1.0);
            return single_layer.mutual(totals, precision, locals);
        };
        let precision = single_layer.within(&raised.weights, allowed, 1.0);
        let targets = (&raised.layout, self.cache);
        single_layer.far_field_on(targets, totals, precision, &mut raised.locals)?;
        raised.write_incident(discretisation, totals, locals);
        Ok(())
    }

    /// Adds to `incident` the potential of a correction `step`, to the relative error `allowed`.
    /// The correction is about `size` times the solution, and has led to the multipoles `totals`.
    /// If it is expected to be the last (`is_last`), the contacts give their forces too.
    pub(super) fn update(
        &mut self,
        [step, totals]: [&[f64]; 2],
        ([allowed, size], is_last): ([f64; 2], bool),
        incident: &mut [f64],
    ) -> Result<(), FarFieldError> {
        let discretisation = self.discretisation;
        let single_layer = discretisation.system.single_layer();
        let (contacts, own) = (discretisation.contacts.as_deref(), discretisation.layout());
        let (layout, weights) = match &self.raised {
            Some(raised) => (&raised.layout, &raised.weights),
            None => (own, &self.weights),
        };
        let mut change = vec![0.0; layout.dimension()];
        let precision = single_layer.within(weights, allowed, size);
        single_layer.far_field_on((layout, None), step, precision, &mut change)?;
        own.for_each(incident, |site, incident| {
            let change = &change[layout.range(site)];
            incident
                .iter_mut()
                .zip(change)
                .for_each(|(b, change)| *b += change);
        });
        if let Some(raised) = &mut self.raised {
            parallel::zip(&mut raised.locals, &change, |old, change| old + change);
            if is_last && contacts.is_some() {
                raised.write_incident(discretisation, totals, incident);
                discretisation.add_applied(incident);
                return Ok(());
            }
            raised.action = None;
        }
        if let Some(contacts) = contacts {
            contacts.add_potential(step, false, incident);
        }
        Ok(())
    }
}

impl Raised {
    /// Whether the top degree is precise enough for the forces on the final multipoles `totals`,
    /// which feel the potential `incident`.
    ///
    /// Its weights came from the charge that was known before the precise product. A start from
    /// lower degrees has next to none at the highest degree, so the product may have left the top
    /// degree out, whatever the tolerance.
    pub(super) fn serves(
        &self,
        discretisation: &Discretisation,
        [totals, incident]: [&[f64]; 2],
    ) -> bool {
        let Some(scale) = self.scale else {
            return true;
        };
        let own = discretisation.layout();
        let share = discretisation.tolerance / own.all_spheres().sqrt();
        let [square] = own.sum(|site| {
            let (degree, range) = (own.degree(site), own.range(site));
            let Some(&used) = self.weights[self.layout.bands(site)].get(degree + 1) else {
                return [0.0];
            };
            // The error of the top degree is at most the whole of it, for which the degree below
            // stands in.
            let whole = band_square(&incident[range.clone()], degree).sqrt();
            let surface = discretisation.surface(site);
            let weight = scale * surface.force_weight(&totals[range], degree + 1);
            [(weight * whole.min(share / used)).powi(2)]
        });
        square.sqrt() <= RESULT_SHRINKAGE * discretisation.tolerance
    }

    /// Overwrites `incident` with the far field, and with the potential of the contacts for the
    /// multipoles `totals`.
    fn write_incident(
        &mut self,
        discretisation: &Discretisation,
        totals: &[f64],
        incident: &mut [f64],
    ) {
        overlay(
            (&self.layout, &self.locals),
            1.0,
            (discretisation.layout(), incident),
        );
        let contacts = discretisation.contacts.as_ref();
        self.action =
            contacts.and_then(|contacts| contacts.add_potential_and_act(totals, incident));
    }
}
