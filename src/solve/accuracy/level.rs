//! The two discretisations of a round.

/// A solution aims at an error that is lower than its companion's by this exponent, which is a factor of five. Their change
/// is then still above the solution's error if the true factor is only two.
pub(super) const LEAD: f64 = 1.6;

/// One of the two discretisations whose results are compared.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Level {
    Companion,
    Solution,
}

impl Level {
    pub(super) const BOTH: [Self; 2] = [Self::Companion, Self::Solution];

    /// What it adds to the exponent of the companion.
    pub(super) fn lead(self) -> f64 {
        [0.0, LEAD][self as usize]
    }
}
