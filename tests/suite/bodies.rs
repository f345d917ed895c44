//! Cores, and conductors that are joined.

use crate::clusters::true_error;
use crate::geometries::{alternating_lattice, heap, metallic};
use crate::support::{relative_error, solved};
use dielectric_spheres::fmm::{DirectSum, Fmm};
use dielectric_spheres::{DielectricProblem, Error, Sphere, Wall};
use ndarray::arr2;
use std::f64::consts::{LN_2, PI};

#[test]
fn a_hollow_shell_shields_its_inside_as_the_textbook_has_it() {
    let (kappa, cube) = (7.0, 0.6_f64.powi(3));
    let shell = Sphere::dielectric([0.0; 3], 1.0, kappa).with_core(0.6, 1.0);
    let solution = solved(
        DielectricProblem::new()
            .sphere(shell)
            .uniform_field([0.0, 0.0, 1.0]),
    );
    let divisor = (2.0 * kappa + 1.0) * (kappa + 2.0) - 2.0 * cube * (kappa - 1.0) * (kappa - 1.0);
    let found = [
        solution.dipoles()[[0, 2]],
        solution.field_at(arr2(&[[0.1, 0.2, 0.3]]).view()).unwrap()[[0, 2]],
    ];
    assert!(
        relative_error(
            &found,
            &[
                (2.0 * kappa + 1.0) * (kappa - 1.0) * (1.0 - cube) / divisor,
                9.0 * kappa / divisor
            ]
        ) < 1e-12
    );
}

#[test]
fn a_shell_of_the_medium_is_a_gap_and_an_accuracy_holds_on_it() {
    let centers = Vec::from_iter(
        heap(5)
            .iter()
            .map(|sphere| (sphere.center(), sphere.charge())),
    );
    let bare = centers
        .iter()
        .map(|&(center, charge)| Sphere::conductor(center, 0.99).with_charge(charge));
    let coated = centers.iter().map(|&(center, charge)| {
        Sphere::dielectric(center, 1.0, 1.0)
            .with_core(0.99, f64::INFINITY)
            .with_charge(charge)
    });
    let exact = solved(DielectricProblem::new().spheres(bare).accuracy(1e-7));
    for accuracy in [1e-3, 1e-5] {
        assert!(
            true_error(
                &solved(
                    DielectricProblem::new()
                        .spheres(coated.clone())
                        .accuracy(accuracy)
                ),
                &exact
            ) < accuracy
        );
    }
}

fn chain(count: usize) -> DielectricProblem {
    let link = |i: usize| {
        Sphere::conductor([0.0, 0.0, 2.0 * i as f64], 1.0).with_charge(f64::from(i == 0))
    };
    DielectricProblem::new().spheres((0..count).map(link))
}

#[test]
fn two_spheres_in_contact_have_their_capacitance_and_kelvin_s_repulsion() {
    for accuracy in [1e-4, 1e-8] {
        let pair = solved(chain(2).join_touching_conductors(true).accuracy(accuracy));
        let potential = 1.0 / (2.0 * LN_2);
        let found = [
            pair.energy(),
            pair.conductor_potential(1).unwrap(),
            pair.net_charges()[1],
            pair.forces()[[1, 2]],
        ];
        let expected = [
            0.5 * potential,
            potential,
            0.5,
            potential * potential * (4.0 * LN_2 - 1.0) / 24.0,
        ];
        assert!(
            (0..4).all(|k| (found[k] / expected[k] - 1.0).abs() < accuracy),
            "{found:?}"
        );
    }
    let refusal = chain(40).build().unwrap().solve().unwrap_err();
    assert!(
        matches!(refusal, Error::AccuracyNotReached { .. })
            && refusal.to_string().contains("join_touching_conductors")
    );
}

fn assert_joined_conductors_meet_the_accuracy(builder: DielectricProblem, degree: usize) {
    let builder = builder.join_touching_conductors(true);
    let (found, exact) = (
        solved(builder.clone()),
        solved(builder.degree(degree).tolerance(1e-7)),
    );
    assert!(
        true_error(&found, &exact) < 1e-4
            && (found.net_charges().sum() - exact.net_charges().sum()).abs() < 1e-10
    );
}

#[test]
fn chains_and_heaps_of_joined_conductors_meet_the_accuracy() {
    let heap = DielectricProblem::new()
        .spheres(metallic(&heap(20)))
        .uniform_field([0.1, 0.2, 0.0]);
    let grown = |_, sphere: Sphere| {
        Sphere::conductor(sphere.center(), 1.001 * sphere.radius()).with_charge(sphere.charge())
    };
    // The spheres of the heap stop just short of each other, so they are joined by a group, or by touching once they have grown.
    for builder in [
        chain(100),
        heap.clone().map_spheres(|_, sphere| sphere.in_group(0)),
        heap.map_spheres(grown).min_gap(0.0),
    ] {
        assert_joined_conductors_meet_the_accuracy(builder, 30);
    }
}

#[test]
#[ignore = "slow"]
fn conductors_that_stop_just_short_of_each_other_stay_apart() {
    let heap = DielectricProblem::new()
        .spheres(metallic(&heap(20)))
        .uniform_field([0.1, 0.2, 0.0]);
    // No fixed degree resolves their gaps, so a finer accuracy is the judge.
    let apart = heap.join_touching_conductors(true);
    assert!(
        true_error(
            &solved(apart.clone().accuracy(1e-3)),
            &solved(apart.accuracy(3e-5))
        ) < 1e-3
    );
}

#[test]
#[ignore = "slow"]
fn a_long_chain_of_joined_conductors_meets_the_accuracy() {
    assert_joined_conductors_meet_the_accuracy(chain(300), 24);
}

