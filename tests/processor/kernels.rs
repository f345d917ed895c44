//! The translation kernels, against quadrature and against each other.

use crate::support::{Random, evaluate, relative_error};
use dielectric_spheres::fmm::{DirectSum, Geometry, InstructionSet, Sites};
use dielectric_spheres::harmonics::{Basis, Layout, SphericalHarmonics};

/// The plain counterpart of a translation: sum the multipole at points of the target, and project.
fn by_quadrature(
    source: ([f64; 3], f64),
    multipole: &[f64],
    target: ([f64; 3], f64),
    degree: usize,
) -> Vec<f64> {
    let basis = SphericalHarmonics::new(multipole.len().isqrt() - 1).unwrap();
    let potential = |direction: [f64; 3]| {
        let offset = [0, 1, 2].map(|k| target.0[k] + target.1 * direction[k] - source.0[k]);
        let ratio = source.1 / offset.iter().map(|x| x * x).sum::<f64>().sqrt();
        let terms = basis
            .evaluate(offset)
            .unwrap()
            .into_iter()
            .zip(multipole)
            .enumerate();
        terms
            .map(|(k, (harmonic, c))| harmonic * c * ratio.powi(k.isqrt() as i32 + 1))
            .sum()
    };
    SphericalHarmonics::new(degree)
        .unwrap()
        .project(potential)
        .unwrap()
        .to_vec()
}

#[test]
fn every_instruction_set_translates_as_quadrature_does() {
    let random = &mut Random(6);
    let source = ([0.3, -0.2, 0.1], 1.2);
    let offsets = [
        [0.0, 0.0, 3.5],
        [0.0, 0.0, -3.5],
        [1e-10, 0.0, 3.5],
        [3.5, 0.0, 0.0],
        [-2.0, 1.5, -2.5],
    ];
    let targets = offsets.map(|offset| ([0, 1, 2].map(|k| source.0[k] + offset[k]), 0.9));
    let geometry = Geometry::new(Sites::new([source]).unwrap(), Sites::new(targets).unwrap());
    for (from, to) in [
        (0, 0),
        (0, 5),
        (0, 27),
        (5, 1),
        (5, 5),
        (12, 12),
        (13, 3),
        (4, 17),
        (26, 27),
    ] {
        let layouts = [
            &Layout::new([from]).unwrap(),
            &Layout::new([to; 5]).unwrap(),
        ];
        let multipole = random.values(layouts[0].dimension());
        let expected: Vec<f64> = targets
            .iter()
            .flat_map(|&target| by_quadrature(source, &multipole, target, to))
            .collect();
        for set in InstructionSet::available() {
            let found = evaluate(
                &DirectSum::new().instructions(set),
                &geometry,
                layouts,
                &multipole,
                1e-14,
            );
            assert!(
                relative_error(&found, &expected) < 1e-12,
                "{set:?}, degrees {from} and {to}"
            );
        }
    }
}

#[test]
fn translation_is_reciprocal_at_the_highest_degree() {
    let sites = Sites::new([([0.0; 3], 1.0), ([0.6, -0.4, 1.2], 0.4)]).unwrap();
    let geometry = Geometry::new(sites.clone(), sites);
    let layout = Layout::new([250, 250]).unwrap();
    let x = Random(1).values(layout.dimension());
    let y = Random(2).values(layout.dimension());
    let pairing = |a: &[f64], b: &[f64]| {
        let locals = evaluate(&DirectSum::new(), &geometry, [&layout; 2], b, 1e-14);
        let weight = |k: usize| [1.0, 0.4][k / 63_001] * (2 * (k % 63_001).isqrt() + 1) as f64;
        a.iter()
            .zip(locals)
            .enumerate()
            .map(|(k, (a, b))| weight(k) * a * b)
            .sum::<f64>()
    };
    approx::assert_relative_eq!(pairing(&x, &y), pairing(&y, &x), max_relative = 1e-10);
}

#[test]
fn a_net_charge_translates_as_by_rotation_up_to_the_highest_degree() {
    let source = Sites::new([([0.0; 3], 0.01)]).unwrap();
    let places = [[0.6, -0.4, 0.72], [0.0, 0.0, -1.02], [1e-9, 0.0, 1.02]];
    let geometry = Geometry::new(
        source,
        Sites::new(places.map(|place| (place, 1.0))).unwrap(),
    );
    let layouts = [&Layout::new([1]).unwrap(), &Layout::new([250; 3]).unwrap()];
    // Any dipole at all sends a source through the rotations.
    let [direct, rotated] = [0.0, 1e-100].map(|dipole| {
        evaluate(
            &DirectSum::new(),
            &geometry,
            layouts,
            &[1.0, 0.0, dipole, 0.0],
            1e-14,
        )
    });
    assert!(relative_error(&direct, &rotated) < 1e-12);
    assert!(relative_error(&direct[62_500..63_001], &rotated[62_500..63_001]) < 1e-11);
}
