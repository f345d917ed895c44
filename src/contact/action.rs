//! The potential, forces and torques that the two-body charges of the contacts exert on the sites
//! (spheres and point charges). A *contact* is a close pair, whose bodies are its *ends*. Its
//! *two-body charge* is the part of their polarisation that is solved for that pair alone.
//!
//! The force along a pair's axis follows from how the kernel varies with the distance. The force
//! across the axis follows from the torques, since turning the whole pair leaves its energy alone.

use super::ends::combine;
use super::frames::{Aligned, Scratch};
use super::orders::{BLOCK, Block, ladder};
use super::screened::Sum;
use super::tail::Sources;
use super::{Contact, Contacts};
use crate::geometry::Image;
use crate::harmonics::greatest;
use crate::model::response::pairing;
use crate::parallel;
use crate::vec3::{self, Vec3};

/// The potential, forces and torques of the two-body charges.
pub(crate) struct Action {
    /// The potential on each site, made by the two-body charges that the multipoles induce.
    pub(crate) potential: Vec<f64>,
    /// The correction to add to a force that is taken from the gradient of the whole incident
    /// potential.
    pub(crate) forces: Vec<Vec3>,
    /// For each site, the sum of the squared forces of its contacts, in which nothing cancels.
    pub(crate) force_terms: Vec<f64>,
    /// The torque on the part of each site's free charge that is not among its global multipoles.
    /// It is empty if no site has such charge.
    pub(crate) torques: Vec<Vec3>,
    /// Each image that is an end of a contact, with minus the derivative of the energy by its
    /// shift.
    pub(crate) on_images: Vec<(Image, Vec3)>,
}

/// The force on the second end of a contact, and the torque on the free charge of each end if
/// either has any.
type Load = (Vec3, Option<Box<[Vec3; 2]>>);

impl Contacts {
    /// The force and torques of contact `k`. The multipoles in `ends` are overwritten with the
    /// potential that the contact adds.
    fn load(&self, k: usize, ends: &mut Aligned, scratch: &mut Scratch) -> Load {
        let Scratch {
            charges,
            ends: multipoles,
        } = scratch;
        let (contact, pair, free) = (self.contact(k), self.pair(k, charges), self.free(k));
        multipoles.clone_from(ends);
        pair.induce(self.backend, (ends, free), charges);
        let mut screened = pair.screened_virial(contact, ends, charges);
        let mut sums = Moments::default();
        let mut torques = None::<Box<[Vec3; 2]>>;
        for (side, own) in free.iter().enumerate() {
            let Some(own) = own else { continue };
            let sources = Sources::new(contact, (&pair, free), side, ends, charges);
            let lines = sources.lines();
            let found = Moments::new(
                |l| own.degrees.roots[l],
                own.degrees.len(),
                &own.multipoles,
                &own.potential(contact, side, &lines),
            );
            torques.get_or_insert_default()[side] = combine(contact.axes(), found.torque);
            sums = sums.plus(&found);
            if let Some(virial) = &mut screened {
                // The free charge of both ends is a source for the second alone, so that it counts
                // once.
                *virial += own.energy(
                    contact,
                    side,
                    &lines[..lines.len().min(2 + side)],
                    Sum::Slope,
                );
            }
        }
        pair.answer(self.backend, charges, (ends, free));
        for side in 0..2 {
            let degrees = contact.ends[side].degree() + 1;
            sums = sums.plus(&Moments::new(
                |l| pair.root(side, l),
                degrees,
                &multipoles[side],
                &ends[side],
            ));
        }
        // Turning the whole pair changes nothing, so the force across the axis balances the
        // torques.
        let along = screened.unwrap_or_else(|| sums.virial + pair.virial(charges));
        let force = combine(contact.axes(), [-sums.torque[1], sums.torque[0], along]);
        (
            vec3::scale(force, 1.0 / vec3::norm(contact.offset)),
            torques,
        )
    }

    /// Adds to `locals` the potential of the two-body charges that `multipoles` induce, and returns
    /// their forces too if those cost little more. In an electrolyte, or with patches or interior
    /// charges at a contact, they cost far more and the result is `None`.
    pub(crate) fn add_potential_and_act(
        &self,
        multipoles: &[f64],
        locals: &mut [f64],
    ) -> Option<Action> {
        if self.medium.is_salty() || self.free_potential().is_some() {
            self.add_potential(multipoles, false, locals);
            return None;
        }
        let action = self.act(multipoles);
        parallel::zip(locals, &action.potential, |far, near| far + near);
        Some(action)
    }

