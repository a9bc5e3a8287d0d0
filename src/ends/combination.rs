//! Formulas over ids, such as `(101 | 102) & !103`. `!` binds most tightly, and `|` least.

use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Operator {
    /// Only while parsing: an opening parenthesis.
    Open,
    Or,
    And,
    Not,
}

#[derive(Clone, Copy, Debug)]
enum Step<T> {
    Operand(T),
    Apply(Operator),
}

/// The steps of a formula in postfix order, so that no nesting needs recursion.
#[derive(Debug)]
pub(super) struct Formula<T>(Vec<Step<T>>);

impl<T: Copy> Formula<T> {
    /// `operand` gives what an id stands for, if a pattern has it.
    pub(super) fn parse(text: &[u8], operand: impl Fn(u32) -> Option<T>) -> Result<Self, String> {
        let mut steps = Vec::new();
        let mut pending = Vec::new();
        let mut wants_operand = true;
        let mut at = 0;
        while let Some(&byte) = text.get(at) {
            let fault = move |cause: &str| format!("at index {at}: {cause}");
            let digits = text[at..]
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count();
            let mut apply_from = |least: Operator| {
                while let Some(operator) = pending.pop_if(|last| *last >= least) {
                    steps.push(Step::Apply(operator));
                }
            };
            match (byte, wants_operand) {
                _ if byte.is_ascii_whitespace() => {}
                (b'(', true) => pending.push(Operator::Open),
                (b'!', true) => pending.push(Operator::Not),
                (b'0'..=b'9', true) => {
                    let id = String::from_utf8_lossy(&text[at..at + digits]).parse().ok();
                    let known = id.and_then(&operand);
                    steps.push(Step::Operand(
                        known.ok_or_else(|| fault("no pattern has this id"))?,
                    ));
                    wants_operand = false;
                }
                (b'&' | b'|', false) => {
                    let operator = if byte == b'&' {
                        Operator::And
                    } else {
                        Operator::Or
                    };
                    apply_from(operator);
                    pending.push(operator);
                    wants_operand = true;
                }
                (b')', false) => {
                    apply_from(Operator::Or);
                    pending.pop().ok_or_else(|| fault("unopened parenthesis"))?;
                }
                (_, true) => return Err(fault("expected an id, ! or (")),
                (_, false) => return Err(fault("expected &, | or )")),
            }
            at += digits.max(1);
        }
        if wants_operand || pending.contains(&Operator::Open) {
            return Err(format!("at index {at}: the combination is unfinished"));
        }
        steps.extend(pending.into_iter().rev().map(Step::Apply));
        Ok(Self(steps))
    }

    pub(super) fn operands(&self) -> impl Iterator<Item = T> {
        self.0.iter().filter_map(|step| match *step {
            Step::Operand(operand) => Some(operand),
            Step::Apply(_) => None,
        })
    }

    pub(super) fn holds(&self, value_of: impl Fn(T) -> bool) -> bool {
        let mut values = SmallVec::<[bool; 16]>::new();
        for &step in &self.0 {
            let mut pop = || values.pop().expect("the formula was parsed");
            let value = match step {
                Step::Operand(operand) => value_of(operand),
                Step::Apply(Operator::Not) => !pop(),
                Step::Apply(Operator::And) => pop() & pop(),
                Step::Apply(Operator::Or) => pop() | pop(),
                Step::Apply(Operator::Open) => unreachable!("parentheses leave no step"),
            };
            values.push(value);
        }
        values[0]
    }
}
