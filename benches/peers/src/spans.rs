//! `find_iter` over a whole log, beside RE#'s `find_all`.

use crate::queries::QUERIES;
use crate::{race, summarize};
use anyhow::Result;
use resharp::{RegexOptions, UnicodeMode};

pub fn run(log: &str) -> Result<()> {
    let text = std::fs::read(log)?;
    let mut ratios = Vec::new();
    for (name, pattern) in QUERIES {
        let ours = flatdfa::bytes::Regex::new(pattern)?;
        let raced = resharp::Regex::with_options(
            pattern,
            RegexOptions::default().unicode(UnicodeMode::Full),
        )
        .map_err(anyhow::Error::from)
        .and_then(|peer| {
            race(
                text.len(),
                [
                    &mut || Ok(ours.find_iter(&text).map(|found| found.len()).sum()),
                    &mut || {
                        Ok(peer
                            .find_all(&text)?
                            .iter()
                            .map(|found| found.end - found.start)
                            .sum())
                    },
                ],
            )
        });
        let Ok([ours, peer]) = raced.inspect_err(|error| println!("{name:12}not timed: {error}"))
        else {
            continue;
        };
        println!(
            "{name:12}{ours:7.0} MB/s  RE#{peer:7.0} MB/s{:7.2}x",
            ours / peer
        );
        ratios.push(ours / peer);
    }
    summarize("RE#", &ratios);
    Ok(())
}
