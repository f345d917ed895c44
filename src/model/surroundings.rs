//! The surroundings of the bodies: the electrolyte ("salt" in the code), the periodic lattice and
//! the walls. This file checks the conditions that they put on the bodies, and gives the potential
//! that they apply.

use super::lattice::Lattice;
use super::wall::WALLS;
use super::{AppliedPotential, InputError, Item, Sphere, Wall};
use crate::vec3::{self, Vec3};

/// A lattice vector counts as parallel to the walls, and a field as normal to them, if its tilt is
/// below this. It admits the rounding of vectors that were computed from angles, and the tilt is
/// then dropped.
const LEVEL: f64 = 1e-12;

/// The periods, as they were given.
#[derive(Clone, Debug, Default)]
pub(crate) enum Periods {
    #[default]
    None,
    /// The edge lengths of a box along x, y and z.
    Edges(Vec3),
    /// One, two or three lattice vectors.
    Vectors(Vec<Vec3>),
}

impl Periods {
    pub(crate) fn vectors(&self) -> Vec<Vec3> {
        match *self {
            Self::None => Vec::new(),
            Self::Edges([x, y, z]) => vec![[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]],
            Self::Vectors(ref vectors) => vectors.clone(),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), InputError> {
        let whole = Item::Problem;
        match self {
            Self::None => Ok(()),
            Self::Edges(edges) => edges
                .iter()
                .try_for_each(|&edge| whole.require_positive("edge of the periodic cell", edge)),
            Self::Vectors(vectors) => {
                whole.require(
                    (1..=3).contains(&vectors.len()),
                    "number of lattice vectors",
                    vectors.len() as f64,
                    "1, 2 or 3",
                )?;
                whole.require_finite("lattice vector", vectors.as_flattened())?;
                vectors.iter().try_for_each(|&vector| {
                    whole.require_positive("length of a lattice vector", vec3::max_abs(vector))
                })?;
                whole.refuse(
                    Lattice::new(vectors).is_none(),
                    "has lattice vectors that depend on each other linearly; leave one out",
                )
            }
        }
    }
}

/// Everything in a model besides the bodies and the permittivity of the medium.
#[derive(Clone, Debug)]
pub(crate) struct Surroundings {
    pub(crate) periods: Periods,
    /// Whether a uniform background charge cancels the net charge of the periodic cell.
    pub(crate) background: bool,
    /// The floor and the ceiling.
    pub(crate) walls: [Option<Wall>; 2],
    /// The uniform field, as the user gave it.
    pub(crate) field: Vec3,
    /// The user's applied potential, which adds to the potential of the uniform field and the
    /// electrodes.
    pub(crate) function: Option<AppliedPotential>,
    /// The Debye length, which is infinite without an electrolyte.
    pub(crate) debye_length: f64,
}

impl Default for Surroundings {
    fn default() -> Self {
        Self {
            periods: Periods::None,
            background: false,
            walls: [None; 2],
            field: [0.0; 3],
            function: None,
            debye_length: f64::INFINITY,
        }
    }
}

/// The applied potential `offset − field · x`, as it would be without an electrolyte.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct LinearPotential {
    pub(crate) offset: f64,
    pub(crate) field: Vec3,
}

impl Surroundings {
    pub(crate) fn has_salt(&self) -> bool {
        self.debye_length.is_finite()
    }

    /// Whether an electrode or an electrolyte supplies the countercharge to a net charge in a
    /// lattice. Either one also fixes the zero of the potential.
    pub(crate) fn draws_charge(&self) -> bool {
        self.has_electrode() || self.has_salt()
    }

    fn validate_salt(&self) -> Result<(), InputError> {
        let (whole, length) = (Item::Problem, self.debye_length);
        whole.require(
            length >= f64::MIN_POSITIVE,
            "Debye length",
            length,
            "positive, or infinite for no electrolyte (salt)",
        )?;
        if !self.has_salt() {
            return Ok(());
        }
        whole.refuse(
            self.field != [0.0; 3],
            "has a uniform field in salt solution, where the potential is zero far away; leave \
             out the field or the Debye length",
        )?;
        whole.refuse(
            self.function.is_some(),
            "has an applied potential in an electrolyte (salt), whose ions screen any harmonic \
             potential; use electrodes or point charges as its sources",
        )?;
        whole.refuse(self.background, "has a neutralising background in an electrolyte (salt), which balances any charge by itself; leave it out")?;
        self.walls.iter().zip(WALLS).try_for_each(|(wall, item)| {
            item.refuse(
                wall.is_some_and(|wall| wall.potential.is_none()),
                "is a dielectric, which has no image in salt solution; use Wall::electrode, or \
                 leave out the Debye length",
            )
        })
    }

