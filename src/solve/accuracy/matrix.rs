//! Computes a polarizability or a capacitance matrix to an accuracy. The loop is that of
//! `rounds.rs`, but the error is measured as the change of the matrix itself from a coarser
//! *companion* discretisation, and all spheres are refined alike.

use super::level::Level;
use super::limit::LEAST_TOLERANCE;
use super::obstacle::{Obstacle, Shortfall};
use super::resolution::Resolution;
use super::rounds::AIMED_SHARE;
use crate::contact::ContactList;
use crate::model::Item;
use crate::problem::{Failure, Problem};
use crate::solve::columns::{Columns, Drive, Matrix};
use crate::solve::state::Guess;
use crate::solve::{Discretisation, Monitor, State};
use std::sync::Arc;

/// The tolerance as a share of the accuracy. The matrices of the companion and of the solution may
/// each be off by the tolerance.
const TOLERANCE_SHARE: f64 = 0.1;

/// Returns the matrix, or else what keeps it from the accuracy, with a solution of `problem` at the
/// last degrees.
pub(crate) fn solve(
    (problem, drive): (&Problem, &Drive),
    accuracy: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Result<Matrix, Box<Shortfall>>, Failure> {
    problem.check_round(0, 0.0)?;
    let mut resolution = Resolution::new(problem, accuracy, None);
    resolution.tolerance = resolution.tolerance.min(TOLERANCE_SHARE * accuracy);
    // Any two conductors that are not connected differ in potential in some column, so they must
    // not touch.
    if let Some(link) = resolution.short_circuits().next() {
        let obstacle = Obstacle::short_circuit(link.items(problem));
        return refuse(&resolution, f64::INFINITY, obstacle, monitor);
    }
    // The estimate of the round before, if that had reached a limit.
    let mut at_limit = None;
    loop {
        let [coarse, fine] = round(&resolution, drive, monitor)?;
        let estimate = fine.change_from(&coarse) + 2.0 * resolution.tolerance;
        Item::Problem.require_finite("estimate of the error", &[estimate])?;
        log::debug!("the matrix has an estimated error of {estimate:.1e}");
        if estimate <= accuracy {
            return Ok(Ok(fine));
        }
        let excess = vec![estimate / (AIMED_SHARE * accuracy); problem.balls().len()];
        let obstacle = Obstacle::reached(&resolution, &excess);
        let has_stalled = at_limit.is_some_and(|before| estimate > 0.5 * before);
        at_limit = obstacle.is_some().then_some(estimate);
        if let Some(obstacle) = obstacle.filter(|_| has_stalled) {
            return refuse(&resolution, estimate, obstacle, monitor);
        }
        resolution.refine(&excess);
        resolution.tolerance = (0.5 * resolution.tolerance).max(LEAST_TOLERANCE);
    }
}

/// The matrices of the companion and of the solution. Each column of the first is the guess for
/// that of the second.
fn round(
    resolution: &Resolution,
    drive: &Drive,
    monitor: &mut Monitor<'_>,
) -> Result<[Matrix; 2], Failure> {
    let (problem, levels) = (
        resolution.problem(),
        Level::BOTH.map(|level| resolution.discretise(level)),
    );
    let (layout, contacts) = &levels[Level::Solution as usize];
    problem.check_round(
        layout.dimension(),
        contacts.bytes() + 2.0 * drive.bytes(layout.dimension()),
    )?;
    let [coarse, fine] = levels.map(|(layout, contacts)| {
        Discretisation::new(
            problem,
            Arc::new(layout),
            None,
            contacts,
            resolution.tolerance,
            monitor,
        )
    });
    let [mut coarse, mut fine] = [coarse?, fine?].map(|own| Columns::new(drive, own));
    for _ in 0..drive.columns() {
        let known = coarse.solve_next(None, monitor)?;
        let guess = fine.discretisation.adopt(&coarse.discretisation, &known);
        fine.solve_next(Some(guess.induced), monitor)?;
    }
    Ok([coarse.finish(), fine.finish()])
}

/// The result when an `obstacle` prevents the accuracy. Its solution leaves out the contacts, since
/// they may be what cannot be resolved.
fn refuse(
    resolution: &Resolution,
    estimate: f64,
    obstacle: Obstacle,
    monitor: &mut Monitor<'_>,
) -> Result<Result<Matrix, Box<Shortfall>>, Failure> {
    let problem = resolution.problem();
    let layout = problem.layout(
        resolution
            .choices
            .iter()
            .map(|choice| choice.degree(Level::Companion)),
    );
    monitor.renew_iterations();
    let (state, _) = State::solve(
        problem,
        (layout, ContactList::default()),
        resolution.tolerance,
        Guess::None,
        monitor,
    )?;
    Ok(Err(Box::new((state, estimate, obstacle))))
}
