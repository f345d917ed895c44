//! The interaction of two small spheres, the *guests*, through the high degrees of a large *host*.
//!
//! A smooth window `W(ℓ)` splits the host's response `g`. The share `(1 − W) g` is left to its
//! contacts (close pairs, each solved by itself), in which a guest feels only the charge that it
//! induces itself. If a second guest is so near that no window confines this charge, a *bridge*
//! adds what each feels of the charge that the other induces. With `β` and `β′` the potentials of
//! the two guests' multipoles on the host, scaled as in `kernel.rs`, their energy is
//!
//! ```text
//! −Σ_ℓ (1 − W) g_ℓ Σ_(m, m′) β_ℓm D^ℓ_mm′ β′_ℓm′
//! ```
//!
//! `D` turns the one guest's frame into the other's. The sum over thousands of degrees `ℓ` is done
//! once, and leaves a small matrix.

use super::kernel::Kernel;
use super::line::WholeDegrees;
use super::orders::squared_rho;
use super::screened::{ScreenedKernel, Sum};
use super::turning::Turning;
use super::{Contact, End};
use crate::harmonics::{Rotation, count, odd_in_z};
use crate::model::lattice::across;
use crate::model::response::pairing;
use crate::vec3::{self, Vec3};

/// A round figure for the memory of a bridge besides its matrices: the contacts of both guests, and
/// their rotations. It enters only the estimate of a solve's memory.
const BRIDGE_BYTES: f64 = 1500.0;

/// Below this angle between two guests, the cross product of their directions keeps four digits
/// at the most, and any normal serves as the y axis.
const LEAST_ANGLE: f64 = 1e-12;

/// One guest of a bridge.
#[derive(Clone)]
pub(crate) struct Guest {
    /// The guest's contact with the host.
    pub(crate) contact: Contact,
    /// The end of `contact`, 0 or 1, that is the host.
    pub(crate) host: usize,
    /// The highest degree of the guest that takes part in the bridge.
    pub(crate) degree: usize,
}

impl Guest {
    pub(super) fn end(&self) -> &End {
        &self.contact.ends[1 - self.host]
    }

    pub(super) fn host(&self) -> &End {
        &self.contact.ends[self.host]
    }

    /// The unit vector from the host to the guest, in the frame of the host itself and not of its
    /// image.
    pub(crate) fn direction(&self) -> Vec3 {
        let offset = self.contact.offset;
        self.host().image.turn(vec3::scale(
            offset,
            [1.0, -1.0][self.host] / vec3::norm(offset),
        ))
    }

    /// The potential `β` on the host's degrees below `count` of a unit variable on the guest, for
    /// each order `m` and each degree `n` from `m` to one above the guest's degree. The result
    /// is indexed as `[m][n − m][ℓ]`, where `ℓ` is the host's degree.
    fn potentials(&self, count: usize) -> Vec<Vec<Vec<f64>>> {
        let (contact, degrees) = (&self.contact, self.degree + 2);
        let mut all = Vec::from_iter((0..degrees).map(|m| vec![vec![0.0; count]; degrees - m]));
        if contact.salt() > 0.0 {
            let [own, other] = [(self.host, count - 1), (1 - self.host, degrees - 1)]
                .map(|(side, last)| WholeDegrees::new(contact, side, last));
            let kernel = ScreenedKernel::new(contact);
            for (l, n) in (0..count).flat_map(|l| (0..degrees).map(move |n| (l, n))) {
                let degrees = [own.line(&[]).degree(l), other.line(&[]).degree(n)];
                kernel.for_orders(self.host, degrees, 0..n + 1, Sum::Potential, |m, entry| {
                    all[m][n - m][l] = entry
                });
            }
        } else {
            let kernel = Kernel::new(contact);
            for (l, row) in (0..count).map(|l| (l, kernel.row(self.host, l as f64))) {
                for (n, entry) in row.take(degrees).enumerate() {
                    (0..=n).for_each(|m| all[m][n - m][l] = contact.coupling() * entry);
                }
            }
        }
        let mut of_host = vec![1.0; count];
        for (m, rows) in all.iter_mut().enumerate() {
            for (l, rho) in of_host.iter_mut().enumerate().filter(|_| m > 0) {
                *rho *= ((l + 1).saturating_sub(m) as f64 / (l + m) as f64).sqrt();
            }
            for (above, row) in rows.iter_mut().enumerate() {
                // The guest's z axis points away from the host.
                let own = squared_rho(m, (m + above) as f64).sqrt() * [1.0, -1.0][above % 2];
                row.iter_mut()
                    .zip(&of_host)
                    .for_each(|(entry, rho)| *entry *= own * rho);
            }
        }
        all
    }
}

/// Two guests of one host.
#[derive(Clone)]
pub(crate) struct Bridge {
    pub(crate) guests: [Guest; 2],
    /// The degree of the host at which the sum ends.
    pub(crate) cutoff: usize,
}

impl Bridge {
    /// The approximate memory of the bridge.
    pub(crate) fn bytes(&self) -> f64 {
        let [rows, columns] = self.guests.each_ref().map(|guest| count(guest.degree + 2));
        // Cosines and sines do not mix, so half of the entries are stored.
        BRIDGE_BYTES + 0.5 * (size_of::<f64>() * rows * columns) as f64
    }
}

