//! Finds the longest duration in a file, on all cores:
//! `cargo run --example slowest -- corpora/service.jsonl`

use flatdfa::Regex;
use rayon::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let log = std::fs::read_to_string(std::env::args().nth(1).ok_or("usage: slowest FILE")?)?;
    let millis = |text: &str| text.trim_end_matches([' ', 'm', 's']).parse::<u64>().ok();
    match Regex::new(r"\b[0-9]+ ?ms\b")?
        .par_find_iter(&log)
        .max_by_key(|found| millis(found.as_str()))
    {
        Some(found) => println!("{} at byte {}", found.as_str(), found.start()),
        None => println!("no durations"),
    }
    Ok(())
}
