//! The two-body problems of several small contacts at once, one in each SIMD lane.
//!
//! A *small* contact has few *nodes*, the degrees at which its two-body charge is sampled. The
//! equations and symbols are those of [`Pair`](super::pair::Pair), but the matrices are dense.
//! A contact with fewer nodes than the others is padded with nodes of zero strength. The matrices
//! cost no more to build than to apply, so they are not kept between calls. The unit of length is
//! the distance between the centres.

use super::Contact;
use super::kernel::STIRLING;
use super::nodes::Nodes;
use super::orders::{BLOCK, weights};
use crate::fmm::{Lanes, Real};
use std::f64::consts::TAU;
use std::sync::Arc;

/// The number of orders `|m|` that are solved together. Most contacts have no more, and their sums
/// fill the registers.
const ORDERS: usize = 3;

/// The factorial of a sum `x` of two degrees comes from Stirling's series at `x` plus this. Nodes
/// begin at degree 2, so the five terms of the series err by 2e-13.
const STIRLING_SHIFT: u32 = 4;

/// The recurrence for `K` starts multiplied by the exponential of this, so that entries which will
/// grow later do not underflow in single precision. There the exponential is zero below `exp(−45)`,
/// and a row that starts below `exp(−80)` stays negligible up to degree 32. So any value from 35
/// serves, up to 87, where `exp(HEADROOM)` leaves the range of the floats.
const HEADROOM: f64 = 40.0;

/// One number for each of the [`ORDERS`].
type ByOrder<V> = [V; ORDERS];
/// The coefficients of the cosine and the sine for each order.
type Parts<V> = [[V; 2]; ORDERS];

/// One end of each contact.
struct Side<V> {
    /// The radius over the distance between the centres.
    share: V,
    /// `ln share`.
    logarithm: V,
    /// The number of global degrees.
    degrees: usize,
    /// For each node, its degree `ν` and the logarithm of `share^(ν+½) / ν!`.
    nodes: Vec<[V; 2]>,
    /// For each node, its strength `s`: the response times the quadrature weight.
    strengths: Vec<ByOrder<V>>,
    /// `K` between the global degrees of the other end and these nodes, node after node.
    outer: Vec<V>,
    /// For each node, the potential on it, until `substitute` replaces that by its charge.
    charges: Vec<Parts<V>>,
}

pub(super) struct Dense<N: Lanes> {
    n: N,
    sides: [Side<N::Vector>; 2],
    /// `K` between the nodes, with a row for each of the first end's.
    inner: Vec<N::Vector>,
    /// The rows of `L`. Each ends with `1/D` in place of its 1.
    factor: Vec<ByOrder<N::Vector>>,
    /// Scratch space for one row of `L D`.
    row: Vec<ByOrder<N::Vector>>,
    /// The variables `x` of the global degrees of one end.
    variables: Vec<Parts<N::Vector>>,
}

/// The indices of the cosine and the sine of order `m` in an expansion, if degree `l` has it.
#[inline(always)]
fn places(l: usize, m: usize) -> Option<[usize; 2]> {
    (m <= l).then(|| [l * l + l + m, l * l + l - m])
}

/// The highest order that is solved for these contacts.
#[inline(always)]
pub(super) fn highest_order(contacts: &[&Contact]) -> usize {
    let order = contacts.iter().map(|contact| contact.order).max();
    (order.unwrap_or(0) + 1).next_multiple_of(ORDERS) - 1
}

impl<N: Lanes> Dense<N> {
    #[inline(always)]
    pub(super) fn new(n: N) -> Self {
        let zero = n.constant(0.0);
        let side = |_| Side {
            share: zero,
            logarithm: zero,
            degrees: 0,
            nodes: Vec::new(),
            strengths: Vec::new(),
            outer: Vec::new(),
            charges: Vec::new(),
        };
        Self {
            n,
            sides: [0, 1].map(side),
            inner: Vec::new(),
            factor: Vec::new(),
            row: Vec::new(),
            variables: Vec::new(),
        }
    }

