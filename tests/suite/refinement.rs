//! Rounds of refinement, their limits, and uneven charge at contacts.

use crate::clusters::true_error;
use crate::support::{Random, relative_error, solved, worst};
use dielectric_spheres::{DielectricProblem, Error, Limit, Solution, Sphere, Wall};

fn chain(count: u32, permittivity: f64, gap: f64) -> DielectricProblem {
    let sphere = |i| Sphere::dielectric([0.0, 0.0, (2.0 + gap) * f64::from(i)], 1.0, permittivity);
    DielectricProblem::new()
        .spheres((0..count).map(sphere))
        .uniform_field([0.0, 0.0, 1.0])
}

/// The limit, the spheres, the message and the best solution of a refusal.
fn refusal(builder: DielectricProblem) -> (Limit, Vec<usize>, String, Solution) {
    let error = builder.build().unwrap().solve().unwrap_err();
    let message = error.to_string();
    match error {
        Error::AccuracyNotReached {
            limit,
            spheres,
            best,
            ..
        } => (limit, spheres, message, *best),
        other => panic!("{other}"),
    }
}

/// Compares the forces at each of the `accuracies` with those at a far finer one.
fn assert_within_the_estimates(builder: &DielectricProblem, accuracies: &[f64]) {
    let exact = solved(builder.clone().accuracy(1e-6));
    for &accuracy in accuracies {
        let found = solved(builder.clone().accuracy(accuracy));
        let error = relative_error(found.forces(), exact.forces());
        let estimate = found.error_estimate().unwrap();
        assert!(error < estimate, "{error:e} at {accuracy:e}");
    }
}

#[test]
fn touching_chains_in_a_field_along_their_line() {
    let exact = solved(chain(4, 4.0, 0.0).degree(200).tolerance(1e-9));
    assert!(true_error(&solved(chain(4, 4.0, 0.0)), &exact) < 1e-4);
    for (count, permittivity) in [(4, 40.0), (8, 300.0), (5, 0.03)] {
        let found = solved(chain(count, permittivity, 0.0));
        let finer = solved(chain(count, permittivity, 0.0).accuracy(1e-7));
        assert!(true_error(&found, &finer) < found.error_estimate().unwrap());
    }
}

/// With their images, the spheres form endless chains, so no force acts along the field. Each of
/// the two contacts of a sphere pulls with some 40 000 times the force across the field.
#[test]
fn opposite_contacts_do_not_hide_the_error_of_a_small_force() {
    let corner = |i: u32| [4, 2, 1].map(|bit| if i & bit == 0 { 0.0 } else { 2.0 });
    let cube = DielectricProblem::new()
        .spheres((0..8).map(|i| Sphere::dielectric(corner(i), 1.0, 300.0)))
        .floor(Wall::electrode(-1.0, 0.0))
        .ceiling(Wall::electrode(3.0, -4.0));
    for accuracy in [1e-2, 1e-3] {
        let found = solved(cube.clone().accuracy(accuracy));
        let mut across = found.forces().to_owned();
        across.column_mut(2).fill(0.0);
        let error = relative_error(found.forces(), &across);
        assert!(error < found.error_estimate().unwrap(), "{error}");
    }
}

#[test]
fn the_report_counts_the_rounds_and_the_solution_gives_the_degrees() {
    let fixed = solved(chain(3, 4.0, 0.5).degree(7));
    assert_eq!(
        (fixed.report().rounds(), fixed.degrees().to_vec()),
        (0, vec![7; 3])
    );
    let found = solved(chain(3, 4.0, 0.01).sphere(Sphere::dielectric([90.0; 3], 1.0, 4.0)));
    let degrees = found.degrees();
    assert!(found.report().rounds() >= 1 && degrees[1] > degrees[3]);
    assert!((0..4).all(|i| found.induced_charge(i).len() == (degrees[i] + 1).pow(2)));
}

/// Three close spheres, with a patch or an interior charge towards each contact.
fn patchy_triangle(random: &mut Random) -> DielectricProblem {
    let centers = [[0.0, 0.0, 0.0], [2.1, 0.0, 0.0], [1.05, 1.82, 0.1]];
    let sphere = |i: usize| {
        let towards =
            [0, 1, 2].map(|k| centers[(i + 1) % 3][k] - centers[i][k] + random.uniform(-0.7, 0.7));
        let ball = Sphere::dielectric(centers[i], 1.0, [6.0, 0.2, 30.0][i]);
        let length = towards.iter().map(|x| x * x).sum::<f64>().sqrt();
        match i {
            1 => ball.with_interior_charge(towards.map(|x| 0.9 * x / length), -1.0),
            _ => ball.with_patch(towards, random.uniform(0.2, 1.5), 1.0),
        }
    };
    DielectricProblem::new().spheres((0..3).map(sphere))
}

