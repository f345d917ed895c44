//! The functions that add, remove and change spheres while the others keep their history.

use crate::boundary::{Outcome, Status, array, require, rows};
use crate::handle::{Handle, change};
use dielectric_spheres::Sphere;
use dielectric_spheres::ndarray::aview1;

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
    fn keep<T>(items: &mut Vec<T>, stays: &[bool]) {
        let mut stays = stays.iter();
        items.retain(|_| stays.next() == Some(&true));
    }
    change(stepper, |handle| {
        let indices = unsafe { array(spheres, count, "spheres")? };
        let mut stays = vec![true; handle.spheres.len()];
        for &index in indices {
            require(stays.get_mut(index).is_some_and(std::mem::take), || {
                format!("there is no sphere {index}, or it is named twice")
            })?;
        }
        keep(&mut handle.spheres, &stays);
        keep(&mut handle.orientations, &stays);
        handle.follow(|stepper| stepper.remove_spheres(indices));
        Ok(())
    })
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
        handle.change_each(radii, Sphere::resized);
        handle.follow(|stepper| stepper.set_radii(aview1(radii)));
        Ok(())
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
        handle.change_each(values, Sphere::with_permittivity);
        handle.follow(|stepper| stepper.set_permittivities(aview1(values)));
        Ok(())
    })
}
