//! Turns the bodies that the callers give into the part of the problem that each rank works on.
//!
//! The steps are to check the input, to choose a rank for each site (sphere or point charge), and
//! to build a `Problem` from the sites that a rank has received. A single solve and the stepper
//! share them.

use super::essential::EssentialTrees;
use super::ghosts::Ghosts;
use super::outcome::{on_outcome, renumbered};
use super::team::Team;
use super::transport::Connection;
use super::wire::Share;
use super::{agreement, groups, partition};
use crate::driver::DielectricProblem;
use crate::geometry::{Configuration, Cut, Extents, Groups, shrink_by};
use crate::model::{InputError, Settings};
use crate::peers::Peers;
use crate::problem::{Allowance, Bodies, Evaluator, Partners, Parts, Problem};
use crate::results::Error;
use crate::vec3::Vec3;
use std::sync::Arc;
use std::time::Instant;

/// The work of a site is estimated as this number plus the square of its degree, since a site costs something at any degree. The estimate is
/// rough, and decides only how evenly the ranks are loaded.
const SITE_WORK: usize = 25;

/// A point charge costs about as much as a sphere of this degree.
const POINT_DEGREE: usize = 5;

/// The degree that the estimate of work assumes if none is fixed. It is typical of a packing at the default accuracy. All spheres get the
/// same, so it only weighs them against point charges.
const TYPICAL_DEGREE: usize = 12;

/// Checks the input of each rank, and returns the lengths that fix the common internal units.
pub(super) fn check(team: &Arc<dyn Team>, given: &DielectricProblem) -> Result<Extents, Error> {
    let DielectricProblem {
        model,
        settings,
        evaluator,
        ..
    } = given;
    on_outcome(
        &**team,
        model.validate().and_then(|()| settings.validate(model)),
    )?;
    agreement::on_settings(&**team, model, settings, evaluator)?;
    let extents = agreement::on_units(&**team, model)?;
    // The neutrality check sums over all ranks. A rank with an invalid charge density would leave
    // before that sum and the others would wait for it, so each first checks its own.
    on_outcome(
        &**team,
        model
            .check_neutrality(&Peers::default())
            .or_else(|error| match error {
                InputError::NetCharge { .. } => Ok(()),
                other => Err(other),
            }),
    )?;
    model.check_neutrality(&Peers(Some(team.clone())))?;
    Ok(extents)
}

/// The rank that should work on each site.
pub(super) fn workers(team: &dyn Team, given: &DielectricProblem) -> Vec<usize> {
    let model = &given.model;
    let degree = given.settings.degree.unwrap_or(TYPICAL_DEGREE);
    let work = |site: usize| {
        let is_sphere = site < model.spheres.len();
        let degree = if is_sphere { degree } else { POINT_DEGREE };
        SITE_WORK + degree * degree
    };
    let lattice = model.surroundings.lattice();
    partition::owners(
        team,
        &Vec::from_iter((0..model.sites()).map(|site| {
            (
                lattice.wrap(model.position(site), [0.0; 3]),
                work(site) as f64,
            )
        })),
    )
}

/// What a step takes over from the steps before it.
#[derive(Clone, Default)]
pub(super) struct Earlier {
    /// The default memory limit, as found before the history took up any memory.
    pub(super) memory: Option<Allowance>,
    /// Whether this rank has warned of spheres that shrank by much.
    pub(super) has_warned: bool,
}

/// Builds this rank's part of the problem from the sites that it has received.
///
/// With periodic boundaries, each site is placed at its image nearest to its entry in `anchors`, if
/// those are given.
pub(super) fn assemble(
    connection: &Connection,
    share: Share,
    (settings, extents): (Settings, Extents),
    (anchors, earlier): (&[Vec3], Earlier),
    start: Instant,
) -> Result<Problem, Error> {
    let team: Arc<dyn Team> = connection.team.clone();
    let peers = Peers(Some(team.clone()));
    let ghosts = Ghosts(team.clone());
    let Share { model, ids, .. } = share;
    let (spheres, names) = (model.spheres.len(), ids.clone());
    let place = |model: &_, extents| {
        on_outcome(
            &*team,
            Configuration::with_units(model, extents, Cut::Near(anchors))
                .map_err(|error| renumbered(error, &names, spheres)),
        )
    };
    let mut own = Bodies {
        configuration: place(&model, extents)?,
        model,
        groups: Groups::default(),
        ids,
    };
    if peers.any(own.model.has_groups()) {
        (own.model, own.groups) = groups::form(&*team, &own, ghosts.neighbourhood(&own, 1.0))?;
    }
    let mut has_warned = earlier.has_warned;
    if let Some(min_gap) = settings.min_gap {
        let factors = ghosts
            .neighbourhood(&own, 1.0 + min_gap)
            .0
            .configuration
            .shrink_factors(min_gap);
        let shrunk = shrink_by(
            &mut own.model,
            &factors[..spheres],
            own.configuration.length,
        );
        let shrinkage = on_outcome(
            &*team,
            shrunk.map_err(|error| renumbered(error, &names, spheres)),
        )?;
        has_warned = has_warned || shrinkage.warn_if_deep(min_gap);
        own.configuration = place(&own.model, agreement::on_units(&*team, &own.model)?)?;
    }
    agreement::on_collisions(&*team, ghosts.neighbourhood(&own, 1.0))?;
    own.configuration.geometry = own.configuration.geometry.among(&peers);
    let memory = Allowance::new(settings.memory_limit, connection.team.on_this_node());
    let evaluator = Evaluator(Some((Arc::new(EssentialTrees(team.clone())), None)));
    Ok(Problem::from_parts(Parts {
        memory: earlier
            .memory
            .filter(|_| settings.memory_limit.is_none())
            .unwrap_or(memory),
        solver: agreement::on_solver(&*team, &own, &settings)?,
        plan: evaluator.plan(&own.configuration.geometry)?.into(),
        bodies: own,
        given: None,
        has_warned,
        sampled: None,
        settings,
        evaluator,
        peers,
        partners: Some(Arc::new(ghosts)),
        setup_time: start.elapsed(),
    })?)
}
