//! Which images are near, and the field of all the others.

use super::background::Background;
use super::ewald::Ewald;
use super::rows;
use super::screened::{ScreenedLattice, boost};
use super::slab::{self, Bilinear, Stack};
use super::sums::Sums;
use super::terms::FAR_IMAGE_RATIO;
use crate::fmm::kernel::{Receiver, Translator};
use crate::fmm::{FarFieldError, Request};
use crate::geometry::{Ball, Geometry, Group, Image, Lever, Repeats, Salt, Tree};
use crate::harmonics::{count, degree_of, odd_in_z};
use crate::model::Lattice;
use crate::parallel::lazily;
use crate::simd::{Backend, Row};
use crate::vec3::{self, Vec3};
use std::sync::{Arc, OnceLock};

/// The distance of the nearest far image is rounded up to so many steps in a factor of two, so that it stays as spheres move.
/// The steps are offset by an irrational share, so that no image lies at just that distance.
const RADIUS_STEPS: f64 = 32.0;
const RADIUS_OFFSET: f64 = std::f64::consts::LOG10_E;

/// The order that brings the far images to rounding.
pub(in crate::fmm) const EXACT_ORDER: usize = 30;

/// The orders for which sums are kept.
const TIERS: [usize; 4] = [10, 14, 20, EXACT_ORDER];

/// The most near images, whose sums take some ten seconds.
const IMAGE_LIMIT: f64 = 1e6;

/// Between two walls that are no electrodes, a wire's sum loses as many digits as the weight of a layer
/// has nines.
const WIRE_DECAY: f64 = 1.0 - 1e-5;

/// For each tier, sums with the weights of the multipole and of its mirror image in what they translate.
type Tiers = [OnceLock<Vec<(Sums, [f64; 2])>>; TIERS.len()];

/// What a lattice and walls add to a geometry.
pub(in crate::fmm) struct Images {
    pub(super) repeats: Repeats,
    lever: Option<Lever>,
    salt: Salt,
    /// Whether there are others than the near ones.
    has_far: bool,
    /// The balls around all sources and all targets.
    pub(super) roots: [Ball; 2],
    /// The distance up to which images are near.
    pub(super) radius: f64,
    /// The lattice of a slab.
    pub(super) plane: Option<Lattice>,
    pub(in crate::fmm) near: Vec<Image>,
    /// The tree of the sources, mirrored in `z = 0`, if there are walls.
    pub(in crate::fmm) mirrored: Option<Tree>,
    sums: OnceLock<Arc<Tiers>>,
}

/// The mirror image of a multipole.
pub(super) fn mirror(multipole: &[f64]) -> Vec<f64> {
    let mut image = multipole.to_vec();
    odd_in_z(image.len()).for_each(|k| image[k] = -image[k]);
    image
}

fn near_radius(repeats: &Repeats, reach: f64, salt: Salt) -> Result<f64, FarFieldError> {
    let lattice = &repeats.lattice;
    // Some images stay near in any case, which keeps the reciprocal sum short.
    let least = match lattice.rank() {
        0 => 0.1 * repeats.span()[1],
        rank => 2.2 * lattice.measure().powf(1.0 / rank as f64),
    };
    let steps = RADIUS_STEPS
        * (reach / FAR_IMAGE_RATIO)
            .max(least)
            .min(reach + salt.range())
            .log2();
    let radius = ((steps.ceil() + RADIUS_OFFSET) / RADIUS_STEPS).exp2();
    let refuse = |quantity, value, requirement| {
        Err(FarFieldError::OutOfRange {
            quantity,
            value,
            requirement,
        })
    };
    let images = lattice.count_within(radius)
        * if repeats.decay() == 0.0 {
            1.0
        } else {
            2.0 * repeats.layers_within(radius)
        };
    if images > IMAGE_LIMIT {
        return refuse(
            "number of near images",
            images,
            "at most 1e6; the sites reach too many periods, or distances of the walls, from each other",
        );
    }
    if lattice.rank() == 1 && repeats.decay() > WIRE_DECAY && repeats.reflections() != [-1.0; 2] {
        return refuse(
            "product of the walls' reflections",
            repeats.decay(),
            "below 0.99999 around a wire; make both electrodes",
        );
    }
    Ok(radius)
}

