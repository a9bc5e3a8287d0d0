//! The records and fields of logs as they are stored: compressed, bundled, in any encoding.
//!
//! A [`Query`] says what to select, and a [`Source`] what to read. This is the engine of
//! `flatgrep`.
//!
//! ```
//! use flatdfa::logs::{QueryBuilder, Source};
//!
//! let query = QueryBuilder::new(r"failed for (?<user>\w+)").not("cron").record_start(r"^\d\d:").build()?;
//! let log = b"10:00 ok\n10:01 login failed for bob\n  at Db.open\n10:02 cron failed for root\n";
//! for record in query.records(Source::slice(log)) {
//!     let record = record?;
//!     assert_eq!((record.line(), record.field("user")), (2, Some(&b"bob"[..])));
//!     assert_eq!(record.text(), b"10:01 login failed for bob\n  at Db.open");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! ```text
//! Source ─ unpack ─ Log ─ decode ─ chunks ┬ range ─ select ─ context ─ Batch ┬ Record
//!                                         └───────── on every thread ────────┘
//! ```
//!
//! | To get | Use |
//! |---|---|
//! | Records, one after another | [`Query::records`] |
//! | Records and warnings, by callback, also from a borrowed source | [`Query::scan`] |
//! | Counts or context lines, or to do your own work on the worker threads | [`Source::open`] and [`Query::process`] |
//! | Fields of JSON and logfmt lines, and totals by them | [`QueryBuilder::filter`], [`QueryBuilder::columns`] and [`Counts`] |
//! | The records of several logs, in order of time | [`Query::merge`] |
//! | What is added to files later | [`Follow`] |
//! | Patterns from files of lists or rules | [`Patterns`] |
//!
//! Nothing here prints: warnings and errors are values, and an error in one member of an archive
//! does not stop the others.

mod batch;
mod buffer;
mod collect;
mod context;
mod decode;
mod document;
mod event;
mod fields;
mod follow;
mod globs;
pub(crate) mod internal;
mod log;
mod merge;
mod multiline;
mod parse;
mod pass;
mod patterns;
mod query;
mod record;
mod redact;
mod seekable;
mod select;
mod source;
mod table;
mod time;
mod unpack;
mod unwrap;

pub use crate::syntax::pattern::FieldType;
pub use crate::util::cp1252::to_text;
pub use batch::{Batch, Excerpt};
pub use collect::Summary;
pub use decode::Encoding;
pub use event::{Error, ErrorKind, Event, Warning, WarningKind};
pub use fields::{Cell, Condition, ConditionError, CountRow, Counts, Number, Statistics, Value};
pub use follow::Follow;
#[doc(hidden)]
pub use globs::{Admission, Globs, Naming};
pub use log::Log;
pub use pass::Detail;
#[doc(hidden)]
pub use patterns::RuleFault;
pub use patterns::{GrokPatterns, Patterns, PatternsError};
pub use query::{Matcher, Query, QueryBuilder};
pub use record::{Record, Records};
pub use source::Source;
pub(crate) use time::describe as describe_stamps;
#[doc(hidden)]
pub use time::{Histogram, TooManySpans, parse_span};
pub use time::{LogZone, TimeError, TimeFormat, parse_time};
