//! A model of the *leak*, and the choice of the window that makes it small at the lowest degree.
//!
//! A sphere's *window* is the share of its response at each degree that stays in the global system.
//! It is 1 on a *flat part* and then falls to 0 along a *slope*. The rest responds to each close
//! neighbour separately, so the interaction of two neighbours through that rest is lost. That error
//! is the leak.
//!
//! If two neighbours are an angle `θ` apart, and the product of their potentials falls by `exp(−δ)`
//! a degree, they leak about `Σ φ_ℓ exp(ℓ (−δ + iθ))`, where `φ` are the steps of the window. A
//! window for the angle `Θ` with the tilt `t` is nearly a Chebyshev polynomial on an arc, so
//! Green's function of that arc gives the rate at which the leak falls with each degree of the
//! window's slope:
//!
//! ```text
//! R = Re [h(t) − h(t − δ + iθ)],        h(u) = ½ (u + √(u² + Θ²))
//! ```
//!
//! With each degree of its flat part the leak falls by `δ`.
//!
//! The window also leaves a ripple of one neighbour's induced charge all over the sphere. Another
//! neighbour reflects that ripple, and the first one feels the *echo* through the window again. So
//! an echo is the square of a leak, and does not depend on how smooth the reflector's own potential
//! is. Under a flat window it can fall so slowly that the companion has nearly the same.

use super::arms::{Arm, arms};
use super::links::Links;
use crate::vec3;
use num_complex::Complex64;
use std::f64::consts::PI;

/// The widest angle, in radians, by which a window's degree is chosen. Wider ones save no degrees,
/// since the field of all other bodies comes from every side.
const WIDEST: f64 = 1.6;

/// The windows that are tried have the angle of the slowest leak times one of these factors. A narrower
/// window also serves leaks at smaller angles. The best degree varies slowly with the shape, so a
/// coarse search is enough.
const NARROWINGS: [f64; 3] = [1.0, 0.7, 0.4];
/// The windows that are tried are flat over one of these shares of their degrees, from a pure slope
/// to a plain degree.
const FLAT_SHARES: [f64; 6] = [0.0, 0.15, 0.3, 0.5, 0.7, 1.0];

/// The leak between two neighbours. `angle` is `θ`, `decay` is `δ`, and `exponent` is as in `Arm`.
#[derive(Clone, Copy)]
struct Leak {
    angle: f64,
    decay: f64,
    exponent: f64,
    /// The degree that it needs under the window that suits it best.
    need: f64,
}

impl Leak {
    fn new(angle: f64, decay: f64, exponent: f64) -> Self {
        Self {
            angle,
            decay,
            exponent,
            need: exponent / best_rate(decay, angle),
        }
    }

    /// The square root of the echo of a `source` from a `reflector` at this `angle`. `None` if the
    /// leak between the two falls as slowly, and so stands for the echo too.
    fn echo(source: &Arm, reflector: &Arm, angle: f64) -> Option<Self> {
        let decay = source.decay + reflector.gap;
        (reflector.reflection > 0.0 && 2.0 * decay < source.decay + reflector.decay).then(|| {
            let exponent = 0.5 * (source.exponent + reflector.reflection.ln());
            Self::new(angle, decay, exponent)
        })
    }
}

/// The shape of a window, at any degree.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    /// The angle `Θ` that the window is made for, in radians.
    pub(super) angle: f64,
    /// The tilt `t`: the decay `δ` that the window is made for.
    pub(super) tilt: f64,
    /// The share of the degrees at which the window is 1.
    pub(super) flat: f64,
}

impl Shape {
    /// The window that is 1 at every degree, so that the whole response stays in the global system.
    pub(super) const OPEN: Self = Self {
        angle: 0.0,
        tilt: 0.0,
        flat: 1.0,
    };