/// The indices of the cosines (`kind` 0) or the sines in an expansion up to `degree`, order after
/// order.
fn places(degree: usize, kind: usize) -> impl Iterator<Item = usize> + Clone {
    (kind..=degree)
        .flat_map(move |m| (m..=degree).map(move |n| [n * n + n + m, n * n + n - m][kind]))
}

/// The scalar product in eight partial sums, so that no addition waits for the one before.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((first, first_rest), (second, second_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let sums = first.iter().zip(second).fold([0.0; 8], |sums, (a, b)| {
        std::array::from_fn(|k| sums[k] + a[k] * b[k])
    });
    sums.iter().sum::<f64>() + crate::harmonics::dot(first_rest, second_rest)
}

/// A bridge whose sum over the host's degrees has been reduced to matrices.
pub(super) struct Span {
    pub(super) bridge: Bridge,
    /// The rotation from the host's axes to each guest's frame. Its z axis points at that guest,
    /// and both frames have the same y axis.
    rotations: [Rotation; 2],
    /// `√μ` for each degree of each guest, where `μ` is the weight of a multipole in the energy.
    roots: [Vec<f64>; 2],
    /// One matrix for the cosines and one for the sines. Each has a row for each of the first
    /// guest's [`places`], up to one degree above that guest's own.
    matrices: [Vec<f64>; 2],
}

impl Span {
    pub(super) fn new(bridge: Bridge) -> Self {
        let (guests, count) = (&bridge.guests, bridge.cutoff + 1);
        let [first, second] = guests.each_ref().map(Guest::direction);
        let normal = vec3::cross(first, second);
        let angle = vec3::norm(normal).atan2(vec3::dot(first, second));
        let normal = vec3::unit(normal)
            .filter(|_| angle > LEAST_ANGLE)
            .unwrap_or_else(|| across(first));
        let (host, window) = (guests[0].host(), guests[0].host().window.shares());
        let strengths = Vec::from_iter(
            (0..count).map(|l| (window.get(l).unwrap_or(&0.0) - 1.0) * host.response.at(l as f64)),
        );
        let [rows, columns] = guests.each_ref().map(|guest| guest.potentials(count));
        let turning = Turning::new(angle, rows.len().max(columns.len()), count);
        let (mut matrices, mut weighted) = ([Vec::new(), Vec::new()], vec![0.0; count]);
        for (m, own) in rows.iter().enumerate() {
            let overlaps = Vec::from_iter((0..columns.len()).map(|n| turning.overlaps([m, n])));
            for (kind, row) in
                (0..=m.min(1)).flat_map(|kind| own.iter().map(move |row| (kind, row)))
            {
                for (other, overlaps) in columns.iter().zip(&overlaps).skip(kind) {
                    let factors = row.iter().zip(&strengths).zip(&overlaps[kind]);
                    weighted
                        .iter_mut()
                        .zip(factors)
                        .for_each(|(all, ((a, b), c))| *all = a * b * c);
                    matrices[kind].extend(other.iter().map(|column| dot(&weighted, column)));
                }
            }
        }
        let roots = |guest: &Guest| {
            let roots = WholeDegrees::new(&guest.contact, 1 - guest.host, guest.degree + 1).roots;
            roots
                .iter()
                .enumerate()
                .map(|(n, root)| root * pairing(1.0, n).sqrt())
                .collect()
        };
        Self {
            rotations: [first, second].map(|direction| Rotation::onto_axes(normal, direction)),
            roots: guests.each_ref().map(roots),
            matrices,
            bridge,
        }
    }

    /// Reflects an expansion in z if just one of the guest and the host is a mirror image.
    fn mirror(&self, side: usize, expansion: &mut [f64]) {
        let guest = &self.bridge.guests[side];
        if guest.end().image.is_mirrored != guest.host().image.is_mirrored {
            odd_in_z(expansion.len()).for_each(|k| expansion[k] = -expansion[k]);
        }
    }

    /// The potential on each guest, to one degree above its own, from the `multipoles` of both.
    pub(super) fn potentials(&self, multipoles: [&[f64]; 2]) -> [Vec<f64>; 2] {
        let degrees = self.bridge.guests.each_ref().map(|guest| guest.degree + 1);
        let variables = [0, 1].map(|side| {
            let mut own = multipoles[side].to_vec();
            self.mirror(side, &mut own);
            self.rotations[side].apply_to_expansion(&mut own);
            own.iter_mut()
                .enumerate()
                .for_each(|(k, c)| *c *= self.roots[side][k.isqrt()]);
            own.resize(count(degrees[side]), 0.0);
            own
        });
        let mut potentials = degrees.map(|degree| vec![0.0; count(degree)]);
        for (kind, matrix) in self.matrices.iter().enumerate() {
            let other = Vec::from_iter(places(degrees[1], kind).map(|k| variables[1][k]));
            let mut sums = vec![0.0; other.len()];
            for (k, row) in places(degrees[0], kind).zip(matrix.chunks(other.len())) {
                potentials[0][k] = dot(row, &other);
                sums.iter_mut()
                    .zip(row)
                    .for_each(|(sum, entry)| *sum += entry * variables[0][k]);
            }
            places(degrees[1], kind)
                .zip(sums)
                .for_each(|(k, sum)| potentials[1][k] = sum);
        }
        for (side, own) in potentials.iter_mut().enumerate() {
            own.iter_mut()
                .enumerate()
                .for_each(|(k, b)| *b /= self.roots[side][k.isqrt()]);
            self.rotations[side].inverse().apply_to_expansion(own);
            self.mirror(side, own);
        }
        potentials
    }
}
