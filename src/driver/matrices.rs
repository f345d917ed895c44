//! The linear responses of a whole problem: polarizability, effective permittivity and
//! capacitances.
//!
//! Each is solved on a *bare* copy of the problem, which has its bodies and none of its sources.

use super::solve::{refusal, warn_of_degree};
use super::{DielectricProblem, SolveOptions};
use crate::model::{Formulation, Item, Lattice, Sphere};
use crate::problem::Problem;
use crate::results::Error;
use crate::solve::columns::{self, Drive};
use crate::solve::{Monitor, UNDERRESOLVED, accuracy};
use ndarray::Array2;
use std::f64::consts::PI;

/// A direction that lies on no symmetry axis or plane of a crystal. If connected conductors would
/// short-circuit a field along any axis, they also short-circuit a field in this direction.
pub(super) const ANY_DIRECTION: [f64; 3] = [0.438_371, 0.572_813, 0.692_614];

impl Problem {
    /// The 3 × 3 tensor that takes a uniform field to the total dipole of the spheres, as
    /// [`Solution::dipoles`](crate::Solution::dipoles) counts it. Charge that moves between the
    /// members of a group (connected conductors) is included. For a single sphere of radius `r` and
    /// permittivity `κ` in a medium of permittivity `κ₀`, the diagonal entries are
    /// `r³ (κ − κ₀) / (κ + 2κ₀) / k`, with `k` the Coulomb constant.
    ///
    /// The problem's own charges and fields play no part. The error of entry `i, j` is at most the
    /// accuracy (at a fixed degree, the tolerance) times the geometric mean of the entries `i, i`
    /// and `j, j`. A degree that is too low logs a warning.
    ///
    /// ```
    /// use dielectric_spheres::{DielectricProblem, Sphere};
    ///
    /// let dimer = [0.0, 2.0].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0));
    /// let tensor = DielectricProblem::new().spheres(dimer).build()?.polarizability()?;
    /// assert!(tensor[[0, 0]] < 1.0 && 1.0 < tensor[[2, 2]]); // far apart, both would be 1
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Conflict`] if the problem has walls, periodic boundaries, an electrolyte, or a
    /// sphere whose net charge can change. Also the errors of [`Self::solve`].
    pub fn polarizability(&self) -> Result<Array2<f64>, Error> {
        self.polarizability_with(SolveOptions::new())
    }

    /// Like the method without `_with`, but with a progress callback. A guess in `options` is
    /// ignored.
    ///
    /// # Errors
    /// As [`Self::polarizability`], and [`Error::Cancelled`] if the callback asks to stop.
    pub fn polarizability_with(&self, options: SolveOptions<'_>) -> Result<Array2<f64>, Error> {
        self.check_open()?;
        let (moments, length) = self.moments(options)?;
        Ok(moments * (length.powi(3) / self.model().units.coulomb_constant()))
    }

    /// The 3 × 3 tensor that takes the mean field in a periodic cell to the mean displacement, as a
    /// relative permittivity.
    ///
    /// The problem's own charges and fields play no part. The error is bounded as that of
    /// [`Self::polarizability`] is, relative both to the tensor and to its difference from the
    /// medium's permittivity.
    ///
    /// ```
    /// use dielectric_spheres::{DielectricProblem, Sphere};
    ///
    /// let array = DielectricProblem::new().sphere(Sphere::conductor([0.0; 3], 0.3)).periodic_cell([1.0; 3]);
    /// let tensor = array.build()?.effective_permittivity()?;
    /// assert!((tensor[[0, 0]] - 1.383).abs() < 1e-3 && tensor[[0, 1]].abs() < 1e-4);
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Conflict`] if the problem is not periodic in three directions, if it has an
    /// electrolyte, or if connected conductors reach their own periodic image, and so would carry a
    /// current. Also the errors of [`Self::solve`].
    pub fn effective_permittivity(&self) -> Result<Array2<f64>, Error> {
        self.effective_permittivity_with(SolveOptions::new())
    }

    /// Like the method without `_with`, but with a progress callback. A guess in `options` is
    /// ignored.
    ///
    /// # Errors
    /// As [`Self::effective_permittivity`], and [`Error::Cancelled`] if the callback asks to stop.
    pub fn effective_permittivity_with(
        &self,
        options: SolveOptions<'_>,
    ) -> Result<Array2<f64>, Error> {
        let (model, lattice) = (self.model(), self.check_cell()?);
        let (moments, length) = self.moments(options)?;
        Ok(
            (moments * (4.0 * PI / lattice.in_unit(length).measure()) + Array2::<f64>::eye(3))
                * model.medium,
        )
    }

    /// The `M × M` matrix whose entry `i, j` is the free charge of conductor `i` while `j` is at a
    /// unit potential, and the other conductors and any electrode are at zero.
    ///
    /// The conductors are in the order given, and a group of connected conductors counts once, at
    /// its first member. The problem's own charges, potentials and fields play no part. The error
    /// is bounded as that of [`Self::polarizability`] is. Each conductor takes one solve.
    ///
    /// ```
    /// use dielectric_spheres::{DielectricProblem, Sphere};
    ///
    /// let pair = [0.0, 3.0].map(|z| Sphere::conductor([0.0, 0.0, z], 1.0));
    /// let matrix = DielectricProblem::new().spheres(pair).build()?.capacitance_matrix()?;
    /// assert!((matrix[[0, 0]] - 1.1463).abs() < 1e-3 && (matrix[[0, 1]] + 0.3891).abs() < 1e-3);
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Conflict`] for a conductor that is joined to an electrode, and for a periodic
    /// system with neither an electrode nor an electrolyte. Also the errors of [`Self::solve`].
    pub fn capacitance_matrix(&self) -> Result<Array2<f64>, Error> {
        self.capacitance_matrix_with(SolveOptions::new())
    }

    /// Like the method without `_with`, but with a progress callback. A guess in `options` is
    /// ignored.
    ///
    /// # Errors
    /// As [`Self::capacitance_matrix`], and [`Error::Cancelled`] if the callback asks to stop.
    pub fn capacitance_matrix_with(&self, options: SolveOptions<'_>) -> Result<Array2<f64>, Error> {
        Item::Problem.refuse(
            !self.periodic_vectors().is_empty() && !self.model().surroundings.draws_charge(),
            "is periodic with neither an electrode nor an electrolyte (salt), so it has no zero \
             of potential and no capacitances; add an electrode or a Debye length",
        )?;
        let floating = self.bare().build()?;
        let terminals = floating.terminals()?;
        // Each conductor or group gets a different potential here, so that no two count as joined.
        let mut held = floating.to_builder();
        for (potential, sites) in (1..).zip(&terminals) {
            for &site in sites {
                let sphere = &mut held.model.spheres[site];
                (sphere.held, sphere.potential) = (true, f64::from(potential));
            }
        }
        let held = held.build()?;
        let matrix = held.respond(&Drive::Terminals(terminals), options)?;
        Ok(matrix * (held.length() / held.model().coupling()))
    }

    /// Checks that the problem has a polarizability: it must be in open space, with fixed net
    /// charges.
    pub(super) fn check_open(&self) -> Result<(), Error> {
        let (whole, around) = (Item::Problem, &self.model().surroundings);
        whole.refuse(
            !self.periodic_vectors().is_empty(),
            "has a periodic lattice, and so no polarizability; for a cell of three vectors, ask \
             for the effective permittivity",
        )?;
        whole.refuse(
            around.has_walls(),
            "has a wall, but a polarizability is that of spheres in open space; leave the wall out",
        )?;
        whole.refuse(
            around.has_salt(),
            "has an electrolyte (salt), which screens any uniform field, and so no \
             polarizability; leave out the Debye length",
        )?;
        for (index, sphere) in self.spheres().iter().enumerate() {
            Item::Sphere(index).refuse(
                sphere.held || sphere.regulation() > 0.0,
                "is held at a fixed potential or regulates its charge, so the dipole would depend \
                 on the origin; a polarizability needs fixed net charges",
            )?;
        }
        Ok(())
    }

    /// Checks that the problem has an effective permittivity, and returns its lattice.
    pub(super) fn check_cell(&self) -> Result<Lattice, Error> {
        let (whole, around) = (Item::Problem, &self.model().surroundings);
        let lattice = around.lattice();
        whole.refuse(
            lattice.rank() < 3,
            "has no periodic cell of three vectors, and so no effective permittivity",
        )?;
        whole.refuse(
            around.has_salt(),
            "has an electrolyte (salt), which screens any mean field, and so no effective \
             permittivity; leave out the Debye length",
        )?;
        Ok(lattice)
    }

    /// The bodies without any source: uncharged and floating, between grounded electrodes.
    pub(super) fn bare(&self) -> DielectricProblem {
        let mut bare = self
            .to_builder()
            .formulation(Formulation::Scaled)
            .uniform_field([0.0; 3])
            .applied_potential(None)
            .neutralising_background(false);
        bare.model.points.clear();
        bare.model.surroundings.ground_electrodes();
        bare.map_spheres(|_, sphere| Sphere {
            charge: 0.0,
            held: false,
            uneven: None,
            ..sphere
        })
    }

    /// The *terminals* of a bare problem: for each single conductor or group, the indices of its
    /// spheres.
    fn terminals(&self) -> Result<Vec<Vec<usize>>, Error> {
        let mut terminals = Vec::<Vec<usize>>::new();
        let mut of_groups = vec![None; self.groups().count];
        for (site, sphere) in self
            .spheres()
            .iter()
            .enumerate()
            .filter(|(_, sphere)| sphere.conductor)
        {
            Item::Sphere(site).refuse(sphere.held, "is joined to an electrode, so it has no potential of its own and no capacitance; open a gap")?;
            let next = terminals.len();
            let own = self
                .groups()
                .of(site)
                .map_or(next, |member| *of_groups[member.group].get_or_insert(next));
            terminals.resize_with(next.max(own + 1), Vec::new);
            terminals[own].push(site);
        }
        Ok(terminals)
    }

    /// The total dipole for a unit field along each axis, with the Coulomb constant `k = 1`. It is
    /// in the internal unit of length, which is returned with it.
    fn moments(&self, options: SolveOptions<'_>) -> Result<(Array2<f64>, f64), Error> {
        let bare = self.bare().uniform_field(ANY_DIRECTION).build()?;
        let lattice = &bare.configuration().geometry.repeats.lattice;
        let medium = if lattice.rank() == 3 {
            -lattice.measure() / (4.0 * PI)
        } else {
            0.0
        };
        // Subtraction from zero leaves no −0.
        Ok((
            0.0 - bare.respond(&Drive::Fields { medium }, options)?,
            bare.length(),
        ))
    }

    /// The response matrix of a bare problem to the fields or potentials of `drive`, in internal
    /// units.
    fn respond(&self, drive: &Drive, options: SolveOptions<'_>) -> Result<Array2<f64>, Error> {
        let monitor = &mut Monitor::new(self, options.progress);
        let Some(degree) = self.settings().degree else {
            return match accuracy::matrix::solve(
                (self, drive),
                self.settings().accuracy(),
                monitor,
            )? {
                Ok(matrix) => Ok(matrix.entries),
                Err(shortfall) => Err(refusal(*shortfall, self.settings().accuracy(), monitor)),
            };
        };
        let (matrix, truncation) = columns::at_degree((self, drive), degree, monitor)?;
        if truncation > UNDERRESOLVED {
            warn_of_degree(self, truncation, "the matrix");
        }
        Ok(matrix.entries)
    }
}
