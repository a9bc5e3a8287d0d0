//! Patterns that are well formed, but hardly what was meant.

use crate::Dialect;
use crate::api::expand;
use crate::engine::nfa::Preference;
use crate::logs::Query;
use crate::logs::query::Sense;
use crate::scan::Extent;
use regex_syntax::ast::{self, Ast, ClassAsciiKind};

/// The most mistakes that are reported for one list.
const MOST: usize = 5;

/// The index of each suspect pattern, with a description of the mistake.
pub(super) fn find(patterns: &[String]) -> impl Iterator<Item = (usize, String)> {
    let mistake = |pattern: &str| bare_class(pattern).or_else(|| carriage_return(pattern));
    patterns
        .iter()
        .enumerate()
        .filter_map(move |(index, pattern)| Some((index, mistake(pattern)?)))
        .take(MOST)
}

/// `[:digit:]` for `[[:digit:]]`.
fn bare_class(pattern: &str) -> Option<String> {
    struct Finder<'p>(&'p str);

    impl<'p> ast::Visitor for Finder<'p> {
        type Output = ();
        type Err = &'p str;

        fn finish(self) -> Result<(), &'p str> {
            Ok(())
        }

        fn visit_pre(&mut self, ast: &Ast) -> Result<(), &'p str> {
            let text = &self.0[ast.span().start.offset..ast.span().end.offset];
            let name = text
                .strip_prefix("[:")
                .or(text.strip_prefix("[^:"))
                .and_then(|rest| rest.strip_suffix(":]"));
            match (ast, name.and_then(ClassAsciiKind::from_name)) {
                (Ast::ClassBracketed(_), Some(_)) => Err(text),
                _ => Ok(()),
            }
        }
    }

    let parsed = pattern
        .contains(":]")
        .then(|| ast::parse::Parser::new().parse(pattern).ok())??;
    let class = ast::visit(&parsed, Finder(pattern)).err()?;
    let (negation, name) = class[1..].split_at(usize::from(class.starts_with("[^")));
    Some(format!(
        "{class} is a set of those few characters; hint: the class is written [{negation}[{name}]"
    ))
}

/// A search for CRLF line ends, which no pattern sees.
fn carriage_return(pattern: &str) -> Option<String> {
    let before_end = pattern.strip_suffix('$').or(pattern.strip_suffix(r"\n"))?;
    let before = ["\r", r"\r", r"\x0d", r"\x0D"]
        .iter()
        .find_map(|cr| before_end.strip_suffix(cr))?;
    let is_escaped = before
        .bytes()
        .rev()
        .take_while(|&byte| byte == b'\\')
        .count()
        % 2
        == 1;
    let message = r"a line is matched without its \r\n, so \r$ does not find that; hint: grep or file(1) shows line ends";
    (!is_escaped).then(|| message.to_owned())
}

/// A hint for a search that selected nothing, or with `invert` everything, if a pattern shows a
/// habit from other tools that cannot work here.
pub fn habit_hint(query: &Query) -> Option<String> {
    /// Longer lists are seldom typed by hand.
    const TYPED: usize = 8;

    let config = &query.scanner.rules().config;
    let is_basic = config.syntax.dialect == Dialect::Basic;
    let habit = |pattern: &String| {
        let has = |wanted: &str| {
            pattern
                .split(r"\\")
                .any(|piece| piece.replace(&format!("^{wanted}"), "").contains(wanted))
        };
        let has_basic_repeat =
            has(r"\{") && crate::regex!(r"[^\\]\\\{(\d+,?\d*|,\d+)\\\}").is_match(pattern);
        Some(match pattern.as_str() {
            _ if is_basic && has(r"\d") => {
                r"\d is the letter d in basic syntax; a digit is written [0-9]"
            }
            _ if is_basic => return None,
            _ if has_basic_repeat => {
                r"\{ and \} are plain braces here; a repeat is written a{3}, or use -G"
            }
            _ if query.sense != Sense::Required => return None,
            "\r" | r"\r" => r"a line is matched without its \r\n, so that is not found",
            _ if has(r"\n") && query.spanning.is_none() => {
                r"lines are matched one by one, so \n matches nothing; -U lets a match span lines, also within a --record"
            }
            _ if has(r"\|") => r"\| is a plain bar here; a choice is written a|b, or use -G",
            _ if has(r"]\+") || has(r".\+") || has(r"\?") && has(r"\)") => {
                r"\+ and \? are plain here; they repeat without the backslash, or with -G"
            }
            _ => return None,
        })
    };
    let is_typed = !config.syntax.fixed_strings && config.patterns.len() <= TYPED;
    config
        .patterns
        .iter()
        .filter(|_| is_typed)
        .find_map(habit)
        .map(str::to_owned)
}