    /// The action of the two-body charges, given the `multipoles` of this process's sites.
    pub(crate) fn act(&self, multipoles: &[f64]) -> Action {
        let mut potential = vec![0.0; multipoles.len()];
        let extended = self.extend(multipoles);
        let unit = greatest(&extended);
        self.factor_all();
        let loads = self.sum(false, &mut potential, &|task| match self.in_batches(
            task,
            (&extended, unit),
            true,
        ) {
            Some((sums, forces)) => (
                sums,
                forces.into_iter().map(|force| (force, None)).collect(),
            ),
            None => self.one_by_one(task, &extended, &|k, ends, scratch| {
                self.load(k, ends, scratch)
            }),
        });
        let bridged = self
            .bridges
            .add_potential((&self.own, multipoles), false, &mut potential);
        let mut forces = parallel::map(self.own.spheres(), self.own.grain(), |site| {
            let range = self.own.range(site);
            self.window(site).map_or([0.0; 3], |_| {
                vec3::scale(
                    self.medium
                        .at(site)
                        .force(&multipoles[range.clone()], &potential[range]),
                    -1.0,
                )
            })
        });
        let (mut on_images, mut torques) = (Vec::new(), Vec::new());
        let mut force_terms = vec![0.0; forces.len()];
        self.bridges.add_forces(
            (&self.own, multipoles, &self.medium),
            &bridged,
            (&mut forces, &mut on_images),
        );
        for (contact, (pull, turns)) in (0..self.count()).map(|k| self.contact(k)).zip(loads) {
            for (side, end) in contact.ends.iter().enumerate() {
                let force = vec3::scale(pull, [-1.0, 1.0][side]);
                if let Some(site) = self.halo.site(end.site).filter(|_| contact.owns(side)) {
                    forces[site] = vec3::add(forces[site], end.image.turn(force));
                    force_terms[site] += vec3::dot(force, force);
                    if let Some(turns) = &turns {
                        // A mirror reverses the sense of a turn.
                        let sense = if end.image.is_mirrored { -1.0 } else { 1.0 };
                        torques.resize(forces.len(), [0.0; 3]);
                        torques[site] = vec3::add(
                            torques[site],
                            vec3::scale(end.image.turn(turns[side]), sense),
                        );
                    }
                }
                if end.image != Image::IDENTITY {
                    on_images.push((end.image, vec3::scale(force, self.share_of(contact))));
                }
            }
        }
        if let Some(constant) = self.free_potential() {
            parallel::zip(&mut potential, constant, |all, constant| all - constant);
        }
        Action {
            potential,
            forces,
            force_terms,
            torques,
            on_images,
        }
    }

    /// The fraction of a pair's energy that counts here. It is a half for a sphere with its own
    /// mirror image, and for a pair that two processes share.
    pub(super) fn share_of(&self, contact: &Contact) -> f64 {
        let is_whole = (0..2)
            .all(|side| contact.owns(side) && self.halo.site(contact.ends[side].site).is_some());
        if is_whole { 1.0 } else { 0.5 }
    }
}

/// The torque and the virial of a potential on the multipoles of an end, in the contact's frame.
#[derive(Default)]
struct Moments {
    torque: Vec3,
    /// `Σ (ℓ + ½) μ c b`, with the symbols of `new`. Without an electrolyte, this is the end's
    /// contribution to the repulsive force times the distance of the centres.
    virial: f64,
}

impl Moments {
    /// The moments of the potential `b` on the multipoles `c`. Both have this many `degrees`, and
    /// `root(ℓ)` is `√μ` relative to a unit sphere, where `μ` is the weight in the energy.
    fn new(root: impl Fn(usize) -> f64, degrees: usize, c: &[Block], b: &[Block]) -> Self {
        let (orders, mut sums) = (c.len() / degrees * BLOCK, Self::default());
        for l in 0..degrees {
            let at = |blocks: &[Block], m: usize| blocks[m / BLOCK * degrees + l].0[m % BLOCK];
            let (mut torque, mut energy) = ([0.0; 3], 0.0);
            for m in 0..orders.min(l + 1) {
                let ([c_cos, c_sin], [b_cos, b_sin]) = (at(c, m), at(b, m));
                energy += c_cos * b_cos + c_sin * b_sin;
                torque[2] += m as f64 * (b_cos * c_sin - b_sin * c_cos);
                if m + 1 < orders {
                    // A turn across the axis couples each order to the next.
                    let ([d_cos, d_sin], [e_cos, e_sin]) = (at(c, m + 1), at(b, m + 1));
                    let step = ladder(l, m);
                    torque[0] +=
                        step * (e_sin * c_cos - e_cos * c_sin + b_sin * d_cos - b_cos * d_sin);
                    torque[1] -=
                        step * (e_cos * c_cos + e_sin * c_sin - b_cos * d_cos - b_sin * d_sin);
                }
            }
            let weight = pairing(root(l).powi(2), l);
            sums = sums.plus(&Self {
                torque: vec3::scale(torque, weight),
                virial: (l as f64 + 0.5) * weight * energy,
            });
        }
        sums
    }

    fn plus(&self, other: &Self) -> Self {
        Self {
            torque: vec3::add(self.torque, other.torque),
            virial: self.virial + other.virial,
        }
    }
}
