//! Close contact, and the accuracy setting.

use crate::cases::{builder, list, load, numbers};
use crate::forces::along;
use crate::geometries::binary_lattice;
use crate::shapes::distance;
use crate::support::{Random, relative_error, solved, worst};
use approx::assert_relative_eq;
use dielectric_spheres::{DielectricProblem, Error, Item, PointCharge, Solution, Sphere};
use ndarray::arr2;

fn all_forces(solution: &Solution) -> Vec<f64> {
    solution
        .forces()
        .iter()
        .chain(solution.point_charge_forces())
        .copied()
        .collect()
}

/// Checks the accuracy and the honesty of the estimate, for true values known to `uncertainty`.
fn check(
    name: &str,
    solution: &Solution,
    (energy, forces): (f64, &[f64]),
    accuracy: f64,
    uncertainty: f64,
) {
    let error = worst([
        relative_error(&all_forces(solution), forces),
        (solution.energy() / energy - 1.0).abs(),
    ]);
    let estimate = solution.error_estimate().unwrap();
    assert!(
        estimate <= accuracy && error <= accuracy.min(2.0 * estimate) + uncertainty,
        "{name}: error {error:e}, estimate {estimate:e}, at {accuracy:e}"
    );
}

#[test]
fn the_reference_contacts() {
    for case in list(&load("contact")) {
        let expected = (
            case["expected"]["energy"].as_f64().unwrap(),
            numbers(&case["expected"]["forces"]),
        );
        for accuracy in [1e-3, 1e-6, 1e-8] {
            check(
                case["name"].as_str().unwrap(),
                &solved(builder(case).accuracy(accuracy)),
                (expected.0, &expected.1),
                accuracy,
                1e-9,
            );
        }
        let fixed = solved(builder(case).degree(5));
        let misled = case["expected"]["force_error_at_degree_5"]
            .as_f64()
            .unwrap()
            > 0.02;
        assert!(
            fixed.error_estimate().is_none() && (!misled || fixed.report().is_underresolved()),
            "{}",
            case["name"]
        );
    }
}

/// A few bodies, each placed close to an earlier one, but resolved by a degree of 90.
fn cluster(seed: u64) -> DielectricProblem {
    let random = &mut Random(seed);
    let mut spheres = Vec::<Sphere>::new();
    let mut points = Vec::new();
    let count = 2 + seed as usize % 3;
    while spheres.len() + points.len() < count + usize::from(seed.is_multiple_of(2)) {
        let radius = if spheres.len() == count {
            0.0
        } else {
            10.0_f64.powf(random.uniform(-1.0, 0.0))
        };
        // The least gap at which the limit points leave the coefficients a decay of 0.87 a degree.
        let least = |other: &Sphere| {
            let large = radius.max(other.radius());
            let small = radius.min(other.radius());
            (0.01 * large * (large + small) / small).min(0.15 * large)
        };
        let center = spheres
            .get(random.uniform(0.0, spheres.len() as f64) as usize)
            .map_or([0.0; 3], |host| {
                let direction = random.vector(1.0);
                let gap = least(host) * 10.0_f64.powf(random.uniform(0.0, 0.7));
                along(
                    host.center(),
                    direction,
                    (host.radius() + radius + gap) / distance(direction, [0.0; 3]),
                )
            });
        if spheres.iter().any(|other| {
            distance(other.center(), center) < other.radius() + radius + 0.999 * least(other)
        }) {
            continue;
        }
        let charge = random.uniform(-1.0, 1.0);
        match random.uniform(0.0, 6.0) as u32 {
            _ if radius == 0.0 => points.push(PointCharge::new(center, 0.3 * charge)),
            0 => spheres.push(Sphere::conductor(center, radius).with_potential(charge)),
            1 => spheres.push(Sphere::conductor(center, radius).with_charge(charge)),
            2 => spheres
                .push(Sphere::dielectric(center, radius, 15.0).with_free_charge(random.values(9))),
            _ => spheres.push(
                Sphere::dielectric(center, radius, 10.0_f64.powf(random.uniform(-1.5, 2.0)))
                    .with_charge(charge),
            ),
        }
    }
    DielectricProblem::new()
        .spheres(spheres)
        .point_charges(points)
        .uniform_field(random.vector(f64::from(seed % 5 < 2)))
}

