//! Numbers that look random, and are the same in every run.

/// A pseudo-random number for `index`, from two rounds of a multiplicative hash.
pub(crate) fn scramble(index: usize) -> u64 {
    let mix = |bits: u64| (bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    mix(mix(index as u64 + 1))
}
