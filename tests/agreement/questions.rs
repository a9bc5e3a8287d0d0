//! Conditions and columns, against a plain parse of every line: `serde_json` for JSON, and for logfmt the
//! pairs from which the line was written.

use super::Choices;
use flatdfa::internal::{CodePath, Tuning};
use flatdfa::logs::{Cell, Condition, Encoding, Event, QueryBuilder, Source};
use serde_json::{Deserializer, Value};
use std::ops::ControlFlow::Continue;

const FIELDS: [&str; 5] = ["a", "a.b", "a.b.c", "c", "é"];
/// The keys of one line, from which no path can be made in two ways.
const KEY_SETS: [&[&str]; 2] = [
    &["a", "b", "c", "é", "a key that is longer than a register"],
    &["a.b", "c", "ab"],
];
const WORDS: [&str; 15] = [
    "err",
    "or",
    "é",
    "\"",
    "\\",
    "/",
    "\n",
    " ",
    "=",
    "{",
    "a=1",
    "\"a\":2",
    "7",
    "😀",
    "some words that are longer than a register",
];
const SCALARS: [&str; 9] = [
    "0",
    "7",
    "-7",
    "77",
    "7.5",
    "9007199254740993",
    "true",
    "false",
    "null",
];
const PREFIXES: [&str; 5] = ["", "", "", " ", "Mar 10 09:00:00 web {main} app[1]: "];
const CONDITIONS: [&str; 11] = [
    "", "=err", "=error", "=é/", "!=err", "~^err", "~(?i)OR$", "!~r", ">7", "<=7", "=7",
];

/// The value of each of [`FIELDS`] in one line.
type Values = [Option<Value>; FIELDS.len()];

fn text(choices: &mut Choices<'_>) -> String {
    choices
        .several(0, 3, |choices| choices.pick(&WORDS))
        .concat()
}

/// `text` in quotes. Now and then a character has an escape that it does not need.
fn quoted(choices: &mut Choices<'_>, text: &str) -> String {
    let is_odd = choices.one_in(4);
    let mut written = String::from('"');
    for character in text.chars() {
        match character {
            _ if is_odd && choices.one_in(3) => {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    written += &format!("\\u{unit:04X}");
                }
            }
            '/' if is_odd => written += "\\/",
            '"' | '\\' => written.extend(['\\', character]),
            '\n' => written += "\\n",
            _ => written.push(character),
        }
    }
    written + "\""
}

fn value(choices: &mut Choices<'_>, keys: &[&str], depth: usize) -> String {
    match choices.below(if depth < 3 { 8 } else { 5 }) {
        0..3 => {
            let text = text(choices);
            quoted(choices, &text)
        }
        3..5 => choices.pick(&SCALARS).to_owned(),
        5 => format!(
            "[{}]",
            choices
                .several(0, 2, |choices| value(choices, keys, depth + 1))
                .join(",")
        ),
        _ => object(choices, keys, depth + 1),
    }
}

fn object(choices: &mut Choices<'_>, keys: &[&str], depth: usize) -> String {
    let space = choices.pick(&["", "", " ", " \t"]);
    let member = |choices: &mut Choices<'_>| {
        let key = choices.pick(keys);
        format!(
            "{}{space}:{space}{}",
            quoted(choices, key),
            value(choices, keys, depth)
        )
    };
    let members = choices.several(usize::from(depth == 0), 4, member);
    format!("{{{}{space}}}", members.join(&format!(",{space}")))
}

/// Each value that `path` can mean in `object`.
fn values_at<'a>(object: &'a Value, path: &str) -> Vec<&'a Value> {
    let nested = path.match_indices('.').filter_map(|(dot, _)| {
        let inner = object.as_object()?.get(&path[..dot])?;
        Some(values_at(inner, &path[dot + 1..]))
    });
    nested
        .flatten()
        .chain(object.as_object().and_then(|own| own.get(path)))
        .collect()
}

