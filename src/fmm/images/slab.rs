//! The far images of a slab, which is periodic in two directions, with or without walls.
//!
//! A sheet of unit charges, one in each area `A`, has the mean potential `−2π |z| / A` at the
//! height `z`. The rest of its potential, the *ripple*, dies out within a few periods. So the
//! layers of images within that range are repeated along the normal, with a void as wide as the
//! range between the repeats. This *stack* is a lattice of three vectors, to which Ewald's sum
//! applies.
//!
//! The repeats add a polynomial to the mean potential, which is subtracted. So is the mean
//! potential of every layer behind a wall. It is replaced by the walls' exact response to the mean
//! charge, which is bilinear in the heights of the source and the target.

use super::ewald::Ewald;
use crate::geometry::{Image, Lever, Repeats};
use crate::harmonics::{ROOT_4PI, band, count, solid};
use crate::model::Lattice;
use crate::model::lattice::across;
use crate::vec3::{self, Vec3};
use std::f64::consts::{PI, TAU};

/// The number of periods over which the slowest ripple, `exp(−2π z / period)`, falls to rounding.
pub(super) const RANGE: f64 = 6.0;

/// The least distance, in near radii, of the copies that exist only to make a lattice for Ewald's
/// sum. They must all count as far, so any value that exceeds 1 by more than rounding serves.
const BEYOND: f64 = 1.01;

/// The plane lattice whose images are those of `repeats`, if there is one.
///
/// Between two electrodes, a field dies out within `2 RANGE` times their distance. So a system that
/// is periodic in one direction (a wire) equals a row of such wires, if their spacing exceeds that
/// length by `radius`, within which images are near (summed one by one).
pub(super) fn plane(repeats: &Repeats, radius: f64) -> Option<Lattice> {
    match *repeats.lattice.vectors() {
        [_, _] => Some(repeats.lattice),
        [wire] if repeats.reflections() == [-1.0; 2] => {
            let side = across(vec3::unit(wire)?);
            Some(Lattice::of(&[
                wire,
                vec3::scale(side, BEYOND * radius + 2.0 * RANGE * repeats.span()[1]),
            ]))
        }
        _ => None,
    }
}

/// The stack of the plain or of the mirrored layers. The unit of length is the radius within which
/// images are near.
pub(super) struct Stack {
    pub(super) ewald: Ewald,
    /// The terms of degrees 0 to 2 that correct the mean potential in Ewald's sums. They are
    /// proportional to `1/A`.
    pub(super) correction: Vec<f64>,
}

impl Stack {
    /// The stack of the images of `center`, for sources and targets within `radius / 2` of it.
    pub(super) fn new(
        (repeats, lever): (&Repeats, Option<Lever>),
        plane: &Lattice,
        is_mirrored: bool,
        (center, radius): (Vec3, f64),
    ) -> Self {
        let range = (RANGE * plane.longest() + 0.5 * radius).max(BEYOND * radius);
        let normal = plane.normal();
        let layers = if repeats.has_walls() {
            repeats.layers(center, center[2], range)
        } else {
            vec![Image::IDENTITY]
        };
        let copy = |layer: &Image| {
            let offset = [
                0.0,
                0.0,
                (center[2] - layer.turn(center)[2] - layer.shift[2]) / radius,
            ];
            (
                offset,
                layer.weight * lever.map_or(1.0, |lever| lever.arm([0.0; 3], layer.layer.into())),
            )
        };
        let layers = Vec::from_iter(
            layers
                .into_iter()
                .filter(|layer| layer.is_mirrored == is_mirrored),
        );
        let copies = Vec::from_iter(layers.iter().map(copy));
        let period = range / radius
            + copies
                .iter()
                .fold(0.0, |most, copy| copy.0[2].abs().max(most));
        let plane = plane.in_unit(radius);
        let (area, volume) = (plane.measure(), plane.measure() * period);

        // The potential `a + b r P₁ + c r² P₂` about the normal has the sums
        // `(a, −b, c) Y_ℓm(normal)`.
        let mut polynomial = [0.0; 3];
        for (layer, &(offset, weight)) in layers.iter().zip(&copies) {
            let height = vec3::dot(offset, normal);
            let stacked = [
                TAU / volume * (height * height + period * period / 6.0),
                2.0 * TAU / volume * height,
                2.0 * TAU / (3.0 * volume),
            ];
            let sheet = if layer.is_real() {
                [0.0; 3]
            } else {
                [height.abs(), height.signum(), 0.0].map(|term| TAU / area * term)
            };
            polynomial = [0, 1, 2].map(|l| polynomial[l] + weight * (sheet[l] - stacked[l]));
        }
        let mut correction = vec![0.0; count(2)];
        solid::regular(vec3::scale(normal, -1.0), &mut correction);
        (0..3).for_each(|l| {
            correction[band(l)]
                .iter_mut()
                .for_each(|sum| *sum *= polynomial[l])
        });
        let lattice = Lattice::of(&[
            plane.vectors()[0],
            plane.vectors()[1],
            vec3::scale(normal, period),
        ]);
        Self {
            ewald: Ewald::new(lattice, copies),
            correction,
        }
    }

