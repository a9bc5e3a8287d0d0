//! Bytes in a pattern file that are not UTF-8.
//!
//! What they mean depends on options that are set later. Until then each is held as a *stand-in*: a
//! character from the end of the last plane, which is for private use.

use std::borrow::Cow;

const STAND_INS: u32 = 0x10_ff00;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    Windows1252,
    /// In a pattern without Unicode.
    Bytes,
    /// In a pattern with Unicode. A class of characters cannot have a byte, so there it is
    /// Windows-1252.
    BytesAmongCharacters,
}

/// `line` with a stand-in for each invalid UTF-8 byte, and whether it has any.
pub(super) fn hold(line: &[u8]) -> (Cow<'_, str>, bool) {
    if let Ok(text) = str::from_utf8(line) {
        return (text.into(), false);
    }
    let mut text = String::new();
    for piece in line.utf8_chunks() {
        text += piece.valid();
        text.extend(
            piece
                .invalid()
                .iter()
                .filter_map(|&byte| char::from_u32(STAND_INS + u32::from(byte))),
        );
    }
    (text.into(), true)
}

/// `pattern` with each stand-in replaced by what its byte means under `reading`.
pub(super) fn release(pattern: &str, reading: Reading) -> String {
    let mut released = String::new();
    let mut open_classes = 0usize;
    let mut is_escaped = false;
    for character in pattern.chars() {
        match (
            u32::from(character)
                .checked_sub(STAND_INS)
                .map(|byte| byte as u8),
            reading,
        ) {
            (None, _) => released.push(character),
            (Some(byte), Reading::Bytes) => released += &format!(r"\x{byte:02X}"),
            (Some(byte), Reading::BytesAmongCharacters) if open_classes == 0 => {
                released += &format!(r"(?-u:\x{byte:02X})")
            }
            (Some(byte), _) => released.push(crate::util::cp1252::character(byte)),
        }
        match character {
            '[' if !is_escaped => open_classes += 1,
            ']' if !is_escaped => open_classes = open_classes.saturating_sub(1),
            _ => {}
        }
        is_escaped = character == '\\' && !is_escaped;
    }
    released
}