#[test]
fn random_clusters_against_a_high_fixed_degree() {
    for seed in 0..std::env::var("SEEDS").map_or(18, |seeds| seeds.parse().unwrap()) {
        let exact = solved(cluster(seed).degree(90).tolerance(1e-10));
        for accuracy in [1e-3, 1e-6] {
            check(
                &format!("seed {seed}"),
                &solved(cluster(seed).accuracy(accuracy)),
                (exact.energy(), &all_forces(&exact)),
                accuracy,
                2e-8,
            );
        }
    }
}

fn pair(first: Sphere, second: Sphere, gap: f64) -> DielectricProblem {
    let center = along(
        [0.0; 3],
        [2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0],
        first.radius() + second.radius() + gap,
    );
    DielectricProblem::new().spheres([first, second.moved_to(center)])
}

#[test]
fn two_conductors_follow_the_capacitance_series_at_a_steady_number_of_iterations() {
    let (a, held) = (1.0, |radius, potential| {
        Sphere::conductor([0.0; 3], radius).with_potential(potential)
    });
    for b in [1.0, 0.2] {
        let mut iterations = Vec::new();
        for gap in [1e-2, 1e-4, 1e-6] {
            // Sphere a at potential 1 and sphere b earthed, in bispherical coordinates.
            let capacitances = |gap: f64| {
                let d = a + b + gap;
                let excess = gap * (2.0 * (a + b) + gap) / (2.0 * a * b);
                let u = (excess + (excess * (excess + 2.0)).sqrt()).ln_1p();
                let sum = |term: &dyn Fn(f64) -> f64| {
                    a * b
                        * u.sinh()
                        * (1..(40.0 / u) as u32)
                            .rev()
                            .map(|n| term(f64::from(n) * u))
                            .sum::<f64>()
                };
                [
                    sum(&|nu| 1.0 / (b * nu.sinh() + a * (nu - u).sinh())),
                    -sum(&|nu| 1.0 / (d * nu.sinh())),
                ]
            };
            let solution = solved(pair(held(a, 1.0), held(b, 0.0), gap).accuracy(1e-6));
            assert!(
                relative_error(solution.net_charges(), &capacitances(gap)) < 1e-6,
                "radius {b}, gap {gap:e}"
            );
            let pull =
                (capacitances(gap * 0.9999)[0] - capacitances(gap * 1.0001)[0]) / (4e-4 * gap);
            let force = [2.0, -3.0, 6.0, -2.0, 3.0, -6.0].map(|component| pull * component / 7.0);
            check(
                "series",
                &solution,
                (-0.5 * capacitances(gap)[0], &force),
                1e-6,
                2e-8,
            );
            iterations.push(solution.report().iterations());
        }
        assert!(iterations[2] <= iterations[0] + 6, "{iterations:?}");
    }
}

#[test]
fn touching_spheres_solve_where_the_answer_is_finite() {
    let conductor = || Sphere::conductor([0.0; 3], 1.0);
    let ln2 = std::f64::consts::LN_2;
    let equal = solved(
        pair(
            conductor().with_charge(1.0),
            conductor().with_charge(1.0),
            0.0,
        )
        .accuracy(1e-7),
    );
    assert_relative_eq!(
        equal.forces()[[1, 2]] * 7.0 / 6.0,
        0.25 * (4.0 * ln2 - 1.0) / (6.0 * ln2 * ln2),
        max_relative = 1e-7
    );
    for (kappa, radius) in [
        (2.0, 1.0),
        (10.0, 1.0),
        (10.0, 0.1),
        (0.1, 0.5),
        (1000.0, 1.0),
    ] {
        let spheres = pair(
            Sphere::dielectric([0.0; 3], 1.0, kappa).with_charge(1.0),
            Sphere::dielectric([0.0; 3], radius, kappa).with_charge(-1.0),
            0.0,
        );
        let exact = solved(if kappa == 2.0 {
            spheres.clone().degree(100).tolerance(1e-11)
        } else {
            spheres.clone().accuracy(1e-8)
        });
        check(
            "touching",
            &solved(spheres),
            (exact.energy(), &all_forces(&exact)),
            1e-4,
            1e-8,
        );
    }
}

