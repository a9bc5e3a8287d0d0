//! The loaders and parsers on arbitrary bytes: an error or a working result, never a panic.

use flatdfa::automata::{Format, Method, Nfa};
use flatdfa::bytes::{Regex, RegexSet};
use flatdfa::internal::{CodePath, Tuning};
use flatdfa::scan::{Chunks, ScannerBuilder};

/// Where a saved matcher has its limits. They are lowered, since a file may ask for any amount of work.
const SAVED_LIMITS: [usize; 2] = [24, 32];

const BUDGET: usize = 1 << 16;

/// The automaton of a .mata file as it is written again, or the error.
fn as_mata(text: &str) -> Result<Vec<u8>, String> {
    let mut written = Vec::new();
    Nfa::parse_within(text, Format::Mata, BUDGET)
        .and_then(|parsed| parsed.nfa.write(Format::Mata, &mut written))
        .map_err(|error| error.to_string())?;
    Ok(written)
}

/// Says whether anything could be made of `bytes`.
pub fn survive(bytes: &[u8]) -> bool {
    // With a checksum that fits, the damage reaches the checks behind it.
    let mut saved = bytes[..bytes.len().saturating_sub(4)].to_vec();
    for limit in SAVED_LIMITS.into_iter().filter(|_| bytes.len() >= 44) {
        saved[limit..limit + 8].copy_from_slice(&50_000u64.to_le_bytes());
    }
    saved.extend(crc32fast::hash(&saved).to_le_bytes());
    let text = [bytes, b"\nWARN: 12;\xc3\xa9"].concat();
    let mut worked = [
        Regex::from_bytes(&saved)
            .map(|regex| regex.captures_iter(&text).count())
            .is_ok(),
        RegexSet::from_bytes(&saved)
            .map(|set| (set.matches(&text), set.find_iter(&text).count()))
            .is_ok(),
        ScannerBuilder::from_bytes(&saved).is_ok_and(|builder| {
            builder
                .build()
                .is_ok_and(|scanner| scanner.count(Chunks::of_slice(&text)).is_ok())
        }),
        flatdfa::probe::load_and_expand(bytes),
    ]
    .contains(&true);

    let text = String::from_utf8_lossy(bytes);
    let plain = Tuning::default().without([CodePath::PlainLines, CodePath::NumberedNames]);
    assert_eq!(as_mata(&text), plain.apply(|| as_mata(&text)));
    for format in [Format::Mata, Format::Jff, Format::Att] {
        let Ok(parsed) = Nfa::parse_within(&text, format, BUDGET) else {
            continue;
        };
        worked = true;
        for method in [Method::Eager, Method::Direct] {
            _ = parsed
                .nfa
                .determinize(method, BUDGET)
                .map(|dfa| dfa.write_steps(&mut std::io::sink()));
        }
        let drawn = if parsed.nfa.transition_count() < 10 {
            &[Format::Table, Format::Dot, Format::Svg][..]
        } else {
            &[Format::Table]
        };
        drawn
            .iter()
            .for_each(|&format| parsed.nfa.write(format, &mut std::io::sink()).unwrap());
        for format in [Format::Mata, Format::Jff, Format::Att] {
            let mut written = Vec::new();
            if parsed.nfa.write(format, &mut written).is_ok() {
                let written = String::from_utf8(written).unwrap();
                let again = Nfa::parse(&written, format)
                    .unwrap_or_else(|error| panic!("{error} in {written}"));
                assert!(
                    !matches!(again.nfa.difference(&parsed.nfa, BUDGET), Ok(Some(_))),
                    "changed by writing {written}"
                );
            }
        }
    }
    worked
}

#[test]
fn damaged_files_are_refused_or_work() {
    let samples: [&[u8]; 6] = [
        include_bytes!("../fixtures/hyperscan-v1.bin"),
        include_bytes!("../fixtures/set-v1.bin"),
        include_bytes!("../../corpora/automata/signed-number.mata"),
        include_bytes!("../../corpora/automata/lock.mata"),
        include_bytes!("../../corpora/automata/number.jff"),
        include_bytes!("../../corpora/automata/number.att"),
    ];
    super::seeded(2000, |choices| {
        let mut bytes = choices.pick(&samples).to_vec();
        for _ in 0..choices.below(3) {
            let at = choices.below(bytes.len());
            bytes[at] = if choices.one_in(2) {
                bytes[choices.below(bytes.len())]
            } else {
                choices.below(256) as u8
            };
        }
        survive(&bytes)
    });
}
