//! The engines. Each does what it is asked, and says so if it has to give up. None chooses
//! between engines: that is for [`meta`](crate::meta) and [`set`](crate::set).

pub(crate) mod ascii_fold;
pub(crate) mod backtrack;
pub(crate) mod bitstream;
pub(crate) mod dfa;
pub(crate) mod failure_memo;
pub(crate) mod graph;
pub(crate) mod kmp;
pub(crate) mod lookaround;
pub(crate) mod nfa;
pub(crate) mod pikevm;
pub(crate) mod shift_and;
pub(crate) mod side_by_side;
pub(crate) mod tokenizer;
pub(crate) mod walker;
