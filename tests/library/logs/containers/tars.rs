//! The types of entry in a tar, its pax attributes and its end.

use super::writers::{entry, pax, tar};
use crate::logs::{events, found, query};
use flatdfa::logs::Source;

#[test]
fn label_of_a_volume_is_no_member_and_an_unknown_type_is_a_file() {
    let bytes = [
        entry(b'V', "label", b""),
        entry(b'Q', "q", b"ERROR q\n"),
        tar(&[("a", b"ERROR a\n")]),
    ];
    assert_eq!(
        found("", &bytes.concat()),
        ["-{q}:1:ERROR q", "-{a}:1:ERROR a"]
    );
}

#[test]
fn member_that_an_earlier_volume_began_is_searched() {
    let events = found(
        "ERROR",
        &[
            entry(b'M', "a", b"lf\nERROR a\n"),
            tar(&[("b", b"ERROR b\n")]),
        ]
        .concat(),
    );
    assert!(
        events[0].starts_with("warning: -{a}: it starts in an earlier volume"),
        "{events:?}"
    );
    assert_eq!(events[1..], ["-{a}:2:ERROR a", "-{b}:1:ERROR b"]);
}

#[test]
fn hard_link_is_named_if_its_content_is_left_out() {
    for target in ["a".to_owned(), "long".repeat(40)] {
        let mut builder = tar::Builder::new(Vec::new());
        let mut header = tar::Header::new_gnu();
        header.set_size(6);
        builder
            .append_data(&mut header, &target, &b"ERROR\n"[..])
            .unwrap();
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(tar::EntryType::Link);
        header.set_size(0);
        builder.append_link(&mut header, "b", &target).unwrap();
        let bytes = builder.into_inner().unwrap();
        assert_eq!(found("ERROR", &bytes), [format!("-{{{target}}}:1:ERROR")]);
        assert_eq!(
            events(
                &query("ERROR"),
                Source::slice(&bytes).members(|_, name| name == "b")
            ),
            [format!(
                "warning: -{{b}}: not searched: it is a hard link to {target}, which is left out"
            )]
        );
    }
}

#[test]
fn other_bytes_are_damage_only_before_the_end_of_a_tar() {
    for junk in ["junk\n".to_owned(), "junk\n".repeat(200)] {
        assert_eq!(
            found(
                "ERROR",
                &[&tar(&[("a", b"ERROR\n")]), junk.as_bytes()].concat()
            ),
            [
                "-{a}:1:ERROR",
                "warning: -: other bytes follow the archive, which were not searched"
            ]
        );
        let events = found(
            "ERROR",
            &[&entry(b'0', "a", b"ERROR\n"), junk.as_bytes()].concat(),
        );
        assert!(
            events[1].starts_with("error: -: the tar data is"),
            "{events:?}"
        );
    }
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
        assert_eq!(
            found("a", &pax(kind, records, b"a")),
            [format!("-{{{name}}}:1:a")],
            "{records:?}"
        );
    }
}

#[test]
fn malformed_pax_is_an_error_and_the_members_are_searched() {
    for records in [
        "99 path=a\n",
        "9 path=long\n",
        "0 a=b\n",
        "path=a\n",
        "7 path\n",
        "10 size=x\n",
        "11 mtime=x\n",
    ] {
        for kind in [b'x', b'g'] {
            let events = found("", &pax(kind, records, b"a"));
            assert_eq!(events[..2], ["-{short}:1:a", "-{b}:1:b"]);
            assert!(
                events[2].contains("damaged: the pax attributes before short are malformed"),
                "{events:?}"
            );
        }
    }
    assert_eq!(
        found("", &entry(b'x', "pax", b"13 path=long\n")),
        ["error: -: the tar data is cut off"]
    );
}

#[test]
fn tar_checksum_may_be_a_signed_sum() {
    let mut bytes = tar(&[("é", b"x")]);
    bytes[148..156].fill(b' ');
    let sum: i32 = bytes[..512]
        .iter()
        .map(|&byte| i32::from(byte.cast_signed()))
        .sum();
    bytes[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    assert_eq!(found("", &bytes), ["-{é}:1:x"]);
}