/// A line of JSON, which may be cut or lack a byte.
fn json_line(choices: &mut Choices<'_>) -> (String, Values) {
    let keys = choices.pick(&KEY_SETS);
    let mut json = object(choices, keys, 0);
    let mut prefix = choices.pick(&PREFIXES);
    // serde_json refuses half a surrogate pair, which is U+FFFD here.
    if choices.one_in(5) && !json.contains("\\uD") {
        let at = json.floor_char_boundary(2 + choices.below(json.len() - 2));
        let mut damaged = json.clone();
        if choices.one_in(2) {
            damaged.truncate(at);
        } else {
            damaged.remove(at);
        }
        // An object that ends early has text after it, which is read as logfmt.
        let mut values = Deserializer::from_str(&damaged).into_iter::<Value>();
        if values.next().is_some_and(|first| first.is_err()) && !damaged.contains('\t') {
            json = damaged;
            prefix = "";
        }
    }
    let parsed = serde_json::from_str(&json).unwrap_or(Value::Null);
    let values = FIELDS.map(|path| values_at(&parsed, path).pop().cloned());
    (prefix.to_owned() + &json, values)
}

fn logfmt_line(choices: &mut Choices<'_>) -> (String, Values) {
    let mut values = Values::default();
    let word = |choices: &mut Choices<'_>| {
        let key = choices.pick(&["a", "a.b", "c", "é", "ca", "a.b.c", ""]);
        let text = text(choices);
        if key.is_empty() {
            return choices
                .pick(&["prose", "\"GET a=1\"", "5\"", "{x}"])
                .to_owned();
        }
        let is_bare = !text.contains([' ', '"', '\n']) && !choices.one_in(4);
        let written = if is_bare {
            text.clone()
        } else {
            quoted(choices, &text)
        };
        if let Some(index) = FIELDS.iter().position(|&field| field == key) {
            values[index] = Some(text.into());
        }
        format!("{key}={written}")
    };
    let words = choices.several(0, 5, word);
    (words.join(choices.pick(&[" ", " ", "\t", "  "])), values)
}

fn holds(condition: &str, value: Option<&Value>) -> bool {
    let text = value.map(|value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned)
    });
    let number = text.as_ref().and_then(|text| text.parse::<f64>().ok());
    let text = text.as_deref();
    match condition {
        "" => text.is_some(),
        "!=err" => text != Some("err"),
        "~^err" => text.is_some_and(|text| text.starts_with("err")),
        "~(?i)OR$" => text.is_some_and(|text| text.ends_with("or")),
        "!~r" => !text.is_some_and(|text| text.contains('r')),
        ">7" => number.is_some_and(|number| number > 7.0),
        "<=7" => number.is_some_and(|number| number <= 7.0),
        equals => text == Some(&equals[1..]),
    }
}

fn value_of(cell: Cell<'_>) -> Value {
    if cell.is_json() {
        serde_json::from_slice(cell.text()).unwrap_or(Value::Null)
    } else {
        String::from_utf8_lossy(cell.text()).into()
    }
}

/// The number and the values of each line that `conditions` select.
fn answer(tuning: Tuning, conditions: &[String], source: Source<'_>) -> Vec<(u64, Values)> {
    let query = tuning.apply(|| {
        let mut query = QueryBuilder::new("");
        for text in conditions {
            query.filter(text.parse::<Condition>().expect("it is well formed"));
        }
        query.columns(FIELDS).build().expect("the pattern is empty")
    });
    let mut found = Vec::new();
    query.scan(source.encoding(Encoding::NONE).threads(1), |event| {
        if let Event::Found(record) = event {
            let mut cells = record.columns();
            found.push((
                record.line(),
                FIELDS.map(|_| cells.next().flatten().map(value_of)),
            ));
        }
        Continue(())
    });
    found
}

fn without_fast_paths() -> Tuning {
    Tuning::default().without([CodePath::FieldPrefilter, CodePath::KeyMemo])
}

