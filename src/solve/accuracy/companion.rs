//! Computes the *companion* of a solution: the solution of the same problem at lower degrees, whose
//! difference from it measures the error.
//!
//! Only that difference matters, and only to about a digit. So the companion keeps the solution's
//! layout and its *plan* (the setup of the far field), and the far field is evaluated for changes
//! alone.
//!
//! The companion starts as the solution without its higher degrees. The change of the lower degrees
//! that follows is its *relaxation*. Along a trajectory the relaxation varies slowly, so the last
//! step's serves as a guess, and one rough matrix–vector product usually confirms it.

use crate::contact::{ContactCharge, ContactList};
use crate::harmonics::Layout;
use crate::parallel;
use crate::problem::Failure;
use crate::solve::approximation::{PRODUCT_SHARE, Refined, STEP_AIM};
use crate::solve::floors::ROUNDING;
use crate::solve::magnitudes::Residual;
use crate::solve::start::SolverState;
use crate::solve::{Iterate, Monitor, State};

/// The share of the relaxation that the iteration may leave undone. The measured change is then
/// right to a quarter, while `LEAD` makes it about four times the error of the solution.
const UNDONE: f64 = 0.25;

/// The assumed size of the difference between the companion's charge and the solution's, relative
/// to the polarisation. It only sets the order of the expansions in the far field's cells, and so
/// the time. A tenth covers the coarsest accuracy that can be asked for.
const CHANGE: f64 = 0.1;

/// Solves for the companion of the solution `fine`, with the degrees and contacts of a coarser
/// `resolution`. `relaxation`, in the user's units, is the guess unless it is
/// empty, and is overwritten with the guess for the next step.
pub(super) fn solve(
    fine: &State,
    (learnt, relaxation): (&mut SolverState, &mut Vec<f64>),
    resolution: (&Layout, ContactList),
    monitor: &mut Monitor<'_>,
) -> Result<State, Failure> {
    let known = &fine.discretisation;
    let coarse = known.coarser(resolution, monitor)?;
    let single_layer = coarse.system.single_layer();
    let precision = single_layer.within(&learnt.weights, PRODUCT_SHARE * known.tolerance, CHANGE);
    let unit = known.forcing.potential / coarse.forcing.potential;

    let mut iterate = coarse.adopt(known, &fine.iterate);
    let (layout, potential) = (coarse.layout(), coarse.forcing.potential);
    let guessed = layout.peers().any(!relaxation.is_empty()).then(|| {
        parallel::zip(&mut iterate.induced, relaxation, |induced, guess| {
            induced + guess / potential
        });
        if let Some(sharing) = &coarse.system.sharing {
            sharing.confine(&mut iterate.induced);
        }
        coarse.dual_norm(&[&relaxation[..]]) / potential
    });
    relaxation.resize(layout.dimension(), 0.0);
    let [mut step, mut scratch] = [0; 2].map(|_| vec![0.0; coarse.layout().dimension()]);
    coarse.write_totals(&iterate.induced, &mut step);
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

    coarse.write_totals(&iterate.induced, &mut step);
    let add_contacts = |totals: &[f64], iterate: &mut Iterate| {
        coarse
            .contacts
            .as_ref()?
            .add_potential_and_act(totals, &mut iterate.incident)
    };
    let far = coarse.contacts.as_ref().map(|_| iterate.incident.clone());
    let mut action = add_contacts(&step, &mut iterate);

    let corrector = &mut learnt.corrector;
    let Residual { norm, size, .. } = Residual::new(&coarse, &iterate);
    // A guess that leaves a residual above its own size says nothing of the size of the relaxation.
    let allowed = UNDONE * guessed.unwrap_or(0.0).max(norm) / corrector.error_factor();
    if norm > allowed && norm > ROUNDING * size && size > 0.0 {
        let aim = guessed.map_or(allowed, |_| STEP_AIM * allowed);
        let room = [&mut step[..], &mut scratch];
        corrector.correct(
            &coarse,
            &mut iterate,
            [norm / size, aim / size],
            room,
            monitor,
        )?;
        parallel::zip(relaxation, &step, |known, step| known + step * potential);
        single_layer.far_field(&step, precision, &mut scratch)?;
        if let Some(far) = far {
            iterate.incident = far;
        }
        add(&mut iterate, 1.0, &scratch);
        coarse.write_totals(&iterate.induced, &mut step);
        action = add_contacts(&step, &mut iterate);
    } else if let Some([low, high]) = corrector.spectrum(&coarse, &monitor.report) {
        // A step of Richardson's iteration needs no product, and lets the guess follow the motion.
        coarse.write_lag(&iterate, &mut scratch);
        let (response, length) = (&coarse.system.response, 2.0 * potential / (low + high));
        layout.update(relaxation, &scratch, |known, lag, band| {
            known + length * response[band] * lag
        });
    }
    // The contacts' forces need all processes together, so they cannot wait for their first use.
    let contact_charge = coarse.contacts.clone().map(|contacts| {
        let action = action.unwrap_or_else(|| contacts.act(&step));
        ContactCharge::new(contacts, Some(action))
    });
    let refined = Refined {
        iterate,
        multipoles: step,
        terms: fine.terms.clone(),
        raised: None,
    };
    Ok(State::new(coarse, refined, contact_charge)?)
}

/// Adds `factor` times a `potential` to the incident potential of the iterate.
fn add(iterate: &mut Iterate, factor: f64, potential: &[f64]) {
    parallel::zip(&mut iterate.incident, potential, |b, added| {
        b + factor * added
    });
}
