//! Writes a made-up log to standard output:
//! `cargo run --release --example generate -- mixed 256000000 > big.log`

#[path = "../corpora/generator.rs"]
mod generator;

use generator::{Kind, generate};
use std::io::Write;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    const USAGE: &str = "usage: generate syslog|access|json|java|mixed BYTES [SEED]";
    let mut args = std::env::args().skip(1);
    let name = args.next().ok_or(USAGE)?;
    let (_, kind) = Kind::ALL
        .into_iter()
        .find(|(known, _)| *known == name)
        .ok_or(USAGE)?;
    let size = args.next().ok_or(USAGE)?.parse()?;
    let seed = args.next().map_or(Ok(1), |seed| seed.parse())?;
    Ok(std::io::stdout().write_all(generate(kind, size, seed).as_bytes())?)
}
