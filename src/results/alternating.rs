//! The result of a solve in an alternating field.

use super::Error;
use super::conversion::rows;
use super::samples::{Offset, Sample, Samples};
use crate::geometry::Neighbour;
use crate::harmonics::{band, derivative, solid};
use crate::parallel;
use crate::problem::Problem;
use crate::solve::Report;
use crate::solve::alternating::Solved;
use crate::vec3::{self, Vec3};
use ndarray::{Array, Array1, Array2, ArrayView2, Dimension, Zip};
use num_complex::Complex64;
use std::sync::Arc;

/// The result of [`Problem::solve_ac`]: complex amplitudes, and means over a cycle. Results are in
/// the problem's units and in the order of its spheres. Clones share their data.
#[derive(Clone)]
pub struct AlternatingSolution(Arc<Inner>);

struct Inner {
    problem: Problem,
    solved: Solved,
    dipoles: Array2<Complex64>,
    forces: Array2<f64>,
    torques: Array2<f64>,
    report: Report,
}

fn complex<D: Dimension>([re, im]: [Array<f64, D>; 2]) -> Array<Complex64, D> {
    Zip::from(&re)
        .and(&im)
        .map_collect(|&re, &im| Complex64::new(re, im))
}

impl AlternatingSolution {
    /// Converts `solved` to the user's units. `medium` is the complex permittivity of the medium.
    pub(crate) fn new(
        problem: &Problem,
        solved: Solved,
        medium: Complex64,
        report: Report,
    ) -> Self {
        let (real, spheres) = (&solved.parts[0], 0..problem.spheres().len());
        let dipoles = solved.parts.each_ref().map(|part| {
            rows(
                &Vec::from_iter(spheres.clone().map(|site| part.dipole(site))),
                real.dipole_unit(),
            )
        });
        // Maxwell's stress uses the real part of the permittivity, and the mean over a cycle gives
        // the factor ½.
        let force = 0.5 * real.force_unit() * (medium.re / real.problem().model().medium);
        let [forces, torques] = [(0, force), (1, force * problem.length())].map(|(kind, unit)| {
            rows(
                &Vec::from_iter(solved.loads.iter().map(|load| load[kind])),
                unit,
            )
        });
        Self(Arc::new(Inner {
            problem: problem.clone(),
            dipoles: complex(dipoles),
            solved,
            forces,
            torques,
            report,
        }))
    }

    /// The problem that was solved.
    pub fn problem(&self) -> &Problem {
        &self.0.problem
    }

    /// The iterations, residual and times of the solve.
    pub fn report(&self) -> &Report {
        &self.0.report
    }

    /// An estimate of the relative error of the dipoles, the forces and the torques; `None` at a
    /// fixed degree.
    pub fn error_estimate(&self) -> Option<f64> {
        self.0.report.error_estimate
    }

    /// The degree of each sphere's expansion.
    pub fn degrees(&self) -> Array1<usize> {
        Array1::from_shape_fn(self.0.forces.nrows(), |site| {
            self.0.solved.parts[0].layout().degree(site)
        })
    }

