//! What is to be selected.

use super::fields::{Condition, FieldNames, Questions};
use super::parse::ParseCache;
use super::record::Lists;
use super::time::Period;
use super::unwrap::Unwrapped;
use super::{Detail, Event, FieldType, LogZone, Record, Records, Source, TimeFormat};
use crate::scan::{BuildError, Scanner, ScannerBuilder};
use crate::tuning::Tuning;
use crate::util::pool::Pool;
use std::ops::{Bound, ControlFlow, Range, RangeBounds};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::SystemTime;

/// What a [`QueryBuilder`] takes for a pattern: a `&str` in the default syntax, or a [`Scanner`]
/// for several patterns, names and options.
///
/// For a `&str`, a byte that is not UTF-8 matches as its character in Windows-1252.
#[derive(Clone, Debug)]
pub struct Matcher(Result<Arc<Scanner>, BuildError>);

impl From<&str> for Matcher {
    fn from(pattern: &str) -> Self {
        Self(
            ScannerBuilder::new([pattern])
                .windows_1252_fallback(true)
                .build()
                .map(Arc::new),
        )
    }
}

impl From<Scanner> for Matcher {
    fn from(scanner: Scanner) -> Self {
        Self(Ok(Arc::new(scanner)))
    }
}

/// Whether a unit has to have a line that matches, or must have none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sense {
    Required,
    Forbidden,
}

/// Builds a [`Query`]. A clone shares what has been compiled.
#[derive(Clone, Debug)]
pub struct QueryBuilder {
    patterns: Matcher,
    sense: Sense,
    conditions: Vec<(Matcher, Sense)>,
    filters: Vec<Condition>,
    columns: Vec<String>,
    is_multiline: bool,
    record_start: Option<Matcher>,
    byte_range: Range<u64>,
    period: Period,
    max_count: u64,
}

impl QueryBuilder {
    /// Selects the lines that `patterns` match. Rules and fields are those of these patterns.
    pub fn new(patterns: impl Into<Matcher>) -> Self {
        Self {
            patterns: patterns.into(),
            sense: Sense::Required,
            conditions: Vec::new(),
            filters: Vec::new(),
            columns: Vec::new(),
            is_multiline: false,
            record_start: None,
            byte_range: 0..u64::MAX,
            period: Period::default(),
            max_count: u64::MAX,
        }
    }

    /// Selects what the patterns do not match. The conditions keep their sense.
    pub fn invert(&mut self, yes: bool) -> &mut Self {
        self.sense = if yes {
            Sense::Forbidden
        } else {
            Sense::Required
        };
        self
    }

    /// Selects only what `condition` matches too.
    pub fn and(&mut self, condition: impl Into<Matcher>) -> &mut Self {
        self.conditions.push((condition.into(), Sense::Required));
        self
    }

    /// Leaves out what `condition` matches.
    pub fn not(&mut self, condition: impl Into<Matcher>) -> &mut Self {
        self.conditions.push((condition.into(), Sense::Forbidden));
        self
    }

