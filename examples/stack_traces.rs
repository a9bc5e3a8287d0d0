//! Prints where each Java stack trace lies in a stream of any length:
//! `cargo run --example stack_traces < corpora/java.log`

use flatdfa::bytes::Regex;
use std::io::{BufRead, stdin};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let trace = Regex::new(r"(?m)^[\w.]+Exception.*(?:\n(?:\t|Caused by: ).*)+")?;
    let mut stream = trace.stream().history_limit(1 << 20);
    let mut input = stdin().lock();
    let report = |span: std::ops::Range<u64>| println!("bytes {} to {}", span.start, span.end);
    while let piece @ [_, ..] = input.fill_buf()? {
        stream.feed(piece, report)?;
        let len = piece.len();
        input.consume(len);
    }
    Ok(stream.finish(report)?)
}
