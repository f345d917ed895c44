use crate::shapes;
use crate::support::{Random, evaluate, on_threads, relative_error};
use dielectric_spheres::fmm::*;
use dielectric_spheres::harmonics::Layout;

pub fn mutual(spheres: &[dielectric_spheres::Sphere]) -> Geometry {
    let sites = Sites::new(
        spheres
            .iter()
            .map(|sphere| (sphere.center(), sphere.radius())),
    )
    .unwrap();
    Geometry::new(sites.clone(), sites)
}

#[test]
fn the_fmm_meets_its_tolerance_on_every_shape() {
    for (name, spheres) in shapes::all() {
        let geometry = mutual(&spheres);
        let layout = Layout::new(vec![4; spheres.len()]).unwrap();
        let aligned = (0..layout.dimension())
            .map(|k| f64::from(k % 25 == 2))
            .collect();
        // Net charges take a kernel of their own: alone, or apart from the rest of their source.
        let charged = |rest: f64| {
            let values = Random(11)
                .values(layout.dimension())
                .into_iter()
                .enumerate();
            values
                .map(|(k, c)| if k % 25 == 0 { c } else { rest * c })
                .collect()
        };
        for multipoles in [
            Random(7).values(layout.dimension()),
            aligned,
            charged(0.0),
            charged(1e-2),
        ] {
            let exact = evaluate(
                &DirectSum::new(),
                &geometry,
                [&layout; 2],
                &multipoles,
                1e-14,
            );
            for tolerance in [1e-2, 1e-4, 1e-7, 1e-12] {
                let error = relative_error(
                    &evaluate(&Fmm::new(), &geometry, [&layout; 2], &multipoles, tolerance),
                    &exact,
                );
                assert!(error <= tolerance, "{name}: {error:e} at {tolerance:e}");
            }
        }
    }
}

#[test]
fn the_fmm_serves_other_targets_and_mixed_degrees_on_every_instruction_set() {
    let random = &mut Random(8);
    let sources = Sites::new(shapes::scattered(
        300,
        random,
        |r| r.uniform(0.2, 0.6),
        |r| r.vector(6.0),
    ))
    .unwrap();
    let targets = Sites::new((0..200).map(|_| (random.vector(9.0), 1e-3))).unwrap();
    let from = Layout::new((0..300).map(|i| if i % 50 == 0 { 24 } else { i % 4 })).unwrap();
    let to = Layout::new((0..200).map(|i| i % 3)).unwrap();
    let geometry = Geometry::new(sources, targets);
    let multipoles = random.values(from.dimension());
    let plain = DirectSum::new().instructions(InstructionSet::Plain);
    let exact = evaluate(&plain, &geometry, [&from, &to], &multipoles, 1e-14);
    for set in InstructionSet::available() {
        for tolerance in [1e-4, 1e-10] {
            let found = evaluate(
                &Fmm::new().instructions(set),
                &geometry,
                [&from, &to],
                &multipoles,
                tolerance,
            );
            assert!(
                relative_error(&found, &exact) <= tolerance,
                "{set:?} at {tolerance:e}"
            );
        }
    }
}

#[test]
fn a_product_has_the_same_bits_for_every_thread_count() {
    let spheres = crate::geometries::clustered(5000);
    let layout = Layout::new(vec![3; spheres.len()]).unwrap();
    let multipoles = Random(9).values(layout.dimension());
    let run = || {
        evaluate(
            &Fmm::new(),
            &mutual(&spheres),
            [&layout; 2],
            &multipoles,
            1e-5,
        )
    };
    assert!(
        [2, 5]
            .iter()
            .all(|&threads| on_threads(threads, run) == on_threads(1, run))
    );
}

#[test]
fn bad_requests_are_typed_errors() {
    assert!(matches!(
        Sites::new([([f64::NAN; 3], 1.0)]),
        Err(FarFieldError::Site { index: 0, .. })
    ));
    assert!(Sites::new([([0.0; 3], 0.0)]).is_err());
    let layout = Layout::new([0]).unwrap();
    assert!(matches!(
        Request::new(&layout, &[], &layout, 1e-3),
        Err(FarFieldError::Length { .. })
    ));
    assert!(Request::new(&layout, &[f64::NAN], &layout, 1e-3).is_err());
    assert!(Request::new(&layout, &[1.0], &layout, 0.0).is_err());
    let geometry = mutual(&crate::geometries::binary_lattice(5));
    let request = Request::new(&layout, &[1.0], &layout, 1e-3).unwrap();
    assert!(
        Fmm::new()
            .plan(&geometry)
            .unwrap()
            .evaluate(&request, &mut [0.0])
            .is_err()
    );
    let foreign = if cfg!(target_arch = "aarch64") {
        InstructionSet::Avx2
    } else {
        InstructionSet::Neon
    };
    assert!(matches!(
        Fmm::new().instructions(foreign).plan(&geometry),
        Err(FarFieldError::Unavailable(_))
    ));
}