#[test]
fn conductors_that_touch_at_different_potentials_are_an_error_with_the_best_solution() {
    let conductor = || Sphere::conductor([0.0; 3], 1.0);
    for [first, second] in [
        [1.0, 0.0].map(|v| conductor().with_potential(v)),
        [1.0, -1.0].map(|q| conductor().with_charge(q)),
    ] {
        match pair(first, second, 0.0)
            .sphere(Sphere::dielectric([9.0; 3], 1.0, 3.0))
            .build()
            .unwrap()
            .solve()
        {
            Err(Error::AccuracyNotReached {
                first: Item::Sphere(0),
                second: Item::Sphere(1),
                estimate,
                best,
                ..
            }) => {
                assert!(
                    estimate > 1.0
                        && best.error_estimate() == Some(estimate)
                        && best.energy().is_finite()
                );
            }
            outcome => panic!("{outcome:?}"),
        }
    }
}

#[test]
fn a_point_charge_at_a_conductor_follows_its_image() {
    for gap in [0.3, 1e-2, 1e-6] {
        let d = 1.0 + gap;
        let sphere = Sphere::conductor([0.0; 3], 1.0).with_potential(0.0);
        let solution = solved(
            DielectricProblem::new()
                .sphere(sphere)
                .point_charges([PointCharge::new([0.0, d, 0.0], 1.0)])
                .accuracy(1e-6),
        );
        let clearance = (d - 1.0) * (d + 1.0);
        let pull = d / ((d - 1.0) * (d + 1.0)).powi(2);
        check(
            "image",
            &solution,
            (-0.5 / clearance, &[0.0, pull, 0.0, 0.0, -pull, 0.0]),
            1e-6,
            1e-9,
        );
    }
}

#[test]
fn fields_and_surface_charge_include_the_correction() {
    let spheres = [
        Sphere::conductor([0.0; 3], 1.0).with_charge(1.0),
        Sphere::dielectric([0.0; 3], 0.7, 30.0).with_charge(-1.0),
    ];
    let base = pair(spheres[0].clone(), spheres[1].clone(), 0.02).uniform_field([0.5, 0.0, 0.0]);
    let found = solved(base.clone().accuracy(1e-6));
    let exact = solved(base.degree(170).tolerance(1e-10));
    let axis = [2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0];
    let mut points = [0.0, 0.5, 0.99, 1.0, 1.01, 1.02, 1.05, 5.0]
        .map(|at| along([0.0; 3], axis, at))
        .to_vec();
    points.extend([1.01, 0.95].map(|at| along(along([0.0; 3], axis, at), [3.0, 2.0, 0.0], 0.02)));
    let points = arr2(&points);
    assert!(
        relative_error(
            &found.potential_at(points.view()).unwrap(),
            &exact.potential_at(points.view()).unwrap()
        ) < 1e-6
    );
    assert!(
        relative_error(
            &found.field_at(points.view()).unwrap(),
            &exact.field_at(points.view()).unwrap()
        ) < 1e-6
    );
    for (i, direction) in [(0, axis), (1, [-0.3, 0.4, -0.8]), (1, [1.0, 0.0, 0.0])] {
        let [ours, theirs] =
            [&found, &exact].map(|solution| solution.charge_density(i, direction).unwrap().total());
        assert_relative_eq!(ours, theirs, max_relative = 1e-5);
        let known = found.induced_charge(i).len();
        assert!(
            relative_error(
                found.induced_charge(i),
                exact.induced_charge(i).iter().take(known)
            ) < 1e-6
        );
        assert!(
            relative_error(
                found.surface_potential(i),
                exact.surface_potential(i).iter().take(known)
            ) < 1e-6
        );
    }
}

