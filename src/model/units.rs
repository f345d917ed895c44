//! Systems of units, which differ in the Coulomb constant alone.

use num_complex::Complex64;

/// The units of a problem: two charges a distance `d` apart, in a medium of relative permittivity
/// `κ₀`, have the energy `k q q' / (κ₀ d)`.
///
/// ```
/// use dielectric_spheres::{DielectricProblem, Sphere, Units};
///
/// // A metal ball of radius 1 m has a capacitance of 111 pF.
/// let ball = Sphere::conductor([0.0; 3], 1.0).with_potential(1.0);
/// let solution = DielectricProblem::new().units(Units::Si).sphere(ball).build()?.solve()?;
/// assert!((solution.net_charges()[0] - 111.265e-12).abs() < 1e-15);
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Units {
    /// `k = 1`.
    #[default]
    Gaussian,
    /// Metres, coulombs, joules and volts: `k = 1 / 4πε₀`, with `ε₀` of CODATA 2022.
    Si,
    /// LAMMPS `real`: ångströms, elementary charges and kcal/mol, with LAMMPS's `k = 332.06371`.
    /// Potentials are in kcal/mol per elementary charge, not in volts.
    LammpsReal,
    /// LAMMPS `metal`: ångströms, elementary charges, eV and volts, with LAMMPS's `k = 14.399645`.
    LammpsMetal,
    /// Any other positive Coulomb constant `k`.
    Custom(f64),
}

impl Units {
    /// The Coulomb constant `k`.
    pub fn coulomb_constant(self) -> f64 {
        match self {
            Self::Gaussian => 1.0,
            Self::Si => 0.25 / (std::f64::consts::PI * 8.854_187_818_8e-12),
            Self::LammpsReal => 332.063_71,
            Self::LammpsMetal => 14.399_645,
            Self::Custom(constant) => constant,
        }
    }

    /// The complex relative permittivity `κ + i 4πk σ / ω` of a material with the relative
    /// permittivity `κ` and the conductivity `σ`, at the `frequency` `ω / 2π`, for fields that vary
    /// as `exp(−iωt)`.
    ///
    /// In the SI that is `κ + i σ / ε₀ω`, with siemens per metre and hertz. In other units the
    /// conductivity is a current density over a field, with the unit of time of the frequency. At
    /// the frequency zero, any conductivity makes a perfect conductor.
    ///
    /// ```
    /// use dielectric_spheres::Units;
    ///
    /// let water = Units::Si.complex_permittivity(78.0, 0.01, 1e6);
    /// assert!(water.re == 78.0 && (water.im - 179.75).abs() < 0.01);
    /// ```
    pub fn complex_permittivity(
        self,
        permittivity: f64,
        conductivity: f64,
        frequency: f64,
    ) -> Complex64 {
        let loss = if conductivity == 0.0 {
            0.0
        } else {
            2.0 * self.coulomb_constant() * conductivity / frequency
        };
        Complex64::new(permittivity, loss)
    }
}