    /// Selects only what has a field for which `condition` holds.
    ///
    /// A field is a named group of the main patterns or of those of [`and`](Self::and). Failing that it is
    /// a path such as `http.status` in the line's JSON object, and failing that a key of logfmt. `@path`,
    /// `@line`, `@time`, `@rule` and `@text` are built in.
    ///
    /// ```
    /// use flatdfa::logs::{QueryBuilder, Source};
    ///
    /// let query = QueryBuilder::new("").filter("http.ms>750".parse()?).columns(["path"]).build()?;
    /// let log = r#"{"http":{"ms":12},"path":"/a"}
    /// {"http":{"ms":900},"path":"\/b"}"#;
    /// let record = query.records(Source::slice(log)).next().unwrap()?;
    /// assert_eq!(record.columns().next().flatten().unwrap().text(), b"/b");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn filter(&mut self, condition: Condition) -> &mut Self {
        self.filters.push(condition);
        self
    }

    /// The [fields](Self::filter) whose values each record gives as its [columns](Record::columns).
    pub fn columns(&mut self, names: impl IntoIterator<Item = impl Into<String>>) -> &mut Self {
        self.columns = names.into_iter().map(Into::into).collect();
        self
    }

    /// Lets the patterns and those of [`and`](Self::and) and [`not`](Self::not) match across lines. `^` and
    /// `$` are still those of lines, and in grok `.` matches a line end too.
    ///
    /// With [records](Self::record_start), a match lies within one. Otherwise the lines that a match
    /// touches are selected together, and if a main pattern can match a line end, each log is held in memory
    /// and searched once it has ended.
    pub fn multiline(&mut self, yes: bool) -> &mut Self {
        self.is_multiline = yes;
        self
    }

    /// Selects records of several lines: a line that `start` matches, with all up to the next. The
    /// lines before the first are one too. A pattern matches a record if it matches one of its
    /// lines.
    pub fn record_start(&mut self, start: impl Into<Matcher>) -> &mut Self {
        self.record_start = Some(start.into());
        self
    }

    /// Selects only lines or records whose offset is in `range`. Ranges that tile a log give each
    /// once.
    pub fn byte_range(&mut self, range: impl RangeBounds<u64>) -> &mut Self {
        self.byte_range.start = match range.start_bound() {
            Bound::Included(&first) => first,
            Bound::Excluded(before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        self.byte_range.end = match range.end_bound() {
            Bound::Included(last) => last.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => u64::MAX,
        };
        self
    }

    /// Selects only lines or records of this time or later.
    ///
    /// The time of a line is its stamp, or else that of the nearest line before it that has one.
    /// That of a record is its first stamp. Where a time is not read for sure, there is a
    /// [`Warning`](super::Warning).
    ///
    /// ```
    /// use flatdfa::logs::{QueryBuilder, Source, parse_time};
    ///
    /// let query = QueryBuilder::new("at").since(parse_time("2026-03-10 10:00")?).build()?;
    /// let log = "2026-03-10 09:00:00 failed\n\tat a\n2026-03-10 10:00:00 failed\n\tat b\n";
    /// assert_eq!(query.records(Source::slice(log)).next().unwrap()?.text(), b"\tat b");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn since(&mut self, time: SystemTime) -> &mut Self {
        self.period.since = Some(time.into());
        self
    }

    /// Selects only lines or records before this time. See [`since`](Self::since).
    pub fn until(&mut self, time: SystemTime) -> &mut Self {
        self.period.until = Some(time.into());
        self
    }

    /// Gives each record its [time](Record::time), as a range of time does. Lines before a log's
    /// first stamp have none, and are not selected.
    pub fn times(&mut self, yes: bool) -> &mut Self {
        self.period.wants_times = yes;
        self
    }

    /// Adds a way in which stamps are written. Those are tried in order, before the kinds that are
    /// recognized.
    pub fn time_format(&mut self, format: TimeFormat) -> &mut Self {
        self.period.stated.formats.push(format);
        self
    }

    /// The JSON path, such as `request.start`, or the logfmt key that holds the stamp. A line
    /// without it is read as usual.
    pub fn time_key(&mut self, key: &str) -> &mut Self {
        self.period.stated.key = Some(key.into());
        self
    }

    /// Adds a zone for stamps that have none. A log gets the last whose glob matches its name, or
    /// else the last without a glob, or else the local one.
    pub fn log_zone(&mut self, zone: LogZone) -> &mut Self {
        self.period.zones.push(zone);
        self
    }

    /// When the logs ended. It stands in for [when each was changed](Source::modified), and so
    /// gives stamps their years, and days to those that are only a time of day.
    pub fn log_end(&mut self, time: SystemTime) -> &mut Self {
        self.period.log_end = Some(time.into());
        self
    }

    /// Promises that times never go back by more than a minute. In a [slice](Source::slice) the
    /// range is then found by bisection, and the search of any other source stops once it is past
    /// the range.
    pub fn sorted(&mut self, yes: bool) -> &mut Self {
        self.period.is_sorted = yes;
        self
    }

    /// Stops searching each log after `count` lines or records have been selected.
    pub fn max_count(&mut self, count: u64) -> &mut Self {
        self.max_count = count;
        self
    }

    /// The query.
    ///
    /// # Errors
    ///
    /// For the first pattern that was given as text, and is malformed or too big.
    pub fn build(&self) -> Result<Query, BuildError> {
        let compiled = |matcher: &Matcher| matcher.0.clone();
        let spanning = |scanner: &Scanner| match self.is_multiline {
            true => Ok(scanner.across_lines()?.map(Arc::new)),
            false => Ok(None),
        };
        let condition = |(matcher, sense): &(Matcher, Sense)| {
            let scanner = compiled(matcher)?;
            Ok((spanning(&scanner)?.unwrap_or(scanner), *sense))
        };
        let scanner = compiled(&self.patterns)?;
        let conditions: Vec<_> = self
            .conditions
            .iter()
            .map(condition)
            .collect::<Result<_, BuildError>>()?;
        let asks_about_fields = !self.filters.is_empty() || !self.columns.is_empty();
        let questions = asks_about_fields.then(|| {
            let required = conditions
                .iter()
                .filter(|(_, sense)| *sense == Sense::Required);
            Questions::new(
                &self.filters,
                &self.columns,
                &scanner,
                required.map(|(own, _)| own),
            )
        });
        Ok(Query {
            spanning: spanning(&scanner)?,
            scanner,
            field_names: Arc::default(),
            spare_lists: Arc::default(),
            parse_caches: Arc::default(),
            unwrapped: Arc::default(),
            has_met_wrapper: Arc::default(),
            sense: self.sense,
            conditions,
            questions: questions.map(Arc::new),
            record_start: self.record_start.as_ref().map(compiled).transpose()?,
            byte_range: self.byte_range.clone(),
            period: self.period.renewed(),
            max_count: self.max_count,
        })
    }
}

