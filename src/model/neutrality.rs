//! Checks that a periodic system is neutral, since its energy is otherwise infinite.

use super::{InputError, Item, Model, Periods};
use crate::harmonics::dot;
use crate::peers::Peers;
use std::f64::consts::PI;

/// A net charge counts as rounding if it is below this fraction of the sum of the magnitudes of all
/// charges. That covers the worst rounding of a sum of about a million terms.
const NEUTRAL: f64 = 1e-10;

/// The magnitude of an uneven density is taken from its coefficients up to this degree, since its
/// net charge may be nothing but rounding. Only the order of that magnitude matters.
const SIZE_DEGREE: usize = 8;

impl Model {
    /// Fails if a periodic system has a net charge, over all processes, that nothing balances.
    pub(crate) fn check_neutrality(&self, peers: &Peers) -> Result<(), InputError> {
        let around = &self.surroundings;
        if matches!(around.periods, Periods::None) || around.background || around.draws_charge() {
            return Ok(());
        }
        let (mut charge, mut size) = (0.0, 0.0);
        let mut add =
            |own: f64, uneven: f64| (charge, size) = (charge + own, size + own.abs() + uneven);
        self.points.iter().for_each(|point| add(point.charge, 0.0));
        for (index, sphere) in self.spheres.iter().enumerate() {
            add(sphere.charge, 0.0);
            if let Some(uneven) = &sphere.uneven {
                uneven
                    .interior
                    .iter()
                    .for_each(|point| add(point.charge, 0.0));
                let density =
                    uneven.surface_density(Item::Sphere(index), sphere.radius, SIZE_DEGREE)?;
                let area = (4.0 * PI).sqrt() * sphere.radius.powi(2);
                add(density[0] * area, dot(&density, &density).sqrt() * area);
            }
        }
        let [charge, size] = peers.sum([charge, size]);
        if charge.abs() > NEUTRAL * size {
            Err(InputError::NetCharge { charge })
        } else {
            Ok(())
        }
    }
}
