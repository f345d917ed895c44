//! Removes a net charge that comes only from rounding.
//!
//! A periodic system must be neutral unless something balances its charge, but charges that were
//! written to a file with few digits seldom sum to exactly zero.

/// The greatest `|Σq| / Σ|q|` of the charges `q` that may be put down to rounding. Four significant digits always stay below it.
/// Charges with fewer digits, such as 0.5, may well be exact, and are changed by no more than this fraction.
const GREATEST_SHARE: f64 = 1e-3;

/// Below this `|Σq| / Σ|q|` the charges are left alone, since their sum is only floating-point error. It must not exceed the 1e-10 that the
/// library accepts as neutral.
const LEAST_SHARE: f64 = 1e-12;

/// The places of the first and of the last digit of a number in its shortest spelling, as powers of
/// ten.
fn digits(value: f64) -> [i32; 2] {
    let text = format!("{:e}", value.abs());
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let first = exponent.parse().unwrap_or(0);
    [first, first - mantissa.len().saturating_sub(2) as i32]
}

/// Returns `charges` adjusted to a sum of zero, or `None` if they are neutral already or rounding
/// cannot explain their sum. Each charge changes in proportion to its magnitude.
///
/// A program writes a fixed number of either decimals or significant digits. The longest numbers
/// show how many of each, which bounds the rounding error of every charge.
pub fn balanced(charges: &[f64]) -> Option<Vec<f64>> {
    let charged = || charges.iter().copied().filter(|&charge| charge != 0.0);
    let places = Vec::from_iter(charged().map(digits));
    let decimals = places.iter().map(|[_, last]| *last).min()?;
    let significant = places.iter().map(|[first, last]| first - last).max()?;
    let rounding: f64 = places
        .iter()
        .map(|[first, _]| 0.5 * 10.0_f64.powi(decimals.max(first - significant)))
        .sum();
    let (net, size) = (charged().sum::<f64>(), charged().map(f64::abs).sum::<f64>());
    // A net charge above half of the smallest charge could as well come from a missing particle.
    let least = charged().map(f64::abs).fold(f64::INFINITY, f64::min);
    if !(LEAST_SHARE * size..=rounding.min(GREATEST_SHARE * size).min(0.5 * least))
        .contains(&net.abs())
    {
        return None;
    }
    log::warn!(
        "the charges are neutral but for their rounding, so their small sum is removed by \
            adjusting each in proportion to its magnitude"
    );
    Some(
        charges
            .iter()
            .map(|charge| charge - net * charge.abs() / size)
            .collect(),
    )
}
