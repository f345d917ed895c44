//! Neighbour lists and the mesh against the direct sum, and the default's choice among the evaluators.

use crate::cases::{builder, list, load};
use crate::far_field::mutual;
use crate::geometries::{alternating_lattice, binary_lattice, clustered};
use crate::shapes;
use crate::support::{Random, evaluate, on_threads, paper_error, relative_error, solved, worst};
use dielectric_spheres::fmm::*;
use dielectric_spheres::harmonics::Layout;
use dielectric_spheres::{DielectricProblem, PointCharge, Solution, Sphere, Wall};

/// Multipoles of degree 4 on so many sites: random, all alike, alike with alternating signs, and of the highest degree alone.
fn patterns(sites: usize) -> [Vec<f64>; 4] {
    let (random, own) = (Random(7).values(25 * sites), Random(8).values(25));
    let build = |value: &dyn Fn(usize) -> f64| Vec::from_iter((0..25 * sites).map(value));
    let falling = |k: usize| own[k % 25] * 0.3_f64.powi((k % 25).isqrt() as i32);
    [
        build(&|k| random[k]),
        build(&falling),
        build(&|k| falling(k) * [1.0, -1.0][k / 25 % 2]),
        build(&|k| random[k] * f64::from(k % 25 >= 16)),
    ]
}

fn check_products(name: &str, geometry: &Geometry) {
    let layout = Layout::new(vec![4; geometry.sources().len()]).unwrap();
    for (pattern, multipoles) in patterns(layout.spheres()).iter().enumerate() {
        let exact = evaluate(&DirectSum::new(), geometry, [&layout; 2], multipoles, 1e-14);
        for tolerance in [1e-1, 1e-3, 1e-5, 1e-7] {
            let found = evaluate(&Mesh::new(), geometry, [&layout; 2], multipoles, tolerance);
            let error = relative_error(&found, &exact);
            assert!(
                error <= tolerance,
                "{name}, pattern {pattern}: {error:e} at {tolerance:e}"
            );
        }
    }
}

#[test]
fn the_mesh_meets_its_tolerance_on_every_shape() {
    for (name, spheres) in shapes::all() {
        check_products(name, &mutual(&spheres));
    }
}

#[test]
fn the_mesh_meets_its_tolerance_in_charged_crystals() {
    let bases: [&[[f64; 3]]; 3] = [
        &[[0.0; 3]],
        &[[0.0; 3], [0.5; 3]],
        &[[0.0; 3], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]],
    ];
    for (basis, cells) in bases.into_iter().zip([[4, 4, 6], [3, 3, 3], [1, 2, 3]]) {
        let site = |i: usize| {
            let (cell, place) = (i / basis.len(), basis[i % basis.len()]);
            let corner = [
                cell / cells[2] / cells[1],
                cell / cells[2] % cells[1],
                cell % cells[2],
            ];
            ([0, 1, 2].map(|k| corner[k] as f64 + place[k]), 0.35)
        };
        let sites =
            Sites::new((0..basis.len() * cells.iter().product::<usize>()).map(site)).unwrap();
        let geometry =
            Geometry::new(sites.clone(), sites).periodic(cells.map(|count| count as f64));
        check_products(&format!("a basis of {}", basis.len()), &geometry.unwrap());
    }
}

#[test]
fn the_mesh_serves_other_targets_and_mixed_degrees_on_every_instruction_set() {
    let random = &mut Random(8);
    let balls = shapes::scattered(400, random, |r| r.uniform(0.3, 0.6), |r| r.vector(5.0));
    let targets = balls[300..]
        .iter()
        .enumerate()
        .map(|(i, ball)| (ball.0, [ball.1, 1e-12][i % 2]));
    let geometry = Geometry::new(
        Sites::new(balls[..300].to_vec()).unwrap(),
        Sites::new(targets).unwrap(),
    );
    let from = Layout::new((0..300).map(|i| if i % 50 == 0 { 14 } else { i % 4 })).unwrap();
    let to = Layout::new((0..100).map(|i| i % 9)).unwrap();
    let multipoles = random.values(from.dimension());
    let exact = evaluate(
        &DirectSum::new(),
        &geometry,
        [&from, &to],
        &multipoles,
        1e-14,
    );
    for set in InstructionSet::available() {
        for tolerance in [1e-3, 1e-7] {
            let found = evaluate(
                &Mesh::new().instructions(set),
                &geometry,
                [&from, &to],
                &multipoles,
                tolerance,
            );
            let error = relative_error(&found, &exact);
            assert!(
                error <= tolerance && error > 1e-4 * tolerance,
                "{set:?}: {error:e} at {tolerance:e}"
            );
        }
    }
}

