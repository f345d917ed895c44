//! The formatting of numbers in messages.

/// "1 field" or "2 fields", for a noun whose plural adds an s.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Formats `value` as a whole number if `quantity` names a count, and as a float otherwise.
pub(crate) fn number(quantity: &str, value: f64) -> String {
    let counts = ["degree", "order", "depth", "leaf size"].contains(&quantity);
    if counts || quantity.starts_with("number of") {
        format!("{value:.0}")
    } else {
        format!("{value:?}")
    }
}
