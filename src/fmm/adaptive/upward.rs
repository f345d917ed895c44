//! The upward pass: the multipole and the profile of every cell, from those of the spheres.

use super::profile::{COUPLING, Profiles};
use crate::fmm::kernel::Level;
use crate::fmm::tree::Tree;
use crate::fmm::{Request, Sites};
use crate::harmonics::{Layout, band_square, count};
use crate::parallel;
use std::borrow::Cow;

/// Degrees past the highest order that a profile covers, to tell what a cell's expansion lacks.
pub(super) const LOOKAHEAD: usize = 2;

/// Expansions in both precisions.
pub(super) struct Expansions<'a> {
    layout: Cow<'a, Layout>,
    doubles: Cow<'a, [f64]>,
    /// Each expansion divided by its amplitude.
    singles: Vec<f32>,
    amplitudes: Vec<f64>,
}

impl<'a> Expansions<'a> {
    pub(super) fn new(layout: Cow<'a, Layout>, doubles: Cow<'a, [f64]>) -> Self {
        let amplitudes = parallel::map(layout.spheres(), layout.grain(), |i| {
            // Without their sign, floats order as their bits do, and integer maxima vectorise.
            let bits = doubles[layout.range(i)].iter().map(|c| c.abs().to_bits());
            f64::from_bits(bits.max().unwrap_or(0))
        });
        let mut singles = vec![0.0; doubles.len()];
        parallel::for_each_part(layout.offsets(), &mut singles, |i, singles| {
            let factor = 1.0 / amplitudes[i].max(f64::MIN_POSITIVE);
            for (single, double) in singles.iter_mut().zip(&doubles[layout.range(i)]) {
                let value = (double * factor) as f32;
                *single = if value.abs() > 1e-12 { value } else { 0.0 };
            }
        });
        Self {
            layout,
            doubles,
            singles,
            amplitudes,
        }
    }

    #[inline(always)]
    pub(super) fn degree(&self, index: usize) -> usize {
        self.layout.degree(index)
    }

    #[inline(always)]
    pub(super) fn double(&self, index: usize) -> &[f64] {
        &self.doubles[self.layout.range(index)]
    }

    #[inline(always)]
    pub(super) fn single(&self, index: usize) -> (&[f32], f64) {
        (
            &self.singles[self.layout.range(index)],
            self.amplitudes[index],
        )
    }
}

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
        let layout = Layout::of(std::iter::repeat_n(order, tree.cells.len()));
        let spheres = Expansions::new(
            Cow::Borrowed(request.source_layout),
            request.multipoles.into(),
        );
        let strengths = spheres
            .amplitudes
            .iter()
            .zip(sites.balls())
            .map(|(amplitude, ball)| amplitude * ball.radius);
        Self {
            tree,
            strongest: strengths.fold(1e-150, f64::max),
            spheres,
            cells: Expansions::new(Cow::Owned(layout), cells.into()),
            profiles,
        }
    }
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
