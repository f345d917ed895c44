//! Splits the targets of a near source between one broadcast and pairs of their own.
//!
//! A *broadcast* translates one source to all lanes (the targets in one vector) at the highest
//! orders that any of them needs. The few nearest targets need far higher orders than the rest. It
//! is cheaper to translate to those as *pairs*, where each lane holds its own source and target.
//! The *orders* are the highest degrees kept on the source and on the target.
//!
//! Costs are counted in vector operations of single precision.

use super::block::{Choice, DOUBLE, SINGLE_REST};
use super::list::{Interaction, ListBuilder};
use crate::simd::{LANES, Mask, Row, lanes_of};
use pulp::Simd;

/// The measured cost of estimating one source's orders for each target and of listing its pairs.
const SPLITTING: f64 = 1200.0;

/// The share of the difference between a broadcast at the nearest target's orders and one at a
/// typical target's that splitting is expected to save. It is below 1 because the pairs have a cost
/// too. Like all costs here, it affects the time and not the accuracy.
const SAVED_SHARE: f64 = 0.7;

/// The cost of a translation: four turns and swaps of axes, the shift, and the geometry.
#[inline(always)]
pub(super) fn cost(choice: Choice) -> f64 {
    let Choice {
        source,
        target,
        precision,
    } = choice;
    let rotation = |p: f64| p * (14.0 + p * (7.0 + p * (2.0 / 3.0)));
    let lower = if source < target { source } else { target };
    let cost = if source + target <= 2.0 {
        35.0
    } else if source == 0.0 {
        30.0 + 6.0 * target * target
    } else {
        60.0 + rotation(source) + rotation(target) + source * target * (1.0 + 0.7 * lower)
    };
    if precision == DOUBLE {
        2.0 * cost
    } else {
        cost
    }
}

/// The cost of one pair in a full vector of pairs. It includes the rotations in every case, five
/// operations to transpose each coefficient, and the gathering of the pair's geometry.
#[inline(always)]
fn pair_cost(choice: Choice) -> f64 {
    let moved = (choice.source + 1.0).powi(2) + (choice.target + 1.0).powi(2);
    (cost(choice) + 5.0 * moved + 450.0) * (1.0 / LANES as f64)
}

/// Whether splitting a source can pay in a list that is used `uses` times. A broadcast costs
/// `nearest` at the orders of the nearest target, and `typical` at those of a typical one.
#[inline(always)]
pub(super) fn may_pay(nearest: f64, typical: f64, uses: f64) -> bool {
    SAVED_SHARE * (nearest - typical) * uses > SPLITTING
}

/// Adds a source to `list` as the cheapest mix of one broadcast and pairs. `choices` holds what
/// each lane of `interaction` needs.
#[inline(always)]
pub(super) fn enter<S: Simd>(
    simd: S,
    list: &mut ListBuilder,
    choices: &Choice<Row>,
    interaction: Interaction,
) {
    let lanes = interaction.lanes;
    // At such short distances, some lane needs the monopole's higher target degrees in double
    // precision anyway, so `SingleHigh` becomes `SingleRest`.
    let precision = Row::build(|i| {
        if choices.precision[i] > SINGLE_REST {
            SINGLE_REST
        } else {
            choices.precision[i]
        }
    });
    let choices = &Choice {
        precision,
        ..*choices
    };
    let used = |i: usize, value: f64| if lanes & 1 << i != 0 { value } else { 0.0 };
    let costs = Row::build(|i| used(i, cost(choices.lane(i))));
    let as_pairs = Row::build(|i| used(i, pair_cost(choices.lane(i))));
    // For each lane, the total cost if the broadcast covers it and all cheaper lanes, and the
    // costlier lanes become pairs.
    let mut totals = costs;
    for (&cost, &as_pair) in costs.iter().zip(as_pairs.iter()) {
        let (cost, as_pair) = (simd.splat_f64s(cost), simd.splat_f64s(as_pair));
        totals = Row::zip::<S>(
            [&totals, &costs, &costs],
            #[inline(always)]
            |[total, own, _]| {
                simd.select_f64s(
                    simd.greater_than_f64s(cost, own),
                    simd.add_f64s(total, as_pair),
                    total,
                )
            },
        );
    }
    let inverses = Row::build(|i| 1.0 / totals[i]);
    let best = inverses.greatest(Mask::MAX);
    let level = costs.greatest(Row::mask(|i| inverses[i] == best));
    let paired = Row::mask(|i| costs[i] > level);

    let shared = lanes & !paired;
    let having = |precision: f64| lanes & Row::mask(|i| choices.precision[i] == precision);
    let (doubles, rests) = (having(DOUBLE), having(SINGLE_REST));
    // The lanes that get the monopole from a translation of its own, in double precision.
    let apart = if shared & doubles != 0 {
        rests & paired
    } else if shared & rests != 0 {
        shared | rests
    } else {
        rests
    };
    if apart != 0 {
        list.monopole(choices.target.greatest(apart), apart, interaction);
    }
    if let Some(lane) = lanes_of(shared & doubles)
        .chain(lanes_of(shared & rests))
        .chain(lanes_of(shared))
        .next()
    {
        let [source, target] = [
            choices.source.greatest(shared),
            choices.target.greatest(shared),
        ];
        list.push(
            list.key(false, choices.precision[lane], source, target),
            Interaction {
                lanes: shared,
                ..interaction
            },
        );
    }
    let keys = Row::build(|i| {
        list.key(
            true,
            choices.precision[i],
            choices.source[i],
            choices.target[i],
        )
    });
    for lane in lanes_of(paired) {
        list.push(
            keys[lane],
            Interaction {
                lanes: 1 << lane,
                ..interaction
            },
        );
    }
}
