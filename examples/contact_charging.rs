//! Grains of two materials are shaken between grounded electrodes, and exchange charge at each collision.
//!
//! The rule is that of Laurentie, Traoré and Dascalescu (2013), in the form that Kolehmainen, Ozel and Sundaresan use for
//! fluidised beds. A body that touches another over an area `A` gains the charge
//!
//! ```text
//! Δq = A (E₀ − E) / 4π
//! ```
//!
//! in Gaussian units. `E` is the field that points out of the body at the contact. `E₀` is the difference of the two work functions over
//! the distance that an electron can tunnel, so it is the field at which the transfer stops. Polarisation concentrates the field at a
//! contact, and so grains of a higher permittivity saturate at less charge.

#[path = "support/drawing.rs"]
mod drawing;
#[path = "support/plot.rs"]
mod plot;

use dielectric_spheres::ndarray::{Array1, Array2, ArrayView1, aview1};
use dielectric_spheres::{DielectricProblem, Item, Solution, Sphere, Wall};
use plot::{Axis, Figure, Outcome, Panel, Series};

/// The grains have a unit radius and mass. Those with an even index are of the first material.
const GRAINS: usize = 12;

/// The height of the ceiling, and the half-width of the box, whose sides neither polarise nor charge.
const HEIGHT: f64 = 6.0;
const HALF_WIDTH: f64 = 3.5;

const STEP: f64 = 0.05;
const STEPS: usize = 1200;

/// Surfaces that approach each other collide at this gap.
const SKIN: f64 = 0.05;
const RESTITUTION: f64 = 0.9;

/// The electrodes vibrate with an amplitude too small to see, and kick a grain with this speed.
const KICK: f64 = 0.2;

/// The area of a contact at a unit speed. Real grains have far less, and take as many more collisions to charge.
const AREA: f64 = 1.0;

/// A work function as a field, from that of the electrodes. A body with a low one gives up electrons.
fn work_function(body: Item) -> f64 {
    match body {
        Item::Sphere(grain) => [-0.25, 0.25][grain % 2],
        _ => 0.0,
    }
}

struct Grains {
    centers: Array2<f64>,
    velocities: Array2<f64>,
    charges: Array1<f64>,
    /// The charge that has gone to the electrodes.
    drained: f64,
}

impl Grains {
    fn new() -> Self {
        let place = |i: usize| {
            [
                2.3 * (i % 3) as f64 - 2.3,
                3.0 * (i / 3 % 2) as f64 - 1.5,
                1.7 + 2.6 * (i / 6) as f64,
            ]
        };
        Self {
            centers: Array2::from(Vec::from_iter((0..GRAINS).map(place))),
            velocities: Array2::from_shape_fn((GRAINS, 3), |(i, k)| {
                ((3 * i + k).pow(2) as f64).sin()
            }),
            charges: Array1::zeros(GRAINS),
            drained: 0.0,
        }
    }

    /// Whether any surfaces are close enough to collide. The fields cost more than this search.
    fn may_collide(&self) -> bool {
        let center = |i: usize| self.centers.row(i);
        let is_close =
            |i: usize, j: usize| (&center(i) - &center(j)).pow2().sum().sqrt() < 2.0 + SKIN;
        (0..GRAINS).any(|i| {
            center(i)[2].min(HEIGHT - center(i)[2]) < 1.0 + SKIN || (0..i).any(|j| is_close(i, j))
        })
    }

