//! Pure functions of a parsed pattern, and of a sample of the text.

pub(crate) mod branches;
pub(crate) mod factors;
pub(crate) mod frequency;
pub(crate) mod reach;
pub(crate) mod reduce;
pub(crate) mod sample;
pub(crate) mod size;
