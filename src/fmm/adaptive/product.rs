//! One product of the FMM, which is one evaluation of the far field.
//!
//! The upward pass forms the multipoles of the cells. The downward pass then applies an interaction
//! list to each block of up to sixteen targets. The lists are either chosen on the way and
//! discarded, or kept from an earlier product.

use super::block::Candidate;
use super::downward::DownwardPass;
use super::error_model::{LOOKAHEAD, Profiles, share_of_target};
use super::list::InteractionList;
use super::multipoles::Multipoles;
use super::planner::{Planner, Purpose};
use super::remote::{RemoteSources, Subscription};
use super::sources::{Image, SourceTree};
use super::walk::walk;
use crate::fmm::direct::Setup;
use crate::fmm::{Budget, Pass, Request};
use crate::geometry::LEAF_LEVEL;
use crate::harmonics::count;
use crate::parallel::{self, PerThread};
use std::borrow::Cow;
use std::sync::OnceLock;

/// The degree of the cells' expansions. Among the near images it only divides the work between
/// cells and spheres, since a cell that is not accurate enough is opened.
///
/// The far images of a lattice or of walls use this degree too, and nothing checks their error.
/// They gain 0.57 digits for each degree that is kept (see `FAR_IMAGE_RATIO`), so this rule gives
/// them at least one digit more than the tolerance has.
fn cell_order(tolerance: f64) -> usize {
    let digits = -tolerance.clamp(1e-16, 1.0).log10();
    (3.5 + 1.6 * digits).round().max(5.0) as usize
}

/// Where the sources of some interaction lists come from.
struct Origins {
    order: usize,
    images: Vec<Image>,
    /// Whether the second half of the trees are the mirror images of the first.
    has_mirror: bool,
    subscription: Option<Box<dyn Subscription>>,
}

impl Origins {
    /// The multipoles of each tree, given this process's own.
    fn multipoles<'a>(&self, own: Multipoles<'a>) -> Vec<Multipoles<'a>> {
        let others = self
            .subscription
            .as_ref()
            .map_or_else(Vec::new, |remote| remote.fetch(&own));
        let mut all = Vec::from_iter([own].into_iter().chain(others));
        if self.has_mirror {
            all.extend(Vec::from_iter(all.iter().map(Multipoles::mirrored)));
        }
        all
    }
}

/// The interaction lists of all blocks, indexed by the block's cell, counted from the first leaf.
pub(super) struct KeptLists {
    origins: Origins,
    lists: Vec<OnceLock<Box<InteractionList>>>,
}

impl KeptLists {
    /// The multipoles of each tree that the lists name, given this process's own.
    pub(super) fn multipoles<'a>(&self, own: Multipoles<'a>) -> Vec<Multipoles<'a>> {
        self.origins.multipoles(own)
    }
}

/// What decides the lists of a product, besides the geometry.
pub(super) struct Demand {
    /// The degree of the cells' expansions.
    pub(super) order: usize,
    /// The profiles (strength or sensitivity at each degree) of the sources and of the targets.
    pub(super) profiles: [Profiles; 2],
    /// The squared error allowed to each target.
    pub(super) allowed: f64,
}

/// One request to one plan.
pub(super) struct Product<'a> {
    pub(super) setup: &'a Setup,
    pub(super) remote: Option<&'a dyn RemoteSources>,
    pub(super) request: &'a Request<'a>,
}

impl<'a> Product<'a> {
    /// Evaluates within `budget`. Each list is used as soon as it is chosen, and not kept.
    pub(super) fn evaluate(&self, budget: Budget<'_>, locals: &mut [f64]) {
        let meter = self.request.meter;
        let (own, demand) = self.weigh(budget);
        self.with_planner(
            own,
            &demand,
            Purpose::Once,
            &mut |planner, origins, multipoles| {
                self.descend(origins, multipoles, locals, |pass, far, parts| {
                    let workspaces = PerThread::new(pass.targets.leaves.len());
                    walk(
                        pass.targets,
                        &(far, planner.roots()),
                        parts,
                        &|node, (inherited, candidates), parts| {
                            workspaces.with(
                                || (planner.workspace(), pass.workspace()),
                                |(choosing, serving)| {
                                    let (list, deferred) = meter.time(Pass::Lists, || {
                                        planner.plan(choosing, node, candidates)
                                    });
                                    let locals = meter.time(Pass::Downward, || {
                                        pass.serve(serving, node, list, inherited, parts)
                                    });
                                    locals.into_iter().zip(deferred).collect()
                                },
                            )
                        },
                    );
                });
            },
        );
    }

