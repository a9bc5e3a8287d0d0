//! The evidence for and against UTF-16. Text in it is *wide*, and all other text *narrow*.
//!
//! No single byte is evidence, since logs have the occasional NUL or accent. What counts is a run
//! of ASCII characters in wide form, or whole lines that make sense only when read wide. Nor is a
//! NUL or a control character evidence against wide text: that takes bytes that read as something
//! else.
//!
//! Each judgement looks at no more than [`WINDOW`] bytes of a line, and is `None` until it has the
//! bytes that decide it. So it is the same however they arrive.

use memchr::{memchr, memchr_iter};

pub(super) const WINDOW: usize = 8 << 10;
pub(super) const LINE_FEED: u16 = 0x0a;
/// This many ASCII characters in a row, each with its NUL, do not occur by chance.
const RUN: usize = 4;
/// Narrow text with NULs between short fields can have a [`RUN`], but hardly one of this length.
const LONG_RUN: usize = 8;
/// This many printable bytes in a row hardly occur in wide text.
const NARROW_RUN: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logs) enum Order {
    Little,
    Big,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Width {
    Narrow,
    Wide,
}

/// What the last narrow line was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum After {
    Text,
    /// The line may have been wide, so that a NUL now is the rest of its line end.
    Doubt,
    /// The line had a NUL. Amid binary data, short lines of any kind occur by chance.
    Binary,
}

impl Order {
    pub(super) fn by_mark(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0xff, 0xfe, ..] => Some(Self::Little),
            [0xfe, 0xff, ..] => Some(Self::Big),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn units(self, bytes: &[u8]) -> impl ExactSizeIterator<Item = u16> {
        let swap = if self == Self::Big { 8 } else { 0 };
        bytes
            .as_chunks()
            .0
            .iter()
            .map(move |&pair| u16::from_le_bytes(pair).rotate_left(swap))
    }

    fn is_high_byte(self, at: usize) -> bool {
        at % 2 == usize::from(self == Self::Little)
    }
}

/// The first [`WINDOW`] bytes, and whether nothing more will join them.
pub(super) fn window(bytes: &[u8], is_all: bool) -> (&[u8], bool) {
    (
        &bytes[..bytes.len().min(WINDOW)],
        is_all || bytes.len() >= WINDOW,
    )
}

fn is_printable(byte: u8) -> bool {
    (b' '..=b'~').contains(&byte)
}

/// A control character that text does not have.
#[inline(always)]
pub(super) fn is_odd_control(byte: u8) -> bool {
    (byte < b' ') & (byte.wrapping_sub(b'\t') > b'\r' - b'\t') & (byte != 0x1b)
}

/// How many of `bytes` are odd controls, or are not UTF-8.
pub(in crate::logs) fn odd_bytes(bytes: &[u8]) -> usize {
    // Sums that fit in a byte are added in vectors.
    let count = |block: &[u8]| {
        block
            .iter()
            .map(|&byte| u8::from(is_odd_control(byte)))
            .sum::<u8>()
    };
    let controls: usize = bytes
        .chunks(128)
        .map(|block| usize::from(count(block)))
        .sum();
    if !crate::util::cp1252::has_invalid_utf8(bytes) {
        return controls;
    }
    controls
        + bytes
            .utf8_chunks()
            .map(|piece| piece.invalid().len())
            .sum::<usize>()
}

/// Whether `bytes` have too many [`odd_bytes`] to be narrow text with some accents.
pub(super) fn is_garbled(bytes: &[u8]) -> bool {
    let are_too_many = |odd: usize| 4 * odd > bytes.len() || odd >= 2 && 6 * odd >= bytes.len();
    // Counting exactly is slow in binary data. A first byte is surely invalid if no continuation follows.
    let is_odd = |(&byte, &next): (&u8, &u8)| {
        usize::from((byte >= 0xc0) & (next & 0xc0 != 0x80) | is_odd_control(byte))
    };
    let surely_odd = bytes.iter().zip(bytes.iter().skip(1)).map(is_odd).sum();
    are_too_many(surely_odd) || are_too_many(odd_bytes(bytes))
}

/// Whether `line` has a stretch that is surely narrow.
pub(super) fn has_narrow_run(line: &[u8]) -> bool {
    let all_printable = |block: &[u8]| {
        block
            .iter()
            .fold(true, |all, &byte| all & is_printable(byte))
    };
    line.as_chunks::<NARROW_RUN>()
        .0
        .iter()
        .any(|block| all_printable(block))
}

