//! A log that may change between UTF-8 and UTF-16 anywhere, as when PowerShell appends to it.
//!
//! The encoding is judged a line at a time, and stays as it is until there is
//! [evidence](super::utf16) for a change. So a wrong guess costs a line, not the file. All such
//! evidence has a NUL nearby, so ordinary text is passed at the speed of a search for one byte.
//! UTF-16 is called *wide* here, and all other text *narrow*.

use super::binary;
use super::noise::NoiseAhead;
use super::rewrite::Rewrite;
use super::utf16::{self, After, LINE_FEED, Order, WINDOW, WideLine, Width, window};
use crate::simd::{Simd, has_nul};
use memchr::{memchr, memchr_iter, memrchr};
use std::ops::Range;

/// A line can start wide text only if there is a NUL within this many bytes of its start.
const NUL_WITHIN: usize = WINDOW + 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    Narrow(After, NoiseAhead),
    /// UTF-16. Without a byte-order mark, each line is checked for signs of another form.
    Wide {
        order: Order,
        is_marked: bool,
    },
}

/// The encoding and the length of the text at the front of some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stretch {
    Narrow(usize),
    Wide(usize, Order),
    /// This many bytes are dropped, such as a byte-order mark, and text in the given form follows.
    Change(usize, Form),
}

impl Form {
    const START: Self = Self::Narrow(After::Text, NoiseAhead(0));

    fn noise(self) -> NoiseAhead {
        match self {
            Self::Narrow(_, noise) => noise,
            Self::Wide { .. } => NoiseAhead::default(),
        }
    }

    fn after_narrow(self, text: &[u8]) -> Self {
        let noise = self.noise().after(text);
        let front = text.strip_suffix(b"\n").unwrap_or(text);
        let last = &front[front.len().saturating_sub(WINDOW - 1)..];
        let line = &last[memrchr(b'\n', last).map_or(0, |end| end + 1)..];
        let may_be_wide = front.len() < text.len()
            && line.len().is_multiple_of(2)
            && !utf16::has_narrow_run(line);
        let after = match memchr(0, line) {
            Some(_) => After::Binary,
            None if noise.is_amid_noise() => After::Binary,
            None if may_be_wide => After::Doubt,
            None => After::Text,
        };
        Self::Narrow(after, noise)
    }

    /// Classifies the front of `bytes`, and updates the form. `None` if more bytes are needed.
    fn next(&mut self, bytes: &[u8], is_all: bool) -> Option<Stretch> {
        let stretch = match *self {
            Self::Narrow(after, noise) => in_narrow(bytes, after, noise, is_all)?,
            Self::Wide { order, is_marked } => in_wide(bytes, order, is_marked, is_all)?,
        };
        match stretch {
            Stretch::Narrow(len) => *self = self.after_narrow(&bytes[..len]),
            Stretch::Change(_, form) => *self = form,
            Stretch::Wide(..) => {}
        }
        Some(stretch)
    }
}

/// The first line of `bytes` read as narrow text, with its ending, cut to [`WINDOW`] bytes.
fn narrow_line(bytes: &[u8], is_all: bool) -> Option<&[u8]> {
    let (bytes, is_final) = window(bytes, is_all);
    memchr(b'\n', bytes)
        .map(|end| &bytes[..=end])
        .or(is_final.then_some(bytes))
}

fn in_narrow(bytes: &[u8], after: After, noise: NoiseAhead, is_all: bool) -> Option<Stretch> {
    let line = narrow_line(bytes, is_all)?;
    let run = utf16::find_run(line);
    let mark = Order::by_mark(line);
    let is_suspect = match run {
        Some(run) => run == 0 || mark.is_some() || utf16::is_garbled(&line[..run]),
        None => {
            !noise.is_amid_noise()
                && !utf16::has_narrow_run(line)
                && utf16::is_garbled(line.strip_suffix(b"\n").unwrap_or(line))
        }
    };
    if is_suspect {
        let readings = [
            mark.map(|order| (2, order)),
            (after != After::Text && line[0] == 0).then_some((1, Order::Little)),
            Some((0, Order::Little)),
            line.contains(&0).then_some((0, Order::Big)),
        ];
        for (dropped, order) in readings.into_iter().flatten() {
            let text = &bytes[dropped..];
            let is_marked = dropped == 2;
            if utf16::width_after_narrow(text, order, is_all, after)? == Width::Narrow {
                continue;
            }
            // A few letters with NULs between them, in a line that ends narrow, are fields of that
            // line.
            if !is_marked
                && let Reach::UpToNarrow(len) = reach(text, order, is_all)?
                && text[..len].is_ascii()
                && !WideLine::read(&text[..len], order, true, Width::Wide)?.has_long_run()
            {
                break;
            }
            return Some(Stretch::Change(dropped, Form::Wide { order, is_marked }));
        }
    }
    Some(up_to_run(line, run))
}

