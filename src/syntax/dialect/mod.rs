//! The parser for the syntaxes of PCRE2, Oniguruma, Python and basic grep.
//!
//! In all four, a pattern is an alternation of *branches*, a branch is a sequence of *pieces*, and
//! a piece is an atom with its repeats. One recursive-descent parser builds the `Hir` directly, so
//! an error's span refers to the user's own text. A *unit* is a character, or without Unicode a
//! byte.

mod basic;
mod class;
mod escape;
mod grok;
mod group;
mod hyperscan;
mod python;
mod sets;
mod unicode7;

pub(super) use basic::bracket_as_default;
pub(crate) use hyperscan::{HyperscanFlags, INNER_LINE_START, LAST_LINE_END};
pub(crate) use python::{FIRST_STAND_IN, SURROGATES};

use super::definitions::Definitions;
use super::error::{PatternErrorKind as Kind, too_big, too_deep};
use super::one_line::last_line_end;
use super::pattern::{Around, FieldType, Mark, Marks, Pattern, Toward, fixed_units, is_empty_loop};
use super::{Dialect, Fault, Syntax};

use crate::analysis::size::estimate_size;
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, HirKind, Look, Repetition};
use std::collections::HashMap;
use std::ops::Range;

/// One group can become five levels of `Hir`.
const MAX_DEPTH: u32 = super::MAX_NEST_LIMIT / 5;

type ParseResult<T> = Result<T, Fault>;
/// A construct's span in the pattern, and its name for error messages.
type Construct = (Range<usize>, &'static str);

#[derive(Clone, Copy, Debug, Default)]
struct Flags {
    ignores_case: bool,
    multi_line: bool,
    dot_matches_new_line: bool,
    swaps_greed: bool,
    ignores_space: bool,
    ignores_space_in_classes: bool,
    captures_only_names: bool,
    /// Python's flag `a`: classes and case folding know only ASCII, even in Unicode mode.
    knows_only_ascii: bool,
}

struct DialectParser<'a> {
    syntax: &'a Syntax,
    definitions: &'a Definitions,
    /// The pattern, or the grok definition that is being expanded.
    text: &'a str,
    at: usize,
    flags: Flags,
    /// True within `\Q…\E`.
    is_quoting: bool,
    /// True once anything but flags and comments has been parsed. Python allows global flags only
    /// before that.
    is_past_lead: bool,
    depth: u32,
    /// How many look-arounds are open.
    open_arounds: u32,
    /// The grok names that are being expanded, outermost first.
    open_names: Vec<&'a str>,
    /// The number of the last capturing group that was opened.
    groups: u32,
    types: Vec<FieldType>,
    /// The names of groups, by group number.
    names: HashMap<u32, Box<str>>,
    marks: Marks,
    /// The first construct whose matches a DFA cannot find.
    backtracks_for: Option<Construct>,
    /// The first construct that [commits](super::pattern::commits).
    commits_at: Option<Construct>,
    /// How many times `(*SKIP)` has occurred.
    skips: usize,
    /// About how many bytes of NFA the atoms so far come to.
    size: usize,
    /// Whether the pattern has a literal character, and whether it has a capital. For smart case.
    has_text: bool,
    has_capital: bool,
}

/// Parses `pattern`. Also returns the first construct that the DFA of `syntax` could not take.
pub(super) fn parse(
    syntax: &Syntax,
    pattern: &str,
    definitions: &Definitions,
) -> ParseResult<(Pattern, Option<Construct>)> {
    let mut parser = DialectParser::new(syntax, pattern, definitions);
    let hir = parser.whole()?;
    if syntax.smart_case && !syntax.case_insensitive && parser.has_text && !parser.has_capital {
        return parse(
            &Syntax {
                case_insensitive: true,
                ..*syntax
            },
            pattern,
            definitions,
        );
    }
    let DialectParser {
        marks,
        types,
        backtracks_for,
        commits_at,
        ..
    } = parser;
    Ok((
        Pattern {
            hir,
            marks: backtracks_for.is_some().then_some(marks),
            types,
        },
        if syntax.dfa_takes_lookaround {
            commits_at
        } else {
            backtracks_for
        },
    ))
}

