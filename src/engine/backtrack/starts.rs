//! Where a match may start, for a register of positions at a time.

use super::CodeCompiler;
use crate::analysis::frequency::{SELDOM, frequency, frequency_of_masked};
use crate::analysis::reach::last_bytes;
use crate::engine::nfa::Boundary;
use crate::simd::{ClassTable, Masked, REGISTER, Registers};
use crate::syntax::pattern::{Mark, Toward};
use crate::util::byte_set::ByteSet;
use crate::util::stack::deeper;
use regex_syntax::hir::{Class, Hir, HirKind, Look};

/// Four letters, in either case.
const FEW_FIRST_BYTES: usize = 8;

#[derive(Debug)]
pub(super) struct StartTests {
    first_bytes: ClassTable,
    pub(super) has_few_first_bytes: bool,
    landmark: Option<Landmark>,
    /// A further landmark, at an exact offset, that a start has to pass too.
    second_landmark: Option<Landmark>,
    /// The first byte is rare, or together with the landmark it is as selective as two probes of a
    /// literal. Or every match starts a line.
    are_rare: bool,
    run: Option<LeadingRun>,
    /// What a `^` or look-behind at the start allows just before a match.
    before: Option<Box<ClassTable>>,
}

/// A byte that every match has near its start.
#[derive(Clone, Copy, Debug)]
struct Landmark {
    test: Masked,
    distance: Distance,
}

/// The range of offsets from the start of a match at which a byte lies. Both ends are less than
/// [`REGISTER`].
#[derive(Clone, Copy, Debug, Default)]
struct Distance {
    min: usize,
    max: usize,
    /// The offsets hold only if the bytes before the landmark are ASCII.
    counts_characters: bool,
}

impl Distance {
    /// The distance after `min` to `max` more members of `class`, unless it reaches [`REGISTER`].
    fn then(self, class: Option<&Class>, min: usize, max: usize) -> Option<Self> {
        let further = Self {
            min: self.min + min,
            max: self.max + max,
            counts_characters: self.counts_characters || class.is_some_and(is_wide),
        };
        (further.max < REGISTER).then_some(further)
    }
}

impl Landmark {
    /// The rarest byte among those whose offset is known most exactly, and the rarest other one whose
    /// offset is exact. The first byte is left out, because it is tested anyway.
    fn two_of(pieces: &[&Hir]) -> [Option<Self>; 2] {
        let mut all = Vec::new();
        let mut distance = Distance::default();
        for piece in pieces {
            if Self::pass(piece, &mut distance, &mut all).is_none() {
                break;
            }
        }
        let spread = |own: &Self| own.distance.max - own.distance.min;
        // Of equals, the last is furthest from the first byte.
        all.reverse();
        all.sort_by_key(|own| (spread(own), frequency_of_masked(own.test)));
        let best = all.first().copied();
        let is_other = |own: &Self| best.is_some_and(|best| best.test != own.test);
        let is_exact = |own: &Self| spread(own) == 0 && !own.distance.counts_characters;
        [best, all.into_iter().filter(is_exact).find(is_other)]
    }

    /// Moves `distance` past `hir`, and adds its bytes to `all`. Returns `None` once the distance is
    /// unknown or too long.
    fn pass(hir: &Hir, distance: &mut Distance, all: &mut Vec<Self>) -> Option<()> {
        let mut offer = |test: Option<Masked>, distance: Distance| {
            let test = test.filter(|_| distance.max > 0);
            all.extend(test.map(|test| Self { test, distance }));
        };
        match hir.kind() {
            HirKind::Literal(literal) => {
                for &byte in &literal.0 {
                    offer(Some((u8::MAX, byte)), *distance);
                    *distance = distance.then(None, 1, 1)?;
                }
            }
            _ if let Some(texts) = few_texts(hir) => {
                let lengths = texts.iter().map(Vec::len);
                let shortest = lengths.clone().min()?;
                for offset in 0..shortest {
                    let bytes = texts.iter().map(|text| text[offset]).collect();
                    offer(narrow_test(bytes), distance.then(None, offset, offset)?);
                }
                *distance = distance.then(None, shortest, lengths.max()?)?;
            }
            HirKind::Class(class) => {
                let after = distance.then(Some(class), 1, 1)?;
                offer(
                    narrow_test(ByteSet::of_class(class)),
                    Distance {
                        counts_characters: after.counts_characters,
                        ..*distance
                    },
                );
                *distance = after;
            }
            HirKind::Repetition(repeat) => {
                let HirKind::Class(class) = repeat.sub.kind() else {
                    return None;
                };
                let required = repeat.min.min(1);
                if required == 1 {
                    Self::pass(&repeat.sub, distance, all)?;
                }
                let min = repeat.min - required;
                let max = repeat.max? - required;
                *distance = distance.then(Some(class), min as usize, max as usize)?;
            }
            HirKind::Alternation(_) => return None,
            kind => {
                for sub in kind.subs() {
                    Self::pass(sub, distance, all)?;
                }
            }
        }
        Some(())
    }

