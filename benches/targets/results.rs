//! The cost of forces, point charges, probes and a step of dynamics.

use crate::clock::{race, timed};
use crate::support::geometries::{Random, binary_lattice};
use crate::support::work::{run, solve};
use dielectric_spheres::fmm::DirectSum;
use dielectric_spheres::ndarray::{Array2, ArrayView2, s};
use dielectric_spheres::{DielectricProblem, PointCharge};

pub fn relative_error(found: ArrayView2<'_, f64>, exact: ArrayView2<'_, f64>) -> f64 {
    ((&found - &exact).mapv(|x| x * x).sum() / exact.mapv(|x| x * x).sum()).sqrt()
}

pub fn all() {
    let spheres = binary_lattice(32);
    let exact = solve(&spheres, 5, 1e-9);
    let (solution, solving) = timed(|| solve(&spheres, 5, 1e-6));
    let (forces, seconds) = timed(|| solution.forces());
    println!(
        "forces: {:.0} % of the solve, error {:.1e}",
        100.0 * seconds / solving,
        relative_error(forces, exact.forces())
    );

    let random = &mut Random(5);
    let [few, many] = [100_000, 1_000_000]
        .map(|count| Array2::from_shape_fn((count, 3), |_| random.uniform(-3.0, 220.0)));
    let [less, more] = race(2, |rival| solution.field_at([&few, &many][rival].view()));
    let field = |solution: &dielectric_spheres::Solution, points| {
        solution.field_at(points).expect("the probes are valid")
    };
    let error = relative_error(
        field(&solution, many.view()).slice(s![..40, ..]),
        field(&exact, many.slice(s![..40, ..])).view(),
    );
    println!(
        "field at 1e5 probes {less:.2} s, at 1e6 {more:.2} s: {:.1} times, error {error:.1e}",
        more / less
    );

    // Ions in the holes of the lattice, scattered over all of it.
    let ions = |count: usize| {
        let random = &mut Random(6);
        let mut coordinate = || 7.0 * random.uniform(0.0, 31.0).floor() + random.uniform(2.5, 4.5);
        (0..count)
            .map(|i| PointCharge::new([0; 3].map(|_| coordinate()), [0.1, -0.1][i % 2]))
            .collect::<Vec<_>>()
    };
    let with_ions = |count| {
        run(DielectricProblem::new()
            .spheres(spheres.clone())
            .point_charges(ions(count))
            .degree(5))
    };
    let times: [f64; 3] = race(1, |rival| {
        with_ions(100_000 * rival).point_charge_forces().len()
    });
    let small = DielectricProblem::new()
        .spheres(spheres[..1024].to_vec())
        .point_charges(ions(3000))
        .degree(5);
    let error = relative_error(
        run(small.clone()).point_charge_forces(),
        run(small.evaluator(DirectSum::new()).tolerance(1e-10)).point_charge_forces(),
    );
    println!(
        "solve and forces with 0, 1e5 and 2e5 point charges: {times:.2?} s, error {error:.1e} on a smaller set"
    );

    for step in [1e-2, 1e-3, 1e-4] {
        let shake = |_, sphere: dielectric_spheres::Sphere| {
            let center = sphere.center().map(|x| x + random.uniform(-step, step));
            sphere.moved_to(center)
        };
        let problem = solution
            .problem()
            .to_builder()
            .map_spheres(shake)
            .build()
            .expect("the step is small");
        let [cold, warm] = [problem.solve(), problem.solve_from(&solution)]
            .map(|outcome| outcome.expect("it solves"));
        let [from, to] = [&cold, &warm].map(|solution| solution.report().iterations());
        println!(
            "a step of {step}: {from} iterations cold, {to} warm, forces apart by {:.1e}",
            relative_error(warm.forces(), cold.forces())
        );
    }
}
