//! The command line.

use crate::common::generate::Document;
use crate::common::patterns::{Machinery, Meaning, Sources};
use crate::common::{STANDARD_INPUT, size};
use crate::table::Layout;
use clap::{ArgAction, ArgMatches, CommandFactory, FromArgMatches, Parser, ValueEnum};
use flatdfa::internal::parse_span;
use flatdfa::logs::{Encoding, LogZone, TimeFormat};
use std::ffi::OsString;
use std::num::{IntErrorKind, ParseIntError};
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

const HELP_TEMPLATE: &str = "\
{about}

{usage-heading} {usage}

Examples:
  flatgrep -n 'timed out' app.log                  numbered lines
  flatgrep -i -C2 'error|fatal' /var/log           a whole folder, any case, with context
  flatgrep -o '\\d+(\\.\\d+){3}' access.log           only the addresses
  journalctl -f | flatgrep -w -e WARN -e ERROR     a live pipe
  flatgrep ERROR --and db --not retry logs/        several conditions; archives are read too
  flatgrep --top 10 'status=\\d+' app.log           the most frequent matches
  flatgrep --record '^\\d{4}-' Timeout app.log      whole stack traces
  flatgrep --merge --since 14:00 ERROR logs/       one timeline from many logs
  flatgrep --where 'ms>750' --count-by path logs/  questions about JSON or logfmt

{all-args}{after-help}";

const AFTER_HELP: &str = "\
Patterns have the syntax of Rust's regex crate, and are matched against each line without its
\\n or \\r\\n. SIZE is 4096, 64K, 1M or 2G.
FLATDFA_SIMD=scalar|neon|avx2|avx512bw|avx512 caps the instruction set.
FLATDFA_DISABLE=all, or names with commas between them, turns optimizations off.
Exit status: 0 if a line was selected, 1 if none was, 2 after any error.";

/// Search logs for lines that match a regular expression
#[derive(Debug, Parser)]
#[command(
    name = "flatgrep",
    version,
    disable_help_flag = true,
    disable_version_flag = true,
    args_override_self = true,
    infer_long_args = true
)]
#[command(help_template = HELP_TEMPLATE, after_help = AFTER_HELP, max_term_width = 110)]
#[command(
    override_usage = "flatgrep [OPTIONS] PATTERN [PATH...]\n       flatgrep [OPTIONS] (-e PATTERN | -f FILE)... [PATH...]"
)]
pub(crate) struct Args {
    /// The pattern, unless an option gives it; then files and folders. None, or -, is standard
    /// input
    #[arg(value_name = "PATTERN] [PATH", value_hint = clap::ValueHint::AnyPath)]
    pub(crate) operands: Vec<OsString>,

