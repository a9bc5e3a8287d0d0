//! A small, plain backtracker over patterns of its own, which say what PCRE2 means by them.

use std::cell::Cell;
use std::fmt;
use std::ops::Range;

#[derive(Clone, Debug)]
pub enum Tree {
    /// One character, as it is written, and its test.
    One(&'static str, fn(char) -> bool),
    /// An assertion, as it is written, and its test of the text before and after.
    Place(&'static str, fn(&[Unit], &[Unit]) -> bool),
    Row(Vec<Tree>),
    Choice(Vec<Tree>),
    Repeat(Box<Tree>, usize, Option<usize>, Greed),
    /// Its number is given by [`Tree::numbered`].
    Group(usize, Box<Tree>),
    Atomic(Box<Tree>),
    /// With `true`, it has to match.
    Ahead(bool, Box<Tree>),
    Behind(bool, Box<Tree>),
    KeepOut,
    /// `(*SKIP)(*FAIL)`
    Skip,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Greed {
    Greedy,
    Lazy,
    Possessive,
}

/// A character, or a stray byte.
pub type Unit = Option<char>;
pub type Spans = Vec<Option<Range<usize>>>;

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = |matches: &bool| if *matches { '=' } else { '!' };
        match self {
            Self::One(text, _) | Self::Place(text, _) => f.write_str(text),
            Self::Row(pieces) => pieces.iter().try_for_each(|piece| piece.fmt(f)),
            Self::Choice(branches) => {
                write!(
                    f,
                    "(?:{})",
                    branches
                        .iter()
                        .map(Self::to_string)
                        .collect::<Vec<_>>()
                        .join("|")
                )
            }
            Self::Repeat(sub, min, max, greed) => {
                let max = max.map_or(String::new(), |max| max.to_string());
                write!(
                    f,
                    "(?:{sub}){{{min},{max}}}{}",
                    ["", "?", "+"][*greed as usize]
                )
            }
            Self::Group(_, sub) => write!(f, "({sub})"),
            Self::Atomic(sub) => write!(f, "(?>{sub})"),
            Self::Ahead(matches, sub) => write!(f, "(?{}{sub})", sign(matches)),
            Self::Behind(matches, sub) if let Self::Choice(_) = **sub => {
                write!(f, "(?<{}{}", sign(matches), &sub.to_string()["(?:".len()..])
            }
            Self::Behind(matches, sub) => write!(f, "(?<{}{sub})", sign(matches)),
            Self::KeepOut => f.write_str(r"\K"),
            Self::Skip => f.write_str("(*SKIP)(*FAIL)"),
        }
    }
}

impl Tree {
    /// With its groups numbered, and how many there are with the whole match.
    pub fn numbered(mut self) -> (Self, usize) {
        fn number(tree: &mut Tree, count: &mut usize) {
            match tree {
                Tree::Group(own, sub) => {
                    *own = *count;
                    *count += 1;
                    number(sub, count);
                }
                Tree::Row(subs) | Tree::Choice(subs) => {
                    subs.iter_mut().for_each(|sub| number(sub, count))
                }
                Tree::Repeat(sub, ..)
                | Tree::Atomic(sub)
                | Tree::Ahead(_, sub)
                | Tree::Behind(_, sub) => number(sub, count),
                Tree::One(..) | Tree::Place(..) | Tree::KeepOut | Tree::Skip => {}
            }
        }
        let mut count = 1;
        number(&mut self, &mut count);
        (self, count)
    }
}

/// What follows a piece: it gets a place and the groups so far, and gives those of the whole match.
type Then<'a> = &'a dyn Fn(usize, Spans) -> Option<Spans>;

pub struct Plain {
    units: Vec<Unit>,
    /// Of each unit, and of the end.
    pub offsets: Vec<usize>,
    steps_left: Cell<usize>,
    /// Where the current attempt has come to a `(*SKIP)`. All its other ways then fail.
    skipped_to: Cell<Option<usize>>,
}

impl Plain {
    pub fn new(text: &[u8]) -> Self {
        let mut units = Vec::new();
        let mut offsets = vec![0];
        for piece in text.utf8_chunks() {
            for unit in piece
                .valid()
                .chars()
                .map(Some)
                .chain(piece.invalid().iter().map(|_| None))
            {
                offsets.push(offsets[units.len()] + unit.map_or(1, char::len_utf8));
                units.push(unit);
            }
        }
        Self {
            units,
            offsets,
            steps_left: Cell::new(200_000),
            skipped_to: Cell::new(None),
        }
    }

    /// Whether it has given up, so that its answers mean nothing.
    pub fn is_spent(&self) -> bool {
        self.steps_left.get() == 0
    }

