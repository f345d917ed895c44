//! Krylov iterations allocate nothing. This needs a program of its own, for its allocator.

use dielectric_spheres::krylov::{Cg, Gmres, Options, Step};
use ndarray::Array2;
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};
use std::ops::ControlFlow;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<std::alloc::System> = &INSTRUMENTED_SYSTEM;

#[test]
fn iterations_in_a_used_workspace_allocate_nothing() {
    let a = Array2::from_shape_fn((60, 60), |(i, j)| if i == j { 1.0 + i as f64 } else { 0.0 });
    let (mut cg, mut gmres) = (Cg::new(), Gmres::new());
    for (use_cg, warm) in [(true, false), (true, true), (false, false), (false, true)] {
        let mut counts = Vec::with_capacity(100);
        let record = |_: &Step<'_>| {
            counts.push(ALLOCATOR.stats().allocations + ALLOCATOR.stats().reallocations);
            ControlFlow::Continue(())
        };
        let b = [1.0; 60];
        let x = &mut [0.0; 60];
        let options = Options::new(1e-6);
        if use_cg {
            cg.solve_with(&a, &b, x, options, record)
        } else {
            gmres.solve_with(&a, &b, x, options, record)
        }
        .unwrap();
        assert!(counts.len() > 20 && (!warm || counts.first() == counts.last()));
    }
}
