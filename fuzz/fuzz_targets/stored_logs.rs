//! Compressed files, tar, zip, encodings and time stamps, as arbitrary bytes.
#![no_main]

use flatdfa::logs::{Event, Histogram, QueryBuilder, Source};
use std::ops::ControlFlow;
use std::time::{Duration, UNIX_EPOCH};

/// Gives so many bytes at a time.
struct Trickle<'a>(&'a [u8], usize);

impl std::io::Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        let len = out.len().min(self.1);
        self.0.read(&mut out[..len])
    }
}

/// With checksums that fit, damage to a tar's header reaches the checks behind them.
fn mend_tar_headers(bytes: &mut [u8]) {
    for block in bytes.as_chunks_mut::<512>().0 {
        if block[257..].starts_with(b"ustar") {
            block[148..156].fill(b' ');
            let sum: u32 = block.iter().copied().map(u32::from).sum();
            block[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        }
    }
}

fn read_times(bytes: &[u8]) {
    let until = UNIX_EPOCH + Duration::from_secs(1_800_000_000);
    let query = QueryBuilder::new("")
        .times(true)
        .sorted(true)
        .until(until)
        .build()
        .unwrap();
    let mut histogram = Histogram::new(Duration::from_secs(86_400 * 400));
    let mut count = 0;
    query.scan(Source::slice(bytes).threads(1).chunk_size(64), |event| {
        if let Event::Found(record) = event {
            histogram.add(record.time().expect("the query asks for it"));
        }
        count += 1;
        if count < 1000 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    _ = histogram.rows();
}

/// The time of each line is the same in one chunk and in many, with stated formats and keys too.
fn compare_times(bytes: &[u8]) {
    let mut query = QueryBuilder::new("");
    query
        .times(true)
        .log_end(UNIX_EPOCH + Duration::from_secs(1_800_000_000));
    match bytes.len() % 4 {
        0 => query
            .time_format("%d~%m %H:%M %Z %Y".parse().unwrap())
            .time_format("%T".parse().unwrap()),
        1 => query.time_key("a.b"),
        2 => query.record_start(r"^\S"),
        _ => &mut query,
    };
    let query = query.build().unwrap();
    let [whole, in_chunks] = [1 << 20, 16].map(|chunk_size| {
        let mut times = Vec::new();
        query.scan(
            Source::slice(bytes).threads(1).chunk_size(chunk_size),
            |event| {
                if let Event::Found(record) = event {
                    times.push((record.line(), record.time()));
                }
                if times.len() < 1000 {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            },
        );
        times
    });
    assert!(whole == in_chunks, "the chunks change a time");
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    mend_tar_headers(&mut bytes);

    // However the bytes arrive, they are the same text.
    let read = |source: Source<'_>| {
        source
            .strip_color(bytes.len().is_multiple_of(2))
            .read(1 << 16)
            .ok()
    };
    let text = read(Source::slice(&bytes));
    assert!(
        text == read(Source::reader(Trickle(&bytes, 1 + bytes.len() % 7))),
        "a pipe differs from a file"
    );
    if text.is_some() {
        read_times(&bytes);
        compare_times(&bytes);
    }
});
