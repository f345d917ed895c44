//! Neighbour lists: for each target, the sources within a cutoff, the nearest first.
//!
//! Distances are graded in *shells*, each about 4 % wider than the last. A cutoff is the edge of a shell, and the list for a
//! shorter cutoff is the start of that for a longer one, entry for entry.

use super::{Axis, Bins};
use crate::parallel;
use crate::vec3::{self, Vec3};

/// The targets whose lists are made and stored together.
pub(crate) const PIECE: usize = 256;

/// The shell of a source with the same centre as its target, which does not act on it.
pub(crate) const CONCENTRIC: u16 = 0;

/// The first shell of the sources that act on their target. It ends at a quarter of a bin's edge.
pub(crate) const INNERMOST: u16 = 1;

/// The shortest cutoff, half a bin's edge, and the longest, 16 edges.
pub(crate) const CUTOFFS: std::ops::RangeInclusive<u16> = INNERMOST + 17..=INNERMOST + 97;

/// A shell is the exponent and the first three binary digits of the squared distance.
const DROPPED_BITS: u32 = 49;
const FIRST_BITS: u64 = (1.0_f64 / 16.0).to_bits() >> DROPPED_BITS;

/// The distance at which a shell after the innermost begins, in edges of a bin.
pub(crate) fn shell_radius(shell: u16) -> f64 {
    f64::from_bits((FIRST_BITS + u64::from(shell - INNERMOST - 1)) << DROPPED_BITS).sqrt()
}

#[inline(always)]
fn shell_of(square: f64) -> u16 {
    INNERMOST + ((square.to_bits() >> DROPPED_BITS) + 1).saturating_sub(FIRST_BITS) as u16
}

/// One neighbour of a target.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    /// Its place among the sorted sources.
    pub(crate) source: u32,
    /// Its place in [`Lists::shifts`].
    pub(crate) image: u16,
    pub(crate) shell: u16,
}

/// The lists of consecutive targets.
#[derive(Default)]
struct Piece {
    entries: Vec<Entry>,
    starts: Vec<usize>,
    nearest: Vec<f64>,
    has_covering: bool,
}

/// The neighbours of all targets of some [`Bins`], in their sorted order.
pub(crate) struct Lists {
    /// The first shell that is left out.
    pub(crate) cutoff: u16,
    /// The lattice vectors that lead from sources to their images.
    pub(crate) shifts: Vec<Vec3>,
    /// Whether a target's centre lies in or on a source that has another centre.
    pub(crate) has_covering: bool,
    pieces: Vec<Piece>,
}

impl Lists {
    /// For a cutoff at which [`Self::fit`] holds.
    pub(crate) fn new(bins: &Bins, cutoff: u16) -> Self {
        let search = Search::new(bins, cutoff);
        let targets = bins.targets.balls.len();
        let pieces = parallel::map(targets.div_ceil(PIECE), 1, |piece| {
            search.piece(piece * PIECE..targets.min((piece + 1) * PIECE))
        });
        Self {
            cutoff,
            has_covering: pieces.iter().any(|piece| piece.has_covering),
            shifts: search.shifts,
            pieces,
        }
    }

    /// Whether an [`Entry`] can number the images within this cutoff.
    pub(crate) fn fit(bins: &Bins, cutoff: u16) -> bool {
        let distance = bins.side * shell_radius(cutoff);
        let images = |axis: &Axis| 2.0 * periods(axis, distance) + 1.0;
        bins.axes.iter().map(images).product::<f64>() <= f64::from(u16::MAX)
    }

    #[inline(always)]
    pub(crate) fn of(&self, target: usize) -> &[Entry] {
        let (piece, k) = (&self.pieces[target / PIECE], target % PIECE);
        &piece.entries[piece.starts[k]..piece.starts[k + 1]]
    }

    /// The distance of the nearest source that acts on a target, or the shortest cutoff if that is less.
    #[inline(always)]
    pub(crate) fn nearest(&self, target: usize) -> f64 {
        self.pieces[target / PIECE].nearest[target % PIECE]
    }
}

/// The periods to either side that a distance can reach along an axis.
fn periods(axis: &Axis, distance: f64) -> f64 {
    match axis.is_periodic {
        true => (distance * vec3::norm(axis.dual) / axis.extent).floor() + 1.0,
        false => 0.0,
    }
}

struct Search<'a> {
    bins: &'a Bins,
    cutoff: u16,
    /// The cutoff in the coordinate of each axis, and in periods.
    reach: [f64; 3],
    periods: [isize; 3],
    shifts: Vec<Vec3>,
}

