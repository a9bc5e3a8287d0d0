//! Finding the minterms of some formulas, without listing the values of their variables.
//!
//! One walk goes down the diagrams of all formulas together, a variable at a time, and drops each
//! formula that has become false. Where only leaves are left, it has come to a minterm. What is left
//! at each point is remembered, so the walk is as long as its result: one diagram that leads from
//! each value to its minterm.

use super::MAX_VARIABLES;
use super::diagram::{Diagram, Node, Test, Variable};
use crate::automata::symbol::natural_key;
use crate::automata::symbol_set::SymbolSet;
use crate::automata::{Error, MAX_SYMBOLS, Symbol};
use crate::engine::nfa::{Letter, SymbolId};
use crate::util::gauge;
use crate::util::intern::Interner;
use crate::util::stack::deeper;
use ahash::HashMap;

/// About what a minterm takes later on, as a symbol with a name.
const SYMBOL_BYTES: usize = 128;

/// A partition of all values of some variables. The leaves of its diagram are [`SymbolId`]s.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Minterms {
    /// Their names, in the order of the diagram.
    pub(crate) variables: Vec<String>,
    pub(super) tests: Vec<Test>,
    pub(super) root: Node,
    pub(super) count: usize,
}

/// The walk. What is left of the functions is a list of pairs: a function's index, and its node.
struct Splitter<'a> {
    functions: &'a Diagram,
    result: Diagram,
    seen: Interner,
    /// The node of the result for each list in `seen`.
    nodes: Vec<Node>,
    /// For each minterm, its list in `seen`.
    minterms: Vec<usize>,
    budget: usize,
}

impl Splitter<'_> {
    fn split(&mut self, left: &[u32]) -> Result<Node, Error> {
        let number = self.seen.intern(left);
        if let Some(&known) = self.nodes.get(number) {
            return Ok(known);
        }
        self.nodes.push(Node::FALSE);
        let memory = self.seen.memory() + self.result.memory() + self.minterms.len() * SYMBOL_BYTES;
        gauge::report(self.minterms.len(), memory);
        if memory > self.budget {
            return Err(Error::TooManyMinterms(self.budget));
        } else if self.minterms.len() > MAX_SYMBOLS {
            return Err(Error::TooManySymbols(self.minterms.len()));
        }
        let pairs = left.as_chunks().0;
        let variable_of = |&[_, node]: &[u32; 2]| self.functions.variable_of(Node(node));
        self.nodes[number] = match pairs.iter().map(variable_of).min() {
            None | Some(Variable::NONE) => {
                self.minterms.push(number);
                Node::leaf(self.minterms.len() as u32 - 1)
            }
            Some(variable) => {
                let mut branches = [Node::FALSE; 2];
                let mut rest = Vec::with_capacity(left.len());
                for (value, branch) in branches.iter_mut().enumerate() {
                    rest.clear();
                    for &[function, node] in pairs {
                        let node = self.functions.cofactors(Node(node), variable)[value];
                        if node != Node::FALSE {
                            rest.extend([function, node.0]);
                        }
                    }
                    *branch = self.split(&rest)?;
                }
                self.result.test(variable, branches)
            }
        };
        Ok(self.nodes[number])
    }
}

impl Minterms {
    /// The classes of values on which each of `functions` is constant. For each class in turn,
    /// `on_leaf` gets the functions that are not 0 there: the class, the function's index, and its leaf.
    fn of_functions(
        variables: Vec<String>,
        diagram: &Diagram,
        functions: &[Node],
        budget: usize,
        mut on_leaf: impl FnMut(SymbolId, usize, u32),
    ) -> Result<Self, Error> {
        let mut splitter = Splitter {
            functions: diagram,
            result: Diagram::new(budget),
            seen: Interner::default(),
            nodes: Vec::new(),
            minterms: Vec::new(),
            budget,
        };
        let all = (0..)
            .zip(functions)
            .filter(|&(_, &node)| node != Node::FALSE);
        let all: Vec<_> = all.flat_map(|(index, node)| [index, node.0]).collect();
        let root = deeper(|| splitter.split(&all))?;
        for (minterm, &number) in splitter.minterms.iter().enumerate() {
            for &[function, node] in splitter.seen.get(number).as_chunks().0 {
                let leaf = Node(node).number().expect("only leaves are left");
                on_leaf(SymbolId::new(minterm), function as usize, leaf);
            }
        }
        Ok(Self {
            variables,
            tests: splitter.result.tests,
            root,
            count: splitter.minterms.len(),
        })
    }

    /// The minterms of `formulas`, and for each formula those on which it holds.
    pub(crate) fn of_formulas(
        variables: Vec<String>,
        diagram: &Diagram,
        formulas: &[Node],
        budget: usize,
    ) -> Result<(Self, Vec<SymbolSet>), Error> {
        let mut sets = vec![SymbolSet::default(); formulas.len()];
        let on_leaf = |minterm, formula: usize, _| sets[formula].push(minterm, minterm);
        let minterms = Self::of_functions(variables, diagram, formulas, budget, on_leaf)?;
        Ok((minterms, sets))
    }

