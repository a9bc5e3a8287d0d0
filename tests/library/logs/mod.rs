//! `flatdfa::logs`.

mod containers;
mod encodings;
mod records;
mod spellings;
mod time;
mod timeline;

use flatdfa::logs::{Event, Query, QueryBuilder, Source};
use std::io::{Read, Write};
use std::ops::ControlFlow;

/// Gives so many bytes at a time.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        let len = out.len().min(self.1);
        self.0.read(&mut out[..len])
    }
}

/// Numbers that are the same in every run.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn query(pattern: &str) -> Query {
    QueryBuilder::new(pattern).build().unwrap()
}

/// Each record as `path:line:text`, and each warning and error.
fn events(query: &Query, source: Source<'_>) -> Vec<String> {
    let mut events = Vec::new();
    query.scan(source, |event| {
        events.push(match event {
            Event::Found(record) => {
                format!(
                    "{}:{}:{}",
                    record.path().display(),
                    record.line(),
                    flatdfa::logs::to_text(record.text())
                )
            }
            Event::Warning(warning) => format!("warning: {warning}"),
            Event::Error(error) => format!("error: {error}"),
        });
        ControlFlow::Continue(())
    });
    events
}

/// The [`events`] of `bytes`, which have to be the same however they arrive.
#[track_caller]
fn found(pattern: &str, bytes: &[u8]) -> Vec<String> {
    let query = query(pattern);
    let whole = events(&query, Source::slice(bytes));
    assert_eq!(
        events(&query, Source::slice(bytes).chunk_size(50)),
        whole,
        "in small chunks"
    );
    for step in [1, 7, 4096, usize::MAX]
        .into_iter()
        .filter(|&step| bytes.len() / step < 20_000)
    {
        assert_eq!(
            events(&query, Source::reader(Trickle(bytes, step))),
            whole,
            "{step} bytes at a time"
        );
    }
    whole
}