    /// Writes the low orders of the `potentials` of the two-body charges that the multipoles
    /// `given` on both ends induce, all in the frames of the `contacts`. Returns `Σ (ν + ½) x φ`
    /// over the nodes, as [`Pair::virial`](super::pair::Pair::virial) does.
    #[inline(always)]
    pub(super) fn solve(
        &mut self,
        (contacts, nodes): (&[&Contact], &[[Arc<Nodes>; 2]]),
        given: [&[N::Vector]; 2],
        mut potentials: [&mut [N::Vector]; 2],
    ) -> N::Vector {
        let (n, mut virial) = (self.n, self.n.constant(0.0));
        for (side, own) in self.sides.iter_mut().enumerate() {
            own.degrees = given[side].len().isqrt();
            own.place(n, (contacts, nodes), side);
        }
        let coupling = n.build(|lane| contacts.get(lane).map_or(0.0, |contact| contact.coupling()));
        self.couple(coupling);
        for first in (0..=highest_order(contacts)).step_by(ORDERS) {
            for (side, given) in given.into_iter().enumerate() {
                self.sides[side].weigh(n, nodes, side, first);
                self.spread(side, first, given);
            }
            self.eliminate();
            self.substitute();
            for (side, potential) in potentials.iter_mut().enumerate() {
                self.answer(side, first, potential);
                virial = n.add(virial, self.sides[side].virial(n));
            }
        }
        virial
    }

    /// Makes the matrices `K`, each times `coupling`, the weight of an end that is an image.
    #[inline(always)]
    fn couple(&mut self, coupling: N::Vector) {
        let (n, floor) = (self.n, self.n.constant(N::Real::floor(0)));
        let (half, one) = (n.constant(0.5), n.constant(1.0));
        let factor = n.mul(coupling, n.constant((-HEADROOM).exp()));
        for side in 0..2 {
            let Side {
                share,
                logarithm,
                degrees,
                ..
            } = self.sides[1 - side];
            let own = &mut self.sides[side];
            own.outer.resize(own.nodes.len() * degrees, half);
            let start = n.mul_add(half, logarithm, n.constant(HEADROOM));
            for (row, &[degree, _]) in own.outer.chunks_exact_mut(degrees).zip(&own.nodes) {
                let mut entry = n.exp(n.mul_add(n.add(degree, half), own.logarithm, start));
                let growth = n.mul(degree, share);
                for (kept, &inverse) in row.iter_mut().zip(&N::Real::reciprocals()[1..]) {
                    *kept = n.flush(n.mul(entry, factor), floor);
                    entry = n.mul(entry, n.mul_add(growth, n.splat(inverse), share));
                }
            }
        }
        let [rows, columns] = &self.sides;
        // Two loops with short chains of operations overlap better than one with a long one.
        self.inner.clear();
        for &[own, first] in &rows.nodes {
            for &[other, second] in &columns.nodes {
                let shifted = n.add(n.add(own, other), n.constant(STIRLING_SHIFT.into()));
                self.inner
                    .push(n.add(stirling(n, shifted), n.add(first, second)));
            }
        }
        for (row, &[own, _]) in self
            .inner
            .chunks_mut(columns.nodes.len().max(1))
            .zip(&rows.nodes)
        {
            for (entry, &[other, _]) in row.iter_mut().zip(&columns.nodes) {
                let (mut x, mut rising) = (n.add(own, other), one);
                for _ in 0..STIRLING_SHIFT {
                    x = n.add(x, one);
                    rising = n.mul(rising, x);
                }
                *entry = n.flush(n.mul(n.exp(*entry), n.div(coupling, rising)), floor);
            }
        }
    }

    /// Sets the potential on the nodes of the other end, from the multipoles of this `side` and the
    /// orders from `first` on.
    #[inline(always)]
    fn spread(&mut self, side: usize, first: usize, given: &[N::Vector]) {
        let (n, zero) = (self.n, self.n.constant(0.0));
        let (degrees, share) = (self.sides[side].degrees, self.sides[side].share);
        let root = n.mul(share, n.inverse_root(share));
        self.variables.resize(degrees, [[zero; 2]; ORDERS]);
        for k in 0..ORDERS {
            let m = first + k;
            let weights = weights(side, m / BLOCK);
            for (l, (x, [weight, _])) in self.variables.iter_mut().zip(weights).enumerate() {
                let weight = n.mul(root, n.constant(weight.0[m % BLOCK][0]));
                x[k] = match places(l, m) {
                    Some([cos, _]) if m == 0 => [n.mul(weight, given[cos]), zero],
                    Some([cos, sin]) => [n.mul(weight, given[cos]), n.mul(weight, given[sin])],
                    None => [zero; 2],
                };
            }
        }
        let other = &mut self.sides[1 - side];
        other.charges.clear();
        for row in other.outer.chunks_exact(degrees) {
            let mut sum = [[zero; 2]; ORDERS];
            for (&entry, x) in row.iter().zip(&self.variables) {
                add_product(n, &mut sum, [entry; ORDERS], x);
            }
            other.charges.push(sum);
        }
    }

