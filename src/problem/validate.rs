//! Checks of each number and setting by itself. Collisions are found with the placement.

use super::scene::Scene;
use super::settings::Settings;
use super::{Error, Item, Solver, Sphere};
use crate::harmonics::MAX_DEGREE;
use crate::operators::Formulation;

pub(super) fn check_scene(scene: &Scene) -> Result<(), Error> {
    let whole = Item::Problem;
    whole.require_positive("medium's permittivity", scene.medium)?;
    whole.require_positive("Coulomb constant", scene.units.coulomb_constant())?;
    whole.require_positive(
        "Coulomb constant over the medium's permittivity",
        scene.coupling(),
    )?;
    whole.require_finite("uniform field", &scene.field)?;
    whole.require(
        scene.sites() <= 1 << 31,
        "number of bodies",
        scene.sites() as f64,
        "at most 2³¹",
    )?;
    for (index, sphere) in scene.spheres.iter().enumerate() {
        check_sphere(Item::Sphere(index), sphere)?;
    }
    for (index, point) in scene.points.iter().enumerate() {
        Item::PointCharge(index).require_finite("position", &point.position)?;
        Item::PointCharge(index).require_finite("charge", &[point.charge])?;
    }
    super::periodic::check(scene)
}

fn check_sphere(item: Item, sphere: &Sphere) -> Result<(), Error> {
    item.require_finite("centre", &sphere.center)?;
    item.require_positive("radius", sphere.radius)?;
    item.require_finite("charge", &[sphere.charge])?;
    item.require_finite("potential", &[sphere.potential])?;
    if sphere.conductor {
        let reason = "is a conductor, which can have neither uneven free charge nor interior \
                      charges; give its net charge with with_charge";
        item.refuse(sphere.uneven.is_some(), reason)?;
        item.refuse(
            sphere.held && sphere.charge != 0.0,
            "is given both a potential and a charge; give one",
        )?;
    } else {
        item.require_positive("permittivity", sphere.permittivity)?;
        item.refuse(
            sphere.held,
            "is a dielectric, which cannot be held at a potential; use Sphere::conductor",
        )?;
    }
    sphere
        .uneven
        .iter()
        .try_for_each(|uneven| uneven.validate(item, sphere.radius))
}

pub(super) fn check_settings(settings: &Settings, scene: &Scene) -> Result<(), Error> {
    let whole = Item::Problem;
    if let Some(degree) = settings.degree {
        whole.require(degree <= MAX_DEGREE, "degree", degree as f64, "at most 250")?;
    }
    if let Some(accuracy) = settings.accuracy {
        whole.require(
            (1e-10..=0.1).contains(&accuracy),
            "accuracy",
            accuracy,
            "between 1e-10 and 0.1",
        )?;
        whole.refuse(
            settings.degree.is_some(),
            "is given both a degree and an accuracy; give one",
        )?;
    }
    let tolerance = settings.tolerance();
    whole.require(
        (1e-13..=0.1).contains(&tolerance),
        "tolerance",
        tolerance,
        "between 1e-13 and 0.1",
    )?;
    if settings.formulation != Formulation::Scaled {
        whole.refuse(
            settings.degree.is_none(),
            "needs a degree for the paper's formulations",
        )?;
        for (index, ratio) in (0..scene.spheres.len()).map(|index| (index, scene.ratio(index))) {
            let requirement = "at most 1e12 in the paper's formulations; use Formulation::Scaled";
            Item::Sphere(index).require(
                settings.formulation.admits(ratio),
                "permittivity ratio",
                ratio,
                requirement,
            )?;
        }
    }
    Ok(())
}

/// The first sphere whose permittivity is above the medium's, and the first below it.
pub(super) fn contrasts(scene: &Scene) -> [Option<usize>; 2] {
    [1.0, -1.0]
        .map(|sign| (0..scene.spheres.len()).find(|&index| sign * (scene.ratio(index) - 1.0) > 0.0))
}

/// The method to use, which is never [`Solver::Auto`].
pub(super) fn choose_solver(
    settings: &Settings,
    [above, below]: [Option<usize>; 2],
) -> Result<Solver, Error> {
    let obstacle = if settings.formulation == Formulation::Plain {
        let reason = "asks for CG on Formulation::Plain, which is not symmetric; use \
                      Formulation::Symmetric or Solver::Gmres";
        Some(Error::Conflict {
            item: Item::Problem,
            reason,
        })
    } else {
        above
            .zip(below)
            .map(|(above, below)| Error::MixedContrasts { above, below })
    };
    match (settings.solver, obstacle) {
        (Solver::Cg, Some(error)) => Err(error),
        (Solver::Auto | Solver::Cg, None) => Ok(Solver::Cg),
        _ => Ok(Solver::Gmres),
    }
}
