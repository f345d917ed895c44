//! Divides points among the ranks by recursive bisection, so that each rank gets about the same
//! work. No rank ever sees all the points.
//!
//! Each group of ranks cuts its points across the longest side of their bounding box, and divides
//! the work in proportion to the ranks on either side. To find the cut, the ranks sum a histogram
//! of the work along that side, and repeat this within the bin that contains the cut.

use super::team::Team;
use crate::vec3::Vec3;

/// Four rounds of 256 bins place a cut to 2⁻³² of the side, with messages of 2 kB for each group.
const BINS: usize = 256;
const ROUNDS: usize = 4;

/// The search for one group's cut.
struct Bisection {
    axis: usize,
    /// The start of the interval that is searched. After the last round, this is the cut.
    low: f64,
    /// The width of one bin.
    width: f64,
}

impl Bisection {
    /// The bin of a point: 0 below the interval that is searched, and `BINS + 1` above it.
    fn bin(&self, point: Vec3) -> usize {
        (((point[self.axis] - self.low) / self.width).floor() + 1.0).clamp(0.0, (BINS + 1) as f64)
            as usize
    }
}

/// The rank that should work on each of this rank's `points`. Each point comes with its work, which
/// must be a whole number so that the sums are exact.
pub(super) fn owners(team: &dyn Team, points: &[(Vec3, f64)]) -> Vec<usize> {
    // Each group is its first rank and its number of ranks.
    let mut groups = vec![(0, team.size())];
    let mut group_of = vec![0; points.len()];
    while groups.iter().any(|&(_, ranks)| ranks > 1) {
        // The least coordinates, and the negatives of the greatest.
        let mut bounds = vec![[f64::INFINITY; 6]; groups.len()];
        for ((point, _), &group) in points.iter().zip(&group_of) {
            bounds[group] = std::array::from_fn(|k| {
                bounds[group][k].min(if k < 3 { point[k] } else { -point[k - 3] })
            });
        }
        team.reduce(bounds.as_flattened_mut(), f64::min);
        let start = |bounds: &[f64; 6]| {
            let side = |axis: usize| -bounds[axis + 3] - bounds[axis];
            let axis = (0..3)
                .max_by(|&a, &b| side(a).total_cmp(&side(b)))
                .unwrap_or(0);
            Bisection {
                axis,
                low: bounds[axis],
                width: (side(axis) / (BINS - 1) as f64).max(f64::MIN_POSITIVE),
            }
        };
        let mut cuts: Vec<Bisection> = bounds.iter().map(start).collect();
        for _ in 0..ROUNDS {
            let mut histograms = vec![[0.0; BINS + 2]; groups.len()];
            for (&(point, work), &group) in points.iter().zip(&group_of) {
                histograms[group][cuts[group].bin(point)] += work;
            }
            team.count(histograms.as_flattened_mut());
            for ((cut, histogram), &(_, ranks)) in cuts.iter_mut().zip(&histograms).zip(&groups) {
                let wanted = histogram.iter().sum::<f64>() * (ranks / 2) as f64 / ranks as f64;
                let passed = histogram.iter().scan(0.0, |sum, work| {
                    *sum += work;
                    Some(*sum)
                });
                let bin = passed
                    .take_while(|&sum| sum <= wanted)
                    .count()
                    .clamp(1, BINS);
                cut.low += (bin - 1) as f64 * cut.width;
                cut.width /= BINS as f64;
            }
        }
        for ((point, _), group) in points.iter().zip(&mut group_of) {
            // A group of one rank has an empty lower half.
            let upper = groups[*group].1 <= 1 || point[cuts[*group].axis] >= cuts[*group].low;
            *group = 2 * *group + usize::from(upper);
        }
        groups = groups
            .into_iter()
            .flat_map(|(first, ranks)| [(first, ranks / 2), (first + ranks / 2, ranks - ranks / 2)])
            .collect();
    }
    group_of.into_iter().map(|group| groups[group].0).collect()
}
