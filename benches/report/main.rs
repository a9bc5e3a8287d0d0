//! Runs the benchmarks, writes all their tables to `report.md` in the target folder, and remakes the
//! summary and the charts of `docs/performance.md`: `cargo run --release --example report`. Arguments
//! are passed on to criterion; after `--no-run` the results of earlier runs are used.

#[path = "../../src/study/chart.rs"]
mod chart;

use chart::{Bar, chart};
use serde_json::Value;
use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// In these groups, the first contender is compared with the second.
const DUELS: [(&str, &str); 9] = [
    ("count", "`flatgrep -c` against ripgrep"),
    ("everyday", "Other queries and options, against ripgrep"),
    ("find_iter", "Over the log, against the `regex` crate"),
    ("is_match", "The same, line by line"),
    ("captures", "The same, on an access log"),
    ("text", "`find_iter` on prose, code and short haystacks"),
    ("compile", "`Regex::new`"),
    ("first_search", "That, and a search of 1,000 bytes"),
    ("parallel", "`par_find_iter` against our own `find_iter`"),
];

struct Timing {
    group: String,
    contender: String,
    case: String,
    seconds: f64,
    bytes: Option<f64>,
}

/// All results, in the order in which they were measured.
fn timings(folder: &Path) -> Result<Vec<Timing>, Box<dyn Error>> {
    let inside = |folder: PathBuf| {
        fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
    };
    let mut results: Vec<_> = inside(folder.to_owned())
        .flat_map(inside)
        .flat_map(inside)
        .map(|case| case.join("new"))
        .filter(|new| new.is_dir())
        .collect();
    results.sort_by_key(|new| {
        new.join("estimates.json")
            .metadata()
            .and_then(|file| file.modified())
            .ok()
    });
    let read = |new: PathBuf| {
        let [about, estimates] =
            ["benchmark.json", "estimates.json"].map(|name| fs::read(new.join(name)));
        let (about, estimates): (Value, Value) = (
            serde_json::from_slice(&about?)?,
            serde_json::from_slice(&estimates?)?,
        );
        let [group, contender, case] = ["group_id", "function_id", "value_str"]
            .map(|key| about[key].as_str().unwrap_or_default().to_owned());
        let seconds = estimates["median"]["point_estimate"]
            .as_f64()
            .ok_or("a result has no median")?
            / 1e9;
        Ok(Timing {
            group,
            contender,
            case,
            seconds,
            bytes: about["throughput"]["Bytes"].as_f64(),
        })
    };
    results.into_iter().map(read).collect()
}

fn distinct<'a>(names: impl Iterator<Item = &'a String>) -> Vec<&'a str> {
    names.fold(Vec::new(), |mut seen, name| {
        seen.extend((!seen.contains(&&name[..])).then_some(&name[..]));
        seen
    })
}

/// For each case of a duel: how many times as fast the first contender is.
fn ratios<'a>(timings: &'a [Timing], group: &str) -> Vec<(&'a str, f64)> {
    let own: Vec<_> = timings
        .iter()
        .filter(|timing| timing.group == group)
        .collect();
    let ratio = |case: &'a str| match own
        .iter()
        .filter(|timing| timing.case == case)
        .collect::<Vec<_>>()[..]
    {
        [ours, theirs] => Some((case, theirs.seconds / ours.seconds)),
        _ => None,
    };
    distinct(own.iter().map(|timing| &timing.case))
        .into_iter()
        .filter_map(ratio)
        .collect()
}

