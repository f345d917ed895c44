//! The input of a far-field evaluator: the *sites*, which are the spheres that carry expansions,
//! and the `Geometry` that pairs source sites with target sites.

use super::{Ball, Lever, Repeats, Salt, Tree};
use crate::peers::Peers;
use crate::vec3;
use std::sync::{Arc, OnceLock};

/// Spheres that carry expansions, as sources or targets. Clones share their data.
#[derive(Clone, Debug)]
pub struct Sites(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    balls: Vec<Ball>,
    tree: OnceLock<Tree>,
}

impl Sites {
    pub(crate) fn of(balls: Vec<Ball>) -> Self {
        Self(Arc::new(Shared {
            balls,
            tree: OnceLock::new(),
        }))
    }

    /// The same sites in other places, which keep their order in the tree.
    pub(crate) fn moved(&self, balls: Vec<Ball>) -> Self {
        let tree = Tree::in_order(&balls, self.tree().order.clone()).into();
        Self(Arc::new(Shared { balls, tree }))
    }

    /// The number of sites.
    pub fn len(&self) -> usize {
        self.0.balls.len()
    }

    /// Whether there are no sites.
    pub fn is_empty(&self) -> bool {
        self.0.balls.is_empty()
    }

    /// The centre and radius of each site.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = ([f64; 3], f64)> + '_ {
        self.balls().iter().map(|ball| (ball.center, ball.radius))
    }

    #[inline]
    pub(crate) fn balls(&self) -> &[Ball] {
        &self.0.balls
    }

    /// The tree over the sites, built on first use.
    pub(crate) fn tree(&self) -> &Tree {
        crate::parallel::lazily(&self.0.tree, || Tree::new(self.balls()))
    }
}

/// The sources and targets of an evaluator.
#[derive(Clone, Debug)]
pub struct Geometry {
    pub(crate) sources: Sites,
    pub(crate) targets: Sites,
    /// The periodic lattice and the walls, which generate the images of the sources.
    pub(crate) repeats: Repeats,
    /// The inverse Debye length of the electrolyte, or zero without one.
    pub(crate) salt: Salt,
    /// A ball around the sources of all MPI processes, and one around their targets. `None` if
    /// there are no other processes.
    pub(crate) whole: Option<[Ball; 2]>,
    /// If set, each image is also weighted by the rate at which it moves under a strain or a shift
    /// of the upper wall (`Lever::arm`). That gives the derivative of the energy for this motion.
    pub(crate) lever: Option<Lever>,
}

impl Geometry {
    /// The geometry in which `sources` act on `targets`, in open space. For spheres that act on
    /// each other, pass the same sites twice, as a clone.
    pub fn new(sources: Sites, targets: Sites) -> Self {
        Self {
            sources,
            targets,
            repeats: Repeats::default(),
            salt: Salt::NONE,
            whole: None,
            lever: None,
        }
    }

    /// This geometry with the images that `repeats` makes.
    pub(crate) fn repeated(self, repeats: Repeats) -> Self {
        Self { repeats, ..self }
    }

    /// The edges of the periodic cell, if it is a box along x, y and z. An evaluator that cannot
    /// sum periodic images must refuse such a geometry. Other lattices, walls and electrolytes are
    /// passed only to evaluators that [serve any
    /// geometry](crate::FarFieldEvaluator::serves_any_geometry).
    pub fn cell(&self) -> Option<[f64; 3]> {
        let vectors = self.repeats.lattice.vectors();
        let edge = |axis: usize| {
            let along = vectors
                .iter()
                .find(|vector| (0..3).all(|k| k == axis || vector[k] == 0.0))?;
            Some(along[axis].abs())
        };
        Some([edge(0)?, edge(1)?, edge(2)?])
    }

    /// Whether the sources are the targets.
    pub(crate) fn is_mutual(&self) -> bool {
        Arc::ptr_eq(&self.sources.0, &self.targets.0)
    }

    /// Names, for an error message, a feature of this geometry that [`Self::cell`] does not
    /// describe.
    pub(crate) fn beyond_a_cell(&self) -> Option<&'static str> {
        if self.salt.is_some() {
            Some("salt")
        } else if self.repeats.is_open() || self.cell().is_some() {
            None
        } else if self.repeats.has_walls() {
            Some("walls")
        } else {
            Some("a lattice other than a cell along x, y and z")
        }
    }

    /// The same sources, images and electrolyte, for other targets.
    pub(crate) fn towards(&self, targets: Sites) -> Self {
        Self {
            targets,
            ..self.clone()
        }
    }

    /// This geometry as one process's part of the geometry of all MPI `peers`.
    pub(crate) fn among(self, peers: &Peers) -> Self {
        let around = |sites: &Sites| {
            let (low, high) = vec3::bounds(sites.balls().iter().map(|ball| ball.center));
            let center = vec3::scale(
                vec3::add(peers.merge(low, f64::min), peers.merge(high, f64::max)),
                0.5,
            );
            let reaches = sites
                .balls()
                .iter()
                .map(|ball| vec3::distance(ball.center, center) + ball.radius);
            Ball {
                center,
                radius: peers.max(reaches.fold(0.0, f64::max)),
            }
        };
        Self {
            whole: peers
                .exist()
                .then(|| [&self.sources, &self.targets].map(around)),
            ..self
        }
    }

    /// The balls around all sources and around all targets; `None` if either set is empty.
    pub(crate) fn roots(&self) -> Option<[Ball; 2]> {
        let root = |sites: &Sites| Some(sites.tree().cells.last()?.ball);
        match self.whole {
            Some(whole) => Some(whole).filter(|whole| whole.iter().all(|ball| ball.radius > 0.0)),
            None => Some([root(&self.sources)?, root(&self.targets)?]),
        }
    }

    /// The spheres that carry multipoles.
    pub fn sources(&self) -> &Sites {
        &self.sources
    }

    /// The spheres that receive local expansions.
    pub fn targets(&self) -> &Sites {
        &self.targets
    }
}