#[test]
fn sharp_patches_and_shallow_interior_charges_have_their_whole_self_energy() {
    let ball = || Sphere::dielectric([0.0; 3], 2.0, 1.0);
    let halves = solved(
        DielectricProblem::new().sphere(
            ball()
                .with_patch([1.0; 3], 1.2, 1.0 - 1.2_f64.cos())
                .with_patch([-1.0; 3], std::f64::consts::PI - 1.2, 1.0 + 1.2_f64.cos()),
        ),
    );
    assert_relative_eq!(halves.energy(), 1.0, max_relative = 1e-9);
    // A small cap is a disc, whose energy is 8 q² / 3π a.
    assert_relative_eq!(
        solved(DielectricProblem::new().sphere(ball().with_patch([1.0; 3], 0.01, 1.0))).energy(),
        8.0 / (0.06 * std::f64::consts::PI),
        max_relative = 1e-4
    );
    let shallow = DielectricProblem::new()
        .medium(5.0)
        .sphere(ball().with_interior_charge([0.0, 1.9, 0.0], 1.0));
    assert_relative_eq!(
        solved(shallow.clone()).energy(),
        solved(shallow.degree(250)).energy(),
        max_relative = 1e-9
    );

    let janus = |direction| Sphere::dielectric([0.0; 3], 1.0, 8.0).with_patch(direction, 1.0, 1.0);
    let close = pair(
        janus([0.0, 0.0, 1.0]),
        janus([1.0, 0.0, 0.0]).with_interior_charge([0.0, 0.5, 0.0], -1.0),
        0.1,
    );
    let exact = solved(close.clone().degree(120).tolerance(1e-9));
    assert!(relative_error(solved(close).forces(), exact.forces()) < 1e-4);
}

#[test]
fn a_close_pair_among_distant_spheres_raises_only_its_own_degree() {
    let mut spheres: Vec<Sphere> = binary_lattice(7)
        .into_iter()
        .map(|s| s.clone().moved_to(s.center().map(|x| 4.0 * x)))
        .collect();
    spheres[1] = spheres[1].clone().moved_to([0.0, 0.0, 5.3]);
    let base = DielectricProblem::new().spheres(spheres);
    let found = solved(base.clone());
    let exact = solved(base.degree(40).tolerance(1e-8));
    check(
        "sparse",
        &found,
        (exact.energy(), &all_forces(&exact)),
        1e-4,
        1e-7,
    );
    let size = |sphere: usize| found.induced_charge(sphere).len();
    assert!((2..343).all(|i| size(i) < size(0) && size(i) <= 49));
    assert!(!exact.report().is_underresolved());
}

#[test]
fn forces_that_vanish_and_settings_that_conflict() {
    let alone = DielectricProblem::new()
        .sphere(Sphere::dielectric([0.0; 3], 1.0, 4.0))
        .uniform_field([0.0, 0.0, 1.0]);
    assert_relative_eq!(solved(alone.clone()).energy(), -0.25, max_relative = 1e-12);
    assert!(
        solved(DielectricProblem::new())
            .error_estimate()
            .is_some_and(|estimate| estimate <= 1e-4)
    );
    assert!(matches!(
        alone.clone().degree(3).accuracy(1e-3).build(),
        Err(Error::Conflict { .. })
    ));
    assert!(
        [0.0, 1e-12, 1.0, f64::NAN].iter().all(|&accuracy| alone
            .clone()
            .accuracy(accuracy)
            .build()
            .is_err())
    );
}

