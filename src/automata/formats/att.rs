//! The AT&T text format for acceptors, as OpenFst, foma and HFST write it.

use super::{file_formula, malformed};
use crate::automata::bits::FormulaPrinter;
use crate::automata::symbol_set::SymbolSet;
use crate::automata::{Error, Nfa, NfaBuilder};
use crate::engine::nfa::Letter;
use std::io::Write;

const EPSILON: &str = "<eps>";
/// Other tools' names for ε. They are compared without regard to case.
const OTHER_EPSILONS: [&str; 3] = ["<epsilon>", "@0@", "@_EPSILON_SYMBOL_@"];
/// What foma and HFST write for symbols that would be taken for column separators.
const SPELLED_OUT: [(&str, &str); 3] = [("@_SPACE_@", " "), ("@_TAB_@", "\t"), ("@_COLON_@", ":")];
/// The names in foma and HFST for "any other symbol". They depend on an alphabet that is not in the
/// file.
const WILDCARDS: [&str; 2] = ["@_IDENTITY_SYMBOL_@", "@_UNKNOWN_SYMBOL_@"];
/// The weight of a state that is not final.
const NEVER: &str = "Infinity";

fn is_epsilon(label: &str) -> bool {
    label.is_empty()
        || [EPSILON]
            .iter()
            .chain(&OTHER_EPSILONS)
            .any(|known| label.eq_ignore_ascii_case(known))
}

/// The columns of a line. foma writes a space as it is, between tabs.
fn columns(line: &str) -> Vec<&str> {
    if !has_empty_label(line) && !line.split('\t').skip(2).any(|column| column == " ") {
        return line.split_whitespace().collect();
    }
    let mut columns: Vec<_> = line.split('\t').collect();
    while columns.len() > 3 && columns.last() == Some(&"") {
        columns.pop();
    }
    columns
}

/// Whether `line` is two states and an empty column, separated by tabs. A second column such as
/// `0.5` or `Infinity` is not a state but a final weight, with a tab after it.
fn has_empty_label(line: &str) -> bool {
    let [from, to, "", ..] = line.split('\t').collect::<Vec<_>>()[..] else {
        return false;
    };
    let is_word = |column: &str| !column.is_empty() && !column.contains(char::is_whitespace);
    let is_weight = to.parse::<f64>().is_ok() && to.parse::<u64>().is_err();
    is_word(from) && is_word(to) && !is_weight
}

/// Whether the label 0 means ε. By OpenFst's convention it does, unless the file has a name for ε.
pub(super) fn is_zero_epsilon(text: &str) -> bool {
    !text.split_whitespace().any(is_epsilon)
}

/// Whether `label` looks like the formula of a minterm, as [`write()`] gives it.
pub(super) fn is_formula(label: &str) -> bool {
    label.len() > 2 && label.starts_with('(') && label.ends_with(')')
}

/// The target and label of a transition line.
struct Transition<'a> {
    to: &'a str,
    label: &'a str,
}

/// Parses the `fields` of a non-empty line into a transition, or `None` for a final state, and a
/// weight.
fn parse_fields<'a>(
    fields: &[&'a str],
    line: usize,
) -> Result<(Option<Transition<'a>>, f64), Error> {
    let is_same =
        |input: &str, output: &str| input == output || is_epsilon(input) && is_epsilon(output);
    let (arc, weight) = match *fields {
        [_] => (None, None),
        [_, weight] => (None, Some(weight)),
        [_, to, label] => (Some(Transition { to, label }), None),
        [_, to, label, output] if is_same(label, output) => (Some(Transition { to, label }), None),
        [_, to, label, weight] => (Some(Transition { to, label }), Some(weight)),
        [_, to, label, output, weight] if is_same(label, output) => {
            (Some(Transition { to, label }), Some(weight))
        }
        _ => {
            let cause = format!(
                "expected `source target label`, or a final state alone, but this line has {} \
                 words",
                fields.len()
            );
            return malformed(line, cause);
        }
    };
    let Some(word) = weight else {
        return Ok((arc, 0.0));
    };
    match word.parse() {
        Ok(weight) => Ok((arc, weight)),
        Err(_) if arc.is_some() => malformed(
            line,
            format!("{word:?} is not a weight; transducers are not supported"),
        ),
        Err(_) => malformed(
            line,
            format!("{word:?} is not a final weight, and a transition needs `source target label`"),
        ),
    }
}

