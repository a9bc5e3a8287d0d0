//! The descriptors, names and extra fields of a zip, and what may stand round it.

use super::writers::{Zip, streamed_zips, zip};
use crate::logs::{found, gzip};

#[test]
fn zip_after_other_bytes_is_named() {
    for (prefix, comment) in [
        (&b"#!/bin/sh\nexit\n"[..], ""),
        (&b"MZ\x90\0".repeat(50_000), "a comment"),
    ] {
        let mut bytes = [prefix, &zip(0, 8, &[("a", &b"ERROR\n".repeat(9))])].concat();
        // The last record's count of members, and the length of its comment.
        let len = bytes.len();
        bytes[len - 12] = 1;
        bytes[len - 2] = comment.len() as u8;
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
fn every_form_of_descriptor_ends_its_member() {
    for inner in streamed_zips() {
        let bytes = inner.of(&[
            ("a", b"PK\x03\x04 ERROR a"),
            ("empty", b""),
            ("b", b"ERROR b\n"),
        ]);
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
        assert!(
            events[0].starts_with("error: -{a}: ") && events[0].contains("damaged"),
            "{events:?}"
        );
        assert_eq!(events[1..], ["-{b}:1:ERROR b"]);
        assert_eq!(
            found("ERROR", &Zip { flags: 9, ..form }.of(&members)).len(),
            2
        );
    }
}

#[test]
fn zip_that_was_to_be_split_is_read() {
    for marker in [b"PK00", b"PK\x07\x08"] {
        assert_eq!(
            found("", &[marker, &zip(0, 8, &[("a", b"x")])[..]].concat()),
            ["-{a}:1:x"]
        );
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
    let unicode_path = |of: &[u8]| {
        [
            b"up\x07\0\x01",
            &crc32fast::hash(of).to_le_bytes()[..],
            "я".as_bytes(),
        ]
        .concat()
    };
    for (name, flags, extras, expected) in [
        (&br"logs\old\a.log"[..], 0, vec![], "logs/old/a.log"),
        (b"\x97\x97\x95\\", 0, vec![], "ùùò\\"),
        (b"m\x81ller", 0, vec![], "müller"),
        ("müller".as_bytes(), IS_UTF8, vec![], "müller"),
        ("müller".as_bytes(), 0, vec![], "müller"),
        (b"\xef", 0, unicode_path(b"\xef"), "я"),
        (b"renamed", 0, unicode_path(b"\xef"), "renamed"),
    ] {
        let bytes = Zip {
            flags,
            extras: &extras,
            ..Zip::default()
        }
        .of(&[(name, b"x")]);
        assert_eq!(found("", &bytes), [format!("-{{{expected}}}:1:x")]);
    }
    assert_eq!(found("", &zip(0, 0, &[(r"folder\", b"x")])), [""; 0]);
}

#[test]
fn malformed_extra_field_does_not_hide_the_zip64_sizes() {
    let zip64 = [
        &b"\x01\0\x10\0"[..],
        &1u64.to_le_bytes(),
        &1u64.to_le_bytes(),
    ]
    .concat();
    for extras in [
        zip64.clone(),
        [b"UT\0\0", &zip64[..]].concat(),
        [&zip64[..], b"xy\xff\0"].concat(),
    ] {
        let mut bytes = Zip {
            extras: &extras,
            ..Zip::default()
        }
        .of(&[("a", b"x")]);
        bytes[18..26].fill(0xff);
        assert_eq!(found("", &bytes), ["-{a}:1:x"]);
    }
}
