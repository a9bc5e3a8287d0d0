//! Questions to `flatgrep` about fields: of JSON lines, of the same within the wrappers of Docker and CRI,
//! and of the same as logfmt. They are asked without each of their fast paths too.

use crate::Race;
use crate::generator::{Kind, generate};
use criterion::Criterion;
use serde_json::Value;
use std::cell::LazyCell;
use std::io::Write;
use std::process::Command;
use tempfile::NamedTempFile;

const LOG_SIZE: usize = 128 << 20;
const TIME: &str = "2026-03-10T09:00:00.123456789Z";

const QUESTIONS: [(&str, &[&str]); 4] = [
    (
        "rare-value",
        &["--where", "level=ERROR", "--where", "service=billing", "-c"],
    ),
    (
        "number",
        &["--where", "status>=500", "--fields", "trace,path"],
    ),
    ("pattern", &["--where", "msg~^slow", "--count-by", "table"]),
    ("counts", &["--count-by", "level,service", ""]),
];

fn in_docker(line: &str) -> String {
    let log = Value::from(format!("{line}\n"));
    format!(r#"{{"log":{log},"stream":"stdout","time":"{TIME}"}}"#)
}

fn as_logfmt(line: &str) -> String {
    let pair = |(key, value): (&String, &Value)| match value.as_str() {
        Some(text) if !text.contains([' ', '"', '\\']) => format!("{key}={text}"),
        _ => format!("{key}={value}"),
    };
    let object: serde_json::Map<_, _> = serde_json::from_str(line).unwrap();
    object.iter().map(pair).collect::<Vec<_>>().join(" ")
}

pub fn run(criterion: &mut Criterion) {
    let log = LazyCell::new(|| generate(Kind::Json, LOG_SIZE, 1));
    let file_of = |rewrite: fn(&str) -> String| {
        let log = &log;
        LazyCell::new(move || {
            let text: String = log.lines().map(|line| rewrite(line) + "\n").collect();
            let mut file = NamedTempFile::new().unwrap();
            file.write_all(text.as_bytes()).unwrap();
            file
        })
    };
    let json = file_of(str::to_owned);
    let docker = file_of(in_docker);
    let cri = file_of(|line| format!("{TIME} stdout F {line}"));
    let logfmt = file_of(as_logfmt);
    let contenders: [(_, _, &[&str], _); _] = [
        ("json", &json, &[], ""),
        ("docker", &docker, &["--unwrap"], ""),
        ("cri", &cri, &["--unwrap"], ""),
        ("logfmt", &logfmt, &[], ""),
        (
            "json-without-field-prefilter",
            &json,
            &[],
            "field-prefilter",
        ),
        ("json-without-key-memo", &json, &[], "key-memo"),
        (
            "docker-without-wrapped-prefilter",
            &docker,
            &["--unwrap"],
            "wrapped-prefilter",
        ),
        (
            "docker-without-usual-wrapper",
            &docker,
            &["--unwrap"],
            "usual-wrapper",
        ),
    ];
    for (name, question) in QUESTIONS {
        let mut race = Race::new(criterion, "questions", name, LOG_SIZE);
        for (contender, file, options, disabled) in contenders {
            let ask = |(): &()| {
                let mut command = Command::new(env!("CARGO_BIN_EXE_flatgrep"));
                command
                    .env("FLATDFA_DISABLE", disabled)
                    .args(options)
                    .args(question)
                    .arg(file.path());
                command
                    .output()
                    .unwrap()
                    .stdout
                    .into_iter()
                    .map(usize::from)
                    .sum()
            };
            race.enter(contender, || _ = LazyCell::force(file), ask);
        }
    }
}
