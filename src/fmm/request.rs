//! The input of one product (one evaluation of the far field): the multipoles, the degrees of the
//! result, and the error that it may have.

use super::error::out_of_range;
use super::kernel::{Translator, gather_rows};
use super::{Cache, FarFieldError, Meter, Translation, check_length};
use crate::geometry::Geometry;
use crate::harmonics::{Layout, count};
use crate::simd::{Backend, Row};
use std::sync::LazyLock;

/// An absolute limit on the error `δb` of the local expansions: `Σ (weight · δb_ℓm)² ≤ allowed²`.
///
/// Through the weights, a solve tells the evaluator how much an error at each degree of each target
/// affects its results.
#[derive(Clone, Copy, Debug)]
pub struct Budget<'a> {
    pub(crate) weights: &'a [f64],
    pub(crate) allowed: f64,
}

impl<'a> Budget<'a> {
    /// The weights, target after target, one for each degree from 0 up to the target's degree.
    pub fn weights(&self) -> &'a [f64] {
        self.weights
    }

    /// The limit on the weighted 2-norm of the error. Infinity asks for the cheapest result that
    /// shows the size of each degree.
    pub fn allowed(&self) -> f64 {
        self.allowed
    }
}

/// The multipoles of one evaluation, and the degrees and accuracy that are wanted of it.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub(crate) source_layout: &'a Layout,
    pub(crate) multipoles: &'a [f64],
    pub(crate) target_layout: &'a Layout,
    pub(crate) tolerance: f64,
    pub(crate) budget: Option<Budget<'a>>,
    /// Receives the counts of translations and the times of the passes.
    pub(crate) meter: &'a Meter,
    /// The memory that the solve can spare for a faster method.
    pub(crate) spare_bytes: f64,
    /// The mesh's storage, for the neighbour lists and tables that all products of a solve or a
    /// simulation can share.
    pub(crate) workspace: Option<&'a Cache>,
    /// The FMM's storage, for interaction lists that last between the steps of a simulation. Unlike
    /// `workspace`, it belongs to one kind of request: it is present only if nearly the same
    /// request was made a step ago, and will be made again.
    pub(crate) cache: Option<&'a Cache>,
}

impl<'a> Request<'a> {
    /// Asks for local expansions whose error is at most `tolerance` of their 2-norm.
    ///
    /// # Errors
    /// If `multipoles` does not fit its layout or is not finite, or `tolerance` is not between
    /// 1e-14 and 1.
    pub fn new(
        source_layout: &'a Layout,
        multipoles: &'a [f64],
        target_layout: &'a Layout,
        tolerance: f64,
    ) -> Result<Self, FarFieldError> {
        check_length(
            "multipole coefficients",
            source_layout.dimension(),
            multipoles.len(),
        )?;
        if let Some(&value) = multipoles.iter().find(|value| !value.is_finite()) {
            return out_of_range("multipole coefficient", value, "finite");
        }
        Self::check_tolerance(tolerance)?;
        Ok(Self::of(
            source_layout,
            multipoles,
            target_layout,
            tolerance,
        ))
    }

    /// As [`Self::new`], for input that is known to be good.
    pub(crate) fn of(
        source_layout: &'a Layout,
        multipoles: &'a [f64],
        target_layout: &'a Layout,
        tolerance: f64,
    ) -> Self {
        static UNREAD: LazyLock<Meter> = LazyLock::new(Meter::default);
        Self {
            source_layout,
            multipoles,
            target_layout,
            tolerance,
            budget: None,
            meter: &UNREAD,
            spare_bytes: f64::INFINITY,
            workspace: None,
            cache: None,
        }
    }

    /// The same request with a [`Budget`], as for an evaluator that hands work on to another.
    ///
    /// # Errors
    /// Unless there is one finite weight for each target and degree, and `allowed` is positive.
    pub fn with_budget(self, weights: &'a [f64], allowed: f64) -> Result<Self, FarFieldError> {
        check_length("weights", self.target_layout.band_count(), weights.len())?;
        match weights.iter().find(|weight| !weight.is_finite()) {
            Some(&weight) => out_of_range("weight", weight, "finite"),
            None if allowed > 0.0 => Ok(Self {
                budget: Some(Budget { weights, allowed }),
                ..self
            }),
            None => out_of_range("error allowed", allowed, "positive"),
        }
    }

