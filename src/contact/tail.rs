//! The *tail* of a contact: its two-body charge at every integer degree above the global ones. The
//! potential and the charge density near the contact need it.
//!
//! The solve knows this charge only at a few degrees, the nodes. The equation itself interpolates
//! between them: degree `ℓ` is `−g` times the potential of the other end, where `g` is the sphere's
//! response. A value at a point then costs one term for each degree and order.

use super::ends::{Contact, combine};
use super::frames::Aligned;
use super::free::FreeEnds;
use super::kernel::Degree;
use super::line::{Coupler, Line, WholeDegrees};
use super::orders::{BLOCK, Block, blocks, weight};
use super::pair::Pair;
use super::screened::{Screened, Sum, scale};
use crate::harmonics::{bessel, solid};
use crate::parallel;
use crate::vec3::{self, Vec3};

/// The highest degree that is written out, which resolves a gap of 1e-9 radii between conductors.
const LIMIT: usize = 500_000;

/// The sum at a point `x` stops where `|x|^ℓ` has fallen by this exponent, to the rounding error.
pub(crate) const ROUNDING_EXPONENT: f64 = 36.0;

/// The charges of one end of a contact, as the other end feels them.
pub(super) struct Sources<'a> {
    contact: &'a Contact,
    /// The end that feels them.
    side: usize,
    coupler: Coupler,
    /// The other end's global degrees, and their variables.
    global: (WholeDegrees, &'a [Block]),
    nodes: Line<'a>,
    free: Option<Line<'a>>,
}

impl<'a> Sources<'a> {
    /// Collects the sources from the variables and charges that [`Pair::induce`] leaves.
    pub(super) fn new(
        contact: &'a Contact,
        (pair, free): (&'a Pair, &'a FreeEnds),
        side: usize,
        ends: &'a Aligned,
        charges: &'a [Block],
    ) -> Self {
        let other = 1 - side;
        Self {
            contact,
            side,
            coupler: Coupler::new(contact),
            global: (
                WholeDegrees::new(contact, other, contact.ends[other].degree()),
                &ends[other],
            ),
            nodes: pair.nodes[other].line(
                &charges[pair.places(other, 0).start..],
                pair.places(0, 1).start,
            ),
            free: free[other].as_ref().map(|free| free.line()),
        }
    }

    /// The global multipoles, the two-body charge, and the free charge if there is any.
    pub(super) fn lines(&self) -> Vec<Line<'_>> {
        [self.global.0.line(self.global.1), self.nodes]
            .into_iter()
            .chain(self.free)
            .collect()
    }

    /// Overwrites `locals`, one for each block of orders, with `factor` times the potential of
    /// these sources at the degree `l`.
    pub(super) fn potential(&self, l: usize, mut factor: f64, locals: &mut [Block]) {
        let (end, degree) = (&self.contact.ends[self.side], Degree::new(l as f64));
        let (salt, mut own) = (end.response.salt, Screened::unscreened(degree));
        factor /= end.radius.sqrt();
        if salt > 0.0 {
            own = Screened::new(degree, salt);
            factor /= scale(degree.value, bessel::ratios(degree.value, salt));
        }
        locals.fill(Block::default());
        for line in self.lines() {
            self.coupler
                .add((self.side, own), &line, Sum::Potential, locals);
        }
        for (block, local) in locals.iter_mut().enumerate() {
            let factors = Block::up_to(self.contact.order, block, |_| factor);
            *local = local
                .times(pulp::Scalar, weight(self.side, block, l)[1])
                .times(pulp::Scalar, factors);
        }
    }
}

/// A radial profile. For each degree below its argument, it gives the factor on the harmonic
/// polynomials at a point, and the derivative of that factor by the radius.
pub(crate) type Profile<'a> = &'a dyn Fn(usize) -> Vec<[f64; 2]>;

/// The partner's potential on one end, at the degrees that lie beyond the global system.
pub(super) struct Tail {
    /// The axes of the contact's frame, mirrored if this end is a mirror image.
    axes: [Vec3; 3],
    /// The lowest degree above the global ones.
    first: usize,
    /// The coefficients `b_ℓm`: for each degree from `first` on, its blocks of orders.
    coefficients: Vec<Block>,
    order: usize,
    /// Whether it stops at [`LIMIT`] and short of the cutoff.
    cut_short: bool,
}

impl Tail {
    pub(super) fn new(sources: &Sources<'_>) -> Self {
        let contact = sources.contact;
        let end = &contact.ends[sources.side];
        let (first, blocks) = (end.degree() + 1, blocks(contact.order));
        let last = if end.response.is_inert() {
            0
        } else {
            end.cutoff as usize
        };
        let mut coefficients =
            vec![Block::default(); blocks * (last.min(LIMIT) + 1).saturating_sub(first)];
        parallel::for_each_chunk(&mut coefficients, blocks, 64, |step, own| {
            sources.potential(first + step, 1.0, own);
        });
        Self {
            axes: contact.axes().map(|axis| end.image.turn(axis)),
            first,
            coefficients,
            order: contact.order,
            cut_short: last > LIMIT,
        }
    }

    /// `Σ weight(ℓ) b_ℓm²`.
    pub(super) fn power(&self, weight: &dyn Fn(usize) -> f64) -> f64 {
        let square = |blocks: &[Block]| {
            blocks
                .iter()
                .flat_map(|block| block.0.as_flattened())
                .map(|b| b * b)
                .sum::<f64>()
        };
        (self.first..)
            .zip(self.coefficients.chunks(blocks(self.order)))
            .map(|(l, own)| weight(l) * square(own))
            .sum()
    }

    /// `Σ profile_ℓ b_ℓm |x|^ℓ Y_ℓm` and its gradient at `|x| ≤ 1`; `None` if that needs degrees
    /// beyond [`LIMIT`].
    pub(crate) fn at(&self, x: Vec3, profile: Profile<'_>) -> Option<(f64, Vec3)> {
        let reach = (-ROUNDING_EXPONENT / vec3::norm(x).min(1.0_f64.next_down()).ln()) as usize;
        if self.cut_short && reach > LIMIT {
            return None;
        }
        let blocks = blocks(self.order);
        let end = (self.first + self.coefficients.len() / blocks).min(reach.saturating_add(2));
        let profile = profile(end);
        let sum = |part: usize| {
            let coefficient = |l: usize, m: usize| {
                l.checked_sub(self.first).map_or([0.0; 2], |step| {
                    self.coefficients[step * blocks + m / BLOCK].0[m % BLOCK]
                        .map(|b| b * profile[l][part])
                })
            };
            solid::low_order_sum(
                self.axes.map(|axis| vec3::dot(axis, x)),
                end,
                self.order,
                coefficient,
            )
        };
        let (value, gradient) = sum(0);
        let radial = if profile.iter().any(|factors| factors[1] != 0.0) {
            sum(1).0
        } else {
            0.0
        };
        Some((
            value,
            vec3::add(
                combine(self.axes, gradient),
                vec3::scale(vec3::unit(x).unwrap_or_default(), radial),
            ),
        ))
    }
}
