//! One compiled pattern, as the API for `str`, the API for bytes and Python's all hold it.

use super::{Error, LoadError};
use crate::meta::groups::{Groups, Slots};
use crate::meta::{Anchored, Config, Options, SharedMatcher};
use crate::syntax::pattern::Pattern;
use crate::util::Scope;
use crate::util::stack::deeper;
use std::sync::Arc;

#[derive(Debug)]
pub(crate) struct Compiled {
    config: Config,
    pub(crate) shared: SharedMatcher,
    pub(crate) groups: Arc<Groups>,
}

impl Compiled {
    pub(crate) fn new(config: Config) -> Result<Self, Error> {
        deeper(|| {
            let config = config.settled(Scope::Haystack);
            let [pattern] = &config.patterns[..] else {
                return Err(LoadError::NotOnePattern(config.patterns.len()).into());
            };
            let pattern = config.parse(pattern)?;
            Self::of_parsed(config, pattern)
        })
    }

    /// `config` has to be [settled](Config::settled).
    pub(super) fn of_parsed(mut config: Config, pattern: Pattern) -> Result<Self, Error> {
        let groups = Arc::new(Groups::of(&pattern));
        // A haystack is searched as it is. Only lines are transcoded.
        let options = Options {
            cp1252_fallback: false,
            ..config.options
        };
        let matcher = config.matcher(vec![pattern], options)?;
        config.tables.clear();
        Ok(Self {
            shared: SharedMatcher::new(matcher, config.empty_matches()),
            config,
            groups,
        })
    }

    pub(crate) fn pattern(&self) -> &str {
        &self.config.patterns[0]
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        self.config.to_bytes([&self.shared.matcher])
    }

    /// Fills `slots` for the first match from `start` on, and says whether there is one.
    #[inline]
    pub(crate) fn captures(&self, haystack: &[u8], start: usize, slots: &mut Slots) -> bool {
        self.shared.captures(haystack, start, &self.groups, slots)
    }

    /// The same for a match that starts at `start`.
    #[inline]
    pub(super) fn captures_anchored(
        &self,
        haystack: &[u8],
        start: usize,
        anchored: Anchored,
        slots: &mut Slots,
    ) -> bool {
        self.shared
            .captures_anchored(haystack, start, anchored, slots.with_room(&self.groups))
    }
}
