//! Compression and archives.

use super::{events, found, gzip, query};
use flatdfa::logs::Source;
use std::io::{Read, Write};

fn all_of(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

fn lzma(text: &[u8]) -> Vec<u8> {
    let options = liblzma::stream::LzmaOptions::new_preset(0).unwrap();
    all_of(liblzma::read::XzEncoder::new_stream(
        text,
        liblzma::stream::Stream::new_lzma_encoder(&options).unwrap(),
    ))
}

fn lz4(text: &[u8]) -> Vec<u8> {
    let frame = lz4_flex::frame::FrameInfo::new()
        .block_size(lz4_flex::frame::BlockSize::Max64KB)
        .content_checksum(true);
    let mut encoder = lz4_flex::frame::FrameEncoder::with_frame_info(frame, Vec::new());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

type Pack = fn(&[u8]) -> Vec<u8>;

const COMPRESSORS: [(&str, Pack); 6] = [
    ("gzip", gzip),
    ("zstd", |text| zstd::encode_all(text, 1).unwrap()),
    ("xz", |text| all_of(liblzma::read::XzEncoder::new(text, 0))),
    ("bzip2", |text| all_of(bzip2::read::BzEncoder::new(text, bzip2::Compression::fast()))),
    ("lzma", lzma),
    ("lz4", lz4),
];

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

/// With these flags and this method for each member. Flag 8 puts the sizes after the data, as a streaming writer does.
fn zip(flags: u16, method: u16, members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = Vec::new();
    for (name, text) in members {
        let data = match method {
            8 => all_of(flate2::read::DeflateEncoder::new(*text, flate2::Compression::fast())),
            _ => text.to_vec(),
        };
        let sizes =
            [crc32fast::hash(text), data.len() as u32, text.len() as u32].map(u32::to_le_bytes).concat();
        let is_streamed = flags & 8 != 0;
        zip.extend(b"PK\x03\x04");
        zip.extend([20, flags, method, 0, 0].map(u16::to_le_bytes).concat());
        zip.extend(if is_streamed { &[0; 12] } else { &sizes[..] });
        zip.extend([name.len() as u16, 0].map(u16::to_le_bytes).concat());
        zip.extend([name.as_bytes(), &data].concat());
        if is_streamed {
            zip.extend([b"PK\x07\x08", &sizes[..]].concat());
        }
    }
    [&zip[..], b"PK\x05\x06", &[0; 18]].concat()
}

#[test]
fn streams_may_follow_each_other_and_be_padded_with_zeros() {
    for (name, pack) in COMPRESSORS {
        let bytes = [pack(b"one\ntw"), vec![0; 4], pack(b""), pack(b"o\nlast"), vec![0; 511]].concat();
        assert_eq!(found("", &bytes), ["-:1:one", "-:2:two", "-:3:last"], "{name}");
    }
}

#[test]
fn all_before_damage_is_searched() {
    let text: String = (0..100_000).map(|n| format!("{n}\n")).collect();
    for (name, pack) in COMPRESSORS {
        let followed = found("", &[&pack(b"one\nlast")[..], b"more text"].concat());
        assert_eq!(followed[..2], ["-:1:one", "-:2:last"]);
        assert!(followed[2].starts_with(&format!("error: -: the {name} data is damaged")), "{followed:?}");

        let whole = pack(text.as_bytes());
        let cut = events(&query("^17$"), Source::slice(&whole[..whole.len() * 3 / 4]));
        assert_eq!(cut, ["-:18:17".to_owned(), format!("error: -: the {name} data is cut off")]);
    }
}

#[test]
fn wrong_checksum_comes_after_all_the_text() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(b"one\nlast").unwrap();
    for mut bytes in [gzip(b"one\nlast"), lz4(b"one\nlast"), encoder.finish().unwrap()] {
        *bytes.last_mut().unwrap() ^= 1;
        let events = found("last", &bytes);
        assert!(events.len() == 2 && events[0] == "-:2:last" && events[1].contains("damaged"), "{events:?}");
    }
}

#[test]
fn members_are_logs_of_their_own_at_any_depth() {
    let long_name = format!("{}/b.log.gz", "deep".repeat(40));
    let inner = gzip(&tar(&[("a.log", b"ERROR a"), ("empty", b""), (&long_name, &gzip(b"ok\nERROR b\n"))]));
    let expected = [
        "-{old.tgz}{a.log}:1:ERROR a".to_owned(),
        format!("-{{old.tgz}}{{{long_name}}}:2:ERROR b"),
        "-{c}:1:ERROR PK\x07\x08 c".to_owned(),
    ];
    let members = [("folder/", &b""[..]), ("old.tgz", &inner), ("c", b"ERROR PK\x07\x08 c\n")];
    for bytes in
        [tar(&members), zip(0, 0, &members), zip(0, 8, &members), zip(8, 0, &members), zip(8, 8, &members)]
    {
        assert_eq!(found("^ERROR", &bytes), expected);
        let kept = events(&query("^ERROR"), Source::slice(&bytes).members(|_, name| name == "c"));
        assert_eq!(kept, expected[2..]);
    }
}

#[test]
fn no_cut_of_an_archive_passes_silently() {
    let members = [("a", &b"ERROR a\n"[..]), ("b", b"ERROR b\n")];
    for bytes in [gzip(&tar(&members)), zip(0, 8, &members), zip(8, 0, &members), lz4(&zip(8, 8, &members))] {
        for len in 12..bytes.len() {
            let events = events(&query("ERROR .$"), Source::slice(&bytes[..len]));
            let is_told = events.last().is_some_and(|last| last.starts_with("error"));
            assert!(is_told || events == ["-{a}:1:ERROR a", "-{b}:1:ERROR b"], "{len}: {events:?}");
        }
    }
}

#[test]
fn what_cannot_be_unpacked_is_named() {
    let warning = |bytes: &[u8]| found("ERROR", bytes).join("\n");
    assert!(warning(b"7z\xbc\xaf\x27\x1c\0\x04").contains("a 7z archive"));
    assert!(warning(&gzip(b"LPKSHHRH\0\0\0\0")).contains("journalctl"));
    assert!(warning(&zip(9, 8, &[("a", b"x")])).contains("-{a}: not searched: this zip member is encrypted"));
    assert!(warning(&zip(0, 9, &[("a", b"x")])).contains("deflate64"));
    assert_eq!(warning(b"LPKSHHRH starts a journal\nERROR\n"), "-:2:ERROR");
}

#[test]
fn nesting_and_names_have_limits() {
    let nested = |depth| (0..depth).fold(b"ERROR\n".to_vec(), |bytes, _| gzip(&tar(&[("a", &bytes)])));
    assert_eq!(found("ERROR", &nested(4)), ["-{a}{a}{a}{a}:1:ERROR"]);
    assert_eq!(found("ERROR", &nested(5)), ["error: -{a}{a}{a}{a}: archives are nested more than 4 deep"]);
    let events = events(&query("x"), Source::slice(&tar(&[(&"n".repeat(2 << 20), b"x")])));
    assert!(events[0].contains("exceed 1 MiB"), "{events:?}");
}
