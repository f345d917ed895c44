//! The *halo* of an MPI process: copies, called *ghosts*, of the sites of other processes that lie
//! near its own sites.
//!
//! A *neighbourhood* lists this process's spheres, the ghosts of spheres, its point charges, and
//! the ghosts of point charges, in that order. A *place* is an index into this list. Without other
//! processes it is the list of the sites themselves.

use std::borrow::Cow;
use std::sync::Arc;

/// A function that appends the data of one site, its *record*, to a list.
pub(crate) type Record<'a> = &'a dyn Fn(usize, &mut Vec<f64>);

/// Carries data from sites to their ghosts. All processes call it together.
pub(crate) trait Exchange: Send + Sync {
    /// Appends the `record` of each ghost, from the process that owns it: a sphere's to `spheres`,
    /// and a point charge's to `points`.
    fn fetch(&self, record: Record<'_>, spheres: &mut Vec<f64>, points: &mut Vec<f64>);
}

#[derive(Clone, Default)]
pub(crate) struct Halo {
    /// The number of this process's spheres.
    pub(crate) spheres: usize,
    /// The number of this process's point charges.
    pub(crate) points: usize,
    /// The number of ghosts of spheres. Ghosts of point charges are not counted.
    pub(crate) ghosts: usize,
    /// `None` without other processes.
    pub(crate) exchange: Option<Arc<dyn Exchange>>,
}

impl Halo {
    pub(crate) fn exists(&self) -> bool {
        self.exchange.is_some()
    }

    /// The place of a site in the neighbourhood.
    #[inline]
    pub(crate) fn place(&self, site: usize) -> usize {
        if site < self.spheres {
            site
        } else {
            site + self.ghosts
        }
    }

    /// The site at a place; `None` for a ghost.
    #[inline]
    pub(crate) fn site(&self, place: usize) -> Option<usize> {
        if place < self.spheres {
            return Some(place);
        }
        place
            .checked_sub(self.ghosts)
            .filter(|site| (self.spheres..self.spheres + self.points).contains(site))
    }

    /// The sites' `record`s, with those of the ghosts in their places; `None` without other
    /// processes.
    pub(crate) fn records(&self, record: Record<'_>) -> Option<Vec<f64>> {
        let (exchange, mut all, mut points) = (self.exchange.as_ref()?, Vec::new(), Vec::new());
        (0..self.spheres).for_each(|site| record(site, &mut all));
        (self.spheres..self.spheres + self.points).for_each(|site| record(site, &mut points));
        exchange.fetch(record, &mut all, &mut points);
        all.extend(points);
        Some(all)
    }

    /// Extends `values`, which has `K` numbers for each site, to the whole neighbourhood.
    pub(crate) fn extend<'a, const K: usize>(&self, values: &'a [[f64; K]]) -> Cow<'a, [[f64; K]]> {
        self.records(&|site, all| all.extend(values[site]))
            .map_or(Cow::Borrowed(values), |all| {
                Cow::Owned(all.as_chunks().0.to_vec())
            })
    }
}