#[test]
fn lists_that_are_too_long_to_store_meet_the_tolerance() {
    let (sites, random) = (
        mutual(&alternating_lattice(36, 2.0)).sources().clone(),
        &mut Random(9),
    );
    let layout = Layout::new(vec![2; sites.len()]).unwrap();
    let multipoles = random.values(layout.dimension());
    let found = evaluate(
        &Mesh::new(),
        &Geometry::new(sites.clone(), sites.clone()),
        [&layout; 2],
        &multipoles,
        1e-7,
    );
    let sample = Sites::new(sites.iter().step_by(499)).unwrap();
    let sampled = Layout::new(vec![2; sample.len()]).unwrap();
    let exact = evaluate(
        &DirectSum::new(),
        &Geometry::new(sites, sample),
        [&layout, &sampled],
        &multipoles,
        1e-14,
    );
    let found = Vec::from_iter(found.chunks(9).step_by(499).flatten().copied());
    let error = relative_error(&found, &exact);
    assert!(error <= 1e-7, "{error:e}");
}

#[test]
fn a_source_is_left_out_for_a_target_that_it_covers() {
    let sources = mutual(&alternating_lattice(5, 2.5)).sources().clone();
    let inside = sources.iter().map(|([x, y, z], _)| ([x + 0.3, y, z], 1e-3));
    check_products(
        "covered",
        &Geometry::new(sources.clone(), Sites::new(inside).unwrap()),
    );
}

#[test]
fn a_frozen_mesh_is_linear_and_near_its_budget() {
    let geometry = mutual(&alternating_lattice(7, 2.0));
    let (layout, weights) = (Layout::new([9; 343]).unwrap(), [1.0; 3430]);
    let [x, y] = [12, 13].map(|seed| Random(seed).values(layout.dimension()));
    let sum = Vec::from_iter(x.iter().zip(&y).map(|(x, y)| x - 3.0 * y));
    let exact = evaluate(&DirectSum::new(), &geometry, [&layout; 2], &y, 1e-14);
    let size = exact.iter().map(|b| b * b).sum::<f64>().sqrt();
    for tolerance in [3e-2, 1e-5] {
        let request = |multipoles| Request::new(&layout, multipoles, &layout, tolerance).unwrap();
        let pilot = request(&x).with_budget(&weights, tolerance * size).unwrap();
        let frozen = Mesh::new()
            .plan(&geometry)
            .unwrap()
            .freeze(&pilot)
            .unwrap()
            .unwrap();
        let [of_x, of_y, of_sum] = [&x, &y, &sum].map(|multipoles| {
            let mut locals = vec![f64::NAN; layout.dimension()];
            frozen.evaluate(&request(multipoles), &mut locals).unwrap();
            locals
        });
        let combined = Vec::from_iter(of_x.iter().zip(&of_y).map(|(x, y)| x - 3.0 * y));
        assert!(relative_error(&of_y, &exact) <= tolerance, "{tolerance:e}");
        assert!(relative_error(&of_sum, &combined) <= 1e-6, "{tolerance:e}");
    }
}

/// The greatest relative error of the polarisation, the energy and the forces.
fn error(found: &Solution, exact: &Solution) -> f64 {
    worst([
        paper_error(found, exact),
        relative_error(&[found.energy()], &[exact.energy()]),
        relative_error(found.forces(), exact.forces()),
        relative_error(found.point_charge_forces(), exact.point_charge_forces()),
    ])
}

/// A neutral block of 5 × 4 × 4 spheres with ions between them, 2.4 apart from 1.2 on, and displaced by up to `disorder`.
fn block(disorder: f64) -> DielectricProblem {
    let random = &mut Random(5);
    let place = |i: usize| [i / 16, i / 4 % 4, i % 4].map(|count| 1.2 + 2.4 * count as f64);
    let sign = |i: usize| [1.0, -1.0][(i / 16 + i / 4 + i) % 2];
    let sphere = |i: usize| {
        let (center, shift) = (place(i), random.vector(disorder));
        Sphere::dielectric(
            [0, 1, 2].map(|k| center[k] + shift[k]),
            1.0 - disorder * (i % 3) as f64,
            6.0,
        )
        .with_charge(sign(i))
    };
    let ion = |i: usize| PointCharge::new(place(i).map(|x| x + 1.0), 0.3 * sign(i));
    DielectricProblem::new()
        .spheres((0..80).map(sphere))
        .point_charges([0, 1, 25, 26].map(ion))
        .degree(4)
}

