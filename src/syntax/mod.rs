//! Parsing: from the text of a pattern to the `Hir` of `regex-syntax`. That crate parses the
//! default syntax, and [`dialect`] and [`extended`] parse the others.

mod class_size;
pub(crate) mod definitions;
mod dialect;
mod error;
mod extended;
pub(crate) mod one_line;
pub(crate) mod pattern;
mod relax;

pub(crate) use dialect::{
    FIRST_STAND_IN, HyperscanFlags, INNER_LINE_START, LAST_LINE_END, SURROGATES,
};
pub use error::PatternErrorKind;
pub(crate) use error::{Fault, ParseError};

use crate::analysis::size::estimate_size;
use definitions::Definitions;
use pattern::Pattern;
use regex_syntax::ast::{self, Ast};
use regex_syntax::hir::{Hir, Look, translate::TranslatorBuilder};
use std::borrow::Cow;

pub(crate) const DEFAULT_SIZE_LIMIT: usize = 64 << 20;
/// The classes of a shorter pattern cannot take much more than the default limit.
const LONG_PATTERN: usize = 16 << 10;
/// This many levels fit in the [reserve of the stack](crate::util::stack).
const MAX_NEST_LIMIT: u32 = 1000;
/// State and move numbers are 32 bits wide, whatever limit is asked for.
const MAX_SIZE_LIMIT: usize = u32::MAX as usize;

/// How much of a line a match has to cover.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// Any part.
    #[default]
    Anywhere,
    /// A part with no word character just before or after it, as with `grep -w`.
    Word,
    /// All of it, as with `grep -x`.
    Line,
}

/// A syntax for patterns. `docs/syntax.md` lists what each accepts. All are matched in linear time.
///
/// ```
/// use flatdfa::{Dialect, RegexBuilder};
///
/// let price = RegexBuilder::new(r"(?<=\$)\d++(?!\.)").dialect(Dialect::Perl).build()?;
/// assert_eq!(price.find("3 for $10.50 or $12").unwrap().as_str(), "12");
/// # Ok::<(), flatdfa::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Exactly the syntax of the `regex` crate.
    #[default]
    Regex,
    /// PCRE2's, with look-around, atomic groups, `\K` and `(*SKIP)(*FAIL)`, but without
    /// back-references, recursion, conditions and other verbs.
    Perl,
    /// GNU grep's basic syntax. The longest match is preferred.
    Basic,
    /// The default syntax, except that what would be an error is read as `grep -E` reads it. The
    /// longest match is preferred.
    Extended,
    /// Logstash's: Oniguruma's Ruby syntax with `%{NAME:field}`. Only named groups capture.
    Grok,
    /// The syntax of Python's `re`, without back-references and conditions. Without Unicode it is
    /// the syntax of `bytes` patterns. To search as `re` does, see [`python`](crate::python).
    Python,
}

/// The flags with which a pattern starts, and the limits on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Syntax {
    pub(crate) dialect: Dialect,
    /// If set, [`Dialect::Perl`] is read as Hyperscan reads it.
    pub(crate) hyperscan: Option<HyperscanFlags>,
    /// Each haystack is one line, without its ending.
    pub(crate) is_for_lines: bool,
    /// Each haystack is text of a log that may have several lines, which may end in `\r\n`.
    pub(crate) is_across_lines: bool,
    /// Each haystack is ASCII, so [`dialect`] may shrink classes and use ASCII word boundaries.
    pub(crate) is_for_ascii: bool,
    /// If set, a construct that needs backtracking is an error. The text names the option that
    /// forbids it.
    pub(crate) needs_dfa: Option<&'static str>,
    /// That DFA only has to say whether there is a match, which it can for look-around too.
    pub(crate) dfa_takes_lookaround: bool,
    /// The pattern is searched for together with others.
    pub(crate) is_one_of_several: bool,
    pub(crate) fixed_strings: bool,
    pub(crate) extent: Extent,
    pub(crate) case_insensitive: bool,
    /// Ignore case if the pattern has literal characters and none is a capital.
    pub(crate) smart_case: bool,
    pub(crate) multi_line: bool,
    pub(crate) dot_matches_new_line: bool,
    pub(crate) crlf: bool,
    pub(crate) swap_greed: bool,
    pub(crate) ignore_whitespace: bool,
    pub(crate) unicode: bool,
    pub(crate) octal: bool,
    /// A pattern that can match invalid UTF-8 is an error.
    pub(crate) utf8: bool,
    pub(crate) line_terminator: u8,
    pub(crate) nest_limit: u32,
    pub(crate) size_limit: usize,
}

