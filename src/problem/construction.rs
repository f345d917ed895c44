//! Builds a `Problem` from a model and its settings: the order of the checks, and what is taken
//! over from an earlier problem.

use super::memory::Allowance;
use super::partner::Bodies;
use super::validated::Parts;
use super::{Evaluator, Failure, Problem, Sampler};
use crate::geometry::{Configuration, Groups, shrink_to_gap};
use crate::harmonics::count;
use crate::model::{Model, Settings};
use crate::peers::Peers;
use std::sync::Arc;
use std::time::Instant;

/// The problem that a new one comes from. Its plan is taken over if nothing has moved.
#[derive(Clone, Copy)]
pub(crate) enum Lineage<'a> {
    /// A new problem from the builder, perhaps made from an earlier one by `to_builder`.
    Variation(Option<&'a Problem>),
    /// The previous step of a simulation. The new problem also follows that step's tree of sites,
    /// and shares its memory allowance.
    Step(&'a Problem),
}

impl Problem {
    /// Checks the input, forms the groups, applies any minimum gap, and plans the far field.
    pub(crate) fn new(
        mut model: Model,
        settings: Settings,
        evaluator: Evaluator,
        lineage: Lineage<'_>,
    ) -> Result<Self, Failure> {
        let start = Instant::now();
        model.validate()?;
        settings.validate(&model)?;
        model.expand_densities(settings.promised_accuracy())?;
        model.check_neutrality(&Peers::default())?;
        let (previous, earlier) = match lineage {
            Lineage::Variation(previous) => (previous, None),
            Lineage::Step(previous) => (Some(previous), Some(previous.configuration())),
        };
        let has_groups = model.has_groups();
        let given = (has_groups || settings.min_gap.is_some()).then(|| model.spheres.clone());
        let mut groups = Groups::default();
        if has_groups {
            let touching = model
                .joins_touching
                .then(|| Configuration::new(&model))
                .transpose()?;
            groups = Groups::form(
                &mut model,
                touching.map(|own| own.following(earlier)).as_ref(),
            )?;
        }
        let solver = settings.choose_solver(model.contrasts())?;
        let mut has_warned = previous.is_some_and(|previous| previous.0.has_warned);
        if let Some(min_gap) = settings.min_gap {
            let shrinkage = shrink_to_gap(&mut model, min_gap, earlier)?;
            has_warned = has_warned || shrinkage.warn_if_deep(min_gap);
        }
        let mut configuration = Configuration::new(&model)?.following(earlier);
        let plan =
            match previous.filter(|previous| previous.configuration().same_as(&configuration)) {
                Some(previous) => {
                    configuration = previous.configuration().clone();
                    previous.0.plan.clone()
                }
                None => {
                    configuration.check_collisions(&model, |_, _| true)?;
                    evaluator.plan(&configuration.geometry)?.into()
                }
            };
        let sampled = Sampler::new(&model, &settings, configuration.length)
            .map(|sampler| {
                sampler.expand(&model, configuration.point_radius * configuration.length)
            })
            .transpose()?;
        Self::from_parts(Parts {
            sampled: sampled.map(Arc::new),
            memory: match lineage {
                Lineage::Step(previous) => previous.0.memory.clone(),
                Lineage::Variation(_) => Allowance::new(settings.memory_limit, 1),
            },
            bodies: Bodies {
                model,
                groups,
                configuration,
                ids: Vec::new(),
            },
            given,
            has_warned,
            settings,
            evaluator,
            solver,
            plan,
            peers: Peers::default(),
            partners: None,
            setup_time: start.elapsed(),
        })
    }

    /// Assembles the problem. Fails unless a solve fits in memory at the fixed degree, or at degree
    /// 0 if none is fixed.
    pub(crate) fn from_parts(parts: Parts) -> Result<Self, Failure> {
        let each = count(parts.settings.degree.unwrap_or(0));
        let problem = Self(Arc::new(parts));
        let points = count(1) * problem.point_charges().len();
        problem.check_memory(
            problem.spheres().len() as f64 * each as f64 + points as f64,
            0.0,
        )?;
        Ok(problem)
    }
}
