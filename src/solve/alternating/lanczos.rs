//! The polarizability tensor of spheres of one material at many frequencies, from one Lanczos
//! process. This is Bergman's spectral representation.
//!
//! For homogeneous spheres of permittivity `κ` in a medium of `κ₀`, the response at degree `ℓ`
//! obeys `1/g_ℓ = 1 + u / s_ℓ`, with `s_ℓ = ℓ / (2ℓ + 1)` and `u = κ₀ / (κ − κ₀)`. In the scaled
//! unknowns `y` of the response `s_ℓ`, the system is then `(A + u) y = f`, where `f` is the scaled
//! applied field. The operator `A = s + left · T · right` (see `equations.rs`) is real, symmetric
//! and the same at every frequency. With `f_i` for a field along axis `i`, an entry of the tensor
//! is `−f_i · (A + u)⁻¹ f_j`.
//!
//! The three directions of the field are run together, one matrix–vector product at a time, which
//! makes the projection `H` of `A` a band matrix. Then `(H + u)⁻¹` gives every entry with an error
//! of at most `‖r_i‖ ‖r_j‖ / d`, where `r` is a residual and `d` the distance of `−u` from the
//! spectrum. No basis is kept.

use super::equations::{LEAST_DETUNING, ROUNDING, detuning, is_lossless_in_band};
use super::tensor::{Tensor, diagonal_sizes};
use crate::krylov::real_dot;
use crate::model::Item;
use crate::parallel;
use crate::problem::Failure;
use crate::solve::applied::Applied;
use crate::solve::report::StageKind;
use crate::solve::{Discretisation, Monitor};
use num_complex::Complex64;
use std::collections::VecDeque;
use std::time::Instant;

/// The number of directions, and of the diagonals of `H` below its main one.
const WIDTH: usize = 3;

/// Two fractions of the tolerance. The process stops when its error bound is below the first. The
/// second is for the error of each product; these errors are independent, and grow as later vectors
/// count for less, so that their sum stays within the other half.
const SHARES: [f64; 2] = [0.5, 0.2];

/// The greatest error allowed to a product, as a fraction of `d`. A greater error would move the
/// eigenvalues by as much as their distance from `−u`.
const COARSEST: f64 = 1e-2;

/// The columns of `H`, each from its diagonal down.
type Band = Vec<[f64; WIDTH + 1]>;

/// What `H` gives at one frequency, for unit vectors `f`.
struct Projected {
    tensor: Tensor,
    /// For each direction, the norm of the residual.
    residuals: [f64; WIDTH],
    /// For each direction, the norm of the solution `y`.
    lengths: [f64; WIDTH],
}

/// Solves the projected system by the factorisation `H + u = L D Lᵀ`.
fn project(band: &Band, u: Complex64) -> Projected {
    let (size, zero) = (band.len(), Complex64::ZERO);
    let mut factors = Vec::from_iter(band.iter().map(|column| column.map(Complex64::from)));
    factors.iter_mut().for_each(|column| column[0] += u);
    // The rows beyond `H` gather the residual.
    let mut y = vec![[zero; WIDTH]; size + WIDTH];
    (0..WIDTH).for_each(|axis| y[axis][axis] = Complex64::ONE);
    for k in 0..size {
        let column = factors[k];
        let inverse = if column[0] == zero {
            Complex64::from(1.0 / ROUNDING)
        } else {
            column[0].inv()
        };
        for i in 1..=WIDTH {
            let (factor, row) = (column[i] * inverse, y[k]);
            (0..WIDTH).for_each(|axis| y[k + i][axis] -= factor * row[axis]);
            if let Some(later) = factors.get_mut(k + i) {
                (i..=WIDTH).for_each(|j| later[j - i] -= factor * column[j]);
            }
            factors[k][i] = factor;
        }
        y[k] = y[k].map(|entry| entry * inverse);
    }
    let norms = |rows: &[[Complex64; WIDTH]]| {
        [0, 1, 2].map(|axis| {
            rows.iter()
                .map(|row| row[axis].norm_sqr())
                .sum::<f64>()
                .sqrt()
        })
    };
    let residuals = norms(&y.split_off(size));
    for k in (0..size).rev() {
        for i in (1..=WIDTH).filter(|i| k + i < size) {
            let later = y[k + i];
            (0..WIDTH).for_each(|axis| y[k][axis] -= factors[k][i] * later[axis]);
        }
    }
    Projected {
        tensor: [0, 1, 2].map(|i| [0, 1, 2].map(|j| -y[i.min(j)][i.max(j)])),
        residuals,
        lengths: norms(&y),
    }
}

/// The Lanczos process on a discretisation with the response `s_ℓ`.
struct Process<'a> {
    discretisation: &'a Discretisation,
    band: Band,
    /// The latest Lanczos vectors that `A` has been applied to.
    done: VecDeque<Vec<f64>>,
    /// The Lanczos vectors that `A` has yet to be applied to.
    waiting: VecDeque<Vec<f64>>,
}

