//! What a sphere's own charge adds to the far field, inside the sphere and just around it.
//!
//! The far field leaves out the sphere that a point lies in, and continues the medium through it.
//! Let `c` be the sphere's multipoles, `b` the potential of everything else on it, and `g` its
//! response. Inside, degree `ℓ` has `(c + b)` times the sphere's interior solution in place of `b`
//! times the medium's. Outside it has `c` times the medium's decaying solution. Each is a harmonic
//! polynomial, at the point or at its inverse in the sphere, times a function of the radius: the
//! *profile*.

use super::State;
use crate::harmonics::{band, bessel, degree_of, derivative, solid};
use crate::model::{Item, Response};
use crate::problem::Failure;
use crate::vec3::{self, Vec3};

/// The quantity to evaluate, at a point that is not outside the unit sphere.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    /// The potential at the point itself.
    Inside,
    /// The potential at the inverse point, which is outside, times its distance from the centre.
    Outside,
    /// Like `Outside`, but only for the *tail*: the charge above the sphere's degree.
    Tail,
    /// On the surface: the jump of the radial slope.
    Jump,
    /// On the surface: the whole potential.
    Potential,
}

/// For each degree below `count`: its `g`, and the factors on `c` and on `b`, each with its
/// derivative by `depth`. `depth` is the distance from the centre, in radii.
fn factors(response: &Response, side: Side, depth: f64, count: usize) -> Vec<(f64, [[f64; 2]; 2])> {
    let (salt, is_inside) = (response.salt, side == Side::Inside);
    let x = if is_inside {
        salt * depth
    } else {
        salt / depth
    };
    let [surface, here] = [salt, x].map(|x| bessel::table(count, x));
    // The logarithm of the medium's solution here over that at the surface, without the power of
    // the radius.
    let mut logarithm = match is_inside {
        true => x - salt + (bessel::first_regular(x) / bessel::first_regular(salt)).ln(),
        false => salt - x,
    };
    let degree = |l: usize| {
        let medium = if salt > 0.0 { logarithm.exp() } else { 1.0 };
        let interior = response.interior(l, depth.min(1.0));
        if salt > 0.0 {
            logarithm += match is_inside {
                true => {
                    bessel::regular_step(l, here[l + 1][0])
                        / bessel::regular_step(l, surface[l + 1][0])
                }
                false => here[l][1] / surface[l][1],
            }
            .ln();
        }
        let slope = |growth: f64| {
            if growth == 0.0 {
                0.0
            } else {
                medium * growth / depth
            }
        };
        let both = match side {
            Side::Inside => [
                interior,
                [interior[0] - medium, interior[1] - slope(here[l][0])],
            ],
            Side::Outside | Side::Tail => {
                [[medium, slope(here[l][1] - (2 * l + 1) as f64)], [0.0; 2]]
            }
            Side::Jump => [
                [interior[1] + surface[l][1], 0.0],
                [interior[1] - surface[l][0], 0.0],
            ],
            Side::Potential => [[1.0, 0.0]; 2],
        };
        (response.given(l as f64, surface[l]), both)
    };
    (0..count).map(degree).collect()
}

impl State {
    /// The quantity that `side` names, and its gradient, at `x` radii from the centre of a sphere.
    /// `asker` is the item that an error names.
    pub(crate) fn near(
        &self,
        site: usize,
        side: Side,
        x: Vec3,
        asker: Item,
    ) -> Result<(f64, Vec3), Failure> {
        let response = self.problem().response(site);
        let depth = vec3::norm(x);
        let range = self.layout().range(site);
        let beyond = |count: usize| {
            let combine = |(g, [own, other]): (f64, [[f64; 2]; 2])| {
                [0, 1].map(|part| other[part] - g * own[part])
            };
            factors(&response, side, depth, count)
                .into_iter()
                .map(combine)
                .collect()
        };
        let (mut value, mut gradient) = self.tail(site, (x, &beyond), asker)?;
        let of_free_charge = |count: usize| {
            let factors = factors(&response, side, depth, count);
            let ratios = bessel::table(count, response.salt);
            (0..count)
                .map(|l| factors[l].1[0].map(|own| own * response.screening(l, ratios[l])))
                .collect()
        };
        for source in self.sources_beyond(site) {
            let problem = self.problem();
            let size = problem.model().coupling() * source.charge
                / problem.spheres()[site].radius
                / self.potential_unit();
            let (potential, slope) = self.series_beyond((site, &source), x, &of_free_charge);
            (value, gradient) = (
                value + size * potential,
                vec3::add(gradient, vec3::scale(slope, size)),
            );
        }
        if side == Side::Tail {
            return Ok((value, gradient));
        }
        let own = &self.all_multipoles()[range.clone()];
        let factors = factors(&response, side, depth, degree_of(own.len()) + 1);
        let needs_others = factors.iter().any(|factor| factor.1[1] != [0.0; 2]);
        let others = if needs_others {
            &self.surrounding_potential()?[range]
        } else {
            own
        };
        let coefficients = |part: usize| {
            let terms = factors.iter().enumerate().flat_map(|(l, (_, [c, b]))| {
                band(l).map(move |k| c[part] * own[k] + b[part] * others[k])
            });
            Vec::from_iter(terms)
        };
        let polynomial = coefficients(0);
        value += solid::sum(&polynomial, x);
        gradient = vec3::add(gradient, derivative::gradient_at(&polynomial, x));
        if !response.is_plain() {
            gradient = vec3::add(
                gradient,
                vec3::scale(
                    vec3::unit(x).unwrap_or_default(),
                    solid::sum(&coefficients(1), x),
                ),
            );
        }
        Ok((value, gradient))
    }
}
