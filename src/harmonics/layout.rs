//! Where each sphere's coefficients lie in one long vector.

use super::{HarmonicsError, MAX_DEGREE, band, count};
use crate::parallel::{self, GRAIN};
use crate::peers::Peers;
use std::ops::Range;

/// The arrangement of many expansions in one vector: sphere after sphere, each at its own degree.
///
/// ```
/// use dielectric_spheres::harmonics::Layout;
///
/// let layout = Layout::new([1, 0, 2])?;
/// assert_eq!(layout.dimension(), 4 + 1 + 9);
/// assert_eq!(layout.get(2), Some((2, 5..14)));
/// assert_eq!(layout.get(3), None);
/// # Ok::<(), dielectric_spheres::harmonics::HarmonicsError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Layout {
    /// Where each sphere's coefficients start.
    offsets: Vec<usize>,
    /// Where each sphere starts in a vector with one entry for each *band*, that is for each sphere
    /// and degree.
    band_offsets: Vec<usize>,
    max_degree: usize,
    /// A hash of the degrees.
    fingerprint: u64,
    /// The MPI processes over which sums run, if this is one part of a longer vector.
    peers: Peers,
    /// The number of spheres in all parts.
    all_spheres: f64,
}

impl Layout {
    /// A layout with these degrees, one for each sphere.
    ///
    /// # Errors
    /// [`HarmonicsError::Degree`] if any degree is above [`MAX_DEGREE`].
    pub fn new(degrees: impl IntoIterator<Item = usize>) -> Result<Self, HarmonicsError> {
        let degrees: Vec<usize> = degrees.into_iter().collect();
        match degrees.iter().find(|&&degree| degree > MAX_DEGREE) {
            Some(&degree) => Err(HarmonicsError::Degree { degree }),
            None => Ok(Self::of(degrees)),
        }
    }

