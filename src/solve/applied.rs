//! The potential of the uniform field, of the electrodes and of the user's function, on the sites.
//!
//! Without salt the first two are linear. In salt an electrode's falls as `e^(−μz)`, and has every degree of order 0:
//! `√(4π (2ℓ + 1)) i_ℓ(μr)` times its value at the centre for even `ℓ`, and times its slope over `μ` for odd `ℓ`.

use crate::geometry::{Ball, Salt};
use crate::harmonics::{ROOT_4PI, band, bessel, degree_of};
use crate::problem::{Expansions, Problem};
use crate::vec3::{self, Vec3};
use std::sync::Arc;

/// In internal units.
#[derive(Clone, Default)]
pub(crate) struct Applied {
    /// Without salt it is `offset − field · x`.
    offset: f64,
    pub(crate) field: Vec3,
    /// The height and the potential of the floor and the ceiling.
    electrodes: [Option<[f64; 2]>; 2],
    salt: Salt,
    /// Those of the function, with the internal unit of potential.
    sampled: Option<(Arc<Expansions>, f64)>,
}

impl Applied {
    /// That of a problem whose internal unit of potential is `potential`.
    pub(super) fn new(problem: &Problem, potential: f64) -> Self {
        let (surroundings, length) = (&problem.model().surroundings, problem.length());
        let linear = surroundings.applied();
        Self {
            offset: linear.offset / potential,
            field: linear.field.map(|component| component * length / potential),
            electrodes: surroundings
                .electrodes()
                .map(|own| own.map(|[z, held]| [z / length, held / potential])),
            salt: problem.configuration().geometry.salt,
            sampled: problem.parts().sampled.clone().map(|own| (own, potential)),
        }
    }

    /// That of a unit field along an axis.
    pub(super) fn unit_field(axis: usize) -> Self {
        Self {
            field: [0, 1, 2].map(|k| f64::from(k == axis)),
            ..Self::default()
        }
    }

    /// That of a unit potential on one electrode and none on the other; `None` if that wall is no electrode.
    pub(super) fn of_electrode(&self, side: usize) -> Option<Self> {
        let [z, _] = self.electrodes[side]?;
        let field = self.electrodes[1 - side].map_or(0.0, |[other, _]| 1.0 / (other - z));
        Some(Self {
            offset: 1.0 + field * z,
            field: [0.0, 0.0, field],
            electrodes: [0, 1].map(|k| self.electrodes[k].map(|[z, _]| [z, f64::from(k == side)])),
            salt: self.salt,
            sampled: None,
        })
    }

    #[inline]
    pub(crate) fn is_some(&self) -> bool {
        self.offset != 0.0 || self.field != [0.0; 3] || self.sampled.is_some()
    }

    /// Whether it has this degree.
    pub(super) fn reaches(&self, degree: usize) -> bool {
        self.is_some() && (degree <= 1 || self.salt.is_some() || self.sampled.is_some())
    }

    /// In salt: its value at the height `z` and its slope over `μ`, both times `e^(μ radius)`.
    fn screened(&self, z: f64, radius: f64) -> [f64; 2] {
        let (mut sums, salt) = ([0.0; 2], self.salt.0);
        for (side, sign) in [(0, 1.0), (1, -1.0)] {
            let Some([own, potential]) = self.electrodes[side] else {
                continue;
            };
            // The reflection in the other electrode, and what all later ones add.
            let [back, whole] = [z, own].map(|from| {
                self.electrodes[1 - side].map_or(-1.0, |[other, _]| {
                    (-2.0 * salt * (other - from).abs()).exp_m1()
                })
            });
            let direct = potential * (salt * (radius - sign * (z - own))).min(0.0).exp() / whole;
            sums = [
                sums[0] + direct * back,
                sums[1] + sign * direct * (2.0 + back),
            ];
        }
        sums
    }

    /// Its derivative by z at the height `z`.
    pub(super) fn slope(&self, z: f64) -> f64 {
        if self.salt.is_some() {
            self.salt.0 * self.screened(z, 0.0)[1]
        } else {
            -self.field[2]
        }
    }

    /// Calls `visit(degree, index, term)` for the terms of its coefficients up to `degree` on a site, which is at `ball`.
    #[inline]
    pub(super) fn each_on(
        &self,
        (site, ball): (usize, Ball),
        degree: usize,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        self.each(ball, degree, &mut visit);
        if let Some((expansions, unit)) = &self.sampled {
            let own = expansions.of(site);
            for l in 0..=degree.min(degree_of(own.len())) {
                band(l).for_each(|k| visit(l, k, own[k] / unit));
            }
        }
    }

    /// The same on any ball, without the function.
    #[inline]
    pub(crate) fn each(&self, ball: Ball, degree: usize, mut visit: impl FnMut(usize, usize, f64)) {
        if !self.salt.is_some() {
            visit(
                0,
                0,
                ROOT_4PI * (self.offset - vec3::dot(self.field, ball.center)),
            );
            let [x, y, z] = vec3::scale(self.field, -ball.radius * ROOT_4PI / 3.0_f64.sqrt());
            return (1..)
                .zip([y, z, x])
                .take(3 * degree)
                .for_each(|(k, value)| visit(1, k, value));
        }
        let (x, parts) = (
            self.salt.0 * ball.radius,
            self.screened(ball.center[2], ball.radius),
        );
        let mut regular = ROOT_4PI * bessel::first_regular(x);
        for (l, [ratio, _]) in bessel::table(degree, x).into_iter().enumerate() {
            visit(
                l,
                l * l + l,
                ((2 * l + 1) as f64).sqrt() * regular * parts[l % 2],
            );
            regular *= ratio / x;
        }
    }
}
