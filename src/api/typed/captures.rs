//! A match, and its groups.

use super::{Owned, Shown, TEXT_FIELD, Text, append, debug, raw};
use crate::api::expand::{TemplatePart, parts};
use crate::meta::groups::{Groups, Slots};
use std::fmt;
use std::iter::FusedIterator;
use std::ops::{Index, Range};
use std::sync::Arc;

/// Where a pattern or a group matched, in bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Match<'h> {
    haystack: &'h Text,
    start: usize,
    end: usize,
}

impl<'h> Match<'h> {
    #[inline]
    pub(super) fn new(haystack: &'h Text, span: Range<usize>) -> Self {
        Self {
            haystack,
            start: span.start,
            end: span.end,
        }
    }

    /// The offset of its first byte.
    #[inline]
    pub fn start(&self) -> usize {
        self.start
    }

    /// The offset after its last byte.
    #[inline]
    pub fn end(&self) -> usize {
        self.end
    }

    /// Whether it has no bytes.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// Its length in bytes.
    #[inline]
    pub fn len(&self) -> usize {
        self.end - self.start
    }

    /// The byte range of the match in the haystack.
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.start..self.end
    }

    #[inline]
    pub(crate) fn text(&self) -> &'h Text {
        &self.haystack[self.range()]
    }
}

impl fmt::Debug for Match<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Match")
            .field("start", &self.start)
            .field("end", &self.end)
            .field(TEXT_FIELD, &debug(self.text()))
            .finish()
    }
}

impl<'h> From<Match<'h>> for &'h Text {
    fn from(found: Match<'h>) -> Self {
        found.text()
    }
}

impl From<Match<'_>> for Range<usize> {
    fn from(found: Match<'_>) -> Self {
        found.range()
    }
}

/// The groups of one match. Group zero is the match itself.
///
/// Indexing by number or name gives a group's text, and panics if the group took no part.
///
/// ```
/// let regex = flatdfa::Regex::new(r"(?<year>\d{4})-(\d\d)(-\d\d)?")?;
/// let date = regex.captures("in 2026-03").unwrap();
/// assert_eq!((&date["year"], &date[2], date.get(3)), ("2026", "03", None));
/// # Ok::<(), flatdfa::Error>(())
/// ```
pub struct Captures<'h> {
    pub(crate) haystack: &'h Text,
    pub(crate) slots: Slots,
    pub(crate) groups: Arc<Groups>,
}

impl<'h> Captures<'h> {
    /// Captures with empty slots, for a search to fill.
    #[inline]
    pub(crate) fn new(haystack: &'h Text, groups: &Arc<Groups>) -> Self {
        Self {
            haystack,
            slots: Slots::default(),
            groups: Arc::clone(groups),
        }
    }

    /// Group number `i`, if there is one and it took part.
    #[inline]
    pub fn get(&self, i: usize) -> Option<Match<'h>> {
        self.slots
            .get(i)
            .map(|span| Match::new(self.haystack, span))
    }

    /// The whole match.
    #[inline]
    pub fn get_match(&self) -> Match<'h> {
        self.get(0)
            .expect("captures are handed out only for a match")
    }

    /// The first group called `name` that took part.
    #[inline]
    pub fn name(&self, name: &str) -> Option<Match<'h>> {
        self.groups.named(name).find_map(|index| self.get(index))
    }

    /// The whole match, and the `N` groups that took part.
    ///
    /// # Panics
    ///
    /// Unless exactly `N` groups take part in every match of the pattern.
    ///
    /// ```
    /// let regex = flatdfa::Regex::new(r"(\w+)=(\d+)")?;
    /// let (_, [key, value]) = regex.captures("port=22").unwrap().extract();
    /// assert_eq!((key, value), ("port", "22"));
    /// # Ok::<(), flatdfa::Error>(())
    /// ```
    pub fn extract<const N: usize>(&self) -> (&'h Text, [&'h Text; N]) {
        assert_eq!(
            self.groups.static_len,
            Some(N + 1),
            "extract needs a pattern in which exactly {N} groups always take part"
        );
        let mut present = self.iter().skip(1).flatten();
        (
            self.get_match().text(),
            std::array::from_fn(|_| {
                present
                    .next()
                    .expect("a group that always takes part is missing")
                    .text()
            }),
        )
    }

    /// Appends `replacement` to `dst`, with each `$1`, `$name` or `${name}` replaced by that
    /// group's text, or by nothing. A name is as long as it can be, so write `${1}a`. `$$` is a
    /// dollar sign.
    pub fn expand(&self, replacement: &Text, dst: &mut Owned) {
        for part in parts(raw(replacement)) {
            match part {
                TemplatePart::Verbatim(span) => append(dst, &replacement[span]),
                TemplatePart::Name(name) => {
                    let group = match name.parse() {
                        Ok(index) => self.get(index),
                        Err(_) => self.name(name),
                    };
                    if let Some(group) = group {
                        append(dst, group.text());
                    }
                }
            }
        }
    }

    /// All groups in order, with `None` for those that took no part.
    pub fn iter<'c>(&'c self) -> SubCaptureMatches<'c, 'h> {
        SubCaptureMatches {
            captures: self,
            left: 0..self.len(),
        }
    }

    /// The number of groups in the pattern, group zero included.
    #[inline]
    #[expect(clippy::len_without_is_empty, reason = "there is always group zero")]
    pub fn len(&self) -> usize {
        self.groups.len()
    }
}

