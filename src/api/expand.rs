//! Replacement templates: `$1`, `$name`, `${name}` and `$$`.

use std::ops::Range;

pub(super) enum TemplatePart<'a> {
    /// A range of the template's bytes, to be copied.
    Verbatim(Range<usize>),
    /// The name or number of a group.
    Name(&'a str),
}

/// The names and numbers that `template` refers to.
#[cfg(feature = "logs")]
pub(crate) fn names(template: &[u8]) -> impl Iterator<Item = &str> {
    parts(template).filter_map(|part| {
        if let TemplatePart::Name(name) = part {
            Some(name)
        } else {
            None
        }
    })
}

/// Splits `template` into parts. A `$` that starts no name stands for itself. Every cut is next to
/// an ASCII byte, so none splits a character.
pub(super) fn parts(template: &[u8]) -> impl Iterator<Item = TemplatePart<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = at;
        let (name, len) = match &template[start..] {
            [] => return None,
            [b'$', b'$', ..] => {
                at += 2;
                return Some(TemplatePart::Verbatim(start..start + 1));
            }
            [b'$', b'{', rest @ ..] => rest
                .iter()
                .position(|&byte| byte == b'}')
                .map_or((None, 0), |end| (Some(&rest[..end]), end + 3)),
            [b'$', rest @ ..] => {
                let end = rest
                    .iter()
                    .take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_')
                    .count();
                ((end > 0).then(|| &rest[..end]), end + 1)
            }
            _ => (None, 0),
        };
        Some(match name.and_then(|name| str::from_utf8(name).ok()) {
            Some(name) => {
                at += len;
                TemplatePart::Name(name)
            }
            None => {
                at += 1 + template[start + 1..]
                    .iter()
                    .take_while(|&&byte| byte != b'$')
                    .count();
                TemplatePart::Verbatim(start..at)
            }
        })
    })
}
