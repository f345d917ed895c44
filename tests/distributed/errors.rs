//! Bad input and failures on any one rank must end in the same error on all ranks.

use dielectric_spheres::mpi::{topology::SimpleCommunicator, traits::*};
use dielectric_spheres::{
    DielectricProblem, Error, PointCharge, SolveOptions, Solver, Sphere, Wall,
};
use std::ops::ControlFlow;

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

pub fn are_shared(world: &SimpleCommunicator) {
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

/// The ranks must not combine the parts of different solves, even if each has the index that it had there.
pub fn mixed_solutions(world: &SimpleCommunicator) {
    let solutions = [1.0, 2.0].map(|charge| {
        let own = Sphere::dielectric([0.0, 0.0, 3.0 * f64::from(world.rank())], 1.0, 4.0);
        DielectricProblem::new()
            .sphere(own.with_charge(charge))
            .degree(3)
            .solve_distributed(world)
            .unwrap()
    });
    let mixed = solutions[usize::from(world.rank() > 0)].virial(world);
    assert_eq!(
        matches!(mixed, Err(Error::Conflict { .. })),
        world.size() > 1,
        "{mixed:?}"
    );
    assert!(
        solutions
            .iter()
            .all(|solution| solution.virial(world).is_ok())
    );
}
