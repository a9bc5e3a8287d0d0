//! Whether the text before a date is the head of a log line, or the start of a message.
//!
//! A head is made of *tags*: levels, addresses, ids and things in brackets. A message has *words*.

use super::grammar::{self, LIKELY_YEARS, is_letter};
use super::place::Standing;
use memchr::{memchr, memchr_iter};

/// A stamp that has no key starts within this many bytes of the start of its line.
pub(super) const MAX_PREFIX: usize = 256;
/// A date more than this many bytes after a line's indentation is part of a message.
pub(super) const MAX_INDENTED_PREFIX: usize = 8;

/// A date after one of these words is part of a message.
const PREPOSITIONS: &str = "at on for since until from to by of before after is was in and";

/// The text before a date.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Prefix<'a> {
    pub(super) words: usize,
    /// How many of the words have only letters, which the names of hosts and classes mostly do not.
    plain_words: usize,
    /// The first word is plain and starts with a capital, as in a sentence.
    is_capitalized: bool,
    has_tag: bool,
    /// The last token, if it is a word.
    last_word: Option<&'a [u8]>,
    /// The prefix has a number that may be a count since 1970.
    has_epoch: bool,
}

/// The length of the white space that `line` starts with. Spaces that only pad a level or a count
/// do not count.
#[inline]
pub(super) fn indentation(line: &[u8]) -> usize {
    let len = line
        .iter()
        .take_while(|byte| matches!(byte, b' ' | b'\t'))
        .count();
    let may_be_padding = (1..=MAX_INDENTED_PREFIX).contains(&len) && line[0] == b' ';
    if may_be_padding && starts_with_padded_field(&line[len..]) {
        0
    } else {
        len
    }
}

/// Whether `text` starts with a level or a count, as `INFO [main]` and `950 [main]` do.
fn starts_with_padded_field(text: &[u8]) -> bool {
    let len = text
        .iter()
        .take(MAX_INDENTED_PREFIX)
        .take_while(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit())
        .count();
    let (field, rest) = text.split_at(len);
    is_level(field) && rest.starts_with(b" ")
        || len > 0 && field.iter().all(u8::is_ascii_digit) && rest.starts_with(b" [")
}

/// The length of the colour code that `text` starts with, if it does.
#[inline]
pub(super) fn colour_code(text: &[u8]) -> Option<usize> {
    let numbers = text
        .strip_prefix(b"\x1b[")?
        .iter()
        .take_while(|byte| matches!(byte, b'0'..=b'9' | b';'))
        .count();
    (text.get(2 + numbers) == Some(&b'm')).then_some(numbers + 3)
}

fn is_level(token: &[u8]) -> bool {
    matches!(
        token.strip_suffix(b":").unwrap_or(token),
        b"TRACE"
            | b"DEBUG"
            | b"DEBU"
            | b"FINE"
            | b"INFO"
            | b"NOTICE"
            | b"WARN"
            | b"WARNING"
            | b"ERR"
            | b"ERRO"
            | b"ERROR"
            | b"SEVERE"
            | b"CRIT"
            | b"CRITICAL"
            | b"FATAL"
    )
}

fn is_delimiter(byte: u8) -> bool {
    byte <= b' ' || b",;|[]()<>{}\"'".contains(&byte)
}

/// The length of the part in brackets that `text` starts with, if it closes.
fn bracketed(text: &[u8]) -> Option<usize> {
    let closer = match text.first()? {
        b'[' => b']',
        b'(' => b')',
        b'<' => b'>',
        b'{' => b'}',
        _ => return None,
    };
    memchr(closer, text).map(|end| end + 1)
}

impl<'a> Prefix<'a> {
    pub(super) fn of(text: &'a [u8]) -> Self {
        let mut prefix = Self::default();
        let mut rest = text;
        while let Some(&first) = rest.first() {
            let len = if let Some(len) = colour_code(rest) {
                len
            } else if let Some(len) = bracketed(rest) {
                prefix.has_tag = true;
                prefix.last_word = None;
                len
            } else if is_delimiter(first) {
                1
            } else {
                let len = 1 + rest[1..]
                    .iter()
                    .take_while(|&&byte| !is_delimiter(byte))
                    .count();
                // Docker Compose starts each line with the name of its service, as in `web-1  | `.
                let is_service = !prefix.has_tag
                    && prefix.words == 0
                    && first.is_ascii_alphabetic()
                    && rest[len..].trim_ascii_start().starts_with(b"|");
                prefix.add(&rest[..len], is_service);
                len
            };
            rest = &rest[len..];
        }
        prefix
    }