impl Images {
    /// `None` in free space, or without sources or targets.
    pub(in crate::fmm) fn new(geometry: &Geometry) -> Result<Option<Self>, FarFieldError> {
        let (repeats, lever) = (geometry.repeats, geometry.lever);
        let Some(roots @ [sources, targets]) =
            (!repeats.is_open()).then(|| geometry.roots()).flatten()
        else {
            return Ok(None);
        };
        let reach =
            sources.radius + vec3::distance(sources.center, targets.center) + targets.radius;
        let radius = if repeats.count().is_some() {
            f64::INFINITY
        } else {
            near_radius(&repeats, reach, geometry.salt)?
        };
        let mut near = repeats.within(sources.center, radius);
        if let Some(lever) = lever {
            near.iter_mut()
                .for_each(|image| image.weight *= lever.arm(image.shift, image.layer.into()));
            near.retain(|image| image.weight != 0.0);
        }
        let mirrored = near
            .iter()
            .any(|image| image.is_mirrored)
            .then(|| geometry.sources().tree().mirrored());
        Ok(Some(Self {
            repeats,
            lever,
            salt: geometry.salt,
            has_far: radius < reach + geometry.salt.range(),
            roots,
            radius,
            plane: slab::plane(&repeats, radius).filter(|_| !geometry.salt.is_some()),
            near,
            mirrored,
            sums: OnceLock::new(),
        }))
    }

    pub(in crate::fmm) fn has_far(&self) -> bool {
        self.has_far
    }

    /// Takes over the sums of `earlier` images, if they are the same.
    pub(in crate::fmm) fn share_sums(&self, earlier: &Self) {
        let key = |images: &Self| {
            (
                images.repeats,
                (images.radius, images.salt),
                images
                    .repeats
                    .has_walls()
                    .then_some(images.roots[0].center[2]),
            )
        };
        if key(self) == key(earlier) {
            // Not inside the initialiser, since a stepper at rest has the same images as before.
            let sums = earlier.sums.get_or_init(Arc::default).clone();
            self.sums.get_or_init(|| sums);
        }
    }

