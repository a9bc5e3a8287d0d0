//! One pattern of an [`EndSet`](super::EndSet), and what is built from it when it is first run.

use super::automaton::Automaton;
use super::expression::{Distance, Expression, Parsed};
use super::info::{NEVER, Widths, ends_with_text, is_vacuous, last_looks};
use super::report::ReportId;
use super::state::Slot;
use super::{Streaming, screen};
use crate::analysis::reduce::with_same_ends;
use crate::analysis::size::{self, estimate_size};
use crate::meta::{Matcher, Options};
use crate::syntax::{DEFAULT_SIZE_LIMIT, LAST_LINE_END};
use crate::util::stack::BuiltOnce;
use regex_syntax::hir::{Hir, HirKind, Look};
use std::ops::RangeInclusive;
use std::sync::OnceLock;

#[derive(Debug)]
pub(super) struct Rule {
    pub(super) report: ReportId,
    pub(super) is_single: bool,
    pub(super) is_quiet: bool,
    pub(super) gives_start: bool,
    /// Every match starts where the text does.
    pub(super) is_anchored: bool,
    /// Whether a match ends somewhere can depend on what follows.
    pub(super) may_wait: bool,
    /// Its ends are reported together with those of other rules, which may wait.
    pub(super) always_waits: bool,
    /// The screen is the rule itself, and all matches have one length.
    pub(super) is_own_fixed_screen: bool,
    /// It can match the empty text, which does not count inside a character.
    pub(super) keeps_characters_whole: bool,
    /// An assertion has to decode the characters beside it.
    pub(super) decodes: bool,
    /// A match can be longer than a [head](screen::HEAD_LEN).
    pub(super) is_long: bool,
    pub(super) ends: RangeInclusive<u64>,
    /// Zero if no match is too short.
    pub(super) min_length: u64,
    /// Where a stream keeps the threads of a long rule.
    pub(super) slot: Option<Box<Slot>>,
    pub(super) screen: Hir,
    /// Only in a set for streams.
    pub(super) local: Option<Box<screen::Local>>,
    /// Only in a set for blocks: every match ends where a block without a newline does, and no start is needed.
    pub(super) ends_with_block: bool,
    hir: Hir,
    distance: Distance,
    automaton: OnceLock<Box<Automaton>>,
    screen_matcher: OnceLock<Box<Matcher>>,
}

impl Rule {
    pub(super) fn new(
        expression: &Expression,
        parsed: Parsed,
        report: ReportId,
        streaming: Streaming,
    ) -> Result<Self, String> {
        let flags = expression.flags;
        let distance = expression.distance;
        let ends = expression.ends()?;
        let widths = Widths::of(&parsed.hir).ok_or(NEVER)?.within(distance);
        check_flags(expression, &parsed, widths)?;
        check_distance(distance, &parsed)?;
        let is_anchored = parsed
            .hir
            .properties()
            .look_set_prefix()
            .contains(Look::Start);
        check_bounds(expression, widths, is_anchored)?;

        let is_exact = distance == Distance::Exact;
        let min_length = Some(expression.min_length).filter(|&len| len > widths.min);
        let tracks_starts = flags.gives_start || min_length.is_some();
        let hir = if tracks_starts || !is_exact {
            parsed.hir
        } else {
            with_same_ends(parsed.hir)
        };
        let looks = hir.properties().look_set();
        let widths = Widths::of(&hir).ok_or(NEVER)?;
        let is_long = !is_exact || widths.max.is_none_or(|max| max > screen::HEAD_LEN as u64);
        let may_be_local = streaming == Streaming::Yes && is_long && is_exact && !is_anchored;
        let local = may_be_local.then(|| screen::Local::of(&hir)).flatten();
        let screen = match streaming {
            _ if !is_exact => Hir::empty(),
            Streaming::Yes if local.is_none() => screen::head_of(&hir),
            Streaming::Yes | Streaming::No => screen::for_blocks(&hir),
        };
        Ok(Self {
            report,
            always_waits: false,
            is_own_fixed_screen: is_exact && widths.max == Some(widths.min) && screen == hir,
            is_single: flags.is_single,
            is_quiet: flags.is_quiet,
            gives_start: flags.gives_start,
            is_anchored,
            may_wait: looks.contains(LAST_LINE_END)
                || !(if is_exact { last_looks(&hir) } else { looks }).is_empty(),
            keeps_characters_whole: parsed.is_utf8 && widths.min == 0,
            decodes: looks.contains_word_unicode(),
            is_long,
            ends,
            min_length: min_length.unwrap_or(0),
            slot: None,
            screen,
            local,
            ends_with_block: streaming == Streaming::No
                && is_exact
                && !tracks_starts
                && ends_with_text(&hir),
            hir,
            distance,
            automaton: OnceLock::new(),
            screen_matcher: OnceLock::new(),
        })
    }

