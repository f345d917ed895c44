//! The promise of an accuracy on many bodies and on every kind of cluster, and what it may cost.

use crate::clusters::{cluster, true_error};
use crate::geometries::{carrier, heap, held_lattice, metallic};
use crate::support::{on_threads, relative_error, solved};
use dielectric_spheres::fmm::DirectSum;
use dielectric_spheres::{DielectricProblem, Error, Solution, Sphere};

fn check(name: &str, builder: &DielectricProblem, exact: &Solution, accuracy: f64) -> Solution {
    let found = solved(builder.clone().accuracy(accuracy));
    let (error, estimate) = (true_error(&found, exact), found.error_estimate().unwrap());
    assert!(
        estimate <= accuracy && error <= accuracy.min(2.0 * estimate),
        "{name}: error {error:e}, estimate {estimate:e}, at {accuracy:e}"
    );
    found
}

fn highest_degree(solution: &Solution) -> usize {
    solution.degrees().into_iter().max().unwrap()
}

#[test]
fn clusters_of_every_kind_against_a_high_fixed_degree() {
    for seed in 0..24 {
        let builder = cluster(seed, 0.1);
        let exact = solved(builder.clone().degree(70).tolerance(1e-8));
        for accuracy in [1e-2, 1e-3, 1e-4] {
            check(&format!("seed {seed}"), &builder, &exact, accuracy);
        }
    }
}

#[test]
fn a_heap_that_touches_keeps_a_low_degree() {
    let builder = DielectricProblem::new().spheres(heap(250));
    let exact = solved(builder.clone().degree(44).tolerance(1e-7));
    for (accuracy, degree) in [(1e-2, 10), (1e-3, 14), (1e-4, 18)] {
        let found = check("heap", &builder, &exact, accuracy);
        assert!(
            highest_degree(&found) <= degree,
            "{}",
            highest_degree(&found)
        );
    }
}

#[test]
fn contacts_give_the_same_bits_on_any_threads() {
    let builder = DielectricProblem::new().spheres(heap(600)).accuracy(1e-2);
    let [one, three] =
        [1, 3].map(|threads| on_threads(threads, || solved(builder.clone()).forces().to_owned()));
    assert_eq!(one, three);
}

#[test]
#[ignore = "slow"]
fn guests_on_a_carrier() {
    let small = DielectricProblem::new().spheres(carrier(3.0, 6));
    let exact = solved(small.clone().degree(160).tolerance(1e-8));
    check("small carrier", &small, &exact, 1e-4);
    let large = DielectricProblem::new().spheres(carrier(80.0, 120));
    let found = check(
        "large carrier",
        &large,
        &solved(large.clone().accuracy(1e-6)),
        1e-4,
    );
    assert!(highest_degree(&found) < 100, "{}", highest_degree(&found));
}

#[test]
fn a_heap_of_conductors_agrees_with_a_high_fixed_degree() {
    let mut builder = DielectricProblem::new().spheres(metallic(&heap(30)));
    builder.shrink_to_gap(0.02).unwrap();
    let exact = solved(builder.clone().degree(70).tolerance(1e-7));
    check("conductors", &builder, &exact, 1e-4);
}

#[test]
fn held_conductors_take_few_iterations_whatever_their_number() {
    for side in [6, 14] {
        let builder = DielectricProblem::new()
            .spheres(held_lattice(side))
            .degree(4);
        let found = solved(builder.clone());
        assert!(found.report().iterations() <= 25, "{}", found.report());
        if side == 6 {
            let exact = solved(builder.evaluator(DirectSum::new()).tolerance(1e-11));
            assert!(relative_error(found.net_charges(), exact.net_charges()) < 1e-6);
        }
    }
}

#[test]
fn a_chain_of_touching_conductors_is_refused_at_a_low_degree() {
    let link = |i: u32| {
        Sphere::conductor([0.0, 0.0, 2.0 * f64::from(i)], 1.0).with_charge(f64::from(i == 0))
    };
    let chain = DielectricProblem::new()
        .spheres((0..40).map(link))
        .accuracy(1e-8);
    match chain.build().unwrap().solve() {
        Err(Error::AccuracyNotReached { best, .. }) => assert!(highest_degree(&best) <= 12),
        outcome => panic!("{outcome:?}"),
    }
}