    /// Makes `L D Lᵀ = 1/s₁ − Kᵀ s₀ K`.
    #[inline(always)]
    fn eliminate(&mut self) {
        let (n, [rows, columns]) = (self.n, &self.sides);
        let (size, zero) = (columns.nodes.len(), self.n.constant(0.0));
        self.factor.clear();
        for (j, strength) in columns.strengths.iter().enumerate() {
            self.row.clear();
            for k in 0..=j {
                let mut sum = [zero; ORDERS];
                for (entries, strength) in self.inner.chunks_exact(size).zip(&rows.strengths) {
                    let product = n.mul(entries[j], entries[k]);
                    subtract_product(n, &mut sum, &[product; ORDERS], strength);
                }
                // Row `k` of `L` is complete, unless `k = j` and it is still being built.
                let above = &self.factor[k * (k + 1) / 2..];
                for (known, l) in self.row.iter().zip(above) {
                    subtract_product(n, &mut sum, known, l);
                }
                let mut next = [zero; ORDERS];
                for m in 0..ORDERS {
                    next[m] = match k < j {
                        true => n.mul(sum[m], above[k][m]),
                        false => {
                            n.div(strength[m], n.mul_add(strength[m], sum[m], n.constant(1.0)))
                        }
                    };
                }
                self.row.push(sum);
                self.factor.push(next);
            }
        }
    }

    /// Replaces the potentials on the nodes of both ends by their charges.
    #[inline(always)]
    fn substitute(&mut self) {
        let (n, [first, second]) = (self.n, &mut self.sides);
        let (x, zero) = (&mut second.charges, [[self.n.constant(0.0); 2]; ORDERS]);
        let size = x.len();
        for (i, (f, strength)) in first.charges.iter().zip(&first.strengths).enumerate() {
            let mut charge = zero;
            subtract_parts(n, &mut charge, strength, f);
            for (x, &entry) in x.iter_mut().zip(&self.inner[i * size..]) {
                add_product(n, x, [entry; ORDERS], &charge);
            }
        }
        let row = |j: usize| &self.factor[j * (j + 1) / 2..][..=j];
        for j in 0..size {
            let mut sum = x[j];
            for (l, known) in row(j).iter().zip(&x[..j]) {
                subtract_parts(n, &mut sum, l, known);
            }
            x[j] = sum;
        }
        for (j, x) in x.iter_mut().enumerate() {
            let known = std::mem::replace(x, zero);
            subtract_parts(n, x, &row(j)[j], &known);
        }
        for j in (0..size).rev() {
            let known = x[j];
            for (x, l) in x[..j].iter_mut().zip(row(j)) {
                subtract_parts(n, x, l, &known);
            }
        }
        for (i, (f, strength)) in first.charges.iter_mut().zip(&first.strengths).enumerate() {
            let mut sum = std::mem::replace(f, zero);
            for (x, &entry) in x.iter().zip(&self.inner[i * size..]) {
                add_product(n, &mut sum, [entry; ORDERS], x);
            }
            subtract_parts(n, f, strength, &sum);
        }
    }

    /// Writes the orders from `first` on of the potential on this `side`, from the charges on the
    /// nodes of the other.
    #[inline(always)]
    fn answer(&self, side: usize, first: usize, potential: &mut [N::Vector]) {
        let (n, own, other) = (self.n, &self.sides[side], &self.sides[1 - side]);
        let inverse_root = n.inverse_root(own.share);
        let weights: [_; ORDERS] = std::array::from_fn(|k| weights(side, (first + k) / BLOCK));
        for l in first..own.degrees {
            let mut sum = [[n.constant(0.0); 2]; ORDERS];
            for (i, x) in other.charges.iter().enumerate() {
                add_product(n, &mut sum, [other.outer[i * own.degrees + l]; ORDERS], x);
            }
            for (k, weights) in weights.iter().enumerate() {
                if let Some([cos, sin]) = places(l, first + k) {
                    let weight = n.constant(weights[l][1].0[(first + k) % BLOCK][0]);
                    let weight = n.mul(weight, inverse_root);
                    // At the order 0 the cosine is written last.
                    potential[sin] = n.mul(weight, sum[k][1]);
                    potential[cos] = n.mul(weight, sum[k][0]);
                }
            }
        }
    }
}

