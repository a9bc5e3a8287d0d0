//! Replacement templates: `$1`, `$name`, `${name}` and `$$`.

use crate::groups::Groups;
use std::ops::Range;

pub(super) enum Part {
    /// These bytes of the template.
    Verbatim(Range<usize>),
    Group(usize),
}

enum Token<'a> {
    Verbatim(Range<usize>),
    Name(&'a str),
}

/// The parts of `template`. A name that no group has stands for nothing. Parts begin and end at ASCII bytes.
pub(super) fn parts<'a>(template: &'a [u8], groups: &'a Groups) -> impl Iterator<Item = Part> + 'a {
    tokens(template).map(|token| match token {
        Token::Verbatim(bytes) => Part::Verbatim(bytes),
        Token::Name(name) => {
            name.parse().ok().or_else(|| groups.index_of(name)).map_or(Part::Verbatim(0..0), Part::Group)
        }
    })
}

/// The names and numbers that `template` refers to.
#[cfg(feature = "logs")]
pub(crate) fn names(template: &[u8]) -> impl Iterator<Item = &str> {
    tokens(template).filter_map(|token| if let Token::Name(name) = token { Some(name) } else { None })
}

/// A `$` that starts no name stands for itself.
fn tokens(template: &[u8]) -> impl Iterator<Item = Token<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = at;
        let (name, len) = match &template[start..] {
            [] => return None,
            [b'$', b'$', ..] => {
                at += 2;
                return Some(Token::Verbatim(start..start + 1));
            }
            [b'$', b'{', rest @ ..] => rest
                .iter()
                .position(|&byte| byte == b'}')
                .map_or((None, 0), |end| (Some(&rest[..end]), end + 3)),
            [b'$', rest @ ..] => {
                let end =
                    rest.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count();
                ((end > 0).then(|| &rest[..end]), end + 1)
            }
            _ => (None, 0),
        };
        Some(match name.and_then(|name| str::from_utf8(name).ok()) {
            Some(name) => {
                at += len;
                Token::Name(name)
            }
            None => {
                at += 1 + template[start + 1..].iter().take_while(|&&byte| byte != b'$').count();
                Token::Verbatim(start..at)
            }
        })
    })
}
