//! `flatdfa lint`: rules that match nothing, match every line, or are covered by another.

use crate::common::terminal::escaped;
use crate::common::{failure, patterns::Syntax, patterns::compile, source};
use crate::output;
use anyhow::Result;
use flatdfa::logs::Patterns;
use flatdfa::study::{Finding, lint};
use indicatif::{ProgressBar, ProgressStyle};
use std::path::Path;

/// Lints the rules in `path`. Returns true if there is no finding other than "undecided".
pub(crate) fn run(path: &Path, budget: usize, syntax: &Syntax) -> Result<bool> {
    let mut patterns = Patterns::default();
    patterns.add_rules(source(path)).map_err(failure)?;
    let scanner = compile(&patterns, |builder| syntax.apply(builder))?;
    let names = scanner.names();
    let style = ProgressStyle::with_template("{wide_bar} {pos} of {len} rules")?;
    let bar = ProgressBar::new(names.len() as u64).with_style(style);
    let mut findings = Vec::new();
    lint(&scanner, budget, |rule, finding| {
        bar.inc(1);
        if let Some(finding) = finding {
            findings.push((rule, finding));
        }
    });
    bar.finish_and_clear();

    output::write(None, |out| {
        for (rule, finding) in &findings {
            let text = describe(finding, names);
            let line = format!("{}: {text} ({})", names[*rule], patterns.place(*rule));
            writeln!(out, "{}", escaped(&line))?;
        }
        Ok(())
    })?;
    Ok(findings
        .iter()
        .all(|(_, finding)| matches!(finding, Finding::Undecided(_))))
}

/// Words a finding. `names` holds the name of each rule.
fn describe(finding: &Finding, names: &[String]) -> String {
    match finding {
        Finding::MatchesNothing => "matches nothing".to_owned(),
        Finding::MatchesEverything => "matches every line".to_owned(),
        Finding::CoveredBy(other) => format!("covered by {}", names[*other]),
        Finding::SameAs(other) => {
            format!("covered by {}, which matches the same lines", names[*other])
        }
        Finding::Undecided(others) if others.is_empty() => {
            "undecided: it is too large to examine, or has look-around or an atomic group"
                .to_owned()
        }
        Finding::Undecided(others) => {
            let others: Vec<_> = others.iter().map(|&other| &names[other][..]).collect();
            format!(
                "undecided: comparing it with {} exceeds --size-limit, or needs look-around",
                others.join(", ")
            )
        }
        other => format!("{other:?}"),
    }
}
