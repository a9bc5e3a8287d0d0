//! The records of a pax extended header, each `LENGTH KEY=VALUE\n`.
//!
//! The length counts the whole record, and is the only way to find its end: a value, such as that
//! of an extended attribute, may hold any byte.

/// A record that is not of that form. Nothing after it can be found.
pub(super) struct Malformed;

pub(super) struct Record<'a> {
    pub(super) key: &'a [u8],
    pub(super) value: &'a [u8],
}

/// Takes the first record off `bytes`. `None` if only padding is left.
pub(super) fn take_record<'a>(bytes: &mut &'a [u8]) -> Result<Option<Record<'a>>, Malformed> {
    if bytes.iter().all(|&byte| byte == 0) {
        return Ok(None);
    }
    let space = memchr::memchr(b' ', bytes).ok_or(Malformed)?;
    let (record, rest) = bytes
        .split_at_checked(number(&bytes[..space])?)
        .ok_or(Malformed)?;
    let pair = record
        .get(space + 1..)
        .and_then(|pair| pair.strip_suffix(b"\n"))
        .ok_or(Malformed)?;
    let equals = memchr::memchr(b'=', pair).ok_or(Malformed)?;
    *bytes = rest;
    Ok(Some(Record {
        key: &pair[..equals],
        value: &pair[equals + 1..],
    }))
}

/// The decimal number that `bytes` are.
pub(super) fn number<T: std::str::FromStr>(bytes: &[u8]) -> Result<T, Malformed> {
    str::from_utf8(bytes)
        .ok()
        .and_then(|text| text.parse().ok())
        .ok_or(Malformed)
}
