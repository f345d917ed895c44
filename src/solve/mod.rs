//! From operators to charges: the stages of precision, and the choice of degrees.

pub(crate) mod accuracy;
mod applied;
mod corrector;
mod discretisation;
mod extrapolation;
mod forces;
mod forcing;
mod free_tail;
mod history;
mod inexact;
mod magnitudes;
mod monitor;
mod path;
mod pose;
mod profile;
mod raised;
mod refine;
mod report;
mod spot_check;
mod start;
mod state;
mod stress;
mod terms;
mod truncation;

pub use accuracy::Limit;
pub(crate) use accuracy::{CUTOFF_LIMIT, FREE_LIMIT};
pub(crate) use discretisation::{Discretisation, Iterate};
pub(crate) use forcing::Forcing;
pub use monitor::Progress;
pub(crate) use monitor::{Callback, Monitor};
pub(crate) use path::Path;
pub(crate) use pose::Pose;
pub(crate) use profile::Side;
pub use report::{Report, Stage};
pub(crate) use state::State;
pub(crate) use truncation::truncation;
