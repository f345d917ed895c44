//! The entry points of the FMM's translations: multipole to local, child to parent, and parent to
//! child. Each runs its generic kernel on the instruction set that was chosen at run time.

use super::lanes::{Double, Lanes, Processor, Single};
use super::pairs;
use super::receive::receive;
use super::recentre::{Moved, recentre};
use super::source::{Batch, Targets};
use crate::geometry::{Ball, Group, Salt};
use crate::simd::{Backend, Row, dispatch};

/// Runs translations, and owns their scratch memory.
pub(crate) struct Translator {
    pub(super) backend: Backend,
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
            let scratch = [&mut self.scratch, &mut self.results];
            dispatch!(self.backend, |simd| pairs::receive(
                T::lanes(simd),
                scratch,
                targets,
                batch,
                sums
            ));
        } else {
            let scratch = &mut self.scratch;
            dispatch!(self.backend, |simd| receive(
                T::lanes(simd),
                scratch,
                targets,
                batch,
                rows
            ));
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

/// Leads from a type of number to its vector arithmetic on each instruction set.
pub(super) trait Precision: Copy {
    type Lanes<S: Processor>: Lanes<Real = Self>;

    fn lanes<S: Processor>(simd: S) -> Self::Lanes<S>;
}

impl Precision for f32 {
    type Lanes<S: Processor> = Single<S>;

    #[inline(always)]
    fn lanes<S: Processor>(simd: S) -> Single<S> {
        Single(simd)
    }
}

impl Precision for f64 {
    type Lanes<S: Processor> = Double<S>;

    #[inline(always)]
    fn lanes<S: Processor>(simd: S) -> Double<S> {
        Double(simd)
    }
}
