//! The commands that take automata.

use crate::args::{
    AutomataCommand as Command, Binary, FORMATS, Pair, Reading, Single, Target, Unary,
};
use crate::common::terminal::{escaped, escaped_path, push_escaped};
use crate::common::{choice, failure, size, source, warn, worded};
use crate::{output, progress};
use anyhow::{Result, anyhow, ensure};
use flatdfa::automata::{Dfa, Error, Format, Method, Nfa, Symbol};
use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

/// Runs `command`. Returns false if the command asks a question and the answer is no.
pub(crate) fn run(command: Command) -> Result<bool> {
    match command {
        Command::Determinize {
            operands,
            method,
            steps,
        } => determinize(&operands, method, steps),
        Command::RemoveEpsilon(operands) => {
            operands.apply(|nfa, budget| nfa.remove_epsilon(budget))
        }
        Command::Trim(operands) => operands.apply(|nfa, _| Ok(nfa.trim())),
        Command::Minimize { operands, complete } => operands.apply(|nfa, budget| {
            let minimal = nfa.determinize(Method::Eager, budget)?.minimize();
            let dfa = if complete {
                minimal.complete()
            } else {
                minimal
            };
            Ok(dfa.to_nfa())
        }),
        Command::Convert(operands) => operands.apply(|nfa, _| Ok(nfa)),
        Command::Complement(operands) => {
            operands.apply(|nfa, budget| Ok(nfa.complement(budget)?.to_nfa()))
        }
        Command::Union(operands) => operands.apply(Nfa::union),
        Command::Intersect(operands) => operands.apply(Nfa::intersect),
        Command::Subtract(operands) => operands.apply(Nfa::subtract),
        Command::Equiv(pair) => equiv(&pair),
        Command::Includes { pair, more } => includes(&pair.first, &[&[pair.b], &more[..]].concat()),
        Command::Empty { first, more } => empty(&first, &more),
        Command::Accepts { automaton, words } => accepts(&automaton.read()?, &words),
        Command::Info(automaton) => info(&automaton.read()?),
    }
}

/// Converts a library error, and adds a hint that names this program's options.
fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::OverBudget(limit) => anyhow!(
            "the construction exceeds the size limit of {}\n\
             hint: raise the limit with --size-limit",
            size::show(limit as u64)
        ),
        Error::TooManyMinterms(limit) => anyhow!(
            "the formulas have too many minterms for the size limit of {}\n\
             hint: raise the limit with --size-limit",
            size::show(limit as u64)
        ),
        Error::FormulasTooBig(limit) => anyhow!(
            "the decision diagrams of the formulas exceed the size limit of {}\n\
             hint: list the variables with %Alphabet-enum, with those together that a formula relates; or raise --size-limit",
            size::show(limit as u64)
        ),
        Error::NotDirect { .. } => {
            anyhow!(
                "{}\nhint: --method eager serves any automaton",
                escaped(&error.to_string())
            )
        }
        Error::Io(error) => error.into(),
        other => {
            let lines: Vec<_> = other.to_string().lines().map(escaped).collect();
            anyhow!(lines.join("\n"))
        }
    }
}

/// Parses `--alphabet`: names separated by commas or spaces, or else one symbol for each character.
fn parse_alphabet(alphabet: &str) -> Vec<Symbol> {
    let names: Vec<_> = alphabet
        .split([',', ' '])
        .filter(|name| !name.is_empty())
        .collect();
    let is_list = names.len() > 1 || alphabet.len() > 1 && alphabet.ends_with(',');
    if is_list {
        names.into_iter().map(Symbol::from).collect()
    } else {
        alphabet.chars().map(Symbol::from).collect()
    }
}

/// The format of an input file, from its extension or else from the first character of `text`.
fn input_format(path: &Path, text: &str) -> Format {
    if let Some(format @ (Format::Mata | Format::Jff | Format::Att)) = format_of(path) {
        return format;
    }
    match text.trim_start().chars().next() {
        Some('<') => Format::Jff,
        Some('0'..='9') => Format::Att,
        _ => Format::Mata,
    }
}

impl Reading {
    /// Runs a construction or a search, which is given the size limit.
    fn within_limit<T>(
        &self,
        activity: &str,
        work: impl FnOnce(usize) -> Result<T, Error>,
    ) -> Result<T> {
        progress::shown(activity, self.size_limit, || work(self.size_limit)).map_err(explain)
    }

