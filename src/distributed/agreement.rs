//! Checks and choices that depend on the input of all MPI ranks (the `team`): the settings, the
//! Krylov solver, the internal units and overlaps.
//!
//! Every rank must call each function here, and gets the same answer, so that all ranks go on to
//! take the same branches.

use super::outcome::{on_outcome, renumbered};
use super::team::Team;
use crate::geometry::{Configuration, Cut, Extents, Halo};
use crate::model::{Formulation, InputError, Item, Model, Settings, Solver};
use crate::problem::{Bodies, Evaluator};
use crate::results::Error;

/// Returns an error unless all ranks have the same settings, medium and surroundings, and a
/// distributed solve supports them.
///
/// They are compared as lists of numbers of equal length, in which −1 or infinity stands for a
/// value that is not set. Of an evaluator or an applied potential, only its presence is compared.
pub(super) fn on_settings(
    team: &dyn Team,
    model: &Model,
    settings: &Settings,
    evaluator: &Evaluator,
) -> Result<(), Error> {
    let (around, vectors) = (&model.surroundings, model.surroundings.periods.vectors());
    let wall = |side: usize| {
        around.walls[side].map_or(vec![f64::INFINITY; 3], |wall| {
            vec![
                wall.z,
                wall.reflection(model.medium),
                wall.potential.unwrap_or(f64::INFINITY),
            ]
        })
    };
    let own = [
        (
            "degree",
            vec![settings.degree.map_or(-1.0, |degree| degree as f64)],
        ),
        ("accuracy", vec![settings.accuracy()]),
        (
            "tolerance",
            vec![
                settings
                    .tolerance
                    .unwrap_or(settings.degree.map_or(-1.0, |_| settings.tolerance())),
            ],
        ),
        ("solver", vec![f64::from(settings.solver as u8)]),
        ("formulation", vec![f64::from(settings.formulation as u8)]),
        ("iteration limit", vec![settings.max_iterations as f64]),
        ("evaluator", vec![f64::from(evaluator.0.is_some())]),
        ("least gap", vec![settings.min_gap.unwrap_or(-1.0)]),
        (
            "joining of conductors",
            vec![f64::from(model.joins_touching)],
        ),
        ("medium", vec![model.medium]),
        ("Debye length", vec![around.debye_length]),
        ("units", vec![model.units.coulomb_constant()]),
        ("uniform field", around.field.to_vec()),
        (
            "applied potential",
            vec![f64::from(around.function.is_some())],
        ),
        (
            "periodic cell",
            (0..9)
                .map(|k| vectors.as_flattened().get(k).copied().unwrap_or(0.0))
                .collect(),
        ),
        (
            "neutralising background",
            vec![f64::from(around.background)],
        ),
        ("floor", wall(0)),
        ("ceiling", wall(1)),
    ];
    let (names, values): (Vec<_>, Vec<_>) = own
        .iter()
        .flat_map(|(name, values)| values.iter().map(move |&value| (*name, value)))
        .unzip();
    let all = team.gather(&values);
    for (rank, theirs) in all.iter().enumerate() {
        if let Some(k) = (0..names.len()).find(|&k| theirs[k] != all[0][k]) {
            return Err(Error::RanksDisagree {
                setting: names[k],
                rank,
            });
        }
    }
    let whole = Item::Problem;
    whole.refuse(
        evaluator.0.is_some(),
        "has an evaluator of its own, but a distributed solve supports only the default one",
    )?;
    whole.refuse(
        around.function.is_some(),
        "has an applied potential, which is not distributed, since no rank could check that the \
            others have the same function",
    )?;
    Ok(whole.refuse(
        settings.formulation != Formulation::Scaled,
        "has one of the paper's formulations, which are not distributed; use Formulation::Scaled",
    )?)
}

/// Chooses the Krylov solver from the signs of the dielectric contrasts (a sphere's permittivity
/// minus the medium's) on all ranks. Conjugate gradients need all signs to agree.
pub(super) fn on_solver(
    team: &dyn Team,
    own: &Bodies,
    settings: &Settings,
) -> Result<Solver, Error> {
    let mut found = own
        .model
        .contrasts()
        .map(|index| index.map_or(f64::INFINITY, |index| own.ids[index] as f64));
    team.reduce(&mut found, f64::min);
    Ok(settings.choose_solver(found.map(|id| id.is_finite().then_some(id as usize)))?)
}

/// The lengths from which the internal units are chosen, taken over all ranks. It is an error if
/// any rank cannot express its bodies in those units.
pub(super) fn on_units(team: &dyn Team, model: &Model) -> Result<Extents, Error> {
    let own = Extents::of(model);
    let mut all = [own.largest, -own.smallest, own.farthest];
    team.reduce(&mut all, f64::max);
    let extents = Extents {
        largest: all[0],
        smallest: -all[1],
        farthest: all[2],
    };
    on_outcome(
        team,
        Configuration::with_units(model, extents, Cut::Near(&[])).map(|_| extents),
    )
}

/// Finds overlaps and misplaced point charges among this rank's bodies and their ghosts (copies of
/// nearby bodies of other ranks). `here` holds both, and `halo` tells them apart. The error names
/// the overlap of greatest relative depth on any rank.
///
/// Two ranks may see the same pair. It is counted only on the rank where the later of its two
/// bodies is not a ghost. In this order spheres come before point charges, and each kind is sorted
/// by its index in the whole problem.
pub(super) fn on_collisions(team: &dyn Team, (here, halo): (Bodies, Halo)) -> Result<(), Error> {
    let spheres = here.model.spheres.len();
    let counts = |a: usize, b: usize| {
        halo.site(
            if (a >= spheres, here.ids[a]) > (b >= spheres, here.ids[b]) {
                a
            } else {
                b
            },
        )
        .is_some()
    };
    let outcome = here.configuration.check_collisions(&here.model, counts);
    let report = match &outcome {
        &Err(InputError::Overlap {
            first,
            second,
            depth,
            relative_depth,
            pairs,
            exhaustive,
        }) => {
            let (a, b) = (here.ids[first], here.ids[second]);
            [
                relative_depth,
                depth,
                a.min(b) as f64,
                a.max(b) as f64,
                pairs as f64,
                f64::from(!exhaustive),
            ]
        }
        // A search that ended at a misplaced point charge may have missed overlaps.
        Err(_) => [0.0, 0.0, 0.0, 0.0, 0.0, 1.0],
        Ok(()) => [0.0; 6],
    };
    let reports = team.gather(&report);
    if let Some(worst) = reports
        .iter()
        .filter(|report| report[4] > 0.0)
        .max_by(|a, b| a[0].total_cmp(&b[0]))
    {
        let pairs = reports.iter().map(|report| report[4] as usize).sum();
        return Err(Error::Overlap {
            first: worst[2] as usize,
            second: worst[3] as usize,
            depth: worst[1],
            relative_depth: worst[0],
            pairs,
            exhaustive: reports.iter().all(|report| report[5] == 0.0),
        });
    }
    on_outcome(
        team,
        outcome.map_err(|error| renumbered(error, &here.ids, spheres)),
    )
}
