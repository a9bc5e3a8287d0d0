//! The commands that take automata.

use crate::args::{
    AutomataCommand as Command, Binary, FORMATS, Pair, Reading, Single, Target, Unary,
};
use crate::common::terminal::{escaped, escaped_path, push_escaped};
use crate::common::{choice, failure, size, source, warn, worded};
use crate::output;
use anyhow::{Result, anyhow, ensure};
use flatdfa::automata::{Dfa, Error, Format, Method, Nfa, Symbol};
use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

/// Says whether the answer was yes.
pub(crate) fn run(command: Command) -> Result<bool> {
    let minimal = |nfa: &Nfa, budget| Ok(nfa.determinize(Method::Eager, budget)?.minimize());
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
            minimal(&nfa, budget).map(|dfa| if complete { dfa.complete() } else { dfa }.to_nfa())
        }),
        Command::Convert(operands) => operands.apply(|nfa, _| Ok(nfa)),
        Command::Complement(operands) => {
            operands.apply(|nfa, budget| Ok(nfa.complement(budget)?.to_nfa()))
        }
        Command::Union(operands) => operands.apply(Nfa::union),
        Command::Intersect(operands) => operands.apply(Nfa::intersect),
        Command::Subtract(operands) => operands.apply(Nfa::subtract),
        Command::Equiv(pair) => {
            let [a, b] = pair.read()?;
            let word = a
                .difference(&b, pair.first.reading.size_limit)
                .map_err(explain)?;
            let which = |word: &flatdfa::automata::Word| {
                if a.accepts_word(word) {
                    "the first"
                } else {
                    "the second"
                }
            };
            verdict(
                "equivalent",
                word.map(|word| format!("not equivalent: only {} accepts {word}", which(&word))),
            )
        }
        Command::Includes(pair) => {
            let [a, b] = pair.read()?;
            let word = b
                .word_outside(&a, pair.first.reading.size_limit)
                .map_err(explain)?;
            verdict(
                "included",
                word.map(|word| format!("not included: only the second accepts {word}")),
            )
        }
        Command::Accepts { automaton, words } => accepts(&automaton.read()?, &words),
        Command::Info(automaton) => info(&automaton.read()?),
    }
}

/// The library's error, with the way out in this program's terms.
fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::OverBudget(limit) => anyhow!(
            "the construction exceeds the size limit of {}\nhint: raise the limit with --size-limit",
            size::show(limit as u64)
        ),
        Error::NotDirect { .. } => {
            anyhow!(
                "{}\nhint: --method eager serves any automaton",
                escaped(&error.to_string())
            )
        }
        Error::Io(error) => error.into(),
        other => anyhow!(
            other
                .to_string()
                .lines()
                .map(escaped)
                .collect::<Vec<_>>()
                .join("\n")
        ),
    }
}

impl Reading {
    fn read(&self, operand: &Path) -> Result<Nfa> {
        let nfa = match operand
            .to_str()
            .and_then(|operand| operand.strip_prefix("re:"))
        {
            Some(pattern) => Nfa::from_pattern(pattern, self.size_limit).map_err(explain)?,
            None => self.file(operand)?,
        };
        let Some(alphabet) = &self.alphabet else {
            return Ok(nfa);
        };
        let symbols: Vec<_> = match alphabet
            .split([',', ' '])
            .filter(|name| !name.is_empty())
            .collect::<Vec<_>>()
        {
            names if names.len() > 1 || alphabet.len() > 1 && alphabet.ends_with(',') => {
                names.into_iter().map(Symbol::from).collect()
            }
            _ => alphabet.chars().map(Symbol::from).collect(),
        };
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
        let format = match format_of(path) {
            Some(format @ (Format::Mata | Format::Jff | Format::Att)) => format,
            _ if text.trim_start().starts_with('<') => Format::Jff,
            _ if text
                .trim_start()
                .starts_with(|first: char| first.is_ascii_digit()) =>
            {
                Format::Att
            }
            _ => Format::Mata,
        };
        let in_file = |error| match error {
            Error::Malformed { line, cause } => anyhow!("{name}:{line}: {}", escaped(&cause)),
            other => explain(other).context(name.clone()),
        };
        let parsed = Nfa::parse(&text, format).map_err(in_file)?;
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
}

impl Pair {
    fn read(&self) -> Result<[Nfa; 2]> {
        ensure!(
            self.first.a != *"-" || self.b != *"-",
            "only one operand can be standard input"
        );
        Ok([self.first.read()?, self.first.reading.read(&self.b)?])
    }
}

impl Unary {
    fn apply(&self, construct: impl FnOnce(Nfa, usize) -> Result<Nfa, Error>) -> Result<bool> {
        let format = self.target.format()?;
        self.target.write(
            &construct(self.input.read()?, self.input.reading.size_limit).map_err(explain)?,
            format,
        )
    }
}

impl Binary {
    fn apply(&self, construct: fn(&Nfa, &Nfa, usize) -> Result<Dfa, Error>) -> Result<bool> {
        let format = self.target.format()?;
        let [a, b] = self.input.read()?;
        self.target.write(
            &construct(&a, &b, self.input.first.reading.size_limit)
                .map_err(explain)?
                .to_nfa(),
            format,
        )
    }
}

fn format_of(path: &Path) -> Option<Format> {
    choice::named(FORMATS, &path.extension()?.to_str()?.to_ascii_lowercase())
}

impl Target {
    fn format(&self) -> Result<Format> {
        match (self.to, self.output.as_deref().filter(|path| *path != "-")) {
            (Some(format), _) => Ok(format),
            (None, Some(path)) => format_of(path).ok_or_else(|| anyhow!("{}: the extension names no format\nhint: use .mata, .jff, .att, .dot, .svg or .txt, or add --to", escaped_path(path))),
            (None, None) => Ok(if io::stdout().is_terminal() { Format::Table } else { Format::Mata }),
        }
    }

    fn write(&self, nfa: &Nfa, format: Format) -> Result<bool> {
        output::write(self.output.as_deref(), |mut out| {
            nfa.write(format, &mut out).map_err(explain)
        })
        .map(|()| true)
    }
}

fn determinize(operands: &Unary, method: Method, steps: bool) -> Result<bool> {
    let format = operands.target.format()?;
    let dfa = operands
        .input
        .read()?
        .determinize(method, operands.input.reading.size_limit)
        .map_err(explain)?;
    if steps {
        let mut stderr = io::BufWriter::new(io::stderr().lock());
        dfa.write_steps(&mut stderr).and_then(|()| stderr.flush())?;
    }
    let is_for_people = matches!(format, Format::Table | Format::Dot | Format::Svg);
    operands.target.write(
        &if is_for_people {
            dfa.to_labelled_nfa()
        } else {
            dfa.to_nfa()
        },
        format,
    )
}

fn verdict(yes: &str, no: Option<String>) -> Result<bool> {
    output::write(None, |out| {
        Ok(writeln!(out, "{}", no.as_deref().unwrap_or(yes))?)
    })
    .map(|()| no.is_none())
}

fn accepts(nfa: &Nfa, words: &[OsString]) -> Result<bool> {
    let mut lines = Vec::new();
    let mut all = true;
    for word in words.iter().map(|word| word.as_encoded_bytes()) {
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
    output::write(None, |out| Ok(out.write_all(&lines)?)).map(|()| all)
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
        for (key, holds) in facts {
            writeln!(out, "{key}: {}", if holds { "yes" } else { "no" })?;
        }
        Ok(())
    })?;
    Ok(true)
}
