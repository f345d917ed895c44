//! The complex system at one frequency, and one correction of its solution.
//!
//! The induced multipoles obey `δ = −g b`, with the complex response `g` and the incident potential
//! `b`. Write `g = |g| z²`, so that `z` has half the phase of `g`. Let `T` be the real operator
//! from multipoles to the potential on the other spheres, and `left` and `right` the diagonal
//! scalings of the real system with the response `|g|`. The unknown `x` in `δ = right · z x` then
//! solves
//!
//! ```text
//! x + z · left · T (right · z x) = −z · left · (applied potential)
//! ```
//!
//! This system is complex symmetric, and its condition number does not depend on the radii. Its
//! *amplification* is the ratio of the error of a solution to its residual, which is large near a
//! resonance. A correction runs GMRES on a *cheap operator*, whose matrix–vector *products* have a
//! loose error bound.

use crate::contact::ContactList;
use crate::harmonics::{Layout, band};
use crate::krylov::LinearOperator;
use crate::krylov::complex::{self, ComplexGmres, Parts};
use crate::model::{ComplexResponse, Item, Solver};
use crate::parallel;
use crate::problem::{Failure, Phases};
use crate::solve::corrector::{GAIN, LEAST_AMPLIFICATION, Trust, operator_failure};
use crate::solve::inexact::{Frozen, Inexact};
use crate::solve::report::StageKind;
use crate::solve::{Discretisation, Monitor};
use num_complex::Complex64;
use std::cell::Cell;
use std::ops::ControlFlow;
use std::time::Instant;

/// The cap on the amplification that is assumed before the iteration has measured it. For a
/// lossless material, the bound from the permittivities alone can be infinite. The cap costs
/// at most three further digits, and a greater amplification counts as soon as it is measured.
const GREATEST_SUPPOSED: f64 = 1e3;

/// The relative rounding error of a permittivity and of a product. If this error alone would move
/// the solution by the tolerance, the problem counts as resonant.
pub(super) const ROUNDING: f64 = 1e-15;

/// The most basis vectors, and the most bytes, of one GMRES cycle. They are generous, because near
/// a resonance GMRES must not restart early.
const LONGEST_CYCLE: (usize, f64) = (500, 4e8);

/// A whole cycle that leaves more than this fraction of the residual has stalled. At that rate a
/// digit would take 45 cycles, which is beyond the default limit of iterations.
const STALLED: f64 = 0.95;

/// A material whose `u` (see `detuning`) has an imaginary part below this counts as lossless, and no
/// smaller distance from the eigenvalues is assumed. The loss of a real metal is far above it.
pub(super) const LEAST_DETUNING: f64 = 1e-6;

/// The distance of `−u` from the eigenvalues that any placement of spheres can have up to a
/// `degree`, for `u = κ₀ / (κ − κ₀)`. Here `κ` is the permittivity of the spheres and `κ₀` that of
/// the medium; `lanczos.rs` defines the operator.
///
/// The eigenvalues lie between 0 and 1. The least eigenvalue of the steady system shows that they
/// keep about `1 / 2(ℓ + 2)` from the ends, and half of that is supposed here.
pub(super) fn detuning(u: Complex64, degree: usize) -> f64 {
    let margin = 0.25 / (degree + 2) as f64;
    (u + (-u.re).clamp(margin, 1.0 - margin)).norm()
}

/// Whether a material is lossless and has its `−u` between 0 and 1, where it can resonate.
pub(super) fn is_lossless_in_band(u: Complex64) -> bool {
    (-1.0..0.0).contains(&u.re) && u.re != -1.0 && u.im.abs() < LEAST_DETUNING
}

/// Multiplies each degree of each site by its entry of `factors`.
pub(super) fn multiply(layout: &Layout, factors: &[Complex64], [re, im]: &mut Parts) {
    for site in 0..layout.spheres() {
        let (re, im) = (&mut re[layout.range(site)], &mut im[layout.range(site)]);
        for (l, factor) in factors[layout.bands(site)].iter().enumerate() {
            for (re, im) in re[band(l)].iter_mut().zip(&mut im[band(l)]) {
                (*re, *im) = (
                    factor.re * *re - factor.im * *im,
                    factor.re * *im + factor.im * *re,
                );
            }
        }
    }
}

