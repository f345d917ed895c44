//! Finds the conductors that share a potential: those that the user put in one group and, on
//! request, those that touch.
//!
//! A union–find joins them into *clusters* in `O(N)`. In a lattice it also records which periodic
//! image of each conductor belongs to the cluster, since a uniform field gives every image a
//! different potential. A cluster is either *held* at a fixed potential, or it *floats*: its total
//! charge is given, and its potential is unknown.

use super::{Configuration, Neighbour, SEARCH_MARGIN, Unwrapping};
use crate::model::{InputError, Item, Model};
use crate::vec3::{self, Vec3};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The number of contacts at which the search among 1024 targets gives up. If the conductors all
/// overlap in a heap, the number of contacts is quadratic. The limit is 256 for each target, far
/// above the 6 of a close packing, since conductors that are to be joined may overlap on purpose.
const PATIENCE: usize = 1 << 18;

/// The groups of two or more conductors that float.
#[derive(Clone, Debug, Default)]
pub(crate) struct Groups {
    /// The membership of each sphere; empty if there are no groups.
    pub(crate) members: Vec<Option<Member>>,
    pub(crate) count: usize,
    /// The first `shared` groups have the same index on all MPI processes. The others lie on this
    /// process alone.
    pub(crate) shared: usize,
    /// Whether any process has a group.
    pub(crate) exist: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub(crate) group: usize,
    /// The lattice vector from the sphere's given centre to the image that belongs with the others.
    pub(crate) shift: Vec3,
}

/// Two conductors, and the lattice vector that takes the second to the first.
type Joint = ([usize; 2], Vec3);

/// The union–find forest: each sphere's parent, and the lattice vector that takes it there.
pub(crate) struct Forest(Vec<(usize, Vec3)>);

impl Forest {
    pub(crate) fn new(count: usize) -> Self {
        Self((0..count).map(|sphere| (sphere, [0.0; 3])).collect())
    }

    /// Joins two conductors that touch. Returns an error about `item` if that joins a conductor to
    /// its own periodic image along the applied field.
    pub(crate) fn touch(
        &mut self,
        joint: Joint,
        model: &Model,
        item: Item,
    ) -> Result<(), InputError> {
        let (voyage, field) = (self.join(joint), model.surroundings.applied().field);
        let is_loop = voyage != [0.0; 3]
            && vec3::dot(field, voyage).abs()
                > 1e-9 * vec3::norm(field) * model.surroundings.lattice().shortest();
        item.refuse(is_loop, "is joined to its own image along the field, which would drive a current; open a gap, or in a solve turn the field")
    }

    /// The root of a sphere's cluster, and the lattice vector that takes the sphere there.
    pub(crate) fn root(&mut self, mut sphere: usize) -> (usize, Vec3) {
        let mut whole = [0.0; 3];
        while self.0[sphere].0 != sphere {
            let (parent, step) = self.0[sphere];
            self.0[sphere] = (self.0[parent].0, vec3::add(step, self.0[parent].1));
            (sphere, whole) = (self.0[sphere].0, vec3::add(whole, self.0[sphere].1));
        }
        (sphere, whole)
    }

    /// Joins two conductors. If they were already joined, returns the lattice vector of the loop
    /// that this closes, and otherwise zero.
    pub(crate) fn join(&mut self, (pair, step): Joint) -> Vec3 {
        let [(first, own), (second, other)] = pair.map(|sphere| self.root(sphere));
        let between = vec3::sub(vec3::add(step, own), other);
        match first.cmp(&second) {
            std::cmp::Ordering::Equal => return between,
            std::cmp::Ordering::Less => self.0[second] = (first, between),
            std::cmp::Ordering::Greater => self.0[first] = (second, vec3::scale(between, -1.0)),
        }
        [0.0; 3]
    }
}

/// A conductor that touches an electrode, and that electrode's potential.
type Terminal = (usize, f64);

