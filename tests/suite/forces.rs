use crate::shapes::{self, everything, menagerie};
use crate::support::{on_fast_evaluators, relative_error, solved};
use approx::assert_relative_eq;
use dielectric_spheres::fmm::DirectSum;
use dielectric_spheres::harmonics::Rotation;
use dielectric_spheres::{DielectricProblem, PointCharge, Sphere, Units};

/// The derivative at zero of the energy of `change(step)`, to fourth order.
pub fn slope(change: impl Fn(f64) -> DielectricProblem) -> f64 {
    let difference =
        |h: f64| (solved(change(h)).energy() - solved(change(-h)).energy()) / (2.0 * h);
    (4.0 * difference(1e-3) - difference(2e-3)) / 3.0
}

pub fn along(point: [f64; 3], direction: [f64; 3], step: f64) -> [f64; 3] {
    [0, 1, 2].map(|k| point[k] + step * direction[k])
}

#[test]
fn force_and_torque_are_derivatives_of_the_energy_for_every_kind_of_source() {
    let direction = [2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0];
    let component =
        |rows: ndarray::ArrayView2<'_, f64>, i: usize| rows.row(i).dot(&ndarray::arr1(&direction));
    for degree in [0, 1, 4] {
        let base = everything(7, 3).degree(degree).tolerance(1e-12);
        let solution = solved(base.clone());
        for i in 0..7 {
            let change = |how: &dyn Fn(Sphere) -> Sphere| {
                base.clone()
                    .map_spheres(|j, sphere| if i == j { how(sphere) } else { sphere })
            };
            let moved = slope(|h| {
                change(&|sphere| {
                    sphere
                        .clone()
                        .moved_to(along(sphere.center(), direction, h))
                })
            });
            assert_relative_eq!(component(solution.forces(), i), -moved, epsilon = 1e-9);
            let turned = slope(|h| {
                change(&|sphere| sphere.rotated(&Rotation::about_axis(direction, h).unwrap()))
            });
            assert_relative_eq!(component(solution.torques(), i), -turned, epsilon = 1e-9);
        }
        let step = |h, j, point: PointCharge| {
            PointCharge::new(
                along(point.position(), direction, h * f64::from(j == 1)),
                point.charge(),
            )
        };
        let moved = slope(|h| base.clone().map_point_charges(|j, point| step(h, j, point)));
        assert_relative_eq!(
            component(solution.point_charge_forces(), 1),
            -moved,
            epsilon = 1e-9
        );
    }
}

#[test]
fn momentum_and_angular_momentum_balance() {
    let (spheres, points) = menagerie(200, 4);
    let places: Vec<[f64; 3]> = spheres
        .iter()
        .map(Sphere::center)
        .chain(points.iter().map(PointCharge::position))
        .collect();
    let solution = solved(
        DielectricProblem::new()
            .spheres(spheres)
            .point_charges(points)
            .degree(4)
            .tolerance(1e-9),
    );
    let mut total = [0.0; 3];
    let mut moment = solution.torques().sum_axis(ndarray::Axis(0));
    let mut size = 0.0;
    for (force, x) in solution
        .forces()
        .rows()
        .into_iter()
        .chain(solution.point_charge_forces().rows())
        .zip(places)
    {
        for k in 0..3 {
            total[k] += force[k];
            moment[k] += x[(k + 1) % 3] * force[(k + 2) % 3] - x[(k + 2) % 3] * force[(k + 1) % 3];
            size += force[k].abs();
        }
    }
    assert!(
        total
            .iter()
            .chain(&moment)
            .all(|sum| sum.abs() < 1e-9 * size),
        "{total:?}, {moment}"
    );
}

