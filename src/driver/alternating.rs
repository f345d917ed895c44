//! The solves in an alternating field: at one frequency, and for a spectrum.

use super::SolveOptions;
use super::matrices::ANY_DIRECTION;
use super::solve::warn_of_degree;
use crate::model::Alternating;
use crate::problem::{Phases, Problem};
use crate::results::{AlternatingSolution, Error};
use crate::solve::accuracy::Obstacle;
use crate::solve::alternating::{self, Shortfall};
use crate::solve::{Monitor, UNDERRESOLVED};
use ndarray::Array3;
use num_complex::Complex64;
use std::f64::consts::PI;

impl Problem {
    /// Solves at one frequency, with complex permittivities and amplitudes. The potentials of
    /// electrodes and of conductors at fixed potentials are amplitudes of phase zero.
    ///
    /// An accuracy bounds the relative errors of the dipoles, the forces and the torques. It is met
    /// by raising the degrees alone, without the two-body treatment of close pairs, so spheres that
    /// touch cost far more than in a steady field.
    ///
    /// ```
    /// use dielectric_spheres::{Alternating, Complex64, DielectricProblem, Sphere};
    ///
    /// // A bead with more loss than the water around it turns with a rotating field.
    /// let bead = DielectricProblem::new().sphere(Sphere::dielectric([0.0; 3], 1.0, 2.5)).build()?;
    /// let rotating = Alternating::new()
    ///     .medium(Complex64::new(78.0, 12.0))
    ///     .material(Complex64::new(2.5, 30.0))
    ///     .uniform_field([Complex64::ONE, Complex64::I, Complex64::ZERO]);
    /// assert!(bead.solve_ac(&rotating)?.torques()[[0, 2]] > 0.0);
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Conflict`] for features that are steady by nature: free charges, point charges, a
    /// neutralising background, a Debye length and charge regulation. It is also the error for
    /// `Solver::Cg`, for a formulation other than `Formulation::Scaled`, and for a dielectric wall
    /// unless the medium's permittivity is real and positive. `Error::OutOfRange` for an invalid
    /// number in `frequency`. [`Error::Resonance`] if a resonance without loss leaves no solution.
    /// Also [`Error::AlternatingAccuracyNotReached`], and the errors of [`Self::solve`].
    pub fn solve_ac(&self, frequency: &Alternating) -> Result<AlternatingSolution, Error> {
        self.solve_ac_with(frequency, SolveOptions::new())
    }

    /// Like `solve_ac`, with a progress callback. A guess in `options` is ignored.
    ///
    /// # Errors
    /// As [`Self::solve_ac`], and [`Error::Cancelled`] if the callback asks to stop.
    pub fn solve_ac_with(
        &self,
        frequency: &Alternating,
        options: SolveOptions<'_>,
    ) -> Result<AlternatingSolution, Error> {
        let phases = Phases::new(self, std::slice::from_ref(frequency), frequency)?;
        let monitor = &mut Monitor::new(phases.problem(), options.progress);
        let solved =
            alternating::solve(&phases, monitor)?.map_err(|shortfall| self.refusal(shortfall))?;
        if let Some(share) = monitor.report.truncation.filter(|&own| own > UNDERRESOLVED) {
            warn_of_degree(self, share, "the dipoles or the forces");
        }
        Ok(AlternatingSolution::new(
            self,
            solved,
            phases.medium(0),
            monitor.finish(),
        ))
    }

    /// The [polarizability](Self::polarizability) at each of `F` frequencies, or in a periodic cell
    /// the [effective permittivity](Self::effective_permittivity), as `F × 3 × 3`. Charges and
    /// fields play no part.
    ///
    /// All frequencies at which the spheres are homogeneous and of one material share one
    /// iteration, and cost little more than the hardest of them. Each other frequency takes three
    /// solves, which start from the frequency before.
    ///
    /// ```
    /// use dielectric_spheres::{Alternating, Complex64, DielectricProblem, Sphere};
    ///
    /// // A metal dimer absorbs most at a lower permittivity than the −2 of a lone sphere.
    /// let dimer = DielectricProblem::new().spheres([0.0, 2.2].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 1.0)));
    /// let metals = [-2.0, -3.4].map(|real| Alternating::new().material(Complex64::new(real, 0.2)));
    /// let tensors = dimer.build()?.spectrum(&metals)?;
    /// assert!(tensors[[1, 2, 2]].im > 3.0 * tensors[[0, 2, 2]].im);
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of `polarizability` or `effective_permittivity`, and those of [`Self::solve_ac`].
    pub fn spectrum(&self, frequencies: &[Alternating]) -> Result<Array3<Complex64>, Error> {
        self.spectrum_with(frequencies, SolveOptions::new())
    }

    /// Like `spectrum`, with a progress callback. A guess in `options` is ignored.
    ///
    /// # Errors
    /// As [`Self::spectrum`], and [`Error::Cancelled`] if the callback asks to stop.
    pub fn spectrum_with(
        &self,
        frequencies: &[Alternating],
        options: SolveOptions<'_>,
    ) -> Result<Array3<Complex64>, Error> {
        let cell = match self.periodic_vectors().is_empty() {
            true => self.check_open().map(|()| None)?,
            false => Some(self.check_cell()?),
        };
        if frequencies.is_empty() {
            return Ok(Array3::zeros((0, 3, 3)));
        }
        let phases = Phases::new(
            &self.bare().build()?,
            frequencies,
            &Alternating::new().uniform_field(ANY_DIRECTION),
        )?;
        let monitor = &mut Monitor::new(phases.problem(), options.progress);
        let tensors = alternating::spectrum(&phases, monitor)?
            .map_err(|shortfall| self.refusal(shortfall))?;
        let length = phases.problem().length();
        Ok(Array3::from_shape_fn(
            (tensors.len(), 3, 3),
            |(frequency, i, j)| {
                let moment = Complex64::ZERO - tensors[frequency][i][j];
                match &cell {
                    Some(lattice) => {
                        phases.medium(frequency)
                            * (moment * (4.0 * PI / lattice.in_unit(length).measure())
                                + f64::from(i == j))
                    }
                    None => moment * (length.powi(3) / self.model().units.coulomb_constant()),
                }
            },
        ))
    }

    /// The error for an accuracy that was not reached.
    fn refusal(&self, (estimate, obstacle): Shortfall) -> Error {
        let Obstacle {
            limit,
            pair: [first, second],
            spheres,
        } = obstacle;
        Error::AlternatingAccuracyNotReached {
            accuracy: self.settings().accuracy(),
            estimate,
            limit,
            spheres,
            first,
            second,
        }
    }
}
