//! Gives all ranks the same outcome. If one rank returned an error by itself, the others would wait
//! for it forever in their next collective call.

use super::team::Team;
use crate::model::{InputError, Item};
use crate::results::{Error, Solution};

/// Returns `outcome` if every rank has succeeded, and otherwise the error of the first rank that
/// has failed, as the text of an `Error::OnRank`.
pub(super) fn on_outcome<T>(
    team: &dyn Team,
    outcome: Result<T, impl Into<Error>>,
) -> Result<T, Error> {
    let outcome = outcome.map_err(Into::into);
    let Some(rank) = team
        .gather(&[f64::from(outcome.is_err())])
        .iter()
        .position(|failed| failed[0] != 0.0)
    else {
        return outcome;
    };
    // An `Error::OnRank` already names the rank whose input is at fault, and keeps it.
    let numbers = outcome
        .err()
        .filter(|_| rank == team.rank())
        .map_or_else(Vec::new, |error| {
            let (rank, message) = match error {
                Error::OnRank { rank, message } => (rank, message),
                error => (rank, error.to_string()),
            };
            message
                .bytes()
                .map(f64::from)
                .chain([rank as f64])
                .collect()
        });
    let mut texts = team.exchange(vec![numbers; team.size()]);
    let culprit = texts[rank].pop().map_or(rank, |culprit| culprit as usize);
    let message = String::from_utf8_lossy(
        &texts[rank]
            .iter()
            .map(|&byte| byte as u8)
            .collect::<Vec<_>>(),
    )
    .into();
    Err(Error::OnRank {
        rank: culprit,
        message,
    })
}

/// Replaces the local indices of bodies in `error` by their global `ids`. The first `spheres` ids
/// belong to spheres, and the rest to point charges.
pub(super) fn renumbered(mut error: InputError, ids: &[usize], spheres: usize) -> InputError {
    let rename = |item: &mut Item| match item {
        Item::Sphere(index) => *index = ids[*index],
        Item::PointCharge(index) => *index = ids[spheres + *index],
        _ => {}
    };
    match &mut error {
        InputError::OutOfRange { item, .. } | InputError::Conflict { item, .. } => rename(item),
        InputError::MisplacedCharge { index, other, .. } => {
            *index = ids[spheres + *index];
            rename(other);
        }
        _ => {}
    }
    error
}

/// Converts `AccuracyNotReached` to its distributed form, which carries no solution. The best
/// solution found is only one rank's part, which no caller could use.
pub(super) fn of_solve(outcome: Result<Solution, Error>) -> Result<Solution, Error> {
    outcome.map_err(|error| match error {
        Error::AccuracyNotReached {
            accuracy,
            estimate,
            limit,
            spheres,
            first,
            second,
            ..
        } => Error::AccuracyNotReachedOnRanks {
            accuracy,
            estimate,
            limit,
            spheres,
            first,
            second,
        },
        other => other,
    })
}
