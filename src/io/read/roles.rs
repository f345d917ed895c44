//! Infers the *role* of a column, that is, the quantity that it holds, from its name.

use crate::io::FileError;

/// The quantity that a column holds. The index of a coordinate or an image flag is its axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Skip,
    Id,
    Species,
    Type,
    Position(usize),
    Diameter,
    /// A radius (0), charge (1), permittivity (2) or potential (3).
    Scalar(usize),
    /// A force (0), torque (1) or dipole (2), and the axis of the component.
    Vector(usize, usize),
    /// A coordinate of the centre before it was wrapped into the periodic cell.
    Unwrapped(usize),
    /// An image flag: the number of times that the particle has crossed the cell along an axis.
    Image(usize),
}

pub(super) const RADIUS: Role = Role::Scalar(0);
pub(super) const CHARGE: Role = Role::Scalar(1);
pub(super) const PERMITTIVITY: Role = Role::Scalar(2);
pub(super) const POTENTIAL: Role = Role::Scalar(3);

/// The names of the image flags along x, y and z.
pub(super) const IMAGE_FLAGS: [&str; 3] = ["ix", "iy", "iz"];

/// The units of length that may follow a name without brackets, as in `radius_nm`, in lower case.
const LENGTHS: [&str; 15] = [
    "m", "cm", "mm", "um", "µm", "μm", "micron", "microns", "nm", "pm", "a", "å", "ang",
    "angstrom", "bohr",
];
/// The units of charge that may follow a name without brackets.
const CHARGES: [&str; 12] = [
    "c", "coulomb", "coulombs", "mc", "uc", "µc", "nc", "pc", "fc", "e", "esu", "statc",
];
/// The units of potential that may follow a name without brackets.
const POTENTIALS: [&str; 5] = ["v", "mv", "kv", "volt", "volts"];

/// A column, as a file names it.
#[derive(Clone)]
pub(super) struct Column {
    pub(super) name: String,
    pub(super) role: Role,
    pub(super) unit: Option<String>,
    /// Whether this column is skipped if another has the same role.
    pub(super) yields: bool,
}

impl Column {
    pub(super) fn new(name: &str, role: Role) -> Self {
        Self {
            name: name.into(),
            role,
            unit: None,
            yields: false,
        }
    }

    /// This column, marked to be skipped if another has the same role.
    pub(super) fn yielding(self) -> Self {
        Self {
            yields: true,
            ..self
        }
    }

    /// The column with this name, in any letter case and with any punctuation. The name may have an
    /// axis in brackets, and a unit in brackets or after the last `_`, `/` or blank.
    pub(super) fn named(name: &str) -> Self {
        let mut parts = name
            .split(['(', '['])
            .map(|part| part.trim_matches([')', ']', ' ']))
            .peekable();
        let mut stem = parts.next().unwrap_or("").to_owned();
        let is_vector = !stem.is_empty() && Role::component(&stem.to_lowercase(), 0).is_some();
        let axis = |part: &str| {
            ["x", "y", "z", "0", "1", "2"]
                .iter()
                .position(|axis| part.eq_ignore_ascii_case(axis))
        };
        if let Some(axis) = parts
            .next_if(|part| is_vector && axis(part).is_some())
            .and_then(axis)
        {
            stem.push(['x', 'y', 'z'][axis % 3]);
        }
        let column = Self {
            unit: parts.next().map(Into::into),
            ..Self::new(name, Role::of_word(&stem))
        };
        let suffixed = stem
            .rsplit_once(['_', '/', ' '])
            .map(|(word, unit)| (Role::of_word(word), unit));
        match suffixed.filter(|(role, unit)| role.units().contains(&unit.to_lowercase().as_str())) {
            Some((role, unit)) if column.role == Role::Skip => Self {
                role,
                unit: Some(unit.into()),
                ..column
            }
            .yielding(),
            _ if matches!(column.role, Role::Type | POTENTIAL)
                || stem.eq_ignore_ascii_case("typelabel") =>
            {
                column.yielding()
            }
            _ => column,
        }
    }
}

/// The role of each column. A column that yields its role to another gets `Role::Skip`.
pub(super) fn of_columns(columns: &[Column]) -> Vec<Role> {
    let mut taken = Vec::new();
    for column in columns.iter().filter(|column| !column.yields) {
        if !taken.contains(&column.role) {
            taken.push(column.role);
        }
    }
    let role = |column: &Column| {
        if column.yields && taken.contains(&column.role) {
            Role::Skip
        } else {
            column.role
        }
    };
    columns.iter().map(role).collect()
}

