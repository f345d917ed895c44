//! The entry points of the FMM's translations: multipole to local, child to parent, and parent to
//! child. Each runs its generic kernel on the instruction set that was chosen at run time.

use super::lanes::{Double, Single};
use super::pairs;
use super::receive::receive;
use super::recentre::{Moved, recentre};
use super::source::{Batch, Targets};
use crate::geometry::{Ball, Group, Salt};
use crate::simd::{Backend, Row, dispatch};

/// Runs translations, and owns their scratch memory.
pub(crate) struct Translator {
    backend: Backend,
    pub(super) salt: Salt,
    scratch: Vec<Row>,
    results: Vec<Row>,
}

impl Translator {
    pub(crate) fn new(backend: Backend, salt: Salt) -> Self {
        Self {
            backend,
            salt,
            scratch: Vec::new(),
            results: Vec::new(),
        }
    }

    /// Adds the local expansions of a batch to `rows`, or to `sums` if the batch is `paired`.
    pub(super) fn receive<T: Precision>(
        &mut self,
        targets: Targets<'_>,
        batch: Batch<'_, T>,
        [rows, sums]: [&mut [Row]; 2],
    ) {
        if batch.paired {
            T::receive_pairs(self, targets, batch, sums);
        } else {
            T::receive(self, targets, batch, rows);
        }
    }

    /// Adds to `rows` each lane's multipole in `expansions`, moved from its child to its parent.
    pub(crate) fn raise(
        &mut self,
        children: &Group,
        parents: &Group,
        expansions: &[Row],
        rows: &mut [Row],
    ) {
        self.recentre(children, parents, Moved::Multipoles(expansions), rows);
    }

    /// Adds to `rows` the local expansion `local` of `parent`, moved to each child.
    pub(crate) fn lower(
        &mut self,
        parent: Ball,
        local: &[f64],
        children: &Group,
        rows: &mut [Row],
    ) {
        self.recentre(
            children,
            &Group::new(1, |_| parent),
            Moved::Local(local),
            rows,
        );
    }

    fn recentre(&mut self, children: &Group, parents: &Group, moved: Moved<'_>, rows: &mut [Row]) {
        let (scratch, ends) = (&mut self.scratch, (children, parents, self.salt));
        dispatch!(self.backend, |simd| recentre(
            Double(simd),
            scratch,
            ends,
            moved,
            rows
        ));
    }
}

/// A precision, and the kernels that run in it. In `f32` each row holds two coefficients.
pub(super) trait Precision: Copy {
    fn receive(
        translator: &mut Translator,
        targets: Targets<'_>,
        batch: Batch<'_, Self>,
        rows: &mut [Row],
    );

    fn receive_pairs(
        translator: &mut Translator,
        targets: Targets<'_>,
        batch: Batch<'_, Self>,
        sums: &mut [Row],
    );

    /// Moves the first `size` coefficients from the `sums` of pairs to `rows`.
    fn collect_pairs(backend: Backend, sums: &mut [Row], size: usize, rows: &mut [Row]);
}

macro_rules! precision {
    ($real:ty, $lanes:ident) => {
        impl Precision for $real {
            fn receive(
                own: &mut Translator,
                targets: Targets<'_>,
                batch: Batch<'_, Self>,
                rows: &mut [Row],
            ) {
                let scratch = &mut own.scratch;
                dispatch!(own.backend, |simd| receive(
                    $lanes(simd),
                    scratch,
                    targets,
                    batch,
                    rows
                ));
            }

            fn receive_pairs(
                own: &mut Translator,
                targets: Targets<'_>,
                batch: Batch<'_, Self>,
                sums: &mut [Row],
            ) {
                let scratch = [&mut own.scratch, &mut own.results];
                dispatch!(own.backend, |simd| pairs::receive(
                    $lanes(simd),
                    scratch,
                    targets,
                    batch,
                    sums
                ));
            }

            fn collect_pairs(backend: Backend, sums: &mut [Row], size: usize, rows: &mut [Row]) {
                dispatch!(backend, |simd| pairs::collect(
                    $lanes(simd),
                    sums,
                    size,
                    rows
                ));
            }
        }
    };
}

precision!(f32, Single);
precision!(f64, Double);
