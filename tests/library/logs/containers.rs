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

/// One entry of a tar, of this type. Without data, its size is left blank.
fn entry(kind: u8, name: &str, data: &[u8]) -> Vec<u8> {
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::new(kind));
    header.set_path(name).unwrap();
    if !data.is_empty() {
        header.set_size(data.len() as u64);
    }
    header.set_cksum();
    [header.as_bytes(), data, &vec![0; data.len().wrapping_neg() % 512]].concat()
}

#[test]
fn label_of_a_volume_is_no_member_and_an_unknown_type_is_a_file() {
    let bytes = [entry(b'V', "label", b""), entry(b'Q', "q", b"ERROR q\n"), tar(&[("a", b"ERROR a\n")])];
    assert_eq!(found("", &bytes.concat()), ["-{q}:1:ERROR q", "-{a}:1:ERROR a"]);
}

#[test]
fn member_that_an_earlier_volume_began_is_searched() {
    let events = found("ERROR", &[entry(b'M', "a", b"lf\nERROR a\n"), tar(&[("b", b"ERROR b\n")])].concat());
    assert!(events[0].starts_with("warning: -{a}: it starts in an earlier volume"), "{events:?}");
    assert_eq!(events[1..], ["-{a}:2:ERROR a", "-{b}:1:ERROR b"]);
}

#[test]
fn hard_link_is_named_if_its_content_is_left_out() {
    for target in ["a".to_owned(), "long".repeat(40)] {
        let (mut builder, mut header) = (tar::Builder::new(Vec::new()), tar::Header::new_gnu());
        header.set_size(6);
        builder.append_data(&mut header, &target, &b"ERROR\n"[..]).unwrap();
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(tar::EntryType::Link);
        header.set_size(0);
        builder.append_link(&mut header, "b", &target).unwrap();
        let bytes = builder.into_inner().unwrap();
        assert_eq!(found("ERROR", &bytes), [format!("-{{{target}}}:1:ERROR")]);
        assert_eq!(
            events(&query("ERROR"), Source::slice(&bytes).members(|_, name| name == "b")),
            [format!("warning: -{{b}}: not searched: it is a hard link to {target}, which is left out")]
        );
    }
}

#[test]
fn other_bytes_are_damage_only_before_the_end_of_a_tar() {
    for junk in ["junk\n".to_owned(), "junk\n".repeat(200)] {
        assert_eq!(
            found("ERROR", &[&tar(&[("a", b"ERROR\n")]), junk.as_bytes()].concat()),
            ["-{a}:1:ERROR", "warning: -: other bytes follow the archive, which were not searched"]
        );
        let events = found("ERROR", &[&entry(b'0', "a", b"ERROR\n"), junk.as_bytes()].concat());
        assert!(events[1].starts_with("error: -: the tar data is"), "{events:?}");
    }
}

#[test]
fn zip_after_other_bytes_is_named() {
    for (prefix, comment) in [(&b"#!/bin/sh\nexit\n"[..], ""), (&b"MZ\x90\0".repeat(50_000), "a comment")] {
        let mut bytes = [prefix, &zip(0, 8, &[("a", &b"ERROR\n".repeat(9))])].concat();
        // The last record's count of members, and the length of its comment.
        let len = bytes.len();
        (bytes[len - 12], bytes[len - 2]) = (1, comment.len() as u8);
        bytes.extend(comment.as_bytes());
        for bytes in [gzip(&bytes), bytes] {
            let events = found("^ERROR$", &bytes);
            assert!(
                events.len() == 1 && events[0].contains("a zip with other bytes before it"),
                "{events:?}"
            );
        }
    }
}

#[test]
fn archives_that_start_as_text_are_named() {
    let ar = format!("!<arch>\n{:<16}{:<12}{:<6}{:<6}{:<8}{:<10}`\nERROR\n", "a.log/", 0, 0, 0, 644, 6);
    assert_eq!(
        found("ERROR", ar.as_bytes()),
        ["warning: -: this is an ar archive, which is not unpacked here; `ar p FILE` does that", "-:3:ERROR"]
    );
    assert_eq!(found("ERROR", b"!<arch>\nERROR\n"), ["-:2:ERROR"]);
    assert!(found("ERROR", format!("070707{:070}a.log\0", 0).as_bytes())[0].contains("a cpio archive"));
}