impl Role {
    /// The name of this role in a message.
    pub(super) fn describe(self) -> &'static str {
        match self {
            Self::Skip => "column",
            Self::Id => "id",
            Self::Species => "species",
            Self::Type => "type",
            Self::Image(_) => "image flag",
            Self::Position(axis) | Self::Unwrapped(axis) => ["x", "y", "z"][axis],
            Self::Diameter => "diameter",
            Self::Scalar(which) => ["radius", "charge", "permittivity", "potential"][which],
            Self::Vector(which, _) => ["force", "torque", "dipole"][which],
        }
    }

    pub(super) fn is_length(self) -> bool {
        matches!(self, Self::Position(_) | Self::Diameter | RADIUS)
    }

    /// The units that may follow the name of such a column without brackets.
    pub(super) fn units(self) -> &'static [&'static str] {
        match self {
            CHARGE => &CHARGES,
            POTENTIAL => &POTENTIALS,
            _ if self.is_length() => &LENGTHS,
            _ => &[],
        }
    }

    pub(super) fn named(name: &str) -> Self {
        Column::named(name).role
    }

    /// The role of a name that has no unit. Letter case and punctuation are ignored, and an unknown
    /// name gives `Skip`.
    fn of_word(name: &str) -> Self {
        let name: String = name
            .chars()
            .filter(|c| c.is_alphanumeric())
            .flat_map(char::to_lowercase)
            .collect();
        match name.as_str() {
            "id" | "ids" | "particleid" | "particleidentifier" | "atomid" => Self::Id,
            "species" | "element" | "typelabel" => Self::Species,
            "type" | "particletype" | "atomtype" => Self::Type,
            "potential" | "voltage" | "electricpotential" => POTENTIAL,
            "r" | "rad" | "radius" | "radii" => RADIUS,
            "d" | "dia" | "diam" | "diameter" | "diameters" => Self::Diameter,
            "q" | "charge" | "charges" | "initialcharges" => CHARGE,
            "permittivity"
            | "relativepermittivity"
            | "dielectricconstant"
            | "kappa"
            | "κ"
            | "eps"
            | "epsilon"
            | "epsr"
            | "ε" => PERMITTIVITY,
            _ => {
                let component = |(axis, letter): (usize, char)| {
                    Self::component(name.strip_suffix(letter)?, axis)
                };
                let numbered =
                    |axis: usize| (name == format!("points{axis}")).then_some(Self::Position(axis));
                "xyz"
                    .chars()
                    .enumerate()
                    .find_map(component)
                    .or_else(|| (0..3).find_map(numbered))
                    .unwrap_or(Self::Skip)
            }
        }
    }

    /// The role of one component of the vector with this name, which must be in lower case.
    pub(super) fn component(vector: &str, axis: usize) -> Option<Self> {
        match vector {
            "" | "pos" | "position" | "positions" | "center" | "centre" | "coord" => {
                Some(Self::Position(axis))
            }
            "f" | "force" | "forces" => Some(Self::Vector(0, axis)),
            "tq" | "torque" | "torques" => Some(Self::Vector(1, axis)),
            "mu" | "dipole" | "dipoles" => Some(Self::Vector(2, axis)),
            _ => None,
        }
    }
}

pub(super) fn has_position(roles: &[Role]) -> bool {
    (0..3).all(|axis| roles.contains(&Role::Position(axis)))
}

/// A role that two columns have.
pub(super) fn repeated(roles: &[Role]) -> Option<Role> {
    let mut seen = Vec::new();
    roles
        .iter()
        .copied()
        .filter(|&role| role != Role::Skip)
        .find(|role| {
            seen.contains(role) || {
                seen.push(*role);
                false
            }
        })
}

/// Parses the list of column names that the caller gave to `ReadOptions::columns`.
pub(super) fn from_list(list: &str) -> Result<Vec<Role>, FileError> {
    let flag = |name: &str| IMAGE_FLAGS.iter().position(|flag| *flag == name.trim());
    let role = |name: &str| match flag(name).map_or_else(|| Role::named(name), Role::Image) {
        Role::Skip if !["_", "-", "skip"].contains(&name.trim()) => Err(FileError::unusable(
            "column name",
            name,
            "the names are x, y, z, r, d, q, permittivity, potential, id, species, type, ix, iy \
                and iz, and _ skips a column",
        )),
        role => Ok(role),
    };
    let roles = list.split(',').map(role).collect::<Result<Vec<_>, _>>()?;
    if !has_position(&roles) || repeated(&roles).is_some() {
        return Err(FileError::unusable(
            "list of columns",
            list,
            "it must have x, y and z, and no name twice",
        ));
    }
    Ok(roles)
}
