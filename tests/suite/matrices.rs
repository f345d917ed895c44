//! The polarizability, the effective permittivity and the capacitances, against closed forms and against plain solves.

use crate::clusters::cluster;
use crate::geometries::{Random, heap};
use crate::support::{on_fast_evaluators, relative_error, solved, worst};
use dielectric_spheres::{
    DielectricProblem, Error, Item, Limit, SolveOptions, Sphere, Units, Wall,
};
use ndarray::{Array2, Axis, aview1};
use std::f64::consts::PI;
use std::ops::ControlFlow;

/// The error that is promised: of the worst entry, over the geometric mean of its two diagonal entries.
fn entry_error(found: &Array2<f64>, exact: &Array2<f64>) -> f64 {
    assert_eq!(found.dim(), exact.dim());
    worst(exact.indexed_iter().map(|((i, j), entry)| {
        (found[[i, j]] - entry).abs() / (exact[[i, i]] * exact[[j, j]]).abs().sqrt()
    }))
}

/// The total dipoles of three solves, as columns.
fn dipoles_by_solves(neutral: &DielectricProblem) -> Array2<f64> {
    let mut tensor = Array2::zeros((3, 3));
    for (axis, mut column) in tensor.columns_mut().into_iter().enumerate() {
        let field = [0, 1, 2].map(|k| f64::from(k == axis));
        column.assign(
            &solved(neutral.clone().uniform_field(field))
                .dipoles()
                .sum_axis(Axis(0)),
        );
    }
    tensor
}

#[test]
fn a_round_beyond_the_memory_limit_is_refused_with_its_estimate() {
    // Two triangles of touching spheres take several rounds.
    let height = 3.0_f64.sqrt();
    let corners = [[0.0, 0.0], [2.0, 0.0], [1.0, height], [3.0, height]];
    let rhombus = DielectricProblem::new()
        .spheres(corners.map(|[x, y]| Sphere::dielectric([x, y, 0.0], 1.0, 1e4)));
    let outcomes = (0..200).map(|step| {
        let bytes = (1e4 * 1.05_f64.powi(step)) as u64;
        rhombus
            .clone()
            .memory_limit(bytes)
            .build()
            .and_then(|own| own.polarizability())
    });
    let first = outcomes
        .into_iter()
        .find(|outcome| !matches!(outcome, Err(Error::TooLarge { .. })));
    let Some(Err(Error::AccuracyNotReached {
        limit, estimate, ..
    })) = first
    else {
        panic!("{first:?}");
    };
    assert!(
        limit == Limit::Memory && estimate > 1e-4 && estimate < 1e-1,
        "{limit:?}, {estimate}"
    );
}

/// A jittered grid of `side³` unequal spheres with the edge 2.4, which `make` is given the index, the centre and the radius of.
fn grid(
    side: usize,
    jitter: f64,
    make: impl Fn(usize, [f64; 3], f64) -> Sphere,
) -> DielectricProblem {
    let random = &mut Random(7);
    let sphere = |index: usize| {
        let place = [index % side, index / side % side, index / side / side];
        make(
            index,
            place.map(|k| 1.2 + 2.4 * k as f64 + jitter * random.uniform(-1.0, 1.0)),
            1.0 - jitter * random.uniform(0.0, 2.0),
        )
    };
    DielectricProblem::new().spheres((0..side.pow(3)).map(sphere))
}

#[test]
fn a_lone_sphere_has_its_closed_forms_in_any_units() {
    for (units, radius) in [(Units::Gaussian, 1.7), (Units::Si, 3e-6)] {
        let (medium, k) = (2.5, units.coulomb_constant());
        let alone = |sphere: Sphere| {
            DielectricProblem::new()
                .units(units)
                .medium(medium)
                .sphere(sphere)
                .build()
                .unwrap()
        };
        for permittivity in [0.0, 1.0, 2.5, 40.0] {
            let sphere = Sphere::dielectric([radius; 3], radius, permittivity).with_patch(
                [1.0, 0.0, 0.0],
                0.4,
                1.0,
            );
            let exact = Array2::<f64>::eye(3) * radius.powi(3) * (permittivity - medium)
                / (permittivity + 2.0 * medium)
                / k;
            assert!(relative_error(&alone(sphere).polarizability().unwrap(), &exact) < 1e-12);
        }
        let matrix = alone(Sphere::conductor([0.0; 3], radius).with_charge(1.0))
            .capacitance_matrix()
            .unwrap();
        assert!(relative_error(&matrix, &[medium * radius / k]) < 1e-12);
    }
    let empty = DielectricProblem::new().build().unwrap();
    assert_eq!(
        empty.polarizability().unwrap(),
        Array2::<f64>::zeros((3, 3))
    );
    assert_eq!(empty.capacitance_matrix().unwrap().dim(), (0, 0));
}