pub(super) fn read(text: &str, warnings: &mut Vec<(usize, String)>) -> Result<NfaBuilder, Error> {
    let mut builder = NfaBuilder::new();
    let mut has_start = false;
    // In a file laid out as `write` does it, the letter ε is an ordinary symbol.
    let has_own_layout = text
        .lines()
        .all(|line| !line.contains(' ') && line.split('\t').count() <= 3);
    let mut has_weights = false;
    let mut has_letter_epsilon = false;
    for (line, content) in (1..).zip(text.lines()) {
        let fields = columns(content);
        if fields.is_empty() {
            continue;
        }
        let (arc, weight) = parse_fields(&fields, line)?;
        if weight != 0.0 && weight != f64::INFINITY && !has_weights {
            has_weights = true;
            warnings.push((line, "weights are ignored".into()));
        }
        let from = fields[0];
        if !has_start {
            has_start = true;
            builder.initial(from);
        }
        match arc {
            _ if weight == f64::INFINITY => builder.state(from),
            Some(Transition { to, label })
                if is_epsilon(label) || label == "ε" && !has_own_layout =>
            {
                builder.epsilon(from, to)
            }
            Some(Transition { label, .. }) if WILDCARDS.contains(&label) => {
                return malformed(
                    line,
                    format!("{label} stands for any other symbol, which is not supported"),
                );
            }
            Some(Transition { to, label }) => {
                if label == "ε" && !has_letter_epsilon {
                    has_letter_epsilon = true;
                    warnings.push((
                        line,
                        format!("ε is taken as a letter; an ε-move is written {EPSILON}"),
                    ));
                }
                let spelled = SPELLED_OUT.iter().find(|(name, _)| *name == label);
                builder.transition(from, spelled.map_or(label, |(_, symbol)| symbol), to)
            }
            None => builder.accepting(from),
        };
    }
    if has_start {
        Ok(builder)
    } else {
        malformed(1, "there is no automaton here: the file is empty")
    }
}

/// Writes `nfa`, which must have exactly one initial state.
pub(super) fn write(nfa: &Nfa, out: &mut impl Write) -> Result<(), Error> {
    let printer = nfa.symbols.minterms().map(FormulaPrinter::new);
    let label = |symbol| match &printer {
        Some(printer) => Ok(file_formula(printer, &SymbolSet::one(symbol))?.replace(' ', "")),
        None => Ok(nfa.symbols.get(symbol).to_string()),
    };
    let labels = nfa
        .symbols
        .ids()
        .map(label)
        .collect::<Result<Vec<_>, Error>>()?;
    if let Some(label) = labels.iter().find(|label| {
        is_epsilon(label)
            || WILDCARDS
                .iter()
                .chain(SPELLED_OUT.iter().map(|(name, _)| name))
                .any(|name| label == name)
            || label.contains(|character: char| character.is_whitespace() || character.is_control())
    }) {
        return Err(Error::Unsupported(format!(
            "the symbol {label:?} cannot be written in .att; use .mata"
        )));
    }
    let core = &nfa.core;
    let start = nfa.core.starts[0];
    for id in std::iter::once(start).chain(core.ids().filter(|&id| id != start)) {
        let reading = nfa
            .transitions(id)
            .into_iter()
            .map(|(symbol, to)| (&*labels[symbol.index()], to));
        for (label, to) in core
            .epsilons(id)
            .iter()
            .map(|&to| (EPSILON, to))
            .chain(reading)
        {
            writeln!(out, "{}\t{}\t{label}", id.0, to.0)?;
        }
        if core.accepts_in(id) {
            writeln!(out, "{}", id.0)?;
        } else if core.edges(id).is_empty() && core.epsilons(id).is_empty() {
            writeln!(out, "{}\t{NEVER}", id.0)?;
        }
    }
    Ok(())
}
