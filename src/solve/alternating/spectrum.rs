//! The polarizability at many frequencies, either at a fixed degree or to an accuracy.
//!
//! The entries are computed as in [`columns`](crate::solve::columns), with bilinear forms that take
//! no complex conjugate. Homogeneous spheres of one material go through
//! [`lanczos`]. Otherwise each frequency takes three solves, one for each direction
//! of the field (a *column*), which start from the incident potential `b` of the frequency before.

use super::equations::{Equations, multiply};
use super::lanczos;
use super::refine::{Amplitudes, Purpose};
use super::rounds::{Degrees, Shortfall, remaining, tolerance};
use super::tensor::{Tensor, change};
use crate::harmonics::{band, dot};
use crate::krylov::complex::Parts;
use crate::problem::{Failure, Phases};
use crate::solve::Monitor;
use crate::solve::accuracy::{LEAST_TOLERANCE, Limit};
use crate::solve::applied::Applied;
use crate::solve::floors::VANISHING;
use num_complex::Complex64;

/// In a periodic cell the tolerance is multiplied by this. The effective permittivity of packed
/// insulators is only a fifth of its difference from the medium's, which magnifies its relative
/// error.
const CELL_SHARE: f64 = 0.2;

/// The `Purpose` of a solve for one column of the tensor.
struct Column {
    axis: usize,
    /// The size of the column's diagonal entry.
    size: f64,
    /// The size that this entry would have if the spheres did not interact.
    alone: f64,
}

impl Equations {
    /// The energy of a `charge` in a unit field along an axis.
    fn in_field(&self, axis: usize, [re, im]: &Parts) -> Complex64 {
        let real = &self.parts[0];
        Complex64::new(real.in_field(axis, re), real.in_field(axis, im))
    }

    /// `Σ μ a b / g` over the degrees whose response `g` is not zero, where `μ` is the weight that
    /// pairs a multipole with a potential in the energy.
    fn paired(&self, a: &Parts, b: &Parts) -> Complex64 {
        let layout = self.layout();
        let [re, im] = layout.sum(|site| {
            let term = |(l, g): (usize, &Complex64)| {
                let of = |i: usize, j: usize| {
                    dot(
                        &a[i][layout.range(site)][band(l)],
                        &b[j][layout.range(site)][band(l)],
                    )
                };
                Complex64::new(of(0, 0) - of(1, 1), of(0, 1) + of(1, 0))
                    * self.parts[0].pairing(site, l)
                    / g
            };
            let sum: Complex64 = self.response[layout.bands(site)]
                .iter()
                .enumerate()
                .filter(|(_, g)| **g != Complex64::ZERO)
                .map(term)
                .sum();
            [sum.re, sum.im]
        });
        Complex64::new(re, im)
    }

    /// The tensor at the frequency of the last `tune`. `potentials` has the `b` of each column at
    /// the frequency before, and is left with the present ones.
    fn tensor(
        &mut self,
        potentials: &mut [Option<Parts>; 3],
        monitor: &mut Monitor<'_>,
    ) -> Result<Tensor, Failure> {
        let (mut tensor, mut earlier) = (Tensor::default(), Vec::new());
        self.parts[1].forcing.applied = Applied::default();
        for (axis, potential) in potentials.iter_mut().enumerate() {
            self.parts[0].forcing.applied = Applied::unit_field(axis);
            let negated = Vec::from_iter(self.response.iter().map(|g| -g));
            potential
                .iter_mut()
                .for_each(|potential| multiply(self.layout(), &negated, potential));
            let mut column = Column {
                axis,
                size: 0.0,
                alone: alone(self),
            };
            let amplitudes = self.solve(&mut column, potential.take(), monitor)?;
            let lacking = self.lacking(&amplitudes);
            *potential = Some(self.felt(&amplitudes));
            earlier.push(amplitudes.induced);
            for (row, induced) in earlier.iter().enumerate() {
                tensor[row][axis] =
                    self.in_field(row, &earlier[axis]) - self.paired(induced, &lacking);
                tensor[axis][row] = tensor[row][axis];
            }
        }
        Ok(tensor)
    }
}

/// `Σ |g| r³`, with each sphere's radius `r` and its response `g` at degree 1: the size of a
/// diagonal entry if the spheres did not feel each other.
fn alone(equations: &Equations) -> f64 {
    let real = &equations.parts[0];
    equations.layout().sum(|site| {
        [real
            .response(site)
            .get(1)
            .map_or(0.0, |g| g * real.radius(site).powi(3))]
    })[0]
}

impl Purpose for Column {
    const HAS_FORCES: bool = false;

    fn sizes(&mut self, equations: &Equations, amplitudes: &Amplitudes) -> [f64; 3] {
        let reach = equations.parts[0].scaled_norm(&amplitudes.induced);
        self.size = match reach {
            0.0 => self.alone,
            _ => equations
                .in_field(self.axis, &amplitudes.induced)
                .norm()
                .max(VANISHING * self.alone),
        };
        // An error of the potential changes the entry by its product with the solution.
        [
            self.size / reach.max(self.size.sqrt()).max(f64::MIN_POSITIVE),
            0.0,
            0.0,
        ]
    }

