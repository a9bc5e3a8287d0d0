//! Compressed streams, and telling those without a magic number from text.

use super::writers::{COMPRESSORS, HADOOP, hadoop, lz4, zlib};
use crate::logs::{Dice, events, found, gzip, query};
use flatdfa::logs::{Encoding, Source};
use std::io::Write;

#[test]
fn streams_may_follow_each_other_and_be_padded_with_zeros() {
    for (name, pack) in COMPRESSORS {
        let bytes = [
            pack(b"one\ntw"),
            vec![0; 4],
            pack(b""),
            pack(b"o\nlast"),
            vec![0; 511],
        ]
        .concat();
        assert_eq!(
            found("", &bytes),
            ["-:1:one", "-:2:two", "-:3:last"],
            "{name}"
        );
    }
}

#[test]
fn all_before_damage_is_searched() {
    let text: String = (0..100_000).map(|n| format!("{n}\n")).collect();
    for (name, pack) in COMPRESSORS {
        let followed = found("", &[&pack(b"one\nlast")[..], b"more text"].concat());
        assert_eq!(followed[..2], ["-:1:one", "-:2:last"]);
        assert!(
            followed[2].starts_with(&format!("error: -: the {name} data is damaged")),
            "{followed:?}"
        );

        let whole = pack(text.as_bytes());
        let cut = events(&query("^17$"), Source::slice(&whole[..whole.len() * 3 / 4]));
        assert_eq!(
            cut,
            [
                "-:18:17".to_owned(),
                format!("error: -: the {name} data is cut off")
            ]
        );
    }
}

#[test]
fn wrong_checksum_comes_after_all_the_text() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(b"one\nlast").unwrap();
    for mut bytes in [
        gzip(b"one\nlast"),
        lz4(b"one\nlast"),
        encoder.finish().unwrap(),
    ] {
        *bytes.last_mut().unwrap() ^= 1;
        let events = found("last", &bytes);
        assert!(
            events.len() == 2 && events[0] == "-:2:last" && events[1].contains("damaged"),
            "{events:?}"
        );
    }
}

fn numbered_log(lines: usize) -> Vec<u8> {
    (1..=lines)
        .flat_map(|n| format!("app[1]: ERROR {n} disk full\n").into_bytes())
        .collect()
}

#[test]
fn zlib_is_known_at_every_level_and_length() {
    for level in 0..=9 {
        for lines in [1, 3, 300] {
            let expected = format!("-:{lines}:app[1]: ERROR {lines} disk full");
            assert_eq!(
                found(&format!(" {lines} "), &zlib(&numbered_log(lines), level)),
                [expected]
            );
        }
    }
    let mut bytes = zlib(b"one\nand the last", 6);
    *bytes.last_mut().unwrap() ^= 1;
    let events = found("last", &bytes);
    assert!(
        events[0] == "-:2:and the last" && events[1].contains("zlib data is damaged"),
        "{events:?}"
    );
}

#[test]
fn zlib_whose_first_line_is_text_is_named() {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(4));
    encoder.write_all(b"WARN one\n").unwrap();
    encoder.flush().unwrap();
    let bytes = encoder.finish().unwrap();
    assert!(bytes.starts_with(b"x^\n"));
    assert!(found("WARN", &bytes)[0].contains("zlib data that starts like a line of text"));
}

#[test]
fn zlib_is_read_whatever_it_holds_and_after_other_streams() {
    let dense = zlib(&b"1\x01ERROR\x01disk full\n".repeat(300), 9);
    assert!(dense.len() < 128);
    assert_eq!(found("ERROR", &dense).len(), 300);
    assert_eq!(
        found("^ERROR", &zlib(&b"ERROR disk full\n".repeat(1026), 0)).len(),
        1026
    );
    assert_eq!(
        found("", &[gzip(b"a\n"), zlib(b"b\n", 6)].concat()),
        ["-:1:a", "-:2:b"]
    );
    let with_dictionary = b"\x78\xbb\x27\x35\x05\x0e\x73\x45\xe5\x72\xb9\x8e\xf2\x01\x00\x99";
    assert!(found("ERROR", with_dictionary)[0].contains("needs a preset dictionary"));
}

