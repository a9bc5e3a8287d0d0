//! Bit streams: a pattern on all positions of a text at once, with a bit for each.
//!
//! An automaton reads a byte and asks which states are alive. This engine takes a piece of the
//! pattern and asks which positions a match can have reached, as Parabix does (Cameron and others,
//! PACT 2014). There is no table to explode: the cost is that of the pattern's size. It says where
//! matches end, but not which is preferred, so spans are left to other engines.
//!
//! A class becomes a stream whose bits say whether the byte *before* each position is a member. A
//! step is then a shift and an AND, `class*` an addition, and `class{n}` or `class{0,n}` about log
//! n shifts, or a single pass for n up to 64. The text is taken a block at a time, and a class is
//! looked up only if some match in the block gets that far.
//!
//! Like the [hit table](crate::engine::dfa::hits), this engine knows only ASCII if the pattern
//! tells other characters apart. Each of their bytes is then a hit.

use crate::engine::nfa::Boundary;
use crate::simd::words::{combine, shift, short_runs, spread, spread_briefly};
use crate::simd::{ByteClass, Cached, Oddities, Simd, WORD};
use crate::tuning::{CodePath, Tuning};
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, HirKind, Look};
use std::ops::Range;

/// With its streams, a block stays in the first-level cache.
const BLOCK: usize = 16 << 10;
/// A block grows to keep up with matches that may have started long before it, but not beyond this.
const MAX_BLOCK: usize = 4 << 20;
/// A repeated group is taken again for as long as it gets anywhere. With this many passes over a
/// block, the DFA is quicker.
const MAX_PASSES: usize = 4096;
/// With more classes, the streams of a large block would take too much memory.
const MAX_CLASSES: usize = 128;
/// A run of at least this many members of one class is rare enough to test first.
const RARE_RUN: usize = 16;
/// Testing the required run first pays only if at least this many classes come before it. With
/// fewer, the gates reject the block soon enough.
const MIN_SPARED: usize = 2;
/// The `max` of a repeat without an upper bound.
const ENDLESS: usize = usize::MAX;

/// An index into [`BitStreams::classes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct ClassId(usize);

/// The gates run by recursion, on the caller's stack. Each level takes up to a KiB of it.
const MAX_DEPTH: usize = 16;

/// How deeply choices and repeats are nested in `gates`.
fn depth(gates: &[Gate]) -> usize {
    let of_gate = |gate: &Gate| match gate {
        Gate::Choice(branches) => 1 + branches.iter().map(|own| depth(own)).max().unwrap_or(0),
        Gate::Repeat { body, .. } => 1 + depth(body),
        _ => 0,
    };
    gates.iter().map(of_gate).max().unwrap_or(0)
}

#[derive(Debug)]
enum Gate {
    Run {
        class: ClassId,
        min: usize,
        max: usize,
    },
    TextStart,
    /// Never passes. It stands for `\z`, since the end of the text is not among the positions.
    Never,
    LineStart,
    LineEnd,
    /// A word boundary, with the class of word bytes.
    Boundary(ClassId, Boundary),
    Choice(Vec<Vec<Gate>>),
    Repeat {
        body: Vec<Gate>,
        min: usize,
        max: usize,
    },
}

/// The longest run of one class that every path through `gates` has.
fn longest_run(gates: &[Gate]) -> Option<(ClassId, usize)> {
    let of_gate = |gate: &Gate| match gate {
        &Gate::Run { class, min, .. } => Some((class, min)),
        Gate::Repeat { body, min: 1.., .. } => longest_run(body),
        Gate::Choice(branches) => {
            branches
                .iter()
                .map(|branch| longest_run(branch))
                .reduce(|one, other| {
                    one.zip(other)
                        .filter(|(one, other)| one.0 == other.0)
                        .map(|(one, other)| (one.0, one.1.min(other.1)))
                })?
        }
        _ => None,
    };
    deeper(|| gates.iter().filter_map(of_gate).max_by_key(|&(_, len)| len))
}

#[derive(Debug)]
pub(crate) struct BitStreams {
    gates: Vec<Gate>,
    /// The required run: a long run that every match has. In a block without one, no other class is
    /// looked up.
    required_run: Option<(ClassId, usize)>,
    /// Starts with [`LINE_FEED`], [`CARRIAGE_RETURN`] and [`DEFERRING`].
    classes: Vec<ByteClass>,
    scope: Scope,
    simd: Simd,
    tuning: Tuning,
    /// Whether some bytes are [`DEFERRING`]. A hit on such a byte is only a candidate, and so is any
    /// later hit whose match would hold one.
    defers: bool,
}

