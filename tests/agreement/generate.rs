//! Patterns, and texts that are made of their matches and near misses.

use super::{Choices, by_size};
use regex_syntax::hir::{Class, Hir, HirKind};

const LITERALS: &[&str] = &[
    "a", "b", "c", "a", "b", "ab", "abc", "k", "0", "7", " ", "-", "_", "é", "я", "€", "𝒜", r"\n",
    r"\r", "error", "abcabcab",
];
const WORD_PARTS: &[&str] = &[
    "a", "b", "ab", "abc", "s", "K", "é", " ", r"\.", "sask", "error",
];
const CLASSES: &[&str] = &[
    ".",
    "[ab]",
    "[a-c]",
    "[^a]",
    "[0-9]",
    r"\d",
    r"\s",
    r"\S",
    "[aé]",
    "[а-я]",
    "(?s:.)",
    r"[^\n ]",
    "(?-u:\\w)",
    "[a&&b]",
];
const RARE_CLASSES: &[&str] = &[
    r"\w",
    r"\W",
    r"\pL",
    r"(?-u:\xff)",
    "(?-u:.)",
    r"(?-u:[^a])",
    r"(?-u:[\x80-\xbf])",
];
const LOOKS: &[&str] = &[
    "^",
    "$",
    r"\b",
    r"\b",
    r"\B",
    "(?m:^)",
    "(?m:$)",
    "(?Rm:^)",
    "(?Rm:$)",
    r"(?-u:\b)",
    r"(?-u:\B)",
    r"\<",
    r"\>",
    r"\b{start-half}",
    r"\b{end-half}",
    r"(?-u:\<)",
    r"(?-u:\b{end-half})",
];
const REPEATS: &[&str] = &[
    "*", "+", "?", "*?", "+?", "??", "{2}", "{1,3}", "{0,2}?", "{2,}", "{0}", "{5}",
];
const NOISE: &[&str] = &[
    "a", "b", "c", " ", " ", "\n", "\r\n", "\r", "0", "-", "_", "A", "x", "zzzz zzz", "\0",
];
const WIDE_NOISE: &[&str] = &["é", "я", "É", "€", "\u{212a}", "ſ", "٣", "𝒜", "\u{a0}"];
const STRAY: &[&[u8]] = &[b"\xff", b"\xe9", b"\x80", b"\xc3", b"\xe2\x82"];

pub fn pattern(choices: &mut Choices<'_>) -> String {
    let flags = choices.pick(&["", "", "", "", "", "(?i)", "(?U)", "(?s)"]);
    let depth = 1 + choices.below(by_size(3, 2));
    flags.to_owned() + &sequence(choices, depth)
}

/// The patterns of a set: a few of any kind, or a list of words with some others among them.
pub fn patterns(choices: &mut Choices<'_>) -> Vec<String> {
    if !choices.one_in(3) {
        return choices.several(0, by_size(5, 3), pattern);
    }
    choices.several(2, by_size(30, 12), |choices| {
        if choices.one_in(10) {
            pattern(choices)
        } else {
            word(choices)
        }
    })
}

fn word(choices: &mut Choices<'_>) -> String {
    choices
        .several(1, 5, |choices| choices.pick(WORD_PARTS))
        .concat()
}

fn sequence(choices: &mut Choices<'_>, depth: usize) -> String {
    choices
        .several(1, 4, |choices| piece(choices, depth))
        .concat()
}

fn piece(choices: &mut Choices<'_>, depth: usize) -> String {
    match choices.below(if depth == 0 { 9 } else { 16 }) {
        0..=4 => choices.pick(LITERALS).to_owned(),
        5..=7 if choices.one_in(10) => choices.pick(RARE_CLASSES).to_owned(),
        5..=7 => choices.pick(CLASSES).to_owned(),
        8 => choices.pick(LOOKS).to_owned(),
        9..=11 => format!("(?:{}){}", piece(choices, depth - 1), choices.pick(REPEATS)),
        12 => format!(
            "({}){}",
            sequence(choices, depth - 1),
            choices.pick(REPEATS)
        ),
        13 if choices.one_in(4) => format!(
            "({})",
            choices
                .several(8, 14, |choices| if choices.one_in(5) {
                    piece(choices, 0)
                } else {
                    word(choices)
                })
                .join("|")
        ),
        13 => format!("({})", sequence(choices, depth - 1)),
        _ => {
            let branch = |choices: &mut Choices<'_>| {
                if choices.one_in(10) {
                    String::new()
                } else {
                    sequence(choices, depth - 1)
                }
            };
            format!(
                "{}{})",
                choices.pick(&["(", "(?:"]),
                choices.several(2, 3, branch).join("|")
            )
        }
    }
}

