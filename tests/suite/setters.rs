//! The stepper's setters in random order, with repeats, calls that change nothing, and bad values.

use crate::clusters::true_error;
use crate::support::{Random, on_fast_evaluators, solved};
use dielectric_spheres::{DielectricProblem, PointCharge, Sphere, Stepper, Wall};
use ndarray::{Array1, Array2};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

const SIDE: usize = 6;
const SPACING: f64 = 3.0;
const EDGE: f64 = SIDE as f64 * SPACING;
const TOLERANCE: f64 = 1e-5;

/// Runs `work` on a thread of its own, and fails if that does not end.
fn watched(work: impl FnOnce() + Send + 'static) {
    let (sender, receiver) = channel::<()>();
    let worker = std::thread::spawn(move || {
        let _until_the_end = sender;
        work();
    });
    assert_ne!(
        receiver.recv_timeout(Duration::from_secs(600)),
        Err(RecvTimeoutError::Timeout),
        "it hangs"
    );
    worker.join().unwrap();
}

/// What a problem has besides its spheres.
#[derive(Clone, Copy, Debug)]
struct Kind {
    /// The number of its electrodes, from the floor on.
    walls: usize,
    /// The number of its lattice vectors.
    rank: usize,
    debye_length: f64,
}

/// All that the setters can change, kept apart from the stepper.
#[derive(Clone)]
struct Input {
    centers: Array2<f64>,
    charges: Array1<f64>,
    quaternions: Array2<f64>,
    potential: f64,
    points: Vec<PointCharge>,
    field: [f64; 3],
    edge: f64,
    /// The height and the potential of each wall.
    walls: [[f64; 2]; 2],
}

impl Kind {
    /// Whether the first sphere is held. In a lattice without an electrode or salt, a potential has no zero.
    fn can_hold(self) -> bool {
        self.rank == 0 || self.walls > 0 || self.debye_length.is_finite()
    }

    fn vectors(self, edge: f64) -> Vec<[f64; 3]> {
        [[edge, 0.0, 0.0], [0.0, edge, 0.0], [0.0, 0.0, edge]][..self.rank].to_vec()
    }

    fn builder(self, input: &Input) -> DielectricProblem {
        let sphere = |i: usize| {
            let center = [0, 1, 2].map(|k| input.centers[[i, k]]);
            let turn = dielectric_spheres::harmonics::Rotation::from_quaternion(
                [0, 1, 2, 3].map(|k| input.quaternions[[i, k]]),
            );
            match i {
                0 if self.can_hold() => {
                    Sphere::conductor(center, 1.0).with_potential(input.potential)
                }
                1..4 => Sphere::conductor(center, 1.0).in_group(7),
                4..9 => Sphere::dielectric(center, 1.0, 6.0)
                    .with_patch([1.0, 0.0, 0.0], 1.0, 0.5)
                    .rotated(&turn.unwrap()),
                _ => Sphere::dielectric(center, 1.0, 4.0),
            }
            .with_charge(input.charges[i])
        };
        let mut builder = DielectricProblem::new()
            .spheres((0..input.charges.len()).map(sphere))
            .point_charges(input.points.clone())
            .uniform_field(input.field)
            .debye_length(self.debye_length)
            .neutralising_background(!self.can_hold());
        if self.rank > 0 {
            builder = builder.periodic_vectors(&self.vectors(input.edge));
        }
        let sides = [DielectricProblem::floor, DielectricProblem::ceiling];
        for (side, [z, potential]) in sides.into_iter().zip(input.walls).take(self.walls) {
            builder = side(builder, Wall::electrode(z, potential));
        }
        builder.degree(3)
    }

    /// Calls one setter. A `step` of zero sets what is there already.
    fn change(self, (stepper, input): (&mut Stepper, &mut Input), step: f64, random: &mut Random) {
        let (setter, mut nudge) = (random.uniform(0.0, 9.0) as usize, |x: &mut f64| {
            *x += step * random.uniform(-1.0, 1.0)
        });
        match setter {
            0 | 1 => {
                input.centers.iter_mut().for_each(nudge);
                if setter == 1 && self.rank > 0 && self.walls == 0 {
                    // The last member of the group goes to another cell, or comes back.
                    let x = &mut input.centers[[3, self.rank - 1]];
                    *x += if *x > 0.0 { -input.edge } else { input.edge };
                }
                stepper.set_centers(input.centers.view())
            }
            2 => {
                input.charges.iter_mut().skip(1).for_each(nudge);
                stepper.set_charges(input.charges.view())
            }
            3 => {
                input.quaternions.iter_mut().for_each(nudge);
                stepper.set_orientations(input.quaternions.view())
            }
            4 if self.can_hold() => {
                nudge(&mut input.potential);
                stepper.set_potential(0, input.potential)
            }
            5 => {
                let count = if step > 0.01 {
                    1 - input.points.len()
                } else {
                    input.points.len()
                };
                input.points = vec![PointCharge::new([SPACING; 3], 0.3 + step); count];
                stepper.set_point_charges(input.points.clone())
            }
            6 if self.walls == 0 && self.debye_length.is_infinite() => {
                input.field.iter_mut().for_each(nudge);
                stepper.set_uniform_field(input.field)
            }
            7 if self.rank > 0 => {
                nudge(&mut input.edge);
                stepper.set_periodic_vectors(&self.vectors(input.edge))
            }
            6..9 if self.walls > 0 => {
                let side = setter % self.walls;
                input.walls[side]
                    .iter_mut()
                    .skip(setter % 3)
                    .for_each(nudge);
                [Stepper::set_floor, Stepper::set_ceiling][side](
                    stepper,
                    Wall::electrode(input.walls[side][0], input.walls[side][1]),
                )
            }
            _ => Ok(()),
        }
        .unwrap();
    }
}

