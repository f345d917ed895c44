//! The preconditioner for the net charges of conductors that are *held* at fixed potentials, or
//! connected in groups.
//!
//! These charges solve an equation of the first kind, whose matrix is `√(a a′) / d` for spheres of
//! radii `a` and `a′` at a distance `d`, and 1 on the diagonal, without an electrolyte. The
//! iterations would therefore grow with the number `N` of conductors. The inverse of that matrix is
//! nearly `U Uᵀ` with a sparse `U`: in an order from coarse to fine, each column follows from a
//! small solve on an unknown and its nearest predecessors (Schäfer, Katzfuss and Owhadi, 2021). The
//! dipoles come last in the order, which decouples them from the net charges around them. The
//! preconditioner costs `O(N log N)` to build and `O(N)` to apply.

use super::{Sharing, Space};
use crate::geometry::{Ball, Salt, Tree};
use crate::harmonics::{bessel, dot};
use crate::krylov::{LinearOperator, OperatorError};
use crate::scramble::scramble;
use crate::{parallel, vec3};
use std::ops::Range;

/// The number of predecessors in the column of a net charge. With 20 here and 10 for a dipole, a
/// lattice of 14³ spheres takes two more iterations; with 45 and 24 it takes no fewer.
const NEIGHBOURS: usize = 30;
/// The number of predecessors, all of them net charges, in the column of a dipole.
const DIPOLE_NEIGHBOURS: usize = 16;

/// Fewer held conductors than this converge as fast without the preconditioner.
const FEWEST: f64 = 8.0;

/// The unknowns of a sphere that `U` acts on: its net charge, and its dipole along y, z and x.
const UNKNOWNS: usize = 4;

/// The entries of a column of `U`, with their rows among the unknowns: a sphere's net charge and
/// dipole, then the next sphere's. Any such `U` is valid, so the entries need few digits.
type Column = Vec<(u32, f32)>;

/// `U Uᵀ` on the net charges and dipoles of the held spheres, and the identity elsewhere.
pub(crate) struct Preconditioner {
    dimension: usize,
    /// The places in a vector of each held sphere's unknowns.
    places: Vec<Range<usize>>,
    columns: Vec<Column>,
    /// An estimate of the preconditioner's greatest eigenvalue: its greatest diagonal entry.
    pub(crate) norm: f64,
    /// The constraint on the groups' charges in the present system, which the preconditioner keeps.
    pub(crate) sharing: Option<Sharing>,
}

impl Preconditioner {
    /// The preconditioner of the scaled system in which the net charges of the sites `held`
    /// respond; `None` if those sites are too few. Each process covers its own spheres, and all
    /// must call this together.
    pub(crate) fn new(
        space: &Space,
        salt: Salt,
        held: impl Iterator<Item = usize>,
    ) -> Option<Self> {
        let (layout, mut held) = (space.layout(), Vec::from_iter(held));
        if layout.peers().sum([held.len() as f64])[0] < FEWEST {
            return None;
        }
        let all = space.sites().balls();
        // The first spheres of a shuffled list are spread over the whole system, so a shuffle
        // serves as an order from coarse to fine. Far larger spheres screen the others, so they go
        // first, in classes of a factor of 4 in the radius.
        held.sort_by_cached_key(|&site| {
            (
                -(all[site].radius.log2() / 2.0).floor() as i64,
                scramble(site),
            )
        });
        let balls: Vec<Ball> = held.iter().map(|&site| all[site]).collect();
        let places: Vec<_> = held
            .iter()
            .map(|&site| layout.range(site))
            .map(|all| all.start..all.end.min(all.start + UNKNOWNS))
            .collect();
        let coupling = |a: Ball, b: Ball| coupling(salt, a, b);
        let (mut columns, mut tree) = (Vec::with_capacity(UNKNOWNS * balls.len()), Tree::default());
        while columns.len() < balls.len() {
            let start = columns.len();
            let end = balls.len().min((2 * start).max(NEIGHBOURS));
            tree = Tree::new(&balls[..end]);
            columns.extend(parallel::map(end - start, 64, |k| {
                let own = balls[start + k];
                let others = tree.nearest(balls[start + k].center, NEIGHBOURS, start + k);
                Stencil::new((&balls, salt), others)
                    .column(UNKNOWNS * (start + k), |other| coupling(own, balls[other]))
            }));
        }
        let dipoles = parallel::map(balls.len(), 64, |k| {
            let own = balls[k];
            let stencil = Stencil::new(
                (&balls, salt),
                tree.nearest(balls[k].center, DIPOLE_NEIGHBOURS, balls.len()),
            );
            let column = |(row, axis): (usize, usize)| {
                stencil.column(UNKNOWNS * k + row, |other| {
                    let offset = vec3::sub(balls[other].center, own.center);
                    if other == k {
                        0.0
                    } else {
                        coupling(own, balls[other]) * own.radius * offset[axis]
                            / vec3::dot(offset, offset)
                    }
                })
            };
            (1..places[k].len())
                .zip([1, 2, 0])
                .map(column)
                .collect::<Vec<_>>()
        });
        columns.extend(dipoles.into_iter().flatten());
        let mut diagonal = vec![0.0; UNKNOWNS * balls.len()];
        columns
            .iter()
            .flatten()
            .for_each(|&(row, entry)| diagonal[row as usize] += f64::from(entry * entry));
        let [norm] = layout
            .peers()
            .merge([diagonal.into_iter().fold(1.0, f64::max)], f64::max);
        Some(Self {
            dimension: layout.dimension(),
            places,
            columns,
            norm,
            sharing: None,
        })
    }
}

