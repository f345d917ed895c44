//! Periodic cells.

use crate::cases::{builder, list, load};
use crate::forces::{along, slope};
use crate::reference::check_results;
use crate::shapes::menagerie;
use crate::support::{Random, on_fast_evaluators, relative_error, solved};
use approx::assert_relative_eq;
use dielectric_spheres::fmm::{DirectSum, UniformFmm};
use dielectric_spheres::{DielectricProblem, Error, Item, PointCharge, Sphere};
use ndarray::{Array2, arr2, s};

#[test]
fn unequal_charged_shells_have_the_madelung_energy_in_either_order() {
    let mut shells =
        [([0.0; 3], 0.45, 1.0), ([0.5; 3], 0.3, -1.0)].map(|(center, radius, charge)| {
            Sphere::dielectric(center, radius, 1.0).with_charge(charge)
        });
    for _ in 0..2 {
        let solution = solved(
            DielectricProblem::new()
                .spheres(shells.clone())
                .periodic_cell([1.0; 3])
                .degree(2)
                .tolerance(1e-11),
        );
        assert_relative_eq!(
            solution.energy(),
            0.5 / 0.45 + 0.5 / 0.3 - 1.762_674_773_071 / 0.75_f64.sqrt(),
            max_relative = 1e-10
        );
        shells.reverse();
    }
}

#[test]
fn the_reference_cells_with_each_evaluator() {
    for case in list(&load("periodic")) {
        for builder in [builder(case), builder(case).evaluator(DirectSum::new())] {
            let problem = builder.tolerance(1e-9).build().unwrap();
            check_results(case, &problem.solve().unwrap(), 1e-8);
            if let Some(expected) = case["expected"]["effective_permittivity"].as_f64() {
                assert!(
                    relative_error(
                        &problem.effective_permittivity().unwrap(),
                        &(Array2::eye(3) * expected)
                    ) < 1e-9
                );
            }
        }
    }
}

#[test]
fn madelung_constants_in_cells_of_any_shape() {
    let energy = |ions: Vec<PointCharge>, cell| {
        solved(
            DielectricProblem::new()
                .point_charges(ions)
                .periodic_cell(cell)
                .neutralising_background(true)
                .degree(0)
                .tolerance(1e-12),
        )
        .energy()
    };
    for [a, b, c] in [[1, 1, 1], [1, 1, 10], [10, 1, 10], [3, 4, 5]] {
        let corners = (0..a * b * c).map(|k| [k / (b * c), k / c % b, k % c].map(f64::from));
        let cell = [a, b, c].map(f64::from);
        let caesium = corners.clone().flat_map(|x| {
            [
                PointCharge::new(x, 1.0),
                PointCharge::new(x.map(|x| x + 0.5), -1.0),
            ]
        });
        assert_relative_eq!(
            energy(caesium.collect(), cell) * 0.75_f64.sqrt() / f64::from(a * b * c),
            -1.762_674_773_071,
            max_relative = 1e-11
        );
        // One charge to a cube in a background: Wigner's constant.
        assert_relative_eq!(
            energy(corners.map(|x| PointCharge::new(x, 1.0)).collect(), cell)
                / f64::from(a * b * c),
            -1.418_648_739_740_3,
            max_relative = 1e-10
        );
    }
    let salt = crate::geometries::lattice(2, 1.0, [[0.3, 1.0, 1.0], [0.45, 1.0, -1.0]]);
    let solution = solved(
        DielectricProblem::new()
            .spheres(salt)
            .periodic_cell([2.0; 3])
            .accuracy(1e-10),
    );
    assert_relative_eq!(
        solution.interaction_energy() / 4.0,
        -1.747_564_594_633,
        max_relative = 1e-11
    );
}

/// Every kind of source that a cell allows, with a net charge.
fn mixture(count: usize, cell: [f64; 3]) -> DielectricProblem {
    let (spheres, points) = menagerie(count, 5);
    let float = |_, sphere: Sphere| {
        if sphere.potential().is_some() {
            Sphere::conductor(sphere.center(), sphere.radius())
        } else {
            sphere
        }
    };
    let builder = DielectricProblem::new()
        .medium(2.0)
        .spheres(spheres)
        .map_spheres(float)
        .point_charges(points);
    builder
        .periodic_cell(cell)
        .neutralising_background(true)
        .degree(3)
        .tolerance(1e-11)
}

