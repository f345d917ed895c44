//! A measurement, on a few spheres, of the force that the degrees above a fixed one would add.
//!
//! The estimate in `truncation` knows the size of each degree but not its direction. In a crystal
//! the forces of the omitted degrees cancel, and the estimate can be a hundred times too high. So
//! before a solve warns, the true potential of three more degrees is evaluated on a sample.

use super::State;
use crate::fmm::{Budget, FarFieldError, Request};
use crate::geometry::Sites;
use crate::harmonics::{Layout, MAX_DEGREE, band, band_square, count};
use crate::model::MediumResponse;
use crate::vec3;

/// The number of spheres that each process samples. Each is drawn in proportion to its estimate, so
/// that a few spheres near contact are not missed. The root mean square of so many is good to
/// some tens of per cent, which is better than the estimate that it checks.
const SAMPLES: usize = 32;

/// The further degrees of the potential: two induce charge, and its force needs one more.
const FURTHER: usize = 3;

/// The relative error of that potential. It must be far below the share to which the forces cancel.
const TOLERANCE: f64 = 1e-3;

/// The force on the omitted charge is doubled for the force that it exerts, and again for the
/// degrees and reflections that follow.
const MARGIN: f64 = 4.0;

/// The measured force over the estimated one, in the 2-norm and at most 1. `squares` has the square
/// of each site's estimated force.
pub(super) fn confirmed_share(state: &State, squares: &[f64]) -> Result<f64, FarFieldError> {
    let problem = state.problem();
    let degree = state.problem().settings().degree.unwrap_or(MAX_DEGREE);
    if degree + FURTHER > MAX_DEGREE {
        return Ok(1.0);
    }
    let whole = squares.iter().sum::<f64>();
    let mut sum = 0.0;
    let mut samples = Vec::<(usize, f64)>::new();
    for (site, square) in squares.iter().enumerate().filter(|_| whole > 0.0) {
        let drawn = |sum: f64| (sum / whole * SAMPLES as f64).round();
        let weight = (drawn(sum + square) - drawn(sum)) * whole / SAMPLES as f64;
        sum += square;
        samples.extend((weight > 0.0).then_some((site, weight)));
    }
    let layout = Layout::of(samples.iter().map(|_| degree + FURTHER)).within(problem.peers());
    let potential = potential_on(
        state,
        &Vec::from_iter(samples.iter().map(|sample| sample.0)),
        &layout,
    )?;
    let salt = problem.configuration().geometry.salt;
    let medium = match salt.is_some() {
        true => MediumResponse::salty(&layout, |k| salt.0 * state.ball(samples[k].0).radius),
        false => MediumResponse::default(),
    };
    let measured = |(k, &(site, weight)): (usize, &(usize, f64))| {
        // Uneven charge has omitted degrees of its own, which this does not see.
        if problem.spheres()[site].uneven.is_some() {
            return weight;
        }
        let surface = medium.at(k);
        let incident = &potential[layout.range(k)];
        let mut induced = vec![0.0; count(degree + FURTHER)];
        for l in degree + 1..degree + FURTHER {
            let response = problem.response(site).given(l as f64, surface.ratios(l));
            band(l).for_each(|k| induced[k] = -response * incident[k]);
        }
        weight * (MARGIN * vec3::norm(surface.force(&induced, incident))).powi(2) / squares[site]
    };
    let [measured, estimated] = problem
        .peers()
        .sum([samples.iter().enumerate().map(measured).sum(), whole]);
    Ok((measured / estimated).sqrt().min(1.0))
}

/// The potential of everything else on some `sites`, with the degrees of `layout`.
fn potential_on(
    state: &State,
    sites: &[usize],
    layout: &Layout,
) -> Result<Vec<f64>, FarFieldError> {
    let problem = state.problem();
    let targets = Sites::of(sites.iter().map(|&site| state.ball(site)).collect());
    let geometry = problem
        .configuration()
        .geometry
        .towards(targets)
        .among(problem.peers());
    let weights = layout.tabulate(|k, l| f64::from(l + FURTHER > layout.degree(k)));
    let plan = problem.parts().evaluator.plan(&geometry)?;
    let meter = &state.discretisation.system.single_layer().meter;
    // The size of the first further degree if nothing in it cancelled, or of the last known one if
    // that is greater.
    let [square] = layout.sum(|k| {
        let (site, degree) = (sites[k], layout.degree(k) - FURTHER);
        let known = if degree > 0 {
            band_square(state.incident(site), degree)
        } else {
            0.0
        };
        [state.terms.potential(site, degree + 1).max(known)]
    });
    let budget = Budget {
        weights: &weights,
        allowed: TOLERANCE * square.sqrt(),
    };
    let request = Request {
        tolerance: TOLERANCE,
        budget: Some(budget),
        meter,
        ..state.request(layout)
    };
    let mut potential = vec![0.0; layout.dimension()];
    meter.count_product();
    plan.evaluate(&request, &mut potential)?;
    layout.for_each(&mut potential, |k, own| {
        state.discretisation.add_applied_on(sites[k], own)
    });
    Ok(potential)
}
