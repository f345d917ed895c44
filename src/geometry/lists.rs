//! Neighbour lists: for each target, the sources within a cutoff, sorted by distance into shells.
//!
//! Each *shell* of distances reaches about 4 % farther than the one before. A cutoff is the edge of
//! a shell, so the list for a shorter cutoff is a prefix of the list for a longer one. Sources are
//! found through the grid of *bins* in `bins.rs`, and shells are measured in edges of a bin.

use super::{Axis, Ball, Bins};
use crate::parallel;
use crate::simd::{Backend, LANES, Row, dispatch};
use crate::vec3::{self, Vec3};
use std::borrow::Cow;

/// The number of targets in a *piece*, whose lists are made and stored together.
pub(crate) const PIECE: usize = 256;

/// Targets that lie within this many consecutive bins along the last axis share their *candidates*,
/// the sources whose distance is tested. With more bins each target would test too many sources,
/// and with fewer the time would go into collecting them.
const SHARED_BINS: usize = 4;

/// The number of SIMD rows of candidates whose test results, one bit each, fill a `u64`.
const WORD: usize = u64::BITS as usize / LANES;

/// The shell of a source with the same centre as its target, which does not act on it.
pub(crate) const CONCENTRIC: u16 = 0;

/// The first shell of the sources that act on their target. It ends at a quarter of a bin's edge.
pub(crate) const INNERMOST: u16 = 1;

/// The shells that can be cutoffs. The first begins at half a bin's edge, and the last at 16 edges.
pub(crate) const CUTOFFS: std::ops::RangeInclusive<u16> = INNERMOST + 17..=INNERMOST + 97;

/// A shell's index is made of the exponent and the first three binary digits of the squared
/// distance. This is the number of the other bits of that `f64`.
const DROPPED_BITS: u32 = 49;
/// The bits that remain of `(1/4)²`, the squared distance at which the innermost shell ends.
const FIRST_BITS: u64 = (1.0_f64 / 16.0).to_bits() >> DROPPED_BITS;

/// The distance at which a shell after the innermost begins, in edges of a bin.
pub(crate) fn shell_radius(shell: u16) -> f64 {
    f64::from_bits((FIRST_BITS + u64::from(shell - INNERMOST - 1)) << DROPPED_BITS).sqrt()
}

/// The shell of a squared distance, which is given in squared edges of a bin.
#[inline(always)]
fn shell_of(square: f64) -> u16 {
    INNERMOST + ((square.to_bits() >> DROPPED_BITS) + 1).saturating_sub(FIRST_BITS) as u16
}

/// One neighbour of a target.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    /// The index among the sorted sources.
    pub(crate) source: u32,
    /// The index of the source's image in [`Search::shifts`].
    pub(crate) image: u16,
    pub(crate) shell: u16,
}

/// The lists of [`PIECE`] consecutive targets.
#[derive(Clone, Default)]
pub(crate) struct Piece {
    entries: Vec<Entry>,
    /// Where each target's list starts in `entries`, and where the last list ends.
    starts: Vec<usize>,
    /// For each target, the distance that `Lists::nearest` returns.
    nearest: Vec<f64>,
    /// As `Lists::has_covering`, for these targets.
    has_covering: bool,
}

impl Piece {
    /// The list of a target of this piece. `target` is its index among all sorted targets.
    #[inline(always)]
    pub(crate) fn of(&self, target: usize) -> &[Entry] {
        &self.entries[self.starts[target % PIECE]..self.starts[target % PIECE + 1]]
    }
}

/// The neighbours of all targets of some [`Bins`], in their sorted order.
pub(crate) struct Lists {
    /// The first shell that is left out.
    pub(crate) cutoff: u16,
    /// Whether a target's centre lies in or on a source that has another centre.
    pub(crate) has_covering: bool,
    pieces: Vec<Piece>,
}

impl Lists {
    /// Builds the lists, for a cutoff at which [`Self::fit`] holds.
    pub(crate) fn new(bins: &Bins, cutoff: u16) -> Self {
        let search = Search::new(bins, cutoff);
        let pieces = bins.targets.balls.len().div_ceil(PIECE);
        let pieces = parallel::map(pieces, 1, |piece| search.piece(piece));
        Self {
            cutoff,
            has_covering: pieces.iter().any(|piece| piece.has_covering),
            pieces,
        }
    }

    /// Whether an [`Entry`] can number the images within this cutoff.
    pub(crate) fn fit(bins: &Bins, cutoff: u16) -> bool {
        let distance = bins.side * shell_radius(cutoff);
        let images = |axis: &Axis| 2.0 * periods(axis, distance) + 1.0;
        bins.axes.iter().map(images).product::<f64>() <= f64::from(u16::MAX)
    }