    fn weights(&self, equations: &Equations, _: &Amplitudes, [size, ..]: [f64; 3]) -> Vec<f64> {
        equations.parts[0]
            .system
            .left
            .iter()
            .map(|left| left / size)
            .collect()
    }

    fn residual(
        &self,
        equations: &Equations,
        _: &Amplitudes,
        lacking: &Parts,
        _: [f64; 3],
    ) -> [f64; 2] {
        let relative =
            equations.parts[0].scaled_norm(lacking) / self.size.sqrt().max(f64::MIN_POSITIVE);
        [
            relative,
            (equations.tolerance() / equations.error_factor()).sqrt(),
        ]
    }
}

/// The shift `u = κ₀ / (κ − κ₀)`, if at this frequency all spheres are homogeneous, unconnected and
/// of one permittivity `κ` that differs from the medium's `κ₀`.
fn common_shift(phases: &Phases<'_>, frequency: usize) -> Option<Complex64> {
    let responses = phases.responses(frequency);
    let first = responses
        .first()
        .filter(|first| first.cores.is_empty() && first.ratio != Complex64::ONE)?;
    let is_common = !phases.problem().groups().exist && responses.iter().all(|own| own == first);
    is_common.then(|| {
        if first.ratio.is_infinite() {
            Complex64::ZERO
        } else {
            (first.ratio - 1.0).inv()
        }
    })
}

/// The tensors at some `frequencies`, with these `degrees`.
fn at_degrees(
    phases: &Phases<'_>,
    frequencies: &[usize],
    (degrees, tolerance): (&[usize], f64),
    monitor: &mut Monitor<'_>,
) -> Result<Vec<Tensor>, Failure> {
    let problem = phases.problem();
    let share = if problem.periodic_vectors().is_empty() {
        1.0
    } else {
        CELL_SHARE
    };
    let mut equations = Equations::new(
        phases,
        problem.layout(degrees.iter().copied()),
        (share * tolerance).max(LEAST_TOLERANCE),
        monitor,
    )?;
    let shifts = Vec::from_iter(
        frequencies
            .iter()
            .map(|&frequency| common_shift(phases, frequency).filter(|_| !degrees.contains(&0))),
    );
    let common = Vec::from_iter(shifts.iter().flatten().copied());
    let mut together = match common.is_empty() {
        true => Vec::new().into_iter(),
        false => lanczos::tensors(&mut equations.parts[0], &common, monitor)?.into_iter(),
    };
    let mut potentials = [None, None, None];
    let tensor = |(&frequency, shift): (&usize, Option<Complex64>)| match shift
        .and_then(|_| together.next())
    {
        Some(tensor) => Ok(tensor),
        None => {
            equations.tune(&phases.responses(frequency))?;
            equations.tensor(&mut potentials, monitor)
        }
    };
    frequencies.iter().zip(shifts).map(tensor).collect()
}

/// The tensor at each frequency of `phases`, in internal units, or a `Shortfall` if a limit keeps
/// the accuracy from being met.
pub(crate) fn spectrum(
    phases: &Phases<'_>,
    monitor: &mut Monitor<'_>,
) -> Result<Result<Vec<Tensor>, Shortfall>, Failure> {
    let problem = phases.problem();
    let mut open = Vec::from_iter(0..phases.frequencies.len());
    let settings = problem.settings();
    if let Some(degree) = settings.degree {
        return at_degrees(
            phases,
            &open,
            (&vec![degree; problem.spheres().len()], settings.tolerance()),
            monitor,
        )
        .map(Ok);
    }
    let accuracy = settings.accuracy();
    let mut degrees = match Degrees::first(phases, accuracy) {
        Ok(degrees) => degrees,
        Err(shortfall) => return Ok(Err(shortfall)),
    };
    let mut tensors = at_degrees(
        phases,
        &open,
        (&degrees.0, tolerance(settings, 0, 1.0)),
        monitor,
    )?;
    let (mut changes, mut worst) = (vec![None; open.len()], f64::INFINITY);
    // A frequency leaves the rounds as soon as it has met the accuracy.
    while !open.is_empty() {
        let stretch = match degrees.raise(worst) {
            Ok(stretch) => stretch,
            Err(shortfall) => return Ok(Err(shortfall)),
        };
        let tolerance = tolerance(settings, monitor.report.rounds, 1.0);
        let finer = match at_degrees(phases, &open, (&degrees.0, tolerance), monitor) {
            Err(Failure::TooLarge { .. }) if worst.is_finite() => {
                return Ok(Err(degrees.shortfall(Limit::Memory, worst)));
            }
            outcome => outcome?,
        };
        monitor.report.rounds += 1;
        worst = 0.0;
        for (frequency, fine) in std::mem::take(&mut open).into_iter().zip(finer) {
            let change = stretch * change(&fine, &tensors[frequency]);
            let estimate = remaining(change, changes[frequency]) + 2.0 * tolerance;
            (tensors[frequency], changes[frequency], worst) =
                (fine, Some(change), worst.max(estimate));
            if estimate > accuracy {
                open.push(frequency);
            }
        }
    }
    Ok(Ok(tensors))
}
