//! The list of close pairs, and the fields on their facing surfaces.

use crate::clusters::cluster;
use crate::geometries::heap;
use crate::support::{on_fast_evaluators, relative_error, solved};
use dielectric_spheres::{DielectricProblem, Error, Item, PointCharge, SolveOptions, Sphere, Wall};
use ndarray::arr2;
use std::ops::ControlFlow;

#[test]
fn the_pairs_are_those_of_a_plain_search() {
    let spheres = heap(300);
    let solution = solved(DielectricProblem::new().spheres(spheres.clone()).degree(1));
    for share in [0.0, 0.05, 1.0] {
        let gap = |a: &Sphere, b: &Sphere| {
            (0..3)
                .map(|k| (a.center()[k] - b.center()[k]).powi(2))
                .sum::<f64>()
                .sqrt()
                - a.radius()
                - b.radius()
        };
        let all = (0..spheres.len()).flat_map(|i| (i + 1..spheres.len()).map(move |j| [i, j]));
        let close = Vec::from_iter(all.filter(|&[i, j]| {
            gap(&spheres[i], &spheres[j])
                <= share * spheres[i].radius().min(spheres[j].radius()) + 2e-13
        }));
        let contacts = solution.contacts(share).unwrap();
        assert_eq!(
            contacts.pairs(),
            Vec::from_iter(close.iter().map(|pair| pair.map(Item::Sphere)))
        );
        assert!(
            contacts
                .gaps()
                .iter()
                .zip(close)
                .all(|(found, [i, j])| (found - gap(&spheres[i], &spheres[j])).abs() < 1e-12)
        );
    }
    assert!(solution.contacts(1.0).unwrap().pairs().len() > spheres.len());
    for bad in [-1.0, f64::NAN, 11.0] {
        assert!(matches!(
            solution.contacts(bad),
            Err(Error::OutOfRange { .. })
        ));
    }
}

#[test]
fn walls_and_periodic_images_are_listed_and_point_charges_are_not() {
    let spheres = [
        Sphere::dielectric([0.0, 0.0, 1.0], 1.0, 4.0).with_charge(1.0),
        Sphere::dielectric([22.5, 0.0, 1.0], 0.45, 2.0),
    ];
    let slab = DielectricProblem::new()
        .spheres(spheres)
        .point_charges([PointCharge::new([0.8, 0.0, 1.7], 0.1)])
        .periodic_vectors(&[[3.0, 0.0, 0.0], [0.0, 2.1, 0.0]])
        .floor(Wall::electrode(0.0, 0.0))
        .ceiling(Wall::dielectric(2.1, 3.0));
    let solution = solved(slab.degree(12));
    let contacts = solution.contacts(0.2).unwrap();
    let others = [
        Item::Sphere(0),
        Item::Sphere(1),
        Item::Sphere(1),
        Item::Floor,
        Item::Ceiling,
    ];
    assert_eq!(
        contacts.pairs(),
        others.map(|other| [Item::Sphere(0), other])
    );
    assert!(relative_error(contacts.gaps(), &[0.1, 0.05, 0.05, 0.0, 0.1]) < 1e-12);
    for ((normal, gap), fields) in contacts
        .normals()
        .rows()
        .into_iter()
        .zip(contacts.gaps())
        .zip(contacts.fields().rows())
    {
        let at = |distance: f64| [0, 1, 2].map(|k| [0.0, 0.0, 1.0][k] + distance * normal[k]);
        let found = solution
            .field_at(arr2(&[at(1.0), at(1.0 + gap)]).view())
            .unwrap()
            .dot(&normal);
        assert!(relative_error(fields, &[found[0], -found[1]]) < 1e-5);
    }
}

#[test]
fn a_conductor_over_an_electrode_has_the_fields_of_its_images() {
    for (gap, accuracy) in [(0.1, 1e-6), (1e-3, 1e-4)] {
        // A sphere at a unit potential holds charges at these heights, and the plane their opposites.
        let height = 1.0 + gap;
        let images = std::iter::successors(Some((1.0, height)), |&(q, z): &(f64, f64)| {
            Some((q / (height + z), height - 1.0 / (height + z)))
        });
        let downwards = |at: f64| {
            images
                .clone()
                .take(5000)
                .map(|(q, z)| q / (z - at).powi(2) + q / (z + at).powi(2))
                .sum::<f64>()
        };
        let ball = DielectricProblem::new()
            .sphere(Sphere::conductor([0.0, 0.0, height], 1.0).with_potential(1.0));
        let contacts = solved(ball.floor(Wall::electrode(0.0, 0.0)).accuracy(accuracy))
            .contacts(0.2)
            .unwrap();
        assert!(
            relative_error(contacts.fields(), &[downwards(gap), -downwards(0.0)]) < accuracy,
            "{gap}"
        );
    }
}

#[test]
fn a_boundary_condition_gives_the_field_where_it_can() {
    let at = |z: f64| [0.0, 0.0, z];
    let in_field = |spheres: [Sphere; 2]| {
        let builder = DielectricProblem::new()
            .medium(2.0)
            .spheres(spheres)
            .uniform_field([0.3, 0.0, 1.0]);
        solved(builder.join_touching_conductors(true))
            .contacts(0.0)
            .unwrap()
    };
    assert_eq!(
        in_field([0.0, 2.0].map(|z| Sphere::conductor(at(z), 1.0))).fields(),
        arr2(&[[0.0, 0.0]])
    );
    let insulator = Sphere::dielectric(at(3.0), 2.0, 0.0).with_charge(4.0);
    assert_eq!(
        in_field([Sphere::dielectric(at(0.0), 1.0, 9.0), insulator]).fields(),
        arr2(&[[-0.5, 0.5]])
    );
}

#[test]
#[ignore = "slow"]
fn the_fields_meet_the_accuracy() {
    for seed in 0..24 {
        let fields = |accuracy: f64| {
            solved(cluster(seed, 1e-3).accuracy(accuracy))
                .contacts(0.5)
                .unwrap()
                .fields()
                .to_owned()
        };
        let exact = fields(1e-5);
        for accuracy in [1e-2, 1e-3] {
            let error = relative_error(&fields(accuracy), &exact);
            assert!(
                error < accuracy,
                "cluster {seed}: {error:e} at {accuracy:e}"
            );
        }
    }
}

#[test]
fn the_fields_of_a_powder_meet_it_on_the_fast_evaluators() {
    let powder = DielectricProblem::new().spheres(heap(150));
    let exact = solved(powder.clone().accuracy(3e-4))
        .contacts(0.01)
        .unwrap();
    for (name, builder) in on_fast_evaluators(&powder.accuracy(1e-2)) {
        let solution = solved(builder);
        assert!(
            relative_error(solution.contacts(0.01).unwrap().fields(), exact.fields()) < 1e-2,
            "{name}"
        );
        let stop = SolveOptions::new().progress(|_| ControlFlow::Break(()));
        assert!(matches!(
            solution.contacts_with(0.01, stop),
            Err(Error::Cancelled { .. })
        ));
    }
}