    /// The minterms of the formulas of all `parts`. For each part, it also gives the minterms that
    /// each of its own is cut into.
    pub(crate) fn joint(
        parts: &[&Self],
        budget: usize,
    ) -> Result<(Self, Vec<Vec<SymbolSet>>), Error> {
        // One part's order of variables can be ruinous for another.
        let reversed: Vec<_> = parts.iter().rev().copied().collect();
        Self::joint_in_order(parts, parts, budget).or_else(|error| match error {
            Error::FormulasTooBig(_) => Self::joint_in_order(parts, &reversed, budget),
            other => Err(other),
        })
    }

    /// As [`joint`](Self::joint), with the variables in the order in which `ordering` has them.
    fn joint_in_order(
        parts: &[&Self],
        ordering: &[&Self],
        budget: usize,
    ) -> Result<(Self, Vec<Vec<SymbolSet>>), Error> {
        let mut variables = Vec::new();
        let mut places = HashMap::default();
        for name in ordering.iter().flat_map(|part| &part.variables) {
            places.entry(name).or_insert_with(|| {
                variables.push(name.clone());
                Variable(variables.len() as u32 - 1)
            });
        }
        if variables.len() > MAX_VARIABLES {
            return Err(Error::Unsupported(format!(
                "the operands have {} variables, and the limit is {MAX_VARIABLES}",
                variables.len()
            )));
        }
        let mut diagram = Diagram::new(budget);
        let mut roots = Vec::new();
        for part in parts {
            // Every leaf is raised by one, since the walk does not report the leaf 0.
            let mut copies = Vec::<Node>::new();
            let copy_of = |node: Node, copies: &[Node]| match node.number() {
                Some(minterm) => Node::leaf(minterm + 1),
                None => copies[node.0 as usize],
            };
            for test in &part.tests {
                let literal = diagram.literal(places[&part.variables[test.variable.index()]]);
                let [if_false, if_true] = test.branches.map(|node| copy_of(node, &copies));
                let copy = deeper(|| diagram.choose(literal, if_true, if_false));
                copies.push(copy.map_err(|_| Error::FormulasTooBig(budget))?);
            }
            roots.push(copy_of(part.root, &copies));
        }
        let unsplit = |part: &&Self| vec![SymbolSet::default(); part.count];
        let mut pieces: Vec<_> = parts.iter().map(unsplit).collect();
        let on_leaf = |minterm, part: usize, leaf: u32| {
            pieces[part][leaf as usize - 1].push(minterm, minterm);
        };
        let joint = Self::of_functions(variables, &diagram, &roots, budget, on_leaf)?;
        Ok((joint, pieces))
    }

    /// For each minterm, one of its values: the set of the variables that are true, as in `{a1,a3}`.
    pub(crate) fn examples(&self, budget: usize) -> Result<Vec<Symbol>, Error> {
        let mut bytes = 0;
        let mut examples = vec![Symbol::from("{}"); self.count];
        let mut is_seen = vec![false; self.tests.len() + self.count];
        let mut true_ones: Vec<&str> = Vec::new();
        // A node, how many variables are true on the way to its parent, and one more that is.
        let mut pending = vec![(self.root, 0, None)];
        while let Some((node, kept, added)) = pending.pop() {
            if std::mem::replace(&mut is_seen[self.place_of(node)], true) {
                continue;
            }
            true_ones.truncate(kept);
            true_ones.extend(added);
            if let Some(minterm) = node.number() {
                let mut names = true_ones.clone();
                names.sort_by_key(|name| natural_key(name));
                let name = format!("{{{}}}", names.join(","));
                bytes += name.len();
                if bytes > budget {
                    return Err(Error::TooManyMinterms(budget));
                }
                examples[minterm as usize] = Symbol::from(&*name);
                continue;
            }
            let Test { variable, branches } = self.tests[node.0 as usize];
            let name = &*self.variables[variable.index()];
            pending.push((branches[1], true_ones.len(), Some(name)));
            pending.push((branches[0], true_ones.len(), None));
        }
        Ok(examples)
    }

    /// The index of `node` among the tests, and after them the leaves.
    pub(super) fn place_of(&self, node: Node) -> usize {
        node.number().map_or(node.0 as usize, |minterm| {
            self.place_of_minterm(SymbolId(minterm))
        })
    }

    pub(super) fn place_of_minterm(&self, minterm: SymbolId) -> usize {
        self.tests.len() + minterm.index()
    }

    /// The minterm of a value that is written like those of [`examples`](Self::examples). It may
    /// name other variables too, which make no difference.
    pub(crate) fn containing(&self, value: &Symbol) -> Option<SymbolId> {
        let true_ones = value.true_variables()?;
        let mut node = self.root;
        while let Some(test) = self.tests.get(node.0 as usize) {
            let name = &*self.variables[test.variable.index()];
            node = test.branches[usize::from(true_ones.contains(&name))];
        }
        node.number().map(SymbolId)
    }
}
