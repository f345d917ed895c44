//! The distributed stepper.

use crate::comparison::{ACCURACY, TOLERANCE, assert_agrees, share};
use crate::kinds::boxed_heap;
use dielectric_spheres::mpi::topology::SimpleCommunicator;
use dielectric_spheres::{DielectricProblem, DistributedStepper, Sphere};

/// Bodies that move through a cell, and go to another rank at each step.
pub fn moving_bodies(world: &SimpleCommunicator) {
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
