//! The input for an alternating field: the complex permittivities and the amplitudes of the sources
//! at one frequency.

use super::layers::{Layers, plain};
use super::makeup::Makeup;
use super::{AppliedPotential, InputError, Item, Model, Sphere};
use num_complex::Complex64;
use std::borrow::Cow;

/// The greatest magnitude of a permittivity. Its inverse is the least magnitude for the medium.
/// Within these limits, the square of any ratio to the medium's permittivity is finite.
const GREATEST: f64 = 1e60;

/// What a sphere is made of at one frequency: a complex relative permittivity, and perhaps cores.
///
/// The real part may be negative, as in a metal. An infinite real or imaginary part makes a perfect
/// conductor.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Material {
    permittivity: Complex64,
    /// The radius and the permittivity of each core, from the outermost inwards.
    cores: Vec<(f64, Complex64)>,
}

impl Material {
    /// A homogeneous material with this relative permittivity.
    pub fn new(permittivity: impl Into<Complex64>) -> Self {
        Self {
            permittivity: permittivity.into(),
            cores: Vec::new(),
        }
    }

    /// Adds a concentric core, as [`Sphere::with_core`] does.
    pub fn with_core(mut self, radius: f64, permittivity: impl Into<Complex64>) -> Self {
        let place = self.cores.partition_point(|core| core.0 > radius);
        self.cores.insert(place, (radius, permittivity.into()));
        self
    }

    /// The sphere's own real permittivity and cores.
    fn of(sphere: &Sphere) -> Self {
        let cores = sphere.makeup.iter().flat_map(|makeup| &makeup.cores);
        cores.fold(Self::new(sphere.permittivity), |own, core| {
            own.with_core(core[0], core[1])
        })
    }

    /// Checks this material for a sphere of this `radius`. The magnitudes of the permittivities go
    /// through the checks of a static sphere.
    fn validate(&self, item: Item, radius: f64) -> Result<(), InputError> {
        let size = |quantity, permittivity: Complex64| {
            let size = if permittivity.is_nan() {
                f64::NAN
            } else {
                permittivity.norm()
            };
            item.require(
                size <= GREATEST || size == f64::INFINITY,
                quantity,
                size,
                "at most 1e60, or infinite for a conductor",
            )?;
            Ok::<_, InputError>(size)
        };
        let core = |&(radius, permittivity)| {
            Ok([
                radius,
                size("size of the permittivity of a core", permittivity)?,
            ])
        };
        let makeup = Makeup {
            cores: self
                .cores
                .iter()
                .map(core)
                .collect::<Result<_, InputError>>()?,
            ..Makeup::default()
        };
        makeup.validate(
            item,
            [radius, size("size of the permittivity", self.permittivity)?],
            false,
            false,
        )
    }
}

impl<T: Into<Complex64>> From<T> for Material {
    fn from(permittivity: T) -> Self {
        Self::new(permittivity)
    }
}

/// Where the spheres get their materials: from the problem, one for all, or one each.
#[derive(Clone, Debug, Default)]
enum Materials {
    #[default]
    OfProblem,
    Common(Material),
    Each(Vec<Material>),
}

/// The complex permittivities and amplitudes at one frequency, for
/// [`Problem::solve_ac`](crate::Problem::solve_ac) and
/// [`Problem::spectrum`](crate::Problem::spectrum). Whatever is not set here is the problem's own.
///
/// Amplitudes are peak values. Either convention, `exp(−iωt)` or `exp(iωt)`, may be used, if all
/// numbers use the same one. With `exp(−iωt)` a loss is a positive imaginary part, as
/// [`Units::complex_permittivity`](crate::Units::complex_permittivity) gives it.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Alternating {
    medium: Option<Complex64>,
    materials: Materials,
    field: Option<[Complex64; 3]>,
    /// The real and the imaginary part of the applied potential.
    potential: Option<[Option<AppliedPotential>; 2]>,
}

impl Alternating {
    /// Starts with the problem's own permittivities and sources.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the medium's relative permittivity.
    pub fn medium(mut self, permittivity: impl Into<Complex64>) -> Self {
        self.medium = Some(permittivity.into());
        self
    }

    /// Gives all spheres one [`Material`] or permittivity, in place of their own permittivities and
    /// cores.
    pub fn material(mut self, material: impl Into<Material>) -> Self {
        self.materials = Materials::Common(material.into());
        self
    }

    /// Gives each sphere its own material or permittivity, in the order of the spheres.
    pub fn materials(mut self, materials: impl IntoIterator<Item = impl Into<Material>>) -> Self {
        self.materials = Materials::Each(materials.into_iter().map(Into::into).collect());
        self
    }

    /// Sets the amplitude of the uniform field. The amplitude `[1, i, 0]` is a field that rotates
    /// about z.
    pub fn uniform_field(mut self, field: [impl Into<Complex64>; 3]) -> Self {
        self.field = Some(field.map(Into::into));
        self
    }

