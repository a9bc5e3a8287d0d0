//! The same API for haystacks of bytes, which need not be UTF-8, and for streams.
//!
//! ```
//! let header = flatdfa::bytes::Regex::new(r"(?-u)\xFF\xD8\xFF")?;
//! assert_eq!(header.find(b"junk\xFF\xD8\xFF\xE0").map(|found| found.start()), Some(4));
//! # Ok::<(), flatdfa::Error>(())
//! ```
//!
//! The examples on each item are written for `str`.

#[allow(clippy::duplicate_mod, reason = "the same source makes both faces")]
#[path = "typed/mod.rs"]
mod typed;

pub use super::set::{SetMatches, SetMatchesIntoIter, SetMatchesIter};
pub use super::stream::Stream;
pub use super::stream_set::{SetStream, StreamSet};
#[doc(inline)]
pub use crate::__bytes_regex as regex;
pub use typed::*;

use std::borrow::Cow;
use std::fmt;

type Text = [u8];
type Owned = Vec<u8>;
const UTF8: bool = false;
/// What `Debug` calls the text of a match.
const TEXT_FIELD: &str = "bytes";

fn append(owned: &mut Owned, text: &Text) {
    owned.extend_from_slice(text);
}

/// Like a string, with `\xNN` for what is not UTF-8.
fn debug(text: &Text) -> impl fmt::Debug {
    typed::Shown(move |f: &mut fmt::Formatter<'_>| {
        f.write_str("\"")?;
        for piece in text.utf8_chunks() {
            for character in piece.valid().chars() {
                match character {
                    '\x01'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\x7f' => {
                        write!(f, "\\x{:02x}", u32::from(character))?
                    }
                    _ => write!(f, "{}", character.escape_debug())?,
                }
            }
            write!(f, "{}", piece.invalid().escape_ascii())?;
        }
        f.write_str("\"")
    })
}

impl Regex {
    /// Starts a search through input that comes in pieces.
    pub fn stream(&self) -> Stream {
        Stream::new(self.compiled().clone())
    }
}

impl<'h> Match<'h> {
    /// The bytes that matched.
    #[inline]
    pub fn as_bytes(&self) -> &'h [u8] {
        self.text()
    }
}

impl<'h> SetMatch<'h> {
    /// The bytes that matched.
    pub fn as_bytes(&self) -> &'h [u8] {
        self.as_match().as_bytes()
    }
}

typed::template_replacer!([const N: usize] [u8; N], [const N: usize] &[u8; N]);
