//! Estimates how much the error of kept interaction lists has grown, by comparing the current
//! profiles (strengths or sensitivities at each degree) with those that the lists were chosen for.
//!
//! Each translation was given the same squared error, which is linear in both profiles. So the sum
//! of those errors grows as the mean ratio of current to earlier entries. That mean is taken for
//! each degree, among the spheres and among the cells of each level, and the largest one counts.

use super::{COUPLING, Profiles};
use crate::geometry::Tree;

/// The weight of the largest single ratio against the mean ratio. One entry may be all that some
/// target feels, so it counts as three of the fifty translations that share a target's error.
const SINGLE_SHARE: f64 = 1.0 / 16.0;

/// Entries below this share of the tolerance are noise, such as the net charge of a neutral cell.
/// Without this floor, their ratios would be arbitrarily large and would discard good lists. It
/// must be well below 1, or growth that matters would go unseen.
const NOISE: f64 = 0.01;

/// The ratios of current to earlier profile entries.
#[derive(Default)]
struct Ratios {
    /// The sum of the ratios at each degree.
    sums: Vec<f64>,
    /// The largest single ratio.
    greatest: f64,
    /// The number of spheres or cells that were added.
    count: f64,
}

impl Ratios {
    /// Adds a sphere or a cell. `entries(degree)` gives its current and its earlier profile entry.
    fn add(&mut self, degrees: usize, entries: impl Fn(usize) -> [f64; 2], noise: f64) {
        let floor = noise
            * (0..degrees)
                .map(|l| entries(l)[1] * COUPLING[l])
                .sum::<f64>()
            + f64::MIN_POSITIVE;
        self.sums.resize(self.sums.len().max(degrees), 0.0);
        for (l, sum) in self.sums[..degrees].iter_mut().enumerate() {
            let [now, then] = entries(l).map(|entry| entry * COUPLING[l] + floor);
            *sum += now / then;
            self.greatest = self.greatest.max(now / then);
        }
        self.count += 1.0;
    }

    fn growth(&self) -> f64 {
        let means = self.sums.iter().map(|sum| sum / self.count);
        means.fold(SINGLE_SHARE * self.greatest, f64::max)
    }
}

impl Profiles {
    /// The factor by which the squared error has grown, for lists that were chosen for the profiles
    /// `then`. Both sets of profiles must have the same tree and degrees.
    pub(crate) fn growth(&self, then: &Self, tree: &Tree, tolerance: f64) -> f64 {
        let noise = (NOISE * tolerance).powi(2);
        let mut spheres = Ratios::default();
        for (leaf, group) in tree.leaves.iter().enumerate() {
            let rows = [self.leaf(leaf), then.leaf(leaf)];
            for lane in 0..group.len {
                spheres.add(rows[0].len(), |l| rows.map(|rows| rows[l][lane]), noise);
            }
        }
        let level = |cells: &std::ops::Range<usize>| {
            let mut ratios = Ratios::default();
            for profiles in cells.clone().map(|cell| [self.cell(cell), then.cell(cell)]) {
                ratios.add(self.width, |l| profiles.map(|profile| profile[l]), noise);
            }
            ratios.growth()
        };
        tree.levels
            .iter()
            .map(level)
            .fold(spheres.growth(), f64::max)
    }
}
