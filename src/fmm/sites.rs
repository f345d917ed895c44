//! The spheres between which an evaluator translates.

use super::FarFieldError;
use super::tree::Tree;
use crate::vec3::{self, Vec3};
use std::sync::{Arc, OnceLock};

/// The range of radii, and the limit of coordinates, within which squares stay clear of overflow.
const LENGTHS: std::ops::RangeInclusive<f64> = 1e-70..=1e70;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ball {
    pub(crate) center: Vec3,
    pub(crate) radius: f64,
}

impl Ball {
    /// Whether `point` is inside, so that this source does not act on a target centred there.
    #[inline(always)]
    pub(crate) fn covers(&self, point: Vec3) -> bool {
        let offset = vec3::sub(point, self.center);
        vec3::dot(offset, offset) < self.radius * self.radius
    }

    #[inline(always)]
    pub(crate) fn shifted(&self, shift: Vec3) -> Self {
        Self {
            center: vec3::add(self.center, shift),
            radius: self.radius,
        }
    }
}

/// Spheres that carry expansions, as sources or targets. Clones share their data.
#[derive(Clone, Debug)]
pub struct Sites(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    balls: Vec<Ball>,
    tree: OnceLock<Tree>,
}

impl Sites {
    /// Sites from their centres and radii.
    ///
    /// # Errors
    /// [`FarFieldError::Site`] unless each radius lies between 1e-70 and 1e70 and each coordinate
    /// within ±1e70.
    pub fn new(spheres: impl IntoIterator<Item = ([f64; 3], f64)>) -> Result<Self, FarFieldError> {
        let check = |(index, (center, radius)): (usize, (Vec3, f64))| {
            let placed = center.iter().all(|x| x.abs() <= *LENGTHS.end());
            if placed && LENGTHS.contains(&radius) {
                Ok(Ball { center, radius })
            } else {
                Err(FarFieldError::Site {
                    index,
                    center,
                    radius,
                })
            }
        };
        spheres
            .into_iter()
            .enumerate()
            .map(check)
            .collect::<Result<_, _>>()
            .map(Self::of)
    }

    pub(crate) fn of(balls: Vec<Ball>) -> Self {
        Self(Arc::new(Shared {
            balls,
            tree: OnceLock::new(),
        }))
    }

    /// The number of sites.
    pub fn len(&self) -> usize {
        self.0.balls.len()
    }

    /// Whether there are none.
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
    sources: Sites,
    targets: Sites,
    cell: Option<Vec3>,
}

impl Geometry {
    /// From `sources` to `targets`. For spheres that act on each other, pass one and its clone.
    pub fn new(sources: Sites, targets: Sites) -> Self {
        Self {
            sources,
            targets,
            cell: None,
        }
    }

    /// Repeats the sources without end in a cell with these edges, as Ewald summation does: with a
    /// conducting boundary, a background that neutralises the cell, and a potential of zero mean.
    /// The sites should lie within about one cell.
    ///
    /// # Errors
    /// Unless each edge lies between 1e-70 and 1e70.
    pub fn periodic(self, edges: [f64; 3]) -> Result<Self, FarFieldError> {
        match edges.into_iter().find(|edge| !LENGTHS.contains(edge)) {
            Some(value) => Err(FarFieldError::OutOfRange {
                quantity: "edge of the cell",
                value,
                requirement: "between 1e-70 and 1e70",
            }),
            None => Ok(Self {
                cell: Some(edges),
                ..self
            }),
        }
    }

    /// The edges of the periodic cell. An evaluator that cannot sum its images must refuse it.
    pub fn cell(&self) -> Option<[f64; 3]> {
        self.cell
    }

    /// The same sources and cell, for other targets.
    pub(crate) fn towards(&self, targets: Sites) -> Self {
        Self {
            targets,
            ..self.clone()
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
