//! Charges that are neutral but for the digits with which they were written.

/// A greater net charge, over the sum of the sizes of all charges, is never put down to rounding.
const GREATEST_SHARE: f64 = 1e-3;

/// The places of the first and of the last digit of a number in its shortest spelling, as powers of ten.
fn digits(value: f64) -> [i32; 2] {
    let text = format!("{:e}", value.abs());
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let first = exponent.parse().unwrap_or(0);
    [first, first - mantissa.len().saturating_sub(2) as i32]
}

/// The same `charges` with a sum of zero, if they have another and rounding explains it. Each gives in proportion to its size.
///
/// A program writes either so many decimals or so many significant digits. The longest number shows how many of each.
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
    // Half of the least charge could as well be a particle that is missing.
    let least = charged().map(f64::abs).fold(f64::INFINITY, f64::min);
    // Below the first bound lies the rounding of the sum itself, which the library allows for.
    if !(1e-12 * size..=rounding.min(GREATEST_SHARE * size).min(0.5 * least)).contains(&net.abs()) {
        return None;
    }
    log::warn!(
        "the charges are neutral but for their rounding, so their small sum is taken from them in proportion to their sizes"
    );
    Some(
        charges
            .iter()
            .map(|charge| charge - net * charge.abs() / size)
            .collect(),
    )
}
