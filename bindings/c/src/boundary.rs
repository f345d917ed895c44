//! Where C meets Rust: pointers become references, and errors and panics become a status with a message.

use dielectric_spheres::Error;
use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How a call ended. Later versions may add to these, so compare with success.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It succeeded.
    Ok = 0,
    /// A pointer was null.
    NullPointer = 1,
    /// A number, a count or a combination of settings is bad.
    BadInput = 2,
    /// Spheres overlap.
    Overlap = 3,
    /// The tolerance or the accuracy was not reached.
    NotConverged = 4,
    /// The solve would not fit in memory.
    TooLarge = 5,
    /// A result was asked for, but there has been no solve since the last change.
    NotSolved = 6,
    /// A fault of the library or the system.
    Internal = 7,
}

pub(crate) struct Failure(pub(crate) Status, pub(crate) String);

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

/// The Rust calls that the library's messages advise, and what stands for them in C, applied in this order.
const ADVICE: [(&str, &str); 7] = [
    ("shrink_to_gap, or at each step with ", ""),
    ("DielectricProblem::", "ds_set_"),
    ("to periodic_vectors", "to ds_set_periodic_vectors"),
    ("Sphere::conductor", "an infinite permittivity"),
    ("Wall::electrode", "an infinite permittivity"),
    (
        "Sphere::with_interior_charge(offset, charge)",
        "ds_add_interior_charge",
    ),
    ("with_potential", "ds_set_potential"),
];

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Overlap { .. } => Status::Overlap,
            Error::NotConverged { .. }
            | Error::AccuracyNotReached { .. }
            | Error::Unsettled { .. }
            | Error::Krylov(_) => Status::NotConverged,
            Error::TooLarge { .. } => Status::TooLarge,
            _ => Status::BadInput,
        };
        let translate = |text: String, (call, words): (&str, &str)| text.replace(call, words);
        Self(
            status,
            ADVICE.into_iter().fold(error.to_string(), translate),
        )
    }
}

pub(crate) fn require(valid: bool, message: impl FnOnce() -> String) -> Outcome {
    if valid {
        Ok(())
    } else {
        Err(Failure(Status::BadInput, message()))
    }
}

thread_local!(static MESSAGE: RefCell<CString> = RefCell::default());

/// Why the last call on this thread failed, or an empty text. It is valid until this thread's next call.
#[unsafe(no_mangle)]
pub extern "C" fn ds_message() -> *const c_char {
    MESSAGE
        .try_with(|message| message.borrow().as_ptr())
        .unwrap_or(c"".as_ptr())
}

/// Runs the body of an exported function.
pub(crate) fn guard(body: impl FnOnce() -> Outcome) -> Status {
    let Failure(status, text) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(outcome) => outcome.err().unwrap_or(Failure(Status::Ok, String::new())),
        Err(_) => Failure(Status::Internal, "the library panicked".into()),
    };
    _ = MESSAGE.try_with(|message| message.replace(CString::new(text).unwrap_or_default()));
    status
}

pub(crate) fn present<T>(reference: Option<T>, name: &str) -> Outcome<T> {
    reference.ok_or_else(|| Failure(Status::NullPointer, format!("{name} is null")))
}

fn check_array<T>(pointer: *const T, count: usize, name: &str) -> Outcome {
    present((!pointer.is_null()).then_some(()), name)?;
    require(pointer.is_aligned(), || format!("{name} is not aligned"))?;
    // This is the library's limit on the number of bodies. It also catches a negative count.
    require(count <= 1 << 31, || {
        format!("the count of {name} is {count}, but must be at most 2^31")
    })
}

/// The caller's array of `count` items, which must be valid if it is not null.
pub(crate) unsafe fn array<'a, T>(pointer: *const T, count: usize, name: &str) -> Outcome<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check_array(pointer, count, name)?;
    // SAFETY: it is neither null nor misaligned, and the caller vouches for its length.
    Ok(unsafe { std::slice::from_raw_parts(pointer, count) })
}

/// The same for rows of `K` numbers.
pub(crate) unsafe fn rows<'a, const K: usize>(
    pointer: *const f64,
    count: usize,
    name: &str,
) -> Outcome<&'a [[f64; K]]> {
    // SAFETY: a row has the alignment of a number.
    unsafe { array(pointer.cast(), count, name) }
}

/// Writes `values` to the caller's array, which must have room for them if it is not null.
pub(crate) unsafe fn write<'a, T: Copy + 'a>(
    pointer: *mut T,
    name: &str,
    values: impl IntoIterator<Item = &'a T>,
) -> Outcome {
    for (index, &value) in values.into_iter().enumerate() {
        if index == 0 {
            check_array(pointer, 1, name)?;
        }
        // SAFETY: as in `array`. The array need not be initialised, so no reference to it is made.
        unsafe { pointer.add(index).write(value) };
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        assert_eq!(guard(|| panic!("on purpose")), Status::Internal);
    }
}
