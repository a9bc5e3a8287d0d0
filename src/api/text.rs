//! The typed for `str`. Its items stand at the top of the crate.

#[allow(clippy::duplicate_mod, reason = "the same source makes both faces")]
#[path = "typed/mod.rs"]
mod typed;

pub use super::set::{SetMatches, SetMatchesIntoIter, SetMatchesIter};
pub use typed::*;

type Text = str;
type Owned = String;
const UTF8: bool = true;
/// What `Debug` calls the text of a match.
const TEXT_FIELD: &str = "string";

fn append(owned: &mut Owned, text: &Text) {
    owned.push_str(text);
}

fn debug(text: &Text) -> impl std::fmt::Debug {
    text
}

impl<'h> Match<'h> {
    /// The text that matched.
    #[inline]
    pub fn as_str(&self) -> &'h str {
        self.text()
    }
}

impl<'h> SetMatch<'h> {
    /// The text that matched.
    pub fn as_str(&self) -> &'h str {
        self.as_match().as_str()
    }
}
