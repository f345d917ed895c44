//! The two discretisations that each round of refinement compares: the solution, and a coarser
//! *companion*. The change between them is the estimate of the error.

/// A solution aims at an error that is `exp(−LEAD)`, or a fifth, of its companion's. The change
/// between them then exceeds the solution's error as long as that error is in fact below half of
/// the companion's.
pub(super) const LEAD: f64 = 1.6;

/// One of the two discretisations whose results are compared.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Level {
    Companion,
    Solution,
}

impl Level {
    pub(super) const BOTH: [Self; 2] = [Self::Companion, Self::Solution];

    /// What this level adds to the companion's exponent `X`, where `exp(−X)` is the error aimed at.
    pub(super) fn lead(self) -> f64 {
        [0.0, LEAD][self as usize]
    }
}
