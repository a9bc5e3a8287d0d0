//! The matching lines of large inputs, in order and in parallel.
//!
//! A [`Scanner`] holds compiled patterns, and [`Chunks`] an input that is cut at line ends.
//!
//! ```
//! use flatdfa::scan::{Chunks, Scanner};
//! use std::ops::ControlFlow;
//!
//! let scanner = Scanner::new(r"\b5\d\d\b")?;
//! let log = b"GET / 200\nGET /cart 503\r\nGET /about 200\n";
//! let mut found = Vec::new();
//! scanner.scan(Chunks::of_slice(log), |line| {
//!     found.push((line.number(), line.content().to_vec()));
//!     ControlFlow::Continue(())
//! })?;
//! assert_eq!(found, [(2, b"GET /cart 503".to_vec())]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Advanced: to do more than matching on the worker threads, give [`Chunks::process`] a function
//! that uses a [`Searcher`].

mod builder;
mod chunks;
pub(crate) mod cut;
mod error;
pub(crate) mod numbers;
mod order;
mod relay;
mod scanner;
mod searcher;
pub(crate) mod units;

pub use crate::syntax::{Extent, PatternErrorKind};
pub use builder::{Case, ScannerBuilder};
pub use chunks::{Chunk, Chunks};
pub use error::{BuildError, PatternError, ScanError};
#[doc(hidden)]
pub use order::{Outlet, in_order};
pub use relay::Turn;
pub use scanner::{Line, Scanner};
pub use searcher::Searcher;
