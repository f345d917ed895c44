//! Screening by an electrolyte (*salt* in this code): how far bodies interact, and how their
//! expansions are scaled.

/// Bodies more than this many Debye lengths apart interact 2e-22 times as strongly as in contact,
/// so the pair may be left out.
pub(crate) const RANGE: f64 = 50.0;
/// A tree cell whose radius exceeds this many Debye lengths is *wide*, and has no expansions: they
/// would need about as many degrees as it has Debye lengths.
const WIDE: f64 = 20.0;
/// Expansions are scaled by the ball's radius, but by at most this many Debye lengths. The
/// translation kernel takes powers of that scale over the distance, and in double precision it
/// limits the distance to `2λ` = 256 Debye lengths (see `fmm/kernel/radial.rs`). With the same
/// limit here the ratio is at most 1, so its powers cannot overflow at any degree.
pub(crate) const SCALE_LIMIT: f64 = 256.0;

/// The inverse Debye length `μ`, which is zero without an electrolyte.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Salt(pub(crate) f64);

impl Salt {
    pub(crate) const NONE: Self = Self(0.0);

    #[inline(always)]
    pub(crate) fn is_some(self) -> bool {
        self.0 != 0.0
    }

    /// The length whose powers scale the expansions on a ball of this radius.
    #[inline(always)]
    pub(crate) fn scale(self, radius: f64) -> f64 {
        if radius * self.0 > SCALE_LIMIT {
            SCALE_LIMIT / self.0
        } else {
            radius
        }
    }

    #[inline(always)]
    pub(crate) fn is_wide(self, radius: f64) -> bool {
        radius * self.0 > WIDE
    }

    /// The gap beyond which two bodies do not interact.
    #[inline(always)]
    pub(crate) fn range(self) -> f64 {
        RANGE / self.0
    }
}
