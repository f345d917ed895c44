//! Sums the local expansions of one group of up to sixteen targets, one in each vector lane.
//!
//! Translations in single precision have sums of their own, which are moved to the sums in double
//! precision often enough that rounding errors do not build up.

use super::gather::scatter_rows;
use super::pairs;
use super::source::{Batch, Orders, Source, Targets, Units};
use super::translator::{Precision, Translator};
use crate::geometry::{Ball, Group, Salt};
use crate::harmonics::count;
use crate::simd::{Backend, LANES, Row, dispatch};
use std::cell::Cell;
use std::mem::discriminant;

/// After this many terms, the sums in single precision are moved to double precision, so that
/// rounding errors do not build up. A sum of 32 terms gathers about `√32 ≈ 6` rounding errors, and
/// one move costs little beside 32 translations.
const SINGLE_TERMS: usize = 32;

/// Sums in one precision. A row holds one coefficient in `f64`, and two in `f32`.
#[derive(Default)]
struct Sums {
    /// Coefficient after coefficient, with a lane for each target.
    rows: Vec<Row>,
    /// The sums from batches with one source–target pair in each lane, stored target after target.
    /// They are zero between groups.
    pairs: Vec<Row>,
    /// The number of coefficients in `rows` that may differ from zero.
    used: usize,
    /// The number of each target's coefficients in `pairs` that may differ from zero.
    paired: usize,
}

impl Sums {
    fn add<T: Precision>(
        &mut self,
        translator: &mut Translator,
        targets: Targets<'_>,
        batch: Batch<'_, T>,
    ) {
        let size = count(batch.orders.target.into());
        self.used = self.used.max(size);
        self.paired = self.paired.max(if batch.paired { size } else { 0 });
        translator.receive(targets, batch, [&mut self.rows, &mut self.pairs]);
    }

    /// Moves the sums in `pairs` to `rows`.
    fn collect_pairs<T: Precision>(&mut self, backend: Backend) {
        if self.paired > 0 {
            let size = std::mem::take(&mut self.paired);
            let (sums, rows) = (&mut self.pairs[..], &mut self.rows[..]);
            dispatch!(backend, |simd| pairs::collect(
                T::lanes(simd),
                sums,
                size,
                rows
            ));
        }
    }
}

/// The local expansions of up to sixteen targets while they are summed.
pub(crate) struct Receiver {
    translator: Translator,
    doubles: Sums,
    /// The sums in single precision, which are zero between groups.
    singles: Sums,
    /// The number of terms that have been summed in the rows of `singles`.
    terms: usize,
}

/// The highest degree whose memory a thread keeps between groups. The sums then take about 115 kB.
/// At higher degrees the translations dwarf the time of allocating it.
const KEPT_DEGREE: usize = 16;

impl Receiver {
    /// Lends `body` this thread's receiver, started with `degree`. A solve of a few spheres would
    /// otherwise spend a quarter of its time allocating receivers.
    pub(crate) fn lend(backend: Backend, salt: Salt, degree: usize, body: impl FnOnce(&mut Self)) {
        thread_local!(static SPARE: Cell<Option<Receiver>> = const { Cell::new(None) });
        let spare = SPARE
            .try_with(Cell::take)
            .ok()
            .flatten()
            .filter(|spare| discriminant(&spare.translator.backend) == discriminant(&backend));
        let mut receiver = spare.unwrap_or_else(|| Self::new(backend, salt));
        receiver.translator.salt = salt;
        receiver.start(degree);
        body(&mut receiver);
        if degree <= KEPT_DEGREE {
            _ = SPARE.try_with(|spare| spare.set(Some(receiver)));
        }
    }

    pub(crate) fn new(backend: Backend, salt: Salt) -> Self {
        Self {
            translator: Translator::new(backend, salt),
            doubles: Sums::default(),
            singles: Sums::default(),
            terms: 0,
        }
    }