#[test]
fn torques_meet_the_accuracy_in_all_surroundings() {
    let surroundings: [fn(DielectricProblem) -> DielectricProblem; 4] = [
        |open| open,
        |open| open.floor(Wall::electrode(-1.1, 0.0)),
        |open| open.debye_length(0.7),
        |open| {
            open.periodic_cell([4.2, 4.5, 5.0])
                .neutralising_background(true)
        },
    ];
    for (kind, surround) in surroundings.into_iter().enumerate() {
        let builder = surround(patchy_triangle(&mut Random(kind as u64)));
        let exact = solved(builder.clone().degree(100).tolerance(1e-9));
        for accuracy in [1e-2, 1e-4] {
            let found = solved(builder.clone().accuracy(accuracy));
            let error = worst([
                relative_error(found.torques(), exact.torques()),
                relative_error(found.forces(), exact.forces()),
                (found.interaction_energy() / exact.interaction_energy() - 1.0).abs(),
            ]);
            assert!(error < accuracy, "kind {kind}: {error:e} at {accuracy:e}");
        }
    }
}

/// The two contacts of each sphere nearly balance, which magnifies the ripple that the cutoff of a
/// patch's series leaves at them. The force comes from an independent solver for spheres on a line.
#[test]
fn the_ripple_of_a_distant_patch_edge_is_in_the_estimate() {
    let patchy = |z: f64, radius: f64, towards: f64, half_angle: f64| {
        Sphere::dielectric([0.0, 0.0, z], radius, 40.0)
            .with_charge(-1.0)
            .with_patch([0.0, 0.0, towards], half_angle, 1.0)
    };
    let wire = DielectricProblem::new()
        .sphere(patchy(0.0, 1.0, -1.0, 1.501764206657686))
        .sphere(patchy(3.0, 2.0, 1.0, 1.1680514374108322))
        .periodic_vectors(&[[0.0, 0.0, 6.0]]);
    let force = 6.435795606047195e-4;
    for accuracy in [1e-2, 2e-3, 1e-3, 1e-4] {
        let found = solved(wire.clone().accuracy(accuracy));
        let error = relative_error(found.forces(), &[0.0, 0.0, force, 0.0, 0.0, -force]);
        assert!(error < found.error_estimate().unwrap(), "{error:e}");
    }
}

/// Each large sphere is polarised sharply by a small one, and its wall reflects the ripple of that.
#[test]
fn the_echo_from_a_smooth_neighbour_is_in_the_estimate() {
    let patchy = |(z, radius, towards, half_angle): (f64, f64, f64, f64)| {
        Sphere::dielectric([0.0, 0.0, z], radius, 40.0).with_patch(
            [0.0, 0.0, towards],
            half_angle,
            1.0,
        )
    };
    let spheres = [
        (0.0, 8.0, 1.0, 2.00445671545185),
        (9.0, 1.0, 1.0, 0.29602616243949015),
        (11.0, 1.0, 1.0, 0.5430161867478996),
        (20.0, 8.0, -1.0, 0.5583564432319141),
    ];
    let film = DielectricProblem::new()
        .spheres(spheres.map(patchy))
        .floor(Wall::dielectric(-8.0, 80.0))
        .ceiling(Wall::dielectric(28.0, 6.0));
    assert_within_the_estimates(&film, &[1e-3, 3e-4, 1e-4]);
}

/// Charge gathers where a grain touches the floor, only two of its radii from the sphere above it.
#[test]
fn a_grain_between_a_large_sphere_and_a_wall_meets_the_accuracy() {
    let ball = |z: f64, radius: f64| Sphere::dielectric([0.0, 0.0, z], radius, 300.0);
    let stack = DielectricProblem::new()
        .spheres([ball(0.0, 1.0), ball(9.0, 8.0), ball(25.0, 8.0)].map(|own| own.with_charge(1.0)))
        .floor(Wall::dielectric(-1.0, 80.0));
    assert_within_the_estimates(&stack, &[1e-2, 2e-3]);
}

/// Each sphere has two resonant contacts on opposite sides, and one charge runs through them all.
/// The forces of the contacts cancel most of the force on the global multipoles.
#[test]
fn resonant_contacts_in_series_meet_the_accuracy() {
    let ball = |z: f64, radius: f64| Sphere::dielectric([0.0, 0.0, z], radius, 80.0);
    let capacitor = DielectricProblem::new()
        .spheres([ball(0.0, 5.0), ball(6.001, 1.0), ball(12.002, 5.0)])
        .floor(Wall::electrode(-5.001, 0.0))
        .ceiling(Wall::electrode(17.003, -22.004));
    assert_within_the_estimates(&capacitor, &[1e-2, 1.4e-3, 4e-4, 1e-4]);
}

