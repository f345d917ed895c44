//! The distributed solve against the plain one. `.ci/run` starts this on 1 to 4 ranks.

#[path = "../suite/features.rs"]
mod features;
#[allow(dead_code, reason = "shared with the benchmarks")]
#[path = "../../benches/support/geometries.rs"]
mod geometries;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../suite/shapes.rs"]
mod shapes;

mod arrangements;
mod comparison;
mod errors;
mod kinds;
mod pairs;
mod steps;
mod threads;
mod warnings;

use dielectric_spheres::mpi::{self, traits::Communicator};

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
    if granted == mpi::Threading::Single {
        return threads::none_is_started(world);
    }

    errors::are_shared(world);
    errors::mixed_solutions(world);
    kinds::every_kind_of_problem(world);
    steps::moving_bodies(world);
    warnings::of_deep_shrinkage(world);
    arrangements::sparse_ranks(world);
    pairs::pairs_of_features(world);
    arrangements::large_sets(world);
    if world.rank() == 0 {
        println!("{} ranks agree with the plain solve", world.size());
    }
}
