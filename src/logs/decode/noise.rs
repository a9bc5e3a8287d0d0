//! *Noise* is data that has bytes of every kind, such as what is compressed or encrypted.
//!
//! In enough of it, a few lines make sense as UTF-16 by chance. So for a while after a line of
//! noise, only a [run](super::utf16::find_run) of wide ASCII characters is evidence of wide text.

use super::utf16::{WINDOW, is_odd_control};
use crate::simd::Simd;
use crate::simd::words::vectorized;
use memchr::memrchr;

/// A line is judged by so many bytes at its end.
const JUDGED: usize = 64;

/// Whether `bytes` have control characters of several kinds, and many bytes outside ASCII. Text in
/// a code page lacks the first, and UTF-16 in an alphabet has one control character again and again.
fn is_noise(bytes: &[u8; JUDGED]) -> bool {
    const LEAST_CONTROLS: u32 = 4;

    vectorized(
        Simd::detect(),
        #[inline(always)]
        |_| {
            let bit = |&byte: &u8| u32::from(is_odd_control(byte)) << (byte % 32);
            let controls = bytes.iter().map(bit).fold(0, |all, bit| all | bit);
            let non_ascii: u8 = bytes.iter().map(|byte| byte >> 7).sum();
            controls.count_ones() >= LEAST_CONTROLS && 4 * usize::from(non_ascii) >= JUDGED
        },
    )
}

/// A line is *amid noise* if it starts less than [`WINDOW`] bytes after a line of noise. This is how
/// many of those bytes are left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct NoiseAhead(pub(super) usize);

impl NoiseAhead {
    /// What is left after the narrow `text`, which starts at a line.
    pub(super) fn after(self, text: &[u8]) -> Self {
        let near = &text[text.len().saturating_sub(WINDOW + JUDGED)..];
        let mut end = memrchr(b'\n', near);
        while let Some(own_end) = end {
            end = memrchr(b'\n', &near[..own_end]);
            let line = &near[end.map_or(0, |before| before + 1)..own_end];
            if line.last_chunk().is_some_and(is_noise) {
                return Self(WINDOW.saturating_sub(near.len() - own_end));
            }
        }
        Self(self.0.saturating_sub(text.len()))
    }

    pub(super) fn is_amid_noise(self) -> bool {
        self.0 > 0
    }
}
