//! The fast path for ordinary contacts (close pairs), such as those of a powder: no electrolyte, no
//! patches or interior charges, and moderate degrees. `Method::of` in `tasks.rs` has the rule.
//!
//! A *batch* holds one contact in each SIMD lane. All of them are rotated to their axes,
//! [solved](super::dense) and rotated back together. The general path takes one
//! [`Pair`](super::pair::Pair) at a time.

use super::Contact;
use super::dense::{self, Dense};
use super::ends::combine;
use super::nodes::Nodes;
use super::orders::ladder;
use super::tasks::Task;
use crate::fmm::{Alignment, Lanes, Real, gather, scatter, vectors};
use crate::harmonics::{count, odd_in_z};
use crate::model::response::pairing;
use crate::simd::{LANES, Row};
use crate::vec3::{self, Vec3};
use std::sync::Arc;

/// The contacts of one task, which is a unit of parallel work.
pub(super) struct Batches<'a> {
    pub(super) task: &'a Task,
    pub(super) contacts: &'a [&'a Contact],
    /// For both ends of each contact, the degrees at which the two-body charge is sampled.
    pub(super) nodes: &'a [[Arc<Nodes>; 2]],
    /// The size of the greatest multipole. In that unit, single precision stays within its range.
    pub(super) unit: f64,
}

/// The memory that the batches work in.
struct Scratch<N: Lanes> {
    dense: Dense<N>,
    alignments: [Vec<Row>; 2],
    rows: Vec<Row>,
}

impl Batches<'_> {
    /// The potential of the two-body charges on the task's sites, given the `multipoles` of each
    /// site. If `wants_forces` is set, the force on the second end of each contact is returned too.
    /// Both have the precision of `N`.
    #[inline(never)]
    pub(super) fn run<'b, N: Lanes>(
        &self,
        n: N,
        multipoles: &dyn Fn(usize) -> &'b [f64],
        wants_forces: bool,
    ) -> (Vec<f64>, Vec<Vec3>) {
        let (task, mut forces) = (self.task, Vec::new());
        let unit = Some(self.unit)
            .filter(|unit| unit.is_normal())
            .unwrap_or(1.0);
        let mut given = vec![N::Real::narrow(0.0); task.len()];
        let mut sums = given.clone();
        n.enter(
            #[inline(always)]
            || {
                for (site, range) in task.sites() {
                    for (value, c) in given[range].iter_mut().zip(multipoles(site)) {
                        // Negligible values are set to zero, since subnormal numbers are slow. In
                        // single precision they are below 4e-12, far beneath its rounding error.
                        let c = c * unit.recip();
                        *value = N::Real::narrow(if c.abs() > N::Real::floor(8) { c } else { 0.0 });
                    }
                }
                let mut scratch = Scratch {
                    dense: Dense::new(n),
                    alignments: Default::default(),
                    rows: Vec::new(),
                };
                for first in (0..self.contacts.len()).step_by(N::WIDTH) {
                    let forces = Some(&mut forces).filter(|_| wants_forces);
                    self.batch(n, first, (&given, &mut sums), forces, &mut scratch);
                }
            },
        );
        forces
            .iter_mut()
            .for_each(|force| *force = vec3::scale(*force, unit * unit));
        (sums.iter().map(|sum| unit * sum.widen()).collect(), forces)
    }

    /// Adds to `sums` the potential of one batch, which begins at the contact `first`. `given`
    /// holds the multipoles. Both are laid out as the task's vector.
    #[inline(always)]
    fn batch<N: Lanes>(
        &self,
        n: N,
        first: usize,
        (given, sums): (&[N::Real], &mut [N::Real]),
        forces: Option<&mut Vec<Vec3>>,
        scratch: &mut Scratch<N>,
    ) {
        let stride = LANES / N::WIDTH;
        let range = first..self.contacts.len().min(first + N::WIDTH);
        let contacts = &self.contacts[range.clone()];
        let places = &self.task.places[range.clone()];
        let record = |lane: usize, side: usize| {
            let size = count(contacts[lane].ends[side].degree()).next_multiple_of(LANES);
            places[lane][side]..places[lane][side] + size
        };
        let mut axes = [n.constant(0.0); 3];
        for (lane, contact) in contacts.iter().enumerate() {
            let inverse = 1.0 / (contact.ends[0].radius + contact.ends[1].radius + contact.gap);
            let axis = contact.rotation_axis::<N::Real>();
            (0..3).for_each(|k| n.set(&mut axes[k], lane, inverse * axis[k]));
        }
        let degrees = [0, 1].map(|side| {
            let degrees = contacts.iter().map(|contact| contact.ends[side].degree());
            degrees.max().unwrap_or(0)
        });
        let [own, other] = &mut scratch.alignments;
        // The forces reach one order further than the charges.
        let order = dense::highest_order(contacts) + 1;
        let mut ends = [
            Alignment::new(n, own, axes, [degrees[0], order]),
            Alignment::new(n, other, axes, [degrees[1], order]),
        ];
        for (side, end) in ends.iter_mut().enumerate() {
            let mut records = [&given[..0]; LANES];
            (0..contacts.len()).for_each(|lane| records[lane] = &given[record(lane, side)]);
            let (multipoles, potential) = end.expansions();
            gather(n, &records[..contacts.len()], multipoles, 1);
            mirror(n, (contacts, side), multipoles, 1);
            potential.fill(n.constant(0.0));
            end.turn_to_axes(n);
        }
        let [(c0, b0), (c1, b1)] = ends.each_mut().map(Alignment::expansions);
        let nodes = &self.nodes[range];
        let virial = scratch.dense.solve((contacts, nodes), [c0, c1], [b0, b1]);
        if let Some(forces) = forces {
            add_forces(n, contacts, [[c0, b0], [c1, b1]], virial, forces);
        }
        for (side, end) in ends.iter_mut().enumerate() {
            let size = count(degrees[side]) * stride;
            let rows = &mut vectors::<N::Vector>(&mut scratch.rows, size)[..size];
            rows.chunks_exact_mut(stride)
                .for_each(|row| row[0] = n.constant(0.0));
            end.add_turned_back(n, rows);
            mirror(n, (contacts, side), rows, stride);
            let mut records = [const { 0..0 }; LANES];
            (0..contacts.len())
                .filter(|&lane| contacts[lane].owns(side))
                .for_each(|lane| records[lane] = record(lane, side));
            scatter(
                n,
                rows,
                stride,
                #[inline(always)]
                |lane, index, part| {
                    let at = records[lane].start + index * N::WIDTH;
                    if at < records[lane].end {
                        let sums = &mut sums[at..at + N::WIDTH];
                        n.store(sums, n.add(n.load(sums), part));
                    }
                },
            );
        }
    }
}

