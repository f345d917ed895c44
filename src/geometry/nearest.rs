//! Finds the spheres nearest to a point, by a branch-and-bound search of their tree.

use super::{HALF, Tree};
use crate::vec3::{self, Vec3};

impl Tree {
    /// The `count` spheres whose surfaces are nearest to `point`, the nearest first, or fewer if
    /// there are not that many. Only spheres with an index below `limit` are considered.
    pub(crate) fn nearest(&self, point: Vec3, count: usize, limit: usize) -> Vec<usize> {
        let clearance = |cell: usize| {
            vec3::distance(point, self.cells[cell].ball.center) - self.cells[cell].ball.radius
        };
        let mut found: Vec<(f64, usize)> = Vec::with_capacity(count + 1);
        let mut open = Vec::from_iter(self.root().map(|root| (0.0, root)));
        while let Some((least, cell)) = open.pop() {
            if found.len() == count && found.last().is_none_or(|last| last.0 <= least) {
                continue;
            }
            let (children, known) = (self.cells[cell].children.clone(), open.len());
            // Only a cell without children holds spheres itself: `HALF` consecutive ones.
            for place in
                (cell * HALF..self.order.len()).take(if children.is_empty() { HALF } else { 0 })
            {
                let (ball, sphere) = (self.ball(place), self.order[place] as usize);
                let distance = vec3::distance(point, ball.center) - ball.radius;
                if sphere < limit && found.get(count - 1).is_none_or(|last| distance < last.0) {
                    found.insert(
                        found.partition_point(|other| other.0 <= distance),
                        (distance, sphere),
                    );
                    found.truncate(count);
                }
            }
            open.extend(children.map(|child| (clearance(child as usize), child as usize)));
            // The nearest child goes last, so that it is searched first.
            open[known..].sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        }
        found.into_iter().map(|(_, sphere)| sphere).collect()
    }
}