    /// A bit for each position of the register at `at` that has the landmark at a fitting distance.
    #[inline(always)]
    fn among(&self, text: &Registers<'_>, at: usize) -> u32 {
        let Distance {
            min,
            max,
            counts_characters,
        } = self.distance;
        if counts_characters
            && text.at(at).passing(ASCII, 0) & text.at(at + max).passing(ASCII, 0) != u32::MAX
        {
            return u32::MAX;
        }
        let near = text.at(at + min).passing(self.test, 0);
        if min == max {
            return near;
        }
        let mut all = joined(near, text.at(at + min + REGISTER).passing(self.test, 0));
        let mut spread = 0;
        while spread < max - min {
            let more = (spread + 1).min(max - min - spread);
            all |= all >> more;
            spread += more;
        }
        all as u32
    }
}

/// The texts that `hir` matches, if it is an alternation of such, or a class whose members are all
/// outside ASCII and as few as the cases of one letter.
fn few_texts(hir: &Hir) -> Option<Vec<Vec<u8>>> {
    const MAX_CASES: usize = 4;

    match hir.kind() {
        HirKind::Alternation(branches) => {
            let text_of = |branch: &Hir| match branch.kind() {
                HirKind::Literal(literal) => Some(literal.0.to_vec()),
                _ => None,
            };
            branches.iter().map(text_of).collect()
        }
        HirKind::Class(Class::Unicode(class)) => {
            let members = class.iter().flat_map(|range| range.start()..=range.end());
            let encoded = members.map(|member| String::from(member).into_bytes());
            let cases: Vec<_> = encoded.take(MAX_CASES + 1).collect();
            (cases.len() <= MAX_CASES && !cases.first()?.is_ascii()).then_some(cases)
        }
        _ => None,
    }
}

/// A test that all of `bytes` pass, if it lets at most 16 values pass. That for the digits does.
fn narrow_test(bytes: ByteSet) -> Option<Masked> {
    const LEAST_BITS: u32 = 4;

    let test = (!bytes.is_empty()).then(|| bytes.common_bits())?;
    (test.0.count_ones() >= LEAST_BITS).then_some(test)
}

const ASCII: Masked = (0x80, 0);

#[inline(always)]
fn joined(low: u32, high: u32) -> u64 {
    u64::from(high) << REGISTER | u64::from(low)
}

/// A run of one class that every match starts with.
#[derive(Debug)]
struct LeadingRun {
    least: LeastRun,
    /// The leftmost match never starts between two members: it could start sooner, or would not be
    /// at a word boundary.
    starts_at_head: bool,
}

/// At least `len` bytes of one class in a row.
#[derive(Clone, Copy, Debug)]
pub(super) struct LeastRun {
    /// All bytes that its members can have.
    bytes: ClassTable,
    /// At most [`REGISTER`].
    len: usize,
}

impl LeastRun {
    /// From this length on, the run is a better test than Teddy, which needs a probe for each byte.
    pub(super) const SELECTIVE: usize = 8;

    pub(super) fn new(class: &Class, len: usize) -> Self {
        let wide = if is_wide(class) {
            ByteSet::NON_ASCII
        } else {
            ByteSet::EMPTY
        };
        Self {
            bytes: ClassTable::new(ByteSet::of_class(class) | wide),
            len: len.min(REGISTER),
        }
    }

    /// A bit for each position of the register at `at` at which such a run starts.
    #[inline(always)]
    pub(super) fn among(&self, text: &Registers<'_>, at: usize) -> u32 {
        let mut runs = joined(
            text.at(at).members(&self.bytes),
            text.at(at + REGISTER).members(&self.bytes),
        );
        let mut len = 1;
        while len < self.len {
            let more = len.min(self.len - len);
            runs &= runs >> more;
            len += more;
        }
        runs as u32
    }
}

/// The bytes that can come just before a match of `hir`.
fn bytes_before(hir: &Hir, compiler: &CodeCompiler<'_>) -> ByteSet {
    let is_unicode = compiler.marks.is_some_and(|marks| marks.is_unicode);
    match (
        compiler.marks.and_then(|marks| marks.around_at(hir)),
        hir.kind(),
    ) {
        (None, HirKind::Look(Look::StartLF)) => ByteSet::one(compiler.line_terminator),
        (Some(around), _) if around.toward == Toward::Ahead => ByteSet::ALL,
        (Some(around), _) if around.is_negated => {
            around.one_unit(is_unicode).map_or(ByteSet::ALL, |class| {
                ByteSet::ALL.without(ByteSet::of_class(&class))
            })
        }
        (Some(around), _) => last_bytes(&around.body, ByteSet::ALL),
        (None, HirKind::Alternation(branches)) => {
            branches.iter().fold(ByteSet::EMPTY, |all, branch| {
                all | bytes_before(branch, compiler)
            })
        }
        (None, HirKind::Capture(capture)) => bytes_before(&capture.sub, compiler),
        (None, HirKind::Concat(pieces)) => {
            let takes_text = |piece: &Hir| piece.properties().maximum_len() != Some(0);
            let leading = pieces
                .iter()
                .position(takes_text)
                .map_or(pieces.len(), |first| first + 1);
            let allowed = pieces[..leading]
                .iter()
                .map(|piece| bytes_before(piece, compiler));
            allowed.fold(ByteSet::ALL, |all, own| all & own)
        }
        (None, _) => ByteSet::ALL,
    }
}

