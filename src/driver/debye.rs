//! The Debye length of an electrolyte.

use crate::model::{Item, Units};
use crate::results::Error;
use std::f64::consts::PI;

/// The elementary charge in C. Like the next two constants, it is exact in the SI.
const CHARGE: f64 = 1.602_176_634e-19;
/// Boltzmann's constant in J/K.
const BOLTZMANN: f64 = 1.380_649e-23;
/// Avogadro's constant in 1/mol.
const AVOGADRO: f64 = 6.022_140_76e23;

impl Units {
    /// The Debye length in these units, for an ionic strength `½ Σ c z²` in mol/L, a temperature in
    /// kelvin and the medium's relative permittivity. The ionic strength of a 1:1 salt is its
    /// concentration. An ionic strength of zero gives infinity, which means no electrolyte.
    ///
    /// ```
    /// use dielectric_spheres::Units;
    ///
    /// let length = Units::LammpsReal.debye_length(0.1, 298.15, 78.4)?;
    /// assert!((length - 9.61).abs() < 0.01); // ångströms
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::OutOfRange`] for an invalid number, and [`Error::Conflict`] for [`Self::Gaussian`]
    /// and [`Self::Custom`], which have no unit of length.
    pub fn debye_length(
        self,
        ionic_strength: f64,
        temperature: f64,
        permittivity: f64,
    ) -> Result<f64, Error> {
        let whole = Item::Problem;
        whole.require(
            (0.0..f64::INFINITY).contains(&ionic_strength),
            "ionic strength",
            ionic_strength,
            "finite and at least zero",
        )?;
        whole.require_positive("temperature", temperature)?;
        whole.require_positive("medium's permittivity", permittivity)?;
        let metre = match self {
            Self::Si => 1.0,
            Self::LammpsReal | Self::LammpsMetal => 1e10,
            Self::Gaussian | Self::Custom(_) => {
                let reason = "has units that fix no length; take the Debye length in Units::Si, and convert it";
                return Err(Error::Conflict {
                    item: whole,
                    reason,
                });
            }
        };
        let bjerrum = Self::Si.coulomb_constant() * CHARGE * CHARGE
            / (permittivity * BOLTZMANN * temperature);
        Ok(metre / (8.0 * PI * bjerrum * 1e3 * AVOGADRO * ionic_strength.abs()).sqrt())
    }
}
