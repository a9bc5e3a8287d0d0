//! Leaving out what lies before a range of bytes.

use super::Workers;
use crate::logs::buffer::Buffer;
use crate::logs::decode::{Decoded, Scheme, changes_within};
use crate::logs::seekable::Seekable;
use crate::util::lines::line_around;

/// UTF-16 can be detected within this many bytes.
pub(super) const LOOK_BACK: usize = 32 << 10;
/// How much is read before the range to find the start of its line, and its stamp. Each is tried in
/// turn.
const WINDOWS: [u64; 3] = [128 << 10, 4 << 20, 64 << 20];

impl<T> Workers<'_, T> {
    /// Where the search of `bytes` has to start: at the line in which the range starts, or at the
    /// last stamp before it. Zero if lines are numbered or unwrapped, or if it is not certain that a line of
    /// UTF-8 starts there.
    pub(super) fn first_needed(&self, bytes: &[u8], scheme: Scheme, base: u64) -> usize {
        let before = self
            .range
            .start
            .saturating_sub(base + 1)
            .min(bytes.len() as u64) as usize;
        if self.detail.numbers || self.messages.is_some() || before == 0 {
            return 0;
        }
        let start = line_around(&bytes[..before], before).start;
        let first = self
            .timing
            .as_ref()
            .map_or(start, |timing| timing.stamped_before(bytes, start));
        let is_in_doubt = scheme == Scheme::Utf8
            && changes_within(bytes, first.saturating_sub(LOOK_BACK)..start + 1);
        if is_in_doubt { 0 } else { first }
    }

    /// The text of `file` from the [first line that is needed](Self::first_needed) on, and that
    /// line's offset. `None` if the file has to be read from `base`, where its text starts. Read
    /// errors give `None` too, since that read will meet them again.
    pub(super) fn skip_ahead(
        &self,
        file: &Seekable,
        scheme: Scheme,
        base: u64,
    ) -> Option<(Decoded<'static>, u64)> {
        let strips_color = self.settings.strips_color;
        if self.detail.numbers || self.messages.is_some() || strips_color && self.timing.is_some() {
            return None;
        }
        for window in WINDOWS {
            let offset = self
                .range
                .start
                .checked_sub(window)
                .filter(|&offset| offset > base)?;
            if !scheme.starts_as_stored(&file.bytes(base, LOOK_BACK as u64).ok()?) {
                return None;
            }
            let bytes = file.bytes(offset, window + LOOK_BACK as u64).ok()?;
            let first = self.first_needed(&bytes, scheme, offset);
            if first >= LOOK_BACK {
                let offset = offset + first as u64;
                let before = &bytes[..first];
                let decoded =
                    Decoded::new(Buffer::new(file.at(offset)), before, scheme, strips_color);
                return Some((
                    decoded.ending_lines_at_cr(self.settings.ends_lines_at_cr),
                    offset,
                ));
            }
        }
        None
    }
}
