//! The cost of a polarizability and of the fields at contacts, beside that of plain solves.

use crate::clock::{race, timed};
use crate::results::relative_error;
use crate::speed::packing;
use crate::support::geometries::binary_lattice;
use crate::support::work::run;
use dielectric_spheres::ndarray::{Array2, Axis};
use dielectric_spheres::{DielectricProblem, Sphere};

fn neutral(spheres: Vec<Sphere>) -> DielectricProblem {
    DielectricProblem::new()
        .spheres(spheres)
        .map_spheres(|_, sphere| sphere.with_charge(0.0))
}

fn tensor(builder: &DielectricProblem) -> Array2<f64> {
    let problem = builder.clone().build().expect("the spheres are valid");
    problem.polarizability().expect("it solves")
}

fn by_solves(builder: &DielectricProblem) -> Array2<f64> {
    let mut tensor = Array2::zeros((3, 3));
    for (axis, mut column) in tensor.columns_mut().into_iter().enumerate() {
        let field = [0, 1, 2].map(|k| f64::from(k == axis));
        column.assign(
            &run(builder.clone().uniform_field(field))
                .dipoles()
                .sum_axis(Axis(0)),
        );
    }
    tensor
}

pub fn tensors() {
    let lattice = neutral(binary_lattice(20)).degree(5);
    let mut cases = vec![(
        "a lattice of 8000 at degree 5 and 1e-6",
        lattice.clone(),
        lattice.tolerance(1e-9),
    )];
    if let Some(powder) = packing(2000).map(neutral) {
        cases.push((
            "2000 of the packing at an accuracy of 1e-4",
            powder.clone(),
            powder.accuracy(1e-6),
        ));
    }
    for (name, builder, finer) in cases {
        let (rivals, exact) = ([tensor, by_solves], tensor(&finer));
        let [together, apart] = race(3, |rival| rivals[rival](&builder));
        let [own, other] = rivals.map(|rival| relative_error(rival(&builder).view(), exact.view()));
        println!(
            "{name}: the tensor takes {together:.2} s, which is {:.2} of three solves; errors {own:.1e} and {other:.1e}",
            together / apart
        );
    }
}

pub fn contacts() {
    let Some(powder) = packing(1000).map(|spheres| DielectricProblem::new().spheres(spheres))
    else {
        return;
    };
    let listed = |solution: &dielectric_spheres::Solution| {
        solution.contacts(0.01).expect("the fields converge")
    };
    let exact = listed(&run(powder.clone().accuracy(1e-5)));
    for accuracy in [1e-2, 1e-4] {
        let (solution, solving) = timed(|| run(powder.clone().accuracy(accuracy)));
        let (found, seconds) = timed(|| listed(&solution));
        println!(
            "{} contacts at {accuracy:e}: {:.1} times the solve, error {:.1e}",
            found.pairs().len(),
            seconds / solving,
            relative_error(found.fields(), exact.fields())
        );
    }
}
