//! libmata's text format, in its explicit dialect.

use super::{formula, fresh, malformed};
use crate::automata::{Error, Nfa, NfaBuilder, Symbol};
use std::borrow::Cow;
use std::collections::{BTreeSet, HashSet};
use std::io::{self, Write};

/// How the output of [`write()`] starts.
const OPENING: &str = "@NFA-explicit\n%Alphabet-enum";

/// A token. Only in a `bare` one, written without quotes, do `%` and `@` start a key.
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
                    (Some('\\'), Some(escaped @ ('"' | '\\'))) => {
                        text.push(escaped);
                        characters.next();
                    }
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

/// Parses a hexadecimal code in braces, such as `{1b}`, at the start of `text`. Returns the
/// character and the rest of `text`.
fn braced_character(text: &str) -> Option<(char, &str)> {
    let digits = text.strip_prefix('{')?;
    let end = digits.bytes().take(7).position(|byte| byte == b'}')?;
    Some((
        char::from_u32(u32::from_str_radix(&digits[..end], 16).ok()?)?,
        &digits[end + 1..],
    ))
}

/// Calls `each` with the number and the tokens of every line that has tokens. Continued lines count
/// as one, with the number of the first.
fn for_each_line<'a>(
    text: &'a str,
    mut each: impl FnMut(usize, &[Token<'a>]) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut tokens = Vec::new();
    let mut first = 1;
    for (number, line) in (1..).zip(text.lines().chain([""])) {
        if tokens.is_empty() {
            first = number;
        }
        if !tokenize(line, number, &mut tokens)? && !tokens.is_empty() {
            each(first, &tokens)?;
            tokens.clear();
        }
    }
    Ok(())
}

pub(super) fn read(text: &str, warnings: &mut Vec<(usize, String)>) -> Result<NfaBuilder, Error> {
    // A key may follow the transitions that it affects, so those are added in a second pass.
    let mut declarations = Declarations::default();
    for_each_line(text, |line, tokens| declarations.read_line(line, tokens))?;
    if !declarations.has_header {
        return malformed(1, "there is no automaton here: expected @NFA-explicit");
    }
    let mut builder = NfaBuilder::new();
    // In a file that starts as ours do, a name with an operator in it may be unquoted.
    let has_bare_names = text.starts_with(OPENING);
    declarations.add_states(&mut builder, has_bare_names, warnings)?;
    declarations.add_alphabet(&mut builder);
    for_each_line(text, |line, tokens| {
        declarations.add_transition(&mut builder, line, tokens)
    })?;
    Ok(builder)
}

/// What the first pass over a file collects: the values of its keys, and the names of its states.
#[derive(Default)]
struct Declarations<'a> {
    has_header: bool,
    /// `%Alphabet-marked`: each symbol in a transition has the prefix `a`.
    has_marked_symbols: bool,
    /// The symbols that mean ε.
    epsilons: BTreeSet<Symbol>,
    /// `None` if the file does not list its alphabet.
    alphabet: Option<BTreeSet<Symbol>>,
    /// The tokens of `%Initial`, each with its line.
    initial: Vec<(usize, Token<'a>)>,
    /// The tokens of `%Final`, each with its line.
    accepting: Vec<(usize, Token<'a>)>,
    states: HashSet<String>,
}

impl<'a> Declarations<'a> {
    fn read_line(&mut self, line: usize, tokens: &[Token<'a>]) -> Result<(), Error> {
        let key = if tokens[0].bare { &*tokens[0].text } else { "" };
        if key.starts_with('@') {
            return self.read_header(line, key, &tokens[1..]);
        }
        if !self.has_header {
            return malformed(
                line,
                "expected @NFA-explicit, with which a .mata file starts",
            );
        }
        if key.starts_with('%') {
            return self.read_key(line, key, &tokens[1..]);
        }
        let [from, _, to] = tokens else {
            let cause = format!(
                "a transition is `source symbol target`, but this line has {} words",
                tokens.len()
            );
            return malformed(line, cause);
        };
        for name in [&from.text, &to.text] {
            if !self.states.contains(&**name) {
                self.states.insert(name.to_string());
            }
        }
        Ok(())
    }

    fn read_header(&mut self, line: usize, key: &str, rest: &[Token<'a>]) -> Result<(), Error> {
        if self.has_header {
            return malformed(
                line,
                "a second automaton starts here; a file may hold only one",
            );
        }
        if !matches!(key, "@NFA-explicit" | "@NFA" | "@DFA-explicit") {
            let key = key.escape_debug();
            return malformed(
                line,
                format!("the dialect {key} is not supported, only @NFA-explicit"),
            );
        }
        if !rest.is_empty() {
            return malformed(line, format!("{key} must stand alone on its line"));
        }
        self.has_header = true;
        Ok(())
    }

    fn read_key(&mut self, line: usize, key: &str, rest: &[Token<'a>]) -> Result<(), Error> {
        let values = rest.iter().map(|token| &*token.text);
        let formula = rest.iter().map(|token| (line, token.clone()));
        match key {
            "%Initial" => self.initial.extend(formula),
            "%Final" => self.accepting.extend(formula),
            "%States" | "%States-enum" => self.states.extend(values.map(str::to_owned)),
            "%Alphabet-marked" => self.has_marked_symbols = true,
            "%Alphabet" | "%Alphabet-enum" => {
                let alphabet = self.alphabet.get_or_insert_default();
                alphabet.extend(values.map(Symbol::from));
            }
            "%Epsilon" => self.epsilons.extend(values.map(Symbol::from)),
            "%Alphabet-auto" | "%Alphabet-chars" | "%Alphabet-numbers" | "%Alphabet-utf"
            | "%States-auto" | "%States-marked" | "%Name" => {}
            _ => {
                let cause = format!(
                    "unknown key {}; expected %Initial, %Final, %Alphabet-enum, %Alphabet-auto, \
                     %States-enum or %Epsilon",
                    key.escape_debug()
                );
                return malformed(line, cause);
            }
        }
        Ok(())
    }

    /// Adds every state, and marks the initial and the accepting ones.
    fn add_states(
        &self,
        builder: &mut NfaBuilder,
        has_bare_names: bool,
        warnings: &mut Vec<(usize, String)>,
    ) -> Result<(), Error> {
        let initial = formula::read("%Initial", &self.initial, &self.states, has_bare_names)?;
        let accepting = formula::read("%Final", &self.accepting, &self.states, has_bare_names)?;
        if initial.is_complement {
            return malformed(
                initial.line,
                "%Initial must list states; this formula is not supported",
            );
        }
        if initial.names.is_empty() {
            let warning = "no state is initial, so no word is accepted; name one with %Initial";
            warnings.push((1, warning.into()));
        }
        let mut names: HashSet<_> = self.states.iter().collect();
        names.extend(&initial.names);
        names.extend(&accepting.names);
        for name in names {
            builder.state(name);
            if initial.names.contains(name) {
                builder.initial(name);
            }
            if accepting.names.contains(name) != accepting.is_complement {
                builder.accepting(name);
            }
        }
        Ok(())
    }

    fn add_alphabet(&self, builder: &mut NfaBuilder) {
        if let Some(alphabet) = &self.alphabet {
            for symbol in alphabet.difference(&self.epsilons) {
                builder.symbol(symbol.clone());
            }
        }
    }

    /// Adds the transition that `tokens` describe. Does nothing for a header or a key.
    fn add_transition(
        &self,
        builder: &mut NfaBuilder,
        line: usize,
        tokens: &[Token<'_>],
    ) -> Result<(), Error> {
        let [from, label, to] = tokens else {
            return Ok(());
        };
        if from.bare && from.text.starts_with('%') {
            return Ok(());
        }
        let symbol = match label.text.strip_prefix('a') {
            Some(unmarked) if self.has_marked_symbols => Symbol::from(unmarked),
            _ => Symbol::from(&*label.text),
        };
        let alphabet = self.alphabet.as_ref();
        if self.epsilons.contains(&symbol) {
            builder.epsilon(&from.text, &to.text);
        } else if alphabet.is_none_or(|alphabet| alphabet.contains(&symbol)) {
            builder.transition(&from.text, symbol, &to.text);
        } else {
            let cause = format!(
                "the symbol {:?} is not in the alphabet, nor named by %Epsilon",
                label.text
            );
            return malformed(line, cause);
        }
        Ok(())
    }
}

/// `name` as a token, in quotes if it needs them.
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
    for (from, to) in core.arrows() {
        mentioned[from] = true;
        mentioned[to] = true;
    }
    for id in &core.starts {
        mentioned[id.index()] = true;
    }

    writeln!(out, "@NFA-explicit")?;
    let mut list = |key: &str, items: &mut dyn Iterator<Item = &String>| {
        writeln!(
            out,
            "{key}{}",
            items.flat_map(|item| [" ", item]).collect::<String>()
        )
    };
    // libmata accepts a name only if it is listed, or is a state that starts with `q`.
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
