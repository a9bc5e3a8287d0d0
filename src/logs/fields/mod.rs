//! The fields of a line: named groups, paths in its JSON object, logfmt keys, and what is built in.
//!
//! | Step | Modules |
//! |---|---|
//! | What is asked | [`condition`], and the [`questions`] of a query |
//! | Which lines can answer | [`prefilter`] |
//! | Where a line has the fields | [`groups`]; [`line`] and [`json`] look for the [`keys`], in a [`text`], with [`leads`] for speed |
//! | What they say | [`escape`], [`number`], [`built_in`] |
//! | The answer | [`evaluate`] fills [`cell`]s, which [`counts`] and [`statistics`] sum up |
//! | What could not be read | [`fault`] |

pub(super) mod built_in;
mod cell;
mod condition;
mod counts;
pub(super) mod escape;
mod evaluate;
pub(super) mod fault;
mod groups;
pub(super) mod json;
pub(super) mod keys;
mod leads;
mod line;
mod number;
mod prefilter;
mod questions;
mod statistics;
pub(super) mod text;

pub use cell::Cell;
pub(super) use cell::Columns;
pub use condition::{Condition, ConditionError};
pub use counts::{CountRow, Counts};
pub use groups::Value;
pub(super) use groups::{FieldNames, Name};
pub use number::Number;
pub(super) use questions::Questions;
pub use statistics::Statistics;
