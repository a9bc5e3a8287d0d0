//! Patterns in each syntax, grok files, rule files and globs, as arbitrary text.
#![no_main]

use flatdfa::Dialect;
use flatdfa::logs::{Globs, Naming, Patterns, Source};

const DIALECTS: [Dialect; 6] = [
    Dialect::Regex,
    Dialect::Perl,
    Dialect::Basic,
    Dialect::Extended,
    Dialect::Grok,
    Dialect::Python,
];

// One byte chooses what the first line is. The rest is a grok file, and the text to search.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, bytes)) = bytes[..bytes.len().min(200)].split_first() else {
        return;
    };
    let text = String::from_utf8_lossy(bytes);
    let (first, rest) = text.split_once('\n').unwrap_or((&text, ""));
    let mut patterns = Patterns::default();
    match usize::from(choice) % 8 {
        6 => {
            let mut globs = Globs::default();
            if globs.include(first).is_ok() {
                globs.file(rest.as_ref(), Naming::Found);
            }
            return;
        }
        7 => _ = patterns.add_rules(Source::slice(bytes)),
        _ => patterns.add("pattern", first),
    }
    let configure = |builder: &mut flatdfa::scan::ScannerBuilder| {
        builder
            .size_limit(50_000)
            .unicode(choice & 8 != 0)
            .grok_patterns("file", rest);
        builder.dialect(DIALECTS[usize::from(choice) % 8 % DIALECTS.len()]);
    };
    if let Ok(scanner) = patterns.compile(configure, |_| ()) {
        let mut searcher = scanner.searcher();
        for line in rest.split('\n') {
            let mut has_match = false;
            searcher.captures(line.as_bytes(), |_, _| has_match = true);
            assert!(
                !has_match || searcher.is_match(line.as_bytes()),
                "{first:?} in {line:?}"
            );
        }
    }
});
