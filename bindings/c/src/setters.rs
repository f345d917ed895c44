//! The functions that make a handle, solve, and set what may change from step to step.

use crate::boundary::{Outcome, Status, array, guard, present, require, rows};
use crate::handle::{Handle, change};
use crate::population::spheres;
use dielectric_spheres::{PointCharge, Sphere, Wall};

/// Makes a handle for uncharged spheres in vacuum, at the accuracy 1e-4. `centers` has 3 numbers in a row.
/// An infinite permittivity makes a conductor. On failure `*stepper` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_create(
    count: usize,
    centers: *const f64,
    radii: *const f64,
    permittivities: *const f64,
    stepper: *mut *mut Handle,
) -> Status {
    guard(|| {
        let place = present(std::ptr::NonNull::new(stepper), "stepper")?;
        // SAFETY: here and below, the caller vouches for every pointer that is not null.
        unsafe { place.write(std::ptr::null_mut()) };
        let mut handle = Box::<Handle>::default();
        handle.spheres = unsafe { spheres(count, [centers, radii, permittivities])? };
        unsafe { place.write(Box::into_raw(handle)) };
        Ok(())
    })
}

/// Frees a handle. Null is allowed.
#[unsafe(no_mangle)]
pub extern "C" fn ds_destroy(stepper: Option<Box<Handle>>) {
    guard(|| {
        drop(stepper);
        Ok(())
    });
}

/// Solves for all that has been set, from the solutions before. Bad numbers show here. After a failure the
/// handle can be mended and solved again.
#[unsafe(no_mangle)]
pub extern "C" fn ds_solve(stepper: Option<&mut Handle>) -> Status {
    change(stepper, Handle::solve)
}

/// Moves the spheres; 3 numbers in a row. In a lattice they may be wrapped or not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_set_centers(
    stepper: Option<&mut Handle>,
    count: usize,
    centers: *const f64,
) -> Status {
    change(stepper, |handle| {
        handle.check_count(count)?;
        let given = unsafe { rows::<3>(centers, count, "centers")? };
        handle.change_each(given, Sphere::moved_to);
        Ok(())
    })
}

/// Sets the even charge of each sphere. That of a held conductor must be zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_set_charges(
    stepper: Option<&mut Handle>,
    count: usize,
    charges: *const f64,
) -> Status {
    change(stepper, |handle| {
        handle.check_count(count)?;
        let given = unsafe { array(charges, count, "charges")? };
        handle.change_each(given, Sphere::with_charge);
        Ok(())
    })
}

/// Turns each sphere's patches from how they were given; 4 numbers in a row, as w, x, y, z.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_set_orientations(
    stepper: Option<&mut Handle>,
    count: usize,
    quaternions: *const f64,
) -> Status {
    change(stepper, |handle| {
        handle.check_count(count)?;
        handle.orientations = unsafe { rows(quaternions, count, "quaternions")? }.to_vec();
        Ok(())
    })
}

/// Holds a conductor at a potential.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_potential(
    stepper: Option<&mut Handle>,
    sphere: usize,
    potential: f64,
) -> Status {
    change(stepper, |handle| {
        // A stepper can change a fixed potential, but cannot fix one that was free.
        handle.stepper.take_if(|_| {
            handle
                .spheres
                .get(sphere)
                .is_some_and(|own| own.potential().is_none())
        });
        handle.change(sphere, |own| own.with_potential(potential))
    })
}

/// Replaces the point charges in the medium; `positions` has 3 numbers in a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_set_point_charges(
    stepper: Option<&mut Handle>,
    count: usize,
    positions: *const f64,
    charges: *const f64,
) -> Status {
    change(stepper, |handle| {
        let (positions, charges) = unsafe {
            (
                rows(positions, count, "positions")?,
                array(charges, count, "charges")?,
            )
        };
        handle.points = positions
            .iter()
            .zip(charges)
            .map(|(&position, &charge)| PointCharge::new(position, charge))
            .collect();
        Ok(())
    })
}

/// Sets the uniform field, from 3 numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_set_uniform_field(
    stepper: Option<&mut Handle>,
    field: *const f64,
) -> Status {
    change(stepper, |handle| {
        handle.field = unsafe { rows(field, 1, "field")?[0] };
        Ok(())
    })
}

/// Repeats everything along 0 to 3 vectors; 3 numbers in a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_set_periodic_vectors(
    stepper: Option<&mut Handle>,
    count: usize,
    vectors: *const f64,
) -> Status {
    change(stepper, |handle| {
        require(count <= 3, || {
            format!("the count of vectors is {count}, but must be at most 3")
        })?;
        handle.stepper.take_if(|_| count != handle.vectors.len());
        handle.vectors = unsafe { rows(vectors, count, "vectors")? }.to_vec();
        Ok(())
    })
}

fn wall(z: f64, permittivity: f64, potential: f64) -> Outcome<Option<Wall>> {
    // Fortran has no literal for infinity, so the largest number stands for it too.
    let conducts = permittivity >= f64::MAX;
    require(conducts || potential == 0.0, || {
        format!("the potential of a dielectric wall is {potential}, but must be 0")
    })?;
    Ok(Some(if conducts {
        Wall::electrode(z, potential)
    } else {
        Wall::dielectric(z, permittivity)
    }))
}

/// Fills the half-space below `z`. An infinite permittivity makes an electrode; any other needs the potential 0.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_floor(
    stepper: Option<&mut Handle>,
    z: f64,
    permittivity: f64,
    potential: f64,
) -> Status {
    change(stepper, |handle| {
        wall(z, permittivity, potential).map(|wall| handle.floor = wall)
    })
}

/// The same above `z`.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_ceiling(
    stepper: Option<&mut Handle>,
    z: f64,
    permittivity: f64,
    potential: f64,
) -> Status {
    change(stepper, |handle| {
        wall(z, permittivity, potential).map(|wall| handle.ceiling = wall)
    })
}

/// Solves on so many threads. The default, 0, is those of the process: all cores, or `RAYON_NUM_THREADS`.
#[unsafe(no_mangle)]
pub extern "C" fn ds_set_threads(stepper: Option<&mut Handle>, threads: usize) -> Status {
    change(stepper, |handle| handle.set_threads(threads))
}
