//! The functions that list close pairs.

use crate::boundary::{Failure, Status, guard, present, require, write};
use crate::handle::Handle;
use dielectric_spheres::Item;

/// Finds the pairs whose gap is at most `gap` times their smaller radius, and writes their number. With an accuracy this takes further solves.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_find_contacts(
    stepper: Option<&mut Handle>,
    gap: f64,
    count: *mut usize,
) -> Status {
    guard(|| {
        let handle = present(stepper, "stepper")?;
        handle.contacts = None;
        let solution = handle.solved()?;
        let found = handle.run(|| solution.contacts(gap))?;
        // SAFETY: here and below, the caller vouches for every pointer that is not null.
        unsafe { write(count, "count", &[found.pairs().len()])? };
        handle.contacts = Some(found);
        Ok(())
    })
}

/// The contacts that were last found. `pairs` has 2 indices in a row; with N spheres, the floor is N and the ceiling N + 1. `normals` has
/// 3 numbers in a row, from the first body to the second. `fields` has 2: the outward field on each of the facing surfaces.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_get_contacts(
    stepper: Option<&Handle>,
    count: usize,
    pairs: *mut usize,
    gaps: *mut f64,
    normals: *mut f64,
    fields: *mut f64,
) -> Status {
    guard(|| {
        let handle = present(stepper, "stepper")?;
        let reason =
            "there are no contacts, as ds_find_contacts has not succeeded since the last change";
        let found = handle
            .contacts
            .as_ref()
            .ok_or_else(|| Failure(Status::NotSolved, reason.into()))?;
        require(count == found.pairs().len(), || {
            format!(
                "the count is {count}, but there are {} contacts",
                found.pairs().len()
            )
        })?;
        let index = |&item: &Item| match item {
            Item::Sphere(index) => index,
            wall => handle.spheres.len() + usize::from(wall == Item::Ceiling),
        };
        unsafe {
            write(
                pairs,
                "pairs",
                &Vec::from_iter(found.pairs().as_flattened().iter().map(index)),
            )?;
            write(gaps, "gaps", found.gaps())?;
            write(normals, "normals", found.normals())?;
            write(fields, "fields", found.fields())
        }
    })
}
