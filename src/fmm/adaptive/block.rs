//! A block of targets while its interaction list is chosen, and how a translation enters that list.
//!
//! A block is up to sixteen spheres or cells, one in each lane (element) of a vector. The error
//! model says what a translation needs, and this file turns that into a precision and *orders*, the
//! highest degrees kept on the source and on the target. An *image* is one copy of a tree of
//! sources.

use super::error_model::{Need, Separation, is_screened_off, single_share};
use super::list::{Interaction, ListBuilder, Precision};
use super::sources::{Image, SourceTree};
use crate::fmm::kernel::SINGLE_ORDER_LIMIT;
use crate::geometry::{Group, Salt};
use crate::simd::{Mask, Row};
use crate::vec3::Vec3;

/// Inputs between the inverse of this value and the value itself are safe in single precision. That
/// leaves 18 of the 38 decades of `f32`, on either side, for the other factors of a translation.
/// Inputs beyond it are translated in double precision, which costs only time.
pub(super) const SINGLE_RANGE: f64 = 1e20;

/// A source that has yet to be translated or opened: a cell of an image, or some of the spheres in
/// a cell of the lowest level.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) image: u32,
    pub(super) cell: u32,
    /// One bit for each sphere that is meant, or zero if the cell's own expansion is meant.
    pub(super) spheres: u8,
}

/// Sixteen targets: the spheres of a leaf, or cells.
pub(super) struct Block<'a> {
    pub(super) trees: &'a [SourceTree<'a>],
    pub(super) images: &'a [Image],
    pub(super) group: &'a Group,
    /// How much an error matters to each target, with one row for each degree.
    pub(super) profile: &'a [Row],
    /// The highest degree of the local expansions.
    pub(super) degree: usize,
    /// The degree of the cells' multipoles.
    pub(super) order: usize,
    /// The squared error allowed to one translation.
    pub(super) limit: f64,
    /// The squared error allowed to a translation between two spheres.
    pub(super) near_limit: f64,
    /// The largest `Need::size` at which single precision is accurate enough, or zero if the
    /// sources are too strong for the range of single precision.
    pub(super) single_size: f64,
    /// The factor that scales the block's lengths to about 1.
    pub(super) zoom: f64,
    pub(super) salt: Salt,
    /// How often the list will be used.
    pub(super) uses: f64,
}

/// The orders and the precision of one translation, or of sixteen if the fields are [`Row`]s.
#[derive(Clone, Copy)]
pub(super) struct Choice<T = f64> {
    pub(super) source: T,
    pub(super) target: T,
    /// The discriminant of a [`Precision`], as a float.
    pub(super) precision: T,
}

impl Choice<Row> {
    #[inline(always)]
    pub(super) fn lane(&self, lane: usize) -> Choice {
        Choice {
            source: self.source[lane],
            target: self.target[lane],
            precision: self.precision[lane],
        }
    }
}

pub(super) const DOUBLE: f64 = Precision::Double as u8 as f64;
pub(super) const SINGLE: f64 = Precision::Single as u8 as f64;
pub(super) const SINGLE_REST: f64 = Precision::SingleRest as u8 as f64;
pub(super) const SINGLE_HIGH: f64 = Precision::SingleHigh as u8 as f64;

impl<'a> Block<'a> {
    #[inline(always)]
    pub(super) fn image(&self, candidate: Candidate) -> (&'a SourceTree<'a>, Vec3) {
        let image = &self.images[candidate.image as usize];
        (&self.trees[image.tree], image.shift)
    }

    #[inline(always)]
    pub(super) fn separation<'r>(&self, squares: &'r Row) -> Separation<'r> {
        Separation {
            squares,
            salt: self.salt,
        }
    }

    /// The lanes in which a translation with these `needs` is neither zero nor screened off by the
    /// electrolyte. `squares` are the squared distances, and `radii` gives the sum of both radii.
    #[inline(always)]
    pub(super) fn felt(
        &self,
        needs: &Need<Row>,
        squares: &Row,
        radii: impl Fn(usize) -> f64,
    ) -> Mask {
        let felt = Row::mask(|i| needs.size[i] != 0.0);
        match self.salt.is_some() {
            true => {
                felt & !Row::mask(|i| {
                    is_screened_off(needs.size[i], self.salt.0 * (squares[i].sqrt() - radii(i)))
                })
            }
            false => felt,
        }
    }

    /// The orders and the precision that meet `need` at this squared distance, for a source whose
    /// highest degree is `highest`.
    #[inline(always)]
    pub(super) fn choose(&self, need: Need, highest: f64, squared_distance: f64) -> Choice {
        let clamp = |order: f64, most: f64| {
            // Dipoles are always kept: those of many weak sources can line up and add linearly.
            let order = if order > 1.0 { order } else { 1.0 };
            if order < most { order } else { most }
        };
        let source = clamp(need.source, highest);
        let target = clamp(need.target, self.degree as f64);
        let zoomed = squared_distance * self.zoom * self.zoom;
        let in_range = (zoomed < SINGLE_RANGE)
            & (zoomed > 1.0 / SINGLE_RANGE)
            & (source <= SINGLE_ORDER_LIMIT as f64)
            & (target <= SINGLE_ORDER_LIMIT as f64);
        let single_size = self.single_size * single_share(self.salt, squared_distance);
        let precision = if in_range & (need.size < single_size) {
            SINGLE
        } else if in_range
            & need.allows_single(single_size)
            & (source + target > 2.0)
            & (source > 0.0)
        {
            if need.high < single_size {
                SINGLE_HIGH
            } else {
                SINGLE_REST
            }
        } else {
            DOUBLE
        };
        Choice {
            source,
            target,
            precision,
        }
    }

    /// [`Self::choose`] in each lane.
    #[inline(always)]
    pub(super) fn choose_all(
        &self,
        needs: &Need<Row>,
        highest: &Row,
        squared_distances: &Row,
    ) -> Choice<Row> {
        let mut all = Choice {
            source: Row::ZERO,
            target: Row::ZERO,
            precision: Row::ZERO,
        };
        for i in 0..crate::simd::LANES {
            let choice = self.choose(needs.lane(i), highest[i], squared_distances[i]);
            (all.source[i], all.target[i], all.precision[i]) =
                (choice.source, choice.target, choice.precision);
        }
        all
    }
}

impl ListBuilder {
    /// Adds a translation from one source to all its lanes at the same orders. If the precision
    /// treats the monopole separately, adds that translation too.
    #[inline(always)]
    pub(super) fn broadcast(&mut self, choice: Choice, interaction: Interaction) {
        self.push(
            self.key(false, choice.precision, choice.source, choice.target),
            interaction,
        );
        if choice.precision >= SINGLE_REST {
            let reach = if choice.precision == SINGLE_HIGH {
                1.0
            } else {
                f64::MAX
            };
            self.monopole(
                if choice.target < reach {
                    choice.target
                } else {
                    reach
                },
                interaction.lanes,
                interaction,
            );
        }
    }

    /// Adds a translation of the source's monopole alone, in double precision, up to degree
    /// `target`.
    #[inline(always)]
    pub(super) fn monopole(&mut self, target: f64, lanes: Mask, interaction: Interaction) {
        self.push(
            self.key(false, DOUBLE, 0.0, target),
            Interaction {
                lanes,
                ..interaction
            },
        );
    }
}
