//! `--json`: one object for each selected line or record.

use crate::matches::Matches;
use crate::spool::Spool;
use flatdfa::logs::{Excerpt, Value, to_text};
use std::path::Path;

pub(crate) fn print(
    spool: &mut Spool<'_>,
    matches: &mut Matches<'_>,
    name: &Path,
    record: Excerpt<'_>,
    shows_time: bool,
) {
    let out = &mut spool.bytes;
    text_member(out, "{\"path\":", name.as_os_str().as_encoded_bytes());
    number_member(out, ",\"line\":", record.line());
    number_member(out, ",\"offset\":", record.offset());
    if shows_time {
        out.extend_from_slice(b",\"time\":");
        match record.time() {
            Some(time) => {
                spool.bytes.push(b'"');
                spool.push_time(time);
                spool.bytes.push(b'"');
            }
            None => out.extend_from_slice(b"null"),
        }
    }
    let out = &mut spool.bytes;
    text_member(out, ",\"text\":", record.text());
    out.extend_from_slice(b",\"rules\":[");
    for (place, &rule) in record.rules().iter().enumerate() {
        text_member(
            out,
            if place == 0 { "" } else { "," },
            matches.scanner.names()[rule].as_bytes(),
        );
    }

    out.extend_from_slice(b"],\"matches\":[");
    let mut opening = "{\"start\":";
    let is_replaced = matches.are_replaced();
    if !record.rules().is_empty() {
        matches.in_unit(&record, |span, text, shown| {
            let out = &mut spool.bytes;
            let offsets = record.offsets_of(span);
            number_member(out, opening, offsets.start - record.offset());
            opening = ",{\"start\":";
            number_member(out, ",\"end\":", offsets.end - record.offset());
            text_member(out, ",\"text\":", text);
            if is_replaced {
                text_member(out, ",\"replacement\":", shown);
            }
            out.push(b'}');
            spool.send_if_full();
        });
    }

    let out = &mut spool.bytes;
    out.extend_from_slice(b"],\"fields\":{");
    for (place, ((name, text), (_, value))) in record.fields().zip(record.values()).enumerate() {
        text_member(out, if place == 0 { "" } else { "," }, name.as_bytes());
        match value {
            Value::Integer(number) => out.extend_from_slice(format!(":{number}").as_bytes()),
            Value::Float(number) => out.extend_from_slice(format!(":{number:?}").as_bytes()),
            Value::Boolean(yes) => out.extend_from_slice(format!(":{yes}").as_bytes()),
            _ => text_member(out, ":", text),
        }
    }
    out.extend_from_slice(b"}}\n");
}

/// An object of the columns of `record`, which have these `names`.
pub(crate) fn print_fields(out: &mut Vec<u8>, names: &[String], record: Excerpt<'_>) {
    for (place, (name, cell)) in names.iter().zip(record.columns()).enumerate() {
        if names[..place].contains(name) {
            continue;
        }
        text_member(out, if place == 0 { "{" } else { "," }, name.as_bytes());
        out.push(b':');
        match cell {
            None => out.extend_from_slice(b"null"),
            Some(cell) if cell.is_json() => push_as_written(out, cell.text()),
            Some(cell) => push_string(out, cell.text()),
        }
    }
    out.extend_from_slice(b"}\n");
}

/// Appends `value`, which a log has as JSON. What strict JSON, a single line or a terminal cannot have is
/// mended: control characters, bytes that are not UTF-8, `NaN` and `Infinity`.
fn push_as_written(out: &mut Vec<u8>, value: &[u8]) {
    if !value
        .iter()
        .any(|byte| matches!(byte, ..b' ' | b'N' | b'I' | 0x7f..))
    {
        return out.extend_from_slice(value);
    }
    let text = to_text(value);
    let mut rest = &*text;
    let mut is_in_string = false;
    while let Some(first) = rest.chars().next() {
        let mut no_numbers = ["NaN", "Infinity", "-Infinity"].into_iter();
        let no_number = no_numbers.find(|&word| !is_in_string && rest.starts_with(word));
        let len = no_number.map_or(first.len_utf8() + usize::from(first == '\\'), str::len);
        let (piece, after) = rest.split_at_checked(len).unwrap_or((rest, ""));
        match first {
            _ if no_number.is_some() => out.extend_from_slice(b"null"),
            _ if !first.is_control() => out.extend_from_slice(piece.as_bytes()),
            _ if is_in_string => push_escaped(out, piece),
            _ => out.push(b' '),
        }
        is_in_string ^= first == '"';
        rest = after;
    }
}

fn text_member(out: &mut Vec<u8>, lead: &str, text: &[u8]) {
    out.extend_from_slice(lead.as_bytes());
    push_string(out, text);
}

fn number_member(out: &mut Vec<u8>, lead: &str, number: u64) {
    out.extend_from_slice(lead.as_bytes());
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// Appends `text` in quotes. A byte that is not UTF-8 is written as its character in Windows-1252,
/// which is how it was matched. All control characters are escaped, so the result is safe on a
/// terminal.
fn push_string(out: &mut Vec<u8>, text: &[u8]) {
    out.push(b'"');
    let start = out.len();
    // Only the copy is checked. See "Mapped files" in docs/architecture.md.
    out.extend_from_slice(text);
    if out[start..].iter().fold(false, |any, byte| {
        any | matches!(byte, ..b' ' | b'"' | b'\\' | 0x7f..)
    }) {
        let copy = out.split_off(start);
        push_escaped(out, &to_text(&copy));
    }
    out.push(b'"');
}

fn push_escaped(out: &mut Vec<u8>, mut text: &str) {
    // 0xC2 leads the control characters beyond ASCII.
    while let Some(at) = text
        .bytes()
        .position(|byte| matches!(byte, ..b' ' | b'"' | b'\\' | 0x7f | 0xc2))
    {
        out.extend_from_slice(&text.as_bytes()[..at]);
        let mut rest = text[at..].chars();
        match rest.next().unwrap_or_default() {
            '"' => out.extend_from_slice(b"\\\""),
            '\\' => out.extend_from_slice(b"\\\\"),
            '\n' => out.extend_from_slice(b"\\n"),
            '\t' => out.extend_from_slice(b"\\t"),
            control if control.is_control() => {
                out.extend_from_slice(format!("\\u{:04x}", u32::from(control)).as_bytes())
            }
            other => out.extend_from_slice(other.encode_utf8(&mut [0; 4]).as_bytes()),
        }
        text = rest.as_str();
    }
    out.extend_from_slice(text.as_bytes());
}