    /// Returns the function that gives `R` from the decay `δ` and the angle `θ` of a leak.
    fn slope_rates(self) -> impl Fn(f64, f64) -> f64 {
        let green = move |u: Complex64| {
            let square = u * u + self.angle * self.angle;
            0.5 * (u.re + (0.5 * (square.norm_sqr().sqrt() + square.re)).sqrt())
        };
        let own = green(self.tilt.into());
        move |decay, angle| own - green(Complex64::new(self.tilt - decay, angle))
    }

    /// The fall of the logarithm of a leak for each degree of the window, given its decay and its
    /// `R`.
    fn rate(self, decay: f64, slope_rate: f64) -> f64 {
        (self.flat * decay + (1.0 - self.flat) * slope_rate).max(1e-9)
    }

    /// The share of the window's degree that is effective for a neighbour which is not a contact,
    /// and whose force falls at the rate `decay`.
    pub(super) fn resolved(self, decay: f64) -> f64 {
        self.rate(decay, self.slope_rates()(decay, 0.0)) / decay
    }
}

/// The rate of the window that suits one leak best.
fn best_rate(decay: f64, angle: f64) -> f64 {
    0.5 * (decay + (decay * decay + angle * angle).sqrt())
}

/// The cheapest window for a sphere whose close pairs are contacts.
#[derive(Clone, Copy)]
pub(super) struct Design {
    pub(super) shape: Shape,
    /// The degree at which its leaks are small enough.
    pub(super) degree: f64,
    /// The fall of the logarithm of the slowest leaks from one degree to the next.
    pub(super) rate: f64,
    /// The angle within which two guests (far smaller neighbours) need a bridge, which adds their
    /// interaction explicitly; 0 if none do.
    pub(super) span: f64,
}

impl Design {
    /// Designs a window whose leaks are `exp(−exponent)` of the forces. Guests within the angle
    /// `span` of each other have a bridge, and leak nothing.
    pub(super) fn new(links: &Links, site: usize, exponent: f64, span: f64) -> Self {
        let (mut leaks, count) = leaks(links, site, exponent, span);
        // With the slowest leaks first, a poor shape is given up early.
        leaks.sort_unstable_by(|a, b| b.need.total_cmp(&a.need));
        let angular = || leaks.iter().filter(|leak| leak.angle > leak.decay);
        let slowest = angular().next();
        let (angle, tilt) = slowest.map_or((0.0, 0.0), |leak| (leak.angle.min(WIDEST), leak.decay));
        let least = angular().fold(tilt, |least, leak| leak.decay.min(least));
        let tilts = [tilt]
            .into_iter()
            .chain(Some(least).filter(|&least| least < 0.9 * tilt));
        let (mut best, mut rates) = ((f64::INFINITY, Shape::OPEN), Vec::new());
        for (tilt, narrowing) in
            tilts.flat_map(|tilt| NARROWINGS.map(|narrowing| (tilt, narrowing)))
        {
            let sloped = Shape {
                angle: narrowing * angle,
                tilt,
                flat: 0.0,
            };
            let slope_rate = sloped.slope_rates();
            rates.clear();
            for shape in FLAT_SHARES.map(|flat| Shape { flat, ..sloped }) {
                let mut degree = 0.0;
                for (k, leak) in leaks.iter().enumerate() {
                    if k == rates.len() {
                        rates.push(slope_rate(leak.decay, leak.angle));
                    }
                    let rate = shape.rate(leak.decay, rates[k]);
                    if leak.exponent > degree * rate {
                        degree = leak.exponent / rate;
                        if degree >= best.0 {
                            break;
                        }
                    }
                }
                if degree < best.0 {
                    best = (degree, shape);
                }
            }
        }
        let (degree, rate) = Self::in_the_mean(&leaks, count, best);
        // A real window falls several times short of the asymptotic rate. Where all leaks are at
        // wider angles than `WIDEST`, as in a chain, a window made for those angles makes that up.
        let narrowest = angular().fold(PI, |least, leak| leak.angle.min(least));
        Self {
            shape: Shape {
                angle: best.1.angle * (narrowest / WIDEST).max(1.0),
                ..best.1
            },
            degree,
            rate,
            span,
        }
    }

