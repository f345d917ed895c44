//! Divides the images into near and far ones, and computes the field of the far ones.
//!
//! Images within a *near radius* are left to the evaluator. The rest are summed by a method that
//! depends on the lattice, the walls and the electrolyte. Their *sums*, `Σ weight · Y_ℓm / R^(ℓ+1)`
//! over their distances `R`, turn the multipole of all sources into one local expansion. The
//! *order* is the highest degree of those two expansions.
//!
//! There are two *kinds* of image, plain and mirrored. A *slab* is periodic in two directions. A
//! `Lever` weights each image by how far it moves, which gives a derivative of the energy.
//! `salt` is the inverse Debye length of the electrolyte.

use super::background::Background;
use super::ewald::Ewald;
use super::near::near_radius;
use super::rows;
use super::screened::{ScreenedLattice, boost};
use super::slab::{self, Bilinear, Stack};
use super::sums::Sums;
use crate::fmm::kernel::{Receiver, Translator};
use crate::fmm::{FarFieldError, Request};
use crate::geometry::{Ball, Geometry, Group, Image, Lever, Repeats, Salt, Tree};
use crate::harmonics::{count, degree_of, odd_in_z};
use crate::model::Lattice;
use crate::parallel::lazily;
use crate::simd::{Backend, Row};
use crate::vec3::{self, Vec3};
use std::sync::{Arc, OnceLock};

/// The order at which the error of the far images falls to rounding. The direct sum uses it.
///
/// Let the sources lie within `a` of their centre and the targets within `t` of it. At the order
/// `p`, the image of a unit charge at the distance `R` errs by at most `[(a / (R − t))^(p+1) + (t /
/// (R − a))^(p+1)] / (R − a − t)`. Beyond the near radius both ratios are at most `0.21 / 0.79`, so
/// at this order the bound is `5e-18 / R`.
pub(in crate::fmm) const EXACT_ORDER: usize = 30;

/// The orders for which sums are kept. An evaluation uses the lowest such tier that covers its
/// order. The work for each image grows with the square of the order, so it about doubles from one
/// tier to the next. The tiers affect only the time.
const TIERS: [usize; 4] = [10, 14, 20, EXACT_ORDER];

/// The sums of each tier. Each sum translates a mix of the multipole and its mirror image, and
/// comes with the weights of those two.
type Tiers = [OnceLock<Vec<(Sums, [f64; 2])>>; TIERS.len()];

/// What a lattice and walls add to a geometry.
pub(in crate::fmm) struct Images {
    pub(super) repeats: Repeats,
    lever: Option<Lever>,
    salt: Salt,
    /// Whether any images beyond the near ones contribute.
    pub(in crate::fmm) has_far: bool,
    /// The ball around all sources, and the ball around all targets.
    pub(super) roots: [Ball; 2],
    /// The distance up to which images are near.
    pub(super) radius: f64,
    /// The plane lattice, if the far images are summed as a slab.
    pub(super) plane: Option<Lattice>,
    pub(in crate::fmm) near: Vec<Image>,
    /// The tree of the sources, mirrored in `z = 0`, if there are walls.
    pub(in crate::fmm) mirrored: Option<Tree>,
    sums: OnceLock<Arc<Tiers>>,
}

/// Reflects a multipole in the horizontal plane through its centre.
pub(in crate::fmm) fn mirror(multipole: &mut [f64]) {
    odd_in_z(multipole.len()).for_each(|k| multipole[k] = -multipole[k]);
}

impl Images {
    /// The images of a geometry, or `None` in free space or if there are no sources or no targets.
    /// Fails where `near_radius` does.
    pub(in crate::fmm) fn new(geometry: &Geometry) -> Result<Option<Self>, FarFieldError> {
        let (repeats, lever) = (geometry.repeats, geometry.lever);
        let Some(roots @ [sources, targets]) =
            (!repeats.is_open()).then(|| geometry.roots()).flatten()
        else {
            return Ok(None);
        };
        let offset = vec3::distance(sources.center, targets.center);
        let reach = sources.radius + offset + targets.radius;
        let imbalance = (offset + targets.radius - sources.radius).abs();
        let radius = if repeats.count().is_some() {
            f64::INFINITY
        } else {
            near_radius(&repeats, reach, imbalance, geometry.salt)?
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

    /// Reuses the sums of `earlier`, if its far images are the same as these.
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
            // This must stay outside the initialiser below: in a stepper at rest, `earlier` is
            // `self`.
            let sums = earlier.sums.get_or_init(Arc::default).clone();
            self.sums.get_or_init(|| sums);
        }
    }

    /// The kinds of image that exist, each given by whether it is mirrored.
    pub(super) fn kinds(&self) -> &'static [bool] {
        &[false, true][..1 + usize::from(self.repeats.has_walls())]
    }

    /// Ewald's sum for three periodic directions, in the unit of the near radius.
    pub(super) fn ewald(&self) -> Ewald {
        Ewald::new(
            self.repeats.lattice.in_unit(self.radius),
            vec![([0.0; 3], 1.0)],
        )
    }

    /// The layers of one kind of image of a slab, repeated along the normal so that Ewald's sum
    /// applies.
    pub(super) fn stack(&self, plane: &Lattice, is_mirrored: bool) -> Stack {
        Stack::new(
            (&self.repeats, self.lever),
            plane,
            is_mirrored,
            (self.roots[0].center, self.radius),
        )
    }

    /// The lattice that the images of one kind form in an electrolyte, if it has three vectors. Two
    /// walls count as one vector.
    fn screened(&self, is_mirrored: bool) -> Option<ScreenedLattice> {
        let mut vectors = self.repeats.lattice.vectors().to_vec();
        let [low, gap] = self.repeats.span();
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

    /// The sums over the far images up to `degree`, each with its weights for the multipole and for
    /// its mirror image.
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
        // In an electrolyte, the term of the reciprocal vector zero is summed apart.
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

    /// Whether the far images come from Ewald's sum without an electrolyte. If so,
    /// [`strain_rates`](super::strain_rates) gives their derivative with respect to a strain.
    pub(super) fn is_split(&self) -> bool {
        self.plane.is_some() || (self.repeats.lattice.rank() == 3 && !self.salt.is_some())
    }

    /// The multipole of the sources of all processes. `own` is the multipole of this process's root
    /// cell, and is zero if the process has no sources.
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

    /// The local expansion of all far images on the root cell of the targets' tree, from the
    /// multipole of the sources' root cell. It is empty if the far images add nothing, or if
    /// `strain_rates` supplies their derivative with respect to a strain instead.
    pub(in crate::fmm) fn far_field(
        &self,
        backend: Backend,
        (geometry, request): (&Geometry, &Request<'_>),
        multipole: &[f64],
    ) -> Vec<f64> {
        if !self.has_far || (self.is_split() && matches!(self.lever, Some(Lever::Strain(_)))) {
            return Vec::new();
        }
        let sources = self.roots[0];
        let multipole = self.whole_multipole(backend, (geometry, request), multipole);
        let Some(targets) = geometry.targets().tree().cells.last().map(|root| root.ball) else {
            return Vec::new();
        };
        let order = degree_of(multipole.len()).min(EXACT_ORDER);
        let multipole = &multipole[..count(order)];
        let tier = TIERS.partition_point(|&most| most < order);
        let mut image = multipole.to_vec();
        mirror(&mut image);
        let mut local = vec![0.0; count(order)];
        let salt = self.salt.0 * self.radius;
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

    /// Adds the potential of the neutralising background of a cell with three periodic directions.
    /// It is not harmonic, so no local expansion of a cell can carry it.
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