#[test]
#[ignore = "slow"]
fn solves_agree_with_the_direct_sum_in_all_surroundings() {
    let lattices: [&[[f64; 3]]; 7] = [
        &[],
        &[[12.0, 0.0, 0.0]],
        &[[12.0, 0.0, 0.0], [0.0, 9.6, 0.0]],
        &[[12.0, 0.0, 0.0], [4.8, 9.6, 0.0]],
        &[[12.0, 4.8, 7.2]],
        &[[12.0, 0.0, 0.0], [0.0, 9.6, 0.0], [0.0, 0.0, 9.6]],
        &[[12.0, 0.0, 0.0], [2.4, 9.6, 0.0], [-4.8, 2.4, 9.6]],
    ];
    let walls: [&dyn Fn(DielectricProblem) -> DielectricProblem; 4] = [
        &|open| open,
        &|open| open.floor(Wall::dielectric(-0.1, 5.0)),
        &|open| open.ceiling(Wall::electrode(9.8, 0.0)),
        &|open| {
            open.floor(Wall::electrode(-0.1, 0.0))
                .ceiling(Wall::electrode(9.8, 1.0))
        },
    ];
    let mut turn = 0;
    for (rank, vectors) in lattices.into_iter().enumerate() {
        let is_level = vectors.iter().all(|vector| vector[2] == 0.0);
        for (kind, walls) in walls.iter().enumerate().take(if is_level { 4 } else { 1 }) {
            // A dielectric wall has no image in salt.
            for debye_length in [f64::INFINITY, [3.0, 40.0, 0.5][(rank + kind) % 3]]
                .into_iter()
                .take(if kind == 1 { 1 } else { 2 })
            {
                turn += 1;
                let mut builder =
                    walls(block([0.0, 0.1, 0.1][turn % 3])).debye_length(debye_length);
                if !vectors.is_empty() {
                    builder = builder.periodic_vectors(vectors);
                }
                let exact = solved(builder.clone().evaluator(DirectSum::new()).tolerance(1e-10));
                let name = format!("{vectors:?}, walls {kind}, Debye length {debye_length}");
                for tolerance in [1e-3, 1e-6] {
                    let found = solved(builder.clone().evaluator(Mesh::new()).tolerance(tolerance));
                    assert_eq!(
                        found.report().evaluators(),
                        ["mesh"],
                        "{name} at {tolerance:e}"
                    );
                    assert!(
                        error(&found, &exact) <= tolerance,
                        "{name}: {:e} at {tolerance:e}",
                        error(&found, &exact)
                    );
                }
                let found = solved(builder.evaluator(Fmm::new()).tolerance(1e-5));
                assert!(error(&found, &exact) <= 1e-5, "the FMM, {name}");
            }
        }
    }
}

#[test]
fn the_reference_cases_are_the_same_on_the_mesh() {
    let mut on_the_mesh = 0;
    for name in ["periodic", "walls", "lattices", "salt"] {
        for case in list(&load(name))
            .iter()
            .filter(|case| case["degree"].as_u64().is_some_and(|degree| degree <= 12))
        {
            let builder = builder(case).neutralising_background(case["cell"].is_array());
            let Ok(exact) = builder
                .clone()
                .evaluator(DirectSum::new())
                .tolerance(1e-11)
                .build()
            else {
                continue;
            };
            let (exact, found) = (
                exact.solve().unwrap(),
                solved(builder.evaluator(Mesh::new()).tolerance(1e-6)),
            );
            assert!(
                relative_error(&[found.energy()], &[exact.energy()]) <= 1e-6,
                "{}",
                case["name"]
            );
            on_the_mesh += usize::from(found.report().evaluators().first() == Some(&"mesh"));
        }
    }
    assert!(on_the_mesh >= 20, "{on_the_mesh}");
}

#[test]
fn a_solve_has_the_same_bits_for_every_thread_count() {
    let run = || {
        let solution = solved(
            DielectricProblem::new()
                .spheres(binary_lattice(14))
                .degree(3),
        );
        assert_eq!(solution.report().evaluators()[0], "mesh");
        solution.forces().to_owned()
    };
    assert!(
        [2, 5]
            .iter()
            .all(|&threads| on_threads(threads, run) == on_threads(1, run))
    );
}

#[test]
fn the_default_chooses_by_size_shape_and_tolerance() {
    let evaluators = |spheres: Vec<Sphere>, tolerance| {
        let builder = DielectricProblem::new()
            .spheres(spheres)
            .degree(3)
            .tolerance(tolerance);
        solved(builder).report().evaluators()
    };
    assert_eq!(evaluators(binary_lattice(3), 1e-6), ["direct"]);
    assert_eq!(evaluators(binary_lattice(12), 1e-4)[0], "mesh");
    assert_eq!(evaluators(clustered(2000), 1e-4)[0], "fmm");
    assert!(evaluators(binary_lattice(12), 1e-12).contains(&"fmm"));
}

#[test]
fn two_dielectric_walls_go_to_the_fmm_and_the_report_says_so() {
    let builder = block(0.1)
        .floor(Wall::dielectric(-0.1, 5.0))
        .ceiling(Wall::dielectric(9.8, 3.0));
    let report = solved(builder.evaluator(Mesh::new())).report().to_string();
    assert!(
        report.contains("fmm") && !report.contains("mesh"),
        "{report}"
    );
}