/// Where `line` first has a run of ASCII characters that are each followed by NUL.
pub(super) fn find_run(line: &[u8]) -> Option<usize> {
    let mut at = memchr(0, line)?.saturating_sub(1);
    while let Some(bytes) = line[at..].first_chunk::<{ 2 * RUN }>() {
        if u64::from_le_bytes(*bytes) == 0 {
            at += 2 * RUN;
        } else if bytes
            .as_chunks()
            .0
            .iter()
            .all(|&[low, high]| high == 0 && is_printable(low))
        {
            return Some(at);
        } else {
            at += 1;
        }
    }
    None
}

/// The first line of some bytes, read wide.
#[derive(Default)]
pub(super) struct WideLine {
    /// In bytes, with the line end.
    len: usize,
    has_end: bool,
    /// ASCII characters, the line end included.
    ascii: usize,
    /// The most printable ASCII characters in a row.
    longest_run: usize,
    /// Characters that are also two printable bytes.
    ambiguous: usize,
    /// Characters that are more likely narrow text, or wide text that is out of step by a byte.
    misread: usize,
    is_out_of_step: bool,
    /// Control characters that text does not have, NUL included.
    controls: usize,
    has_nul: bool,
    /// Halves of surrogate pairs that lack the other, and narrow line ends.
    breaks: usize,
}

impl WideLine {
    /// Reads the first line of `bytes` as UTF-16. If the text is `presumed` narrow, then until the
    /// first run a narrow line end counts as a break, although it could be half of an Indic letter,
    /// and a break or a NUL ends the reading.
    pub(super) fn read(bytes: &[u8], order: Order, is_all: bool, presumed: Width) -> Option<Self> {
        /// The high byte of all kana, which makes most of them two printable bytes.
        const KANA: u8 = 0x30;

        let (bytes, is_final) = window(bytes, is_all);
        let mut line = Self::default();
        let mut is_in_pair = false;
        let mut follows_nul = false;
        let mut run = 0;
        let mut narrow_run = 0;
        let mut shifted_run = 0;
        for unit in order.units(bytes) {
            let [high, low] = unit.to_be_bytes();
            let is_ascii = high == 0 && low.is_ascii() && !is_odd_control(low);
            let is_ambiguous = is_printable(high) && is_printable(low);
            let is_shifted = is_printable(high) && low == 0 && high != KANA;
            run = if is_ascii && is_printable(low) {
                run + 1
            } else {
                0
            };
            narrow_run = if is_ambiguous && high != KANA {
                narrow_run + 2
            } else {
                0
            };
            shifted_run = if is_shifted { shifted_run + 1 } else { 0 };
            line.len += 2;
            line.has_end = unit == LINE_FEED;
            line.ascii += usize::from(is_ascii);
            line.longest_run = line.longest_run.max(run);
            line.ambiguous += usize::from(is_ambiguous);
            line.misread += usize::from(narrow_run >= NARROW_RUN || is_shifted && follows_nul);
            line.is_out_of_step |= shifted_run >= LONG_RUN || shifted_run >= RUN && line.ascii == 0;
            line.controls += usize::from(high == 0 && is_odd_control(low));
            line.has_nul |= unit == 0;
            let is_in_doubt = presumed == Width::Narrow && !line.has_run();
            line.breaks += usize::from(
                is_in_pair != (0xdc..=0xdf).contains(&high) || is_in_doubt && high == b'\n',
            );
            is_in_pair = (0xd8..=0xdb).contains(&high);
            follows_nul = unit == 0;
            if line.has_end || is_in_doubt && (line.has_nul || line.breaks > 0) {
                return Some(line);
            }
        }
        is_final.then_some(line)
    }

    fn has_run(&self) -> bool {
        self.longest_run >= RUN
    }

    pub(super) fn has_long_run(&self) -> bool {
        self.longest_run >= LONG_RUN
    }

    /// Whether the line has nothing that is unusual in wide text.
    fn is_sound(&self) -> bool {
        self.breaks == 0 && !self.has_nul && !self.is_out_of_step && 16 * self.controls <= self.len
    }

    /// Whether the line has too few flaws to be binary data, in which tables of small numbers read
    /// as wide text.
    fn has_few_flaws(&self) -> bool {
        RUN * (self.controls + self.misread + self.breaks) <= self.ascii
    }

