//! The cost of a polarizability, of the fields at contacts and of alternating fields, beside that of plain solves.

use crate::clock::{race, timed};
use crate::results::relative_error;
use crate::speed::centre;
use crate::support::geometries::{alternating_lattice, binary_lattice};
use crate::support::work::{run, with_forces};
use dielectric_spheres::ndarray::{Array2, Axis};
use dielectric_spheres::{Alternating, Complex64, DielectricProblem, Sphere};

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
    if let Some(powder) = centre(2000, 1.0).map(neutral) {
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
    let Some(powder) = centre(1000, 1.0).map(|spheres| DielectricProblem::new().spheres(spheres))
    else {
        return;
    };
    let listed = |solution: &dielectric_spheres::Solution| {
        solution.contacts(0.01).expect("the fields converge")
    };
    let exact = listed(&run(powder.clone().accuracy(1e-5)));
    for accuracy in [1e-2, 1e-4] {
        let (solution, solving) = timed(|| with_forces(run(powder.clone().accuracy(accuracy))));
        let (found, seconds) = timed(|| listed(&solution));
        println!(
            "{} contacts at {accuracy:e}: {:.1} times the solve, error {:.1e}",
            found.pairs().len(),
            seconds / solving,
            relative_error(found.fields(), exact.fields())
        );
    }
}

/// A frequency against a real solve of like contrast, and a hundred frequencies against one.
pub fn alternating() {
    let lattice = neutral(alternating_lattice(10, 2.5));
    let powder = centre(1000, 1.0).map(|spheres| ("1000 of the packing", neutral(spheres)));
    for (name, builder) in [("a lattice of 1000", lattice)].into_iter().chain(powder) {
        let build = |tolerance: f64| {
            builder
                .clone()
                .degree(5)
                .tolerance(tolerance)
                .build()
                .expect("the spheres are valid")
        };
        let lossy = Alternating::new()
            .material(Complex64::new(6.0, 8.0))
            .uniform_field([0.0, 0.0, 1.0]);
        let steady = builder
            .clone()
            .map_spheres(|_, own| Sphere::dielectric(own.center(), own.radius(), 10.0));
        let solve = |tolerance: f64| {
            build(tolerance)
                .solve_ac(&lossy)
                .expect("it solves")
                .forces()
                .to_owned()
        };
        let [real, complex] = race(5, |rival| match rival {
            0 => run(steady.clone().degree(5).uniform_field([0.0, 0.0, 1.0]))
                .forces()
                .to_owned(),
            _ => solve(1e-6),
        });
        let error = relative_error(solve(1e-6).view(), solve(1e-9).view());
        println!(
            "{name}: one frequency takes {complex:.3} s, {:.1} times a real solve; error {error:.1e}",
            complex / real
        );

        let relaxation = |k: f64| Complex64::new(2.5, 10.0_f64.powf(3.0 - 0.05 * k));
        let plasmon = |k: f64| Complex64::new(-1.0 - 0.1 * k, 0.3);
        let kinds = [
            ("a relaxation", &relaxation as &dyn Fn(f64) -> Complex64),
            ("a plasmon", &plasmon),
        ];
        // Metal spheres that touch resonate at every such permittivity, and even one frequency takes minutes.
        for (kind, permittivity) in
            kinds
                .into_iter()
                .take(if name.contains("packing") { 1 } else { 2 })
        {
            let all = Vec::from_iter((0..100).map(|k| {
                Alternating::new()
                    .material(permittivity(k.into()))
                    .uniform_field([0.0, 0.0, 1.0])
            }));
            let spectrum = |frequencies: &[Alternating], tolerance: f64| {
                build(tolerance).spectrum(frequencies).expect("it solves")
            };
            let [hundred, one, single] = race(2, |rival| match rival {
                0 => spectrum(&all, 1e-6).len(),
                1 => spectrum(&all[50..51], 1e-6).len(),
                _ => build(1e-6)
                    .solve_ac(&all[50])
                    .expect("it solves")
                    .forces()
                    .len(),
            });
            let (found, exact) = (spectrum(&all, 1e-6), spectrum(&all, 1e-8));
            let errors = (0..100).map(|k| (found[[k, 2, 2]] / exact[[k, 2, 2]] - 1.0).norm());
            println!(
                "  100 frequencies of {kind} take {hundred:.2} s: {:.1} times the middle one's tensor, {:.1} times its solve; error {:.1e}",
                hundred / one,
                hundred / single,
                errors.fold(0.0, f64::max)
            );
        }
    }
}
