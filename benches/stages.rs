//! Criterion benchmarks of the translation kernel, one product and a whole solve.

#![allow(missing_docs, reason = "criterion's macros make public items")]

mod support;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use dielectric_spheres::fmm::InstructionSet;
use support::geometries::{binary_lattice, clustered};
use support::residual::sampled_residual;
use support::work::{Product, solve};

fn kernel(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("translation");
    for set in InstructionSet::available() {
        for degree in [5, 10] {
            let (mut product, pairs) = Product::kernel(set, degree);
            group.throughput(Throughput::Elements(pairs as u64));
            group.bench_function(format!("{set:?}, degree {degree}, exact"), |bencher| {
                bencher.iter(|| product.run())
            });
        }
    }
}

fn product(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("product");
    group.sample_size(10).throughput(Throughput::Elements(4096));
    for (name, spheres) in [
        ("lattice", binary_lattice(16)),
        ("clustered", clustered(4096)),
    ] {
        for tolerance in [1e-3, 1e-6, 1e-9] {
            let mut product = Product::fmm(&spheres, 5, tolerance, InstructionSet::default());
            let label = format!("{name}, {:.1} digits", -product.error().log10());
            group.bench_function(label, |bencher| bencher.iter(|| product.run()));
        }
    }
}

fn whole_solve(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("solve");
    group.sample_size(10);
    for (side, degree, tolerance) in [(2, 5, 1e-6), (16, 5, 1e-6), (10, 10, 1e-9)] {
        let spheres = binary_lattice(side);
        let digits = -sampled_residual(&solve(&spheres, degree, tolerance), 1.0, 256).log10();
        group.throughput(Throughput::Elements(spheres.len() as u64));
        let label = format!("{side}³ lattice, degree {degree}, {digits:.1} digits");
        group.bench_function(label, |bencher| {
            bencher.iter(|| solve(&spheres, degree, tolerance))
        });
    }
}

criterion_group!(benches, kernel, product, whole_solve);
criterion_main!(benches);
