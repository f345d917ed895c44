//! The messages of those errors whose wording depends on the case.

use crate::contact::ORDER_LIMIT;
use crate::harmonics::MAX_DEGREE;
use crate::model::Item;
use crate::solve::{CUTOFF_LIMIT, FREE_LIMIT, Limit};

/// The part of a message that says which spheres rule out conjugate gradients.
pub(super) fn contrasts(above: usize, below: usize) -> String {
    if above == below {
        format!(
            "the response of sphere {above} may change its sign with the degree, as in an \
             electrolyte (salt) or with a core"
        )
    } else {
        format!(
            "sphere {above} responds as if it had a higher permittivity than the medium and \
             sphere {below} a lower one, as any dielectric may in an electrolyte (salt)"
        )
    }
}

/// The message of a resonance without loss.
pub(super) fn resonance([first, second]: [&Item; 2]) -> String {
    let remedy = "give the permittivity an imaginary part";
    match first {
        _ if first != second => format!(
            "there is no solution: {first} and {second} touch, and a negative permittivity \
             without loss resonates in their contact; {remedy}, or open a gap"
        ),
        Item::Problem => format!(
            "the spheres are at or among their resonances and have no loss, so no solution can be \
             found; {remedy}"
        ),
        _ => format!(
            "there is no solution: {first} is at a resonance and has no loss, by itself or with \
             an image that it touches; {remedy}"
        ),
    }
}

/// The start of the advice for a steady solve whose error was at best this `estimate`.
pub(super) fn steady_advice(estimate: f64) -> String {
    // A part of the estimate is a share of the accuracy asked for, so it grows with a looser one.
    match 2.0 * estimate {
        looser if looser <= 0.1 => format!("Ask for an accuracy of {looser:.1e}, or"),
        _ => "To mend that,".to_string(),
    }
}

/// The same in an alternating field. It names no accuracy, since another one leads through other
/// degrees, and near a resonance their estimate can be far higher.
pub(super) const ALTERNATING_ADVICE: &str = "Compare the results at two fixed degrees, or";

/// The message of an accuracy that was not reached. The remedy for the `limit` follows `advice`.
pub(super) fn out_of_reach(
    [accuracy, estimate]: [f64; 2],
    advice: &str,
    limit: Limit,
    spheres: &[usize],
    [first, second]: [&Item; 2],
) -> String {
    let place = match first == second {
        true => first.to_string(),
        false => format!("{first} and {second}"),
    };
    let numbers = Vec::from_iter(spheres.iter().map(usize::to_string)).join(", ");
    let (who, needs) = match spheres {
        [_] => (format!("sphere {numbers}"), "needs"),
        _ => (format!("spheres {numbers}"), "need"),
    };
    let (cause, remedy) = match limit {
        Limit::Degree => (
            format!("{who} {needs} a degree above the limit of {MAX_DEGREE}"),
            "widen the gaps there with DielectricProblem::min_gap, use a less extreme permittivity, \
             or spread any uneven charge more evenly",
        ),
        Limit::PatchEdge => (
            format!(
                "the edge of a patch or an interior charge lies at a contact, so {who} {needs} \
                 more than the limit of degree {FREE_LIMIT} and order {ORDER_LIMIT} there"
            ),
            "turn the charge away from the contact, or widen the gap with \
             DielectricProblem::min_gap",
        ),
        Limit::ContactDegree => (
            format!(
                "the charge at the contacts of {who} needs a degree above the limit of \
                 {CUTOFF_LIMIT:e}"
            ),
            "widen the gap with DielectricProblem::min_gap, or use a less extreme permittivity",
        ),
        Limit::Memory => (
            format!("{who} {needs} higher degrees than fit in the memory limit"),
            "raise DielectricProblem::memory_limit, or use fewer spheres",
        ),
        Limit::Rounding => (
            format!("rounding limits the results of {who}"),
            "widen the narrowest gaps with DielectricProblem::min_gap",
        ),
        Limit::TouchingConductors => {
            return format!(
                "an accuracy of {accuracy:e} is out of reach at {place}: conductors that touch cannot differ in potential, \
                 so widen their gap, or ask for DielectricProblem::join_touching_conductors"
            );
        }
    };
    format!(
        "an accuracy of {accuracy:e} is out of reach at {place}: {cause}. The last solution has an estimated error of \
         {estimate:.1e}. {advice} {remedy}"
    )
}

/// The part of an overlap's message that says how many pairs overlap.
pub(super) fn census(
    pairs: usize,
    exhaustive: bool,
    relative_depth: f64,
    is_image: bool,
) -> String {
    if exhaustive {
        // The soft contacts of a granular simulation stay far below a fifth of a radius.
        let doubt = match relative_depth {
            _ if is_image => "; the sphere meets its own periodic image",
            2.0.. => "; one lies within the other, as if a row were repeated or the units differed",
            0.2.. => {
                "; it is so deep that the radii may be diameters, or in another unit than the positions"
            }
            _ => "",
        };
        format!("overlapping pairs: {pairs}, of which this is the worst{doubt}")
    } else {
        format!(
            "overlapping pairs: at least {pairs}, as counting stopped early; check that radii and \
             positions have the same unit"
        )
    }
}