pub(super) struct Equations {
    /// The real and the imaginary part, each with its own sources, in a common unit of potential.
    /// The first has the response `|g|`, and computes all products.
    pub(super) parts: [Discretisation; 2],
    /// The complex response `g`, for each site and degree.
    pub(super) response: Vec<Complex64>,
    /// `z = √(g / |g|)` for each site and degree, or 1 where `g` is zero.
    turns: Vec<Complex64>,
    /// The amplification that the materials allow in the worst arrangement of the spheres.
    supposed: f64,
    /// The greatest amplification that the iteration has measured at this frequency.
    seen: f64,
    /// Whether any sphere is lossless and can resonate, so that a stall counts as a resonance.
    is_lossless: bool,
    pub(super) trust: Trust,
    frozen: Frozen,
    gmres: ComplexGmres,
}

impl Equations {
    /// The equations with the degrees of `layout`. They have to be [tuned](Self::tune) before a
    /// solve.
    pub(super) fn new(
        phases: &Phases<'_>,
        layout: Layout,
        tolerance: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Self, Failure> {
        // Each vector has two parts, and the solution at other degrees may be held beside it.
        phases
            .problem()
            .check_memory(2.5 * layout.dimension() as f64, 0.0)?;
        let [real, imaginary] = phases.parts.each_ref().map(|part| {
            Discretisation::new(
                part,
                (layout.clone(), ContactList::default()),
                tolerance,
                monitor,
            )
        });
        let mut parts = [real?, imaginary?];
        let driven = parts.iter().filter(|part| part.forcing.is_some());
        let unit = driven
            .map(|part| part.forcing.potential)
            .reduce(f64::max)
            .unwrap_or(1.0);
        parts
            .iter_mut()
            .for_each(|part| part.forcing.set_unit(&part.problem, unit));
        Ok(Self {
            parts,
            response: Vec::new(),
            turns: Vec::new(),
            supposed: 1.0,
            seen: 1.0,
            is_lossless: false,
            trust: Trust::FULL,
            frozen: Frozen::NONE,
            gmres: ComplexGmres::default(),
        })
    }

    pub(super) fn layout(&self) -> &Layout {
        self.parts[0].layout()
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.parts[0].tolerance
    }

    /// Sets the `responses` of the spheres to those of one frequency.
    pub(super) fn tune(&mut self, responses: &[ComplexResponse]) -> Result<(), Failure> {
        let layout = self.parts[0].system.space().shared_layout();
        let problem = &self.parts[0].problem;
        (self.supposed, self.seen, self.is_lossless) = (1.0, LEAST_AMPLIFICATION, false);
        self.response.clear();
        for (site, own) in responses.iter().enumerate() {
            self.response
                .push(f64::from(problem.is_connected(site)).into());
            for l in 1..=layout.degree(site) {
                let (g, share) = (own.at(l), l as f64 / (2 * l + 1) as f64);
                if !g.is_finite() || g.norm() * ROUNDING > self.tolerance() {
                    return Err(Failure::Resonance {
                        bodies: [Item::Sphere(site); 2],
                    });
                }
                self.response.push(g);
                if g != Complex64::ZERO {
                    let u = share * (g.inv() - 1.0);
                    let bound = (u + share).norm() / detuning(u, layout.degree(site));
                    self.supposed = self.supposed.max(bound.min(GREATEST_SUPPOSED));
                    self.is_lossless |= is_lossless_in_band(u);
                }
            }
        }
        let sizes = Vec::from_iter(self.response.iter().map(|g| g.norm()));
        let turn = |(g, &size): (&Complex64, &f64)| {
            if size == 0.0 {
                Complex64::ONE
            } else {
                (g / size).sqrt()
            }
        };
        self.turns = self.response.iter().zip(&sizes).map(turn).collect();
        self.parts[0].set_response(|site, l| sizes[layout.bands(site).start + l]);
        self.frozen = Frozen::NONE;
        Ok(())
    }

    /// The amplification to assume: the greater of the supposed and the measured one.
    pub(super) fn error_factor(&self) -> f64 {
        self.supposed.max(self.seen)
    }

    /// The failure of an iteration that cannot lower a `residual`, which is scaled to compare with
    /// the tolerance. It is a resonance if a lossless sphere can resonate.
    pub(super) fn stalled(&self, residual: f64, monitor: &Monitor<'_>) -> Failure {
        match self.is_lossless {
            true => Failure::Resonance {
                bodies: [Item::Problem; 2],
            },
            false => Failure::NotConverged {
                iterations: monitor.report.iterations,
                residual,
                tolerance: self.tolerance(),
            },
        }
    }

    fn longest_cycle(&self) -> usize {
        let (problem, coefficients) = (&self.parts[0].problem, 2 * self.layout().dimension());
        let spare = problem
            .spare_bytes(coefficients, 0.0, true)
            .min(LONGEST_CYCLE.1);
        let usual = problem.restart_length(Solver::Gmres, coefficients, 0.0);
        ((spare / (8 * coefficients) as f64) as usize).clamp(usual, LONGEST_CYCLE.0)
    }

    /// Overwrites `lacking`, the residual charge `−δ − g b`, with a correction to `δ` that aims to
    /// lower the relative residual from `start` to `goal`. Returns the residual that GMRES
    /// predicts.
    pub(super) fn correct(
        &mut self,
        lacking: &mut Parts,
        [start, goal]: [f64; 2],
        monitor: &mut Monitor<'_>,
    ) -> Result<f64, Failure> {
        let (clock, real) = (Instant::now(), &self.parts[0]);
        let (system, layout, turns) = (&real.system, real.layout(), &self.turns);
        let (longest, left) = (self.longest_cycle(), monitor.iterations_left(&real.problem));
        let scales = Vec::from_iter(turns.iter().zip(&system.right).map(|(z, right)| z * right));
        let inverses = Vec::from_iter(scales.iter().map(|scale| {
            if *scale == Complex64::ZERO {
                *scale
            } else {
                scale.inv()
            }
        }));
        multiply(layout, &inverses, lacking);
        for part in lacking.iter_mut() {
            if let Some(sharing) = &system.sharing {
                sharing.project(part);
            }
        }

        // The worst arrangement is rare, so the operator's error allows for only half of its
        // amplification.
        let error = GAIN * self.trust.0 / self.seen.max(0.5 * self.supposed);
        let mut scratch = vec![0.0; layout.dimension()];
        let mut turned = complex::zeros(layout.dimension());
        let operator = Inexact {
            system,
            errors: Cell::new(system.single_layer().is_adaptive().then_some([error; 2])),
            skips_weak_contacts: false,
            frozen: (&mut self.frozen).into(),
            multipoles: (&mut scratch[..]).into(),
        };
        let mut apply = |x: &Parts, y: &mut Parts| {
            turned.clone_from(x);
            multiply(layout, turns, &mut turned);
            for (given, product) in turned.iter().zip(y.iter_mut()) {
                // A real problem has one part only.
                if given.iter().all(|&entry| entry == 0.0) {
                    product.fill(0.0);
                } else {
                    operator.apply(given, product).map_err(operator_failure)?;
                    parallel::zip(product, given, |with_identity, own| with_identity - own);
                }
            }
            multiply(layout, turns, y);
            y.iter_mut()
                .zip(x)
                .for_each(|(y, x)| parallel::zip(y, x, |y, x| y + x));
            Ok(())
        };
        let wanted = (goal / start).clamp(ROUNDING, 0.5);
        let mut report = |reduction: f64| {
            monitor.report.iterations += 1;
            match monitor.announce(start * reduction, real.tolerance) {
                ControlFlow::Continue(()) => Ok(()),
                ControlFlow::Break(()) => Err(Failure::Cancelled {
                    iterations: monitor.report.iterations,
                }),
            }
        };
        // With exact products, a residual costs no less than the iteration that a guess would save.
        let limits = (
            wanted,
            longest.min(left),
            system.single_layer().is_adaptive(),
        );
        let cycle = self.gmres.cycle(lacking, limits, &mut apply, &mut report)?;
        monitor.record(StageKind::Iterations, clock);
        multiply(layout, &scales, lacking);
        self.seen = self.seen.max(cycle.amplification);
        if self.seen * ROUNDING > real.tolerance {
            return Err(Failure::Resonance {
                bodies: [Item::Problem; 2],
            });
        }
        if cycle.reduction > STALLED {
            return Err(self.stalled(start * self.error_factor(), monitor));
        }
        Ok(start * cycle.reduction)
    }
}
