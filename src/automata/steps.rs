//! A construction told step by step, in the order in which one would do it on paper.

use super::dfa::Tables;
use super::direct::Construction;
use super::formats::visible;
use super::symbol_set::SymbolSet;
use super::symbol_table::FEW;
use super::{Dfa, Nfa};
use crate::engine::dfa::{DfaId, Output, Subsets};
use crate::engine::nfa::{Closer, Letter};
use ahash::HashMap;
use std::io::{self, Write};

impl Dfa {
    /// Writes how [`Nfa::determinize`] arrived at this automaton: the ε-closures, and then each
    /// subset as it is found. For the direct method it is each state's fallback. Writes nothing for
    /// an automaton that came about in another way.
    ///
    /// # Errors
    ///
    /// If writing fails.
    pub fn write_steps(&self, out: &mut impl Write) -> io::Result<()> {
        match self.tables() {
            Tables::Plain(_) => Ok(()),
            Tables::Subsets(subsets, source) => self.write_subsets(subsets, source, out),
            Tables::Direct(construction) => self.write_direct(construction, out),
        }
    }

    fn write_direct(&self, construction: &Construction, out: &mut impl Write) -> io::Result<()> {
        let name = |id| visible(&construction.label(id));
        let label = self.symbols.labeller();
        for id in self.states() {
            write!(out, "{}", name(id))?;
            if self.table().end_output(id) != Output::NONE {
                write!(out, ", accepting")?;
            }
            let inherited: Vec<_> = match construction.fallback(id) {
                Some(fallback) => {
                    writeln!(out, ": copy the row of {}", name(fallback))?;
                    self.row(fallback).map(|(_, to)| to).collect()
                }
                None => {
                    writeln!(out, ": a base state, so every entry starts as {}", name(id))?;
                    vec![id; self.symbols().len()]
                }
            };
            for (symbol, to) in self.row(id) {
                if inherited[symbol.index()] != to {
                    let symbol = visible(&label(&SymbolSet::one(symbol)));
                    writeln!(out, "  on {symbol}: forward to {}", name(to))?;
                }
            }
        }
        Ok(())
    }

    fn write_subsets(
        &self,
        subsets: &Subsets,
        source: &Nfa,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let table = self.table();
        let nfa = &source.core;
        let set = |ids: Vec<_>| visible(&source.set_name(ids));
        let name = |id: DfaId| set(subsets.subset(id).threads().collect());
        let label = source.symbols.labeller();
        let mut seen = vec![false; table.len()];
        let mut novelty = |id: DfaId| match (
            std::mem::replace(&mut seen[table.row(id)], true),
            table.end_output(id),
        ) {
            (true, _) => "",
            (false, _) if id == DfaId::DEAD => "  (new: the trap state)",
            (false, Output::NONE) => "  (new)",
            (false, _) => "  (new, accepting)",
        };

        if source.epsilon_count() > 0 {
            let mut closer = Closer::new(nfa);
            writeln!(out, "ε-closures:")?;
            for id in nfa.ids() {
                let closure = set(closer.closure(&[id]).collect());
                writeln!(out, "  {}: {closure}", visible(&source.name(id)))?;
            }
        }
        let closed = |moved: String, id: DfaId| {
            if moved == name(id) {
                moved
            } else {
                format!("{moved}, whose closure is {}", name(id))
            }
        };
        writeln!(
            out,
            "start in {}{}",
            closed(set(nfa.starts.clone()), table.starts[0]),
            novelty(table.starts[0])
        )?;
        for from in self.states() {
            writeln!(out, "from {}", name(from))?;
            let mut moves: Vec<(SymbolSet, Vec<_>, DfaId)> = Vec::new();
            let mut places = HashMap::default();
            for (symbol, to) in self.row(from) {
                let mut moved: Vec<_> = subsets
                    .subset(from)
                    .threads()
                    .flat_map(|id| nfa.moves(id, symbol))
                    .collect();
                moved.sort_unstable();
                moved.dedup();
                let mut place = moves.len();
                if source.symbols.len() > FEW {
                    place = *places.entry(moved.clone()).or_insert(place);
                }
                match moves.get_mut(place) {
                    Some((symbols, ..)) => symbols.push(symbol, symbol),
                    None => moves.push((SymbolSet::one(symbol), moved, to)),
                }
            }
            for (symbols, moved, to) in moves {
                writeln!(
                    out,
                    "  on {}: {}{}",
                    visible(&label(&symbols)),
                    closed(set(moved), to),
                    novelty(to)
                )?;
            }
        }
        Ok(())
    }
}
