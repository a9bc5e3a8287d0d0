//! The keys under which a line has a time: in JSON, as `key=value`, or as a label such as `Date:`.

use memchr::memchr3_iter;
use smallvec::SmallVec;

/// The keys that programs use for the stamp itself, in order of preference.
const USUAL_KEYS: [&str; 22] = [
    "@timestamp",
    "timestamp",
    "time",
    "ts",
    "@t",
    "t",
    "datetime",
    "asctime",
    "_time",
    "__REALTIME_TIMESTAMP",
    "timeMillis",
    "eventTime",
    "time_local",
    "time_iso8601",
    "_timestamp",
    "_ts",
    "logtime",
    "timeUnixNano",
    "date",
    // These last three are nested in an object or a call of their own.
    "$date",
    "epochSecond",
    "audit",
];
const FIRST_NESTED_KEY: usize = USUAL_KEYS.len() - 3;

/// The most bytes between a key and its value. Labels are padded so that their values line up.
const MAX_BETWEEN: usize = 24;
const MAX_NAME: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    /// `"time": …`
    Json,
    /// `time=…`, or `audit(…`
    Logfmt,
    /// `Time: …`, or `<time>…`
    Label,
}

/// How surely the name of a key says that its value is the stamp. The lowest rank is the surest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// One of [`USUAL_KEYS`], with its index.
    Usual(usize),
    /// The key names some time, as `start_time` and `createdAt` do.
    OfTime,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Key<'a> {
    pub(super) name: &'a [u8],
    pub(super) syntax: Syntax,
}

#[inline]
fn is_between(byte: u8) -> bool {
    matches!(
        byte,
        b' ' | b'\t' | b':' | b'=' | b'"' | b'\'' | b'(' | b'>' | b'['
    )
}

#[inline]
pub(super) fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.' | b'@' | b'$')
}

/// Whether `name` labels a time: `Date` and `Start-Time` do, and `DateTimeException` does not.
fn is_label_of_time(name: &[u8]) -> bool {
    let ends_in = |word: &str| {
        name.len()
            .checked_sub(word.len())
            .is_some_and(|start| name[start..].eq_ignore_ascii_case(word.as_bytes()))
    };
    Key::rank_of(name) != Rank::Other
        && ["time", "date", "stamp", "created", "logged"]
            .into_iter()
            .any(ends_in)
}

/// The start of the value whose key ends at `from`.
#[inline]
pub(super) fn value_after(line: &[u8], from: usize) -> usize {
    from + line[from..]
        .iter()
        .take(MAX_BETWEEN)
        .take_while(|&&byte| is_between(byte))
        .count()
}

impl<'a> Key<'a> {
    /// The key that `before` ends in, if a value can follow it, and where its name starts.
    pub(super) fn ending(before: &'a [u8]) -> Option<(Self, usize)> {
        let end = before.len()
            - before
                .iter()
                .rev()
                .take(MAX_BETWEEN)
                .take_while(|&&byte| is_between(byte))
                .count();
        let start = end
            - before[..end]
                .iter()
                .rev()
                .take(MAX_NAME)
                .take_while(|&&byte| is_in_name(byte))
                .count();
        let name = &before[start..end];
        name.first().filter(|first| !first.is_ascii_digit())?;
        let syntax = match &before[end..] {
            [quote @ (b'"' | b'\''), between @ ..]
                if between.contains(&b':') && before[..start].ends_with(&[*quote]) =>
            {
                Syntax::Json
            }
            b"=" | b"=\"" | b"='" | b"=[" => Syntax::Logfmt,
            b"(" if name == b"audit" => Syntax::Logfmt,
            [b':' | b'>', ..] | [b' ', b':' | b'=', ..] if is_label_of_time(name) => Syntax::Label,
            _ => return None,
        };
        Some((Self { name, syntax }, start))
    }

    pub(super) fn rank(&self) -> Rank {
        Self::rank_of(self.name)
    }

    fn rank_of(name: &[u8]) -> Rank {
        if let Some(index) = USUAL_KEYS
            .iter()
            .position(|usual| name.eq_ignore_ascii_case(usual.as_bytes()))
        {
            return Rank::Usual(index);
        }
        let has = |part: &str| {
            name.windows(part.len())
                .any(|own| own.eq_ignore_ascii_case(part.as_bytes()))
        };
        let is_of_time = ["time", "date", "epoch", "created", "logged", "millis"]
            .into_iter()
            .any(has)
            || ["_at", "At", "_ts", "Ts"]
                .iter()
                .any(|ending| name.ends_with(ending.as_bytes()));
        if is_of_time && !has("expir") && !has("timeout") {
            Rank::OfTime
        } else {
            Rank::Other
        }
    }

