//! Finds the groups of electrically connected conductors, which may extend over several ranks.
//!
//! Each rank first joins its own conductors into *clusters*, each of which is named by one member,
//! its *root*. It then tells all ranks of only those clusters that touch a ghost (a copy of another
//! rank's sphere) or that the user has given a group number. Every rank joins these clusters in the
//! same way, so all arrive at the same groups.

use super::outcome::{on_outcome, renumbered};
use super::team::{Message, Team, push_list};
use super::wire::{halves, whole};
use crate::geometry::{Clusters, Forest, Groups, Halo, Member, Unwrapping};
use crate::model::{Item, Model};
use crate::problem::Bodies;
use crate::results::Error;
use crate::vec3;
use std::collections::{BTreeMap, BTreeSet};

/// The message in which a rank describes its clusters, each by the id of its root.
///
/// It has three lists: the pairs of clusters that touch, with the lattice vector that takes the
/// second to the first; the clusters with a group number; and the fixed potentials of any of these.
fn report(own: &Bodies, (clusters, unwrapping): (&Clusters, &Unwrapping), halo: &Halo) -> Vec<f64> {
    let root = |site: usize| {
        clusters
            .roots
            .get(site)
            .map_or([0.0; 4], |&(root, [x, y, z])| {
                [own.ids[root] as f64, x, y, z]
            })
    };
    let roots = Vec::from_iter((0..own.model.sites()).map(root));
    let (roots, mut known, mut message) = (halo.extend(&roots), BTreeSet::new(), Vec::new());
    let mut joints = BTreeSet::new();
    for &(pair, step) in &clusters.open {
        let [[first, a @ ..], [second, b @ ..]] = pair.map(|place| roots[place]);
        let [x, y, z] = vec3::sub(vec3::add(step, a), b);
        joints.insert([first, second, x, y, z].map(f64::to_bits));
        known.insert(clusters.roots[pair[0].min(pair[1])].0);
    }
    push_list(
        &mut message,
        &Vec::from_iter(joints.into_iter().flatten().map(f64::from_bits)),
    );
    let groups = BTreeMap::from_iter(
        own.model
            .spheres
            .iter()
            .enumerate()
            .filter_map(|(site, sphere)| Some((sphere.group()?, site))),
    );
    known.extend(groups.values().map(|&site| clusters.roots[site].0));
    push_list(
        &mut message,
        &Vec::from_iter(groups.into_iter().flat_map(|(group, site)| {
            let [id, to_root @ ..] = roots[site];
            let shift = vec3::sub(to_root, unwrapping.shift(group, own.model.position(site)));
            halves(group).into_iter().chain([id]).chain(shift)
        })),
    );
    let held = known
        .into_iter()
        .filter_map(|root| Some([own.ids[root] as f64, *clusters.potentials.get(&root)?]));
    push_list(&mut message, &Vec::from_iter(held.flatten()));
    message
}

/// Finds the periodic cell in which each group lies whole, from its members on all ranks. The
/// members are exchanged only if there is a field along the lattice, since otherwise all images are
/// alike.
fn unwrapping(team: &dyn Team, own: &Bodies) -> Unwrapping {
    let mut members = Vec::<[f64; 6]>::new();
    if Unwrapping::matters(&own.model) {
        let spheres = own.model.spheres.iter().zip(&own.ids);
        let rows = spheres.filter_map(|(sphere, &id)| {
            Some(
                [id as f64]
                    .into_iter()
                    .chain(halves(sphere.group()?))
                    .chain(sphere.center),
            )
        });
        for message in team.exchange(vec![rows.flatten().collect(); team.size()]) {
            members.extend(message.as_chunks().0);
        }
    }
    members.sort_by(|a, b| a[0].total_cmp(&b[0]));
    Unwrapping::new(
        &own.model,
        members
            .into_iter()
            .map(|[_, high, low, center @ ..]| (whole([high, low]), center)),
    )
}

/// Returns this rank's model and the groups of its conductors. In that model, every member of a
/// group at a fixed potential has that potential. `here` is this rank's bodies with their ghosts.
pub(super) fn form(
    team: &dyn Team,
    own: &Bodies,
    (here, halo): (Bodies, Halo),
) -> Result<(Model, Groups), Error> {
    let spheres = own.model.spheres.len();
    let touching = own.model.joins_touching.then_some(&here.configuration);
    let unwrapping = unwrapping(team, own);
    let mut clusters = on_outcome(
        team,
        Clusters::new(&here.model, (spheres, &unwrapping), touching)
            .map_err(|error| renumbered(error, &here.ids, spheres)),
    )?;
    let reports = team.exchange(vec![
        report(own, (&clusters, &unwrapping), &halo);
        team.size()
    ]);
    let mut joints = Vec::<[f64; 5]>::new();
    let mut members = Vec::<[f64; 6]>::new();
    let mut held = Vec::<[f64; 2]>::new();
    for mut message in reports.iter().map(|report| Message(report)) {
        joints.extend(message.rows());
        members.extend(message.rows());
        held.extend(message.rows());
    }
    let named = joints
        .iter()
        .flat_map(|joint| &joint[..2])
        .chain(members.iter().map(|member| &member[2]));
    let ids = Vec::from_iter(BTreeSet::from_iter(named.map(|&id| id as usize)));
    let mut forest = Forest::new(ids.len());
    let node = |id: f64| ids.partition_point(|&other| other < id as usize);
    let touch = |[first, second, step @ ..]: [f64; 5]| {
        forest.touch(
            ([first, second].map(node), step),
            &own.model,
            Item::Sphere(first as usize),
        )
    };
    on_outcome(team, joints.into_iter().try_for_each(touch))?;
    let mut firsts = BTreeMap::new();
    for [high, low, id, shift @ ..] in members {
        let (first, own) = *firsts
            .entry(whole([high, low]))
            .or_insert((node(id), shift));
        forest.join(([first, node(id)], vec3::sub(own, shift)));
    }
    let mut potentials = BTreeMap::new();
    let hold = |[id, potential]: [f64; 2]| {
        Clusters::hold(
            &mut potentials,
            forest.root(node(id)).0,
            potential,
            Item::Sphere(id as usize),
        )
    };
    on_outcome(team, held.into_iter().try_for_each(hold))?;
    // A cluster that was joined to no other lies on one rank, and needs no shared group.
    let roots = Vec::from_iter((0..ids.len()).map(|node| forest.root(node)));
    let joined = roots
        .iter()
        .enumerate()
        .filter(|&(node, &(root, _))| root != node && !potentials.contains_key(&root));
    let shared = Vec::from_iter(BTreeSet::from_iter(joined.map(|(_, root)| root.0)));
    let mut groups = Groups {
        members: vec![None; spheres],
        count: shared.len(),
        shared: shared.len(),
        exist: false,
    };
    for (site, id) in own.ids[..spheres].iter().enumerate() {
        if let Ok((root, shift)) = ids.binary_search(id).map(|node| roots[node]) {
            clusters
                .potentials
                .extend(potentials.get(&root).map(|&potential| (site, potential)));
            groups.members[site] = shared
                .binary_search(&root)
                .ok()
                .map(|group| Member { group, shift });
        }
    }
    let mut model = own.model.clone();
    let groups = clusters.settle(&mut model, groups);
    let mut exist = [f64::from(groups.exist)];
    team.reduce(&mut exist, f64::max);
    Ok((
        model,
        Groups {
            exist: exist[0] > 0.0,
            ..groups
        },
    ))
}
