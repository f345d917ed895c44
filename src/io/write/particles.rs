//! Writes one row of results for each particle, as CSV or extended XYZ.

use crate::Solution;
use crate::io::{Cell, FileError, Frame, text};
use crate::wording::counted;
use std::borrow::Cow;
use std::io::{self, Write};

/// The relative change of a charge that is put down to the arithmetic of the solve. It allows for some tens of roundings.
const ROUNDING: f64 = 1e-14;

/// A sphere or a point charge, by its index in the problem's list of that kind.
#[derive(Clone, Copy)]
enum Body {
    Sphere(usize),
    Point(usize),
}

/// The bodies of a solution, in the order of the frame that they came from.
pub(super) struct Rows<'a> {
    solution: &'a Solution,
    source: Option<&'a Frame>,
    bodies: Vec<Body>,
}

impl<'a> Rows<'a> {
    /// Matches the rows of `source` to the bodies. If it has more rows than there are spheres, a
    /// row at the position of the next point charge is taken for that charge. Other point charges
    /// get no row.
    pub(super) fn new(
        solution: &'a Solution,
        source: Option<&'a Frame>,
    ) -> Result<Self, FileError> {
        let spheres = solution.problem().spheres().len();
        let points = solution.problem().point_charges();
        let mut bodies = Vec::from_iter((0..spheres).map(Body::Sphere));
        if let Some(frame) = source.filter(|frame| frame.len() != spheres) {
            let mut taken = 0;
            let body = |(row, &place): (usize, &[f64; 3])| {
                let is_point = points
                    .get(taken)
                    .is_some_and(|point| point.position() == place);
                taken += usize::from(is_point);
                if is_point {
                    Body::Point(taken - 1)
                } else {
                    Body::Sphere(row - taken)
                }
            };
            bodies = frame.places().iter().enumerate().map(body).collect();
            if frame.len() != spheres + taken {
                return Err(FileError::unusable(
                    "frame of length",
                    frame.len(),
                    "the solution has a different number of spheres",
                ));
            }
        }
        Ok(Self {
            solution,
            source,
            bodies,
        })
    }

    /// Logs a warning if some point charges have no row.
    pub(super) fn warn_of_omissions(&self) {
        let problem = self.solution.problem();
        let omitted = problem.spheres().len() + problem.point_charges().len() - self.bodies.len();
        if omitted > 0 {
            log::warn!(
                "the file leaves out {}; only those that were read with the spheres get a row",
                counted(omitted, "point charge")
            );
        }
    }

    /// The centre; the radius, permittivity and charge; and the force, torque and dipole.
    fn values(&self, body: Body) -> [[f64; 3]; 5] {
        let solution = self.solution;
        let row =
            |all: ndarray::ArrayView2<'_, f64>, i: usize| [0, 1, 2].map(|axis| all[[i, axis]]);
        match body {
            Body::Sphere(i) => {
                let sphere = &solution.problem().spheres()[i];
                // If the net charge from the solve differs from the given one only by rounding, the
                // given one is written.
                let (given, net) = (sphere.charge(), solution.net_charges()[i]);
                let charge = if (net - given).abs() <= ROUNDING * given.abs() {
                    given
                } else {
                    net
                };
                let own = [sphere.radius(), sphere.permittivity(), charge];
                [
                    sphere.center(),
                    own,
                    row(solution.forces(), i),
                    row(solution.torques(), i),
                    row(solution.dipoles(), i),
                ]
            }
            Body::Point(i) => {
                let point = solution.problem().point_charges()[i];
                [
                    point.position(),
                    [0.0, 1.0, point.charge()],
                    row(solution.point_charge_forces(), i),
                    [0.0; 3],
                    [0.0; 3],
                ]
            }
        }
    }

