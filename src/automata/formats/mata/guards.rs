//! The formulas on transitions, as decision diagrams.
//!
//! Unless they are listed, variables are ordered as they first appear. That keeps those together which a formula relates,
//! and puts the high bit of a character first.

use super::formula::{self, Juxtaposed, Lexeme, operand};
use super::tokens::Fault;
use crate::automata::Error;
use crate::automata::bits::{Diagram, MAX_VARIABLES, Minterms, Node, Variable};
use crate::automata::names::Names;
use crate::automata::symbol::is_variable;
use crate::automata::symbol_set::SymbolSet;
use crate::automata::symbol_table::SymbolTable;
use crate::util::stack::deeper;
use std::ops::Range;

pub(crate) struct Guards<'a> {
    variables: Names<'a>,
    diagram: Diagram,
    all: Vec<Node>,
    budget: usize,
}

impl<'a> Guards<'a> {
    pub(crate) fn new(budget: usize) -> Self {
        Self {
            variables: Names::default(),
            diagram: Diagram::new(budget),
            all: Vec::new(),
            budget,
        }
    }

    /// Gives the variable `name` the next place in the order, if it can be a variable.
    pub(super) fn declare(&mut self, name: &'a str) {
        _ = self.atom(name, |_| None);
    }

    /// Adds the formula at `place` in `text`, and says whether it can hold. `objection` may give a
    /// reason why a name is no variable.
    pub(crate) fn add(
        &mut self,
        text: &'a str,
        place: Range<usize>,
        objection: impl Fn(&str) -> Option<&'static str>,
    ) -> Result<bool, Error> {
        let mut lexemes = Vec::new();
        formula::lex(&text[place.clone()], place.start, &mut lexemes);
        let postfix = formula::postfix(&lexemes, place.end, Juxtaposed::Refused);
        let mut stack = Vec::new();
        for (at, lexeme) in postfix.map_err(|fault| fault.by_column(text))? {
            let [condition, then, otherwise] = match lexeme {
                Lexeme::Name(name) => {
                    let refused =
                        |cause| Fault::new(at, format!("{name:?} {cause}")).by_column(text);
                    stack.push(self.atom(name, &objection).map_err(refused)?);
                    continue;
                }
                Lexeme::Not => [operand(&mut stack), Node::FALSE, Node::TRUE],
                Lexeme::And => {
                    let right = operand(&mut stack);
                    [operand(&mut stack), right, Node::FALSE]
                }
                _ => {
                    let right = operand(&mut stack);
                    [operand(&mut stack), Node::TRUE, right]
                }
            };
            let value = deeper(|| self.diagram.choose(condition, then, otherwise));
            stack.push(value.map_err(|_| Error::FormulasTooBig(self.budget))?);
        }
        let guard = operand(&mut stack);
        self.all.push(guard);
        Ok(guard != Node::FALSE)
    }

    /// The formula of a constant or a variable, or why `name` is neither.
    fn atom(
        &mut self,
        name: &'a str,
        objection: impl Fn(&str) -> Option<&'static str>,
    ) -> Result<Node, String> {
        if let Some(value) = formula::constant(name) {
            return Ok(if value { Node::TRUE } else { Node::FALSE });
        }
        if self.variables.find(name).is_none() {
            if !is_variable(name) {
                return Err("is no variable, and a formula has only those, `!`, `&`, `|`, brackets, \\true and \\false".into());
            } else if let Some(cause) = objection(name) {
                return Err(cause.into());
            } else if self.variables.len() == MAX_VARIABLES {
                return Err(format!("exceeds the limit of {MAX_VARIABLES} variables"));
            }
        }
        let variable = Variable(self.variables.intern(name.into()));
        Ok(self.diagram.literal(variable))
    }

    /// The alphabet of their minterms, and the symbols of each formula in turn.
    pub(in crate::automata) fn into_alphabet(self) -> Result<(SymbolTable, Vec<SymbolSet>), Error> {
        let names = (0..self.variables.len() as u32).map(|own| self.variables.get(own).to_owned());
        let (minterms, sets) =
            Minterms::of_formulas(names.collect(), &self.diagram, &self.all, self.budget)?;
        Ok((SymbolTable::of_minterms(minterms, self.budget)?, sets))
    }
}