    /// Whether this is a usual key for stamps when it is nested in `depth` inner objects.
    pub(super) fn is_usual_at(&self, depth: usize) -> bool {
        matches!(self.rank(), Rank::Usual(index) if depth == 0 || depth == 1 && index >= FIRST_NESTED_KEY)
    }
}

/// Tracks the depth of JSON objects along a line. Positions have to be given in ascending order.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Nesting {
    position: usize,
    open_objects: usize,
    is_quoted: bool,
}

impl Nesting {
    /// How many inner objects are open at `position`. `None` within a string.
    #[inline]
    pub(super) fn at(&mut self, line: &[u8], position: usize) -> Option<usize> {
        while self.position < position {
            match line[self.position] {
                b'"' => self.is_quoted = !self.is_quoted,
                b'\\' => self.position += 1,
                b'{' if !self.is_quoted => self.open_objects += 1,
                b'}' if !self.is_quoted => self.open_objects = self.open_objects.saturating_sub(1),
                _ => {}
            }
            self.position += 1;
        }
        (!self.is_quoted).then_some(self.open_objects.saturating_sub(1))
    }
}

/// Where in `line` the value of `path` starts: a logfmt key, or keys of JSON with dots between
/// them.
pub(super) fn value_of_path(line: &[u8], path: &[u8]) -> Option<usize> {
    in_json(line, path).or_else(|| in_logfmt(line, path))
}

fn in_json(line: &[u8], path: &[u8]) -> Option<usize> {
    // For each object that is open, what is left of the path within it, unless it is off the path.
    let mut open = SmallVec::<[Option<&[u8]>; 8]>::new();
    let mut within_next = Some(path);
    let mut from = 0;
    for at in memchr3_iter(b'"', b'{', b'}', line) {
        match line[at] {
            _ if at < from => {}
            b'{' => open.push(within_next.take()),
            b'}' => drop(open.pop()),
            _ => {
                from = end_of_string(line, at)?;
                if !line[from..].trim_ascii_start().starts_with(b":") {
                    continue;
                }
                let name = &line[at + 1..from - 1];
                // JSON that is printed over several lines shows only the last key of the path.
                let is_last_alone =
                    open.is_empty() && path.rsplit(|&byte| byte == b'.').next() == Some(name);
                let rest = open
                    .last()
                    .copied()
                    .flatten()
                    .and_then(|left| left.strip_prefix(name));
                if is_last_alone || rest.is_some_and(<[u8]>::is_empty) {
                    return Some(value_after(line, from));
                }
                within_next = rest.and_then(|rest| rest.strip_prefix(b"."));
            }
        }
    }
    None
}

/// The position after the string whose quote is at `start`.
fn end_of_string(line: &[u8], start: usize) -> Option<usize> {
    let mut at = start + 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', line.get(at..)?)?;
        if line[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

fn in_logfmt(line: &[u8], key: &[u8]) -> Option<usize> {
    let mut nesting = Nesting::default();
    let is_key = |&equals: &usize| {
        line[..equals].strip_suffix(key).is_some_and(|before| {
            !before.last().copied().is_some_and(is_in_name)
                && nesting.at(line, before.len()).is_some()
        })
    };
    let value = memchr::memchr_iter(b'=', line).find(is_key)? + 1;
    Some(value + usize::from(line.get(value) == Some(&b'"')))
}

/// The value of a key in `line` that names a zone, such as `"timezone":"Europe/Berlin"`.
pub(super) fn zone_value(line: &[u8]) -> Option<&[u8]> {
    const NAMES: [&str; 7] = [
        "tz",
        "timezone",
        "time_zone",
        "zone",
        "utc_offset",
        "utcoffset",
        "tzoffset",
    ];

    memchr::memchr2_iter(b':', b'=', line).find_map(|sign| {
        let start = value_after(line, sign);
        let (key, _) = Key::ending(&line[..start])?;
        if !NAMES
            .iter()
            .any(|name| key.name.eq_ignore_ascii_case(name.as_bytes()))
        {
            return None;
        }
        super::grammar::sure_zone(&line[start..])
    })
}
