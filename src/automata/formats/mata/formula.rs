//! The syntax of Boolean formulas: `!` binds most tightly, then `&`, then `|`.
//!
//! A formula is put in postfix order, without recursion, so any depth of brackets is safe.

use super::tokens::Fault;

pub(super) const OPERATORS: [char; 5] = ['!', '&', '|', '(', ')'];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lexeme<'a> {
    Name(&'a str),
    Constant(bool),
    Not,
    And,
    Or,
    Open,
    Close,
}

/// A lexeme with its offset in the file.
pub(super) type Placed<'a> = (usize, Lexeme<'a>);

/// The value of `word`, if it is a constant. Older files have them without the backslash.
pub(super) fn constant(word: &str) -> Option<bool> {
    match word {
        r"\true" | "true" => Some(true),
        r"\false" | "false" => Some(false),
        _ => None,
    }
}

/// Adds the lexemes of `text`, which starts at the offset `start`. Constants are left as names.
pub(super) fn lex<'a>(text: &'a str, start: usize, lexemes: &mut Vec<Placed<'a>>) {
    let mut rest = text;
    loop {
        rest = rest.trim_start();
        let at = start + text.len() - rest.len();
        let (lexeme, len) = match rest.as_bytes().first() {
            None => return,
            Some(b'!') => (Lexeme::Not, 1),
            Some(b'&') => (Lexeme::And, 1),
            Some(b'|') => (Lexeme::Or, 1),
            Some(b'(') => (Lexeme::Open, 1),
            Some(b')') => (Lexeme::Close, 1),
            Some(_) => {
                let is_end = |own: char| own.is_whitespace() || OPERATORS.contains(&own);
                let len = rest.find(is_end).unwrap_or(rest.len());
                let after = rest[len..].trim_start_matches([' ', '\t']);
                let continued = rest[..len].strip_suffix('\\');
                let continued = continued.filter(|_| after.starts_with('\n'));
                (Lexeme::Name(continued.unwrap_or(&rest[..len])), len)
            }
        };
        if lexeme != Lexeme::Name("") {
            lexemes.push((at, lexeme));
        }
        rest = &rest[len..];
    }
}

/// The place of the first `|` of `text` that is not in brackets.
pub(super) fn outermost_or(text: &str) -> Option<usize> {
    let mut depth = 0;
    text.bytes().position(|byte| {
        depth += i64::from(byte == b'(') - i64::from(byte == b')');
        depth == 0 && byte == b'|'
    })
}

/// What it means if no operator stands between two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Juxtaposed {
    Or,
    Refused,
}

/// The formula of `lexemes`, which ends at the offset `end`, with each operator after its operands
/// and without brackets. A chain such as `a & b & c` is grouped from the right.
pub(super) fn postfix<'a>(
    lexemes: &[Placed<'a>],
    end: usize,
    juxtaposed: Juxtaposed,
) -> Result<Vec<Placed<'a>>, Fault> {
    use Lexeme::{And, Close, Constant, Name, Not, Open, Or};

    let mut output = Vec::with_capacity(lexemes.len());
    let mut waiting = Vec::<Placed<'a>>::new();
    let release = |waiting: &mut Vec<Placed<'a>>, which: &[Lexeme<'_>], output: &mut Vec<_>| {
        while let Some(operator) = waiting.pop_if(|(_, operator)| which.contains(operator)) {
            output.push(operator);
        }
    };
    let mut needs_operand = true;
    for &(at, lexeme) in lexemes {
        let starts_operand = matches!(lexeme, Name(_) | Constant(_) | Not | Open);
        if needs_operand && !starts_operand {
            return Err(Fault::new(at, "the formula needs a name, `!` or `(` here"));
        } else if starts_operand && !needs_operand {
            if juxtaposed == Juxtaposed::Refused {
                return Err(Fault::new(at, "the formula needs `&` or `|` here"));
            }
            release(&mut waiting, &[Not, And], &mut output);
            waiting.push((at, Or));
        }
        match lexeme {
            Name(_) | Constant(_) => output.push((at, lexeme)),
            Not | Open => waiting.push((at, lexeme)),
            And | Or => {
                let tighter: &[_] = if lexeme == And { &[Not] } else { &[Not, And] };
                release(&mut waiting, tighter, &mut output);
                waiting.push((at, lexeme));
            }
            Close => {
                release(&mut waiting, &[Not, And, Or], &mut output);
                if waiting.pop().is_none() {
                    return Err(Fault::new(at, "this `)` closes nothing in the formula"));
                }
            }
        }
        needs_operand = !matches!(lexeme, Name(_) | Constant(_) | Close);
    }
    if needs_operand {
        return Err(Fault::new(end, "the formula ends where it needs a name"));
    }
    release(&mut waiting, &[Not, And, Or], &mut output);
    match waiting.pop() {
        Some((at, _)) => Err(Fault::new(at, "this `(` is not closed in the formula")),
        None => Ok(output),
    }
}

/// Takes the operand of an operator off the stack of a formula that [`postfix`] has checked.
pub(super) fn operand<T>(stack: &mut Vec<T>) -> T {
    stack.pop().expect("each operator has its operands")
}
