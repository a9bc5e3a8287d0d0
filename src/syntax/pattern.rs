//! A parsed pattern, including the constructs that `Hir` cannot express.
//!
//! Look-around, atomic groups, `\K` and `(*SKIP)(*FAIL)` are encoded as *marks*: capture groups with
//! indices that no real group has. The mark of a look-around is empty, and its body is kept in a list beside the
//! pattern. The length properties of the `Hir` therefore stay right, and ignoring the marks gives a
//! pattern that matches more, never less.

use crate::util::stack::deeper;
use regex_syntax::hir::{Capture, Class, Hir, HirKind, Look, Repetition};

/// The capture indices of marks. Size limits keep the indices of real groups far lower.
const ATOMIC: u32 = 1 << 30;
const KEEP_OUT: u32 = ATOMIC + 1;
const SKIP: u32 = ATOMIC + 2;
const FIRST_AROUND: u32 = ATOMIC + 3;

/// What the text of a grok field stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldType {
    /// Plain text: the field names no other type.
    #[default]
    Text,
    /// `int`, `integer` or `long`
    Integer,
    /// `float` or `double`
    Float,
    /// `boolean` or `bool`
    Boolean,
}

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    pub(crate) hir: Hir,
    /// `None` if a DFA can find the pattern's matches.
    pub(crate) marks: Option<Marks>,
    /// The type of each group, by group number. Groups past the end are text.
    pub(crate) types: Vec<FieldType>,
}

/// The side table of a pattern that needs backtracking semantics. Under those semantics a loop also
/// ends at its first empty iteration, where an NFA would try another alternative.
#[derive(Clone, Debug, Default)]
pub(crate) struct Marks {
    /// The look-arounds. Each comes after any that are nested in it.
    pub(crate) arounds: Vec<Around>,
    /// True if a *unit* of text is a character, and false if it is a byte.
    pub(crate) is_unicode: bool,
    /// Whether there is a [`Mark::Skip`].
    pub(crate) has_skips: bool,
}

/// An index into [`Marks::arounds`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct AroundId(u32);

impl AroundId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Atomic,
    KeepOut,
    /// `(*SKIP)(*FAIL)`: the attempt fails, and the next starts here. Nothing follows it in its branch.
    Skip,
    Around(AroundId),
}

/// A look-ahead or look-behind.
#[derive(Clone, Debug)]
pub(crate) struct Around {
    pub(crate) toward: Toward,
    pub(crate) is_negated: bool,
    pub(crate) body: Hir,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Toward {
    Ahead,
    /// A look-behind whose body always matches this number of units.
    Behind(usize),
    /// A look-behind whose body varies in length. The body has no atomic group, and no capture that
    /// a match could report.
    BehindAny,
}

impl Mark {
    pub(crate) fn of(capture: &Capture) -> Option<Self> {
        Self::of_group(capture.index)
    }

    /// The mark that the group with this `index` stands for.
    pub(crate) fn of_group(index: u32) -> Option<Self> {
        match index {
            ..ATOMIC => None,
            ATOMIC => Some(Self::Atomic),
            KEEP_OUT => Some(Self::KeepOut),
            SKIP => Some(Self::Skip),
            index => Some(Self::Around(AroundId(index - FIRST_AROUND))),
        }
    }

    /// Whether `hir` is this mark.
    pub(crate) fn is(self, hir: &Hir) -> bool {
        matches!(hir.kind(), HirKind::Capture(capture) if Self::of(capture) == Some(self))
    }

    /// Whether `hir` has this mark outside its look-around.
    pub(crate) fn is_in(self, hir: &Hir) -> bool {
        self.is(hir) || hir.kind().subs().iter().any(|sub| self.is_in(sub))
    }