#[test]
#[ignore = "slow"]
fn forces_through_the_fmm_and_the_mesh_meet_the_tolerance() {
    let mut problems: Vec<_> = shapes::all()
        .into_iter()
        .map(|(name, spheres)| (name, DielectricProblem::new().spheres(spheres).degree(2)))
        .collect();
    let neutral = |s: Sphere, shrink: f64| Sphere::dielectric(s.center(), shrink * s.radius(), 5.0);
    let in_field = |shrink| {
        DielectricProblem::new()
            .spheres(
                crate::geometries::clustered(600)
                    .into_iter()
                    .map(|s| neutral(s, shrink)),
            )
            .uniform_field([0.0, 0.0, 1.0])
    };
    problems.extend([
        ("everything", everything(300, 5).degree(4)),
        ("degree 0", everything(600, 5).degree(0)),
    ]);
    problems.extend([
        ("dipoles", in_field(1.0).degree(1)),
        ("dilute dipoles", in_field(0.01).degree(3)),
    ]);
    let quadrupole = |i, s: Sphere| {
        if i % 2 == 0 {
            s.with_free_charge(vec![0.0, 0.0, 0.0, 0.0, 1.0, 0.5, 0.0, 0.0, -1.0])
        } else {
            s
        }
    };
    problems.push((
        "dilute quadrupoles",
        in_field(0.01)
            .uniform_field([0.0; 3])
            .map_spheres(quadrupole)
            .degree(3),
    ));
    let (spheres, ions) = shapes::electrolyte(4);
    let tight_pair = [0.0, 1e-5].map(|z| PointCharge::new([-4.0, -4.0, z], 1.0));
    let inert = spheres
        .iter()
        .map(|s| Sphere::dielectric(s.center(), s.radius(), 1.0).with_charge(s.charge()));
    let hidden = DielectricProblem::new()
        .spheres(inert)
        .point_charges(ions)
        .point_charges(tight_pair);
    problems.push(("forces far below those on two ions", hidden.degree(4)));
    let (spheres, ions) = shapes::electrolyte(6);
    problems.push((
        "electrolyte",
        DielectricProblem::new()
            .spheres(spheres)
            .point_charges(ions)
            .degree(4),
    ));
    for (name, builder) in problems {
        let exact = solved(builder.clone().evaluator(DirectSum::new()).tolerance(1e-13));
        let fast = on_fast_evaluators(&builder);
        for (tolerance, (_, builder)) in [1e-3, 1e-6, 1e-9]
            .into_iter()
            .flat_map(|tolerance| fast.iter().map(move |own| (tolerance, own)))
        {
            let found = solved(builder.clone().tolerance(tolerance));
            let errors = [
                relative_error(found.forces(), exact.forces()),
                relative_error(found.torques(), exact.torques()),
                relative_error(found.point_charge_forces(), exact.point_charge_forces()),
                relative_error(&[found.interaction_energy()], &[exact.interaction_energy()]),
            ];
            assert!(
                errors.iter().all(|&error| error <= tolerance),
                "{name}: {errors:?} at {tolerance:e}"
            );
        }
    }
}

#[test]
fn single_precision_keeps_the_tolerance_where_translations_round_alike() {
    use crate::geometries::{alternating_lattice, lattice};
    let cases = [
        ("high degree", alternating_lattice(6, 2.0), 12, [1e-6, 1e-8]),
        (
            "like charges",
            lattice(7, 2.0, [[1.0, 0.05, 1.0]; 2]),
            7,
            [1e-7, 3e-8],
        ),
    ];
    for (name, spheres, degree, tolerances) in cases {
        let builder = DielectricProblem::new().spheres(spheres).degree(degree);
        let exact = solved(builder.clone().evaluator(DirectSum::new()).tolerance(1e-11));
        for tolerance in tolerances {
            let found = solved(builder.clone().tolerance(tolerance));
            let error = relative_error(found.forces(), exact.forces());
            assert!(error <= tolerance, "{name}: {error:e} at {tolerance:e}");
        }
    }
}

