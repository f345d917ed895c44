//! An alternating problem as two real problems, or *parts*, that share one far-field plan. They
//! hold the real and the imaginary part of the amplitudes.
//!
//! The operator that couples the spheres is real, so each part has the sources of its own phase and
//! makes its own field. Only the complex response of the spheres couples the two. In the parts,
//! each sphere has a real permittivity that *stands in* for its complex one: the stand-in calls for
//! about the same degrees, and enters no result.

use super::{Failure, Lineage, Problem};
use crate::model::{
    Alternating, ComplexResponse, Formulation, InputError, Item, Model, Settings, Solver, WALLS,
};
use num_complex::Complex64;

/// The degrees at which the apparent permittivity of a layered sphere is examined when its stand-in
/// is chosen. Degree `ℓ` senses the layers within about `1 / ℓ` radii of the surface, so these
/// sample the whole sphere, its outer quarter and a thin shell. The permittivity at the surface is
/// examined too.
const LAYER_DEGREES: [usize; 3] = [1, 4, 16];

/// The relative rounding error that is allowed for in a ratio of permittivities.
const ROUNDING: f64 = 1e-13;

/// The two parts of an alternating problem, and the frequencies to solve them at.
pub(crate) struct Phases<'a> {
    /// The real part, and then the imaginary part.
    pub(crate) parts: [Problem; 2],
    /// The spheres as they were given, to which the radii of cores refer.
    given: Model,
    pub(crate) frequencies: &'a [Alternating],
}

/// The real reflection factor `β = (κ − κ₀) / (κ + κ₀)` whose images, between two spheres in
/// contact, fade as fast with the degree as those of the complex `reflection`.
///
/// They fade as `exp(−c √(−ℓ ln β²))`, and it is the real part of that root which counts. The
/// result is never below the lesser of `|reflection|` and ½.
///
/// That lesser value also stands for a sphere that is less polarisable than the medium, such as a
/// cell with its membrane. Its contacts gather no charge, and its results converge as a power of the
/// degree. The rounds measure that rate well, so they can start low.
fn like_reflection(reflection: Complex64) -> f64 {
    match reflection.norm() {
        size if size <= 1.0 && reflection.re <= 0.0 => size.min(0.5),
        size => (-0.5 * (-(reflection * reflection).ln()).sqrt().re.powi(2))
            .exp()
            .max(size.min(0.5)),
    }
}

/// Fails at the first feature that has no meaning in an alternating field.
fn refuse_steady(model: &Model, settings: &Settings) -> Result<(), InputError> {
    let whole = Item::Problem;
    whole.refuse(model.surroundings.has_salt(), "has a Debye length, which describes ions at rest; in an alternating field give the medium a complex permittivity")?;
    whole.refuse(
        model.surroundings.background,
        "has a neutralising background, which has no alternating part; leave it out",
    )?;
    whole.refuse(
        settings.solver == Solver::Cg,
        "asks for CG, but an alternating field needs GMRES; use Solver::Auto",
    )?;
    whole.refuse(
        settings.formulation != Formulation::Scaled,
        "has one of the paper's formulations, which are for steady fields; use Formulation::Scaled",
    )?;
    Item::PointCharge(0).refuse(!model.points.is_empty(), "is steady, and has no part in an alternating field; leave it out, or give an applied potential")?;
    for (index, sphere) in model.spheres.iter().enumerate() {
        let item = Item::Sphere(index);
        item.refuse(sphere.charge != 0.0, "has a charge, which is steady and has no part in an alternating field; solve for it separately")?;
        item.refuse(sphere.uneven.is_some(), "has a patch, an interior charge or other uneven free charge, which is steady and has no part in an alternating field; solve for it separately")?;
        item.refuse(sphere.regulation() > 0.0, "regulates its charge, which describes a steady state; in an alternating field give it a conducting shell")?;
    }
    Ok(())
}

