//! OpenFst's text format for acceptors.

use super::malformed;
use crate::automata::{Error, Nfa, NfaBuilder};
use std::io::Write;

const EPSILON: &str = "<eps>";
/// The weight of a state that is not final.
const NEVER: &str = "Infinity";

pub(super) fn read(text: &str, warnings: &mut Vec<(usize, String)>) -> Result<NfaBuilder, Error> {
    let (mut builder, mut has_start) = (NfaBuilder::new(), false);
    for (line, content) in (1..).zip(text.lines()) {
        let fields: Vec<_> = content.split_whitespace().collect();
        let (arc, weight) = match fields[..] {
            [] => continue,
            [_] => (None, None),
            [_, weight] => (None, Some(weight)),
            [_, to, label] => (Some((to, label)), None),
            [_, to, label, output] if label == output => (Some((to, label)), None),
            [_, to, label, weight] => (Some((to, label)), Some(weight)),
            [_, to, label, output, weight] if label == output => (Some((to, label)), Some(weight)),
            _ => {
                return malformed(
                    line,
                    format!(
                        "expected `source target label`, or a final state alone, but this line has {} words",
                        fields.len()
                    ),
                );
            }
        };
        let weight = match weight.map(|weight| (weight, weight.parse::<f64>())) {
            None => 0.0,
            Some((_, Ok(weight))) => weight,
            Some((word, Err(_))) if arc.is_some() => {
                return malformed(line, format!("{word:?} is not a weight; transducers are not supported"));
            }
            Some((word, Err(_))) => {
                return malformed(
                    line,
                    format!("{word:?} is not a final weight, and a transition needs `source target label`"),
                );
            }
        };
        if weight != 0.0 && weight != f64::INFINITY && warnings.is_empty() {
            warnings.push((line, "weights are ignored".into()));
        }
        let from = fields[0];
        if !std::mem::replace(&mut has_start, true) {
            builder.initial(from);
        }
        match arc {
            _ if weight == f64::INFINITY => builder.state(from),
            Some((to, EPSILON)) => builder.epsilon(from, to),
            Some((to, label)) => builder.transition(from, label, to),
            None => builder.accepting(from),
        };
    }
    if has_start { Ok(builder) } else { malformed(1, "there is no automaton here: the file is empty") }
}

/// `nfa` has one initial state.
pub(super) fn write(nfa: &Nfa, out: &mut impl Write) -> Result<(), Error> {
    let labels: Vec<_> = nfa.symbols.iter().map(ToString::to_string).collect();
    if let Some(label) = labels.iter().find(|label| {
        label.is_empty()
            || *label == EPSILON
            || label.contains(|character: char| character.is_whitespace() || character.is_control())
    }) {
        return Err(Error::Unsupported(format!("the symbol {label:?} cannot be written in .att; use .mata")));
    }
    let (core, start) = (&nfa.core, nfa.core.starts[0]);
    for id in std::iter::once(start).chain(core.ids().filter(|&id| id != start)) {
        let reading = nfa.transitions(id).into_iter().map(|(code, to)| (&*labels[usize::from(code)], to));
        for (label, to) in core.epsilons(id).iter().map(|&to| (EPSILON, to)).chain(reading) {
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