impl fmt::Debug for Captures<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries = || {
            self.groups
                .names
                .iter()
                .zip(self.iter())
                .enumerate()
                .map(|(index, (name, group))| {
                    let key = Shown(move |f: &mut fmt::Formatter<'_>| match name {
                        Some(name) => write!(f, "{index}/{name:?}"),
                        None => write!(f, "{index}"),
                    });
                    let value = Shown(move |f: &mut fmt::Formatter<'_>| match group {
                        Some(group) => write!(f, "{:?}/{:?}", group.range(), debug(group.text())),
                        None => f.write_str("None"),
                    });
                    (key, value)
                })
        };
        f.debug_tuple("Captures")
            .field(&Shown(|f: &mut fmt::Formatter<'_>| {
                f.debug_map().entries(entries()).finish()
            }))
            .finish()
    }
}

impl Index<usize> for Captures<'_> {
    type Output = Text;

    fn index(&self, i: usize) -> &Text {
        self.get(i)
            .unwrap_or_else(|| panic!("no group at index '{i}'"))
            .text()
    }
}

impl Index<&str> for Captures<'_> {
    type Output = Text;

    fn index(&self, name: &str) -> &Text {
        self.name(name)
            .unwrap_or_else(|| panic!("no group named '{name}'"))
            .text()
    }
}

/// Room for the groups of a match, to be filled again and again by
/// [`Regex::captures_read`](super::Regex::captures_read) without allocating.
#[derive(Clone, Debug)]
pub struct CaptureLocations(pub(super) Slots);

impl CaptureLocations {
    /// The start and end of group number `i`, if there is one and it took part.
    #[inline]
    pub fn get(&self, i: usize) -> Option<(usize, usize)> {
        self.0.get(i).map(|span| (span.start, span.end))
    }

    /// The number of groups in the pattern, group zero included.
    #[inline]
    #[expect(clippy::len_without_is_empty, reason = "there is always group zero")]
    pub fn len(&self) -> usize {
        self.0.len()
    }
}

/// The groups of a match, from [`Captures::iter`].
#[derive(Clone, Debug)]
pub struct SubCaptureMatches<'c, 'h> {
    captures: &'c Captures<'h>,
    left: Range<usize>,
}

impl<'h> Iterator for SubCaptureMatches<'_, 'h> {
    type Item = Option<Match<'h>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.left.next().map(|index| self.captures.get(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left.size_hint()
    }
}

impl ExactSizeIterator for SubCaptureMatches<'_, '_> {}
impl FusedIterator for SubCaptureMatches<'_, '_> {}

/// The name of each group, if it has one, from
/// [`Regex::capture_names`](super::Regex::capture_names).
#[derive(Clone, Debug)]
pub struct CaptureNames<'r>(pub(crate) std::slice::Iter<'r, Option<Box<str>>>);

impl<'r> Iterator for CaptureNames<'r> {
    type Item = Option<&'r str>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(Option::as_deref)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl ExactSizeIterator for CaptureNames<'_> {}
impl FusedIterator for CaptureNames<'_> {}
