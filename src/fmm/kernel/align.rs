//! Rotations without a shift, for up to sixteen expansions at once, one in each vector lane.
//!
//! Each expansion is rotated into the frame in which its own axis is z, or back from that frame.

use super::frame::Direction;
use super::lanes::{Double, Lanes};
use super::tables::Scaling;
use super::work::Work;
use crate::harmonics::degree_of;
use crate::simd::{Backend, LANES, Row, dispatch};
use crate::vec3::Vec3;

/// The direction of a rotation. In the frame of an axis `(x, y, z)`, that axis is the z axis, and
/// the x axis points along `(y, −x, 0)`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    ToAxis,
    Back,
}

/// Runs rotations, and owns their scratch memory.
pub(crate) struct Aligner {
    backend: Backend,
    scratch: Vec<Row>,
}

impl Aligner {
    pub(crate) fn new(backend: Backend) -> Self {
        Self {
            backend,
            scratch: Vec::new(),
        }
    }

    /// Rotates the expansion in each lane of `rows`, in place. In the frames of the axes, only the
    /// orders `|m| ≤ order` are computed or read.
    pub(crate) fn rotate(&mut self, axes: &[Vec3], (way, order): (Way, usize), rows: &mut [Row]) {
        let scratch = &mut self.scratch;
        dispatch!(self.backend, |simd| rotate(
            Double(simd),
            scratch,
            axes,
            (way, order),
            rows
        ));
    }
}

#[inline(always)]
fn rotate<N: Lanes<Real = f64>>(
    n: N,
    scratch: &mut Vec<Row>,
    axes: &[Vec3],
    (way, order): (Way, usize),
    rows: &mut [Row],
) {
    let (degree, stride) = (degree_of(rows.len()), LANES / N::WIDTH);
    let rows: &mut [N::Vector] = bytemuck::cast_slice_mut(rows);
    for (vector, axes) in axes.chunks(N::WIDTH).enumerate() {
        let component = |k: usize| n.build(|i| axes.get(i).map_or(0.0, |axis| axis[k]));
        let mut alignment = Alignment::new(
            n,
            scratch,
            [component(0), component(1), component(2)],
            [degree, order],
        );
        let (rows, (given, aligned)) = (&mut rows[vector..], alignment.expansions());
        let own = if way == Way::Back { aligned } else { given };
        for (entry, row) in own.iter_mut().zip(rows.iter_mut().step_by(stride)) {
            *entry = std::mem::replace(row, n.constant(0.0));
        }
        if way == Way::Back {
            alignment.add_turned_back(n, rows);
            continue;
        }
        alignment.turn_to_axes(n);
        for (entry, row) in alignment
            .expansions()
            .0
            .iter()
            .zip(rows.iter_mut().step_by(stride))
        {
            *row = *entry;
        }
    }
}

/// One axis in each lane of a vector, with room for an expansion that goes into its frame and for
/// one that comes back.
pub(crate) struct Alignment<'a, V>(Work<'a, V>);

impl<'a, V: bytemuck::Pod> Alignment<'a, V> {
    /// Prepares rotations of expansions of this `degree`. In the frame, the expansion that goes in
    /// is valid only for `|m| ≤ order`, and the one that comes back must vanish at higher orders.
    #[inline(always)]
    pub(crate) fn new<N: Lanes<Vector = V>>(
        n: N,
        scratch: &'a mut Vec<Row>,
        axes: [V; 3],
        [degree, order]: [usize; 2],
    ) -> Self {
        let (mut work, _) = Work::new(scratch, (degree, degree), 1, true);
        work.axial_order = order;
        Direction::new(n, axes).unfold(n, [n.constant(1.0); 3], n.constant(0.0), work.frames);
        Self(work)
    }

    /// The expansion that goes into the frame, and the one that comes back.
    #[inline(always)]
    pub(crate) fn expansions(&mut self) -> (&mut [V], &mut [V]) {
        (self.0.rotated, self.0.shifted)
    }

    /// Rotates the first of the two expansions into the frame, in place.
    #[inline(always)]
    pub(crate) fn turn_to_axes<N: Lanes<Vector = V>>(&mut self, n: N) {
        self.0.rotate(n, &[None], Scaling::None);
    }

    /// Adds the second expansion, turned back, to the first vector of each of `rows`.
    #[inline(always)]
    pub(crate) fn add_turned_back<N: Lanes<Vector = V>>(&mut self, n: N, rows: &mut [V]) {
        self.0.deliver(n, 1, None, Scaling::None, rows);
    }
}
