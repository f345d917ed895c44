//! The part of a problem that depends on the places of its bodies alone, which later problems reuse.

use super::Error;
use super::arrangement::Arrangement;
use super::scene::Scene;
use super::settings::Settings;
use crate::fmm::FarFieldPlan;
use std::sync::Arc;

/// An arrangement without collisions, and its plan.
#[derive(Clone)]
pub(super) struct Placement {
    pub(super) arrangement: Arrangement,
    pub(super) plan: Arc<dyn FarFieldPlan>,
}

impl Placement {
    pub(super) fn new(
        scene: &Scene,
        settings: &Settings,
        previous: Option<Self>,
    ) -> Result<Self, Error> {
        let arrangement = Arrangement::new(scene)?;
        if let Some(previous) =
            previous.filter(|previous| previous.arrangement.same_as(&arrangement))
        {
            return Ok(previous);
        }
        arrangement.check_collisions(scene, |_, _| true)?;
        let plan = settings.plan(&arrangement.geometry)?.into();
        Ok(Self { arrangement, plan })
    }
}

impl std::fmt::Debug for Placement {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Placement")
            .field("sites", &self.arrangement.sites().len())
            .finish_non_exhaustive()
    }
}
