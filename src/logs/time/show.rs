//! Writing a time as the local clock shows it.

use super::Instant;
use super::clock::LOCAL;
use crate::tuning::{CodePath, Tuning};
use std::time::SystemTime;

const LEN: usize = "2026-03-10T14:05:30.123+01:00".len();
/// Where the seconds and the milliseconds start in such a text.
const SECONDS: usize = 17;
const MILLIS: usize = 20;

/// Writes times as `2026-03-10T14:05:30.123+01:00`.
///
/// The calendar is slow, so a time in the same minute as the last one reuses that text, with other
/// seconds and milliseconds.
#[derive(Debug)]
pub struct LocalTimeWriter {
    tuning: Tuning,
    /// The minute since 1970 that was written last, and its text. Always `None` if
    /// [`CodePath::MinuteCache`] is off.
    last: Option<(i64, [u8; LEN])>,
}

impl LocalTimeWriter {
    /// A writer with an empty cache.
    pub fn new(tuning: Tuning) -> Self {
        Self { tuning, last: None }
    }

    /// Appends `time` to `out`.
    pub fn push(&mut self, out: &mut Vec<u8>, time: SystemTime) {
        let time = Instant::from(time);
        let minute = time.seconds().div_euclid(60);
        let millis = time.0.rem_euclid(super::NANOS) / 1_000_000;
        if let Some((last_minute, mut text)) = self.last
            && last_minute == minute
        {
            self.tuning.enter(CodePath::MinuteCache);
            let second = time.seconds().rem_euclid(60);
            let digit = |value: i64| b'0' + (value % 10) as u8;
            text[SECONDS..][..2].copy_from_slice(&[second / 10, second].map(digit));
            text[MILLIS..][..3].copy_from_slice(&[millis / 100, millis / 10, millis].map(digit));
            out.extend_from_slice(&text);
            return;
        }

        let zoned = time.timestamp().to_zoned_datetime(LOCAL.clone());
        let text = zoned.strftime("%Y-%m-%dT%H:%M:%S.000%:z").to_string();
        let text = text.replacen(".000", &format!(".{millis:03}"), 1);
        out.extend_from_slice(text.as_bytes());
        if self.tuning.allows(CodePath::MinuteCache)
            && is_local_minute(minute)
            && let Ok(text) = text.as_bytes().try_into()
        {
            self.last = Some((minute, text));
        }
    }
}

/// Whether `minute` since 1970 is also one whole minute of the local clock. Before zones were
/// standardized, offsets had seconds, and could change in the middle of a minute.
fn is_local_minute(minute: i64) -> bool {
    let offset_at =
        |second: i64| LOCAL.to_offset(Instant::new(minute * 60 + second, 0).timestamp());
    let offset = offset_at(0);
    offset.seconds() % 60 == 0 && offset == offset_at(59)
}