#[test]
fn shifting_the_bodies_and_repeating_the_cell_change_nothing() {
    let cell = [8.5, 9.0, 8.2];
    let base = mixture(7, cell);
    let probes = Array2::from_shape_vec((60, 3), Random(1).values(180)).unwrap() * 20.0;
    let reference = solved(base.clone());
    let shift = [-31.7, 4.4, 1e3];
    let moved = |by: [f64; 3]| {
        let points = base.clone().map_point_charges(|_, point| {
            PointCharge::new(along(point.position(), by, 1.0), point.charge())
        });
        points
            .map_spheres(|_, sphere| sphere.clone().moved_to(along(sphere.center(), by, 1.0)))
            .build()
            .unwrap()
    };
    let mut repeated = base
        .clone()
        .periodic_cell([2.0 * cell[0], cell[1], 3.0 * cell[2]]);
    for copy in (1..6).map(|k| moved([f64::from(k / 3) * cell[0], 0.0, f64::from(k % 3) * cell[2]]))
    {
        repeated = repeated
            .spheres(copy.spheres().to_vec())
            .point_charges(copy.point_charges().to_vec());
    }
    for (found, copies, probes_now) in [
        (
            moved(shift).solve().unwrap(),
            1.0,
            &probes + &arr2(&[shift]),
        ),
        (solved(repeated), 6.0, probes.clone()),
    ] {
        assert_relative_eq!(
            found.energy() / copies,
            reference.energy(),
            max_relative = 1e-10
        );
        assert!(relative_error(found.forces().slice(s![..7, ..]), reference.forces()) < 1e-10);
        assert!(relative_error(found.torques().slice(s![..7, ..]), reference.torques()) < 1e-10);
        assert!(
            relative_error(
                &found.potential_at(probes_now.view()).unwrap(),
                &reference.potential_at(probes.view()).unwrap()
            ) < 1e-10
        );
        assert!(
            relative_error(
                &found.field_at(probes_now.view()).unwrap(),
                &reference.field_at(probes.view()).unwrap()
            ) < 1e-10
        );
    }
}

#[test]
fn force_is_the_negative_gradient_of_the_energy_across_a_face() {
    let direction = [2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0];
    for degree in [1, 3] {
        let base = mixture(7, [8.5, 9.0, 8.2])
            .uniform_field([0.1, 0.2, -0.1])
            .degree(degree)
            .tolerance(1e-12);
        let origin = base.clone().build().unwrap().spheres()[0].center();
        let base = base.map_point_charges(|_, p| {
            PointCharge::new(along(p.position(), origin, -1.0), p.charge())
        });
        let base = base.map_spheres(|_, sphere| {
            sphere
                .clone()
                .moved_to(along(sphere.center(), origin, -1.0))
        });
        let solution = solved(base.clone());
        for i in [0, 1, 4] {
            let step = |h: f64| {
                base.clone().map_spheres(|j, sphere| {
                    sphere.clone().moved_to(along(
                        sphere.center(),
                        direction,
                        h * f64::from(i == j),
                    ))
                })
            };
            assert_relative_eq!(
                solution.forces().row(i).dot(&ndarray::arr1(&direction)),
                -slope(step),
                epsilon = 1e-9
            );
        }
    }
}

#[test]
fn the_fmm_and_the_mesh_meet_the_tolerance_in_cubes_rods_and_slabs() {
    for (count, cell) in [
        (60, [14.6; 3]),
        (7, [8.2, 8.2, 82.0]),
        (7, [82.0, 8.2, 82.0]),
    ] {
        let base = mixture(count, cell).uniform_field([0.0, 0.1, 0.1]);
        let exact = solved(base.clone().evaluator(DirectSum::new()).tolerance(1e-12));
        let fast = on_fast_evaluators(&base);
        for (tolerance, (_, base)) in [1e-3, 1e-6, 1e-10]
            .into_iter()
            .flat_map(|tolerance| fast.iter().map(move |own| (tolerance, own)))
        {
            let found = base
                .clone()
                .tolerance(tolerance)
                .build()
                .unwrap()
                .solve_from(&solved(mixture(7, [9.0; 3]).tolerance(1e-2)))
                .unwrap();
            let errors = [
                found.relative_error(&exact).unwrap(),
                relative_error(found.forces(), exact.forces()),
                (found.energy() / exact.energy() - 1.0).abs(),
            ];
            assert!(
                errors.iter().all(|&error| error < tolerance),
                "{cell:?}: {errors:?} at {tolerance:e}"
            );
        }
    }
}