impl<'a> Phases<'a> {
    /// Builds both parts for the bodies of `problem` at one or more `frequencies`, with these
    /// `sources`.
    pub(crate) fn new(
        problem: &Problem,
        frequencies: &'a [Alternating],
        sources: &Alternating,
    ) -> Result<Self, Failure> {
        let given = problem.given_model();
        refuse_steady(&given, problem.settings())?;
        frequencies
            .iter()
            .try_for_each(|frequency| frequency.validate(&given))?;
        let mut model = given.clone();
        for (wall, item) in given.surroundings.walls.iter().zip(WALLS) {
            if wall.is_some_and(|wall| wall.potential.is_none()) {
                let medium = sources.medium_in(&given);
                item.refuse(
                    medium.im != 0.0 || medium.re < 0.0,
                    "is a dielectric, whose images are real only if the medium's permittivity is \
                     real and positive; use Wall::electrode",
                )?;
                model.medium = medium.re;
            }
        }
        for (index, sphere) in model.spheres.iter_mut().enumerate() {
            let (mut contrast, mut conducts) = (0.0_f64, true);
            for response in frequencies
                .iter()
                .map(|frequency| frequency.response(&given, index))
            {
                let degrees = LAYER_DEGREES
                    .into_iter()
                    .filter(|_| !response.cores.is_empty())
                    .map(Some);
                contrast = degrees
                    .chain([None])
                    .map(|degree| like_reflection(response.reflection(degree)))
                    .fold(contrast, f64::max);
                conducts &= response.ratio.is_infinite();
            }
            let ratio = (1.0 + contrast) / (1.0 - contrast).max(ROUNDING);
            (sphere.conductor, sphere.permittivity) = (
                conducts,
                if conducts {
                    f64::INFINITY
                } else {
                    model.medium * ratio
                },
            );
            sphere
                .makeup
                .iter_mut()
                .for_each(|makeup| makeup.cores.clear());
        }
        let settings = Settings {
            solver: Solver::Gmres,
            ..problem.settings().clone()
        };
        let part = |part: usize, previous: &Problem| {
            let mut model = model.clone();
            sources.set_sources(&mut model, part);
            Problem::new(
                model,
                settings.clone(),
                problem.parts().evaluator.clone(),
                Lineage::Variation(Some(previous)),
            )
        };
        let real = part(0, problem)?;
        let imaginary = part(1, &real)?;
        let phases = Self {
            parts: [real, imaginary],
            given,
            frequencies,
        };
        (0..frequencies.len()).try_for_each(|frequency| phases.check_touching(frequency))?;
        Ok(phases)
    }

    /// The part whose geometry, settings and layout stand for both.
    pub(crate) fn problem(&self) -> &Problem {
        &self.parts[0]
    }

    /// The complex permittivity of the medium at the frequency with this index.
    pub(crate) fn medium(&self, frequency: usize) -> Complex64 {
        self.frequencies[frequency].medium_in(&self.given)
    }

    /// The response of each sphere at a frequency.
    pub(crate) fn responses(&self, frequency: usize) -> Vec<ComplexResponse> {
        (0..self.given.spheres.len())
            .map(|index| self.frequencies[frequency].response(&self.given, index))
            .collect()
    }

    /// Fails if two surfaces touch and the product of their reflection factors is real and above 1.
    /// Their images then grow without a change of phase: waves run into the contact and never
    /// return, so there is no solution.
    fn check_touching(&self, frequency: usize) -> Result<(), Failure> {
        let reflections = Vec::from_iter(
            self.responses(frequency)
                .iter()
                .map(|own| own.reflection(None)),
        );
        if reflections.iter().all(|own| own.norm() <= 1.0) {
            return Ok(());
        }
        let configuration = self.problem().configuration();
        let of = |item: Item| match item {
            Item::Sphere(index) => reflections[index],
            wall => (-configuration.geometry.repeats.reflections()[usize::from(wall == WALLS[1])])
                .into(),
        };
        for pair in configuration.close_pairs(0.0) {
            let bodies = pair.bodies();
            let product = of(bodies[0]) * of(bodies[1]);
            if product.re > 1.0 + ROUNDING && product.im.abs() <= ROUNDING * product.re {
                return Err(Failure::Resonance { bodies });
            }
        }
        Ok(())
    }
}
