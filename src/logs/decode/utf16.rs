//! The evidence for and against UTF-16. Text in it is *wide*, and all other text *narrow*.
//!
//! No single byte is evidence, since logs have stray NULs and stray accents. What counts is a run of
//! ASCII characters in wide form, or whole lines that make sense only when read wide.
//!
//! Each judgement looks at no more than [`WINDOW`] bytes of a line, and is `None` until it has the
//! bytes that decide it. So it is the same however they arrive.

use memchr::{memchr, memchr_iter};

pub(super) const WINDOW: usize = 8 << 10;
pub(super) const LINE_FEED: u16 = 0x0a;
/// So many ASCII characters in a row, each with its NUL, do not come about by chance.
const RUN: usize = 4;
/// So many printable bytes in a row hardly occur in wide text.
const NARROW_RUN: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logs) enum Order {
    Little,
    Big,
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
        bytes.as_chunks().0.iter().map(move |&pair| u16::from_le_bytes(pair).rotate_left(swap))
    }

    fn is_high_byte(self, at: usize) -> bool {
        at % 2 == usize::from(self == Self::Little)
    }
}

/// The first [`WINDOW`] bytes, and whether nothing more will join them.
pub(super) fn window(bytes: &[u8], is_all: bool) -> (&[u8], bool) {
    (&bytes[..bytes.len().min(WINDOW)], is_all || bytes.len() >= WINDOW)
}

fn is_printable(byte: u8) -> bool {
    (b' '..=b'~').contains(&byte)
}

/// A control character that text does not have.
fn is_odd_control(byte: u8) -> bool {
    byte < b' ' && !(b'\t'..=b'\r').contains(&byte) && byte != 0x1b
}

/// How many of `bytes` are odd controls, or are not UTF-8.
pub(in crate::logs) fn odd_bytes(bytes: &[u8]) -> usize {
    // Sums that fit in a byte are added in vectors.
    let count = |block: &[u8]| block.iter().map(|&byte| u8::from(is_odd_control(byte))).sum::<u8>();
    let controls: usize = bytes.chunks(128).map(|block| usize::from(count(block))).sum();
    if !crate::legacy::needs_repair(bytes) {
        return controls;
    }
    controls + bytes.utf8_chunks().map(|piece| piece.invalid().len()).sum::<usize>()
}

/// Whether `bytes` have too many odd ones to be narrow text with some accents.
pub(super) fn is_garbled(bytes: &[u8]) -> bool {
    let odd = odd_bytes(bytes);
    4 * odd > bytes.len() || odd >= 2 && 6 * odd >= bytes.len()
}

/// Whether `line` has a stretch that is surely narrow.
pub(super) fn has_narrow_run(line: &[u8]) -> bool {
    let all_printable = |block: &[u8]| block.iter().fold(true, |all, &byte| all & is_printable(byte));
    line.as_chunks::<NARROW_RUN>().0.iter().any(|block| all_printable(block))
}

/// Where `line` first has a run of ASCII characters that are each followed by NUL.
pub(super) fn find_run(line: &[u8]) -> Option<usize> {
    let mut at = memchr(0, line)?.saturating_sub(1);
    while let Some(bytes) = line[at..].first_chunk::<{ 2 * RUN }>() {
        if u64::from_le_bytes(*bytes) == 0 {
            at += 2 * RUN;
        } else if bytes.as_chunks().0.iter().all(|&[low, high]| high == 0 && is_printable(low)) {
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
    has_run: bool,
    /// Characters that are also two printable bytes.
    ambiguous: usize,
    controls: usize,
    /// It has what wide text never does.
    is_broken: bool,
}

impl WideLine {
    /// If `is_doubtful`, a narrow line end breaks it, although that could be half of an Indic letter.
    pub(super) fn read(bytes: &[u8], order: Order, is_all: bool, is_doubtful: bool) -> Option<Self> {
        let (bytes, is_final) = window(bytes, is_all);
        let (mut line, mut run, mut is_in_pair) = (Self::default(), 0, false);
        for unit in order.units(bytes) {
            let [high, low] = unit.to_be_bytes();
            let is_ascii = high == 0 && low.is_ascii() && !is_odd_control(low);
            run = if is_ascii && is_printable(low) { run + 1 } else { 0 };
            line.len += 2;
            line.has_end = unit == LINE_FEED;
            line.ascii += usize::from(is_ascii);
            line.has_run |= run >= RUN;
            line.ambiguous += usize::from(is_printable(high) && is_printable(low));
            line.controls += usize::from(high == 0 && is_odd_control(low));
            line.is_broken = unit == 0
                || is_in_pair != (0xdc..=0xdf).contains(&high)
                || is_doubtful && high == b'\n' && !line.has_run;
            is_in_pair = (0xd8..=0xdb).contains(&high);
            if line.has_end || line.is_broken {
                return Some(line);
            }
        }
        is_final.then_some(line)
    }

    pub(super) fn is_sound(&self) -> bool {
        !self.is_broken && 16 * self.controls <= self.len
    }
}

/// Whether wide text in this `order` starts here. Amid binary data, in which short lines of any kind
/// come about by chance, it `needs_run`.
pub(super) fn starts_wide(bytes: &[u8], order: Order, is_all: bool, needs_run: bool) -> Option<bool> {
    let first = WideLine::read(bytes, order, is_all, true)?;
    if !first.is_sound() || needs_run && !first.has_run {
        return Some(false);
    }
    if first.has_run || first.ascii >= 2 && first.ambiguous == 0 {
        return Some(true);
    }
    if !first.has_end || !is_garbled(&bytes[..first.len - 2]) {
        return Some(false);
    }
    if first.ascii >= 2 {
        return Some(true);
    }
    // Its only NUL is in its line end, and could be a stray one. So the next line has to agree.
    let second = WideLine::read(&bytes[first.len..], order, is_all, true)?;
    Some(second.is_sound() && (second.has_end || second.has_run || bytes.len() == first.len && first.len > 4))
}

/// Whether narrow text starts here, where wide text in this `order` could go on.
///
/// Narrow text has a `\n` before any NUL. So has wide text with a letter such as 上, which is 4E0A;
/// the place of that byte, and what comes before it, tell them apart.
pub(super) fn starts_narrow(bytes: &[u8], order: Order, is_all: bool) -> Option<bool> {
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
            return Some(false);
        }
        let is_crlf = line.ends_with(b"\r") && stands_alone(end - 1);
        if is_crlf || order.is_high_byte(end) && stands_alone(end) || line.len() >= LONG && is_prose(line) {
            return Some(true);
        }
    }
    if nul.is_some() {
        // Those line ends were narrow ones if wide text starts after them, out of step with this.
        let rest = &bytes[line_start..];
        let mark = if Order::by_mark(rest) == Some(order) { 2 } else { 0 };
        return Some(line_start % 2 == 1 && starts_wide(&rest[mark..], order, is_all, false)?);
    }
    let has_end = stretch.ends_with(b"\n")
        && (stretch == b"\r\n" || stretch.len() == 1 || stands_alone(stretch.len() - 1));
    let is_text = odd_bytes(stretch) == 0 && (has_end || stretch.len() % 2 == 1 || stretch.len() == WINDOW);
    is_final.then(|| {
        is_text || stretch.len() >= NARROW_RUN && (is_prose(stretch) || has_end && !is_garbled(stretch))
    })
}
