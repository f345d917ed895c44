//! Escapes labels (ids, species and types) when they are written to CSV or XYZ, and restores them
//! when they are read. A label must neither break the format nor be run as a spreadsheet formula.

use std::borrow::Cow;

/// The column of extended XYZ for species that are not chemical elements. ASE (the Atomic
/// Simulation Environment) refuses such names in the column `species`.
pub(super) const LABEL: &str = "species_label";

/// The symbols of the chemical elements, and `X` for a particle that is none of them.
const ELEMENTS: &str = "X H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr \
    Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir \
    Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og";

pub(super) fn is_element(text: &str) -> bool {
    ELEMENTS.split(' ').any(|symbol| symbol == text)
}

/// Whether `text` is an integer in its plain spelling, which no program reads as anything else.
pub(super) fn is_plain_integer(text: &str) -> bool {
    text.parse::<i32>()
        .is_ok_and(|number| number.to_string() == text)
}

/// Whether a spreadsheet would run `text` as a formula, once any leading apostrophes are gone.
fn is_formula(text: &str) -> bool {
    text.trim_start_matches('\'')
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// Writes a label as a CSV field. Unless it is a plain integer it is quoted, and it gets a leading
/// apostrophe if a spreadsheet would take it for a formula.
pub(super) fn to_csv(text: &str) -> Cow<'_, str> {
    if is_plain_integer(text) {
        return text.into();
    }
    format!(
        "\"{}{}\"",
        if is_formula(text) { "'" } else { "" },
        text.replace('"', "\"\"")
    )
    .into()
}

/// Removes the apostrophe that `to_csv` puts before a formula. The quotes must be gone already.
pub(super) fn from_csv(field: &str) -> &str {
    field
        .strip_prefix('\'')
        .filter(|rest| is_formula(rest))
        .unwrap_or(field)
}

/// Writes a label as one word of printable ASCII. Every other byte, and `%` itself, becomes `%XX`
/// in hexadecimal. The empty label becomes `%`.
pub(super) fn to_xyz(text: &str) -> String {
    let byte = |byte: u8| {
        if byte.is_ascii_graphic() && byte != b'%' {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    if text.is_empty() {
        "%".into()
    } else {
        text.bytes().map(byte).collect()
    }
}

/// The inverse of `to_xyz`. A word that `to_xyz` could not have written is kept as it is.
pub(super) fn from_xyz(word: &str) -> Cow<'_, str> {
    let decode = || {
        let mut pieces = word.split('%');
        let mut bytes = pieces.next()?.as_bytes().to_vec();
        for piece in pieces {
            bytes.push(u8::from_str_radix(piece.get(..2)?, 16).ok()?);
            bytes.extend(piece[2..].bytes());
        }
        String::from_utf8(bytes)
            .ok()
            .filter(|text| to_xyz(text) == word)
    };
    match word {
        "%" => "".into(),
        _ if word.contains('%') => decode().map_or(word.into(), Cow::Owned),
        _ => word.into(),
    }
}
