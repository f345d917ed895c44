//! The modified spherical Bessel functions `i_ℓ` and `k_ℓ`, as ratios and logarithms, which never
//! overflow.
//!
//! Both are scaled to be 1 at `x = 0`, and freed of their exponentials:
//!
//! ```text
//! ĩ_ℓ = e⁻ˣ i_ℓ (2ℓ + 1)!! / x^ℓ,        k̃_ℓ = eˣ k_ℓ x^(ℓ+1) / (2ℓ − 1)!!,        k₀ = e⁻ˣ / x
//! ```
//!
//! Low degrees come from the recurrences, each run in its stable direction. High ones come from
//! Debye's uniform expansion in `O(1)`, and need not be whole numbers. In an electrolyte, `x` is a
//! distance over the Debye length.

use std::sync::LazyLock;

/// From this degree on, [`TERMS`] terms of Debye's expansion leave an error below 1e-13.
pub(crate) const UNIFORM: f64 = 16.0;
/// The number of terms of Debye's expansion that are summed.
const TERMS: usize = 12;

/// Debye's polynomials `u_k(p) / p^k`, in powers of `p²`.
static POLYNOMIALS: LazyLock<[[f64; TERMS]; TERMS]> = LazyLock::new(|| {
    let mut all = [[0.0; TERMS]; TERMS];
    all[0][0] = 1.0;
    for k in 1..TERMS {
        for j in 0..k {
            // u_k = ½ p² (1 − p²) u′ + ⅛ ∫ (1 − 5p²) u, for the power `n` of `u = u_(k−1)`.
            let (term, n) = (all[k - 1][j], (k - 1 + 2 * j) as f64);
            all[k][j] += term * (0.5 * n + 0.125 / (n + 1.0));
            all[k][j + 1] -= term * (0.5 * n + 0.625 / (n + 3.0));
        }
    }
    all
});

/// `Σ (±1)^k u_k(p) / ν^k`, with the upper sign first. `ν` is the `order`, `ℓ + ½`.
fn series(p: f64, order: f64) -> [f64; 2] {
    let (mut sums, mut power) = ([0.0; 2], 1.0);
    for (k, polynomial) in POLYNOMIALS.iter().enumerate() {
        sums[k % 2] += power
            * polynomial[..=k]
                .iter()
                .rfold(0.0, |sum, term| term + p * p * sum);
        power *= p / order;
    }
    [sums[0] + sums[1], sums[0] - sums[1]]
}

/// `ln ĩ` and `ln k̃` by Debye's expansion, for a degree of at least [`UNIFORM`].
fn uniform(degree: f64, x: f64) -> [f64; 2] {
    let order = degree + 0.5;
    let root = (order * order + x * x).sqrt();
    let exponent = 2.0 * order * x / (order + x + root)
        + order * (x * x / (2.0 * order * (order + root))).ln_1p();
    let (own, zero) = (series(order / root, order), series(1.0, order));
    [0, 1].map(|k| [-exponent, exponent][k] + ((order / root).sqrt() * own[k] / zero[k]).ln())
}

/// `x k_(ℓ+1) / k_ℓ` for the degrees from 0 up.
pub(crate) fn decaying_ratios(x: f64) -> impl Iterator<Item = f64> + Clone {
    (1_u32..).scan(1.0 + x, move |ratio, l| {
        Some(std::mem::replace(
            ratio,
            f64::from(2 * l + 1) + x * x / *ratio,
        ))
    })
}

/// `x i_(ℓ+1) / i_ℓ` and `x k_(ℓ+1) / k_ℓ`. A degree below [`UNIFORM`] must be whole.
pub(crate) fn ratios(degree: f64, x: f64) -> [f64; 2] {
    if x == 0.0 {
        return [0.0, 2.0 * degree + 1.0];
    }
    let start = degree.max(UNIFORM);
    let (own, next) = (uniform(start, x), uniform(start + 1.0, x));
    let regular = x * x / (2.0 * start + 3.0) * (next[0] - own[0]).exp();
    if degree >= UNIFORM {
        return [regular, (2.0 * degree + 1.0) * (next[1] - own[1]).exp()];
    }
    let lower = |ratio: f64, l: usize| x * x / ((2 * l + 3) as f64 + ratio);
    [
        (degree as usize..UNIFORM as usize).rfold(regular, lower),
        decaying_ratios(x).nth(degree as usize).unwrap_or(f64::NAN),
    ]
}

/// [`ratios`] for each degree up to `degree`.
pub(crate) fn table(degree: usize, x: f64) -> Vec<[f64; 2]> {
    let mut table = Vec::from_iter(
        decaying_ratios(x)
            .take(degree + 1)
            .map(|ratio| [0.0, ratio]),
    );
    let mut regular = ratios(degree as f64, x)[0];
    for (l, entry) in table.iter_mut().enumerate().rev() {
        entry[0] = regular;
        regular = x * x / ((2 * l + 1) as f64 + regular);
    }
    table
}

/// `ln k̃`. A degree below [`UNIFORM`] must be whole.
pub(crate) fn ln_decaying(degree: f64, x: f64) -> f64 {
    if degree >= UNIFORM {
        return uniform(degree, x)[1];
    }
    let steps = (0_u32..).zip(decaying_ratios(x)).take(degree as usize);
    steps
        .map(|(l, ratio)| ratio / f64::from(2 * l + 1))
        .product::<f64>()
        .ln()
}

/// `ĩ₀`.
pub(crate) fn first_regular(x: f64) -> f64 {
    if x == 0.0 {
        1.0
    } else {
        -(-2.0 * x).exp_m1() / (2.0 * x)
    }
}

/// `ĩ_(ℓ+1) / ĩ_ℓ`, from the first of the [`ratios`] of degree `ℓ + 1`.
pub(crate) fn regular_step(degree: usize, next_ratio: f64) -> f64 {
    let odd = (2 * degree + 3) as f64;
    odd / (odd + next_ratio)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_expansion_agrees_with_the_recurrences_and_closed_forms() {
        for x in [1e-9, 0.3, 7.0, 20.0, 150.0, 1e4] {
            let (all, mut logarithm) = (table(300, x), 0.0);
            for (l, known) in all.iter().enumerate() {
                let found = ratios(l as f64, x);
                assert!(
                    (0..2).all(|k| (found[k] / known[k] - 1.0).abs() < 2e-12),
                    "{l} at {x}"
                );
                assert!((ln_decaying(l as f64, x) - logarithm).abs() < 1e-12 * logarithm.max(1.0));
                logarithm += (known[1] / (2 * l + 1) as f64).ln();
            }
            assert!((all[0][0] + 1.0 - x / x.tanh()).abs() < 1e-12 * x.max(1.0));
        }
    }
}
