//! Checks the batches, which solve one contact in each SIMD lane, against the general path, which
//! solves one pair at a time.

use super::tasks::Method;
use super::{Contact, ContactList, Contacts, End, Window};
use crate::geometry::{Halo, Image};
use crate::harmonics::{Layout, dot};
use crate::model::Response;
use crate::scramble::scramble;
use crate::simd::{Backend, InstructionSet};
use crate::vec3;
use std::sync::Arc;

const SITES: usize = 23;

fn noise(index: usize) -> f64 {
    scramble(index) as i64 as f64 / i64::MAX as f64
}

fn degree(site: usize) -> usize {
    [9, 4, 17, 9, 2, 32][site % 6]
}

/// A contact from a set with unequal radii and many materials, one of which does not polarise. Some
/// ends are mirror images. Some pairs lie along z, and some so nearly that only double precision
/// sees their azimuth.
fn contact(k: usize) -> Contact {
    let mirror = Image {
        weight: -0.7,
        is_mirrored: true,
        ..Image::IDENTITY
    };
    let end = |site: usize, image| End {
        site,
        image,
        radius: 1.0 + 0.6 * noise(site),
        response: Response {
            ratio: Some([4.0, 0.1, 30.0, f64::INFINITY, 1.0][site % 5]),
            regulation: 0.0,
            salt: 0.0,
            cores: None,
        },
        window: Window::new(degree(site), degree(site) / 3, 1.0, 0.5),
        cutoff: 60.0 + 40.0 * noise(100 + k),
        tail_cutoff: 200.0,
        free: None,
    };
    let first = end(k % SITES, if k % 7 == 3 { mirror } else { Image::IDENTITY });
    let ends = [first, end((3 * k + 1) % SITES, Image::IDENTITY)];
    let gap = 0.01 * (k % 4) as f64;
    let across = match k % 15 {
        0 | 5 => 0.0,
        10 => 1e-12,
        _ => 1.0,
    };
    let axis = [
        across * noise(200 + k),
        across * noise(300 + k),
        noise(400 + k),
    ];
    let distance = ends[0].radius + ends[1].radius + gap;
    Contact {
        ends,
        offset: vec3::scale(axis, distance / vec3::norm(axis)),
        gap,
        order: [2, 1, 6, 2][k % 4],
        precision: 1e-5,
        spare_nodes: 0,
        is_weak: k.is_multiple_of(3),
    }
}

#[test]
fn batches_give_the_potential_and_the_forces_of_single_pairs() {
    let layout = Arc::new(Layout::of((0..SITES).map(degree)));
    let list = Arc::new(Vec::from_iter((0..70).map(contact)));
    // The size is beyond the range of single precision.
    let mut multipoles = Vec::from_iter((0..layout.dimension()).map(|k| 1e-60 * noise(k)));
    let falling = layout.tabulate(|_, l| 0.6_f64.powi(l as i32));
    layout.scale(&mut multipoles, |band| falling[band]);
    for backend in InstructionSet::available().filter_map(Backend::new) {
        let act = |tolerance: f64, method: Method| {
            assert!(list.iter().all(|own| Method::of(own, tolerance) == method));
            let halo = Halo {
                spheres: SITES,
                ..Halo::default()
            };
            let list = ContactList {
                list: list.clone(),
                halo,
                tolerance,
                ..ContactList::default()
            };
            let action =
                Contacts::new(list, (layout.clone(), Arc::default()), backend).act(&multipoles);
            [action.potential, action.forces.concat()]
        };
        let exact = act(1e-13, Method::Alone);
        // A single pair leaves out entries of `K` that are far below its precision.
        for (tolerance, method, allowed) in
            [(1e-8, Method::Double, 1e-8), (1e-4, Method::Single, 5e-6)]
        {
            for (found, exact) in act(tolerance, method).iter().zip(&exact) {
                let difference = Vec::from_iter(found.iter().zip(exact).map(|(a, b)| a - b));
                let error = (dot(&difference, &difference) / dot(exact, exact)).sqrt();
                assert!(error < allowed, "{backend:?}, {method:?}: {error:e}");
            }
        }
    }
}
