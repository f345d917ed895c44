//! The kernels and whole solves with this processor's vector instructions, against plain counterparts.
//!
//! This is a small program of its own, so that it can run under emulation.

#[allow(dead_code, reason = "shared with the benchmarks")]
#[path = "../../benches/support/geometries.rs"]
mod geometries;
mod kernels;
#[allow(dead_code, unused_imports, reason = "shared with the main suite")]
#[path = "../suite/support.rs"]
mod support;
#[path = "../../benches/support/worst.rs"]
mod worst;

use dielectric_spheres::fmm::{DirectSum, Fmm, InstructionSet, Mesh};
use dielectric_spheres::{DielectricProblem, PointCharge, Sphere, Wall};

/// A slightly uneven grid of 216 spheres with this spacing.
fn grid(spacing: f64) -> DielectricProblem {
    let sphere = |index: usize| {
        let place = [index % 6, index / 6 % 6, index / 36];
        let center = [0, 1, 2]
            .map(|k| spacing * (place[k] as f64 + 0.5) + 0.02 * ((7 * index + k) as f64).sin());
        Sphere::dielectric(center, 1.0, 5.0)
            .with_charge([1.0, -1.0][place.iter().sum::<usize>() % 2])
    };
    DielectricProblem::new().spheres((0..216).map(sphere))
}

#[test]
fn the_mesh_and_the_fmm_are_right_on_this_processor() {
    let best = InstructionSet::default();
    assert_eq!(best == InstructionSet::Neon, cfg!(target_arch = "aarch64"));
    let ion = [PointCharge::new([2.6; 3], 0.5)];
    let cases = [
        (
            "open",
            grid(2.6).point_charges(ion).degree(4).tolerance(1e-8),
            1e-8,
        ),
        ("contacts", grid(2.08).accuracy(1e-2), 1e-2),
        (
            "cell",
            grid(2.6).periodic_cell([15.6; 3]).degree(3).tolerance(1e-4),
            1e-4,
        ),
        (
            "salt",
            grid(2.6)
                .debye_length(3.0)
                .floor(Wall::electrode(0.0, 0.1))
                .degree(3)
                .tolerance(1e-5),
            1e-5,
        ),
    ];
    for (name, builder, allowed) in cases {
        let solve = |builder: DielectricProblem| builder.build().unwrap().solve().unwrap();
        let plain = match name {
            "open" => builder.clone().evaluator(DirectSum::new()),
            _ => builder
                .clone()
                .evaluator(Fmm::new().instructions(InstructionSet::Plain)),
        };
        let exact = solve(plain.tolerance(0.1 * allowed));
        for (evaluator, builder) in [
            ("fmm", builder.clone().evaluator(Fmm::new())),
            ("mesh", builder.evaluator(Mesh::new())),
        ] {
            let found = solve(builder);
            assert!(
                found.report().evaluators().contains(&evaluator),
                "{name} did not reach the {evaluator}"
            );
            let error = ((&found.forces() - &exact.forces()).pow2().sum()
                / exact.forces().pow2().sum())
            .sqrt();
            assert!(error < allowed, "{name}, {evaluator}, {best:?}: {error:e}");
        }
    }
}