#[test]
fn empty_hadoop_part_has_no_line_and_short_utf16_is_no_hadoop() {
    assert_eq!(found("", &[0; 4]), [""; 0]);
    let line = "INFO：invalid 23:08:11 Mar ERROR";
    let wide: Vec<_> = format!("{line}\n")
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    assert_eq!(found("ERROR", &wide), [format!("-:1:{line}")]);
}

#[test]
fn text_that_starts_like_zlib_is_text() {
    let mut dice = Dice(1);
    let alphabets: [&[u8]; 3] = [
        b"abcxyz KS^012+=",
        b"abcxyz KS^012\x01",
        b"abcxyz KS^012\xe9\xfc",
    ];
    for header in ["x^", "HK", "hC", "XG", "8O", "(S", "x"] {
        for alphabet in alphabets {
            for _ in 0..200 {
                let mut text = header.as_bytes().to_vec();
                text.extend((0..dice.below(200)).map(|_| alphabet[dice.below(alphabet.len())]));
                assert!(
                    Source::is_plain(&text, Encoding::NONE),
                    "{}",
                    text.escape_ascii()
                );
            }
        }
    }
    assert_eq!(found("", b"x^2 + y^2\nx\n"), ["-:1:x^2 + y^2", "-:2:x"]);
}

#[test]
fn hadoop_blocks_are_read_however_they_are_divided() {
    let text = numbered_log(1000);
    for (name, compress) in HADOOP {
        for (block_len, chunk_len) in [(1 << 18, 1 << 18), (1000, 1000), (10_000, 4000), (7, 7)] {
            let blocks = hadoop(compress, &text, block_len, chunk_len);
            // An empty part of a job is one empty block.
            let bytes = [
                &[0; 4],
                &blocks[..],
                &[0; 4],
                &hadoop(compress, b"last", 9, 9),
                &[0; 7],
            ]
            .concat();
            assert_eq!(
                found(" 1000 |last", &bytes),
                ["-:1000:app[1]: ERROR 1000 disk full", "-:1001:last"],
                "{name} {block_len} {chunk_len}"
            );
        }
        let mut dice = Dice(2);
        let mut noise: Vec<u8> = (0..5000).map(|_| b'0' + dice.below(70) as u8).collect();
        noise.extend(b"\nlast");
        assert_eq!(
            found("^last", &hadoop(compress, &noise, 1 << 18, 1 << 18)),
            ["-:2:last"],
            "{name}"
        );
    }
    assert_eq!(found("", b"\0\0\0\x04\0\0\0\x06\x04\x0cERR\n"), ["-:1:ERR"]);
    assert_eq!(found("", b"\0\0\0\x04\0\0\0\x05\x40ERR\n"), ["-:1:ERR"]);
}

#[test]
fn hadoop_blocks_before_damage_are_searched() {
    for (name, compress) in HADOOP {
        let bytes = hadoop(compress, &numbered_log(1000), 10_000, 10_000);
        let first = "-:1:app[1]: ERROR 1 disk full".to_owned();
        let cut_off = format!("error: -: the {name} data is cut off");
        assert_eq!(
            found(" 1 ", &bytes[..bytes.len() - 1]),
            [first.clone(), cut_off.clone()]
        );
        assert_eq!(found(" 1 ", &bytes[..100]), [cut_off]);
        assert_eq!(
            found(" 1 ", &[&bytes[..], b"and some more text"].concat()),
            [
                first,
                format!("error: -: the {name} data is damaged: a block has no valid header")
            ]
        );
    }
}

#[test]
fn other_data_that_starts_with_small_numbers_is_not_hadoop() {
    let utf16: Vec<u8> = "an ERROR\n"
        .repeat(99)
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    assert_eq!(found("ERROR", &utf16).len(), 99);
    let mut dice = Dice(3);
    for _ in 0..2000 {
        let mut bytes = [9000u32, 3000].map(u32::to_be_bytes).concat();
        bytes.extend((0..600).map(|_| b' ' + dice.below(95) as u8));
        assert!(
            Source::is_plain(&bytes, Encoding::NONE),
            "{}",
            bytes.escape_ascii()
        );
    }
}
