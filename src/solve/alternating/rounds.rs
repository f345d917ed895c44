//! Solves at one frequency, either at a fixed degree or to an accuracy.
//!
//! For an accuracy, the problem is solved in *rounds*. The degrees of all spheres rise by half in
//! each round, until the error that the changes of the dipoles, the forces and the torques imply is
//! within the accuracy.

use super::equations::Equations;
use super::mechanics::Mechanics;
use super::refine::{Amplitudes, Purpose};
use crate::harmonics::{Layout, MAX_DEGREE};
use crate::krylov::complex::Parts;
use crate::model::{ComplexResponse, Item, Settings};
use crate::problem::{Failure, Phases};
use crate::solve::accuracy::{self, COMPARED_SHARE, LEAST_TOLERANCE, LISTED, Limit, Obstacle};
use crate::solve::approximation::Refined;
use crate::solve::floors::{CANCELLATION, VANISHING};
use crate::solve::terms::Terms;
use crate::solve::{Iterate, Monitor, State, overlay};
use crate::vec3::{self, Vec3};

/// The factor on the degrees from one round to the next, and the least increase. With 1.5 a round
/// costs about three times the one before, so all earlier rounds together cost half as much as the
/// last. The least increase is 2, because symmetry often makes every other degree vanish.
const GROWTH: (f64, usize) = (1.5, 2);

/// The slowest fall of the changes from one round to the next. It is that of an error `1 / ln ℓ` at
/// the highest degrees, and makes the error 18 times the change.
const SLOWEST_RATE: f64 = 0.9;

/// For an accuracy that was not reached: the estimated error, and what stopped the refinement.
pub(crate) type Shortfall = (f64, Obstacle);

/// The solution at one frequency, in internal units.
pub(crate) struct Solved {
    /// The real and the imaginary part. They serve for dipoles and probes, and their energies and
    /// forces have no meaning.
    pub(crate) parts: [State; 2],
    /// On each sphere, the sum over both parts of the force and of the torque.
    pub(crate) loads: Vec<[Vec3; 2]>,
    pub(crate) responses: Vec<ComplexResponse>,
}

/// The degree of each sphere in the current round.
pub(super) struct Degrees(pub(super) Vec<usize>);

impl Degrees {
    /// The degrees of the first round. They are one round below those that the models ask for, and
    /// leave room for two more rounds, since it takes two changes to measure their rate.
    pub(super) fn first(phases: &Phases<'_>, accuracy: f64) -> Result<Self, Shortfall> {
        let mut degrees = vec![1; phases.problem().spheres().len()];
        for part in phases
            .parts
            .iter()
            .filter(|part| part.is(phases.problem()) || part.sampled().is_some())
        {
            let needs = accuracy::plain_degrees(part, accuracy)
                .map_err(|pair| (f64::INFINITY, Obstacle::short_circuit(pair)))?;
            for (degree, need) in degrees.iter_mut().zip(needs) {
                *degree =
                    ((need.min(MAX_DEGREE as f64 / GROWTH.0) / GROWTH.0) as usize).max(*degree);
            }
        }
        Ok(Self(degrees))
    }

    /// Raises the degrees for the next round. This fails if a degree is so close to `MAX_DEGREE`
    /// that the change of the results would say little about their error.
    ///
    /// Returns the factor that turns the next change into that of a whole round. It is above 1 if
    /// `MAX_DEGREE` has cut the round short.
    pub(super) fn raise(&mut self, estimate: f64) -> Result<f64, Shortfall> {
        let raised = |degree: usize| ((GROWTH.0 * degree as f64) as usize).max(degree + GROWTH.1);
        let room = MAX_DEGREE as f64 / self.0.iter().copied().max().unwrap_or(1) as f64;
        if room < GROWTH.0.sqrt() {
            return Err(self.shortfall(Limit::Degree, estimate));
        }
        self.0
            .iter_mut()
            .for_each(|degree| *degree = raised(*degree).min(MAX_DEGREE));
        Ok((GROWTH.0.ln() / room.ln()).max(1.0))
    }

    /// The shortfall for a `limit` that the spheres of the highest degree have met.
    pub(super) fn shortfall(&self, limit: Limit, estimate: f64) -> Shortfall {
        let highest = self.0.iter().max();
        let spheres = Vec::from_iter(
            (0..self.0.len())
                .filter(|&site| self.0.get(site) == highest)
                .take(LISTED),
        );
        let pair = [spheres
            .first()
            .map_or(Item::Problem, |&site| Item::Sphere(site)); 2];
        (
            estimate,
            Obstacle {
                limit,
                pair,
                spheres,
            },
        )
    }
}

