//! The fields at close contacts, refined until they meet the accuracy.
//!
//! A force is an integral over a surface, and converges much faster than the field at the closest
//! point of a contact. So a solution whose forces meet the accuracy is only the start. The problem
//! is solved again at finer accuracies, until the fields at the contacts change by less than the
//! accuracy.

use super::SolveOptions;
use super::solve::refusal;
use crate::geometry::ClosePair;
use crate::model::Item;
use crate::results::{Contacts, Error, Solution};
use crate::solve::accuracy::{self, Limit, Obstacle, Outcome};
use crate::solve::{Monitor, State, VANISHING};

/// Each solve asks for an accuracy this many times finer than the last. That raises every degree
/// that matters, so the error of the finer fields is well below their change from the coarser ones.
const REFINEMENT: f64 = 30.0;

/// The finest accuracy whose tolerance is still above rounding.
const FINEST: f64 = 2e-12;

impl Solution {
    /// The pairs whose gap is at most `gap` times their smaller radius, with the field on both
    /// facing surfaces. Pairs with a wall or with a periodic image are among them.
    ///
    /// With an accuracy, the fields meet it in the 2-norm over all listed pairs. That usually takes
    /// one to three further solves at higher degrees, and none if there is no pair. At a fixed
    /// degree the fields are those of [`Self::field_at`].
    ///
    /// ```
    /// use dielectric_spheres::{DielectricProblem, Item, Sphere};
    ///
    /// let beads = [0.0, 2.01, 9.0].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 300.0));
    /// let solution = DielectricProblem::new().spheres(beads).uniform_field([0.0, 0.0, 1.0]).build()?.solve()?;
    /// let contacts = solution.contacts(0.1)?;
    /// assert_eq!(contacts.pairs(), [[Item::Sphere(0), Item::Sphere(1)]]);
    /// assert!(contacts.fields()[[0, 0]] > 50.0); // the gap concentrates the field
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless `gap` is from 0 to 10. `Error::AccuracyNotReached` if the
    /// fields do not converge to the accuracy, and `Error::Conflict` if the field at a contact
    /// cannot be evaluated. Also the errors of [`Problem::solve`](crate::Problem::solve).
    pub fn contacts(&self, gap: f64) -> Result<Contacts, Error> {
        self.contacts_with(gap, SolveOptions::new())
    }

    /// Like `contacts`, with a progress callback. A guess in `options` is ignored.
    ///
    /// # Errors
    /// As [`Self::contacts`], and [`Error::Cancelled`] if the callback asks to stop.
    pub fn contacts_with(&self, gap: f64, options: SolveOptions<'_>) -> Result<Contacts, Error> {
        let problem = self.problem();
        Item::Problem.require(
            (0.0..=10.0).contains(&gap),
            "greatest gap of a contact",
            gap,
            "from 0 to 10",
        )?;
        let pairs = problem.configuration().close_pairs(gap);
        let mut fields = self.state.facing_fields(&pairs)?;
        if let Some(accuracy) = problem
            .settings()
            .promised_accuracy()
            .filter(|_| !pairs.is_empty())
        {
            let monitor = &mut Monitor::new(problem, options.progress);
            fields = refine((&self.state, fields), &pairs, accuracy, monitor)?;
        }
        Ok(Contacts::new(&pairs, &fields, problem.length()))
    }
}

/// Refines the fields of `pairs` until they meet the `accuracy`, starting from the `first` solution
/// and its `fields`.
fn refine(
    (first, mut fields): (&State, Vec<[f64; 2]>),
    pairs: &[ClosePair],
    accuracy: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Vec<[f64; 2]>, Error> {
    let norm = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, f64::hypot);
    // Fields that cancel are judged against the typical field on their spheres.
    let floor = VANISHING * norm(&mut pairs.iter().map(|pair| first.surface_field(pair.sphere)));
    let (mut asked, mut last, mut change) = (accuracy, None, f64::INFINITY);
    loop {
        asked = (asked / REFINEMENT).max(FINEST);
        monitor.renew_iterations();
        let Outcome {
            state,
            estimate,
            obstacle,
        } = accuracy::solve(
            first.problem(),
            asked,
            last.as_ref().or(Some(first)),
            monitor,
        )?;
        // A solve that a limit has stopped early may agree with the last one only because it is no
        // finer.
        if let Some(obstacle) = obstacle.filter(|_| estimate > REFINEMENT.sqrt() * asked) {
            return Err(refusal((state, change, obstacle), accuracy, monitor));
        }
        let finer = state.facing_fields(pairs)?;
        let changes = Vec::from_iter(
            finer
                .iter()
                .zip(&fields)
                .map(|(new, old)| (new[0] - old[0]).hypot(new[1] - old[1])),
        );
        let difference = norm(&mut changes.iter().copied());
        let size = norm(&mut finer.iter().flatten().copied()).max(floor);
        log::debug!(
            "at an accuracy of {asked:.1e}, the fields at contacts change by {:.1e}",
            difference / size
        );
        if difference <= accuracy * size {
            return Ok(finer);
        }
        change = difference / size;
        if asked == FINEST {
            let worst = (0..pairs.len())
                .max_by(|&a, &b| changes[a].total_cmp(&changes[b]))
                .unwrap_or(0);
            let ClosePair { sphere, other, .. } = pairs[worst];
            let obstacle = Obstacle {
                limit: Limit::Rounding,
                pair: [Item::Sphere(sphere), other],
                spheres: vec![sphere],
            };
            return Err(refusal((state, change, obstacle), accuracy, monitor));
        }
        (fields, last) = (finer, Some(state));
    }
}