#[test]
fn touching_conductors_that_are_joined_have_the_known_responses() {
    let pair = DielectricProblem::new()
        .spheres([0.0, 2.0].map(|z| Sphere::conductor([0.0, 0.0, z + 50.0], 1.0)))
        .accuracy(1e-6);
    let joined = pair.clone().join_touching_conductors(true).build().unwrap();
    // Apéry's constant ζ(3) gives the polarizabilities, and 2 ln 2 is the capacitance.
    let exact = Array2::from_diag(&aview1(&[1.5, 1.5, 4.0])) * 1.202_056_903_159_594;
    assert!(entry_error(&joined.polarizability().unwrap(), &exact) < 1e-6);
    assert!(relative_error(&joined.capacitance_matrix().unwrap(), &[2.0 * 2.0_f64.ln()]) < 1e-6);

    let apart = pair.build().unwrap();
    for outcome in [apart.polarizability(), apart.capacitance_matrix()] {
        assert!(matches!(
            outcome,
            Err(Error::AccuracyNotReached {
                limit: Limit::TouchingConductors,
                ..
            })
        ));
    }
}

#[test]
fn two_conductors_have_the_capacitances_of_their_series() {
    for (gap, accuracy) in [(1.0, 1e-8), (1e-2, 1e-6), (1e-5, 1e-4)] {
        let u = (1.0_f64 + 0.5 * gap).acosh();
        let series = |first: i32| {
            u.sinh()
                * (0..100_000)
                    .map(|n| 1.0 / (f64::from(2 * n + first) * u).sinh())
                    .sum::<f64>()
        };
        let exact = ndarray::arr2(&[[series(1), -series(2)], [-series(2), series(1)]]);
        let pair = [0.0, 2.0 + gap].map(|z| Sphere::conductor([0.0, 0.0, z], 1.0));
        let found = DielectricProblem::new()
            .spheres(pair)
            .accuracy(accuracy)
            .build()
            .unwrap()
            .capacitance_matrix()
            .unwrap();
        assert!(entry_error(&found, &exact) < accuracy, "{gap}: {found}");
    }
}

#[test]
fn a_cubic_array_has_the_limits_of_maxwell_and_rayleigh() {
    for ratio in [0.0, 0.2, 6.0, f64::INFINITY] {
        let of_array = |share: f64| {
            let radius = (0.75 * share / PI).cbrt();
            let sphere = if ratio.is_finite() {
                Sphere::dielectric([0.0; 3], radius, 2.0 * ratio)
            } else {
                Sphere::conductor([0.0; 3], radius)
            };
            let array = DielectricProblem::new()
                .medium(2.0)
                .sphere(sphere)
                .periodic_cell([1.0; 3])
                .accuracy(1e-8);
            let tensor = array.build().unwrap().effective_permittivity().unwrap() / 2.0;
            assert!(relative_error(&tensor, &(Array2::<f64>::eye(3) * tensor[[0, 0]])) < 1e-8);
            tensor[[0, 0]] - 1.0
        };
        // (κ − κ₀) / (κ + κ₀ (ℓ + 1) / ℓ) of the dipoles and of the octupoles.
        let [dipole, octupole] = [2.0, 4.0 / 3.0].map(|n| 1.0 - (1.0 + n) / (ratio + n));
        let maxwell = |share: f64| 3.0 * share / (1.0 / dipole - share);
        // Rayleigh's next term, with the lattice sum of McPhedran and McKenzie (1978).
        let rayleigh = |share: f64| {
            3.0 * share / (1.0 / dipole - share - 1.3045 * octupole * share.powf(10.0 / 3.0))
        };
        assert!((of_array(0.002) / maxwell(0.002) - 1.0).abs() < 1e-8);
        let found = of_array(0.1);
        assert!(
            (found - rayleigh(0.1)).abs() < 0.01 * (found - maxwell(0.1)).abs(),
            "{ratio}"
        );
    }
}

#[test]
fn the_tensors_are_those_of_three_solves_on_the_fast_evaluators() {
    let mixed = |index: usize, center, radius| {
        Sphere::dielectric(center, radius, [0.0, 9.0, 30.0][index % 3])
    };
    let alike = |_, center, radius| Sphere::conductor(center, radius);
    for (spheres, cell) in [
        (grid(7, 0.1, mixed), None),
        (grid(7, 0.0, alike), None),
        (grid(6, 0.1, mixed), Some(14.4)),
        (grid(6, 0.0, alike), Some(14.4)),
    ] {
        let builder = cell
            .into_iter()
            .fold(spheres.degree(4), |own, edge| own.periodic_cell([edge; 3]));
        // Nothing makes these symmetric but the physics.
        let exact = dipoles_by_solves(&builder.clone().tolerance(1e-9));
        assert!(entry_error(&exact.t().to_owned(), &exact) < 1e-8);
        for tolerance in [1e-3, 1e-7] {
            for (name, builder) in on_fast_evaluators(&builder.clone().tolerance(tolerance)) {
                let problem = builder.build().unwrap();
                let found = match cell {
                    Some(edge) => {
                        (problem.effective_permittivity().unwrap() - Array2::<f64>::eye(3))
                            * edge.powi(3)
                            / (4.0 * PI)
                    }
                    None => problem.polarizability().unwrap(),
                };
                assert_eq!(found, found.t());
                let error = entry_error(&found, &exact);
                assert!(
                    error < tolerance,
                    "{name}, {cell:?}: {error:e} at {tolerance:e}"
                );
            }
        }
    }
}

