//! Rotations of space and of expansions, the latter in `O(p³)` for the degree `p`.

use super::{HarmonicsError, band, degree_of, swap};
use crate::vec3::{self, Vec3};

/// A proper rotation of space.
///
/// ```
/// use dielectric_spheres::harmonics::Rotation;
///
/// let quarter = Rotation::about_axis([0.0, 0.0, 1.0], std::f64::consts::FRAC_PI_2)?;
/// assert!((quarter.apply([1.0, 0.0, 0.0])[1] - 1.0).abs() < 1e-15);
/// assert!((quarter.then(&quarter).apply([1.0, 0.0, 0.0])[0] + 1.0).abs() < 1e-15);
/// # Ok::<(), dielectric_spheres::harmonics::HarmonicsError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotation {
    /// The scalar part of the rotation's unit quaternion, `cos(angle / 2)`.
    scalar: f64,
    /// The vector part, `sin(angle / 2)` times the unit axis.
    vector: Vec3,
}

impl Rotation {
    /// The rotation that changes nothing.
    pub const IDENTITY: Self = Self {
        scalar: 1.0,
        vector: [0.0; 3],
    };

    /// A turn by `angle` radians about `axis`, by the right-hand rule.
    ///
    /// # Errors
    /// `HarmonicsError::Direction` if `axis` is zero or not finite, and `HarmonicsError::NotFinite`
    /// if `angle` is not finite.
    pub fn about_axis(axis: [f64; 3], angle: f64) -> Result<Self, HarmonicsError> {
        let axis = unit(axis)?;
        if !angle.is_finite() {
            return Err(HarmonicsError::NotFinite {
                quantity: "angle",
                value: angle,
            });
        }
        let (sin, cos) = (0.5 * angle).sin_cos();
        Ok(Self {
            scalar: cos,
            vector: vec3::scale(axis, sin),
        })
    }

    /// The shortest turn that takes the direction `from` to the direction `to`.
    ///
    /// # Errors
    /// `HarmonicsError::Direction` if `from` or `to` is zero or not finite.
    pub fn between(from: [f64; 3], to: [f64; 3]) -> Result<Self, HarmonicsError> {
        let (from, to) = (unit(from)?, unit(to)?);
        let cosine = vec3::dot(from, to);
        // Crossing with the small one of `to ± from` keeps the axis accurate near 0 and π.
        let normal = vec3::cross(from, vec3::sub(to, vec3::scale(from, cosine.signum())));
        let other = if from[0].abs() < 0.5 {
            [1.0, 0.0, 0.0]
        } else {
            [0.0, 1.0, 0.0]
        };
        let axis = vec3::unit(normal).unwrap_or(vec3::cross(from, other));
        Self::about_axis(axis, vec3::norm(normal).atan2(cosine))
    }

    /// The rotation of the quaternion `[w, x, y, z]`, which need not be normalised. `w` is the
    /// scalar part.
    ///
    /// # Errors
    /// `HarmonicsError::NotFinite` if the quaternion's length is zero, subnormal or not finite.
    pub fn from_quaternion(quaternion: [f64; 4]) -> Result<Self, HarmonicsError> {
        let length = quaternion.into_iter().fold(0.0, f64::hypot);
        if !length.is_normal() {
            let quantity = "inverse length of the quaternion";
            return Err(HarmonicsError::NotFinite {
                quantity,
                value: 1.0 / length,
            });
        }
        let [scalar, vector @ ..] = quaternion.map(|x| x / length);
        Ok(Self { scalar, vector })
    }

    /// The rotation that takes two perpendicular unit vectors onto the y and z axes.
    pub(crate) fn onto_axes(y: Vec3, z: Vec3) -> Self {
        let upright = Self::between(z, [0.0, 0.0, 1.0]).unwrap_or(Self::IDENTITY);
        let [along, across, _] = upright.apply(y);
        upright
            .then(&Self::about_axis([0.0, 0.0, 1.0], along.atan2(across)).unwrap_or(Self::IDENTITY))
    }

    /// The unit quaternion `[w, x, y, z]`.
    pub(crate) fn quaternion(&self) -> [f64; 4] {
        [self.scalar, self.vector[0], self.vector[1], self.vector[2]]
    }

    /// This rotation followed by `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        let scalar = next.scalar * self.scalar - vec3::dot(next.vector, self.vector);
        let mixed = vec3::add(
            vec3::scale(self.vector, next.scalar),
            vec3::scale(next.vector, self.scalar),
        );
        let vector = vec3::add(mixed, vec3::cross(next.vector, self.vector));
        // Normalising keeps a long chain of small turns from drifting.
        let length = scalar.hypot(vec3::norm(vector));
        Self {
            scalar: scalar / length,
            vector: vec3::scale(vector, 1.0 / length),
        }
    }

    /// The rotation that undoes this one.
    #[must_use]
    pub fn inverse(&self) -> Self {
        Self {
            scalar: self.scalar,
            vector: vec3::scale(self.vector, -1.0),
        }
    }

    /// The rotated `vector`.
    pub fn apply(&self, vector: [f64; 3]) -> [f64; 3] {
        let twice = vec3::scale(vec3::cross(self.vector, vector), 2.0);
        vec3::add(
            vector,
            vec3::add(
                vec3::scale(twice, self.scalar),
                vec3::cross(self.vector, twice),
            ),
        )
    }

    /// Takes the expansion of `f(x)` to that of `f(R⁻¹ x)`, in place.
    pub(crate) fn apply_to_expansion(&self, coefficients: &mut [f64]) {
        let degree = degree_of(coefficients.len());
        // R⁻¹ = R_z(sum + difference) R_x(tilt) R_z(sum − difference). The turn about x is a
        // turn about z between two swaps of the x and z axes, which reverse its angle.
        let w = self.scalar;
        let [x, y, z] = self.inverse().vector;
        let (sum, difference) = (z.atan2(w), y.atan2(x));
        let tilt = 2.0 * x.hypot(y).atan2(w.hypot(z));
        let [first, second, third] = [sum + difference, -tilt, sum - difference].map(|angle| {
            (0..=degree)
                .map(|m| (m as f64 * angle).sin_cos())
                .collect::<Vec<_>>()
        });
        let mut swapped = vec![0.0; 2 * degree + 1];
        for l in 1..=degree {
            let own = &mut coefficients[band(l)];
            let swapped = &mut swapped[..=2 * l];
            swap::turn(own, &first);
            swap::apply(own, swapped);
            swap::turn(swapped, &second);
            swap::apply(swapped, own);
            swap::turn(own, &third);
        }
    }
}

impl Default for Rotation {
    fn default() -> Self {
        Self::IDENTITY
    }
}

pub(super) fn unit(direction: Vec3) -> Result<Vec3, HarmonicsError> {
    vec3::unit(direction).ok_or(HarmonicsError::Direction { direction })
}
