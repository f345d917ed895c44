//! Iterative refinement of the complex amplitudes in `δ = −g b`.
//!
//! Here `δ` is the induced multipoles, `g` the response and `b` the incident potential. An accurate
//! *product* (an evaluation of the far field) updates `b`, which gives the true residual
//! `−δ − g b`, called the *lacking* charge. A correction by GMRES with cheaper products then lowers
//! it. Each accurate product adds only the potential of the latest correction, so their errors
//! accumulate. If they exceed their share of the tolerance, `b` is computed afresh.

use super::equations::{Equations, ROUNDING, multiply};
use crate::harmonics::Layout;
use crate::krylov::complex::{self, Parts};
use crate::krylov::real_dot;
use crate::model::Item;
use crate::parallel;
use crate::problem::Failure;
use crate::solve::Monitor;
use crate::solve::approximation::{ACCEPTED_RESIDUAL, AIMED_RESIDUAL, equal_gains};
use crate::solve::overlay::in_layout;
use crate::solve::refine::{MAX_MEASUREMENTS, UPDATE_DECAY};
use crate::solve::report::StageKind;
use std::time::Instant;

/// Two fractions of the tolerance: the error allowed to the first product, and to all products
/// together. Product `k` gets the first fraction over `k^UPDATE_DECAY`, and the errors add in squares. The
/// margin between their sum and the second fraction allows for results that turn out a third
/// smaller than they seemed.
const PRODUCT_SHARES: [f64; 2] = [0.45, 0.7];

/// The relative error of the first product when that serves to find the size of the forces. It is
/// below the error that the first correction leaves.
const SURVEY: f64 = 5e-3;

/// A solution while it is being improved.
pub(super) struct Amplitudes {
    /// The induced multipoles `δ`.
    pub(super) induced: Parts,
    /// The total multipoles `c`: `δ` plus the multipoles that conductors at a fixed potential have
    /// alone.
    pub(super) totals: Parts,
    /// The incident potential `b`, in the layout `targets`.
    pub(super) incident: Parts,
    /// The layout of `b`, which has one degree more than the charges if the forces are needed.
    pub(super) targets: Layout,
}

impl Amplitudes {
    /// The real (0) or imaginary (1) part of `c` and of `b` on a site.
    pub(super) fn on(&self, layout: &Layout, part: usize, site: usize) -> [&[f64]; 2] {
        [
            &self.totals[part][layout.range(site)],
            &self.incident[part][self.targets.range(site)],
        ]
    }
}

/// What a solution is wanted for, and so what its errors are relative to.
pub(super) trait Purpose {
    /// Whether it needs the forces.
    const HAS_FORCES: bool;

    /// The sizes of up to three kinds of results, each divided by the factor by which the system
    /// magnifies the error of a product.
    fn sizes(&mut self, equations: &Equations, amplitudes: &Amplitudes) -> [f64; 3];

    /// For each site and degree of the targets, the relative error of the results for a unit of
    /// error in the potential.
    fn weights(&self, equations: &Equations, amplitudes: &Amplitudes, sizes: [f64; 3]) -> Vec<f64>;

    /// The relative size of the charge that is still `lacking`, and the greatest such size that
    /// meets the tolerance.
    fn residual(
        &self,
        equations: &Equations,
        amplitudes: &Amplitudes,
        lacking: &Parts,
        sizes: [f64; 3],
    ) -> [f64; 2];
}

/// For each product so far: the relative error that it was allowed, and the sizes of the results
/// (`Purpose::sizes`) at that time.
type Spent = Vec<(f64, [f64; 3])>;

/// The error of all products, relative to the sizes as they are `now`.
fn error_of(spent: &Spent, now: [f64; 3]) -> f64 {
    let error = |(allowed, then): &(f64, [f64; 3])| {
        allowed
            * (0..3)
                .filter(|&k| now[k] > 0.0)
                .map(|k| then[k] / now[k])
                .fold(0.0, f64::max)
    };
    spent.iter().map(error).fold(0.0, f64::hypot)
}

impl Equations {
    /// Sets `b` to the applied potential alone.
    fn reset_incident(
        &self,
        Amplitudes {
            incident, targets, ..
        }: &mut Amplitudes,
    ) {
        for (part, incident) in self.parts.iter().zip(incident) {
            targets.for_each(incident, |site, own| {
                own.fill(0.0);
                part.add_applied_on(site, own);
            });
        }
    }

    fn sum_totals(
        &self,
        Amplitudes {
            induced, totals, ..
        }: &mut Amplitudes,
    ) {
        for ((part, induced), totals) in self.parts.iter().zip(induced).zip(totals) {
            part.write_totals(induced, totals);
        }
    }

    /// The potential that the charges respond to: `b`, truncated to their degrees. On a member of a
    /// group of connected conductors, the group's potential is subtracted.
    pub(super) fn felt(&self, amplitudes: &Amplitudes) -> Parts {
        amplitudes.incident.each_ref().map(|incident| {
            let mut felt = in_layout((&amplitudes.targets, incident), 1.0, self.layout());
            if let Some(sharing) = &self.parts[0].system.sharing {
                sharing.subtract(&mut felt);
            }
            felt
        })
    }