pub fn fields_vs_plain_parse(choices: &mut Choices<'_>) -> bool {
    let line = |choices: &mut Choices<'_>| {
        if choices.one_in(3) {
            logfmt_line(choices)
        } else {
            json_line(choices)
        }
    };
    let kinds = choices.several(1, super::by_size(30, 6), line);
    let lines = choices.several(1, super::by_size(120, 12), |choices| {
        &kinds[choices.below(kinds.len())]
    });
    let log: String = lines
        .iter()
        .map(|(line, _)| line.clone() + choices.pick(&["\n", "\n", "\r\n"]))
        .collect();
    let asked = choices.several(0, 2, |choices| {
        (choices.below(FIELDS.len()), choices.pick(&CONDITIONS))
    });
    // The text of an array or an object is as it was written, which the plain parse has lost.
    let depends_on_spelling = |(_, values): &&(String, Values)| {
        let is_nested = |field: usize| {
            values[field]
                .as_ref()
                .is_some_and(|own| own.is_array() || own.is_object())
        };
        asked
            .iter()
            .any(|&(field, condition)| condition == "!~r" && is_nested(field))
    };
    if lines.iter().any(depends_on_spelling) {
        return false;
    }
    let is_selected = |values: &Values| {
        asked
            .iter()
            .all(|&(field, condition)| holds(condition, values[field].as_ref()))
    };
    let numbered = (1..).zip(lines.iter().map(|(_, values)| values.clone()));
    let expected: Vec<_> = numbered.filter(|(_, values)| is_selected(values)).collect();
    let conditions: Vec<_> = asked
        .iter()
        .map(|&(field, condition)| FIELDS[field].to_owned() + condition)
        .collect();
    for tuning in [Tuning::default(), without_fast_paths()] {
        let source = Source::slice(&log).chunk_size(choices.pick(&[1, 300, 1 << 16]));
        super::assert_same(&answer(tuning, &conditions, source), &expected, || {
            format!("{conditions:?} in\n{log}")
        });
    }
    true
}

/// For any bytes: the fast paths and the chunks change nothing, and a line that `serde_json` takes for an
/// object has the values that it finds.
pub fn any_bytes_vs_plain_parse(bytes: &[u8]) {
    let log = [b"\n", bytes].concat();
    let condition =
        FIELDS[bytes.len() % FIELDS.len()].to_owned() + CONDITIONS[bytes.len() % CONDITIONS.len()];
    let conditions = [condition];
    let found = answer(
        Tuning::default(),
        &conditions,
        Source::slice(&log).chunk_size(40),
    );
    assert!(found == answer(without_fast_paths(), &conditions, Source::slice(&log)));

    let all = answer(Tuning::default(), &[], Source::slice(&log));
    for (line, (_, values)) in log.split(|&byte| byte == b'\n').zip(all) {
        let Ok(object @ Value::Object(_)) = serde_json::from_slice(line) else {
            continue;
        };
        for (path, value) in FIELDS.into_iter().zip(values) {
            let meant = values_at(&object, path);
            assert!(
                value.map_or(meant.is_empty(), |value| meant.contains(&&value)),
                "{path}"
            );
        }
    }
}

#[test]
fn fields_agree_with_a_plain_parse_of_every_line() {
    super::seeded(3000, fields_vs_plain_parse);
}

#[test]
fn lines_with_random_changes_agree_with_a_plain_parse() {
    super::seeded(3000, |choices| {
        let mut bytes = choices
            .several(1, 6, |choices| json_line(choices).0 + "\n")
            .concat()
            .into_bytes();
        for _ in 0..choices.below(3) {
            let at = choices.below(bytes.len());
            bytes[at] = choices.pick(b"{}[]\",:\\ =a0\xff");
        }
        any_bytes_vs_plain_parse(&bytes);
        true
    });
}

#[test]
fn prefilter_and_memo_are_taken_unless_they_are_off() {
    use flatdfa::internal::Stats;

    let others = "{\"a\":\"fine\",\"c\":1}\n".repeat(30) + &"a=fine c=2\n".repeat(30);
    let log = (others + "{\"a\":\"err\",\"c\":3}\n").repeat(20);
    let run = |tuning: Tuning| {
        let source = Source::slice(&log).chunk_size(2000);
        Stats::collect(|| answer(tuning.traced(), &["a=err".to_owned()], source))
    };
    let (found, stats) = run(Tuning::default());
    let (plain, plain_stats) = run(without_fast_paths());
    assert!(found.len() == 20 && found == plain);
    for path in [CodePath::FieldPrefilter, CodePath::KeyMemo] {
        assert!(
            stats.entries(path) > 0 && plain_stats.entries(path) == 0,
            "{path:?}"
        );
    }
}
