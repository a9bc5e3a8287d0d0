//! From the options of `flatdfa.scan`, which `flatdfa._plan` has checked, to a query of the
//! library.

use crate::batches::Batches;
use crate::errors;
use crate::records::Records;
use crate::run::{File, Job};
use flatdfa::Dialect;
use flatdfa::logs::{
    self, Admission, Encoding, Globs, GrokPatterns, Naming, Patterns, QueryBuilder, Source,
};
use flatdfa::scan::{Case, Extent, Scanner, ScannerBuilder};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

/// The options that affect how patterns are compiled.
#[derive(FromPyObject)]
struct Meaning {
    dialect: String,
    grok_patterns: Vec<PathBuf>,
    fixed_strings: bool,
    ignore_case: bool,
    smart_case: bool,
    word_regexp: bool,
    line_regexp: bool,
    no_unicode: bool,
    is_raw: bool,
    size_limit: Option<usize>,
    cache_size: Option<usize>,
}

impl Meaning {
    fn apply(&self, builder: &mut ScannerBuilder) {
        let dialect = match &*self.dialect {
            "basic" => Dialect::Basic,
            "extended" => Dialect::Extended,
            "perl" => Dialect::Perl,
            "grok" => Dialect::Grok,
            "python" => Dialect::Python,
            _ => Dialect::Regex,
        };
        let case = if self.ignore_case {
            Case::Insensitive
        } else if self.smart_case {
            Case::Smart
        } else {
            Case::Sensitive
        };
        let extent = if self.line_regexp {
            Extent::Line
        } else if self.word_regexp {
            Extent::Word
        } else {
            Extent::Anywhere
        };
        builder
            .dialect(dialect)
            .fixed_strings(self.fixed_strings)
            .unicode(!self.no_unicode)
            .case(case)
            .extent(extent)
            .windows_1252_fallback(!self.is_raw);
        if let Some(bytes) = self.size_limit {
            builder.size_limit(bytes);
        }
        if let Some(bytes) = self.cache_size {
            builder.dfa_size_limit(bytes);
        }
    }
}

/// Compiled patterns, which can be sent to another process.
#[pyclass(frozen, module = "flatdfa._native")]
pub(crate) struct Matcher {
    scanner: logs::Matcher,
    saved: Vec<u8>,
}

impl Matcher {
    fn of(scanner: Scanner) -> Self {
        Self {
            saved: scanner.to_bytes(),
            scanner: scanner.into(),
        }
    }
}

#[pymethods]
impl Matcher {
    #[new]
    fn load(py: Python<'_>, saved: &[u8]) -> PyResult<Self> {
        let builder = ScannerBuilder::from_bytes(saved).map_err(errors::of_value)?;
        py.detach(|| builder.build())
            .map(Self::of)
            .map_err(errors::of_pattern)
    }

    /// Compiles the rules in `file` if it is given, and otherwise `rules`, each a name and a
    /// pattern.
    #[staticmethod]
    fn compile(
        py: Python<'_>,
        rules: Vec<(String, String)>,
        file: Option<PathBuf>,
        meaning: Meaning,
    ) -> PyResult<Self> {
        let definitions: Result<Vec<_>, _> = meaning
            .grok_patterns
            .iter()
            .map(GrokPatterns::read)
            .collect();
        let definitions = definitions.map_err(|error| errors::of_log(&error))?;
        let configure = |builder: &mut ScannerBuilder| {
            meaning.apply(builder);
            for definitions in &definitions {
                definitions.add_to(builder);
            }
        };
        let Some(file) = file else {
            let mut builder = ScannerBuilder::new(rules.iter().map(|(_, pattern)| pattern));
            configure(builder.names(rules.iter().map(|(name, _)| name)));
            return py
                .detach(|| builder.build())
                .map(Self::of)
                .map_err(|error| match error {
                    flatdfa::scan::BuildError::Patterns(faults) => {
                        let fault = &faults[0];
                        let (name, pattern) = &rules[faults[0].index()];
                        let message = if name == pattern {
                            fault.to_string()
                        } else {
                            format!("rule {name}: {fault}")
                        };
                        let position = pattern[..fault.span().start].chars().count();
                        errors::in_pattern(
                            message,
                            pyo3::types::PyString::new(py, pattern).into_any().unbind(),
                            position,
                        )
                    }
                    other => errors::of_pattern(other),
                });
        };
        let mut patterns = Patterns::default();
        let mut warnings = Vec::new();
        patterns
            .add_rules(Source::path(file))
            .map_err(|error| errors::of_log(&error))?;
        let scanner = py.detach(|| patterns.compile(configure, |warning| warnings.push(warning)));
        for warning in &warnings {
            errors::warn(py, warning)?;
        }
        scanner.map(Self::of).map_err(errors::of_pattern)
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyBytes>,) {
        (PyBytes::new(py, &self.saved),)
    }
}

/// `flatdfa._plan.Plan`
#[derive(FromPyObject)]
struct Plan {
    patterns: Py<Matcher>,
    required: Vec<Py<Matcher>>,
    forbidden: Vec<Py<Matcher>>,
    record: Option<Py<Matcher>>,
    invert_match: bool,
    max_count: Option<u64>,
    since: Option<i128>,
    until: Option<i128>,
    time_format: Option<String>,
    sorted: bool,
    encoding: String,
    strip_color: bool,
    include: Vec<String>,
    exclude: Vec<String>,
    exclude_dir: Vec<String>,
    threads: Option<usize>,
    chunk_size: Option<usize>,
    max_line_size: Option<usize>,
}

