//! A *pose* is all that can change from one step of a trajectory to the next. This file measures
//! how far apart two poses are, for the extrapolated guess and to tell when kept work is stale.
//!
//! Each body has ten coordinates, scaled so that its charge changes by about as much as they do:
//! its centre and radius in radii, its *source* (free charge or fixed potential) and its dielectric
//! contrast relative to their sizes, and twice its quaternion.

use crate::harmonics::{Layout, Rotation};
use crate::model::{Lattice, Model};
use crate::problem::Problem;
use crate::vec3;
use std::sync::Arc;

/// The change of a source is relative to its own size, but to at least this share of the root mean
/// square of all sources. A nearly neutral body is polarised by its neighbours, so a large relative
/// change of its own source hardly matters. Only the quality of the guess depends on it.
const LEAST_SOURCE: f64 = 0.1;

/// The change of one body's ten scaled coordinates from one pose to another.
pub(super) type Difference = [f64; 10];

pub(crate) struct Pose {
    problem: Problem,
    /// The orientation of each sphere; empty while no sphere has turned.
    orientations: Vec<Rotation>,
    /// An ascending identifier for each sphere, which matches it across poses; empty if no spheres
    /// are added or removed.
    ids: Arc<Vec<u64>>,
    /// The mean field of an applied potential that is given as a function, and its root mean
    /// square, in any one unit.
    uneven_field: [f64; 4],
    /// The smallest radius, which is the unit for moves of point charges, walls and lattice
    /// vectors.
    smallest: f64,
    /// The root mean square of the sources on this process.
    typical_source: f64,
    lattice: Lattice,
}

/// A site's free charge or, at a fixed potential, the charge that it would have alone.
fn source(problem: &Problem, site: usize) -> f64 {
    match problem.spheres().get(site) {
        Some(sphere) => sphere.potential().map_or(sphere.charge, |potential| {
            potential * sphere.radius / problem.model().coupling()
        }),
        None => problem.point_charges()[site - problem.spheres().len()].charge,
    }
}

/// The signed dielectric contrast `(κ − κ₀) / (κ + κ₀)` of a site.
fn contrast(model: &Model, site: usize) -> f64 {
    1.0 - 2.0 / (model.ratio(site) + 1.0)
}

/// See [`Pose::uneven_field`].
fn uneven_field(problem: &Problem) -> [f64; 4] {
    let Some(expansions) = problem.sampled() else {
        return [0.0; 4];
    };
    let (mut mean, mut strength, count) = ([0.0; 3], 0.0_f64, problem.balls().len().max(1) as f64);
    for (site, ball) in problem.balls().iter().enumerate() {
        let field = [1, 2, 3].map(|k| expansions.of(site)[k] / (ball.radius * problem.length()));
        (mean, strength) = (vec3::add(mean, field), strength.hypot(vec3::norm(field)));
    }
    [
        mean[0] / count,
        mean[1] / count,
        mean[2] / count,
        strength / count.sqrt(),
    ]
}

/// A difference that starts with the coordinates `first`, and is zero after them.
fn padded(first: &[f64]) -> Difference {
    std::array::from_fn(|k| first.get(k).copied().unwrap_or(0.0))
}

/// `change / scale`, and zero for no change even if `scale` is zero. It is kept within ±1000, which
/// is far beyond any useful guess, so that its eighth power in the extrapolation stays finite.
fn over(change: f64, scale: f64) -> f64 {
    if change == 0.0 {
        0.0
    } else {
        (change / scale).clamp(-1e3, 1e3)
    }
}

