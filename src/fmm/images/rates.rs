//! Derivatives of the far images' energy, for the virial and for the forces on walls.
//!
//! Most of such a derivative comes from an evaluation of the far field in which a
//! [`Lever`](crate::geometry::Lever) weights each image by how far it moves. This file computes the
//! rest: the strain of Ewald's sums, and the change in the walls' *mean potential*. That is the
//! potential of the images in the walls, averaged over the periodic plane.

use super::background::Background;
use super::far::{EXACT_ORDER, Images, mirror};
use super::slab::Bilinear;
use super::sums::correlation;
use super::terms::{DIGITS_PER_ORDER, Tensor, add_outer};
use crate::fmm::{FarFieldError, Request};
use crate::geometry::{Ball, Geometry};
use crate::harmonics::{ROOT_4PI, dot};
use crate::simd::Backend;
use crate::vec3;
use std::f64::consts::PI;

/// Minus the derivative, with respect to the height of the upper wall, of the energy that the
/// sources of `request` have in the walls' mean potential. It is zero in an electrolyte, and
/// wherever the images are not summed as a slab (periodic in two directions).
pub(crate) fn ceiling_rate(
    geometry: &Geometry,
    request: &Request<'_>,
) -> Result<f64, FarFieldError> {
    let repeats = &geometry.repeats;
    let plane = match repeats.lattice.rank() {
        _ if geometry.salt.is_some() => None,
        2 => Some(repeats.lattice),
        _ => Images::new(geometry)?.and_then(|images| images.plane),
    };
    Ok(plane.map_or(0.0, |plane| {
        let walls = Bilinear::new(repeats, plane.measure());
        let balls = geometry.sources().balls();
        let moments = |site: usize| {
            walls.moments(
                request.multipole(site),
                (balls[site].center, balls[site].radius),
            )
        };
        -walls.energy(request.source_layout.sum(moments))[1]
    }))
}

/// Minus the derivatives of the far images' energy with respect to a strain, at fixed centres, for
/// the sources of `request`. The targets of `geometry` must be the same sites.
///
/// Entry `(a, b)` is for the strain that adds `ε_ab v_a` to component `b` of each lattice vector
/// `v`. Only rows within the span of the lattice vectors count. The result is zero unless the far
/// images come from Ewald's sum without an electrolyte.
pub(crate) fn strain_rates(
    backend: Backend,
    geometry: &Geometry,
    request: &Request<'_>,
) -> Result<Tensor, FarFieldError> {
    let Some(images) = Images::new(geometry)?.filter(|images| images.is_split()) else {
        return Ok(Tensor::default());
    };
    let (Ball { center, radius }, unit) = (images.roots[0], images.radius);
    // A derivative costs a few more orders (degrees of the far images' expansion).
    let order = ((4.0 - request.tolerance.log10() / DIGITS_PER_ORDER) as usize).min(EXACT_ORDER);
    let root = request.root_multipole(backend, geometry, order);
    let own = &images.whole_multipole(backend, (geometry, request), &root)[..];
    // The coefficients whose dot product with the lattice sums is the energy. The sums are in
    // the unit of the near radius, beyond which images are far, and so are these charges.
    let coefficients = |source: &[f64]| {
        Vec::from_iter(
            correlation(source, own, radius / unit)
                .into_iter()
                .map(|value| value * unit),
        )
    };
    let mut rates = Tensor::default();
    // The part of the energy that is inversely proportional to the cell's area or volume.
    let mut mean = 0.0;
    if let Some(plane) = &images.plane {
        let mut image = own.to_vec();
        mirror(&mut image);
        for (&is_mirrored, source) in images.kinds().iter().zip([own, &image]) {
            let (stack, coefficients) = (images.stack(plane, is_mirrored), coefficients(source));
            let virial = stack.ewald.virial(&coefficients);
            rates = [0, 1, 2].map(|k| vec3::add(rates[k], virial[k]));
            mean += dot(&stack.correction, &coefficients);
            if !images.repeats.has_walls() {
                // Ewald's sum treats the slab as a stack of its copies, with the cell volume
                // `V`. A shear turns the normal `n` in the stack's term `2π (p·n)² / V`, where
                // `p` is the total dipole.
                let dipole = [own[3], own[1], own[2]]
                    .map(|c| c * radius * radius * 3.0_f64.sqrt() / ROOT_4PI);
                let normal = plane.normal();
                let volume = stack.ewald.lattice.measure() * unit.powi(3);
                add_outer(
                    &mut rates,
                    4.0 * PI / volume * vec3::dot(dipole, normal),
                    dipole,
                    normal,
                );
            }
        }
        let walls = Bilinear::new(&images.repeats, plane.measure());
        mean += walls.energy(walls.moments(own, (center, radius)))[0];
    } else {
        rates = images.ewald().virial(&coefficients(own));
        mean = Background::new(geometry, request, center).energy();
    }
    (0..3).for_each(|axis| rates[axis][axis] += mean);
    Ok(rates)
}
