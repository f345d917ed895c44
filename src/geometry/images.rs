//! The images of the sources: in a lattice, in walls, and in both.
//!
//! A wall mirrors every source, with the factor `t = (κ₀ − κ_w) / (κ₀ + κ_w)`, where `κ₀` is the
//! permittivity of the medium and `κ_w` that of the wall. Two walls `H` apart, with the factors `t`
//! and `t′`, repeat the sources and their mirror images in *layers* `2H` apart. Each layer has
//! `t t′` times the weight of the one before. The lower wall is the *floor*, and the upper one the
//! *ceiling*.

use super::Ball;
use crate::model::Lattice;
use crate::vec3::{self, Vec3};

/// Layers of less weight are lost in rounding.
const LIGHTEST: f64 = 1e-18;

/// One copy of all sources. It is mirrored in `z = 0` if at all, and then shifted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Image {
    pub(crate) shift: Vec3,
    pub(crate) weight: f64,
    pub(crate) is_mirrored: bool,
    /// The index of the layer. Between two walls, the image rises by `2 layer` when the ceiling
    /// rises by 1.
    pub(crate) layer: i32,
}

impl Image {
    pub(crate) const IDENTITY: Self = Self {
        shift: [0.0; 3],
        weight: 1.0,
        is_mirrored: false,
        layer: 0,
    };

    /// Whether it lies in the medium, and not behind a wall.
    pub(crate) fn is_real(&self) -> bool {
        self.layer == 0 && !self.is_mirrored
    }

    /// Mirrors a vector if this image is mirrored. The map is its own inverse.
    #[inline(always)]
    pub(crate) fn turn(&self, [x, y, z]: Vec3) -> Vec3 {
        [x, y, if self.is_mirrored { -z } else { z }]
    }

    #[inline(always)]
    pub(crate) fn of(&self, ball: Ball) -> Ball {
        Ball {
            center: vec3::add(self.turn(ball.center), self.shift),
            ..ball
        }
    }

    pub(crate) fn shifted(self, step: Vec3) -> Self {
        Self {
            shift: vec3::add(self.shift, step),
            ..self
        }
    }
}

/// A wall, reduced to its height and the factor on its mirror images.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mirror {
    pub(crate) z: f64,
    /// The factor `t`, which is −1 for an electrode.
    pub(crate) reflection: f64,
}

/// How the images move under a strain or a displacement of the ceiling. The derivative of the
/// energy with respect to that motion weights each image by its *arm*, the rate at which it moves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lever {
    /// The arm is the dot product of the image's shift and this vector.
    Strain(Vec3),
    /// The arm is this number times the image's layer.
    Ceiling(f64),
}

impl Lever {
    /// The arm of an image with this shift and layer.
    pub(crate) fn arm(self, shift: Vec3, layer: f64) -> f64 {
        match self {
            Self::Strain(along) => vec3::dot(along, shift),
            Self::Ceiling(step) => step * layer,
        }
    }
}

/// The lattice and the walls, which together generate the images.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Repeats {
    pub(crate) lattice: Lattice,
    /// The floor and the ceiling.
    pub(crate) mirrors: [Option<Mirror>; 2],
}

impl Repeats {
    pub(crate) fn has_walls(&self) -> bool {
        self.mirrors.iter().any(Option::is_some)
    }

    /// The number of images, the identity included; `None` if there are infinitely many.
    pub(crate) fn count(&self) -> Option<usize> {
        let mirrors = self.reflections().into_iter().filter(|&t| t != 0.0).count();
        (self.lattice.rank() == 0 && mirrors < 2).then_some(1 + mirrors)
    }

    /// Whether there is neither a lattice nor a wall.
    pub(crate) fn is_open(&self) -> bool {
        self.lattice.rank() == 0 && !self.has_walls()
    }

    /// `t` of the floor and the ceiling, which is 0 for one that is missing.
    pub(crate) fn reflections(&self) -> [f64; 2] {
        self.mirrors
            .map(|mirror| mirror.map_or(0.0, |mirror| mirror.reflection))
    }

    /// The factor from one layer to the next.
    pub(crate) fn decay(&self) -> f64 {
        self.reflections().iter().product()
    }

    /// The height of the floor, or else of the ceiling; and the distance between the two walls, or
    /// 0 if one is missing.
    pub(crate) fn span(&self) -> [f64; 2] {
        let [floor, ceiling] = self.mirrors.map(|mirror| mirror.map(|mirror| mirror.z));
        let low = floor.or(ceiling).unwrap_or(0.0);
        [low, ceiling.unwrap_or(low) - low]
    }

    /// The shift along z and the weight of a layer. The mirrored layers 0 and 1 are the images in
    /// the floor and in the ceiling. A fractional `layer` needs a positive `decay`.
    pub(crate) fn layer_at(&self, is_mirrored: bool, layer: f64) -> [f64; 2] {
        let ([floor, ceiling], [low, gap]) = (self.reflections(), self.span());
        let (first, further) = match is_mirrored {
            false => (1.0, layer.abs()),
            true if layer <= 0.0 => (floor, -layer),
            true => (ceiling, layer - 1.0),
        };
        [
            2.0 * (gap * layer + if is_mirrored { low } else { 0.0 }),
            first * self.decay().powf(further),
        ]
    }

    pub(crate) fn layer(&self, is_mirrored: bool, layer: i32) -> Image {
        let [z, weight] = self.layer_at(is_mirrored, layer.into());
        Image {
            shift: [0.0, 0.0, z],
            weight,
            is_mirrored,
            layer,
        }
    }

    /// About the number of layers that move a point by at most `reach`.
    pub(crate) fn layers_within(&self, reach: f64) -> f64 {
        match self.decay().abs() {
            0.0 => 1.0,
            decay => (reach / (2.0 * self.span()[1])).min(LIGHTEST.ln() / -decay.ln().abs()) + 2.0,
        }
    }

    /// The layers that put `center` within `reach` of the height `z`.
    pub(crate) fn layers(&self, center: Vec3, z: f64, reach: f64) -> Vec<Image> {
        let most = self.layers_within(reach + (center[2] - z).abs()) as i32;
        let all = [false, true].into_iter().flat_map(|is_mirrored| {
            (-most..=most).map(move |layer| self.layer(is_mirrored, layer))
        });
        all.filter(|image| {
            image.weight.abs() > LIGHTEST
                && (image.turn(center)[2] + image.shift[2] - z).abs() <= reach
        })
        .collect()
    }

    /// The images that put `center` within `radius` of itself.
    pub(crate) fn within(&self, center: Vec3, radius: f64) -> Vec<Image> {
        let copies = |layer: Image| {
            let offset = [0.0, 0.0, center[2] - layer.turn(center)[2] - layer.shift[2]];
            self.lattice
                .within(offset, radius)
                .into_iter()
                .map(move |step| layer.shifted(step))
        };
        self.layers(center, center[2], radius)
            .into_iter()
            .flat_map(copies)
            .collect()
    }
}
