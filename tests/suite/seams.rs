//! What an outside evaluator or preconditioner can rely on, and what happens when it fails.

use crate::geometries::binary_lattice;
use crate::support::{Random, charges, relative_error, solved};
use dielectric_spheres::fmm::{
    FarFieldError, FarFieldPlan, Fmm, Geometry, Request, Translation, UniformFmm,
};
use dielectric_spheres::harmonics::Layout;
use dielectric_spheres::krylov::{Cg, Gmres, Options, cg, gmres};
use dielectric_spheres::{DielectricProblem, Error, FarFieldEvaluator, PointCharge, Stage, Wall};
use ndarray::{Array1, Array2};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU64, Ordering::Relaxed};

type Outcome = Result<(), FarFieldError>;
type Hook = dyn Fn(&dyn FarFieldPlan, &Request<'_>, &mut [f64]) -> Outcome + Send + Sync;

/// An adaptive evaluator that passes each request, with a plan of [`Fmm`], to a hook.
struct Hooked(Arc<Hook>);

struct Plan(Box<dyn FarFieldPlan>, Arc<Hook>);

fn hooked(
    hook: impl Fn(&dyn FarFieldPlan, &Request<'_>, &mut [f64]) -> Outcome + Send + Sync + 'static,
) -> Hooked {
    Hooked(Arc::new(hook))
}

impl FarFieldEvaluator for Hooked {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        Ok(Box::new(Plan(Fmm::new().plan(geometry)?, self.0.clone())))
    }

    fn serves_any_geometry(&self) -> bool {
        true
    }
}

impl FarFieldPlan for Plan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Outcome {
        self.1(&*self.0, request, locals)
    }

    fn is_adaptive(&self, _: &Layout) -> bool {
        true
    }

    fn freeze(
        &self,
        request: &Request<'_>,
    ) -> Result<Option<Box<dyn FarFieldPlan>>, FarFieldError> {
        let frozen = self.0.freeze(request)?;
        Ok(frozen.map(|plan| Box::new(Plan(plan, self.1.clone())) as _))
    }
}

fn lattice(side: usize) -> DielectricProblem {
    DielectricProblem::new()
        .spheres(binary_lattice(side))
        .degree(3)
}