    fn read(&self, operand: &Path) -> Result<Nfa> {
        let pattern = operand.to_str().and_then(|text| text.strip_prefix("re:"));
        let nfa = match pattern {
            Some(pattern) => Nfa::from_pattern(pattern, self.size_limit).map_err(explain)?,
            None => self.file(operand)?,
        };
        let Some(alphabet) = &self.alphabet else {
            return Ok(nfa);
        };
        let symbols = parse_alphabet(alphabet);
        nfa.with_alphabet(symbols, self.size_limit).map_err(explain)
    }

    fn file(&self, path: &Path) -> Result<Nfa> {
        let name = escaped_path(source(path).name());
        let text = source(path)
            .read_to_string(|warning| warn(worded(&warning)))
            .map_err(failure)
            .map_err(|error| {
                if path.extension().is_none() && path != "-" {
                    anyhow!("{error}\nhint: a pattern is written re:PATTERN")
                } else {
                    error
                }
            })?;
        let format = input_format(path, &text);
        let in_file = |error| match error {
            Error::Malformed { line, cause } => anyhow!("{name}:{line}: {}", escaped(&cause)),
            other => explain(other).context(name.clone()),
        };
        let parsed = progress::shown(&format!("reading {name}"), self.size_limit, || {
            Nfa::parse_within(&text, format, self.size_limit)
        });
        let parsed = parsed.map_err(in_file)?;
        for (line, warning) in &parsed.warnings {
            warn(format_args!("{name}:{line}: {warning}"));
        }
        if self.byte_codes {
            parsed.with_numbers_as_bytes().map_err(in_file)
        } else {
            Ok(parsed.nfa)
        }
    }
}

impl Single {
    fn read(&self) -> Result<Nfa> {
        self.reading.read(&self.a)
    }

    /// This automaton, and then `others`.
    fn read_with(&self, others: &[PathBuf]) -> Result<Vec<Nfa>> {
        let all = || std::iter::once(&self.a).chain(others);
        ensure!(
            all().filter(|&path| path == "-").count() <= 1,
            "only one operand can be standard input"
        );
        all().map(|path| self.reading.read(path)).collect()
    }
}

impl Pair {
    fn read(&self) -> Result<[Nfa; 2]> {
        let both = self.first.read_with(std::slice::from_ref(&self.b))?;
        Ok(both.try_into().expect("two have been read"))
    }
}

impl Unary {
    fn apply(&self, construct: impl FnOnce(Nfa, usize) -> Result<Nfa, Error>) -> Result<bool> {
        let format = self.target.format()?;
        let nfa = self.input.read()?;
        let result = self
            .input
            .reading
            .within_limit("building", |limit| construct(nfa, limit))?;
        self.target.write(&result, format)?;
        Ok(true)
    }
}

impl Binary {
    fn apply(&self, construct: fn(&Nfa, &Nfa, usize) -> Result<Dfa, Error>) -> Result<bool> {
        let format = self.target.format()?;
        let [a, b] = self.input.read()?;
        let dfa = self
            .input
            .first
            .reading
            .within_limit("building", |limit| construct(&a, &b, limit))?;
        self.target.write(&dfa.to_nfa(), format)?;
        Ok(true)
    }
}

fn format_of(path: &Path) -> Option<Format> {
    choice::named(FORMATS, &path.extension()?.to_str()?.to_ascii_lowercase())
}

impl Target {
    fn format(&self) -> Result<Format> {
        if let Some(format) = self.to {
            return Ok(format);
        }
        match self.output.as_deref().filter(|path| *path != "-") {
            Some(path) => format_of(path).ok_or_else(|| {
                anyhow!(
                    "{}: the extension names no format\n\
                     hint: use .mata, .jff, .att, .dot, .svg or .txt, or add --to",
                    escaped_path(path)
                )
            }),
            None if io::stdout().is_terminal() => Ok(Format::Table),
            None => Ok(Format::Mata),
        }
    }

    fn write(&self, nfa: &Nfa, format: Format) -> Result<()> {
        output::write(self.output.as_deref(), |mut out| {
            nfa.write(format, &mut out).map_err(explain)
        })
    }
}

