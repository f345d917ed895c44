//! The upward pass, and its result as the translations read it: the multipoles of the spheres and
//! of the cells, in the tree's order and in both precisions.

use crate::fmm::Request;
use crate::fmm::kernel::narrow;
use crate::geometry::{Ball, Geometry};
use crate::harmonics::{count, odd_in_z};
use crate::parallel;
use crate::simd::{Backend, LANES};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// The floor of the strongest source's strength. The downward pass divides by that strength, and
/// the quotient must stay finite if all multipoles are zero.
const LEAST_STRENGTH: f64 = 1e-150;

/// The multipoles of one tree.
pub(crate) struct Multipoles<'a> {
    pub(crate) spheres: Expansions<'a>,
    pub(crate) cells: Expansions<'static>,
}

impl<'a> Multipoles<'a> {
    /// Runs the upward pass, which gives the cells multipoles of degree `order`.
    pub(super) fn new(
        backend: Backend,
        geometry: &Geometry,
        request: &Request<'a>,
        order: usize,
    ) -> Self {
        let tree = geometry.sources().tree();
        let sphere = |place: usize| {
            (
                tree.leaves[place / LANES].ball(place % LANES),
                request.source_layout.range(tree.order[place] as usize),
            )
        };
        let mut cells = Vec::new();
        // Each leaf is converted to single precision while the upward pass has it in the cache.
        let spheres = Expansions::filled(
            backend,
            request.multipoles.into(),
            tree.order.len(),
            &sphere,
            |fill| {
                cells = request.cell_multipoles(backend, geometry, order, fill);
            },
        );
        let cell = |cell: usize| {
            (
                tree.cells[cell].ball,
                cell * count(order)..(cell + 1) * count(order),
            )
        };
        Self {
            spheres,
            cells: Expansions::new(backend, cells.into(), tree.cells.len(), &cell),
        }
    }

    /// The multipoles of a pruned tree from another MPI process, whose cells stand for the spheres
    /// that it lacks.
    #[cfg(feature = "mpi")]
    pub(crate) fn pruned(mut spheres: Expansions<'a>, cells: Expansions<'static>) -> Self {
        spheres.strongest = spheres.strongest.max(cells.strongest);
        Self { spheres, cells }
    }

    /// The multipoles of the tree's mirror image in the plane `z = 0`.
    pub(super) fn mirrored(&self) -> Multipoles<'static> {
        Multipoles {
            spheres: self.spheres.mirrored(),
            cells: self.cells.mirrored(),
        }
    }

    /// The largest coefficient of any sphere, times its radius.
    pub(super) fn strongest(&self) -> f64 {
        self.spheres.strongest
    }
}

/// The ball, the size and the storage place of one expansion.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Entry {
    pub(crate) ball: Ball,
    /// The largest coefficient. The coefficients in single precision are divided by it.
    pub(crate) amplitude: f64,
    /// The offset of the coefficients in `Expansions::doubles`.
    double: usize,
    /// The offset of the coefficients in `Expansions::singles`.
    single: usize,
    /// The number of coefficients.
    len: usize,
}

/// Maps the index of an expansion to its ball and the range of its coefficients.
type Place<'a> = &'a (dyn Fn(usize) -> (Ball, Range<usize>) + Sync);

/// The expansions of all spheres or all cells of a tree, in both precisions.
pub(crate) struct Expansions<'a> {
    entries: Vec<Entry>,
    doubles: Cow<'a, [f64]>,
    singles: Vec<f32>,
    /// The largest product of an expansion's amplitude and its radius, but at least `LEAST_STRENGTH`.
    strongest: f64,
}

impl<'a> Expansions<'a> {
    /// Indexes the `count` expansions in `doubles`, and copies them to single precision.
    pub(crate) fn new(
        backend: Backend,
        doubles: Cow<'a, [f64]>,
        count: usize,
        place: Place<'_>,
    ) -> Self {
        Self::filled(backend, doubles, count, place, |fill| {
            parallel::for_each_chunk(&mut vec![(); count], LANES, 16, |group, _| fill(group));
        })
    }

    /// Like `new`, but the caller schedules the work: `drive` must call its argument once for each
    /// group of sixteen expansions.
    fn filled(
        backend: Backend,
        doubles: Cow<'a, [f64]>,
        count: usize,
        place: Place<'_>,
        drive: impl FnOnce(&(dyn Fn(usize) + Sync)),
    ) -> Self {
        let members = |group: usize| group * LANES..count.min((group + 1) * LANES);
        let sizes = parallel::map(count.div_ceil(LANES), 256, |group| {
            members(group)
                .map(|index| place(index).1.len())
                .sum::<usize>()
        });
        let mut offsets = vec![0];
        sizes
            .iter()
            .for_each(|size| offsets.push(offsets[offsets.len() - 1] + size));
        let mut entries = vec![Entry::default(); count];
        let mut singles = vec![0.0; offsets[sizes.len()]];
        let parts = entries
            .chunks_mut(LANES)
            .zip(parallel::parts(&offsets, &mut singles));
        let parts: Vec<_> = parts
            .map(|(entries, singles)| Mutex::new((entries, singles, 0.0_f64)))
            .collect();
        drive(&|group| {
            let (entries, singles, strongest) =
                &mut *parts[group].lock().unwrap_or_else(PoisonError::into_inner);
            let mut records: [&[f64]; LANES] = [&[]; LANES];
            let mut single = offsets[group];
            for ((entry, record), (ball, range)) in entries
                .iter_mut()
                .zip(&mut records)
                .zip(members(group).map(place))
            {
                *entry = Entry {
                    ball,
                    amplitude: 0.0,
                    double: range.start,
                    single,
                    len: range.len(),
                };
                (*record, single) = (&doubles[range], single + entry.len);
            }
            for (entry, &amplitude) in entries
                .iter_mut()
                .zip(narrow(backend, &records, singles).iter())
            {
                entry.amplitude = amplitude;
                *strongest = strongest.max(amplitude * entry.ball.radius);
            }
        });
        let strengths = parts
            .into_iter()
            .map(|part| part.into_inner().map_or(0.0, |part| part.2));
        let strongest = strengths.fold(LEAST_STRENGTH, f64::max);
        Self {
            entries,
            doubles,
            singles,
            strongest,
        }
    }

    fn mirrored(&self) -> Expansions<'static> {
        let mut entries = self.entries.clone();
        let mut doubles = self.doubles.to_vec();
        let mut singles = self.singles.clone();
        let odd = Vec::from_iter(odd_in_z(
            entries.iter().map(|entry| entry.len).max().unwrap_or(0),
        ));
        for entry in &mut entries {
            entry.ball.center[2] *= -1.0;
            for &k in odd.iter().take_while(|&&k| k < entry.len) {
                doubles[entry.double + k] *= -1.0;
                singles[entry.single + k] *= -1.0;
            }
        }
        Expansions {
            entries,
            doubles: doubles.into(),
            singles,
            strongest: self.strongest,
        }
    }

    #[inline(always)]
    pub(crate) fn entry(&self, index: usize) -> &Entry {
        &self.entries[index]
    }

    #[inline(always)]
    pub(crate) fn double(&self, index: usize) -> &[f64] {
        let entry = self.entry(index);
        &self.doubles[entry.double..][..entry.len]
    }

    /// The coefficients in single precision, divided by their amplitude.
    #[inline(always)]
    pub(crate) fn single(&self, index: usize) -> &[f32] {
        let entry = self.entry(index);
        &self.singles[entry.single..][..entry.len]
    }
}
