//! Counts the translations and the products (evaluations of the far field), and times each pass,
//! for the report of a solve.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// A kind of translation in the fast multipole method. A "particle" is a sphere or a point charge,
/// `M` the multipole of a cell and `L` its local expansion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Translation {
    /// From a particle up to its cell.
    P2M,
    /// From a cell up to its parent.
    M2M,
    /// Between distant cells.
    M2L,
    /// From a particle to a distant cell.
    P2L,
    /// From a cell down to its child.
    L2L,
    /// From a cell down to its particle.
    L2P,
    /// From a cell to a distant particle.
    M2P,
    /// Between particles.
    P2P,
}

impl Translation {
    pub(crate) const ALL: &[Self] = &[
        Self::P2M,
        Self::M2M,
        Self::M2L,
        Self::P2L,
        Self::L2L,
        Self::L2P,
        Self::M2P,
        Self::P2P,
    ];
}

/// One of this crate's ways to sum the far field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Direct,
    Mesh,
    Fmm,
}

impl Method {
    /// The names of the methods, in the order of the variants.
    pub(crate) const NAMES: [&str; 3] = ["direct", "mesh", "fmm"];
}

/// A part of one evaluation of the far field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pass {
    /// Forming the multipoles of the FMM's cells, or sorting the multipoles of the spheres and
    /// point charges into the mesh's bins.
    Upward,
    /// Choosing the interaction lists, and the degrees of their translations.
    Lists,
    /// Spreading onto a mesh, and its Fourier transforms.
    Mesh,
    /// The translations to local expansions, and reading local expansions from a mesh.
    Downward,
}

impl Pass {
    pub(crate) const ALL: &[Self] = &[Self::Upward, Self::Lists, Self::Mesh, Self::Downward];
}

/// Running totals, to which any thread can add.
#[derive(Debug, Default)]
pub(crate) struct Meter {
    products: AtomicU64,
    methods: [AtomicU64; Method::NAMES.len()],
    translations: [AtomicU64; Translation::ALL.len()],
    nanoseconds: [AtomicU64; Pass::ALL.len()],
}

/// What a [`Meter`] has counted.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub(crate) products: u64,
    pub(crate) methods: [u64; Method::NAMES.len()],
    pub(crate) translations: [u64; Translation::ALL.len()],
    pub(crate) times: [Duration; Pass::ALL.len()],
}

impl Meter {
    pub(crate) fn count_product(&self) {
        self.products.fetch_add(1, Ordering::Relaxed);
    }

    pub(crate) fn count_method(&self, method: Method) {
        self.methods[method as usize].fetch_add(1, Ordering::Relaxed);
    }

    pub(crate) fn count(&self, kind: Translation, pairs: usize) {
        self.translations[kind as usize].fetch_add(pairs as u64, Ordering::Relaxed);
    }

    /// Runs `body` as a part of `pass`.
    pub(crate) fn time<R>(&self, pass: Pass, body: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = body();
        self.add_time(pass, start);
        result
    }

    /// Adds the time since `start` to the total of `pass`.
    pub(crate) fn add_time(&self, pass: Pass, start: Instant) {
        self.nanoseconds[pass as usize]
            .fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
    }

    /// Adds the totals to `work`, and resets them to zero.
    pub(crate) fn drain_into(&self, work: &mut Work) {
        let take = |total: &AtomicU64| total.swap(0, Ordering::Relaxed);
        work.products += take(&self.products);
        let counts = work.methods.iter_mut().chain(&mut work.translations);
        for (sum, total) in counts.zip(self.methods.iter().chain(&self.translations)) {
            *sum += take(total);
        }
        for (sum, total) in work.times.iter_mut().zip(&self.nanoseconds) {
            *sum += Duration::from_nanos(take(total));
        }
    }
}
