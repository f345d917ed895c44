//! Far images that form infinite rows, which are summed directly. This covers one periodic
//! direction, two walls, both together, and two periodic directions in an electrolyte.
//!
//! Far out, the terms of a row vary slowly, so their sum equals their integral. One trapezoidal
//! rule covers both the near and the far terms: its nodes are the integers at first, and then
//! spread out exponentially. Where the signs alternate, the row is instead cut off smoothly, since
//! the rest cancels. All rows end in the same way, so the terms that diverge with a net charge
//! cancel between them.

use super::{screened, terms};
use crate::geometry::salt::RANGE;
use crate::geometry::{Lever, Repeats};
use crate::vec3::{self, Vec3};

/// The number of nodes over which the spacing grows by a factor of `e`. The error of the rule is
/// about `exp(−8 ONSET)`.
const ONSET: f64 = 5.0;

/// The distance from the last integer node to the start of the spreading, in units of `ONSET`. At
/// that node the spreading is then below `exp(−40)`.
const LEAD: f64 = 3.7;

/// Minus the natural logarithm of the precision sought, which is that of rounding.
const DIGITS: f64 = 37.0;

/// The nodes of the rule for one row, from 0 up, each with its weight. Up to `whole`, the nodes are
/// the integers. `alternates` is whether the signs of the terms alternate.
fn nodes(whole: f64, alternates: bool) -> Vec<(f64, f64)> {
    let numbers = (0..).map(f64::from);
    if alternates {
        // A logistic end of this width errs by `exp(−π² width)`.
        let width = DIGITS / std::f64::consts::PI.powi(2);
        let end = |j: f64| (j, 1.0 / (1.0 + ((j - whole) / width - DIGITS).exp()));
        return numbers
            .take_while(|&j| j < whole + 2.0 * DIGITS * width)
            .map(end)
            .collect();
    }
    let node = |j: f64| {
        let v = (j - whole) / ONSET - LEAD;
        let spread = (v - (-v).exp()).exp();
        if j <= whole {
            (j, 1.0)
        } else {
            (j + ONSET * spread, 1.0 + spread * (1.0 + (-v).exp()))
        }
    };
    numbers
        .map(node)
        .take_while(|node| node.0 < whole * DIGITS.exp())
        .collect()
}

/// Extends a rule symmetrically to negative nodes.
fn both_ways(nodes: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    nodes
        .iter()
        .skip(1)
        .map(|&(j, weight)| (-j, weight))
        .chain(nodes.iter().copied())
        .collect()
}

/// `Σ weight · Y_ℓm / R^(ℓ+1)` over the plain or the mirrored images of `center` that lie farther
/// from it than `radius`. The distance `R` is in units of `radius`, and `salt` is `radius` divided
/// by the Debye length. In an electrolyte each term has the further factor `screened::radial`. A
/// `lever` multiplies each weight by the rate at which the image moves, for a derivative of the
/// energy.
pub(super) fn sums(
    (repeats, lever): (&Repeats, Option<Lever>),
    is_mirrored: bool,
    (center, radius, salt): (Vec3, f64, f64),
    degree: usize,
) -> Vec<f64> {
    // Cuts a rule off where the electrolyte has screened its terms, and extends it both ways.
    let row = |spacing: f64, nodes: Vec<(f64, f64)>| {
        both_ways(
            nodes
                .into_iter()
                .take_while(|node| salt * ((node.0 - 1.0) * spacing / radius - 1.0) < RANGE)
                .collect(),
        )
    };
    // The shifts along the lattice, with their weights in the rule.
    let mut steps = vec![([0.0; 3], 1.0)];
    for (&vector, &dual) in repeats
        .lattice
        .vectors()
        .iter()
        .zip(repeats.lattice.duals())
    {
        let row = row(
            1.0 / vec3::norm(dual),
            nodes((radius * vec3::norm(dual)).ceil() + 1.0, false),
        );
        let along = |(shift, share): (Vec3, f64)| {
            row.iter()
                .map(move |&(j, weight)| (vec3::add(shift, vec3::scale(vector, j)), share * weight))
        };
        steps = steps.into_iter().flat_map(along).collect();
    }
    // The layers of images in the walls, with their weights in the rule. The decay is the factor
    // from one layer to the next, and is zero unless two walls reflect.
    let layers = match repeats.decay() {
        0.0 => vec![(0.0, 1.0), (1.0, 1.0)],
        decay => row(
            2.0 * repeats.span()[1],
            nodes(repeats.layers_within(radius).ceil(), decay < 0.0),
        ),
    };
    let layer = |&(layer, share): &(f64, f64)| {
        let [z, weight] = repeats.layer_at(is_mirrored, layer);
        let offset = if is_mirrored { 2.0 * center[2] - z } else { -z };
        (weight * share)
            .is_normal()
            .then_some((layer, offset, weight * share))
    };
    // Layers are dropped once their weight is a further `e⁵`, or 150 times, below the precision.
    let layers = Vec::from_iter(
        layers
            .iter()
            .filter_map(layer)
            .filter(|layer| layer.2.abs() > (-DIGITS - 5.0).exp()),
    );
    terms::sum(layers.len() * steps.len(), degree, &|index, radial| {
        let (layer, offset, weight) = layers[index / steps.len()];
        let (shift, share) = steps[index % steps.len()];
        let vector = vec3::sub([0.0, 0.0, offset], shift);
        let distance = vec3::norm(vector) / radius;
        if distance > 1.0 {
            let first =
                weight * share * lever.map_or(1.0, |lever| lever.arm(shift, layer)) / distance;
            radial.extend(
                std::iter::successors(Some(first), |term| Some(term / distance)).take(degree + 1),
            );
            if salt > 0.0 {
                radial
                    .iter_mut()
                    .zip(screened::radial(salt, distance))
                    .for_each(|(term, factor)| *term *= factor);
            }
        }
        vec3::unit(vector).unwrap_or_default()
    })
}