    /// Writes the numbers of a row, each after `delimiter`, in the fewest digits that read back to
    /// the same bits. `infinity` is the spelling of an infinite value, such as the permittivity of
    /// a conductor.
    fn numbers(
        &self,
        out: &mut dyn Write,
        body: Body,
        delimiter: char,
        infinity: &str,
    ) -> io::Result<()> {
        self.values(body)
            .as_flattened()
            .iter()
            .try_for_each(|&value| match value {
                f64::INFINITY => write!(out, "{delimiter}{infinity}"),
                _ => write!(out, "{delimiter}{value:?}"),
            })
    }

    fn id(&self, row: usize) -> Cow<'_, str> {
        self.source
            .and_then(Frame::ids)
            .map_or_else(|| row.to_string().into(), |ids| ids[row].as_str().into())
    }

    pub(super) fn csv(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "id,x,y,z,radius,permittivity,charge,force_x,force_y,force_z,torque_x,torque_y,torque_z,dipole_x,dipole_y,dipole_z"
        )?;
        for (row, &body) in self.bodies.iter().enumerate() {
            write!(out, "{}", text::to_csv(&self.id(row)))?;
            self.numbers(out, body, ',', "inf")?;
            writeln!(out)?;
        }
        Ok(())
    }

    /// Writes the lattice of the solve as the keys `Lattice`, `Origin` and `pbc`. Edges that are
    /// not periodic are taken from the frame's cell if that has the same lattice, and are otherwise
    /// zero.
    fn cell(&self, out: &mut dyn Write) -> io::Result<()> {
        let given = self.source.and_then(Frame::cell);
        let periods = self.solution.problem().periodic_vectors();
        let kept = given.filter(|cell| periods.iter().all(|vector| cell.vectors.contains(vector)));
        let vectors = kept.map_or(
            [0, 1, 2].map(|k| periods.get(k).copied().unwrap_or_default()),
            |cell| cell.vectors,
        );
        if given.is_some() || !periods.is_empty() {
            let list = |values: &[f64]| {
                Vec::from_iter(values.iter().map(|value| format!("{value:?}"))).join(" ")
            };
            write!(
                out,
                "Lattice=\"{}\" Origin=\"{}\" ",
                list(vectors.as_flattened()),
                list(&given.map_or([0.0; 3], Cell::origin))
            )?;
        }
        write!(
            out,
            "pbc=\"{}\" ",
            vectors
                .map(|vector| if periods.contains(&vector) { "T" } else { "F" })
                .join(" ")
        )
    }

    pub(super) fn xyz(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", self.bodies.len())?;
        self.cell(out)?;
        let ids = Vec::from_iter((0..self.bodies.len()).map(|row| self.id(row).into_owned()));
        let species = self.source.and_then(|frame| frame.species.as_deref());
        let labels = [
            ("id", Some(ids.as_slice())),
            ("type", self.source.and_then(|frame| frame.types.as_deref())),
            (
                text::LABEL,
                species.filter(|all| !all.iter().all(|name| text::is_element(name))),
            ),
        ];
        let labels = Vec::from_iter(
            labels
                .into_iter()
                .filter_map(|(name, values)| Some((name, values?))),
        );
        write!(
            out,
            "Properties=species:S:1:pos:R:3:radius:R:1:permittivity:R:1:charge:R:1:forces:R:3:torques:R:3:dipoles:R:3"
        )?;
        for (name, values) in &labels {
            write!(
                out,
                ":{name}:{}:1",
                if values.iter().all(|value| text::is_plain_integer(value)) {
                    'I'
                } else {
                    'S'
                }
            )?;
        }
        writeln!(out, " energy={:?}", self.solution.energy())?;
        for (row, &body) in self.bodies.iter().enumerate() {
            write!(
                out,
                "{}",
                species
                    .map(|all| all[row].as_str())
                    .filter(|name| text::is_element(name))
                    .unwrap_or("X")
            )?;
            // Extended XYZ, as libAtoms specifies it, has no `inf`, but every reader rounds this
            // number to infinity.
            self.numbers(out, body, ' ', "1.0e999")?;
            labels
                .iter()
                .try_for_each(|(_, values)| write!(out, " {}", text::to_xyz(&values[row])))?;
            writeln!(out)?;
        }
        Ok(())
    }
}
