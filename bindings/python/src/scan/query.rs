//! From the options of `flatdfa.scan`, which `flatdfa._plan` has checked, to a query of the
//! library.

use super::batches::Batches;
use super::cells::Columns;
use super::files::File;
use super::matcher::{Matcher, Meaning};
use super::records::Records;
use super::row::Shape;
use super::run::Job;
use crate::errors;
use flatdfa::internal;
use flatdfa::logs::{
    Admission, Condition, Encoding, Globs, Naming, QueryBuilder, Source, TimeFormat,
};
use flatdfa::scan::Extent;
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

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
    time_format: Vec<String>,
    time_key: Option<String>,
    log_zone: Vec<String>,
    log_end: Option<i128>,
    show_time: bool,
    merge: bool,
    tail: Option<u64>,
    conditions: Vec<String>,
    meaning: Meaning,
    columns: Option<Vec<(String, Option<String>)>>,
    multiline: bool,
    unwrap: bool,
    redaction: Option<(Py<Matcher>, String)>,
    warns_of_errors: bool,
    ends_lines_at_cr: bool,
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
pub(super) struct Reading {
    encoding: Encoding,
    strip_color: bool,
    unwrap: bool,
    ends_lines_at_cr: bool,
    tail: Option<u64>,
    globs: Arc<Globs>,
    pub(super) threads: usize,
    pub(super) chunk_size: Option<usize>,
    max_line_size: Option<usize>,
    pub(super) merges: bool,
    pub(super) warns_of_errors: bool,
}

impl Reading {
    fn of(plan: &Plan) -> PyResult<Self> {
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
        Ok(Self {
            encoding: parsed("encoding", &plan.encoding)?,
            strip_color: plan.strip_color,
            unwrap: plan.unwrap,
            ends_lines_at_cr: plan.ends_lines_at_cr,
            tail: plan.tail,
            globs: Arc::new(globs),
            threads: plan.threads.unwrap_or(0),
            chunk_size: plan.chunk_size,
            max_line_size: plan.max_line_size,
            merges: plan.merge,
            warns_of_errors: plan.warns_of_errors,
        })
    }

    pub(super) fn apply<'a>(&self, source: Source<'a>) -> Source<'a> {
        let globs = Arc::clone(&self.globs);
        let mut source = source
            .encoding(self.encoding)
            .strip_color(self.strip_color)
            .unwrap_lines(self.unwrap)
            .members(move |archive, name| globs.member(archive, name));
        if let Some(bytes) = self.max_line_size {
            source = source.max_line_size(bytes);
        }
        if let Some(lines) = self.tail {
            source = source.tail(lines);
        }
        if self.ends_lines_at_cr {
            source = internal::ending_lines_at_cr(source);
        }
        source
    }
}

/// The value that `text` gives the `option`.
fn parsed<T: std::str::FromStr<Err: std::fmt::Display>>(option: &str, text: &str) -> PyResult<T> {
    text.parse()
        .map_err(|error| errors::of_value(format!("{option}: {text:?}: {error}")))
}

impl Plan {
    /// What selects lines by their text.
    fn selection(&self) -> PyResult<QueryBuilder> {
        let scanner = |matcher: &Py<Matcher>| matcher.get().scanner.clone();
        let mut builder = QueryBuilder::new(scanner(&self.patterns));
        builder
            .invert(self.invert_match)
            .multiline(self.multiline)
            .max_count(self.max_count.unwrap_or(u64::MAX));
        for condition in &self.required {
            builder.and(scanner(condition));
        }
        for condition in &self.forbidden {
            builder.not(scanner(condition));
        }
        if let Some(start) = &self.record {
            builder.record_start(scanner(start));
        }
        for text in &self.conditions {
            let configure = self.meaning.configure()?;
            // The pattern of a condition is always one, and may match anywhere in its field.
            let condition = Condition::new(text, |builder| {
                configure(builder);
                builder.fixed_strings(false).extent(Extent::Anywhere);
            });
            builder.filter(
                condition.map_err(|error| errors::of_value(format!("where: {text:?}: {error}")))?,
            );
        }
        Ok(builder)
    }

    fn apply_times(&self, builder: &mut QueryBuilder) -> PyResult<()> {
        builder.sorted(self.sorted);
        if let Some(time) = self.since {
            builder.since(time_of(time)?);
        }
        if let Some(time) = self.until {
            builder.until(time_of(time)?);
        }
        if let Some(time) = self.log_end {
            builder.log_end(time_of(time)?);
        }
        if let Some(key) = &self.time_key {
            builder.time_key(key);
        }
        for format in &self.time_format {
            builder.time_format(parsed("time_format", format)?);
        }
        for zone in &self.log_zone {
            builder.log_zone(parsed("log_zone", zone)?);
        }
        Ok(())
    }

    /// The query that hides text, and what it puts in its place.
    fn redaction(&self) -> PyResult<Option<(flatdfa::logs::Query, String)>> {
        let Some((patterns, mask)) = &self.redaction else {
            return Ok(None);
        };
        let query = QueryBuilder::new(patterns.get().scanner.clone())
            .multiline(self.multiline)
            .build();
        Ok(Some((query.map_err(errors::of_pattern)?, mask.clone())))
    }
}

#[pyclass(frozen, module = "flatdfa._native")]
pub(crate) struct Query {
    builder: QueryBuilder,
    reading: Arc<Reading>,
    shape: Shape,
}

#[pymethods]
impl Query {
    #[new]
    fn new(plan: Plan) -> PyResult<Self> {
        let mut builder = plan.selection()?;
        plan.apply_times(&mut builder)?;
        builder.columns(plan.columns.iter().flatten().map(|(name, _)| name));
        let query = builder.build().map_err(errors::of_pattern)?;
        let columns = plan
            .columns
            .as_ref()
            .map(|given| Columns::new(given, &query));
        let shape = Shape {
            columns: columns.transpose()?,
            has_lines: true,
            has_time: plan.show_time,
            redaction: plan.redaction()?,
            query,
        };
        Ok(Self {
            builder,
            reading: Arc::new(Reading::of(&plan)?),
            shape,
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

    fn records(&self, py: Python<'_>, files: Vec<File>) -> PyResult<Records> {
        Records::start(py, self.job(files, true))
    }

    fn batches(&self, files: Vec<File>, has_lines: bool) -> Batches {
        Batches::new(self.job(files, has_lines))
    }
}

impl Query {
    fn job(&self, files: Vec<File>, has_lines: bool) -> Job {
        Job {
            shape: Shape {
                has_lines,
                ..self.shape.clone()
            },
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
pub(super) fn time_of(nanoseconds: i128) -> PyResult<SystemTime> {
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

/// A time as `--since` takes it, for logs that have stamps in these `formats` and ended at `logs_end`.
/// Both times are nanoseconds since 1970.
#[pyfunction]
pub(crate) fn parse_time(
    text: &str,
    formats: Vec<String>,
    logs_end: Option<i128>,
) -> PyResult<i128> {
    let formats = formats.iter().map(|format| parsed("time_format", format));
    let formats: Vec<TimeFormat> = formats.collect::<PyResult<_>>()?;
    let time = internal::parse_time_for_logs(text, &formats, logs_end.map(time_of).transpose()?);
    Ok(nanoseconds_of(time.map_err(|error| {
        errors::of_value(format!("{text:?}: {error}"))
    })?))
}

/// Converts a time to nanoseconds since 1970.
pub(super) fn nanoseconds_of(time: SystemTime) -> i128 {
    match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    }
}
