//! Compression and archives.

use super::{Dice, events, found, gzip, query};
use flatdfa::logs::{Encoding, ErrorKind, Event, QueryBuilder, Source, parse_time};
use std::io::{Read, Write};
use std::ops::ControlFlow::{Break, Continue};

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

fn zlib(text: &[u8], level: u32) -> Vec<u8> {
    all_of(flate2::read::ZlibEncoder::new(text, flate2::Compression::new(level)))
}

fn raw_snappy(text: &[u8]) -> Vec<u8> {
    snap::raw::Encoder::new().compress_vec(text).unwrap()
}

/// Hadoop's framing, with so much text in each block and in each chunk of a block.
fn hadoop(compress: Pack, text: &[u8], block_len: usize, chunk_len: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    for block in text.chunks(block_len) {
        bytes.extend((block.len() as u32).to_be_bytes());
        for chunk in block.chunks(chunk_len).map(compress) {
            bytes.extend((chunk.len() as u32).to_be_bytes());
            bytes.extend(chunk);
        }
    }
    bytes
}

const HADOOP: [(&str, Pack); 2] = [("Hadoop snappy", raw_snappy), ("Hadoop lz4", lz4_flex::block::compress)];

type Pack = fn(&[u8]) -> Vec<u8>;

const COMPRESSORS: [(&str, Pack); 8] = [
    ("zlib", |text| zlib(text, 6)),
    ("snappy", |text| all_of(snap::read::FrameEncoder::new(text))),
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

/// How each member of a zip is written.
#[derive(Clone, Copy, Debug, Default)]
struct Zip<'a> {
    /// Flag 8 puts the sizes in a descriptor after the data, as a streaming writer does.
    flags: u16,
    method: u16,
    omits_signature: bool,
    /// The sizes in the descriptor have eight bytes.
    is_wide: bool,
    dos_date: u16,
    extras: &'a [u8],
}

impl Zip<'_> {
    fn of(self, members: &[(impl AsRef<[u8]>, &[u8])]) -> Vec<u8> {
        let mut zip = Vec::new();
        for (name, text) in members {
            let name = name.as_ref();
            let data = match self.method {
                8 => all_of(flate2::read::DeflateEncoder::new(*text, flate2::Compression::fast())),
                _ => text.to_vec(),
            };
            let mut sizes = crc32fast::hash(text).to_le_bytes().to_vec();
            for len in [data.len(), text.len()] {
                sizes.extend(&(len as u64).to_le_bytes()[..if self.is_wide { 8 } else { 4 }]);
            }
            let is_streamed = self.flags & 8 != 0;
            zip.extend(b"PK\x03\x04");
            zip.extend([20, self.flags, self.method, 0, self.dos_date].map(u16::to_le_bytes).concat());
            zip.extend(if is_streamed { &[0; 12] } else { &sizes[..] });
            zip.extend([name.len() as u16, self.extras.len() as u16].map(u16::to_le_bytes).concat());
            zip.extend([name, self.extras, &data].concat());
            if is_streamed {
                zip.extend(if self.omits_signature { &b""[..] } else { b"PK\x07\x08" });
                zip.extend(sizes);
            }
        }
        [&zip[..], b"PK\x05\x06", &[0; 18]].concat()
    }
}

fn zip(flags: u16, method: u16, members: &[(&str, &[u8])]) -> Vec<u8> {
    Zip { flags, method, ..Zip::default() }.of(members)
}

