//! The classical FMM of the paper (Bramas, Hassan and Stamm, arXiv:1911.07258): a uniform octree
//! and one expansion order everywhere. It is here to reproduce the paper's experiments.
//!
//! Spheres in adjacent leaves interact directly, and cells interact with the children of their
//! parent's neighbours. The cost is `O(N)` for spheres that fill their bounding cube evenly.

mod octree;
mod passes;

use super::error::out_of_range;
use super::{FarFieldError, FarFieldEvaluator, FarFieldPlan};
use crate::geometry::Geometry;
use crate::harmonics::MAX_DEGREE;
use crate::simd::Backend;
use octree::{Cube, Octree, adjacent};
use passes::UniformPlan;

/// The greatest depth of the octree, at which a leaf's edge is a millionth of the root's. It ends
/// the search for a depth where centres coincide. The `i32` of a place would allow up to 30.
const MAX_DEPTH: usize = 20;

/// An octree FMM with a fixed order, as in the paper's experiments.
///
/// It ignores the tolerance of a request, so its order and depth alone set its error. A solve's
/// tolerance then covers only the error of the Krylov iteration. [`Fmm`](super::Fmm) is faster and
/// controls its error.
///
/// It serves open space only: planning fails with a periodic lattice, a wall or an electrolyte.
///
/// ```
/// use dielectric_spheres::fmm::UniformFmm;
/// use dielectric_spheres::operators::Formulation;
/// use dielectric_spheres::{DielectricProblem, Sphere};
///
/// let row = (0..40).map(|i| Sphere::dielectric([3.0 * f64::from(i), 0.0, 0.0], 1.0, 10.0).with_charge(1.0));
/// let ours = DielectricProblem::new().spheres(row).degree(5);
/// let papers = ours.clone().formulation(Formulation::Symmetric).evaluator(UniformFmm::paper(5));
/// assert!(papers.build()?.solve()?.relative_error(&ours.build()?.solve()?)? < 1e-3);
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct UniformFmm {
    order: usize,
    depth: Option<usize>,
    leaf_size: usize,
}

impl UniformFmm {
    /// Cells with expansions of degree `order`, and at most 32 spheres in a leaf.
    pub fn new(order: usize) -> Self {
        Self {
            order,
            depth: None,
            leaf_size: 32,
        }
    }

    /// The paper's rule for spheres of degree `ℓ_max`: order `2 ℓ_max`, at most 32 spheres a leaf.
    pub fn paper(degree: usize) -> Self {
        Self::new(degree.saturating_mul(2))
    }

    /// Fixes the tree at `8^depth` leaves, for a depth up to 20. At depth 1 all leaves touch, so
    /// every pair interacts directly and the sum is exact.
    #[must_use]
    pub fn depth(mut self, depth: usize) -> Self {
        self.depth = Some(depth);
        self
    }

    /// Deepens the tree until no leaf has more than this many spheres.
    #[must_use]
    pub fn leaf_size(mut self, spheres: usize) -> Self {
        (self.depth, self.leaf_size) = (None, spheres);
        self
    }
}

impl FarFieldEvaluator for UniformFmm {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        let refuse =
            |quantity, value: usize, requirement| out_of_range(quantity, value as f64, requirement);
        if geometry.cell().is_some() {
            return refuse(
                "number of periodic axes",
                3,
                "0 for UniformFmm; use Fmm or DirectSum",
            );
        }
        if let Some(feature) = geometry.beyond_a_cell() {
            return Err(FarFieldError::Custom(
                format!("UniformFmm does not serve {feature}; use Fmm or DirectSum").into(),
            ));
        }
        let cube = Cube::around(geometry);
        let fits = |&depth: &usize| {
            cube.leaves(geometry.sources(), depth)
                .values()
                .all(|leaf| leaf.len() <= self.leaf_size)
        };
        let depth = match self.depth.or_else(|| (1..=MAX_DEPTH).find(fits)) {
            _ if self.order > MAX_DEGREE => return refuse("order", self.order, "at most 250"),
            None => {
                return refuse(
                    "leaf size",
                    self.leaf_size,
                    "large enough for a depth of at most 20",
                );
            }
            Some(depth) if depth > MAX_DEPTH => return refuse("depth", depth, "at most 20"),
            Some(depth) => depth,
        };
        // A source must not act on a target whose centre it covers. Only the direct sum between
        // adjacent leaves can leave such a pair out.
        let visit = |hidden: &mut bool, pair: crate::geometry::Neighbour| {
            let center = geometry.targets().balls()[pair.target].center;
            *hidden |= pair.ball.covers(center)
                && !adjacent(
                    cube.place(center, depth),
                    cube.place(pair.ball.center, depth),
                );
        };
        if geometry.fold_neighbours(1.0, visit, |a, b| a | b) {
            return refuse(
                "depth",
                depth,
                "so low that any target inside a sphere lies in or next to the leaf that holds \
                 the sphere's centre",
            );
        }
        let [sources, targets] = [geometry.sources(), geometry.targets()]
            .map(|sites| Octree::new(cube.leaves(sites, depth), depth));
        Ok(Box::new(UniformPlan {
            backend: Backend::best(),
            geometry: geometry.clone(),
            order: self.order,
            cube,
            sources,
            targets,
        }))
    }
}
