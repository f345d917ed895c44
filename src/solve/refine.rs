//! Iterative refinement: the loop that measures the true residual and has it corrected.
//!
//! With an adaptive evaluator each correction gains one or two digits, on one cheap operator. The
//! first half of them start from coarse measurements. Then one product at full accuracy gives the
//! true residual. Each later correction is small, so its field needs few digits to keep that up to
//! date. With an exact evaluator there is one measurement and one correction.

use super::corrector::{Corrector, GAIN};
use super::magnitudes::{Magnitudes, Residual, force_of_residual};
use super::raised::Raised;
use super::report::StageKind;
use super::start::{Refined, SolverState, Start, WarmStart};
use super::terms::{CANCELLATION, Terms};
use super::{Discretisation, Iterate, Monitor};
use crate::fmm::Cache;
use crate::model::Item;
use crate::parallel;
use crate::problem::Failure;
use std::time::Instant;

/// Shares of the tolerance. The errors are independent, so their squares add.
const AIMED_RESIDUAL: f64 = 0.4;
const ACCEPTED_RESIDUAL: f64 = 0.65;
const FULL_PRODUCT: f64 = 0.55;
const UPDATE_PRODUCT: f64 = 0.25;

/// Update `k` gets that share over this power of `k`. The late ones are cheap, and err smoothly:
/// with the power ½, forces between like charges missed the tolerance by a quarter.
const UPDATE_DECAY: f64 = 1.5;

/// A guess is dropped if its residual is more than this share of its own size.
const USELESS_GUESS: f64 = 0.7;

/// A coarse round is repeated if it ends this many times above its level.
const SHORTFALL: f64 = 4.0;

/// The most full products. Each repeat follows a fall in the size of the results.
const MAX_MEASUREMENTS: usize = 6;

/// The share of its terms below which the polarisation is lost in the rounding of a product.
const ROUNDING: f64 = 1e-14;

/// A step's correction aims at this share of the usual residual, which the next steps live on.
const STEP_AIM: f64 = 0.3;

/// Forces need the top degree of the potential in full below this degree, and get a pass of their own.
const LEAST_RAISED: usize = 2;

/// `step` is given if the solve is one of a path.
pub(super) fn solve(
    discretisation: &Discretisation,
    start: Start,
    step: Option<WarmStart<'_>>,
    monitor: &mut Monitor<'_>,
) -> Result<(Refined, SolverState), Failure> {
    if monitor.announce(1.0, discretisation.tolerance).is_break() {
        return Err(Failure::Cancelled {
            iterations: monitor.report.iterations,
        });
    }
    let (terms, is_step) = (Terms::of_free_charge(discretisation), step.is_some());
    let WarmStart {
        cache,
        corrector,
        magnitudes,
    } = step.unwrap_or_default();
    let mut corrector = corrector
        .filter(|corrector| corrector.fits(discretisation.layout()))
        .unwrap_or_else(|| Corrector::new(discretisation, monitor.report.extreme_eigenvalues()));
    monitor.has_begun_cold |= matches!(start, Start::Cold);
    if !monitor.has_begun_cold {
        corrector.distrust_guess(discretisation);
    }
    let mut refinement = Refinement {
        discretisation,
        iterate: Iterate::default(),
        corrector,
        adaptive: discretisation.system.single_layer().is_adaptive(),
        weights: Vec::new(),
        scratch: vec![0.0; discretisation.layout().dimension()],
        step: Vec::new(),
        uncancelled: terms.polarisation(discretisation),
        terms,
        level: 0.0,
        is_step,
        raised: None,
        cache,
        monitor,
    };
    let magnitudes = magnitudes.filter(|&(_, unit)| unit == discretisation.forcing.potential);
    let magnitudes = refinement.run(start, magnitudes.map(|(magnitudes, _)| magnitudes))?;
    let Refinement {
        iterate,
        scratch,
        terms,
        corrector,
        weights,
        raised,
        ..
    } = refinement;
    Ok((
        Refined {
            iterate,
            multipoles: scratch,
            terms,
            raised,
        },
        SolverState {
            amplification: corrector.amplification,
            corrector: Some(corrector),
            weights,
            magnitudes,
        },
    ))
}