fn mean(ratios: &[(&str, f64)]) -> f64 {
    (ratios.iter().map(|(_, ratio)| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

fn table(timings: &[Timing], group: &str) -> String {
    let own: Vec<_> = timings
        .iter()
        .filter(|timing| timing.group == group)
        .collect();
    let contenders = distinct(own.iter().map(|timing| &timing.contender));
    let ratios = if DUELS.iter().any(|duel| duel.0 == group) {
        ratios(timings, group)
    } else {
        Vec::new()
    };
    let unit = if own.iter().all(|timing| timing.bytes.is_some()) {
        "MB/s"
    } else {
        "ms"
    };
    let mut text = format!(
        "| {unit} | {} |{}\n|---|{}\n",
        contenders.join(" | "),
        if ratios.is_empty() { "" } else { " ratio |" },
        "--:|".repeat(contenders.len() + usize::from(!ratios.is_empty()))
    );
    for case in distinct(own.iter().map(|timing| &timing.case)) {
        let cell = |contender: &&str| {
            let value = own
                .iter()
                .find(|timing| timing.case == case && timing.contender == *contender)
                .map(|timing| {
                    timing
                        .bytes
                        .map_or(timing.seconds * 1e3, |bytes| bytes / timing.seconds / 1e6)
                });
            value.map_or("–".to_owned(), |value| {
                format!(
                    "{value:.*}",
                    (2.0 - value.log10().floor()).clamp(0.0, 4.0) as usize
                )
            })
        };
        let ratio = ratios
            .iter()
            .find(|known| known.0 == case)
            .map_or(String::new(), |(_, ratio)| format!(" {ratio:.2} |"));
        text += &format!(
            "| {case} | {} |{ratio}\n",
            contenders.iter().map(cell).collect::<Vec<_>>().join(" | ")
        );
    }
    text
}

fn summary_row(timings: &[Timing], group: &str, work: &str) -> String {
    let ratios = ratios(timings, group);
    let lost = ratios.iter().filter(|(_, ratio)| *ratio < 1.0);
    let lost: Vec<_> = lost
        .map(|(case, ratio)| format!("{case} {ratio:.2}"))
        .collect();
    let lost = if lost.is_empty() {
        "none".to_owned()
    } else {
        lost.join(", ")
    };
    format!("| `{group}` | {work} | {:.1} | {lost} |", mean(&ratios))
}

fn setting(root: &Path) -> String {
    let first_line = |program: &str| {
        Command::new(program)
            .arg("--version")
            .output()
            .ok()
            .and_then(|ran| {
                Some(
                    String::from_utf8(ran.stdout)
                        .ok()?
                        .lines()
                        .next()?
                        .to_owned(),
                )
            })
    };
    let after = |path: PathBuf, key: &str| {
        fs::read_to_string(path).ok().and_then(|text| {
            Some(
                text.split_once(key)?
                    .1
                    .lines()
                    .next()?
                    .trim_matches([' ', '\t', ':', '"'])
                    .to_owned(),
            )
        })
    };
    let locked = |name: &str| {
        after(
            root.join("Cargo.lock"),
            &format!("name = \"{name}\"\nversion ="),
        )
        .map(|version| format!("{name} {version}"))
    };
    let processor =
        after("/proc/cpuinfo".into(), "model name").unwrap_or(std::env::consts::ARCH.to_owned());
    let peers: Vec<_> = [
        first_line("rustc"),
        first_line("rg"),
        locked("regex"),
        locked("regex-automata"),
    ]
    .into_iter()
    .flatten()
    .collect();
    format!(
        "Measured on {} cores of an {processor}, under {}, with {}.\n",
        rayon::current_num_threads(),
        std::env::consts::OS,
        peers.join(", ")
    )
}

fn main() -> Result<(), Box<dyn Error>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let args = std::env::args().skip(1).collect::<Vec<_>>();
    if args != ["--no-run"]
        && !Command::new(env!("CARGO"))
            .args(["bench", "--bench", "speed", "--"])
            .args(args)
            .current_dir(root)
            .status()?
            .success()
    {
        return Err("the benchmarks failed".into());
    }
    let target = std::env::var_os("CARGO_TARGET_DIR").map_or(root.join("target"), PathBuf::from);
    let timings = timings(&target.join("criterion"))?;

    let mut report = format!("# Benchmarks\n\n{}", setting(root));
    for group in distinct(timings.iter().map(|timing| &timing.group)) {
        report += &format!("\n## `{group}`\n\n{}", table(&timings, group));
    }
    fs::write(target.join("report.md"), report)?;

    let page = root.join("docs/performance.md");
    let mut text = fs::read_to_string(&page)?;
    let rows = DUELS.map(|(group, work)| {
        (
            format!(r"(?m)^\| `{group}` \|.*"),
            summary_row(&timings, group, work),
        )
    });
    let measured_on = ("(?m)^Measured on .*\n".to_owned(), setting(root));
    for (pattern, new) in rows.into_iter().chain([measured_on]) {
        let old = flatdfa::Regex::new(&pattern)?
            .find(&text)
            .map(|old| old.range());
        text.replace_range(
            old.ok_or(format!("nothing in {} matches {pattern}", page.display()))?,
            &new,
        );
    }
    fs::write(&page, text)?;

    for (group, title) in [
        ("count", "flatgrep -c against ripgrep"),
        (
            "text",
            "find_iter against the regex crate, on text that is not logs",
        ),
    ] {
        let bars: Vec<_> = ratios(&timings, group)
            .into_iter()
            .map(|(case, ratio)| Bar {
                label: case.to_owned(),
                value: Some(ratio),
                note: format!("{ratio:.1}"),
            })
            .collect();
        fs::write(
            root.join(format!("docs/images/{group}.svg")),
            chart(title, "times as fast", Some(1.0), &bars),
        )?;
    }
    Ok(())
}