    fn add(&mut self, token: &'a [u8], is_service: bool) {
        let letters = token.iter().filter(|&&byte| is_letter(byte)).count();
        let digits = token.iter().filter(|byte| byte.is_ascii_digit()).count();
        self.last_word = None;
        if is_service || is_level(token) || matches!(token, b"AM" | b"PM") {
            self.has_tag = true;
        } else if letters >= 2 {
            let is_plain = letters + usize::from(token.ends_with(b":")) == token.len();
            self.is_capitalized |= is_plain && self.words == 0 && token[0].is_ascii_uppercase();
            self.plain_words += usize::from(is_plain);
            self.words += 1;
            self.last_word = Some(token);
        } else {
            self.has_tag |= digits > 0 && digits < token.len();
            self.has_epoch |= digits >= 10 && grammar::epoch(token).is_some();
        }
    }

    pub(super) fn ends_in_preposition(&self) -> bool {
        self.last_word.is_some_and(|word| {
            PREPOSITIONS
                .split(' ')
                .any(|known| known.as_bytes() == word)
        })
    }

    /// Whether the prefix reads as a sentence. `host app[7]:` does not.
    fn is_prose(&self) -> bool {
        /// A host, a program and a level.
        const MAX_WORDS_IN_HEAD: usize = 3;

        let ends_in_word = self.last_word.is_some_and(|word| !word.ends_with(b":"));
        self.words > MAX_WORDS_IN_HEAD
            || self.plain_words >= 2 && (ends_in_word || self.is_capitalized)
    }

    /// Whether the last word is a label for the date, as `Expires:` and
    /// `java.time.DateTimeException:` are.
    fn ends_in_label(&self) -> bool {
        self.last_word
            .is_some_and(|word| word.ends_with(b":") && word.iter().any(u8::is_ascii_uppercase))
    }
}

/// Whether the head of a log line can start with `byte`. The rows of lists and tables start with
/// other signs.
pub(super) fn starts_head(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"[<".contains(&byte)
}

/// How likely a date that has no key is the stamp of its line, if `before` is all that comes before
/// it.
pub(super) fn standing_after(mut before: &[u8]) -> Standing {
    while let Some(len) = colour_code(before) {
        before = &before[len..];
    }
    before = before.strip_prefix("\u{feff}".as_bytes()).unwrap_or(before);
    // Cisco marks a clock that is not set with `*` or `.`.
    if let [] | [b'[' | b'(' | b'<' | b'{' | b'*' | b'.' | b'"'] = before {
        return Standing::Firm;
    }
    let prefix = Prefix::of(before);
    let indented = indentation(before);
    let is_quoted = matches!(before, [.., b' ' | b'=' | b'(', b'\'' | b'"'] | [.., b'=']);
    let first = before.trim_ascii_start().first().copied().unwrap_or(b' ');
    let ends_as_head = before
        .last()
        .is_some_and(|last| b" \t[]>|:*.m".contains(last));
    // A row of a table or of a diff.
    let is_row = b"-+|".contains(&first) && before.iter().any(u8::is_ascii_alphanumeric);
    // An access log has any names before the bracket of its stamp.
    let is_prose =
        prefix.is_prose() && (prefix.is_capitalized || !prefix.has_tag || !before.ends_with(b"["));
    let is_labelled = prefix.ends_in_label() && before.ends_with(b" ");
    if indented > 0 {
        let is_near =
            before.len() - indented <= MAX_INDENTED_PREFIX && prefix.words == 0 && !is_quoted;
        if is_near {
            Standing::Open
        } else {
            Standing::Message
        }
    } else if is_prose || is_quoted || is_row || is_labelled || prefix.ends_in_preposition() {
        Standing::Message
    } else if prefix.words == 0
        && prefix.has_tag
        && !prefix.has_epoch
        && starts_head(first)
        && ends_as_head
    {
        Standing::Firm
    } else {
        Standing::Open
    }
}

/// The start of the first time of day in `head`, which is the front of a line and has no stamp.
pub(super) fn dateless_time(head: &[u8]) -> Option<usize> {
    time_with_colons(head)
        .into_iter()
        .chain(time_with_other_signs(head))
        .min()
}

