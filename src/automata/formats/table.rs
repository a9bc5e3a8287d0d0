//! The transition table as text. `→` marks initial states, and `*` accepting ones.

use super::visible;
use crate::automata::symbol_set::SymbolSet;
use crate::automata::symbol_table::FEW;
use crate::automata::{Error, Nfa};
use crate::engine::nfa::{Letter, StateId};
use ahash::{HashMap, HashSet};
use std::io::Write;

/// A table with more columns than there are bytes may have this many cells.
const MAX_CELLS: usize = 1 << 22;

/// The symbols of each column. In a large alphabet, symbols with the same targets from every state
/// share a column.
fn columns(nfa: &Nfa) -> Vec<SymbolSet> {
    if nfa.symbols.len() <= FEW {
        return nfa.symbols.ids().map(SymbolSet::one).collect();
    }
    let by_target = nfa.core.ids().flat_map(|id| nfa.symbols_by_target(id));
    let sets: HashSet<_> = by_target.map(|(_, set)| set).collect();
    // Each set moves its members from their classes to new ones.
    let mut classes = vec![0; nfa.symbols.len()];
    let mut last_class = 0_usize;
    for set in sets {
        let mut moved_to = HashMap::default();
        for symbol in set.iter() {
            let class = &mut classes[symbol.index()];
            *class = *moved_to.entry(*class).or_insert_with(|| {
                last_class += 1;
                last_class
            });
        }
    }
    let mut columns = Vec::<SymbolSet>::new();
    let mut places = HashMap::default();
    for (symbol, class) in nfa.symbols.ids().zip(classes) {
        let place = *places.entry(class).or_insert(columns.len());
        match columns.get_mut(place) {
            Some(column) => column.push(symbol, symbol),
            None => columns.push(SymbolSet::one(symbol)),
        }
    }
    columns
}

pub(super) fn write(nfa: &Nfa, out: &mut impl Write) -> Result<(), Error> {
    let core = &nfa.core;
    let columns = columns(nfa);
    if columns.len() > 256 && columns.len() * core.len() > MAX_CELLS {
        let cause = format!(
            "a table of {} states and {} columns is too large to show; use .mata",
            core.len(),
            columns.len()
        );
        return Err(Error::Unsupported(cause));
    }
    let deterministic = nfa.is_deterministic();
    let has_epsilons = nfa.epsilon_count() > 0;
    let text = |cell: String| visible(&cell).replace('|', "\\|");
    let cell = |mut targets: Vec<StateId>| {
        targets.sort_unstable();
        if let ([only], true) = (&targets[..], deterministic) {
            nfa.name(*only).into_owned()
        } else {
            nfa.set_name(targets)
        }
    };
    let row = |id: StateId| -> Vec<String> {
        let marks = [
            (core.starts.contains(&id), "→ "),
            (core.accepts_in(id), "* "),
        ]
        .map(|(is, mark)| if is { mark } else { "" });
        let reading = columns.iter().map(|symbols| {
            symbols
                .iter()
                .take(1)
                .flat_map(|symbol| core.moves(id, symbol))
                .collect()
        });
        let cells = reading
            .chain(has_epsilons.then(|| core.epsilons(id).to_vec()))
            .map(cell);
        std::iter::once(marks.concat() + &nfa.name(id))
            .chain(cells)
            .map(text)
            .collect()
    };
    let labels = columns
        .iter()
        .map(nfa.symbols.labeller())
        .chain(has_epsilons.then(|| "ε".into()));
    let header: Vec<_> = std::iter::once(String::new())
        .chain(labels)
        .map(text)
        .collect();

    // Rows are made twice, so that a large table is never held as text.
    let mut widths = vec![1; header.len()];
    for cells in std::iter::once(header.clone()).chain(core.ids().map(row)) {
        for (width, cell) in widths.iter_mut().zip(cells) {
            *width = cell.chars().count().max(*width);
        }
    }
    let line = |cells: Vec<String>| {
        cells
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("| {cell}{} ", " ".repeat(width - cell.chars().count())))
            .collect::<String>()
    };
    writeln!(
        out,
        "{}|\n{}|",
        line(header),
        widths
            .iter()
            .map(|width| format!("|{}", "-".repeat(width + 2)))
            .collect::<String>()
    )?;
    for id in core.ids() {
        writeln!(out, "{}|", line(row(id)))?;
    }
    Ok(())
}
