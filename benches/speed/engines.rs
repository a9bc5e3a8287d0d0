//! The engines against each other, counting matching lines.

use crate::generator::Random;
use crate::queries::QUERIES;
use crate::{LOG, Race, front};
use criterion::Criterion;
use flatdfa::scan::{Chunks, Scanner, ScannerBuilder};
use flatdfa::study::{Specimen, Stage};
use std::cell::RefCell;

const STAGES: [(&str, Stage); 4] = [
    ("nfa", Stage::Nfa),
    ("lazy", Stage::Lazy),
    ("eager", Stage::Minimal),
    ("lanes", Stage::Lanes),
];

pub fn run(criterion: &mut Criterion) {
    let log = front(&LOG, 1 << 20).as_bytes();
    for (name, pattern) in QUERIES
        .into_iter()
        .filter(|(name, _)| ["literal", "gap", "ipv4", "long-words"].contains(name))
    {
        let scanner = Scanner::new(pattern).unwrap();
        let mut race = Race::new(criterion, "engines", name, log.len());
        for (contender, stage) in STAGES {
            race.enter(
                contender,
                || RefCell::new(Specimen::new(&scanner, stage).unwrap()),
                |specimen| specimen.borrow_mut().count(log),
            );
        }
        race.enter("auto", || (), |()| scanner.searcher().count(log));
    }

    // Building is timed too. The `$` keeps a line from being decided after a few bytes.
    let mut random = Random(1);
    let text: Vec<u8> = (1..=256 << 10)
        .map(|at| {
            if at % 256 == 0 {
                b'\n'
            } else {
                b"ab"[random.below(2)]
            }
        })
        .collect();
    let family = |n: usize, cache: usize| {
        ScannerBuilder::new([format!("(a|b)*a(a|b){{{n}}}$")])
            .dfa_size_limit(cache)
            .build()
            .unwrap()
    };
    for n in [2, 6, 10, 14, 18, 22] {
        let case = format!("n={n}");
        let scanner = family(n, 16 << 20);
        let mut race = Race::new(criterion, "family", &case, text.len());
        for &(contender, stage) in STAGES[..3]
            .iter()
            .filter(|&&(_, stage)| stage != Stage::Minimal || n <= 14)
        {
            race.enter(
                contender,
                || (),
                |()| Specimen::new(&scanner, stage).unwrap().count(&text),
            );
        }
        race.enter(
            "auto",
            || (),
            |()| family(n, 16 << 20).searcher().count(&text),
        );
    }
    for (case, size) in [
        ("16K", 16 << 10),
        ("256K", 256 << 10),
        ("1M", 1 << 20),
        ("16M", 16 << 20),
    ] {
        let specimen = || RefCell::new(Specimen::new(&family(12, size), Stage::Lazy).unwrap());
        Race::new(criterion, "cache_size", case, text.len()).enter("lazy", specimen, |specimen| {
            specimen.borrow_mut().count(&text)
        });
    }

    for (name, pattern) in QUERIES
        .into_iter()
        .filter(|(name, _)| ["literal", "ipv4"].contains(name))
    {
        let mut race = Race::new(criterion, "threads", name, LOG.len());
        for threads in std::iter::successors(Some(1), |threads| Some(threads * 2))
            .take_while(|&threads| threads <= rayon::current_num_threads())
        {
            race.enter(
                &format!("j{threads}"),
                || Scanner::new(pattern).unwrap(),
                |scanner| {
                    scanner
                        .count(Chunks::of_slice(LOG.as_bytes()).threads(threads))
                        .unwrap() as usize
                },
            );
        }
    }

    for count in [1000, 10_000, 100_000] {
        let rules = || {
            (0..count)
                .map(|n| {
                    format!(
                        r"unit {:x}-{n} \S+ failed after \d+",
                        n * 2_654_435_761usize % 99_991
                    )
                })
                .collect::<Vec<_>>()
        };
        Race::new(criterion, "rule_sets", &format!("{count}-rules"), 0).enter(
            "flatdfa",
            rules,
            |rules| {
                ScannerBuilder::new(rules)
                    .build()
                    .unwrap()
                    .searcher()
                    .count(&log[..64 << 10])
            },
        );
    }
}
