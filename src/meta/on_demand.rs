//! One pattern, of which only that is built which its searches need.
//!
//! A program may compile thousands of patterns and use a few. A lexer tries each of its patterns at one
//! position after another, and most fail at the first byte. So at first a pattern is only its text and
//! the bytes that it can start with. An anchored search that passes those gets the backtracker's code.
//! The [`Matcher`](super::Matcher), with its NFA and a cache for each thread, is built for any other
//! search, and for one on which the backtracker gives up.

use super::backtrack::steps_at_once;
use super::groups::Slots;
use super::matcher::compile_code;
use super::{Anchored, CompileError, Config, Engine, Options, SharedMatcher};
use crate::analysis::reach::first_bytes;
use crate::engine::backtrack::{Backtracker, Code, Fidelity, Memo, Outcome, Task, Until};
use crate::engine::nfa::Preference;
use crate::prefilter::signature::Keys;
use crate::syntax::pattern::Pattern;
use crate::tuning::CodePath;
use crate::util::byte_set::ByteSet;
use crate::util::stack::{BuiltOnce, deeper};
use regex_syntax::hir::{Hir, Look};
use std::cell::RefCell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

/// Once the backtracker has given up so often, anchored searches go straight to the matcher, whose
/// predictor then decides.
const MAX_GIVE_UPS: u32 = 16;

/// Whether the parsed pattern is kept until something is built from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Retention {
    Keep,
    /// Drop it, and parse the text again when needed. A parsed pattern is about a hundred times as large as its text.
    Reparse,
}

/// Where a match may end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Anywhere,
    WithHaystack,
}

#[derive(Debug)]
pub(crate) struct OnDemand {
    /// It has one pattern, which is known to parse.
    pub(crate) config: Config,
    ending: Ending,
    parsed: Mutex<Option<Box<Pattern>>>,
    /// The bytes that can follow the start of a match. `None` if anchored searches need the matcher.
    first_bytes: Option<ByteSet>,
    anchored_code: OnceLock<Box<Code>>,
    give_ups: AtomicU32,
    matcher: OnceLock<Box<SharedMatcher>>,
}

impl OnDemand {
    /// `config` has to be [settled](Config::settled), and `parsed` its only pattern. Fails only for
    /// [`Engine::Eager`], whose table is built at once.
    pub(crate) fn new(
        mut config: Config,
        parsed: Pattern,
        ending: Ending,
        retention: Retention,
    ) -> Result<Self, CompileError> {
        let options = config.options;
        let backtracks_first = options.engine == Engine::Auto
            && options.preference == Preference::First
            && options.tuning.allows(CodePath::AnchoredFirst)
            && options.tuning.allows(CodePath::Backtrack)
            && !parsed.marks.as_ref().is_some_and(|marks| marks.has_skips);
        let first_bytes =
            backtracks_first.then(|| first_bytes(&parsed.hir, ByteSet::ALL, &|_| None));
        let mut matcher = OnceLock::new();
        let mut kept = None;
        if options.engine == Engine::Eager {
            matcher = build_matcher(&config, ended(parsed, ending))?.into();
        } else if retention == Retention::Keep {
            kept = Some(Box::new(parsed));
        }
        config.tables = Vec::new();
        Ok(Self {
            config,
            ending,
            parsed: Mutex::new(kept),
            first_bytes,
            anchored_code: OnceLock::new(),
            give_ups: AtomicU32::new(0),
            matcher,
        })
    }

    fn take_parsed(&self) -> Pattern {
        let mut kept = self.parsed.lock().unwrap_or_else(PoisonError::into_inner);
        let parse = || self.config.parse(&self.config.patterns[0]);
        let parsed = kept.take().map_or_else(parse, |kept| Ok(*kept));
        ended(parsed.expect("it has been parsed before"), self.ending)
    }

    /// The matcher, which is built on the first call.
    #[inline(always)]
    pub(crate) fn shared(&self) -> &SharedMatcher {
        self.matcher.get_or_build(|| {
            build_matcher(&self.config, self.take_parsed()).expect("only the eager engine can fail")
        })
    }

    /// What the [signature](crate::prefilter::signature) of a haystack with a match has. Not every
    /// pattern has such keys.
    pub(crate) fn keys(&self) -> Option<Keys> {
        let tuning = &self.config.options.tuning;
        if !tuning.allows(CodePath::Signature) {
            return None;
        }
        tuning.enter(CodePath::Signature);
        deeper(|| {
            let Pattern { hir, marks, .. } = self.take_parsed();
            Keys::of(&marks.map(|marks| marks.screen(&hir)).unwrap_or(hir))
        })
    }

    /// See [`SharedMatcher::captures_anchored`].
    #[inline]
    pub(crate) fn captures_anchored(
        &self,
        haystack: &[u8],
        start: usize,
        anchored: Anchored,
        slots: &mut Slots,
    ) -> bool {
        if let Some(first_bytes) = &self.first_bytes {
            self.config.options.tuning.enter(CodePath::AnchoredFirst);
            let is_ruled_out = |&byte: &u8| !first_bytes.contains(byte);
            if haystack.get(start).is_some_and(is_ruled_out) {
                return false;
            }
            if anchored == Anchored::Yes
                && let Some(is_match) = self.backtrack(haystack, start, slots)
            {
                return is_match;
            }
        }
        self.shared()
            .captures_anchored(haystack, start, anchored, slots)
    }

    /// Whether a match starts at `start`, if the backtracker tells that within a few steps for each byte.
    fn backtrack(&self, haystack: &[u8], start: usize, slots: &mut Slots) -> Option<bool> {
        thread_local! {
            /// It serves all patterns, since their code has no sub-DFA.
            static BACKTRACKER: RefCell<Backtracker> = RefCell::default();
        }

        if self.give_ups.load(Relaxed) >= MAX_GIVE_UPS {
            return None;
        }
        let tuning = self.config.options.tuning;
        let code = self.anchored_code.get_or_build(|| {
            let Pattern { hir, marks, .. } = self.take_parsed();
            let options = Options {
                tuning: tuning.without([CodePath::SubDfa]),
                line_terminator: self.config.syntax.line_terminator,
                ..self.config.options
            };
            Box::new(compile_code(
                &[hir],
                marks.as_ref(),
                Fidelity::Groups,
                &options,
            ))
        });
        let task = Task {
            haystack,
            starts: start..=start,
            until: Until::Preferred,
            memo: Memo::None,
            budget: steps_at_once(&tuning, haystack.len() - start),
        };
        let run = |own: &RefCell<Backtracker>| own.borrow_mut().run(code, &task, slots.raw_mut());
        match BACKTRACKER.try_with(run).ok()? {
            Outcome::Match(_) => Some(true),
            Outcome::NoMatch => Some(false),
            Outcome::GaveUp => {
                tuning.give_up(CodePath::AnchoredFirst);
                self.give_ups.fetch_add(1, Relaxed);
                None
            }
        }
    }
}

fn ended(mut parsed: Pattern, ending: Ending) -> Pattern {
    if ending == Ending::WithHaystack {
        parsed.hir = Hir::concat(vec![parsed.hir, Hir::look(Look::End)]);
    }
    parsed
}

fn build_matcher(config: &Config, parsed: Pattern) -> Result<Box<SharedMatcher>, CompileError> {
    // A haystack is searched as it is. Only lines are transcoded.
    let options = Options {
        cp1252_fallback: false,
        ..config.options
    };
    let matcher = config.matcher(vec![parsed], options)?;
    Ok(Box::new(SharedMatcher::new(
        matcher,
        config.empty_matches(),
    )))
}
