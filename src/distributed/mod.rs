//! One solve that is shared among MPI processes (*ranks*).
//!
//! A *site* is a sphere or a point charge. The rank whose caller gives a site is its *home*, and
//! the rank that computes its charge is its *worker*. Recursive bisection chooses the workers, so
//! that each has a compact region. Each rank then runs the ordinary solve on its own sites, with
//! three additions: sums run over all ranks, the FMM trees of the other ranks act as further
//! sources, and the rank keeps copies (*ghosts*) of the foreign sites that lie close to its own. At
//! the end, the results of each site are sent to its home.

mod agreement;
mod assembly;
mod essential;
mod ghosts;
mod groups;
mod outcome;
mod partition;
mod probes;
mod results;
mod solve;
mod stepper;
mod team;
mod territory;
mod transport;
mod wire;

pub use results::DistributedSolution;
pub use stepper::DistributedStepper;
