//! A rule set embedded: says which rules each line of the standard input trips.
//!
//! `cargo run --example firewall < corpora/access.log`

use flatdfa::bytes::RegexSetBuilder;
use std::io::BufRead;

const RULES: [(&str, &str); 4] = [
    ("traversal", r"\.\./|%2e%2e"),
    ("sql", r"\bunion\s+select\b|'\s*or\s+\d+\s*=\s*\d"),
    ("secrets", r"/\.(?:env|git)\b"),
    ("not-ascii", r"[\x80-\xff]"),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let set = RegexSetBuilder::new(RULES.map(|(_, pattern)| pattern))
        .case_insensitive(true)
        .unicode(false)
        .dfa_size_limit(1 << 20)
        .build()?;
    for (line, number) in std::io::stdin().lock().split(b'\n').zip(1..) {
        for rule in set.matches(&line?) {
            println!("line {number}: {}", RULES[rule].0);
        }
    }
    Ok(())
}
