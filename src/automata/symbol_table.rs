//! The alphabet of an automaton, and labels for sets of its symbols.

use super::bits::{FormulaPrinter, Minterms};
use super::symbol_set::SymbolSet;
use super::{Error, MAX_SYMBOLS, Symbol};
use crate::engine::nfa::{Letter, SymbolId};
use crate::util::byte_set::ByteSet;
use std::sync::Arc;

/// In an alphabet of up to this many symbols, tables and steps show each symbol separately, even if
/// several behave alike.
pub(super) const FEW: usize = 12;

/// A formula that is longer is not shown in a table or a drawing.
const LONGEST_SHOWN: usize = 4 << 10;

/// The symbol that each [`SymbolId`] stands for. Clones share their memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct SymbolTable {
    /// Sorted, unless there are minterms. Then each symbol is one value of its minterm.
    symbols: Arc<[Symbol]>,
    minterms: Option<Arc<Minterms>>,
}

impl SymbolTable {
    /// `symbols` in order and without repeats.
    pub(super) fn new(symbols: impl IntoIterator<Item = Symbol>) -> Result<Self, Error> {
        let mut symbols: Vec<_> = symbols.into_iter().collect();
        symbols.sort();
        symbols.dedup();
        if symbols.len() > MAX_SYMBOLS {
            return Err(Error::TooManySymbols(symbols.len()));
        }
        Ok(Self {
            symbols: symbols.into(),
            minterms: None,
        })
    }

    pub(super) fn of_bytes(bytes: ByteSet) -> Self {
        Self {
            symbols: bytes.iter().map(Symbol::from).collect(),
            minterms: None,
        }
    }

    pub(super) fn of_minterms(minterms: Minterms, budget: usize) -> Result<Self, Error> {
        Ok(Self {
            symbols: minterms.examples(budget)?.into(),
            minterms: Some(Arc::new(minterms)),
        })
    }

    pub(super) fn minterms(&self) -> Option<&Minterms> {
        self.minterms.as_deref()
    }

    pub(super) fn all(&self) -> &[Symbol] {
        &self.symbols
    }

    pub(super) fn len(&self) -> usize {
        self.symbols.len()
    }

    pub(super) fn ids(&self) -> impl DoubleEndedIterator<Item = SymbolId> + Clone + use<> {
        (0..self.len()).map(SymbolId::new)
    }

    pub(super) fn get(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.index()]
    }

    pub(super) fn id_of(&self, symbol: &Symbol) -> Option<SymbolId> {
        match &self.minterms {
            Some(minterms) => minterms.containing(symbol),
            None => self.symbols.binary_search(symbol).ok().map(SymbolId::new),
        }
    }

    /// Whether some symbol's name has several characters, so that words need spaces.
    pub(super) fn has_long_names(&self) -> bool {
        self.symbols.iter().any(|symbol| symbol.bytes().is_none())
    }

    /// A function that gives a short label for a set of symbols: `a`, `a,b`, `[0-9a-f]` or `a1 & !a2`.
    pub(super) fn labeller(&self) -> impl Fn(&SymbolSet) -> String {
        let printer = self.minterms().map(FormulaPrinter::new);
        move |set| match &printer {
            Some(printer) => printer
                .print(set, LONGEST_SHOWN)
                .unwrap_or_else(|| "(a long formula)".to_owned()),
            None => list(set.iter().map(|id| self.get(id))),
        }
    }
}

fn list<'a>(members: impl Iterator<Item = &'a Symbol> + Clone) -> String {
    let bytes: ByteSet = members.clone().filter_map(Symbol::byte).collect();
    let is_plain = |byte: u8| byte.is_ascii_graphic() && byte != b',';
    let mut parts: Vec<String> = Vec::new();
    if bytes.len() == 1 || bytes.len() <= 3 && bytes.iter().all(is_plain) {
        parts.extend(bytes.iter().map(|byte| Symbol::from(byte).to_string()));
    } else {
        let show = |byte: u8| {
            let escape = if br"\]^-".contains(&byte) { "\\" } else { "" };
            format!("{escape}{}", Symbol::from(byte))
        };
        let range = |(low, high): (u8, u8)| match high - low {
            0 => show(low),
            1 => show(low) + &show(high),
            _ => format!("{}-{}", show(low), show(high)),
        };
        let ranges: String = bytes.ranges().map(range).collect();
        parts.push(format!("[{ranges}]"));
    }
    let names = members.filter(|symbol| symbol.byte().is_none());
    parts.extend(names.map(Symbol::to_string));
    parts.join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parallel_edges_get_one_label() {
        let symbols = "-0123456789abcdef".chars().map(Symbol::from);
        let table = SymbolTable::new(symbols.chain(["push".into()])).unwrap();
        let labels = [&[(1, 16)][..], &[(11, 12)], &[(0, 3), (17, 17)]].map(|runs| {
            let runs = runs
                .iter()
                .map(|&(low, high)| (SymbolId(low), SymbolId(high)));
            table.labeller()(&runs.collect())
        });
        assert_eq!(labels, ["[0-9a-f]", "a,b", r"[\-0-2],push"]);
    }
}
