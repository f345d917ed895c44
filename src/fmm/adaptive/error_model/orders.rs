//! The lowest orders at which a translation keeps its error within a limit, sixteen at a time.
//!
//! The *orders* are the highest degrees kept on the source and on the target. `profile.rs` gives
//! the squared error of omitting one term. Here those errors are summed from the highest degree
//! down, on each side, until they exceed the limit. Each lane (element) of a vector holds one
//! translation.

use super::profile::COUPLING;
use crate::fmm::kernel::radial::{STEPS, exponential};
use crate::geometry::salt::{SCALE_LIMIT, Salt};
use crate::simd::{Mask, Row, enable};
use pulp::Simd;

/// Leaving out less than this share of a translation's square is lost in rounding: it is the square
/// of the 1e-16 of double precision.
const ROUNDING: f64 = 1e-32;

/// A term of degrees `ℓ` and `n` has `ℓ + n` powers of a rounded distance. The square of its
/// rounding error is taken to be `1 + GROWTH (ℓ(ℓ + 1) + n(n + 1)) / 2` times that of a low one.
/// Without this allowance, the forces in a lattice of touching spheres of degree 12 missed a
/// tolerance of 1e-8 by a factor of up to 2.6.
const GROWTH: f64 = 1.0 / 3.0;

/// The orders that a translation needs, and the sizes that decide its precision. With [`Row`]s as
/// fields, it describes sixteen translations.
#[derive(Clone, Copy)]
pub(crate) struct Need<T = f64> {
    /// The highest degree to keep on the source.
    pub(crate) source: T,
    /// The highest degree to keep on the target.
    pub(crate) target: T,
    /// The square of the whole translation over the limit, each term weighted by its rounding.
    pub(crate) size: T,
    /// `size` without the source's monopole.
    pub(crate) rest: T,
    /// `size` without the terms from the monopole to the target's degrees 0 and 1.
    pub(crate) high: T,
}

impl Need<Row> {
    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> Need {
        Need {
            source: self.source[lane],
            target: self.target[lane],
            size: self.size[lane],
            rest: self.rest[lane],
            high: self.high[lane],
        }
    }

    /// The greatest need among `lanes`, which is enough for all of them.
    #[inline(always)]
    pub(crate) fn greatest(&self, lanes: Mask) -> Need {
        Need {
            source: self.source.greatest(lanes),
            target: self.target.greatest(lanes),
            size: self.size.greatest(lanes),
            rest: self.rest.greatest(lanes),
            high: self.high.greatest(lanes),
        }
    }
}

/// Scratch memory for sixteen translations, a row for each degree.
#[derive(Default)]
pub(crate) struct OrderEstimator {
    source: Vec<Row>,
    target: Vec<Row>,
    sums: Vec<Row>,
    /// In an electrolyte, the values that replace `COUPLING`, for each sum of two degrees.
    couplings: Vec<Row>,
}

/// One side of a translation.
pub(crate) struct Side<'a> {
    pub(crate) profile: Profile<'a>,
    pub(crate) radius: Row,
}

/// The strength of a source, or the sensitivity of a target, at each degree.
#[derive(Clone, Copy)]
pub(crate) enum Profile<'a> {
    /// Each lane has its own.
    Each(&'a [Row]),
    /// All lanes have these numbers.
    Shared(&'a [f64]),
    /// All lanes have the profile in this one lane of the rows.
    Lane(&'a [Row], usize),
}

impl Profile<'_> {
    #[inline(always)]
    fn len(self) -> usize {
        match self {
            Self::Each(rows) | Self::Lane(rows, _) => rows.len(),
            Self::Shared(values) => values.len(),
        }
    }

    #[inline(always)]
    fn at(self, degree: usize) -> Row {
        match self {
            Self::Each(rows) => rows[degree],
            Self::Shared(values) => Row::splat(values[degree]),
            Self::Lane(rows, lane) => Row::splat(rows[degree][lane]),
        }
    }
}

/// The squared distances of sixteen translations, and the electrolyte that screens them.
#[derive(Clone, Copy)]
pub(crate) struct Separation<'a> {
    pub(crate) squares: &'a Row,
    pub(crate) salt: Salt,
}