#[test]
fn contacts_across_a_face_and_with_a_spheres_own_image() {
    let chain = DielectricProblem::new()
        .sphere(Sphere::conductor([0.3; 3], 0.49))
        .periodic_cell([1.0, 1.5, 2.0])
        .uniform_field([1.0, 0.3, 0.0]);
    let spheres = [(0.01, 1.0), (-1.0, -1.0)]
        .map(|(x, charge)| Sphere::dielectric([x, 0.1 * x, 7.0], 0.5, 50.0).with_charge(charge));
    let across = DielectricProblem::new()
        .spheres(spheres)
        .periodic_cell([2.5, 2.0, 2.0]);
    for (base, probe) in [(chain, [-0.2, 0.3, 0.31]), (across, [2.005, -0.05, 1.0])] {
        let found = solved(base.clone().accuracy(1e-5));
        // The field in a gap converges more slowly than the forces.
        let finer = solved(base.clone().accuracy(1e-7));
        let exact = solved(base.degree(80).tolerance(1e-9));
        assert_relative_eq!(found.energy(), exact.energy(), max_relative = 1e-5);
        assert!(
            (&found.forces() - &exact.forces())
                .iter()
                .all(|error| error.abs() < 1e-5 * exact.forces()[[0, 0]].abs().max(1e-2))
        );
        assert!(
            relative_error(
                &finer.field_at(arr2(&[probe]).view()).unwrap(),
                &exact.field_at(arr2(&[probe]).view()).unwrap()
            ) < 1e-4
        );
    }
}

#[test]
fn overlap_and_shrinking_see_the_images() {
    let ball = |x: f64, radius| Sphere::dielectric([x, 0.5, 0.5], radius, 3.0);
    let mut across = DielectricProblem::new()
        .spheres([ball(0.1, 0.2), ball(-4.2, 0.2)])
        .periodic_cell([1.0; 3]);
    assert!(
        matches!(across.clone().build(), Err(Error::Overlap { first: 0, second: 1, pairs: 1, depth, .. }) if (depth - 0.1).abs() < 1e-12)
    );
    let mut own = DielectricProblem::new()
        .sphere(ball(0.0, 0.6))
        .periodic_cell([2.0, 1.0, 2.0]);
    assert!(matches!(
        own.clone().build(),
        Err(Error::Overlap {
            first: 0,
            second: 0,
            pairs: 1,
            ..
        })
    ));
    for (builder, radius) in [(&mut across, 0.3 / 2.5), (&mut own, 0.4)] {
        builder.shrink_to_gap(0.5).unwrap();
        assert_relative_eq!(
            builder.clone().build().unwrap().spheres()[0].radius(),
            radius,
            max_relative = 1e-12
        );
    }
    let hidden = own
        .point_charges([PointCharge::new([2.1, 0.5, -1.5], 0.0)])
        .build();
    assert!(matches!(
        hidden,
        Err(Error::MisplacedCharge {
            other: Item::Sphere(0),
            ..
        })
    ));
}

#[test]
fn what_has_no_meaning_in_a_cell_is_an_error() {
    let with = |sphere| {
        DielectricProblem::new()
            .sphere(sphere)
            .periodic_cell([3.0; 3])
    };
    let ball = || Sphere::dielectric([0.0; 3], 1.0, 3.0);
    assert!(
        matches!(with(ball().with_charge(2.0).with_patch([1.0; 3], 1.0, 0.5)).build(), Err(Error::NetCharge { charge, .. }) if (charge - 2.5).abs() < 1e-12)
    );
    assert!(
        with(ball().with_free_charge_fn(|[x, ..]| x))
            .build()
            .is_ok()
    );
    assert!(matches!(
        with(Sphere::conductor([0.0; 3], 1.0).with_potential(0.0)).build(),
        Err(Error::Conflict {
            item: Item::Sphere(0),
            ..
        })
    ));
    assert!(
        [
            [3.0, 0.0, 3.0],
            [f64::NAN; 3],
            [3.0, 3.0, -3.0],
            [1e-9; 3],
            [1e200; 3]
        ]
        .iter()
        .all(|&cell| with(ball()).periodic_cell(cell).build().is_err())
    );
    assert!(
        with(ball())
            .degree(2)
            .evaluator(UniformFmm::new(4))
            .build()
            .is_err()
    );
    assert!(
        DielectricProblem::new()
            .neutralising_background(true)
            .build()
            .is_err()
    );
    assert!(
        DielectricProblem::new()
            .build()
            .unwrap()
            .effective_permittivity()
            .is_err()
    );
    assert_eq!(
        DielectricProblem::new()
            .medium(2.0)
            .periodic_cell([1.0; 3])
            .build()
            .unwrap()
            .effective_permittivity()
            .unwrap(),
        Array2::<f64>::eye(3) * 2.0
    );
}