    /// The amplitude of each sphere's dipole, `N × 3`, as
    /// [`Solution::dipoles`](crate::Solution::dipoles) defines it.
    pub fn dipoles(&self) -> ArrayView2<'_, Complex64> {
        self.0.dipoles.view()
    }

    /// The mean force on each sphere over a cycle, `N × 3`. It comes from Maxwell's stress, with
    /// the real part of the medium's permittivity.
    pub fn forces(&self) -> ArrayView2<'_, f64> {
        self.0.forces.view()
    }

    /// The mean torque on each sphere about its centre, `N × 3`. A sphere feels one only if its
    /// polarisation is out of phase with the field, as when its loss differs from the medium's.
    pub fn torques(&self) -> ArrayView2<'_, f64> {
        self.0.torques.view()
    }

    /// The amplitude of the potential at each row of `points`; see
    /// [`Solution::potential_at`](crate::Solution::potential_at).
    ///
    /// # Errors
    /// As `Solution::potential_at`.
    pub fn potential_at(&self, points: ArrayView2<'_, f64>) -> Result<Array1<Complex64>, Error> {
        Ok(complex(
            self.probe(points, 0)?.each_ref().map(Samples::potentials),
        ))
    }

    /// The amplitude of the field at each row of `points`. On a surface it is the field just
    /// outside.
    ///
    /// # Errors
    /// As [`Self::potential_at`].
    pub fn field_at(&self, points: ArrayView2<'_, f64>) -> Result<Array2<Complex64>, Error> {
        Ok(complex(
            self.probe(points, 1)?.each_ref().map(Samples::fields),
        ))
    }

    /// The real and the imaginary part of the potential (`degree` 0) or of its gradient (1) at
    /// `points`.
    fn probe(&self, points: ArrayView2<'_, f64>, degree: usize) -> Result<[Samples; 2], Error> {
        let Solved {
            parts, responses, ..
        } = &self.0.solved;
        let mut samples = [
            parts[0].probe(points, degree)?,
            parts[1].probe(points, degree)?,
        ];
        if responses.iter().all(|own| own.cores.is_empty()) {
            return Ok(samples);
        }
        // The real and the imaginary part were probed as if every sphere were homogeneous, so
        // probes inside layered spheres need a correction.
        let probes = parts[0].probes(points)?;
        let visit = |found: &mut Vec<_>, host: Neighbour| {
            let offset = Offset::new(host.ball, probes.places[host.target]);
            if host.image.is_real()
                && !offset.is_on_surface()
                && !responses[host.source].cores.is_empty()
            {
                found.push((host.target, host.source, offset.x));
            }
        };
        let inside =
            parts[0]
                .towards(&probes.places)
                .fold_neighbours(1.0, visit, parallel::concatenate);
        if !inside.is_empty() {
            let others = [
                parts[0].surrounding_potential()?,
                parts[1].surrounding_potential()?,
            ];
            let added = parallel::map(inside.len(), 16, |k| {
                self.of_layers(inside[k].1, others, inside[k].2)
            });
            for ((probe, ..), added) in inside.into_iter().zip(added) {
                for (own, (potential, gradient)) in samples.iter_mut().zip(added) {
                    own.samples[probe].add(Sample {
                        potential,
                        gradient,
                    });
                }
            }
        }
        Ok(samples)
    }

    /// The correction that the layers of a sphere add to the real and imaginary parts of the
    /// potential and its gradient, at `x` radii from the centre. `others` is the potential of
    /// everything else on each sphere.
    fn of_layers(&self, site: usize, others: [&[f64]; 2], x: Vec3) -> [(f64, Vec3); 2] {
        let Solved {
            parts, responses, ..
        } = &self.0.solved;
        let (layout, layers) = (parts[0].layout(), responses[site].layers());
        let surface = |k: usize| {
            let [re, im] = [0, 1]
                .map(|part| parts[part].multipole(site)[k] + others[part][layout.range(site)][k]);
            Complex64::new(re, im)
        };
        let terms = Vec::from_iter((0..=layout.degree(site)).flat_map(|l| {
            let [value, slope] = layers.interior(l, vec3::norm(x));
            band(l).map(move |k| [(value - 1.0) * surface(k), slope * surface(k)])
        }));
        [0, 1].map(|part| {
            let [values, slopes] = [0, 1].map(|kind| {
                Vec::from_iter(
                    terms
                        .iter()
                        .map(|term| [term[kind].re, term[kind].im][part]),
                )
            });
            let radial = vec3::scale(vec3::unit(x).unwrap_or_default(), solid::sum(&slopes, x));
            let gradient = vec3::add(derivative::gradient_at(&values, x), radial);
            (
                solid::sum(&values, x),
                vec3::scale(gradient, 1.0 / parts[0].ball(site).radius),
            )
        })
    }
}

impl std::fmt::Debug for AlternatingSolution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AlternatingSolution")
            .field("report", self.report())
            .finish_non_exhaustive()
    }
}
