//! The applied potential on each site (sphere or point charge): that of the uniform field, of the
//! electrodes, and of a function that the user gives.
//!
//! Without an electrolyte the first two are linear. In an electrolyte (*salt*) with the inverse
//! Debye length `μ`, an electrode's potential falls as `e^(−μz)`. On a sphere of radius `r` it then
//! has a term of order 0 at every degree `ℓ`: `√(4π (2ℓ + 1)) i_ℓ(μr)` times its value at the
//! centre for even `ℓ`, and times its slope over `μ` for odd `ℓ`. Here `i_ℓ` is the modified
//! spherical Bessel function.

use crate::geometry::{Ball, Salt};
use crate::harmonics::{ROOT_4PI, band, bessel, degree_of};
use crate::problem::{Expansions, Problem};
use crate::vec3::{self, Vec3};
use std::sync::Arc;

/// An applied potential, in internal units.
#[derive(Clone, Default)]
pub(crate) struct Applied {
    /// Without salt, the potential of the field and the electrodes is `offset − field · x`.
    offset: f64,
    pub(crate) field: Vec3,
    /// The height and the potential of the lower and the upper wall, where they are electrodes.
    electrodes: [Option<[f64; 2]>; 2],
    salt: Salt,
    /// The expansions of the user's function on the sites, and the internal unit of potential.
    sampled: Option<(Arc<Expansions>, f64)>,
}

impl Applied {
    /// The applied potential of a problem whose internal unit of potential is `potential`.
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

    /// The potential of a unit field along an axis.
    pub(super) fn unit_field(axis: usize) -> Self {
        Self {
            field: [0, 1, 2].map(|k| f64::from(k == axis)),
            ..Self::default()
        }
    }

    /// The applied potential with the electrode on `side` at 1 and any other at 0; `None` if that
    /// wall is not an electrode.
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

    /// Whether the applied potential can have terms of this degree.
    pub(super) fn reaches(&self, degree: usize) -> bool {
        self.is_some() && (degree <= 1 || self.salt.is_some() || self.sampled.is_some())
    }

    /// The electrodes' potential in salt at the height `z`, and its slope over `μ`. Both are
    /// multiplied by `e^(μ radius)`.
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

    /// The derivative by z of the potential of the field and the electrodes, at the height `z`.
    pub(super) fn slope(&self, z: f64) -> f64 {
        if self.salt.is_some() {
            self.salt.0 * self.screened(z, 0.0)[1]
        } else {
            -self.field[2]
        }
    }

    /// Calls `visit(degree, index, term)` for each term of the potential's expansion up to
    /// `degree`, on a site at `ball`. An index can occur twice, and its terms then add.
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

    /// Like `each_on`, but for any ball, and without the user's function.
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
        let x = self.salt.0 * ball.radius;
        let parts = self.screened(ball.center[2], ball.radius);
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
