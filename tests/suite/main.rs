//! The tests of the public API, in one program so that it links once.

#[path = "../../benches/support/cases.rs"]
mod cases;
#[path = "../../benches/support/census.rs"]
mod census;
#[path = "../../benches/support/clusters.rs"]
mod clusters;
#[allow(dead_code, reason = "shared with the benchmarks")]
#[path = "../../benches/support/geometries.rs"]
mod geometries;
#[path = "../../benches/support/paths.rs"]
mod paths;
#[path = "../../benches/support/residual.rs"]
mod residual;
#[path = "../../benches/support/worst.rs"]
mod worst;

mod accuracy;
mod alternating;
mod bodies;
mod combinations;
mod contacts;
#[path = "../../examples/paper/counting.rs"]
mod counting;
mod extremes;
mod far_field;
mod fast_pairs;
mod features;
mod fields;
#[cfg(feature = "io")]
mod files;
mod forces;
mod grains;
mod harmonics;
mod heaps;
mod iterations;
mod krylov;
mod lattices;
mod matrices;
mod mesh;
mod messages;
mod operators;
mod periodic;
mod population;
mod powders;
mod promise;
mod reference;
mod refinement;
mod responses;
mod reuse;
mod salt;
mod samples;
mod seams;
mod self_energy;
mod setters;
mod shapes;
mod solving;
mod spectra;
mod stepper;
#[cfg(feature = "io")]
mod stored;
mod stress;
mod support;
mod symmetry;
mod truncation;
mod uneven;
mod validation;
mod walls;