    /// The residual charge `−δ − g b`.
    pub(super) fn lacking(&self, amplitudes: &Amplitudes) -> Parts {
        let mut lacking = self.felt(amplitudes);
        multiply(self.layout(), &self.response, &mut lacking);
        for (lacking, induced) in lacking.iter_mut().zip(&amplitudes.induced) {
            parallel::zip(lacking, induced, |answer, induced| -(answer + induced));
        }
        lacking
    }

    /// Adds to `b` the potential of a `charge`, with the error `allowed` in these `weights`.
    fn add_potential(
        &self,
        charge: &Parts,
        (weights, allowed): (&[f64], f64),
        amplitudes: &mut Amplitudes,
    ) -> Result<(), Failure> {
        let single_layer = self.parts[0].system.single_layer();
        let whole = complex::norm(&amplitudes.totals);
        let mut change = vec![0.0; amplitudes.targets.dimension()];
        for (charge, incident) in charge.iter().zip(&mut amplitudes.incident) {
            let share = real_dot(charge, charge).sqrt() / whole;
            if share > 0.0 {
                // A slight loss makes one part far smaller than the other, and it still has to keep
                // its sign and its first digit.
                let precision = single_layer.within(
                    weights,
                    (allowed / 2.0_f64.sqrt()).min(0.1 * share),
                    share,
                );
                single_layer.far_field_on(
                    (&amplitudes.targets, None),
                    charge,
                    precision,
                    &mut change,
                )?;
                parallel::zip(incident, &change, |b, change| b + change);
            }
        }
        Ok(())
    }

    /// Solves to the tolerance, from the induced charge `guess` if there is one.
    pub(super) fn solve<P: Purpose>(
        &mut self,
        purpose: &mut P,
        guess: Option<Parts>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Amplitudes, Failure> {
        let layout = self.parts[0].system.space().shared_layout();
        let tolerance = self.tolerance();
        let is_adaptive = self.parts[0].system.single_layer().is_adaptive();
        monitor.begin(tolerance)?;
        monitor.renew_iterations();
        let targets = match P::HAS_FORCES {
            true => self.parts[0].raised_layout(),
            false => Layout::clone(&layout),
        };
        let mut amplitudes = Amplitudes {
            induced: guess.unwrap_or_else(|| complex::zeros(layout.dimension())),
            totals: complex::zeros(layout.dimension()),
            incident: complex::zeros(targets.dimension()),
            targets,
        };
        self.reset_incident(&mut amplitudes);
        self.sum_totals(&mut amplitudes);

        // The charge whose potential `b` still lacks, and the residual that its correction expects.
        let mut step = Some(amplitudes.totals.clone()).filter(|own| complex::norm(own) > 0.0);
        let mut expected = None;
        let (mut spent, mut measurements) = (Spent::new(), 0);
        let is_stale = |spent: &Spent, sizes| {
            is_adaptive && error_of(spent, sizes) > PRODUCT_SHARES[1] * tolerance
        };
        let mut sizes = [0.0; 3];
        loop {
            let clock = Instant::now();
            // Later corrections are too small to change the sizes that their products are chosen
            // for.
            if spent.len() <= 1 && measurements == 0 {
                sizes = purpose.sizes(self, &amplitudes);
            }
            if is_stale(&spent, sizes) {
                measurements += 1;
                if measurements == MAX_MEASUREMENTS {
                    return Err(Failure::Unsettled {
                        measurements,
                        tolerance,
                    });
                }
                spent.clear();
                self.reset_incident(&mut amplitudes);
                step = Some(amplitudes.totals.clone());
            }
            if let Some(step) = step.take() {
                let mut allowed =
                    PRODUCT_SHARES[0] * tolerance / ((spent.len() + 1) as f64).powf(UPDATE_DECAY);
                if P::HAS_FORCES && measurements == 0 && spent.is_empty() {
                    allowed = allowed.max(SURVEY);
                }
                let weights = purpose.weights(self, &amplitudes, sizes);
                self.add_potential(&step, (&weights, allowed), &mut amplitudes)?;
                spent.push((allowed, sizes));
                sizes = purpose.sizes(self, &amplitudes);
            }
            let mut lacking = self.lacking(&amplitudes);
            let [residual, greatest] = purpose.residual(self, &amplitudes, &lacking, sizes);
            monitor.record(StageKind::Residuals, clock);
            Item::Problem.require_finite("residual", &[residual])?;
            monitor.report.residual = residual;
            if let Some(expected) = expected.take() {
                self.trust.review(residual / expected);
            }
            if residual <= (ACCEPTED_RESIDUAL * greatest).max(ROUNDING) {
                if !is_stale(&spent, sizes) {
                    return Ok(amplitudes);
                }
                continue;
            }
            if monitor.iterations_left(&self.parts[0].problem) == 0 {
                return Err(self.stalled(residual / greatest * tolerance, monitor));
            }
            let mut aim = AIMED_RESIDUAL * greatest;
            if is_adaptive {
                aim = residual * equal_gains(aim / residual).0;
            }
            expected = Some(
                self.correct(&mut lacking, [residual, aim], monitor)?
                    .max(aim),
            );
            for (induced, step) in amplitudes.induced.iter_mut().zip(&lacking) {
                parallel::zip(induced, step, |induced, step| induced + step);
            }
            self.sum_totals(&mut amplitudes);
            step = Some(lacking);
        }
    }
}
