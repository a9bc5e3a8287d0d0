//! Telling UTF-16 from UTF-8, and taking out colour codes.

use super::{Dice, Trickle, events, found, gzip, query};
use flatdfa::logs::{Event, QueryBuilder, Source};
use std::io::Read;
use std::ops::ControlFlow;

fn little(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn big(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}

#[track_caller]
fn assert_reads_as(bytes: &[u8], text: &str) {
    let lines: Vec<_> = (1..)
        .zip(text.lines())
        .map(|(number, line)| format!("-:{number}:{line}"))
        .collect();
    assert_eq!(
        found("", bytes),
        lines,
        "{}",
        bytes[..bytes.len().min(300)].escape_ascii()
    );
    assert_eq!(found("", &gzip(bytes)), lines);
}

#[test]
fn utf16_is_told_in_any_script_and_either_order() {
    for text in [
        "ok\n",
        "no line end",
        "ошибка диска\r\n",
        "连接失败\n上传\n",
        "a 😀\n",
        "\r\nName\r\n----\r\n",
        "12:00 正在上传\nありがとう上\nです",
    ] {
        for text in [text.to_owned(), format!("\u{feff}{text}")] {
            assert_reads_as(&little(&text), text.trim_start_matches('\u{feff}'));
            assert_reads_as(&big(&text), text.trim_start_matches('\u{feff}'));
        }
    }
    assert_reads_as(
        &little("\nblank first line é 连\n"),
        "\nblank first line é 连\n",
    );
}

#[test]
fn letters_with_the_bytes_of_line_ends_are_letters() {
    let text = "ਸਤ ਸ੍ਰੀ ਅਕਾਲ\r\nમને ગમે\nനമസ്കാരം\n正在上传\n《上一》\nx ਸ\nあいうえ";
    assert_reads_as(&little(&format!("\u{feff}{text}")), text);
    assert_reads_as(&big(&format!("\u{feff}{text}")), text);
}

#[test]
fn stray_nuls_and_accents_do_not_make_utf16() {
    for bytes in [
        &b"a\0b\n"[..],
        b"ERR 1\n\0\0\0\nERR 2\n",
        b"first.log\0second.log\0",
        b"\0\0\0\0ERR\n",
        b"ab\n\0cd\n\0",
        b"\0",
        b"caf\xe9 opened.\n\0ERROR disk full\nERROR again\n",
        b"\xe9\xe9\n\0ERROR again\n",
        b"caf\xe9\n\0",
        b"caf\xe9 ouvert\0\nERROR\n",
    ] {
        assert_reads_as(bytes, &flatdfa::logs::to_text(bytes));
    }
}

#[test]
fn one_nul_anywhere_changes_nothing_else() {
    let log = b"caf\xe9 opened.\nok\n\xe9t\xe9\r\nERROR disk full\n\nx\n";
    for at in 0..=log.len() {
        let bytes = [&log[..at], b"\0", &log[at..]].concat();
        assert_eq!(Source::slice(&bytes).read(u64::MAX).unwrap(), bytes, "{at}");
    }
}

#[test]
fn log_that_changes_its_encoding_is_read_in_all_parts() {
    const WORDS: [&str; 9] = [
        "ERROR",
        "disk",
        "café",
        "ошибка",
        "连接失败",
        "正在上传",
        "😀",
        "7",
        "C:\\temp",
    ];
    let mut dice = Dice(1);
    for _ in crate::scale::seeds(150) {
        let mut bytes = Vec::new();
        let mut text = String::new();
        let wide = [little, little, big][dice.below(3)];
        let ending = ["\n", "\r\n"][dice.below(2)];
        let first = dice.below(2);
        let has_marks = dice.below(3) == 0;
        for part in first..first + 2 + dice.below(3) {
            let mut lines = String::new();
            for _ in 0..1 + dice.below(4) {
                let words: Vec<_> = (0..1 + dice.below(6))
                    .map(|_| WORDS[dice.below(WORDS.len())])
                    .collect();
                lines += &format!("2026-01-02 {}{ending}", words.join(" "));
            }
            let mark = if has_marks { "\u{feff}" } else { "" };
            bytes.extend(if part % 2 == 0 {
                lines.clone().into_bytes()
            } else {
                wide(&format!("{mark}{lines}"))
            });
            text += &lines;
        }
        assert_reads_as(&bytes, &text);
    }
}

#[test]
fn change_may_come_within_a_line_or_with_few_words() {
    assert_reads_as(
        &[&b"unfinished "[..], &little("and appended\r\n")].concat(),
        "unfinished and appended\r\n",
    );
    assert_reads_as(
        &[&little("\u{feff}unfinished ")[..], b"and appended\r\n"].concat(),
        "unfinished and appended\r\n",
    );
    for narrow in ["ok\n", "done\n", "done\r\n", "\n"] {
        assert_reads_as(
            &[&little("first\n")[..], narrow.as_bytes(), &little("last\n")].concat(),
            &format!("first\n{narrow}last\n"),
        );
        assert_reads_as(
            &[&little("first\n")[..], narrow.as_bytes()].concat(),
            &format!("first\n{narrow}"),
        );
    }
}

#[test]
fn nuls_and_controls_in_utf16_are_characters() {
    let ordinary = "INFO all is well\r\n".repeat(4);
    for odd in [
        "ERROR name=a\0 not found\r\n".to_owned(),
        "\x07\x07 ERROR\r\n".to_owned(),
        "\0ERROR\0\r\n".to_owned(),
        "\0\r\n".to_owned(),
        "ошибка\0диска\r\n".to_owned(),
        "12:00 ありがとうございます\0连接失败\r\n".to_owned(),
        "\0".repeat(2048),
        "\0".repeat(10_000),
    ] {
        let text = format!("{ordinary}{odd}ERROR b\r\nERROR c\r\n");
        assert_reads_as(&little(&text), &text);
        assert_reads_as(&big(&text), &text);
    }
    for text in [
        "ERROR name=a\0 not found\r\nERROR b\r\n",
        "ERROR\0 a\r\n",
        "ERROR at the end\0",
    ] {
        assert_reads_as(&little(text), text);
    }
}

#[test]
fn half_a_surrogate_pair_costs_one_character() {
    let bytes = [
        &little("INFO a\r\nERROR cut ")[..],
        b"\x3d\xd8",
        &little(" short\r\n"),
    ]
    .concat();
    assert_reads_as(&bytes, "INFO a\r\nERROR cut \u{fffd} short\r\n");
}

#[test]
fn text_of_either_width_is_found_after_any_number_of_zeros() {
    for zeros in [1, 2, 3, 4, 5, 4095, 4096, 20_001] {
        for rest in [
            little("ERROR b\r\nERROR c\r\n"),
            b"ERROR b\r\nERROR c\r\n".to_vec(),
        ] {
            let bytes = [little("ERROR a\r\n"), vec![0; zeros], rest].concat();
            assert_eq!(found("ERROR [abc]$", &bytes).len(), 3, "{zeros}");
        }
    }
}

#[test]
fn short_fields_between_nuls_are_not_utf16() {
    for line in [
        "key=a\0b\0c\0d\0ERROR\n",
        "a\0b\0c\0d\0e\0ERROR here\n",
        "key=a\0b\0c\0d\0\n",
    ] {
        for after in ["", "INFO and it goes on\n"] {
            let text = format!("INFO service has started fine\n{line}{after}");
            assert_reads_as(text.as_bytes(), &text);
        }
    }
}

#[test]
fn strings_of_a_program_are_found_beside_tables_of_small_numbers() {
    let table = little(&"ffffffffhhhh\0\x02".repeat(40));
    for bytes in [
        [
            &b"\x7fELF\0\0\n\0"[..],
            &table,
            b"ERROR in a string\0\0\0",
            &table,
            b"\n\0",
        ]
        .concat(),
        b"\x7fELF\0mapped == &headmap\x005\x007\x009\0^[yY]\0ERROR in a string\0Sun\0Mon\0"
            .to_vec(),
    ] {
        assert_eq!(found("ERROR in a string", &bytes).len(), 1);
    }
}

#[test]
fn any_jumble_reads_the_same_however_it_arrives() {
    let texts = [
        "ERROR here",
        "abcd",
        "\r\n",
        "\n",
        "\0",
        "\0\0\0",
        "\x07",
        "\u{feff}",
        "上一",
        "é",
        "😀",
    ];
    let mut dice = Dice(3);
    for _ in crate::scale::seeds(3000) {
        let mut bytes = b"x".repeat(dice.below(2));
        let narrow = |text: &str| text.as_bytes().to_vec();
        for _ in 0..1 + dice.below(4) {
            let encode = [little, little, big, narrow][dice.below(4)];
            for _ in 0..1 + dice.below(6) {
                bytes.extend(encode(texts[dice.below(texts.len())]));
            }
        }
        // A line that looks narrow does not wait for the NUL that would make its end a wide one.
        if bytes
            .windows(3)
            .any(|bytes| matches!(bytes, [1..=0xff, b'\n', 0]))
        {
            continue;
        }
        let whole = Source::slice(&bytes).read(u64::MAX);
        assert_eq!(
            Source::reader(Trickle(&bytes, 1)).read(u64::MAX),
            whole,
            "{}",
            bytes.escape_ascii()
        );
    }
}

#[test]
fn first_half_of_a_wide_line_end_is_not_taken_for_a_narrow_one() {
    // Read narrow, the second line is text with a space.
    let text = "first line\nあしたかえす…\nlast line\n";
    let bytes = little(&format!("\u{feff}{text}"));
    assert_eq!(
        Source::reader(Trickle(&bytes, 1)).read(u64::MAX).unwrap(),
        text.as_bytes()
    );
}

#[test]
fn joined_utf16_files_lose_all_their_marks() {
    for first in [little, big] {
        for second in [little, big] {
            let bytes = [
                first("\u{feff}ERROR a\r\n"),
                second("\u{feff}"),
                second("\u{feff}ERROR b\r\n"),
            ];
            assert_reads_as(&bytes.concat(), "ERROR a\r\nERROR b\r\n");
        }
    }
}

fn offsets(range: std::ops::Range<u64>, source: Source<'_>) -> Vec<u64> {
    let mut offsets = Vec::new();
    QueryBuilder::new("ERROR")
        .byte_range(range)
        .build()
        .unwrap()
        .scan(source, |event| {
            let Event::Found(record) = event else {
                panic!("{event:?}")
            };
            offsets.push(record.offset());
            ControlFlow::Continue(())
        });
    offsets
}

#[test]
fn late_change_is_found_and_ranges_still_tile() {
    let filler = "a line of the log\n".repeat(150_000);
    let bytes = [
        filler.as_bytes(),
        &little("ERROR one\r\nERROR two\r\n"),
        filler.as_bytes(),
        b"ERROR three\n",
    ]
    .concat();
    assert_eq!(
        found("ERROR", &bytes),
        [
            "-:150001:ERROR one",
            "-:150002:ERROR two",
            "-:300003:ERROR three"
        ]
    );
    let all = [2_700_000, 2_700_022, 5_400_044];
    let cuts = [
        2_700_001, 1, 2_700_000, 2_700_022, 2_700_030, 4_000_000, 5_400_044, 5_400_045,
    ];
    for cut in crate::scale::sample(cuts) {
        assert_eq!(
            [
                offsets(0..cut, Source::slice(&bytes)),
                offsets(cut..u64::MAX, Source::slice(&bytes))
            ]
            .concat(),
            all
        );
    }
}

#[test]
fn text_in_binary_data_is_not_lost() {
    let mut dice = Dice(2);
    let mut bytes = Vec::new();
    for _ in 0..300 {
        bytes.extend(
            (0..dice.below(3000)).map(|_| [0, dice.below(256) as u8][dice.below(8).min(1)]),
        );
        bytes.extend(b"\nERROR here\0");
    }
    assert_eq!(
        events(&query("^ERROR here"), Source::slice(&bytes)).len(),
        300
    );
}

#[test]
fn live_line_is_not_kept_waiting() {
    struct Stalled;

    impl Read for Stalled {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            panic!("it waited for more");
        }
    }

    let query = QueryBuilder::new("x").max_count(1).build().unwrap();
    let lines = [
        b"x\n".to_vec(),
        b"caf\xe9 x\n".to_vec(),
        b"a \0 in x\n".to_vec(),
        little("x y z\r\n"),
        gzip(b"x\n"),
    ];
    for line in lines {
        assert_eq!(
            events(&query, Source::reader(line.chain(Stalled))).len(),
            1,
            "{}",
            line.escape_ascii()
        );
    }
}

#[test]
fn colour_codes_go_but_still_count_in_offsets() {
    let log =
        b"\x1b[1;31mERROR\x1b[0m a\x1b[K\n\x1b]8;;http://x\x1b\\ok\x1b]8;;\x07\x1b(B\n\x1b[31\nERROR\x1b\n";
    for size in [1, 1 << 20] {
        let source = || Source::slice(log).strip_color(true).chunk_size(size);
        assert_eq!(
            events(&query(""), source()),
            ["-:1:ERROR a", "-:2:ok", "-:3:\x1b[31", "-:4:ERROR\x1b"]
        );
        assert_eq!(
            (
                offsets(0..u64::MAX, source()),
                offsets(1..u64::MAX, source())
            ),
            (vec![0, 54], vec![54])
        );
    }
}
