//! Chooses which periodic image of each conductor belongs to its group of connected conductors.
//!
//! A uniform field gives every image a different potential, so the choice matters, and it must not
//! depend on how the centres were wrapped. Along each lattice vector a group is cut open at the
//! widest gap between its members, which makes it as compact as it can be.

use crate::model::{Lattice, Model};
use crate::vec3::{self, Vec3};
use std::collections::BTreeMap;

/// Gaps that differ by less than this share of a period count as equal.
const ROUNDING: f64 = 1e-9;

/// For each group, a periodic cell that contains the whole group.
pub(crate) struct Unwrapping {
    lattice: Lattice,
    /// The lattice coordinates of that cell's corner, by the number of the group.
    corners: BTreeMap<usize, Vec3>,
}

impl Unwrapping {
    /// Whether the applied field has a component along a lattice vector. If not, all images are
    /// alike.
    pub(crate) fn matters(model: &Model) -> bool {
        let field = model.surroundings.applied().field;
        model
            .surroundings
            .lattice()
            .vectors()
            .iter()
            .any(|&vector| vec3::dot(field, vector) != 0.0)
    }

    /// `members` gives the group number and the centre of each conductor. If several gaps are
    /// equally wide, the cut is in the one whose upper end comes first in `members`.
    pub(crate) fn new(model: &Model, members: impl Iterator<Item = (usize, Vec3)>) -> Self {
        let (lattice, mut groups) = (
            model.surroundings.lattice(),
            BTreeMap::<usize, Vec<Vec3>>::new(),
        );
        if Self::matters(model) {
            members.for_each(|(group, center)| {
                groups
                    .entry(group)
                    .or_default()
                    .push(lattice.coordinates(center))
            });
        }
        let corner = |(group, places): (usize, Vec<Vec3>)| {
            (
                group,
                [0, 1, 2].map(|axis| cut(places.iter().map(|place| place[axis]))),
            )
        };
        Self {
            lattice,
            corners: groups.into_iter().map(corner).collect(),
        }
    }

    /// The lattice vector from the given `center` of a member to the image that belongs to its
    /// `group`.
    pub(crate) fn shift(&self, group: usize, center: Vec3) -> Vec3 {
        self.corners.get(&group).map_or([0.0; 3], |&corner| {
            let counts = vec3::sub(corner, self.lattice.coordinates(center)).map(f64::ceil);
            self.lattice.combine(counts)
        })
    }
}

/// The middle of the widest gap between `coordinates` that have the period 1.
fn cut(coordinates: impl Iterator<Item = f64>) -> f64 {
    let mut sorted = Vec::from_iter(coordinates.map(|x| x.rem_euclid(1.0)).zip(0_usize..));
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let gap = |k: usize| {
        sorted[k].0
            - k.checked_sub(1)
                .map_or(sorted[sorted.len() - 1].0 - 1.0, |before| sorted[before].0)
    };
    let widest = (0..sorted.len()).map(gap).fold(0.0, f64::max);
    let chosen = (0..sorted.len())
        .filter(|&k| gap(k) >= widest - ROUNDING)
        .min_by_key(|&k| sorted[k].1);
    chosen.map_or(0.0, |k| sorted[k].0 - 0.5 * gap(k))
}
