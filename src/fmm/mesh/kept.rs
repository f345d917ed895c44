//! A cache of neighbour lists and Green's functions, shared by the products (sums over all pairs)
//! of one solve or one simulation. It only saves time: no result depends on it.

use super::grid::Grid;
use super::product::SmoothPart;
use crate::fmm::Cache;
use crate::geometry::Bins;
use crate::geometry::lists::Lists;
use std::sync::{Arc, Weak};

/// The most Green's functions that are kept, which is about the number of products in one step of a
/// simulation.
const GREENS: usize = 6;

/// The size in bytes above which a Green's function is not kept. This bounds the cache at 24 MiB.
const GREEN_BYTES: usize = 4 << 20;

#[derive(Default)]
pub(super) struct Kept {
    /// The latest neighbour lists, and the bins that they were made for.
    lists: Option<(Weak<Bins>, Arc<Lists>)>,
    /// The tables of each mesh, and whether they are in single precision. The most recently used
    /// come first.
    smooth: Vec<(Grid, bool, Arc<SmoothPart>)>,
}

impl Kept {
    /// Runs `body` on the cache that `workspace` holds, or on an empty one.
    pub(super) fn lend<R>(workspace: Option<&Cache>, body: impl FnOnce(&mut Self) -> R) -> R {
        let mut kept: Box<Self> = workspace.and_then(Cache::take).unwrap_or_default();
        let result = body(&mut kept);
        if let Some(workspace) = workspace {
            workspace.put(kept);
        }
        result
    }

    /// Neighbour lists that reach at least to the `cutoff`, which is an index of `shell_radius`.
    pub(super) fn lists(&mut self, bins: &Arc<Bins>, cutoff: u16) -> Arc<Lists> {
        let serves = |(own, lists): &(Weak<Bins>, Arc<Lists>)| {
            own.as_ptr() == Arc::as_ptr(bins) && lists.cutoff >= cutoff
        };
        let known = self.lists.take().filter(serves);
        let entry =
            known.unwrap_or_else(|| (Arc::downgrade(bins), Arc::new(Lists::new(bins, cutoff))));
        self.lists.insert(entry).1.clone()
    }

    /// The tables of the kernel's smooth part for this mesh and precision, from the cache or else
    /// from `make`.
    pub(super) fn smooth(
        &mut self,
        grid: &Grid,
        is_single: bool,
        make: impl FnOnce() -> SmoothPart,
    ) -> Arc<SmoothPart> {
        let known = self
            .smooth
            .iter()
            .position(|(own, single, _)| *single == is_single && own.is_like(grid));
        let part = known.map_or_else(|| Arc::new(make()), |place| self.smooth.remove(place).2);
        if part.green.bytes() <= GREEN_BYTES {
            self.smooth.truncate(GREENS - 1);
            self.smooth
                .insert(0, (grid.clone(), is_single, part.clone()));
        }
        part
    }
}