/// Makes one call that must fail and change nothing.
fn blunder(stepper: &mut Stepper, input: &Input, random: &mut Random) {
    let outcome = match random.uniform(0.0, 7.0) as usize {
        0 => stepper.set_centers((&input.centers * f64::NAN).view()),
        1 => stepper.set_charges(Array1::ones(3).view()),
        2 => stepper.set_orientations((&input.quaternions * 0.0).view()),
        3 => stepper.set_potential(20, 1.0),
        4 => stepper.set_periodic_vectors(&[[1.0; 3], [2.0; 3]]),
        5 => stepper.set_floor(Wall::dielectric(0.0, -1.0)),
        _ => {
            // What was set before stays valid only once it has been solved.
            stepper.solve().unwrap();
            stepper.set_centers((&input.centers * 0.5).view()).unwrap();
            stepper.solve().map(drop)
        }
    };
    assert!(outcome.is_err());
}

fn walk(kind: Kind, evaluator: usize, seed: u64) {
    let (random, count) = (&mut Random(seed), SIDE.pow(3));
    let mut input = Input {
        centers: Array2::from_shape_fn((count, 3), |(i, k)| {
            SPACING * (0.5 + (i / SIDE.pow(2 - k as u32) % SIDE) as f64)
        }),
        charges: Array1::from_shape_fn(count, |i| f64::from(i > 0) * random.sign()),
        quaternions: Array2::from_shape_fn((count, 4), |(_, k)| f64::from(k == 0)),
        potential: 0.5,
        points: Vec::new(),
        field: [
            0.0,
            0.0,
            0.1 * f64::from(kind.walls == 0 && kind.debye_length.is_infinite()),
        ],
        edge: EDGE,
        walls: [[0.0, 1.0], [EDGE, -1.0]],
    };
    let (name, builder) = on_fast_evaluators(&kind.builder(&input))[evaluator].clone();
    let mut stepper = builder.tolerance(TOLERANCE).build().unwrap().stepper();
    for round in 0..16 {
        for _ in 0..random.uniform(0.0, 4.0) as usize {
            let step = [0.0, 1e-4, 1e-3, 0.03][random.uniform(0.0, 4.0) as usize];
            kind.change((&mut stepper, &mut input), step, random);
        }
        if round % 3 == 2 {
            blunder(&mut stepper, &input, random);
        }
        let (found, exact) = (
            stepper.solve().unwrap(),
            solved(kind.builder(&input).tolerance(0.02 * TOLERANCE)),
        );
        let errors = [
            true_error(&found, &exact),
            found.relative_error(&exact).unwrap(),
        ];
        assert!(
            errors.iter().all(|&error| error < TOLERANCE),
            "{kind:?}, seed {seed}, round {round}: {errors:?}"
        );
        assert_eq!(found.report().evaluators()[0], name, "{kind:?}");
    }
}

#[test]
#[ignore = "slow"]
fn any_order_of_setters_agrees_with_a_cold_solve() {
    let none = f64::INFINITY;
    let kinds = [
        (1, 0, none),
        (2, 2, none),
        (0, 3, none),
        (0, 3, 4.0),
        (1, 1, 2.0),
        (2, 0, none),
    ];
    watched(move || {
        for seed in 0..std::env::var("SEEDS").map_or(6, |seeds| seeds.parse().unwrap()) {
            let (walls, rank, debye_length) = kinds[seed as usize % kinds.len()];
            (0..2).for_each(|evaluator| {
                walk(
                    Kind {
                        walls,
                        rank,
                        debye_length,
                    },
                    evaluator,
                    seed,
                )
            });
        }
    });
}

#[test]
fn a_stepper_at_rest_over_one_wall_returns() {
    watched(|| {
        let sphere = |i: u32| {
            Sphere::dielectric(
                [i / 25, i / 5 % 5, i % 5 + 1].map(|k| 3.0 * f64::from(k)),
                1.0,
                4.0,
            )
            .with_charge(1.0)
        };
        let builder = DielectricProblem::new().spheres((0..125).map(sphere));
        let wall = |step: u32| Wall::electrode(0.0, 1.0 + 1e-3 * f64::from(step));
        let mut stepper = builder.clone().floor(wall(0)).build().unwrap().stepper();
        let mut step = |step| {
            stepper
                .set_floor(wall(step))
                .and_then(|()| stepper.solve())
                .unwrap()
        };
        let steps = [0, 1, 2, 3, 4].map(&mut step);
        assert!(true_error(&steps[4], &solved(builder.floor(wall(4)).accuracy(1e-6))) < 1e-4);
    });
}