struct Refinement<'a, 'b> {
    discretisation: &'a Discretisation,
    iterate: Iterate,
    corrector: Corrector,
    adaptive: bool,
    /// Those of the last measurement.
    weights: Vec<f64>,
    terms: Terms,
    /// Room for a vector.
    scratch: Vec<f64>,
    /// The last correction.
    step: Vec<f64>,
    /// The size of the polarisation if nothing in it cancelled.
    uncancelled: f64,
    /// The relative error of the last measurement.
    level: f64,
    is_step: bool,
    /// With an adaptive evaluator or in a step, from the first product at full accuracy on.
    raised: Option<Raised>,
    cache: Option<&'a Cache>,
    monitor: &'a mut Monitor<'b>,
}

impl Refinement<'_, '_> {
    /// Leaves the solution, with its multipoles in the scratch vector. `earlier` are the magnitudes of the
    /// step before, and those of this one are returned.
    fn run(
        &mut self,
        start: Start,
        earlier: Option<Magnitudes>,
    ) -> Result<Option<Magnitudes>, Failure> {
        if !self.adaptive {
            self.raise();
            let residual = self.begin(start)?;
            self.converge(residual)?;
            self.update_terms();
            return Ok(None);
        }
        let earlier = earlier.filter(|_| matches!(start, Start::Predicted(_)));
        let size = match start {
            Start::Known(iterate) | Start::Predicted(iterate) => {
                (self.iterate, self.level) = (iterate, self.discretisation.tolerance);
                earlier.map_or_else(
                    || Residual::new(self.discretisation, &self.iterate).size,
                    |known| known.charge,
                )
            }
            start => {
                let residual = self.begin(start)?;
                self.coarse_stage(residual)?
            }
        };
        self.update_terms();
        self.raise();
        let first = earlier.unwrap_or_else(|| self.magnitudes(size));
        self.fine_stage(first).map(Some)
    }

    /// Lets the products give the forces too: in a step, and with an adaptive evaluator if memory allows.
    fn raise(&mut self) {
        let (discretisation, peers) = (self.discretisation, self.discretisation.problem.peers());
        let is_short = discretisation.system.single_layer().spare_bytes < 0.0;
        let pays = (self.is_step || self.adaptive && !peers.any(is_short))
            && peers.any(discretisation.layout().max_degree() >= LEAST_RAISED);
        self.raised = pays.then(|| Raised::new(discretisation));
    }

    /// The first iterate and its residual: exact, or rough with an adaptive evaluator.
    fn begin(&mut self, start: Start) -> Result<Residual, Failure> {
        if let Start::Guess(iterate) | Start::Known(iterate) | Start::Predicted(iterate) = start {
            self.iterate = iterate;
            let mut residual = self.survey()?;
            let helps = |residual: &Residual| residual.norm <= USELESS_GUESS * residual.induced;
            if !helps(&residual) && self.adaptive {
                let magnitudes = self.magnitudes(residual.size.min(residual.induced));
                residual = self.measure_by(&magnitudes, 0.3)?;
            }
            if helps(&residual) {
                return Ok(residual);
            }
        }
        let zeros = || vec![0.0; self.discretisation.layout().dimension()];
        let guess = self.corrector.first_guess(self.discretisation)?;
        let is_guessed = guess.is_some();
        self.iterate = Iterate {
            induced: guess.unwrap_or_else(zeros),
            incident: zeros(),
        };
        if is_guessed
            || !self.adaptive
            || !self
                .discretisation
                .has_only_net_charges(self.uncancelled > 0.0)
        {
            return self.survey();
        }
        // Each sphere then has charged neighbours in its own leaf, whose terms tell enough.
        self.discretisation.add_applied(&mut self.iterate.incident);
        let applied = Residual::new(self.discretisation, &self.iterate);
        let size = applied.size.max(self.uncancelled);
        self.level = 1.0;
        Ok(Residual {
            norm: size,
            size,
            ..applied
        })
    }

    /// What the error of a polarisation that was measured as `size` is relative to.
    ///
    /// One that is no larger than the error of its measurement vanishes, as by symmetry. To chase
    /// it would be to solve for noise, so the error stays relative to the terms.
    fn reference(&self, size: f64) -> f64 {
        let floor = CANCELLATION * self.uncancelled;
        if size <= self.level * floor {
            floor
        } else {
            size.max((ROUNDING * self.uncancelled / self.discretisation.tolerance).min(floor))
        }
    }

    fn relative(&self, residual: Residual) -> f64 {
        if residual.norm == 0.0 {
            0.0
        } else {
            residual.norm / self.reference(residual.size)
        }
    }

    /// Puts the multipoles of all sites in the scratch vector.
    fn sum_totals(&mut self) {
        self.discretisation
            .write_totals(&self.iterate, &mut self.scratch);
    }

