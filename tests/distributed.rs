//! The distributed solve against the plain one. `.ci/run` starts this on 1 to 4 ranks.

#[allow(dead_code, reason = "shared with the benchmarks")]
#[path = "../benches/support/geometries.rs"]
mod geometries;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "suite/shapes.rs"]
mod shapes;

use dielectric_spheres::mpi::{
    self, collective::SystemOperation, topology::SimpleCommunicator, traits::*,
};
use dielectric_spheres::{DielectricProblem, Error, PointCharge, SolveOptions, Solver, Sphere};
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
    let whole = settings
        .clone()
        .spheres(spheres.to_vec())
        .point_charges(points.to_vec());
    let exact = whole
        .tolerance(0.01 * TOLERANCE)
        .build()
        .unwrap()
        .solve()
        .unwrap();
    let own = share(world, spheres.len());
    let own_points = share(world, points.len());
    let builder = settings
        .spheres(own.iter().map(|&i| spheres[i].clone()))
        .point_charges(own_points.iter().map(|&i| points[i]));
    let found = builder
        .tolerance(TOLERANCE)
        .solve_distributed(world)
        .unwrap();
    assert!(
        (found.energy() - exact.energy()).abs() <= TOLERANCE * exact.energy().abs(),
        "{name}: energy"
    );

    let check = |quantity: &str, pairs: &mut dyn Iterator<Item = (f64, f64)>| {
        let own = pairs.fold([0.0; 2], |[error, size], (a, b)| {
            [error + (a - b).powi(2), size + b * b]
        });
        let mut all = [0.0_f64; 2];
        world.all_reduce_into(&own[..], &mut all[..], SystemOperation::sum());
        assert!(
            all[0].sqrt() <= TOLERANCE * all[1].sqrt(),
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
    check("charge", &mut own.iter().enumerate().flat_map(charge));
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
        on_all(DielectricProblem::new().accuracy(1e-3)),
        Error::Conflict { .. }
    ));
    assert!(matches!(
        on_all(base().periodic_cell([99.0; 3])),
        Error::Conflict { .. }
    ));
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

fn main() {
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    let world = &universe.world();
    // A failed assertion must end all ranks, not leave the others waiting.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        report(info);
        std::process::abort();
    }));
    let plain = || DielectricProblem::new().degree(3);
    errors(world);
    compare(world, "nothing", plain(), &[], &[]);
    compare(
        world,
        "a pair",
        plain(),
        &geometries::binary_lattice(2)[..2],
        &[],
    );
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
