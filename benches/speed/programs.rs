//! `flatgrep` beside ripgrep, as whole processes. Left out unless `rg` is on the PATH.

use crate::queries::QUERIES;
use crate::{LOG, Race};
use criterion::Criterion;
use std::cell::LazyCell;
use std::hash::{DefaultHasher, Hasher};
use std::io::Write;
use std::process::{Command, Stdio};

/// Other things that people ask of logs.
const EVERYDAY: [(&str, &[&str]); 20] = [
    ("numbered", &["-n", "Failed"]),
    ("inverted", &["-vi", "info|debug"]),
    ("context", &["-n", "-C2", "Out of memory"]),
    ("only-paths", &["-o", r"/[a-z]+(/[\w.-]+)+"]),
    ("replace", &["-o", "--replace", "$2=$1", r"(\w+)\[(\d+)\]"]),
    ("whole-word", &["-cwi", "root|admin"]),
    ("mac", &["-ci", "([0-9a-f]{2}:){5}[0-9a-f]{2}"]),
    ("iso-time", &["-c", r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d"]),
    ("url", &["-c", r#"https?://[^\s"]+"#]),
    ("key-value", &["-c", r"\b\w+=\d{4,}\b"]),
    ("exception", &["-c", r"\b[A-Z]\w+(Exception|Error)\b"]),
    ("long-line", &["-c", "^.{200,}$"]),
    ("blank", &["-c", r"^\s*$"]),
    ("ends-in-digit", &["-c", r"\d$"]),
    ("non-ascii", &["-c", r"[^\x00-\x7f]"]),
    ("ninth-field", &["-c", r"^(\S+ ){8}5\d\d "]),
    ("three-gaps", &["-ci", "fail.*user.*port.*ssh"]),
    ("near", &["-c", r"\d{4}.{10,30}[A-Z]{4}.{10,30}\d{3}"]),
    (
        "private-ip",
        &[
            "-c",
            r"\b(10\.\d+|192\.168|172\.(1[6-9]|2\d|3[01]))\.\d+\.\d+",
        ],
    ),
    ("shouting", &["-c", r"\b[A-Z_]{6,}\b"]),
];

pub fn run(criterion: &mut Criterion) {
    if Command::new("rg").arg("--version").output().is_err() {
        return eprintln!("rg is not on the PATH, so the programs are not compared");
    }
    let file = LazyCell::new(|| {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        (0..2).for_each(|_| file.write_all(LOG.as_bytes()).unwrap());
        file
    });
    let counting = QUERIES.map(|(name, pattern)| ("count", name, vec!["-c", pattern]));
    for (group, name, args) in counting
        .into_iter()
        .chain(EVERYDAY.map(|(name, args)| ("everyday", name, args.to_vec())))
    {
        let mut race = Race::new(criterion, group, name, 2 * LOG.len());
        let expected = std::cell::OnceCell::new();
        let rivals: [(_, _, &[&str]); 2] = [
            ("flatgrep", env!("CARGO_BIN_EXE_flatgrep"), &[]),
            ("ripgrep", "rg", &["--no-config", "--include-zero"]),
        ];
        for (contender, program, own_args) in rivals {
            let command = || {
                let mut command = Command::new(program);
                command.args(own_args).args(&args).arg(file.path());
                command
            };
            let check = || {
                let mut hasher = DefaultHasher::new();
                hasher.write(&command().output().unwrap().stdout);
                assert_eq!(
                    *expected.get_or_init(|| hasher.finish()),
                    hasher.finish(),
                    "the outputs differ on {name}"
                );
            };
            race.enter(contender, check, |()| {
                usize::from(command().stdout(Stdio::null()).status().unwrap().success())
            });
        }
    }
}
