//! Data structures and helpers that know nothing of patterns.

pub(crate) mod bit_set;
pub(crate) mod budget;
pub(crate) mod byte_set;
pub(crate) mod cp1252;
pub(crate) mod gauge;
pub(crate) mod intern;
pub(crate) mod lines;
pub(crate) mod pool;
pub(crate) mod predictor;
pub(crate) mod stack;
pub(crate) mod table;

pub(crate) use lines::Scope;
