//! The companion of a solution: that of the same problem at lower degrees, found as a change.
//!
//! Only the difference of the two matters, and that to about a digit. So the companion keeps the
//! layout and the frozen plan of the solution, and the far field is evaluated for changes alone.

use crate::contact::{ContactCharge, ContactList};
use crate::harmonics::Layout;
use crate::parallel;
use crate::problem::Failure;
use crate::solve::magnitudes::Residual;
use crate::solve::start::{Refined, SolverState};
use crate::solve::{Discretisation, Iterate, Monitor, State};

/// The share of the change that the iteration may leave undone.
const UNDONE: f64 = 0.25;

/// The error of each product over the tolerance. It is about that of the solution's own.
const PRODUCT_SHARE: f64 = 0.6;

/// The change of the charge in the window, relative to the polarisation. It only sets the order of the cells.
const CHANGE: f64 = 0.1;

/// The companion with these degrees and contacts.
pub(super) fn solve(
    fine: &State,
    solver_state: &mut SolverState,
    (degrees, contacts): (&Layout, ContactList),
    monitor: &mut Monitor<'_>,
) -> Result<State, Failure> {
    let known = &fine.discretisation;
    let layout = known.system.space().shared_layout();
    let coarse = Discretisation::new(
        fine.problem(),
        layout,
        Some(degrees),
        contacts,
        known.tolerance,
        monitor,
    )?;
    let single_layer = coarse.system.single_layer();
    let precision = single_layer.within(
        &solver_state.weights,
        PRODUCT_SHARE * known.tolerance,
        CHANGE,
    );
    let unit = known.forcing.potential / coarse.forcing.potential;

    let mut iterate = coarse.adopt(known, &fine.iterate);
    let [mut step, mut scratch] = [0; 2].map(|_| vec![0.0; coarse.layout().dimension()]);
    coarse.write_totals(&iterate, &mut step);
    parallel::zip(&mut step, &fine.multipoles, |new, old| new - unit * old);
    single_layer.far_field(&step, precision, &mut scratch)?;
    add(&mut iterate, 1.0, &scratch);
    if let Some(action) = fine.contact_action() {
        add(&mut iterate, -unit, &action.potential);
    }
    for (factor, discretisation) in [(-unit, known), (1.0, &coarse)] {
        discretisation
            .free_potential()
            .iter()
            .for_each(|potential| add(&mut iterate, factor, potential));
    }

    coarse.write_totals(&iterate, &mut step);
    if let Some(corrector) = solver_state.corrector.as_mut() {
        let far = iterate.incident.clone();
        if let Some(contacts) = &coarse.contacts {
            contacts.add_potential(&step, false, &mut iterate.incident);
        }
        let Residual { norm, size, .. } = Residual::new(&coarse, &iterate);
        let residuals = [norm / size, UNDONE * norm / size / corrector.error_factor()];
        scratch.fill(0.0);
        if residuals[0] > 1e-14 && size > 0.0 {
            corrector.correct(
                &coarse,
                &mut iterate,
                residuals,
                [&mut step, &mut scratch],
                monitor,
            )?;
            single_layer.far_field(&step, precision, &mut scratch)?;
            coarse.write_totals(&iterate, &mut step);
        }
        iterate.incident = far;
        add(&mut iterate, 1.0, &scratch);
    }
    let contact_charge = coarse
        .contacts
        .clone()
        .map(|contacts| ContactCharge::new(contacts, None));
    if let Some(charge) = &contact_charge {
        add(&mut iterate, 1.0, &charge.action(&step).potential);
    }
    let state = State::new(
        coarse,
        Refined {
            iterate,
            multipoles: step,
            terms: fine.terms.clone(),
            raised: None,
        },
        contact_charge,
    )?;
    Ok(state)
}

fn add(iterate: &mut Iterate, factor: f64, potential: &[f64]) {
    parallel::zip(&mut iterate.incident, potential, |b, added| {
        b + factor * added
    });
}
