//! Escaping untrusted text so that it cannot control a terminal.

use std::path::Path;

/// `text` with its control characters spelled out.
pub(crate) fn escaped(text: &str) -> String {
    escaped_path(text.as_ref())
}

pub(crate) fn escaped_path(path: &Path) -> String {
    let mut shown = Vec::new();
    push_escaped(&mut shown, path.as_os_str().as_encoded_bytes());
    String::from_utf8_lossy(&shown).into_owned()
}

/// Appends `text`, with control characters and invalid UTF-8 bytes as `\xNN`. Tabs and colour codes
/// pass.
pub(crate) fn push_escaped(out: &mut Vec<u8>, text: &[u8]) {
    let spell =
        |out: &mut Vec<u8>, code: u32| out.extend_from_slice(format!("\\x{code:02x}").as_bytes());
    // The copy is both checked and printed. See "Mapped files" in docs/architecture.md.
    let copy = text.to_vec();
    for piece in copy.utf8_chunks() {
        let mut rest = piece.valid();
        while let Some((at, control)) = rest
            .char_indices()
            .find(|&(_, c)| c.is_control() && c != '\t')
        {
            out.extend_from_slice(&rest.as_bytes()[..at]);
            if is_colour_code(&rest[at..]) {
                out.push(0x1b);
            } else {
                spell(out, control.into());
            }
            rest = &rest[at + control.len_utf8()..];
        }
        out.extend_from_slice(rest.as_bytes());
        for &byte in piece.invalid() {
            spell(out, byte.into());
        }
    }
}

/// The width of the terminal, or a usual one.
pub(crate) fn width() -> usize {
    #[cfg(unix)]
    if let Ok(size @ rustix::termios::Winsize { ws_col: 1.., .. }) =
        rustix::termios::tcgetwinsize(std::io::stdout())
    {
        return size.ws_col.into();
    }
    80
}

/// A bar that fills `share` of `columns` columns, in eighths. Only zero gets no bar at all.
pub(crate) fn bar(share: f64, columns: usize) -> String {
    let eighths = ((share * columns as f64 * 8.0).round() as usize)
        .clamp(usize::from(share > 0.0), columns * 8);
    format!(
        "{:columns$}",
        "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
    )
}

fn is_colour_code(text: &str) -> bool {
    text.strip_prefix("\x1b[").is_some_and(|code| {
        code.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';')
            .starts_with('m')
    })
}