const LINE_FEED: ClassId = ClassId(0);
const CARRIAGE_RETURN: ClassId = ClassId(1);
/// The bytes that are hits by themselves, since only the DFA can tell what they mean.
const DEFERRING: ClassId = ClassId(2);

/// The work done so far, counted in words of a stream.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub(crate) looked_up: usize,
    pub(crate) passed: usize,
}

/// What one thread needs to run [`BitStreams`].
#[derive(Debug, Default)]
pub(crate) struct Workspace {
    /// The stream of each class, and whether it is of the current block.
    classes: Vec<(Vec<u64>, bool)>,
    spare: Vec<Vec<u64>>,
    padded: Vec<u8>,
    pub(crate) effort: Effort,
}

impl Workspace {
    pub(crate) fn memory(&self) -> usize {
        self.classes
            .iter()
            .map(|(stream, _)| stream)
            .chain(&self.spare)
            .map(|stream| size_of_val(&stream[..]))
            .sum::<usize>()
            + self.padded.len()
    }
}

impl BitStreams {
    /// The streams for the alternation of `patterns`. `None` if they have an unsupported line
    /// anchor, too many classes or too many levels.
    pub(crate) fn new(
        patterns: &[Hir],
        scope: Scope,
        line_terminator: u8,
        deferring: ByteSet,
        simd: Simd,
        tuning: Tuning,
    ) -> Option<Self> {
        let classes = [ByteSet::one(b'\n'), ByteSet::one(b'\r'), deferring]
            .map(|set| ByteClass::new(set, simd));
        let mut streams = Self {
            gates: Vec::new(),
            required_run: None,
            classes: classes.into(),
            scope,
            simd,
            tuning,
            defers: !deferring.is_empty(),
        };
        let branches = patterns
            .iter()
            .map(|pattern| streams.gates(pattern, line_terminator));
        let mut branches: Vec<_> = branches.collect::<Option<_>>()?;
        streams.gates = if branches.len() == 1 {
            branches.remove(0)
        } else {
            vec![Gate::Choice(branches)]
        };
        if depth(&streams.gates) > MAX_DEPTH {
            return None;
        }
        // Classes are numbered as the gates come to them, so this counts those that the required
        // run saves.
        let spares_enough = |ClassId(class)| class > DEFERRING.0 + MIN_SPARED;
        streams.required_run = longest_run(&streams.gates)
            .filter(|&(class, len)| len >= RARE_RUN && spares_enough(class))
            .filter(|_| tuning.allows(CodePath::RequiredRun));
        Some(streams)
    }

    fn class(&mut self, set: ByteSet) -> Option<ClassId> {
        // Over lines, a pattern's class must not share the streams of `\n` and `\r` that assertions
        // use, since it must not match a line end.
        let own = if self.scope == Scope::Lines {
            DEFERRING.0
        } else {
            0
        };
        let set = if self.scope == Scope::Lines {
            set.without(ByteSet::one(b'\n'))
        } else {
            set
        };
        // A deferring byte is a hit anyway. Adding those bytes makes a class such as `.` a single
        // range, which is quicker to test.
        let widened = set | self.classes[DEFERRING.0].set;
        let set = if widened.len() >= 255 { widened } else { set };
        let known = self.classes[own..]
            .iter()
            .position(|class| class.set == set)
            .map(|place| own + place);
        let place = known.unwrap_or_else(|| {
            self.classes.push(ByteClass::new(set, self.simd));
            self.classes.len() - 1
        });
        (place < MAX_CLASSES).then_some(ClassId(place))
    }