#[test]
fn the_capacitances_are_those_of_single_solves_on_the_fast_evaluators() {
    // Two lone conductors, and a group of twenty that is preconditioned.
    let terminal = |index: usize| match index {
        5 => Some(1),
        6 => Some(2),
        _ => index.is_multiple_of(11).then_some(0),
    };
    let at = |potentials: Option<[f64; 3]>| {
        let sphere = |index, center, radius| match (terminal(index), potentials) {
            (None, _) => Sphere::dielectric(center, radius, 5.0),
            (Some(own), None) => Sphere::conductor(center, radius)
                .in_group(9 - own)
                .with_charge(1.0),
            (Some(own), Some(potentials)) => {
                Sphere::conductor(center, radius).with_potential(potentials[own])
            }
        };
        grid(6, 0.1, sphere)
            .floor(Wall::electrode(0.0, f64::from(potentials.is_none())))
            .degree(4)
    };
    let mut exact = Array2::zeros((3, 3));
    for column in 0..3 {
        let solution = solved(at(Some([0, 1, 2].map(|k| f64::from(k == column)))).tolerance(1e-10));
        for (index, charge) in solution.net_charges().iter().enumerate() {
            terminal(index)
                .into_iter()
                .for_each(|row| exact[[row, column]] += charge);
        }
    }
    assert!(entry_error(&exact.t().to_owned(), &exact) < 1e-8);
    for tolerance in [1e-3, 1e-7] {
        for (name, builder) in on_fast_evaluators(&at(None).tolerance(tolerance)) {
            let error = entry_error(
                &builder.build().unwrap().capacitance_matrix().unwrap(),
                &exact,
            );
            assert!(error < tolerance, "{name}: {error:e} at {tolerance:e}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn an_accuracy_covers_the_matrices() {
    let floating = |_, sphere: Sphere| match sphere.is_conductor() {
        true => Sphere::conductor(sphere.center(), sphere.radius()),
        false => sphere,
    };
    let clusters = (0..36).map(|seed| cluster(seed, 1e-3).map_spheres(floating));
    for (seed, builder) in clusters
        .chain([DielectricProblem::new().spheres(heap(60))])
        .enumerate()
    {
        let matrices = |accuracy: f64| {
            let problem = builder.clone().accuracy(accuracy).build().unwrap();
            [
                problem.polarizability().unwrap(),
                problem.capacitance_matrix().unwrap(),
            ]
        };
        let exact = matrices(1e-6);
        for accuracy in [1e-2, 1e-4] {
            let error = worst(
                matrices(accuracy)
                    .iter()
                    .zip(&exact)
                    .map(|(found, exact)| entry_error(found, exact)),
            );
            assert!(
                error < accuracy,
                "cluster {seed}: {error:e} at {accuracy:e}"
            );
        }
    }
}

#[test]
fn a_matrix_can_be_cancelled_and_each_column_has_the_limit_of_iterations() {
    let builder = grid(2, 0.1, |_, center, radius| {
        Sphere::conductor(center, radius)
    })
    .degree(6);
    let (problem, mut total) = (builder.clone().build().unwrap(), 0);
    let counting = SolveOptions::new().progress(|progress| {
        total = progress.iterations();
        ControlFlow::Continue(())
    });
    let matrix = problem.capacitance_matrix_with(counting).unwrap();
    let limited = |limit: usize| {
        builder
            .clone()
            .max_iterations(limit)
            .build()
            .unwrap()
            .capacitance_matrix()
    };
    assert_eq!(limited(total / 4).unwrap(), matrix);
    assert!(matches!(
        limited(2),
        Err(Error::NotConverged { iterations: 2, .. })
    ));

    let stop = || {
        SolveOptions::new().progress(|progress| {
            if progress.iterations() < 2 {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })
    };
    let cell = builder.periodic_cell([4.8; 3]).build().unwrap();
    for outcome in [
        problem.polarizability_with(stop()),
        problem.capacitance_matrix_with(stop()),
        cell.effective_permittivity_with(stop()),
    ] {
        assert!(matches!(
            outcome,
            Err(Error::Cancelled { iterations: 2, .. })
        ));
    }
}

#[test]
fn a_conductor_that_is_joined_to_an_electrode_has_no_capacitance() {
    let spheres = [3.0, 1.0].map(|z| Sphere::conductor([5.0 * z, 0.0, z], 1.0));
    let problem = DielectricProblem::new()
        .spheres(spheres)
        .floor(Wall::electrode(0.0, 1.0))
        .join_touching_conductors(true);
    assert!(matches!(
        problem.build().unwrap().capacitance_matrix(),
        Err(Error::Conflict {
            item: Item::Sphere(1),
            ..
        })
    ));
}
