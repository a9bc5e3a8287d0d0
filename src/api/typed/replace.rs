//! Replacing matches.

use super::{Captures, Owned, Regex, Text, append, raw};
use crate::meta::Found;
use std::borrow::Cow;

impl Regex {
    /// `haystack` with its first match replaced. It is borrowed if there is none.
    #[inline]
    pub fn replace<'h, R: Replacer>(&self, haystack: &'h Text, rep: R) -> Cow<'h, Text> {
        self.replacen(haystack, 1, rep)
    }

    /// `haystack` with every match replaced: by a template as [`Captures::expand`] reads it, by
    /// [`NoExpand`] text, or by what a function of the groups returns.
    ///
    /// ```
    /// let pair = flatdfa::Regex::new(r"(?<key>\w+)=(\w+)")?;
    /// assert_eq!(pair.replace_all("a=1 b=2", "$2:$key"), "1:a 2:b");
    /// assert_eq!(pair.replace_all("a=1", |found: &flatdfa::Captures| found[0].to_uppercase()), "A=1");
    /// # Ok::<(), flatdfa::Error>(())
    /// ```
    #[inline]
    pub fn replace_all<'h, R: Replacer>(&self, haystack: &'h Text, rep: R) -> Cow<'h, Text> {
        self.replacen(haystack, 0, rep)
    }

    /// `haystack` with its first `limit` matches replaced, or all of them if `limit` is zero.
    pub fn replacen<'h, R: Replacer>(
        &self,
        haystack: &'h Text,
        limit: usize,
        mut rep: R,
    ) -> Cow<'h, Text> {
        let mut iter = self.compiled().shared().iter(raw(haystack));
        let limit = if limit == 0 { usize::MAX } else { limit };
        let mut result = None;
        let mut done = 0;
        // Copies the text up to a match.
        let mut pass = |result: &mut Option<Owned>, found: Found| {
            let result = result.get_or_insert_with(|| Owned::with_capacity(haystack.len()));
            append(
                result,
                &haystack[std::mem::replace(&mut done, found.end)..found.start],
            );
        };
        if let Some(text) = rep.no_expansion() {
            for found in std::iter::from_fn(|| iter.next()).take(limit) {
                pass(&mut result, found);
                append(result.get_or_insert_default(), &text);
            }
        } else {
            let mut captures = Captures::new(haystack, &self.compiled().groups);
            for _ in 0..limit {
                let Some(found) =
                    iter.next_with_groups(captures.slots.with_room(&self.compiled().groups))
                else {
                    break;
                };
                pass(&mut result, found);
                rep.replace_append(&captures, result.get_or_insert_default());
            }
        }
        let Some(mut result) = result else {
            return Cow::Borrowed(haystack);
        };
        append(&mut result, &haystack[done..]);
        Cow::Owned(result)
    }
}

/// Something that says what to put in place of a match.
pub trait Replacer {
    /// Appends the replacement for the match `caps` to `dst`.
    fn replace_append(&mut self, caps: &Captures<'_>, dst: &mut Owned);

    /// The replacement, if it is always the same. Groups are then never resolved.
    fn no_expansion(&mut self) -> Option<Cow<'_, Text>> {
        None
    }

    /// A replacer that borrows this one, so that it can be used again.
    fn by_ref(&mut self) -> ReplacerRef<'_, Self> {
        ReplacerRef(self)
    }
}

/// Makes types that hold text into templates.
macro_rules! template_replacer {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<$($generics)*> Replacer for $type {
            fn replace_append(&mut self, caps: &Captures<'_>, dst: &mut Owned) {
                caps.expand(&self[..], dst);
            }

            fn no_expansion(&mut self) -> Option<Cow<'_, Text>> {
                let template: &Text = &self[..];
                (!AsRef::<[u8]>::as_ref(template).contains(&b'$')).then_some(Cow::Borrowed(template))
            }
        }
    )*};
}
pub(crate) use template_replacer;

template_replacer!([] &Text, [] Owned, [] &Owned, [] Cow<'_, Text>, [] &Cow<'_, Text>);

impl<F, T> Replacer for F
where
    F: FnMut(&Captures<'_>) -> T,
    T: AsRef<Text>,
{
    fn replace_append(&mut self, caps: &Captures<'_>, dst: &mut Owned) {
        append(dst, self(caps).as_ref());
    }
}

/// A borrowed [`Replacer`], from [`Replacer::by_ref`].
#[derive(Debug)]
pub struct ReplacerRef<'a, R: ?Sized>(&'a mut R);

impl<R: Replacer + ?Sized> Replacer for ReplacerRef<'_, R> {
    fn replace_append(&mut self, caps: &Captures<'_>, dst: &mut Owned) {
        self.0.replace_append(caps, dst);
    }

    fn no_expansion(&mut self) -> Option<Cow<'_, Text>> {
        self.0.no_expansion()
    }
}

/// A replacement in which `$` means nothing.
#[derive(Clone, Debug)]
pub struct NoExpand<'s>(pub &'s Text);

impl Replacer for NoExpand<'_> {
    fn replace_append(&mut self, _: &Captures<'_>, dst: &mut Owned) {
        append(dst, self.0);
    }

    fn no_expansion(&mut self) -> Option<Cow<'_, Text>> {
        Some(Cow::Borrowed(self.0))
    }
}
