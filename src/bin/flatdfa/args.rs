//! The command line.

use crate::common::patterns::{Machinery, Meaning, Sources, Syntax};
use crate::common::{choice, generate::Document, size};
use clap::{Parser, Subcommand};
use flatdfa::automata::{Format, Method};
use std::ffi::OsString;
use std::path::PathBuf;

const AFTER_HELP: &str = "\
An automaton is a file (.mata, .jff, .att), - for standard input, or re:PATTERN for the strings that
the pattern matches in whole. Exit status: 0 for success or yes, 1 for no, 2 after an error.

Examples:
  flatdfa determinize nfa.jff --steps
  flatdfa minimize 're:(a|b)*abb' -o abb.svg
  flatdfa equiv 're:(a|b)*' 're:(a*b*)*'
  flatdfa complement a.mata | flatdfa intersect - b.mata | flatdfa info -
  flatdfa includes spec.mata model.mata
  flatdfa bench '\\d+(\\.\\d+){3}' access.log
  flatdfa bench -f rules.txt --piece 1500 capture.bin --svg engines.svg";

/// Build, convert, compare, draw and measure finite automata
#[derive(Debug, Parser)]
#[command(name = "flatdfa", version, after_help = AFTER_HELP, max_term_width = 110)]
pub(crate) struct Args {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    #[command(flatten)]
    Automata(AutomataCommand),
    /// Show a pattern's size at each stage, and the plan chosen for a file
    Explain {
        #[command(flatten)]
        subject: Subject,
        /// Text to choose the plan for
        #[arg(help_heading = None::<&str>)]
        file: Option<PathBuf>,
    },
    /// Measure NFA against DFA: count the matching lines of a file with each engine
    #[command(
        override_usage = "flatdfa bench [OPTIONS] <PATTERN> <FILE>\n       flatdfa bench [OPTIONS] <-e PATTERN|-f FILE|--rules FILE>... <FILE>"
    )]
    Bench(Bench),
    /// Check patterns or rules, and save them for flatgrep --compiled or the library
    #[command(args_override_self = true)]
    Compile {
        /// Where to save them
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
        #[command(flatten)]
        sources: Sources,
        #[command(flatten)]
        meaning: Meaning,
        #[command(flatten)]
        machinery: Machinery,
    },
    /// Find rules that match nothing, match every line, or are covered by another rule
    Lint {
        /// A file of `name = pattern` lines
        rules: PathBuf,
        /// Call a question undecided if it takes more
        #[arg(long, value_name = "SIZE", default_value = "8M", value_parser = size::parse)]
        size_limit: usize,
        #[command(flatten)]
        syntax: Syntax,
    },
    /// Print the manual page, or completions for a shell
    Generate {
        /// What to print
        document: Document,
    },
}

#[derive(Debug, Subcommand)]
pub(crate) enum AutomataCommand {
    /// Make a complete DFA; tables and drawings name its states by their subsets
    Determinize {
        #[command(flatten)]
        operands: Unary,
        /// How
        #[arg(long, default_value = "eager", value_parser = choice::parser(METHODS))]
        method: Method,
        /// Tell the closures, and each subset as it is found, on standard error
        #[arg(long)]
        steps: bool,
    },
    /// Keep the states, and do without ε-moves
    RemoveEpsilon(Unary),
    /// Keep the states that can be reached and can accept
    Trim(Unary),
    /// Make the trimmed minimal DFA, which is the same for equal languages
    Minimize {
        #[command(flatten)]
        operands: Unary,
        /// Keep the trap state
        #[arg(long)]
        complete: bool,
    },
    /// Write an automaton in another format
    Convert(Unary),
    /// Make a DFA for the words of either
    Union(Binary),
    /// Make a DFA for the words of both
    Intersect(Binary),
    /// Make a DFA for the words of A that B does not accept
    Subtract(Binary),
    /// Make a DFA for the words over the alphabet that A does not accept
    Complement(Unary),
    /// Say whether A and B accept the same words; if not, give a shortest that shows it
    Equiv(Pair),
    /// Say whether A accepts every word that B and each C do; if not, give a shortest that shows it
    Includes {
        #[command(flatten)]
        pair: Pair,
        /// More automata, to be intersected with B
        #[arg(value_name = "C")]
        more: Vec<PathBuf>,
    },
    /// Say whether no word is accepted by A and each B; if one is, give a shortest
    Empty {
        #[command(flatten)]
        first: Single,
        /// More automata, to be intersected with A
        #[arg(value_name = "B")]
        more: Vec<PathBuf>,
    },
    /// Say of each word whether A accepts it
    Accepts {
        #[command(flatten)]
        automaton: Single,
        /// Text, or names with spaces between them if the alphabet has long names. With
        /// formulas, each symbol is the set of the true variables: '{a1,a3} {}'
        #[arg(required = true, value_name = "WORD")]
        words: Vec<OsString>,
    },
    /// Count states and transitions, and say what kind of automaton it is
    Info(Single),
}

