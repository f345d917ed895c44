//! The *territory* of a rank is a box around its sites (spheres and point charges). It is all that
//! the other ranks need to know in order to decide what to send there.

use super::team::{Message, Team};
use crate::geometry::{Ball, Configuration};
use crate::model::Lattice;
use crate::vec3::{self, Vec3};

/// The factor on a reach that covers the rounding of distances, which two ranks compute in different ways. It must lie well above that
/// rounding; a greater one only sends more.
pub(super) const MARGIN: f64 = 1.0 + 1e-6;

/// The box around the centres of one rank's sites, and their largest radius.
#[derive(Clone, Copy)]
pub(super) struct Territory {
    pub(super) corners: [Vec3; 2],
    pub(super) largest: f64,
}

impl Territory {
    /// Writes the territory of `balls` as a message.
    pub(super) fn describe(balls: impl Iterator<Item = Ball> + Clone) -> Vec<f64> {
        let (low, high) = vec3::bounds(balls.clone().map(|ball| ball.center));
        [
            &low[..],
            &high,
            &[balls.fold(0.0, |most, ball| ball.radius.max(most))],
        ]
        .concat()
    }

    /// Reads what `describe` wrote. Returns `None` for a rank without sites.
    pub(super) fn read(message: &mut Message<'_>) -> Option<Self> {
        let own = Self {
            corners: [message.array(), message.array()],
            largest: message.take(1)[0],
        };
        (own.largest > 0.0).then_some(own)
    }

    /// The territory of every rank. All ranks call this together.
    pub(super) fn of_all(team: &dyn Team, configuration: &Configuration) -> Vec<Option<Self>> {
        let own = Self::describe(configuration.sites().balls().iter().copied());
        team.gather(&own)
            .iter()
            .map(|message| Self::read(&mut Message(message)))
            .collect()
    }

    /// The distance from `point` to the box, which is zero inside it.
    pub(super) fn distance(&self, point: Vec3) -> f64 {
        vec3::distance(
            point,
            [0, 1, 2].map(|k| point[k].max(self.corners[0][k]).min(self.corners[1][k])),
        )
    }

    /// The lattice vectors that may bring a point of the box from `low` to `high` within `reach` of
    /// this territory.
    pub(super) fn steps_from(
        &self,
        [low, high]: [Vec3; 2],
        lattice: &Lattice,
        reach: f64,
    ) -> Vec<Vec3> {
        let [middle, own] =
            [[low, high], self.corners].map(|[low, high]| vec3::scale(vec3::add(low, high), 0.5));
        let half = vec3::scale(
            vec3::add(
                vec3::sub(high, low),
                vec3::sub(self.corners[1], self.corners[0]),
            ),
            0.5,
        );
        let mut steps = lattice.within(vec3::sub(own, middle), vec3::norm(half) + reach);
        steps
            .retain(|step| (0..3).all(|k| (middle[k] + step[k] - own[k]).abs() <= half[k] + reach));
        steps
    }
}
