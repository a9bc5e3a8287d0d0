//! The zone that the user states for stamps that have none.

use super::stamp::Zone;
use super::{TimeError, abbreviations, grammar};
use crate::logs::{Admission, Globs, Naming};
use jiff::tz::{Offset, TimeZone};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The zone of stamps that have none, for all logs or for those whose name matches a glob. Parse
/// `[GLOB=]ZONE` to get one, such as `Europe/Berlin`, `UTC`, `+05:30` or
/// `ny-*.log=America/New_York`.
///
/// A zone may also be an abbreviation that has one meaning, or a rule as POSIX has it for `TZ`.
#[derive(Clone, Debug)]
pub struct LogZone {
    text: Arc<str>,
    glob: Option<Globs>,
    zone: TimeZone,
    /// Whether the glob has matched any log.
    is_used: Arc<AtomicBool>,
}

impl std::str::FromStr for LogZone {
    type Err = TimeError;

    fn from_str(text: &str) -> Result<Self, TimeError> {
        let (pattern, name) = text
            .rsplit_once('=')
            .map_or((None, text), |(glob, name)| (Some(glob), name));
        let glob = pattern.map(|pattern| {
            let mut globs = Globs::default();
            globs
                .include(pattern)
                .map(|()| globs)
                .or(Err(TimeError(format!("the glob {pattern:?} is malformed"))))
        });
        Ok(Self {
            text: text.into(),
            glob: glob.transpose()?,
            zone: zone_named(name)?,
            is_used: Arc::default(),
        })
    }
}

fn zone_named(name: &str) -> Result<TimeZone, TimeError> {
    let fixed = |seconds| Offset::from_seconds(seconds).ok().map(TimeZone::fixed);
    let mut meanings = abbreviations::meanings(name.as_bytes());
    if meanings.len() > 1 {
        return Err(TimeError(format!(
            "{name} stands for several zones; name one, such as Asia/Kolkata or +05:30"
        )));
    }
    // `UTC+2` is two hours ahead, as it is in a stamp, although POSIX would have it behind.
    let offset = match grammar::zone(name.as_bytes()) {
        Some((Zone::Offset(seconds), len)) if len == name.len() => fixed(seconds),
        _ => None,
    };
    let zone = offset
        .or_else(|| TimeZone::get(name).ok().filter(|zone| !zone.is_unknown()))
        .or_else(|| fixed(meanings.next()?))
        .or_else(|| TimeZone::posix(name).ok());
    zone.ok_or_else(|| {
        TimeError(format!(
            "the zone {name:?} is not found; expected one such as Europe/Berlin, UTC or +05:30"
        ))
    })
}

impl LogZone {
    /// Whether the zone has a glob that matches the log at `path`, or an archive that holds the
    /// log.
    fn matches(&self, path: &Path) -> bool {
        let Some(glob) = &self.glob else { return false };
        let whole = path.to_string_lossy();
        let mut names = whole.trim_end_matches('}').split('{').chain([&*whole]);
        let is_match = names.any(|name| glob.file(name.as_ref(), Naming::Found) == Admission::All);
        self.is_used.fetch_or(is_match, Relaxed);
        is_match
    }

    /// The zone that `zones` state for the log at `path`: the last whose glob matches, or else the
    /// last without one.
    pub(super) fn choose(zones: &[Self], path: &Path) -> Option<TimeZone> {
        let mut matching = None;
        // Every zone is tried, since `matches` also notes that a glob has been used.
        for zone in zones {
            if zone.matches(path) {
                matching = Some(zone);
            }
        }
        matching
            .or_else(|| zones.iter().rfind(|zone| zone.glob.is_none()))
            .map(|own| own.zone.clone())
    }

    /// The text that the user gave, if it has a glob that no log has matched so far.
    pub(crate) fn unused(&self) -> Option<&str> {
        (self.glob.is_some() && !self.is_used.load(Relaxed)).then_some(&self.text)
    }
}
