//! One compiled pattern, as the API for `str`, the API for bytes and Python's all hold it.

use super::{Error, LoadError};
use crate::meta::groups::{Groups, Slots};
use crate::meta::{Config, Ending, OnDemand, Retention, SharedMatcher};
use crate::syntax::pattern::Pattern;
use crate::util::Scope;
use crate::util::stack::deeper;
use std::sync::Arc;

#[derive(Debug)]
pub(crate) struct Compiled {
    pub(super) on_demand: OnDemand,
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
            Self::of_parsed(config, pattern, Retention::Keep)
        })
    }

    /// `config` has to be [settled](Config::settled).
    pub(super) fn of_parsed(
        config: Config,
        pattern: Pattern,
        retention: Retention,
    ) -> Result<Self, Error> {
        Ok(Self {
            groups: Arc::new(Groups::of(&pattern)),
            on_demand: OnDemand::new(config, pattern, Ending::Anywhere, retention)?,
        })
    }

    #[inline(always)]
    pub(crate) fn shared(&self) -> &SharedMatcher {
        self.on_demand.shared()
    }

    pub(crate) fn pattern(&self) -> &str {
        &self.on_demand.config.patterns[0]
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        self.on_demand.config.to_bytes([&self.shared().matcher])
    }

    /// Fills `slots` for the first match from `start` on, and says whether there is one.
    #[inline]
    pub(crate) fn captures(&self, haystack: &[u8], start: usize, slots: &mut Slots) -> bool {
        self.shared().captures(haystack, start, &self.groups, slots)
    }
}
