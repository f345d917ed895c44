//! A solve must start no thread if MPI allows none.

use crate::comparison::share;
use crate::geometries;
use dielectric_spheres::DielectricProblem;
use dielectric_spheres::mpi::topology::SimpleCommunicator;

pub fn none_is_started(world: &SimpleCommunicator) {
    let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
    let (before, lattice) = (threads(), geometries::binary_lattice(12));
    DielectricProblem::new()
        .degree(3)
        .spheres(
            share(world, lattice.len())
                .into_iter()
                .map(|i| lattice[i].clone()),
        )
        .solve_distributed(world)
        .unwrap();
    assert_eq!(threads(), before);
}
