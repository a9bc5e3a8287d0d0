//! Colours, and text that is safe on a terminal.

use crate::args::When;
use crate::common::terminal::push_escaped;
use std::io::IsTerminal;

/// What is coloured. The colours are those of GNU grep, where it has one.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Colour {
    Match,
    Name,
    Number,
    Separator,
    Rule,
}

/// How text reaches standard output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Style {
    pub(crate) colour: bool,
    /// Control characters are spelled out.
    pub(crate) terminal: bool,
}

impl Style {
    pub(crate) fn new(when: When) -> Self {
        let stdout = std::io::stdout();
        let wanted = || anstream::AutoStream::choice(&stdout) != anstream::ColorChoice::Never;
        let colour = when == When::Always || when == When::Auto && wanted();
        Self {
            colour,
            terminal: stdout.is_terminal(),
        }
    }

    #[inline]
    pub(crate) fn plain(self, out: &mut Vec<u8>, text: &[u8]) {
        if self.terminal {
            push_escaped(out, text)
        } else {
            out.extend_from_slice(text)
        }
    }

    #[inline]
    pub(crate) fn coloured(self, out: &mut Vec<u8>, colour: Colour, text: &[u8]) {
        if !self.colour || text.is_empty() {
            self.plain(out, text);
            return;
        }
        out.extend_from_slice(match colour {
            Colour::Match => b"\x1b[1;31m",
            Colour::Rule => b"\x1b[33m",
            Colour::Name => b"\x1b[35m",
            Colour::Number => b"\x1b[32m",
            Colour::Separator => b"\x1b[36m",
        });
        self.plain(out, text);
        out.extend_from_slice(b"\x1b[0m");
    }

    /// Ends the line that had `text`. On a terminal, it resets any colour that the text left on.
    #[inline]
    pub(crate) fn end_line(self, out: &mut Vec<u8>, text: &[u8], ending: &[u8]) {
        if self.terminal && text.contains(&0x1b) {
            out.extend_from_slice(b"\x1b[0m");
        }
        out.extend_from_slice(if ending.len() == 2 { b"\r\n" } else { b"\n" });
    }
}
