//! The part of each sphere's choice of degrees that decides whether a close pair is a *contact* (is
//! solved as a two-body problem), and how finely. It can be encoded as numbers, since the two
//! spheres may be on different processes.

use super::choice::Choice;
use super::level::Level;
use super::link::Link;
use crate::contact::Window;

/// The part of a site's [`Choice`] that its contacts depend on.
#[derive(Clone, Copy)]
pub(super) struct Side {
    /// The window at each [`Level`]: for each degree, the share of the response that the global
    /// system treats.
    pub(super) windows: [Window; 2],
    /// At each level, the degree that a neighbour may need without becoming a contact.
    resolved: [f64; 2],
    /// The companion, which is the coarser level, aims at an error of `exp(−exponent)`.
    pub(super) exponent: f64,
    /// Whether the site's contacts are like isolated pairs.
    pub(super) is_lone: bool,
    /// Whether the site's free charge is given by coefficients or a function.
    pub(super) has_pattern: bool,
}

impl Side {
    /// The `Side` of a `choice`, as numbers that can be sent to another process.
    pub(super) fn encode(choice: &Choice) -> [f64; 13] {
        let mut numbers = [0.0; 13];
        for (level, part) in Level::BOTH.into_iter().zip(numbers.chunks_mut(5)) {
            part[..4].copy_from_slice(&choice.window(level).encode());
            part[4] = choice.resolved(level);
        }
        numbers[10..].copy_from_slice(&[
            choice.exponent,
            choice.is_lone.into(),
            choice.has_pattern.into(),
        ]);
        numbers
    }

    pub(super) fn decode(numbers: &[f64; 13]) -> Self {
        Self {
            windows: [0, 5]
                .map(|first| Window::decode(std::array::from_fn(|k| numbers[first + k]))),
            resolved: [numbers[4], numbers[9]],
            exponent: numbers[10],
            is_lone: numbers[11] > 0.0,
            has_pattern: numbers[12] > 0.0,
        }
    }
}

/// The coarsest level at which a `link` (a close pair) is a contact; `None` if it is one at neither
/// level.
pub(super) fn first_level(link: &Link, sides: [&Side; 2]) -> Option<Level> {
    Level::BOTH.into_iter().find(|&level| {
        (0..2).any(|k| {
            link.avoidable_need(k, sides[k].exponent + level.lead())
                > sides[k].resolved[level as usize]
        })
    })
}
