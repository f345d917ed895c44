//! Small problems of every kind, for the true error of an accuracy.

use super::geometries::Random;
use super::worst::worst;
use dielectric_spheres::{DielectricProblem, PointCharge, Solution, Sphere};

type Ball = ([f64; 3], f64);

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|k| (a[k] - b[k]).powi(2)).sum::<f64>().sqrt()
}

pub fn log_uniform(random: &mut Random, low: f64, high: f64) -> f64 {
    random.uniform(low.ln(), high.ln()).exp()
}

/// Adds a ball about `gap` of the smaller radius from one of the first `hosts`, and as close to the
/// others as a few tries get it.
fn attach(balls: &mut Vec<Ball>, hosts: usize, radius: f64, gap: f64, random: &mut Random) {
    let mut places = Vec::new();
    while places.len() < 20 {
        let (host, size) = balls[random.uniform(0.0, hosts as f64) as usize];
        let gap =
            gap * random.uniform(1.0, 3.0) * if radius > 0.0 { radius.min(size) } else { size };
        let direction = random.vector(1.0);
        let scale = (size + radius + gap) / distance(direction, [0.0; 3]);
        let center = [0, 1, 2].map(|k| host[k] + scale * direction[k]);
        let gaps = balls
            .iter()
            .map(|ball| distance(ball.0, center) - ball.1 - radius);
        if gaps.clone().all(|other| other >= 0.999 * gap) {
            places.push((gaps.sum::<f64>(), center));
        }
    }
    places.sort_by(|a, b| a.0.total_cmp(&b.0));
    balls.push((places[0].1, radius));
}

/// Equal spheres in a chain, a tetrahedron, an octahedron or a cube, where errors add in phase.
fn regular(kind: u64, spacing: f64) -> Vec<Ball> {
    let grid = (0..27).map(|i| [i / 9, i / 3 % 3, i % 3]);
    let (points, step): (Vec<[i32; 3]>, f64) = match kind % 4 {
        0 => (grid.take(3).collect(), 1.0),
        1 => (
            vec![[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]],
            0.5_f64.sqrt(),
        ),
        2 => (
            grid.filter(|p| p.iter().filter(|&&k| k == 1).count() == 2)
                .collect(),
            0.5_f64.sqrt(),
        ),
        _ => (grid.filter(|p| !p.contains(&2)).collect(), 1.0),
    };
    points
        .into_iter()
        .map(|p| (p.map(|k| f64::from(k) * step * spacing), 1.0))
        .collect()
}

/// Three to twelve bodies, with gaps from `least_gap` to three radii and radii up to twenty apart.
/// Their contrast is low, mixed or conducting; a field, patches and point charges come in turn.
pub fn cluster(seed: u64, least_gap: f64) -> DielectricProblem {
    let random = &mut Random(1000 + seed);
    let gap = log_uniform(random, least_gap, 3.0);
    let is_regular = seed % 4 == 3;
    let mut balls = vec![([0.0; 3], 1.0)];
    if is_regular {
        balls = regular(seed / 4, 2.0 + gap);
    } else {
        let smallest = [1.0, 0.4, 0.05][seed as usize % 4];
        for hosts in 1..random.uniform(3.0, 11.0) as usize {
            let radius = log_uniform(random, smallest, 1.0);
            attach(&mut balls, hosts, radius, gap, random);
        }
    }
    let (count, common) = (balls.len(), log_uniform(random, 1.3, 10.0));
    let (is_neutral, has_patches) = (seed % 5 == 1, seed % 7 == 2);
    let sphere = |(index, &(center, radius)): (usize, &Ball)| {
        let sphere = match seed % 3 {
            0 => Sphere::dielectric(center, radius, common),
            1 if is_regular => Sphere::dielectric(center, radius, 0.1 / common),
            1 => Sphere::dielectric(center, radius, log_uniform(random, 0.02, 50.0)),
            _ => Sphere::conductor(center, radius),
        };
        let charge = radius
            * if is_regular {
                [1.0, -1.0][index % 2 * (seed as usize / 16 % 2)]
            } else {
                random.uniform(-1.0, 1.0)
            };
        match seed % 3 {
            0 | 1 if has_patches && index < 2 => {
                sphere.with_patch(random.vector(1.0), random.uniform(0.4, 1.5), charge)
            }
            2 if has_patches => sphere.with_potential(charge / radius),
            _ if is_neutral => sphere,
            _ => sphere.with_charge(charge),
        }
    };
    let spheres: Vec<Sphere> = balls.iter().enumerate().map(sphere).collect();
    for _ in 0..if seed % 11 < 3 { 2 } else { 0 } {
        attach(&mut balls, count, 0.0, gap.max(0.01), random);
    }
    let points = balls[count..]
        .iter()
        .map(|ball| PointCharge::new(ball.0, 0.05 * random.sign()));
    let builder = DielectricProblem::new()
        .spheres(spheres)
        .point_charges(points);
    builder.uniform_field(random.vector(f64::from(seed % 5 < 2)))
}

/// The greater relative error: of the energy, or of the forces on all bodies. Self-energies count as
/// right, since a fixed degree lacks much of that of a patch.
pub fn true_error(found: &Solution, exact: &Solution) -> f64 {
    let forces = |solution: &Solution| {
        Vec::from_iter(
            solution
                .forces()
                .iter()
                .chain(solution.point_charge_forces())
                .copied(),
        )
    };
    let (own, other) = (forces(found), forces(exact));
    let error: f64 = own.iter().zip(&other).map(|(a, b)| (a - b).powi(2)).sum();
    let force = (error / other.iter().map(|b| b * b).sum::<f64>()).sqrt();
    let energy = (found.interaction_energy() - exact.interaction_energy()) / exact.energy();
    worst([force, energy.abs()])
}
