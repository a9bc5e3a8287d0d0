//! The flags of the header, as the options of a builder.

use crate::error::Error;
use engine::Dialect;

const DIALECTS: [(u32, Dialect); 5] = [
    (0, Dialect::Regex),
    (0x100, Dialect::Perl),
    (0x200, Dialect::Basic),
    (0x400, Dialect::Extended),
    (0x800, Dialect::Grok),
];
/// The flag bits that do not select a dialect.
const OPTIONS: u32 = 0x3f;

pub(crate) fn dialect(flags: u32) -> Result<Dialect, Error> {
    let known = DIALECTS.iter().find(|(bit, _)| *bit == flags & !OPTIONS);
    known
        .map(|&(_, dialect)| dialect)
        .ok_or_else(|| Error::new("the flags have an unknown bit, or two syntaxes"))
}

/// Applies `flags` to a `RegexBuilder` or a `RegexSetBuilder`, and builds.
macro_rules! build {
    ($builder:expr, $flags:expr) => {{
        let [
            ignore_case,
            multi_line,
            dot_all,
            ignore_space,
            no_unicode,
            longest,
        ] = std::array::from_fn(|bit| $flags >> bit & 1 == 1);
        $builder
            .dialect($crate::flags::dialect($flags)?)
            .case_insensitive(ignore_case)
            .multi_line(multi_line)
            .dot_matches_new_line(dot_all)
            .ignore_whitespace(ignore_space)
            .unicode(!no_unicode)
            .leftmost_longest(longest)
            .build()
            .map_err($crate::error::Error::new)
    }};
}
pub(crate) use build;