/// The options for reading, which apply to every source.
pub(crate) struct Reading {
    encoding: Encoding,
    strip_color: bool,
    globs: Arc<Globs>,
    pub(crate) threads: usize,
    pub(crate) chunk_size: Option<usize>,
    max_line_size: Option<usize>,
}

impl Reading {
    pub(crate) fn apply<'a>(&self, source: Source<'a>) -> Source<'a> {
        let globs = Arc::clone(&self.globs);
        let source = source.encoding(self.encoding).strip_color(self.strip_color);
        let source = source.members(move |archive, name| globs.member(archive, name));
        match self.max_line_size {
            Some(bytes) => source.max_line_size(bytes),
            None => source,
        }
    }
}

#[pyclass(frozen, module = "flatdfa._native")]
pub(crate) struct Query {
    builder: QueryBuilder,
    reading: Arc<Reading>,
}

#[pymethods]
impl Query {
    #[new]
    fn new(plan: Plan) -> PyResult<Self> {
        let scanner = |matcher: &Py<Matcher>| matcher.get().scanner.clone();
        let mut builder = QueryBuilder::new(scanner(&plan.patterns));
        builder
            .invert(plan.invert_match)
            .sorted(plan.sorted)
            .max_count(plan.max_count.unwrap_or(u64::MAX));
        for condition in &plan.required {
            builder.and(scanner(condition));
        }
        for condition in &plan.forbidden {
            builder.not(scanner(condition));
        }
        if let Some(start) = &plan.record {
            builder.record_start(scanner(start));
        }
        if let Some(time) = plan.since {
            builder.since(time_of(time)?);
        }
        if let Some(time) = plan.until {
            builder.until(time_of(time)?);
        }
        if let Some(format) = &plan.time_format {
            builder.time_format(
                format
                    .parse()
                    .map_err(|error| errors::of_value(format!("time_format: {error}")))?,
            );
        }
        let mut globs = Globs::default();
        let bad = |glob: &str| errors::of_value(format!("bad glob {glob:?}"));
        for glob in &plan.include {
            globs.include(glob).map_err(|_| bad(glob))?;
        }
        for glob in &plan.exclude {
            globs.exclude(glob).map_err(|_| bad(glob))?;
        }
        for glob in &plan.exclude_dir {
            globs.exclude_dir(glob).map_err(|_| bad(glob))?;
        }
        let encoding = plan
            .encoding
            .parse()
            .map_err(|error| errors::of_value(format!("encoding: {error}")))?;
        let Plan {
            strip_color,
            threads,
            chunk_size,
            max_line_size,
            ..
        } = plan;
        let globs = Arc::new(globs);
        let threads = threads.unwrap_or(0);
        let reading = Reading {
            encoding,
            strip_color,
            globs,
            threads,
            chunk_size,
            max_line_size,
        };
        Ok(Self {
            builder,
            reading: Arc::new(reading),
        })
    }

    fn wants_folder(&self, path: PathBuf, is_named: bool) -> bool {
        self.reading.globs.folder(&path, naming(is_named))
    }

    /// `None` if the globs exclude the file. Otherwise, whether to search it only if it is an
    /// archive with wanted members.
    fn wants_only_members(&self, path: PathBuf, is_named: bool) -> Option<bool> {
        let admission = self.reading.globs.file(&path, naming(is_named));
        (admission != Admission::Nothing).then_some(admission == Admission::Members)
    }

    /// Whether a file that starts with `head` can be split into byte ranges.
    fn is_plain(&self, head: &[u8]) -> bool {
        Source::is_plain(head, self.reading.encoding)
    }

    fn records(&self, files: Vec<File>) -> PyResult<Records> {
        Records::start(self.job(files))
    }

    fn batches(&self, files: Vec<File>, has_lines: bool) -> PyResult<Batches> {
        Batches::new(self.job(files), has_lines)
    }
}

impl Query {
    fn job(&self, files: Vec<File>) -> Job {
        Job {
            builder: self.builder.clone(),
            reading: Arc::clone(&self.reading),
            files: files.into(),
        }
    }
}

fn naming(is_named: bool) -> Naming {
    if is_named {
        Naming::Explicit
    } else {
        Naming::Found
    }
}

/// Converts nanoseconds since 1970 to a time.
pub(crate) fn time_of(nanoseconds: i128) -> PyResult<SystemTime> {
    let seconds = nanoseconds.unsigned_abs() / 1_000_000_000;
    let rest = nanoseconds.unsigned_abs() % 1_000_000_000;
    let distance = Duration::new(seconds.try_into().map_err(errors::of_value)?, rest as u32);
    let shift = if nanoseconds < 0 {
        SystemTime::checked_sub
    } else {
        SystemTime::checked_add
    };
    shift(&SystemTime::UNIX_EPOCH, distance)
        .ok_or_else(|| errors::of_value("the time is out of range"))
}

/// A time as `--since` takes it, in nanoseconds since 1970.
#[pyfunction]
pub(crate) fn parse_time(text: &str) -> PyResult<i128> {
    let time =
        logs::parse_time(text).map_err(|error| errors::of_value(format!("{text:?}: {error}")))?;
    Ok(match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    })
}