    pub(crate) fn on(self, sub: Hir) -> Hir {
        let index = match self {
            Self::Atomic => ATOMIC,
            Self::KeepOut => KEEP_OUT,
            Self::Skip => SKIP,
            Self::Around(id) => FIRST_AROUND + id.0,
        };
        Hir::capture(Capture {
            index,
            name: None,
            sub: Box::new(sub),
        })
    }
}

impl Around {
    /// The body as a class, if the body is a single unit.
    pub(crate) fn one_unit(&self, is_unicode: bool) -> Option<Class> {
        match self.body.kind() {
            HirKind::Class(class) if is_one_unit(class, is_unicode) => Some(class.clone()),
            HirKind::Literal(literal) if fixed_units(&self.body, is_unicode) == Some(1) => {
                classes_of(&literal.0, is_unicode).pop()
            }
            _ => None,
        }
    }
}

/// Whether `class` matches exactly one unit. In byte mode it may not: `regex-syntax` turns an
/// alternation such as `é|b` into a class of characters.
pub(crate) fn is_one_unit(class: &Class, is_unicode: bool) -> bool {
    is_unicode || !matches!(class, Class::Unicode(characters) if !characters.is_ascii())
}

/// A class for each unit of `text`.
pub(crate) fn classes_of(text: &[u8], is_unicode: bool) -> Vec<Class> {
    use regex_syntax::hir::{ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange};

    match str::from_utf8(text) {
        Ok(text) if is_unicode => text
            .chars()
            .map(|one| Class::Unicode(ClassUnicode::new([ClassUnicodeRange::new(one, one)])))
            .collect(),
        _ => text
            .iter()
            .map(|&one| Class::Bytes(ClassBytes::new([ClassBytesRange::new(one, one)])))
            .collect(),
    }
}

/// How many units `hir` matches, if all its matches have the same length.
pub(crate) fn fixed_units(hir: &Hir, is_unicode: bool) -> Option<usize> {
    let units = |hir| fixed_units(hir, is_unicode);
    match hir.kind() {
        HirKind::Literal(literal) => Some(
            literal
                .0
                .iter()
                .filter(|&byte| !is_unicode || byte & 0xc0 != 0x80)
                .count(),
        ),
        HirKind::Class(class) if is_one_unit(class, is_unicode) => Some(1),
        HirKind::Class(class) => class
            .minimum_len()
            .filter(|&len| class.maximum_len() == Some(len)),
        HirKind::Repetition(repeat) => match units(&repeat.sub)? {
            0 => Some(0),
            each => each.checked_mul(repeat.max.filter(|&max| max == repeat.min)? as usize),
        },
        HirKind::Alternation(branches) => {
            let first = units(&branches[0])?;
            branches[1..]
                .iter()
                .all(|branch| units(branch) == Some(first))
                .then_some(first)
        }
        kind => kind
            .subs()
            .iter()
            .try_fold(0usize, |sum, sub| sum.checked_add(units(sub)?)),
    }
}

/// Whether `repeat` has no maximum, and its body can match the empty string.
pub(crate) fn is_empty_loop(repeat: &Repetition) -> bool {
    repeat.max.is_none()
        && repeat
            .sub
            .properties()
            .minimum_len()
            .is_none_or(|len| len == 0)
}

/// Copies `hir`, bottom up, with each group or mark replaced by `replace(group, copied content)`.
pub(crate) fn rebuilt(hir: &Hir, replace: &mut (impl FnMut(&Capture, Hir) -> Hir + Send)) -> Hir {
    deeper(|| {
        let mut all = |subs: &[Hir]| subs.iter().map(|sub| rebuilt(sub, replace)).collect();
        match hir.kind() {
            HirKind::Concat(pieces) => Hir::concat(all(pieces)),
            HirKind::Alternation(branches) => Hir::alternation(all(branches)),
            HirKind::Repetition(repeat) => {
                Hir::repetition(repeat.with(rebuilt(&repeat.sub, replace)))
            }
            HirKind::Capture(capture) => {
                let content = rebuilt(&capture.sub, replace);
                replace(capture, content)
            }
            HirKind::Empty | HirKind::Literal(_) | HirKind::Class(_) | HirKind::Look(_) => {
                hir.clone()
            }
        }
    })
}

/// Copies `hir`, with what `replace` makes of each assertion.
pub(crate) fn with_looks(hir: &Hir, replace: &(impl Fn(Look) -> Hir + Sync)) -> Hir {
    deeper(|| {
        let all = |subs: &[Hir]| subs.iter().map(|sub| with_looks(sub, replace)).collect();
        match hir.kind() {
            HirKind::Look(look) => replace(*look),
            HirKind::Concat(pieces) => Hir::concat(all(pieces)),
            HirKind::Alternation(branches) => Hir::alternation(all(branches)),
            HirKind::Repetition(repeat) => {
                Hir::repetition(repeat.with(with_looks(&repeat.sub, replace)))
            }
            HirKind::Capture(group) => regrouped(group, with_looks(&group.sub, replace)),
            HirKind::Empty | HirKind::Literal(_) | HirKind::Class(_) => hir.clone(),
        }
    })
}

pub(crate) fn regrouped(group: &Capture, content: Hir) -> Hir {
    Hir::capture(Capture {
        index: group.index,
        name: group.name.clone(),
        sub: Box::new(content),
    })
}

impl Marks {
    /// Stores a look-around, and returns its mark.
    pub(crate) fn add(&mut self, around: Around) -> Hir {
        let id = AroundId(u32::try_from(self.arounds.len()).expect("size limits keep marks few"));
        self.arounds.push(around);
        Mark::Around(id).on(Hir::empty())
    }