    /// Starts from zero, with room for this degree.
    pub(crate) fn start(&mut self, degree: usize) {
        let padded = count(degree).next_multiple_of(LANES);
        self.doubles.rows.clear();
        self.doubles.rows.resize(count(degree), Row::ZERO);
        self.doubles.used = 0;
        self.doubles.pairs.resize(padded, Row::ZERO);
        self.singles.rows.resize(padded / 2, Row::ZERO);
        self.singles.pairs.resize(padded / 2, Row::ZERO);
    }

    /// Adds the local expansion of the targets' parent.
    pub(crate) fn inherit(&mut self, group: &Group, parent: Ball, local: &[f64]) {
        let Sums { rows, used, .. } = &mut self.doubles;
        if !local.is_empty() {
            self.translator.lower(parent, local, group, rows);
            // In an electrolyte, a local expansion also feeds the degrees above its own.
            *used = (*used).max(if self.translator.salt.is_some() {
                rows.len()
            } else {
                local.len().min(rows.len())
            });
        }
    }

    /// Translates `sources` in double precision, each to its lanes.
    pub(crate) fn add(&mut self, group: &Group, orders: Orders, sources: &[Source<'_, f64>]) {
        self.add_batch(
            group,
            Batch {
                sources,
                orders,
                monopole_from: 0,
                paired: false,
            },
        );
    }

    pub(crate) fn add_batch(&mut self, group: &Group, batch: Batch<'_, f64>) {
        if !batch.sources.is_empty() {
            let targets = Targets {
                group,
                units: &Units::PLAIN,
                salt: self.translator.salt,
            };
            self.doubles.add(&mut self.translator, targets, batch);
        }
    }

    /// Translates a batch in single precision. All batches of a group must have the same units.
    pub(crate) fn add_singles(&mut self, group: &Group, units: &Units, batch: Batch<'_, f32>) {
        let targets = Targets {
            group,
            units,
            salt: self.translator.salt,
        };
        if batch.paired {
            // Each target has few pairs, so their sums need not be moved to double precision on the
            // way.
            return self.singles.add(&mut self.translator, targets, batch);
        }
        for sources in batch.sources.chunks(SINGLE_TERMS) {
            self.singles
                .add(&mut self.translator, targets, Batch { sources, ..batch });
            self.terms += sources.len();
            if self.terms >= SINGLE_TERMS {
                self.widen(units);
            }
        }
    }

    /// Completes the sums by adding those from pairs and those in single precision.
    pub(crate) fn finish(&mut self, units: &Units) {
        self.singles.used = self.singles.used.max(self.singles.paired);
        self.singles.collect_pairs::<f32>(self.translator.backend);
        self.doubles.collect_pairs::<f64>(self.translator.backend);
        self.widen(units);
    }

    /// Moves the rows of single precision to those of double precision.
    fn widen(&mut self, units: &Units) {
        let used = std::mem::take(&mut self.singles.used);
        (self.terms, self.doubles.used) = (0, self.doubles.used.max(used));
        let singles: &mut [[f32; LANES]] = bytemuck::cast_slice_mut(&mut self.singles.rows);
        let doubles = &mut self.doubles.rows[..used];
        dispatch!(self.translator.backend, |simd| {
            let factor = Row::build(|i| 1.0 / (units.gain[i] * units.scale));
            for (double, single) in doubles.iter_mut().zip(singles.iter_mut()) {
                let single = std::mem::take(single);
                double.add_product(simd, &Row::build(|i| single[i].into()), &factor);
            }
        });
    }

    /// One lane's expansion, without the degrees that nothing reached.
    pub(crate) fn expansion(&self, lane: usize) -> Vec<f64> {
        self.doubles.rows[..self.doubles.used]
            .iter()
            .map(|row| row[lane])
            .collect()
    }

    /// Writes the first coefficients of each lane's expansion.
    pub(crate) fn write(&self, locals: &mut [&mut [f64]]) {
        scatter_rows(self.translator.backend, &self.doubles.rows, locals);
    }
}
