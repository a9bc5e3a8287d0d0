//! What the programs, bindings and benchmarks of this package need beyond the API. It is outside
//! the promise of compatibility, and can change in any release.

pub use crate::api::python;
#[cfg(feature = "logs")]
pub use crate::logs::internal::*;
pub use crate::study::bench::{Ablation, compare};
pub use crate::study::{Comparison, Measurement, Specimen, Stage, has_dfa};
pub use crate::tuning::{CodePath, Stats, Thresholds, Tuning, UnknownPath};
