//! Interaction lists that last from one step of a simulation to the next.
//!
//! The lists are chosen for a smaller error than is allowed. They are reused until the spheres have
//! moved by more than a set distance, the *skin*, or until changes in the multipoles and the error
//! weights have used up that margin. Meanwhile the error of the far field varies smoothly from step
//! to step.

use super::error_model::Profiles;
use super::planner::Purpose;
use super::product::{Demand, KeptLists, Product};
use crate::fmm::direct::Setup;
use crate::fmm::{Budget, Cache, Pass};
use crate::geometry::Tree;
use std::sync::Arc;

/// The factor by which the squared error may grow before the lists are chosen again. Fresh lists
/// thus aim at 85% of the allowed error. A larger factor makes them last longer and cost more in
/// each step. It must lie between 1 and `1 / LEAST_SHARE`, or fresh lists would not serve.
const MARGIN: f64 = 1.4;

/// The least share of the allowed squared error that the lists must use. Lists that have become
/// twice as accurate as needed are replaced by cheaper ones. This affects only the time.
const LEAST_SHARE: f64 = 0.25;

/// The skin of a sphere of radius `r` is `SKIN r / (p + 1 + μR)`. Here `p` is the highest degree
/// and `R` the largest radius of any source, and `μ` is the inverse Debye length. Over that
/// distance, terms of degree `p` change by a share of about `2 SKIN`. A wider skin keeps the lists
/// for more steps, but the error that this motion adds is not estimated.
const SKIN: f64 = 0.25;

/// The lists, and what they were chosen for.
struct Lasting {
    setup: Arc<Setup>,
    /// The fingerprints of the layouts (the degree of each site) of the sources and the targets.
    layouts: [u64; 2],
    demand: Demand,
    lists: KeptLists,
}

/// The trees of the sources and of the targets.
fn trees(setup: &Setup) -> [&Tree; 2] {
    [
        setup.geometry.sources().tree(),
        setup.geometry.targets().tree(),
    ]
}

impl Lasting {
    /// Whether the lists still suit the geometry of `product`, and keep its error within `demand`.
    fn serves(&self, product: &Product<'_>, layouts: [u64; 2], demand: &Demand) -> bool {
        let (now, then) = (trees(product.setup), trees(&self.setup));
        let salt = now[0]
            .cells
            .last()
            .map_or(0.0, |root| root.largest * product.setup.geometry.salt.0);
        let skin = SKIN / ((product.request.source_layout.max_degree() + 1) as f64 + salt);
        let growth = |k: usize| {
            Profiles::growth(
                &demand.profiles[k],
                &self.demand.profiles[k],
                now[k],
                product.request.tolerance,
            )
        };
        (layouts, demand.order) == (self.layouts, self.demand.order)
            && product.setup.near() == self.setup.near()
            && (0..2).all(|k| now[k].is_near(then[k], skin))
            && (LEAST_SHARE..=1.0)
                .contains(&(growth(0) * growth(1) * self.demand.allowed / demand.allowed))
    }
}

/// Evaluates within `budget` by the lists in `cache`, which are replaced if they no longer serve.
pub(super) fn evaluate(
    product: &Product<'_>,
    setup: &Arc<Setup>,
    (budget, cache): (Budget<'_>, &Cache),
    locals: &mut [f64],
) {
    let request = product.request;
    let layouts = request.fingerprints();
    let known = cache.take::<Lasting>();
    if let Some((own, earlier)) = setup
        .images
        .as_ref()
        .zip(known.as_ref().and_then(|known| known.setup.images.as_ref()))
    {
        own.share_sums(earlier);
    }
    let (multipoles, mut demand) = product.weigh(budget);
    let known = known.filter(|known| {
        request
            .meter
            .time(Pass::Lists, || known.serves(product, layouts, &demand))
    });
    let (lasting, multipoles) = match known {
        Some(known) => {
            let multipoles = known.lists.multipoles(multipoles);
            (known, multipoles)
        }
        None => {
            demand.allowed /= MARGIN;
            let (lists, multipoles) = product.choose(multipoles, &demand, Purpose::Steps);
            (
                Box::new(Lasting {
                    setup: setup.clone(),
                    layouts,
                    demand,
                    lists,
                }),
                multipoles,
            )
        }
    };
    product.replay(&lasting.lists, &multipoles, locals);
    cache.put(lasting);
}