    fn magnitudes(&mut self, size: f64) -> Magnitudes {
        self.sum_totals();
        Magnitudes::new(
            self.discretisation,
            (&self.iterate, &self.scratch),
            &self.terms,
            self.reference(size),
        )
    }

    fn update_terms(&mut self) {
        self.sum_totals();
        self.terms = Terms::new(self.discretisation, &self.scratch);
    }

    /// The first look at the field: exact, or as rough as an adaptive evaluator can make it.
    fn survey(&mut self) -> Result<Residual, Failure> {
        if self.adaptive {
            (self.level, self.weights) = (1.0, self.discretisation.layout().tabulate(|_, _| 1.0));
        }
        self.sum_totals();
        self.measure(f64::INFINITY)
    }

    /// Evaluates the whole incident potential from the summed totals, to the relative error `allowed`.
    fn measure(&mut self, allowed: f64) -> Result<Residual, Failure> {
        let start = Instant::now();
        let single_layer = self.discretisation.system.single_layer();
        let (totals, incident) = (&self.scratch, &mut self.iterate.incident);
        match &mut self.raised {
            Some(raised) => {
                raised.measure(self.discretisation, (totals, self.cache), allowed, incident)?
            }
            None => single_layer.mutual(
                totals,
                single_layer.within(&self.weights, allowed, 1.0),
                incident,
            )?,
        }
        self.discretisation.add_applied(&mut self.iterate.incident);
        self.residual(start)
    }

    /// Measures to the error `level` of `magnitudes`.
    fn measure_by(&mut self, magnitudes: &Magnitudes, level: f64) -> Result<Residual, Failure> {
        self.sum_totals();
        self.weights = magnitudes.weights(
            self.discretisation,
            &self.scratch,
            self.corrector.error_factor(),
        );
        if let Some(raised) = &mut self.raised {
            raised.weigh(
                self.discretisation,
                &self.weights,
                &self.scratch,
                magnitudes.force,
            );
        }
        self.level = level;
        self.measure(FULL_PRODUCT * level)
    }

    /// Adds the potential of the last correction, which was about `size` of the solution.
    fn update(&mut self, allowed: f64, size: f64) -> Result<Residual, Failure> {
        let start = Instant::now();
        let single_layer = self.discretisation.system.single_layer();
        let (step, change) = (&self.step, &mut self.scratch);
        match &mut self.raised {
            Some(raised) => raised.update(self.discretisation, step, [allowed, size], change)?,
            None => single_layer.mutual(
                step,
                single_layer.within(&self.weights, allowed, size),
                change,
            )?,
        }
        parallel::zip(
            &mut self.iterate.incident,
            &self.scratch,
            |incident, change| incident + change,
        );
        self.residual(start)
    }

    /// The residual after a product that began at `start`.
    fn residual(&mut self, start: Instant) -> Result<Residual, Failure> {
        let residual = Residual::new(self.discretisation, &self.iterate);
        self.monitor.record(StageKind::Residuals, start);
        Item::Problem.require_finite("residual", &[residual.norm])?;
        self.monitor.report.residual = self.relative(residual);
        Ok(residual)
    }

    /// Corrects the solution if its error may exceed `level`, and returns the residual that it
    /// aimed at.
    fn correct(&mut self, residual: Residual, level: f64) -> Result<Option<f64>, Failure> {
        // Until the iteration has run, the size of the solution is only a first estimate.
        let size = self.reference(residual.size).max(1e-3 * residual.induced);
        let start = Instant::now();
        let level = level / self.corrector.error_factor();
        let before = self.monitor.report.iterations;
        let may_iterate = before < self.discretisation.problem.settings().max_iterations;
        if residual.norm <= ACCEPTED_RESIDUAL * level * size {
            return Ok(None);
        }
        if !may_iterate {
            let tolerance = self.discretisation.tolerance;
            let residual = residual.norm / size * self.corrector.error_factor() / ACCEPTED_RESIDUAL;
            return Err(Failure::NotConverged {
                iterations: before,
                residual,
                tolerance,
            });
        }
        let mut residuals = [residual.norm / size, AIMED_RESIDUAL * level];
        if self.cache.is_some() && before == 0 {
            residuals[1] *= STEP_AIM;
        }
        if self.adaptive {
            residuals[1] = residuals[0] * equal_gains(residuals[1] / residuals[0]).0;
        }
        self.step.resize(self.scratch.len(), 0.0);
        self.corrector.correct(
            self.discretisation,
            &mut self.iterate,
            residuals,
            [&mut self.step, &mut self.scratch],
            self.monitor,
        )?;
        self.monitor.record(StageKind::Iterations, start);
        Ok((self.monitor.report.iterations > before).then_some(residuals[1] * size))
    }

