//! What can go wrong with automata.

/// Why an automaton could not be read, built or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A pattern is malformed or too big.
    #[error(transparent)]
    Pattern(#[from] crate::Error),
    /// A file is malformed.
    #[error("line {line}: {cause}")]
    Malformed {
        /// The line number, from 1.
        line: usize,
        /// What is wrong there. For a formula, it starts with the column.
        cause: String,
    },
    /// A construction outgrew its budget, which is this many bytes.
    #[error("the construction exceeds its size limit of {0} bytes; give it a larger budget")]
    OverBudget(usize),
    /// An automaton, or several together, would have at least this many distinct symbols.
    #[error("there are {0} distinct symbols or more, and the limit is {limit}", limit = super::MAX_SYMBOLS)]
    TooManySymbols(usize),
    /// The formulas of some automata tell more values apart than fit in a budget of this many bytes.
    #[error(
        "the minterms of the formulas exceed the size limit of {0} bytes; give it a larger budget"
    )]
    TooManyMinterms(usize),
    /// The decision diagrams of some formulas outgrow a budget of this many bytes.
    #[error(
        "the decision diagrams of the formulas exceed the size limit of {0} bytes; give it a larger budget"
    )]
    FormulasTooBig(usize),
    /// The direct method does not apply to this automaton.
    #[error("the direct method does not apply: {state} {cause}")]
    NotDirect {
        /// The name of the state at fault.
        state: String,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// The operation is not possible for this automaton or format. The text says why.
    #[error("{0}")]
    Unsupported(String),
    /// Writing failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
