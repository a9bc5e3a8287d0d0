//! A line as the parsers of JSON and logfmt read it: a register at a time, without a check for its end.

use crate::simd::{ClassTable, REGISTER, RegisterWindow, Registers};
use std::ops::Range;

/// One line or record of a chunk. Positions count from the start of the chunk.
#[derive(Clone, Copy)]
pub(in crate::logs) struct Text<'a> {
    /// The chunk up to the end of the line.
    pub(in crate::logs) bytes: &'a [u8],
    /// The whole chunk, so that the end of only its last line has to be copied.
    registers: Registers<'a>,
}

/// Where a line has a value, and how that is written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::logs) struct Token {
    /// Without any quotes.
    pub(in crate::logs) span: Range<usize>,
    pub(in crate::logs) spelling: Spelling,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logs) enum Spelling {
    /// Text without an escape.
    Plain,
    /// A string of JSON with an escape.
    JsonEscapes,
    /// A quoted value of logfmt with a backslash.
    LogfmtEscapes,
    /// Any value of JSON but a string.
    Json,
}

#[inline(always)]
pub(in crate::logs) fn is_space(byte: u8) -> bool {
    byte <= b' ' && matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

impl<'a> Text<'a> {
    /// `bytes` is the front of the text of `registers`.
    #[inline(always)]
    pub(in crate::logs) fn new(bytes: &'a [u8], registers: Registers<'a>) -> Self {
        Self { bytes, registers }
    }

    /// The byte at `at`, or zero beyond the end.
    #[inline(always)]
    pub(in crate::logs) fn byte(self, at: usize) -> u8 {
        self.bytes.get(at).copied().unwrap_or(0)
    }

    /// The bytes from `at` on, or `None` at the end. They may reach beyond the end.
    #[inline(always)]
    pub(super) fn window(self, at: usize) -> Option<RegisterWindow<'a>> {
        (at < self.bytes.len()).then(
            #[inline(always)]
            || self.registers.at(at),
        )
    }

    #[inline(always)]
    pub(in crate::logs) fn after_space(self, mut at: usize) -> usize {
        while is_space(self.byte(at)) {
            at += 1;
        }
        at
    }

    /// The first member of `class` from `at` on, or the end.
    #[inline(always)]
    pub(super) fn next_of(self, class: &ClassTable, mut at: usize) -> usize {
        while let Some(window) = self.window(at) {
            let members = window.members(class);
            if members != 0 {
                at += members.trailing_zeros() as usize;
                break;
            }
            at += REGISTER;
        }
        at.min(self.bytes.len())
    }

    /// The first quote or backslash from `at` on. If there is none, a position at or beyond the end.
    #[inline(always)]
    pub(in crate::logs) fn next_quote_or_backslash(self, mut at: usize) -> usize {
        while let Some(window) = self.window(at) {
            let found = window.equal_to(b'"') | window.equal_to(b'\\');
            if found != 0 {
                return at + found.trailing_zeros() as usize;
            }
            at += REGISTER;
        }
        at
    }
}
