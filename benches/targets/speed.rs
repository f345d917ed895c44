//! The speed of the kernel, a product and a solve at a fixed degree.

use crate::clock::{on_threads, peak_memory, race, timed};
use crate::support::geometries::{binary_lattice, central_packing, clustered, tiled_packing};
use crate::support::residual::sampled_residual;
use crate::support::work::{Product, run, solve, with_forces};
use dielectric_spheres::fmm::{DirectSum, Fmm, InstructionSet};
use dielectric_spheres::{DielectricProblem, Sphere};
use pulp::Simd;

/// The random close packing, tiled to `count` spheres, if its file is named.
pub fn packing(count: usize) -> Option<Vec<Sphere>> {
    let path = std::env::var_os("DIELECTRIC_PACKING")?;
    Some(tiled_packing(path.as_ref(), count).expect("the packing can be read"))
}

/// The `count` spheres nearest to the centre of the packing, with their radii times `scale`, if its file is named.
pub fn centre(count: usize, scale: f64) -> Option<Vec<Sphere>> {
    let path = std::env::var_os("DIELECTRIC_PACKING")?;
    Some(central_packing(path.as_ref(), count, scale).expect("the packing can be read"))
}

/// Our side of the comparison with other codes, as `name: seconds error`.
pub fn headline() {
    for (side, degree, tolerance) in [(32, 5, 1e-6), (16, 10, 1e-9)] {
        let spheres = binary_lattice(side);
        let [seconds] = race(3, |_| with_forces(solve(&spheres, degree, tolerance)));
        let residual = sampled_residual(&solve(&spheres, degree, tolerance), 1.0, 256);
        println!("solve {side} {degree}: {seconds:.4} {residual:.1e}");
    }
    for side in [32, 16] {
        let mut product = Product::fmm(&binary_lattice(side), 5, 1e-6, InstructionSet::default());
        let [seconds] = race(3, |_| product.run());
        println!("product {side} 5: {seconds:.4} {:.1e}", product.error());
    }
}

/// The three geometries, and AVX2 beside the best instructions.
pub fn geometries() {
    let count = 32 * 32 * 32;
    let lattice = binary_lattice(32);
    let best = InstructionSet::default();
    let mut cases = vec![
        ("lattice", lattice.clone(), best),
        ("clustered", clustered(count), best),
    ];
    cases.extend(packing(count).map(|spheres| ("packing", spheres, best)));
    cases.extend(
        InstructionSet::available()
            .filter(|&set| set == InstructionSet::Avx2)
            .map(|set| ("lattice", lattice.clone(), set)),
    );
    let mut first = None;
    for (name, spheres, set) in cases {
        let builder = DielectricProblem::new()
            .spheres(spheres)
            .degree(5)
            .evaluator(Fmm::new().instructions(set));
        let [seconds] = race(3, |_| run(builder.clone()));
        let solution = run(builder);
        let each = seconds * 1e6 / (count * solution.report().iterations()) as f64;
        let ratio = each / *first.get_or_insert(each);
        let residual = sampled_residual(&solution, 1.0, 256);
        println!(
            "{name}, {set:?}: {seconds:.2} s, {each:.1} µs a sphere and iteration ({ratio:.2} of the lattice's), true residual {residual:.1e}"
        );
        println!("  {}", solution.report());
    }
}

/// Fused multiply-adds on twelve independent vectors; returns the floating-point operations done.
struct Peak;

impl pulp::WithSimd for Peak {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const ROUNDS: usize = 200_000;
        let (factor, term) = std::hint::black_box((simd.splat_f64s(0.999), simd.splat_f64s(0.1)));
        let mut sums = std::hint::black_box([term; 12]);
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, factor, term);
            }
        }
        std::hint::black_box(sums);
        (ROUNDS * 12 * 2 * S::F64_LANES) as f64
    }
}

fn peak(set: InstructionSet) -> f64 {
    #[cfg(target_arch = "x86_64")]
    if let (InstructionSet::Avx2, Some(simd)) = (set, pulp::x86::V3::try_new()) {
        return Simd::vectorize(simd, Peak);
    }
    let _ = set;
    pulp::Arch::new().dispatch(Peak)
}

/// The additions and multiplications of one translation, its geometry left out.
fn operations(degree: usize) -> f64 {
    let shift = |n: usize| (0..=degree).map(|l| 2 * (2 * l.min(n) + 1)).sum::<usize>();
    let swap = |l: usize| 2 * (l * l + l + 1) - (2 * l + 1);
    let turn = |l: usize| 6 * l;
    let rotations: usize = (1..=degree)
        .map(|l| 4 * (swap(l) + turn(l)) + 3 * (2 * l + 1))
        .sum();
    (rotations + (0..=degree).map(shift).sum::<usize>()) as f64
}