/// Each way to write a descriptor, for stored and for deflated members.
fn streamed_zips() -> impl Iterator<Item = Zip<'static>> {
    (0..8).map(|bits| Zip {
        flags: 8,
        method: 8 * (bits & 1),
        omits_signature: bits & 2 != 0,
        is_wide: bits & 4 != 0,
        ..Zip::default()
    })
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
fn nesting_has_a_limit() {
    let nested = |depth| (0..depth).fold(b"ERROR\n".to_vec(), |bytes, _| gzip(&tar(&[("a", &bytes)])));
    assert_eq!(found("ERROR", &nested(4)), ["-{a}{a}{a}{a}:1:ERROR"]);
    assert_eq!(found("ERROR", &nested(5)), ["error: -{a}{a}{a}{a}: archives are nested more than 4 deep"]);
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

#[test]
fn every_form_of_descriptor_ends_its_member() {
    for inner in streamed_zips() {
        let bytes = inner.of(&[("a", b"PK\x03\x04 ERROR a"), ("empty", b""), ("b", b"ERROR b\n")]);
        for outer in streamed_zips() {
            assert_eq!(
                found("ERROR b|c$", &outer.of(&[("z", &bytes[..]), ("c", b"c")])),
                ["-{z}{b}:1:ERROR b", "-{c}:1:c"],
                "{inner:?} in {outer:?}"
            );
        }
    }
}

#[test]
fn descriptor_is_not_searched_wherever_the_zip_is_cut_after_it() {
    for form in streamed_zips() {
        let bytes = form.of(&[("a", b"last")]);
        let directory = bytes.len() - 22;
        for len in directory..directory + 4 {
            assert_eq!(
                found("", &bytes[..len]),
                ["-{a}:1:last", "error: -: the zip data is cut off"],
                "{form:?}"
            );
        }
    }
}

#[test]
fn members_after_a_damaged_or_encrypted_one_are_searched() {
    for form in streamed_zips() {
        let members = [("a", &b"one\n"[..]), ("b", b"ERROR b\n")];
        let mut bytes = form.of(&members);
        bytes[32] ^= 1;
        let events = found("ERROR", &bytes);
        assert!(events[0].starts_with("error: -{a}: ") && events[0].contains("damaged"), "{events:?}");
        assert_eq!(events[1..], ["-{b}:1:ERROR b"]);
        assert_eq!(found("ERROR", &Zip { flags: 9, ..form }.of(&members)).len(), 2);
    }
}

#[test]
fn zip_that_was_to_be_split_is_read() {
    for marker in [b"PK00", b"PK\x07\x08"] {
        assert_eq!(found("", &[marker, &zip(0, 8, &[("a", b"x")])[..]].concat()), ["-{a}:1:x"]);
    }
}

#[test]
fn zips_may_follow_each_other() {
    let joined = [zip(0, 8, &[("a", b"x")]), zip(8, 8, &[("b", b"y")])].concat();
    assert_eq!(found("", &joined), ["-{a}:1:x", "-{b}:1:y"]);
}

#[test]
fn zip_names_are_read_as_their_writers_meant() {
    const IS_UTF8: u16 = 1 << 11;
    let unicode_path =
        |of: &[u8]| [b"up\x07\0\x01", &crc32fast::hash(of).to_le_bytes()[..], "я".as_bytes()].concat();
    for (name, flags, extras, expected) in [
        (&br"logs\old\a.log"[..], 0, vec![], "logs/old/a.log"),
        (b"\x97\x97\x95\\", 0, vec![], "ùùò\\"),
        (b"m\x81ller", 0, vec![], "müller"),
        ("müller".as_bytes(), IS_UTF8, vec![], "müller"),
        ("müller".as_bytes(), 0, vec![], "müller"),
        (b"\xef", 0, unicode_path(b"\xef"), "я"),
        (b"renamed", 0, unicode_path(b"\xef"), "renamed"),
    ] {
        let bytes = Zip { flags, extras: &extras, ..Zip::default() }.of(&[(name, b"x")]);
        assert_eq!(found("", &bytes), [format!("-{{{expected}}}:1:x")]);
    }
    assert_eq!(found("", &zip(0, 0, &[(r"folder\", b"x")])), [""; 0]);
}

#[test]
fn malformed_extra_field_does_not_hide_the_zip64_sizes() {
    let zip64 = [&b"\x01\0\x10\0"[..], &1u64.to_le_bytes(), &1u64.to_le_bytes()].concat();
    for extras in [zip64.clone(), [b"UT\0\0", &zip64[..]].concat(), [&zip64[..], b"xy\xff\0"].concat()] {
        let mut bytes = Zip { extras: &extras, ..Zip::default() }.of(&[("a", b"x")]);
        bytes[18..26].fill(0xff);
        assert_eq!(found("", &bytes), ["-{a}:1:x"]);
    }
}

/// A tar with these pax records, in an entry of this type, before the member `short`.
fn pax(kind: u8, records: &str, text: &[u8]) -> Vec<u8> {
    [entry(kind, "pax", records.as_bytes()), tar(&[("short", text), ("b", b"b")])].concat()
}

#[test]
fn pax_records_are_read_by_their_length() {
    for (kind, records, name) in [
        (b'x', "8 a=b\n\n\n13 path=long\n", "long"),
        (b'x', "19 a=\n12 path=not\n\n", "short"),
        (b'x', "12 path=a\nb\n", "a\nb"),
        (b'x', "8 path=\n", "short"),
        (b'x', "13 path=long\n\0\0\0", "long"),
        (b'X', "13 path=long\n", "long"),
    ] {
        assert_eq!(found("a", &pax(kind, records, b"a")), [format!("-{{{name}}}:1:a")], "{records:?}");
    }
}

#[test]
fn malformed_pax_is_an_error_and_the_members_are_searched() {
    for records in
        ["99 path=a\n", "9 path=long\n", "0 a=b\n", "path=a\n", "7 path\n", "10 size=x\n", "11 mtime=x\n"]
    {
        for kind in [b'x', b'g'] {
            let events = found("", &pax(kind, records, b"a"));
            assert_eq!(events[..2], ["-{short}:1:a", "-{b}:1:b"]);
            assert!(
                events[2].contains("damaged: the pax attributes before short are malformed"),
                "{events:?}"
            );
        }
    }
    assert_eq!(found("", &entry(b'x', "pax", b"13 path=long\n")), ["error: -: the tar data is cut off"]);
}

#[test]
fn tar_checksum_may_be_a_signed_sum() {
    let mut bytes = tar(&[("é", b"x")]);
    bytes[148..156].fill(b' ');
    let sum: i32 = bytes[..512].iter().map(|&byte| i32::from(byte.cast_signed())).sum();
    bytes[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    assert_eq!(found("", &bytes), ["-{é}:1:x"]);
}

#[test]
fn time_in_a_header_gives_stamps_their_year() {
    const LOG: &[u8] = b"Mar 10 10:00:00 host app: x\n";
    /// 1 June 2021.
    const SECONDS: u32 = 1_622_505_600;
    /// 1 June 2019.
    const DOS_DATE: u16 = 39 << 9 | 6 << 5 | 1;

    let gzip_of =
        |seconds, bytes| all_of(flate2::GzBuilder::new().mtime(seconds).read(bytes, Default::default()));
    let zip_with = |extras| Zip { dos_date: DOS_DATE, extras, ..Zip::default() }.of(&[("a", LOG)]);
    let unix = [&b"UT\x05\0\x01"[..], &SECONDS.to_le_bytes()].concat();
    let ticks = (u64::from(SECONDS) + 11_644_473_600) * 10_000_000;
    let ntfs = [&b"\x0a\0\x20\0\0\0\0\0\x01\0\x18\0"[..], &ticks.to_le_bytes(), &[0; 16]].concat();
    let dated_zip = zip_with(&[]);
    for (case, bytes, year) in [
        ("gzip", gzip_of(SECONDS, LOG), 2021),
        ("gzip without a time", gzip_of(0, LOG), 2025),
        ("member within gzip", gzip_of(SECONDS, &dated_zip), 2019),
        ("extended timestamp", zip_with(&unix), 2021),
        ("NTFS", zip_with(&ntfs), 2021),
        ("pax", pax(b'x', "23 mtime=1622505600.25\n", LOG), 2021),
        ("global pax", pax(b'g', "20 mtime=1622505600\n", LOG), 2021),
    ] {
        let source = Source::reader(std::io::Cursor::new(bytes)).modified(parse_time("2026-01-20").unwrap());
        let record = QueryBuilder::new("x").times(true).build().unwrap().records(source).next().unwrap();
        assert_eq!(record.unwrap().time(), parse_time(&format!("{year}-03-10 10:00:00")).ok(), "{case}");
    }
}

fn numbered_log(lines: usize) -> Vec<u8> {
    (1..=lines).flat_map(|n| format!("app[1]: ERROR {n} disk full\n").into_bytes()).collect()
}

#[test]
fn zlib_is_known_at_every_level_and_length() {
    for level in 0..=9 {
        for lines in [1, 3, 300] {
            let expected = format!("-:{lines}:app[1]: ERROR {lines} disk full");
            assert_eq!(found(&format!(" {lines} "), &zlib(&numbered_log(lines), level)), [expected]);
        }
    }
    let mut bytes = zlib(b"one\nand the last", 6);
    *bytes.last_mut().unwrap() ^= 1;
    let events = found("last", &bytes);
    assert!(events[0] == "-:2:and the last" && events[1].contains("zlib data is damaged"), "{events:?}");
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
    assert_eq!(found("^ERROR", &zlib(&b"ERROR disk full\n".repeat(1026), 0)).len(), 1026);
    assert_eq!(found("", &[gzip(b"a\n"), zlib(b"b\n", 6)].concat()), ["-:1:a", "-:2:b"]);
    let with_dictionary = b"\x78\xbb\x27\x35\x05\x0e\x73\x45\xe5\x72\xb9\x8e\xf2\x01\x00\x99";
    assert!(found("ERROR", with_dictionary)[0].contains("needs a preset dictionary"));
}

#[test]
fn empty_hadoop_part_has_no_line_and_short_utf16_is_no_hadoop() {
    assert_eq!(found("", &[0; 4]), [""; 0]);
    let line = "INFO：invalid 23:08:11 Mar ERROR";
    let wide: Vec<_> = format!("{line}\n").encode_utf16().flat_map(u16::to_be_bytes).collect();
    assert_eq!(found("ERROR", &wide), [format!("-:1:{line}")]);
}

#[test]
fn text_that_starts_like_zlib_is_text() {
    let mut dice = Dice(1);
    let alphabets: [&[u8]; 3] = [b"abcxyz KS^012+=", b"abcxyz KS^012\x01", b"abcxyz KS^012\xe9\xfc"];
    for header in ["x^", "HK", "hC", "XG", "8O", "(S", "x"] {
        for alphabet in alphabets {
            for _ in 0..200 {
                let mut text = header.as_bytes().to_vec();
                text.extend((0..dice.below(200)).map(|_| alphabet[dice.below(alphabet.len())]));
                assert!(Source::is_plain(&text, Encoding::NONE), "{}", text.escape_ascii());
            }
        }
    }
    assert_eq!(found("", b"x^2 + y^2\nx\n"), ["-:1:x^2 + y^2", "-:2:x"]);
}

#[test]
fn live_log_is_not_kept_waiting_to_be_told_from_a_container() {
    struct Stalled;
    impl Read for Stalled {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            panic!("more than the first line was asked for");
        }
    }
    let lines: [&[u8]; 7] = [
        b"x^\n",
        b"x^2\n",
        b"HKLM\n",
        b"H\r\n",
        b"\n",
        "x\u{680} and more\n".as_bytes(),
        b"\0a\0b\0c\0d\0\n",
    ];
    for line in lines {
        let opened = Source::reader(line.chain(Stalled)).live(true).open(|event| {
            assert!(matches!(event, Event::Found(_)));
            Break(())
        });
        assert!(opened.is_break());
    }
}

#[test]
fn hadoop_blocks_are_read_however_they_are_divided() {
    let text = numbered_log(1000);
    for (name, compress) in HADOOP {
        for (block_len, chunk_len) in [(1 << 18, 1 << 18), (1000, 1000), (10_000, 4000), (7, 7)] {
            let blocks = hadoop(compress, &text, block_len, chunk_len);
            // An empty part of a job is one empty block.
            let bytes = [&[0; 4], &blocks[..], &[0; 4], &hadoop(compress, b"last", 9, 9), &[0; 7]].concat();
            assert_eq!(
                found(" 1000 |last", &bytes),
                ["-:1000:app[1]: ERROR 1000 disk full", "-:1001:last"],
                "{name} {block_len} {chunk_len}"
            );
        }
        let mut dice = Dice(2);
        let mut noise: Vec<u8> = (0..5000).map(|_| b'0' + dice.below(70) as u8).collect();
        noise.extend(b"\nlast");
        assert_eq!(found("^last", &hadoop(compress, &noise, 1 << 18, 1 << 18)), ["-:2:last"], "{name}");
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
        assert_eq!(found(" 1 ", &bytes[..bytes.len() - 1]), [first.clone(), cut_off.clone()]);
        assert_eq!(found(" 1 ", &bytes[..100]), [cut_off]);
        assert_eq!(
            found(" 1 ", &[&bytes[..], b"and some more text"].concat()),
            [first, format!("error: -: the {name} data is damaged: a block has no valid header")]
        );
    }
}

#[test]
fn other_data_that_starts_with_small_numbers_is_not_hadoop() {
    let utf16: Vec<u8> = "an ERROR\n".repeat(99).encode_utf16().flat_map(u16::to_be_bytes).collect();
    assert_eq!(found("ERROR", &utf16).len(), 99);
    let mut dice = Dice(3);
    for _ in 0..2000 {
        let mut bytes = [9000u32, 3000].map(u32::to_be_bytes).concat();
        bytes.extend((0..600).map(|_| b' ' + dice.below(95) as u8));
        assert!(Source::is_plain(&bytes, Encoding::NONE), "{}", bytes.escape_ascii());
    }
}

#[test]
fn limit_is_named_and_is_not_damage() {
    let with_dictionary = |len: u32| {
        let mut bytes = lzma(b"x");
        bytes[1..5].copy_from_slice(&len.to_le_bytes());
        bytes
    };
    // The first block's header, with the size of its dictionary and then its checksum.
    let mut xz = all_of(liblzma::read::XzEncoder::new(&b"x"[..], 0));
    xz[16] = 40;
    let checksum = crc32fast::hash(&xz[12..20]);
    xz[20..24].copy_from_slice(&checksum.to_le_bytes());
    let zstd = b"\x28\xb5\x2f\xfd\x00\xb0\x09\x00\x00x";
    let hadoop_of = |len: usize, front: &[u8]| {
        [&(100u32 << 20).to_be_bytes(), &(len as u32).to_be_bytes(), front, &[0xff; 600]].concat()
    };
    // 100 MiB of text, and a literal of 64 KiB.
    let snappy = b"\x80\x80\x80\x32\xf4\xff\xff";
    // A letter, and a copy of it that is 76 MB long.
    let lz4 = [&b"\x1fa\x01\0"[..], &vec![0xff; 300_000], b"\0\0"].concat();
    let window = "needs a window that exceeds the limit of 2 GiB";
    let block = "has a block that exceeds the limit of 64 MiB";
    for (bytes, expected) in [
        (zstd.to_vec(), window),
        (tar(&[("a", zstd)]), window),
        (zip(0, 93, &[("a", zstd)]), window),
        ([&gzip(&tar(&[("a", b"text")])[..512])[..], zstd].concat(), window),
        (xz, window),
        (with_dictionary(3 << 30), window),
        (b"\x28\xb5\x2f\xfd\x01\x00\x07\x09\x00\x00x".to_vec(), "needs the dictionary"),
        (tar(&[(&"n".repeat(2 << 20), b"x")]), "name and attributes exceed the limit of 1 MiB"),
        (hadoop_of(70 << 20, snappy), block),
        (hadoop_of(70 << 20, b"\xf0"), block),
        ([hadoop_of(5 << 20, snappy), vec![0; 5 << 20]].concat(), block),
        (hadoop_of(300_006 + 200_000, &[lz4, vec![0; 200_000]].concat()), block),
    ] {
        let mut errors = Vec::new();
        query("").scan(Source::slice(&bytes), |event| {
            if let Event::Error(error) = event {
                errors.push(error);
            }
            Continue(())
        });
        assert!(!errors.is_empty(), "{expected}");
        for error in errors {
            assert!(error.kind() == ErrorKind::Unsupported && error.message().contains(expected), "{error}");
        }
    }
    assert_eq!(found("", &[&gzip(b"one\nlast")[..], zstd].concat())[..2], ["-:1:one", "-:2:last"]);
}
