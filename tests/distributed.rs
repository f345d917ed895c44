//! The distributed solve against the plain one. `.ci/run` starts this on 1 to 4 ranks.

#[path = "suite/features.rs"]
mod features;
#[allow(dead_code, reason = "shared with the benchmarks")]
#[path = "../benches/support/geometries.rs"]
mod geometries;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "suite/shapes.rs"]
mod shapes;

use dielectric_spheres::mpi::{
    self, collective::SystemOperation, topology::SimpleCommunicator, traits::*,
};
use dielectric_spheres::ndarray::Array2;
use dielectric_spheres::{
    DielectricProblem, DistributedSolution, DistributedStepper, Error, PointCharge, SolveOptions,
    Solver, Sphere, Wall,
};
use std::ops::ControlFlow;

const TOLERANCE: f64 = 1e-6;

/// The indices that this rank gives: scattered, backwards, and none on the last of three or more.
fn share(world: &SimpleCommunicator, count: usize) -> Vec<usize> {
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

fn compare(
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

/// The accuracy of the cases that have one.
const ACCURACY: f64 = 1e-3;

fn assert_agrees(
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

/// The error of a solve, after checking that every rank has the same one.
fn failure(
    world: &SimpleCommunicator,
    builder: DielectricProblem,
    options: SolveOptions<'_>,
) -> Error {
    let error = builder.solve_distributed_with(world, options).unwrap_err();
    let own = error.to_string().bytes().fold(0_u64, |hash, byte| {
        hash.wrapping_mul(131).wrapping_add(byte.into())
    });
    let mut all = vec![0_u64; world.size() as usize];
    world.all_gather_into(&own, &mut all[..]);
    assert!(all.iter().all(|&theirs| theirs == own), "{error}");
    error
}

fn errors(world: &SimpleCommunicator) {
    let (rank, last) = (world.rank(), world.size() - 1);
    let ball = |z: f64| Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0).with_charge(1.0);
    let base = || {
        DielectricProblem::new()
            .spheres([0.0, 3.0].map(|z| ball(z + 6.0 * f64::from(rank))))
            .degree(3)
    };
    let on_last = |change: &dyn Fn(DielectricProblem) -> DielectricProblem| {
        failure(
            world,
            if rank == last { change(base()) } else { base() },
            SolveOptions::new(),
        )
    };
    let on_all = |builder| failure(world, builder, SolveOptions::new());

    let bad = on_last(&|builder| builder.sphere(ball(f64::NAN)));
    assert!(
        matches!(bad, Error::OnRank { rank, ref message, .. } if rank == last as usize && message.contains("sphere 2")),
        "{bad}"
    );
    // In the middle of the line, where it is cut between ranks.
    let middle = 3.0 * f64::from(last) + 1.5;
    let overlap = on_last(&|builder| builder.sphere(ball(middle + 0.1)));
    assert!(
        matches!(overlap, Error::Overlap { first, second, pairs: 2, .. } if (first, second) == (last as usize + 1, 2 * last as usize + 2)),
        "{overlap}"
    );
    for side in [-1.0, 1.0] {
        let inside = on_last(&|builder| {
            builder.point_charges([PointCharge::new([0.0, 0.0, middle + 0.6 * side], 1.0)])
        });
        assert!(inside.to_string().contains("lies inside"), "{inside}");
    }
    let mixed = on_all(
        if rank == last {
            base().sphere(Sphere::dielectric([9.0; 3], 1.0, 0.5))
        } else {
            base()
        }
        .solver(Solver::Cg),
    );
    assert!(
        matches!(mixed, Error::MixedContrasts { above: 0, .. }),
        "{mixed}"
    );
    if last > 0 {
        assert!(matches!(
            on_last(&|builder| builder.medium(2.0)),
            Error::RanksDisagree {
                setting: "medium",
                ..
            }
        ));
        assert!(matches!(
            on_last(&|builder| builder.degree(4)),
            Error::RanksDisagree {
                setting: "degree",
                ..
            }
        ));
    }
    assert!(matches!(
        on_all(base().periodic_cell([99.0; 3])),
        Error::NetCharge { .. }
    ));
    assert!(matches!(
        on_last(&|builder| builder.memory_limit(10)),
        Error::TooLarge { limit: 10, .. }
    ));
    assert!(
        on_all(base().floor(Wall::electrode(0.0, 0.0)))
            .to_string()
            .contains("gap to the floor of sphere 0")
    );
    let link = |z: f64| Sphere::conductor([0.0, 0.0, z + 4.0 * f64::from(rank)], 1.0);
    let shorted = on_all(DielectricProblem::new().spheres([link(0.0).with_charge(1.0), link(2.0)]));
    assert!(
        matches!(shorted, Error::AccuracyNotReachedOnRanks { .. })
            && shorted.to_string().contains("join_touching_conductors"),
        "{shorted}"
    );
    let held = DielectricProblem::new().spheres([
        link(0.0).with_potential(f64::from(rank)),
        link(2.0).with_potential(0.5),
    ]);
    assert!(
        on_all(held.join_touching_conductors(true))
            .to_string()
            .contains("joined")
    );
    assert!(matches!(
        on_all(base().max_iterations(1)),
        Error::NotConverged { .. }
    ));
    let stop = SolveOptions::new().progress(|progress| {
        if progress.iterations() == 2 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    assert!(matches!(
        failure(
            world,
            base(),
            if rank == last {
                stop
            } else {
                SolveOptions::new()
            }
        ),
        Error::Cancelled { iterations: 2, .. }
    ));
}

/// A heap that fills a box from the origin on, and the edge of that.
fn boxed_heap(count: usize, scale: f64) -> (Vec<Sphere>, f64) {
    let heap = geometries::heap(count);
    let reach = heap
        .iter()
        .flat_map(Sphere::center)
        .fold(0.0, |most, x| x.abs().max(most))
        + 1.0;
    let excess = heap.iter().map(Sphere::charge).sum::<f64>() / count as f64;
    let place = |sphere: &Sphere| {
        Sphere::dielectric(sphere.center().map(|x| x + reach), scale, 4.0)
            .with_charge(sphere.charge() - excess)
    };
    (heap.iter().map(place).collect(), 2.0 * reach)
}

fn every_kind_of_problem(world: &SimpleCommunicator) {
    let ((touching, edge), (apart, _)) = (boxed_heap(60, 1.0), boxed_heap(300, 0.8));
    let (plain, accurate) = (
        DielectricProblem::new().degree(3),
        DielectricProblem::new().accuracy(ACCURACY),
    );
    let wide = boxed_heap(300, 0.8).1;
    let vectors = [[wide, 0.0, 0.0], [2.0, wide, 0.0], [-1.0, 3.0, wide]];
    let electrodes = |builder: DielectricProblem, edge: f64| {
        builder
            .floor(Wall::electrode(0.0, 0.5))
            .ceiling(Wall::electrode(edge, 0.0))
    };
    let cases = [
        (
            "wire",
            plain
                .clone()
                .periodic_vectors(&vectors[..1])
                .uniform_field([0.1, 0.0, 0.2]),
        ),
        ("cell", plain.clone().periodic_vectors(&vectors)),
        (
            "dielectric floor",
            plain.clone().floor(Wall::dielectric(0.0, 6.0)),
        ),
        (
            "slab between electrodes",
            electrodes(plain.clone().periodic_vectors(&vectors[..2]), wide),
        ),
        ("thin double layers", plain.clone().debye_length(0.1)),
        (
            "salty cell",
            plain.clone().periodic_vectors(&vectors).debye_length(8.0),
        ),
    ];
    for (name, settings) in cases {
        compare(world, name, settings, &apart, &[]);
    }
    let ions = [
        PointCharge::new([0.3; 3], 0.5),
        PointCharge::new([edge - 0.3, 0.3, 0.4], -0.5),
    ];
    let coated = Vec::from_iter(touching.iter().enumerate().map(|(i, sphere)| match i % 4 {
        0 => sphere.clone().with_core(0.7, f64::INFINITY),
        1 => sphere.clone().with_charge_regulation(0.1),
        _ => sphere.clone(),
    }));
    let patchy = Vec::from_iter(
        touching[..8]
            .iter()
            .map(|sphere| sphere.clone().with_patch([0.0, 1.0, 1.0], 0.2, 0.1)),
    );
    let hollow = Vec::from_iter(patchy.iter().map(|sphere| {
        sphere
            .clone()
            .with_interior_charge([0.8 * sphere.radius(), 0.0, 0.0], 0.5)
    }));
    compare(
        world,
        "uneven charge at contacts",
        accurate.clone(),
        &hollow,
        &[],
    );
    let rod = [8.0, 4.6, 0.2, 12.4].map(|z| Sphere::conductor([5.0, 5.0, z], 1.0).in_group(3));
    let cell = DielectricProblem::new()
        .degree(3)
        .periodic_cell([10.0; 3])
        .uniform_field([0.0, 0.0, 1.0]);
    compare(world, "a wrapped group", cell, &rod, &[]);
    compare(world, "contacts", accurate.clone(), &touching, &ions);
    compare(
        world,
        "patches",
        accurate.clone().min_gap(0.1),
        &patchy,
        &[],
    );
    compare(
        world,
        "contacts across a cell",
        accurate
            .clone()
            .periodic_cell([edge - 1.2; 3])
            .min_gap(1e-3),
        &touching,
        &[],
    );
    compare(
        world,
        "cores in salt on electrodes",
        electrodes(accurate.clone().debye_length(1.0), edge),
        &coated,
        &ions,
    );
    let groups = Vec::from_iter(
        geometries::metallic(&apart)
            .into_iter()
            .enumerate()
            .map(|(i, sphere)| sphere.in_group([7, usize::MAX, i / 9][i % 3])),
    );
    compare(world, "groups", plain.clone(), &groups, &[]);
    compare(
        world,
        "groups in salt",
        plain.debye_length(3.0),
        &groups,
        &[],
    );
    let link = |i: usize| {
        Sphere::conductor(
            [
                3.0 * (i / 6) as f64,
                0.0,
                (2.0 * (i % 6) as f64 + 9.0) % 14.0,
            ],
            1.0,
        )
        .with_charge([1.0, -1.0][i % 2])
    };
    let chains = accurate
        .join_touching_conductors(true)
        .periodic_cell([9.0, 4.0, 14.0])
        .uniform_field([0.0, 0.0, 0.3]);
    compare(
        world,
        "chains across a cell",
        chains,
        &Vec::from_iter((0..18).map(link)),
        &[],
    );
}

/// Bodies that move through a cell, and go to another rank at each step.
fn steps(world: &SimpleCommunicator) {
    let (spheres, edge) = boxed_heap(80, 0.95);
    for settings in [
        DielectricProblem::new().degree(3).tolerance(TOLERANCE),
        DielectricProblem::new().accuracy(ACCURACY),
    ] {
        let (settings, mut stepper, mut iterations) = (
            settings.periodic_cell([edge; 3]),
            DistributedStepper::new(),
            Vec::new(),
        );
        for step in 0..8 {
            // The last is a jump, after which the bodies are dealt out again.
            let time = if step < 7 { 1e-3 * step as f64 } else { 5.0 };
            let moved = |(i, sphere): (usize, &Sphere)| {
                sphere.clone().moved_to([0, 1, 2].map(|k| {
                    (sphere.center()[k] + time - 0.03 * (time * ((i + k) % 3) as f64).sin()) % edge
                }))
            };
            let now = Vec::from_iter(spheres.iter().enumerate().map(moved));
            let own = Vec::from_iter(
                share(world, now.len())
                    .into_iter()
                    .map(|i| (i + 5 * step) % now.len()),
            );
            let (builder, ids) = (
                settings
                    .clone()
                    .spheres(own.iter().map(|&i| now[i].clone())),
                Vec::from_iter(own.iter().map(|i| 7 * i)),
            );
            if step == 3 {
                assert!(
                    stepper
                        .solve(builder.clone(), &vec![1; ids.len()], world)
                        .unwrap_err()
                        .to_string()
                        .contains("only once")
                );
            }
            let found = stepper.solve(builder, &ids, world).unwrap();
            iterations.push(found.report().iterations());
            if step >= 6 {
                assert_agrees(
                    world,
                    "a step",
                    (&found, [own, Vec::new()]),
                    settings.clone().spheres(now).tolerance(0.01 * TOLERANCE),
                );
            }
        }
        assert!(
            2 * iterations[6] <= iterations[0],
            "the history has not helped: {iterations:?}"
        );
    }
}

/// So few bodies that some ranks work on none.
fn sparse_ranks(world: &SimpleCommunicator) {
    let ball = |z: f64| Sphere::dielectric([0.1 * z, 0.0, z], 1.0, 4.0).with_charge(2.0 - z);
    let metal = |z: f64| Sphere::conductor([0.1 * z, 0.0, z], 1.0);
    let (pair, one) = ([ball(1.0), ball(3.0)], [ball(1.0)]);
    let (held, joined) = (
        [
            metal(1.5).with_potential(1.0),
            metal(3.6).with_potential(0.0),
        ],
        [
            metal(1.5).with_charge(1.0).in_group(0),
            metal(4.0).in_group(0),
        ],
    );
    for (setting, base) in [
        ("degree", DielectricProblem::new().degree(3)),
        ("accuracy", DielectricProblem::new().accuracy(ACCURACY)),
    ] {
        let cases: [(_, _, &[Sphere]); 7] = [
            ("a pair", base.clone(), &pair),
            (
                "a pair in a cell",
                base.clone().periodic_cell([5.0, 4.0, 6.0]),
                &pair,
            ),
            (
                "a pair in a salty slab",
                base.clone()
                    .periodic_vectors(&[[5.0, 0.0, 0.0], [1.0, 4.0, 0.0]])
                    .debye_length(2.0),
                &pair,
            ),
            (
                "one on a floor",
                base.clone().floor(Wall::dielectric(0.0, 3.0)),
                &one,
            ),
            (
                "one in a field",
                base.clone()
                    .floor(Wall::electrode(0.0, 0.0))
                    .ceiling(Wall::electrode(5.0, 1.0)),
                &one,
            ),
            ("a held pair", base.clone(), &held),
            (
                "a group of two",
                base.floor(Wall::electrode(0.0, 0.0)),
                &joined,
            ),
        ];
        for (name, settings, spheres) in cases {
            compare(
                world,
                &format!("{name}, by {setting}"),
                settings,
                spheres,
                &[],
            );
        }
    }
}

/// Each is refused if the plain solve refuses it or it has an applied potential, and else its forces are the gradient of its energy.
fn pairs_of_features(world: &SimpleCommunicator) {
    for pair in features::pairs() {
        let (case, mut stepper) = (features::Case::new(pair), DistributedStepper::new());
        let outcome = features::check_gradient(pair, |time| {
            let (spheres, points) = case.at(time);
            let (own, own_points) = (share(world, spheres.len()), share(world, points.len()));
            let builder = case
                .settings
                .clone()
                .spheres(own.iter().map(|&i| spheres[i].clone()))
                .point_charges(own_points.iter().map(|&i| points[i]));
            let ids = Vec::from_iter(
                own.into_iter()
                    .chain(own_points.iter().map(|i| spheres.len() + i)),
            );
            let found = if pair.contains(&features::Feature::Stepper) {
                stepper.solve(builder, &ids, world)?
            } else {
                builder.solve_distributed(world)?
            };
            let mut power = [0.0; 2];
            let own = case.power(
                [found.forces(), found.point_charge_forces()],
                ids.into_iter(),
            );
            world.all_reduce_into(&own[..], &mut power[..], SystemOperation::sum());
            Ok((found.energy(), power))
        });
        let (spheres, points) = case.at(0.0);
        let plain = case.settings.spheres(spheres).point_charges(points).build();
        let is_distributed = plain.is_ok() && !pair.contains(&features::Feature::Uneven);
        assert_eq!(outcome.is_ok(), is_distributed, "{pair:?}: {outcome:?}");
    }
}

fn main() {
    // With the argument `single`, MPI allows no threads.
    let level = if std::env::args().any(|word| word == "single") {
        mpi::Threading::Single
    } else {
        mpi::Threading::Funneled
    };
    let (universe, granted) = mpi::initialize_with_threading(level).unwrap();
    let world = &universe.world();
    // A failed assertion must end all ranks, not leave the others waiting.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        report(info);
        std::process::abort();
    }));
    let plain = || DielectricProblem::new().degree(3);
    if granted == mpi::Threading::Single {
        let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
        let (before, lattice) = (threads(), geometries::binary_lattice(12));
        plain()
            .spheres(
                share(world, lattice.len())
                    .into_iter()
                    .map(|i| lattice[i].clone()),
            )
            .solve_distributed(world)
            .unwrap();
        return assert_eq!(threads(), before);
    }

    errors(world);
    every_kind_of_problem(world);
    steps(world);

    compare(world, "nothing", plain(), &[], &[]);
    sparse_ranks(world);
    pairs_of_features(world);
    compare(
        world,
        "lattice",
        plain().degree(5),
        &geometries::binary_lattice(14),
        &[],
    );
    compare(
        world,
        "clustered",
        plain(),
        &geometries::clustered(4000),
        &[],
    );
    compare(
        world,
        "high degree",
        plain().degree(12),
        &geometries::alternating_lattice(6, 2.0),
        &[],
    );
    for (name, spheres) in shapes::all()
        .into_iter()
        .filter(|shape| ["flat", "collinear", "coated giant", "one charge"].contains(&shape.0))
    {
        compare(world, name, plain(), &spheres, &[]);
    }
    let (spheres, points) = shapes::menagerie(500, 1);
    compare(
        world,
        "every source",
        plain().medium(2.0).uniform_field([0.1, 0.0, -0.2]),
        &spheres,
        &points,
    );
    compare(world, "point charges alone", plain(), &[], &points);
    let (spheres, ions) = shapes::electrolyte(7);
    compare(world, "electrolyte", plain(), &spheres, &ions);
    if let Some(folder) = std::env::var_os("DIELECTRIC_SAMPLES") {
        let packing = geometries::tiled_packing(
            &std::path::Path::new(&folder).join("baranov_packing.txt"),
            10_000,
        )
        .unwrap();
        compare(world, "random packing", plain(), &packing, &[]);
    }
    if world.rank() == 0 {
        println!("{} ranks agree with the plain solve", world.size());
    }
}
