//! Several right-hand sides on one discretisation: the columns of a polarizability or of a
//! capacitance matrix.
//!
//! The columns share the close pairs (contacts), the cheap operator of the iteration, and the
//! eigenvalues that it has found. They need no forces, so the loop of [`refine`](super::refine)
//! shrinks to two steps in turn: a Krylov correction, and a *product*, which evaluates the
//! correction's potential. With the symbols of [`Discretisation`]:
//!
//! - For unit fields with the potentials `a_i`, entry `i, j` is
//!   `Σ μ a_i δ_j − Σ μ δ_i (−δ_j / g − b_j)`. The second sum vanishes at the solution and makes
//!   the entry stationary there, so the iteration has to gain only half of the digits.
//! - For conductors, entry `i, j` is the charge of conductor `i` while `j` alone is at a unit
//!   potential.
//!
//! The squared norm is that of the scaled unknowns, `Σ μ δ² / |g|`, which is an energy, as the
//! entries are.

use super::applied::Applied;
use super::approximation::{ACCEPTED_RESIDUAL, AIMED_RESIDUAL, equal_gains};
use super::corrector::Corrector;
use super::floors::VANISHING;
use super::refine::MAX_MEASUREMENTS;
use super::report::StageKind;
use super::state::plain;
use super::{Discretisation, Iterate, Monitor, truncation};
use crate::harmonics::{band, dot};
use crate::model::Item;
use crate::parallel;
use crate::problem::{Failure, Problem};
use ndarray::Array2;
use std::time::Instant;

/// The share of the tolerance that the iteration gets. All products together get as much again.
const SHARE: f64 = 0.5;

/// The right-hand sides.
pub(crate) enum Drive {
    /// A unit field along each axis. `medium` is what the medium adds to a diagonal entry:
    /// `−V / 4π` in a periodic cell of volume `V`, and otherwise zero.
    Fields { medium: f64 },
    /// A unit potential on each terminal in turn, with the others at zero. A terminal is a set of
    /// conductors at a fixed potential.
    Terminals(Vec<Vec<usize>>),
}

impl Drive {
    pub(super) fn columns(&self) -> usize {
        match self {
            Self::Fields { .. } => 3,
            Self::Terminals(terminals) => terminals.len(),
        }
    }

    /// The memory that the columns take beyond that of one solve with so many coefficients.
    pub(super) fn bytes(&self, coefficients: usize) -> f64 {
        let kept = if matches!(self, Self::Fields { .. }) {
            3 * coefficients
        } else {
            0
        };
        8.0 * (kept as f64 + (self.columns() as f64).powi(2))
    }
}

/// A symmetric matrix in internal units, with the size that the errors in each row and column are
/// relative to.
pub(crate) struct Matrix {
    pub(crate) entries: Array2<f64>,
    sizes: Vec<f64>,
}

impl Matrix {
    /// The relative difference from `other`. It is the greater of two measures: the worst entry's
    /// change over the geometric mean of its row's and column's sizes, and the change in the
    /// 2-norm.
    pub(super) fn change_from(&self, other: &Self) -> f64 {
        let (whole, mut worst, mut square) = (dot(&self.sizes, &self.sizes), 0.0_f64, 0.0);
        for ((i, j), entry) in self.entries.indexed_iter() {
            let change = (entry - other.entries[[i, j]]).abs();
            if change != 0.0 {
                worst = worst.max(change / (self.sizes[i] * self.sizes[j]).sqrt());
                square += change * change / whole;
            }
        }
        worst.max(square.sqrt())
    }
}

/// What the error of a column is judged by.
struct Bounds {
    /// The size of its diagonal entry.
    size: f64,
    /// The norm of the residual that is accepted.
    residual: f64,
    /// The error that all products together may have.
    products: f64,
}

/// A matrix while its columns are being solved, in their order.
pub(super) struct Columns<'a> {
    drive: &'a Drive,
    pub(super) discretisation: Discretisation,
    corrector: Corrector,
    /// The induced multipoles `δ` for each unit field that has been solved.
    earlier: Vec<Vec<f64>>,
    matrix: Matrix,
}

impl<'a> Columns<'a> {
    pub(super) fn new(drive: &'a Drive, discretisation: Discretisation) -> Self {
        let mut corrector = Corrector::new(&discretisation, None);
        // One column may end before the iteration has seen the slowest error of the next.
        corrector.distrust_guess(&discretisation);
        Self {
            drive,
            discretisation,
            corrector,
            earlier: Vec::new(),
            matrix: Matrix {
                entries: Array2::zeros([drive.columns(); 2]),
                sizes: Vec::new(),
            },
        }
    }