    /// As [`Self::new`], for degrees known to be at most `DEGREE_LIMIT`.
    pub(crate) fn of(degrees: impl IntoIterator<Item = usize>) -> Self {
        let degrees = degrees.into_iter();
        let mut offsets = Vec::with_capacity(degrees.size_hint().0 + 1);
        let mut band_offsets = Vec::with_capacity(offsets.capacity());
        let mut coefficients = 0;
        let mut bands = 0;
        let mut max_degree = 0;
        let mut fingerprint = 0_u64;
        for degree in degrees {
            offsets.push(coefficients);
            band_offsets.push(bands);
            coefficients += count(degree);
            bands += degree + 1;
            max_degree = max_degree.max(degree);
            fingerprint =
                (fingerprint.rotate_left(5) ^ degree as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
        offsets.push(coefficients);
        band_offsets.push(bands);
        Self {
            all_spheres: (offsets.len() - 1) as f64,
            offsets,
            band_offsets,
            max_degree,
            fingerprint,
            peers: Peers::default(),
        }
    }

    /// This layout as one MPI process's part of a longer vector, which makes its sums collective.
    pub(crate) fn within(self, peers: &Peers) -> Self {
        Self {
            all_spheres: peers.sum([self.all_spheres])[0],
            peers: peers.clone(),
            ..self
        }
    }

    /// The processes that hold the other parts.
    #[inline]
    pub(crate) fn peers(&self) -> &Peers {
        &self.peers
    }

    /// The number of spheres in all parts.
    pub(crate) fn all_spheres(&self) -> f64 {
        self.all_spheres
    }

    /// The number of spheres.
    pub fn spheres(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The length of the whole vector.
    pub fn dimension(&self) -> usize {
        self.offsets[self.spheres()]
    }

    /// The degree of a sphere and the places of its `(degree + 1)²` coefficients; `None` if there
    /// is no such sphere.
    pub fn get(&self, sphere: usize) -> Option<(usize, Range<usize>)> {
        (sphere < self.spheres()).then(|| (self.degree(sphere), self.range(sphere)))
    }

    /// The degree and the range of coefficients of each sphere in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (usize, Range<usize>)> + '_ {
        (0..self.spheres()).map(|sphere| (self.degree(sphere), self.range(sphere)))
    }

    #[inline]
    pub(crate) fn degree(&self, sphere: usize) -> usize {
        self.bands(sphere).len() - 1
    }

    /// The places of a sphere's coefficients.
    #[inline]
    pub(crate) fn range(&self, sphere: usize) -> Range<usize> {
        self.offsets[sphere]..self.offsets[sphere + 1]
    }

    pub(crate) fn max_degree(&self) -> usize {
        self.max_degree
    }

    /// A hash of the degrees.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// Where each sphere's coefficients start, followed by the length of the whole vector.
    pub(crate) fn offsets(&self) -> &[usize] {
        &self.offsets
    }

    /// The places of a sphere in a vector with one entry for each sphere and degree.
    #[inline]
    pub(crate) fn bands(&self, sphere: usize) -> Range<usize> {
        self.band_offsets[sphere]..self.band_offsets[sphere + 1]
    }

    /// The length of a vector with one entry for each sphere and degree.
    pub(crate) fn band_count(&self) -> usize {
        self.band_offsets[self.spheres()]
    }

    /// The vector with one entry `value(sphere, degree)` for each sphere and degree.
    pub(crate) fn tabulate(&self, value: impl Fn(usize, usize) -> f64 + Sync) -> Vec<f64> {
        let mut table = vec![0.0; self.band_count()];
        parallel::for_each_part(&self.band_offsets, &mut table, |sphere, part| {
            for (degree, entry) in part.iter_mut().enumerate() {
                *entry = value(sphere, degree);
            }
        });
        table
    }

    /// Calls `body(sphere, coefficients)` for each sphere of `vector`.
    pub(crate) fn for_each(&self, vector: &mut [f64], body: impl Fn(usize, &mut [f64]) + Sync) {
        parallel::for_each_part(&self.offsets, vector, body);
    }

    /// Sets each `vector[k]` to `rule(vector[k], other[k], b)`, where `b` is the place of its
    /// sphere and degree in a vector from [`Self::tabulate`].
    pub(crate) fn update(
        &self,
        vector: &mut [f64],
        other: &[f64],
        rule: impl Fn(f64, f64, usize) -> f64 + Sync,
    ) {
        self.for_each(vector, |sphere, part| {
            let other = &other[self.range(sphere)];
            for (degree, place) in self.bands(sphere).enumerate() {
                for (own, &other) in part[band(degree)].iter_mut().zip(&other[band(degree)]) {
                    *own = rule(*own, other, place);
                }
            }
        });
    }

    /// Multiplies each sphere and degree of `vector` by `factor(b)`, with `b` as in
    /// [`Self::update`].
    pub(crate) fn scale(&self, vector: &mut [f64], factor: impl Fn(usize) -> f64 + Sync) {
        self.for_each(vector, |sphere, part| {
            for (degree, factor) in self.bands(sphere).map(&factor).enumerate() {
                part[band(degree)]
                    .iter_mut()
                    .for_each(|entry| *entry *= factor);
            }
        });
    }

    /// Sums `terms(sphere)` over the spheres of all parts, in an order that no thread count
    /// changes.
    pub(crate) fn sum<const K: usize>(&self, terms: impl Fn(usize) -> [f64; K] + Sync) -> [f64; K] {
        let add = |a: [f64; K], b: [f64; K]| std::array::from_fn(|k| a[k] + b[k]);
        let piece = |spheres: Range<usize>| spheres.map(&terms).fold([0.0; K], add);
        self.peers.sum(parallel::reduce(
            0..self.spheres(),
            self.grain(),
            &piece,
            &add,
        ))
    }

    /// The number of spheres that is worth a task in a pass over their coefficients.
    pub(crate) fn grain(&self) -> usize {
        GRAIN / (1 + self.dimension() / self.spheres().max(1)) + 1
    }
}
