//! The atom styles of a LAMMPS data file. A style fixes the columns of the section `Atoms`.

use crate::io::read::roles::{Column, Role};

/// Each style that is read, with its columns. Three image flags may follow.
const STYLES: [(&str, &str); 11] = [
    ("sphere", "id type diameter density x y z"),
    ("granular", "id type diameter density x y z"),
    ("bpm/sphere", "id molecule type diameter density x y z"),
    ("atomic", "id type x y z"),
    ("charge", "id type q x y z"),
    ("full", "id molecule type q x y z"),
    ("molecular", "id molecule type x y z"),
    ("bond", "id molecule type x y z"),
    ("angle", "id molecule type x y z"),
    ("dipole", "id type q x y z mux muy muz"),
    (
        "dielectric",
        "id molecule type q x y z mux muy muz area ed em epsilon curvature",
    ),
];

/// The styles of LAMMPS and LIGGGHTS that are not read. A word that is in neither list is taken for
/// a remark, and not for a style.
const UNREAD: [&str; 23] = [
    "amoeba",
    "apip",
    "body",
    "convexhull",
    "dpd",
    "edpd",
    "electron",
    "ellipsoid",
    "line",
    "mdpd",
    "mesont",
    "multisphere",
    "oxdna",
    "peri",
    "rheo",
    "smd",
    "sph",
    "spin",
    "superquadric",
    "tdpd",
    "template",
    "tri",
    "wavepacket",
];

fn names_of(style: &str) -> Option<Vec<&'static str>> {
    let style = style.trim_end_matches("/kk");
    STYLES
        .iter()
        .find(|known| known.0 == style)
        .map(|known| known.1.split(' ').collect())
}

/// The column names of the style that the comment after `Atoms` states. Returns `None` if it states
/// no style, and an error message if it states one that is not read.
pub(super) fn stated(comment: &str) -> Result<Option<Vec<&'static str>>, String> {
    // Text in parentheses is a remark, unless the comment starts with it, as in `# (sphere)`.
    let comment = comment
        .split('(')
        .find(|part| !part.trim().is_empty())
        .unwrap_or("");
    let mut words = comment
        .split(|c: char| c.is_whitespace() || ",()".contains(c))
        .filter(|word| !["", "atom_style", "style"].contains(word));
    let unread = |word: &str| UNREAD.contains(&word.split('/').next().unwrap_or(word));
    match words.next().unwrap_or("") {
        "hybrid" => {
            // Each part adds those of its columns that are not there yet.
            let mut names = vec!["id", "type", "x", "y", "z"];
            let mut parts = 0;
            for word in words.filter(|word| word.parse::<f64>().is_err()) {
                let part = names_of(word)
                    .ok_or_else(|| format!("the atom style {word} in this hybrid is not read"))?;
                let new = Vec::from_iter(part.into_iter().filter(|name| !names.contains(name)));
                names.extend(new);
                parts += 1;
            }
            match parts {
                0 => Err("the comment does not name the parts of the atom style hybrid, as `# hybrid sphere charge` would; that has the columns id,type,x,y,z,d,_,q".into()),
                _ => Ok(Some(names)),
            }
        }
        word if unread(word) => Err(format!("the atom style {word} is not read")),
        word => Ok(names_of(word)),
    }
}

/// The columns that are assumed for rows of `width` fields if no style is stated. The caller checks
/// a guess of `sphere` against the rest of the file.
pub(super) fn supposed(width: usize) -> Option<Vec<&'static str>> {
    match width {
        5 => names_of("atomic"),
        7 | 10 => names_of("sphere"),
        _ => None,
    }
}

/// The columns with these names, and with image flags if rows of this `width` have them.
pub(super) fn columns(names: &[&str], width: usize) -> Vec<Column> {
    // `mux`, `muy` and `muz` hold a permanent dipole, and `epsilon` the permittivity of an
    // interface. Neither is a property of a sphere here.
    let column = |name: &&str| {
        if name.starts_with("mu") || *name == "epsilon" {
            Column::new(name, Role::Skip)
        } else {
            Column::named(name)
        }
    };
    let flags = (0..3)
        .filter(|_| width == names.len() + 3)
        .map(|axis| Column::new("image", Role::Image(axis)));
    names.iter().map(column).chain(flags).collect()
}