impl Process<'_> {
    /// Adds a column to `H`, from a product with the relative `error`.
    fn advance(&mut self, vector: Vec<f64>, error: f64) -> Result<(), Failure> {
        let system = &self.discretisation.system;
        let layout = self.discretisation.layout();
        let k = self.band.len();
        let [mut next, mut scratch] = [0; 2].map(|_| vec![0.0; layout.dimension()]);
        system.product(
            &vector,
            &mut next,
            &mut scratch,
            system.single_layer().within(&system.left, error, 1.0),
        )?;
        layout.update(&mut next, &vector, |product, own, band| {
            product + (system.response[band] - 1.0) * own
        });
        for (back, earlier) in (1..).zip(self.done.iter().rev()) {
            let known = self.band[k - back][back];
            parallel::zip(&mut next, earlier, |next, earlier| next - known * earlier);
        }
        let mut column = [0.0; WIDTH + 1];
        for (entry, other) in column
            .iter_mut()
            .zip(std::iter::once(&vector).chain(&self.waiting))
        {
            *entry = real_dot(other, &next);
            parallel::zip(&mut next, other, |next, other| next - *entry * other);
        }
        // What is left may be rounding alone, if symmetry has exhausted a direction. The band then
        // narrows.
        let length = real_dot(&next, &next).sqrt();
        if length > 10.0 * ROUNDING {
            column[self.waiting.len() + 1] = length;
            next.iter_mut().for_each(|entry| *entry /= length);
            self.waiting.push_back(next);
        }
        self.band.push(column);
        self.done.push_back(vector);
        if self.done.len() > WIDTH {
            self.done.pop_front();
        }
        Ok(())
    }
}

/// The tensor for each `u` of `shifts`, to the tolerance of a `discretisation` whose spheres all
/// have degree 1 or more.
pub(super) fn tensors(
    discretisation: &mut Discretisation,
    shifts: &[Complex64],
    monitor: &mut Monitor<'_>,
) -> Result<Vec<Tensor>, Failure> {
    discretisation.set_response(|_, l| l as f64 / (2 * l + 1) as f64);
    let (layout, tolerance) = (discretisation.layout(), discretisation.tolerance);
    let mut starts = [0, 1, 2].map(|axis| {
        let (field, mut start) = (Applied::unit_field(axis), vec![0.0; layout.dimension()]);
        layout.for_each(&mut start, |site, own| {
            field.each(discretisation.placed(site), 1, |_, k, value| own[k] = value)
        });
        layout.scale(&mut start, |band| discretisation.system.left[band]);
        start
    });
    // The three are orthogonal, and equally long.
    let square = real_dot(&starts[0], &starts[0]);
    starts
        .iter_mut()
        .flatten()
        .for_each(|entry| *entry /= square.sqrt());
    let mut process = Process {
        discretisation,
        band: Vec::new(),
        done: VecDeque::new(),
        waiting: starts.into(),
    };

    let distance = |u: Complex64| detuning(u, layout.max_degree()).max(LEAST_DETUNING);
    let mut tensors = vec![Tensor::default(); shifts.len()];
    let mut open = Vec::from_iter(0..shifts.len());
    let mut error = SHARES[1] * tolerance * shifts.iter().map(|&u| distance(u)).fold(1.0, f64::min);
    monitor.begin(tolerance)?;
    monitor.renew_iterations();
    while !open.is_empty() {
        let clock = Instant::now();
        for _ in 0..process.waiting.len() {
            if let Some(vector) = process.waiting.pop_front() {
                process.advance(vector, error.max(ROUNDING))?;
            }
        }
        monitor.report.iterations += 1;
        let found = parallel::map(open.len(), 16, |k| project(&process.band, shifts[open[k]]));
        let (mut worst, mut is_lossless) = (0.0_f64, false);
        error = f64::INFINITY;
        for (
            index,
            Projected {
                tensor,
                residuals,
                lengths,
            },
        ) in std::mem::take(&mut open).into_iter().zip(found)
        {
            let u = shifts[index];
            let sizes = diagonal_sizes(&tensor, 1.0 / (shifts[index].norm() + 1.0));
            let greatest = |of: &dyn Fn(usize) -> f64| (0..WIDTH).map(of).fold(0.0, f64::max);
            let bound =
                greatest(&|axis| residuals[axis].powi(2) / sizes[axis]) / distance(u) / SHARES[0];
            if bound <= tolerance {
                // An error `η` of the operator changes an entry by up to `η ‖y‖²`.
                if !tensor.as_flattened().iter().all(|entry| entry.is_finite())
                    || greatest(&|axis| lengths[axis].powi(2) / sizes[axis]) * ROUNDING > tolerance
                {
                    return Err(Failure::Resonance {
                        bodies: [Item::Problem; 2],
                    });
                }
                tensors[index] = tensor.map(|row| row.map(|entry| entry * square));
                continue;
            }
            // The next vectors have at most this share of the solution, so their products may be
            // that much coarser.
            let share = greatest(&|axis| residuals[axis] / lengths[axis]) / distance(u);
            error = error
                .min(distance(u).min(1.0) * (SHARES[1] * tolerance / share.min(1.0)).min(COARSEST));
            (worst, is_lossless) = (worst.max(bound), is_lossless || is_lossless_in_band(u));
            open.push(index);
        }
        monitor.record(StageKind::Iterations, clock);
        let iterations = monitor.report.iterations;
        if monitor.announce(worst.min(1.0), tolerance).is_break() {
            return Err(Failure::Cancelled { iterations });
        }
        if !open.is_empty() && monitor.iterations_left(&discretisation.problem) == 0 {
            return Err(match is_lossless {
                true => Failure::Resonance {
                    bodies: [Item::Problem; 2],
                },
                false => Failure::NotConverged {
                    iterations,
                    residual: worst,
                    tolerance,
                },
            });
        }
    }
    Ok(tensors)
}
