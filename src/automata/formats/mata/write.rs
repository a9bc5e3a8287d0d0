//! Writing .mata files that libmata reads too.

use super::formula;
use crate::automata::bits::FormulaPrinter;
use crate::automata::formats::{file_formula, fresh};
use crate::automata::{Error, Nfa};
use ahash::HashMap;
use std::collections::hash_map::Entry;
use std::io::{self, Write};

/// How a file with named symbols starts.
pub(super) const OPENING: &str = "@NFA-explicit\n%Alphabet-enum";

/// `name` as a token, in quotes if it needs them or `is_reserved`.
fn token(name: &str, is_reserved: bool) -> String {
    let is_special = |character: char| {
        character.is_whitespace() || character.is_control() || "\"#()!&|".contains(character)
    };
    if !name.is_empty()
        && !name.contains(is_special)
        && !name.starts_with(['%', '@'])
        && !is_reserved
        && !name.ends_with('\\')
    {
        return name.to_owned();
    }
    let escape = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        _ if character.is_control() => character.escape_unicode().to_string(),
        _ => character.to_string(),
    };
    format!("\"{}\"", name.chars().map(escape).collect::<String>())
}

fn write_key<'a>(
    out: &mut impl Write,
    key: &str,
    items: impl IntoIterator<Item = &'a String>,
) -> io::Result<()> {
    let items: String = items.into_iter().flat_map(|item| [" ", item]).collect();
    writeln!(out, "{key}{items}")
}

pub(in crate::automata::formats) fn write(nfa: &Nfa, out: &mut impl Write) -> Result<(), Error> {
    let core = &nfa.core;
    let minterms = nfa.symbols.minterms();
    let token_of = |name: &str| {
        let is_constant = formula::constant(name).is_some();
        token(
            name,
            is_constant && (name.starts_with('\\') || minterms.is_some()),
        )
    };
    let names: Vec<_> = core.ids().map(|id| token_of(&nfa.name(id))).collect();
    let alphabet: Vec<_> = match minterms {
        Some(minterms) => minterms.variables.clone(),
        None => {
            let symbols = nfa.symbols.all().iter();
            symbols
                .map(|symbol| token_of(&symbol.to_string()))
                .collect()
        }
    };
    let mut formulas = HashMap::default();
    if let Some(printer) = minterms.map(FormulaPrinter::new) {
        for (_, set) in core.ids().flat_map(|id| nfa.symbols_by_target(id)) {
            if let Entry::Vacant(entry) = formulas.entry(set) {
                let formula = file_formula(&printer, entry.key())?;
                entry.insert(formula);
            }
        }
    }

    // libmata accepts a name only if it is listed, or is a state that starts with `q`.
    let epsilon = fresh("eps", |name| alphabet.iter().any(|symbol| symbol == name));
    let epsilon = (nfa.epsilon_count() > 0).then_some(&epsilon);
    let has_marked_states = names.iter().all(|name| name.starts_with('q'));
    let dialect = if minterms.is_some() {
        "bits"
    } else {
        "explicit"
    };
    writeln!(out, "@NFA-{dialect}")?;
    write_key(out, "%Alphabet-enum", alphabet.iter().chain(epsilon))?;
    if epsilon.is_some() {
        write_key(out, "%Epsilon", epsilon)?;
    }
    if has_unmentioned_state(nfa) || !has_marked_states {
        write_key(out, "%States-enum", &names)?;
    }
    let accepting = core.ids().filter(|&id| core.accepts_in(id));
    write_key(
        out,
        "%Initial",
        core.starts.iter().map(|id| &names[id.index()]),
    )?;
    write_key(out, "%Final", accepting.map(|id| &names[id.index()]))?;

    for id in core.ids() {
        let mut moves = Vec::new();
        if let Some(epsilon) = epsilon {
            moves.extend(core.epsilons(id).iter().map(|&to| (epsilon, to)));
        }
        if minterms.is_some() {
            let reading = nfa.symbols_by_target(id).into_iter();
            moves.extend(reading.map(|(to, set)| (&formulas[&set], to)));
        } else {
            let reading = nfa.transitions(id).into_iter();
            moves.extend(reading.map(|(symbol, to)| (&alphabet[symbol.0 as usize], to)));
        }
        for (label, to) in moves {
            writeln!(out, "{} {label} {}", names[id.index()], names[to.index()])?;
        }
    }
    Ok(())
}

/// Whether some state is neither initial nor accepting, and has no move.
fn has_unmentioned_state(nfa: &Nfa) -> bool {
    let core = &nfa.core;
    let mut mentioned: Vec<_> = core.ids().map(|id| core.accepts_in(id)).collect();
    for (from, to) in core.arrows() {
        mentioned[from] = true;
        mentioned[to] = true;
    }
    for id in &core.starts {
        mentioned[id.index()] = true;
    }
    mentioned.contains(&false)
}