/// The narrow `line`, up to any wide text that was appended to it at `run`. The next step judges
/// that text.
fn up_to_run(line: &[u8], run: Option<usize>) -> Stretch {
    let appended = run.map(|run| match line[..run] {
        [.., 0xff, 0xfe] => run - 2,
        [.., 0xfe, 0xff, 0] => run - 3,
        _ => run,
    });
    Stretch::Narrow(appended.filter(|&start| start > 0).unwrap_or(line.len()))
}

/// How many bytes of the first line are wide text.
#[derive(Clone, Copy)]
enum Reach {
    /// The whole line, or as much of it as is looked at.
    Line(usize),
    UpToNarrow(usize),
}

fn reach(bytes: &[u8], order: Order, is_all: bool) -> Option<Reach> {
    let (visible, is_final) = window(bytes, is_all);
    let unit_at = |at: usize| order.units(&visible[at & !1..]).next();
    // Narrow text has no NUL, so it could only start after the last unit with one.
    let stretch_before = |at: usize| memrchr(0, &visible[..at & !1]).map_or(0, |nul| (nul | 1) + 1);

    let mut judged = None;
    for at in memchr_iter(b'\n', visible).chain([visible.len()]) {
        if unit_at(at) == Some(LINE_FEED) {
            return Some(Reach::Line((at | 1) + 1));
        }
        let may_be_half_a_line_end =
            order == Order::Little && at % 2 == 0 && at + 1 == visible.len();
        if may_be_half_a_line_end && !is_final {
            return None;
        }
        let start = stretch_before(at);
        if judged.replace(start) != Some(start)
            && utf16::width_after_wide(&bytes[start..], order, is_all)? == Width::Narrow
        {
            // After an odd number of NULs, the first narrow byte shares a code unit with the last
            // NUL.
            let starts_sooner =
                order == Order::Little && matches!(visible[..start], [.., 0, 1..=0xff]);
            return Some(Reach::UpToNarrow(if starts_sooner {
                start - 2
            } else {
                start
            }));
        }
    }
    is_final.then_some(Reach::Line(visible.len()))
}

fn in_wide(bytes: &[u8], order: Order, is_marked: bool, is_all: bool) -> Option<Stretch> {
    // Concatenated files each bring their own byte-order mark.
    if let Some(order) = Order::by_mark(bytes) {
        return Some(Stretch::Change(
            2,
            Form::Wide {
                order,
                is_marked: true,
            },
        ));
    }
    let (Reach::Line(mut len) | Reach::UpToNarrow(mut len)) = reach(bytes, order, is_all)?;
    if len == 0 && bytes.starts_with("\u{feff}".as_bytes()) {
        return Some(Stretch::Change(3, Form::START));
    }
    let is_odd = |unit: u16| {
        unit < 9
            || (0x0e..0x20).contains(&unit)
            || (0xd800..0xe000).contains(&unit)
            || unit & 0xff == 0
    };
    let needs_look = !is_marked
        && order
            .units(&bytes[..len])
            .fold(false, |any, unit| any | is_odd(unit));
    if len == 0
        || needs_look && !WideLine::read(&bytes[..len], order, true, Width::Wide)?.carries_on()
    {
        let line = narrow_line(bytes, is_all)?;
        return Some(up_to_run(line, utf16::find_run(line)));
    }
    let starts_pair = |unit: u16| (0xd800..0xdc00).contains(&unit);
    if len == WINDOW
        && order
            .units(&bytes[len - 2..])
            .next()
            .is_some_and(starts_pair)
    {
        // The two halves of a character stay together.
        len -= 2;
    }
    Some(Stretch::Wide(len, order))
}

/// The end of the last line, within `limit` bytes, up to which all lines are too far from any NUL
/// to start wide text.
fn surely_narrow(bytes: &[u8], limit: usize) -> usize {
    let nearby = &bytes[..bytes.len().min(limit + NUL_WITHIN)];
    let nul = if has_nul(nearby, Simd::detect()) {
        memchr(0, nearby)
    } else {
        None
    }
    .unwrap_or(bytes.len());
    memrchr(b'\n', &bytes[..nul.saturating_sub(NUL_WITHIN).min(limit)]).map_or(0, |end| end + 1)
}

