//! The walk down the tree of targets, two levels (sixteen cells) at a step.
//!
//! One task owns each block of targets, so no sum depends on the number of threads.

use crate::geometry::{Group, LEAF_LEVEL, Tree};
use crate::parallel;
use crate::simd::LANES;
use std::borrow::Cow;
use std::ops::Range;

/// Up to sixteen targets: the spheres of a leaf, or the grandchildren of a cell.
pub(super) struct Node<'a> {
    /// The cell that holds them.
    pub(super) cell: usize,
    pub(super) group: Cow<'a, Group>,
    pub(super) members: Members,
}

pub(super) enum Members {
    /// The spheres of the leaf with this index.
    Spheres(usize),
    /// A range of cells, and the number of spheres in each (the last may have fewer).
    Cells(Range<usize>, usize),
}

type Visit<'a, H, T> = &'a (dyn Fn(&Node<'_>, &H, &mut [T]) -> Vec<H> + Sync + 'a);

/// Calls `visit(node, inheritance, parts)` from the root down. `parts` has one item for each of the
/// node's spheres, in the tree's order. `visit` returns what each member cell inherits.
pub(super) fn walk<H: Sync, T: Send>(
    tree: &Tree,
    root: &H,
    parts: &mut [T],
    visit: Visit<'_, H, T>,
) {
    if let Some(top) = tree.levels.len().checked_sub(1) {
        descend(tree, (top, 0), root, parts, visit);
    }
}

fn descend<H: Sync, T: Send>(
    tree: &Tree,
    (level, index): (usize, usize),
    inheritance: &H,
    parts: &mut [T],
    visit: Visit<'_, H, T>,
) {
    let cell = tree.levels[level].start + index;
    if level == LEAF_LEVEL {
        let node = Node {
            cell,
            group: Cow::Borrowed(&tree.leaves[index]),
            members: Members::Spheres(index),
        };
        visit(&node, inheritance, parts);
        return;
    }
    let cells = tree.block(level - 2, index);
    let size = LANES << (2 * (level - 2 - LEAF_LEVEL));
    let node = Node {
        cell,
        group: Cow::Owned(tree.group(cells.clone())),
        members: Members::Cells(cells, size.min(parts.len())),
    };
    let heirs = visit(&node, inheritance, parts);
    parallel::for_each_chunk(parts, size, 1, |lane, parts| {
        descend(
            tree,
            (level - 2, index * LANES + lane),
            &heirs[lane],
            parts,
            visit,
        );
    });
}
