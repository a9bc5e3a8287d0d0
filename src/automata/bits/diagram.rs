//! Reduced ordered decision diagrams (Bryant, 1986), with numbers at the leaves.
//!
//! With the leaves 0 and 1 alone, a diagram is a BDD and stands for a formula. Equal functions are
//! the same node.

use crate::engine::dfa::OverBudget;
use ahash::HashMap;

/// A variable's place in the order in which diagrams test them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Variable(pub(crate) u32);

impl Variable {
    /// What a leaf tests. It comes after all variables.
    pub(super) const NONE: Self = Self(u32::MAX);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A function from the values of the variables to numbers: a leaf, or the index of a [`Test`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Node(pub(super) u32);

impl Node {
    const LEAF: u32 = 1 << 31;
    pub(crate) const FALSE: Self = Self::leaf(0);
    pub(crate) const TRUE: Self = Self::leaf(1);

    pub(super) const fn leaf(number: u32) -> Self {
        Self(number | Self::LEAF)
    }

    /// Its number, if it is a leaf.
    pub(super) fn number(self) -> Option<u32> {
        self.0.checked_sub(Self::LEAF)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Test {
    pub(super) variable: Variable,
    /// Where to go if the variable is false, and where if it is true.
    pub(super) branches: [Node; 2],
}

/// Nodes that share their parts. A node comes after its branches.
#[derive(Debug)]
pub(crate) struct Diagram {
    pub(super) tests: Vec<Test>,
    nodes: HashMap<Test, Node>,
    /// The results of [`choose`](Self::choose).
    chosen: HashMap<[Node; 3], Node>,
    budget: usize,
}

impl Diagram {
    /// It refuses to grow beyond `budget` bytes.
    pub(crate) fn new(budget: usize) -> Self {
        Self {
            tests: Vec::new(),
            nodes: HashMap::default(),
            chosen: HashMap::default(),
            budget: budget.min(Node::LEAF as usize),
        }
    }

    pub(super) fn memory(&self) -> usize {
        // A hash table is about half full.
        let entry = 2 * size_of::<(Test, Node)>();
        size_of_val(&self.tests[..]) + (self.nodes.len() + self.chosen.len()) * entry
    }

    pub(super) fn variable_of(&self, node: Node) -> Variable {
        let test = self.tests.get(node.0 as usize);
        test.map_or(Variable::NONE, |test| test.variable)
    }

    /// What is left of `node` with each value of `variable`, before which it tests no other.
    pub(super) fn cofactors(&self, node: Node, variable: Variable) -> [Node; 2] {
        match self.tests.get(node.0 as usize) {
            Some(test) if test.variable == variable => test.branches,
            _ => [node; 2],
        }
    }

    /// The node that tests `variable`. Its `branches` test only later ones.
    pub(super) fn test(&mut self, variable: Variable, branches: [Node; 2]) -> Node {
        if branches[0] == branches[1] {
            return branches[0];
        }
        let test = Test { variable, branches };
        *self.nodes.entry(test).or_insert_with(|| {
            self.tests.push(test);
            Node(self.tests.len() as u32 - 1)
        })
    }

    /// The formula that is just `variable`.
    pub(crate) fn literal(&mut self, variable: Variable) -> Node {
        self.test(variable, [Node::FALSE, Node::TRUE])
    }

    /// The function that is `then` where the formula `condition` holds, and `otherwise` elsewhere.
    /// All Boolean operators are cases of this.
    pub(crate) fn choose(
        &mut self,
        condition: Node,
        then: Node,
        otherwise: Node,
    ) -> Result<Node, OverBudget> {
        if condition == Node::TRUE || then == otherwise {
            return Ok(then);
        } else if condition == Node::FALSE {
            return Ok(otherwise);
        } else if (then, otherwise) == (Node::TRUE, Node::FALSE) {
            return Ok(condition);
        }
        let operands = [condition, then, otherwise];
        if let Some(&known) = self.chosen.get(&operands) {
            return Ok(known);
        }
        if self.memory() > self.budget {
            return Err(OverBudget);
        }
        let [first, second, third] = operands.map(|node| self.variable_of(node));
        let variable = first.min(second).min(third);
        let [condition, then, otherwise] = operands.map(|node| self.cofactors(node, variable));
        let if_false = self.choose(condition[0], then[0], otherwise[0])?;
        let if_true = self.choose(condition[1], then[1], otherwise[1])?;
        let node = self.test(variable, [if_false, if_true]);
        self.chosen.insert(operands, node);
        Ok(node)
    }
}