fn determinize(operands: &Unary, method: Method, steps: bool) -> Result<bool> {
    let format = operands.target.format()?;
    let nfa = operands.input.read()?;
    let reading = &operands.input.reading;
    let dfa = reading.within_limit("determinizing", |limit| nfa.determinize(method, limit))?;
    if steps {
        let mut stderr = io::BufWriter::new(io::stderr().lock());
        dfa.write_steps(&mut stderr)?;
        stderr.flush()?;
    }
    let is_for_people = matches!(format, Format::Table | Format::Dot | Format::Svg);
    let nfa = if is_for_people {
        dfa.to_labelled_nfa()
    } else {
        dfa.to_nfa()
    };
    operands.target.write(&nfa, format)?;
    Ok(true)
}

fn equiv(pair: &Pair) -> Result<bool> {
    let [a, b] = pair.read()?;
    let reading = &pair.first.reading;
    let Some(word) = reading.within_limit("searching", |limit| a.difference(&b, limit))? else {
        print_line("equivalent")?;
        return Ok(true);
    };
    // Where formulas are compared with their names from an .att file, only they can read the word.
    let is_first = match b.variables() {
        Some(_) => !b.accepts_word(&word),
        None => a.accepts_word(&word),
    };
    let which = if is_first { "the first" } else { "the second" };
    print_line(&format!("not equivalent: only {which} accepts {word}"))?;
    Ok(false)
}

fn includes(first: &Single, others: &[PathBuf]) -> Result<bool> {
    let all = first.read_with(others)?;
    let inner: Vec<_> = all[1..].iter().collect();
    let search = |limit| Nfa::common_word_outside(&inner, &all[0], limit);
    let Some(word) = first.reading.within_limit("searching", search)? else {
        print_line("included")?;
        return Ok(true);
    };
    let who = if inner.len() == 1 {
        "only the second accepts"
    } else {
        "all but the first accept"
    };
    print_line(&format!("not included: {who} {word}"))?;
    Ok(false)
}

fn empty(first: &Single, others: &[PathBuf]) -> Result<bool> {
    let all = first.read_with(others)?;
    let all: Vec<_> = all.iter().collect();
    let search = |limit| Nfa::common_word(&all, limit);
    let Some(word) = first.reading.within_limit("searching", search)? else {
        print_line("empty")?;
        return Ok(true);
    };
    print_line(&format!("not empty: all accept {word}"))?;
    Ok(false)
}

fn print_line(line: &str) -> Result<()> {
    output::write(None, |out| Ok(writeln!(out, "{line}")?))
}

/// Checks that each symbol of `word` is a value of Boolean variables.
fn check_values(word: &str) -> Result<()> {
    for name in word.split_whitespace() {
        ensure!(
            Symbol::from(name).true_variables().is_some(),
            "{name:?} is no symbol of an automaton with formulas\n\
             hint: write each symbol as the set of the variables that are true, as in '{{a1,a3}} {{}} {{a2}}'"
        );
    }
    Ok(())
}

fn accepts(nfa: &Nfa, words: &[OsString]) -> Result<bool> {
    let mut lines = Vec::new();
    let mut all = true;
    for word in words.iter().map(|word| word.as_encoded_bytes()) {
        if nfa.variables().is_some() {
            check_values(&String::from_utf8_lossy(word))?;
        }
        let accepted = nfa.accepts(word);
        all &= accepted;
        lines.extend(if accepted { b"accept\t" } else { b"reject\t" });
        if io::stdout().is_terminal() {
            push_escaped(&mut lines, word)
        } else {
            lines.extend(word)
        }
        lines.push(b'\n');
    }
    output::write(None, |out| Ok(out.write_all(&lines)?))?;
    Ok(all)
}

fn info(nfa: &Nfa) -> Result<bool> {
    let counts = [
        ("states", nfa.state_count()),
        ("transitions", nfa.transition_count()),
        ("epsilon-moves", nfa.epsilon_count()),
        ("initial", nfa.initial_count()),
        ("accepting", nfa.accepting_count()),
        ("symbols", nfa.symbols().len()),
    ];
    let facts = [
        ("deterministic", nfa.is_deterministic()),
        ("complete", nfa.is_complete()),
        ("trimmed", nfa.is_trimmed()),
        ("empty", nfa.is_empty()),
    ];
    output::write(None, |out| {
        for (key, count) in counts {
            writeln!(out, "{key}: {count}")?;
        }
        if let Some(variables) = nfa.variables() {
            writeln!(out, "variables: {}", variables.len())?;
        }
        for (key, holds) in facts {
            writeln!(out, "{key}: {}", if holds { "yes" } else { "no" })?;
        }
        Ok(())
    })?;
    Ok(true)
}