/// Patterns and conditions that select lines or records. Cloning is cheap, and threads can share
/// one.
#[derive(Clone, Debug)]
pub struct Query {
    pub(super) scanner: Arc<Scanner>,
    /// The same patterns across lines, if they may match so and any can.
    pub(super) spanning: Option<Arc<Scanner>>,
    field_names: Arc<OnceLock<FieldNames>>,
    pub(super) spare_lists: Arc<Mutex<Vec<Lists>>>,
    pub(super) parse_caches: Arc<Pool<ParseCache>>,
    pub(super) unwrapped: Arc<Pool<Unwrapped>>,
    /// Whether a container's log has been searched without being unwrapped.
    pub(super) has_met_wrapper: Arc<AtomicBool>,
    pub(super) sense: Sense,
    pub(super) conditions: Vec<(Arc<Scanner>, Sense)>,
    /// `None` unless it asks about fields.
    pub(super) questions: Option<Arc<Questions>>,
    pub(super) record_start: Option<Arc<Scanner>>,
    pub(super) byte_range: Range<u64>,
    pub(super) period: Period,
    pub(super) max_count: u64,
}

impl Query {
    /// The main patterns.
    pub fn scanner(&self) -> &Scanner {
        &self.scanner
    }

    /// The main patterns in the form that finds their matches.
    pub(super) fn matching_scanner(&self) -> &Scanner {
        self.spanning.as_ref().unwrap_or(&self.scanner)
    }

    /// Whether each unit is one line, and no record or block of lines.
    #[inline]
    pub(super) fn units_are_lines(&self) -> bool {
        self.record_start.is_none() && self.spanning.is_none()
    }

    /// Whether a match can reach over all of a log, which is then one chunk.
    pub(super) fn takes_whole_logs(&self) -> bool {
        self.record_start.is_none() && self.spanning.is_some()
    }

    /// The tuning of the main patterns, which also holds for reading stamps and for merging.
    pub(super) fn tuning(&self) -> Tuning {
        self.scanner.rules().config.options.tuning
    }

    /// The name and type of each field that a record can have, in the order of the main patterns.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, FieldType)> {
        self.field_names().with_types()
    }

    #[inline]
    pub(super) fn field_names(&self) -> &FieldNames {
        self.field_names
            .get_or_init(|| FieldNames::of(&self.scanner))
    }

    /// The selected records of `source`, in order. The iterator has its own threads, which search
    /// ahead by a few megabytes at most.
    pub fn records(&self, source: Source<'static>) -> Records {
        Records::start(self.clone(), source)
    }

    /// Calls `on_event` with each selected record of `source`, and with each warning and error, in
    /// order, until it breaks. The threads are the caller's and those of the current rayon pool.
    ///
    /// ```
    /// use flatdfa::logs::{Event, QueryBuilder, Source};
    /// use std::ops::ControlFlow;
    ///
    /// let query = QueryBuilder::new(r"took (?<ms>\d+)").build()?;
    /// let mut total = 0;
    /// query.scan(Source::slice("took 5 ms\nidle\ntook 37 ms\n"), |event| {
    ///     match event {
    ///         Event::Found(record) => total += record.field("ms").map_or(0, <[u8]>::len),
    ///         Event::Warning(warning) => eprintln!("{warning}"),
    ///         Event::Error(error) => eprintln!("{error}"),
    ///     }
    ///     ControlFlow::Continue(())
    /// });
    /// assert_eq!(total, 3);
    /// # Ok::<(), flatdfa::scan::BuildError>(())
    /// ```
    pub fn scan(
        &self,
        source: Source<'_>,
        mut on_event: impl FnMut(Event<&Record>) -> ControlFlow<()> + Send,
    ) {
        self.pages(source, |event| match event {
            Event::Found(mut record) => {
                while record.exists() {
                    on_event(Event::Found(&record))?;
                    record.advance();
                }
                ControlFlow::Continue(())
            }
            Event::Warning(warning) => on_event(Event::Warning(warning)),
            Event::Error(error) => on_event(Event::Error(error)),
        });
    }

    /// As [`scan`](Self::scan), but passes only the first record of each chunk, from which the
    /// caller advances. For a chunk without records, `exists` is false.
    pub(super) fn pages(
        &self,
        source: Source<'_>,
        mut on_event: impl FnMut(Event<Record>) -> ControlFlow<()> + Send,
    ) {
        let detail = Detail {
            lines: true,
            numbers: true,
            rules: true,
            fields: true,
            ..Detail::default()
        };
        _ = source.open(|event| match event {
            Event::Found(log) => {
                let mut flow = ControlFlow::Continue(());
                let emit = |event| {
                    flow = on_event(event);
                    flow
                };
                self.process(log, detail, Record::send_page, emit);
                flow
            }
            Event::Warning(warning) => on_event(Event::Warning(warning)),
            Event::Error(error) => on_event(Event::Error(error)),
        });
    }
}
