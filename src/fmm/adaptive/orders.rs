//! The lowest orders at which a translation keeps its error within a limit, sixteen at a time.

use super::profile::COUPLING;
use crate::fmm::kernel::Row;
use pulp::Simd;

/// Leaving out less than this share of a translation's square is lost in rounding.
const ROUNDING: f64 = 1e-32;

/// The orders that each lane needs.
pub(super) struct Needs {
    pub(super) source: Row,
    pub(super) target: Row,
    /// The square of the whole translation over the limit.
    pub(super) size: Row,
}

/// The two profiles of sixteen translations, each times its powers of radius over distance.
#[derive(Default)]
pub(super) struct Scales {
    source: Vec<Row>,
    target: Vec<Row>,
}

/// One side of a translation.
pub(super) struct Side<P> {
    /// The number of degrees in the profile.
    pub(super) width: usize,
    pub(super) profile: P,
    pub(super) squared_radius: Row,
}

impl Scales {
    /// The orders for which the terms left out, on each side, sum to at most `limit`.
    #[inline(always)]
    pub(super) fn needs<S: Simd>(
        &mut self,
        simd: S,
        source: Side<impl Fn(usize) -> Row>,
        target: Side<impl Fn(usize) -> Row>,
        squared_distance: &Row,
        limit: f64,
    ) -> Needs {
        let one = Row::splat(1.0);
        let closeness = Row::zip::<S>(
            [&one, squared_distance, &one],
            #[inline(always)]
            |[a, b, _]| simd.div_f64s(a, b),
        );
        let first = closeness.times(simd, &Row::splat(1.0 / limit));
        let source = scale(simd, &mut self.source, source, &closeness, first);
        let target = scale(simd, &mut self.target, target, &closeness, Row::splat(1.0));
        let mut limit = Row::splat(1.0);
        let (mut source_order, size) = order(simd, source, target, &limit);
        if Row::mask(|i| size[i] * ROUNDING > 1.0) != 0 {
            limit = Row::build(|i| (size[i] * ROUNDING).clamp(1.0, f64::MAX));
            source_order = order(simd, source, target, &limit).0;
        }
        Needs {
            source: source_order,
            target: order(simd, target, source, &limit).0,
            size,
        }
    }
}

#[inline(always)]
fn scale<'a, S: Simd>(
    simd: S,
    rows: &'a mut Vec<Row>,
    side: Side<impl Fn(usize) -> Row>,
    closeness: &Row,
    mut power: Row,
) -> &'a [Row] {
    if rows.len() < side.width {
        rows.resize(side.width, Row::ZERO);
    }
    let ratio = side.squared_radius.times(simd, closeness);
    for (l, row) in rows[..side.width].iter_mut().enumerate() {
        *row = (side.profile)(l).times(simd, &power);
        power = power.times(simd, &ratio);
    }
    &rows[..side.width]
}

/// The highest degree of `own` whose tail exceeds `limit`, and the sum of all terms.
#[inline(always)]
fn order<S: Simd>(simd: S, own: &[Row], other: &[Row], limit: &Row) -> (Row, Row) {
    let (mut tail, mut order) = (Row::ZERO, Row::ZERO);
    for (l, row) in own.iter().enumerate().rev() {
        let mut sum = Row::ZERO;
        for (other, &coupling) in other.iter().zip(&COUPLING[l..]) {
            sum.add_product(simd, other, &Row::splat(coupling));
        }
        tail.add_product(simd, row, &sum);
        if l > 0 {
            // Written so that a sum that overflowed to NaN counts as too large.
            order = Row::zip::<S>(
                [&tail, limit, &order],
                #[inline(always)]
                |[tail, limit, order]| {
                    let raised = simd.add_f64s(order, simd.splat_f64s(1.0));
                    simd.select_f64s(simd.less_than_or_equal_f64s(tail, limit), order, raised)
                },
            );
        }
    }
    (order, tail)
}