    /// Lowers a `degree` that suffices for the worst leak to one that suffices for the root mean
    /// square of the leaks, since the error is a 2-norm. Also returns the rate at which that mean
    /// falls with the degree.
    fn in_the_mean(leaks: &[Leak], count: f64, (mut degree, shape): (f64, Shape)) -> (f64, f64) {
        let slope_rate = shape.slope_rates();
        let rates = Vec::from_iter(
            leaks
                .iter()
                .map(|leak| shape.rate(leak.decay, slope_rate(leak.decay, leak.angle))),
        );
        let mut rate = f64::INFINITY;
        // Newton's method, on a logarithm that is nearly linear in the degree.
        for _ in 0..2 * usize::from(degree > 0.0) {
            let [sum, slope] =
                leaks
                    .iter()
                    .zip(&rates)
                    .fold([0.0; 2], |[sum, slope], (leak, rate)| {
                        let square = (2.0 * (leak.exponent - rate * degree)).exp();
                        [sum + square, slope + rate * square]
                    });
            rate = slope / sum;
            degree = (degree + 0.5 * (sum / count).ln() / rate).max(0.5 * degree);
        }
        (degree, rate)
    }
}

/// Returns the leaks that matter on a sphere, and the number of its [arms]. The leaks are the
/// slowest ones of each neighbour with the others, the echoes of the closest neighbour, and its leak
/// with the bodies beyond the range of the links.
fn leaks(links: &Links, site: usize, exponent: f64, span: f64) -> (Vec<Leak>, f64) {
    let mut arms = arms(links, site, exponent, span > 0.0);
    arms.sort_unstable_by(|a, b| a.direction[0].total_cmp(&b.direction[0]));
    let apart = |own: &Arm, other: &Arm| {
        vec3::distance(own.direction, other.direction).max(if own.is_guest && other.is_guest {
            span
        } else {
            0.0
        })
    };
    let angle = |chord: f64| 2.0 * (0.5 * chord).min(1.0).asin();
    let between = |own: &Arm, other: &Arm, chord: f64| {
        Leak::new(
            angle(chord),
            own.decay + other.decay,
            0.5 * (own.exponent + other.exponent),
        )
    };
    let mut leaks = Vec::with_capacity(3 * arms.len() + 1);
    let closest = (0..arms.len()).min_by(|&a, &b| arms[a].decay.total_cmp(&arms[b].decay));
    for (k, own) in arms.iter().enumerate() {
        // The slowest leak that the flat part of a window has to serve, and the slowest that its
        // slope can.
        let mut slowest = [(f64::INFINITY, None); 2];
        // Sorted along x, only nearby arms need be compared.
        for step in [1, -1] {
            for other in (1..).map_while(|n| arms.get(k.checked_add_signed(step * n)?)) {
                if 0.5 * ((other.direction[0] - own.direction[0]).abs() + own.decay) > slowest[1].0
                {
                    break;
                }
                let (chord, decay) = (apart(own, other), own.decay + other.decay);
                let kind = &mut slowest[usize::from(chord > decay)];
                // This is `best_rate(decay, chord) < kind.0`, without the root.
                if chord * chord < 4.0 * kind.0 * (kind.0 - decay) {
                    *kind = (best_rate(decay, chord), Some((other, chord)));
                }
            }
        }
        let with_closest = closest
            .filter(|&other| other != k)
            .map(|other| (&arms[other], apart(own, &arms[other])));
        let others = [slowest[0].1, slowest[1].1, with_closest]
            .into_iter()
            .flatten();
        leaks.extend(others.map(|(other, chord)| between(own, other, chord)));
        leaks.extend(
            with_closest.and_then(|(closest, chord)| Leak::echo(closest, own, angle(chord))),
        );
    }
    if let Some((own, (_, images))) = closest.map(|k| &arms[k]).zip(links.beyond(site, exponent)) {
        let decay = own.decay.min(links.feature_decay(site)) + images.decay(0.5 * exponent);
        leaks.push(Leak::new(0.0, decay, own.exponent - 1.0));
    }
    (leaks, arms.len() as f64)
}