/// The pairs of conductors that touch or overlap, and the conductors that touch or overlap an
/// electrode. Returns an error if the search gives up; see `PATIENCE`.
fn contacts(
    model: &Model,
    configuration: &Configuration,
) -> Result<(Vec<Joint>, Vec<Terminal>), InputError> {
    let (balls, lattice) = (configuration.sites().balls(), model.surroundings.lattice());
    let conducts = |site: usize| {
        model
            .spheres
            .get(site)
            .is_some_and(|sphere| sphere.conductor)
    };
    let visit = |(joints, is_heap): &mut (Vec<Joint>, bool), pair: Neighbour| {
        let Neighbour {
            target,
            source,
            ball,
            image,
        } = pair;
        let (gap, rounding) = configuration.gap(&pair);
        if gap <= rounding
            && image.is_real()
            && conducts(source)
            && conducts(target)
            && configuration.counts(&pair)
        {
            let offset = vec3::scale(
                vec3::sub(ball.center, balls[target].center),
                configuration.length,
            );
            joints.push((
                [target, source],
                lattice.step_towards(
                    model.position(source),
                    vec3::add(model.position(target), offset),
                ),
            ));
        }
        *is_heap = joints.len() > PATIENCE;
        if *is_heap {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let (joints, is_heap) =
        configuration
            .geometry
            .try_fold_neighbours(1.0 + SEARCH_MARGIN, visit, |a, b| {
                (crate::parallel::concatenate(a.0, b.0), a.1 | b.1)
            });
    Item::Problem.refuse(is_heap, "has conductors that overlap hundreds of others; check that radii and positions have the same unit")?;
    let mut grounded = Vec::new();
    for (site, ball) in balls.iter().enumerate().filter(|&(site, _)| conducts(site)) {
        let walls = configuration
            .clearances(ball.center)
            .into_iter()
            .zip(model.surroundings.electrodes());
        let touched =
            walls.filter(|&(room, _)| room - ball.radius <= configuration.wall_rounding(ball));
        grounded.extend(touched.filter_map(|(_, electrode)| Some((site, electrode?[1]))));
    }
    Ok((joints, grounded))
}

/// The clusters of connected conductors on one process.
pub(crate) struct Clusters {
    /// For each sphere: its root, which is the first sphere of its cluster, and the lattice vector
    /// that takes it there.
    pub(crate) roots: Vec<(usize, Vec3)>,
    /// The fixed potentials of the clusters that have one, by their roots.
    pub(crate) potentials: BTreeMap<usize, f64>,
    /// The joints between a sphere of this process and a ghost, the copy of another process's
    /// sphere.
    #[cfg_attr(not(feature = "mpi"), expect(dead_code))]
    pub(crate) open: Vec<Joint>,
}

impl Clusters {
    /// Finds the clusters among the first `own` spheres of a valid `model`. To join conductors that
    /// touch, pass the `configuration` from before any shrinking (`shrink.rs`). Any later
    /// spheres of the `model` are ghosts.
    pub(crate) fn new(
        model: &Model,
        (own, unwrapping): (usize, &Unwrapping),
        configuration: Option<&Configuration>,
    ) -> Result<Self, InputError> {
        let (joints, grounded) = configuration
            .map(|own| contacts(model, own))
            .transpose()?
            .unwrap_or_default();
        let (mut forest, mut open) = (Forest::new(own), Vec::new());
        for joint in joints {
            match joint.0.map(|sphere| sphere < own) {
                [true, true] => forest.touch(joint, model, Item::Sphere(joint.0[0]))?,
                [false, false] => {}
                _ => open.push(joint),
            }
        }
        let (mut firsts, spheres) = (BTreeMap::new(), model.spheres[..own].iter().enumerate());
        for (index, group) in spheres
            .clone()
            .filter_map(|(index, sphere)| Some((index, sphere.group()?)))
        {
            let pair = [*firsts.entry(group).or_insert(index), index];
            let [first, second] =
                pair.map(|sphere| unwrapping.shift(group, model.position(sphere)));
            forest.join((pair, vec3::sub(second, first)));
        }
        let mut clusters = Self {
            roots: (0..own).map(|sphere| forest.root(sphere)).collect(),
            potentials: BTreeMap::new(),
            open,
        };
        let held = spheres.filter_map(|(index, sphere)| Some((index, sphere.potential()?)));
        for (index, potential) in grounded
            .into_iter()
            .filter(|touch| touch.0 < own)
            .chain(held)
        {
            Self::hold(
                &mut clusters.potentials,
                clusters.roots[index].0,
                potential,
                Item::Sphere(index),
            )?;
        }
        Ok(clusters)
    }

    /// Records the fixed potential of a root. Returns an error about `item` if the root already has
    /// a different one.
    pub(crate) fn hold(
        potentials: &mut BTreeMap<usize, f64>,
        root: usize,
        potential: f64,
        item: Item,
    ) -> Result<(), InputError> {
        let requirement = "that of every electrode and fixed-potential conductor to which it is \
            joined, or they would short-circuit";
        item.require(
            *potentials.entry(root).or_insert(potential) == potential,
            "potential",
            potential,
            requirement,
        )
    }

    /// Fixes in `model` the potential of every member of a held cluster, and makes groups of the
    /// floating clusters. On entry, the members of `groups` are the roots whose clusters continue
    /// on other processes.
    pub(crate) fn settle(&self, model: &mut Model, mut groups: Groups) -> Groups {
        groups.members.resize(self.roots.len(), None);
        for (index, (sphere, &(root, shift))) in
            model.spheres.iter_mut().zip(&self.roots).enumerate()
        {
            if let Some(&potential) = self.potentials.get(&root) {
                (sphere.held, sphere.potential, sphere.charge) = (true, potential, 0.0);
            } else if root != index {
                let first = *groups.members[root].get_or_insert_with(|| {
                    groups.count += 1;
                    Member {
                        group: groups.count - 1,
                        shift: [0.0; 3],
                    }
                });
                groups.members[index] = Some(Member {
                    shift: vec3::add(first.shift, shift),
                    ..first
                });
            }
        }
        if groups.count == 0 {
            Groups::default()
        } else {
            Groups {
                exist: true,
                ..groups
            }
        }
    }
}

impl Groups {
    /// The floating groups of a problem that lies on one process. This also writes to `model` the
    /// potentials of the held clusters; see [`Clusters`].
    pub(crate) fn form(
        model: &mut Model,
        configuration: Option<&Configuration>,
    ) -> Result<Self, InputError> {
        let members = model
            .spheres
            .iter()
            .filter_map(|sphere| Some((sphere.group()?, sphere.center)));
        let unwrapping = Unwrapping::new(model, members);
        Ok(
            Clusters::new(model, (model.spheres.len(), &unwrapping), configuration)?
                .settle(model, Self::default()),
        )
    }

    #[inline]
    pub(crate) fn of(&self, site: usize) -> Option<Member> {
        *self.members.get(site)?
    }
}
