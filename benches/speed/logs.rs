//! The library on logs, beside the `regex` crate.

use crate::generator::{Kind, generate};
use crate::{LOG, Race, against_regex, front};
use criterion::Criterion;
use rayon::prelude::*;

/// What people search logs for. Up to `gap` there is a literal to skip to; from `ipv4` on there is none.
pub const QUERIES: [(&str, &str); 17] = [
    ("literal", "NoRouteToHostException"),
    ("common", "INFO"),
    ("any-case", "(?i)connection (reset|refused|timed out)"),
    ("levels", r"\b(ERROR|FATAL|WARN)\b"),
    ("email", r"[\w.+-]+@[\w-]+\.[\w.-]+"),
    ("ssh", r"Failed password for (invalid user )?\S+ from \S+"),
    ("http-error", r#""(GET|POST|DELETE) [^"]*" status: [45]\d\d"#),
    ("slow", r"\b\d{3,} ?ms\b"),
    ("gap", "(?i)error.*(disk|memory|socket)"),
    ("ipv4", r"\b\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3}\b"),
    ("uuid", "[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}"),
    ("hex", r"\b[0-9a-f]{32}\b"),
    ("card", r"\b\d{4}[ -]\d{4}[ -]\d{4}[ -]\d{4}\b"),
    ("camel", "[A-Z][a-z]+[A-Z][a-z]+[A-Z][a-z]+[A-Z][a-z]+[A-Z]"),
    ("long-words", r"\w{12}\s+\w{12}"),
    ("base64", "[A-Za-z0-9+/]{40,}"),
    ("night", r"(?m)^\S+ (0[0-4]|2[23]):\d\d:\d\d"),
];
const FIRST_WITHOUT_LITERAL: usize = 9;

const ACCESS_LINES: [(&str, &str); 3] = [
    (
        "whole-line",
        r#"^(\S+) \S+ (\S+) \[([^\]]+)\] "(\S+) (\S+) ([^"]*)" (\d{3}) (\d+|-) "([^"]*)" "([^"]*)"$"#,
    ),
    ("lazy-fields", r#"^(.*?) .*?\[(.*?)\] "(.*?) (.*?) .*?" (\d+) (\d+) ".*?" "(.*)""#),
    ("request", r#""(?<method>[A-Z]+) (?<path>\S+) HTTP/[\d.]+" (?<status>\d{3})"#),
];

pub fn run(criterion: &mut Criterion) {
    let (log, some) = (&LOG[..], front(&LOG, 4 << 20));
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
        against_regex!(Race::new(criterion, "compile", name, 0), engine, (), |()| engine::Regex::new(
            pattern
        )
        .unwrap()
        .captures_len());
        // Both put some work off until it is needed.
        against_regex!(Race::new(criterion, "first_search", name, 0), engine, (), |()| {
            engine::Regex::new(pattern).unwrap().find_iter(front(log, 1000)).map(|found| found.len()).sum()
        });
        if place >= FIRST_WITHOUT_LITERAL {
            let compile = || flatdfa::Regex::new(pattern).unwrap();
            Race::new(criterion, "parallel", name, log.len())
                .enter("par_find_iter", compile, |regex| {
                    regex.par_find_iter(log).map(|found| found.len()).sum()
                })
                .enter("find_iter", compile, |regex| regex.find_iter(log).map(|found| found.len()).sum());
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
                        regex.captures(line).unwrap().iter().flatten().map(|group| group.len()).sum::<usize>()
                    })
                    .sum()
            }
        );
    }
}