    /// Chooses the lists for the products of an iteration, and keeps them.
    pub(super) fn keep(&self, budget: Budget<'_>) -> KeptLists {
        let (own, demand) = self.weigh(budget);
        self.choose(own, &demand, Purpose::Iterations).0
    }

    /// Chooses the lists for `demand`. Returns them with the multipoles of each tree of sources.
    pub(super) fn choose(
        &self,
        own: Multipoles<'a>,
        demand: &Demand,
        purpose: Purpose,
    ) -> (KeptLists, Vec<Multipoles<'a>>) {
        let tree = self.setup.geometry.targets().tree();
        let first = tree.levels.get(LEAF_LEVEL).map_or(0, |leaves| leaves.start);
        let lists: Vec<_> = (first..tree.cells.len()).map(|_| OnceLock::new()).collect();
        let (origins, multipoles) =
            self.with_planner(own, demand, purpose, &mut |planner, _, _| {
                let workspaces = PerThread::new(tree.leaves.len());
                walk::<Vec<Candidate>, ()>(
                    tree,
                    &planner.roots(),
                    &mut vec![(); tree.order.len()],
                    &|node, candidates, _| {
                        workspaces.with(
                            || planner.workspace(),
                            |workspace| {
                                let (list, deferred) = self.request.meter.time(Pass::Lists, || {
                                    planner.plan(workspace, node, candidates)
                                });
                                lists[node.cell - first].get_or_init(|| Box::new(list.clone()));
                                deferred
                            },
                        )
                    },
                );
            });
        (KeptLists { origins, lists }, multipoles)
    }

    /// Evaluates by lists that were kept.
    pub(super) fn repeat(&self, kept: &KeptLists, locals: &mut [f64]) {
        let multipoles = kept.multipoles(self.upward(kept.origins.order));
        self.replay(kept, &multipoles, locals);
    }

    /// Evaluates by lists that were kept, given the multipoles of each tree.
    pub(super) fn replay(
        &self,
        kept: &KeptLists,
        multipoles: &[Multipoles<'_>],
        locals: &mut [f64],
    ) {
        self.descend(&kept.origins, multipoles, locals, |pass, far, parts| {
            let first = pass.targets.cells.len() - kept.lists.len();
            let workspaces = PerThread::new(pass.targets.leaves.len());
            walk(pass.targets, &far, parts, &|node, inherited, parts| {
                let list = kept.lists[node.cell - first]
                    .get()
                    .expect("every walk visits the same cells");
                workspaces.with(
                    || pass.workspace(),
                    |workspace| {
                        pass.meter.time(Pass::Downward, || {
                            pass.serve(workspace, node, list, inherited, parts)
                        })
                    },
                )
            });
        });
    }

    fn upward(&self, order: usize) -> Multipoles<'a> {
        self.request.meter.time(Pass::Upward, || {
            Multipoles::new(
                self.setup.backend,
                &self.setup.geometry,
                self.request,
                order,
            )
        })
    }

    /// Runs the upward pass, and finds the strength of each source and the sensitivity of each
    /// target.
    pub(super) fn weigh(&self, budget: Budget<'_>) -> (Multipoles<'a>, Demand) {
        let Setup {
            backend, geometry, ..
        } = self.setup;
        let request = self.request;
        let (layout, order) = (request.target_layout, cell_order(request.tolerance));
        let (own, width) = (self.upward(order), order + 1 + LOOKAHEAD);
        let profiles = request.meter.time(Pass::Lists, || {
            [
                Profiles::of_sources(
                    *backend,
                    (geometry.sources().tree(), geometry.salt),
                    request,
                    width,
                    &|cell| own.cells.double(cell),
                ),
                Profiles::of_targets(
                    *backend,
                    (geometry.targets().tree(), geometry.salt),
                    layout,
                    width,
                    budget.weights,
                ),
            ]
        });
        (
            own,
            Demand {
                order,
                profiles,
                allowed: budget.allowed.powi(2) * share_of_target(layout.all_spheres()),
            },
        )
    }

