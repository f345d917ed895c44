use crate::shapes::scattered;
use crate::support::{Random, relative_error};
use approx::assert_relative_eq;
use dielectric_spheres::LinearOperator;
use dielectric_spheres::fmm::{DirectSum, Sites};
use dielectric_spheres::harmonics::Layout;
use dielectric_spheres::krylov::{Options, gmres};
use dielectric_spheres::operators::*;
use ndarray::Array2;

pub fn single_layer(count: usize, degree: usize, seed: u64) -> SingleLayer {
    let sites = Sites::new(scattered(
        count,
        &mut Random(seed),
        |r| r.uniform(0.4, 1.3),
        |r| r.vector(2.2),
    ))
    .unwrap();
    SingleLayer::new(
        Space::new(sites, Layout::new(vec![degree; count]).unwrap()).unwrap(),
        &DirectSum::new(),
        1e-14,
    )
    .unwrap()
}

fn apply(operator: &dyn LinearOperator, x: &[f64]) -> Vec<f64> {
    let mut y = vec![f64::NAN; x.len()];
    operator.apply(x, &mut y).unwrap();
    y
}

pub fn dense(operator: &dyn LinearOperator) -> Array2<f64> {
    let n = operator.dimension();
    let columns = (0..n).flat_map(|j| {
        apply(
            operator,
            &(0..n).map(|i| f64::from(i == j)).collect::<Vec<_>>(),
        )
    });
    Array2::from_shape_vec((n, n), columns.collect())
        .unwrap()
        .reversed_axes()
}

#[test]
fn diagonal_operators_and_norms_have_their_closed_forms() {
    let space = Space::new(
        Sites::new([([0.0; 3], 2.0)]).unwrap(),
        Layout::new([2]).unwrap(),
    )
    .unwrap();
    let x = [1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0];
    let zonal = |operator: &dyn LinearOperator| [0, 2, 6].map(|k| apply(operator, &x)[k]);
    assert_eq!(zonal(&space.dirichlet_to_neumann()), [0.0, 0.5, 1.0]);
    assert_eq!(zonal(&space.mass()), [4.0; 3]);
    assert_eq!(
        zonal(&SingleLayer::new(space.clone(), &DirectSum::new(), 1e-9).unwrap()),
        [2.0, 2.0 / 3.0, 0.4]
    );
    assert_relative_eq!(
        space.norm(&x).unwrap().powi(2),
        4.0 + 2.0 + 4.0,
        max_relative = 1e-15
    );
    assert_relative_eq!(
        space.dual_norm(&x).unwrap().powi(2),
        4.0 + 8.0 + 4.0,
        max_relative = 1e-15
    );
    assert!(space.norm(&[1.0]).is_err() && space.mass().apply(&x, &mut [0.0]).is_err());
}

#[test]
fn the_single_layer_and_the_symmetric_systems_are_symmetric() {
    let layer = single_layer(5, 2, 1);
    let weighted = dense(&layer.space().mass()).dot(&dense(&layer));
    assert!(relative_error(&weighted, weighted.t()) < 1e-14);
    for (formulation, ratios) in [Formulation::Scaled, Formulation::Symmetric]
        .into_iter()
        .flat_map(|f| [(f, [2.0, 9.0, 1.0, 40.0, 3.0]), (f, [0.2; 5])])
    {
        let matrix = dense(&ReducedSystem::new(layer.clone(), &ratios, formulation).unwrap());
        assert!(
            relative_error(&matrix, matrix.t()) < 1e-14,
            "{formulation:?}"
        );
    }
}

#[test]
fn every_formulation_solves_the_integral_equation() {
    let layer = single_layer(5, 3, 2);
    let ratios = [2.0, 0.1, 1.0, 40.0, 3.0];
    let space = layer.space();
    let free = Random(3).values(layer.dimension());
    for formulation in [
        Formulation::Scaled,
        Formulation::Plain,
        Formulation::Symmetric,
    ] {
        let system = ReducedSystem::new(layer.clone(), &ratios, formulation).unwrap();
        let mut x = vec![0.0; free.len()];
        gmres(
            &system,
            &system.right_hand_side(&free).unwrap(),
            &mut x,
            Options::new(1e-13),
        )
        .unwrap();
        let charge = system.induced_charge(&x, &free).unwrap();
        // ν − (κ₀ − κ)/κ₀ · DtN V ν is the free charge.
        let flux = apply(&space.dirichlet_to_neumann(), &apply(&layer, &charge));
        let bound = apply(&Diagonal::new(space, |i, _| 1.0 - ratios[i]), &flux);
        let found: Vec<f64> = charge
            .iter()
            .zip(bound)
            .map(|(total, bound)| total - bound)
            .collect();
        assert!(relative_error(&found, &free) < 1e-11, "{formulation:?}");
    }
    assert!(ReducedSystem::new(layer.clone(), &[f64::INFINITY; 5], Formulation::Plain).is_err());
    assert!(ReducedSystem::new(layer, &[-1.0; 5], Formulation::Scaled).is_err());
}
