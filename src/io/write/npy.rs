//! NumPy's array format, version 1.0: a padded header, then little-endian numbers row by row.

use crate::Solution;
use std::io::{Result, Write};

/// Writes the coefficients of the induced charge, a row for each sphere. Spheres of a lower degree
/// than the highest are padded with zeros.
pub(super) fn coefficients(out: &mut dyn Write, solution: &Solution) -> Result<()> {
    let rows = solution.problem().spheres().len();
    let columns = (0..rows)
        .map(|i| solution.induced_charge(i).len())
        .max()
        .unwrap_or(0);
    let header =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    // With the ten bytes before it and its newline, the header fills a multiple of 64.
    let width = (header.len() + 11).next_multiple_of(64) - 11;
    out.write_all(b"\x93NUMPY\x01\x00")?;
    out.write_all(&(width as u16 + 1).to_le_bytes())?;
    writeln!(out, "{header:width$}")?;
    for row in (0..rows).map(|i| solution.induced_charge(i)) {
        (0..columns).try_for_each(|k| out.write_all(&row.get(k).unwrap_or(&0.0).to_le_bytes()))?;
    }
    Ok(())
}