#[test]
fn coulombs_law_in_each_system_of_units() {
    let systems = [
        (Units::Gaussian, 1.0, 1.0, 1.0),
        (Units::Si, 1e-10, 1.602_176_634e-19, 2.307_077_55e-18),
        (Units::LammpsReal, 1.0, 1.0, 332.063_71),
        (Units::LammpsMetal, 1.0, 1.0, 14.399_645),
        (Units::Custom(0.7), 2.0, 1.0, 0.35),
    ];
    for (units, length, charge, energy) in systems {
        let sphere = Sphere::dielectric([0.0; 3], length, 5.0).with_charge(charge);
        let point = PointCharge::new([0.0, 4.0 * length, 0.0], -2.0 * charge);
        let solution = solved(
            DielectricProblem::new()
                .units(units)
                .medium(5.0)
                .sphere(sphere)
                .point_charges([point]),
        );
        let close = |found: f64, expected: f64| {
            assert_relative_eq!(found / expected, 1.0, max_relative = 1e-8)
        };
        close(solution.interaction_energy(), -2.0 * energy / (5.0 * 4.0));
        close(
            solution.energy() - solution.interaction_energy(),
            energy / (2.0 * 5.0),
        );
        close(
            solution.forces()[[0, 1]],
            2.0 * energy / (5.0 * 16.0 * length),
        );
        close(
            solution.point_charge_forces()[[0, 1]],
            -solution.forces()[[0, 1]],
        );
        close(solution.net_charges()[0], charge);
        close(
            solution.charge_density(0, [1.0; 3]).unwrap().total(),
            charge / (20.0 * std::f64::consts::PI * length * length),
        );
        let probe = ndarray::array![[0.0, -2.0 * length, 0.0]];
        close(
            solution.potential_at(probe.view()).unwrap()[0],
            energy / charge / 5.0 * (0.5 - 2.0 / 6.0),
        );
        close(
            solution.field_at(probe.view()).unwrap()[[0, 1]],
            -energy / charge / length / 5.0 * (0.25 - 2.0 / 36.0),
        );
    }
}

#[test]
fn a_sphere_in_a_field_has_the_clausius_mossotti_dipole() {
    let sphere = Sphere::dielectric([1.0, 2.0, 3.0], 2.0, 9.0).with_charge(0.5);
    let solution = solved(
        DielectricProblem::new()
            .units(Units::Custom(4.0))
            .medium(3.0)
            .sphere(sphere)
            .uniform_field([0.0, 1.5, 0.0])
            .degree(3),
    );
    assert!(relative_error(solution.dipoles(), &[0.0, 0.4 * 8.0 * 1.5 / 4.0, 0.0]) < 1e-14);
    assert!(relative_error(solution.forces(), &[0.0, 0.75, 0.0]) < 1e-14);
    assert_relative_eq!(
        solution.interaction_energy(),
        -0.75 * 2.0 - 0.5 * 3.0 * 1.2 * 1.5,
        max_relative = 1e-14
    );
}

#[test]
fn many_point_charges_alone_follow_coulombs_law() {
    // Up to 2300 charges may be summed directly.
    let charges: Vec<_> = (0..3600)
        .map(|i| PointCharge::new([f64::from(i % 60), f64::from(i / 60), 0.0], 1.0))
        .collect();
    let mut exact = Vec::new();
    for target in &charges {
        let mut force = [0.0; 3];
        for source in &charges {
            let offset = [0, 1, 2].map(|k| target.position()[k] - source.position()[k]);
            let square: f64 = offset.iter().map(|x| x * x).sum();
            if square > 0.0 {
                let strength = target.charge() * source.charge() / (square * square.sqrt());
                force = along(force, offset, strength);
            }
        }
        exact.extend(force);
    }
    let found = solved(
        DielectricProblem::new()
            .point_charges(charges)
            .degree(3)
            .tolerance(1e-9),
    );
    assert!(relative_error(found.point_charge_forces(), &exact) < 1e-9);
    assert_eq!(
        (found.forces().dim(), found.point_charge_forces().dim()),
        ((0, 3), (3600, 3))
    );
}