impl Pose {
    pub(crate) fn new(problem: &Problem, orientations: Vec<Rotation>, ids: Arc<Vec<u64>>) -> Self {
        let sites = problem.model().sites();
        let square: f64 = (0..sites).map(|site| source(problem, site).powi(2)).sum();
        let radii = problem.spheres().iter().map(|sphere| sphere.radius);
        Self {
            problem: problem.clone(),
            orientations,
            ids,
            uneven_field: uneven_field(problem),
            lattice: problem.model().surroundings.lattice(),
            smallest: Some(problem.peers().min(radii.fold(f64::INFINITY, f64::min)))
                .filter(|radius| radius.is_finite())
                .unwrap_or(0.0),
            typical_source: (square / sites as f64).sqrt(),
        }
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Whether this pose has the same degree, accuracy and Debye length as `other`. If not, nothing
    /// of the other's solve can be reused.
    pub(super) fn follows(&self, other: &Self) -> bool {
        let kind = |Self { problem, .. }: &Self| {
            (
                problem.settings().degree,
                problem.settings().accuracy(),
                problem.model().surroundings.debye_length,
            )
        };
        kind(self) == kind(other)
    }

    pub(super) fn sites(&self) -> usize {
        self.problem.model().sites()
    }

    /// Whether this pose has the same bodies as `other`, in the same order, on this process.
    pub(super) fn has_bodies_of(&self, other: &Self) -> bool {
        let counts = |pose: &Self| [pose.problem.spheres().len(), pose.sites()];
        counts(self) == counts(other)
            && (Arc::ptr_eq(&self.ids, &other.ids) || self.ids == other.ids)
    }

    /// The site in `other` that is the same body as `site` here. Point charges are matched by their
    /// index, and only if both poses have the same number of them.
    pub(super) fn counterpart(&self, other: &Self, site: usize) -> Option<usize> {
        let [own, theirs] = [self, other].map(|pose| pose.problem.model());
        match (site.checked_sub(own.spheres.len()), self.ids.get(site)) {
            (Some(point), _) => {
                (own.points.len() == theirs.points.len()).then_some(theirs.spheres.len() + point)
            }
            (None, None) => (own.spheres.len() == theirs.spheres.len()).then_some(site),
            (None, id) if other.ids.get(site) == id => Some(site),
            (None, Some(id)) => other.ids.binary_search(id).ok(),
        }
    }

    /// The scaled difference from a site here to the same body in `other`, or zero if `other` does
    /// not have that body.
    pub(super) fn of_site(&self, other: &Self, site: usize) -> Difference {
        let Some(there) = self.counterpart(other, site) else {
            return Difference::default();
        };
        let both = [(self, site), (other, there)];
        let [own, theirs] = [self, other].map(|pose| pose.problem.model());
        let radii = both.map(|(pose, site)| {
            pose.problem
                .spheres()
                .get(site)
                .map_or(self.smallest, |sphere| sphere.radius)
        });
        let here = own.position(site);
        let [x, y, z] = vec3::sub(self.lattice.image_near(theirs.position(there), here), here)
            .map(|step| over(step, radii[0]));
        let sources = both.map(|(pose, site)| source(&pose.problem, site));
        let mut turn = [0.0; 4];
        if own
            .spheres
            .get(site)
            .is_some_and(|sphere| sphere.uneven.is_some())
        {
            let [a, b] = both.map(|(pose, site)| {
                pose.orientations
                    .get(site)
                    .unwrap_or(&Rotation::IDENTITY)
                    .quaternion()
            });
            let sign = (0..4).map(|k| a[k] * b[k]).sum::<f64>().signum();
            turn = [0, 1, 2, 3].map(|k| 2.0 * (sign * b[k] - a[k]));
        }
        let contrasts = [contrast(own, site), contrast(theirs, there)];
        let scale = sources[0].abs().max(LEAST_SOURCE * self.typical_source);
        [
            x,
            y,
            z,
            over(radii[1] - radii[0], radii[0]),
            over(sources[1] - sources[0], scale),
            over(
                contrasts[1] - contrasts[0],
                contrasts[0].abs().min(contrasts[1].abs()),
            ),
            turn[0],
            turn[1],
            turn[2],
            turn[3],
        ]
    }

    /// The scaled differences of what acts on all bodies: the lattice, the walls with the uniform
    /// field, and a non-uniform field.
    pub(super) fn of_surroundings(&self, other: &Self) -> [Difference; 3] {
        let [own, theirs] = [self, other].map(|pose| &pose.problem.model().surroundings);
        let vectors = [own, theirs].map(|around| around.periods.vectors());
        let entries = |k: usize| {
            vectors
                .each_ref()
                .map(|vectors| vectors.as_flattened().get(k).copied().unwrap_or(0.0))
        };
        let lattice = std::array::from_fn(|k| over(entries(k)[1] - entries(k)[0], self.smallest));
        let [now, then] = [own, theirs].map(|around| around.applied());
        let strength = vec3::norm(now.field);
        let [x, y, z] = vec3::sub(then.field, now.field).map(|change| over(change, strength));
        let potential = over(
            then.offset - now.offset,
            now.offset.abs().max(strength * self.smallest),
        );
        let wall = |side: usize| match [own, theirs].map(|around| around.walls[side]) {
            [Some(a), Some(b)] => [
                over(b.z - a.z, self.smallest),
                b.reflection(other.problem.model().medium)
                    - a.reflection(self.problem.model().medium),
            ],
            [a, b] => [f64::from(a != b); 2],
        };
        let [floor, ceiling] = [wall(0), wall(1)];
        [
            lattice,
            padded(&[
                x, y, z, potential, floor[0], floor[1], ceiling[0], ceiling[1],
            ]),
            padded(&[0, 1, 2, 3].map(|k| {
                over(
                    other.uneven_field[k] - self.uneven_field[k],
                    self.uneven_field[3],
                )
            })),
        ]
    }

    /// The *drift* from `other`: the greatest norm of a body's `Difference`, times the sum of its
    /// degree, 1, and its radius in Debye lengths. No term of the body's charge changes by much
    /// more than that share. The surroundings count like a body of the highest degree. The drift is
    /// infinite if bodies have been added or removed, or if the Krylov method has changed.
    pub(super) fn drift(&self, other: &Self, degrees: &Layout) -> f64 {
        let is_alike = self.has_bodies_of(other)
            && self.problem.parts().solver == other.problem.parts().solver;
        if self.problem.peers().any(!is_alike) {
            return f64::INFINITY;
        }
        let debye_length = self.problem.model().surroundings.debye_length;
        let square = |difference: Difference, degree: usize, radius: f64| {
            ((degree + 1) as f64 + radius / debye_length).powi(2)
                * difference.iter().map(|x| x * x).sum::<f64>()
        };
        // A point charge or an unpolarisable sphere drives high degrees on other bodies without
        // having them itself, so it counts with the highest degree.
        let degree = |site: usize| {
            if degrees.degree(site) > 1 {
                degrees.degree(site)
            } else {
                degrees.max_degree()
            }
        };
        let sites = (0..self.sites()).map(|site| {
            square(
                self.of_site(other, site),
                degree(site),
                self.problem
                    .spheres()
                    .get(site)
                    .map_or(self.smallest, |sphere| sphere.radius),
            )
        });
        let surroundings = self
            .of_surroundings(other)
            .map(|difference| square(difference, degrees.max_degree(), self.smallest));
        self.problem
            .peers()
            .max(sites.chain(surroundings).fold(0.0, f64::max))
            .sqrt()
    }
}
