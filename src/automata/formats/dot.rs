//! Source for Graphviz.

use super::visible;
use crate::automata::Nfa;
use std::io::{self, Write};

/// Quotes a label. Graphviz interprets backslashes and HTML entities even in a plain one.
fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        visible(text)
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
    )
}

pub(super) fn write(nfa: &Nfa, out: &mut impl Write) -> io::Result<()> {
    writeln!(
        out,
        "digraph automaton {{\n    rankdir=LR;\n    node [shape=circle];"
    )?;
    for id in nfa.core.ids() {
        writeln!(
            out,
            "    {} [label={}{}];",
            id.0,
            quoted(&nfa.name(id)),
            if nfa.core.accepts_in(id) {
                ", shape=doublecircle"
            } else {
                ""
            }
        )?;
    }
    for id in &nfa.core.starts {
        writeln!(
            out,
            "    start{0} [shape=none, label=\"\", width=0];\n    start{0} -> {0};",
            id.0
        )?;
    }
    for (from, to, label) in nfa.arrows() {
        writeln!(
            out,
            "    {} -> {} [label={}];",
            from.0,
            to.0,
            quoted(&label)
        )?;
    }
    writeln!(out, "}}")
}
