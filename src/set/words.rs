//! Rules that are whole words or whole lines, as with `-w`, `-x`, `\bword\b` or `^line$`.
//!
//! The index would find the atoms of short words inside every longer word, and only then look at
//! their edges. Here the text is cut into *tokens* first, and each token is looked up by hash.

use super::index_scan::{Hit, Wanted};
use super::narrow::{first_wide_form, narrowed_text};
use super::{RuleId, RuleSet};
use crate::engine::backtrack::WIDE_FORMS;
use crate::engine::nfa::{Boundary, Looks};
use crate::simd::{ByteClass, Simd, WORD};
use crate::tuning::{CodePath, cost};
use crate::util::Scope;
use crate::util::byte_set::{ByteSet, set_bits};
use crate::util::lines::{later_line_around, without_ending};
use ahash::HashMap;
use regex_syntax::hir::{HirKind, Look};
use smallvec::SmallVec;
use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

/// The text is cut into tokens this many bytes at a time.
const BLOCK: usize = 2 << 10;
/// A word has to end within the 64 bits that start with it.
const MAX_WORD: usize = WORD - 1;
/// The bits of the filter for each rule. About one other token in so many passes it.
const FILTER_BITS_PER_RULE: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    /// As many ASCII letters, digits and underscores as stand together.
    Word,
    /// A line without its ending, or the whole haystack.
    Line,
}

/// A rule whose every match is one token.
#[derive(Clone, Copy, Debug)]
pub(super) struct WholeToken<'a> {
    pub(super) token: Token,
    pub(super) text: &'a [u8],
    rule: RuleId,
    ignores_case: bool,
    /// The assertions before and after it.
    bounds: (Look, Look),
}

/// The rules of each text, with their bounds.
type RulesByText = HashMap<Box<[u8]>, SmallVec<[(RuleId, (Look, Look)); 1]>>;

#[derive(Debug)]
pub(super) struct WordTable {
    token: Token,
    pub(super) rule_count: usize,
    exact: RulesByText,
    /// The rules that ignore case, by their text in lower case.
    any_case: RulesByText,
    /// Whether those also match the [wide forms](WIDE_FORMS) of their letters.
    has_wide_forms: bool,
    /// A bit for the [fingerprint](Self::fingerprint) of each rule. Its length is a power of two.
    filter: Vec<u64>,
    /// The bytes that continue a word, or that end a line.
    delimiting: ByteClass,
    /// The bytes that the words of the rules have.
    members: ByteClass,
}

impl RuleSet {
    /// The rule as a token, if it is one.
    pub(super) fn whole_token(&self, rule: RuleId) -> Option<WholeToken<'_>> {
        use Look::*;

        let (text, ignores_case, bounds) = match self.word(rule) {
            Some(word) => (&*word.text, word.ignores_case, self.config.syntax.bounds()?),
            None => {
                let HirKind::Concat(pieces) = self.kept(rule)?.kind() else {
                    return None;
                };
                let [before, text, after] = &pieces[..] else {
                    return None;
                };
                let text = match text.kind() {
                    HirKind::Capture(group) => &group.sub,
                    _ => text,
                };
                let (&HirKind::Look(before), HirKind::Literal(text), &HirKind::Look(after)) =
                    (before.kind(), text.kind(), after.kind())
                else {
                    return None;
                };
                (&*text.0, false, (before, after))
            }
        };
        let is_word =
            text.len() <= MAX_WORD && text.iter().copied().all(regex_syntax::is_word_byte);
        let token = match bounds {
            (Start, End) => Token::Line,
            (
                WordAscii | WordUnicode | WordStartHalfAscii | WordStartHalfUnicode,
                WordAscii | WordUnicode | WordEndHalfAscii | WordEndHalfUnicode,
            ) if is_word => Token::Word,
            _ => return None,
        };
        Some(WholeToken {
            token,
            text,
            rule,
            ignores_case,
            bounds,
        })
    }
}

