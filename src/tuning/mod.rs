//! What the choice between paths rests on.

pub(crate) mod cost;
