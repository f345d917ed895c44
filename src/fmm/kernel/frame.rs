//! The geometry of a translation: the two angles that bring its offset to the z axis.
//!
//! Let the offset from source to target have the polar angle `θ` and the azimuth `φ`. A turn about
//! z by `ψ = φ − π/2` puts the offset in the y–z plane. After a swap of the x and z axes, a turn
//! about z by `θ` puts it on the x axis, and a second swap on the z axis.

use super::lanes::Lanes;
use super::tables::Real;

/// The six numbers that degree or order `k` of one translation needs. The constants below are
/// indices into them.
pub(super) type Frame<V> = [V; 6];

/// The index of `cos kψ`, with `sin kψ` after it.
pub(super) const TURN: usize = 0;
/// The index of `cos kθ`, with `sin kθ` after it.
pub(super) const TILT: usize = 2;
/// The index of the factor on degree `k` of the source.
pub(super) const SOURCE: usize = 4;
/// The index of the factor on degree `k` of the target.
pub(super) const TARGET: usize = 5;

/// `1 / √square`, or zero for an offset of zero.
#[inline(always)]
pub(super) fn inverse_length<N: Lanes>(n: N, square: N::Vector) -> N::Vector {
    n.if_above(
        square,
        n.constant(N::Real::TINY),
        n.inverse_root(square),
        n.constant(0.0),
    )
}

/// The direction and length of an offset in each lane.
pub(super) struct Direction<V> {
    /// `cos ψ`, `sin ψ`, `cos θ` and `sin θ`.
    angles: [V; 4],
    /// The inverse of the offset's length, or zero for an offset of zero.
    pub(super) inverse_length: V,
    /// The square of the offset's length.
    pub(super) square: V,
}

impl<V: Copy> Direction<V> {
    #[inline(always)]
    pub(super) fn new<N: Lanes<Vector = V>>(n: N, [x, y, z]: [V; 3]) -> Self {
        let zero = n.constant(0.0);
        let one = n.constant(1.0);
        let tiny = n.constant(N::Real::TINY);
        let planar = n.mul_add(x, x, n.mul(y, y));
        let square = n.mul_add(z, z, planar);
        let inverse_length = inverse_length(n, square);
        // On the z axis the azimuth is undefined, so there `ψ = 0`, and `θ` is 0 or `π`.
        let axial = n.mul_add(square, n.constant(N::Real::AXIAL), tiny);
        let inverse_planar = n.if_above(planar, axial, n.inverse_root(planar), zero);
        let pole = n.if_above(zero, z, n.constant(-1.0), one);
        let angles = [
            n.if_above(planar, axial, n.mul(y, inverse_planar), one),
            n.mul_sub_from(x, inverse_planar, zero),
            n.if_above(planar, axial, n.mul(z, inverse_length), pole),
            n.mul(n.mul(planar, inverse_planar), inverse_length),
        ];
        Self {
            angles,
            inverse_length,
            square,
        }
    }

    /// Fills frame `k` with the cosines and sines of `kψ` and `kθ`, and the factors `source^k` and
    /// `amplitude · target^k`. Factors below `floor` become zero, since subnormal numbers are slow.
    /// Frame 0 gets its two factors only, and no floor.
    #[inline(always)]
    pub(super) fn unfold<N: Lanes<Vector = V>>(
        &self,
        n: N,
        [source, target, amplitude]: [V; 3],
        floor: V,
        frames: &mut [Frame<V>],
    ) {
        let (zero, one) = (n.constant(0.0), n.constant(1.0));
        let [cos_turn, sin_turn, cos_tilt, sin_tilt] = self.angles;
        let mut next = [
            cos_turn,
            sin_turn,
            cos_tilt,
            sin_tilt,
            source,
            n.mul(amplitude, target),
        ];
        frames[0][SOURCE] = one;
        frames[0][TARGET] = amplitude;
        for frame in &mut frames[1..] {
            next[SOURCE] = n.if_above(next[SOURCE], floor, next[SOURCE], zero);
            next[TARGET] = n.flush(next[TARGET], floor);
            *frame = next;
            let [a, b, c, d, e, f] = next;
            next = [
                n.mul_sub_from(b, sin_turn, n.mul(a, cos_turn)),
                n.mul_add(a, sin_turn, n.mul(b, cos_turn)),
                n.mul_sub_from(d, sin_tilt, n.mul(c, cos_tilt)),
                n.mul_add(c, sin_tilt, n.mul(d, cos_tilt)),
                n.mul(e, source),
                n.mul(f, target),
            ];
        }
    }
}

/// Turns the `2l + 1` coefficients `x` of degree `l` about z, forwards or `BACK`. `ANGLE` is `TURN`
/// for `ψ`, or `TILT` for `θ`.
#[inline(always)]
pub(super) fn turn<N: Lanes, const ANGLE: usize, const BACK: bool>(
    n: N,
    l: usize,
    frames: &[Frame<N::Vector>],
    x: &mut [N::Vector],
) {
    for m in 0..l {
        let cos = frames[m + 1][ANGLE];
        let sin = frames[m + 1][ANGLE + 1];
        let (i, j) = if BACK {
            (l - m - 1, l + m + 1)
        } else {
            (l + m + 1, l - m - 1)
        };
        (x[i], x[j]) = (
            n.mul_add(x[j], sin, n.mul(x[i], cos)),
            n.mul_sub_from(x[i], sin, n.mul(x[j], cos)),
        );
    }
}
