//! What a column holds, from its name.

use crate::io::FileError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Skip,
    Id,
    Species,
    Position(usize),
    Diameter,
    /// A radius, charge or permittivity.
    Scalar(usize),
    /// An axis of a force, torque or dipole.
    Vector(usize, usize),
}

pub(super) const RADIUS: Role = Role::Scalar(0);
pub(super) const CHARGE: Role = Role::Scalar(1);
pub(super) const PERMITTIVITY: Role = Role::Scalar(2);

impl Role {
    /// The word for it in a message.
    pub(super) fn describe(self) -> &'static str {
        match self {
            Self::Skip => "column",
            Self::Id => "id",
            Self::Species => "species",
            Self::Position(axis) => ["x", "y", "z"][axis],
            Self::Diameter => "diameter",
            Self::Scalar(which) => ["radius", "charge", "permittivity"][which],
            Self::Vector(which, _) => ["force", "torque", "dipole"][which],
        }
    }

    /// The role of a name in any letter case, with any punctuation, and with a unit in brackets.
    pub(super) fn named(name: &str) -> Self {
        let name = name.split(['(', '[']).next().unwrap_or("");
        let name: String = name
            .chars()
            .filter(|c| c.is_alphanumeric())
            .flat_map(char::to_lowercase)
            .collect();
        match name.as_str() {
            "id" | "ids" | "particleid" | "particleidentifier" | "atomid" => Self::Id,
            "species" | "element" => Self::Species,
            "r" | "rad" | "radius" | "radii" => RADIUS,
            "d" | "diam" | "diameter" | "diameters" => Self::Diameter,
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

    /// One axis of the vector with this name, in lower case.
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

/// The caller's list of names.
pub(super) fn from_list(list: &str) -> Result<Vec<Role>, FileError> {
    let role = |name: &str| match Role::named(name) {
        Role::Skip if !["_", "-", "skip", "type"].contains(&name.trim()) => {
            Err(FileError::unusable(
                "column name",
                name,
                "the names are x, y, z, r, d, q, permittivity and id, and _ skips a column",
            ))
        }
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
