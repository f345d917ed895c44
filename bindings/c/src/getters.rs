//! The functions that copy results out.

use crate::boundary::{Outcome, Status, guard, present, require, rows, write};
use crate::handle::Handle;
use dielectric_spheres::Solution;
use dielectric_spheres::ndarray::aview2;
use std::ffi::c_char;

fn get(stepper: Option<&Handle>, body: impl FnOnce(&Handle, &Solution) -> Outcome) -> Status {
    guard(|| {
        let handle = present(stepper, "stepper")?;
        body(handle, handle.solved()?)
    })
}

/// The number of spheres. It needs no solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_sphere_count(
    stepper: Option<&Handle>,
    count: *mut usize,
) -> Status {
    // SAFETY: here and below, the caller vouches for every pointer that is not null.
    guard(|| unsafe {
        write(
            count,
            "count",
            &[present(stepper, "stepper")?.spheres.len()],
        )
    })
}

/// The energy, whose negative gradient is the force.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_energy(stepper: Option<&Handle>, energy: *mut f64) -> Status {
    get(stepper, |_, solution| unsafe {
        write(energy, "energy", &[solution.energy()])
    })
}

/// The energy less that of each sphere alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_interaction_energy(
    stepper: Option<&Handle>,
    energy: *mut f64,
) -> Status {
    get(stepper, |_, solution| unsafe {
        write(energy, "energy", &[solution.interaction_energy()])
    })
}

/// An estimate of the relative error of the energy and the forces, at an accuracy or at a degree.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_error_estimate(
    stepper: Option<&Handle>,
    estimate: *mut f64,
) -> Status {
    get(stepper, |_, solution| unsafe {
        write(
            estimate,
            "estimate",
            &[solution
                .error_estimate()
                .or(solution.report().truncation())
                .unwrap_or(f64::NAN)],
        )
    })
}

/// The force on each sphere; 3 numbers in a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_forces(
    stepper: Option<&Handle>,
    count: usize,
    forces: *mut f64,
) -> Status {
    get(stepper, |handle, solution| {
        handle.check_count(count)?;
        let found = handle.run(|| solution.try_forces())?;
        unsafe { write(forces, "forces", found) }
    })
}

/// The torque on each sphere; 3 numbers in a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_torques(
    stepper: Option<&Handle>,
    count: usize,
    torques: *mut f64,
) -> Status {
    get(stepper, |handle, solution| {
        handle.check_count(count)?;
        let found = handle.run(|| solution.torques());
        unsafe { write(torques, "torques", found) }
    })
}

/// The dipole of each sphere; 3 numbers in a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_dipoles(
    stepper: Option<&Handle>,
    count: usize,
    dipoles: *mut f64,
) -> Status {
    get(stepper, |handle, solution| {
        handle.check_count(count)?;
        let found = handle.run(|| solution.dipoles());
        unsafe { write(dipoles, "dipoles", found) }
    })
}

/// The free charge that each sphere ends up with.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_net_charges(
    stepper: Option<&Handle>,
    count: usize,
    net_charges: *mut f64,
) -> Status {
    get(stepper, |handle, solution| {
        handle.check_count(count)?;
        let found = handle.run(|| solution.net_charges());
        unsafe { write(net_charges, "net_charges", found) }
    })
}

/// The potential of each conductor, and NaN for each dielectric.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_conductor_potentials(
    stepper: Option<&Handle>,
    count: usize,
    potentials: *mut f64,
) -> Status {
    get(stepper, |handle, solution| {
        handle.check_count(count)?;
        let found = handle.run(|| {
            Vec::from_iter(
                (0..count).map(|index| solution.conductor_potential(index).unwrap_or(f64::NAN)),
            )
        });
        unsafe { write(potentials, "potentials", &found) }
    })
}

/// The forces along z on the floor and on the ceiling, as 2 numbers. That on a wall which does not exist is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_wall_forces(stepper: Option<&Handle>, forces: *mut f64) -> Status {
    get(stepper, |handle, solution| {
        let floor = handle
            .floor
            .map_or(Ok(0.0), |_| handle.run(|| solution.floor_force()))?;
        let ceiling = handle
            .ceiling
            .map_or(Ok(0.0), |_| handle.run(|| solution.ceiling_force()))?;
        unsafe { write(forces, "forces", &[floor, ceiling]) }
    })
}

/// The charges that the bodies draw onto the floor and onto the ceiling, as 2 numbers. They are 0 for any but an electrode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_wall_charges(
    stepper: Option<&Handle>,
    charges: *mut f64,
) -> Status {
    get(stepper, |handle, solution| {
        let found = handle.run(|| [solution.floor_charge(), solution.ceiling_charge()]);
        unsafe { write(charges, "charges", &found.map(Option::unwrap_or_default)) }
    })
}

/// The force on each point charge; 3 numbers in a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_point_charge_forces(
    stepper: Option<&Handle>,
    count: usize,
    forces: *mut f64,
) -> Status {
    get(stepper, |handle, solution| {
        let points = handle.points.len();
        require(count == points, || {
            format!("the count is {count}, but there are {points} point charges")
        })?;
        let found = handle.run(|| solution.try_point_charge_forces())?;
        unsafe { write(forces, "forces", found) }
    })
}

/// The virial, as 9 numbers: entry `3a + b` is the sum of `x_a F_b`, with what the images add.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_virial(stepper: Option<&Handle>, virial: *mut f64) -> Status {
    get(stepper, |handle, solution| {
        let found = handle.run(|| solution.virial())?;
        unsafe { write(virial, "virial", &found) }
    })
}

/// The potential at `points`, which have 3 numbers in a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_potential_at(
    stepper: Option<&Handle>,
    count: usize,
    points: *const f64,
    potentials: *mut f64,
) -> Status {
    get(stepper, |handle, solution| {
        let points = unsafe { rows::<3>(points, count, "points")? };
        let found = handle.run(|| solution.potential_at(aview2(points)))?;
        unsafe { write(potentials, "potentials", &found) }
    })
}

/// The field at `points`; both have 3 numbers in a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_field_at(
    stepper: Option<&Handle>,
    count: usize,
    points: *const f64,
    fields: *mut f64,
) -> Status {
    get(stepper, |handle, solution| {
        let points = unsafe { rows::<3>(points, count, "points")? };
        let found = handle.run(|| solution.field_at(aview2(points)))?;
        unsafe { write(fields, "fields", &found) }
    })
}

/// The warnings of the last `ds_solve`, one on each line, or an empty text. They tell of a degree that is too low, or
/// of spheres that a minimum gap has shrunk by much, once for each history. The text is valid until the next solve.
#[unsafe(no_mangle)]
pub extern "C" fn ds_warning(stepper: Option<&Handle>) -> *const c_char {
    stepper.map_or(c"", |handle| &handle.warnings).as_ptr()
}
