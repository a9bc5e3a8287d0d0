//! Writing JSON strings.

/// Appends `text` in quotes. A byte that is not UTF-8 is written as its character in Windows-1252,
/// which is how it was matched. All control characters are escaped, so the result is safe on a terminal.
pub(crate) fn push_string(out: &mut Vec<u8>, text: &[u8]) {
    out.push(b'"');
    for piece in text.utf8_chunks() {
        push_escaped(out, piece.valid());
        if !piece.invalid().is_empty() {
            push_escaped(out, &encoding_rs::WINDOWS_1252.decode_without_bom_handling(piece.invalid()).0);
        }
    }
    out.push(b'"');
}

fn push_escaped(out: &mut Vec<u8>, mut text: &str) {
    // 0xC2 leads the control characters beyond ASCII.
    while let Some(at) = text.bytes().position(|byte| matches!(byte, ..b' ' | b'"' | b'\\' | 0x7f | 0xc2)) {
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
