//! The high degrees of patches and interior charges, as fixed sources of a contact.
//!
//! A smooth window `W(ℓ)` splits this free charge as it splits the response. The share `W` is among
//! the sphere's *global* multipoles, which all sites feel. The share `1 − W` is felt by each
//! partner in a contact (a close pair, whose bodies are its *ends*), up to a cutoff far beyond the
//! global degrees. So the edge of a patch, or a charge just beneath the surface, may lie at a
//! contact without raising the global degree of its sphere.

use super::line::{Coupler, Line, WholeDegrees};
use super::nodes::Nodes;
use super::orders::{BLOCK, Block, blocks, dot_blocks, rho_step, weight_from};
use super::screened::Sum;
use super::{Contact, FreeCharge};
use crate::harmonics::{ROOT_4PI, bessel};
use crate::vec3::{self, Vec3};
use pulp::Scalar;
use std::sync::Arc;

/// The recurrence for the harmonics of order `m` starts from degree `m`, and an order whose start
/// is below this is left out, since subnormal numbers are slow. Near the axis the harmonics then
/// grow as `√C(ℓ + m, 2m)`, by up to 1e246 at order 127 and degree 8000. So none that is left out
/// reaches 1e-14.
const LEAST_SECTORAL: f64 = 1e-260;

/// The fixed sources of one end, at each integer degree.
pub(super) struct FreeEnd {
    pub(super) degrees: WholeDegrees,
    /// The sources' multipoles in the contact's frame, one block of orders after another.
    pub(super) multipoles: Vec<Block>,
    /// `multipoles` scaled to the variables of the kernel (see `orders.rs`), up to the contact's
    /// order.
    variables: Vec<Block>,
    /// The sources' potential on the other end's nodes, the degrees at which its induced charge is
    /// sampled.
    pub(super) on_nodes: Vec<Block>,
    /// The sources' potential as local coefficients at the other end's global degrees.
    pub(super) on_global: Vec<Block>,
}

/// The fixed sources of both ends of a contact.
pub(super) type FreeEnds = [Option<FreeEnd>; 2];

pub(super) const NO_FREE_CHARGE: &FreeEnds = &[None, None];

/// The fixed sources of both ends of a contact, with the arguments of `FreeEnd::new`.
pub(super) fn free_ends(contact: &Contact, nodes: &[Arc<Nodes>; 2], unit: f64) -> FreeEnds {
    [0, 1].map(|side| FreeEnd::new(contact, side, nodes, unit))
}

/// What patches and interior charges add to the contacts, whatever the multipoles are.
pub(super) struct Driven {
    /// The fixed sources of each contact, if it has any.
    pub(super) ends: Vec<Option<Box<FreeEnds>>>,
    /// The internal unit of potential.
    pub(super) unit: f64,
    /// The potential on the sites while all multipoles are zero.
    pub(super) potential: Vec<f64>,
    /// The energy while all multipoles are zero, summed over all processes.
    pub(super) energy: f64,
}

impl FreeEnd {
    /// `None` if the end `side` has no patches or interior charges. `unit` is the internal unit of
    /// potential.
    fn new(contact: &Contact, side: usize, nodes: &[Arc<Nodes>; 2], unit: f64) -> Option<Self> {
        let free = contact.ends[side].free.as_deref()?;
        let degrees = WholeDegrees::new(contact, side, free.cut.degree);
        let blocks = blocks(contact.order);
        let multipoles = multipoles(contact, side, free, unit);
        let mut variables = multipoles.clone();
        convert(
            contact,
            (side, &degrees),
            Conversion::ToVariables,
            &mut variables,
        );
        let (coupler, own) = (Coupler::new(contact), [degrees.line(&variables)]);
        let global = WholeDegrees::new(contact, 1 - side, contact.ends[1 - side].degree());
        let [on_nodes, mut on_global] = [nodes[1 - side].line(&[], 0), global.line(&[])]
            .map(|targets| coupler.on_all((1 - side, &targets), &own, Sum::Potential, blocks));
        convert(
            contact,
            (1 - side, &global),
            Conversion::ToLocals,
            &mut on_global,
        );
        Some(Self {
            degrees,
            multipoles,
            variables,
            on_nodes,
            on_global,
        })
    }

