//! libmata's formulas for the initial and the final states.
//!
//! For an NFA a formula has one of two forms: a choice of states, `p | q` or just `p q`, or all
//! states but some, `!p & !q`. `\false` and `\true` are these forms with no states. Any other
//! formula is an error.

use super::malformed;
use super::mata::Token;
use crate::automata::Error;
use std::collections::HashSet;

pub(super) const CONSTANTS: [&str; 2] = [r"\true", r"\false"];
const OPERATORS: [char; 5] = ['!', '&', '|', '(', ')'];

#[derive(Default)]
pub(super) struct StateSet {
    pub(super) names: HashSet<String>,
    /// If true, the set is every state that is not in `names`.
    pub(super) is_complement: bool,
    pub(super) line: usize,
}

/// Parses the `tokens` after `key` (`%Initial` or `%Final`). A token that names a `known` state is
/// never split at operators. With `has_bare_names`, neither is any token that does not look like a
/// formula.
pub(super) fn read(
    key: &str,
    tokens: &[(usize, Token<'_>)],
    known: &HashSet<String>,
    has_bare_names: bool,
) -> Result<StateSet, Error> {
    let mut set = StateSet {
        line: tokens.first().map_or(1, |&(line, _)| line),
        ..StateSet::default()
    };
    // The formula with `s` for each state, `t` and `f` for the constants, and without brackets.
    let mut shape = String::new();
    for (_, Token { text, bare }) in tokens {
        let is_formula = |text: &str| {
            text.starts_with(OPERATORS)
                || CONSTANTS.contains(&text)
                || text.split(OPERATORS).any(|part| known.contains(part))
        };
        if !bare || known.contains(&**text) || has_bare_names && !is_formula(text) {
            set.names.insert(text.to_string());
            shape.push('s');
            continue;
        }
        for piece in text.split_inclusive(OPERATORS) {
            let name = piece.trim_end_matches(OPERATORS);
            match name {
                "" => {}
                r"\true" => shape.push('t'),
                r"\false" => shape.push('f'),
                _ => {
                    set.names.insert(name.to_owned());
                    shape.push('s');
                }
            }
            shape += &piece[name.len()..];
        }
    }
    let has_negated_group = shape.contains("!(");
    shape.retain(|part| !"()".contains(part));
    let is_choice = shape.is_empty()
        || shape
            .split('|')
            .all(|states| !states.is_empty() && states.chars().all(|part| "sf".contains(part)));
    set.is_complement =
        !has_negated_group && shape.split('&').all(|state| state == "!s" || state == "t");
    if is_choice || set.is_complement {
        return Ok(set);
    }
    malformed(
        set.line,
        format!("{key} has a formula that is not supported; only `p | q` and `!p & !q` are"),
    )
}