    pub(crate) fn has_walls(&self) -> bool {
        self.walls.iter().any(Option::is_some)
    }

    /// The height and the potential of each wall that is an electrode.
    pub(crate) fn electrodes(&self) -> [Option<[f64; 2]>; 2] {
        self.walls.map(|wall| Some([wall?.z, wall?.potential?]))
    }

    /// Puts each electrode at the potential zero.
    pub(crate) fn ground_electrodes(&mut self) {
        for wall in self.walls.iter_mut().flatten() {
            wall.potential = wall.potential.map(|_| 0.0);
        }
    }

    pub(crate) fn has_electrode(&self) -> bool {
        self.electrodes().iter().any(Option::is_some)
    }

    /// The lattice of the periods, which must have been validated.
    pub(crate) fn lattice(&self) -> Lattice {
        let mut vectors = self.periods.vectors();
        if self.has_walls() {
            vectors.iter_mut().for_each(|vector| vector[2] = 0.0);
        }
        Lattice::new(&vectors).unwrap_or_default()
    }

    /// The potential of the uniform field and the electrodes together.
    pub(crate) fn applied(&self) -> LinearPotential {
        let ([z, potential], strength) = match self.electrodes() {
            [None, None] => {
                return LinearPotential {
                    offset: 0.0,
                    field: self.field,
                };
            }
            [Some(floor), Some(ceiling)] => {
                (floor, (floor[1] - ceiling[1]) / (ceiling[0] - floor[0]))
            }
            [Some(only), None] | [None, Some(only)] => (only, self.field[2]),
        };
        LinearPotential {
            offset: potential + strength * z,
            field: [0.0, 0.0, strength],
        }
    }

    fn validate_walls(&self, vectors: &[Vec3]) -> Result<(), InputError> {
        let whole = Item::Problem;
        for (wall, item) in self.walls.iter().zip(WALLS) {
            wall.iter().try_for_each(|wall| wall.validate(item))?;
        }
        if let [Some(floor), Some(ceiling)] = self.walls {
            Item::Ceiling.require(
                ceiling.z > floor.z,
                "height",
                ceiling.z,
                "above that of the floor",
            )?;
        }
        for vector in vectors.iter().filter(|_| self.has_walls()) {
            let requirement = "zero, or it leads through a wall; give one or two level vectors to periodic_vectors";
            whole.require(
                vector[2].abs() <= LEVEL * vec3::max_abs(*vector),
                "z of a lattice vector",
                vector[2],
                requirement,
            )?;
        }
        let across = self.field[0].hypot(self.field[1]);
        let is_normal = !self.has_electrode() || across <= LEVEL * self.field[2].abs();
        whole.require(
            is_normal,
            "field along the electrode",
            across,
            "zero, as an electrode has one potential; keep only its z component",
        )?;
        let is_capacitor = self.electrodes().iter().all(Option::is_some);
        whole.refuse(
            is_capacitor && self.field != [0.0; 3],
            "has a uniform field between two electrodes; set the field by their potentials",
        )
    }

    pub(super) fn validate(&self, spheres: &[Sphere]) -> Result<(), InputError> {
        let whole = Item::Problem;
        whole.require_finite("uniform field", &self.field)?;
        self.periods.validate()?;
        let vectors = self.periods.vectors();
        self.validate_salt()?;
        self.validate_walls(&vectors)?;
        whole.refuse(
            self.background && vectors.len() < 3,
            "has a neutralising background but no periodic cell of three vectors",
        )?;
        if vectors.is_empty() {
            return Ok(());
        }
        let (shortest, has_zero) = (self.lattice().shortest(), self.draws_charge());
        for (index, sphere) in spheres.iter().enumerate() {
            let item = Item::Sphere(index);
            item.require(
                sphere.radius <= 2.0 * shortest,
                "radius",
                sphere.radius,
                "within the periodic cell; check that both have the same unit",
            )?;
            item.refuse(sphere.held && !has_zero, "is held at a fixed potential, but a periodic system without an electrode or an electrolyte (salt) has no zero of potential; give it a charge")?;
            item.refuse(sphere.regulation() > 0.0 && !has_zero, "regulates its charge, but a periodic system without an electrode or an electrolyte (salt) has no zero of potential; add a Debye length")?;
        }
        Ok(())
    }
}