    pub(super) fn line(&self) -> Line<'_> {
        self.degrees.line(&self.variables)
    }

    /// The potential on this end, `side`, of `sources` that lie on the other end. It is given as
    /// local coefficients at the degrees of this charge.
    pub(super) fn potential(
        &self,
        contact: &Contact,
        side: usize,
        sources: &[Line<'_>],
    ) -> Vec<Block> {
        let mut locals = Coupler::new(contact).on_all(
            (side, &self.line()),
            sources,
            Sum::Potential,
            blocks(contact.order),
        );
        convert(
            contact,
            (side, &self.degrees),
            Conversion::ToLocals,
            &mut locals,
        );
        locals
    }

    /// The energy of this charge with `sources` on the other end. With `Sum::Slope`, it is
    /// `−d ∂/∂d` of that energy, where `d` is the distance of the centres.
    pub(super) fn energy(
        &self,
        contact: &Contact,
        side: usize,
        sources: &[Line<'_>],
        sum: Sum,
    ) -> f64 {
        let potential =
            Coupler::new(contact).on_all((side, &self.line()), sources, sum, blocks(contact.order));
        dot_blocks(&potential, &self.variables)
    }
}

#[derive(Clone, Copy)]
enum Conversion {
    /// From multipoles to variables of the kernel.
    ToVariables,
    /// From the kernel's potential to local coefficients.
    ToLocals,
}

/// Converts `values` at the integer `degrees` of a side, and drops orders above the contact's.
fn convert(
    contact: &Contact,
    (side, degrees): (usize, &WholeDegrees),
    conversion: Conversion,
    values: &mut [Block],
) {
    let mut last = vec![1.0; degrees.len()];
    for (block, own) in values.chunks_mut(degrees.len()).enumerate() {
        for (l, (value, &root)) in own.iter_mut().zip(&degrees.roots).enumerate() {
            let factor = [root, 1.0 / root][conversion as usize];
            let factors = Block::up_to(contact.order, block, |_| factor);
            let squares = std::array::from_fn(|k| {
                last[l] *= rho_step(block * BLOCK + k, l as f64);
                last[l]
            });
            *value = value
                .times(
                    Scalar,
                    weight_from((side, block, l), squares)[conversion as usize],
                )
                .times(Scalar, factors);
        }
    }
}

/// The share of an end's free charge that its global multipoles lack, in the contact's frame.
fn multipoles(contact: &Contact, side: usize, free: &FreeCharge, unit: f64) -> Vec<Block> {
    let (end, count) = (&contact.ends[side], free.cut.degree + 1);
    let window = end.window.shares();
    let ratios = bessel::table(count - 1, end.response.salt);
    let share = |(l, cut): (usize, f64)| {
        cut * (1.0 - window.get(l).unwrap_or(&0.0)) * end.response.screening(l, ratios[l])
            / ((2 * l + 1) as f64 * unit)
    };
    let shares = Vec::from_iter(free.cut.shares().into_iter().enumerate().map(share));
    let mut multipoles = vec![Block::default(); blocks(contact.order) * count];
    for source in &free.sources {
        let axis = contact
            .axes()
            .map(|axis| vec3::dot(axis, end.image.turn(source.axis)));
        let sizes = Vec::from_iter(
            source
                .weights()
                .zip(&shares)
                .map(|(weight, share)| source.charge * weight * share),
        );
        add_axial(&mut multipoles, axis, &sizes);
    }
    multipoles
}

/// Adds to `multipoles` a source that is symmetric about the unit vector `[x, y, z]`: the harmonics
/// at that vector, times the `sizes` of their degrees. They come from the recurrence of Legendre's
/// functions.
fn add_axial(multipoles: &mut [Block], [x, y, z]: Vec3, sizes: &[f64]) {
    let count = sizes.len();
    let (sine, azimuth, mut sectoral) = (x.hypot(y), y.atan2(x), 1.0 / ROOT_4PI);
    for m in 0..(multipoles.len() / count * BLOCK).min(count) {
        let (order, (sin, cos)) = (m as f64, (m as f64 * azimuth).sin_cos());
        sectoral *= match m {
            0 => 1.0,
            1 => 3.0_f64.sqrt() * sine,
            _ => (1.0 + 0.5 / order).sqrt() * sine,
        };
        if sectoral < LEAST_SECTORAL {
            break;
        }
        let (mut below, mut value) = (0.0, sectoral);
        for (l, size) in sizes.iter().enumerate().skip(m) {
            let own = &mut multipoles[m / BLOCK * count + l].0[m % BLOCK];
            *own = [own[0] + size * value * cos, own[1] + size * value * sin];
            let next = (l + 1) as f64;
            let step = ((4.0 * next * next - 1.0) / (next * next - order * order)).sqrt();
            (below, value) = (value / step, step * (z * value - below));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_source_near_the_axis_keeps_its_high_orders() {
        // The orders end at about the degree times the sine, which is 80 at the most.
        let (degree, count) = (4000, 4001);
        for sine in [0.0_f64, 0.01, 0.02] {
            let mut multipoles = vec![Block::default(); 32 * count];
            let axis = [0.6 * sine, 0.8 * sine, (1.0 - sine * sine).sqrt()];
            add_axial(&mut multipoles, axis, &vec![1.0; count]);
            let top = multipoles[degree..].iter().step_by(count);
            let power: f64 = top.flat_map(|block| block.0).flatten().map(|c| c * c).sum();
            // The addition theorem gives the sum of the squares.
            let exact = (2 * degree + 1) as f64 / ROOT_4PI.powi(2);
            assert!((power / exact - 1.0).abs() < 1e-8, "{sine}: {power}");
        }
    }
}