    /// The first match from byte `from` on, and the byte that it was tried from.
    pub fn find(&self, (tree, groups): &(Tree, usize), from: usize) -> Option<(usize, Spans)> {
        let mut start = self.offsets.partition_point(|&offset| offset < from);
        while start <= self.units.len() {
            let mut spans = vec![None; *groups];
            spans[0] = Some(start..start);
            let found = self.run(tree, start, spans, &|end, mut spans| {
                spans[0].as_mut()?.end = end;
                Some(spans)
            });
            match (self.skipped_to.take(), found) {
                (None, Some(spans)) => {
                    let in_bytes =
                        |span: Range<usize>| self.offsets[span.start]..self.offsets[span.end];
                    let spans = spans.into_iter().map(|span| span.map(in_bytes));
                    return Some((self.offsets[start], spans.collect()));
                }
                (skipped_to, _) => start = skipped_to.unwrap_or(0).max(start + 1),
            }
        }
        None
    }

    fn run(&self, tree: &Tree, at: usize, mut spans: Spans, then: Then<'_>) -> Option<Spans> {
        self.steps_left.set(self.steps_left.get().checked_sub(1)?);
        match tree {
            _ if self.skipped_to.get().is_some() => None,
            Tree::Skip => {
                self.skipped_to.set(Some(at));
                None
            }
            Tree::One(_, test) => self
                .units
                .get(at)?
                .filter(|&unit| test(unit))
                .and_then(|_| then(at + 1, spans)),
            Tree::Place(_, test) => {
                test(&self.units[..at], &self.units[at..]).then(|| then(at, spans))?
            }
            Tree::Row(pieces) => self.row(pieces, at, spans, then),
            Tree::Choice(branches) => branches
                .iter()
                .find_map(|branch| self.run(branch, at, spans.clone(), then)),
            Tree::Repeat(sub, min, max, Greed::Possessive) => self.run(
                &Tree::Atomic(Tree::Repeat(sub.clone(), *min, *max, Greed::Greedy).into()),
                at,
                spans,
                then,
            ),
            Tree::Repeat(sub, min, max, greed) => {
                self.repeat((sub, *greed), (*min, *max), at, spans, then)
            }
            Tree::Group(number, sub) => self.run(sub, at, spans, &|end, mut spans| {
                spans[*number] = Some(at..end);
                then(end, spans)
            }),
            Tree::Atomic(sub) => {
                let end = Cell::new(at);
                let spans = self.run(sub, at, spans, &|at, spans| {
                    end.set(at);
                    Some(spans)
                })?;
                then(end.get(), spans)
            }
            Tree::Ahead(matches, sub) | Tree::Behind(matches, sub) => {
                let found = match tree {
                    Tree::Ahead(..) => self.run(sub, at, spans.clone(), &|_, spans| Some(spans)),
                    _ => self.behind(sub, at, &spans),
                };
                (found.is_some() == *matches).then(|| then(at, found.unwrap_or(spans)))?
            }
            Tree::KeepOut => {
                spans[0] = Some(at..at);
                then(at, spans)
            }
        }
    }

    fn row(&self, pieces: &[Tree], at: usize, spans: Spans, then: Then<'_>) -> Option<Spans> {
        let Some((first, rest)) = pieces.split_first() else {
            return then(at, spans);
        };
        self.run(first, at, spans, &|at, spans| {
            self.row(rest, at, spans, then)
        })
    }

    fn repeat(
        &self,
        (sub, greed): (&Tree, Greed),
        (min, max): (usize, Option<usize>),
        at: usize,
        spans: Spans,
        then: Then<'_>,
    ) -> Option<Spans> {
        let again = |spans| {
            self.run(sub, at, spans, &|end, spans| match max {
                None if end == at && min <= 1 => then(end, spans),
                _ => self.repeat(
                    (sub, greed),
                    (min.saturating_sub(1), max.map(|max| max - 1)),
                    end,
                    spans,
                    then,
                ),
            })
        };
        match greed {
            _ if max == Some(0) => then(at, spans),
            _ if min > 0 => again(spans),
            Greed::Lazy => then(at, spans.clone()).or_else(|| again(spans)),
            _ => again(spans.clone()).or_else(|| then(at, spans)),
        }
    }

    fn behind(&self, body: &Tree, at: usize, spans: &Spans) -> Option<Spans> {
        if let Tree::Choice(branches) = body {
            return branches
                .iter()
                .find_map(|branch| self.behind(branch, at, spans));
        }
        (0..=at).rev().find_map(|start| {
            self.run(body, start, spans.clone(), &|end, spans| {
                (end == at).then_some(spans)
            })
        })
    }
}

/// All matches, with the `regex` crate's rules for empty ones. `find` gives the first from a byte on.
pub fn all<T>(len: usize, find: impl Fn(usize) -> Option<(usize, Spans, T)>) -> Vec<(Spans, T)> {
    let mut all = Vec::new();
    let mut from = 0;
    let mut last_end = None;
    while let Some((tried_from, spans, more)) = (from <= len).then(|| find(from)).flatten() {
        let span = spans[0].clone().unwrap();
        from = span.end + usize::from(tried_from == span.end);
        if !span.is_empty() || last_end != Some(span.end) {
            last_end = Some(span.end);
            all.push((spans, more));
        }
    }
    all
}