/// What a text may hold beyond ASCII.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bytes {
    Utf8,
    Any,
}

/// Mostly short, and now and then long enough for the widest lanes.
pub fn text(choices: &mut Choices<'_>, patterns: &[String], bytes: Bytes) -> Vec<u8> {
    let parsed: Vec<_> = patterns
        .iter()
        .filter_map(|pattern| parser().parse(pattern).ok())
        .collect();
    let longest = if choices.one_in(by_size(4, 32)) {
        choices.pick(&[3000, by_size(20_000, 9000)])
    } else {
        choices.pick(&[4, 20, 20, 100, 100, 400])
    };
    let len = longest / 2 + choices.below(longest / 2 + 1) - 2;
    let sparseness = choices.pick(&[2, 4, 40]);
    let wide = choices.pick(&[4, 50, 10_000]);
    let mut text = Vec::new();
    while text.len() < len {
        if choices.one_in(sparseness) && !parsed.is_empty() {
            let from = text.len();
            let hir = &parsed[choices.below(parsed.len())];
            example(choices, hir, &mut text);
            if choices.one_in(3) && text.len() > from {
                text.remove(from + choices.below(text.len() - from));
            }
        } else if choices.one_in(wide) {
            text.extend(if choices.one_in(4) {
                choices.pick(STRAY)
            } else {
                choices.pick(WIDE_NOISE).as_bytes()
            });
        } else {
            text.extend(choices.pick(NOISE).as_bytes());
        }
    }
    if choices.one_in(8) {
        text.retain(|&byte| byte != b'\n');
    }
    match bytes {
        Bytes::Any => text,
        Bytes::Utf8 => text
            .utf8_chunks()
            .flat_map(|chunk| chunk.valid().bytes())
            .collect(),
    }
}

/// Something that `pattern`, which is well formed, would match but for its assertions.
pub fn example_of(choices: &mut Choices<'_>, pattern: &str) -> Vec<u8> {
    let mut text = Vec::new();
    example(choices, &parser().parse(pattern).unwrap(), &mut text);
    text
}

/// Of a well-formed pattern. Bytes that it names under `{0}` do not count.
pub fn matches_only_utf8(pattern: &str) -> bool {
    parser().parse(pattern).unwrap().properties().is_utf8()
}

fn parser() -> regex_syntax::Parser {
    regex_syntax::ParserBuilder::new().utf8(false).build()
}

/// Appends something that `hir` would match, but for its assertions.
fn example(choices: &mut Choices<'_>, hir: &Hir, text: &mut Vec<u8>) {
    match hir.kind() {
        HirKind::Literal(literal) => text.extend(&literal.0),
        HirKind::Class(class) if class.is_empty() => {}
        HirKind::Class(Class::Bytes(class)) => {
            let range = choices.pick(class.ranges());
            text.push(range.start() + choices.below(range.len()) as u8);
        }
        HirKind::Class(Class::Unicode(class)) => {
            let ascii = class
                .ranges()
                .partition_point(|range| range.start().is_ascii());
            let ranges = if ascii == 0 || choices.one_in(12) {
                class.ranges()
            } else {
                &class.ranges()[..ascii]
            };
            let range = choices.pick(ranges);
            let character = (range.start()..=range.end())
                .nth(choices.below(range.len().min(100)))
                .unwrap_or(range.start());
            text.extend(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
        HirKind::Repetition(repeat) => {
            let more = if choices.one_in(20) && repeat.sub.kind().subs().is_empty() {
                90
            } else {
                3
            };
            let times =
                (repeat.min + choices.below(more) as u32).min(repeat.max.unwrap_or(u32::MAX));
            (0..times).for_each(|_| example(choices, &repeat.sub, text));
        }
        HirKind::Alternation(branches) => {
            let branch = &branches[choices.below(branches.len())];
            example(choices, branch, text);
        }
        kind => kind
            .subs()
            .iter()
            .for_each(|sub| example(choices, sub, text)),
    }
}