#[test]
fn groups_through_the_fmm_are_conductors_held_at_the_potentials_found() {
    for length in [f64::INFINITY, 3.0] {
        let members = metallic(&alternating_lattice(8, 2.5))
            .into_iter()
            .enumerate()
            .map(|(i, sphere)| sphere.in_group(i % 300 / 3 % 17));
        let builder = DielectricProblem::new()
            .debye_length(length)
            .evaluator(Fmm::new())
            .degree(3);
        let grouped = solved(builder.clone().spheres(members.clone()).tolerance(1e-8));
        let held = members.clone().enumerate().map(|(i, sphere)| {
            Sphere::conductor(sphere.center(), 1.0)
                .with_potential(grouped.conductor_potential(i % 300 / 3 % 17 * 3).unwrap())
        });
        let held = solved(
            builder
                .spheres(held)
                .evaluator(DirectSum::new())
                .tolerance(1e-9),
        );
        assert!(
            relative_error(grouped.forces(), held.forces()) < 1e-6
                && relative_error(grouped.net_charges(), held.net_charges()) < 1e-6
        );
        let first = |values: Vec<f64>| {
            values
                .into_iter()
                .enumerate()
                .filter(|(i, _)| i % 300 / 3 % 17 == 0)
                .map(|own| own.1)
                .sum::<f64>()
        };
        assert!(
            (first(grouped.net_charges().to_vec())
                - first(members.map(|sphere| sphere.charge()).collect()))
            .abs()
                < 1e-7
        );
    }
}

#[test]
fn a_conductor_on_an_electrode_takes_its_potential_and_hands_it_on() {
    let floor = |builder: DielectricProblem| {
        solved(
            builder
                .floor(Wall::electrode(-1.0, 3.0))
                .uniform_field([0.0, 0.0, 1.0])
                .join_touching_conductors(true),
        )
    };
    assert!((floor(chain(1)).net_charges()[0] / (PI * PI / 6.0) - 1.0).abs() < 1e-4);
    assert_eq!(floor(chain(3)).conductor_potential(2), Some(3.0));
    let bridge = chain(2)
        .floor(Wall::electrode(-1.0, 0.0))
        .ceiling(Wall::electrode(3.0, 1.0));
    assert!(matches!(
        bridge.join_touching_conductors(true).build(),
        Err(Error::OutOfRange {
            quantity: "potential",
            ..
        })
    ));
}

#[test]
fn clusters_are_joined_across_a_cell_and_as_they_meet() {
    let cell = chain(2)
        .map_spheres(|_, sphere| sphere.with_charge(0.0))
        .periodic_cell([4.0, 4.0, 6.0])
        .join_touching_conductors(true)
        .uniform_field([0.0, 0.0, 1.0]);
    let wrapped = cell.clone().map_spheres(|i, sphere| {
        if i == 1 {
            sphere.moved_to([4.0, 0.0, -4.0])
        } else {
            sphere
        }
    });
    assert!(true_error(&solved(wrapped.clone()), &solved(cell.clone())) < 1e-4);
    let [first, second] = [cell.clone(), wrapped]
        .map(|builder| builder.build().unwrap().effective_permittivity().unwrap());
    assert!(relative_error(&first, &second) < 1e-4 && first[[2, 2]] > 1.5);
    assert!(
        cell.periodic_cell([4.0; 3])
            .build()
            .unwrap_err()
            .to_string()
            .contains("current")
    );

    let builder = chain(2).join_touching_conductors(true).min_gap(1e-3);
    let mut stepper = builder.build().unwrap().stepper();
    for (z, shared) in [
        (2.02, 0.0),
        (2.01, 0.0),
        (1.99, 0.5),
        (1.98, 0.5),
        (2.01, 0.0),
    ] {
        stepper
            .set_centers(arr2(&[[0.0; 3], [0.0, 0.0, z]]).view())
            .unwrap();
        let step = stepper.solve().unwrap();
        assert!((step.net_charges()[1] - shared).abs() < 1e-4);
        assert!(true_error(&step, &solved(step.problem().to_builder().accuracy(1e-7))) < 1e-4);
    }
}

#[test]
fn bodies_without_a_meaning_are_errors() {
    let (bead, metal) = (
        Sphere::dielectric([0.0; 3], 1.0, 2.0),
        Sphere::conductor([0.0; 3], 1.0),
    );
    let cases = [
        (
            bead.clone().with_core(1.0, 3.0),
            "radius of a core of sphere 0 is 1",
        ),
        (
            bead.clone().with_core(0.5, 3.0).with_core(0.5, 4.0),
            "unlike",
        ),
        (bead.clone().with_core(f64::NAN, 3.0), "radius of a core"),
        (bead.clone().with_core(0.5, -3.0), "permittivity of a core"),
        (
            bead.clone()
                .with_core(0.2, 3.0)
                .with_core(0.5, f64::INFINITY),
            "inside a conductor",
        ),
        (
            bead.clone()
                .with_core(0.2, 3.0)
                .with_interior_charge([0.0; 3], 1.0),
            "interior",
        ),
        (
            bead.clone().with_charge_regulation(-1.0),
            "regulation of sphere 0 is -1",
        ),
        (bead.in_group(1), "group"),
        (metal.clone().with_core(0.5, 2.0), "inside a conductor"),
        (metal.with_charge_regulation(1.0), "regulation"),
    ];
    for (sphere, words) in cases {
        let message = DielectricProblem::new()
            .sphere(sphere)
            .build()
            .unwrap_err()
            .to_string();
        assert!(message.contains(words), "{message}");
    }
}
