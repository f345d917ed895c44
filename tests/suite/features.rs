//! Small seeded problems with any two features, and the check of their forces against the energy.

use crate::geometries::Random;
use dielectric_spheres::ndarray::ArrayView2;
use dielectric_spheres::{AppliedPotential, DielectricProblem, Error, PointCharge, Sphere, Wall};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feature {
    Salt,
    Field,
    Substrate,
    Electrode,
    Wire,
    Slab,
    Cell,
    Cores,
    Regulation,
    Patches,
    Groups,
    Held,
    Points,
    Accuracy,
    Stepper,
    Insulator,
    Uneven,
}
use Feature::*;

pub const FEATURES: [Feature; 17] = [
    Salt, Field, Substrate, Electrode, Wire, Slab, Cell, Cores, Regulation, Patches, Groups, Held,
    Points, Accuracy, Stepper, Insulator, Uneven,
];

/// Each feature with itself and with each before it. A problem has one lattice.
pub fn pairs() -> impl Iterator<Item = [Feature; 2]> {
    let is_lattice = |feature| [Wire, Slab, Cell].contains(&feature);
    (0..FEATURES.len())
        .flat_map(|row| (0..=row).map(move |column| [FEATURES[row], FEATURES[column]]))
        .filter(move |&[a, b]| a == b || !(is_lattice(a) && is_lattice(b)))
}

/// A wave along y that is zero on the electrode. It repeats with the vector `up`, from a sheet of sources that passes between the spheres.
fn stripes(up: [f64; 3]) -> AppliedPotential {
    let wavenumber = std::f64::consts::TAU / 4.2;
    AppliedPotential::new(move |[_, y, z]| {
        let cells = ((z + 0.1) / up[2]).floor();
        0.02 * (wavenumber * (y - cells * up[1])).sin()
            * (wavenumber * (z - cells * up[2] - 2.75)).sinh()
    })
}

/// Two dielectrics and two conductors, about a fifth of a radius from each other and from the walls, on a straight path.
pub struct Case {
    pub settings: DielectricProblem,
    spheres: Vec<Sphere>,
    points: Vec<PointCharge>,
    /// Of the spheres, and then of the point charges.
    velocities: Vec<[f64; 3]>,
}

impl Case {
    pub fn new(features: [Feature; 2]) -> Self {
        Self::tiled(features, 1)
    }