/// A pattern as flatgrep would take it.
#[derive(Debug, clap::Args)]
pub(crate) struct Subject {
    /// A regular expression, applied to each line
    pub(crate) pattern: String,
    #[command(flatten)]
    pub(crate) meaning: Meaning,
    #[command(flatten)]
    pub(crate) machinery: Machinery,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Bench {
    /// A regular expression, unless -e, -f or --rules is given; then the text to search, which is held in memory
    #[arg(required = true, num_args = 1.., action = clap::ArgAction::Append, value_name = "PATTERN, FILE")]
    pub(crate) operands: Vec<OsString>,
    #[command(flatten)]
    pub(crate) sources: Sources,
    #[command(flatten)]
    pub(crate) meaning: Meaning,
    #[command(flatten)]
    pub(crate) machinery: Machinery,
    /// Search pieces of this size in place of lines, as a firewall searches packets
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = None::<&str>)]
    pub(crate) piece: Option<usize>,
    /// Print JSON in place of the table
    #[arg(long, help_heading = None::<&str>)]
    pub(crate) json: bool,
    /// Also time the auto row without each optimization that it uses
    #[arg(long, help_heading = None::<&str>)]
    pub(crate) ablate: bool,
    /// Also draw a chart; for several rules, of each engine's speed as they grow in number
    #[arg(long, value_name = "OUT", help_heading = None::<&str>)]
    pub(crate) svg: Option<PathBuf>,
    /// Use only this much of the file
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = None::<&str>)]
    pub(crate) max_bytes: Option<usize>,
}

/// How operands are read.
#[derive(Debug, clap::Args)]
pub(crate) struct Reading {
    /// Use these symbols and no others: characters (ab), or names with commas (push,pop)
    #[arg(long, value_name = "SYMBOLS", allow_hyphen_values = true)]
    pub(crate) alphabet: Option<String>,
    /// In files, read the symbol 97 as the byte 97, which is a
    #[arg(long)]
    pub(crate) byte_codes: bool,
    /// Stop a construction that grows larger
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = size::parse)]
    pub(crate) size_limit: usize,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Single {
    /// A file, - or re:PATTERN
    #[arg(value_name = "A")]
    pub(crate) a: PathBuf,
    #[command(flatten)]
    pub(crate) reading: Reading,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Pair {
    #[command(flatten)]
    pub(crate) first: Single,
    /// A file, - or re:PATTERN
    #[arg(value_name = "B")]
    pub(crate) b: PathBuf,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Unary {
    #[command(flatten)]
    pub(crate) input: Single,
    #[command(flatten)]
    pub(crate) target: Target,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Binary {
    #[command(flatten)]
    pub(crate) input: Pair,
    #[command(flatten)]
    pub(crate) target: Target,
}

/// Where a resulting automaton goes.
#[derive(Debug, clap::Args)]
pub(crate) struct Target {
    /// Write to FILE, in the format of its extension
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
    /// The format [default: table on a terminal, mata in a pipe]
    #[arg(long, value_name = "FORMAT", value_parser = choice::parser(FORMATS))]
    pub(crate) to: Option<Format>,
}

/// These are also the extensions of their files.
pub(crate) const FORMATS: choice::Names<Format> = &[
    (Format::Table, &["table", "md", "txt"]),
    (Format::Mata, &["mata"]),
    (Format::Jff, &["jff"]),
    (Format::Att, &["att"]),
    (Format::Dot, &["dot", "gv"]),
    (Format::Svg, &["svg"]),
];
const METHODS: choice::Names<Method> = &[
    (Method::Eager, &["eager"]),
    (Method::Lazy, &["lazy"]),
    (Method::Direct, &["direct"]),
];
