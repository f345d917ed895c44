//! The shift along the axis in an electrolyte with the inverse Debye length `μ`. The rotations are
//! the same as without screening.
//!
//! Let `k̃` and `ĩ` be the scaled Bessel functions of [`bessel`](crate::harmonics::bessel), `a` the
//! [scale](crate::geometry::Salt::scale) of a ball of radius `r`, and `ρ` the distance from its
//! centre. A multipole `c` and a local expansion `b` stand for
//!
//! ```text
//! Σ c_ℓm (r/ρ) (a/ρ)^ℓ k̃_ℓ(μρ) e^(μ(r−ρ)) Y_ℓm,        Σ b_ℓm (ρ/a)^ℓ ĩ_ℓ(μρ) e^(μ(ρ−r)) Y_ℓm
//! ```
//!
//! Let `p_ℓ` be the multipole's function of degree `ℓ` and order `m`, up to a constant factor. It
//! is a polynomial in `∂/∂z` applied to `p_m`, with `p_(ℓ+1) = −∂p_ℓ/∂z − μ² β_ℓ p_(ℓ−1)` and the
//! *couplings* `β_ℓ = (ℓ² − m²) / (4ℓ² − 1)`. A shift commutes with `∂/∂z`, so each row of its
//! matrix follows from the two before it, at three operations for each entry (Gumerov and
//! Duraiswami, 2003). The first row consists of Bessel functions.

use super::axial::each_degree;
use super::lanes::Lanes;
use super::radial::Screening;
use super::tables::Real;
use crate::harmonics::count;

/// The most degrees within one order `m` for which there is an unrolled kernel. It covers every
/// order of an expansion of degree 5.
const FEW: usize = 6;

/// The kinds of expansion that a shift reads and writes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    MultipoleToLocal,
    Multipoles,
    Locals,
}

/// The matrices of one shift, one for each order `m`. Their rows are computed as they are applied.
pub(super) struct Matrices<V> {
    pub(super) kind: Kind,
    /// The highest degrees of the source and the target.
    pub(super) orders: (usize, usize),
    /// `(μ/λ)²`, with `μ` in the unit of length of the expansions. `λ` is `Real::LAMBDA`, which
    /// keeps the entries within the floating-point range.
    pub(super) square: V,
    /// The lowest target degree that source degree 0 reaches. Lower degrees get that term from a
    /// separate translation, in a higher precision.
    pub(super) monopole_from: usize,
}

impl<V: Copy> Matrices<V> {
    /// The number of vectors of scratch memory that [`Self::shift`] needs.
    pub(super) fn room((source, target): (usize, usize)) -> usize {
        2 * (source + target + 2)
    }

    /// Overwrites `shifted` with the shift of `rotated`. `first(m, ℓ)` is the entry between the
    /// degrees `m` and `ℓ ≥ m`.
    #[inline(always)]
    pub(super) fn shift<N: Lanes<Vector = V>>(
        &self,
        n: N,
        first: impl Fn(usize, usize) -> V,
        rotated: &[V],
        shifted: &mut [V],
        room: &mut [V],
    ) {
        shifted[..count(self.orders.1)].fill(n.constant(0.0));
        for m in 0..=self.orders.0.min(self.orders.1) {
            self.shift_order(
                n,
                m,
                #[inline(always)]
                |l| first(m, l),
                rotated,
                [shifted, room],
            );
        }
    }

