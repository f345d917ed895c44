//! The functions that make a handle, change it and solve.

use crate::boundary::{Outcome, Status, guard, present, require, rows};
use crate::handle::{Handle, Resolution, change};
use crate::population::spheres;
use dielectric_spheres::{DielectricProblem, PointCharge, Units, Wall};

/// Changes what ends the history.
fn rebuild(stepper: Option<&mut Handle>, body: impl FnOnce(&mut Handle) -> Outcome) -> Status {
    change(stepper, |handle| {
        body(handle).map(|()| handle.stepper = None)
    })
}

fn set(
    stepper: Option<&mut Handle>,
    setting: impl FnOnce(DielectricProblem) -> DielectricProblem,
) -> Status {
    rebuild(stepper, |handle| {
        handle.settings = setting(std::mem::take(&mut handle.settings));
        Ok(())
    })
}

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
        given
            .iter()
            .enumerate()
            .try_for_each(|(index, &center)| handle.change(index, |sphere| sphere.moved_to(center)))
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
        let given = unsafe { rows::<1>(charges, count, "charges")? };
        given.iter().enumerate().try_for_each(|(index, &[charge])| {
            handle.change(index, |sphere| sphere.with_charge(charge))
        })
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
                rows(charges, count, "charges")?,
            )
        };
        handle.points = positions
            .iter()
            .zip(charges)
            .map(|(&position, &[charge])| PointCharge::new(position, charge))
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
    let conducts = permittivity == f64::INFINITY;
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
