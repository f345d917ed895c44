//! The pieces of work that are timed.

use super::geometries::{Random, binary_lattice};
use super::residual::sampled_locals;
use dielectric_spheres::fmm::{
    DirectSum, FarFieldEvaluator, FarFieldPlan, Fmm, Geometry, InstructionSet, Request, Sites,
};
use dielectric_spheres::harmonics::Layout;
use dielectric_spheres::{DielectricProblem, Solution, Sphere};

/// A whole solve, from the empty builder on.
pub fn solve(spheres: &[Sphere], degree: usize, tolerance: f64) -> Solution {
    run(DielectricProblem::new()
        .spheres(spheres.iter().cloned())
        .degree(degree)
        .tolerance(tolerance))
}

pub fn run(builder: DielectricProblem) -> Solution {
    builder
        .build()
        .and_then(|problem| problem.solve())
        .expect("the benchmark's problem solves")
}

/// The solution with its forces, which it would otherwise leave until they are asked for.
pub fn with_forces(solution: Solution) -> Solution {
    std::hint::black_box(solution.forces());
    solution
}

fn sites(spheres: &[Sphere]) -> (Sites, impl Fn(usize) -> Layout + use<>) {
    let sites = Sites::new(
        spheres
            .iter()
            .map(|sphere| (sphere.center(), sphere.radius())),
    );
    let count = spheres.len();
    (sites.expect("the spheres are valid"), move |degree| {
        Layout::new(vec![degree; count]).expect("the degree is valid")
    })
}

/// One planned evaluation of the far field, of multipoles that are random at every degree.
pub struct Product {
    plan: Box<dyn FarFieldPlan>,
    sources: Sites,
    layouts: [Layout; 2],
    multipoles: Vec<f64>,
    locals: Vec<f64>,
    tolerance: f64,
}

impl Product {
    fn new(
        evaluator: &dyn FarFieldEvaluator,
        ends: [&[Sphere]; 2],
        degree: usize,
        tolerance: f64,
    ) -> Self {
        let [(sources, from), (targets, to)] = ends.map(sites);
        let plan = evaluator
            .plan(&Geometry::new(sources.clone(), targets))
            .expect("the evaluator plans");
        let layouts = [from(degree), to(degree)];
        let multipoles = Random(3).values(layouts[0].dimension());
        let locals = vec![0.0; layouts[1].dimension()];
        Self {
            plan,
            sources,
            layouts,
            multipoles,
            locals,
            tolerance,
        }
    }

    pub fn fmm(spheres: &[Sphere], degree: usize, tolerance: f64, set: InstructionSet) -> Self {
        Self::new(
            &Fmm::new().instructions(set),
            [spheres; 2],
            degree,
            tolerance,
        )
    }

    /// The translation kernel, fed as in the FMM: a list of 512 sources in memory to a group of 16
    /// targets, in double precision. Also returns the number of translations.
    pub fn kernel(set: InstructionSet, degree: usize) -> (Self, usize) {
        let spheres = binary_lattice(9);
        let evaluator = DirectSum::new().instructions(set);
        (
            Self::new(
                &evaluator,
                [&spheres[16..528], &spheres[..16]],
                degree,
                1e-14,
            ),
            512 * 16,
        )
    }

    pub fn run(&mut self) {
        let request = Request::new(
            &self.layouts[0],
            &self.multipoles,
            &self.layouts[1],
            self.tolerance,
        );
        request
            .and_then(|request| self.plan.evaluate(&request, &mut self.locals))
            .expect("the product runs");
    }

    /// The relative error of an [`Self::fmm`] product, by direct summation on sampled spheres.
    pub fn error(&mut self) -> f64 {
        self.run();
        let (chosen, _, exact) =
            sampled_locals(&self.sources, &self.layouts[0], &self.multipoles, 256);
        let found = chosen
            .iter()
            .filter_map(|&i| self.layouts[1].get(i))
            .flat_map(|(_, places)| &self.locals[places]);
        let error: f64 = found.zip(&exact).map(|(a, b)| (a - b).powi(2)).sum();
        (error / exact.iter().map(|b| b * b).sum::<f64>()).sqrt()
    }
}