pub fn kernel() {
    for set in InstructionSet::available().filter(|&set| set != InstructionSet::Plain) {
        for degree in [5, 10] {
            let (mut product, pairs) = Product::kernel(set, degree);
            let [ours, best] = race(3000, |rival| {
                if rival == 0 {
                    product.run()
                } else {
                    _ = peak(set)
                }
            });
            let rate = operations(degree) * pairs as f64 / ours;
            let peak = peak(set) / best;
            let each = ours * 1e9 / pairs as f64;
            let share = 100.0 * rate / peak;
            println!(
                "{set:?}, degree {degree}: {each:.0} ns a translation, {share:.0} % of the peak of {:.0} GFlop/s",
                peak / 1e9
            );
        }
    }
}

/// Two threads against one. Two separate solves side by side show what the machine gives to work
/// that shares nothing.
pub fn threads() {
    let spheres = binary_lattice(32);
    let run_on = |threads| _ = on_threads(threads, || with_forces(solve(&spheres, 5, 1e-6)));
    let work = |rival| match rival {
        0 | 1 => run_on(rival + 1),
        _ => std::thread::scope(|scope| {
            scope.spawn(|| run_on(1));
            run_on(1);
        }),
    };
    let rounds: [[f64; 3]; 11] = std::array::from_fn(|_| race(1, work));
    for (name, rival, solves) in [("two threads", 1, 1.0), ("two separate solves", 2, 2.0)] {
        let best = |k: usize| {
            rounds
                .iter()
                .fold(f64::INFINITY, |t, round| t.min(round[k]))
        };
        let mut ratios = rounds.map(|round| solves * round[0] / round[rival]);
        ratios.sort_by(f64::total_cmp);
        let [least, median, most] = [0, 5, 10].map(|rank| ratios[rank]);
        println!(
            "{name}: {:.2} s against {:.2} s, {:.2} times the speed; by rounds {median:.2}, from {least:.2} to {most:.2}",
            best(rival),
            best(0),
            solves * best(0) / best(rival)
        );
    }
    let residual = sampled_residual(&solve(&spheres, 5, 1e-6), 1.0, 256);
    println!("true residual {residual:.1e}");
}

/// The default evaluator against the direct sum.
pub fn small() {
    for count in [
        2, 3, 8, 16, 32, 48, 64, 65, 80, 100, 101, 128, 177, 200, 415, 500, 1000,
    ] {
        let side = (1..).find(|side| side * side * side >= count).unwrap_or(1);
        let ratios = [(2, 1e-6), (5, 1e-6), (10, 1e-9), (2, 1e-12), (5, 1e-12)].map(
            |(degree, tolerance)| {
                let builder = DielectricProblem::new()
                    .spheres(binary_lattice(side).into_iter().take(count))
                    .degree(degree)
                    .tolerance(tolerance);
                let rivals = [builder.clone(), builder.evaluator(DirectSum::new())];
                let [default, direct] = race(5 + 60_000 / (count * count + 100), |rival| {
                    run(rivals[rival].clone())
                });
                format!(
                    "degree {degree} at {tolerance:e} {:9.0} µs, {:.2}",
                    default * 1e6,
                    default / direct
                )
            },
        );
        println!("{count:4} spheres: {}", ratios.join(" | "));
    }
}

/// The microseconds for each sphere of one large solve, with its forces.
fn large(side: usize) -> f64 {
    let count = side.pow(3);
    let (solution, seconds) = timed(|| {
        let builder = DielectricProblem::new().spheres(binary_lattice(side));
        with_forces(run(builder.degree(5)))
    });
    let each = seconds * 1e6 / count as f64;
    let memory = peak_memory() / count as f64;
    let residual = sampled_residual(&solution, 1.0, 64);
    println!(
        "{count} spheres: {seconds:.2} s, {each:.1} µs and {memory:.0} B a sphere, true residual {residual:.1e}"
    );
    println!("  {:#}", solution.report());
    each
}

pub fn scaling() {
    let [small, million] = on_threads(2, || [46, 100].map(large));
    println!(
        "time for each sphere, a million against 1e5: {:.2}",
        million / small
    );
}

pub fn five_million() {
    on_threads(2, || large(171));
}
