//! A formula for a set of minterms.
//!
//! A diagram shares its parts and a formula cannot, so writing out each path could take exponential
//! space. Instead the diagram is cut across, and the formula says: for some node on the cut, the walk
//! comes to that node and goes on from there to the end. A cut through one node gives a plain `&` or
//! `|`. Failing that, a cut in the middle keeps the formula polynomial if the diagram is narrow.

use super::Minterms;
use super::diagram::{Diagram, Node, Variable};
use crate::automata::symbol_set::SymbolSet;
use crate::engine::nfa::graph::Grouped;
use crate::util::stack::deeper;
use ahash::{HashMap, HashSet};
use std::collections::BTreeSet;

pub(crate) struct FormulaPrinter<'a> {
    minterms: &'a Minterms,
    /// For each node, by its [place](Minterms::place_of), the tests that lead to it.
    parents: Grouped<Node>,
}

impl<'a> FormulaPrinter<'a> {
    pub(crate) fn new(minterms: &'a Minterms) -> Self {
        let arrows = (0..).zip(&minterms.tests).flat_map(|(index, test)| {
            let from_here = move |branch| (minterms.place_of(branch), Node(index));
            test.branches.map(from_here)
        });
        Self {
            minterms,
            parents: Grouped::new(minterms.tests.len() + minterms.count, arrows),
        }
    }

    /// A formula that holds on just the minterms of `set`, unless it takes more than `limit` bytes.
    pub(crate) fn print(&self, set: &SymbolSet, limit: usize) -> Option<String> {
        let mut diagram = Diagram::new(usize::MAX);
        let root = self.diagram_of(set, &mut diagram);
        let writer = Writer {
            diagram: &diagram,
            names: &self.minterms.variables,
            limit,
        };
        Some(match root {
            Node::FALSE => r"\false".to_owned(),
            Node::TRUE => r"\true".to_owned(),
            _ => writer.walk(root, Node::TRUE, Variable::NONE)?.text,
        })
    }

    /// Builds the BDD of `set` from the leaves up, so that it costs nothing for other minterms.
    fn diagram_of(&self, set: &SymbolSet, diagram: &mut Diagram) -> Node {
        let mut copies = HashMap::default();
        let mut pending = BTreeSet::<Node>::new();
        for minterm in set.iter() {
            copies.insert(Node::leaf(minterm.0), Node::TRUE);
            pending.extend(self.parents.get(self.minterms.place_of_minterm(minterm)));
        }
        while let Some(node) = pending.pop_first() {
            let test = self.minterms.tests[node.0 as usize];
            let copy_of = |branch| copies.get(&branch).copied().unwrap_or(Node::FALSE);
            let copy = diagram.test(test.variable, test.branches.map(copy_of));
            copies.insert(node, copy);
            pending.extend(self.parents.get(node.0 as usize));
        }
        let root = copies.get(&self.minterms.root);
        root.copied().unwrap_or(Node::FALSE)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Operator {
    And,
    Or,
}

struct Formula {
    /// Empty for the formula that always holds.
    text: String,
    outermost: Option<Operator>,
}

/// The nodes at which walks stand before they test `variable`, and can still come to their goal.
struct Cut {
    variable: Variable,
    nodes: Vec<Node>,
    /// Whether no walk has failed before the cut.
    is_total: bool,
}

struct Writer<'a> {
    diagram: &'a Diagram,
    names: &'a [String],
    limit: usize,
}

impl Writer<'_> {
    /// The condition that a walk from `start` stands at `goal` before it tests `end`. Some walk does.
    fn walk(&self, start: Node, goal: Node, end: Variable) -> Option<Formula> {
        if start == goal {
            return self.join(Operator::And, []);
        }
        let mut cuts = self.cuts(start, goal, end);
        let is_choice =
            |cut: &Cut| cut.is_total && cut.nodes.len() == 2 && cut.nodes.contains(&goal);
        let middle = cuts.len() / 2;
        let simple = (0..cuts.len())
            .filter(|&index| cuts[index].nodes.len() == 1 || is_choice(&cuts[index]))
            .min_by_key(|index| index.abs_diff(middle));
        if cuts.is_empty() {
            let test = self.diagram.tests[start.0 as usize];
            let sign = if test.branches[1] == goal { "" } else { "!" };
            return Some(Formula {
                text: format!("{sign}{}", self.names[test.variable.index()]),
                outermost: None,
            });
        }
        let cut = cuts.swap_remove(simple.unwrap_or(middle));
        drop(cuts);
        let through = |&node: &Node| {
            let onward = self.walk(node, goal, end)?;
            if is_choice(&cut) && node != goal {
                // Any walk that does not come to this node has come to the goal.
                return Some(onward);
            }
            self.join(
                Operator::And,
                [self.walk(start, node, cut.variable), Some(onward)],
            )
        };
        deeper(|| self.join(Operator::Or, cut.nodes.iter().map(through)))
    }

    /// Each cut that has `start` before it, and some test on the way to `goal` after it.
    fn cuts(&self, start: Node, goal: Node, end: Variable) -> Vec<Cut> {
        let branches = |node: Node| self.diagram.tests[node.0 as usize].branches;
        let mut before_end = BTreeSet::new();
        let mut pending = vec![start];
        while let Some(node) = pending.pop() {
            if self.diagram.variable_of(node) < end && before_end.insert(node) {
                pending.extend(branches(node));
            }
        }
        let mut leading_on = HashSet::from_iter([goal]);
        for node in before_end {
            if branches(node).iter().any(|next| leading_on.contains(next)) {
                leading_on.insert(node);
            }
        }

        let mut cuts = Vec::new();
        let mut nodes = vec![start];
        let mut is_total = true;
        let mut variable = self.diagram.variable_of(start);
        loop {
            let onward = |&node: &Node| self.diagram.cofactors(node, variable);
            nodes = nodes.iter().flat_map(onward).collect();
            is_total &= nodes.iter().all(|node| leading_on.contains(node));
            nodes.retain(|node| leading_on.contains(node));
            nodes.sort_unstable_by(|a, b| b.cmp(a));
            nodes.dedup();
            if nodes == [goal] {
                return cuts;
            }
            let variables = nodes.iter().map(|&node| self.diagram.variable_of(node));
            variable = variables.min().expect("some walk comes to the goal");
            cuts.push(Cut {
                variable,
                nodes: nodes.clone(),
                is_total,
            });
        }
    }

    fn join(
        &self,
        operator: Operator,
        parts: impl IntoIterator<Item = Option<Formula>>,
    ) -> Option<Formula> {
        let mut kept = Vec::new();
        let mut len = 0;
        for part in parts {
            let part = part?;
            len += part.text.len();
            if len > self.limit {
                return None;
            } else if !part.text.is_empty() {
                kept.push(part);
            }
        }
        if kept.len() == 1 {
            return kept.pop();
        }
        let bracketed = |part: Formula| match part.outermost {
            Some(inner) if inner != operator => format!("({})", part.text),
            _ => part.text,
        };
        let texts: Vec<_> = kept.into_iter().map(bracketed).collect();
        Some(Formula {
            text: texts.join(match operator {
                Operator::And => " & ",
                Operator::Or => " | ",
            }),
            outermost: Some(operator),
        })
    }
}
