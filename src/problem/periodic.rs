//! What only a periodic cell has: its conditions on the sources, and its effective permittivity.

use super::scene::Scene;
use super::{Error, Item, PointCharge, Problem, Sphere};
use crate::harmonics::dot;
use ndarray::Array2;
use std::f64::consts::PI;

/// The net charge, over the sum of the sizes of all charges, that counts as rounding.
const NEUTRAL: f64 = 1e-10;

/// The greatest ratio of two edges.
const SLENDERNESS: f64 = 30.0;

pub(super) fn check(scene: &Scene) -> Result<(), Error> {
    let whole = Item::Problem;
    let Some(edges) = scene.cell else {
        return whole.refuse(
            scene.background,
            "has a neutralising background but no periodic cell",
        );
    };
    edges
        .iter()
        .try_for_each(|&edge| whole.require_positive("edge of the periodic cell", edge))?;
    let shortest = edges.into_iter().fold(f64::INFINITY, f64::min);
    let ratio = crate::vec3::max_abs(edges) / shortest;
    whole.require(
        ratio <= SLENDERNESS,
        "ratio of the cell's edges",
        ratio,
        "at most 30; repeat the cell along its short edges",
    )?;
    for (index, sphere) in scene.spheres.iter().enumerate() {
        let item = Item::Sphere(index);
        item.require(
            sphere.radius <= 2.0 * shortest,
            "radius",
            sphere.radius,
            "within the periodic cell",
        )?;
        item.refuse(sphere.held, "is held at a potential, but a periodic cell has no zero of potential; give it a charge")?;
    }
    Ok(())
}

pub(super) fn check_neutrality(scene: &Scene) -> Result<(), Error> {
    if scene.cell.is_none() || scene.background {
        return Ok(());
    }
    let (mut charge, mut size) = (0.0, 0.0);
    let mut add =
        |own: f64, uneven: f64| (charge, size) = (charge + own, size + own.abs() + uneven);
    scene.points.iter().for_each(|point| add(point.charge, 0.0));
    for (index, sphere) in scene.spheres.iter().enumerate() {
        add(sphere.charge, 0.0);
        if let Some(uneven) = &sphere.uneven {
            uneven
                .interior
                .iter()
                .for_each(|point| add(point.charge, 0.0));
            let density = uneven.surface_density(Item::Sphere(index), sphere.radius, 8)?;
            let area = (4.0 * PI).sqrt() * sphere.radius.powi(2);
            add(density[0] * area, dot(&density, &density).sqrt() * area);
        }
    }
    if charge.abs() > NEUTRAL * size {
        Err(Error::NetCharge { charge })
    } else {
        Ok(())
    }
}

impl Problem {
    /// The edges of the periodic cell, if there is one.
    pub fn periodic_cell(&self) -> Option<[f64; 3]> {
        self.planned.scene.cell
    }

    /// The 3 × 3 tensor that takes the mean field in a periodic cell to the mean displacement, as a
    /// relative permittivity.
    ///
    /// It takes three solves on this problem's plan, at its degree or accuracy. The problem's own
    /// charges and field play no part.
    ///
    /// ```
    /// use dielectric_spheres::{DielectricProblem, Sphere};
    ///
    /// let array = DielectricProblem::new().sphere(Sphere::conductor([0.0; 3], 0.3)).periodic_cell([1.0; 3]);
    /// let tensor = array.build()?.effective_permittivity()?;
    /// assert!((tensor[[0, 0]] - 1.383).abs() < 1e-3 && tensor[[0, 1]].abs() < 1e-4);
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Conflict`] without a periodic cell, and those of [`Self::solve`].
    pub fn effective_permittivity(&self) -> Result<Array2<f64>, Error> {
        let scene = &self.planned.scene;
        let reason = "has no periodic cell, and so no effective permittivity";
        let edges = scene.cell.ok_or(Error::Conflict {
            item: Item::Problem,
            reason,
        })?;
        let neutral = self.to_builder().map_spheres(|_, sphere| Sphere {
            charge: 0.0,
            uneven: None,
            ..sphere
        });
        let neutral = neutral.map_point_charges(|_, point| PointCharge {
            charge: 0.0,
            ..point
        });
        let mut tensor = Array2::eye(3);
        for axis in 0..3 {
            let solution = neutral
                .clone()
                .uniform_field([0, 1, 2].map(|k| f64::from(k == axis)))
                .build()?
                .solve()?;
            let polarisation =
                solution.dipoles().sum_axis(ndarray::Axis(0)) / edges[0] / edges[1] / edges[2];
            tensor
                .column_mut(axis)
                .scaled_add(4.0 * PI * scene.units.coulomb_constant(), &polarisation);
        }
        Ok(tensor * scene.medium)
    }
}