/// A hint, if a replacement `template` names a group that no pattern has, as `$1_x` does.
pub fn template_hint(query: &Query, template: &str) -> Option<String> {
    let exists = |name: &str| {
        let mut patterns =
            (0..query.scanner.patterns().len()).map(|pattern| query.scanner.capture_names(pattern));
        match name.parse::<usize>() {
            Ok(number) => patterns.any(|names| number < names.count()),
            Err(_) => patterns.flatten().any(|own| own == Some(name)),
        }
    };
    let name = expand::names(template.as_bytes()).find(|name| !exists(name))?;
    let mut splits = (1..name.len())
        .rev()
        .filter_map(|len| name.split_at_checked(len));
    Some(match splits.find(|(group, _)| exists(group)) {
        Some((group, rest)) => format!("${name} names no group; write ${{{group}}}{rest}"),
        None => format!("${name} names no group, and stands for nothing; $$ is a dollar sign"),
    })
}

/// A hint, if an entry of a list always wins over a later one that starts with it, as `192.0.2.1`
/// does over `192.0.2.15`. That changes the text of matches, but not what is selected.
pub fn order_hint(query: &Query) -> Option<String> {
    let config = &query.scanner.rules().config;
    if config.options.preference == Preference::Longest || config.syntax.extent == Extent::Line {
        return None;
    }
    let is_plain = |text: &str| {
        config.syntax.fixed_strings || !text.contains(['*', '+', '?', '{', '|', '$', '(', '['])
    };
    let hides = |shorter: &str, text: &str| {
        let rest = &text[shorter.len()..];
        let goes_on_in_word = rest.starts_with(|next: char| next.is_alphanumeric() || next == '_');
        let is_assertion = !config.syntax.fixed_strings && rest.starts_with(r"\b");
        !(is_assertion || config.syntax.extent == Extent::Word && goes_on_in_word)
    };
    let mut entries: Vec<_> = config
        .patterns
        .iter()
        .zip(0..)
        .filter(|(text, _)| !text.is_empty() && is_plain(text))
        .collect();
    entries.sort_unstable();
    entries.dedup_by_key(|(text, _)| *text);
    // The entries that the current one starts with.
    let mut prefixes: Vec<(&String, usize)> = Vec::new();
    for (text, place) in entries {
        prefixes.retain(|(prefix, _)| text.starts_with(*prefix));
        if let Some((prefix, _)) = prefixes
            .iter()
            .find(|(prefix, own)| *own < place && hides(prefix, text))
        {
            return Some(format!(
                "{prefix} comes before {text}, and so is matched in its place"
            ));
        }
        prefixes.push((text, place));
    }
    None
}

impl Query {
    /// A hint, if a pattern shows a habit from other tools that cannot work here.
    #[doc(hidden)]
    #[deprecated(note = "the hint is worded for flatgrep")]
    pub fn check_habits(&self) -> Option<String> {
        habit_hint(self)
    }

    /// A hint, if a replacement `template` names a group that no pattern has.
    #[doc(hidden)]
    #[deprecated(note = "the hint is worded for flatgrep")]
    pub fn check_template(&self, template: &str) -> Option<String> {
        template_hint(self, template)
    }

    /// A hint, if an entry of a list always wins over a later one that starts with it.
    #[doc(hidden)]
    #[deprecated(note = "the hint is worded for flatgrep")]
    pub fn check_order(&self) -> Option<String> {
        order_hint(self)
    }
}
