//! Where Hyperscan's syntax differs from PCRE2's.
//!
//! Its classes are ASCII unless the flag `UCP` is set, with or without UTF-8. Under the flag
//! `PREFILTER`, what no automaton can match is *widened*: replaced by something that matches more.

use super::sets::{self, UnitSet};
use super::{DialectParser, Kind, ParseResult, unicode7};
use crate::syntax::Dialect;
use regex_syntax::hir::{Hir, Look, Repetition};
use std::sync::LazyLock;

/// Stands for `$` and `\Z`: the end, or the place before a newline that is the last byte. This
/// syntax has no other use for that assertion.
pub(crate) const LAST_LINE_END: Look = Look::EndCRLF;
/// Stands for a multi-line `^` that nothing has to follow. It does not hold after a last newline.
pub(crate) const INNER_LINE_START: Look = Look::StartCRLF;

const WORDS: &str = r"[\pL\pN_]";
const SPACES: &str = r"[\pZ\t-\r\x{85}\x{180e}]";

/// The flags of Hyperscan that PCRE2's syntax has no place for. Without Unicode, each character of
/// the pattern's text stands for the byte of that number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct HyperscanFlags {
    /// `UCP`
    pub(crate) has_unicode_properties: bool,
    /// `PREFILTER`
    pub(crate) widens: bool,
}

impl HyperscanFlags {
    /// The set for `\d`, `\s` or `\w`.
    pub(super) fn shorthand(self, letter: char) -> Option<UnitSet> {
        static UNICODE: LazyLock<[UnitSet; 3]> = LazyLock::new(|| {
            [r"\d", SPACES, WORDS].map(|class| unicode7::categories(sets::of(class)))
        });

        let place = "dsw".find(letter)?;
        Some(if self.has_unicode_properties {
            UNICODE[place].clone()
        } else {
            [sets::digits, sets::spaces, sets::words][place](false)
        })
    }

    /// The set for `[:name:]`, which is a name that PCRE2 knows.
    pub(super) fn named_set(self, name: &str, ignores_case: bool) -> Option<UnitSet> {
        let class = match (name, self.has_unicode_properties) {
            ("lower" | "upper", false) if ignores_case => "[[:alpha:]]".to_owned(),
            ("lower" | "upper", true) if ignores_case => r"\pL".to_owned(),
            (_, false) | ("cntrl", true) => format!("[[:{name}:]]"),
            ("word", true) => WORDS.to_owned(),
            ("space", true) => SPACES.to_owned(),
            ("blank", true) => sets::HORIZONTAL_SPACE.to_owned(),
            ("graph", true) => r"[[^\pZ\pC]\p{Cf}--[\x{61c}\x{180e}\x{2066}-\x{2069}]]".to_owned(),
            ("print", true) => r"[[^\pZ\pC]\p{Cf}\p{Zs}--[\x{61c}\x{2066}-\x{2069}]]".to_owned(),
            (_, true) => format!("[{}]", sets::named_members(name, Dialect::Perl)?),
        };
        sets::parsed(&class).map(unicode7::categories)
    }

    /// The set for `\p{name}`. A script has only its own characters.
    pub(super) fn property(name: &str) -> Option<UnitSet> {
        let categories = match name {
            "Xsp" | "Xps" => sets::parsed(SPACES),
            "Xwd" => sets::parsed(WORDS),
            "Xan" | "L&" => sets::property(name, Dialect::Perl),
            // No character is a surrogate.
            "Cs" => Some(UnitSet::empty()),
            _ => sets::parsed(&format!(r"\p{{gc={name}}}")),
        };
        let script = || sets::parsed(&format!(r"\p{{sc={name}}}")).map(unicode7::script);
        categories
            .map(unicode7::categories)
            .or_else(script)
            .or_else(|| sets::property(name, Dialect::Perl))
    }
}

impl DialectParser<'_> {
    fn widens(&self) -> bool {
        self.syntax.hyperscan.is_some_and(|flags| flags.widens)
    }

    /// Any text of at least `min` units.
    fn any_text(&mut self, start: usize, min: u32) -> ParseResult<Hir> {
        Ok(Hir::repetition(Repetition {
            min,
            max: None,
            greedy: true,
            sub: Box::new(self.dot(start, true)?),
        }))
    }

    /// Parses the rest of an escape whose backslash is at `start`, if Hyperscan reads it in its own way.
    pub(super) fn hyperscan_escape(&mut self, start: usize) -> ParseResult<Option<Hir>> {
        let Some(flags) = self.syntax.hyperscan else {
            return Ok(None);
        };
        let after_backslash = self.at;
        let hir = match self.next_unit() {
            // The word characters of `Look` are not quite those of this syntax.
            Some('b' | 'B') if flags.has_unicode_properties && flags.widens => Hir::empty(),
            Some('b' | 'B') if flags.has_unicode_properties && !self.syntax.unicode => {
                return self.unsupported(start, "a word boundary with UCP but without UTF8");
            }
            Some(digit @ ('8' | '9')) if self.groups < 8 => self.literal(start, digit)?,
            Some('X') if flags.widens => self.any_text(start, 1)?,
            Some('1'..='9') if flags.widens && self.is_group_number(after_backslash) => {
                self.digits(10, usize::MAX);
                self.any_text(start, 0)?
            }
            Some('g' | 'k') if flags.widens => {
                let brackets = [("{", "}"), ("<", ">"), ("'", "'")];
                match brackets.into_iter().find(|(open, _)| self.eat(open)) {
                    Some((_, close)) => self.pass_through(start, close)?,
                    None => {
                        self.eat("-");
                        self.digits(10, usize::MAX);
                    }
                }
                self.any_text(start, 0)?
            }
            Some(letter) if "FIJMOTYijmqy".contains(letter) => self.literal(start, letter)?,
            _ => {
                self.at = after_backslash;
                return Ok(None);
            }
        };
        Ok(Some(hir))
    }

    /// Parses the rest of a group whose `(` is at `start`, if it is a condition, a back-reference or
    /// a recursion that is to be widened.
    pub(super) fn widened_group(&mut self, start: usize) -> ParseResult<Option<Hir>> {
        let Some(rest) = self.rest().strip_prefix('?').filter(|_| self.widens()) else {
            return Ok(None);
        };
        if self.eat("?(") {
            if self.rest().starts_with('?') {
                self.nested(start, self.flags, |parser| parser.group(start))?;
            } else {
                self.pass_through(start, ")")?;
            }
            let mut branches = self.branches_inside(start, self.flags, false)?;
            if branches.len() == 1 {
                branches.push(Hir::empty());
            }
            return Ok(Some(Hir::alternation(branches)));
        }
        let is_numbered = rest
            .trim_start_matches(['+', '-'])
            .starts_with(|next: char| next.is_ascii_digit());
        let is_named = ["P=", "P>", "&", "R"]
            .iter()
            .any(|opening| rest.starts_with(opening));
        if !is_numbered && !is_named {
            return Ok(None);
        }
        self.pass_through(start, ")")?;
        self.any_text(start, 0).map(Some)
    }

    fn pass_through(&mut self, start: usize, close: &str) -> ParseResult<()> {
        match self.until(close) {
            Some(_) => Ok(()),
            None => self.fault(start, Kind::Syntax, "unclosed reference to a group"),
        }
    }
}