impl Default for Syntax {
    fn default() -> Self {
        Self {
            dialect: Dialect::Regex,
            hyperscan: None,
            is_for_lines: false,
            is_across_lines: false,
            is_for_ascii: false,
            needs_dfa: None,
            dfa_takes_lookaround: false,
            is_one_of_several: false,
            fixed_strings: false,
            extent: Extent::Anywhere,
            case_insensitive: false,
            smart_case: false,
            multi_line: false,
            dot_matches_new_line: false,
            crlf: false,
            swap_greed: false,
            ignore_whitespace: false,
            unicode: true,
            octal: false,
            utf8: false,
            line_terminator: b'\n',
            nest_limit: 250,
            size_limit: DEFAULT_SIZE_LIMIT,
        }
    }
}

impl Syntax {
    pub(crate) fn parse(
        &self,
        text: &str,
        definitions: &Definitions,
    ) -> Result<Pattern, ParseError> {
        let mut pattern = match self.dialect {
            _ if self.fixed_strings => self.parse_default(&regex_syntax::escape(text))?.into(),
            Dialect::Regex => self.parse_default(text)?.into(),
            Dialect::Extended => extended::parse(self, text)?.into(),
            Dialect::Perl | Dialect::Basic | Dialect::Grok | Dialect::Python => self
                .parse_dialect(text, definitions)
                .map_err(|fault| match fault.kind {
                    PatternErrorKind::TooBig if self.dialect != Dialect::Grok => {
                        ParseError::TooBig(self.size_limit())
                    }
                    _ => fault.in_pattern(text),
                })?,
        };
        let size = pattern
            .parts()
            .map(estimate_size)
            .fold(0, usize::saturating_add);
        if size > self.size_limit() {
            return Err(ParseError::TooBig(self.size_limit()));
        }
        if self.is_across_lines {
            pattern.allow_crlf_at_ends();
        }
        pattern.hir = self.bounded(pattern.hir);
        Ok(pattern)
    }

    fn size_limit(&self) -> usize {
        self.size_limit.min(MAX_SIZE_LIMIT)
    }

    fn parse_dialect(&self, text: &str, definitions: &Definitions) -> Result<Pattern, Fault> {
        let (pattern, backtracks_for) = dialect::parse(self, text, definitions)?;
        if let (Some((span, what)), Some(reason)) = (backtracks_for, self.needs_dfa) {
            let cause = format!("{what} cannot be used with {reason}");
            return Err(Fault {
                span,
                kind: PatternErrorKind::NeedsBacktracking,
                cause,
            });
        }
        if self.utf8 && !pattern.parts().all(|part| part.properties().is_utf8()) {
            let cause = "pattern can match invalid UTF-8".to_owned();
            return Err(Fault {
                span: 0..text.len(),
                kind: PatternErrorKind::Syntax,
                cause,
            });
        }
        Ok(pattern)
    }

