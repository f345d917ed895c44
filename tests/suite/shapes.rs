//! Geometries that strain a tree or an error estimate.

use crate::geometries::{Random, alternating_lattice, binary_lattice, clustered};
use dielectric_spheres::Sphere;

/// Spheres that do not overlap, with radii from `radius` and centres from `center`.
pub fn scattered(
    count: usize,
    random: &mut Random,
    mut radius: impl FnMut(&mut Random) -> f64,
    mut center: impl FnMut(&mut Random) -> [f64; 3],
) -> Vec<([f64; 3], f64)> {
    let mut balls: Vec<([f64; 3], f64)> = Vec::new();
    while balls.len() < count {
        let (r, c) = (radius(random), center(random));
        if balls
            .iter()
            .all(|(other, s)| distance(c, *other) > 1.01 * (r + s))
        {
            balls.push((c, r));
        }
    }
    balls
}

pub fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|k| (a[k] - b[k]).powi(2)).sum::<f64>().sqrt()
}

/// Named sets of some 500 to 1000 charged spheres.
pub fn all() -> Vec<(&'static str, Vec<Sphere>)> {
    let random = &mut Random(11);
    let charged = |balls: Vec<([f64; 3], f64)>, charge: &mut dyn FnMut(usize) -> f64| {
        let sphere =
            |(i, (center, radius))| Sphere::dielectric(center, radius, 6.0).with_charge(charge(i));
        balls
            .into_iter()
            .enumerate()
            .map(sphere)
            .collect::<Vec<_>>()
    };
    let cloud = scattered(700, random, |r| r.uniform(0.3, 1.0), |r| r.vector(9.0));
    let plane = (0..729)
        .map(|i| ([2.0 * f64::from(i / 27), 2.0 * f64::from(i % 27), 0.0], 1.0))
        .collect();
    let line = (0..500)
        .map(|i| ([0.0, 0.0, -2.1 * f64::from(i)], 1.0))
        .collect();
    let spiral = (0..500)
        .map(|i| 1.08_f64.powi(i))
        .map(|s| ([s * s.ln().cos(), s * s.ln().sin(), s], 0.05 * s))
        .collect();
    let mut coated = scattered(
        600,
        random,
        |_| 0.3,
        |r| {
            let direction = r.vector(1.0);
            direction.map(|x| x * 10.35 / distance(direction, [0.0; 3]))
        },
    );
    coated.push(([0.0; 3], 10.0));
    let far_off = cloud
        .iter()
        .map(|(c, r)| ([c[0] + 1e6, c[1], c[2] - 3e5], *r))
        .collect();
    let dust = cloud
        .iter()
        .enumerate()
        .map(|(i, (c, r))| (*c, if i % 2 == 0 { *r } else { 1e-5 }))
        .collect();
    let dilute = cloud.iter().map(|(c, r)| (*c, 1e-3 * r)).collect();
    vec![
        ("binary lattice", binary_lattice(10)),
        ("touching lattice", alternating_lattice(9, 2.0)),
        ("clustered", clustered(1000)),
        ("like charges", charged(cloud.clone(), &mut |_| 1.0)),
        (
            "one charge",
            charged(cloud.clone(), &mut |i| f64::from(i == 3)),
        ),
        (
            "uneven charges",
            charged(cloud, &mut |_| {
                random.sign() * 10.0_f64.powf(random.uniform(-6.0, 0.0))
            }),
        ),
        (
            "flat",
            charged(plane, &mut |i| if i % 2 == 0 { 1.0 } else { -1.0 }),
        ),
        ("collinear", charged(line, &mut |_| 1.0)),
        (
            "spiral",
            charged(spiral, &mut |i| 1.08_f64.powf(0.5 * i as f64)),
        ),
        (
            "coated giant",
            charged(coated, &mut |i| if i == 600 { -500.0 } else { 1.0 }),
        ),
        (
            "far from the origin",
            charged(far_off, &mut |_| random.sign()),
        ),
        ("dust", charged(dust, &mut |_| random.sign())),
        ("dilute", charged(dilute, &mut |_| random.sign())),
    ]
}

/// Spheres and point charges with every kind of source among them.
pub fn menagerie(count: usize, seed: u64) -> (Vec<Sphere>, Vec<dielectric_spheres::PointCharge>) {
    let random = &mut Random(seed);
    let side = 1.6 * (count as f64).cbrt();
    let balls = scattered(
        count + count / 2,
        random,
        |r| r.uniform(0.5, 1.0),
        |r| r.vector(side),
    );
    let mut sphere = |i: usize| {
        let (center, radius) = balls[i];
        let charge = random.uniform(-1.0, 1.0);
        let dielectric = Sphere::dielectric(center, 0.9 * radius, [0.5, 4.0, 30.0][i % 3]);
        match i % 7 {
            0 => dielectric.with_patch(random.vector(1.0), 0.8, charge),
            1 => dielectric
                .with_interior_charge(random.vector(0.15), charge)
                .with_interior_charge([0.0; 3], 0.3),
            2 => dielectric.with_free_charge(random.values(9).iter().map(|c| 0.2 * c).collect()),
            3 => dielectric.with_free_charge_fn(move |[x, y, z]| 0.1 * (x * y + charge * z).exp()),
            4 => Sphere::conductor(center, radius).with_charge(charge),
            5 => Sphere::conductor(center, radius).with_potential(charge),
            _ => dielectric.with_charge(charge),
        }
    };
    let spheres = (0..count).map(&mut sphere).collect();
    (
        spheres,
        balls[count..]
            .iter()
            .map(|ball| dielectric_spheres::PointCharge::new(ball.0, random.uniform(-1.0, 1.0)))
            .collect(),
    )
}

/// A problem on a [`menagerie`], in a medium and a field.
pub fn everything(count: usize, seed: u64) -> dielectric_spheres::DielectricProblem {
    let (spheres, points) = menagerie(count, seed);
    dielectric_spheres::DielectricProblem::new()
        .medium(2.0)
        .spheres(spheres)
        .point_charges(points)
        .uniform_field([0.1, -0.05, 0.2])
}

/// The binary lattice of this side, and four times as many ions in its holes.
pub fn electrolyte(side: usize) -> (Vec<Sphere>, Vec<dielectric_spheres::PointCharge>) {
    let random = &mut Random(13);
    let ion = |_| {
        let place = [0; 3].map(|_| {
            7.0 * random.uniform(0.0, side as f64 - 1.0).floor() + random.uniform(2.5, 4.5)
        });
        dielectric_spheres::PointCharge::new(place, 0.2 * random.sign())
    };
    (
        crate::geometries::binary_lattice(side),
        (0..4 * side.pow(3)).map(ion).collect(),
    )
}