    #[command(flatten)]
    pub(crate) sources: Sources,
    /// Search for the patterns that `flatdfa compile` saved in FILE
    #[arg(long, value_name = "FILE", help_heading = "Patterns")]
    pub(crate) compiled: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) meaning: Meaning,
    /// Let patterns match across lines; with --record, within a record
    #[arg(short = 'U', long, help_heading = "Patterns")]
    pub(crate) multiline: bool,

    /// Select the lines that do not match
    #[arg(short = 'v', long, help_heading = "Selection")]
    pub(crate) invert_match: bool,
    /// Select only lines that also match PATTERN; may be repeated
    #[arg(
        long,
        value_name = "PATTERN",
        allow_hyphen_values = true,
        help_heading = "Selection"
    )]
    pub(crate) and: Vec<String>,
    /// Leave out lines that match PATTERN; may be repeated
    #[arg(
        long,
        value_name = "PATTERN",
        allow_hyphen_values = true,
        help_heading = "Selection"
    )]
    pub(crate) not: Vec<String>,
    /// Select whole records, each of which starts at a line that matches PATTERN
    #[arg(
        long,
        value_name = "PATTERN",
        allow_hyphen_values = true,
        help_heading = "Selection"
    )]
    pub(crate) record: Option<String>,
    /// Search only lines whose first byte is at or after A and before B
    #[arg(long, value_name = "A:B", value_parser = parse_range, help_heading = "Selection")]
    pub(crate) byte_range: Option<Range<u64>>,
    /// Search only the last NUM lines of each file; with --follow, go on from there
    #[arg(long, value_name = "NUM", help_heading = "Selection")]
    pub(crate) tail: Option<u64>,
    /// Stop after NUM selected lines in each file; -1 is no limit
    #[arg(short, long, value_name = "NUM", value_parser = parse_limit, allow_negative_numbers = true, help_heading = "Selection")]
    pub(crate) max_count: Option<u64>,

    /// Print only the number of selected lines in each file
    #[arg(short, long, help_heading = "Output")]
    pub(crate) count: bool,
    /// Print only the names of files with a selected line
    #[arg(
        short = 'l',
        long,
        overrides_with = "files_without_match",
        help_heading = "Output"
    )]
    pub(crate) files_with_matches: bool,
    /// Print only the names of files with no selected line
    #[arg(short = 'L', long, help_heading = "Output")]
    pub(crate) files_without_match: bool,
    /// Print nothing, and stop at the first selected line
    #[arg(short, long, visible_alias = "silent", help_heading = "Output")]
    pub(crate) quiet: bool,
    /// Print each match on a line of its own, without the rest
    #[arg(short, long, help_heading = "Output")]
    pub(crate) only_matching: bool,
    /// Print TEMPLATE in place of each match; $1, $name and ${name} stand for groups
    #[arg(
        long,
        value_name = "TEMPLATE",
        allow_hyphen_values = true,
        help_heading = "Output"
    )]
    pub(crate) replace: Option<String>,
    /// Print every line, with TEXT in place of all that any pattern matches [default: [redacted]]
    #[arg(long, value_name = "TEXT", help_heading = "Output")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "[redacted]")]
    pub(crate) redact: Option<String>,
    /// Print only NUM characters on each side of the matches
    #[arg(long, value_name = "NUM", help_heading = "Output")]
    pub(crate) window: Option<usize>,
    /// Print only the NUM most frequent matches, or rows of --count-by, with their counts
    #[arg(long, value_name = "NUM", help_heading = "Output")]
    pub(crate) top: Option<usize>,
    /// Print a JSON object for each selected line
    #[arg(long, help_heading = "Output")]
    pub(crate) json: bool,
    /// Print before each line the names of the rules that match it
    #[arg(long, help_heading = "Output")]
    pub(crate) show_rule: bool,
    /// Print only the number of lines that each rule matches
    #[arg(long, help_heading = "Output")]
    pub(crate) count_rules: bool,
    /// Print every line, selected or not
    #[arg(long, alias = "passthrough", overrides_with_all = ["after_context", "before_context", "context"], help_heading = "Output")]
    pub(crate) passthru: bool,
    /// Print line numbers
    #[arg(short = 'n', long, help_heading = "Output")]
    pub(crate) line_number: bool,
    /// Print the byte offset of each line, or with -o of each match
    #[arg(short, long, help_heading = "Output")]
    pub(crate) byte_offset: bool,
    /// Print file names, even for one file
    #[arg(
        short = 'H',
        long,
        overrides_with = "no_filename",
        help_heading = "Output"
    )]
    pub(crate) with_filename: bool,
    /// Print no file names
    #[arg(short = 'h', long, help_heading = "Output")]
    pub(crate) no_filename: bool,
    /// Print a NUL byte after each file name
    #[arg(short = 'Z', long, help_heading = "Output")]
    pub(crate) null: bool,
    /// Print NUM lines after each selected line
    #[arg(short = 'A', long, value_name = "NUM", value_parser = parse_lines, help_heading = "Output")]
    pub(crate) after_context: Option<usize>,
    /// Print NUM lines before each selected line
    #[arg(short = 'B', long, value_name = "NUM", value_parser = parse_lines, help_heading = "Output")]
    pub(crate) before_context: Option<usize>,
    /// Print NUM lines before and after each selected line; also written -NUM
    #[arg(short = 'C', long, value_name = "NUM", value_parser = parse_lines, help_heading = "Output")]
    pub(crate) context: Option<usize>,
    /// Print SEP between lines that are not neighbours, when there is context
    #[arg(
        long,
        value_name = "SEP",
        default_value = "--",
        allow_hyphen_values = true,
        help_heading = "Output"
    )]
    pub(crate) group_separator: OsString,
    /// Print nothing between them
    #[arg(long, overrides_with = "group_separator", help_heading = "Output")]
    pub(crate) no_group_separator: bool,
    /// Call standard input NAME
    #[arg(long, value_name = "NAME", default_value = STANDARD_INPUT, allow_hyphen_values = true, help_heading = "Output")]
    pub(crate) label: OsString,
    /// When to use colour
    #[arg(
        long,
        alias = "colour",
        value_name = "WHEN",
        default_value = "auto",
        help_heading = "Output"
    )]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "auto")]
    pub(crate) color: When,
    /// Write lines out as soon as they are found
    #[arg(long, help_heading = "Output")]
    pub(crate) line_buffered: bool,
    /// Say nothing about files that cannot be read
    #[arg(short = 's', long, help_heading = "Output")]
    pub(crate) no_messages: bool,
    /// Print totals and throughput to standard error
    #[arg(long, help_heading = "Output")]
    pub(crate) stats: bool,

    /// Select only lines whose field F is so: F=V, F!=V, F~PATTERN, F!~PATTERN, F<N, F<=N, F>N, F>=N,
    /// 'F in CIDR', or F for being there; may be repeated, and takes the place of PATTERN
    #[arg(
        long = "where",
        value_name = "CONDITION",
        allow_hyphen_values = true,
        help_heading = "Fields"
    )]
    pub(crate) conditions: Vec<String>,
    /// Print only these fields: named groups, paths in JSON, keys of logfmt, or @path, @line, @time, @rule
    /// and @text
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = parse_field, help_heading = "Fields")]
    pub(crate) fields: Vec<String>,
    /// Print only how many lines have each value of these fields
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = parse_field, help_heading = "Fields")]
    pub(crate) count_by: Vec<String>,
    /// Print only the count, and min, mean, p50, p95, p99, max and sum of this field
    #[arg(long, value_name = "F", value_parser = parse_field, help_heading = "Fields")]
    pub(crate) summarize: Option<String>,
    /// Print those three as CSV, with a header
    #[arg(long, help_heading = "Fields")]
    pub(crate) csv: bool,

    /// At the end of each file wait for more, across rotation and truncation
    #[arg(long, help_heading = "Input")]
    pub(crate) follow: bool,
    /// Read input as NAME (gbk, latin1, utf-16le…); auto tells UTF-8 from UTF-16, and none takes
    /// bytes as they are
    #[arg(
        long,
        value_name = "NAME",
        default_value = "auto",
        help_heading = "Input"
    )]
    pub(crate) encoding: Encoding,
    /// Take colour codes and other escape sequences out of the text
    #[arg(long, alias = "strip-colour", help_heading = "Input")]
    pub(crate) strip_color: bool,
    /// Search the messages within the lines of Docker and Kubernetes, with their parts joined
    #[arg(long, help_heading = "Input")]
    pub(crate) unwrap: bool,
    /// Search the current folder if there is no PATH and no pipe (folders are always searched in
    /// full)
    #[arg(short, long, help_heading = "Input")]
    pub(crate) recursive: bool,
    /// As -r, and follow symbolic links inside folders
    #[arg(short = 'R', long, help_heading = "Input")]
    pub(crate) dereference_recursive: bool,
    /// Search only files whose name matches GLOB
    #[arg(
        long,
        value_name = "GLOB",
        allow_hyphen_values = true,
        help_heading = "Input"
    )]
    pub(crate) include: Vec<String>,
    /// Skip files whose name matches GLOB
    #[arg(
        long,
        value_name = "GLOB",
        allow_hyphen_values = true,
        help_heading = "Input"
    )]
    pub(crate) exclude: Vec<String>,
    /// Skip files whose name matches a glob in FILE, one on each line
    #[arg(
        long,
        value_name = "FILE",
        allow_hyphen_values = true,
        help_heading = "Input"
    )]
    pub(crate) exclude_from: Vec<PathBuf>,
    /// Skip folders whose name matches GLOB
    #[arg(
        long,
        value_name = "GLOB",
        allow_hyphen_values = true,
        help_heading = "Input"
    )]
    pub(crate) exclude_dir: Vec<String>,
    /// Search binary files as text (the default)
    #[arg(short = 'a', long, overrides_with_all = ["skip_binary", "binary_files"], help_heading = "Input")]
    text: bool,
    /// Skip files that have a NUL byte near their start
    #[arg(short = 'I', overrides_with = "binary_files", help_heading = "Input")]
    skip_binary: bool,
    /// What to do with such files
    #[arg(
        long,
        value_name = "TYPE",
        default_value = "text",
        help_heading = "Input"
    )]
    pub(crate) binary_files: BinaryFiles,

    /// Use NUM threads [default: one for each core]
    #[arg(short = 'j', long, value_name = "NUM", value_parser = clap::value_parser!(u16).range(..=1024), help_heading = "Engine")]
    pub(crate) threads: Option<u16>,
    #[command(flatten)]
    pub(crate) machinery: Machinery,
    /// How much text a thread takes at a time [default: 1M, or 256K from a stream]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = "Engine")]
    pub(crate) chunk_size: Option<usize>,
    /// How much --merge holds before it takes a temporary file [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = "Engine")]
    merge_memory: Option<usize>,
    /// Report and pass over longer lines [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = "Engine")]
    pub(crate) max_line_size: Option<usize>,

    /// Select only lines from TIME on, such as '2026-03-10 14:05', 14:05, yesterday, '2 hours ago'
    /// or 2h
    #[arg(
        long,
        value_name = "TIME",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    pub(crate) since: Option<String>,
    /// Select only lines before TIME
    #[arg(
        long,
        value_name = "TIME",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    pub(crate) until: Option<String>,
    /// Print the lines of all input in order of time
    #[arg(long, help_heading = "Time")]
    pub(crate) merge: bool,
    /// Print before each line its local time, and a tab
    #[arg(long, help_heading = "Time")]
    pub(crate) show_time: bool,
    /// The zone of stamps that have none, such as UTC or Asia/Tokyo, in all files or those that
    /// GLOB matches; may be repeated
    #[arg(
        long,
        value_name = "[GLOB=]ZONE",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    pub(crate) log_zone: Vec<LogZone>,
    /// When the logs ended, which gives stamps their years or days [default: when each file was
    /// changed]
    #[arg(
        long,
        value_name = "TIME",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    pub(crate) log_end: Option<String>,
    /// The JSON path or logfmt key that holds the stamp
    #[arg(long, value_name = "KEY", value_parser = clap::builder::NonEmptyStringValueParser::new(), help_heading = "Time")]
    pub(crate) time_key: Option<String>,
    /// How stamps are written that are not recognized, as for strftime; may be repeated
    #[arg(long, value_name = "FORMAT", help_heading = "Time")]
    pub(crate) time_format: Vec<TimeFormat>,
    /// Times never go back by more than a minute, so the range can be sought
    #[arg(long, help_heading = "Time")]
    pub(crate) sorted: bool,
    /// Print only how many lines are selected in each SPAN, such as 5m, 1h or 1d
    #[arg(long, value_name = "SPAN", value_parser = parse_span, help_heading = "Time")]
    pub(crate) histogram: Option<Duration>,

    /// Print the manual page, or completions for a shell
    #[arg(long, value_name = "WHAT", help_heading = "Other")]
    pub(crate) generate: Option<Document>,
    /// Print this help
    #[arg(long, action = ArgAction::Help, help_heading = "Other")]
    help: (),
    /// Print the version
    #[arg(short = 'V', long, action = ArgAction::Version, help_heading = "Other")]
    version: (),

    /// Where each option stood, for those whose order matters.
    #[arg(skip)]
    pub(crate) matches: ArgMatches,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum When {
    #[value(aliases = ["tty", "if-tty"])]
    Auto,
    #[value(aliases = ["yes", "force"])]
    Always,
    #[value(aliases = ["no", "none"])]
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum BinaryFiles {
    Text,
    Binary,
    WithoutMatch,
}

impl Args {
    /// Exits after `--help`, `--version` or a mistake.
    pub(crate) fn from_env() -> Self {
        let command = Self::command();
        let words = crate::words::as_grep_reads(&command, std::env::args_os());
        let matches = command.get_matches_from(words);
        let args = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        let binary_files = if args.skip_binary {
            BinaryFiles::WithoutMatch
        } else {
            args.binary_files
        };
        Self {
            matches,
            binary_files,
            ..args
        }
    }

    pub(crate) fn merge_memory(&self) -> usize {
        self.merge_memory.unwrap_or(flatdfa::internal::MERGE_MEMORY)
    }

    /// Whether the times of lines are read.
    pub(crate) fn needs_times(&self) -> bool {
        self.since.is_some()
            || self.until.is_some()
            || self.histogram.is_some()
            || self.merge
            || self.show_time
            || self.columns().any(|name| name == "@time")
            || self
                .conditions
                .iter()
                .any(|own| own.trim_start().starts_with("@time"))
    }

    /// The fields that are printed or counted.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &String> {
        self.fields
            .iter()
            .chain(&self.count_by)
            .chain(&self.summarize)
    }

    pub(crate) fn layout(&self) -> Layout {
        if self.csv { Layout::Csv } else { Layout::Tabs }
    }

    /// Whether any option gives a pattern.
    pub(crate) fn has_patterns(&self) -> bool {
        !self.sources.is_empty() || self.compiled.is_some()
    }

    /// Whether a line that the main patterns match can fail to be selected.
    pub(crate) fn can_drop_matches(&self) -> bool {
        let has_conditions =
            !(self.and.is_empty() && self.not.is_empty() && self.conditions.is_empty());
        has_conditions || self.since.is_some() || self.until.is_some() || self.max_count.is_some()
    }

    /// As if `--passthru` came last.
    pub(crate) fn print_every_line(&mut self) {
        self.passthru = true;
        self.context = None;
        self.before_context = None;
        self.after_context = None;
    }

    pub(crate) fn has_context(&self) -> bool {
        self.context
            .or(self.before_context)
            .or(self.after_context)
            .is_some()
    }
}

