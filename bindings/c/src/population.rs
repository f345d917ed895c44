//! The functions that add, remove and change spheres while the others keep their history.

use crate::boundary::{Outcome, Status, array, require, rows};
use crate::handle::{Handle, change};
use dielectric_spheres::ndarray::{ArrayView1, aview1};
use dielectric_spheres::{Error, Sphere, Stepper};

/// Uncharged spheres from the caller's arrays of centres, radii and permittivities, which must be valid if they are not null.
pub(crate) unsafe fn spheres(
    count: usize,
    [centers, radii, permittivities]: [*const f64; 3],
) -> Outcome<Vec<Sphere>> {
    // SAFETY: here and below, the caller vouches for every pointer that is not null.
    let (centers, radii, permittivities) = unsafe {
        (
            rows(centers, count, "centers")?,
            array(radii, count, "radii")?,
            array(permittivities, count, "permittivities")?,
        )
    };
    Ok((0..count)
        .map(|i| Sphere::conductor(centers[i], radii[i]).with_permittivity(permittivities[i]))
        .collect())
}

/// Adds uncharged spheres after the others; the arguments are those of `ds_create`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_insert_spheres(
    stepper: Option<&mut Handle>,
    count: usize,
    centers: *const f64,
    radii: *const f64,
    permittivities: *const f64,
) -> Status {
    change(stepper, |handle| {
        let added = unsafe { spheres(count, [centers, radii, permittivities])? };
        handle.spheres.extend_from_slice(&added);
        if !handle.orientations.is_empty() {
            handle
                .orientations
                .resize(handle.spheres.len(), [1.0, 0.0, 0.0, 0.0]);
        }
        handle.follow(|stepper| stepper.insert_spheres(added));
        Ok(())
    })
}

/// Removes the spheres with these indices. The others move up in their order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_remove_spheres(
    stepper: Option<&mut Handle>,
    count: usize,
    spheres: *const usize,
) -> Status {
    fn without<T>(items: &mut Vec<T>, stays: &[bool]) {
        let mut stays = stays.iter();
        items.retain(|_| stays.next() == Some(&true));
    }
    change(stepper, |handle| {
        let (indices, mut stays) = (
            unsafe { array(spheres, count, "spheres")? },
            vec![true; handle.spheres.len()],
        );
        for &index in indices {
            require(stays.get_mut(index).is_some_and(std::mem::take), || {
                format!("there is no sphere {index}, or it is named twice")
            })?;
        }
        without(&mut handle.spheres, &stays);
        without(&mut handle.orientations, &stays);
        handle.follow(|stepper| stepper.remove_spheres(indices));
        Ok(())
    })
}

/// Changes each sphere by its entry of `values`, in the handle and in its stepper.
fn change_each(
    handle: &mut Handle,
    values: &[f64],
    own: fn(Sphere, f64) -> Sphere,
    stepper: fn(&mut Stepper, ArrayView1<'_, f64>) -> Result<(), Error>,
) -> Outcome {
    for (index, &value) in values.iter().enumerate() {
        handle.change(index, |sphere| own(sphere, value))?;
    }
    handle.follow(|known| stepper(known, aview1(values)));
    Ok(())
}

/// Changes the radii. Each sphere keeps its charges, and its cores scale with it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_set_radii(
    stepper: Option<&mut Handle>,
    count: usize,
    radii: *const f64,
) -> Status {
    change(stepper, |handle| {
        handle.check_count(count)?;
        let radii = unsafe { array(radii, count, "radii")? };
        // The cores could not be scaled back from such a radius.
        for (index, radius) in radii.iter().enumerate() {
            require(radius.is_normal() && *radius > 0.0, || {
                format!("the radius of sphere {index} is {radius}, but must be positive and finite")
            })?;
        }
        change_each(handle, radii, Sphere::resized, Stepper::set_radii)
    })
}

/// Changes the permittivities. Infinity makes a conductor.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_set_permittivities(
    stepper: Option<&mut Handle>,
    count: usize,
    permittivities: *const f64,
) -> Status {
    change(stepper, |handle| {
        handle.check_count(count)?;
        let values = unsafe { array(permittivities, count, "permittivities")? };
        change_each(
            handle,
            values,
            Sphere::with_permittivity,
            Stepper::set_permittivities,
        )
    })
}
