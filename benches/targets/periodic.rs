//! The cost of a periodic cell.

use crate::clock::race;
use crate::results::relative_error;
use crate::speed::packing;
use crate::support::geometries::PACKING_SIDE;
use crate::support::work::run;
use dielectric_spheres::DielectricProblem;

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
