//! Computes a polarizability or a capacitance matrix to an accuracy. The loop is that of
//! `rounds.rs`, but the error is measured as the change of the matrix itself from a coarser
//! *companion* discretisation, and all spheres are refined alike.

use super::level::Level;
use super::limit::{COMPARED_SHARE, LEAST_TOLERANCE};
use super::obstacle::{Obstacle, Patience, Shortfall};
use super::resolution::Resolution;
use super::rounds::AIMED_SHARE;
use crate::contact::ContactList;
use crate::harmonics::Layout;
use crate::model::Item;
use crate::problem::{Failure, Problem};
use crate::solve::columns::{Columns, Drive, Matrix};
use crate::solve::state::Guess;
use crate::solve::{Discretisation, Monitor, State};

/// Returns the matrix, or else what keeps it from the accuracy, with a solution of `problem` at the
/// last degrees.
pub(crate) fn solve(
    (problem, drive): (&Problem, &Drive),
    accuracy: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Result<Matrix, Box<Shortfall>>, Failure> {
    problem.check_round(0, 0.0)?;
    let mut resolution = Resolution::new(problem, accuracy, None);
    resolution.tolerance = resolution.tolerance.min(COMPARED_SHARE * accuracy);
    // Any two conductors that are not connected differ in potential in some column, so they must
    // not touch.
    if let Some(link) = resolution.short_circuits().next() {
        let obstacle = Obstacle::short_circuit(link.items(problem));
        let layout = plain_companion(&resolution);
        return refuse((&resolution, layout), f64::INFINITY, obstacle, monitor);
    }
    let (mut patience, mut matrices) = (Patience::default(), round(&resolution, drive, monitor)?);
    loop {
        let [coarse, fine] = matrices;
        let estimate = fine.change_from(&coarse) + 2.0 * resolution.tolerance;
        Item::Problem.require_finite("estimate of the error", &[estimate])?;
        log::debug!("the matrix has an estimated error of {estimate:.1e}");
        if estimate <= accuracy {
            return Ok(Ok(fine));
        }
        let excess = vec![estimate / (AIMED_SHARE * accuracy); problem.balls().len()];
        let last = plain_companion(&resolution);
        if let Some(obstacle) = patience.obstacle(&resolution, &excess, estimate) {
            return refuse((&resolution, last), estimate, obstacle, monitor);
        }
        resolution.refine(&excess);
        resolution.tolerance = (0.5 * resolution.tolerance).max(LEAST_TOLERANCE);
        matrices = match round(&resolution, drive, monitor) {
            Err(Failure::TooLarge { .. }) => {
                let obstacle = Obstacle::memory(&resolution, &excess);
                return refuse((&resolution, last), estimate, obstacle, monitor);
            }
            outcome => outcome?,
        };
    }
}

/// The matrices of the companion and of the solution. Each column of the first is the guess for
/// that of the second.
fn round(
    resolution: &Resolution,
    drive: &Drive,
    monitor: &mut Monitor<'_>,
) -> Result<[Matrix; 2], Failure> {
    let problem = resolution.problem();
    let levels = Level::BOTH.map(|level| resolution.discretise(level));
    let (layout, contacts) = &levels[Level::Solution as usize];
    problem.check_round(
        layout.dimension(),
        contacts.bytes() + 2.0 * drive.bytes(layout.dimension()),
    )?;
    let [coarse, fine] =
        levels.map(|own| Discretisation::new(problem, own, resolution.tolerance, monitor));
    let [mut coarse, mut fine] = [coarse?, fine?].map(|own| Columns::new(drive, own));
    for _ in 0..drive.columns() {
        let known = coarse.solve_next(None, monitor)?;
        let guess = fine.discretisation.adopt(&coarse.discretisation, &known);
        fine.solve_next(Some(guess.induced), monitor)?;
    }
    Ok([coarse.finish(), fine.finish()])
}

/// The degrees of the companion.
fn plain_companion(resolution: &Resolution) -> Layout {
    let choices = resolution.choices.iter();
    resolution
        .problem()
        .layout(choices.map(|choice| choice.degree(Level::Companion)))
}

/// The result when an `obstacle` prevents the accuracy. Its solution has the degrees of `layout`
/// and leaves out the contacts, since they may be what cannot be resolved.
fn refuse(
    (resolution, layout): (&Resolution, Layout),
    estimate: f64,
    obstacle: Obstacle,
    monitor: &mut Monitor<'_>,
) -> Result<Result<Matrix, Box<Shortfall>>, Failure> {
    monitor.renew_iterations();
    let (state, _) = State::solve(
        resolution.problem(),
        (layout, ContactList::default()),
        resolution.tolerance,
        Guess::None,
        monitor,
    )?;
    Ok(Err(Box::new((state, estimate, obstacle))))
}