    /// Gathers the trees of sources (own, remote and mirrored), and calls `body` with a planner for
    /// them. Returns their origins and multipoles.
    fn with_planner(
        &self,
        own: Multipoles<'a>,
        demand: &Demand,
        purpose: Purpose,
        body: &mut dyn FnMut(&Planner<'_>, &Origins, &[Multipoles<'_>]),
    ) -> (Origins, Vec<Multipoles<'a>>) {
        let Setup {
            backend,
            geometry,
            images,
            ..
        } = self.setup;
        let &Demand {
            order,
            profiles: [ref sources, ref profiles],
            allowed,
        } = demand;
        let targets = geometry.targets().tree();
        let mut trees = vec![SourceTree {
            tree: Cow::Borrowed(geometry.sources().tree()),
            profiles: Cow::Borrowed(sources),
        }];
        let subscription = self.remote.map(|remote| {
            let surroundings = (self.setup.near(), geometry.salt);
            let (others, subscription) = remote.subscribe(
                *backend,
                (&trees[0], surroundings),
                (targets, profiles),
                allowed,
            );
            trees.extend(others);
            subscription
        });
        let count = trees.len();
        let mirrored = images.as_ref().and_then(|images| images.mirrored.as_ref());
        if let Some(own) = mirrored {
            let image = |k: usize| SourceTree {
                tree: if k == 0 {
                    Cow::Borrowed(own)
                } else {
                    Cow::Owned(trees[k].tree.mirrored())
                },
                profiles: trees[k].profiles.clone(),
            };
            trees.extend(Vec::from_iter((0..count).map(image)));
        }
        let copies = |image: &crate::geometry::Image| {
            let first = count * usize::from(image.is_mirrored);
            let shift = image.shift;
            let weight = image.weight;
            (first..first + count).map(move |tree| Image {
                tree,
                shift,
                weight,
            })
        };
        let images = self.setup.near().iter().flat_map(copies).collect();
        let origins = Origins {
            order,
            images,
            has_mirror: mirrored.is_some(),
            subscription,
        };
        let multipoles = origins.multipoles(own);
        let planner = Planner {
            backend: *backend,
            trees: &trees,
            images: &origins.images,
            targets,
            profiles,
            order,
            allowed,
            tolerance: self.request.tolerance,
            strongest: strongest(&multipoles),
            purpose,
            parts: count,
            salt: geometry.salt,
        };
        body(&planner, &origins, &multipoles);
        (origins, multipoles)
    }

    /// Calls `body` with the downward pass, the far images' local expansion on the root, and each
    /// target's part of `locals` in the tree's order. Then adds the background of a periodic cell.
    fn descend<'m>(
        &'m self,
        origins: &'m Origins,
        multipoles: &'m [Multipoles<'m>],
        locals: &mut [f64],
        body: impl FnOnce(&DownwardPass<'m>, Vec<f64>, &mut [&mut [f64]]),
    ) {
        let Setup {
            backend,
            geometry,
            images,
            ..
        } = self.setup;
        let targets = geometry.targets().tree();
        let pass = DownwardPass {
            backend: *backend,
            multipoles,
            images: &origins.images,
            targets,
            strongest: strongest(multipoles),
            meter: self.request.meter,
            salt: geometry.salt,
        };
        let far = images.as_ref().map(|images| {
            let root = geometry
                .sources()
                .tree()
                .root()
                .map_or(vec![0.0; count(origins.order)], |root| {
                    multipoles[0].cells.double(root).to_vec()
                });
            images.far_field(*backend, (geometry, self.request), &root)
        });
        let mut parts = parallel::parts(self.request.target_layout.offsets(), locals);
        let mut sorted: Vec<_> = targets
            .order
            .iter()
            .map(|&i| std::mem::take(&mut parts[i as usize]))
            .collect();
        drop(parts);
        body(&pass, far.unwrap_or_default(), &mut sorted);
        if let Some(images) = images {
            images.add_background(geometry, self.request, locals);
        }
    }
}

fn strongest(multipoles: &[Multipoles<'_>]) -> f64 {
    multipoles
        .iter()
        .map(Multipoles::strongest)
        .fold(0.0, f64::max)
}