    /// Adds the shift of the order `m` to `shifted`.
    #[inline(always)]
    fn shift_order<N: Lanes<Vector = V>>(
        &self,
        n: N,
        m: usize,
        first: impl Fn(usize) -> V,
        rotated: &[V],
        [shifted, room]: [&mut [V]; 2],
    ) {
        let lower = self.orders.0.min(self.orders.1);
        let total = self.orders.0 + self.orders.1;
        let (mut row, mut below) = room[..2 * (total + 1)].split_at_mut(total + 1);
        let couplings = &N::Real::couplings(m)[..total + 2];
        (m..).zip(&mut row[m..=total - m]).for_each(
            #[inline(always)]
            |(l, entry)| *entry = first(l),
        );
        for l in m..=lower {
            self.apply(n, [l, m], (row, couplings), rotated, shifted);
            if l == lower {
                break;
            }
            let (own, is_far) = (n.splat(couplings[l]), self.kind == Kind::MultipoleToLocal);
            let couplings = &couplings[l + if is_far { 1 } else { 2 }..];
            for ((next, around), &coupling) in below[l + 1..total - l]
                .iter_mut()
                .zip(row[l..].windows(3))
                .zip(couplings)
            {
                let [leading, other] = if is_far {
                    [around[2], around[0]]
                } else {
                    [around[0], around[2]]
                };
                let mut sum = n.mul(n.splat(coupling), other);
                if l > m {
                    sum = n.mul_sub_from(own, *next, sum);
                }
                *next = n.mul_add(self.square, sum, leading);
            }
            std::mem::swap(&mut row, &mut below);
        }
    }

    /// Overwrites one order of `shifted` in a shift to a local expansion, where the source has `P`
    /// degrees of that order and the target `Q`. Every loop has constant bounds, so the matrix
    /// stays in registers.
    #[inline(always)]
    fn shift_few<N: Lanes<Vector = V>, const P: usize, const Q: usize>(
        &self,
        n: N,
        m: usize,
        first: impl Fn(usize) -> V,
        rotated: &[V],
        shifted: &mut [V],
    ) {
        let (zero, couplings) = (n.constant(0.0), &N::Real::couplings(m)[m..m + P + Q]);
        let zonal = |j: usize| (m + j) * (m + j + 1);
        let (mut even, mut odd) = ([zero; 2 * FEW], [zero; 2 * FEW]);
        let (mut source, mut sums) = ([[zero; 2]; P], [[zero; 2]; Q]);
        for (j, source) in source.iter_mut().enumerate() {
            *source = [rotated[zonal(j) + m], rotated[zonal(j) - m]];
        }
        for (j, entry) in even[..P + Q - 1].iter_mut().enumerate() {
            *entry = first(m + j);
        }
        each_degree!(I while const { I < P && I < Q }, {
            // To swap the arrays themselves would go through memory.
            let (row, below) = if I.is_multiple_of(2) { (&even, &mut odd) } else { (&odd, &mut even) };
            for j in I..Q {
                let entry = if I == 0 && m == 0 && j < self.monopole_from { zero } else { row[j] };
                sums[j] = [n.mul_add(entry, source[I % P][0], sums[j][0]), n.mul_add(entry, source[I % P][1], sums[j][1])];
            }
            for j in I + 1..P {
                sums[I % Q] = [n.mul_add(row[j], source[j][0], sums[I % Q][0]), n.mul_add(row[j], source[j][1], sums[I % Q][1])];
            }
            for j in I + 1..(P + Q).saturating_sub(I + 2) {
                let sum = n.mul(n.splat(couplings[j]), row[j - 1]);
                let sum = if I != 0 { n.mul_sub_from(n.splat(couplings[I]), below[j], sum) } else { sum };
                below[j] = n.mul_add(self.square, sum, row[j + 1]);
            }
        });
        for (j, sums) in sums.into_iter().enumerate() {
            [shifted[zonal(j) - m], shifted[zonal(j) + m]] = [sums[1], sums[0]];
        }
    }