fn time_with_colons(head: &[u8]) -> Option<usize> {
    memchr_iter(b':', head).find_map(|colon| {
        let digits = head[..colon]
            .iter()
            .rev()
            .take(3)
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        let start = colon - digits;
        let token = head[..start]
            .rsplit(|&byte| is_delimiter(byte))
            .next()
            .unwrap_or_default();
        // A MAC or IPv6 address has colons too, and no sign of a date.
        let is_address = token.ends_with(b":") && !token.iter().any(|byte| b"/-.".contains(byte));
        let is_in_name = token
            .last()
            .is_some_and(|&last| last.is_ascii_alphabetic() && last != b'T');
        let is_time = match head[colon..] {
            [_, _, _, b':', _, _, b':', _, _, b':', ..] => false,
            [
                _,
                b'0'..=b'5',
                b'0'..=b'9',
                b':',
                b'0'..=b'6',
                b'0'..=b'9',
                ..,
            ] => true,
            [_, b'0'..=b'5', b'0'..=b'9', ref after @ ..] => {
                // Rule out the port in `192.0.2.1:22`, the device `00:14.0` and the progress
                // `00:01<00:09`.
                !token.ends_with(b".")
                    && !matches!(
                        after,
                        [b'0'..=b'9' | b':' | b'<', ..] | [b'.', b'0'..=b'9', ..]
                    )
                    && head[..start].last() != Some(&b'<')
            }
            _ => false,
        };
        ((1..=2).contains(&digits) && is_time && !is_address && !is_in_name).then_some(start)
    })
}

/// `14.05.30` or `14h05m30s`. Versions and durations are written so too, so the front of the line
/// has to have other digits.
fn time_with_other_signs(head: &[u8]) -> Option<usize> {
    /// The digits of a date are looked for in this many bytes after the time. A zone, a weekday and
    /// a month may come first, each in full.
    const NEAR: usize = 56;

    memchr::memchr2_iter(b'.', b'h', head).find_map(|sign| {
        let start = sign.checked_sub(2)?;
        let (&time, after) = head[start..].split_first_chunk::<8>()?;
        let before = &head[..start];
        let is_time = matches!(
            time,
            [
                b'0'..=b'2',
                b'0'..=b'9',
                _,
                b'0'..=b'5',
                b'0'..=b'9',
                _,
                b'0'..=b'5',
                b'0'..=b'9'
            ]
        ) && matches!([time[2], time[5]], [b'.', b'.'] | [b'h', b'm']);
        let is_in_address = matches!(before, [.., b'0'..=b'9' | b'.'])
            || matches!(after, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..])
                && !matches!(after, [b'.', _, _, b'0'..=b'9', ..]);
        let has_other_digits = before
            .iter()
            .chain(after.iter().take(NEAR))
            .any(u8::is_ascii_digit);
        (is_time && !is_in_address && has_other_digits).then_some(start)
    })
}

/// Whether a time of day is part of its line's stamp, if `before` comes before it. That holds
/// after tags, and after what may be a date in a language that is not known.
pub(super) fn may_lead_to_stamp(before: &[u8]) -> bool {
    /// A weekday and a month.
    const MAX_WORDS_BEFORE_DIGIT: usize = 2;

    if indentation(before) > 0 || before.ends_with(b"=") {
        return false;
    }
    let first_digit = before
        .iter()
        .position(u8::is_ascii_digit)
        .unwrap_or(before.len());
    let last_token = before
        .rsplit(|&byte| is_delimiter(byte))
        .find(|token| !token.is_empty());
    let follows_number = last_token.is_some_and(|token| token.iter().any(u8::is_ascii_digit));
    standing_after(before) != Standing::Message
        && (Prefix::of(before).words == 0
            || first_digit < before.len()
            || !before.trim_ascii_end().ends_with(b":"))
        || Prefix::of(&before[..first_digit]).words <= MAX_WORDS_BEFORE_DIGIT
            && (has_year(before) || follows_number)
}

/// Whether a time of day that [may be part of a stamp](may_lead_to_stamp) follows only a word, as
/// in `top - 14:05:30`.
pub(super) fn is_word_alone(before: &[u8]) -> bool {
    Prefix::of(before).words > 0 && !before.iter().any(u8::is_ascii_digit)
}

/// The start of the first token within `bytes` bytes before `position`, from where a warning quotes
/// the line.
pub(super) fn token_start(line: &[u8], position: usize, bytes: usize) -> usize {
    let from = position.saturating_sub(bytes);
    let next = line[from..position]
        .iter()
        .position(|&byte| is_delimiter(byte));
    if from == 0 {
        0
    } else {
        next.map_or(from, |delimiter| from + delimiter + 1)
    }
}

pub(super) fn has_year(text: &[u8]) -> bool {
    let is_year = |digits: &[u8]| {
        let number = str::from_utf8(digits)
            .ok()
            .and_then(|digits| digits.parse().ok());
        number.is_some_and(|number| LIKELY_YEARS.contains(&number))
    };
    text.split(|byte| !byte.is_ascii_digit()).any(is_year)
}
