//! libmata's text format, in its explicit dialect.

use super::{formula, fresh, malformed};
use crate::automata::{Error, Nfa, NfaBuilder, Symbol};
use std::borrow::Cow;
use std::collections::HashSet;
use std::io::{self, Write};

/// How the files that are written here start.
const OPENING: &str = "@NFA-explicit\n%Alphabet-enum";

/// A token, and whether it was written bare, so that `%` and `@` in it have their meaning.
#[derive(Clone)]
pub(super) struct Token<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) bare: bool,
}

/// Adds the tokens of one line, and says whether the next line continues it.
fn tokenize<'a>(
    mut rest: &'a str,
    number: usize,
    tokens: &mut Vec<Token<'a>>,
) -> Result<bool, Error> {
    loop {
        rest = rest.trim_start();
        if rest.is_empty() || rest.starts_with('#') {
            return Ok(false);
        } else if rest.trim_end() == "\\" {
            return Ok(true);
        } else if let Some(quoted) = rest.strip_prefix('"') {
            let mut text = String::new();
            let mut characters = quoted.chars();
            loop {
                match (characters.next(), characters.clone().next()) {
                    (None, _) => return malformed(number, "a quoted name has no closing quote"),
                    (Some('"'), _) => break,
                    (Some('\\'), Some('"' | '\\')) => text.extend(characters.next()),
                    (Some('\\'), Some('u'))
                        if let Some((character, after)) =
                            braced_character(&characters.as_str()[1..]) =>
                    {
                        text.push(character);
                        characters = after.chars();
                    }
                    (Some(character), _) => text.push(character),
                }
            }
            tokens.push(Token {
                text: text.into(),
                bare: false,
            });
            rest = characters.as_str();
        } else {
            let end = rest
                .find(|character: char| character.is_whitespace() || character == '#')
                .unwrap_or(rest.len());
            let continued = rest[..end]
                .strip_suffix('\\')
                .filter(|_| rest[end..].trim().is_empty());
            tokens.push(Token {
                text: continued.unwrap_or(&rest[..end]).into(),
                bare: true,
            });
            if continued.is_some() {
                return Ok(true);
            }
            rest = &rest[end..];
        }
    }
}

/// The character of `{1b}` at the front of `text`, and the rest.
fn braced_character(text: &str) -> Option<(char, &str)> {
    let digits = text.strip_prefix('{')?;
    let end = digits.bytes().take(7).position(|byte| byte == b'}')?;
    Some((
        char::from_u32(u32::from_str_radix(&digits[..end], 16).ok()?)?,
        &digits[end + 1..],
    ))
}