    /// `side²` copies side by side, each with its own group and velocities, in a lattice that is so much larger.
    pub fn tiled(features: [Feature; 2], side: usize) -> Self {
        let random = &mut Random(100 * features[0] as u64 + features[1] as u64);
        let mut near = |place: [f64; 3]| place.map(|x| x + random.uniform(-0.04, 0.04));
        let mut spheres = [
            Sphere::dielectric(near([0.0, 0.0, 1.25]), 1.0, 6.0).with_charge(1.0),
            Sphere::dielectric(near([1.9, 0.3, 1.4]), 0.7, 0.5).with_charge(-0.6),
            Sphere::conductor(near([0.2, 2.05, 1.5]), 0.8).with_charge(-0.9),
            Sphere::conductor(near([2.3, 2.2, 1.9]), 0.6).with_charge(0.5),
        ];
        let ions = [
            PointCharge::new(near([1.1, 1.1, 2.3]), 0.4),
            PointCharge::new(near([3.1, 1.0, 0.6]), -0.4),
        ];
        let shift = |i: usize, j: usize| [4.3 * i as f64 + 0.6 * j as f64, 4.2 * j as f64, 0.0];
        let vectors = [shift(side, 0), shift(0, side), [0.3, -0.4, 3.0]];
        let (mut settings, mut points) = (DielectricProblem::new(), Vec::new());
        let mut change = |index: usize, to: &dyn Fn(Sphere) -> Sphere| {
            spheres[index] = to(spheres[index].clone())
        };
        for feature in FEATURES
            .into_iter()
            .filter(|feature| features.contains(feature))
        {
            match feature {
                Salt => settings = settings.debye_length(random.uniform(0.7, 3.0)),
                Field => settings = settings.uniform_field([0.0, 0.0, 0.2]),
                Substrate => settings = settings.floor(Wall::dielectric(0.0, 4.0)),
                Electrode => settings = settings.ceiling(Wall::electrode(2.75, 0.3)),
                Wire => settings = settings.periodic_vectors(&vectors[..1]),
                Slab => settings = settings.periodic_vectors(&vectors[..2]),
                Cell => settings = settings.periodic_vectors(&vectors),
                Cores => change(0, &|own| {
                    own.with_core(0.8, 0.3).with_core(0.5, f64::INFINITY)
                }),
                Regulation => change(0, &|own| own.with_charge_regulation(0.2)),
                Patches => change(0, &|own| {
                    own.with_charge(0.7).with_patch([-1.0, -1.0, 0.3], 0.6, 0.3)
                }),
                Held => change(2, &|own| {
                    Sphere::conductor(own.center(), own.radius()).with_potential(-0.7)
                }),
                Insulator => change(1, &|own| {
                    Sphere::dielectric(own.center(), own.radius(), 0.0).with_charge(own.charge())
                }),
                Uneven => settings = settings.applied_potential(stripes(vectors[2])),
                Points => points = ions.to_vec(),
                Groups | Accuracy | Stepper => {}
            }
        }
        if features.contains(&Groups) && features.contains(&Held) {
            spheres[3] = spheres[3].clone().with_charge(0.0);
        }
        let tiles = || (0..side * side).map(|tile| (tile, shift(tile % side, tile / side)));
        let copy = |(tile, shift): (usize, [f64; 3]), index: usize| {
            let own = &spheres[index];
            let moved = own
                .clone()
                .moved_to([0, 1, 2].map(|k| own.center()[k] + shift[k]));
            if features.contains(&Groups) && index >= 2 {
                moved.in_group(tile)
            } else {
                moved
            }
        };
        let spheres =
            Vec::from_iter(tiles().flat_map(|tile| (0..4).map(move |index| copy(tile, index))));
        let points = Vec::from_iter(tiles().flat_map(|(_, shift)| {
            points.iter().map(move |own| {
                PointCharge::new(
                    [0, 1, 2].map(|k| own.position()[k] + shift[k]),
                    own.charge(),
                )
            })
        }));
        Self {
            settings: if features.contains(&Accuracy) {
                settings.accuracy(1e-7)
            } else {
                settings.degree(4).tolerance(1e-9)
            },
            velocities: (0..spheres.len() + points.len())
                .map(|_| random.vector(1.0))
                .collect(),
            spheres,
            points,
        }
    }

    pub fn at(&self, time: f64) -> (Vec<Sphere>, Vec<PointCharge>) {
        let moved = |site: usize, from: [f64; 3]| {
            [0, 1, 2].map(|k| from[k] + time * self.velocities[site][k])
        };
        let sphere = |(i, own): (usize, &Sphere)| own.clone().moved_to(moved(i, own.center()));
        let point = |(i, own): (usize, &PointCharge)| {
            PointCharge::new(moved(self.spheres.len() + i, own.position()), own.charge())
        };
        (
            self.spheres.iter().enumerate().map(sphere).collect(),
            self.points.iter().enumerate().map(point).collect(),
        )
    }

    /// The power of the forces on `sites`, and the sum of the sizes of its terms.
    pub fn power(
        &self,
        forces: [ArrayView2<'_, f64>; 2],
        sites: impl Iterator<Item = usize>,
    ) -> [f64; 2] {
        let terms = forces
            .into_iter()
            .flatten()
            .zip(sites.flat_map(|site| self.velocities[site]));
        terms.fold([0.0; 2], |[sum, size], (force, velocity)| {
            [sum + force * velocity, size + (force * velocity).abs()]
        })
    }
}

/// Checks that the energy falls by the power of the forces. `solve` gives both at a time.
pub fn check_gradient(
    features: [Feature; 2],
    mut solve: impl FnMut(f64) -> Result<(f64, [f64; 2]), Error>,
) -> Result<(), Error> {
    let step = 5e-3;
    let [a, b, (_, [power, size]), c, d] = [
        solve(-2.0 * step)?,
        solve(-step)?,
        solve(0.0)?,
        solve(step)?,
        solve(2.0 * step)?,
    ];
    let slope = (8.0 * (c.0 - b.0) - (d.0 - a.0)) / (12.0 * step);
    assert!(
        (slope + power).abs() < 1e-5 * size,
        "{features:?}: the power is {power}, and the energy's slope {slope}"
    );
    Ok(())
}