    /// Whether the line is wide in spite of any flaws, with no wide line before it to go by.
    fn is_clearly_wide(&self, after: After) -> bool {
        let has_other_reading = self.misread > 0 || self.is_out_of_step || self.breaks > 1;
        let has_evidence = match after {
            After::Binary => self.has_long_run() && self.has_few_flaws(),
            After::Text | After::Doubt => self.has_long_run() || self.has_run() && self.has_end,
        };
        has_evidence && !has_other_reading
    }

    /// Whether the line continues wide text, which it does unless there is evidence for another
    /// reading.
    pub(super) fn carries_on(&self) -> bool {
        let is_wide = if self.misread + self.breaks > 0 {
            self.has_run() && self.has_end && self.has_few_flaws()
        } else {
            self.has_run() || self.has_end || self.ambiguous == 0
        };
        self.is_sound() || is_wide && !self.is_out_of_step
    }
}

/// The width of the text that starts here, `after` a narrow line. Wide text would be in this
/// `order`.
pub(super) fn width_after_narrow(
    bytes: &[u8],
    order: Order,
    is_all: bool,
    after: After,
) -> Option<Width> {
    let first = WideLine::read(bytes, order, is_all, Width::Narrow)?;
    if first.is_clearly_wide(after) {
        return Some(Width::Wide);
    }
    let stands_out = first.has_long_run() || first.has_run() && first.misread == 0;
    if !first.is_sound() || after == After::Binary && !stands_out {
        return Some(Width::Narrow);
    }
    if first.has_run() || first.ascii >= 2 && first.ambiguous == 0 {
        return Some(Width::Wide);
    }
    if !first.has_end || !is_garbled(&bytes[..first.len - 2]) {
        return Some(Width::Narrow);
    }
    if first.ascii >= 2 {
        return Some(Width::Wide);
    }
    // The first line's only NUL is in its line end, and could be there by chance. So the next line
    // has to agree.
    let second = WideLine::read(&bytes[first.len..], order, is_all, Width::Narrow)?;
    let is_only_line = bytes.len() == first.len && first.len > 4;
    let agrees = second.is_sound() && (second.has_end || second.has_run() || is_only_line);
    Some(if agrees { Width::Wide } else { Width::Narrow })
}

/// The width of the text that starts here, where wide text in this `order` could go on.
///
/// Narrow text has a `\n` before any NUL. So has wide text with a letter such as 上, which is 4E0A;
/// the place of that byte, and what comes before it, tell them apart.
pub(super) fn width_after_wide(bytes: &[u8], order: Order, is_all: bool) -> Option<Width> {
    /// A line this long is not valid UTF-8 with spaces by chance.
    const LONG: usize = 12;

    let (visible, is_final) = window(bytes, is_all);
    let nul = memchr(0, visible);
    let stretch = &visible[..nul.unwrap_or(visible.len())];
    let is_prose = |text: &[u8]| odd_bytes(text) == 0 && text.contains(&b' ');
    // In an Indic script, every other byte is the same, and may be that of CR or LF.
    let stands_alone = |at: usize| at >= 2 && stretch[at - 2] != stretch[at];
    let mut line_start = 0;
    for end in memchr_iter(b'\n', stretch) {
        let line = &stretch[std::mem::replace(&mut line_start, end + 1)..end];
        if is_garbled(line) && is_garbled(&stretch[..end]) {
            return Some(Width::Wide);
        }
        let is_crlf = line.ends_with(b"\r") && stands_alone(end - 1);
        if is_crlf
            || order.is_high_byte(end) && stands_alone(end)
            || line.len() >= LONG && is_prose(line)
        {
            return Some(Width::Narrow);
        }
    }
    if nul.is_some() {
        // Those line ends were narrow ones if wide text starts after them, out of step with this.
        let rest = &bytes[line_start..];
        let mark = if Order::by_mark(rest) == Some(order) {
            2
        } else {
            0
        };
        let resumes_out_of_step = line_start % 2 == 1
            && width_after_narrow(&rest[mark..], order, is_all, After::Text)? == Width::Wide;
        return Some(if resumes_out_of_step {
            Width::Narrow
        } else {
            Width::Wide
        });
    }
    let has_end = stretch.ends_with(b"\n")
        && (stretch == b"\r\n" || stretch.len() == 1 || stands_alone(stretch.len() - 1));
    let is_text =
        odd_bytes(stretch) == 0 && (has_end || stretch.len() % 2 == 1 || stretch.len() == WINDOW);
    let is_narrow = is_text
        || stretch.len() >= NARROW_RUN && (is_prose(stretch) || has_end && !is_garbled(stretch));
    is_final.then_some(if is_narrow {
        Width::Narrow
    } else {
        Width::Wide
    })
}
