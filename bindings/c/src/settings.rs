//! The functions that set what a stepper cannot change. Each ends the history of the solves.

use crate::boundary::{Outcome, Status, rows};
use crate::handle::{Handle, Resolution, change};
use dielectric_spheres::{DielectricProblem, Sphere, Units};

/// Changes the handle and discards its stepper, so that the next solve builds a new one.
fn rebuild(stepper: Option<&mut Handle>, body: impl FnOnce(&mut Handle) -> Outcome) -> Status {
    change(stepper, |handle| {
        body(handle).map(|()| handle.stepper = None)
    })
}

/// The same for a setting of the builder.
fn set(
    stepper: Option<&mut Handle>,
    setting: impl FnOnce(DielectricProblem) -> DielectricProblem,
) -> Status {
    rebuild(stepper, |handle| {
        handle.settings = setting(std::mem::take(&mut handle.settings));
        Ok(())
    })
}

/// Bounds the relative error of the energy and the forces, in place of a degree. It ends the history of the solves,
/// as do the setters from here to `ds_set_group`.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_accuracy(stepper: Option<&mut Handle>, accuracy: f64) -> Status {
    rebuild(stepper, |handle| {
        handle.resolution = Some(Resolution::Accuracy(accuracy));
        Ok(())
    })
}

/// Fixes the degree and the tolerance of the solve at it, in place of an accuracy.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_degree(
    stepper: Option<&mut Handle>,
    degree: usize,
    tolerance: f64,
) -> Status {
    rebuild(stepper, |handle| {
        handle.resolution = Some(Resolution::Degree(degree, tolerance));
        Ok(())
    })
}

/// Gives up after so many iterations; 2000 by default.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_max_iterations(stepper: Option<&mut Handle>, iterations: usize) -> Status {
    set(stepper, |builder| builder.max_iterations(iterations))
}

/// Keeps a solve within so many bytes; by default, what the machine leaves.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_memory_limit(stepper: Option<&mut Handle>, bytes: usize) -> Status {
    set(stepper, |builder| builder.memory_limit(bytes as u64))
}

/// Sets the medium's relative permittivity.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_medium(stepper: Option<&mut Handle>, permittivity: f64) -> Status {
    set(stepper, |builder| builder.medium(permittivity))
}

/// Sets the units by `k` in the energy `k q q' / (medium d)`; 1 by default.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_coulomb_constant(stepper: Option<&mut Handle>, constant: f64) -> Status {
    set(stepper, |builder| builder.units(Units::Custom(constant)))
}

/// Puts salt in the medium. Infinity is none.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_debye_length(stepper: Option<&mut Handle>, length: f64) -> Status {
    set(stepper, |builder| builder.debye_length(length))
}

/// Shrinks spheres at each solve until each gap is this share of the smaller radius.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_min_gap(stepper: Option<&mut Handle>, min_gap: f64) -> Status {
    set(stepper, |builder| builder.min_gap(min_gap))
}

/// Whether a uniform charge cancels the net charge of a periodic cell.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_neutralising_background(
    stepper: Option<&mut Handle>,
    background: bool,
) -> Status {
    set(stepper, |builder| {
        builder.neutralising_background(background)
    })
}

/// Whether conductors in contact share their charge.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_join_touching_conductors(
    stepper: Option<&mut Handle>,
    join: bool,
) -> Status {
    set(stepper, |builder| builder.join_touching_conductors(join))
}

/// Adds a charge on the cap within `half_angle` radians of `direction`, which has 3 numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_add_patch(
    stepper: Option<&mut Handle>,
    sphere: usize,
    direction: *const f64,
    half_angle: f64,
    charge: f64,
) -> Status {
    rebuild(stepper, |handle| {
        // SAFETY: here and below, the caller vouches for every pointer that is not null.
        let direction = unsafe { rows(direction, 1, "direction")?[0] };
        handle.change(sphere, |own| own.with_patch(direction, half_angle, charge))
    })
}

/// Adds a point charge inside a dielectric, at `offset` from its centre, which has 3 numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_add_interior_charge(
    stepper: Option<&mut Handle>,
    sphere: usize,
    offset: *const f64,
    charge: f64,
) -> Status {
    rebuild(stepper, |handle| {
        let offset = unsafe { rows(offset, 1, "offset")?[0] };
        handle.change(sphere, |own| own.with_interior_charge(offset, charge))
    })
}

/// Adds a concentric core. An infinite permittivity makes it a conductor.
#[unsafe(no_mangle)]
pub extern "C" fn ds_add_core(
    stepper: Option<&mut Handle>,
    sphere: usize,
    radius: f64,
    permittivity: f64,
) -> Status {
    rebuild(stepper, |handle| {
        handle.change(sphere, |own| own.with_core(radius, permittivity))
    })
}

/// Takes from a sphere its patches, interior charges, cores, regulation, group and fixed potential. It keeps its centre,
/// radius, permittivity and even charge.
#[unsafe(no_mangle)]
pub extern "C" fn ds_clear_sphere(stepper: Option<&mut Handle>, sphere: usize) -> Status {
    rebuild(stepper, |handle| {
        handle.change(sphere, |own| {
            Sphere::conductor(own.center(), own.radius())
                .with_permittivity(own.permittivity())
                .with_charge(own.charge())
        })
    })
}

/// Lowers the free charge density by this times the potential.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_charge_regulation(
    stepper: Option<&mut Handle>,
    sphere: usize,
    regulation: f64,
) -> Status {
    rebuild(stepper, |handle| {
        handle.change(sphere, |own| own.with_charge_regulation(regulation))
    })
}

/// Connects a conductor to all others with this number.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_group(
    stepper: Option<&mut Handle>,
    sphere: usize,
    group: usize,
) -> Status {
    rebuild(stepper, |handle| {
        handle.change(sphere, |own| own.in_group(group))
    })
}