/// The entry of the system between two net charges.
fn coupling(salt: Salt, a: Ball, b: Ball) -> f64 {
    let distance = vec3::distance(a.center, b.center);
    let [first, second] =
        [a, b].map(|ball| ball.radius * bessel::first_regular(salt.0 * ball.radius));
    (first * second).sqrt() / distance
        * if salt.is_some() {
            (salt.0 * (a.radius + b.radius - distance)).exp()
        } else {
            1.0
        }
}

/// The net charges of a few spheres, and the Cholesky factor `L` of their matrix.
struct Stencil {
    spheres: Vec<usize>,
    factor: Vec<Vec<f64>>,
}

impl Stencil {
    fn new((balls, salt): (&[Ball], Salt), spheres: Vec<usize>) -> Self {
        let mut stencil = Self {
            factor: Vec::with_capacity(spheres.len()),
            spheres,
        };
        for k in 0..stencil.spheres.len() {
            stencil.factor.push(
                stencil.next_row(|other| coupling(salt, balls[stencil.spheres[k]], balls[other])),
            );
        }
        stencil
    }

    /// The row that `L` would get for a further unknown, which has this `entry` with each sphere.
    fn next_row(&self, entry: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut row = Vec::with_capacity(self.factor.len() + 1);
        for (j, (above, &other)) in self.factor.iter().zip(&self.spheres).enumerate() {
            row.push((entry(other) - dot(&row, &above[..j])) / above[j]);
        }
        row.push((1.0 - dot(&row, &row)).max(f64::EPSILON).sqrt());
        row
    }

    /// The column of `U` for this unknown: the last column of `L⁻ᵀ`, once `L` has the unknown's
    /// row.
    fn column(&self, unknown: usize, entry: impl Fn(usize) -> f64) -> Column {
        let last = self.next_row(entry);
        let mut x = vec![0.0; last.len()];
        x[last.len() - 1] = 1.0;
        for row in self.factor.iter().chain([&last]).rev() {
            let (earlier, known) = x.split_at_mut(row.len() - 1);
            known[0] /= row[row.len() - 1];
            earlier
                .iter_mut()
                .zip(row)
                .for_each(|(x, entry)| *x -= entry * known[0]);
        }
        let rows = self
            .spheres
            .iter()
            .map(|sphere| UNKNOWNS * sphere)
            .chain([unknown]);
        rows.zip(x)
            .map(|(row, entry)| (row as u32, entry as f32))
            .collect()
    }
}

impl LinearOperator for Preconditioner {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<(), OperatorError> {
        let project = |vector: &mut [f64]| {
            self.sharing
                .iter()
                .for_each(|sharing| sharing.project(vector))
        };
        parallel::zip(y, x, |_, x| x);
        project(y);
        let [mut given, mut found] = [0; 2].map(|_| vec![0.0; UNKNOWNS * self.places.len()]);
        for (own, places) in given.chunks_mut(UNKNOWNS).zip(&self.places) {
            own[..places.len()].copy_from_slice(&y[places.clone()]);
        }
        for column in &self.columns {
            let sum: f64 = column
                .iter()
                .map(|&(row, entry)| f64::from(entry) * given[row as usize])
                .sum();
            column
                .iter()
                .for_each(|&(row, entry)| found[row as usize] += f64::from(entry) * sum);
        }
        for (own, places) in found.chunks(UNKNOWNS).zip(&self.places) {
            y[places.clone()].copy_from_slice(&own[..places.len()]);
        }
        project(y);
        Ok(())
    }
}