    /// Whether its threads have to know where they started.
    pub(super) fn tracks_starts(&self) -> bool {
        self.gives_start || self.min_length > 0
    }

    /// Whether a match that ends before a last newline can give a start or a combination another value
    /// than the other matches that end there.
    pub(super) fn needs_last_newline_held(&self) -> bool {
        let has_other_ends = || self.gives_start && !ends_with_text(&self.hir);
        self.hir.properties().look_set().contains(LAST_LINE_END)
            && (self.always_waits || has_other_ends())
    }

    #[inline]
    pub(super) fn automaton(&self) -> &Automaton {
        self.automaton
            .get_or_build(|| Box::new(Automaton::new(&self.hir, self.distance)))
    }

    /// `None` if the screen matches everywhere.
    pub(super) fn screen_matcher(&self, options: Options) -> Option<&Matcher> {
        if *self.screen.kind() == HirKind::Empty {
            return None;
        }
        Some(self.screen_matcher.get_or_build(|| {
            let matcher = Matcher::new(vec![self.screen.clone().into()], options, &[]);
            Box::new(matcher.expect("only the eager engine can fail"))
        }))
    }
}

fn check_flags(expression: &Expression, parsed: &Parsed, widths: Widths) -> Result<(), String> {
    let flags = expression.flags;
    let is_edited_away = matches!(expression.distance, Distance::Edit(_)) && widths.min == 0;
    if !flags.allows_empty && (is_edited_away || is_vacuous(&parsed.hir)) {
        return Err("the pattern matches everywhere; HS_FLAG_ALLOWEMPTY allows that".to_owned());
    }
    if flags.widens && flags.gives_start {
        return Err("HS_FLAG_PREFILTER cannot give the starts of matches".to_owned());
    }
    Ok(())
}

fn check_distance(distance: Distance, parsed: &Parsed) -> Result<(), String> {
    let (Distance::Hamming(errors) | Distance::Edit(errors)) = distance else {
        return Ok(());
    };
    if parsed.is_utf8 {
        return Err("a distance counts bytes, so it cannot be used with UTF-8".to_owned());
    }
    if parsed.hir.properties().look_set().contains_word() {
        return Err("a distance cannot be used with word boundaries".to_owned());
    }
    // Each number of errors has a copy of the NFA, with more edges.
    let copy = 2 * (estimate_size(&parsed.hir) + size::STATE);
    if copy.saturating_mul(errors as usize + 1) > DEFAULT_SIZE_LIMIT {
        return Err(format!(
            "at this distance the pattern exceeds the size limit of {DEFAULT_SIZE_LIMIT} bytes"
        ));
    }
    Ok(())
}

fn check_bounds(expression: &Expression, widths: Widths, is_anchored: bool) -> Result<(), String> {
    let Widths { min, max } = widths;
    if expression.max_offset.is_some_and(|offset| offset < min) {
        return Err(format!(
            "max_offset is less than the {min} bytes of the shortest match"
        ));
    }
    match max {
        Some(max) if expression.min_length > max => Err(format!(
            "min_length is more than the {max} bytes of the longest match"
        )),
        Some(max) if is_anchored && expression.min_offset > max => Err(format!(
            "min_offset is more than {max}, where the last match can end"
        )),
        _ => Ok(()),
    }
}