/// The tolerance after so many `rounds`, where `cancellation` magnifies it in the results. It is
/// halved in each round, so that the error of the iteration cannot pass for changes that do not
/// fall.
pub(super) fn tolerance(settings: &Settings, rounds: usize, cancellation: f64) -> f64 {
    (COMPARED_SHARE * settings.accuracy() / cancellation * 0.5_f64.powi(rounds as i32))
        .min(settings.tolerance.unwrap_or(1.0))
        .max(LEAST_TOLERANCE)
}

/// The error that is left after a `change`, which followed the change `before` if there was one.
///
/// Further changes are taken to fall at the measured rate, and at `SLOWEST_RATE` until that is
/// known. At a contact that the degrees do not yet resolve, the error falls only as `1 / ln ℓ`. The
/// rate then rises from round to round, and the changes sum to twice the geometric series.
pub(super) fn remaining(change: f64, before: Option<f64>) -> f64 {
    let rate = before.map_or(SLOWEST_RATE, |before| (change / before).min(SLOWEST_RATE));
    change * (2.0 * rate / (1.0 - rate)).max(1.0)
}

/// The same complex vector with the degrees of another layout.
fn in_layout((from, vector): (&Layout, &Parts), to: &Layout) -> Parts {
    vector
        .each_ref()
        .map(|part| overlay::in_layout((from, part), 1.0, to))
}

/// A solution at definite degrees.
struct Round {
    equations: Equations,
    amplitudes: Amplitudes,
    mechanics: Mechanics,
    loads: Vec<[Vec3; 2]>,
}

