//! Iterative refinement: the loop that measures the true residual and has it corrected.
//!
//! With an adaptive evaluator, the first half of the digits is gained on coarse products. Then one
//! product at full accuracy gives the true residual, and the second half is gained on coarse
//! products again. The field of that last, small correction needs few digits to confirm the result.

use super::inner::Corrector;
use super::options::Session;
use super::scales::{Residual, Scales};
use super::{Discrete, State};
use crate::fmm::Budget;
use crate::operators::Precision;
use crate::problem::{Error, Item};
use std::time::Instant;

/// Shares of the tolerance. The errors are independent, so their squares add.
const AIMED_RESIDUAL: f64 = 0.4;
const ACCEPTED_RESIDUAL: f64 = 0.65;
const FULL_PRODUCT: f64 = 0.5;
const UPDATE_PRODUCT: f64 = 0.25;

/// A guess is dropped if its residual is more than this share of its own size.
const USELESS_GUESS: f64 = 0.7;

/// The most full products. Each repeat follows a fall in the size of the results.
const MAX_MEASUREMENTS: usize = 6;

/// What is known as a solve begins.
pub(super) enum Start {
    Cold,
    /// The solution of another problem, which may or may not be like this one.
    Guess(State),
    /// A solution of this very problem, perhaps at other degrees.
    Known(State),
}

pub(super) fn solve(
    discrete: &Discrete,
    start: Start,
    session: &mut Session<'_>,
) -> Result<State, Error> {
    if session.announce(1.0, discrete.tolerance).is_break() {
        return Err(Error::Cancelled {
            iterations: session.report.iterations,
        });
    }
    let adaptive = discrete.system.single_layer().is_adaptive();
    let zeros = || vec![0.0; discrete.layout().dimension()];
    let guessed = matches!(start, Start::Guess(_));
    let known = matches!(start, Start::Known(_));
    let state = match start {
        Start::Cold => State {
            induced: zeros(),
            incident: zeros(),
        },
        Start::Guess(state) | Start::Known(state) => state,
    };
    let corrector = Corrector::new(discrete, session.report.extreme_eigenvalues());
    let mut refinement = Refinement {
        discrete,
        state,
        corrector,
        weights: None,
        session,
    };
    if known && adaptive {
        let scales = refinement.scales(Residual::new(discrete, &refinement.state).size);
        refinement.fine_stage(scales)?;
        return Ok(refinement.state);
    }
    let mut residual = refinement.survey()?;
    if guessed && !refinement.guess_helps(&mut residual)? {
        refinement.state.induced.fill(0.0);
        residual = refinement.survey()?;
    }
    if adaptive {
        let scales = refinement.coarse_stage(residual)?;
        refinement.fine_stage(scales)?;
    } else {
        refinement.converge(residual)?;
    }
    Ok(refinement.state)
}

struct Refinement<'a, 'b> {
    discrete: &'a Discrete,
    state: State,
    corrector: Corrector,
    /// Those of the last full product; `None` if the evaluator is not adaptive.
    weights: Option<Vec<f64>>,
    session: &'a mut Session<'b>,
}

impl Refinement<'_, '_> {
    /// The first look at the field: exact, or as rough as an adaptive evaluator can make it.
    fn survey(&mut self) -> Result<Residual, Error> {
        let adaptive = self.discrete.system.single_layer().is_adaptive();
        self.weights = adaptive.then(|| self.discrete.layout().tabulate(|_, _| 1.0));
        self.measure(&self.discrete.totals(&self.state), f64::INFINITY)
    }