    /// Another dialect that accepts `text`, which failed in this dialect with an error of `kind`.
    /// For hints in error messages.
    pub(crate) fn dialect_that_takes(&self, text: &str, kind: PatternErrorKind) -> Option<Dialect> {
        let others: &[_] = match (self.dialect, kind) {
            (
                Dialect::Regex | Dialect::Extended,
                PatternErrorKind::Syntax
                | PatternErrorKind::LookAround
                | PatternErrorKind::Backreference,
            ) => &[
                Dialect::Grok,
                Dialect::Perl,
                Dialect::Extended,
                Dialect::Basic,
            ],
            (Dialect::Grok, PatternErrorKind::Syntax) if !text.contains("%{") => &[Dialect::Perl],
            _ => &[],
        };
        let names_pattern = text
            .split("%{")
            .skip(1)
            .any(|rest| rest.starts_with(char::is_uppercase));
        others.iter().copied().find(|&dialect| {
            let parsed = Self {
                dialect,
                needs_dfa: None,
                ..*self
            }
            .parse(text, &Definitions::default());
            match (dialect, parsed) {
                (Dialect::Grok, Err(parse_error)) => {
                    names_pattern
                        && parse_error.into_fault(text.len()).kind == PatternErrorKind::Definition
                }
                (Dialect::Grok, Ok(_)) => names_pattern,
                // Basic syntax accepts nearly anything as literals, so ask for a sign that it was
                // meant.
                (Dialect::Basic, Ok(_)) => {
                    text.contains(r"\(") || text.contains(r"\{") || text.contains("[[:")
                }
                (_, parsed) => parsed.is_ok(),
            }
        })
    }

    fn parse_default(&self, pattern: &str) -> Result<Hir, ParseError> {
        let mut ast = ast::parse::ParserBuilder::new()
            .nest_limit(self.nest_limit.min(MAX_NEST_LIMIT))
            .octal(self.octal)
            .ignore_whitespace(self.ignore_whitespace)
            .build()
            .parse(pattern)
            .map_err(|error| ParseError::Syntax(Box::new(error.into())))?;
        // The NFA of a class is larger than the class, but a few are merged before that is built.
        let class_limit = self.size_limit().max(DEFAULT_SIZE_LIMIT);
        if pattern.len() > LONG_PATTERN
            && class_size::size_of_classes(pattern, &ast, self.unicode, class_limit) > class_limit
        {
            return Err(ParseError::TooBig(self.size_limit()));
        }
        spare_case_folding(&mut ast);
        TranslatorBuilder::new()
            .case_insensitive(self.case_insensitive || self.smart_case && is_lower_case(&ast))
            .multi_line(self.multi_line)
            .dot_matches_new_line(self.dot_matches_new_line)
            .crlf(self.crlf)
            .swap_greed(self.swap_greed)
            .unicode(self.unicode)
            .utf8(self.utf8)
            .line_terminator(self.line_terminator)
            .build()
            .translate(pattern, &ast)
            .map_err(|error| ParseError::Syntax(Box::new(error.into())))
    }

    /// If `pattern` is a literal that can be compared byte by byte, returns the literal and whether
    /// case is ignored. This check is far quicker than parsing.
    pub(crate) fn plain_text<'p>(&self, pattern: &'p str) -> Option<(Cow<'p, str>, bool)> {
        let is_special = |character| r"\.+*?()|[]{}^$".contains(character);
        let text = if self.fixed_strings || !pattern.contains(is_special) {
            Cow::Borrowed(pattern)
        } else if self.dialect == Dialect::Basic {
            return None;
        } else {
            let mut text = String::new();
            let mut characters = pattern.chars();
            while let Some(character) = characters.next() {
                text.push(if character == '\\' {
                    characters
                        .next()
                        .filter(|&next| regex_syntax::is_meta_character(next))?
                } else {
                    Some(character).filter(|&plain| !is_special(plain))?
                });
            }
            Cow::Owned(text)
        };
        let folded =
            self.case_insensitive || self.smart_case && !text.chars().any(char::is_uppercase);
        let is_odd = self.ignore_whitespace
            || self.nest_limit == 0
            || text.len() > self.size_limit / 64
            || text.contains(['\n', '\r']);
        (!text.is_empty()
            && !is_odd
            && (!folded || text.is_ascii() && self.dialect != Dialect::Python))
            .then_some((text, folded))
    }

    /// The assertions that `extent` puts before and after the pattern.
    pub(crate) fn bounds(&self) -> Option<(Look, Look)> {
        match self.extent {
            Extent::Anywhere => None,
            Extent::Word if self.unicode => {
                Some((Look::WordStartHalfUnicode, Look::WordEndHalfUnicode))
            }
            Extent::Word => Some((Look::WordStartHalfAscii, Look::WordEndHalfAscii)),
            Extent::Line if self.is_across_lines => Some((Look::StartLF, Look::EndCRLF)),
            Extent::Line => Some((Look::Start, Look::End)),
        }
    }

    fn bounded(&self, hir: Hir) -> Hir {
        let Some((start, end)) = self.bounds() else {
            return hir;
        };
        Hir::concat(vec![Hir::look(start), hir, Hir::look(end)])
    }
}