    /// Corrects until the true residual meets the tolerance.
    fn converge(&mut self, mut residual: Residual) -> Result<Residual, Failure> {
        let mut rounds = 0.0;
        loop {
            let weighed = self.with_forces(residual);
            let Some(aim) = self.correct(weighed, self.discretisation.tolerance)? else {
                return Ok(residual);
            };
            rounds += 1.0;
            let allowed =
                UPDATE_PRODUCT * self.discretisation.tolerance / f64::powf(rounds, UPDATE_DECAY);
            residual = self.update(allowed, self.relative(residual))?;
            self.corrector.review(residual.norm / aim);
        }
    }

    /// A residual that would be accepted, raised to what it does to the forces if that is more.
    fn with_forces(&mut self, residual: Residual) -> Residual {
        let accepted =
            ACCEPTED_RESIDUAL * self.discretisation.tolerance / self.corrector.error_factor();
        // Next to rounding, no further iteration would help.
        if !(100.0 * ROUNDING..=accepted).contains(&self.relative(residual)) {
            return residual;
        }
        self.sum_totals();
        let share = force_of_residual(
            self.discretisation,
            (&self.iterate, &self.scratch),
            &self.terms,
        );
        Residual {
            norm: residual.norm.max(share * self.reference(residual.size)),
            ..residual
        }
    }

    /// Gains the first half of the digits, and returns the size of the polarisation.
    fn coarse_stage(&mut self, mut residual: Residual) -> Result<f64, Failure> {
        let (gain, corrections) = equal_gains(
            AIMED_RESIDUAL * self.discretisation.tolerance / self.corrector.error_factor(),
        );
        let mut level = self.corrector.error_factor() / AIMED_RESIDUAL;
        let mut sees_forces = self.uncancelled > 0.0;
        let (mut rounds, mut repeats) = ((corrections / 2).max(1), 0);
        while rounds > 0 {
            let next = (level * gain).min(0.1);
            // A good guess is left to the full product, which spares the coarse ones.
            if self.relative(residual) > next {
                let peers = self.discretisation.problem.peers();
                let magnitudes = if peers.any(!self.weights.is_empty()) {
                    self.magnitudes(residual.size)
                } else {
                    Magnitudes::of_charge(self.reference(residual.size))
                };
                residual = self.measure_by(&magnitudes, next)?;
                sees_forces |= residual.induced > 0.0;
                if let Some(aim) = self.correct(residual, next)? {
                    // The equation gives the new potential on whatever responds, well enough for its size.
                    self.discretisation.imply_incident(&mut self.iterate);
                    residual = Residual::new(self.discretisation, &self.iterate);
                    residual.norm = aim.max(next * residual.size);
                    // Held conductors start from a residual far above their polarisation.
                    if self.relative(residual) > SHORTFALL * next && repeats < MAX_MEASUREMENTS {
                        repeats += 1;
                        continue;
                    }
                }
            }
            (level, rounds) = (next, rounds - 1);
        }
        if !sees_forces && residual.induced > 0.0 {
            // Neutral bodies exert no force until they are polarised.
            let level = self.level;
            self.survey()?;
            self.level = level;
        }
        Ok(residual.size)
    }

    /// Measures at full accuracy and converges, again if the results turn out smaller than they
    /// seemed at `first`. Returns their magnitudes.
    fn fine_stage(&mut self, first: Magnitudes) -> Result<Magnitudes, Failure> {
        let tolerance = self.discretisation.tolerance;
        let mut magnitudes = first;
        for _ in 0..MAX_MEASUREMENTS {
            let amplification = self.corrector.error_factor();
            let measured = self.measure_by(&magnitudes, tolerance)?;
            let size = self.converge(measured)?.size;
            let now = self.magnitudes(size).above(&first);
            let charge = now.charge * amplification / self.corrector.error_factor();
            if !magnitudes.overstates(&Magnitudes { charge, ..now }) {
                return Ok(now);
            }
            magnitudes = now;
        }
        Err(Failure::Unsettled {
            measurements: MAX_MEASUREMENTS,
            tolerance,
        })
    }
}

/// The gain of each of the fewest equal corrections that make up `reduction`, and their number.
fn equal_gains(reduction: f64) -> (f64, usize) {
    let corrections = (reduction.ln() / GAIN.ln()).ceil().max(1.0);
    (reduction.powf(1.0 / corrections), corrections as usize)
}
