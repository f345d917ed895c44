//! A periodic lattice of one, two or three vectors. Its *rank* is their number, and a rank of zero
//! is free space.
//!
//! The given vectors are reduced to the shortest ones that span the same lattice. The *coordinates*
//! of a point are its components in that basis.

use crate::vec3::{self, Vec3};
use std::ops::RangeInclusive;

/// Vectors are dependent if the length, area or volume of their cell is below this fraction of the
/// product of their lengths. The dual basis is divided by that fraction, so at the limit it keeps
/// six digits.
const DEPENDENT: f64 = 1e-10;

/// The shortest vectors that span a lattice, the shortest first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Lattice {
    vectors: [Vec3; 3],
    /// The dual basis, which lies in the same span and has `duals[i] · vectors[j] = δ_ij`.
    duals: [Vec3; 3],
    rank: usize,
}

fn length(a: Vec3) -> f64 {
    a[0].hypot(a[1]).hypot(a[2])
}

/// The directions of up to three `vectors`, completed to three by unit vectors at right angles to
/// all others.
pub(crate) fn frame(vectors: &[Vec3]) -> [Vec3; 3] {
    let unit = |k: usize| vectors.get(k).and_then(|&vector| vec3::unit(vector));
    let a = unit(0).unwrap_or([1.0, 0.0, 0.0]);
    let b = unit(1).unwrap_or_else(|| across(a));
    let c = unit(2)
        .or(vec3::unit(vec3::cross(a, b)))
        .unwrap_or([0.0; 3]);
    [a, b, c]
}

/// The dual basis of `vectors`, and the length, area or volume of the cell that they would span if
/// each had unit length.
fn duals(vectors: &[Vec3]) -> ([Vec3; 3], f64) {
    let [a, b, c] = frame(vectors);
    let measure = vec3::dot(a, vec3::cross(b, c));
    let dual = |k: usize| {
        vectors.get(k).map_or([0.0; 3], |&vector| {
            vec3::cross([b, c, a][k], [c, a, b][k]).map(|x| x / measure / length(vector))
        })
    };
    ([0, 1, 2].map(dual), measure.abs())
}

/// A unit vector at right angles to the unit vector `a`. It lies in the xy plane.
pub(crate) fn across(a: Vec3) -> Vec3 {
    vec3::unit([-a[1], a[0], 0.0]).unwrap_or([1.0, 0.0, 0.0])
}

impl Lattice {
    /// `None` if there are more than three vectors, or they are dependent.
    pub(crate) fn new(given: &[Vec3]) -> Option<Self> {
        if given.len() > 3
            || given.iter().any(|&vector| vec3::unit(vector).is_none())
            || duals(given).1 < DEPENDENT
        {
            return None;
        }
        let mut vectors = given.to_vec();
        while shorten(&mut vectors) {}
        Some(Self::of(&vectors))
    }

    /// Makes a lattice from vectors that are already independent and reduced.
    pub(crate) fn of(vectors: &[Vec3]) -> Self {
        Self {
            vectors: [0, 1, 2].map(|k| vectors.get(k).copied().unwrap_or_default()),
            duals: duals(vectors).0,
            rank: vectors.len(),
        }
    }

    pub(crate) fn vectors(&self) -> &[Vec3] {
        &self.vectors[..self.rank]
    }

    pub(crate) fn duals(&self) -> &[Vec3] {
        &self.duals[..self.rank]
    }

    pub(crate) fn rank(&self) -> usize {
        self.rank
    }

    pub(crate) fn shortest(&self) -> f64 {
        self.vectors()
            .iter()
            .map(|&vector| length(vector))
            .fold(f64::INFINITY, f64::min)
    }

    pub(crate) fn longest(&self) -> f64 {
        self.vectors()
            .iter()
            .map(|&vector| length(vector))
            .fold(0.0, f64::max)
    }

    /// The length, area or volume of its cell.
    pub(crate) fn measure(&self) -> f64 {
        self.vectors()
            .iter()
            .map(|&vector| length(vector))
            .product::<f64>()
            * duals(self.vectors()).1
    }

    /// The unit normal of its first two vectors.
    pub(crate) fn normal(&self) -> Vec3 {
        let [a, b] = [0, 1].map(|k| vec3::unit(self.vectors[k]).unwrap_or_default());
        vec3::unit(vec3::cross(a, b)).unwrap_or_default()
    }

    /// The same lattice in this unit of length.
    pub(crate) fn in_unit(&self, unit: f64) -> Self {
        Self {
            vectors: self.vectors.map(|vector| vector.map(|x| x / unit)),
            duals: self.duals.map(|dual| dual.map(|x| x * unit)),
            rank: self.rank,
        }
    }

