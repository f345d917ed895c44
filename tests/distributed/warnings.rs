//! The warnings of a distributed solve.

use crate::comparison::share;
use dielectric_spheres::mpi::collective::SystemOperation;
use dielectric_spheres::mpi::topology::SimpleCommunicator;
use dielectric_spheres::mpi::traits::CommunicatorCollectives;
use dielectric_spheres::{DielectricProblem, DistributedStepper, Sphere};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Counts this rank's warnings of the minimum gap.
struct Counter(AtomicUsize);

impl log::Log for Counter {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        if record.args().to_string().contains("minimum gap") {
            self.0.fetch_add(1, Ordering::Relaxed);
        }
    }

    fn flush(&self) {}
}

/// A soft contact gives no warning. Diameters that are given for radii give one, and only once.
pub fn of_deep_shrinkage(world: &SimpleCommunicator) {
    static COUNTER: Counter = Counter(AtomicUsize::new(0));
    log::set_logger(&COUNTER).unwrap();
    log::set_max_level(log::LevelFilter::Warn);
    let (ids, mut stepper) = (share(world, 6), DistributedStepper::new());
    for (radius, expected) in [(1.02, 0), (2.0, 1), (2.0, 1)] {
        let sphere = |&i: &usize| {
            Sphere::dielectric([2.0 * i as f64, 0.0, 0.0], radius, 3.0).with_charge(1.0)
        };
        let chain = DielectricProblem::new().spheres(ids.iter().map(sphere));
        stepper
            .solve(chain.min_gap(0.01).degree(4), &ids, world)
            .unwrap();
        let (own, mut most) = (COUNTER.0.load(Ordering::Relaxed), 0);
        world.all_reduce_into(&own, &mut most, SystemOperation::max());
        assert_eq!(most, expected, "at a radius of {radius}");
    }
    log::set_max_level(log::LevelFilter::Off);
}
