//! The log of a container, unwrapped, against the messages from which it was written.

use super::Choices;
use flatdfa::internal::{CodePath, Tuning};
use flatdfa::logs::{Encoding, Event, QueryBuilder, Source};
use std::ops::ControlFlow::Continue;
use std::time::{Duration, SystemTime};

const WORDS: [&str; 12] = [
    "E",
    "error",
    " ",
    "\"",
    "\\",
    "é",
    "\t",
    "stderr",
    "stdout",
    "{\"log\":\"x\"}",
    "\"\"\"\"\"\"\"\"\"",
    "words that fill the most of a register",
];
/// 2026-03-10T09:00:00Z
const START: u64 = 1_773_133_200;

/// A line or record: its number, its offset, its seconds after [`START`], and its text.
type Found = (u64, u64, u64, String);

#[derive(Clone, Copy)]
enum Wrapper {
    Docker,
    SpacedDocker,
    SortedDocker,
    Cri,
}

impl Wrapper {
    fn line(self, stream: &str, second: u64, text: &str, is_last: bool) -> String {
        let time = format!(
            "2026-03-10T09:{:02}:{:02}.000000000Z",
            second / 60,
            second % 60
        );
        let log = serde_json::Value::from(text.to_owned() + if is_last { "\n" } else { "" });
        match self {
            Self::Docker => format!(r#"{{"log":{log},"stream":"{stream}","time":"{time}"}}"#),
            Self::SpacedDocker => {
                format!(r#"{{"log": {log}, "stream": "{stream}", "time": "{time}"}}"#)
            }
            Self::SortedDocker => format!(
                r#"{{"attrs":{{"a":"b"}},"log":{log},"stream":"{stream}","time":"{time}"}}"#
            ),
            Self::Cri => format!("{time} {stream} {} {text}", if is_last { 'F' } else { 'P' }),
        }
    }
}

/// A log of `words`, and its messages in the order in which they begin.
fn log_of(choices: &mut Choices<'_>, words: &[&str]) -> (String, Vec<Found>) {
    let wrapper = choices.pick(&[
        Wrapper::Docker,
        Wrapper::SpacedDocker,
        Wrapper::SortedDocker,
        Wrapper::Cri,
    ]);
    let rarity_of_parts = choices.pick(&[2, 5, 50]);
    let rarity_of_stderr = choices.pick(&[2, 30]);
    let mut log = String::new();
    let mut messages = Vec::<Found>::new();
    let mut open = [None; 2];
    let mut second = 0;
    for number in 1..=1 + choices.below(super::by_size(150, 20)) as u64 {
        let offset = log.len() as u64;
        if number > 1 && choices.one_in(12) {
            messages.push((number, offset, second, "error outside".to_owned()));
            log += "error outside\n";
            continue;
        }
        second = number;
        let stream = usize::from(choices.one_in(rarity_of_stderr));
        let text = choices
            .several(0, 5, |choices| choices.pick(words))
            .concat();
        let is_last = !choices.one_in(rarity_of_parts);
        let index = open[stream].take().unwrap_or_else(|| {
            messages.push((number, offset, second, String::new()));
            messages.len() - 1
        });
        messages[index].3 += &text;
        open[stream] = (!is_last).then_some(index);
        log += &wrapper.line(["stdout", "stderr"][stream], second, &text, is_last);
        log += choices.pick(&["\n", "\n", "\r\n"]);
    }
    (log, messages)
}

/// `messages` as records, each of which starts at an `E`.
fn as_records(messages: Vec<Found>) -> Vec<Found> {
    let mut records = Vec::<Found>::new();
    for message in messages {
        match records.last_mut() {
            Some(record) if !message.3.starts_with('E') => record.3 += &format!("\n{}", message.3),
            _ => records.push(message),
        }
    }
    records
}

fn search(query: &QueryBuilder, source: Source<'_>) -> Vec<Found> {
    let mut found = Vec::new();
    let query = query.build().expect("its patterns are sound");
    query.scan(
        source
            .unwrap_lines(true)
            .encoding(Encoding::NONE)
            .threads(1),
        |event| {
            if let Event::Found(record) = event {
                let since_start = record
                    .time()
                    .and_then(|time| time.duration_since(at(0)).ok());
                let second = since_start.map_or(0, |span| span.as_secs());
                let text = String::from_utf8_lossy(record.text()).replace("\r\n", "\n");
                found.push((record.line(), record.offset(), second, text));
            }
            Continue(())
        },
    );
    found
}

fn at(second: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(START + second)
}

pub fn unwrapped_vs_messages(choices: &mut Choices<'_>) -> bool {
    let (log, mut expected) = log_of(choices, &WORDS);
    let tuning = Tuning::default().without(choices.one_in(3).then_some(CodePath::UsualWrapper));
    let word = choices.pick(&["", "error", "\"\""]);
    let since = choices.pick(&[0, 0, 9]);
    let mut query = tuning.apply(|| QueryBuilder::new(word));
    query.since(at(since));
    if choices.one_in(3) {
        query.record_start("^E");
        expected = as_records(expected);
    }
    expected.retain(|(_, _, second, text)| *second >= since && text.contains(word));
    let size = choices.pick(&[1, 200, 1000, 1 << 16]);
    let case = || format!("{word:?} from {since} in chunks of {size} of\n{log}");
    for source in [Source::slice(&log), Source::reader(log.as_bytes())] {
        super::assert_same(&search(&query, source.chunk_size(size)), &expected, case);
    }
    let cut = choices.below(log.len() + 1) as u64;
    let in_range = |range| {
        search(
            query.clone().byte_range(range),
            Source::slice(&log).chunk_size(size),
        )
    };
    super::assert_same(
        &[0..cut, cut..u64::MAX].map(in_range).concat(),
        &expected,
        case,
    );
    true
}

/// For any bytes, neither the chunks nor the fast path change the messages.
pub fn any_bytes_unwrap_alike(bytes: &[u8]) {
    let log = [b"\n", bytes].concat();
    let plain = Tuning::default().without([CodePath::UsualWrapper]);
    let whole = search(&plain.apply(|| QueryBuilder::new("")), Source::slice(&log));
    assert!(
        whole
            == search(
                &QueryBuilder::new(""),
                Source::reader(&log[..]).chunk_size(30)
            )
    );
}

#[test]
fn unwrapped_lines_are_the_messages_that_were_written() {
    super::seeded(2000, unwrapped_vs_messages);
}

#[test]
fn wrappers_with_random_changes_are_unwrapped_alike() {
    super::seeded(1000, |choices| {
        let mut bytes = log_of(choices, &WORDS).0.into_bytes();
        for _ in 0..bytes.len() / 200 {
            let at = choices.below(bytes.len());
            bytes[at] = choices.pick(b"{}\",:\\ \nnFP");
        }
        any_bytes_unwrap_alike(&bytes);
        true
    });
}

#[test]
fn usual_wrapper_is_taken_unless_it_is_off() {
    let log = Wrapper::Docker.line("stdout", 1, "a \"b\"", true);
    for (off, entries) in [(None, 1), (Some(CodePath::UsualWrapper), 0)] {
        let query = Tuning::default()
            .without(off)
            .traced()
            .apply(|| QueryBuilder::new(""));
        let (found, stats) =
            flatdfa::internal::Stats::collect(|| search(&query, Source::slice(&log)));
        assert_eq!(
            (&*found[0].3, stats.entries(CodePath::UsualWrapper)),
            ("a \"b\"", entries)
        );
    }
}

/// The line, offset and text of each message of `log` that has `error` in its field `k`.
#[cfg(test)]
fn with_error(tuning: Tuning, log: &str, chunk_size: usize) -> Vec<(u64, u64, String)> {
    let query = tuning.apply(|| {
        QueryBuilder::new("")
            .filter("k~error".parse().unwrap())
            .clone()
    });
    let found = search(&query, Source::slice(log).chunk_size(chunk_size)).into_iter();
    found
        .map(|(line, offset, _, text)| (line, offset, text))
        .collect()
}

#[test]
fn prefilter_of_wrapped_lines_loses_no_message() {
    let words = [
        "k=",
        " k=",
        " k=\"",
        "\"",
        "err",
        "or",
        "error",
        r"\u006fr",
        r"\n",
        "\t",
        "some other words",
    ];
    super::seeded(2000, |choices| {
        let log = log_of(choices, &words).0;
        let size = choices.pick(&[1, 200, 1000]);
        let plain =
            Tuning::default().without([CodePath::WrappedPrefilter, CodePath::FieldPrefilter]);
        let expected = with_error(plain, &log, size);
        assert_eq!(with_error(Tuning::default(), &log, size), expected, "{log}");
        true
    });
}

#[test]
fn prefilter_of_wrapped_lines_is_taken_unless_it_is_off() {
    let line = |text| Wrapper::Docker.line("stdout", 1, text, true) + "\n";
    let log = (line("k=\"fine\"").repeat(30) + &line("k=error")).repeat(10);
    for off in [None, Some(CodePath::WrappedPrefilter)] {
        let tuning = Tuning::default().without(off).traced();
        let (found, stats) = flatdfa::internal::Stats::collect(|| with_error(tuning, &log, 2000));
        let is_taken = stats.entries(CodePath::WrappedPrefilter) > 0;
        assert_eq!((found.len(), is_taken), (10, off.is_none()));
    }
}
