//! What the far field leaves out at a *probe*, a point at which a result is requested.
//!
//! It leaves out the sphere that the probe lies in (its *host*) and the *tails* of nearby spheres,
//! which are the high degrees of the charge at their contacts. [`State::near`] gives both. Each
//! interior charge adds its potential within a grounded shell, which is its own and that of its
//! Kelvin image.

use super::Error;
use super::samples::{Offset, Sample};
use crate::geometry::{Geometry, Neighbour, SEARCH_MARGIN};
use crate::model::Item;
use crate::solve::{Side, State};
use crate::vec3::{self, Vec3};

const ON_A_CHARGE: &str = "lies on a point charge, where the potential is infinite";

/// A probe's index, and what one site near it adds to the far field.
type NearSample = (usize, Result<Sample, Error>);

impl State {
    /// What the far field leaves out at `point`, which lies inside or on the sphere `host`. It is
    /// an error if `point` lies on a point charge or an interior charge.
    fn inside(&self, host: Neighbour, point: Vec3) -> Result<Sample, Error> {
        let problem = self.problem();
        let item = Item::Probe(host.target);
        let sphere = problem
            .model()
            .spheres
            .get(host.source)
            .ok_or(Error::Conflict {
                item,
                reason: ON_A_CHARGE,
            })?;
        let offset = Offset::new(host.ball, point);
        if offset.is_on_surface() {
            return self.outside(host, point, Side::Outside);
        }
        let Offset { x, rounding } = offset;
        let (potential, gradient) = self.near(host.source, Side::Inside, x, item)?;
        let mut sample = Sample {
            potential,
            gradient,
        };
        for charge in sphere.uneven.iter().flat_map(|uneven| &uneven.interior) {
            let a = vec3::scale(charge.position, 1.0 / sphere.radius);
            item.refuse(vec3::distance(x, a) <= rounding, ON_A_CHARGE)?;
            let strength = problem.model().units.coulomb_constant()
                * (charge.charge / sphere.radius)
                / sphere.permittivity;
            let strength = strength / self.potential_unit();
            sample.add(Sample::coulomb(strength, vec3::sub(x, a)));
            let depth = vec3::norm(a);
            let image = Sample::coulomb(
                -strength,
                vec3::sub(
                    vec3::scale(x, depth),
                    vec3::unit(a).unwrap_or([1.0, 0.0, 0.0]),
                ),
            );
            sample.add(Sample {
                gradient: vec3::scale(image.gradient, depth),
                ..image
            });
        }

        Ok(Sample {
            gradient: vec3::scale(sample.gradient, 1.0 / host.ball.radius),
            ..sample
        })
    }

    /// What the far field leaves out at `point` on a sphere, or outside one with contacts. At `x`
    /// radii from the centre, the potential is `1/|x|` times that at the inverse point `x/|x|²`
    /// inside.
    fn outside(&self, host: Neighbour, point: Vec3, side: Side) -> Result<Sample, Error> {
        let x = vec3::scale(vec3::sub(point, host.ball.center), 1.0 / host.ball.radius);
        let square = vec3::dot(x, x);
        let (potential, gradient) = self.near(
            host.source,
            side,
            vec3::scale(x, 1.0 / square),
            Item::Probe(host.target),
        )?;
        let gradient = vec3::sub(
            gradient,
            vec3::scale(x, potential + 2.0 * vec3::dot(x, gradient) / square),
        );
        Ok(Sample {
            potential: potential / square.sqrt(),
            gradient: vec3::scale(gradient, square.powf(-1.5) / host.ball.radius),
        })
    }

    /// The distance from a sphere's centre, in radii, within which the far field may leave
    /// something out.
    pub(crate) fn near_reach(&self) -> f64 {
        (0..self.layout().spheres())
            .map(|site| self.tail_reach(site))
            .fold(1.0 + SEARCH_MARGIN, f64::max)
    }

    /// What the far field leaves out at the targets of `geometry`.
    pub(crate) fn near_samples(&self, geometry: &Geometry) -> Result<Vec<NearSample>, Error> {
        let (problem, balls) = (self.problem(), geometry.targets().balls());
        let hosts = |found: &mut bool, pair: Neighbour| {
            *found |= pair.ball.covers(balls[pair.target].center)
                && !problem.response(pair.source).is_plain()
        };
        // Fill the caches now, so that the parallel tasks below do not each compute them.
        self.all_multipoles();
        if problem
            .peers()
            .any(!problem.model().is_plain() && geometry.fold_neighbours(1.0, hosts, |a, b| a | b))
        {
            self.surrounding_potential()?;
        }
        let visit = |found: &mut Vec<_>, pair: Neighbour| {
            // The field of a mirror image is that of its original at the mirrored point.
            let (Neighbour { ball, image, .. }, probe) = (pair, balls[pair.target].center);
            let point = if image.is_mirrored {
                vec3::add(ball.center, image.turn(vec3::sub(probe, ball.center)))
            } else {
                probe
            };
            let sample = if ball.covers(probe) {
                self.inside(pair, point)
            } else if vec3::distance(probe, ball.center)
                < self.tail_reach(pair.source) * ball.radius
            {
                self.outside(pair, point, Side::Tail)
            } else {
                return;
            };
            let weigh = |own: Sample| Sample {
                potential: image.weight * own.potential,
                gradient: vec3::scale(image.turn(own.gradient), image.weight),
            };
            found.push((pair.target, sample.map(weigh)));
        };
        Ok(geometry.fold_neighbours(self.near_reach(), visit, crate::parallel::concatenate))
    }
}
