//! The potential and the field at any points, in `O(N + points)`.
//!
//! A *probe* is a point at which a result is requested, and a *site* is a sphere or a point charge.
//! The result at a probe is the sum of the far field, of what that leaves out (see `near.rs`), and
//! of the applied potential.

use super::samples::{Probes, Sample, Samples};
use super::{Error, Solution};
use crate::fmm::{Request, relative};
use crate::geometry::{Ball, Geometry, Sites, internal};
use crate::harmonics::{Layout, ROOT_4PI, count};
use crate::model::Item;
use crate::problem::Sampler;
use crate::solve::State;
use crate::vec3::{self, Vec3};
use ndarray::{Array1, Array2, ArrayView2};

impl State {
    /// The point at which the far field is evaluated for `point`: its periodic image in the cell of
    /// the sites. A point inside a wall is first moved to the wall's surface.
    fn stand_in(&self, point: Vec3) -> Vec3 {
        let configuration = self.problem().configuration();
        let [below, above] = configuration.clearances(point).map(|room| room.min(0.0));
        configuration.geometry.repeats.lattice.wrap(
            [point[0], point[1], point[2] - below + above],
            configuration.corner,
        )
    }

    /// Checks `points`, converts them to internal units, and wraps them into the cell of the sites.
    pub(crate) fn probes(&self, points: ArrayView2<'_, f64>) -> Result<Probes, Error> {
        let (problem, columns) = (self.problem(), points.ncols());
        let configuration = problem.configuration();
        Item::Problem.require(
            columns == 3,
            "number of coordinates of a probe",
            columns as f64,
            "3",
        )?;
        let mut probes = Probes::default();
        for (index, row) in points.rows().into_iter().enumerate() {
            let (item, position) = (Item::Probe(index), [row[0], row[1], row[2]]);
            item.require_finite("position", &position)?;
            let center = internal(item, position, configuration.length)?;
            if let Some(side) = configuration
                .clearances(center)
                .iter()
                .position(|&room| room < 0.0)
            {
                let reason = "lies inside a dielectric wall, where no field is computed; keep it in the medium";
                let [_, potential] = problem.model().surroundings.electrodes()[side]
                    .ok_or(Error::Conflict { item, reason })?;
                probes
                    .in_electrodes
                    .push((index, potential / self.potential_unit()));
            }
            probes.given.push(center);
            probes.places.push(self.stand_in(center));
        }
        Ok(probes)
    }

    fn probe_ball(&self, center: Vec3) -> Ball {
        Ball {
            center,
            radius: self.problem().configuration().point_radius,
        }
    }

    /// The geometry with the sites as sources and probes at `places` as targets.
    pub(crate) fn towards(&self, places: &[Vec3]) -> Geometry {
        self.problem().configuration().geometry.towards(Sites::of(
            places.iter().map(|&place| self.probe_ball(place)).collect(),
        ))
    }

    /// The far field at the targets of `geometry`. Its potential (`degree` 0) or gradient (1) meets
    /// the tolerance.
    pub(crate) fn far_samples(
        &self,
        geometry: Geometry,
        degree: usize,
    ) -> Result<Vec<Sample>, Error> {
        let problem = self.problem();
        let layout = Layout::of(std::iter::repeat_n(degree, geometry.targets().len()))
            .within(problem.peers());
        let weights = layout.tabulate(|_, n| f64::from(n == degree));
        let mut locals = vec![0.0; layout.dimension()];
        let request = Request {
            multipoles: self.all_multipoles(),
            ..self.request(&layout)
        };
        let plan = problem
            .parts()
            .evaluator
            .plan(&geometry.among(problem.peers()))?;
        relative::evaluate(
            &*plan,
            &request,
            &weights,
            relative::Vanishing::Accept,
            &mut locals,
        )?;
        Ok(locals
            .chunks(count(degree))
            .map(|local| self.sample(local))
            .collect())
    }

    /// The potential and the gradient from the local expansion about a probe.
    fn sample(&self, local: &[f64]) -> Sample {
        let [potential, y, z, x] = [0, 1, 2, 3].map(|k| local.get(k).unwrap_or(&0.0) / ROOT_4PI);
        Sample {
            potential,
            gradient: vec3::scale(
                [x, y, z],
                3.0_f64.sqrt() / self.problem().configuration().point_radius,
            ),
        }
    }

