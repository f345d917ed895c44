//! The cost of a periodic cell.

use crate::clock::race;
use crate::results::relative_error;
use crate::speed::packing;
use crate::support::geometries::PACKING_SIDE;
use crate::support::work::{run, with_forces};
use dielectric_spheres::ndarray::Array2;
use dielectric_spheres::{DielectricProblem, Solution, Sphere, Wall};

pub fn cell() {
    let Some(spheres) = packing(10_000) else {
        return;
    };
    let mut periodic = DielectricProblem::new()
        .spheres(spheres.clone())
        .periodic_cell([PACKING_SIDE; 3])
        .neutralising_background(true)
        .degree(5);
    periodic.shrink_to_gap(0.0).expect("the packing is valid");
    let rivals = [
        DielectricProblem::new().spheres(spheres).degree(5),
        periodic,
    ];
    let times: [f64; 2] = race(3, |rival| run(rivals[rival].clone()));
    let each = [0, 1].map(|rival| {
        let found = run(rivals[rival].clone());
        let finer = run(rivals[rival].clone().tolerance(1e-9));
        let iterations = found.report().iterations();
        let error = relative_error(found.forces(), finer.forces());
        println!(
            "{}: {:.2} s, {iterations} iterations, forces off by {error:.1e}",
            ["free", "periodic"][rival],
            times[rival]
        );
        times[rival] / iterations as f64
    });
    println!(
        "an iteration in the cell costs {:.2} of one in free space",
        each[1] / each[0]
    );
}

/// The packing with walls and in lattices, against free space, and the virial against the solve with its forces.
pub fn walls() {
    let Some(spheres) = packing(10_000) else {
        return;
    };
    // Every lattice needs a neutral cell, and the whole cell overlaps by rounding.
    let excess = spheres.iter().map(Sphere::charge).sum::<f64>() / 1e4;
    let free = DielectricProblem::new()
        .spheres(spheres)
        .map_spheres(|_, sphere| sphere.clone().with_charge(sphere.charge() - excess));
    let mut cell = free.degree(5).periodic_cell([PACKING_SIDE; 3]);
    cell.shrink_to_gap(0.0).expect("the packing is valid");
    let spheres = cell
        .clone()
        .build()
        .expect("the cell is valid")
        .spheres()
        .to_vec();
    let free = DielectricProblem::new().spheres(spheres).degree(5);
    let plane = [[PACKING_SIDE, 0.0, 0.0], [0.0, PACKING_SIDE, 0.0]];
    let capacitor = free
        .clone()
        .floor(Wall::electrode(-0.501, 0.0))
        .ceiling(Wall::electrode(PACKING_SIDE + 0.501, 1.0));
    let cases = [
        (
            "a dielectric floor",
            free.clone().floor(Wall::dielectric(-0.501, 5.0)),
        ),
        ("two electrodes", capacitor.clone()),
        ("a slab", free.clone().periodic_vectors(&plane)),
        (
            "a slab between electrodes",
            capacitor.periodic_vectors(&plane),
        ),
        ("a cell", cell),
    ];
    for (name, builder) in cases {
        let [plain, own] = race(3, |rival| {
            with_forces(run([&free, &builder][rival].clone()))
        });
        // A solution keeps its virial, so each of the three rounds needs a fresh one.
        let solutions = [0; 3].map(|_| with_forces(run(builder.clone())));
        let mut fresh = solutions.iter();
        let [stress] = race(3, |_| fresh.next().map(virial));
        let (found, finer) = (&solutions[0], &run(builder.tolerance(1e-8)));
        println!(
            "{name}: {:.2} of free space, forces {:.1e} from tolerance 1e-8; the virial takes {:.2} of the solve, error {:.1e}",
            own / plain,
            relative_error(found.forces(), finer.forces()),
            stress / own,
            relative_error(virial(found).view(), virial(finer).view())
        );
    }
}

fn virial(solution: &Solution) -> Array2<f64> {
    solution.virial().expect("the problem has a virial")
}

/// A zigzag of spheres that fills a cell which is ever longer, where most of the time goes into the sums over its images.
pub fn slender() {
    let sphere = |k: usize| {
        let (x, charge) = [(0.0, 1.0), (0.3, -1.0)][k % 2];
        Sphere::dielectric([x, 0.0, (k / 2) as f64 + 1.5 * x], 0.2, 4.0).with_charge(charge)
    };
    for length in [1.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 100.0, 1000.0] {
        let builder = DielectricProblem::new()
            .spheres((0..2 * length as usize).map(sphere))
            .periodic_cell([1.0, 1.0, length])
            .degree(5);
        let [seconds] = race(3, |_| with_forces(run(builder.clone())));
        let error = relative_error(
            run(builder.clone()).forces(),
            run(builder.tolerance(1e-8)).forces(),
        );
        println!(
            "a cell of 1 × 1 × {length}: {seconds:.3} s, forces {error:.1e} from tolerance 1e-8"
        );
    }
}
