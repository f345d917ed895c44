//! Products that go one degree beyond the charges, so that the last true residual gives the forces too.

use super::Discretisation;
use crate::contact::Action;
use crate::fmm::{Cache, FarFieldError};
use crate::harmonics::{Layout, count};
use crate::parallel;

/// The far field of the present iterate, and what its contacts do.
pub(super) struct Raised {
    /// One degree more on each sphere. A point charge needs none.
    pub(super) layout: Layout,
    pub(super) locals: Vec<f64>,
    weights: Vec<f64>,
    /// Unless a correction has followed the measurement.
    pub(super) action: Option<Action>,
}

impl Raised {
    pub(super) fn new(discretisation: &Discretisation) -> Self {
        let own = discretisation.layout();
        let layout = discretisation
            .problem
            .layout((0..own.spheres()).map(|site| own.degree(site) + 1));
        Self {
            locals: vec![0.0; layout.dimension()],
            layout,
            weights: Vec::new(),
            action: None,
        }
    }

    /// Extends `weights` by the top degree, for the multipoles `totals` and forces of the size `force`.
    pub(super) fn weigh(
        &mut self,
        discretisation: &Discretisation,
        weights: &[f64],
        totals: &[f64],
        force: f64,
    ) {
        let own = discretisation.layout();
        let scale = if force > 0.0 { 1.0 / force } else { 0.0 };
        self.weights = self.layout.tabulate(|site, n| {
            let lower = weights[own.bands(site)].get(n).copied();
            lower.unwrap_or_else(|| {
                scale
                    * discretisation
                        .surface(site)
                        .force_weight(&totals[own.range(site)], n)
            })
        });
    }

    fn lower(&self, own: &Layout, raised: &[f64], locals: &mut [f64]) {
        own.for_each(locals, |site, locals| {
            locals.copy_from_slice(&raised[self.layout.range(site)][..count(own.degree(site))]);
        });
    }

    /// Overwrites `locals` with the potential of `totals`, to the relative error `allowed`.
    pub(super) fn measure(
        &mut self,
        discretisation: &Discretisation,
        (totals, cache): (&[f64], Option<&Cache>),
        allowed: f64,
        locals: &mut [f64],
    ) -> Result<(), FarFieldError> {
        let single_layer = discretisation.system.single_layer();
        let precision = single_layer.within(&self.weights, allowed, 1.0);
        single_layer.far_field_on((&self.layout, cache), totals, precision, &mut self.locals)?;
        self.lower(discretisation.layout(), &self.locals, locals);
        self.action = discretisation
            .contacts
            .as_ref()
            .map(|contacts| contacts.act(totals));
        if let Some(action) = &self.action {
            parallel::zip(locals, &action.potential, |far, near| far + near);
        }
        Ok(())
    }

    /// The same for a correction `step`, which is about `size` of the solution.
    pub(super) fn update(
        &mut self,
        discretisation: &Discretisation,
        step: &[f64],
        [allowed, size]: [f64; 2],
        locals: &mut [f64],
    ) -> Result<(), FarFieldError> {
        let (single_layer, mut change) = (
            discretisation.system.single_layer(),
            vec![0.0; self.locals.len()],
        );
        let precision = single_layer.within(&self.weights, allowed, size);
        single_layer.far_field_on((&self.layout, None), step, precision, &mut change)?;
        parallel::zip(&mut self.locals, &change, |old, change| old + change);
        self.lower(discretisation.layout(), &change, locals);
        self.action = None;
        if let Some(contacts) = &discretisation.contacts {
            contacts.add_potential(step, false, locals);
        }
        Ok(())
    }
}