/// Calls `each` with the tokens of every line that has some, and the number of its first line.
fn for_each_line<'a>(
    text: &'a str,
    mut each: impl FnMut(usize, &[Token<'a>]) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut tokens = Vec::new();
    let mut first = 1;
    for (number, line) in (1..).zip(text.lines().chain([""])) {
        first = if tokens.is_empty() { number } else { first };
        if !tokenize(line, number, &mut tokens)? && !tokens.is_empty() {
            each(first, &tokens)?;
            tokens.clear();
        }
    }
    Ok(())
}

pub(super) fn read(text: &str, warnings: &mut Vec<(usize, String)>) -> Result<NfaBuilder, Error> {
    let mut builder = NfaBuilder::new();
    let mut has_header = false;
    let mut has_marked_symbols = false;
    let mut epsilons = Vec::new();
    let mut declared = None::<Vec<Symbol>>;
    let mut initial = Vec::new();
    let mut accepting = Vec::new();
    let mut states = HashSet::new();
    // Keys may follow the transitions that they bear on, so those wait for a second pass.
    for_each_line(text, |line, tokens| {
        let key = if tokens[0].bare { &*tokens[0].text } else { "" };
        let values = tokens[1..].iter().map(|token| &*token.text);
        match key {
            _ if key.starts_with('@') && has_header => {
                return malformed(
                    line,
                    "a second automaton starts here; a file may hold only one",
                );
            }
            "@NFA-explicit" | "@NFA" | "@DFA-explicit" if tokens.len() == 1 => has_header = true,
            "@NFA-explicit" | "@NFA" | "@DFA-explicit" => {
                return malformed(line, format!("{key} must stand alone on its line"));
            }
            _ if key.starts_with('@') => {
                return malformed(
                    line,
                    format!(
                        "the dialect {} is not supported, only @NFA-explicit",
                        key.escape_debug()
                    ),
                );
            }
            _ if !has_header => {
                return malformed(
                    line,
                    "expected @NFA-explicit, with which a .mata file starts",
                );
            }
            "%Initial" | "%Final" => {
                let formula = if key == "%Initial" {
                    &mut initial
                } else {
                    &mut accepting
                };
                formula.extend(tokens[1..].iter().map(|token| (line, token.clone())));
            }
            "%States" | "%States-enum" => states.extend(values.map(str::to_owned)),
            "%Alphabet-marked" => has_marked_symbols = true,
            "%Alphabet" | "%Alphabet-enum" => declared
                .get_or_insert_default()
                .extend(values.map(Symbol::from)),
            "%Epsilon" => epsilons.extend(values.map(Symbol::from)),
            "%Alphabet-auto" | "%Alphabet-chars" | "%Alphabet-numbers" | "%Alphabet-utf"
            | "%States-auto" | "%States-marked" | "%Name" => {}
            _ if key.starts_with('%') => {
                return malformed(
                    line,
                    format!(
                        "unknown key {}; expected %Initial, %Final, %Alphabet-enum, %Alphabet-auto, %States-enum or %Epsilon",
                        key.escape_debug()
                    ),
                );
            }
            _ if tokens.len() != 3 => {
                return malformed(
                    line,
                    format!(
                        "a transition is `source symbol target`, but this line has {} words",
                        tokens.len()
                    ),
                );
            }
            _ => {
                for name in [&tokens[0].text, &tokens[2].text] {
                    if !states.contains(&**name) {
                        states.insert(name.to_string());
                    }
                }
            }
        }
        Ok(())
    })?;
    if !has_header {
        return malformed(1, "there is no automaton here: expected @NFA-explicit");
    }
    // A name with an operator in it may stand bare in a file that starts as those written here do.
    let is_written_here = text.starts_with(OPENING);
    let set_of =
        |key, tokens: &[(usize, Token<'_>)]| formula::read(key, tokens, &states, is_written_here);
    let initial = set_of("%Initial", &initial)?;
    let accepting = set_of("%Final", &accepting)?;
    if initial.is_complement {
        return malformed(
            initial.line,
            "%Initial must list states; this formula is not supported",
        );
    } else if initial.names.is_empty() {
        warnings.push((
            1,
            "no state is initial, so no word is accepted; name one with %Initial".into(),
        ));
    }
    states.extend(initial.names.iter().chain(&accepting.names).cloned());
    for name in &states {
        builder.state(name);
        if initial.names.contains(name) {
            builder.initial(name);
        }
        if accepting.names.contains(name) != accepting.is_complement {
            builder.accepting(name);
        }
    }

    epsilons.sort_unstable();
    declared
        .iter_mut()
        .for_each(|symbols| symbols.sort_unstable());
    declared
        .iter()
        .flatten()
        .filter(|symbol| epsilons.binary_search(symbol).is_err())
        .for_each(|symbol| _ = builder.symbol(symbol.clone()));
    for_each_line(text, |line, tokens| {
        let [from, name, to] = tokens else {
            return Ok(());
        };
        match Symbol::from(
            name.text
                .strip_prefix('a')
                .filter(|_| has_marked_symbols)
                .unwrap_or(&name.text),
        ) {
            _ if from.bare && from.text.starts_with('%') => {}
            symbol if epsilons.binary_search(&symbol).is_ok() => {
                _ = builder.epsilon(&from.text, &to.text)
            }
            symbol
                if declared
                    .as_ref()
                    .is_none_or(|symbols| symbols.binary_search(&symbol).is_ok()) =>
            {
                _ = builder.transition(&from.text, symbol, &to.text)
            }
            _ => {
                return malformed(
                    line,
                    format!(
                        "the symbol {:?} is not in the alphabet, nor named by %Epsilon",
                        name.text
                    ),
                );
            }
        }
        Ok(())
    })?;
    Ok(builder)
}

fn token(name: &str) -> String {
    let is_special = |character: char| {
        character.is_whitespace() || character.is_control() || "\"#()!&|".contains(character)
    };
    if !name.is_empty()
        && !name.contains(is_special)
        && !name.starts_with(['%', '@'])
        && !formula::CONSTANTS.contains(&name)
        && !name.ends_with('\\')
    {
        return name.to_owned();
    }
    let escape = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        _ if character.is_control() => character.escape_unicode().to_string(),
        _ => character.to_string(),
    };
    format!("\"{}\"", name.chars().map(escape).collect::<String>())
}

pub(super) fn write(nfa: &Nfa, out: &mut impl Write) -> io::Result<()> {
    let core = &nfa.core;
    let symbols: Vec<_> = nfa
        .symbols
        .iter()
        .map(|symbol| token(&symbol.to_string()))
        .collect();
    let names: Vec<_> = core.ids().map(|id| token(&nfa.name(id))).collect();
    let epsilon = fresh("eps", |name| symbols.iter().any(|symbol| symbol == name));
    let mut mentioned: Vec<_> = core.ids().map(|id| core.accepts_in(id)).collect();
    core.arrows()
        .flat_map(<[usize; 2]>::from)
        .chain(core.starts.iter().map(|id| id.index()))
        .for_each(|state| mentioned[state] = true);

    writeln!(out, "@NFA-explicit")?;
    let mut list = |key: &str, items: &mut dyn Iterator<Item = &String>| {
        writeln!(
            out,
            "{key}{}",
            items.flat_map(|item| [" ", item]).collect::<String>()
        )
    };
    // libmata knows a word only if it is listed, or is a state whose name starts with q.
    let has_epsilons = nfa.epsilon_count() > 0;
    list(
        "%Alphabet-enum",
        &mut symbols.iter().chain(has_epsilons.then_some(&epsilon)),
    )?;
    if has_epsilons {
        list("%Epsilon", &mut std::iter::once(&epsilon))?;
    }
    if mentioned.contains(&false) || !names.iter().all(|name| name.starts_with('q')) {
        list("%States-enum", &mut names.iter())?;
    }
    list(
        "%Initial",
        &mut core.starts.iter().map(|id| &names[id.index()]),
    )?;
    list(
        "%Final",
        &mut core
            .ids()
            .filter(|&id| core.accepts_in(id))
            .map(|id| &names[id.index()]),
    )?;
    for id in core.ids() {
        let reading = nfa
            .transitions(id)
            .into_iter()
            .map(|(code, to)| (&symbols[usize::from(code)], to));
        for (symbol, to) in core
            .epsilons(id)
            .iter()
            .map(|&to| (&epsilon, to))
            .chain(reading)
        {
            writeln!(out, "{} {symbol} {}", names[id.index()], names[to.index()])?;
        }
    }
    Ok(())
}
