//! The words of the command line that grep reads otherwise than clap does.

use std::ffi::OsString;

/// Options that came after the first release. A shortened name that stood for one option before
/// keeps its meaning.
const LATER_OPTIONS: [&str; 15] = [
    "merge",
    "merge-memory",
    "show-time",
    "log-zone",
    "log-end",
    "time-key",
    "tail",
    "where",
    "fields",
    "count-by",
    "summarize",
    "csv",
    "unwrap",
    "multiline",
    "redact",
];

/// `option` with its name in full, if it abbreviates exactly one option of the first release and a
/// later one too. `option` follows `--`, and may have `=VALUE`.
fn spelled_out(command: &clap::Command, option: &str) -> Option<String> {
    let name = option
        .split('=')
        .next()
        .filter(|name| !name.is_empty() && !LATER_OPTIONS.contains(name))?;
    let longs = || {
        command
            .get_arguments()
            .filter_map(clap::Arg::get_long)
            .filter(|long| long.starts_with(name))
    };
    let mut earlier = longs().filter(|long| !LATER_OPTIONS.contains(long));
    let long = earlier
        .next()
        .filter(|_| earlier.next().is_none() && longs().count() > 1)?;
    Some(format!("--{long}{}", &option[name.len()..]))
}

/// Turns `-NUM`, also among other letters, into `-CNUM`, and keeps the `=` of `-e=x` and `-f=x` in
/// the value.
pub(crate) fn as_grep_reads(
    command: &clap::Command,
    words: impl Iterator<Item = OsString>,
) -> Vec<OsString> {
    let with_values = || {
        command
            .get_arguments()
            .filter(|arg| arg.get_action().takes_values() && !arg.is_require_equals_set())
    };
    let mut words = words.into_iter();
    let mut read = Vec::new();
    if let Some(program) = words.next() {
        read.push(program);
    }
    while let Some(word) = words.next() {
        let spelled_out = word
            .to_str()
            .and_then(|word| spelled_out(command, word.strip_prefix("--")?));
        let word = spelled_out.map_or(word, OsString::from);
        let text = word.to_str().unwrap_or_default().to_owned();
        let mut wants_value = false;
        if let Some(name) = text.strip_prefix("--") {
            read.push(word);
            if name.is_empty() {
                break;
            }
            let is_flag = command
                .get_arguments()
                .any(|arg| arg.get_long() == Some(name) && !arg.get_action().takes_values());
            wants_value = !is_flag
                && with_values()
                    .filter_map(clap::Arg::get_long)
                    .any(|long| long.starts_with(name));
        } else if let Some(mut rest) = text.strip_prefix('-').filter(|letters| !letters.is_empty())
        {
            while let Some(letter) = rest.chars().next() {
                let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
                let (option, after) = rest.split_at(digits.max(letter.len_utf8()));
                read.push(format!("-{}{option}", if digits > 0 { "C" } else { "" }).into());
                rest = after;
                if with_values().any(|arg| arg.get_short() == Some(letter)) {
                    let value = if "ef".contains(letter) {
                        rest
                    } else {
                        rest.strip_prefix('=').unwrap_or(rest)
                    };
                    wants_value = rest.is_empty();
                    if !wants_value {
                        read.push(value.into());
                    }
                    break;
                }
            }
        } else {
            read.push(word);
        }
        if wants_value && let Some(value) = words.next() {
            read.push(value);
        }
    }
    read.extend(words);
    read
}