    /// Solves the next column, from the induced charge `guess` if there is one.
    pub(super) fn solve_next(
        &mut self,
        guess: Option<Vec<f64>>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Iterate, Failure> {
        let (column, tolerance) = (self.matrix.sizes.len(), self.discretisation.tolerance);
        monitor.begin(tolerance)?;
        monitor.renew_iterations();
        match self.drive {
            Drive::Fields { .. } => {
                self.discretisation.forcing.applied = Applied::unit_field(column)
            }
            Drive::Terminals(terminals) => {
                self.discretisation.forcing.hold_only(&terminals[column])
            }
        }
        let zeros = vec![0.0; self.discretisation.layout().dimension()];
        let mut iterate = Iterate {
            induced: zeros.clone(),
            incident: zeros.clone(),
        };
        self.discretisation.add_applied(&mut iterate.incident);
        let [mut step, mut scratch] = [zeros.clone(), zeros];
        let alone = match self.drive {
            Drive::Fields { .. } => self.residual(&iterate, &mut scratch).powi(2),
            Drive::Terminals(terminals) => self.charge(&terminals[column], &iterate),
        };
        if let Some(guess) = guess.map_or_else(
            || self.corrector.first_guess(&self.discretisation),
            |guess| Ok(Some(guess)),
        )? {
            iterate.induced = guess;
        }

        // `step` is the charge whose potential the iterate still lacks.
        self.discretisation
            .write_totals(&iterate.induced, &mut step);
        let (mut spent, mut products, mut measurements, mut aim) = (0.0, 0.0_f64, 1, None);
        let size = loop {
            let size = self.discretisation.scaled_norm(&[&step]);
            if size > 0.0 {
                // The budget is dealt out as `1 / 2k²` for product `k`, which sums to less than 1.
                products += 1.0;
                let allowed = 0.5 * self.bounds(&iterate, alone).products / products.powi(2);
                self.add_potential(
                    (&step, size),
                    allowed,
                    [&mut iterate.incident, &mut scratch],
                    monitor,
                )?;
                spent += allowed;
            }
            let residual = self.residual(&iterate, &mut scratch);
            let bounds = self.bounds(&iterate, alone);
            Item::Problem.require_finite("residual", &[residual])?;
            if let Some(aim) = aim.take() {
                self.corrector.trust.review(residual / aim);
            }
            if residual > bounds.residual {
                aim = Some(self.correct(
                    &mut iterate,
                    (residual, &bounds),
                    [&mut step, &mut scratch],
                    monitor,
                )?);
            } else if spent <= bounds.products
                || !self.discretisation.system.single_layer().is_adaptive()
            {
                break bounds.size;
            } else if measurements == MAX_MEASUREMENTS {
                return Err(Failure::Unsettled {
                    measurements,
                    tolerance,
                });
            } else {
                // The entry is much smaller than it seemed, so the products so far were too rough.
                (spent, products, measurements) = (0.0, 0.0, measurements + 1);
                iterate.incident.fill(0.0);
                self.discretisation.add_applied(&mut iterate.incident);
                self.discretisation
                    .write_totals(&iterate.induced, &mut step);
            }
        };
        self.matrix.sizes.push(size);
        self.enter(column, &iterate, &mut scratch);
        Ok(iterate)
    }

    /// An estimate of the relative error that a fixed degree leaves in the last column, whose
    /// solution is `iterate`.
    fn truncation(&self, iterate: &Iterate) -> f64 {
        let size = self.matrix.sizes.last().copied().unwrap_or(0.0);
        truncation::of_response(&self.discretisation, iterate, size)
    }

    pub(super) fn finish(self) -> Matrix {
        self.matrix
    }

    /// The norm of `−g b − δ`, the charge that the iterate still lacks.
    fn residual(&self, iterate: &Iterate, scratch: &mut [f64]) -> f64 {
        let discretisation = &self.discretisation;
        discretisation.write_lag(iterate, scratch);
        discretisation
            .layout()
            .scale(scratch, |band| discretisation.system.response[band]);
        discretisation.scaled_norm(&[scratch])
    }

    /// The total free charge of the conductors `sites`, which are at fixed potentials.
    fn charge(&self, sites: &[usize], iterate: &Iterate) -> f64 {
        let (discretisation, layout) = (&self.discretisation, self.discretisation.layout());
        sites
            .iter()
            .map(|&site| {
                discretisation.held_charge(site, iterate.induced[layout.range(site).start])
            })
            .sum()
    }

    /// The error bounds of the present column. `alone` is the size that its diagonal entry would
    /// have if the spheres did not feel each other.
    fn bounds(&self, iterate: &Iterate, alone: f64) -> Bounds {
        let column = self.matrix.sizes.len();
        let share = SHARE * self.discretisation.tolerance;
        let factor = self.corrector.error_factor();
        match self.drive {
            Drive::Fields { medium } => {
                let entry = self.discretisation.in_field(column, &iterate.induced);
                let reach = self.discretisation.scaled_norm(&[&iterate.induced]);
                let size = match reach {
                    0.0 => alone,
                    _ => entry
                        .abs()
                        .min((entry + medium).abs())
                        .max(VANISHING * alone),
                };
                Bounds {
                    size,
                    residual: (share * size / factor).sqrt(),
                    products: share * size / reach.max(size.sqrt()).max(f64::MIN_POSITIVE),
                }
            }
            Drive::Terminals(terminals) => {
                let size = self
                    .charge(&terminals[column], iterate)
                    .max(VANISHING * alone);
                let residual = share * size.sqrt() / factor;
                Bounds {
                    size,
                    residual,
                    products: residual,
                }
            }
        }
    }

    /// Adds to `incident` the potential of a `charge` of this `size`, with the error `allowed`.
    fn add_potential(
        &self,
        (charge, size): (&[f64], f64),
        allowed: f64,
        [incident, scratch]: [&mut [f64]; 2],
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Failure> {
        let (system, clock) = (&self.discretisation.system, Instant::now());
        let precision = system.single_layer().within(&system.left, allowed, size);
        system.single_layer().mutual(charge, precision, scratch)?;
        parallel::zip(incident, scratch, |b, added| b + added);
        monitor.record(StageKind::Residuals, clock);
        Ok(())
    }

    /// Lowers the `residual` of an iterate, and returns the residual that the correction aimed at.
    /// The change of the charge is left in the first vector of `room`.
    fn correct(
        &mut self,
        iterate: &mut Iterate,
        (residual, bounds): (f64, &Bounds),
        room: [&mut [f64]; 2],
        monitor: &mut Monitor<'_>,
    ) -> Result<f64, Failure> {
        let (discretisation, clock) = (&self.discretisation, Instant::now());
        if monitor.iterations_left(&discretisation.problem) == 0 {
            return Err(Failure::NotConverged {
                iterations: discretisation.problem.settings().max_iterations,
                residual: residual / bounds.residual * discretisation.tolerance,
                tolerance: discretisation.tolerance,
            });
        }
        let mut aim = AIMED_RESIDUAL / ACCEPTED_RESIDUAL * bounds.residual;
        if discretisation.system.single_layer().is_adaptive() {
            aim = residual * equal_gains(aim / residual).0;
        }
        let relative = [residual, aim].map(|own| own / bounds.size.sqrt());
        self.corrector
            .correct(discretisation, iterate, relative, room, monitor)?;
        monitor.record(StageKind::Iterations, clock);
        Ok(aim)
    }

    /// Writes a solved column into the matrix, and by symmetry into the matching row.
    fn enter(&mut self, column: usize, iterate: &Iterate, lag: &mut [f64]) {
        match self.drive {
            Drive::Fields { .. } => {
                let (discretisation, layout) = (&self.discretisation, self.discretisation.layout());
                discretisation.write_lag(iterate, lag);
                self.earlier.push(iterate.induced.clone());
                for (row, induced) in self.earlier.iter().enumerate() {
                    let [missing] = layout.sum(|site| {
                        let [induced, lag] =
                            [&induced[layout.range(site)], &lag[layout.range(site)]];
                        let term = |l| {
                            discretisation.pairing(site, l) * dot(&induced[band(l)], &lag[band(l)])
                        };
                        [(0..=layout.degree(site)).map(term).sum()]
                    });
                    let entry = discretisation.in_field(row, &iterate.induced) - missing;
                    self.matrix.entries[[row, column]] = entry;
                    self.matrix.entries[[column, row]] = entry;
                }
            }
            Drive::Terminals(terminals) => {
                for (row, sites) in terminals.iter().enumerate() {
                    let half = 0.5 * self.charge(sites, iterate);
                    self.matrix.entries[[row, column]] += half;
                    self.matrix.entries[[column, row]] += half;
                }
            }
        }
    }
}

/// The matrix at one degree, and an estimate of the relative error that the degree leaves.
pub(crate) fn at_degree(
    (problem, drive): (&Problem, &Drive),
    degree: usize,
    monitor: &mut Monitor<'_>,
) -> Result<(Matrix, f64), Failure> {
    let resolution = plain(problem, degree);
    let coefficients = resolution.0.dimension();
    problem.check_memory(coefficients as f64, drive.bytes(coefficients))?;
    let tolerance = problem.settings().tolerance();
    let discretisation = Discretisation::new(problem, resolution, tolerance, monitor)?;
    let (mut columns, mut truncation) = (Columns::new(drive, discretisation), 0.0_f64);
    for _ in 0..drive.columns() {
        let iterate = columns.solve_next(None, monitor)?;
        truncation = truncation.max(columns.truncation(&iterate));
    }
    Ok((columns.finish(), truncation))
}