impl<'a> Search<'a> {
    fn new(bins: &'a Bins, cutoff: u16) -> Self {
        let distance = bins.side * shell_radius(cutoff);
        let periods = bins.axes.map(|axis| periods(&axis, distance) as isize);
        let mut shifts = vec![[0.0; 3]];
        for (axis, most) in bins.axes.iter().zip(periods) {
            let step = |count: isize| vec3::scale(axis.direction, count as f64 * axis.extent);
            let row = |shift: Vec3| (-most..=most).map(move |count| vec3::add(shift, step(count)));
            shifts = shifts.into_iter().flat_map(row).collect();
        }
        Self {
            bins,
            cutoff,
            reach: bins.axes.map(|axis| distance * vec3::norm(axis.dual)),
            periods,
            shifts,
        }
    }

    /// Overwrites `runs` with the bins that a target reaches along an axis: the first and the end for each period, and its number.
    #[inline(always)]
    fn runs(&self, k: usize, center: Vec3, runs: &mut Vec<[usize; 3]>) {
        let (axis, most) = (&self.bins.axes[k], self.periods[k]);
        let (coordinate, bins) = (axis.coordinate(center), axis.bins as isize);
        // Shifted to be positive, so that the conversion rounds down.
        let bin = |x: f64| (x / axis.step + (most * bins) as f64) as isize;
        let (first, last) = (
            bin(coordinate - self.reach[k]),
            bin(coordinate + self.reach[k]),
        );
        runs.clear();
        for period in 0..=2 * most {
            let (first, end) = (first - period * bins, last + 1 - period * bins);
            let (first, end) = (first.max(0), end.min(bins));
            if first < end {
                runs.push([first, end, period].map(|number| number as usize));
            }
        }
    }

    /// Puts the sources within the cutoff of `center` first in `found`, each with its squared distance, and returns their number.
    #[inline(always)]
    fn find(
        &self,
        center: Vec3,
        runs: &[Vec<[usize; 3]>; 3],
        found: &mut Vec<(f64, Entry)>,
    ) -> usize {
        let (sources, axes) = (&*self.bins.sources, &self.bins.axes);
        let images = self.periods.map(|most| 2 * most as usize + 1);
        let (limit, mut count) = ((self.bins.side * shell_radius(self.cutoff)).powi(2), 0);
        let each = |k: usize| {
            let bins =
                |&[first, end, period]: &[usize; 3]| (first..end).map(move |bin| (bin, period));
            runs[k].iter().flat_map(bins)
        };
        for (plane, first_period) in each(0) {
            for (row, second_period) in each(1) {
                let starts = &sources.starts[(plane * axes[1].bins + row) * axes[2].bins..];
                for &[first, end, period] in &runs[2] {
                    let image = (first_period * images[1] + second_period) * images[2] + period;
                    let (first, end) = (starts[first], starts[end]);
                    let balls = &sources.balls[first as usize..end as usize];
                    if found.len() < count + balls.len() {
                        found.resize(count + balls.len(), Default::default());
                    }
                    let center = vec3::sub(center, self.shifts[image]);
                    for (source, ball) in (first..end).zip(balls) {
                        let offset = vec3::sub(center, ball.center);
                        let square = vec3::dot(offset, offset);
                        let image = image as u16;
                        found[count] = (
                            square,
                            Entry {
                                source,
                                image,
                                shell: 0,
                            },
                        );
                        count += usize::from(square < limit);
                    }
                }
            }
        }
        count
    }

    fn piece(&self, targets: std::ops::Range<usize>) -> Piece {
        let (sources, side) = (&*self.bins.sources, self.bins.side);
        let (mut piece, mut runs, mut found) =
            (Piece::default(), [0; 3].map(|_| Vec::new()), Vec::new());
        let (mut places, unit) = (vec![0; usize::from(self.cutoff) + 1], side.powi(-2));
        piece.starts.push(0);
        for target in &self.bins.targets.balls[targets] {
            (0..3).for_each(|k| self.runs(k, target.center, &mut runs[k]));
            let count = self.find(target.center, &runs, &mut found);
            let mut nearest = (side * shell_radius(*CUTOFFS.start())).powi(2);
            places.fill(0);
            for (square, entry) in &mut found[..count] {
                let radius = sources.balls[entry.source as usize].radius;
                // An offset that is lost in the rounding of a lattice vector counts as none.
                if *square < (radius * radius).min(1e-26 * side * side) {
                    entry.shell = CONCENTRIC;
                } else {
                    piece.has_covering |= *square < (1.0 + 1e-9) * radius * radius;
                    nearest = if *square < nearest { *square } else { nearest };
                    entry.shell = shell_of(*square * unit).min(self.cutoff);
                }
                places[usize::from(entry.shell)] += 1;
            }
            let mut end = piece.entries.len();
            for place in &mut places {
                (*place, end) = (end, end + *place);
            }
            piece.entries.resize(end, Entry::default());
            for &(_, entry) in &found[..count] {
                let place = &mut places[usize::from(entry.shell)];
                piece.entries[*place] = entry;
                *place += 1;
            }
            piece.starts.push(end);
            piece.nearest.push(nearest.sqrt());
        }
        piece.entries.shrink_to_fit();
        piece
    }
}