    fn gates(&mut self, hir: &Hir, line_terminator: u8) -> Option<Vec<Gate>> {
        let one = |class| Gate::Run {
            class,
            min: 1,
            max: 1,
        };
        let gate = match hir.kind() {
            HirKind::Literal(literal) => {
                return literal
                    .0
                    .iter()
                    .map(|&byte| self.class(ByteSet::one(byte)).map(one))
                    .collect();
            }
            HirKind::Class(class) => one(self.class(ByteSet::of_class(class))?),
            &HirKind::Look(look) => match Boundary::of(look) {
                Some(boundary) => Gate::Boundary(self.class(Boundary::word_bytes())?, boundary),
                None => self.look(look, line_terminator)?,
            },
            HirKind::Alternation(branches) => {
                let branches = branches
                    .iter()
                    .map(|branch| deeper(|| self.gates(branch, line_terminator)));
                Gate::Choice(branches.collect::<Option<_>>()?)
            }
            HirKind::Repetition(repeat) => {
                let min = repeat.min as usize;
                let max = repeat.max.map_or(ENDLESS, |max| max as usize);
                let body = deeper(|| self.gates(&repeat.sub, line_terminator))?;
                match body[..] {
                    [
                        Gate::Run {
                            class,
                            min: 1,
                            max: 1,
                        },
                    ] => Gate::Run { class, min, max },
                    _ => Gate::Repeat { body, min, max },
                }
            }
            HirKind::Empty | HirKind::Capture(_) | HirKind::Concat(_) => {
                let mut gates = Vec::new();
                for piece in hir.kind().subs() {
                    gates.extend(deeper(|| self.gates(piece, line_terminator))?);
                }
                return Some(gates);
            }
        };
        Some(vec![gate])
    }

    fn look(&self, look: Look, line_terminator: u8) -> Option<Gate> {
        Some(match look {
            Look::Start if self.scope == Scope::Haystack => Gate::TextStart,
            Look::End if self.scope == Scope::Haystack => Gate::Never,
            Look::StartLF | Look::EndLF if line_terminator != b'\n' => return None,
            Look::Start | Look::StartLF => Gate::LineStart,
            Look::End | Look::EndLF => Gate::LineEnd,
            _ => return None,
        })
    }

    /// Fills `hits` with a bit for each position of `within`: whether a match that starts in
    /// `within` ends there. `back_from(at)` must give a position before which no match that reaches
    /// `at` starts. Returns `false` if the work would exceed [`MAX_BLOCK`] or [`MAX_PASSES`].
    pub(crate) fn find_hits(
        &self,
        text: &[u8],
        within: Range<usize>,
        back_from: impl Fn(usize) -> usize,
        space: &mut Workspace,
        hits: &mut Vec<u64>,
    ) -> bool {
        hits.clear();
        space
            .classes
            .resize_with(self.classes.len(), Default::default);
        let mut padded = std::mem::take(&mut space.padded);
        while within.start + hits.len() * WORD < within.end {
            let start = within.start + hits.len() * WORD;
            // Whole words are read again, so that the new ones need no shifting.
            let lead = (start - back_from(start).max(within.start)).next_multiple_of(WORD);
            if lead > MAX_BLOCK {
                return false;
            }
            let new = BLOCK
                .max(2 * lead)
                .min((within.end - start).next_multiple_of(WORD));
            // One more word shows what comes after the last position.
            let first = start - lead;
            let len = lead + new + WORD;
            let bytes = match first
                .checked_sub(1)
                .and_then(|before| text.get(before..before + len))
            {
                Some(bytes) => bytes,
                None => {
                    padded.clear();
                    padded.push(first.checked_sub(1).map_or(b'\n', |before| text[before]));
                    padded.extend_from_slice(&text[first..text.len().min(first + len - 1)]);
                    padded.resize(len, 0);
                    &padded
                }
            };
            let oddities = (self.scope == Scope::Lines).then(|| Oddities::of(bytes, self.simd));
            let cached = if oddities.is_some() {
                Cached::Yes
            } else {
                Cached::No
            };
            let mut block = BlockScan {
                streams: self,
                bytes,
                is_at_start: first == 0,
                has_carriage_returns: oddities.is_some_and(|oddities| oddities.has_carriage_return),
                has_non_ascii: oddities.map(|oddities| oddities.has_non_ascii),
                space,
                cached,
                passes: 0,
            };
            let Some(positions) = block.match_ends() else {
                return false;
            };
            hits.extend_from_slice(&positions[lead / WORD..][..new / WORD]);
            space.spare.push(positions);
        }
        if let Some(last) = hits.last_mut() {
            *last &= u64::MAX >> (within.len().wrapping_neg() % WORD);
        }
        space.padded = padded;
        true
    }
}

/// The work on one block.
struct BlockScan<'a> {
    streams: &'a BitStreams,
    /// The byte before each position.
    bytes: &'a [u8],
    is_at_start: bool,
    /// The block is searched by lines, and some may end in `\r\n`.
    has_carriage_returns: bool,
    /// `None` if the block has not been checked yet.
    has_non_ascii: Option<bool>,
    space: &'a mut Workspace,
    cached: Cached,
    passes: usize,
}