    /// Completes `samples`, which hold the potential that all sites make at `probes`, by adding
    /// that of the uniform field and the electrodes. A probe inside an electrode gets the
    /// electrode's potential and no field.
    pub(crate) fn complete(&self, probes: &Probes, mut samples: Vec<Sample>) -> Samples {
        for (sample, &center) in samples.iter_mut().zip(&probes.given) {
            let mut local = [0.0; count(1)];
            self.discretisation
                .forcing
                .applied
                .each(self.probe_ball(center), 1, |_, k, value| local[k] = value);
            sample.add(self.sample(&local));
        }
        for &(probe, potential) in &probes.in_electrodes {
            samples[probe] = Sample {
                potential,
                gradient: [0.0; 3],
            };
        }
        Samples {
            samples,
            potential: self.potential_unit(),
            length: self.problem().length(),
        }
    }

    /// The whole potential (`degree` 0) or its gradient (1) at `points`, which are in the user's
    /// units.
    pub(super) fn probe(
        &self,
        points: ArrayView2<'_, f64>,
        degree: usize,
    ) -> Result<Samples, Error> {
        let probes = self.probes(points)?;
        let geometry = self.towards(&probes.places);
        let near = self
            .near_samples(&geometry)?
            .into_iter()
            .filter(|found| probes.is_in_medium(found.0));
        let near = near
            .map(|(probe, sample)| Ok((probe, sample?)))
            .collect::<Result<Vec<_>, Error>>()?;
        let mut samples = self.far_samples(geometry, degree)?;
        near.into_iter()
            .for_each(|(probe, sample)| samples[probe].add(sample));
        self.add_function(&probes, degree, &mut samples)?;
        Ok(self.complete(&probes, samples))
    }

    /// Adds to the `samples` an applied potential that is given as a function, and with `degree` 1
    /// its gradient.
    fn add_function(
        &self,
        probes: &Probes,
        degree: usize,
        samples: &mut [Sample],
    ) -> Result<(), Error> {
        let (problem, unit) = (self.problem(), self.potential_unit());
        let Some(sampler) = Sampler::new(problem.model(), problem.settings(), problem.length())
        else {
            return Ok(());
        };
        let indices =
            Vec::from_iter((0..samples.len()).filter(|&probe| probes.is_in_medium(probe)));
        let points = Vec::from_iter(
            indices
                .iter()
                .map(|&probe| vec3::scale(probes.given[probe], problem.length())),
        );
        let owner = |k: usize| Item::Probe(indices[k]);
        let found = match degree {
            0 => Vec::from_iter(
                sampler
                    .values(&points, owner)?
                    .into_iter()
                    .map(|value| (value, [0.0; 3])),
            ),
            _ => sampler.with_gradients(&points, &owner)?,
        };
        for (&probe, (potential, gradient)) in indices.iter().zip(found) {
            samples[probe].add(Sample {
                potential: potential / unit,
                gradient: vec3::scale(gradient, problem.length() / unit),
            });
        }
        Ok(())
    }
}

impl Solution {
    /// The potential at each row of `points`, `K × 3`, which may lie outside, inside or on spheres.
    /// Inside an electrode it is the electrode's potential.
    ///
    /// A call costs one pass of the far field, so give it all points at once.
    ///
    /// ```
    /// use dielectric_spheres::ndarray::array;
    /// use dielectric_spheres::{DielectricProblem, Sphere};
    ///
    /// let sphere = Sphere::conductor([0.0; 3], 1.0).with_charge(1.0);
    /// let solution = DielectricProblem::new().sphere(sphere).build()?.solve()?;
    /// let potential = solution.potential_at(array![[0.0, 0.0, 0.0], [0.0, 4.0, 0.0]].view())?;
    /// assert!((potential[0] - 1.0).abs() < 1e-12 && (potential[1] - 0.25).abs() < 1e-12);
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `points` does not have three columns, or a point is not finite, has a coordinate above
    /// 1e30 times the largest radius, or lies on a point charge, on an interior charge or inside a
    /// dielectric wall. Also if the far-field evaluator or the function of an applied potential
    /// fails, and on the surface of a sphere whose contact needs a degree above 500 000.
    pub fn potential_at(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, Error> {
        Ok(self.state.probe(points, 0)?.potentials())
    }

    /// The electric field at each row of `points`, as `K × 3`. On a surface it is the field just
    /// outside.
    ///
    /// # Errors
    /// As [`Self::potential_at`].
    pub fn field_at(&self, points: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        Ok(self.state.probe(points, 1)?.fields())
    }
}
