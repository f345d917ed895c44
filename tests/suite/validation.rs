use crate::geometries::binary_lattice;
use dielectric_spheres::{DielectricProblem, Error, Item, Solver, Sphere};

fn unit(z: f64) -> Sphere {
    Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0)
}

#[test]
fn a_bad_number_is_named_with_its_owner() {
    let bad = [
        (Sphere::dielectric([0.0, f64::NAN, 9.0], 1.0, 2.0), "centre"),
        (Sphere::dielectric([9.0; 3], 0.0, 2.0), "radius"),
        (Sphere::dielectric([9.0; 3], f64::INFINITY, 2.0), "radius"),
        (Sphere::dielectric([9.0; 3], 1e-300, 2.0), "radius"),
        (Sphere::dielectric([1e300; 3], 1.0, 2.0), "position"),
        (Sphere::dielectric([9.0; 3], 1.0, -2.0), "permittivity"),
        (
            Sphere::dielectric([9.0; 3], 1.0, f64::INFINITY),
            "permittivity",
        ),
        (unit(9.0).with_charge(f64::NAN), "charge"),
    ];
    for (sphere, name) in bad {
        let error = DielectricProblem::new()
            .spheres([unit(0.0), sphere])
            .build()
            .unwrap_err();
        assert!(
            matches!(error, Error::OutOfRange { item: Item::Sphere(1), quantity, .. } if quantity == name),
            "{error}"
        );
    }
    let base = || DielectricProblem::new().sphere(unit(0.0));
    for builder in [
        base().medium(0.0),
        base().degree(251),
        base().degree(usize::MAX),
        base().tolerance(0.0),
        base().tolerance(1e-16),
        base().tolerance(f64::NAN),
        base().tolerance(1.0),
    ] {
        assert!(matches!(
            builder.build(),
            Err(Error::OutOfRange {
                item: Item::Problem,
                ..
            })
        ));
    }
    let message = base()
        .sphere(Sphere::dielectric([9.0; 3], -1.5, 2.0))
        .build()
        .unwrap_err()
        .to_string();
    assert_eq!(
        message,
        "the radius of sphere 1 is -1.5, but must be positive and finite"
    );
}

#[test]
fn an_energy_that_overflows_is_an_error() {
    let problem = DielectricProblem::new()
        .sphere(unit(0.0).with_charge(1e200))
        .build()
        .unwrap();
    assert!(matches!(problem.solve(), Err(Error::OutOfRange { .. })));
}

#[test]
fn overlap_names_the_worst_pair_its_depth_and_the_count() {
    let mut spheres = binary_lattice(10);
    spheres[501] = spheres[501].clone().moved_to([35.0, 0.0, 4.9]);
    spheres[1] = spheres[1].clone().moved_to([0.0, 0.0, 4.5]);
    match DielectricProblem::new()
        .spheres(spheres)
        .build()
        .unwrap_err()
    {
        Error::Overlap {
            first: 0,
            second: 1,
            depth,
            pairs: 2,
            ..
        } => assert!((depth - 0.5).abs() < 1e-12),
        error => panic!("{error}"),
    }
    let nested = [unit(0.0), Sphere::dielectric([0.1; 3], 1e-9, 2.0)];
    assert!(matches!(
        DielectricProblem::new().spheres(nested).build(),
        Err(Error::Overlap { .. })
    ));
    assert!(
        DielectricProblem::new()
            .spheres(vec![unit(0.0); 100])
            .build()
            .is_err()
    );
}

#[test]
fn touching_within_rounding_is_valid_and_beyond_it_is_not() {
    let chain = |step: f64| {
        let sphere =
            |i: i32| Sphere::dielectric([1e3 + step * f64::from(i) / 3.0_f64.sqrt(); 3], 0.05, 4.0);
        DielectricProblem::new()
            .spheres((0..200).map(sphere))
            .build()
    };
    assert!(chain(0.1).is_ok() && chain(0.1 - 1e-9).is_err());
}

#[test]
fn cg_on_mixed_contrasts_says_why_and_auto_chooses_gmres() {
    let mixed = DielectricProblem::new().medium(3.0).degree(4).spheres([
        unit(0.0).with_charge(1.0),
        Sphere::dielectric([3.0; 3], 1.0, 2.0),
    ]);
    let error = mixed.clone().solver(Solver::Cg).build().unwrap_err();
    assert!(matches!(
        error,
        Error::MixedContrasts {
            above: 0,
            below: 1,
            ..
        }
    ));
    let chosen = |builder| crate::support::solved(builder).report().solver();
    assert_eq!(chosen(mixed.clone()), Solver::Gmres);
    assert_eq!(chosen(mixed.medium(2.0)), Solver::Cg);
}

#[test]
fn shrinking_opens_every_gap_and_touches_no_other_sphere() {
    let random = &mut crate::support::Random(3);
    let spheres: Vec<Sphere> = (0..400)
        .map(|_| Sphere::dielectric(random.vector(12.0), random.uniform(0.2, 1.0), 3.0))
        .collect();
    let gap = |a: &Sphere, b: &Sphere| {
        (crate::shapes::distance(a.center(), b.center()) - a.radius() - b.radius())
            / a.radius().min(b.radius())
    };
    let least = |all: &[Sphere], i: usize| {
        (0..400)
            .filter(|&j| j != i)
            .map(|j| gap(&all[i], &all[j]))
            .fold(f64::MAX, f64::min)
    };
    for min_gap in [0.0, 0.3] {
        let mut builder = DielectricProblem::new().spheres(spheres.clone());
        assert!(
            builder
                .clone()
                .build()
                .unwrap_err()
                .to_string()
                .contains("shrink_to_gap")
        );
        let shrinkage = builder.shrink_to_gap(min_gap).unwrap();
        assert_eq!(builder.shrink_to_gap(min_gap).unwrap().spheres(), 0);
        let problem = builder.build().unwrap();
        let lost: Vec<f64> = spheres
            .iter()
            .zip(problem.spheres())
            .map(|(old, new)| 1.0 - new.radius() / old.radius())
            .collect();
        assert!(
            (0..400).all(|i| least(problem.spheres(), i) >= min_gap - 1e-14
                && (lost[i] > 0.0) == (least(&spheres, i) < min_gap))
        );
        assert_eq!(
            shrinkage.spheres(),
            lost.iter().filter(|&&share| share > 0.0).count()
        );
        assert!(
            (shrinkage.greatest() - crate::support::worst(lost)).abs() < 1e-14
                && shrinkage.volume() > 0.0
        );
    }
    assert!(
        DielectricProblem::new()
            .spheres([unit(0.0), unit(0.0)])
            .shrink_to_gap(0.0)
            .is_err()
    );
    assert!(DielectricProblem::new().shrink_to_gap(-1.0).is_err());
}

#[test]
fn a_problem_beyond_the_memory_limit_is_refused() {
    let huge = DielectricProblem::new()
        .spheres(binary_lattice(70))
        .degree(250);
    assert!(matches!(huge.build(), Err(Error::TooLarge { needed, .. }) if needed > 1 << 40));
    let limited = DielectricProblem::new()
        .spheres(binary_lattice(4))
        .memory_limit(100_000);
    assert!(matches!(
        limited.build().unwrap().solve(),
        Err(Error::TooLarge { limit: 100_000, .. })
    ));
}