    /// The degree of each source and its place in [`Self::multipoles`].
    pub fn source_layout(&self) -> &'a Layout {
        self.source_layout
    }

    /// The coefficients of all sources.
    pub fn multipoles(&self) -> &'a [f64] {
        self.multipoles
    }

    /// The degree of each target and its place in the result.
    pub fn target_layout(&self) -> &'a Layout {
        self.target_layout
    }

    /// The relative error allowed. If there is a [budget](Self::budget), this is roughly the ratio
    /// of the budget to the size of the result.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The limit that takes the place of the tolerance, if there is one.
    pub fn budget(&self) -> Option<Budget<'a>> {
        self.budget
    }

    #[inline(always)]
    pub(crate) fn multipole(&self, source: usize) -> &'a [f64] {
        &self.multipoles[self.source_layout.range(source)]
    }

    /// The multipole of each cell of the sources' tree, up to the degree `order`, cell after cell.
    /// `visit` is called for each leaf while its spheres are in the processor's cache.
    pub(super) fn cell_multipoles(
        &self,
        backend: Backend,
        geometry: &Geometry,
        order: usize,
        visit: &(dyn Fn(usize) + Sync),
    ) -> Vec<f64> {
        let tree = geometry.sources().tree();
        let own = |leaf: usize, rows: &mut Vec<Row>| {
            let records = tree.records(leaf, |sphere| self.multipole(sphere));
            let longest = records.iter().map(|record| record.len()).max();
            rows.resize(longest.unwrap_or(1).min(count(order)), Row::ZERO);
            gather_rows(backend, &records, rows);
            visit(leaf);
        };
        self.meter.count(Translation::P2M, tree.order.len());
        self.meter
            .count(Translation::M2M, tree.cells.len().saturating_sub(1));
        tree.climb(
            count(order),
            || Translator::new(backend, geometry.salt),
            own,
            Translator::raise,
        )
    }

    /// The multipole of all sources about the root of their tree, up to the degree `order`. It is
    /// zero if there are no sources.
    pub(super) fn root_multipole(
        &self,
        backend: Backend,
        geometry: &Geometry,
        order: usize,
    ) -> Vec<f64> {
        let cells = self.cell_multipoles(backend, geometry, order, &|_| ());
        let root = cells.rchunks(count(order)).next();
        root.map_or(vec![0.0; count(order)], <[f64]>::to_vec)
    }

    pub(crate) fn check_tolerance(value: f64) -> Result<(), FarFieldError> {
        if (1e-14..=1.0).contains(&value) {
            return Ok(());
        }
        out_of_range("tolerance", value, "between 1e-14 and 1")
    }

    /// The fingerprints (hashes of the degrees) of the source layout and the target layout.
    pub(super) fn fingerprints(&self) -> [u64; 2] {
        [self.source_layout, self.target_layout].map(Layout::fingerprint)
    }

    /// Fails unless the request's layouts have the `fingerprints` for which a plan was *frozen*,
    /// that is, made to keep one choice of interactions.
    pub(super) fn check_frozen(&self, fingerprints: [u64; 2]) -> Result<(), FarFieldError> {
        match self.fingerprints() == fingerprints {
            true => Ok(()),
            false => Err(FarFieldError::Custom(
                "a frozen plan serves only the degrees that it was frozen for".into(),
            )),
        }
    }

    /// Fails unless the layouts have one degree for each source and target of `geometry`, and
    /// `locals` is the number of coefficients of the result.
    pub(super) fn check(&self, geometry: &Geometry, locals: usize) -> Result<(), FarFieldError> {
        check_length(
            "source degrees",
            geometry.sources().len(),
            self.source_layout.spheres(),
        )?;
        check_length(
            "target degrees",
            geometry.targets().len(),
            self.target_layout.spheres(),
        )?;
        check_length("local coefficients", self.target_layout.dimension(), locals)
    }
}
