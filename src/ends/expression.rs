//! What a caller asks for: a pattern with its id, flags and bounds.

use crate::syntax::definitions::Definitions;
use crate::syntax::pattern::rebuilt;
use crate::syntax::{Dialect, HyperscanFlags, Syntax};
use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir};

/// Hyperscan's flags, in the order of their bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags {
    /// `CASELESS`
    pub ignores_case: bool,
    /// `DOTALL`
    pub dot_matches_new_line: bool,
    /// `MULTILINE`
    pub is_multi_line: bool,
    /// `SINGLEMATCH`: only the first end of this id is reported.
    pub is_single: bool,
    /// `ALLOWEMPTY`
    pub allows_empty: bool,
    /// `UTF8`
    pub is_utf8: bool,
    /// `UCP`
    pub has_unicode_properties: bool,
    /// `PREFILTER`: any superset of the matches will do.
    pub widens: bool,
    /// `SOM_LEFTMOST`: each end comes with the leftmost start of a match that ends there.
    pub gives_start: bool,
    /// `COMBINATION`: the text is a formula over the ids of other expressions.
    pub is_combination: bool,
    /// `QUIET`: only combinations learn of the matches.
    pub is_quiet: bool,
}

impl Flags {
    /// `None` if a bit is no flag.
    pub fn from_bits(bits: u32) -> Option<Self> {
        let mut flags = Self::default();
        for (place, flag) in flags.in_order().into_iter().enumerate() {
            *flag = bits >> place & 1 != 0;
        }
        (flags.bits() == bits).then_some(flags)
    }

    pub(super) fn bits(mut self) -> u32 {
        let flags = self.in_order().into_iter();
        flags.rfold(0, |bits, flag| bits << 1 | u32::from(*flag))
    }

    fn in_order(&mut self) -> [&mut bool; 11] {
        [
            &mut self.ignores_case,
            &mut self.dot_matches_new_line,
            &mut self.is_multi_line,
            &mut self.is_single,
            &mut self.allows_empty,
            &mut self.is_utf8,
            &mut self.has_unicode_properties,
            &mut self.widens,
            &mut self.gives_start,
            &mut self.is_combination,
            &mut self.is_quiet,
        ]
    }
}

/// How far a match may be from what the pattern describes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Distance {
    /// Not at all.
    #[default]
    Exact,
    /// So many bytes may be replaced.
    Hamming(u32),
    /// So many bytes may be replaced, put in or left out.
    Edit(u32),
}

/// A pattern, a literal or a combination.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Expression {
    /// Any bytes, unless the flags ask for UTF-8.
    pub text: Vec<u8>,
    /// The text has no operators.
    pub is_literal: bool,
    /// What its matches are reported as. Several expressions may share one.
    pub id: u32,
    /// How it is read and reported.
    pub flags: Flags,
    /// No end before this is reported.
    pub min_offset: u64,
    /// No end after this is reported.
    pub max_offset: Option<u64>,
    /// An end is reported only if a match of at least this length has it.
    pub min_length: u64,
    /// For approximate matching.
    pub distance: Distance,
}

/// Why an expression is refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expression {index}: {cause}")]
pub struct ExpressionError {
    /// Its place in the list.
    pub index: usize,
    /// With the place in its text, if there is one.
    pub cause: String,
}

/// A pattern without groups and marks.
pub(super) struct Parsed {
    pub(super) hir: Hir,
    pub(super) is_utf8: bool,
}

impl Parsed {
    /// For a pattern of the default syntax.
    pub(super) fn of(hir: &Hir) -> Result<Self, String> {
        // Those are the assertions that stand for Perl's anchors here.
        if hir.properties().look_set().contains_anchor_crlf() {
            return Err(r"a stream set has no ^ or $ under the flag R; write \r?$".to_owned());
        }
        Ok(Self {
            hir: rebuilt(hir, &mut |_, content| content),
            is_utf8: false,
        })
    }
}

impl Expression {
    /// The ends that may be reported.
    pub(super) fn ends(&self) -> Result<std::ops::RangeInclusive<u64>, String> {
        let max_offset = self.max_offset.unwrap_or(u64::MAX);
        if self.min_offset.max(self.min_length) > max_offset {
            return Err("neither min_offset nor min_length may exceed max_offset".to_owned());
        }
        Ok(self.min_offset..=max_offset)
    }

    pub(super) fn parse(&self) -> Result<Parsed, String> {
        if self.is_literal {
            if self.flags.is_utf8 || self.flags.has_unicode_properties {
                return Err("a literal is bytes, so it takes neither UTF8 nor UCP".to_owned());
            }
            return Ok(Parsed {
                hir: literal(&self.text, self.flags.ignores_case),
                is_utf8: false,
            });
        }
        let mut flags = self.flags;
        let body = after_verbs(&self.text, &mut flags);
        let lead = self.text.len() - body.len();
        let text: String = match str::from_utf8(body) {
            _ if !flags.is_utf8 => body.iter().copied().map(char::from).collect(),
            Ok(text) => text.to_owned(),
            Err(error) => {
                let index = lead + error.valid_up_to();
                return Err(format!("invalid UTF-8 at index {index}"));
            }
        };
        let syntax = Syntax {
            dialect: Dialect::Perl,
            hyperscan: Some(HyperscanFlags {
                has_unicode_properties: flags.has_unicode_properties,
                widens: flags.widens,
            }),
            needs_dfa: (!flags.widens).then_some("exact matching (HS_FLAG_PREFILTER takes it)"),
            case_insensitive: flags.ignores_case,
            multi_line: flags.is_multi_line,
            dot_matches_new_line: flags.dot_matches_new_line,
            unicode: flags.is_utf8,
            ..Syntax::default()
        };
        match syntax.parse(&text, &Definitions::default()) {
            // Without its marks a pattern matches more, never less.
            Ok(pattern) => Ok(Parsed {
                hir: rebuilt(&pattern.hir, &mut |_, content| content),
                is_utf8: flags.is_utf8,
            }),
            Err(error) => {
                let fault = error.into_fault(text.len());
                let before = &text[..fault.span.start];
                let index = if flags.is_utf8 {
                    before.len()
                } else {
                    before.chars().count()
                };
                Err(format!("at index {}: {}", lead + index, fault.cause))
            }
        }
    }
}

/// `text` without the verbs at its front, which stand for flags.
fn after_verbs<'t>(mut text: &'t [u8], flags: &mut Flags) -> &'t [u8] {
    loop {
        let utf8 = text.strip_prefix(b"(*UTF8)");
        if let Some(rest) = utf8.or_else(|| text.strip_prefix(b"(*UTF)")) {
            flags.is_utf8 = true;
            text = rest;
        } else if let Some(rest) = text.strip_prefix(b"(*UCP)") {
            flags.has_unicode_properties = true;
            text = rest;
        } else {
            return text;
        }
    }
}

fn literal(text: &[u8], ignores_case: bool) -> Hir {
    if !ignores_case {
        return Hir::literal(text);
    }
    let in_any_case = |&byte: &u8| {
        let mut class = ClassBytes::new([ClassBytesRange::new(byte, byte)]);
        class.case_fold_simple();
        Hir::class(Class::Bytes(class))
    };
    Hir::concat(text.iter().map(in_any_case).collect())
}
