//! Writing a time as the local clock shows it.

use super::Instant;
use super::clock::LOCAL;
use std::cell::Cell;
use std::time::SystemTime;

const LEN: usize = "2026-03-10T14:05:30.123+01:00".len();
/// Where the seconds and the milliseconds are in that.
const SECONDS: usize = 17;
const MILLIS: usize = 20;

/// Appends `time` as `2026-03-10T14:05:30.123+01:00`.
pub fn push_local_time(out: &mut Vec<u8>, time: SystemTime) {
    thread_local! {
        /// The minute since 1970 that was written last, and its text.
        static LAST: Cell<Option<(i64, [u8; LEN])>> = const { Cell::new(None) };
    }

    let time = Instant::from(time);
    let minute = time.seconds().div_euclid(60);
    let millis = time.0.rem_euclid(super::NANOS) / 1_000_000;
    let mut text = match LAST.get() {
        Some((last, text)) if last == minute => text,
        _ => {
            let offset = LOCAL.to_offset(time.timestamp());
            let zoned = time.timestamp().to_zoned_datetime(LOCAL.clone());
            let text = zoned.strftime("%Y-%m-%dT%H:%M:%S.000%:z").to_string();
            // Before zones were fixed, an offset had seconds too.
            let Some(text) = text
                .as_bytes()
                .try_into()
                .ok()
                .filter(|_| offset.seconds() % 60 == 0)
            else {
                out.extend_from_slice(
                    text.replacen(".000", &format!(".{millis:03}"), 1)
                        .as_bytes(),
                );
                return;
            };
            LAST.set(Some((minute, text)));
            text
        }
    };
    let second = time.seconds().rem_euclid(60);
    let digit = |value: i64| b'0' + (value % 10) as u8;
    text[SECONDS..][..2].copy_from_slice(&[second / 10, second].map(digit));
    text[MILLIS..][..3].copy_from_slice(&[millis / 100, millis / 10, millis].map(digit));
    out.extend_from_slice(&text);
}