/// Turns off case folding for classes such as `[\w.-]`, which it would not change. Folding all
/// their members would take most of the time that a rule set needs to compile.
fn spare_case_folding(ast: &mut Ast) {
    let subs = match ast {
        Ast::Repetition(repetition) => std::slice::from_mut(&mut *repetition.ast),
        Ast::Group(group) => std::slice::from_mut(&mut *group.ast),
        Ast::Alternation(alternation) => &mut alternation.asts,
        Ast::Concat(concat) => &mut concat.asts,
        Ast::ClassBracketed(class) if has_all_letters(class) => {
            let span = class.span;
            let items = [
                ast::FlagsItemKind::Negation,
                ast::FlagsItemKind::Flag(ast::Flag::CaseInsensitive),
            ];
            let kind = ast::GroupKind::NonCapturing(ast::Flags {
                span,
                items: items.map(|kind| ast::FlagsItem { span, kind }).into(),
            });
            let class = Box::new(std::mem::replace(ast, Ast::empty(span)));
            *ast = Ast::group(ast::Group {
                span,
                kind,
                ast: class,
            });
            return;
        }
        _ => return,
    };
    for sub in subs {
        spare_case_folding(sub);
    }
}

/// Whether `class`, before any negation, is a union that includes `\w`, `\S` or `\D`. Each of the
/// three contains every cased character.
fn has_all_letters(class: &ast::ClassBracketed) -> bool {
    let items = match &class.kind {
        ast::ClassSet::Item(ast::ClassSetItem::Union(union)) => &union.items[..],
        ast::ClassSet::Item(item) => std::slice::from_ref(item),
        ast::ClassSet::BinaryOp(_) => return false,
    };
    items.iter().any(|item| match item {
        ast::ClassSetItem::Perl(perl) => (perl.kind == ast::ClassPerlKind::Word) != perl.negated,
        _ => false,
    })
}

/// Whether the pattern has literal characters, and none is a capital. `\W` and `\p{Lu}` do not
/// count.
fn is_lower_case(pattern: &Ast) -> bool {
    #[derive(Default)]
    struct Literals(Vec<char>);

    impl ast::Visitor for Literals {
        type Output = Vec<char>;
        type Err = std::convert::Infallible;

        fn finish(self) -> Result<Vec<char>, Self::Err> {
            Ok(self.0)
        }

        fn visit_pre(&mut self, ast: &Ast) -> Result<(), Self::Err> {
            if let Ast::Literal(literal) = ast {
                self.0.push(literal.c);
            }
            Ok(())
        }

        fn visit_class_set_item_pre(&mut self, item: &ast::ClassSetItem) -> Result<(), Self::Err> {
            match item {
                ast::ClassSetItem::Literal(literal) => self.0.push(literal.c),
                ast::ClassSetItem::Range(range) => self.0.extend([range.start.c, range.end.c]),
                _ => {}
            }
            Ok(())
        }
    }

    let Ok(literals) = ast::visit(pattern, Literals::default());
    !literals.is_empty() && !literals.into_iter().any(char::is_uppercase)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn classes_that_are_spared_case_folding_mean_the_same() {
        for class in [
            r"[\w]",
            r"[^\w.-]",
            r"[\S ]",
            r"[^\D5]",
            r"[\Wk]",
            r"[\sé]",
            r"[\w--k]",
            r"[[^k]\w]",
            r"[\w\p{So}]",
        ] {
            let pattern = format!("(?i)a{class}+b");
            assert_eq!(
                Syntax::default().parse_default(&pattern).unwrap(),
                regex_syntax::parse(&pattern).unwrap(),
                "{class}"
            );
        }
    }
}