#[test]
fn the_fmm_meets_its_tolerance_when_the_highest_degree_alone_is_present() {
    let random = &mut Random(10);
    let cloud = shapes::scattered(220, random, |r| r.uniform(0.5, 1.0), |r| r.vector(5.0));
    let touching = crate::geometries::alternating_lattice(6, 2.0)
        .into_iter()
        .map(|sphere| (sphere.center(), 1.0))
        .collect();
    for (balls, degree) in [cloud, touching]
        .iter()
        .flat_map(|balls| [4, 5, 6, 7, 9, 11, 15, 26].map(|degree| (balls, degree)))
    {
        let sites = Sites::new(balls.clone()).unwrap();
        let layout = Layout::new(vec![degree; balls.len()]).unwrap();
        let geometry = Geometry::new(sites.clone(), sites);
        let top = |k: usize| {
            f64::from(k % (degree + 1).pow(2) >= degree * degree) * random.uniform(-1.0, 1.0)
        };
        let multipoles: Vec<f64> = (0..layout.dimension()).map(top).collect();
        let exact = evaluate(
            &DirectSum::new(),
            &geometry,
            [&layout; 2],
            &multipoles,
            1e-14,
        );
        for tolerance in [0.5, 1e-1, 1e-2, 1e-3, 1e-5, 1e-7, 1e-9, 1e-12] {
            let error = relative_error(
                &evaluate(&Fmm::new(), &geometry, [&layout; 2], &multipoles, tolerance),
                &exact,
            );
            assert!(
                error <= tolerance,
                "degree {degree}: {error:e} at {tolerance:e}"
            );
        }
    }
}

#[test]
fn a_frozen_plan_is_linear_and_keeps_its_budget_on_every_instruction_set() {
    // At this degree the nearest spheres go as pairs, and the far ones as dipoles.
    let geometry = mutual(&crate::geometries::alternating_lattice(7, 2.0));
    let layout = Layout::new([9; 343]).unwrap();
    let weights = [1.0; 3430];
    let [x, y] = [12, 13].map(|seed| Random(seed).values(layout.dimension()));
    let sum: Vec<f64> = x.iter().zip(&y).map(|(x, y)| x - 3.0 * y).collect();
    let exact = evaluate(&DirectSum::new(), &geometry, [&layout; 2], &y, 1e-14);
    let size = exact.iter().map(|b| b * b).sum::<f64>().sqrt();
    for set in InstructionSet::available() {
        let plan = Fmm::new().instructions(set).plan(&geometry).unwrap();
        for tolerance in [3e-2, 1e-5, 1e-10] {
            let request =
                |multipoles| Request::new(&layout, multipoles, &layout, tolerance).unwrap();
            let pilot = request(&x).with_budget(&weights, tolerance * size).unwrap();
            let frozen = plan.freeze(&pilot).unwrap().unwrap();
            let [of_x, of_y, of_sum] = [&x, &y, &sum].map(|multipoles| {
                let mut locals = vec![f64::NAN; layout.dimension()];
                frozen.evaluate(&request(multipoles), &mut locals).unwrap();
                locals
            });
            let combined: Vec<f64> = of_x.iter().zip(&of_y).map(|(x, y)| x - 3.0 * y).collect();
            assert!(
                relative_error(&of_y, &exact) <= tolerance,
                "{set:?} at {tolerance:e}"
            );
            assert!(
                relative_error(&of_sum, &combined) <= tolerance.min(1e-6),
                "{set:?} at {tolerance:e}"
            );

            let other = Layout::new([8; 343]).unwrap();
            let request = Request::new(&layout, &x, &other, tolerance).unwrap();
            assert!(
                frozen
                    .evaluate(&request, &mut vec![0.0; other.dimension()])
                    .is_err()
            );
        }
    }
}

#[test]
fn far_images_meet_the_tolerance_where_sources_and_targets_differ_in_extent() {
    let potential = |evaluator: &dyn FarFieldEvaluator, sources: &[[f64; 3]], target, tolerance| {
        let sites = |centers: &[[f64; 3]]| Sites::new(centers.iter().map(|&x| (x, 1e-3))).unwrap();
        let geometry = Geometry::new(sites(sources), sites(&[target]));
        let plan = evaluator
            .plan(&geometry.periodic([1.0; 3]).unwrap())
            .unwrap();
        let [from, to] = [sources.len(), 1].map(|count| Layout::new(vec![0; count]).unwrap());
        // Only the first source is charged.
        let request = Request::new(&from, &[1.0, 0.0][..sources.len()], &to, tolerance).unwrap();
        let mut local = [0.0];
        plan.evaluate(&request, &mut local).unwrap();
        local[0]
    };
    // The potential of a lattice is periodic and even, so all three cases have the same value.
    let (origin, point) = ([0.0; 3], [0.75, 0.375, 0.375]);
    let exact = potential(&DirectSum::new(), &[origin], [-0.25, 0.375, 0.375], 1e-14);
    for tolerance in [1e-10, 1e-12] {
        let distant_target = potential(&Fmm::new(), &[origin], point, tolerance);
        let wide_sources = potential(&Fmm::new(), &[point, point.map(|x| -x)], origin, tolerance);
        for value in [distant_target, wide_sources] {
            let error = (value / exact - 1.0).abs();
            assert!(error <= tolerance, "{error:e} at {tolerance:e}");
        }
    }
}