impl WordTable {
    /// All `rules` are for this `token`.
    pub(super) fn new(
        token: Token,
        rules: &[WholeToken<'_>],
        is_unicode: bool,
        simd: Simd,
    ) -> Self {
        let bytes = || rules.iter().flat_map(|rule| rule.text);
        let in_both_cases = |byte: &u8| [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()];
        let delimiting = match token {
            Token::Word => Boundary::word_bytes(),
            Token::Line => ByteSet::one(b'\n'),
        };
        let mut table = Self {
            token,
            rule_count: rules.len(),
            exact: HashMap::default(),
            any_case: HashMap::default(),
            has_wide_forms: is_unicode && rules.iter().any(|rule| rule.ignores_case),
            filter: vec![0; (rules.len() * FILTER_BITS_PER_RULE / WORD).next_power_of_two()],
            delimiting: ByteClass::new(delimiting, simd),
            members: ByteClass::new(bytes().flat_map(in_both_cases).collect(), simd),
        };
        for rule in rules {
            let bit = table.fingerprint(rule.text, rule.text.len());
            table.filter[bit / WORD] |= 1 << (bit % WORD);
            let entry = if rule.ignores_case {
                table.any_case.entry(rule.text.to_ascii_lowercase().into())
            } else {
                table.exact.entry(rule.text.into())
            };
            entry.or_default().push((rule.rule, rule.bounds));
        }
        table
    }

    /// A hash of the length and the first eight bytes, in any case, of the token that takes the
    /// first `len` bytes of `text`. It is the number of a bit of the filter.
    #[inline(always)]
    fn fingerprint(&self, text: &[u8], len: usize) -> usize {
        const LOWER_CASE: u64 = u64::from_le_bytes([0x20; 8]);
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

        let front = match text.first_chunk() {
            Some(&bytes) => u64::from_le_bytes(bytes),
            None => text
                .iter()
                .rfold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let own = (front | LOWER_CASE) << (8 * (8 - len.clamp(1, 8)));
        let bits = (self.filter.len() * WORD).trailing_zeros();
        ((own ^ own >> 32 ^ len as u64).wrapping_mul(GOLDEN_RATIO) >> (u64::BITS - bits)) as usize
    }

    #[inline(always)]
    fn may_have(&self, text: &[u8], token: &Range<usize>) -> bool {
        let bit = self.fingerprint(&text[token.start..], token.len());
        self.filter[bit / WORD] >> (bit % WORD) & 1 != 0
    }
}

/// One pass of a [`WordTable`] over one text.
pub(super) struct WordScan<'a> {
    pub(super) set: &'a RuleSet,
    pub(super) table: &'a WordTable,
    pub(super) text: &'a [u8],
    /// No token that starts before this is looked up.
    pub(super) from: usize,
    pub(super) scope: Scope,
    pub(super) wanted: Wanted,
    /// The region of the last hit.
    pub(super) region: Range<usize>,
    /// Grows with each token that passes the filter.
    pub(super) finds: &'a mut u64,
    pub(super) on_hit: &'a mut dyn FnMut(Hit) -> ControlFlow<()>,
}

impl WordScan<'_> {
    /// Reports the hits in order, and then those of tokens that have wide forms.
    pub(super) fn run(mut self) -> ControlFlow<()> {
        self.set.tuning().enter(CodePath::WordTable);
        let from = self.from;
        match (self.table.token, self.scope) {
            (Token::Word, _) => self.scan_words()?,
            (Token::Line, Scope::Lines) => self.scan_lines()?,
            (Token::Line, Scope::Haystack) if from > 0 => return Continue(()),
            (Token::Line, Scope::Haystack) => self.try_token(0..self.text.len())?,
        }
        if self.table.has_wide_forms {
            self.scan_wide_forms(from)?;
        }
        Continue(())
    }

    fn scan_words(&mut self) -> ControlFlow<()> {
        let text = self.text;
        let mut word_bytes = [0; BLOCK / WORD + 2];
        let mut members = word_bytes;
        let mut start = self.from;
        while start < text.len() {
            let end = text.len().min(start + BLOCK);
            let with_next = &text[start..text.len().min(end + MAX_WORD)];
            self.table
                .delimiting
                .find_all_hits(with_next, &mut word_bytes);
            self.table.members.find_all_hits(with_next, &mut members);
            word_bytes[with_next.len() / WORD + 1] = 0;
            members[with_next.len() / WORD + 1] = 0;
            // A token that seems to start with the block is left to its bounds.
            let mut carry = 0;
            for (number, at) in (start..end).step_by(WORD).enumerate() {
                let two =
                    |bits: &[u64]| u128::from(bits[number + 1]) << WORD | u128::from(bits[number]);
                let mut starts = members[number] & !(word_bytes[number] << 1 | carry);
                carry = word_bytes[number] >> (WORD - 1);
                while starts != 0 && self.from < at + WORD {
                    let place = starts.trailing_zeros() as usize;
                    starts &= starts - 1;
                    let len = ((two(&word_bytes) >> place) as u64).trailing_ones();
                    let has_only_members = ((two(&members) >> place) as u64).trailing_ones() == len;
                    if has_only_members && at + place >= self.from {
                        self.try_token(at + place..at + place + len as usize)?;
                    }
                }
            }
            start = end.max(self.from);
        }
        Continue(())
    }

