//! Saving and loading.

use flatdfa::{Engine, Error, LoadError, Regex, RegexBuilder, RegexSet, bytes};

/// `(?<level>warn|warning)` and `^\d+$`, in any case, over lines that end in `;`, longest, eager, ASCII.
const VERSION_1_SET: &[u8] = include_bytes!("../fixtures/set-v1.bin");
/// `(?<level>warn|error): (.*)`, in any case.
const VERSION_1_REGEX: &[u8] = include_bytes!("../fixtures/regex-v1.bin");

#[test]
fn version_1_opens_with_all_its_options() {
    let set = RegexSet::from_bytes(VERSION_1_SET).unwrap();
    let found: Vec<_> = set
        .find_iter("WARNING 1;22;٣")
        .map(|found| (found.pattern(), found.as_str()))
        .collect();
    assert_eq!(found, [(0, "WARNING"), (1, "22")]);
    assert_eq!(
        &Regex::from_bytes(VERSION_1_REGEX)
            .unwrap()
            .captures("Error: disk")
            .unwrap()["level"],
        "Error"
    );
}

fn with_checksum(content: &[u8]) -> Vec<u8> {
    [content, &crc32fast::hash(content).to_le_bytes()].concat()
}

#[test]
fn any_cut_or_changed_byte_is_an_error() {
    for at in 0..VERSION_1_SET.len() {
        let mut changed = VERSION_1_SET.to_vec();
        changed[at] ^= 0x10;
        for damaged in [&changed[..], &VERSION_1_SET[..at]] {
            assert!(matches!(
                RegexSet::from_bytes(damaged),
                Err(Error::Load(LoadError::Checksum | LoadError::NotAMatcher))
            ));
        }
    }
}

#[test]
fn indexes_are_checked_even_if_the_checksum_fits() {
    let saved = RegexBuilder::new("ab+")
        .engine(Engine::Eager)
        .build()
        .unwrap()
        .to_bytes();
    let mut content = saved[..saved.len() - 4].to_vec();
    *content.last_mut().unwrap() = 1;
    assert!(matches!(
        Regex::from_bytes(&with_checksum(&content)),
        Err(Error::Load(LoadError::Malformed(_)))
    ));
}

#[test]
fn saved_table_is_used_and_a_stale_one_is_rebuilt() {
    const CACHE_SIZE: std::ops::Range<usize> = 32..40;
    let saved = RegexBuilder::new("ab+")
        .engine(Engine::Eager)
        .build()
        .unwrap()
        .to_bytes();
    let mut content = saved[..saved.len() - 4].to_vec();
    let pattern = content
        .windows(3)
        .position(|bytes| bytes == b"ab+")
        .unwrap();
    content[pattern] = b'c';
    assert!(
        Regex::from_bytes(&with_checksum(&content))
            .unwrap()
            .is_match("cb")
    );

    // With no room to build a table, only the saved one can serve.
    content[CACHE_SIZE].fill(0);
    assert_eq!(
        Regex::from_bytes(&with_checksum(&content)).unwrap_err(),
        Error::TableTooBig(0)
    );
    content[pattern] = b'a';
    assert!(
        Regex::from_bytes(&with_checksum(&content))
            .unwrap()
            .is_match("ab")
    );
}

#[test]
fn what_does_not_fit_the_type_or_the_release_is_named() {
    assert_eq!(
        Regex::from_bytes(VERSION_1_SET).unwrap_err(),
        Error::Load(LoadError::NotOnePattern(2))
    );
    assert_eq!(
        Regex::from_bytes(&with_checksum(b"flatdfa\0\x09\0\0\0")).unwrap_err(),
        Error::Load(LoadError::LaterVersion(9))
    );
    assert!(matches!(
        Regex::from_bytes(&bytes::Regex::new(r"(?-u)\xff").unwrap().to_bytes()),
        Err(Error::Syntax(_))
    ));
}

/// The eager engine, and one pattern of 130 branches, `w0|x7|y14|…`, which has a rule for each.
#[test]
fn version_1_opens_with_more_rules_than_patterns() {
    let set = RegexSet::from_bytes(include_bytes!("../fixtures/split-v1.bin")).unwrap();
    assert_eq!(
        set.find_iter("x8 x903")
            .map(|found| (found.pattern(), found.as_str()))
            .collect::<Vec<_>>(),
        [(0, "x903")]
    );
    assert!(
        RegexSet::from_bytes(&set.to_bytes())
            .unwrap()
            .is_match("y14")
    );
}
