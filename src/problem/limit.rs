//! Applies the memory limit to the solves of a `Problem`, so that all processes that share it
//! decide alike. `memory.rs` has the estimates.

use super::memory::Demand;
use super::{Failure, Problem};
use crate::model::Solver;

impl Problem {
    /// Fails unless a solve with this many `coefficients` and `extra` bytes fits in the memory
    /// limit.
    pub(crate) fn check_memory(&self, coefficients: f64, extra: f64) -> Result<(), Failure> {
        self.check_demand(&Demand::new(
            self.model(),
            self.0.solver,
            coefficients,
            extra,
        ))
    }

    /// Fails unless one round (one choice of degrees) of a solve to an accuracy fits in the memory
    /// limit. `contacts` is the bytes that its contacts (close pairs with a two-body correction)
    /// take.
    pub(crate) fn check_round(&self, coefficients: usize, contacts: f64) -> Result<(), Failure> {
        self.check_demand(&Demand::of_round(
            self.model(),
            self.0.solver,
            coefficients,
            contacts,
        ))
    }

    fn check_demand(&self, demand: &Demand) -> Result<(), Failure> {
        let own = self.0.memory.check(demand);
        self.peers()
            .best(own.map(|sizes| (sizes[0], sizes)))
            .map_or(Ok(()), |[needed, limit]| {
                Err(Failure::TooLarge {
                    needed: needed as u64,
                    limit: limit as u64,
                })
            })
    }

    /// The longest restart of GMRES that keeps a solve with this many `coefficients`, and
    /// `contacts` bytes for its contacts, within the limit. All processes call this together, and
    /// get the same length.
    pub(crate) fn restart_length(
        &self,
        solver: Solver,
        coefficients: usize,
        contacts: f64,
    ) -> usize {
        let demand = self.demand(solver, coefficients, contacts);
        self.peers()
            .min(self.0.memory.restart_length(&demand) as f64) as usize
    }

    /// The bytes that a solve of this size leaves free on this process. `is_adaptive` says whether
    /// the evaluator is faster at lower precision.
    pub(crate) fn spare_bytes(&self, coefficients: usize, contacts: f64, is_adaptive: bool) -> f64 {
        let demand = self.demand(self.0.solver, coefficients, contacts);
        self.0.memory.spare(&demand, is_adaptive)
    }

    fn demand(&self, solver: Solver, coefficients: usize, contacts: f64) -> Demand {
        match self.settings().degree {
            Some(_) => Demand::new(self.model(), solver, coefficients as f64, 0.0),
            None => Demand::of_round(self.model(), solver, coefficients, contacts),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Model, Settings, Sphere};
    use crate::problem::{Evaluator, Lineage};

    #[test]
    fn gmres_keeps_the_memory_limit_when_it_takes_over_from_cg() {
        let model = Model {
            spheres: vec![Sphere::conductor([0.0; 3], 1.0)],
            ..Model::default()
        };
        let (limit, coefficients) = (2e8, 500_000);
        let settings = Settings {
            memory_limit: Some(limit as u64),
            ..Settings::default()
        };
        let built = Problem::new(
            model,
            settings,
            Evaluator::default(),
            Lineage::Variation(None),
        );
        let Ok(problem) = built else {
            panic!("one sphere is a valid problem");
        };
        assert_eq!(problem.parts().solver, Solver::Cg);
        let restart = problem.restart_length(Solver::Gmres, coefficients, 0.0);
        assert!(restart >= 5 && 8.0 * ((restart + 9) * coefficients) as f64 <= limit);
    }
}