/// Parses the `2,5}` of a counted repeat, where `close` is the closing brace. Returns the length
/// parsed, and the minimum and maximum if they are given. A number that is too large becomes
/// `u32::MAX`.
pub(super) fn count_of(text: &str, close: &str) -> Option<(usize, Option<u32>, Option<u32>)> {
    let len = text
        .bytes()
        .take_while(|byte| matches!(byte, b'0'..=b'9' | b','))
        .count();
    let (min, max) = text[..len]
        .split_once(',')
        .unwrap_or((&text[..len], &text[..len]));
    let number = |digits: &str| (!digits.is_empty()).then(|| digits.parse().unwrap_or(u32::MAX));
    let is_count = len > 0 && !max.contains(',') && text[len..].starts_with(close);
    is_count.then(|| (len + close.len(), number(min), number(max)))
}

impl<'a> DialectParser<'a> {
    fn new(syntax: &'a Syntax, text: &'a str, definitions: &'a Definitions) -> Self {
        let flags = Flags {
            ignores_case: syntax.case_insensitive,
            multi_line: syntax.multi_line || syntax.dialect == Dialect::Grok,
            dot_matches_new_line: syntax.dot_matches_new_line,
            swaps_greed: syntax.swap_greed,
            ignores_space: syntax.ignore_whitespace,
            ..Flags::default()
        };
        Self {
            syntax,
            definitions,
            text,
            at: 0,
            flags,
            is_quoting: false,
            is_past_lead: false,
            depth: 0,
            open_arounds: 0,
            open_names: Vec::new(),
            groups: 0,
            types: Vec::new(),
            names: HashMap::new(),
            marks: Marks {
                is_unicode: syntax.unicode,
                ..Marks::default()
            },
            backtracks_for: None,
            commits_at: None,
            skips: 0,
            size: 0,
            has_text: false,
            has_capital: false,
        }
    }

    fn is(&self, dialect: Dialect) -> bool {
        self.syntax.dialect == dialect
    }

    fn is_hyperscan(&self) -> bool {
        self.syntax.hyperscan.is_some()
    }

    fn has_unicode_classes(&self) -> bool {
        self.syntax.unicode && !self.flags.knows_only_ascii
    }

