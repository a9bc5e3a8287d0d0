//! The public types. The module above says what `Text` and `Owned` are.

mod builders;
mod captures;
mod iter;
mod regex;
mod replace;
mod set;

pub use builders::{RegexBuilder, RegexSetBuilder};
pub use captures::{CaptureLocations, CaptureNames, Captures, Match, SubCaptureMatches};
pub use iter::{CaptureMatches, Matches, ParMatches, Split, SplitN};
pub use regex::Regex;
#[allow(unused_imports, reason = "only bytes have further kinds of template")]
pub(super) use replace::template_replacer;
pub use replace::{NoExpand, Replacer, ReplacerRef};
pub use set::{RegexSet, SetFindIter, SetMatch};

use super::{Owned, TEXT_FIELD, Text, UTF8, append, debug};
use std::fmt;

#[inline]
fn raw(text: &Text) -> &[u8] {
    AsRef::<[u8]>::as_ref(text)
}

/// Formats itself by calling a function.
pub(super) struct Shown<F>(pub(super) F);

impl<F: Fn(&mut fmt::Formatter<'_>) -> fmt::Result> fmt::Debug for Shown<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0(f)
    }
}
