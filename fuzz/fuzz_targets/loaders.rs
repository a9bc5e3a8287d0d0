//! The parsers, loaders, unpackers and decoders, on arbitrary bytes.
#![no_main]

use flatdfa::Dialect;
use flatdfa::logs::{Event, Globs, Histogram, Naming, Patterns, QueryBuilder, Source};

/// Gives so many bytes at a time.
struct Trickle<'a>(&'a [u8], usize);

impl std::io::Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        let len = out.len().min(self.1);
        self.0.read(&mut out[..len])
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    agreement::loaders::survive(bytes);

    // However the bytes arrive, they are the same text.
    let read = |source: Source<'_>| source.strip_color(bytes.len().is_multiple_of(2)).read(1 << 16).ok();
    assert_eq!(read(Source::slice(bytes)), read(Source::reader(Trickle(bytes, 1 + bytes.len() % 7))));

    if let Ok(query) =
        QueryBuilder::new("").times(true).sorted(true).until(std::time::SystemTime::now()).build()
    {
        let mut histogram = Histogram::new(std::time::Duration::from_secs(86_400 * 400));
        query.scan(Source::slice(bytes).threads(1).chunk_size(64), |event| {
            if let Event::Found(record) = event {
                histogram.add(record.time().expect("the query asks for it"));
            }
            std::ops::ControlFlow::Continue(())
        });
        _ = histogram.rows();
    }

    let front = &bytes[..bytes.len().min(80)];
    let (text, mut globs, mut rules) =
        (String::from_utf8_lossy(front), Globs::default(), Patterns::default());
    _ = globs.include(&text).map(|()| globs.file(text.as_ref().as_ref(), Naming::Found));
    _ = rules.add_rules(Source::slice(front));
    rules.add("pattern", &text);
    let dialects = [Dialect::Regex, Dialect::Perl, Dialect::Basic, Dialect::Extended, Dialect::Grok, Dialect::Python];
    let configure = |builder: &mut flatdfa::scan::ScannerBuilder| {
        builder.size_limit(50_000).unicode(bytes.len().is_multiple_of(2));
        builder.dialect(dialects[bytes.len() % dialects.len()]).grok_patterns("file", &text);
    };
    if let Ok(scanner) = rules.compile(configure, |_| ()) {
        scanner.searcher().captures(front, |_, _| {});
    }
});
