//! Finds conductors that touch each other or an electrode at different potentials, whose force is
//! infinite.
//!
//! At a fixed degree `ℓ` without two-body corrections, their difference of potential falls only as
//! `1 / ln ℓ`. If no charge would flow between them, the difference is only the error of
//! truncation, and falls as a power of `ℓ`. A *trial* of two cheap solves tells these cases apart.
//! The rounds of refinement catch the pairs that it misses.

use super::change::Change;
use super::link::Link;
use super::obstacle::{Obstacle, Outcome};
use super::resolution::Resolution;
use crate::contact::ContactList;
use crate::harmonics::{MAX_DEGREE, ROOT_4PI, dot};
use crate::model::Item;
use crate::problem::{Failure, Problem};
use crate::solve::{Monitor, State};

/// The degree of a sphere in the first solve of the trial. A sphere that is larger than its partner
/// gets this times the ratio of their radii. It is low, so that the trial costs little beside a
/// round, but above the degrees that symmetry can empty together.
const TRIAL_DEGREE: f64 = 4.0;

/// Beyond this ratio of the radii a trial is no cheaper than a round, since its second solve gives
/// the larger sphere a degree of about 100.
const TRIAL_RATIO: f64 = 12.0;

/// The tolerance of the iteration in both solves of the trial, which leaves two digits of
/// `LEAST_DIFFERENCE`.
const TRIAL_TOLERANCE: f64 = 1e-4;

/// A relative difference of potential counts only if it exceeds this, which is far above the
/// trial's tolerance.
const LEAST_DIFFERENCE: f64 = 5e-3;
/// A difference of potential counts only if more than this share of it is left at twice the degree.
/// From degree 4 to 8, `1 / ln ℓ` keeps two thirds, and any power from `1 / ℓ` on keeps at most half.
const LASTING: f64 = 0.5;

/// A force is taken to be infinite if halving the cutoff (the highest degree) of the two-body
/// charge changes the force by more than this share. It then grows about as the square of the
/// cutoff, which would be a share of 0.75, while a finite force changes by about the accuracy.
const DIVERGENCE: f64 = 0.4;

/// The potential of the electrode, if the `link` (a close pair) is between a sphere and an
/// electrode.
fn electrode(problem: &Problem, link: &Link) -> Option<f64> {
    problem.model().surroundings.walls[link.wall()?]?.potential
}

/// For each link, the difference of potential between its two conductors, relative to the greatest
/// potential that any sphere makes.
fn differences(state: &State, resolution: &Resolution, links: &[&Link]) -> Vec<f64> {
    let spheres = 0..state.problem().spheres().len();
    let sizes = spheres.map(|site| dot(state.multipole(site), state.multipole(site)).sqrt());
    let size = state
        .problem()
        .peers()
        .max(sizes.fold(f64::MIN_POSITIVE, f64::max));
    let potentials = Vec::from_iter(
        (0..state.layout().spheres())
            .map(|site| [(state.multipole(site)[0] + state.incident(site)[0]) / ROOT_4PI]),
    );
    let potentials = resolution.halo().extend(&potentials);
    let potential = |place: usize| potentials[place][0];
    let other = |link: &Link| {
        electrode(state.problem(), link).map_or_else(
            || potential(link.sites[1]),
            |held| held / state.potential_unit(),
        )
    };
    links
        .iter()
        .map(|link| ROOT_4PI * (potential(link.sites[0]) - other(link)).abs() / size)
        .collect()
}

/// Runs the trial. If it shows a short circuit, the outcome names the worst pair and holds the
/// finer of the two solutions.
pub(super) fn by_trial(
    resolution: &Resolution,
    monitor: &mut Monitor<'_>,
) -> Result<Option<Outcome>, Failure> {
    let (problem, all) = (resolution.problem(), resolution.neighbourhood());
    let ratio = |[a, b]: [usize; 2]| all.balls()[a].radius / all.balls()[b].radius;
    let pairs = Vec::from_iter(
        resolution
            .short_circuits()
            .filter(|link| ratio(link.sites).max(1.0 / ratio(link.sites)) <= TRIAL_RATIO),
    );
    if !problem.peers().any(!pairs.is_empty()) {
        return Ok(None);
    }
    let mut degrees = vec![TRIAL_DEGREE; all.spheres().len()];
    for [a, b] in pairs
        .iter()
        .map(|link| link.sites)
        .flat_map(|[a, b]| [[a, b], [b, a]])
    {
        degrees[a] = degrees[a].max(TRIAL_DEGREE * ratio([a, b]));
    }
    let mut solve = |factor: f64, guess: Option<&State>| {
        let layout = problem.layout(
            degrees
                .iter()
                .map(|degree| ((factor * degree) as usize).min(MAX_DEGREE)),
        );
        problem.check_round(layout.dimension(), 0.0)?;
        State::solve(
            problem,
            (layout, ContactList::default()),
            TRIAL_TOLERANCE,
            guess.into(),
            monitor,
        )
        .map(|solved| solved.0)
    };
    let coarse = solve(1.0, None)?;
    let fine = solve(2.0, Some(&coarse))?;
    let [before, left] = [&coarse, &fine].map(|state| differences(state, resolution, &pairs));
    let worst = (0..pairs.len())
        .filter(|&k| left[k] > LEAST_DIFFERENCE.max(LASTING * before[k]))
        .max_by(|&a, &b| left[a].total_cmp(&left[b]));
    Ok(resolution
        .worst(worst.map(|k| (left[k], pairs[k].items(all))))
        .map(|pair| Outcome {
            state: fine,
            estimate: f64::INFINITY,
            obstacle: Some(Obstacle::short_circuit(pair)),
        }))
}

/// A short circuit that shows in a round, however small its difference of potential: the two
/// potentials are fixed and differ, or the force diverges with the cutoff.
pub(super) fn in_round(resolution: &Resolution, change: &Change) -> Option<[Item; 2]> {
    if !resolution.any_contact(Link::is_short_circuit) {
        return None;
    }
    let problem = resolution.neighbourhood();
    let changes = resolution
        .halo()
        .extend::<1>(change.of_own_force.as_chunks().0);
    let potential = |site: usize| problem.spheres()[site].potential();
    let diverges = |link: &&Link| {
        let [first, second] = link.sites;
        match potential(first).zip(electrode(problem, link).or(potential(second))) {
            Some((a, b)) => a != b,
            None => changes[first][0].min(changes[second][0]) > DIVERGENCE,
        }
    };
    resolution.worst(
        resolution
            .short_circuits()
            .find(diverges)
            .map(|link| (0.0, link.items(problem))),
    )
}
