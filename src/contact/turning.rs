//! The rotation of harmonics about the y axis, for low orders and degrees in the thousands.
//!
//! Each entry of Wigner's matrix `d^ℓ` follows from the two degrees below it, so a few orders cost
//! a few terms a degree.

/// The overlaps of the real harmonics of two frames, the second of which is the first turned about
/// their common y axis.
pub(super) struct Turning {
    angle: f64,
    /// For each order `m`: `√(ℓ² − m²)` at each degree, and zero below `m`.
    roots: Vec<Vec<f64>>,
}

impl Turning {
    /// Prepares a turn by `angle` that takes z towards x, for this many `orders` and `degrees`,
    /// counted from 0.
    pub(super) fn new(angle: f64, orders: usize, degrees: usize) -> Self {
        let roots = |m: usize| {
            (0..=degrees)
                .map(|l| (l.saturating_sub(m) as f64 * (l + m) as f64).sqrt())
                .collect()
        };
        Self {
            angle,
            roots: (0..orders).map(roots).collect(),
        }
    }

    /// Calls `visit` with each degree from `max(m, n)` on, and the entry of `d^ℓ` between the
    /// orders `m` and `sign · n`.
    fn wigner(&self, [m, n]: [usize; 2], sign: f64, mut visit: impl FnMut(usize, f64)) {
        let (first, (sine, cosine)) = (m.max(n), (0.5 * self.angle).sin_cos());
        let [sum, difference] =
            [1.0, -1.0].map(|way| (m as f64 + way * sign * n as f64).abs() as i32);
        let binomial: f64 = (1..=sum)
            .map(|k| f64::from(difference + k) / f64::from(k))
            .product();
        let is_negative = (m > n || sign < 0.0) && difference % 2 == 1;
        let mut value = binomial.sqrt()
            * cosine.powi(sum)
            * sine.powi(difference)
            * if is_negative { -1.0 } else { 1.0 };
        let (mut below, product, cosine) = (0.0, sign * (m * n) as f64, self.angle.cos());
        for (l, (own, other)) in self.roots[m]
            .windows(2)
            .zip(self.roots[n].windows(2))
            .enumerate()
            .skip(first)
        {
            visit(l, value);
            // The terms that are divided by the degree vanish at degree 0, so any divisor serves.
            let (degree, next) = ((l as f64).max(0.5), (l + 1) as f64);
            let [same, lower] = [
                (2 * l + 1) as f64 * (next * cosine - product / degree),
                next * own[0] * other[0] / degree,
            ];
            let factor = 1.0 / (own[1] * other[1]);
            (below, value) = (value, factor * same * value - factor * lower * below);
        }
    }

    /// For each degree, the overlap of the order `m` in the first frame with the order `n` in the
    /// second: among the cosines, and among the sines. The two kinds do not mix.
    pub(super) fn overlaps(&self, [m, n]: [usize; 2]) -> [Vec<f64>; 2] {
        let mut overlaps = [0; 2].map(|_| vec![0.0; self.roots[0].len() - 1]);
        let parity = |k: usize| [1.0, -1.0][k % 2];
        let norm = [m, n].map(|order| if order == 0 { 0.5_f64.sqrt() } else { 1.0 });
        for (sign, factor) in [(1.0, parity(m + n)), (-1.0, parity(m))] {
            self.wigner([m, n], sign, |l, value| {
                overlaps[0][l] += norm[0] * norm[1] * factor * value;
                overlaps[1][l] += sign * factor * value;
            });
        }
        overlaps
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harmonics::{Rotation, count};

    #[test]
    fn low_orders_agree_with_the_rotation_of_a_whole_expansion() {
        for angle in [0.0, 0.03, 1.1] {
            let turning = Turning::new(angle, 5, 61);
            let rotation = Rotation::about_axis([0.0, 1.0, 0.0], angle).unwrap();
            for (l, n, kind) in (0..20)
                .map(|k| ([4, 60][k % 2], k / 2 % 5, k / 10))
                .filter(|&(_, n, kind)| n >= kind)
            {
                let place = |order: usize| [l * l + l + order, l * l + l - order][kind];
                let mut expansion = vec![0.0; count(l)];
                expansion[place(n)] = 1.0;
                rotation.apply_to_expansion(&mut expansion);
                assert!((kind..5).all(|m| {
                    (turning.overlaps([m, n])[kind][l] - expansion[place(m)]).abs() < 1e-12
                }));
            }
        }
    }
}
