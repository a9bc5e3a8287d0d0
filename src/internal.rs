//! What the programs, bindings and benchmarks of this package need beyond the API. It is outside
//! the promise of compatibility, and can change in any release.

#[cfg(feature = "logs")]
pub use crate::logs::internal::*;
pub use crate::tuning::{CodePath, Stats, Thresholds, Tuning, UnknownPath};