    /// The search that gave these lists, or the one for a longer `cutoff`.
    pub(crate) fn search<'a>(&self, bins: &'a Bins, cutoff: u16) -> Search<'a> {
        Search::new(bins, cutoff.max(self.cutoff))
    }

    /// One piece of the lists of `search`. If its cutoff is longer than the stored one, the piece
    /// is computed anew.
    pub(crate) fn piece(&self, search: &Search<'_>, index: usize) -> Cow<'_, Piece> {
        match search.cutoff == self.cutoff {
            true => Cow::Borrowed(&self.pieces[index]),
            false => Cow::Owned(search.piece(index)),
        }
    }

    /// The distance of the nearest source that acts on a target, or the shortest cutoff if that is
    /// less.
    #[inline(always)]
    pub(crate) fn nearest(&self, target: usize) -> f64 {
        self.pieces[target / PIECE].nearest[target % PIECE]
    }
}

/// The number of periods to either side that a distance can reach along an axis.
fn periods(axis: &Axis, distance: f64) -> f64 {
    match axis.is_periodic {
        true => (distance * vec3::norm(axis.dual) / axis.extent).floor() + 1.0,
        false => 0.0,
    }
}

/// The sources that may be near a few targets, sixteen in each row.
#[derive(Default)]
struct Candidates {
    /// The coordinates of their images. The last rows are filled up with sites at infinity.
    centers: Vec<[Row; 3]>,
    entries: Vec<Entry>,
    /// The candidates' squared distances from one target.
    squares: Vec<Row>,
    /// The indices of the candidates within the cutoff of that target.
    hits: Vec<usize>,
}

