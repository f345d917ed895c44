use crate::support::{Random, relative_error, seeded};
use approx::assert_abs_diff_eq;
use dielectric_spheres::harmonics::{
    Basis, HarmonicsError, Layout, MAX_DEGREE, Rotation, SphericalHarmonics, index,
};
use ndarray::{Array1, s};
use proptest::prelude::*;
use std::f64::consts::PI;

#[test]
fn low_degrees_match_their_closed_forms() {
    let [x, y, z] = [2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0];
    let values = SphericalHarmonics::new(2)
        .unwrap()
        .evaluate([2.0, -3.0, 6.0])
        .unwrap();
    let (one, two) = (3.0_f64.sqrt(), 15.0_f64.sqrt());
    let expected = [
        1.0,
        one * y,
        one * z,
        one * x,
        two * x * y,
        two * y * z,
        5.0_f64.sqrt() * (1.5 * z * z - 0.5),
        two * x * z,
        two * (x * x - y * y) / 2.0,
    ];
    assert!(relative_error(&(values * (4.0 * PI).sqrt()), &expected) < 1e-15);
    assert_eq!([index(1, -1), index(1, 0), index(2, 2)], [1, 2, 8]);
}

#[test]
fn addition_theorem_holds_at_every_degree_and_at_the_poles() {
    let basis = SphericalHarmonics::new(MAX_DEGREE).unwrap();
    for direction in [
        [0.0, 0.0, 1.0],
        [0.0, 0.0, -1.0],
        [1e-9, 0.0, 1.0],
        [1.0, 0.0, 0.0],
        [0.3, -0.2, 0.9],
    ] {
        let values = basis.evaluate(direction).unwrap();
        for l in 0..=MAX_DEGREE {
            let band = values.slice(s![l * l..(l + 1) * (l + 1)]);
            assert_abs_diff_eq!(
                band.dot(&band) * 4.0 * PI / (2 * l + 1) as f64,
                1.0,
                epsilon = 1e-11
            );
        }
    }
}

#[test]
fn projection_inverts_summation_at_degree_100() {
    let basis = SphericalHarmonics::new(100).unwrap();
    let coefficients = Array1::from(Random(1).values(basis.dimension()));
    let found = basis
        .project(|direction| basis.sum(coefficients.view(), direction).unwrap())
        .unwrap();
    assert!(relative_error(&found, &coefficients) < 1e-12);
}

fn check_rotation(degree: usize, rotation: Rotation, direction: [f64; 3]) {
    let basis = SphericalHarmonics::new(degree).unwrap();
    let turned = basis
        .rotate(basis.evaluate(direction).unwrap().view(), &rotation)
        .unwrap();
    let expected = basis.evaluate(rotation.apply(direction)).unwrap();
    assert!(
        relative_error(&turned, &expected) < 2e-12,
        "degree {degree}, {rotation:?}"
    );
}

#[test]
fn rotation_is_stable_at_the_highest_degree_and_at_degenerate_angles() {
    check_rotation(
        MAX_DEGREE,
        Rotation::about_axis([1.0, 2.0, 3.0], 1.1).unwrap(),
        [0.2, 0.5, -0.4],
    );
    for to in [
        [0.0, 0.0, 1.0],
        [0.0, 0.0, -1.0],
        [1e-12, 0.0, -1.0],
        [0.0, 1.0, 0.0],
    ] {
        let rotation = Rotation::between([0.0, 0.0, 1.0], to).unwrap();
        assert!(relative_error(&rotation.apply([0.0, 0.0, 1.0]), &to) < 1e-15);
        check_rotation(20, rotation, [0.2, 0.5, -0.4]);
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn rotations_compose_and_move_functions_with_space(seed: u64, degree in 0_usize..30) {
        let mut random = Random(seed);
        let first = Rotation::about_axis(random.vector(1.0), random.uniform(-7.0, 7.0)).unwrap();
        let second = Rotation::from_quaternion(random.values(4).try_into().unwrap()).unwrap();
        let point = random.vector(1.0);
        let both = first.then(&second);
        prop_assert!(relative_error(&both.apply(point), &second.apply(first.apply(point))) < 1e-14);
        prop_assert!(relative_error(&both.inverse().apply(both.apply(point)), &point) < 1e-14);
        check_rotation(degree, both, point);
    }
}

#[test]
fn coefficients_may_be_strided_or_reversed_in_memory() {
    let basis = SphericalHarmonics::new(3).unwrap();
    let memory = Array1::from(Random(12).values(32));
    let view = memory.slice(s![..;-2]);
    let plain: Array1<f64> = view.iter().copied().collect();
    let turn = Rotation::about_axis([1.0, 2.0, 3.0], 0.7).unwrap();
    assert_eq!(basis.rotate(view, &turn), basis.rotate(plain.view(), &turn));
    let [strided, contiguous] =
        [view, plain.view()].map(|own| basis.sum(own, [0.3, -1.0, 0.5]).unwrap());
    approx::assert_relative_eq!(strided, contiguous, max_relative = 1e-14);
}

#[test]
fn bad_input_is_a_typed_error() {
    let basis = SphericalHarmonics::new(2).unwrap();
    assert!(matches!(
        SphericalHarmonics::new(usize::MAX),
        Err(HarmonicsError::Degree { .. })
    ));
    assert!(matches!(
        Layout::new([1, MAX_DEGREE + 1]),
        Err(HarmonicsError::Degree { .. })
    ));
    assert!(matches!(
        basis.evaluate([0.0; 3]),
        Err(HarmonicsError::Direction { .. })
    ));
    assert!(matches!(
        basis.project(|_| f64::NAN),
        Err(HarmonicsError::NotFinite { .. })
    ));
    let short = Array1::zeros(4);
    assert!(matches!(
        basis.rotate(short.view(), &Rotation::IDENTITY),
        Err(HarmonicsError::Length { .. })
    ));
    assert!(Rotation::about_axis([1.0; 3], f64::INFINITY).is_err());
    assert!(Rotation::from_quaternion([0.0; 4]).is_err());
}

#[test]
fn an_unusable_accuracy_is_not_blamed_on_the_density() {
    for accuracy in [f64::NAN, 0.0, -1e-6] {
        let error = dielectric_spheres::harmonics::expand(|[_, _, z]| z, accuracy).unwrap_err();
        assert!(error.to_string().starts_with("the accuracy is"), "{error}");
    }
}