    /// Lets a `grain` bounce off an `other` body in the direction `normal`, if they approach. `field` points the same way.
    fn collide(&mut self, (grain, other): (usize, Item), normal: ArrayView1<'_, f64>, field: f64) {
        let along = |i: usize| self.velocities.row(i).dot(&normal);
        let speed = along(grain)
            - if let Item::Sphere(j) = other {
                along(j)
            } else {
                0.0
            };
        if speed <= 0.0 {
            return;
        }
        // In Hertz's theory the greatest area grows as this power of the speed.
        let area = AREA * speed.powf(0.8);
        let gained = area * (work_function(other) - work_function(Item::Sphere(grain)) - field)
            / (4.0 * std::f64::consts::PI);
        let change = (1.0 + RESTITUTION) * speed;
        self.charges[grain] += gained;
        if let Item::Sphere(j) = other {
            self.charges[j] -= gained;
            self.velocities
                .row_mut(grain)
                .scaled_add(-0.5 * change, &normal);
            self.velocities.row_mut(j).scaled_add(0.5 * change, &normal);
        } else {
            self.drained -= gained;
            self.velocities
                .row_mut(grain)
                .scaled_add(-change - KICK, &normal);
        }
    }

    fn advance(&mut self, solution: &Solution) -> Outcome {
        self.velocities.scaled_add(STEP, &solution.forces());
        if self.may_collide() {
            let contacts = solution.contacts(SKIN)?;
            for (k, pair) in contacts.pairs().iter().enumerate() {
                if let [Item::Sphere(grain), other] = *pair {
                    // The two fields point against each other, and their mean is that in the gap.
                    let field = contacts.fields().row(k).dot(&aview1(&[0.5, -0.5]));
                    self.collide((grain, other), contacts.normals().row(k), field);
                }
            }
        }
        for ((i, axis), velocity) in self.velocities.indexed_iter_mut() {
            let position = self.centers[[i, axis]];
            if axis < 2 && position.abs() > HALF_WIDTH - 1.0 {
                *velocity = -velocity.copysign(position);
            }
        }
        self.centers.scaled_add(STEP, &self.velocities);
        Ok(())
    }
}

/// The mean charge of each material against the time.
fn shake(permittivity: f64) -> Outcome<[Vec<(f64, f64)>; 2]> {
    let (mut grains, mut curves) = (Grains::new(), [Vec::new(), Vec::new()]);
    let sphere = |center: ArrayView1<'_, f64>| {
        Sphere::dielectric([center[0], center[1], center[2]], 1.0, permittivity)
    };
    let mut stepper = DielectricProblem::new()
        .spheres(grains.centers.rows().into_iter().map(sphere))
        .floor(Wall::electrode(0.0, 0.0))
        .ceiling(Wall::electrode(HEIGHT, 0.0))
        .min_gap(1e-3)
        .accuracy(3e-2)
        .build()?
        .stepper();
    for step in 0..STEPS {
        stepper.set_centers(grains.centers.view())?;
        stepper.set_charges(grains.charges.view())?;
        grains.advance(&stepper.solve()?)?;
        for (material, curve) in curves.iter_mut().enumerate().filter(|_| step % 10 == 0) {
            let sum: f64 = grains.charges.iter().skip(material).step_by(2).sum();
            curve.push((step as f64 * STEP, sum / (GRAINS / 2) as f64));
        }
    }
    let imbalance = grains.charges.sum() + grains.drained;
    println!(
        "permittivity {permittivity}: the grains and the electrodes have gained {imbalance:.1e} together"
    );
    if imbalance.abs() > 1e-13 * grains.charges.abs().sum() {
        return Err("charge is not conserved".into());
    }
    Ok(curves)
}

fn main() -> Outcome {
    let mut series = Vec::new();
    for (colour, permittivity) in [1.0, 5.0].into_iter().enumerate() {
        let [positive, negative] = shake(permittivity)?;
        series.push(Series::new(
            format!("low work function, κ = {permittivity}"),
            colour,
            false,
            positive,
        ));
        series.push(Series::new(
            format!("high work function, κ = {permittivity}"),
            colour,
            true,
            negative,
        ));
    }
    let panel = Panel {
        title: "Contact charging of shaken grains".into(),
        x: Axis::Linear("time"),
        y: Axis::Linear("mean charge of a grain"),
        series,
    };
    Figure(vec![panel]).save(&drawing::output_folder()?, "contact-charging")
}