#[test]
fn tight_clusters_agree_with_a_finer_accuracy() {
    for seed in 0..std::env::var("TIGHT").map_or(4, |seeds| seeds.parse().unwrap()) {
        // Three spheres, each nearly touching both others.
        let random = &mut Random(100 + seed);
        let radii = [
            1.0,
            10.0_f64.powf(random.uniform(-0.7, 0.0)),
            10.0_f64.powf(random.uniform(-0.7, 0.0)),
        ];
        let [ab, ac, bc] = [(0, 1), (0, 2), (1, 2)]
            .map(|(i, j)| radii[i] + radii[j] + 10.0_f64.powf(random.uniform(-5.0, -1.5)));
        let x = (ab * ab + ac * ac - bc * bc) / (2.0 * ab);
        let centers = [[0.0; 3], [ab, 0.0, 0.0], [x, (ac * ac - x * x).sqrt(), 0.0]];
        let spheres = [0, 1, 2].map(|i| {
            match random.uniform(0.0, 3.0) as u32 {
                0 => Sphere::conductor(centers[i], radii[i]),
                _ => Sphere::dielectric(
                    centers[i],
                    radii[i],
                    10.0_f64.powf(random.uniform(-1.0, 2.0)),
                ),
            }
            .with_charge(random.uniform(-1.0, 1.0))
        });
        let base = DielectricProblem::new()
            .spheres(spheres)
            .uniform_field(random.vector(0.5));
        let exact = solved(base.clone().accuracy(1e-6));
        for accuracy in [1e-2, 1e-4] {
            check(
                &format!("tight {seed}"),
                &solved(base.clone().accuracy(accuracy)),
                (exact.energy(), &all_forces(&exact)),
                accuracy,
                1e-6,
            );
        }
    }
}

const AXIS: [f64; 3] = [2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0];

/// A field at right angles to [`AXIS`].
const ACROSS: [f64; 3] = [1.5, 1.0, 0.0];

/// Two charged spheres along [`AXIS`], the first at the origin, in the field [`ACROSS`].
fn pair_across_a_field(permittivity: f64, gap: f64) -> DielectricProblem {
    let center = along([0.0; 3], AXIS, 1.7 + gap);
    DielectricProblem::new()
        .sphere(Sphere::dielectric([0.0; 3], 1.0, permittivity).with_charge(1.0))
        .sphere(Sphere::dielectric(center, 0.7, permittivity).with_charge(-0.5))
        .uniform_field(ACROSS)
}

#[test]
fn a_lone_pair_across_a_field_is_exact_at_a_low_degree() {
    // Refinement makes up for a faulty contact by raising the degree, so the error alone hides it.
    for permittivity in [0.05, 30.0] {
        let pair = pair_across_a_field(permittivity, 0.02);
        let exact = solved(pair.clone().degree(90).tolerance(1e-12));
        let found = solved(pair.accuracy(1e-8));
        let name = format!("permittivity {permittivity}");
        check(
            &name,
            &found,
            (exact.energy(), &all_forces(&exact)),
            1e-8,
            1e-10,
        );
        for sphere in 0..2 {
            let degree = found.induced_charge(sphere).len().isqrt() - 1;
            assert!(degree <= 12, "{name}: degree {degree}");
        }
    }
}

#[test]
fn the_forces_across_a_contact_balance_the_torque_of_the_field() {
    let cross =
        |a: [f64; 3], b: [f64; 3]| [(1, 2), (2, 0), (0, 1)].map(|(j, k)| a[j] * b[k] - a[k] * b[j]);
    let solution = solved(pair_across_a_field(1e3, 1e-4).accuracy(1e-6));
    let second = &solution.problem().spheres()[1];
    let force = [0, 1, 2].map(|k| solution.forces()[[1, k]]);
    let dipole = [0, 1, 2].map(|k| solution.dipoles().column(k).sum());
    // Evenly charged spheres feel no torque about their centres.
    let expected = cross(along(dipole, second.center(), second.charge()), ACROSS);
    let error = relative_error(&cross(second.center(), force), &expected);
    assert!(error < 1e-6, "{error:e}");
}