/// A round starts without charge at its new degrees, yet its forces need the potential there. The
/// forces in a periodic wire add up to zero at any degree, so their sum shows what is left out.
#[test]
fn forces_after_several_rounds_include_the_highest_degree() {
    let hollow = |(z, radius, offset): (f64, f64, f64)| {
        Sphere::dielectric([0.0, 0.0, z], radius, 4.0)
            .with_charge(-1.0)
            .with_interior_charge([0.0, 0.0, offset], 1.0)
    };
    let spheres = [
        (0.0, 1.0, 0.8),
        (9.0001, 8.0, -2.4),
        (25.0009, 8.0, -2.4),
        (41.0017, 8.0, -7.6),
    ];
    let wire = DielectricProblem::new()
        .spheres(spheres.map(hollow))
        .periodic_vectors(&[[0.0, 0.0, 50.0018]]);
    for accuracy in [1e-3, 1e-4] {
        let found = solved(wire.clone().accuracy(accuracy));
        let forces = found.forces().column(2).to_owned();
        let imbalance = forces.sum().abs() / forces.dot(&forces).sqrt();
        assert!(found.report().rounds() > 1);
        assert!(imbalance < 0.1 * accuracy, "{imbalance:e} at {accuracy:e}");
    }
}

/// Two spheres that touch, where the edge of a patch runs through the contact.
fn edge_at_a_contact() -> DielectricProblem {
    let patchy = Sphere::dielectric([0.0; 3], 1.0, 10.0).with_patch(
        [1.0, 0.0, 1.0],
        std::f64::consts::FRAC_PI_4,
        1.0,
    );
    DielectricProblem::new().spheres([patchy, Sphere::dielectric([0.0, 0.0, 2.0], 1.0, 10.0)])
}

#[test]
fn the_edge_of_a_patch_at_a_contact_is_solved_up_to_a_stated_limit() {
    let found = solved(edge_at_a_contact());
    let (limit, spheres, message, best) = refusal(edge_at_a_contact().accuracy(1e-10));
    assert!(
        limit == Limit::PatchEdge && spheres.contains(&0),
        "{message}"
    );
    assert!(
        message.contains("edge of a patch") && message.contains("8000"),
        "{message}"
    );
    assert!(best.error_estimate().unwrap() < 1e-5 && true_error(&found, &best) < 1e-4);
    // The forces and torques of an isolated pair leave its angular momentum alone.
    let (force, torques) = (found.forces().row(1).to_vec(), found.torques());
    assert!((torques[[0, 1]] + 2.0 * force[0]).abs() < 1e-4 * force[2].abs());
}

#[test]
fn a_round_beyond_the_memory_limit_is_refused_with_the_last_solution() {
    // Forces that cancel by symmetry take several rounds.
    let link = |i: u32| {
        Sphere::conductor([0.0, 0.0, 2.001 * f64::from(i)], 1.0)
            .with_charge([1.0, -1.0][i as usize % 2])
    };
    let wire = DielectricProblem::new()
        .spheres((0..4).map(link))
        .periodic_vectors(&[[0.0, 0.0, 8.004]]);
    assert!(solved(wire.clone()).report().rounds() > 1);
    let limited = |bytes: u64| wire.clone().memory_limit(bytes);
    let is_begun = |&bytes: &u64| {
        !matches!(
            limited(bytes).build().and_then(|own| own.solve()),
            Err(Error::TooLarge { .. })
        )
    };
    let least = (0..200)
        .map(|step| (1e4 * 1.1_f64.powi(step)) as u64)
        .find(is_begun)
        .unwrap();
    let (limit, spheres, message, best) = refusal(limited(least));
    assert!(
        limit == Limit::Memory && !spheres.is_empty() && message.contains("memory_limit"),
        "{message}"
    );
    assert!(best.error_estimate().unwrap() > 1e-4 && best.energy().is_finite());
}

#[test]
fn fields_and_densities_near_uneven_charge_go_beyond_the_degree() {
    let normal = [0.6, 0.0, 0.8];
    let points = ndarray::arr2(&[0.5, 0.9, 1.1, 1.5, 4.0].map(|radius| normal.map(|x| radius * x)));
    let ball = || Sphere::dielectric([0.0; 3], 1.0, 3.0);
    let (patchy, hollow) = (
        ball().with_patch([1.0; 3], 0.9, 1.0),
        ball().with_interior_charge([0.5, 0.0, 0.6], 1.0),
    );
    for (sphere, length) in [
        (&patchy, f64::INFINITY),
        (&hollow, f64::INFINITY),
        (&patchy, 0.5),
    ] {
        let builder = DielectricProblem::new()
            .debye_length(length)
            .sphere(sphere.clone());
        let [found, exact] = [builder.clone(), builder.degree(250)].map(solved);
        let [ours, theirs] =
            [&found, &exact].map(|solution| solution.field_at(points.view()).unwrap());
        assert!(found.degrees()[0] < 10 && relative_error(&ours, &theirs) < 1e-6);
    }
    let density = |builder: DielectricProblem| solved(builder).charge_density(0, normal).unwrap();
    let [found, exact] = [
        DielectricProblem::new(),
        DielectricProblem::new().degree(250),
    ]
    .map(|own| density(own.sphere(hollow.clone())));
    assert!((found.total() / exact.total() - 1.0).abs() < 1e-9 && found.free() == 0.0);
    let area = std::f64::consts::TAU * (1.0 - 0.9_f64.cos());
    assert!((density(DielectricProblem::new().sphere(patchy)).free() * area - 1.0).abs() < 1e-9);
}
