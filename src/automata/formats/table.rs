//! The transition table as text. `→` marks initial states, and `*` accepting ones.

use super::visible;
use crate::automata::{Nfa, symbol};
use crate::engine::nfa::StateId;
use crate::util::byte_set::ByteSet;
use std::io::{self, Write};

/// The symbols of each column. In a large alphabet, symbols with the same targets from every state
/// share a column.
fn columns(nfa: &Nfa) -> Vec<ByteSet> {
    let mut columns: Vec<_> = nfa.codes().map(ByteSet::one).collect();
    if columns.len() > symbol::FEW {
        columns = vec![nfa.codes().collect()];
        for id in nfa.core.ids() {
            let mut edges = nfa.core.edges(id).to_vec();
            edges.sort_by_key(|edge| edge.next);
            for to_one in edges.chunk_by(|a, b| a.next == b.next) {
                let read = to_one.iter().fold(ByteSet::EMPTY, |read, edge| {
                    read | ByteSet::range(edge.low, edge.high)
                });
                columns = columns
                    .iter()
                    .flat_map(|all| [all.without(read), all.without(all.without(read))])
                    .filter(|part| !part.is_empty())
                    .collect();
            }
        }
        columns.sort_by_key(|codes| codes.iter().next());
    }
    columns
}

pub(super) fn write(nfa: &Nfa, out: &mut impl Write) -> io::Result<()> {
    let core = &nfa.core;
    let columns = columns(nfa);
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
        let reading = columns.iter().map(|codes| {
            codes
                .iter()
                .take(1)
                .flat_map(|code| core.moves(id, code))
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
        .map(|&codes| symbol::label(&nfa.symbols, codes))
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
