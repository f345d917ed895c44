//! One row for each sphere, as CSV or extended XYZ.

use crate::Solution;
use crate::io::{Cell, Frame, text};
use std::borrow::Cow;
use std::io::{Result, Write};

/// Writes the numbers of a sphere, each after `delimiter`, in the fewest digits that read back
/// to the same bits.
fn numbers(out: &mut dyn Write, solution: &Solution, i: usize, delimiter: char) -> Result<()> {
    let sphere = &solution.problem().spheres()[i];
    // A charge that was given is written as it was, and not as it comes back from the solve.
    let given = sphere.charge();
    let net = solution.net_charges()[i];
    let charge = if (net - given).abs() <= 1e-14 * given.abs() {
        given
    } else {
        net
    };
    let results = [solution.forces(), solution.torques(), solution.dipoles()]
        .map(|all| [0, 1, 2].map(|axis| all[[i, axis]]));
    let own = [
        sphere.center(),
        [sphere.radius(), sphere.permittivity(), charge],
    ];
    own.iter()
        .chain(&results)
        .flatten()
        .try_for_each(|value| write!(out, "{delimiter}{value:?}"))
}

fn id(source: Option<&Frame>, i: usize) -> Cow<'_, str> {
    source
        .and_then(Frame::ids)
        .map_or_else(|| i.to_string().into(), |ids| ids[i].as_str().into())
}

pub(super) fn csv(out: &mut dyn Write, solution: &Solution, source: Option<&Frame>) -> Result<()> {
    writeln!(
        out,
        "id,x,y,z,radius,permittivity,charge,force_x,force_y,force_z,torque_x,torque_y,torque_z,dipole_x,dipole_y,dipole_z"
    )?;
    for i in 0..solution.problem().spheres().len() {
        write!(out, "{}", text::to_csv(&id(source, i)))?;
        numbers(out, solution, i, ',')?;
        writeln!(out)?;
    }
    Ok(())
}

pub(super) fn xyz(out: &mut dyn Write, solution: &Solution, source: Option<&Frame>) -> Result<()> {
    let count = solution.problem().spheres().len();
    writeln!(out, "{count}")?;
    let given = source.and_then(Frame::cell).copied();
    let periodic = solution.problem().periodic_cell();
    let straight = |[x, y, z]: [f64; 3]| Cell {
        origin: given.map_or([0.0; 3], |cell| cell.origin),
        vectors: [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]],
        periodic: [true; 3],
    };
    if let Some(cell) = periodic.map(straight).or(given) {
        let list = |values: &[f64]| {
            values
                .iter()
                .map(|value| format!("{value:?}"))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let flags = cell
            .periodic
            .map(|periodic| if periodic { "T" } else { "F" })
            .join(" ");
        write!(
            out,
            "Lattice=\"{}\" Origin=\"{}\" pbc=\"{flags}\" ",
            list(cell.vectors.as_flattened()),
            list(&cell.origin)
        )?;
    }
    let id_type = if (0..count).all(|i| text::is_plain_integer(&id(source, i))) {
        'I'
    } else {
        'S'
    };
    let columns =
        "pos:R:3:radius:R:1:permittivity:R:1:charge:R:1:forces:R:3:torques:R:3:dipoles:R:3";
    writeln!(
        out,
        "Properties=species:S:1:{columns}:id:{id_type}:1 energy={:?}",
        solution.energy()
    )?;
    for i in 0..count {
        // X is the symbol for no element. A leading # would make the row a comment.
        let species = source
            .and_then(|frame| frame.species.as_ref())
            .map(|species| species[i].as_str());
        write!(
            out,
            "{}",
            text::to_xyz(species.filter(|name| !name.starts_with('#')).unwrap_or("X"))
        )?;
        numbers(out, solution, i, ' ')?;
        writeln!(out, " {}", text::to_xyz(&id(source, i)))?;
    }
    Ok(())
}