impl<V: Copy> Side<V> {
    /// Loads the radii and the degrees of the nodes from this `side` of the contacts. Unused lanes
    /// repeat the radius of the first contact.
    #[inline(always)]
    fn place<N: Lanes<Vector = V>>(
        &mut self,
        n: N,
        (contacts, nodes): (&[&Contact], &[[Arc<Nodes>; 2]]),
        side: usize,
    ) {
        self.share = n.build(|lane| contacts.get(lane).unwrap_or(&contacts[0]).share(side));
        self.logarithm = n.ln(self.share);
        let count = nodes.iter().map(|nodes| nodes[side].len()).max();
        self.nodes.clear();
        self.nodes
            .resize(count.unwrap_or(0), [n.constant(2.0), n.constant(0.0)]);
        for (lane, own) in nodes.iter().enumerate() {
            for (node, degree) in self.nodes.iter_mut().zip(&own[side].degrees) {
                n.set(&mut node[0], lane, degree.value);
                n.set(&mut node[1], lane, -degree.logarithm);
            }
        }
        for [degree, rest] in &mut self.nodes {
            *rest = n.mul_add(n.add(*degree, n.constant(0.5)), self.logarithm, *rest);
        }
    }

    /// Takes the strengths of the nodes for the orders from `first` on.
    #[inline(always)]
    fn weigh<N: Lanes<Vector = V>>(
        &mut self,
        n: N,
        nodes: &[[Arc<Nodes>; 2]],
        side: usize,
        first: usize,
    ) {
        self.strengths.clear();
        self.strengths
            .resize(self.nodes.len(), [n.constant(0.0); ORDERS]);
        for (lane, own) in nodes.iter().enumerate() {
            for k in 0..ORDERS {
                for (node, strength) in self.strengths.iter_mut().zip(own[side].of_order(first + k))
                {
                    n.set(&mut node[k], lane, strength);
                }
            }
        }
    }

    /// `Σ (ν + ½) x φ`, where `φ = −x/s` is the potential on a node.
    #[inline(always)]
    fn virial<N: Lanes<Vector = V>>(&self, n: N) -> V {
        let (zero, mut sum) = (n.constant(0.0), n.constant(0.0));
        for (([degree, _], strength), x) in
            self.nodes.iter().zip(&self.strengths).zip(&self.charges)
        {
            let weight = n.add(*degree, n.constant(0.5));
            for (&s, &[cos, sin]) in strength.iter().zip(x) {
                let square = n.div(n.mul_add(cos, cos, n.mul(sin, sin)), s);
                sum = n.mul_sub_from(weight, n.if_above(n.abs(s), zero, square, zero), sum);
            }
        }
        sum
    }
}

/// `ln x!`, for an `x` of at least 8.
#[inline(always)]
fn stirling<N: Lanes>(n: N, x: N::Vector) -> N::Vector {
    let inverse = n.div(n.constant(1.0), x);
    let [a, b, c, d, e] = STIRLING;
    let (square, mut series) = (n.mul(inverse, inverse), n.constant(e));
    for term in [d, c, b, a] {
        series = n.mul_sub_from(square, series, n.constant(term));
    }
    let small = n.mul_add(inverse, series, n.constant(0.5 * TAU.ln()));
    n.mul_add(n.add(x, n.constant(0.5)), n.ln(x), n.sub(small, x))
}

/// `sum += a · x`.
#[inline(always)]
fn add_product<N: Lanes>(
    n: N,
    sum: &mut Parts<N::Vector>,
    a: ByOrder<N::Vector>,
    x: &Parts<N::Vector>,
) {
    for m in 0..ORDERS {
        sum[m] = [
            n.mul_add(a[m], x[m][0], sum[m][0]),
            n.mul_add(a[m], x[m][1], sum[m][1]),
        ];
    }
}

/// `sum −= a · x`.
#[inline(always)]
fn subtract_parts<N: Lanes>(
    n: N,
    sum: &mut Parts<N::Vector>,
    a: &ByOrder<N::Vector>,
    x: &Parts<N::Vector>,
) {
    for m in 0..ORDERS {
        sum[m] = [
            n.mul_sub_from(a[m], x[m][0], sum[m][0]),
            n.mul_sub_from(a[m], x[m][1], sum[m][1]),
        ];
    }
}

/// `sum −= a · b`.
#[inline(always)]
fn subtract_product<N: Lanes>(
    n: N,
    sum: &mut ByOrder<N::Vector>,
    a: &ByOrder<N::Vector>,
    b: &ByOrder<N::Vector>,
) {
    for m in 0..ORDERS {
        sum[m] = n.mul_sub_from(a[m], b[m], sum[m]);
    }
}