    /// Whether each kind of image is mirrored.
    pub(super) fn kinds(&self) -> &'static [bool] {
        &[false, true][..1 + usize::from(self.repeats.has_walls())]
    }

    pub(super) fn ewald(&self) -> Ewald {
        Ewald::new(
            self.repeats.lattice.in_unit(self.radius),
            vec![([0.0; 3], 1.0)],
        )
    }

    pub(super) fn stack(&self, plane: &Lattice, is_mirrored: bool) -> Stack {
        Stack::new(
            (&self.repeats, self.lever),
            plane,
            is_mirrored,
            (self.roots[0].center, self.radius),
        )
    }

    /// The lattice of three vectors that the images of one kind form in salt, if they do.
    fn screened(&self, is_mirrored: bool) -> Option<ScreenedLattice> {
        let (mut vectors, [low, gap]) =
            (self.repeats.lattice.vectors().to_vec(), self.repeats.span());
        vectors.extend((gap > 0.0).then_some([0.0, 0.0, 2.0 * gap]));
        let offset = [
            0.0,
            0.0,
            if is_mirrored {
                2.0 * (self.roots[0].center[2] - low)
            } else {
                0.0
            },
        ];
        let weight = |vector: Vec3| {
            let shift = vec3::sub(offset, vec3::scale(vector, self.radius));
            self.lever
                .map_or(1.0, |lever| lever.arm(shift, 0.5 * shift[2] / gap))
        };
        let constant = weight([0.0; 3]);
        (self.salt.is_some() && vectors.len() == 3).then(|| ScreenedLattice {
            lattice: Lattice::of(&vectors).in_unit(self.radius),
            salt: self.salt.0 * self.radius,
            offset: vec3::scale(offset, 1.0 / self.radius),
            constant,
            slope: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
                .map(|axis| weight(axis) - constant),
        })
    }

    fn sums(&self, degree: usize) -> Vec<(Sums, [f64; 2])> {
        let (mut all, mut constants) = (Vec::new(), [0.0; 2]);
        for &is_mirrored in self.kinds() {
            let mut weights = [f64::from(!is_mirrored), f64::from(is_mirrored)];
            let sums = match (&self.plane, self.screened(is_mirrored)) {
                (Some(plane), _) => self.stack(plane, is_mirrored).sums(degree),
                (_, Some(lattice)) => {
                    weights[1] *= -1.0;
                    constants =
                        [0, 1].map(|kind| constants[kind] + weights[kind] * lattice.constant);
                    lattice.sums(degree)
                }
                _ if self.repeats.lattice.rank() == 3 => self.ewald().sums(degree),
                _ => rows::sums(
                    (&self.repeats, self.lever),
                    is_mirrored,
                    (self.roots[0].center, self.radius, self.salt.0 * self.radius),
                    degree,
                ),
            };
            all.push((Sums::new(&sums), weights));
        }
        if let Some([constant, slope]) = self.screened(false).map(|lattice| lattice.pole(degree)) {
            all.push((Sums::new(&constant), constants));
            all.extend(self.lever.map(|_| {
                (
                    Sums::new(&slope),
                    [1.0, -f64::from(self.repeats.has_walls())],
                )
            }));
        }
        all
    }

    /// Whether the far images come from Ewald's sum, whose strain [`Rates`](super::Rates) gives.
    pub(super) fn is_split(&self) -> bool {
        self.plane.is_some() || (self.repeats.lattice.rank() == 3 && !self.salt.is_some())
    }

    /// The multipole of the sources of all processes, from that of the root of this one's, which is zero without any.
    pub(super) fn whole_multipole(
        &self,
        backend: Backend,
        (geometry, request): (&Geometry, &Request<'_>),
        own: &[f64],
    ) -> Vec<f64> {
        if geometry.whole.is_none() {
            return own.to_vec();
        }
        let (mut rows, mut sums) = (Vec::new(), vec![Row::ZERO; own.len()]);
        if let Some(root) = geometry.sources().tree().cells.last() {
            Row::transpose([own].into_iter(), &mut rows);
            let [child, parent] = [root.ball, self.roots[0]].map(|ball| Group::new(1, |_| ball));
            Translator::new(backend, self.salt).raise(&child, &parent, &rows, &mut sums);
        }
        let mut whole = Vec::from_iter(sums.iter().map(|row| row[0]));
        request
            .source_layout
            .peers()
            .reduce(&mut whole, |a, b| a + b);
        whole
    }

    /// The local expansion of all far images on the root of the targets, from the multipole of the root of the sources.
    /// It is empty if they add nothing.
    pub(in crate::fmm) fn far_field(
        &self,
        backend: Backend,
        (geometry, request): (&Geometry, &Request<'_>),
        multipole: &[f64],
    ) -> Vec<f64> {
        if !self.has_far() || (self.is_split() && matches!(self.lever, Some(Lever::Strain(_)))) {
            return Vec::new();
        }
        let (sources, multipole) = (
            self.roots[0],
            self.whole_multipole(backend, (geometry, request), multipole),
        );
        let Some(targets) = geometry.targets().tree().cells.last().map(|root| root.ball) else {
            return Vec::new();
        };
        let order = degree_of(multipole.len()).min(EXACT_ORDER);
        let (multipole, tier) = (
            &multipole[..count(order)],
            TIERS.partition_point(|&most| most < order),
        );
        let (mut local, image, salt) = (
            vec![0.0; count(order)],
            mirror(multipole),
            self.salt.0 * self.radius,
        );
        let scale = (self.salt.0 * sources.radius + salt).exp() / boost(salt);
        for (sums, [own, other]) in lazily(&self.sums.get_or_init(Arc::default)[tier], || {
            self.sums(2 * TIERS[tier])
        }) {
            let source = Vec::from_iter(
                multipole
                    .iter()
                    .zip(&image)
                    .map(|(a, b)| scale * (own * a + other * b)),
            );
            sums.translate(&source, (sources.radius / self.radius, salt), &mut local);
        }
        if let Some(plane) = self.plane.filter(|_| self.lever.is_none()) {
            Bilinear::new(&self.repeats, plane.measure()).add_potential(
                multipole,
                (sources.center, sources.radius),
                self.radius,
                &mut local,
            );
        }
        let mut receiver = Receiver::new(backend, self.salt);
        receiver.start(order);
        receiver.inherit(
            &Group::new(1, |_| targets),
            Ball {
                center: sources.center,
                radius: self.radius,
            },
            &local,
        );
        receiver.expansion(0)
    }

    /// Adds what no expansion holds.
    pub(in crate::fmm) fn add_background(
        &self,
        geometry: &Geometry,
        request: &Request<'_>,
        locals: &mut [f64],
    ) {
        if self.repeats.lattice.rank() == 3 && self.lever.is_none() && !self.salt.is_some() {
            Background::new(geometry, request, self.roots[0].center)
                .add_potential(geometry, request, locals);
        }
    }
}
