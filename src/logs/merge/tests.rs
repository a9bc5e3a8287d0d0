//! The timeline against a stable sort.

use super::piece::Piece;
use super::timeline::Timeline;
use super::{EntryBytes, FeedMessage, FeedOrder, MergeSink, Merger, PieceWriter};
use crate::agreement::choices::Choices;
use crate::logs::time::Instant;
use crate::logs::{Error, ErrorKind};
use crate::tuning::{CodePath, Stats, Tuning};
use std::ops::ControlFlow::{self, Continue};
use std::time::Duration;

/// A second, and the text that has it.
type Line = (i64, String);

fn piece_of(lines: &[Line]) -> Piece {
    let mut marker = PieceWriter::default();
    let mut bytes = Vec::new();
    for (second, text) in lines {
        marker.start_at(Instant::new(*second, 0), false, &mut bytes);
        bytes.extend_from_slice(text.as_bytes());
    }
    marker.finish(bytes)
}

/// A log whose times go back by up to `lateness` seconds.
fn log_of(choices: &mut Choices<'_>, name: usize, lateness: usize) -> Vec<Line> {
    let mut now = choices.below(200) as i64 - 100;
    // Some logs span more years than the keys of one tournament do.
    let leap = choices.pick(&[0, 0, 0, 1_000_000_000]);
    let line = |number| {
        now += choices.below(3) as i64 + if number % 50 == 49 { leap } else { 0 };
        (
            now - choices.below(lateness + 1) as i64,
            format!("{name}:{number}\n"),
        )
    };
    (0..300).map(line).collect()
}

#[derive(Default)]
struct Gathered {
    text: Vec<u8>,
    errors: Vec<Error>,
}

impl MergeSink<()> for &mut Gathered {
    fn bytes(&mut self, bytes: EntryBytes<'_>, _: bool) -> ControlFlow<()> {
        bytes.append_to(&mut self.text);
        Continue(())
    }

    fn pause(&mut self) -> ControlFlow<()> {
        Continue(())
    }

    fn other(&mut self, (): ()) -> ControlFlow<()> {
        Continue(())
    }

    fn fail(&mut self, error: Error) {
        self.errors.push(error);
    }
}

#[test]
fn feeds_that_are_held_streamed_or_spilled_come_out_as_from_a_stable_sort() {
    let folder = tempfile::tempdir().unwrap();
    let mut most_files = 0;
    for seed in crate::scale::seeds(300) {
        let mut choices = Choices::seeded(seed);
        let mut gathered = Gathered::default();
        let mut merger = Merger::new(&mut gathered, 0, Tuning::FULL);
        merger.timeline = Timeline::with_limit(
            choices.pick(&[0, 3000, usize::MAX]),
            folder.path().to_owned(),
            Tuning::FULL,
        );
        let mut expected = Vec::new();
        for name in 0..1 + choices.below(5) {
            let lateness = choices.pick(&[0, 5, 1000]);
            let log = log_of(&mut choices, name, lateness);
            let pieces: Vec<_> = log.chunks(1 + choices.below(12)).map(piece_of).collect();
            let send_all = |outlet: super::FeedSender<'_, ()>| {
                _ = pieces
                    .into_iter()
                    .try_for_each(|piece| outlet(FeedMessage::Piece(piece)));
            };
            if choices.one_in(2) {
                merger.hold(send_all);
            } else {
                merger.stream(
                    FeedOrder::Lateness(Duration::from_secs(lateness as u64)),
                    send_all,
                );
            }
            expected.extend(log);
        }
        most_files = most_files.max(merger.timeline.runs().files());

        merger.finish();

        expected.sort_by_key(|(second, _)| *second);
        let expected: String = expected.into_iter().map(|(_, text)| text).collect();
        assert!(
            gathered.errors.is_empty() && gathered.text == expected.as_bytes(),
            "{seed}"
        );
    }
    assert!((2..=130).contains(&most_files), "{most_files}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn feed_in_order_is_given_out_before_it_ends() {
    let mut timeline = Timeline::with_limit(usize::MAX, "unused".into(), Tuning::FULL);
    let feed = timeline.open(Some(FeedOrder::Lateness(Duration::from_secs(1))));
    timeline
        .add(
            feed,
            piece_of(&[(1, "a".into()), (2, "b".into()), (3, "c".into())]),
        )
        .unwrap();
    let mut gathered = Gathered::default();
    _ = timeline
        .drain(timeline.floor(), |bytes, follows_gap| {
            (&mut gathered).bytes(bytes, follows_gap)
        })
        .unwrap();
    assert_eq!(gathered.text, b"a");
}

#[test]
fn run_of_many_blocks_comes_back_from_its_file() {
    let lines: Vec<Line> = (0..20_000)
        .map(|number| (number % 7, format!("{number:40}\n")))
        .collect();
    let mut gathered = Gathered::default();
    let mut merger = Merger::new(&mut gathered, 0, Tuning::FULL);
    merger.hold(|outlet| _ = outlet(FeedMessage::Piece(piece_of(&lines))));
    assert_eq!(merger.timeline.runs().files(), 1);
    merger.finish();
    let expected: String = (0..7)
        .flat_map(|second| (second..20_000).step_by(7))
        .map(|number| format!("{number:40}\n"))
        .collect();
    assert!(gathered.text == expected.as_bytes());
}

#[test]
fn folder_that_takes_no_file_is_an_error_and_nothing_is_given_out() {
    let mut gathered = Gathered::default();
    let mut merger = Merger::new(&mut gathered, 0, Tuning::FULL);
    merger.timeline = Timeline::with_limit(0, "no/such/folder".into(), Tuning::FULL);
    merger.hold(|outlet| {
        assert!(outlet(FeedMessage::Piece(piece_of(&[(1, "a".into())]))).is_break())
    });
    merger.finish();
    let [error] = &gathered.errors[..] else {
        panic!("{:?}", gathered.errors)
    };
    assert_eq!(
        error.kind(),
        ErrorKind::TemporaryFile(std::io::ErrorKind::NotFound)
    );
    assert!(
        error
            .to_string()
            .starts_with("no/such/folder: a temporary file")
            && error.message().contains("TMPDIR")
    );
    assert_eq!(gathered.text, b"");
}

#[test]
fn arena_gives_out_what_separate_buffers_do() {
    // Fifty pieces of ten lines, each piece earlier than the one before.
    let lines: Vec<Line> = (0..500)
        .map(|second| (second, format!("{second}\n")))
        .collect();
    let merged = |tuning: Tuning| {
        let mut gathered = Gathered::default();
        let mut merger = Merger::new(&mut gathered, 64 << 10, tuning.traced());
        merger.hold(|outlet| {
            for lines in lines.chunks(10).rev() {
                assert!(outlet(FeedMessage::Piece(piece_of(lines))).is_continue());
            }
        });
        merger.finish();
        String::from_utf8(gathered.text).unwrap()
    };
    let (ours, stats) = Stats::collect(|| merged(Tuning::FULL));
    let plain = Tuning::FULL.without([CodePath::MergeArena]);
    let (plain_text, plain_stats) = Stats::collect(|| merged(plain));
    let expected: String = (0..500).map(|second| format!("{second}\n")).collect();
    assert_eq!(ours, expected);
    assert_eq!(plain_text, expected);
    assert!(stats.entries(CodePath::MergeArena) > 0);
    assert_eq!(plain_stats.entries(CodePath::MergeArena), 0);
}