    /// The look-around that `hir` is the mark of.
    pub(crate) fn around_at(&self, hir: &Hir) -> Option<&Around> {
        let HirKind::Capture(capture) = hir.kind() else {
            return None;
        };
        let Mark::Around(id) = Mark::of(capture)? else {
            return None;
        };
        Some(&self.arounds[id.index()])
    }

    /// Whether `hir` has a capture that a match can report, counting those in positive look-around.
    pub(crate) fn shows_groups(&self, hir: &Hir) -> bool {
        match (self.around_at(hir), hir.kind()) {
            (Some(around), _) => !around.is_negated && self.shows_groups(&around.body),
            (None, HirKind::Capture(capture)) if Mark::of(capture).is_none() => true,
            (None, kind) => kind.subs().iter().any(|sub| self.shows_groups(sub)),
        }
    }

    /// Copies the look-arounds of `pattern` into `self`, and returns the pattern's `Hir` with its
    /// marks renumbered to match.
    pub(crate) fn adopt(&mut self, pattern: &Pattern) -> Hir {
        let Some(theirs) = &pattern.marks else {
            return pattern.hir.clone();
        };
        let known = self.arounds.len() as u32;
        let mut renumber = |capture: &Capture, content| match Mark::of(capture) {
            Some(Mark::Around(id)) => Mark::Around(AroundId(known + id.0)).on(content),
            _ => regrouped(capture, content),
        };
        self.is_unicode = theirs.is_unicode;
        self.has_skips |= theirs.has_skips;
        for around in &theirs.arounds {
            self.arounds.push(Around {
                body: rebuilt(&around.body, &mut renumber),
                ..*around
            });
        }
        rebuilt(&pattern.hir, &mut renumber)
    }

    /// A pattern without marks that has the same groups as `hir`, for analysing the groups. A group
    /// is optional in the result if it is optional in `hir`, or lies in a negative look-around.
    pub(crate) fn groups_of(&self, hir: &Hir) -> Hir {
        rebuilt(hir, &mut |capture, content| match Mark::of(capture) {
            None => regrouped(capture, content),
            Some(Mark::Atomic | Mark::KeepOut | Mark::Skip) => content,
            Some(Mark::Around(id)) => {
                let Around {
                    is_negated, body, ..
                } = &self.arounds[id.index()];
                let sub = Box::new(self.groups_of(body));
                Hir::repetition(Repetition {
                    min: u32::from(!is_negated),
                    max: Some(1),
                    greedy: true,
                    sub,
                })
            }
        })
    }
}

/// Whether a match of `hir` depends on the order in which a backtracker tries its ways, so that no
/// NFA can say whether there is one.
pub(crate) fn commits(hir: &Hir) -> bool {
    Mark::Atomic.is_in(hir) || Mark::Skip.is_in(hir)
}

impl From<Hir> for Pattern {
    fn from(hir: Hir) -> Self {
        Self {
            hir,
            marks: None,
            types: Vec::new(),
        }
    }
}

impl Pattern {
    /// The main `Hir`, and then the body of each look-around.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Hir> {
        let arounds = self.marks.iter().flat_map(|marks| &marks.arounds);
        std::iter::once(&self.hir).chain(arounds.map(|around| &around.body))
    }

    /// Lets the end of a line be before a `\r\n` too. Unlike the flag for that, this leaves `.` as it is.
    pub(super) fn allow_crlf_at_ends(&mut self) {
        let arounds = self.marks.iter_mut().flat_map(|marks| &mut marks.arounds);
        let parts = std::iter::once(&mut self.hir).chain(arounds.map(|around| &mut around.body));
        let widened = |look| {
            Hir::look(if look == Look::EndLF {
                Look::EndCRLF
            } else {
                look
            })
        };
        for part in parts.filter(|part| part.properties().look_set().contains(Look::EndLF)) {
            *part = with_looks(part, &widened);
        }
    }

    /// Whether the marks can change whether a haystack matches, and not only where.
    pub(crate) fn marks_can_reject(&self) -> bool {
        self.marks
            .as_ref()
            .is_some_and(|marks| !marks.arounds.is_empty() || commits(&self.hir))
    }
}