/// The search for the sources within one cutoff.
pub(crate) struct Search<'a> {
    bins: &'a Bins,
    cutoff: u16,
    /// The cutoff distance in the coordinate of each axis.
    reach: [f64; 3],
    /// The number of periods to either side that the cutoff can reach along each axis.
    periods: [isize; 3],
    /// The lattice vectors that lead from sources to their images.
    pub(crate) shifts: Vec<Vec3>,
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

    /// The bins that these targets reach along axis `k`. Each item is a run of bins within one
    /// period: its first bin, its end, and the index of the period.
    fn runs(&self, k: usize, targets: &[Ball]) -> impl Iterator<Item = [usize; 3]> + Clone + use<> {
        let (axis, most) = (&self.bins.axes[k], self.periods[k]);
        let coordinates = targets.iter().map(|ball| axis.coordinate(ball.center));
        let (low, high) = coordinates.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| {
            (low.min(x), high.max(x))
        });
        // Shifted to be positive, so that the conversion rounds down.
        let bins = axis.bins as isize;
        let bin = |x: f64| (x / axis.step + (most * bins) as f64) as isize;
        let (first, last) = (bin(low - self.reach[k]), bin(high + self.reach[k]));
        let run = move |period: isize| {
            let first = (first - period * bins).max(0);
            let end = (last + 1 - period * bins).min(bins);
            (first < end).then(|| [first, end, period].map(|number| number as usize))
        };
        (0..=2 * most).filter_map(run)
    }

    /// Overwrites the `candidates` with the sources in all bins that some targets reach.
    fn collect(&self, targets: &[Ball], candidates: &mut Candidates) {
        let (sources, axes) = (&*self.bins.sources, &self.bins.axes);
        let images = self.periods.map(|most| 2 * most as usize + 1);
        let each = |k: usize| {
            let bins =
                |[first, end, period]: [usize; 3]| (first..end).map(move |bin| (bin, period));
            self.runs(k, targets).flat_map(bins)
        };
        let (rows, runs) = (each(1), Vec::from_iter(self.runs(2, targets)));
        let Candidates {
            centers, entries, ..
        } = candidates;
        let far = [Row::splat(f64::INFINITY); 3];
        centers.clear();
        entries.clear();
        for (plane, first_period) in each(0) {
            for (row, second_period) in rows.clone() {
                let starts = &sources.starts[(plane * axes[1].bins + row) * axes[2].bins..];
                for &[first, end, period] in &runs {
                    let image = (first_period * images[1] + second_period) * images[2] + period;
                    let (shift, run) = (self.shifts[image], starts[first]..starts[end]);
                    let (image, place) = (image as u16, entries.len());
                    entries.extend(run.clone().map(|source| Entry {
                        source,
                        image,
                        shell: 0,
                    }));
                    centers.resize(entries.len().div_ceil(WORD * LANES) * WORD, far);
                    for (place, ball) in
                        (place..).zip(&sources.balls[run.start as usize..run.end as usize])
                    {
                        let own = &mut centers[place / LANES];
                        (0..3).for_each(|k| own[k][place % LANES] = ball.center[k] + shift[k]);
                    }
                }
            }
        }
    }

    /// The lists of the targets in piece `index`.
    fn piece(&self, index: usize) -> Piece {
        let (targets, axes) = (&self.bins.targets.balls[index * PIECE..], &self.bins.axes);
        let (mut rest, mut piece) = (&targets[..targets.len().min(PIECE)], Piece::default());
        let mut candidates = Candidates::default();
        let mut places = vec![0; usize::from(self.cutoff) + 1];
        let expected = self
            .bins
            .neighbours_within(self.bins.side * shell_radius(self.cutoff));
        piece.entries.reserve(rest.len() * (expected as usize + 2));
        piece.starts.push(0);
        let backend = Backend::best();
        let cell =
            |ball: &Ball| [0, 1, 2].map(|k| axes[k].bin(ball.center) / [1, 1, SHARED_BINS][k]);
        while let Some(first) = rest.first().map(cell) {
            let group;
            (group, rest) =
                rest.split_at(rest.iter().take_while(|ball| cell(ball) == first).count());
            self.collect(group, &mut candidates);
            for target in group {
                let limit = (self.bins.side * shell_radius(self.cutoff)).powi(2);
                dispatch!(backend, |_| candidates.test(target.center, limit));
                self.append(&mut candidates, &mut places, &mut piece);
            }
        }
        piece.entries.shrink_to_fit();
        piece
    }

    /// Appends the list of one target to `piece`. The `candidates` within the cutoff are ordered by
    /// shell with a counting sort, for which `places` is the scratch space.
    fn append(&self, candidates: &mut Candidates, places: &mut [usize], piece: &mut Piece) {
        let (sources, side) = (&*self.bins.sources, self.bins.side);
        let (squares, unit): (&[f64], _) =
            (bytemuck::cast_slice(&candidates.squares), side.powi(-2));
        let shortest = (side * shell_radius(*CUTOFFS.start())).powi(2);
        let (mut nearest, close) = (shortest, shortest.max(2.0 * sources.largest.powi(2)));
        places.fill(0);
        for &hit in &candidates.hits {
            let (square, entry) = (squares[hit], &mut candidates.entries[hit]);
            entry.shell = shell_of(square * unit).min(self.cutoff);
            if square < close {
                let radius = sources.balls[entry.source as usize].radius;
                // An offset that is lost in the rounding of a lattice vector counts as none.
                if square < (radius * radius).min(1e-26 * side * side) {
                    entry.shell = CONCENTRIC;
                } else {
                    piece.has_covering |= square < (1.0 + 1e-9) * radius * radius;
                    nearest = nearest.min(square);
                }
            }
            places[usize::from(entry.shell)] += 1;
        }
        let mut end = piece.entries.len();
        for place in &mut *places {
            (*place, end) = (end, end + *place);
        }
        piece.entries.resize(end, Entry::default());
        for entry in candidates.hits.iter().map(|&hit| candidates.entries[hit]) {
            let place = &mut places[usize::from(entry.shell)];
            piece.entries[*place] = entry;
            *place += 1;
        }
        piece.starts.push(end);
        piece.nearest.push(nearest.sqrt());
    }
}

impl Candidates {
    /// Sets `squares` to the candidates' squared distances from `center`, and `hits` to the
    /// candidates whose square is below `limit`.
    #[inline(always)]
    fn test(&mut self, center: Vec3, limit: f64) {
        self.squares.resize(self.centers.len(), Row::ZERO);
        self.hits.clear();
        let words = self
            .centers
            .as_chunks::<WORD>()
            .0
            .iter()
            .zip(self.squares.as_chunks_mut::<WORD>().0);
        for (word, (centers, squares)) in words.enumerate() {
            let mut hits = 0_u64;
            for (row, ([x, y, z], squares)) in centers.iter().zip(squares).enumerate() {
                *squares = Row::build(|i| {
                    let offset = vec3::sub(center, [x[i], y[i], z[i]]);
                    vec3::dot(offset, offset)
                });
                hits |= u64::from(Row::mask(|i| squares[i] < limit)) << (row * LANES);
            }
            while hits != 0 {
                self.hits
                    .push(word * WORD * LANES + hits.trailing_zeros() as usize);
                hits &= hits - 1;
            }
        }
    }
}
