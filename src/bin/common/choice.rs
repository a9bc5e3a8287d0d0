//! Options whose value is one of the library's own enums.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

/// Each value with its name, and then any other names that it has.
pub(crate) type Names<T> = &'static [(T, &'static [&'static str])];

pub(crate) fn named<T: Copy>(names: Names<T>, name: &str) -> Option<T> {
    names
        .iter()
        .find(|(_, own)| own.contains(&name))
        .map(|&(value, _)| value)
}

pub(crate) fn parser<T: Copy + Send + Sync>(names: Names<T>) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(
        names
            .iter()
            .map(|(_, own)| PossibleValue::new(own[0]).aliases(&own[1..])),
    )
    .map(move |name| named(names, &name).expect("clap takes only these names"))
}
