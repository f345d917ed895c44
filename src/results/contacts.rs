//! The close pairs of a solution, and the field on their facing surfaces.

use super::Error;
use super::conversion::rows;
use crate::geometry::ClosePair;
use crate::harmonics::{ROOT_4PI, band_square};
use crate::model::{Item, WALLS};
use crate::solve::State;
use crate::vec3::{self, Vec3};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, aview2};

/// The pairs that [`Solution::contacts`](crate::Solution::contacts) has found, `M` of them, in the
/// order of their indices.
///
/// In a small periodic cell a pair is listed once for each image that is close, and a sphere may be
/// paired with itself.
#[derive(Clone, Debug)]
pub struct Contacts {
    pairs: Vec<[Item; 2]>,
    gaps: Array1<f64>,
    normals: Array2<f64>,
    fields: Array2<f64>,
}

impl Contacts {
    /// Collects the `pairs` and the `fields` on their two surfaces. The fields are already in the
    /// user's units, and `length` is the internal unit of length.
    pub(crate) fn new(pairs: &[ClosePair], fields: &[[f64; 2]], length: f64) -> Self {
        Self {
            pairs: pairs.iter().map(ClosePair::bodies).collect(),
            gaps: pairs.iter().map(|pair| pair.gap * length).collect(),
            normals: rows(&Vec::from_iter(pairs.iter().map(|pair| pair.normal)), 1.0),
            fields: aview2(fields).mapv(|field| field + 0.0),
        }
    }

    /// The two bodies of each pair: a sphere, and then a wall or a sphere whose index is not lower.
    pub fn pairs(&self) -> &[[Item; 2]] {
        &self.pairs
    }

    /// The distance between the two surfaces of each pair.
    pub fn gaps(&self) -> ArrayView1<'_, f64> {
        self.gaps.view()
    }

    /// The unit vector from the first body of each pair towards the second, `M × 3`.
    pub fn normals(&self) -> ArrayView2<'_, f64> {
        self.normals.view()
    }

    /// The field in the medium at the closest point of each surface, along the normal that points
    /// out of that body, `M × 2`. Where the two bodies touch, one field is minus the other.
    pub fn fields(&self) -> ArrayView2<'_, f64> {
        self.fields.view()
    }
}

impl State {
    /// The outward fields on the two surfaces of a pair, where a boundary condition fixes them
    /// exactly, in the user's units. The field is `None` on any other surface. A series would
    /// converge to the exact values only slowly.
    fn fixed_fields(&self, pair: &ClosePair) -> [Option<f64>; 2] {
        let (model, bodies) = (self.problem().model(), pair.bodies());
        let conducts = |item: Item| match item {
            Item::Sphere(index) => model.spheres[index].conductor,
            wall => model.surroundings.electrodes()[usize::from(wall == WALLS[1])].is_some(),
        };
        // In a solve to an accuracy, conductors that touch are at one potential, or there would be
        // no solution.
        if pair.gap == 0.0
            && bodies.into_iter().all(conducts)
            && self.problem().settings().degree.is_none()
        {
            return [Some(0.0); 2];
        }
        // No flux enters a sphere of permittivity zero, so the normal field outside is that of its
        // own charge alone.
        let [first, second] = bodies.map(|item| {
            let Item::Sphere(index) = item else {
                return None;
            };
            let sphere = &model.spheres[index];
            (sphere.permittivity == 0.0 && sphere.uneven.is_none() && sphere.regulation() == 0.0)
                .then(|| model.coupling() * (sphere.charge / sphere.radius) / sphere.radius)
        });
        let across = |other: Option<f64>| other.filter(|_| pair.gap == 0.0).map(|field| -field);
        [first.or(across(second)), second.or(across(first))]
    }

    /// The outward fields on both surfaces of each pair, in the user's units.
    pub(crate) fn facing_fields(&self, pairs: &[ClosePair]) -> Result<Vec<[f64; 2]>, Error> {
        let fixed = Vec::from_iter(pairs.iter().map(|pair| self.fixed_fields(pair)));
        let open = Vec::from_iter(
            (0..pairs.len())
                .flat_map(|k| [(k, 0), (k, 1)])
                .filter(|&(k, side)| fixed[k][side].is_none()),
        );
        let mut fields = Vec::from_iter(fixed.iter().map(|own| own.map(Option::unwrap_or_default)));
        if open.is_empty() {
            return Ok(fields);
        }
        let points: Vec<Vec3> = open
            .iter()
            .map(|&(k, side)| vec3::scale(pairs[k].points[side], self.problem().length()))
            .collect();
        let found = self
            .probe(aview2(&points), 1)
            .map_err(|error| match error {
                Error::Conflict {
                    item: Item::Probe(probe),
                    reason,
                } => Error::Conflict {
                    item: Item::Sphere(pairs[open[probe].0].sphere),
                    reason,
                },
                other => other,
            })?;
        for (&(k, side), field) in open.iter().zip(found.fields().rows()) {
            fields[k][side] =
                [1.0, -1.0][side] * vec3::dot(pairs[k].normal, [field[0], field[1], field[2]]);
        }
        Ok(fields)
    }

    /// The root mean square of the normal field over a sphere if none of its terms cancelled, in
    /// the user's units.
    pub(crate) fn surface_field(&self, site: usize) -> f64 {
        let (own, incident) = (self.multipole(site), self.incident(site));
        let square = |l: usize| {
            ((l + 1) * (l + 1)) as f64 * band_square(own, l)
                + (l * l) as f64 * band_square(incident, l)
        };
        let norm = (0..=self.layout().degree(site))
            .map(square)
            .sum::<f64>()
            .sqrt();
        norm / ROOT_4PI * self.potential_unit() / self.problem().spheres()[site].radius
    }
}