impl OrderEstimator {
    /// The orders for which the omitted terms on each side sum to at most `limit`. This function is
    /// slow to compile, so it is not inlined.
    #[inline(never)]
    pub(crate) fn needs<S: Simd>(
        &mut self,
        simd: S,
        source: Side<'_>,
        target: Side<'_>,
        separation: Separation<'_>,
        limit: f64,
    ) -> Need<Row> {
        enable(
            simd,
            #[inline(always)]
            || self.estimate(simd, source, target, separation, limit),
        )
    }

    #[inline(always)]
    fn estimate<S: Simd>(
        &mut self,
        simd: S,
        source: Side<'_>,
        target: Side<'_>,
        Separation { squares, salt }: Separation<'_>,
        limit: f64,
    ) -> Need<Row> {
        let one = Row::splat(1.0);
        let mut closeness = Row::zip::<S>(
            [&one, squares, &one],
            #[inline(always)]
            |[a, b, _]| simd.div_f64s(a, b),
        );
        let first = closeness.times(simd, &Row::splat(1.0 / limit));
        let (mut source, mut target) = (source, target);
        if salt.is_some() {
            self.couplings
                .resize(source.profile.len() + target.profile.len() + 1, Row::ZERO);
            let radii = source.radius.plus(simd, &target.radius);
            screen(
                simd,
                Separation { squares, salt },
                &radii,
                &mut self.couplings,
            );
            let least = (salt.0 / SCALE_LIMIT).powi(2);
            closeness = Row::build(|i| {
                if closeness[i] > least {
                    closeness[i]
                } else {
                    least
                }
            });
            for radius in [&mut source.radius, &mut target.radius] {
                *radius = Row::build(|i| salt.scale(radius[i]));
            }
        }
        let source = scale(simd, &mut self.source, source, &closeness, first);
        let target = scale(simd, &mut self.target, target, &closeness, Row::splat(1.0));
        let field = target.get(1).unwrap_or(&Row::ZERO);
        let couplings = if salt.is_some() {
            [self.couplings[0], self.couplings[1]]
        } else {
            [one, Row::splat(COUPLING[1])]
        };
        let lowest = Row::build(|i| {
            source[0][i]
                * (couplings[0][i] * target[0][i] + couplings[1][i] * field[i] * (1.0 + GROWTH))
        });
        self.sums.clear();
        self.sums.resize(target.len(), Row::ZERO);
        if salt.is_some() {
            couple(
                simd,
                [source, target, &mut self.sums],
                &self.couplings,
                #[inline(always)]
                |&row| row,
            );
        } else {
            couple(
                simd,
                [source, target, &mut self.sums],
                &COUPLING,
                #[inline(always)]
                |&value| Row::splat(value),
            );
        }

        let mut limit = one;
        let mut from = Tails::new(simd, source, &limit);
        let size = Row::build(|i| from.sum[i] + source[0][i]);
        if Row::mask(|i| size[i] * ROUNDING > 1.0) != 0 {
            limit = Row::build(|i| (size[i] * ROUNDING).clamp(1.0, f64::MAX));
            from = Tails::new(simd, source, &limit);
        }
        let to = Tails::new(simd, target, &limit);
        // Without the monopole the target degrees rise too, by about as much as the source degrees.
        let share = Row::build(|i| from.sum[i] / (size[i] + f64::MIN_POSITIVE));
        let rounded = Row::build(|i| size[i] + GROWTH * (from.moment[i] + to.moment[i]));
        Need {
            source: from.order,
            target: to.order,
            size: rounded,
            high: Row::build(|i| rounded[i] - lowest[i]),
            rest: Row::build(|i| {
                from.sum[i] + GROWTH * (2.0 * from.moment[i] + share[i] * to.moment[i])
            }),
        }
    }
}

/// A side's profile at each degree `ℓ`, times `power · (radius² · closeness)^ℓ`. `closeness` is the
/// inverse square of the distance.
#[inline(always)]
fn scale<'a, S: Simd>(
    simd: S,
    rows: &'a mut Vec<Row>,
    side: Side<'_>,
    closeness: &Row,
    mut power: Row,
) -> &'a mut [Row] {
    if rows.len() < side.profile.len() {
        rows.resize(side.profile.len(), Row::ZERO);
    }
    let ratio = side.radius.times(simd, &side.radius).times(simd, closeness);
    for (l, row) in rows[..side.profile.len()].iter_mut().enumerate() {
        *row = side.profile.at(l).times(simd, &power);
        power = power.times(simd, &ratio);
    }
    &mut rows[..side.profile.len()]
}