    fn scan_lines(&mut self) -> ControlFlow<()> {
        let text = self.text;
        let mut feeds = [0; BLOCK / WORD + 1];
        let mut start = 0;
        for (number, block) in text.chunks(BLOCK).enumerate() {
            self.table.delimiting.find_all_hits(block, &mut feeds);
            for (at, &word) in (0..block.len()).step_by(WORD).zip(&feeds) {
                for place in set_bits(word) {
                    let end = number * BLOCK + at + place + 1;
                    self.try_token(start..start + without_ending(&text[start..end]).len())?;
                    start = end;
                }
            }
        }
        self.try_token(start..text.len())
    }

    /// Looks up the narrowed copy of each token from `from` on that has a wide form.
    fn scan_wide_forms(&mut self, mut from: usize) -> ControlFlow<()> {
        let text = self.text;
        self.region = 0..0;
        while let Some((distance, ..)) = first_wide_form(&text[from..]) {
            let at = from + distance;
            let token = match (self.table.token, self.scope) {
                (Token::Word, _) => wide_word_around(text, from, at),
                (Token::Line, Scope::Haystack) => 0..text.len(),
                (Token::Line, Scope::Lines) => {
                    let line = later_line_around(text, from, at);
                    line.start..line.start + without_ending(&text[line]).len()
                }
            };
            let key = narrowed_text(&text[token.clone()]).to_ascii_lowercase();
            from = token.end.max(at + 1);
            self.report(&self.table.any_case, &key, token)?;
        }
        Continue(())
    }

    #[inline(always)]
    fn try_token(&mut self, token: Range<usize>) -> ControlFlow<()> {
        if self.table.may_have(self.text, &token) {
            self.look_up(token)?;
        }
        Continue(())
    }

    fn look_up(&mut self, token: Range<usize>) -> ControlFlow<()> {
        *self.finds += cost::FINDS_PER_WORD;
        let table = self.table;
        let text = &self.text[token.clone()];
        self.report(&table.exact, text, token.clone())?;
        if !table.any_case.is_empty() {
            let key: SmallVec<[_; WORD]> = text.iter().map(u8::to_ascii_lowercase).collect();
            self.report(&table.any_case, &key, token)?;
        }
        Continue(())
    }

    /// The first byte that an assertion at `at` may decode. A continuation byte at the start of a line
    /// is part of no character, whatever ends the line before.
    #[inline(always)]
    fn front_of_context(&self, at: usize) -> usize {
        let near = at.saturating_sub(char::MAX_LEN_UTF8);
        let before = &self.text[near..at];
        if self.scope == Scope::Haystack || before.last().is_none_or(u8::is_ascii) {
            return 0;
        }
        let newline = before.iter().rposition(|&byte| byte == b'\n');
        newline.map_or(0, |place| near + place + 1)
    }

    /// Reports those of `rules` that have this `key`, and whose bounds hold round `token`.
    #[inline(always)]
    fn report(&mut self, rules: &RulesByText, key: &[u8], token: Range<usize>) -> ControlFlow<()> {
        let text = self.text;
        let front = self.front_of_context(token.start);
        let holds = |look, at: usize| Looks::all(b'\n').holds_at(look, &text[front..], at - front);
        for &(rule, (before, after)) in rules.get(key).map_or(&[][..], |rules| rules) {
            let is_word = self.table.token == Token::Word;
            if is_word && !(holds(before, token.start) && holds(after, token.end)) {
                continue;
            }
            if token.start >= self.region.end {
                self.region = match self.scope {
                    Scope::Lines => later_line_around(text, self.region.end, token.start),
                    Scope::Haystack => 0..text.len(),
                };
            }
            (self.on_hit)(Hit {
                region: self.region.clone(),
                rule,
                span: (self.wanted == Wanted::Spans).then(|| token.clone()),
            })?;
            if self.wanted == Wanted::Any {
                self.from = self.region.end;
                break;
            }
        }
        Continue(())
    }
}

/// The word bytes and wide forms that stand together round `at`, from `floor` on.
fn wide_word_around(text: &[u8], floor: usize, at: usize) -> Range<usize> {
    let width = |byte: Option<&u8>, is_wide_form: &dyn Fn(&[u8]) -> bool| {
        let is_there = |wide: &char| is_wide_form(wide.encode_utf8(&mut [0; 4]).as_bytes());
        let wide = WIDE_FORMS.iter().map(|&(wide, _)| wide).find(is_there);
        let is_word_byte = byte.is_some_and(|&byte| regex_syntax::is_word_byte(byte));
        wide.map(char::len_utf8).or(is_word_byte.then_some(1))
    };
    let mut word = at..at;
    while let before = &text[floor..word.start]
        && let Some(len) = width(before.last(), &|wide| before.ends_with(wide))
    {
        word.start -= len;
    }
    while let after = &text[word.end..]
        && let Some(len) = width(after.first(), &|wide| after.starts_with(wide))
    {
        word.end += len;
    }
    word
}
