//! `flatdfa.scan`: the search of logs, as Python objects or as Arrow batches.

mod batches;
mod cells;
mod files;
mod matcher;
mod query;
mod records;
mod row;
mod run;
mod table;

pub(crate) use batches::Batches;
pub(crate) use matcher::Matcher;
pub(crate) use query::{Query, parse_time};
pub(crate) use records::Record;
