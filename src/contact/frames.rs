//! Rotates the expansions of the spheres into the frame of each contact, whose z axis joins the
//! centres, and back. Only the low orders that a contact needs are kept.
//!
//! This is for contacts (close pairs, whose bodies are their *ends*) that are solved one at a time.
//! Only their rotations are shared: sixteen are done together, one in each SIMD lane.

use super::Contact;
use super::orders::{BLOCK, Block, blocks};
use super::tasks::Task;
use crate::fmm::{Aligner, Way, gather_rows, scatter_rows};
use crate::harmonics::{Layout, count, odd_in_z};
use crate::simd::{Backend, LANES, Row};
use crate::vec3::Vec3;

/// The coefficients of both ends of a contact in its frame: one block of orders after another, each
/// with all degrees.
pub(super) type Aligned = [Vec<Block>; 2];

/// Buffers that a task reuses from one contact to the next.
#[derive(Default)]
pub(super) struct Scratch {
    pub(super) charges: Vec<Block>,
    pub(super) ends: Aligned,
}

/// Calls `visit(pair, zonal, m)` for each degree and order `m`. `pair` is the cosine and the sine
/// in `blocks`, and `zonal` is the index of that degree's order 0 in an ordinary expansion.
#[inline(always)]
fn for_each_order(
    blocks: &mut [Block],
    degree: usize,
    mut visit: impl FnMut(&mut [f64; 2], usize, usize),
) {
    for (block, own) in blocks.chunks_mut(degree + 1).enumerate() {
        for (l, own) in own.iter_mut().enumerate() {
            for (m, pair) in (block * BLOCK..l + 1).zip(&mut own.0) {
                visit(pair, l * l + l, m);
            }
        }
    }
}

/// Rotates up to sixteen contacts.
pub(super) struct Rotor {
    backend: Backend,
    aligner: Aligner,
    rows: Vec<Row>,
    pub(super) aligned: [Aligned; LANES],
    expansions: Vec<f64>,
}

impl Rotor {
    pub(super) fn new(backend: Backend) -> Self {
        Self {
            backend,
            aligner: Aligner::new(backend),
            rows: Vec::new(),
            aligned: Default::default(),
            expansions: Vec::new(),
        }
    }

    fn rotate(&mut self, contacts: &[&Contact], way: Way) {
        let axes: [Vec3; LANES] = std::array::from_fn(|lane| {
            contacts
                .get(lane)
                .map_or([0.0; 3], |contact| contact.rotation_axis::<f64>())
        });
        let orders = contacts.iter().map(|contact| BLOCK * blocks(contact.order));
        let order = orders.max().unwrap_or(1) - 1;
        self.aligner
            .rotate(&axes[..contacts.len()], (way, order), &mut self.rows);
    }

    /// Mirrors the lanes whose end on this side is a mirror image.
    fn mirror(&mut self, contacts: &[&Contact], side: usize) {
        for (lane, _) in contacts
            .iter()
            .enumerate()
            .filter(|(_, contact)| contact.ends[side].image.is_mirrored)
        {
            odd_in_z(self.rows.len()).for_each(|k| self.rows[k][lane] *= -1.0);
        }
    }

    /// Fills [`Self::aligned`] from the sites' parts of `vector`.
    pub(super) fn read(&mut self, contacts: &[&Contact], layout: &Layout, vector: &[f64]) {
        for side in 0..2 {
            let record = |lane: usize| {
                &vector[layout.range(contacts[lane.min(contacts.len() - 1)].ends[side].site)]
            };
            self.rows.resize(size(contacts, side), Row::ZERO);
            gather_rows(
                self.backend,
                &std::array::from_fn::<_, LANES, _>(record),
                &mut self.rows,
            );
            self.mirror(contacts, side);
            self.rotate(contacts, Way::ToAxis);
            let rows = self.rows.as_slice();
            for ((lane, contact), aligned) in (0..LANES).zip(contacts).zip(&mut self.aligned) {
                let (degree, own) = (contact.ends[side].degree(), &mut aligned[side]);
                own.clear();
                own.resize(blocks(contact.order) * (degree + 1), Block::default());
                for_each_order(own, degree, |pair, zonal, m| {
                    *pair = [
                        rows[zonal + m][lane],
                        if m > 0 { rows[zonal - m][lane] } else { 0.0 },
                    ]
                });
            }
        }
    }

    /// The expansions of one side of [`Self::aligned`], rotated back to the global axes.
    fn turn_back(&mut self, contacts: &[&Contact], side: usize) -> impl Iterator<Item = &[f64]> {
        let size = size(contacts, side);
        self.rows.clear();
        self.rows.resize(size, Row::ZERO);
        let rows = self.rows.as_mut_slice();
        for ((lane, contact), aligned) in (0..LANES).zip(contacts).zip(&mut self.aligned) {
            // At the order 0 the cosine is written last.
            for_each_order(
                &mut aligned[side],
                contact.ends[side].degree(),
                |&mut [cos, sin], zonal, m| {
                    (rows[zonal - m][lane], rows[zonal + m][lane]) = (sin, cos);
                },
            );
        }
        self.rotate(contacts, Way::Back);
        self.mirror(contacts, side);
        self.expansions.resize(LANES * size, 0.0);
        let mut parts = self.expansions.chunks_mut(size);
        let mut records: [&mut [f64]; LANES] =
            std::array::from_fn(|_| parts.next().unwrap_or_default());
        scatter_rows(self.backend, &self.rows, &mut records[..contacts.len()]);
        self.expansions.chunks(size)
    }
}

/// The number of coefficients in the longest expansion on one side of these contacts.
fn size(contacts: &[&Contact], side: usize) -> usize {
    count(
        contacts
            .iter()
            .map(|contact| contact.ends[side].degree())
            .max()
            .unwrap_or(0),
    )
}

/// For each contact of a task, rotates the expansions that `input` has on its ends into its frame,
/// lets `visit(index, ends, scratch)` overwrite them, and rotates them back. Returns their sum on
/// each of the task's sites, and the values that `visit` returned.
pub(super) fn transform<R>(
    (backend, task): (Backend, &Task),
    (list, layout): (&[&Contact], &Layout),
    input: &[f64],
    visit: &dyn Fn(usize, &mut Aligned, &mut Scratch) -> R,
) -> (Vec<f64>, Vec<R>) {
    let (mut rotor, mut scratch) = (Rotor::new(backend), Scratch::default());
    let (mut sums, mut results) = (vec![0.0; task.len()], Vec::new());
    let batches = list.chunks(LANES);
    for (batch, places) in batches.zip(task.places.chunks(LANES)) {
        rotor.read(batch, layout, input);
        for aligned in &mut rotor.aligned[..batch.len()] {
            results.push(visit(
                task.contacts.start + results.len(),
                aligned,
                &mut scratch,
            ));
        }
        for side in 0..2 {
            let ends = batch.iter().zip(places).zip(rotor.turn_back(batch, side));
            for ((contact, place), expansion) in ends.filter(|((contact, _), _)| contact.owns(side))
            {
                let terms = &expansion[..count(contact.ends[side].degree())];
                let sums = sums[place[side]..].iter_mut();
                sums.zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
    }
    (sums, results)
}
