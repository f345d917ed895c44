//! What the user describes: bodies, free charge, surroundings, units and settings.
//!
//! All of it is plain data in the user's units, and each part validates itself. A *site* is a
//! sphere or a point charge in the medium. `κ` is the relative permittivity of a sphere, `κ₀` that
//! of the medium, and `k` the Coulomb constant.

mod alternating;
mod applied_potential;
mod density_function;
mod error;
mod free_charge;
pub(crate) mod lattice;
mod layers;
mod makeup;
mod medium;
mod neutrality;
mod point_charge;
mod reaction;
pub(crate) mod response;
mod self_energy;
mod settings;
mod sphere;
mod surroundings;
mod system;
mod units;
mod wall;

pub(crate) use alternating::ComplexResponse;
pub use alternating::{Alternating, Material};
pub use applied_potential::AppliedPotential;
pub(crate) use error::InputError;
pub use error::Item;
pub(crate) use free_charge::{Axial, add_density};
pub(crate) use lattice::Lattice;
pub(crate) use medium::{MediumResponse, Surface};
pub use point_charge::PointCharge;
pub(crate) use response::Response;
pub(crate) use self_energy::Effort;
pub(crate) use settings::Settings;
pub use settings::{Formulation, Solver};
pub use sphere::Sphere;
pub(crate) use surroundings::{Periods, Surroundings};
pub(crate) use system::Model;
pub use units::Units;
pub(crate) use wall::WALLS;
pub use wall::Wall;