    /// Applies `row`, the entries between degree `l` and each degree from `l` up, in both
    /// directions: from source degree `l`, and to target degree `l`.
    #[inline(always)]
    fn apply<N: Lanes<Vector = V>>(
        &self,
        n: N,
        [l, m]: [usize; 2],
        (row, couplings): (&[V], &[N::Real]),
        rotated: &[V],
        shifted: &mut [V],
    ) {
        let (source, target) = self.orders;
        // Between two expansions of the same kind, the matrix is symmetric apart from the norms of
        // the polynomials.
        let mirrored = |norm: &mut V, k: usize, kind: Kind| match self.kind == kind && k > l {
            true => {
                *norm = n.mul(*norm, n.mul(self.square, n.splat(couplings[k])));
                n.mul(row[k], *norm)
            }
            false => row[k],
        };
        let (mut norm, zonal) = (n.constant(1.0), l * l + l);
        let own = [rotated[zonal + m], rotated[zonal - m]];
        for k in if l == 0 { self.monopole_from } else { l }..target + 1 {
            let (entry, place) = (mirrored(&mut norm, k, Kind::Locals), k * k + k);
            shifted[place + m] = n.mul_add(entry, own[0], shifted[place + m]);
            if m > 0 {
                shifted[place - m] = n.mul_add(entry, own[1], shifted[place - m]);
            }
        }
        let (mut norm, mut sums) = (n.constant(1.0), [shifted[zonal + m], shifted[zonal - m]]);
        for k in l + 1..source + 1 {
            let (entry, place) = (mirrored(&mut norm, k, Kind::Multipoles), k * k + k);
            sums = [
                n.mul_add(entry, rotated[place + m], sums[0]),
                n.mul_add(entry, rotated[place - m], sums[1]),
            ];
        }
        [shifted[zonal + m], shifted[zonal - m]] = sums;
    }
}

/// Shifts each multipole in `rotated` to a local expansion in `shifted`, with one of `screenings`
/// for each. `weights` are the `k! / λ^k` of the shift without an electrolyte.
pub(super) fn to_locals<N: Lanes>(
    n: N,
    (orders, monopole_from): ((usize, usize), usize),
    (screenings, weights): (&[Screening<N::Vector>], &[N::Vector]),
    rotated: &[N::Vector],
    [shifted, room]: [&mut [N::Vector]; 2],
) {
    n.enter(
        #[inline(always)]
        move || {
            let (radial, room) = room.split_at_mut(orders.0 + orders.1 + 1);
            let expansions = rotated
                .chunks(count(orders.0))
                .zip(shifted.chunks_mut(count(orders.1)));
            for (screening, (rotated, shifted)) in screenings.iter().zip(expansions) {
                let mut terms = screening.first(n);
                for (l, entry) in radial.iter_mut().enumerate() {
                    *entry = terms[0];
                    terms = [terms[1], screening.next(n, l + 1, terms)];
                }
                let square = n.mul(screening.square, n.constant(N::Real::LAMBDA.powi(-2)));
                let (matrices, mut share) = (Matrices { kind: Kind::MultipoleToLocal, orders, square, monopole_from }, n.constant(1.0));
                for m in 0..=orders.1 {
                    let (radial, weights) = (&radial[m..], weights.get(2 * m..).unwrap_or(&[]));
                    macro_rules! first {
                        () => { #[inline(always)] |l: usize| n.mul(n.mul(radial[l - m], share), weights[l - m]) };
                    }
                    macro_rules! by_size {
                        ($($p:literal: $($q:literal)*;)*) => {
                            match ((orders.0 + 1).saturating_sub(m), orders.1 + 1 - m) {
                                $($(($p, $q) => { matrices.shift_few::<N, $p, $q>(n, m, first!(), rotated, shifted); true })*)*
                                _ => false,
                            }
                        };
                    }
                    // In nearly all shifts the target's highest degree is the source's, or one or
                    // two more.
                    if !(const { N::UNROLL } && by_size!(1: 1 2 3; 2: 2 3 4; 3: 3 4 5; 4: 4 5 6; 5: 5 6; 6: 6;)) {
                        for l in m..=orders.1 {
                            [shifted[l * l + l - m], shifted[l * l + l + m]] = [n.constant(0.0); 2];
                        }
                        if m <= orders.0 {
                            matrices.shift_order(n, m, first!(), rotated, [shifted, room]);
                        }
                    }
                    share = n.mul(share, screening.share);
                }
            }
        },
    );
}
