//! GMRES on an operator that has nothing to do with spheres.

use dielectric_spheres::LinearOperator;
use dielectric_spheres::krylov::{KrylovError, OperatorError, Options, gmres};

/// `y_i = 3 x_i − x_{i−1}`, around a ring.
struct Upwind(usize);

impl LinearOperator for Upwind {
    fn dimension(&self) -> usize {
        self.0
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<(), OperatorError> {
        for (i, y) in y.iter_mut().enumerate() {
            *y = 3.0 * x[i] - x[(i + self.0 - 1) % self.0];
        }
        Ok(())
    }
}

fn main() -> Result<(), KrylovError> {
    let (mut b, mut x) = ([0.0; 100], [0.0; 100]);
    b[0] = 1.0;
    let convergence = gmres(&Upwind(100), &b, &mut x, Options::new(1e-12))?;
    println!("{} iterations", convergence.iterations());
    assert!(
        x.iter()
            .zip(1..)
            .all(|(x, i)| (x - 3.0_f64.powi(-i)).abs() < 1e-11)
    );
    Ok(())
}
