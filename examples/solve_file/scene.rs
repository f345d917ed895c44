//! A *scene* is the spheres, point charges and lattice vectors of one frame, after the command's
//! options have been applied. It can start a new problem or update a stepper.

use super::arguments::{Arguments, Outcome, with};
use super::{names, neutrality};
use dielectric_spheres::io::Frame;
use dielectric_spheres::ndarray::{Array1, Array2};
use dielectric_spheres::{DielectricProblem, PointCharge, Sphere, Stepper};

pub struct Scene {
    spheres: Vec<Sphere>,
    points: Vec<PointCharge>,
    lattice: Vec<[f64; 3]>,
}

/// The periodic axes of a frame's cell.
fn axes_of(arguments: &Arguments, frame: &Frame) -> Outcome<Vec<[f64; 3]>> {
    let cell = frame
        .cell()
        .ok_or("the file has no cell; give its edges as --periodic LX,LY,LZ")?;
    let mut vectors = cell.periodic_vectors();
    if vectors.is_empty() {
        log::warn!("the file calls its cell periodic along no axis, so it is repeated along all");
        vectors = cell.vectors().into();
    }
    if vectors.len() == 3 && (arguments.floor.is_some() || arguments.ceiling.is_some()) {
        log::warn!("the third axis of the cell leads through a wall, and is not repeated");
        vectors.pop();
    }
    Ok(vectors)
}

/// Whether each row of a frame is a point charge, that is, has a radius of zero.
fn point_rows(arguments: &Arguments, frame: &Frame, has_points: bool) -> Outcome<Vec<bool>> {
    match frame.radii() {
        Some(radii) => Ok(radii.iter().map(|&radius| radius == 0.0).collect()),
        None if !has_points => Ok(vec![false; frame.len()]),
        None => {
            // `Frame::spheres` gives every row with the radius of its species. It asks for a permittivity even where that radius is zero, and
            // any value serves there.
            let defaults = arguments.defaults();
            let rows = frame
                .spheres(defaults)
                .or_else(|_| frame.spheres(defaults.permittivity(1.0)))?;
            Ok(rows.iter().map(|row| row.radius() == 0.0).collect())
        }
    }
}

impl Scene {
    pub fn new(arguments: &Arguments, frame: &Frame) -> Outcome<Self> {
        let (spheres, points) = frame.bodies(arguments.defaults())?;
        names::follow(frame, &point_rows(arguments, frame, !points.is_empty())?);
        let lattice = match arguments.periodic {
            Some(Some([x, y, z])) if x.min(y).min(z) <= 0.0 => {
                return Err("each edge of the periodic cell must be positive".into());
            }
            Some(Some([x, y, z])) => vec![[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]],
            Some(None) => axes_of(arguments, frame)?,
            None => arguments.periodic_vectors.clone(),
        };
        if lattice.is_empty() && frame.crossings() > 0 {
            log::warn!(
                "image flags or unwrapped coordinates put particles outside the box, and they are solved there; --periodic repeats the box"
            );
        }
        let sources = spheres
            .iter()
            .map(|sphere| sphere.potential().unwrap_or(sphere.charge()))
            .chain(points.iter().map(PointCharge::charge));
        if sources
            .chain(arguments.field.into_iter().flatten())
            .chain(
                [arguments.floor, arguments.ceiling]
                    .into_iter()
                    .flatten()
                    .filter_map(|wall| wall.potential()),
            )
            .all(|source| source == 0.0)
            && !(arguments.tensor || arguments.capacitances)
        {
            log::warn!(
                "nothing drives the problem: there is no charge, potential or field, so every result is zero"
            );
        }
        let mut scene = Self {
            spheres,
            points,
            lattice,
        };
        if !scene.lattice.is_empty() && arguments.needs_neutrality() {
            scene.balance();
        }
        Ok(scene)
    }

    /// Removes a net charge that comes only from rounding in the file.
    fn balance(&mut self) {
        let charges = self
            .spheres
            .iter()
            .map(Sphere::charge)
            .chain(self.points.iter().map(PointCharge::charge));
        let mut charges = neutrality::balanced(&Vec::from_iter(charges))
            .into_iter()
            .flatten();
        for (sphere, charge) in self.spheres.iter_mut().zip(&mut charges) {
            *sphere = sphere.clone().with_charge(charge);
        }
        for (point, charge) in self.points.iter_mut().zip(charges) {
            *point = PointCharge::new(point.position(), charge);
        }
    }

    fn vectors(&self) -> Option<&[[f64; 3]]> {
        Some(self.lattice.as_slice()).filter(|vectors| !vectors.is_empty())
    }

    pub fn builder(&self, arguments: &Arguments) -> DielectricProblem {
        let builder = arguments
            .builder()
            .spheres(self.spheres.clone())
            .point_charges(self.points.clone());
        with(builder, self.vectors(), DielectricProblem::periodic_vectors)
    }

    /// Whether a stepper can go from `other` to this scene. The spheres must have the same radii
    /// and permittivities, and the same ones must be at a fixed potential.
    pub fn follows(&self, other: &Self) -> bool {
        let kind = |sphere: &Sphere| {
            (
                sphere.radius(),
                sphere.permittivity(),
                sphere.potential().is_some(),
            )
        };
        self.spheres
            .iter()
            .map(kind)
            .eq(other.spheres.iter().map(kind))
    }

    /// Gives `stepper` the positions, charges, potentials and lattice of this scene.
    pub fn set(&self, stepper: &mut Stepper) -> Outcome<()> {
        let spheres = &self.spheres;
        stepper.set_centers(
            Array2::from_shape_fn((spheres.len(), 3), |(i, k)| spheres[i].center()[k]).view(),
        )?;
        stepper.set_charges(Array1::from_iter(spheres.iter().map(Sphere::charge)).view())?;
        for (i, potential) in spheres
            .iter()
            .enumerate()
            .filter_map(|(i, sphere)| Some((i, sphere.potential()?)))
        {
            stepper.set_potential(i, potential)?;
        }
        stepper.set_point_charges(self.points.clone())?;
        Ok(self
            .vectors()
            .map_or(Ok(()), |vectors| stepper.set_periodic_vectors(vectors))?)
    }
}