fn is_wide(class: &Class) -> bool {
    matches!(class, Class::Unicode(class) if !class.is_ascii())
}

impl LeadingRun {
    fn of<'a>(pieces: impl IntoIterator<Item = &'a Hir>, follows_boundary: bool) -> Option<Self> {
        let mut pieces = pieces.into_iter();
        match pieces.next()?.kind() {
            HirKind::Look(Look::WordAscii | Look::WordUnicode) => {
                Self::of(pieces.take(1).collect::<Vec<_>>(), true)
            }
            HirKind::Capture(capture) if Mark::of(capture).is_none() => {
                deeper(|| Self::of([&*capture.sub], follows_boundary))
            }
            HirKind::Concat(inner) => Self::of(inner, follows_boundary),
            HirKind::Repetition(repeat) => {
                let HirKind::Class(class) = repeat.sub.kind() else {
                    return None;
                };
                let members = ByteSet::of_class(class);
                let is_of_words = members
                    .without(Boundary::word_bytes() | ByteSet::NON_ASCII)
                    .is_empty();
                Some(Self {
                    least: LeastRun::new(class, repeat.min as usize),
                    starts_at_head: if follows_boundary {
                        is_of_words
                    } else {
                        repeat.max.is_none()
                    },
                })
            }
            _ => None,
        }
    }
}

impl StartTests {
    /// The tests for a pattern that is the concatenation of `pieces`. With no pieces, only
    /// `first_bytes` is tested.
    pub(super) fn new(pieces: &[&Hir], first_bytes: ByteSet, compiler: &CodeCompiler<'_>) -> Self {
        let run = LeadingRun::of(pieces.iter().copied(), false)
            .filter(|run| run.least.len > 1 || run.starts_at_head);
        let [landmark, second_landmark] = Landmark::two_of(pieces);
        let is_exact = |Landmark { distance, .. }| distance.min == distance.max;
        let starts_with_text = first_bytes.len() <= 2
            && (landmark.is_some_and(is_exact)
                || first_bytes.iter().all(|byte| frequency(byte) <= SELDOM));
        let before = pieces.first().map(|first| bytes_before(first, compiler));
        let starts_lines = before == Some(ByteSet::one(compiler.line_terminator));
        let before = before
            .filter(|&bytes| bytes != ByteSet::ALL)
            .map(|bytes| Box::new(ClassTable::new(bytes)));
        Self {
            first_bytes: ClassTable::new(first_bytes),
            has_few_first_bytes: first_bytes.len() <= FEW_FIRST_BYTES,
            landmark,
            second_landmark,
            are_rare: starts_with_text || starts_lines,
            run,
            before,
        }
    }

    /// Tests that every start passes.
    pub(super) fn none() -> Self {
        Self {
            first_bytes: ClassTable::new(ByteSet::ALL),
            has_few_first_bytes: false,
            landmark: None,
            second_landmark: None,
            are_rare: false,
            run: None,
            before: None,
        }
    }

    /// A bit for each position of the register from `at` on that the byte before does not rule out.
    #[inline(always)]
    pub(super) fn after_fitting_byte(&self, text: &Registers<'_>, at: usize) -> u32 {
        match (&self.before, at.checked_sub(1)) {
            (None, _) => u32::MAX,
            (Some(before), None) => text.at(0).members(before) << 1 | 1,
            (Some(before), Some(earlier)) => text.at(earlier).members(before),
        }
    }

    #[inline]
    pub(super) fn is_selective(&self) -> bool {
        self.are_rare
            || self
                .run
                .as_ref()
                .is_some_and(|run| run.least.len >= LeastRun::SELECTIVE)
    }

    /// Whether [`among`](Self::among) may have left out `at` or a later position, because of one
    /// before it.
    #[inline(always)]
    pub(super) fn may_hide(&self, text: &Registers<'_>, at: usize) -> bool {
        self.run
            .as_ref()
            .is_some_and(|run| run.starts_at_head && run.least.bytes.contains(text.at(at).byte(0)))
    }

    /// A bit for each position of the register from `at` on at which a match may start, if none
    /// starts sooner. Positions at or beyond the end of the text are not decided.
    #[inline(always)]
    pub(super) fn among(&self, text: &Registers<'_>, at: usize) -> u32 {
        let window = text.at(at);
        let mut starts = window.members(&self.first_bytes);
        if let Some(landmark) = &self.landmark {
            starts &= landmark.among(text, at);
            if let Some(Landmark { test, distance }) = self.second_landmark {
                starts &= text.at(at + distance.min).passing(test, 0);
            }
        }
        let Some(run) = self.run.as_ref().filter(|_| starts != 0) else {
            return starts;
        };
        if run.starts_at_head {
            let narrow = window.members(&run.least.bytes) & window.passing(ASCII, 0);
            starts &= !(narrow & narrow << 1);
        }
        if run.least.len > 1 {
            starts &= run.least.among(text, at);
        }
        starts
    }
}
