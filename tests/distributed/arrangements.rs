//! Arrangements of bodies that test the partition and the exchange of trees, from no body at all to large and uneven sets.

use crate::comparison::{ACCURACY, compare};
use crate::{geometries, shapes};
use dielectric_spheres::mpi::topology::SimpleCommunicator;
use dielectric_spheres::{DielectricProblem, Sphere, Wall};

/// So few bodies that some ranks work on none.
pub fn sparse_ranks(world: &SimpleCommunicator) {
    compare(
        world,
        "nothing",
        DielectricProblem::new().degree(3),
        &[],
        &[],
    );
    let ball = |z: f64| Sphere::dielectric([0.1 * z, 0.0, z], 1.0, 4.0).with_charge(2.0 - z);
    let metal = |z: f64| Sphere::conductor([0.1 * z, 0.0, z], 1.0);
    let (pair, one) = ([ball(1.0), ball(3.0)], [ball(1.0)]);
    let (held, joined) = (
        [
            metal(1.5).with_potential(1.0),
            metal(3.6).with_potential(0.0),
        ],
        [
            metal(1.5).with_charge(1.0).in_group(0),
            metal(4.0).in_group(0),
        ],
    );
    for (setting, base) in [
        ("degree", DielectricProblem::new().degree(3)),
        ("accuracy", DielectricProblem::new().accuracy(ACCURACY)),
    ] {
        let cases: [(_, _, &[Sphere]); 7] = [
            ("a pair", base.clone(), &pair),
            (
                "a pair in a cell",
                base.clone().periodic_cell([5.0, 4.0, 6.0]),
                &pair,
            ),
            (
                "a pair in a salty slab",
                base.clone()
                    .periodic_vectors(&[[5.0, 0.0, 0.0], [1.0, 4.0, 0.0]])
                    .debye_length(2.0),
                &pair,
            ),
            (
                "one on a floor",
                base.clone().floor(Wall::dielectric(0.0, 3.0)),
                &one,
            ),
            (
                "one in a field",
                base.clone()
                    .floor(Wall::electrode(0.0, 0.0))
                    .ceiling(Wall::electrode(5.0, 1.0)),
                &one,
            ),
            ("a held pair", base.clone(), &held),
            (
                "a group of two",
                base.floor(Wall::electrode(0.0, 0.0)),
                &joined,
            ),
        ];
        for (name, settings, spheres) in cases {
            compare(
                world,
                &format!("{name}, by {setting}"),
                settings,
                spheres,
                &[],
            );
        }
    }
}

/// So many bodies that the ranks send each other pruned trees.
pub fn large_sets(world: &SimpleCommunicator) {
    let plain = || DielectricProblem::new().degree(3);
    compare(
        world,
        "lattice",
        plain().degree(5),
        &geometries::binary_lattice(14),
        &[],
    );
    compare(
        world,
        "clustered",
        plain(),
        &geometries::clustered(4000),
        &[],
    );
    compare(
        world,
        "high degree",
        plain().degree(12),
        &geometries::alternating_lattice(6, 2.0),
        &[],
    );
    for (name, spheres) in shapes::all()
        .into_iter()
        .filter(|shape| ["flat", "collinear", "coated giant", "one charge"].contains(&shape.0))
    {
        compare(world, name, plain(), &spheres, &[]);
    }
    let (spheres, points) = shapes::menagerie(500, 1);
    compare(
        world,
        "every source",
        plain().medium(2.0).uniform_field([0.1, 0.0, -0.2]),
        &spheres,
        &points,
    );
    compare(world, "point charges alone", plain(), &[], &points);
    let (spheres, ions) = shapes::electrolyte(7);
    compare(world, "electrolyte", plain(), &spheres, &ions);
    if let Some(folder) = std::env::var_os("DIELECTRIC_SAMPLES") {
        let packing = geometries::tiled_packing(
            &std::path::Path::new(&folder).join("baranov_packing.txt"),
            10_000,
        )
        .unwrap();
        compare(world, "random packing", plain(), &packing, &[]);
    }
}