    fn precision(weights: Option<&Vec<f64>>, allowed: f64, size: f64) -> Precision<'_> {
        weights.map_or(Precision::Full, |weights| {
            Precision::Within(Budget { weights, allowed }, (allowed / size).min(1.0))
        })
    }

    /// Evaluates the whole incident potential, to the relative error `allowed`.
    fn measure(&mut self, totals: &[f64], allowed: f64) -> Result<Residual, Error> {
        let start = Instant::now();
        let precision = Self::precision(self.weights.as_ref(), allowed, 1.0);
        self.discrete.measure(&mut self.state, totals, precision)?;
        self.session.report.residual_time += start.elapsed();
        self.residual()
    }

    /// Measures to the error `level` of `scales`.
    fn measure_by(&mut self, scales: &Scales, level: f64) -> Result<Residual, Error> {
        let totals = self.discrete.totals(&self.state);
        self.weights = Some(scales.weights(self.discrete, &totals, self.corrector.amplification));
        self.measure(&totals, FULL_PRODUCT * level)
    }

    /// Adds the potential of the correction `step`, which was about `size` of the solution.
    fn update(&mut self, step: &[f64], allowed: f64, size: f64) -> Result<Residual, Error> {
        let start = Instant::now();
        let precision = Self::precision(self.weights.as_ref(), allowed, size);
        let mut change = vec![0.0; step.len()];
        self.discrete
            .system
            .single_layer()
            .mutual(step, precision, &mut change)?;
        self.discrete
            .layout()
            .update(&mut self.state.incident, |incident, k, _| {
                incident + change[k]
            });
        self.session.report.residual_time += start.elapsed();
        self.residual()
    }

    fn residual(&mut self) -> Result<Residual, Error> {
        let residual = Residual::new(self.discrete, &self.state);
        Item::Problem.require_finite("residual", &[residual.norm])?;
        self.session.report.residual = residual.relative();
        Ok(residual)
    }

    /// Corrects the solution if its error may exceed `level`, and returns the correction.
    fn correct(&mut self, residual: Residual, level: f64) -> Result<Option<Vec<f64>>, Error> {
        // Until the iteration has run, the size of the solution is only a first estimate.
        let size = residual.size.max(1e-3 * residual.induced);
        let start = Instant::now();
        let level = level / self.corrector.amplification;
        if residual.norm <= ACCEPTED_RESIDUAL * level * size {
            return Ok(None);
        }
        let before = self.session.report.iterations;
        let course = [residual.norm / size, AIMED_RESIDUAL * level];
        let step = self
            .corrector
            .correct(self.discrete, &mut self.state, course, self.session)?;
        self.session.report.iteration_time += start.elapsed();
        Ok((self.session.report.iterations > before).then_some(step))
    }

    /// Corrects until the true residual meets the tolerance.
    fn converge(&mut self, mut residual: Residual) -> Result<Residual, Error> {
        let tolerance = self.discrete.tolerance;
        let mut rounds = 0.0;
        while let Some(step) = self.correct(residual, tolerance)? {
            rounds += 1.0;
            residual = self.update(
                &step,
                UPDATE_PRODUCT * tolerance / rounds,
                residual.relative(),
            )?;
        }
        Ok(residual)
    }

    fn scales(&self, size: f64) -> Scales {
        Scales::new(
            self.discrete,
            &self.state,
            size,
            &self.discrete.totals(&self.state),
        )
    }

    /// Judges a guess by its residual, and measures that better where a survey leaves doubt.
    fn guess_helps(&mut self, residual: &mut Residual) -> Result<bool, Error> {
        let helps = |residual: &Residual| residual.norm <= USELESS_GUESS * residual.induced;
        if !helps(residual) && self.weights.is_some() {
            *residual = self.measure_by(&self.scales(residual.size.min(residual.induced)), 0.3)?;
        }
        Ok(helps(residual))
    }

    /// Gains the first half of the digits, and returns the sizes of the results.
    fn coarse_stage(&mut self, surveyed: Residual) -> Result<Scales, Error> {
        let level = (2.0 * self.discrete.tolerance.sqrt()).min(0.1);
        let mut residual = self.measure_by(&self.scales(surveyed.size), level)?;
        // A good guess is left to the second half, which spares the Krylov method a restart.
        if residual.relative() > 3.0 * level && self.correct(residual, level)?.is_some() {
            // The equation gives the new potential on whatever responds, well enough for its size.
            let State { induced, incident } = &mut self.state;
            let response = &self.discrete.system.response;
            let implied = |old, k: usize, band: usize| {
                if response[band] == 0.0 {
                    old
                } else {
                    -induced[k] / response[band]
                }
            };
            self.discrete.layout().update(incident, implied);
            residual = Residual::new(self.discrete, &self.state);
        }
        let scales = self.scales(residual.size);
        if scales.force > 0.0 || scales.charge == 0.0 {
            return Ok(scales);
        }
        // Neutral bodies exert no force until they are polarised, so the first survey saw none.
        self.survey()?;
        Ok(self.scales(residual.size))
    }

    /// Measures at full accuracy and converges, again if the results turn out smaller than `scales`.
    fn fine_stage(&mut self, mut scales: Scales) -> Result<(), Error> {
        let least = scales;
        for _ in 0..MAX_MEASUREMENTS {
            let amplification = self.corrector.amplification;
            let measured = self.measure_by(&scales, self.discrete.tolerance)?;
            let size = self.converge(measured)?.size;
            let now = self.scales(size * amplification / self.corrector.amplification);
            if !scales.overstates(&now.above(&least)) {
                break;
            }
            scales = Scales {
                charge: size,
                ..now
            }
            .above(&least);
        }
        Ok(())
    }
}
