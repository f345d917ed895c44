//! The paths on which steps are measured.

use super::geometries::Random;
use dielectric_spheres::ndarray::Array2;
use dielectric_spheres::{DielectricProblem, Sphere};

/// Each sphere swings about its place, on an ellipse of its own.
pub struct Swing {
    homes: Vec<[f64; 3]>,
    /// Two semi-axes, and the angle of a step.
    orbits: Vec<([[f64; 3]; 2], f64)>,
}

impl Swing {
    /// The spheres stay within `reach` of their places, and move by about `speed` a step, both in their radii.
    pub fn new(spheres: &[Sphere], reach: f64, speed: f64) -> Self {
        let random = &mut Random(11);
        let orbit = |sphere: &Sphere| {
            let axes = [0; 2].map(|_| random.vector(1.0));
            let size = axes
                .as_flattened()
                .iter()
                .map(|x| x * x)
                .sum::<f64>()
                .sqrt();
            let angle = std::f64::consts::SQRT_2 * speed / reach * random.uniform(0.5, 1.5);
            (
                axes.map(|axis| axis.map(|x| x * reach * sphere.radius() / size)),
                angle,
            )
        };
        Self {
            homes: spheres.iter().map(Sphere::center).collect(),
            orbits: spheres.iter().map(orbit).collect(),
        }
    }

    pub fn centers(&self, step: f64) -> Array2<f64> {
        Array2::from_shape_fn((self.homes.len(), 3), |(i, k)| {
            let ([a, b], angle) = self.orbits[i];
            self.homes[i][k] + a[k] * (angle * step).cos() + b[k] * (angle * step).sin()
        })
    }
}

/// Each sphere takes random steps, as in Brownian dynamics, within a ball about its place.
pub struct Walk {
    spheres: Vec<Sphere>,
    /// From its place to where each sphere is, in its radii.
    offsets: Vec<[f64; 3]>,
    reach: f64,
    speed: f64,
    random: Random,
}

impl Walk {
    /// The spheres stay within `reach` of their places, and a step has the root mean square `speed`, both in their radii.
    pub fn new(spheres: &[Sphere], reach: f64, speed: f64) -> Self {
        Self {
            spheres: spheres.to_vec(),
            offsets: vec![[0.0; 3]; spheres.len()],
            reach,
            speed,
            random: Random(12),
        }
    }

    /// A step that would leave the ball is drawn again.
    pub fn next_centers(&mut self) -> Array2<f64> {
        for offset in &mut self.offsets {
            let draw = || offset.map(|x| x + self.random.uniform(-self.speed, self.speed));
            let is_inside = |x: &[f64; 3]| x.iter().map(|x| x * x).sum::<f64>().sqrt() < self.reach;
            *offset = std::iter::repeat_with(draw)
                .find(is_inside)
                .unwrap_or(*offset);
        }
        Array2::from_shape_fn((self.spheres.len(), 3), |(i, k)| {
            self.spheres[i].center()[k] + self.spheres[i].radius() * self.offsets[i][k]
        })
    }
}

/// The same problem with its spheres at `centers`.
pub fn placed(builder: &DielectricProblem, centers: &Array2<f64>) -> DielectricProblem {
    builder
        .clone()
        .map_spheres(|i, sphere| sphere.moved_to([0, 1, 2].map(|k| centers[[i, k]])))
}