#[test]
fn a_failure_after_the_solve_is_an_error_or_nan() {
    let broken = Arc::new(AtomicBool::new(false));
    let switch = broken.clone();
    let evaluator = hooked(move |plan, request, locals| {
        if switch.load(Relaxed) {
            return Err(FarFieldError::Custom("broken".into()));
        }
        plan.evaluate(request, locals)
    });
    let solution = solved(
        // Below degree 2 the forces take a product of their own.
        lattice(2)
            .degree(1)
            .point_charges([PointCharge::new([-9.0; 3], 1.0)])
            .evaluator(evaluator),
    );
    broken.store(true, Relaxed);
    assert!(matches!(solution.try_forces(), Err(Error::FarField(_))));
    assert!(matches!(
        solution.try_point_charge_forces(),
        Err(Error::FarField(_))
    ));
    assert!(matches!(
        solution.try_surface_potential(0),
        Err(Error::FarField(_))
    ));
    assert_eq!(solution.forces().iter().filter(|f| f.is_nan()).count(), 24);
    assert_eq!(
        solution
            .surface_potential(0)
            .iter()
            .filter(|v| v.is_nan())
            .count(),
        4
    );
    #[cfg(feature = "io")]
    for name in ["out.csv", "out.xyz", "out.vtk"] {
        use dielectric_spheres::io::{FileError, write};
        let folder = tempfile::tempdir().unwrap();
        let outcome = write(folder.path().join(name), &solution, None);
        assert!(
            matches!(outcome, Err(FileError::Solution(Error::FarField(_)))),
            "{name}"
        );
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
    broken.store(false, Relaxed);
    assert!(solution.forces().iter().all(|f| f.is_finite()));
}

#[test]
fn results_that_keep_shrinking_are_an_error() {
    // Products of corrections have no net charges; each product that has them comes out smaller.
    let measurements = AtomicI32::new(0);
    let evaluator = hooked(move |plan, request, locals| {
        plan.evaluate(request, locals)?;
        let whole = request.multipoles()[0] != 0.0;
        let scale = 0.3_f64.powi(measurements.fetch_add(whole.into(), Relaxed));
        locals.iter_mut().for_each(|value| *value *= scale);
        Ok(())
    });
    let outcome = lattice(3).evaluator(evaluator).build().unwrap().solve();
    let outcome = outcome.map(|solution| format!("{:#}", solution.report()));
    assert!(
        matches!(outcome, Err(Error::Unsettled { .. })),
        "{outcome:?}"
    );
}

#[test]
fn a_budget_that_is_handed_on_gives_the_bits_of_the_fmm_and_stages_count_the_work() {
    let calls = Arc::new(AtomicU64::new(0));
    let counter = calls.clone();
    let evaluator = hooked(move |plan, request, locals| {
        counter.fetch_add(1, Relaxed);
        let Some(budget) = request.budget() else {
            assert!(
                !plan.is_adaptive(request.source_layout()),
                "only a frozen plan gets no budget"
            );
            return plan.evaluate(request, locals);
        };
        let copy = Request::new(
            request.source_layout(),
            request.multipoles(),
            request.target_layout(),
            request.tolerance(),
        )?;
        plan.evaluate(
            &copy.with_budget(budget.weights(), budget.allowed())?,
            locals,
        )
    });
    let ours = solved(lattice(13).evaluator(Fmm::new()));
    let theirs = solved(lattice(13).evaluator(evaluator));
    assert!(charges(&ours) == charges(&theirs));
    for solution in [&ours, &theirs] {
        let products: u64 = solution.report().stages().iter().map(Stage::products).sum();
        assert_eq!(products, calls.load(Relaxed));
    }
    let stages = ours.report().stages();
    let iterations = stages
        .iter()
        .find(|stage| stage.name() == "iterations")
        .unwrap();
    assert!(iterations.products() >= ours.report().iterations() as u64);
    for kind in [Translation::P2M, Translation::M2M, Translation::M2L] {
        assert!(
            stages.iter().any(|stage| stage.translations(kind) > 0),
            "{kind:?}"
        );
    }
}

#[test]
fn a_builder_goes_from_a_degree_to_an_accuracy_and_back() {
    let fixed = solved(lattice(2));
    let accurate = solved(fixed.problem().to_builder().accuracy(1e-5));
    assert!(accurate.error_estimate().is_some_and(|error| error <= 1e-5));
    let again = solved(accurate.problem().to_builder().degree(3));
    assert_eq!(charges(&again), charges(&fixed));
    let both = fixed
        .problem()
        .to_builder()
        .accuracy(1e-5)
        .degree(3)
        .build();
    assert!(matches!(both, Err(Error::Conflict { .. })));
}

#[test]
fn a_preconditioner_saves_iterations_and_keeps_the_solution() {
    let n = 60;
    let diagonal = Array1::from_shape_fn(n, |i| 3.0 + (i * i) as f64);
    let a = Array2::from_diag(&diagonal)
        - Array2::from_shape_fn((n, n), |(i, j)| f64::from(i.abs_diff(j) == 1));
    let inverse = Array2::from_diag(&diagonal.mapv(f64::recip));
    let exact = Array1::from(Random(3).values(n));
    let b = a.dot(&exact).to_vec();
    let options = Options::new(1e-13).restart(n);
    let (mut x, mut y) = (vec![0.0; n], vec![0.0; n]);
    let records = [
        Cg::new().solve_preconditioned(&a, &inverse, &b, &mut x, options, |_| {
            ControlFlow::Continue(())
        }),
        Gmres::new().solve_preconditioned(&a, &inverse, &b, &mut y, options, |_| {
            ControlFlow::Continue(())
        }),
    ];
    for ((record, x), plain) in records.into_iter().zip([x, y]).zip([cg, gmres]) {
        let plain = plain(&a, &b, &mut vec![0.0; n], options).unwrap();
        assert!(3 * record.unwrap().iterations() < plain.iterations());
        assert!(relative_error(&a.dot(&Array1::from(x)), &b) < 2e-13);
    }
}

#[test]
fn an_evaluator_serves_any_geometry_only_through_one_that_does() {
    struct Uniform;
    impl FarFieldEvaluator for Uniform {
        fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
            UniformFmm::new(6).plan(geometry)
        }

        fn serves_any_geometry(&self) -> bool {
            true
        }
    }
    for (builder, feature) in [
        (lattice(2).debye_length(5.0), "salt"),
        (lattice(2).floor(Wall::electrode(-4.0, 0.0)), "walls"),
        (lattice(2).periodic_vectors(&[[14.0, 1.0, 0.0]]), "lattice"),
    ] {
        let handed_on = solved(builder.clone().evaluator(hooked(|plan, request, locals| {
            plan.evaluate(request, locals)
        })));
        let error = handed_on.energy() / solved(builder.clone()).energy() - 1.0;
        assert!(error.abs() < 1e-6, "{feature}: {error}");
        let message = builder.evaluator(Uniform).build().unwrap_err().to_string();
        assert!(message.contains(feature), "{message}");
    }
}

#[test]
fn an_evaluator_that_returns_nan_is_named() {
    // The first evaluations are residuals, and later ones serve the iteration and the forces.
    for good in 0..4 {
        let left = AtomicI32::new(good);
        let evaluator = hooked(move |plan, request, locals| {
            plan.evaluate(request, locals)?;
            if left.fetch_sub(1, Relaxed) <= 0 {
                locals[5 * 16 + 3] = f64::NAN;
            }
            Ok(())
        });
        let error = lattice(2)
            .evaluator(evaluator)
            .build()
            .unwrap()
            .solve()
            .unwrap_err();
        assert!(error.to_string().contains("Hooked returned NaN"), "{error}");
        assert!(matches!(
            error,
            Error::FarField(FarFieldError::NotFinite { target: 5, .. })
        ));
    }
}
