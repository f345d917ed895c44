//! An applied potential that a function of the caller gives.

use crate::boundary::Status;
use crate::handle::{Handle, change};
use dielectric_spheres::AppliedPotential;
use dielectric_spheres::ndarray::Array1;
use std::ffi::{c_int, c_void};

/// Writes the potentials at `count` points, which have 3 numbers in a row. It returns 0, or any other number to end the call that asked.
pub type PotentialFunction = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        count: usize,
        points: *const f64,
        potentials: *mut f64,
    ) -> c_int,
>;

/// Adds an uneven potential that is harmonic inside every sphere; null removes it. `data` is handed to `function`, and must
/// stay valid until this is called again. The function is called by one thread at a time, which may not be the caller's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ds_set_applied_potential(
    stepper: Option<&mut Handle>,
    function: PotentialFunction,
    data: *mut c_void,
) -> Status {
    let address = data.expose_provenance();
    change(stepper, |handle| {
        handle.potential = function.map(|function| {
            AppliedPotential::batched(move |points| {
                let (points, mut potentials) = (
                    points.as_standard_layout(),
                    Array1::from_elem(points.nrows(), f64::NAN),
                );
                let data = std::ptr::with_exposed_provenance_mut(address);
                // SAFETY: both arrays have the lengths that the function is told, and the caller vouches for it and its data.
                match unsafe {
                    function(
                        data,
                        points.nrows(),
                        points.as_ptr(),
                        potentials.as_mut_ptr(),
                    )
                } {
                    0 => Ok(potentials),
                    code => Err(format!("its function returned {code}").into()),
                }
            })
        });
        Ok(())
    })
}
