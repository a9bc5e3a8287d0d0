//! A parsed pattern, with what `regex-syntax` has no form for.
//!
//! Look-around, atomic groups and `\K` are *marks*: groups with numbers that no real group has. The
//! mark of a look-around is empty, and its body lies in a list beside the pattern. So the lengths
//! that `Hir` keeps are right, and a pattern whose marks are ignored matches more, never less.

use crate::util::stack::deeper;
use regex_syntax::hir::{Capture, Class, Hir, HirKind, Repetition};

/// The numbers of marks. Size limits keep those of real groups far lower.
const ATOMIC: u32 = 1 << 30;
const KEEP_OUT: u32 = ATOMIC + 1;
const FIRST_AROUND: u32 = ATOMIC + 2;

/// What the text of a grok field stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldType {
    /// It has no type.
    #[default]
    Text,
    /// `int`
    Integer,
    /// `float`
    Float,
}

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    pub(crate) hir: Hir,
    /// `None` if a DFA finds its matches.
    pub(crate) marks: Option<Marks>,
    /// By the number of the group. Those that are left over are text.
    pub(crate) types: Vec<FieldType>,
}

/// What goes with patterns that need a backtracker's reading. That reading also ends a loop with
/// its first empty turn, where an NFA would try another way.
#[derive(Clone, Debug, Default)]
pub(crate) struct Marks {
    /// Each comes after those that lie within it.
    pub(crate) arounds: Vec<Around>,
    /// A *unit* of text is a character, and not a byte.
    pub(crate) is_unicode: bool,
}

/// Which of [`Marks::arounds`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    /// The body always has so many units.
    Behind(usize),
    /// The body varies in length. It has no atomic group, and no group that a match could show.
    BehindAny,
}

impl Mark {
    pub(crate) fn of(capture: &Capture) -> Option<Self> {
        match capture.index {
            ..ATOMIC => None,
            ATOMIC => Some(Self::Atomic),
            KEEP_OUT => Some(Self::KeepOut),
            index => Some(Self::Around(AroundId(index - FIRST_AROUND))),
        }
    }

    pub(crate) fn on(self, sub: Hir) -> Hir {
        let index = match self {
            Self::Atomic => ATOMIC,
            Self::KeepOut => KEEP_OUT,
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
    /// Its body as a class, if it looks at one unit.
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

/// Among bytes it need not be: `regex-syntax` makes a class of characters of a choice such as `é|b`.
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

/// How many units `hir` takes, if that is always the same.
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

/// Whether `repeat` has no end, and can take a turn without taking text.
pub(crate) fn is_empty_loop(repeat: &Repetition) -> bool {
    repeat.max.is_none()
        && repeat
            .sub
            .properties()
            .minimum_len()
            .is_none_or(|len| len == 0)
}

/// `hir` with each group and mark replaced by what `replace` makes of it and of its rebuilt content.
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

fn regrouped(group: &Capture, content: Hir) -> Hir {
    Hir::capture(Capture {
        index: group.index,
        name: group.name.clone(),
        sub: Box::new(content),
    })
}

impl Marks {
    /// The mark of a new look-around.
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

    /// Whether `hir` has a group that a match can show, also within look-around.
    pub(crate) fn shows_groups(&self, hir: &Hir) -> bool {
        match (self.around_at(hir), hir.kind()) {
            (Some(around), _) => !around.is_negated && self.shows_groups(&around.body),
            (None, HirKind::Capture(capture)) if Mark::of(capture).is_none() => true,
            (None, kind) => kind.subs().iter().any(|sub| self.shows_groups(sub)),
        }
    }

    /// Takes over the look-around of `pattern`, and gives that with the marks that it has here.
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
        for around in &theirs.arounds {
            self.arounds.push(Around {
                body: rebuilt(&around.body, &mut renumber),
                ..*around
            });
        }
        rebuilt(&pattern.hir, &mut renumber)
    }

    /// A pattern without marks that has the groups of `hir`, each as sure to take part as there.
    pub(crate) fn groups_of(&self, hir: &Hir) -> Hir {
        rebuilt(hir, &mut |capture, content| match Mark::of(capture) {
            None => regrouped(capture, content),
            Some(Mark::Atomic | Mark::KeepOut) => content,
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

/// Whether `hir` has an atomic group outside its look-around.
pub(crate) fn has_atomic_group(hir: &Hir) -> bool {
    matches!(hir.kind(), HirKind::Capture(capture) if Mark::of(capture) == Some(Mark::Atomic))
        || hir.kind().subs().iter().any(has_atomic_group)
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
    /// Itself, and the bodies of its look-around.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Hir> {
        let arounds = self.marks.iter().flat_map(|marks| &marks.arounds);
        std::iter::once(&self.hir).chain(arounds.map(|around| &around.body))
    }

    /// Whether its marks bear on whether a haystack matches, and not only on where.
    pub(crate) fn marks_can_reject(&self) -> bool {
        self.marks
            .as_ref()
            .is_some_and(|marks| !marks.arounds.is_empty() || has_atomic_group(&self.hir))
    }
}
