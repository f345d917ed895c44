//! The one thing that the solvers need of a matrix: its product with a vector.

use ndarray::{ArrayBase, Data, Ix2};
use num_traits::Float;

/// Whatever went wrong inside [`LinearOperator::apply`].
pub type OperatorError = Box<dyn std::error::Error + Send + Sync + 'static>;

/// A square matrix known by its action.
///
/// ```
/// use dielectric_spheres::krylov::{LinearOperator, OperatorError, Options, cg};
///
/// /// The second difference on a line, with zero beyond both ends.
/// struct Laplacian(usize);
///
/// impl LinearOperator for Laplacian {
///     fn dimension(&self) -> usize {
///         self.0
///     }
///     fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<(), OperatorError> {
///         let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
///         for (i, y) in y.iter_mut().enumerate() {
///             *y = 2.0 * x[i] - at(i.wrapping_sub(1)) - at(i + 1);
///         }
///         Ok(())
///     }
/// }
///
/// let mut x = [0.0; 3];
/// cg(&Laplacian(3), &[1.0; 3], &mut x, Options::new(1e-12))?;
/// assert!((x[1] - 2.0).abs() < 1e-10);
/// # Ok::<(), dielectric_spheres::krylov::KrylovError>(())
/// ```
pub trait LinearOperator<T = f64> {
    /// The length of the vectors on which it acts.
    fn dimension(&self) -> usize;

    /// Overwrites `y` with `A x`.
    ///
    /// # Errors
    /// The implementation may return any error. The solvers hand it on as
    /// [`KrylovError::Operator`](super::KrylovError::Operator).
    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), OperatorError>;

    /// Completes an inner product from the share `local` of this process.
    ///
    /// An operator whose vectors are spread over several processes sums over them here. The default
    /// returns `local`, which is right for a single process.
    fn sum_over_processes(&self, local: T) -> T {
        local
    }
}

impl<T: Float, S: Data<Elem = T>> LinearOperator<T> for ArrayBase<S, Ix2> {
    fn dimension(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), OperatorError> {
        let (rows, columns) = self.dim();
        if (y.len(), x.len()) != (rows, columns) {
            let (from, to) = (x.len(), y.len());
            let message =
                format!("a {rows} × {columns} matrix cannot map length {from} to length {to}");
            return Err(message.into());
        }
        for (row, y) in self.rows().into_iter().zip(y) {
            *y = (row.iter().zip(x)).fold(T::zero(), |sum, (&a, &x)| sum + a * x);
        }
        Ok(())
    }
}

/// Any [`LinearOperator`], sized or not, as one that can become a trait object.
pub(super) struct Borrowed<'a, A: ?Sized>(pub(super) &'a A);

impl<T, A: LinearOperator<T> + ?Sized> LinearOperator<T> for Borrowed<'_, A> {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), OperatorError> {
        self.0.apply(x, y)
    }

    fn sum_over_processes(&self, local: T) -> T {
        self.0.sum_over_processes(local)
    }
}

/// The operator `A` of a solve, and perhaps an operator `M` that approximates its inverse.
#[derive(Clone, Copy)]
pub(crate) struct System<'a, T> {
    pub(crate) operator: &'a dyn LinearOperator<T>,
    pub(crate) preconditioner: Option<&'a dyn LinearOperator<T>>,
}
