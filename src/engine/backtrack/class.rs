//! The characters of a class that lie outside ASCII.

use crate::engine::nfa::Boundary;
use crate::simd::ClassTable;
use crate::tuning::{CodePath, Tuning};
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind, Look};
use std::ops::RangeInclusive;
use std::sync::{LazyLock, OnceLock};

/// The only characters outside ASCII that are another case of one inside: the Kelvin sign and the
/// long s.
pub(crate) const WIDE_FORMS: [(char, u8); 2] = [('\u{212a}', b'k'), ('ſ', b's')];

#[derive(Debug)]
pub(super) struct WideClass {
    ranges: Box<[ClassUnicodeRange]>,
    /// A bit for each character of the Basic Multilingual Plane, built on first use.
    plane: OnceLock<Box<[u64]>>,
    /// The first bytes of two or three that start a member whatever continuation bytes follow them.
    /// `\w` has those of Cyrillic and of most Han. `None` if there is none.
    pub(super) sure_leads: Option<ClassTable>,
}

/// The characters whose UTF-8 starts with `lead`, if it has two or three bytes, and any
/// continuation bytes make one.
fn characters_after(lead: u8) -> Option<RangeInclusive<u32>> {
    let (first, count) = match lead {
        0xc2..=0xdf => (u32::from(lead & 0x1f) << 6, 1 << 6),
        0xe1..=0xec | 0xee..=0xef => (u32::from(lead & 0x0f) << 12, 1 << 12),
        _ => return None,
    };
    Some(first..=first + count - 1)
}

impl WideClass {
    pub(super) fn new(ranges: &[ClassUnicodeRange], tuning: &Tuning) -> Self {
        let has_all = |characters: RangeInclusive<u32>| {
            let place = ranges.partition_point(|range| u32::from(range.end()) < *characters.end());
            let range = ranges.get(place);
            range.is_some_and(|range| u32::from(range.start()) <= *characters.start())
        };
        let is_sure = |&lead: &u8| characters_after(lead).is_some_and(has_all);
        let sure_leads: ByteSet = (0xc0..=0xff).filter(is_sure).collect();
        let has_sure_leads = !sure_leads.is_empty() && tuning.allows(CodePath::WideRegister);
        if has_sure_leads {
            tuning.enter(CodePath::WideRegister);
        }
        Self {
            sure_leads: has_sure_leads.then(|| ClassTable::new(sure_leads)),
            ranges: ranges.into(),
            plane: OnceLock::new(),
        }
    }

    pub(super) fn ranges(&self) -> &[ClassUnicodeRange] {
        &self.ranges
    }

    #[inline]
    pub(super) fn contains(&self, character: char) -> bool {
        /// With at most this many ranges, a binary search is as quick as the bitmap.
        const FEW_RANGES: usize = 2;

        let code = character as usize;
        if self.ranges.len() > FEW_RANGES
            && let Some(word) = self.plane.get_or_init(|| self.build_plane()).get(code / 64)
        {
            return word >> (code % 64) & 1 != 0;
        }
        let place = self.ranges.partition_point(|range| range.end() < character);
        self.ranges
            .get(place)
            .is_some_and(|range| range.start() <= character)
    }

    #[cold]
    fn build_plane(&self) -> Box<[u64]> {
        let mut plane = vec![0; 0x1_0000 / 64];
        for range in &self.ranges {
            let first = range.start() as usize;
            let last = range.end() as usize;
            for (place, word) in plane
                .iter_mut()
                .enumerate()
                .take(last / 64 + 1)
                .skip(first / 64)
            {
                let low = first.saturating_sub(place * 64);
                let high = (last - place * 64).min(63);
                *word |= u64::MAX << low & u64::MAX >> (63 - high);
            }
        }
        plane.into()
    }
}

/// Whether `class` has characters outside ASCII, but none other than the [`WIDE_FORMS`].
pub(crate) fn has_only_wide_forms(class: &ClassUnicode) -> bool {
    let is_wide_form = |range: &ClassUnicodeRange| {
        WIDE_FORMS
            .iter()
            .any(|&(wide, _)| (range.start(), range.end()) == (wide, wide))
    };
    !class.is_ascii()
        && class
            .iter()
            .all(|range| range.end().is_ascii() || is_wide_form(range))
}

/// Whether `look` is a word boundary, and `class` holds only characters that `look` counts as word
/// characters.
pub(super) fn has_no_boundary_within(class: &Class, look: Look) -> bool {
    static WORDS: LazyLock<Option<ClassUnicode>> =
        LazyLock::new(|| match regex_syntax::parse(r"\w").ok()?.into_kind() {
            HirKind::Class(Class::Unicode(words)) => Some(words),
            _ => None,
        });

    match (class, look) {
        (Class::Unicode(class), Look::WordUnicode) if !class.is_ascii() => {
            WORDS.as_ref().is_some_and(|words| {
                let mut words = words.iter().peekable();
                class.iter().all(|range| {
                    while words.next_if(|word| word.end() < range.end()).is_some() {}
                    words
                        .peek()
                        .is_some_and(|word| word.start() <= range.start())
                })
            })
        }
        (Class::Unicode(class), _) if !class.is_ascii() => false,
        (_, Look::WordUnicode | Look::WordAscii) => ByteSet::of_class(class)
            .without(Boundary::word_bytes())
            .is_empty(),
        _ => false,
    }
}
