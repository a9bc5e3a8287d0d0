//! Decoding the escapes of JSON and logfmt.

use super::text::{Spelling, Text, Token};
use crate::simd::{REGISTER, RegisterWindow};

/// The number that the first `len` bytes of `text` write in hexadecimal.
fn hexadecimal(text: &[u8], len: usize) -> Option<u32> {
    let add = |number: u32, &digit: &u8| Some(number * 16 + char::from(digit).to_digit(16)?);
    text.get(..len)?.iter().try_fold(0, add)
}

/// The character of the escape of JSON that `text` starts with, and the length of that escape. Half a
/// surrogate pair stands for U+FFFD.
#[inline(always)]
pub(super) fn of_json(text: &[u8]) -> Option<(char, usize)> {
    let character = match *text.get(1)? {
        sign @ (b'"' | b'\\' | b'/') => sign.into(),
        b'n' => '\n',
        b't' => '\t',
        b'r' => '\r',
        b'b' => '\x08',
        b'f' => '\x0c',
        b'u' => return of_code_units(text),
        _ => return None,
    };
    Some((character, 2))
}

fn of_code_units(text: &[u8]) -> Option<(char, usize)> {
    const LEN: usize = r"\u0000".len();

    let unit = |at: usize| hexadecimal(text.get(at..)?.strip_prefix(br"\u")?, 4);
    let units = [unit(0)?, unit(LEN).unwrap_or(0)].map(|unit| unit as u16);
    Some(match char::decode_utf16(units).next()? {
        Ok(character) => (character, LEN * character.len_utf16()),
        Err(_) => (char::REPLACEMENT_CHARACTER, LEN),
    })
}

#[inline(always)]
fn push(character: char, out: &mut Vec<u8>) {
    if character.is_ascii() {
        out.push(character as u8);
    } else {
        out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
    }
}

/// A bit for each quote that closes a string of JSON, and each escape but `\"`. Only the lowest bit is
/// reliable, since a `\\` is not taken as a pair.
/// `carry` is 1 if the byte before `window` is a backslash.
#[inline(always)]
fn ends_of_plain_text(window: &RegisterWindow<'_>, backslashes: u32, carry: u32) -> u32 {
    let before_quotes = window.passing((u8::MAX, b'"'), 1);
    backslashes & !before_quotes | window.equal_to(b'"') & !(backslashes << 1 | carry)
}

/// Where the string of JSON whose content starts at `at` closes, or has an escape other than `\"`.
#[inline(always)]
pub(in crate::logs) fn end_of_plain_text(text: Text<'_>, mut at: usize) -> Option<usize> {
    let mut carry = 0;
    loop {
        let window = text.window(at)?;
        let backslashes = window.equal_to(b'\\');
        let ends = ends_of_plain_text(&window, backslashes, carry);
        if ends != 0 {
            return Some(at + ends.trailing_zeros() as usize);
        }
        carry = backslashes >> (REGISTER - 1);
        at += REGISTER;
    }
}

/// Appends to `out` the string of JSON whose content starts at `at`, and returns the position after its
/// closing quote. If it is malformed, the result is `None`, and `out` has some of it.
///
/// JSON within a string has a `\"` every few bytes, so all those of a register are decoded at once.
#[inline(always)]
pub(in crate::logs) fn decode_string(
    text: Text<'_>,
    mut at: usize,
    out: &mut Vec<u8>,
) -> Option<usize> {
    let mut carry = 0;
    loop {
        let window = text.window(at)?;
        let backslashes = window.equal_to(b'\\');
        let others = ends_of_plain_text(&window, backslashes, carry);
        if others == 0 {
            window.append_kept(!backslashes, out);
            carry = backslashes >> (REGISTER - 1);
            at += REGISTER;
            continue;
        }
        let before_others = !others & others.wrapping_sub(1);
        window.append_kept(!backslashes & before_others, out);
        carry = 0;
        at += others.trailing_zeros() as usize;
        if text.byte(at) != b'"' {
            let (character, len) = of_json(text.bytes.get(at..)?)?;
            push(character, out);
            at += len;
        }
        if text.byte(at) == b'"' {
            return Some(at + 1);
        }
    }
}

/// Appends the content of a quoted value of logfmt. It has the escapes of JSON, and Go's `\xNN`. Any
/// other backslash stands for itself, as in a path of Windows.
fn decode_logfmt(mut text: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = memchr::memchr(b'\\', text) {
        let (plain, rest) = text.split_at(at);
        out.extend_from_slice(plain);
        let len = if let Some((character, len)) = of_json(rest) {
            push(character, out);
            len
        } else if let Some(byte) = rest
            .strip_prefix(br"\x")
            .and_then(|digits| hexadecimal(digits, 2))
        {
            out.push(byte as u8);
            r"\x00".len()
        } else {
            out.push(b'\\');
            1
        };
        text = &rest[len..];
    }
    out.extend_from_slice(text);
}

impl Token {
    /// What it stands for. That is written to `buffer` if it has escapes.
    #[inline(always)]
    pub(in crate::logs) fn decoded<'a>(&self, text: Text<'a>, buffer: &'a mut Vec<u8>) -> &'a [u8] {
        let written = &text.bytes[self.span.clone()];
        if matches!(self.spelling, Spelling::Plain | Spelling::Json) {
            return written;
        }
        buffer.clear();
        if self.spelling == Spelling::JsonEscapes {
            decode_string(text, self.span.start, buffer);
        } else {
            decode_logfmt(written, buffer);
        }
        buffer
    }
}