    /// The text not yet parsed. Without Unicode the position can be inside a character. The result
    /// is then U+FFFD, which matches no operator.
    fn rest(&self) -> &'a str {
        self.text
            .get(self.at..)
            .unwrap_or(if self.is_done() { "" } else { "\u{fffd}" })
    }

    fn is_done(&self) -> bool {
        self.at == self.text.len()
    }

    fn eat(&mut self, wanted: &str) -> bool {
        let is_there = self.rest().starts_with(wanted);
        if is_there {
            self.at += wanted.len();
        }
        is_there
    }

    /// Consumes the next character. Without Unicode, consumes a byte and returns the character of
    /// that number.
    fn next_unit(&mut self) -> Option<char> {
        let byte = *self.text.as_bytes().get(self.at)?;
        let is_character = self.syntax.unicode || self.is_hyperscan();
        let unit = if is_character {
            self.rest().chars().next()?
        } else {
            char::from(byte)
        };
        self.at += if is_character { unit.len_utf8() } else { 1 };
        Some(unit)
    }

    /// Consumes text through the next `close`, and returns what came before `close`.
    fn until(&mut self, close: &str) -> Option<&'a str> {
        let (before, _) = self.rest().split_once(close)?;
        self.at += before.len() + close.len();
        Some(before)
    }

    /// A parse error that spans from `start` to the current position.
    fn fault<T>(&self, start: usize, kind: Kind, cause: impl Into<String>) -> ParseResult<T> {
        Err(Fault {
            span: start..self.at,
            kind,
            cause: cause.into(),
        })
    }

    fn unsupported<T>(&self, start: usize, what: &str) -> ParseResult<T> {
        self.fault(start, Kind::Unsupported, format!("{what} is not supported"))
    }

    fn back_reference<T>(&self, start: usize) -> ParseResult<T> {
        self.fault(
            start,
            Kind::Backreference,
            "backreferences are not supported",
        )
    }

    fn note_backtracking(&mut self, start: usize, what: &'static str) {
        self.backtracks_for.get_or_insert((start..self.at, what));
    }

    fn note_commit(&mut self, start: usize, what: &'static str) {
        self.note_backtracking(start, what);
        self.commits_at.get_or_insert((start..self.at, what));
    }

    /// Adds `bytes` to the estimated size of the NFA. Past the size limit, fails with an error at
    /// `start`.
    fn grow(&mut self, start: usize, bytes: usize) -> ParseResult<()> {
        self.size = self.size.saturating_add(bytes);
        let limit = self.syntax.size_limit();
        if self.size > limit {
            self.fault(start, Kind::TooBig, too_big(limit))
        } else {
            Ok(())
        }
    }

    fn check_depth(&self, start: usize, more: u32) -> ParseResult<()> {
        let limit = self.syntax.nest_limit.min(MAX_DEPTH);
        if self.depth + more > limit {
            self.fault(start, Kind::TooDeep, too_deep(limit))
        } else {
            Ok(())
        }
    }

    /// How the dialect writes an operator: basic syntax has a backslash before it.
    fn operator(&self, plain: &'static str) -> &'static str {
        let escaped = [r"\|", r"\)", r"\+", r"\?", r"\{", r"\}"]
            .into_iter()
            .find(|escaped| escaped[1..] == *plain);
        escaped.filter(|_| self.is(Dialect::Basic)).unwrap_or(plain)
    }

    /// Parses all of `self.text`.
    fn whole(&mut self) -> ParseResult<Hir> {
        let hir = Hir::alternation(self.branches(false)?);
        let start = self.at;
        if self.eat(self.operator(")")) {
            self.fault(start, Kind::Syntax, "unopened group")
        } else {
            Ok(hir)
        }
    }

    /// Parses branches up to the end of the group or the text. With `shares_numbers`, as in
    /// `(?|…)`, each branch numbers its groups from the same start.
    fn branches(&mut self, shares_numbers: bool) -> ParseResult<Vec<Hir>> {
        let first = self.groups;
        let mut most = self.groups;
        let mut branches = Vec::new();
        loop {
            branches.push(deeper(|| self.branch())?);
            most = most.max(self.groups);
            self.is_past_lead = true;
            if !self.eat(self.operator("|")) {
                self.groups = most;
                return Ok(branches);
            }
            if shares_numbers {
                self.groups = first;
            }
        }
    }

    fn is_at_end_of_branch(&self) -> bool {
        let is_next =
            |operator| !self.is_quoting && self.rest().starts_with(self.operator(operator));
        self.is_done() || is_next("|") || is_next(")")
    }

    fn branch(&mut self) -> ParseResult<Hir> {
        let mut pieces = Vec::new();
        // The piece index and the offset of the last multi-line `^`, as long as everything after
        // it can match the empty string.
        let mut line_start = None;
        loop {
            self.pass_blanks()?;
            if self.is_at_end_of_branch() {
                break;
            }
            let start = self.at;
            if self.is(Dialect::Python) {
                if let Some(piece) = self.python_piece()? {
                    pieces.push(piece);
                }
                self.is_past_lead |= !pieces.is_empty();
                continue;
            }
            let atom = if self.is(Dialect::Basic) {
                Some(self.basic_atom(&pieces)?)
            } else {
                self.atom()?
            };
            let Some(atom) = atom else { continue };
            // In grep a repeat after an anchor is plain text.
            let is_basic_anchor =
                self.is(Dialect::Basic) && matches!(atom.kind(), HirKind::Look(_));
            let piece = if is_basic_anchor {
                atom
            } else {
                self.repeats(atom, start)?
            };
            if matches!(piece.kind(), HirKind::Look(Look::StartLF | Look::StartCRLF))
                && self.text.as_bytes()[start] == b'^'
            {
                line_start = Some((pieces.len(), start));
            } else if piece.properties().minimum_len() != Some(0) {
                line_start = None;
            }
            pieces.push(piece);
        }
        if let Some((place, _)) = line_start.filter(|_| self.is_hyperscan()) {
            pieces[place] = Hir::look(INNER_LINE_START);
        } else if let Some((place, start)) = line_start.filter(|_| !self.is(Dialect::Basic)) {
            // In these dialects `^` does not match after a newline that ends the haystack.
            let more = self.looking(Toward::Ahead, true, Hir::look(Look::End));
            pieces.insert(place, Hir::alternation(vec![Hir::look(Look::Start), more]));
            self.backtracks_for
                .get_or_insert((start..start + 1, "a ^ that no text has to follow"));
        }
        Ok(Hir::concat(pieces))
    }

    /// Skips comments, `\Q` and `\E`, and under the flag `x` white space.
    fn pass_blanks(&mut self) -> ParseResult<()> {
        loop {
            let start = self.at;
            if self.is(Dialect::Perl) && self.eat(r"\E") {
                self.is_quoting = false;
            } else if self.is_quoting {
                return Ok(());
            } else if self.is(Dialect::Perl) && self.eat(r"\Q") {
                self.is_quoting = true;
            } else if !self.is(Dialect::Basic) && self.eat("(?#") {
                while !self.eat(")") {
                    if !self.is(Dialect::Perl) {
                        self.eat(r"\");
                    }
                    if self.next_unit().is_none() {
                        return self.fault(start, Kind::Syntax, "unclosed comment");
                    }
                }
            } else if self.flags.ignores_space && self.is(Dialect::Python) && self.eat("#") {
                self.python_comment(start)?;
            } else if self.flags.ignores_space && self.eat("#") {
                if self.until("\n").is_none() {
                    self.at = self.text.len();
                }
            } else if self.flags.ignores_space
                && self.rest().starts_with(|next| self.is_space(next))
            {
                self.next_unit();
            } else {
                return Ok(());
            }
        }
    }

    fn is_space(&self, unit: char) -> bool {
        let has_more = self.is(Dialect::Perl) && self.syntax.unicode && !self.is_hyperscan();
        matches!(unit, ' ' | '\t'..='\r')
            || has_more
                && matches!(
                    unit,
                    '\u{85}' | '\u{200e}' | '\u{200f}' | '\u{2028}' | '\u{2029}'
                )
    }

    /// Parses one atom of PCRE2 or Oniguruma. Returns `None` for a change of flags.
    fn atom(&mut self) -> ParseResult<Option<Hir>> {
        let start = self.at;
        if self.is_quoting {
            return self.plain().map(Some);
        }
        if self.count()?.is_some() {
            return self.fault(
                start,
                Kind::Syntax,
                "this repeat follows nothing that can be repeated",
            );
        }
        if self.eat("(") {
            return self.group(start);
        }
        Ok(Some(if let Some(named) = self.reference()? {
            named
        } else if self.eat("[") {
            self.class(start)?
        } else if self.eat(r"\") {
            self.escaped_atom(start)?
        } else if self.eat(".") {
            self.dot(start, self.flags.dot_matches_new_line)?
        } else if self.eat("^") {
            self.line_anchor([Look::Start, Look::StartLF, Look::StartCRLF])
        } else if self.eat("$") {
            if self.flags.multi_line {
                self.line_anchor([Look::End, Look::EndLF, Look::EndCRLF])
            } else {
                self.before_last_line_end(start)
            }
        } else {
            self.plain()?
        }))
    }

    /// Parses the next unit as a literal.
    fn plain(&mut self) -> ParseResult<Hir> {
        let start = self.at;
        match self.next_unit() {
            Some(unit) => self.literal(start, unit),
            None => self.fault(
                start.saturating_sub(1),
                Kind::Syntax,
                "the pattern ends in a backslash",
            ),
        }
    }

    fn line_anchor(&self, [of_haystack, of_line, of_crlf_line]: [Look; 3]) -> Hir {
        let is_multi_line = self.flags.multi_line && !self.syntax.is_for_lines;
        Hir::look(match (is_multi_line, self.syntax.crlf) {
            (false, _) => of_haystack,
            (true, false) => of_line,
            (true, true) => of_crlf_line,
        })
    }

    /// Perl's `$` and `\Z`: matches at the end of the haystack, or before a line ending that ends
    /// it.
    fn before_last_line_end(&mut self, start: usize) -> Hir {
        if self.syntax.is_for_lines {
            return Hir::look(Look::End);
        }
        if self.is_hyperscan() {
            return Hir::look(LAST_LINE_END);
        }
        let terminator = Hir::literal([self.syntax.line_terminator]);
        let endings = if self.syntax.crlf {
            vec![
                Hir::literal(*b"\r\n"),
                Hir::literal(*b"\r"),
                Hir::literal(*b"\n"),
            ]
        } else {
            vec![terminator]
        };
        self.note_backtracking(start, r"an end before a last line end (unlike \z)");
        self.looking(Toward::Ahead, false, last_line_end(endings))
    }

    fn looking(&mut self, toward: Toward, is_negated: bool, body: Hir) -> Hir {
        self.marks.add(Around {
            toward,
            is_negated,
            body,
        })
    }

    /// Makes `body` atomic. A body of fixed length is returned as it is, since all its matches end
    /// in the same place.
    fn atomic(&mut self, start: usize, body: Hir, what: &'static str) -> Hir {
        if fixed_units(&body, self.syntax.unicode).is_some() && !Mark::Skip.is_in(&body) {
            return body;
        }
        self.note_commit(start, what);
        Mark::Atomic.on(body)
    }

    /// Parses a repeat operator if one comes next, and returns its minimum and maximum.
    fn count(&mut self) -> ParseResult<Option<(u32, Option<u32>)>> {
        let start = self.at;
        for (operator, count) in [
            ("*", (0, None)),
            (self.operator("+"), (1, None)),
            (self.operator("?"), (0, Some(1))),
        ] {
            if self.eat(operator) {
                return Ok(Some(count));
            }
        }
        let Some(inside) = self.rest().strip_prefix(self.operator("{")) else {
            return Ok(None);
        };
        let count = count_of(inside, self.operator("}"));
        let Some((len, min, max)) = count.filter(|&(_, min, max)| {
            let is_bounded = min.is_some() || max.is_some() && !self.is_hyperscan();
            is_bounded || self.is(Dialect::Basic) || self.is(Dialect::Python)
        }) else {
            if self.is(Dialect::Basic) {
                self.at += 2;
                return self.fault(
                    start,
                    Kind::Syntax,
                    r"a count is written \{2\}, \{2,\} or \{2,5\}",
                );
            }
            return Ok(None);
        };
        self.at = self.text.len() - inside.len() + len;
        let min = min.unwrap_or(0);
        if max.is_some_and(|max| max < min) {
            return self.fault(
                start,
                Kind::Syntax,
                "the least of this count is more than its most",
            );
        }
        Ok(Some((min, max)))
    }

    /// Parses the repeats that follow the atom `hir`, which began at `start`, and applies them.
    fn repeats(&mut self, mut hir: Hir, start: usize) -> ParseResult<Hir> {
        for stacked in 0.. {
            self.pass_blanks()?;
            let count_start = self.at;
            let Some((min, max)) = (if self.is_quoting { None } else { self.count()? }) else {
                break;
            };
            if stacked > 0 {
                // Each stacked repeat, as in `a{2}{3}`, nests all of `hir` one level deeper.
                self.check_depth(start, height(&hir) / 4)?;
            }
            let written = &self.text[count_start..self.at];
            let (can_be_lazy, can_be_possessive) = match self.syntax.dialect {
                Dialect::Basic => (false, false),
                Dialect::Grok if written.starts_with('{') => (written.contains(','), false),
                _ => (true, true),
            };
            if self.is(Dialect::Perl) {
                self.pass_blanks()?;
            }
            let is_lazy = can_be_lazy && !self.is_quoting && self.eat("?");
            let is_possessive = can_be_possessive && !self.is_quoting && !is_lazy && self.eat("+");
            let greedy = is_possessive || is_lazy == self.flags.swaps_greed;
            hir = Hir::repetition(Repetition {
                min,
                max,
                greedy,
                sub: Box::new(hir),
            });
            if matches!(hir.kind(), HirKind::Repetition(repeat) if is_empty_loop(repeat))
                && !self.is(Dialect::Basic)
                && !self.is_hyperscan()
            {
                self.note_backtracking(start, "a loop that can take an empty turn");
            }
            if is_possessive {
                hir = self.atomic(count_start, hir, "a possessive repeat");
            }
        }
        Ok(hir)
    }

    /// Charges the atom `hir`, which began at `start`, against the size limit, and returns it.
    fn checked(&mut self, start: usize, hir: Hir) -> ParseResult<Hir> {
        self.grow(start, estimate_size(&hir))?;
        Ok(hir)
    }
}

fn height(hir: &Hir) -> u32 {
    1 + hir.kind().subs().iter().map(height).max().unwrap_or(0)
}
