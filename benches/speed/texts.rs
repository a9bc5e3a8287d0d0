//! The library on text that is not logs, beside the `regex` crate.

use crate::prose::prose;
use crate::{Race, against_regex};
use criterion::Criterion;
use std::collections::BTreeSet;

fn source_code() -> String {
    let files =
        walkdir::WalkDir::new(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).sort_by_file_name();
    files
        .into_iter()
        .filter_map(|file| std::fs::read_to_string(file.ok()?.path()).ok())
        .collect()
}

/// The longest words first, so that each can match.
fn dictionary(text: &str, count: usize) -> String {
    let words: BTreeSet<_> = text
        .split(|character: char| !character.is_alphabetic())
        .filter(|word| (8..14).contains(&word.chars().count()))
        .collect();
    let mut words: Vec<_> = words
        .iter()
        .copied()
        .step_by((words.len() / count).max(1))
        .take(count)
        .collect();
    words.sort_by_key(|word| std::cmp::Reverse(word.len()));
    words.join("|")
}

const LEXER: &str = concat!(
    r#"(\s+)|(//[^\n]*)|("(?:[^"\\]|\\.)*")|('(?:[^'\\]|\\.)')|('[a-z_]+)|(0x[0-9a-f_]+)|([0-9][0-9_]*(?:\.[0-9]+)?)|"#,
    r"(fn\b)|(let\b)|(mut\b)|(pub\b)|(impl\b)|(match\b)|(if\b)|(else\b)|(for\b)|(while\b)|(return\b)|(struct\b)|(enum\b)|(use\b)|",
    r"([A-Z][A-Za-z0-9_]*)|([a-z_][a-z0-9_]*)|(::)|(->)|(=>)|(\.\.=?)|([=!<>]=)|(&&|\|\|)|([(\[{])|([)\]}])|([,;.:])|(.)"
);

pub fn run(criterion: &mut Criterion) {
    let en = &prose(include_str!("../../corpora/prose/en.txt"), 2)[..];
    let ru = &prose(include_str!("../../corpora/prose/ru.txt"), 2)[..];
    let zh = &prose(include_str!("../../corpora/prose/zh.txt"), 1)[..];
    let code = &source_code()[..];
    let words = dictionary(en, 3000);
    let russian_words = dictionary(ru, 2000);
    for (name, text, pattern) in [
        ("en-literal", en, "Captain Marlowe"),
        ("en-common-literal", en, "the"),
        ("en-any-case", en, "(?i)captain marlowe"),
        (
            "en-several",
            en,
            "Marlowe|Isabel|Whitfield|lighthouse|machine",
        ),
        (
            "en-several-any-case",
            en,
            "(?i)Marlowe|Isabel|Whitfield|lighthouse|machine",
        ),
        ("en-words", en, r"\b\w+\b"),
        ("en-long-words", en, r"\b\w{12,}\b"),
        ("en-bounded", en, "[A-Za-z]{8,13}"),
        ("en-suffix", en, r"\b[a-z]+ing\b"),
        ("en-near", en, r"keeper.{0,40}days"),
        ("en-quoted", en, r#""[^"]{0,60}""#),
        ("en-dictionary", en, &words),
        // With thousands of these, one pass of the peer takes most of a minute.
        (
            "en-dictionary-any-case",
            en,
            &format!("(?i){}", dictionary(en, 100)),
        ),
        ("ru-literal", ru, "Капитан Морозов"),
        ("ru-any-case", ru, "(?i)капитан морозов"),
        ("ru-several", ru, "Морозов|Елена|Белов|маяка|машина"),
        (
            "ru-several-any-case",
            ru,
            "(?i)Морозов|Елена|Белов|маяка|машина",
        ),
        ("ru-words", ru, r"\b\w+\b"),
        ("ru-bounded", ru, r"\p{L}{8,13}"),
        ("ru-dictionary", ru, &russian_words),
        ("zh-literal", zh, "灯塔看守人"),
        ("zh-several", zh, "林船长|小梅|白医生|灯塔|机器"),
        ("zh-runs", zh, r"\p{Han}{6,}"),
        ("code-functions", code, r"\bfn \w+"),
        (
            "code-keywords",
            code,
            r"\b(?:fn|let|mut|pub|impl|match|if|else|for|while|return|struct|enum|use)\b",
        ),
        ("code-comments", code, r"(?m)^\s*//.*$"),
    ] {
        against_regex!(
            Race::new(criterion, "text", name, text.len()),
            engine,
            engine::Regex::new(pattern).unwrap(),
            |regex| regex.find_iter(text).map(|found| found.len()).sum()
        );
    }
    against_regex!(
        Race::new(criterion, "text", "code-lexer", code.len()),
        engine,
        engine::Regex::new(LEXER).unwrap(),
        |regex| {
            regex
                .captures_iter(code)
                .filter_map(|token| token.iter().skip(1).position(|group| group.is_some()))
                .sum()
        }
    );

    let pieces: Vec<_> = (0..en.len() / 100)
        .map(|piece| &en[piece * 100..][..100])
        .collect();
    for (name, pattern) in [
        ("short-literal", "machine"),
        ("short-any-case", "(?i)isabel|marlowe"),
        ("short-number", r"\d+ \w+"),
        ("short-word", r"\w+"),
        ("short-whole", r"^[\w\s,.]+$"),
    ] {
        against_regex!(
            Race::new(criterion, "text", name, en.len()),
            engine,
            engine::Regex::new(pattern).unwrap(),
            |regex| {
                pieces
                    .iter()
                    .filter_map(|piece| regex.find(piece))
                    .map(|found| found.len())
                    .sum()
            }
        );
    }
}
