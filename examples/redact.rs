//! Copies standard input to standard output, with the host part of each IPv4 address hidden:
//! `cargo run --example redact < corpora/access.log`

use flatdfa::bytes::Regex;
use std::io::{BufRead, BufWriter, Write, stdin, stdout};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let address = Regex::new(r"\b(?<network>\d{1,3}\.\d{1,3})\.\d{1,3}\.\d{1,3}\b")?;
    let mut input = stdin().lock();
    let mut output = BufWriter::new(stdout().lock());
    let mut line = Vec::new();
    while input.read_until(b'\n', &mut line)? > 0 {
        output.write_all(&address.replace_all(&line, b"$network.x.x"))?;
        line.clear();
    }
    Ok(output.flush()?)
}
