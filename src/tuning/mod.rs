//! The switches, thresholds and costs by which paths are chosen, and the counts of those taken.
//!
//! Nothing here can change an answer, or make the time of a search more than linear. It lies below
//! the engines, since they read their own switches when they compile a pattern.

pub(crate) mod cost;
mod paths;
mod stats;
#[cfg(test)]
mod tests;
mod thresholds;

pub use paths::{CodePath, UnknownPath};
pub use stats::Stats;
pub use thresholds::Thresholds;

use std::cell::Cell;
use std::sync::LazyLock;

/// The variable of the environment that turns optimizations off.
const DISABLE: &str = "FLATDFA_DISABLE";

thread_local! {
    /// The default of this thread while [`Tuning::apply`] runs.
    static OVERRIDE: Cell<Option<Tuning>> = const { Cell::new(None) };
}

/// How a pattern is searched for. It is fixed when the pattern is built.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// One bit for each [`CodePath`].
    disabled: u128,
    pub(crate) thresholds: &'static Thresholds,
    /// Any path that is enabled and can take the pattern is taken, whatever it costs. Tests and
    /// `flatdfa bench` set this, and disable the rivals, to get one particular path.
    pub(crate) ignores_cost: bool,
    /// Whether the paths that are taken count in [`Stats`].
    is_traced: bool,
}

impl Default for Tuning {
    /// All optimizations but those that `FLATDFA_DISABLE` names. Unknown names are passed over.
    #[inline]
    fn default() -> Self {
        static FROM_ENVIRONMENT: LazyLock<Tuning> = LazyLock::new(|| {
            let list = disabled_list();
            let paths = names_in(&list).flat_map(|name| CodePath::named(name).unwrap_or_default());
            Tuning::FULL.without(paths)
        });
        OVERRIDE.get().unwrap_or(*FROM_ENVIRONMENT)
    }
}

impl Tuning {
    /// Every optimization, with the thresholds that are shipped.
    pub(crate) const FULL: Self = Self {
        disabled: 0,
        thresholds: &Thresholds::SHIPPED,
        ignores_cost: false,
        is_traced: false,
    };

    /// Checks the names in `FLATDFA_DISABLE`.
    ///
    /// # Errors
    ///
    /// For the first name that is not that of an optimization.
    pub fn check_environment() -> Result<(), UnknownPath> {
        names_in(&disabled_list()).try_for_each(|name| CodePath::named(name).map(drop))
    }

    /// The same tuning with `paths` turned off. Only optimizations can be.
    #[must_use]
    pub fn without(mut self, paths: impl IntoIterator<Item = CodePath>) -> Self {
        for path in paths {
            assert!(path.is_optional(), "{path:?} has no switch");
            self.disabled |= path.bit();
        }
        self
    }

    /// The same tuning with other thresholds.
    #[must_use]
    pub fn with_thresholds(self, thresholds: &'static Thresholds) -> Self {
        Self { thresholds, ..self }
    }

    /// The same tuning, with its paths counted while [`Stats::collect`] runs.
    #[must_use]
    pub fn traced(self) -> Self {
        Self {
            is_traced: true,
            ..self
        }
    }

    /// Runs `build` with this as the tuning of every builder that it makes.
    pub fn apply<R>(self, build: impl FnOnce() -> R) -> R {
        let outer = OVERRIDE.replace(Some(self));
        let built = build();
        OVERRIDE.set(outer);
        built
    }

    /// A tuning on which `route` skips through every text of 16 bytes or more, if it can take the
    /// pattern, and no rival does. `route` is the prefilter, long runs, lanes, bit streams or folding.
    pub(crate) fn only_route(route: CodePath) -> Self {
        use CodePath::{BitStreams, Fold, Lanes, Prefilter};

        // Of the routes that are left, the router takes the first of these that it can.
        let rivals = [Fold, BitStreams, Lanes, Prefilter]
            .into_iter()
            .take_while(|&rival| rival != route);
        let tuning = Self {
            thresholds: &Thresholds::LOW,
            ignores_cost: true,
            ..Self::FULL
        };
        // A folded text runs in lanes.
        tuning
            .without(rivals)
            .without((route == Fold).then_some(BitStreams))
    }

    /// Whether `path` is turned on.
    #[inline(always)]
    pub fn allows(&self, path: CodePath) -> bool {
        self.disabled & path.bit() == 0
    }

    /// Whether paths are counted, for a caller who would have to work out which.
    #[inline(always)]
    pub(crate) fn is_traced(&self) -> bool {
        self.is_traced
    }

    /// Counts an entry into `path`. Unless the tuning is traced, this is one branch that is never taken.
    #[inline(always)]
    pub(crate) fn enter(&self, path: CodePath) {
        if self.is_traced {
            stats::count_entry(path);
        }
    }

    /// Counts that `path` was entered and has left the work to another.
    #[inline(always)]
    pub(crate) fn give_up(&self, path: CodePath) {
        if self.is_traced {
            stats::count_give_up(path);
        }
    }
}

impl std::fmt::Debug for Tuning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let disabled: Vec<_> = CodePath::optional()
            .filter(|&path| !self.allows(path))
            .collect();
        f.debug_struct("Tuning")
            .field("disabled", &disabled)
            .field(
                "has_shipped_thresholds",
                &(*self.thresholds == Thresholds::SHIPPED),
            )
            .field("ignores_cost", &self.ignores_cost)
            .finish()
    }
}

fn disabled_list() -> String {
    let list = std::env::var_os(DISABLE).unwrap_or_default();
    list.to_string_lossy().into_owned()
}

fn names_in(list: &str) -> impl Iterator<Item = &str> {
    list.split(',')
        .map(str::trim)
        .filter(|name| !name.is_empty())
}