fn parse_field(text: &str) -> Result<String, &'static str> {
    match text.trim() {
        "" => Err("the name of a field is empty"),
        name => Ok(name.to_owned()),
    }
}

/// As in grep, a number that is too large is as good as endless.
fn parse_lines(text: &str) -> Result<usize, ParseIntError> {
    text.parse()
        .or_else(|error: ParseIntError| match error.kind() {
            IntErrorKind::PosOverflow => Ok(usize::MAX),
            _ => Err(error),
        })
}

fn parse_limit(text: &str) -> Result<u64, ParseIntError> {
    let magnitude = parse_lines(text.strip_prefix('-').unwrap_or(text))?;
    let is_negative = text.starts_with('-') && magnitude > 0;
    if is_negative || magnitude == usize::MAX {
        return Ok(u64::MAX);
    }
    Ok(magnitude as u64)
}

fn parse_range(text: &str) -> Result<Range<u64>, String> {
    let (start, end) = text
        .split_once(':')
        .ok_or("expected A:B, A: or :B, such as 1G:2G")?;
    let offset = |text: &str, otherwise| {
        if text.is_empty() {
            Ok(otherwise)
        } else {
            size::parse_offset(text)
        }
    };
    let range = offset(start, 0)?..offset(end, u64::MAX)?;
    if range.start <= range.end {
        Ok(range)
    } else {
        Err("the range ends before it starts".to_owned())
    }
}