    /// The sums of the irregular solid harmonics over the far images (see `sums.rs`).
    pub(super) fn sums(&self, degree: usize) -> Vec<f64> {
        let mut sums = self.ewald.sums(degree);
        sums.iter_mut()
            .zip(&self.correction)
            .for_each(|(sum, term)| *sum += term);
        sums
    }
}

/// The mean potential `constant + slope (z + z′) + product z z′` that walls add at the height `z`,
/// for a unit charge in each cell at `z′`. Both heights are measured from the lowest wall, at
/// `base`.
pub(super) struct Bilinear {
    /// `[constant, slope, product]`.
    values: [f64; 3],
    /// The derivatives of `values` with respect to the height of the upper wall.
    rates: [f64; 3],
    base: f64,
}

impl Bilinear {
    pub(super) fn new(repeats: &Repeats, area: f64) -> Self {
        let ([floor, ceiling], [base, gap]) = (repeats.reflections(), repeats.span());
        let (values, rates) = match [floor, ceiling].map(|t| t == -1.0) {
            [true, true] => ([0.0, 1.0, -2.0 / gap], [0.0, 0.0, 2.0 / (gap * gap)]),
            [true, false] => ([0.0, 1.0, 0.0], [0.0; 3]),
            [false, true] => ([2.0 * gap, -1.0, 0.0], [2.0, 0.0, 0.0]),
            // The cell is neutral, and this only shifts the zero of its potential.
            _ => (
                [
                    0.0,
                    (ceiling - floor) / (1.0 - floor * ceiling).max(f64::EPSILON),
                    0.0,
                ],
                [0.0; 3],
            ),
        };
        Self {
            values: values.map(|x| x * TAU / area),
            rates: rates.map(|x| x * TAU / area),
            base,
        }
    }

    /// The potential at the lowest wall, and its slope, of a charge and its moment about that wall.
    fn line([constant, slope, product]: [f64; 3], [charge, moment]: [f64; 2]) -> [f64; 2] {
        [
            constant * charge + slope * moment,
            slope * charge + product * moment,
        ]
    }

    /// The charge of a multipole on a ball with this centre and radius, and its moment about the
    /// lowest wall.
    pub(super) fn moments(&self, multipole: &[f64], (center, radius): (Vec3, f64)) -> [f64; 2] {
        let charge = multipole[0] * radius / ROOT_4PI;
        [
            charge,
            charge * (center[2] - self.base)
                + multipole.get(2).unwrap_or(&0.0) * radius * radius * (0.75 / PI).sqrt(),
        ]
    }

    /// The potential at the height 0, and its slope, of a charge and its moment about that height.
    pub(super) fn potential(&self, [charge, moment]: [f64; 2]) -> [f64; 2] {
        let [value, slope] = Self::line(self.values, [charge, moment - self.base * charge]);
        [value - slope * self.base, slope]
    }

    /// Adds the potential of a multipole on the ball `(center, radius)` to a `local` about that
    /// centre on the radius `scale`.
    pub(super) fn add_potential(
        &self,
        multipole: &[f64],
        ball: (Vec3, f64),
        scale: f64,
        local: &mut [f64],
    ) {
        let [value, slope] = Self::line(self.values, self.moments(multipole, ball));
        local[0] += ROOT_4PI * (value + slope * (ball.0[2] - self.base));
        local[2] += slope * scale / (0.75 / PI).sqrt();
    }

    /// The energy of a charge with these [`Self::moments`], and its derivative with respect to the
    /// height of the upper wall.
    pub(super) fn energy(&self, moments: [f64; 2]) -> [f64; 2] {
        [self.values, self.rates]
            .map(|kernel| 0.5 * crate::harmonics::dot(&Self::line(kernel, moments), &moments))
    }
}