    /// Sets the `real` and the `imaginary` part of the amplitude of an
    /// [applied potential](crate::DielectricProblem::applied_potential). A part that is `None` is
    /// zero.
    pub fn applied_potential(
        mut self,
        real: impl Into<Option<AppliedPotential>>,
        imaginary: impl Into<Option<AppliedPotential>>,
    ) -> Self {
        self.potential = Some([real.into(), imaginary.into()]);
        self
    }

    pub(crate) fn medium_in(&self, model: &Model) -> Complex64 {
        self.medium.unwrap_or(model.medium.into())
    }

    fn material_in(&self, model: &Model, index: usize) -> Cow<'_, Material> {
        match &self.materials {
            Materials::OfProblem => Cow::Owned(Material::of(&model.spheres[index])),
            Materials::Common(material) => Cow::Borrowed(material),
            Materials::Each(materials) => Cow::Borrowed(&materials[index]),
        }
    }

    /// Checks the permittivities, for the spheres of a `model` as they were given.
    pub(crate) fn validate(&self, model: &Model) -> Result<(), InputError> {
        let (whole, medium) = (Item::Problem, self.medium_in(model).norm());
        whole.require(
            (1.0 / GREATEST..=GREATEST).contains(&medium),
            "size of the medium's permittivity",
            medium,
            "from 1e-60 to 1e60",
        )?;
        if let Materials::Each(materials) = &self.materials {
            whole.require(
                materials.len() == model.spheres.len(),
                "number of permittivities",
                materials.len() as f64,
                "the number of spheres",
            )?;
        }
        let mut spheres = model.spheres.iter().enumerate();
        spheres.try_for_each(|(index, sphere)| {
            self.material_in(model, index)
                .validate(Item::Sphere(index), sphere.radius)
        })
    }

    /// The response of the sphere `index` at this frequency. The `model` must have been validated.
    pub(crate) fn response(&self, model: &Model, index: usize) -> ComplexResponse {
        let (material, medium) = (self.material_in(model, index), self.medium_in(model));
        let ratio = |own: Complex64| {
            if own.is_infinite() {
                f64::INFINITY.into()
            } else {
                own / medium
            }
        };
        let core =
            |&(radius, own): &(f64, Complex64)| (radius / model.spheres[index].radius, ratio(own));
        ComplexResponse {
            ratio: ratio(material.permittivity),
            cores: material.cores.iter().map(core).collect(),
        }
    }

    /// Sets the sources of `model` to the real part of the amplitudes if `part` is 0, and to the
    /// imaginary part if it is 1. The problem's own sources, such as the potentials of electrodes
    /// and spheres, are real.
    pub(crate) fn set_sources(&self, model: &mut Model, part: usize) {
        let around = &mut model.surroundings;
        let field = self.field.unwrap_or(around.field.map(Complex64::from));
        around.field = field.map(|own| [own.re, own.im][part]);
        around.function = match &self.potential {
            Some(parts) => parts[part].clone(),
            None => around.function.take().filter(|_| part == 0),
        };
        if part == 1 {
            around.ground_electrodes();
            model
                .spheres
                .iter_mut()
                .for_each(|sphere| sphere.potential = 0.0);
        }
    }
}

/// How a sphere responds to an alternating potential; see [`Response`](super::Response).
#[derive(Clone, PartialEq)]
pub(crate) struct ComplexResponse {
    /// `κ / κ₀` at the surface.
    pub(crate) ratio: Complex64,
    /// For each core, from the outermost inwards: its radius over the sphere's, and its `κ / κ₀`.
    pub(crate) cores: Vec<(f64, Complex64)>,
}

impl ComplexResponse {
    pub(crate) fn layers(&self) -> Layers<'_, Complex64> {
        Layers {
            ratio: self.ratio,
            cores: &self.cores,
        }
    }

    /// The response `g = ℓ (κ − κ₀) / (ℓ κ + (ℓ + 1) κ₀)` at the degree `ℓ`. With cores, `κ` is the
    /// *apparent* permittivity: that of a homogeneous sphere with the same response (see
    /// `layers.rs`).
    pub(crate) fn at(&self, degree: usize) -> Complex64 {
        plain(self.layers().apparent(degree as f64), degree as f64)
    }

    /// The reflection factor `β = (κ − κ₀) / (κ + κ₀)`: an image in the surface is `−β` times its
    /// source. With a `degree`, `κ` is the apparent permittivity at that degree, and otherwise the
    /// permittivity at the surface. At the pole `κ = −κ₀` it returns `GREATEST`.
    pub(crate) fn reflection(&self, degree: Option<usize>) -> Complex64 {
        match degree.map_or(self.ratio, |degree| self.layers().apparent(degree as f64)) {
            ratio if ratio.is_infinite() => 1.0.into(),
            ratio if ratio == -Complex64::ONE => GREATEST.into(),
            ratio => (ratio - 1.0) / (ratio + 1.0),
        }
    }
}
