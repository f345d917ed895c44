//! The last solutions along a trajectory, and the guess that they give for the next.
//!
//! Each is kept with its *pose*, the coordinates of all bodies. It is stored as the incident
//! potential `b` that would induce it, which depends neither on the degrees nor on how close pairs
//! split their charge between the global and the two-body problem.
//!
//! When bodies are added or removed, the solution *jumps*. The earlier solutions are then shifted
//! by that jump, so that they still show how the solution moves.

use super::extrapolation::{self, DEPTH};
use super::overlay::{in_layout, overlay};
use super::pose::Pose;
use super::{Discretisation, Iterate};
use crate::harmonics::{Layout, dot};
use crate::parallel;
use std::collections::VecDeque;
use std::sync::Arc;

struct Entry {
    pose: Arc<Pose>,
    /// The incident potential, in the user's units.
    potential: Vec<f64>,
    /// The relative error of that potential.
    error: f64,
}

/// The last solutions, newest first and all in one layout.
#[derive(Default)]
pub(super) struct History {
    entries: VecDeque<Entry>,
    layout: Option<Arc<Layout>>,
    /// A pose with the bodies of that layout.
    bodies: Option<Arc<Pose>>,
    /// Whether bodies have come or gone since the newest entry.
    has_jumped: bool,
}

/// A guess, with an estimate of its relative error.
pub(super) struct Prediction {
    layout: Arc<Layout>,
    potential: Vec<f64>,
    pub(super) error: f64,
    /// Whether bodies have been added or removed, which `error` does not allow for.
    pub(super) has_jumped: bool,
}

impl Prediction {
    pub(super) fn iterate(&self, discretisation: &Discretisation) -> Iterate {
        let (layout, response) = (discretisation.layout(), &discretisation.system.response);
        let factor = 1.0 / discretisation.forcing.potential;
        let incident = in_layout((&self.layout, &self.potential), factor, layout);
        let mut induced = discretisation.felt(&incident).into_owned();
        layout.scale(&mut induced, |band| -response[band]);
        Iterate { induced, incident }
    }
}

impl History {
    /// The degrees of the last solution.
    pub(super) fn layout(&self) -> Option<&Layout> {
        self.layout.as_deref()
    }

    /// Puts the entries in the order of the bodies of `pose`, with zeros for new bodies. Returns
    /// whether the next solution will jump.
    pub(super) fn renumber(&mut self, pose: &Arc<Pose>) -> bool {
        let Some((old, bodies)) = self.layout.clone().zip(self.bodies.replace(pose.clone())) else {
            return false;
        };
        if old.peers().any(!pose.has_bodies_of(&bodies)) {
            let known =
                Vec::from_iter((0..pose.sites()).map(|site| pose.counterpart(&bodies, site)));
            let layout = pose.problem().layout(
                known
                    .iter()
                    .map(|site| site.map_or(old.max_degree(), |site| old.degree(site))),
            );
            for entry in &mut self.entries {
                let given = std::mem::replace(&mut entry.potential, vec![0.0; layout.dimension()]);
                layout.for_each(&mut entry.potential, |site, own| {
                    if let Some(site) = known[site] {
                        own.copy_from_slice(&given[old.range(site)]);
                    }
                });
            }
            (self.layout, self.has_jumped) = (Some(Arc::new(layout)), true);
        }
        self.has_jumped
    }

    /// The guess for a pose that the entries have been [renumbered](Self::renumber) for.
    pub(super) fn predict(&self, pose: &Pose) -> Option<Prediction> {
        let layout = self.layout.clone()?;
        let earlier = Vec::from_iter(self.entries.iter().map(|entry| (&*entry.pose, entry.error)));
        let (weights, error) = extrapolation::weights(pose, &earlier);
        let mut potential = vec![0.0; layout.dimension()];
        parallel::for_each_chunk(&mut potential, 1024, 16, |chunk, sums| {
            for (entry, weight) in self.entries.iter().zip(&weights) {
                sums.iter_mut()
                    .zip(&entry.potential[chunk * 1024..])
                    .for_each(|(sum, b)| *sum += weight * b);
            }
        });
        Some(Prediction {
            layout,
            potential,
            error,
            has_jumped: self.has_jumped,
        })
    }

    /// Adds a solution with this relative `error`, after one step of Richardson's iteration, which
    /// needs no evaluation of the far field. That step damps the error that extrapolation would
    /// magnify. `spectrum` has the least and the greatest eigenvalue of the system.
    pub(super) fn push(
        &mut self,
        pose: Arc<Pose>,
        (discretisation, iterate): (&Discretisation, &Iterate),
        error: f64,
        spectrum: Option<[f64; 2]>,
    ) {
        let layout = discretisation.system.space().shared_layout();
        let (step, left) = spectrum.map_or((0.0, 1.0), |[low, high]| {
            (2.0 / (low + high), (high - low) / (low + high))
        });
        let expected = self.has_jumped.then(|| self.predict(&pose)).flatten();
        let oldest = self
            .entries
            .drain((DEPTH - 1).min(self.entries.len())..)
            .next();
        let mut potential = oldest.map_or_else(Vec::new, |entry| entry.potential);
        potential.resize(layout.dimension(), 0.0);
        discretisation.write_lag(iterate, &mut potential);
        parallel::zip(&mut potential, &iterate.incident, |lag, b| {
            discretisation.forcing.potential * (b + (1.0 - step) * lag)
        });
        if let Some(old) = self
            .layout
            .replace(layout.clone())
            .filter(|old| old.fingerprint() != layout.fingerprint())
        {
            // In degrees that the earlier entries lack, they get the newest solution's values.
            for entry in &mut self.entries {
                let given = std::mem::replace(&mut entry.potential, potential.clone());
                overlay((&old, &given), 1.0, (&layout, &mut entry.potential));
            }
        }
        if let Some(expected) = expected {
            let mut jump = potential.clone();
            overlay(
                (&expected.layout, &expected.potential),
                1.0,
                (&layout, &mut jump),
            );
            parallel::zip(&mut jump, &potential, |expected, found| found - expected);
            let squares = layout.sum(|site| {
                [&jump, &potential]
                    .map(|own| dot(&own[layout.range(site)][1..], &own[layout.range(site)][1..]))
            });
            let share = (squares[0] / squares[1]).sqrt().min(1.0);
            for entry in &mut self.entries {
                parallel::zip(&mut entry.potential, &jump, |b, jump| b + jump);
                // The jump would have changed along the path as much as the solution has.
                let distance = extrapolation::weights(&pose, &[(&entry.pose, 0.0)]).1;
                entry.error = entry.error.max(expected.error).max(share * distance);
            }
        }
        self.has_jumped = false;
        self.entries.push_front(Entry {
            pose,
            potential,
            error: left * error,
        });
    }
}
