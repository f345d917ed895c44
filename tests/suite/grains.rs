//! Small grains that touch each other on a large sphere.

use crate::clusters::true_error;
use crate::support::{relative_error, solved};
use dielectric_spheres::{DielectricProblem, PointCharge, Sphere, Wall};

/// Two unit grains on a carrier of this radius. They lie side by side, or the second stands on the first.
fn grains(radius: f64, permittivity: f64, gap: f64, is_lying: bool) -> DielectricProblem {
    let reach = radius + 1.0 + gap;
    let (sine, cosine) = (2.0 * ((1.0 + 0.5 * gap) / reach).asin()).sin_cos();
    let second = if is_lying {
        [0.6 * sine, 0.8 * sine, cosine].map(|x| reach * x)
    } else {
        [0.0, 0.0, reach + 2.0 + gap]
    };
    let bodies = [
        ([0.0; 3], radius, radius),
        ([0.0, 0.0, reach], 1.0, 1.0),
        (second, 1.0, -1.0),
    ];
    DielectricProblem::new().spheres(bodies.map(|(center, radius, charge)| {
        Sphere::dielectric(center, radius, permittivity).with_charge(charge)
    }))
}

#[test]
fn bridges_agree_with_the_highest_fixed_degree() {
    let open = grains(10.0, 6.0, 0.3, true);
    let cell = open
        .clone()
        .periodic_cell([40.0, 40.0, 23.0])
        .neutralising_background(true);
    for (kind, builder) in [
        open.clone(),
        open.clone().debye_length(3.0),
        open.ceiling(Wall::electrode(14.0, 0.0)),
        cell,
    ]
    .into_iter()
    .enumerate()
    {
        let (found, exact) = (
            solved(builder.clone().accuracy(1e-6)),
            solved(builder.degree(130).tolerance(1e-8)),
        );
        let error = true_error(&found, &exact);
        // Without bridges the carrier would need a degree above 100. In the cell, its own images add to its need.
        assert!(
            error < 1e-6 && (kind == 3 || found.degrees()[0] < 100),
            "kind {kind}: {error:e} at {}",
            found.degrees()
        );
        if kind == 3 {
            assert!(relative_error(&found.virial().unwrap(), &exact.virial().unwrap()) < 1e-5);
        }
    }
}

#[test]
fn grains_may_lie_or_stand_on_a_far_larger_carrier() {
    for (radius, permittivity, is_lying) in [
        (30.0, 4.0, true),
        (100.0, 4.0, false),
        (100.0, 0.1, true),
        (300.0, 80.0, false),
    ] {
        let builder = grains(radius, permittivity, 0.0, is_lying);
        let found = solved(builder.clone());
        assert!(
            true_error(&found, &solved(builder.accuracy(3e-6))) < 1e-4 && found.degrees()[0] < 80
        );
    }
}

#[test]
fn charges_close_to_a_large_conductor_feel_each_other_s_images() {
    let (radius, places) = (500.0, [[0.0, 0.0, 500.3], [0.5, 0.0, 500.2]]);
    let host = Sphere::conductor([0.0; 3], radius).with_potential(0.0);
    let found = solved(
        DielectricProblem::new()
            .sphere(host)
            .point_charges(places.map(|place| PointCharge::new(place, 1.0)))
            .accuracy(1e-6),
    );
    let length = |x: [f64; 3]| x.iter().map(|x| x * x).sum::<f64>().sqrt();
    let field = |at: [f64; 3], (source, charge): ([f64; 3], f64)| {
        let offset = [0, 1, 2].map(|k| at[k] - source[k]);
        offset.map(|x| charge * x / length(offset).powi(3))
    };
    let images = places.map(|place| {
        (
            place.map(|x| x * (radius / length(place)).powi(2)),
            -radius / length(place),
        )
    });
    let exact = [0, 1].map(|own| {
        let fields =
            [images[0], images[1], (places[1 - own], 1.0)].map(|source| field(places[own], source));
        [0, 1, 2].map(|k| fields.iter().map(|field| field[k]).sum::<f64>())
    });
    assert!(relative_error(found.point_charge_forces(), exact.as_flattened()) < 1e-6);
}
