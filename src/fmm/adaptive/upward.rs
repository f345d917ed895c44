//! The upward pass: the multipole and the profile of every cell, from those of the spheres.

use super::expansions::Expansions;
use super::profile::{COUPLING, Profiles};
use crate::fmm::kernel::{LANES, Level};
use crate::fmm::tree::Tree;
use crate::fmm::{Request, Sites};
use crate::harmonics::{band_square, count};
use crate::parallel;

/// Degrees past the highest order that a profile covers, to tell what a cell's expansion lacks.
pub(super) const LOOKAHEAD: usize = 2;

/// All that the traversal reads of the sources.
pub(super) struct Sources<'a> {
    pub(super) tree: &'a Tree,
    pub(super) spheres: Expansions<'a>,
    pub(super) cells: Expansions<'a>,
    pub(super) profiles: Profiles,
    /// The largest coefficient times its sphere's radius.
    pub(super) strongest: f64,
}

impl<'a> Sources<'a> {
    pub(super) fn new(level: Level, sites: &'a Sites, request: &Request<'a>, order: usize) -> Self {
        let tree = sites.tree();
        let square = |sphere: usize, l: usize| {
            sites.balls()[sphere].radius.powi(2) * band_square(request.multipole(sphere), l)
        };
        let mut profiles = Profiles::new(
            level,
            tree,
            request.source_layout,
            order + 1 + LOOKAHEAD,
            square,
        );
        let cells = request.cell_multipoles(level, tree, order);
        parallel::for_each_chunk(&mut profiles.cells, profiles.width, 256, |cell, profile| {
            let multipole = &cells[cell * count(order)..][..count(order)];
            measure(profile, multipole, tree.cells[cell].ball.radius);
        });
        profiles.allow_for_alignment(tree);
        let spheres = Expansions::new(request.multipoles.into(), sites.len(), &|place| {
            request.source_layout.range(tree.order[place] as usize)
        });
        Self {
            tree,
            strongest: strongest(tree, &spheres),
            spheres,
            cells: cell_expansions(cells, order),
            profiles,
        }
    }
}

/// The cells' `multipoles`, which all have this order.
pub(super) fn cell_expansions(multipoles: Vec<f64>, order: usize) -> Expansions<'static> {
    let size = count(order);
    let cells = multipoles.len() / count(order);
    Expansions::new(multipoles.into(), cells, &|cell| {
        cell * size..(cell + 1) * size
    })
}

/// [`Sources::strongest`].
pub(super) fn strongest(tree: &Tree, spheres: &Expansions<'_>) -> f64 {
    let strength =
        |place: usize| spheres.amplitude(place) * tree.leaves[place / LANES].radius[place % LANES];
    (0..tree.order.len()).map(strength).fold(1e-150, f64::max)
}

/// Replaces a profile estimated with random phases by the true one, where that is known.
///
/// Beyond that the estimate stays, raised by as much as the last known degrees exceed it. A
/// symmetric cell can lack several degrees in a row, so the true ones alone are no guide.
fn measure(profile: &mut [f64], multipole: &[f64], radius: f64) {
    let (known, beyond) = profile.split_at_mut(profile.len() - LOOKAHEAD);
    let (mut excess, last) = (1.0_f64, known.len() - 1);
    for (l, entry) in known.iter_mut().enumerate() {
        let actual = radius * radius * band_square(multipole, l) / COUPLING[l];
        if l + 4 > last && *entry > 0.0 {
            excess = excess.max(actual / *entry);
        }
        *entry = actual;
    }
    beyond.iter_mut().for_each(|entry| *entry *= excess);
}