impl Round {
    fn solve(
        (phases, responses): (&Phases<'_>, &[ComplexResponse]),
        (degrees, tolerance): (&[usize], f64),
        guess: Option<&Self>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Self, Failure> {
        let layout = phases.problem().layout(degrees.iter().copied());
        let mut equations = Equations::new(phases, layout, tolerance, monitor)?;
        equations.tune(responses)?;
        let guess = guess.map(|own| {
            in_layout(
                (own.equations.layout(), &own.amplitudes.induced),
                equations.layout(),
            )
        });
        let mut mechanics = Mechanics::default();
        let amplitudes = equations.solve(&mut mechanics, guess, monitor)?;
        let loads = equations.loads(&amplitudes);
        Ok(Self {
            equations,
            amplitudes,
            mechanics,
            loads,
        })
    }

    /// The 2-norms of the differences from `other`, or without `other` of the results themselves:
    /// for the dipoles, the forces, and the torques divided by the radii.
    fn distances(&self, other: Option<&Self>) -> [f64; 3] {
        let of = |round: &Self, site: usize| {
            let layout = round.equations.layout();
            let radius = round.equations.parts[0].radius(site);
            let dipole = |part: usize| {
                [1, 2, 3].map(|k| radius * radius * round.amplitudes.on(layout, part, site)[0][k])
            };
            [
                dipole(0),
                dipole(1),
                round.loads[site][0],
                vec3::scale(round.loads[site][1], 1.0 / radius),
            ]
        };
        let [real, imaginary, force, torque] = self.equations.layout().sum(|site| {
            let own = of(self, site);
            let theirs = other.map(|other| of(other, site)).unwrap_or_default();
            [0, 1, 2, 3].map(|k| vec3::distance(own[k], theirs[k]).powi(2))
        });
        [real + imaginary, force, torque].map(f64::sqrt)
    }

    /// The scales that the errors of the dipoles, forces and torques are relative to, and the
    /// factor by which cancellation magnifies the tolerance.
    fn sizes(&mut self) -> ([f64; 3], f64) {
        let [.., torque] = self.mechanics.sizes(&self.equations, &self.amplitudes);
        let [dipole, force, own_torque] = self.distances(None);
        let (layout, totals) = (self.equations.layout(), &self.amplitudes.totals);
        let [charges] = layout.sum(|site| {
            let square = totals
                .iter()
                .flat_map(|part| &part[layout.range(site)])
                .map(|c| c * c)
                .sum::<f64>();
            [self.equations.parts[0].radius(site).powi(4) * square]
        });
        let terms = [charges.sqrt(), self.mechanics.uncancelled];
        let [dipole, force] = [(dipole, terms[0]), (force, terms[1])]
            .map(|(size, terms)| size.max(VANISHING * terms));
        // The solve's own size of the torques has a floor at their rounding.
        let torque = if torque > CANCELLATION * terms[1] {
            torque
        } else {
            own_torque.max(force)
        };
        let cancellation = [terms[0] / dipole / 3.0, CANCELLATION * terms[1] / force]
            .into_iter()
            .fold(1.0, f64::max);
        ([dipole, force, torque], cancellation)
    }

    fn finish(self, responses: Vec<ComplexResponse>) -> Result<Solved, Failure> {
        let Self {
            equations,
            amplitudes,
            loads,
            ..
        } = self;
        let layout = equations.parts[0].system.space().shared_layout();
        let incident = in_layout((&amplitudes.targets, &amplitudes.incident), &layout);
        let mut vectors = amplitudes
            .induced
            .into_iter()
            .zip(incident)
            .zip(amplitudes.totals);
        let [real, imaginary] = equations.parts.map(|discretisation| {
            let ((induced, incident), multipoles) = vectors.next().unwrap_or_default();
            let refined = Refined {
                iterate: Iterate { induced, incident },
                multipoles,
                terms: Terms::none(),
                raised: None,
            };
            State::new(discretisation, refined, None)
        });
        Ok(Solved {
            parts: [real?, imaginary?],
            loads,
            responses,
        })
    }
}

/// Solves at the first frequency of `phases`, which holds the real and the imaginary part of the
/// problem. The monitor's report gets the estimate of the error. An accuracy that is out of reach
/// gives `Ok(Err(shortfall))`.
pub(crate) fn solve(
    phases: &Phases<'_>,
    monitor: &mut Monitor<'_>,
) -> Result<Result<Solved, Shortfall>, Failure> {
    let (settings, responses) = (phases.problem().settings(), phases.responses(0));
    let given = (phases, &responses[..]);
    if let Some(degree) = settings.degree {
        let mut round = Round::solve(
            given,
            (&vec![degree; responses.len()], settings.tolerance()),
            None,
            monitor,
        )?;
        monitor.report.truncation = Some(round.mechanics.truncation(
            &round.equations,
            &round.amplitudes,
            &responses,
        ));
        return round.finish(responses).map(Ok);
    }
    let accuracy = settings.accuracy();
    let mut degrees = match Degrees::first(phases, accuracy) {
        Ok(degrees) => degrees,
        Err(shortfall) => return Ok(Err(shortfall)),
    };
    let mut coarse = Round::solve(
        given,
        (&degrees.0, tolerance(settings, 0, 1.0)),
        None,
        monitor,
    )?;
    let (mut before, mut estimate) = (None, f64::INFINITY);
    loop {
        let tolerance = tolerance(settings, monitor.report.rounds, coarse.sizes().1);
        if tolerance < 0.5 * coarse.equations.tolerance() {
            coarse = Round::solve(given, (&degrees.0, tolerance), Some(&coarse), monitor)?;
        }
        let stretch = match degrees.raise(estimate) {
            Ok(stretch) => stretch,
            Err(shortfall) => return Ok(Err(shortfall)),
        };
        let mut fine = match Round::solve(given, (&degrees.0, tolerance), Some(&coarse), monitor) {
            Err(Failure::TooLarge { .. }) if estimate.is_finite() => {
                return Ok(Err(degrees.shortfall(Limit::Memory, estimate)));
            }
            outcome => outcome?,
        };
        monitor.report.rounds += 1;
        let ((sizes, cancellation), distances) = (fine.sizes(), fine.distances(Some(&coarse)));
        let change = (0..3)
            .filter(|&k| distances[k] != 0.0)
            .map(|k| stretch * distances[k] / sizes[k])
            .fold(0.0, f64::max);
        estimate = remaining(change, before) + 2.0 * tolerance * cancellation;
        log::debug!(
            "degrees up to {}: the results change by {change:.1e}",
            fine.equations.layout().max_degree()
        );
        if estimate <= accuracy {
            monitor.report.error_estimate = Some(estimate);
            return fine.finish(responses).map(Ok);
        }
        (coarse, before) = (fine, Some(change));
    }
}
