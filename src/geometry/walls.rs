//! Measures the gaps between the bodies and the walls, and checks that no body reaches into a wall.
//!
//! The walls are planes of constant `z`: the *floor* below the medium, and the *ceiling* above it.

use super::ball::DEEPEST_OVERLAP;
use super::{Ball, Configuration, RADIUS_ROUNDING};
use crate::model::{InputError, Item};
use crate::vec3::Vec3;

impl Configuration {
    /// The distance of a point from the floor and from the ceiling, which is negative inside that
    /// wall and infinite without it.
    pub(crate) fn clearances(&self, point: Vec3) -> [f64; 2] {
        let mirrors = self.geometry.repeats.mirrors;
        [0, 1].map(|side| {
            mirrors[side].map_or(f64::INFINITY, |mirror| {
                [1.0, -1.0][side] * (point[2] - mirror.z)
            })
        })
    }

    /// How much of a ball's gap to a wall may be rounding.
    pub(super) fn wall_rounding(&self, ball: &Ball) -> f64 {
        RADIUS_ROUNDING * ball.radius + self.rounding_at([0.0, 0.0, ball.center[2]])
    }

    /// An error for the first sphere that reaches into a wall, or the first point charge that is
    /// on or inside a wall. A sphere may overlap by rounding, up to `DEEPEST_OVERLAP`.
    pub(super) fn check_walls(&self) -> Result<(), InputError> {
        let balls = self
            .sites()
            .balls()
            .iter()
            .filter(|_| self.geometry.repeats.has_walls());
        for (site, ball) in balls.enumerate() {
            let rounding = self.wall_rounding(ball);
            for (clearance, quantity) in self
                .clearances(ball.center)
                .into_iter()
                .zip(["gap to the floor", "gap to the ceiling"])
            {
                let gap = clearance - ball.radius;
                match site.checked_sub(self.spheres) {
                    None => Item::Sphere(site).require(
                        gap >= -rounding.min(DEEPEST_OVERLAP * ball.radius),
                        quantity,
                        gap * self.length,
                        "at least zero; keep its centre a radius from the wall, or mend a slight overlap with min_gap",
                    )?,
                    Some(point) => Item::PointCharge(point).require(
                        gap > rounding,
                        quantity,
                        clearance * self.length,
                        "above zero; move it into the medium",
                    )?,
                }
            }
        }
        Ok(())
    }
}
