//! Shares a problem among the ranks, and compares every result with that of the plain solve.

use dielectric_spheres::mpi::{
    collective::SystemOperation, topology::SimpleCommunicator, traits::*,
};
use dielectric_spheres::ndarray::Array2;
use dielectric_spheres::{DielectricProblem, DistributedSolution, PointCharge, Sphere};

/// The tolerance of the cases at a fixed degree.
pub const TOLERANCE: f64 = 1e-6;
/// The accuracy of the cases that have one.
pub const ACCURACY: f64 = 1e-3;

/// The indices that this rank gives: scattered, backwards, and none on the last of three or more.
pub fn share(world: &SimpleCommunicator, count: usize) -> Vec<usize> {
    let givers = if world.size() > 2 {
        world.size() - 1
    } else {
        world.size()
    } as usize;
    (0..count)
        .rev()
        .filter(|i| (i / 3) % givers == world.rank() as usize)
        .collect()
}

/// Solves a problem across the ranks, and checks it against the plain solve.
pub fn compare(
    world: &SimpleCommunicator,
    name: &str,
    settings: DielectricProblem,
    spheres: &[Sphere],
    points: &[PointCharge],
) {
    let (own, own_points) = (share(world, spheres.len()), share(world, points.len()));
    let builder = settings
        .clone()
        .spheres(own.iter().map(|&i| spheres[i].clone()))
        .point_charges(own_points.iter().map(|&i| points[i]));
    let found = builder
        .tolerance(TOLERANCE)
        .solve_distributed(world)
        .unwrap_or_else(|error| panic!("{name}: {error}"));
    let whole = settings
        .spheres(spheres.to_vec())
        .point_charges(points.to_vec())
        .tolerance(0.01 * TOLERANCE);
    assert_agrees(world, name, (&found, [own, own_points]), whole);
}

/// Checks the results of this rank, which gave the spheres `own` and the point charges `own_points`, against a finer plain solve of `whole`.
pub fn assert_agrees(
    world: &SimpleCommunicator,
    name: &str,
    (found, [own, own_points]): (&DistributedSolution, [Vec<usize>; 2]),
    whole: DielectricProblem,
) {
    let (whole, limit) = match found.error_estimate() {
        Some(_) => (whole.accuracy(0.03 * ACCURACY), ACCURACY),
        None => (whole, TOLERANCE),
    };
    let exact = whole.build().unwrap().solve().unwrap();
    let spheres = exact.problem().spheres();
    assert!(
        (found.energy() - exact.energy()).abs() <= limit * exact.energy().abs(),
        "{name}: energy"
    );
    let check = |quantity: &str, pairs: &mut dyn Iterator<Item = (f64, f64)>| {
        let own = pairs.fold([0.0; 2], |[error, size], (a, b)| {
            [error + (a - b).powi(2), size + b * b]
        });
        let mut all = [0.0_f64; 2];
        world.all_reduce_into(&own[..], &mut all[..], SystemOperation::sum());
        // No setting bounds these. A plain solve misses them by up to twice its tolerance too.
        let limit = if ["virial", "potential", "field"].contains(&quantity) {
            3.0 * limit
        } else {
            limit
        };
        assert!(
            all[0].sqrt() <= limit * all[1].sqrt(),
            "{name}: {quantity} off by {:e}",
            (all[0] / all[1]).sqrt()
        );
    };
    let charge = |(k, &i): (usize, &usize)| {
        let weight = move |c: usize| (spheres[i].radius().powi(3) / c.isqrt() as f64).sqrt();
        found
            .induced_charge(k)
            .into_iter()
            .zip(exact.induced_charge(i))
            .enumerate()
            .skip(1)
            .map(move |(c, (a, b))| (a * weight(c), b * weight(c)))
    };
    if found.error_estimate().is_none() {
        check("charge", &mut own.iter().enumerate().flat_map(charge));
    }
    let virial = found.virial(world).unwrap();
    check(
        "virial",
        &mut virial.into_iter().zip(exact.virial().unwrap()),
    );
    if let Ok(force) = exact.floor_force() {
        // It is what is left of the forces on the bodies, so their size sets its error.
        let size = exact
            .forces()
            .iter()
            .map(|f| f * f)
            .sum::<f64>()
            .sqrt()
            .max(force.abs());
        assert!(
            (found.floor_force(world).unwrap() - force).abs() <= limit * size,
            "{name}: force on the floor"
        );
        check(
            "charge on the floor",
            &mut found.floor_charge().into_iter().zip(exact.floor_charge()),
        );
    }
    // In and beside spheres that other ranks have given.
    let hosts = Vec::from_iter(
        own.iter()
            .step_by(5)
            .map(|&i| &spheres[(i + 3) % spheres.len()]),
    );
    let probes = Array2::from_shape_fn((2 * hosts.len(), 3), |(i, k)| {
        hosts[i / 2].center()[k] + hosts[i / 2].radius() * [0.5, [0.6, 0.9][i % 2], 0.1][k]
    });
    check(
        "potential",
        &mut found
            .potential_at(probes.view(), world)
            .unwrap()
            .into_iter()
            .zip(exact.potential_at(probes.view()).unwrap()),
    );
    if found.error_estimate().is_none() {
        check(
            "field",
            &mut found
                .field_at(probes.view(), world)
                .unwrap()
                .into_iter()
                .zip(exact.field_at(probes.view()).unwrap()),
        );
    }
    check(
        "net charges",
        &mut found
            .net_charges()
            .iter()
            .zip(&own)
            .map(|(a, &i)| (*a, exact.net_charges()[i])),
    );
    let vectors = [
        ("forces", found.forces(), exact.forces(), &own),
        ("torques", found.torques(), exact.torques(), &own),
        ("dipoles", found.dipoles(), exact.dipoles(), &own),
        (
            "forces on point charges",
            found.point_charge_forces(),
            exact.point_charge_forces(),
            &own_points,
        ),
    ];
    for (quantity, ours, theirs, indices) in vectors {
        assert_eq!(ours.nrows(), indices.len());
        check(
            quantity,
            &mut ours
                .indexed_iter()
                .map(|((k, axis), a)| (*a, theirs[[indices[k], axis]])),
        );
    }
}
