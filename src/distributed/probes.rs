//! The potential and the field at *probes*, which are points that any rank may give.
//!
//! Each probe is sent to the rank whose sites are nearest, which evaluates the far field (the
//! multipole sum over all bodies) there. It is also sent to every rank that may have a sphere close
//! to it, which adds what the far field leaves out. The rank that gave the probe sums these parts.

use super::outcome::on_outcome;
use super::team::Team;
use super::territory::{MARGIN, Territory};
use crate::model::Item;
use crate::results::{Error, Sample, Samples};
use crate::solve::State;
use crate::vec3::{self, Vec3};
use ndarray::ArrayView2;

/// The potential and its gradient at this rank's `points`. `degree` says which of them must meet
/// the tolerance: 0 for the potential, and 1 for the gradient.
pub(super) fn sample(
    team: &dyn Team,
    state: &State,
    points: ArrayView2<'_, f64>,
    degree: usize,
) -> Result<Samples, Error> {
    let probes = on_outcome(team, state.probes(points))?;
    let configuration = state.problem().configuration();
    let territories = Territory::of_all(team, configuration);
    let reach = state.problem().peers().max(state.near_reach());
    let bounds = vec3::bounds(probes.places.iter().copied()).into();
    let ranks = Vec::from_iter(
        territories
            .iter()
            .enumerate()
            .filter(|_| !probes.places.is_empty())
            .filter_map(|(rank, own)| {
                let own = (*own)?;
                let reach = MARGIN * reach * own.largest;
                let steps = own.steps_from(bounds, &configuration.geometry.repeats.lattice, reach);
                Some((rank, own, reach, steps))
            }),
    );
    let mut outgoing = vec![Vec::new(); team.size()];
    for (index, &place) in probes
        .places
        .iter()
        .enumerate()
        .filter(|(index, _)| probes.is_in_medium(*index))
    {
        let nearest = ranks
            .iter()
            .min_by(|a, b| a.1.distance(place).total_cmp(&b.1.distance(place)))
            .map(|own| own.0);
        for (rank, territory, reach, steps) in &ranks {
            if nearest == Some(*rank)
                || steps
                    .iter()
                    .any(|&step| territory.distance(vec3::add(place, step)) <= *reach)
            {
                outgoing[*rank].extend(
                    [index as f64, f64::from(nearest == Some(*rank))]
                        .into_iter()
                        .chain(place),
                );
            }
        }
    }
    let incoming = team.exchange(outgoing);
    let rows = incoming.iter().enumerate().flat_map(|(rank, message)| {
        message
            .as_chunks()
            .0
            .iter()
            .map(move |&[index, is_far, x, y, z]| (rank, index, is_far != 0.0, [x, y, z]))
    });
    let visitors = Vec::from_iter(rows);
    let far = Vec::from_iter((0..visitors.len()).filter(|&k| visitors[k].2));
    let places = |indices: &mut dyn Iterator<Item = usize>| {
        state.towards(&indices.map(|k| visitors[k].3).collect::<Vec<Vec3>>())
    };
    let own = |(k, sample): (usize, Result<Sample, Error>)| match sample {
        Err(Error::Conflict { reason, .. }) => Err(Error::OnRank {
            rank: visitors[k].0,
            message: Error::Conflict {
                item: Item::Probe(visitors[k].1 as usize),
                reason,
            }
            .to_string(),
        }),
        other => Ok((k, other?)),
    };
    let near: Vec<_> = on_outcome(
        team,
        state
            .near_samples(&places(&mut (0..visitors.len())))?
            .into_iter()
            .map(own)
            .collect::<Result<_, _>>(),
    )?;
    let found = state.far_samples(places(&mut far.iter().copied()), degree)?;
    let mut outgoing = vec![Vec::new(); team.size()];
    for (k, sample) in far.into_iter().zip(found).chain(near) {
        outgoing[visitors[k].0].extend(
            [visitors[k].1, sample.potential]
                .into_iter()
                .chain(sample.gradient),
        );
    }
    let mut samples = vec![Sample::default(); probes.places.len()];
    for &[index, potential, x, y, z] in team.exchange(outgoing).concat().as_chunks().0 {
        samples[index as usize].add(Sample {
            potential,
            gradient: [x, y, z],
        });
    }
    Ok(state.complete(&probes, samples))
}