/// Overwrites `couplings` with their values in an electrolyte: [`COUPLING`] times the square of the
/// kernel's radial function.
///
/// In thin double layers, the radial functions of lower degree in a term are as large as that one,
/// and the degrees add in phase. Compared with direct sums, this raises the squared error by a
/// factor of up to 5, which is reached at eight Debye lengths.
#[inline(always)]
fn screen<S: Simd>(
    simd: S,
    Separation { squares, salt }: Separation<'_>,
    radii: &Row,
    couplings: &mut [Row],
) {
    let least = |a: f64, b: f64| if a < b { a } else { b };
    let whole = Row::build(|i| salt.0 * squares[i].sqrt());
    let x = Row::build(|i| least(whole[i], SCALE_LIMIT));
    let share = Row::build(|i| least(SCALE_LIMIT / whole[i], 1.0));
    let decay = exponential(&Row::build(|i| salt.0 * radii[i] - whole[i]));
    let first = Row::build(|i| decay[i] * (1.0 + 0.5 * least(x[i], 8.0)).sqrt());
    let mut terms = [first, first.times(simd, &share.plus(simd, &x))];
    let square = x.times(simd, &x);
    for ((coupling, &plain), &step) in couplings.iter_mut().zip(&COUPLING).zip(&STEPS[1..]) {
        *coupling = terms[0]
            .times(simd, &Row::splat(plain))
            .times(simd, &terms[0]);
        let mut next = terms[1].times(simd, &share);
        next.add_product(simd, &square.times(simd, &Row::splat(step)), &terms[0]);
        terms = [terms[1], next];
    }
}

/// Replaces each degree of both sides by the sum of its terms with all degrees of the other.
/// `sums` is as long as `target`, and zero.
#[inline(always)]
fn couple<S: Simd, T>(
    simd: S,
    [source, target, sums]: [&mut [Row]; 3],
    couplings: &[T],
    widen: impl Fn(&T) -> Row,
) {
    // Two degrees at a time, so that four chains of additions overlap.
    for (pair, rows) in source.chunks_mut(2).enumerate() {
        let lower = rows[0];
        let upper = rows.get(1).copied().unwrap_or(Row::ZERO);
        let mut lower_sum = Row::ZERO;
        let mut upper_sum = Row::ZERO;
        for ((row, sum), coupling) in target
            .iter()
            .zip(&mut *sums)
            .zip(couplings[2 * pair..].windows(2))
        {
            let first = widen(&coupling[0]);
            let second = widen(&coupling[1]);
            lower_sum.add_product(simd, row, &first);
            upper_sum.add_product(simd, row, &second);
            let mut both = *sum;
            both.add_product(simd, &lower, &first);
            both.add_product(simd, &upper, &second);
            *sum = both;
        }
        rows[0] = lower.times(simd, &lower_sum);
        if let Some(row) = rows.get_mut(1) {
            *row = upper.times(simd, &upper_sum);
        }
    }
    for (row, sum) in target.iter_mut().zip(sums) {
        *row = row.times(simd, sum);
    }
}

/// Sums over the terms of one side, from degree 1 on. The *tail* of a degree is the sum of the
/// terms of that degree and all higher ones.
struct Tails {
    /// The highest degree whose tail exceeds the limit.
    order: Row,
    /// The tail of degree 1.
    sum: Row,
    /// The sum with the weights `ℓ(ℓ + 1) / 2`.
    moment: Row,
}

impl Tails {
    #[inline(always)]
    fn new<S: Simd>(simd: S, terms: &[Row], limit: &Row) -> Self {
        let [mut order, mut sum, mut linear, mut moment] = [Row::ZERO; 4];
        for term in terms[1..].iter().rev() {
            sum = sum.plus(simd, term);
            linear = linear.plus(simd, &sum);
            moment = moment.plus(simd, &linear);
            // Written so that a sum that overflowed to NaN counts as too large.
            order = Row::zip::<S>(
                [&sum, limit, &order],
                #[inline(always)]
                |[tail, limit, order]| {
                    let raised = simd.add_f64s(order, simd.splat_f64s(1.0));
                    simd.select_f64s(simd.less_than_or_equal_f64s(tail, limit), order, raised)
                },
            );
        }
        Self { order, sum, moment }
    }
}