/// Reflects in z the expansions of those lanes whose end on this side is a mirror image. The
/// coefficients lie `stride` apart in `vectors`.
#[inline(always)]
fn mirror<N: Lanes>(
    n: N,
    (contacts, side): (&[&Contact], usize),
    vectors: &mut [N::Vector],
    stride: usize,
) {
    let is_mirrored = |contact: &&Contact| contact.ends[side].image.is_mirrored;
    if contacts.iter().any(is_mirrored) {
        let signs = n.build(|lane| {
            if contacts.get(lane).is_some_and(is_mirrored) {
                -1.0
            } else {
                1.0
            }
        });
        for k in odd_in_z(vectors.len() / stride) {
            vectors[k * stride] = n.mul(vectors[k * stride], signs);
        }
    }
}

/// Appends the force on the second end of each contact, from the multipoles and the potential of
/// both `ends` and the `virial` of the nodes. The formulas are those of the general path, in
/// [`action`](super::action). Here lengths are in units of the distance of the centres, so the
/// virial needs no division by that distance.
#[inline(always)]
fn add_forces<N: Lanes>(
    n: N,
    contacts: &[&Contact],
    ends: [[&[N::Vector]; 2]; 2],
    virial: N::Vector,
    forces: &mut Vec<Vec3>,
) {
    let zero = n.constant(0.0);
    let order = contacts.iter().map(|contact| contact.order).max();
    let mut force = [zero, zero, virial];
    for (side, [c, b]) in ends.into_iter().enumerate() {
        let mut sums = [zero; 3];
        for l in 0..c.len().isqrt() {
            let (middle, mut terms) = (l * l + l, [zero; 3]);
            for m in 0..=l.min(order.unwrap_or(0)) {
                let sine = if m == 0 {
                    [zero; 2]
                } else {
                    [c[middle - m], b[middle - m]]
                };
                let ([c_cos, b_cos], [c_sin, b_sin]) = ([c[middle + m], b[middle + m]], sine);
                terms[2] = n.mul_add(c_cos, b_cos, n.mul_add(c_sin, b_sin, terms[2]));
                if m < l {
                    let [d_cos, d_sin] = [c[middle + m + 1], c[middle - m - 1]];
                    let [e_cos, e_sin] = [b[middle + m + 1], b[middle - m - 1]];
                    let step = n.constant(ladder(l, m));
                    let up = n.mul_add(e_cos, c_cos, n.mul(e_sin, c_sin));
                    let along_x = n.sub(up, n.mul_add(b_cos, d_cos, n.mul(b_sin, d_sin)));
                    let up = n.mul_add(e_sin, c_cos, n.mul(b_sin, d_cos));
                    let along_y = n.sub(up, n.mul_add(e_cos, c_sin, n.mul(b_cos, d_sin)));
                    terms[0] = n.mul_add(step, along_x, terms[0]);
                    terms[1] = n.mul_add(step, along_y, terms[1]);
                }
            }
            for (k, factor) in [1.0, 1.0, l as f64 + 0.5].into_iter().enumerate() {
                sums[k] = n.mul_add(n.constant(factor * pairing(1.0, l)), terms[k], sums[k]);
            }
        }
        let share = n.build(|lane| {
            contacts
                .get(lane)
                .map_or(0.0, |contact| contact.share(side))
        });
        for (force, sum) in force.iter_mut().zip(sums) {
            *force = n.mul_add(share, sum, *force);
        }
    }
    let force: &[N::Real] = bytemuck::cast_slice(&force);
    for (lane, contact) in contacts.iter().enumerate() {
        forces.push(combine(
            contact.axes_in::<N::Real>(),
            [0, 1, 2].map(|k| force[k * N::WIDTH + lane].widen()),
        ));
    }
}