    #[inline]
    pub(crate) fn coordinates(&self, position: Vec3) -> Vec3 {
        self.duals.map(|dual| vec3::dot(dual, position))
    }

    /// The vector whose coordinates are `counts`.
    #[inline]
    pub(crate) fn combine(&self, counts: Vec3) -> Vec3 {
        (0..self.rank)
            .map(|k| vec3::scale(self.vectors[k], counts[k]))
            .fold([0.0; 3], vec3::add)
    }

    /// The image of `position` in the cell that starts at the coordinates `corner`.
    pub(crate) fn wrap(&self, mut position: Vec3, corner: Vec3) -> Vec3 {
        // One pass removes only about fifteen digits of the distance, so a very distant position
        // needs several. The limits on lengths allow 1e60 periods, which take five. After a shift
        // of fewer than a million periods, the position is in the cell to within 1e-9 periods.
        for _ in 0..if self.rank == 0 { 0 } else { 5 } {
            let counts = vec3::sub(self.coordinates(position), corner).map(f64::floor);
            position = vec3::sub(position, self.combine(counts));
            if vec3::max_abs(counts) < 1e6 {
                break;
            }
        }
        position
    }

    /// The image of `position` in the cell around `anchor`, which is the nearest image whenever
    /// that is close to `anchor`.
    #[inline]
    pub(crate) fn image_near(&self, position: Vec3, anchor: Vec3) -> Vec3 {
        if self.rank == 0 {
            return position;
        }
        vec3::add(position, self.step_towards(position, anchor))
    }

    /// The lattice vector from `position` to its image in the cell around `anchor`.
    #[inline]
    pub(crate) fn step_towards(&self, position: Vec3, anchor: Vec3) -> Vec3 {
        self.combine(
            self.coordinates(vec3::sub(anchor, position))
                .map(f64::round),
        )
    }

    /// The lattice vectors whose coordinates lie within `bounds(axis)`.
    pub(crate) fn between(&self, bounds: impl Fn(usize) -> [f64; 2]) -> impl Iterator<Item = Vec3> {
        let counts = |k: usize| -> RangeInclusive<i32> {
            let [low, high] = if k < self.rank { bounds(k) } else { [0.0; 2] };
            low.ceil() as i32..=high.floor() as i32
        };
        let [first, second, third] = [0, 1, 2].map(counts);
        let pairs = third.flat_map(move |k| second.clone().map(move |j| (j, k)));
        pairs.flat_map(move |(j, k)| {
            first
                .clone()
                .map(move |i| self.combine([i, j, k].map(f64::from)))
        })
    }

    /// The lattice vectors within `radius` of `center`.
    pub(crate) fn within(&self, center: Vec3, radius: f64) -> Vec<Vec3> {
        let bounds = |k: usize| {
            [-1.0, 1.0].map(|side| {
                vec3::dot(self.duals[k], center) + side * radius * vec3::norm(self.duals[k])
            })
        };
        self.between(bounds)
            .filter(|&vector| vec3::distance(vector, center) <= radius)
            .collect()
    }

    /// An estimate of the number of lattice vectors within `radius` of a point.
    pub(crate) fn count_within(&self, radius: f64) -> f64 {
        // The factors are the edges of the segment, square and cube that are as large as a unit
        // ball of their dimension.
        self.duals()
            .iter()
            .map(|&dual| 1.0 + [2.0, 1.8, 1.6][self.rank - 1] * radius * vec3::norm(dual))
            .product()
    }
}

/// Sorts the vectors by length, and shortens one by adding a combination of the shorter ones.
/// Returns false if none can be shortened. In up to three dimensions, repeating this ends with the
/// shortest vectors of the lattice.
fn shorten(vectors: &mut [Vec3]) -> bool {
    vectors.sort_by(|&a, &b| length(a).total_cmp(&length(b)));
    for k in 1..vectors.len() {
        let (shorter, own) = (Lattice::of(&vectors[..k]), vectors[k]);
        let near = shorter.image_near(own, [0.0; 3]);
        let tries = shorter
            .between(|_| [-1.0, 1.0])
            .map(|step| vec3::add(near, step));
        if let Some(best) = tries
            .min_by(|&a, &b| length(a).total_cmp(&length(b)))
            .filter(|&best| length(best) < (1.0 - 1e-9) * length(own))
        {
            vectors[k] = best;
            return true;
        }
    }
    false
}