/// Whether `text`, if it is narrow at the start of the line at `lines.start`, changes to wide in a
/// line that starts before `lines.end`.
pub(in crate::logs) fn changes_within(text: &[u8], lines: Range<usize>) -> bool {
    let nearby = &text[lines.start..text.len().min(lines.end + NUL_WITHIN)];
    if !has_nul(nearby, Simd::detect()) {
        return false;
    }
    let mut at = lines.start + surely_narrow(nearby, lines.len());
    let mut form = Form::START.after_narrow(&text[..at]);
    let mut blocked_to = 0;
    while at < lines.end.min(text.len()) {
        if at >= blocked_to {
            let passed = binary::pass(&text[at..], form.noise(), lines.end - at);
            blocked_to = at + passed.blocked_to;
            if passed.narrow > 0 {
                at += passed.narrow;
                form = Form::START.after_narrow(&text[..at]);
                continue;
            }
        }
        match form.next(&text[at..], true) {
            Some(Stretch::Narrow(len)) => at += len,
            _ => return true,
        }
    }
    false
}

pub(super) struct Mixed {
    form: Form,
    /// How many narrow bytes have been passed. A log that is wide from its start may still pass
    /// one, since a wide line end starts with a narrow one.
    passed: usize,
    /// Until so many have been passed, [`binary::pass`] would gain nothing.
    blocked_to: usize,
    /// Offsets count stored bytes unless the log is wide from its start.
    keeps_offsets: bool,
    units: Vec<u16>,
}

impl Mixed {
    /// A decoder for the text that follows the narrow lines `before`.
    pub(super) fn after(before: &[u8]) -> Self {
        Self {
            form: Form::START.after_narrow(before),
            passed: before.len(),
            blocked_to: 0,
            keeps_offsets: true,
            units: Vec::new(),
        }
    }

    /// A decoder for the text that follows a byte-order mark.
    pub(super) fn marked(order: Order) -> Self {
        Self {
            form: Form::Wide {
                order,
                is_marked: true,
            },
            keeps_offsets: false,
            ..Self::after(&[])
        }
    }

    /// Takes note of whole `lines` that have been passed as narrow.
    fn note_narrow(&mut self, lines: &[u8]) {
        if !lines.is_empty() {
            self.form = self.form.after_narrow(lines);
            self.passed = self.passed.saturating_add(lines.len());
        }
    }

    /// Passes the lines at the front of `input` that are surely binary data, and gives their length.
    fn pass_binary(&mut self, input: &[u8]) -> usize {
        if !matches!(self.form, Form::Narrow(..)) || self.passed < self.blocked_to {
            return 0;
        }
        let passed = binary::pass(input, self.form.noise(), input.len());
        self.blocked_to = self.passed.saturating_add(passed.blocked_to);
        self.note_narrow(&input[..passed.narrow]);
        passed.narrow
    }
}

impl Rewrite for Mixed {
    fn step(&mut self, input: &[u8], is_all: bool, out: &mut Vec<u8>) -> Option<usize> {
        if let len @ 1.. = self.pass_binary(input) {
            out.extend_from_slice(&input[..len]);
            return Some(len);
        }
        match self.form.next(input, is_all)? {
            Stretch::Narrow(len) => {
                out.extend_from_slice(&input[..len]);
                self.passed = self.passed.saturating_add(len);
                Some(len)
            }
            Stretch::Change(dropped, _) => {
                self.keeps_offsets &= self.passed > 1;
                Some(dropped)
            }
            Stretch::Wide(len, order) => {
                self.units.clear();
                self.units.extend(order.units(&input[..len]));
                if len % 2 == 1 {
                    self.units.push(char::REPLACEMENT_CHARACTER as u16);
                }
                let start = out.len();
                out.resize(start + 3 * self.units.len(), 0);
                let written =
                    encoding_rs::mem::convert_utf16_to_utf8(&self.units, &mut out[start..]);
                out.truncate(start + written);
                Some(len)
            }
        }
    }

    fn pass(&mut self, input: &[u8]) -> usize {
        if !matches!(self.form, Form::Narrow(..)) {
            return 0;
        }
        let mut len = surely_narrow(input, input.len());
        // A NUL may yet arrive near the last lines, but they are narrow anyway if they are plain
        // text.
        let last = &input[len..input.len().min(len + 2 * NUL_WITHIN)];
        let last = &last[..memrchr(b'\n', last).map_or(0, |end| end + 1)];
        if memchr(0, last).is_none() && utf16::odd_bytes(last) == 0 {
            len += last.len();
        }
        self.note_narrow(&input[..len]);
        len + self.pass_binary(&input[len..])
    }

    fn keeps_offsets(&self) -> bool {
        self.keeps_offsets
    }
}
