//! Where the lines of one log have their stamps, as its first lines show.

use super::key::{self, Key, Nesting, Syntax};
use super::place::{Sighting, StampPlace, Standing};
use super::stamp::Kind;
use crate::util::byte_set::ByteSet;
use memchr::memmem::Finder;
use std::ops::RangeInclusive;

/// A [`StampPlace`] that owns its key, and may stand for several columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Site {
    Start,
    Column {
        lead: u8,
        runs: RangeInclusive<usize>,
    },
    Keyed {
        name: Box<[u8]>,
        syntax: Syntax,
        depth: usize,
        indentation: usize,
    },
}

/// A kind of stamp at a site where a log has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    pub(super) site: Site,
    pub(super) kind: Kind,
    /// The worst standing that any of its stamps has, judged by its line alone.
    pub(super) standing: Standing,
    /// Its stamps come after a time of day, such as the time since a start.
    pub(super) follows_dateless_time: bool,
    /// Its stamps come after a word such as `at`.
    pub(super) follows_preposition: bool,
}

impl Layout {
    pub(super) fn of(sighting: &Sighting<'_>) -> Self {
        let site = match sighting.place {
            StampPlace::Start => Site::Start,
            StampPlace::Column { lead, runs } => Site::Column {
                lead,
                runs: runs..=runs,
            },
            StampPlace::Keyed {
                key,
                depth,
                indentation,
            } => Site::Keyed {
                name: key.name.into(),
                syntax: key.syntax,
                depth,
                indentation,
            },
        };
        let Sighting {
            standing,
            follows_dateless_time,
            follows_preposition,
            ..
        } = *sighting;
        Self {
            site,
            kind: sighting.stamp.kind,
            standing,
            follows_dateless_time,
            follows_preposition,
        }
    }

    pub(super) fn key(&self) -> Option<Key<'_>> {
        let Site::Keyed { name, syntax, .. } = &self.site else {
            return None;
        };
        Some(Key {
            name,
            syntax: *syntax,
        })
    }

    /// Whether `sighting` has this layout's key, or else its kind and the same byte before it, in
    /// any column.
    pub(super) fn is_like(&self, sighting: &Sighting<'_>) -> bool {
        let is_of_kind = self.kind == sighting.stamp.kind;
        let has_site = match (&self.site, sighting.place) {
            (Site::Start, StampPlace::Start) => is_of_kind,
            (Site::Column { lead: own, .. }, StampPlace::Column { lead, .. }) => {
                is_of_kind && *own == lead
            }
            (
                &Site::Keyed {
                    depth: own_depth,
                    indentation: own,
                    ..
                },
                StampPlace::Keyed {
                    key,
                    depth,
                    indentation,
                },
            ) => self.key() == Some(key) && own_depth == depth && own == indentation,
            _ => false,
        };
        has_site
            && self.follows_dateless_time == sighting.follows_dateless_time
            && self.follows_preposition == sighting.follows_preposition
    }

    /// Whether this layout makes `sighting`, which is not firm, a stamp.
    pub(super) fn vouches_for(&self, sighting: &Sighting<'_>) -> bool {
        self.is_like(sighting)
            && match (&self.site, sighting.place) {
                // Every word ends in a space, so a space is no evidence for a date that follows
                // more words than the layout's stamps do.
                (Site::Column { lead: b' ', .. }, _) if sighting.standing > self.standing => false,
                (Site::Column { runs: own, .. }, StampPlace::Column { runs, .. }) => {
                    sighting.standing == Standing::Open || own.contains(&runs)
                }
                _ => true,
            }
    }

    /// A description for messages to the user.
    pub(super) fn describe(&self) -> String {
        let site = match &self.site {
            Site::Start => "at the start of a line".to_owned(),
            Site::Column { lead, .. } => {
                format!("after a prefix that ends in '{}'", lead.escape_ascii())
            }
            Site::Keyed { name, .. } => format!("under the key {}", name.escape_ascii()),
        };
        format!("{}, {site}", self.kind.name())
    }
}

/// The layout that most lines of a log have. It is tried first, on lines that start as those do.
#[derive(Debug)]
pub(super) struct Usual {
    pub(super) layout: Layout,
    /// The first bytes of the lines with this layout, and their second bytes.
    starts: [ByteSet; 2],
    /// Finds the layout's key, if it has one, with its quotes or the sign after it.
    finder: Option<Finder<'static>>,
}

impl Usual {
    /// `lines` have a stamp in `layout`.
    pub(super) fn new<'a>(layout: Layout, lines: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut starts = [ByteSet::EMPTY; 2];
        for line in lines {
            for (set, &byte) in starts.iter_mut().zip(line) {
                *set |= if byte.is_ascii_digit() {
                    ByteSet::range(b'0', b'9')
                } else {
                    ByteSet::one(byte)
                };
            }
        }
        let finder = layout.key().and_then(|key| match key.syntax {
            Syntax::Json => Some([b"\"", key.name, b"\""].concat()),
            Syntax::Logfmt => {
                Some([key.name, if key.name == b"audit" { b"(" } else { b"=" }].concat())
            }
            Syntax::Label => None,
        });
        Self {
            layout,
            starts,
            finder: finder.map(|needle| Finder::new(&needle).into_owned()),
        }
    }

    /// Where the stamp of `line` starts if it has this layout.
    #[inline(always)]
    pub(super) fn position_in(&self, line: &[u8]) -> Option<usize> {
        if self.layout.site == Site::Start {
            return Some(0);
        }
        let [first, second] = *line.first_chunk()?;
        if !self.starts[0].contains(first) || !self.starts[1].contains(second) {
            return None;
        }
        match self.layout.site {
            Site::Column { lead, ref runs } => after_runs(line, lead, *runs.start()),
            Site::Keyed {
                depth,
                indentation: 0,
                ..
            } => self.value_in(line, depth),
            Site::Start | Site::Keyed { .. } => None,
        }
    }

    #[inline(always)]
    fn value_in(&self, line: &[u8], depth: usize) -> Option<usize> {
        let finder = self.finder.as_ref()?;
        let start = finder.find(line)?;
        let end = start + finder.needle().len();
        let is_key = if line[start] == b'"' {
            // Quotes within a string have a backslash before them, so only inner objects can
            // mislead.
            let is_outermost = depth == 0 && !line[1.min(start)..start].contains(&b'{');
            line.get(end).is_some_and(|next| b": ".contains(next))
                && (is_outermost || Nesting::default().at(line, start) == Some(depth))
        } else {
            !line[..start].last().copied().is_some_and(key::is_in_name)
                && Nesting::default().at(line, start) == Some(depth)
        };
        is_key.then(|| key::value_after(line, end))
    }
}

/// The position in `line` after `runs` runs of the byte `lead`.
#[inline(always)]
fn after_runs(line: &[u8], lead: u8, runs: usize) -> Option<usize> {
    let front = &line[..line.len().min(super::prefix::MAX_PREFIX)];
    let mut at = 0;
    for _ in 0..runs {
        at += if front.get(at) == Some(&lead) {
            0
        } else {
            memchr::memchr(lead, &front[at..])?
        };
        at += front[at..].iter().take_while(|&&byte| byte == lead).count();
    }
    Some(at)
}
