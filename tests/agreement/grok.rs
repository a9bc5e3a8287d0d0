//! The built-in patterns of grok, against Logstash's files of its `legacy` set.
//!
//! `FLATDFA_GROK_PATTERNS=path/to/patterns cargo test --lib built_in_grok -- --ignored`

use super::Choices;
use crate::syntax::definitions::Definitions;
use crate::syntax::{Dialect, Syntax};
use flatdfa::{Regex, RegexBuilder};
use regex_syntax::hir::{Class, Hir, HirKind};

/// The files of which every name is built in.
const FILES: [&str; 4] = ["grok-patterns", "httpd", "java", "linux-syslog"];

/// Appends a text that `hir` matches, if its assertions and look-around happen to hold.
fn sample(choices: &mut Choices<'_>, hir: &Hir, out: &mut String) {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) | HirKind::Class(Class::Bytes(_)) => {}
        HirKind::Literal(literal) => *out += &String::from_utf8_lossy(&literal.0),
        HirKind::Class(Class::Unicode(class)) => {
            let members = class
                .iter()
                .flat_map(|range| range.start()..=range.end().min('ÿ'));
            let members: Vec<_> = members.filter(|member| !member.is_control()).collect();
            out.extend((!members.is_empty()).then(|| choices.pick(&members)));
        }
        HirKind::Repetition(repeat) => {
            let turns = repeat.min + choices.below(4) as u32;
            for _ in 0..turns.min(repeat.max.unwrap_or(turns)) {
                sample(choices, &repeat.sub, out);
            }
        }
        HirKind::Capture(group) => sample(choices, &group.sub, out),
        HirKind::Concat(pieces) => pieces.iter().for_each(|piece| sample(choices, piece, out)),
        HirKind::Alternation(branches) => {
            let branch = &branches[choices.below(branches.len())];
            sample(choices, branch, out);
        }
    }
}

#[test]
#[ignore = "needs Logstash's files"]
fn built_in_grok_matches_all_that_logstash_does() {
    let folder =
        std::env::var("FLATDFA_GROK_PATTERNS").expect("FLATDFA_GROK_PATTERNS names the folder");
    let read = |file| std::fs::read_to_string(format!("{folder}/{file}")).unwrap();
    let theirs = FILES.map(read).join("\n");
    let mut definitions = Definitions::default();
    definitions.add_file("theirs", &theirs);
    let syntax = Syntax {
        dialect: Dialect::Grok,
        ..Syntax::default()
    };
    let names = theirs
        .lines()
        .filter(|line| !line.starts_with('#'))
        .filter_map(|line| line.split_once(' '));
    let mut faults = Vec::new();
    let mut compared = 0;
    for (name, _) in names {
        let whole = format!(r"\A%{{{name}}}\z");
        let build = |definitions: &str| {
            let mut builder = RegexBuilder::new(&whole);
            builder
                .dialect(Dialect::Grok)
                .grok_patterns("theirs", definitions)
                .build()
                .unwrap()
        };
        let [built_in, logstash] = ["", &theirs].map(build);
        let fields = |regex: &Regex| {
            regex
                .capture_names()
                .flatten()
                .map(str::to_owned)
                .collect::<Vec<_>>()
        };
        let own_fields = fields(&built_in);
        assert!(
            fields(&logstash)
                .iter()
                .all(|field| own_fields.contains(field)),
            "{name}"
        );
        let hir = syntax.parse(&whole, &definitions).unwrap().hir;
        let text_of = |seed| {
            let mut text = String::new();
            sample(&mut Choices::seeded(seed), &hir, &mut text);
            text
        };
        let texts: Vec<_> = (0..2000)
            .map(text_of)
            .filter(|text| logstash.is_match(text))
            .collect();
        assert!(texts.len() >= 20, "{name}");
        faults.extend(
            texts
                .into_iter()
                .find(|text| !built_in.is_match(text))
                .map(|text| (name, text)),
        );
        compared += 1;
    }
    assert!(faults.is_empty(), "{faults:#?}");
    assert!(compared >= 99, "the files have 99 names, not {compared}");
}
