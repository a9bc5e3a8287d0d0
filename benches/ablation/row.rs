//! One row: some patterns, a text, and the call that a user would make.

use flatdfa::logs::{QueryBuilder, Source};
use flatdfa::python::{Alphabet, Anchor, Pattern, Spans};
use flatdfa::scan::{Case, Chunks, Extent, Scanner, ScannerBuilder};
use flatdfa::{Dialect, bytes};
use std::ops::ControlFlow::Continue;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    /// As `flatgrep -c`.
    Count,
    /// As `flatgrep --count-rules`.
    CountRules,
    /// As `flatgrep -o`.
    OnlyMatching,
    /// Records of `logs`, with their fields.
    Records,
    /// `Regex::find_iter` over the whole text.
    FindIter,
    /// `Regex::captures_iter` over the whole text.
    CapturesIter,
    /// The others are called for each haystack.
    IsMatch,
    Find,
    CapturesRead,
    SetMatches,
    SetFindIter,
    /// As the Python package's `contains`.
    Contains,
    /// As the Python package's `match`.
    Match,
}

#[derive(Clone)]
pub struct Row {
    pub name: String,
    pub call: Call,
    pub patterns: Vec<String>,
    /// Letters as in `flatgrep`: `i`, `w`, `x`, `F` and `P`; `g` for grok, and `a` for no Unicode.
    pub flags: String,
    pub text: Rc<[u8]>,
    /// The length of a haystack. Without one, each line is a haystack.
    pub piece: Option<usize>,
}

/// A text, and the haystacks that it is cut into.
pub struct Subject<'a> {
    pub text: &'a [u8],
    haystacks: Vec<&'a [u8]>,
}

/// Gives a number that depends on the matches.
pub type Search = Box<dyn Fn(&Subject<'_>) -> usize>;

impl Row {
    /// About the first `len` bytes of its text, in whole lines if it has any.
    pub fn front(&self, len: usize) -> Subject<'_> {
        let front = &self.text[..len.min(self.text.len())];
        let last_line_end = front.iter().rposition(|&byte| byte == b'\n');
        let text = last_line_end.map_or(front, |end| &front[..=end]);
        let haystacks = match self.piece {
            Some(len) => text.chunks(len).collect(),
            None => text.split(|&byte| byte == b'\n').collect(),
        };
        Subject { text, haystacks }
    }

    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn dialect(&self) -> Dialect {
        match (self.has('P'), self.has('g')) {
            (true, _) => Dialect::Perl,
            (_, true) => Dialect::Grok,
            _ => Dialect::Regex,
        }
    }

    fn scanner(&self) -> Scanner {
        let extent = match (self.has('x'), self.has('w')) {
            (true, _) => Extent::Line,
            (_, true) => Extent::Word,
            _ => Extent::Anywhere,
        };
        ScannerBuilder::new(&self.patterns)
            .case(if self.has('i') {
                Case::Insensitive
            } else {
                Case::Sensitive
            })
            .extent(extent)
            .fixed_strings(self.has('F'))
            .dialect(self.dialect())
            .unicode(!self.has('a'))
            .windows_1252_fallback(true)
            .build()
            .unwrap()
    }

    fn regex(&self) -> bytes::Regex {
        bytes::RegexBuilder::new(&self.patterns[0])
            .case_insensitive(self.has('i'))
            .dialect(self.dialect())
            .unicode(!self.has('a'))
            .build()
            .unwrap()
    }

    fn set(&self) -> bytes::RegexSet {
        bytes::RegexSetBuilder::new(&self.patterns)
            .dialect(self.dialect())
            .unicode(!self.has('a'))
            .build()
            .unwrap()
    }

    fn python(&self) -> Pattern {
        Pattern::new(&self.patterns[0], Alphabet::Bytes).unwrap()
    }

    /// Compiles its patterns.
    pub fn build(&self) -> Search {
        match self.call {
            Call::Count => search(self.scanner(), |scanner, subject| {
                scanner
                    .count(Chunks::of_slice(subject.text).threads(1))
                    .unwrap() as usize
            }),
            Call::CountRules => search(self.scanner(), |scanner, subject| {
                scanner.searcher().patterns_by_line(subject.text).len()
            }),
            Call::OnlyMatching => search(self.scanner(), only_matching),
            Call::Records => search(QueryBuilder::new(self.scanner()).build().unwrap(), records),
            Call::FindIter => search(self.regex(), |regex, subject| {
                regex.find_iter(subject.text).map(|found| found.len()).sum()
            }),
            Call::CapturesIter => search(self.regex(), |regex, subject| {
                regex
                    .captures_iter(subject.text)
                    .map(|found| found.iter().flatten().count())
                    .sum()
            }),
            Call::IsMatch => for_each(self.regex(), |regex, haystack| {
                regex.is_match(haystack).into()
            }),
            Call::Find => for_each(self.regex(), |regex, haystack| {
                regex.find(haystack).map_or(0, |found| found.len())
            }),
            Call::CapturesRead => search(self.regex(), captures_read),
            Call::SetMatches => for_each(self.set(), |set, haystack| {
                set.matches(haystack).iter().count()
            }),
            Call::SetFindIter => {
                for_each(self.set(), |set, haystack| set.find_iter(haystack).count())
            }
            Call::Contains => search(self.python(), |pattern, subject| {
                let mut count = 0;
                pattern.is_match_each(subject.haystacks.iter().copied(), |yes| {
                    count += usize::from(yes)
                });
                count
            }),
            Call::Match => search(self.python(), |pattern, subject| {
                let mut spans = Spans::default();
                let matches =
                    |haystack: &&&[u8]| pattern.find(haystack, 0, Anchor::Start, &mut spans);
                subject.haystacks.iter().filter(matches).count()
            }),
        }
    }
}

fn search<T: 'static>(built: T, run: impl Fn(&T, &Subject<'_>) -> usize + 'static) -> Search {
    Box::new(move |subject| run(&built, subject))
}

fn for_each<T: 'static>(built: T, run: impl Fn(&T, &[u8]) -> usize + 'static) -> Search {
    search(built, move |built, subject| {
        subject
            .haystacks
            .iter()
            .map(|haystack| run(built, haystack))
            .sum()
    })
}

fn only_matching(scanner: &Scanner, subject: &Subject<'_>) -> usize {
    let mut searcher = scanner.searcher();
    let lines: Vec<_> = searcher.lines(subject.text).collect();
    let mut total = 0;
    for line in lines {
        searcher.matches(subject.text[line].trim_ascii_end(), |span| {
            total += span.len()
        });
    }
    total
}

fn records(query: &flatdfa::logs::Query, subject: &Subject<'_>) -> usize {
    let mut total = 0;
    query.scan(Source::slice(subject.text).threads(1), |event| {
        if let flatdfa::logs::Event::Found(record) = event {
            total += record.fields().map(|(_, text)| text.len()).sum::<usize>();
        }
        Continue(())
    });
    total
}

fn captures_read(regex: &bytes::Regex, subject: &Subject<'_>) -> usize {
    let mut locations = regex.capture_locations();
    let mut total = 0;
    for haystack in &subject.haystacks {
        if regex.captures_read(&mut locations, haystack).is_some() {
            total += locations.get(1).map_or(1, |(_, end)| end);
        }
    }
    total
}
