//! From the options about time to the query.

use crate::args::Args;
use crate::common::terminal::escaped;
use anyhow::{Result, anyhow, ensure};
use flatdfa::internal::parse_time_for_logs;
use flatdfa::logs::{QueryBuilder, parse_time};
use std::time::SystemTime;

/// Applies the options about time to `query`. The pattern must already have been taken out of the
/// operands.
pub(crate) fn apply(args: &Args, query: &mut QueryBuilder) -> Result<()> {
    let parse = |option: &str, text: &Option<String>, logs_end: Option<SystemTime>| {
        let parse = |text: &str| {
            parse_time_for_logs(text, &args.time_format, logs_end)
                .map_err(|error| anyhow!("invalid value '{}' for {option}: {error}", escaped(text)))
        };
        text.as_deref().map(parse).transpose()
    };
    let log_end = parse("--log-end", &args.log_end, None)?;
    let has_range = args.since.is_some() || args.until.is_some();
    let logs_end = if log_end.is_none() && has_range {
        last_change(args)
    } else {
        log_end
    };
    let since = parse("--since", &args.since, logs_end)?;
    let mut until = parse("--until", &args.until, logs_end)?;
    // At ten, `--since 09:00 --until 11:00` is not meant to end yesterday.
    if let Some(text) = args.until.as_ref().filter(|_| until < since) {
        until = parse_time(&format!("today {text}")).ok().or(until);
    }
    ensure!(
        since.zip(until).is_none_or(|(since, until)| since <= until),
        "--until is before --since"
    );

    query.sorted(args.sorted).times(args.histogram.is_some());
    if let Some(time) = since {
        query.since(time);
    }
    if let Some(time) = until {
        query.until(time);
    }
    if let Some(time) = log_end {
        query.log_end(time);
    }
    if let Some(key) = &args.time_key {
        query.time_key(key);
    }
    for format in &args.time_format {
        query.time_format(format.clone());
    }
    for zone in &args.log_zone {
        query.log_zone(zone.clone());
    }
    Ok(())
}

/// When the last of the operands was changed, if they are all regular files.
fn last_change(args: &Args) -> Option<SystemTime> {
    let mut latest = None;
    for path in &args.operands {
        let metadata = std::fs::metadata(path).ok()?;
        if !metadata.is_file() {
            return None;
        }
        latest = latest.max(Some(metadata.modified().ok()?));
    }
    latest
}
