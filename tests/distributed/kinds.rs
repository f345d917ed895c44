//! Each kind of problem across the ranks: lattices, walls, electrolytes, contacts, uneven charge and connected conductors.

use crate::comparison::{ACCURACY, compare};
use crate::geometries;
use dielectric_spheres::mpi::topology::SimpleCommunicator;
use dielectric_spheres::{DielectricProblem, PointCharge, Sphere, Wall};

/// A heap that fills a box from the origin on, and the edge of that.
pub fn boxed_heap(count: usize, scale: f64) -> (Vec<Sphere>, f64) {
    let heap = geometries::heap(count);
    let reach = heap
        .iter()
        .flat_map(Sphere::center)
        .fold(0.0, |most, x| x.abs().max(most))
        + 1.0;
    let excess = heap.iter().map(Sphere::charge).sum::<f64>() / count as f64;
    let place = |sphere: &Sphere| {
        Sphere::dielectric(sphere.center().map(|x| x + reach), scale, 4.0)
            .with_charge(sphere.charge() - excess)
    };
    (heap.iter().map(place).collect(), 2.0 * reach)
}

pub fn every_kind_of_problem(world: &SimpleCommunicator) {
    let ((touching, edge), (apart, _)) = (boxed_heap(60, 1.0), boxed_heap(300, 0.8));
    let (plain, accurate) = (
        DielectricProblem::new().degree(3),
        DielectricProblem::new().accuracy(ACCURACY),
    );
    let wide = boxed_heap(300, 0.8).1;
    let vectors = [[wide, 0.0, 0.0], [2.0, wide, 0.0], [-1.0, 3.0, wide]];
    let electrodes = |builder: DielectricProblem, edge: f64| {
        builder
            .floor(Wall::electrode(0.0, 0.5))
            .ceiling(Wall::electrode(edge, 0.0))
    };
    let cases = [
        (
            "wire",
            plain
                .clone()
                .periodic_vectors(&vectors[..1])
                .uniform_field([0.1, 0.0, 0.2]),
        ),
        ("cell", plain.clone().periodic_vectors(&vectors)),
        (
            "dielectric floor",
            plain.clone().floor(Wall::dielectric(0.0, 6.0)),
        ),
        (
            "slab between electrodes",
            electrodes(plain.clone().periodic_vectors(&vectors[..2]), wide),
        ),
        ("thin double layers", plain.clone().debye_length(0.1)),
        (
            "salty cell",
            plain.clone().periodic_vectors(&vectors).debye_length(8.0),
        ),
    ];
    for (name, settings) in cases {
        compare(world, name, settings, &apart, &[]);
    }
    let ions = [
        PointCharge::new([0.3; 3], 0.5),
        PointCharge::new([edge - 0.3, 0.3, 0.4], -0.5),
    ];
    let coated = Vec::from_iter(touching.iter().enumerate().map(|(i, sphere)| match i % 4 {
        0 => sphere.clone().with_core(0.7, f64::INFINITY),
        1 => sphere.clone().with_charge_regulation(0.1),
        _ => sphere.clone(),
    }));
    let patchy = Vec::from_iter(
        touching[..8]
            .iter()
            .map(|sphere| sphere.clone().with_patch([0.0, 1.0, 1.0], 0.2, 0.1)),
    );
    let hollow = Vec::from_iter(patchy.iter().map(|sphere| {
        sphere
            .clone()
            .with_interior_charge([0.8 * sphere.radius(), 0.0, 0.0], 0.5)
    }));
    compare(
        world,
        "uneven charge at contacts",
        accurate.clone(),
        &hollow,
        &[],
    );
    let rod = [8.0, 4.6, 0.2, 12.4].map(|z| Sphere::conductor([5.0, 5.0, z], 1.0).in_group(3));
    let cell = DielectricProblem::new()
        .degree(3)
        .periodic_cell([10.0; 3])
        .uniform_field([0.0, 0.0, 1.0]);
    compare(world, "a wrapped group", cell, &rod, &[]);
    compare(world, "contacts", accurate.clone(), &touching, &ions);
    compare(
        world,
        "patches",
        accurate.clone().min_gap(0.1),
        &patchy,
        &[],
    );
    compare(
        world,
        "contacts across a cell",
        accurate
            .clone()
            .periodic_cell([edge - 1.2; 3])
            .min_gap(1e-3),
        &touching,
        &[],
    );
    compare(
        world,
        "cores in salt on electrodes",
        electrodes(accurate.clone().debye_length(1.0), edge),
        &coated,
        &ions,
    );
    let groups = Vec::from_iter(
        geometries::metallic(&apart)
            .into_iter()
            .enumerate()
            .map(|(i, sphere)| sphere.in_group([7, usize::MAX, i / 9][i % 3])),
    );
    compare(world, "groups", plain.clone(), &groups, &[]);
    compare(
        world,
        "groups in salt",
        plain.debye_length(3.0),
        &groups,
        &[],
    );
    let link = |i: usize| {
        Sphere::conductor(
            [
                3.0 * (i / 6) as f64,
                0.0,
                (2.0 * (i % 6) as f64 + 9.0) % 14.0,
            ],
            1.0,
        )
        .with_charge([1.0, -1.0][i % 2])
    };
    let chains = accurate
        .join_touching_conductors(true)
        .periodic_cell([9.0, 4.0, 14.0])
        .uniform_field([0.0, 0.0, 0.3]);
    compare(
        world,
        "chains across a cell",
        chains,
        &Vec::from_iter((0..18).map(link)),
        &[],
    );
}
