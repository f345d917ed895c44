//! All bridges of a problem: the potential that they add in each matrix–vector product, and their
//! forces. A *bridge* couples two small spheres, the *guests*, through the high degrees of a large
//! *host* (see `bridge.rs`).

use super::bridge::{Bridge, Span};
use crate::geometry::Image;
use crate::harmonics::{Layout, count};
use crate::model::MediumResponse;
use crate::parallel;
use crate::vec3::{self, Vec3};

/// The bridges with their matrices. All three spheres of each belong to this process.
pub(super) struct Bridges(Vec<Span>);

/// The multipoles of both guests of a bridge, up to the degree at which each takes part.
fn multipoles_of<'a>(span: &Span, (layout, multipoles): (&Layout, &'a [f64])) -> [&'a [f64]; 2] {
    span.bridge
        .guests
        .each_ref()
        .map(|guest| &multipoles[layout.range(guest.end().site)][..count(guest.degree)])
}

impl Bridges {
    pub(super) fn new(list: &[Bridge]) -> Self {
        Self(parallel::map(list.len(), 1, |k| Span::new(list[k].clone())))
    }

    /// Adds to `locals` the potential that `multipoles` make through the bridges, and returns it
    /// for each bridge. An approximate product leaves out weak contacts, and so their bridges too.
    pub(super) fn add_potential(
        &self,
        (layout, multipoles): (&Layout, &[f64]),
        is_approximate: bool,
        locals: &mut [f64],
    ) -> Vec<[Vec<f64>; 2]> {
        let all = parallel::map(self.0.len(), 16, |k| {
            let span = &self.0[k];
            match is_approximate && span.bridge.guests.iter().any(|guest| guest.contact.is_weak) {
                true => Default::default(),
                false => span.potentials(multipoles_of(span, (layout, multipoles))),
            }
        });
        for (guest, potential) in self
            .0
            .iter()
            .flat_map(|span| &span.bridge.guests)
            .zip(all.as_flattened())
        {
            let own = &mut locals[layout.range(guest.end().site)][..count(guest.degree)];
            own.iter_mut()
                .zip(potential)
                .for_each(|(own, added)| *own += added);
        }
        all
    }

    /// Adds to `forces` the force of each bridge on its guests and its host, from the `potentials`
    /// that [`Self::add_potential`] returned. Forces on periodic or mirror images are also listed
    /// in `on_images`.
    pub(super) fn add_forces(
        &self,
        (layout, multipoles, medium): (&Layout, &[f64], &MediumResponse),
        potentials: &[[Vec<f64>; 2]],
        (forces, on_images): (&mut [Vec3], &mut Vec<(Image, Vec3)>),
    ) {
        for (span, potentials) in self.0.iter().zip(potentials) {
            for ((guest, own), potential) in span
                .bridge
                .guests
                .iter()
                .zip(multipoles_of(span, (layout, multipoles)))
                .zip(potentials)
            {
                let surface = medium.at(guest.end().site);
                let (known, top) = potential.split_at(own.len());
                let pull = guest.end().image.turn(vec3::add(
                    surface.force(own, known),
                    surface.top_force(own, top),
                ));
                // Moving all three changes nothing, so the host feels the opposite.
                for (end, force) in [(guest.end(), pull), (guest.host(), vec3::scale(pull, -1.0))] {
                    forces[end.site] = vec3::add(forces[end.site], end.image.turn(force));
                    if end.image != Image::IDENTITY {
                        on_images.push((end.image, force));
                    }
                }
            }
        }
    }
}