impl BlockScan<'_> {
    /// The positions at which matches end, unless that takes too long.
    fn match_ends(&mut self) -> Option<Vec<u64>> {
        for (_, is_current) in &mut self.space.classes {
            *is_current = false;
        }
        let simd = self.streams.simd;
        let mut positions = self.fresh();
        let may_match = self.streams.required_run.is_none_or(|(class, len)| {
            self.streams.tuning.enter(CodePath::RequiredRun);
            self.runs(class, len, &mut positions)
        });
        positions.fill(u64::MAX);
        if !may_match || !self.run(&self.streams.gates, &mut positions) {
            positions.fill(0);
        } else if self.has_carriage_returns {
            // No line has the position between the two bytes of its end.
            let within_ends = self.within_line_ends();
            combine(
                &mut positions,
                &within_ends,
                simd,
                |positions, within, _| positions & !within,
            );
            self.space.spare.push(within_ends);
        }
        if self.streams.defers && self.has_non_ascii.unwrap_or_else(|| !self.bytes.is_ascii()) {
            combine(
                &mut positions,
                self.class(DEFERRING),
                simd,
                |positions, _, next_is_wide| positions | next_is_wide,
            );
        }
        self.space.effort.passed += self.passes * positions.len();
        (self.passes <= MAX_PASSES).then_some(positions)
    }

    /// A stream of the block's length, with arbitrary contents.
    fn fresh(&mut self) -> Vec<u64> {
        self.passes += 1;
        let mut stream = self.space.spare.pop().unwrap_or_default();
        stream.resize(self.bytes.len() / WORD, 0);
        stream
    }

    fn copy(&mut self, stream: &[u64]) -> Vec<u64> {
        let mut copy = self.fresh();
        copy.copy_from_slice(stream);
        copy
    }

    fn replace(&mut self, stream: &mut Vec<u64>, new: Vec<u64>) {
        self.space.spare.push(std::mem::replace(stream, new));
    }

    fn class(&mut self, id: ClassId) -> &[u64] {
        if !self.space.classes[id.0].1 {
            let class = &self.streams.classes[id.0];
            let mut stream = std::mem::take(&mut self.space.classes[id.0].0);
            stream.resize(self.bytes.len() / WORD, 0);
            class.find_hits(
                self.bytes,
                &mut stream,
                std::mem::replace(&mut self.cached, Cached::Yes),
            );
            self.space.effort.looked_up += stream.len();
            if self.has_carriage_returns && id.0 > DEFERRING.0 && class.set.contains(b'\r') {
                let within_ends = self.within_line_ends();
                combine(
                    &mut stream,
                    &within_ends,
                    self.streams.simd,
                    |members, within, _| members & !within,
                );
                self.space.spare.push(within_ends);
            }
            self.space.classes[id.0] = (stream, true);
        }
        &self.space.classes[id.0].0
    }

    /// The positions between `\r` and `\n`.
    fn within_line_ends(&mut self) -> Vec<u64> {
        let simd = self.streams.simd;
        let mut within = self.fresh();
        if combine(
            &mut within,
            self.class(CARRIAGE_RETURN),
            simd,
            |_, after_cr, _| after_cr,
        ) {
            combine(
                &mut within,
                self.class(LINE_FEED),
                simd,
                |after_cr, _, before_lf| after_cr & before_lf,
            );
        }
        within
    }

    /// Moves `positions` through `gates`, and says whether any are left. If not, `positions` is
    /// meaningless.
    fn run(&mut self, gates: &[Gate], positions: &mut Vec<u64>) -> bool {
        deeper(|| {
            gates
                .iter()
                .all(|gate| self.passes <= MAX_PASSES && self.pass(gate, positions))
        })
    }

    fn pass(&mut self, gate: &Gate, positions: &mut Vec<u64>) -> bool {
        let simd = self.streams.simd;
        match gate {
            &Gate::Run { class, min, max } => {
                let any = min == 0 || self.exactly(class, min, positions);
                if any && max > min {
                    self.up_to(
                        class,
                        if max == ENDLESS { max } else { max - min },
                        positions,
                    );
                }
                any
            }
            Gate::TextStart => {
                positions[1..].fill(0);
                positions[0] &= u64::from(self.is_at_start);
                positions[0] != 0
            }
            Gate::Never => false,
            Gate::LineStart => combine(
                positions,
                self.class(LINE_FEED),
                simd,
                |positions, after_lf, _| positions & after_lf,
            ),
            Gate::LineEnd if !self.has_carriage_returns => combine(
                positions,
                self.class(LINE_FEED),
                simd,
                |positions, _, before_lf| positions & before_lf,
            ),
            Gate::LineEnd => {
                let within = self.within_line_ends();
                let mut ends = self.fresh();
                combine(&mut ends, self.class(LINE_FEED), simd, |_, _, before_lf| {
                    before_lf
                });
                combine(
                    &mut ends,
                    &within,
                    simd,
                    |before_lf, within, before_crlf| before_lf & !within | before_crlf,
                );
                let any = combine(positions, &ends, simd, |positions, ends, _| {
                    positions & ends
                });
                self.space.spare.extend([within, ends]);
                any
            }
            &Gate::Boundary(words, boundary) => {
                self.passes += 1;
                combine(
                    positions,
                    self.class(words),
                    simd,
                    move |positions, before, after| positions & boundary.among(before, after),
                )
            }
            Gate::Choice(branches) => {
                let mut all = self.fresh();
                let mut any = false;
                all.fill(0);
                for branch in branches {
                    let mut own = self.copy(positions);
                    if self.run(branch, &mut own) {
                        any = combine(&mut all, &own, simd, |all, own, _| all | own);
                    }
                    self.space.spare.push(own);
                }
                self.replace(positions, all);
                any
            }
            Gate::Repeat { body, min, max } => {
                if !(0..*min).all(|_| self.run(body, positions)) {
                    return false;
                }
                // Each further turn starts only from the positions that are new.
                let mut new = self.copy(positions);
                for _ in *min..*max {
                    if !self.run(body, &mut new)
                        || !combine(&mut new, positions, simd, |new, known, _| new & !known)
                    {
                        break;
                    }
                    combine(positions, &new, simd, |known, new, _| known | new);
                    self.passes += 2;
                }
                self.space.spare.push(new);
                true
            }
        }
    }

    /// Moves `positions` over `count` members of `class`.
    fn exactly(&mut self, class: ClassId, count: usize, positions: &mut Vec<u64>) -> bool {
        let simd = self.streams.simd;
        let both = |a: u64, b: u64| a & b;
        let mut moved = self.fresh();
        if count == 1 {
            let any = shift(&mut moved, positions, 1, self.class(class), simd, both);
            self.replace(positions, moved);
            return any;
        }
        let mut runs = self.fresh();
        let any = self.runs(class, count, &mut runs)
            && shift(&mut moved, positions, count, &runs, simd, both);
        self.replace(positions, moved);
        self.space.spare.push(runs);
        any
    }

    /// Sets `runs` to the positions after `count` members of `class` in a row. `count` must be at
    /// least 2. Says whether there are any.
    fn runs(&mut self, class: ClassId, count: usize, runs: &mut Vec<u64>) -> bool {
        let simd = self.streams.simd;
        let both = |a: u64, b: u64| a & b;
        let mut len = count.min(WORD);
        self.passes += 1;
        let mut any = short_runs(runs, self.class(class), len, simd);
        // Two runs that overlap make a longer one.
        while any && len < count {
            let more = len.min(count - len);
            let mut longer = self.fresh();
            any = shift(&mut longer, runs, more, runs, simd, both);
            self.replace(runs, longer);
            len += more;
        }
        any
    }

    /// Adds to `positions` the positions after up to `count` members of `class`.
    fn up_to(&mut self, class: ClassId, count: usize, positions: &mut Vec<u64>) {
        /// A [`spread`] takes about as long as this many other passes.
        const SPREAD: usize = 6;

        let simd = self.streams.simd;
        if count < WORD {
            let mut reached = self.fresh();
            self.passes += SPREAD / 2;
            spread_briefly(&mut reached, positions, self.class(class), count, simd);
            self.replace(positions, reached);
            return;
        }
        self.passes += SPREAD;
        if count >= self.bytes.len() {
            spread(positions, self.class(class));
            return;
        }
        // If any set bit leads to a position, the nearest one does. So it is enough that some set
        // bit lies within `count`.
        let mut near = self.copy(positions);
        let mut distance = 0;
        while distance < count {
            let more = (distance + 1).min(count - distance);
            let mut further = self.fresh();
            shift(&mut further, &near, more, &near, simd, |moved, near| {
                moved | near
            });
            self.replace(&mut near, further);
            distance += more;
        }
        spread(positions, self.class(class));
        combine(positions, &near, simd, |reached, near, _| reached & near);
        self.space.spare.push(near);
    }
}
