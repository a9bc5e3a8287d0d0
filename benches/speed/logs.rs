//! The library on logs, beside the `regex` crate.

use crate::generator::{Kind, generate};
use crate::queries::QUERIES;
use crate::{LOG, Race, against_regex, front};
use criterion::Criterion;
use rayon::prelude::*;

const FIRST_WITHOUT_LITERAL: usize = 9;

const ACCESS_LINES: [(&str, &str); 3] = [
    (
        "whole-line",
        r#"^(\S+) \S+ (\S+) \[([^\]]+)\] "(\S+) (\S+) ([^"]*)" (\d{3}) (\d+|-) "([^"]*)" "([^"]*)"$"#,
    ),
    (
        "lazy-fields",
        r#"^(.*?) .*?\[(.*?)\] "(.*?) (.*?) .*?" (\d+) (\d+) ".*?" "(.*)""#,
    ),
    (
        "request",
        r#""(?<method>[A-Z]+) (?<path>\S+) HTTP/[\d.]+" (?<status>\d{3})"#,
    ),
];

pub fn run(criterion: &mut Criterion) {
    let log = &LOG[..];
    let some = front(&LOG, 4 << 20);
    let lines: Vec<_> = some.lines().collect();
    for (place, (name, pattern)) in QUERIES.into_iter().enumerate() {
        against_regex!(
            Race::new(criterion, "find_iter", name, log.len()),
            engine,
            engine::Regex::new(pattern).unwrap(),
            |regex| { regex.find_iter(log).map(|found| found.len()).sum() }
        );
        against_regex!(
            Race::new(criterion, "is_match", name, some.len()),
            engine,
            engine::Regex::new(pattern).unwrap(),
            |regex| { lines.iter().filter(|line| regex.is_match(line)).count() }
        );
        against_regex!(Race::new(criterion, "compile", name, 0), engine, (), |()| {
            engine::Regex::new(pattern).unwrap().captures_len()
        });
        // Both put some work off until it is needed.
        against_regex!(
            Race::new(criterion, "first_search", name, 0),
            engine,
            (),
            |()| {
                engine::Regex::new(pattern)
                    .unwrap()
                    .find_iter(front(log, 1000))
                    .map(|found| found.len())
                    .sum()
            }
        );
        if place >= FIRST_WITHOUT_LITERAL {
            let compile = || flatdfa::Regex::new(pattern).unwrap();
            Race::new(criterion, "parallel", name, log.len())
                .enter("par_find_iter", compile, |regex| {
                    regex.par_find_iter(log).map(|found| found.len()).sum()
                })
                .enter("find_iter", compile, |regex| {
                    regex.find_iter(log).map(|found| found.len()).sum()
                });
        }
    }

    let access = generate(Kind::Access, 1 << 20, 1);
    let lines: Vec<_> = access.lines().collect();
    for (name, pattern) in ACCESS_LINES {
        against_regex!(
            Race::new(criterion, "captures", name, access.len()),
            engine,
            engine::Regex::new(pattern).unwrap(),
            |regex| {
                lines
                    .iter()
                    .map(|line| {
                        regex
                            .captures(line)
                            .unwrap()
                            .iter()
                            .flatten()
                            .map(|group| group.len())
                            .sum::<usize>()
                    })
                    .sum()
            }
        );
    }
}
