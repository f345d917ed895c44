//! Checks that an applied potential fits the electrodes and the lattice, by sampling it at one
//! point near each sphere and point charge.

use super::gradient::SHORTENING;
use super::{GENERIC, ROUNDING, Sampler};
use crate::harmonics::greatest;
use crate::model::{InputError, Item, Model, WALLS};
use crate::vec3::{self, Vec3};

impl Sampler<'_> {
    /// Fails unless the function is zero on each electrode and has the periods of the lattice.
    pub(super) fn check_surroundings(&self, model: &Model) -> Result<(), InputError> {
        let electrodes = model.surroundings.electrodes();
        let vectors = model.surroundings.periods.vectors();
        if vectors.is_empty() && !model.surroundings.has_electrode() {
            return Ok(());
        }
        let owner = |site: usize| {
            site.checked_sub(model.spheres.len())
                .map_or(Item::Sphere(site), Item::PointCharge)
        };
        let step = self.length / SHORTENING;
        let beside = |way: usize| {
            Vec::from_iter(
                (0..model.sites())
                    .map(|site| vec3::add(model.position(site), vec3::scale(GENERIC[way], step))),
            )
        };
        let moved = |points: &[Vec3], to: &dyn Fn(Vec3) -> Vec3| {
            Vec::from_iter(points.iter().map(|&point| to(point)))
        };
        let points = beside(0);
        let values = self.values(&points, owner)?;
        let misfit = |others: Vec<f64>| {
            greatest(&Vec::from_iter(
                values.iter().zip(others).map(|(own, other)| own - other),
            ))
        };
        let slope = misfit(self.values(&beside(1), owner)?) / step;
        let allowed = |moved: &[Vec3]| {
            let reach = greatest(points.as_flattened()).max(greatest(moved.as_flattened()));
            self.error * slope * self.length + ROUNDING * (greatest(&values) + slope * reach)
        };
        for (electrode, item) in electrodes.into_iter().zip(WALLS) {
            let Some([z, _]) = electrode else { continue };
            let feet = moved(&points, &|[x, y, _]| [x, y, z]);
            let found = greatest(&self.values(&feet, |_| item)?);
            item.require(
                found <= allowed(&feet),
                "applied potential",
                found,
                "zero, as an electrode has one potential; subtract the function's mirror image in \
                 it",
            )?;
        }
        for vector in vectors {
            let images = moved(&points, &|point| vec3::add(point, vector));
            let found = misfit(self.values(&images, owner)?);
            Item::Problem.require(
                found <= allowed(&images),
                "change of the applied potential over one period",
                found,
                "zero; give a part that grows linearly as the uniform field",
            )?;
        }
        Ok(())
    }
}
