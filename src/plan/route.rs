//! Which way to skip through the text: a filter, lanes, or not at all.
//!
//! A search starts on a filter chosen blind, so short haystacks pay for nothing. Once there is
//! enough text the choice is made from a sample, and again at growing intervals. In between, a
//! meter watches what the route really costs, and drops one that keeps firing.

use super::choose::Chooser;
use super::filter::Filter;
use super::sample::Sample;
use super::{Engine, Program, cost};
use crate::byte_set::ByteSet;
use crate::dfa::hits::{self, Scope};
use crate::kernel::Lanes;
use std::sync::{Arc, LazyLock};

/// Less text than this is not worth sampling, nor running in lanes.
pub(super) const MIN_STRETCH: usize = 4096;
/// A sample costs about as much as walking this many bytes.
const FIRST_SAMPLE_AFTER: u64 = 48 << 10;
const MAX_SAMPLE_INTERVAL: u64 = 64 << 20;
const METER_INTERVAL: u64 = 64 << 10;
/// After this many bytes of text, a hit table may take this many bytes to build.
pub(super) const TABLE_BUDGETS: [(u64, usize); 2] = [(192 << 10, 192 << 10), (12 << 20, 4 << 20)];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Route {
    Filter,
    Lanes,
    #[default]
    Walk,
}

/// A filter that was chosen without seeing any text.
#[derive(Debug)]
pub(crate) struct Blind {
    pub(super) filter: Arc<Filter>,
    /// It decides matches on its own, or is expected to rule out most short haystacks.
    pub(super) selective: bool,
}

/// A hit table in lanes.
#[derive(Debug)]
pub(crate) struct HitLanes {
    pub(crate) lanes: Lanes,
    /// Whether hits on bytes outside ASCII are only suspicions.
    pub(crate) ascii_only: bool,
}

/// What the current route has done since it was last judged.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Meter {
    /// Bytes that the DFA did not have to read.
    pub(super) skipped: u64,
    pub(super) misses: u32,
    pub(super) candidates: u32,
    /// Time spent on candidates that lanes would not have had.
    pub(super) wasted: f32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Router {
    started: bool,
    pub(crate) route: Route,
    /// The best filter, if it beats walking. It also serves texts too short for lanes.
    pub(crate) filter: Option<Arc<Filter>>,
    pub(crate) lanes: Option<Arc<HitLanes>>,
    pub(super) meter: Meter,
    /// Bytes searched so far.
    pub(super) searched: u64,
    metered_from: u64,
    next_sample: u64,
}

impl Router {
    /// Chooses without having seen any text.
    #[cold]
    fn start(&mut self, program: &Program) {
        self.started = true;
        if program.config.engine != Engine::Auto {
            return self.next_sample = u64::MAX;
        }
        self.next_sample = FIRST_SAMPLE_AFTER;
        self.filter = program.blind_filter().map(|blind| Arc::clone(&blind.filter));
        self.route = self.without_lanes();
        if let Some(route) = program.config.forced_route {
            self.lanes = program.hit_lanes(u64::MAX);
            self.route = if self.has(route) { route } else { Route::Walk };
            self.metered_from = u64::MAX;
            self.next_sample = if route == Route::Filter { 0 } else { u64::MAX };
        }
    }

    fn has(&self, route: Route) -> bool {
        match route {
            Route::Filter => self.filter.is_some(),
            Route::Lanes => self.lanes.is_some(),
            Route::Walk => true,
        }
    }

    /// The route for `upcoming`, of which `certain` bytes are sure to be searched.
    #[inline]
    pub(super) fn route_for(&mut self, program: &Program, upcoming: &[u8], certain: usize) -> Route {
        if !self.started {
            self.start(program);
        }
        let long = upcoming.len() >= program.config.min_stretch();
        if long && self.searched + certain as u64 >= self.next_sample {
            self.plan(program, upcoming, self.searched + certain as u64);
        } else if self.searched.saturating_sub(self.metered_from) >= METER_INTERVAL {
            self.judge(program);
        }
        match self.route {
            Route::Lanes if !long => self.without_lanes(),
            route => route,
        }
    }

    /// Takes note of `bytes` that were searched without the DFA.
    #[inline]
    pub(super) fn count_skipped(&mut self, bytes: usize) {
        self.searched += bytes as u64;
        self.meter.skipped += bytes as u64;
    }

    /// The filter, if it is in use, gives spans, and is not due to be chosen again.
    #[inline]
    pub(super) fn filter_for_spans(&self) -> Option<&Filter> {
        self.filter.as_deref().filter(|filter| {
            filter.gives_spans && self.route == Route::Filter && self.searched < self.next_sample
        })
    }

    pub(super) fn without_lanes(&self) -> Route {
        if self.filter.is_some() { Route::Filter } else { Route::Walk }
    }

    /// Chooses afresh from a sample of `text`, for a search of `volume` bytes so far, and gives
    /// the cost of each route.
    #[cold]
    pub(crate) fn plan(&mut self, program: &Program, text: &[u8], volume: u64) -> [(Route, f32); 3] {
        self.next_sample = volume + (7 * volume).min(MAX_SAMPLE_INTERVAL);
        let sample = Sample::of(text);
        let chosen = program.choose_filter(&sample);
        if program.config.forced_route.is_some() {
            self.filter = chosen.map(|(filter, _)| Arc::new(filter)).or(self.filter.take());
            return [(self.route, 0.0); 3];
        }
        let filter_cost = chosen.as_ref().map_or(f32::INFINITY, |chosen| chosen.1);
        self.filter = chosen.filter(|_| filter_cost < cost::WALK).map(|(filter, _)| Arc::new(filter));

        // Lanes do nothing for text that is all outside ASCII.
        let foreign = (sample.share(ByteSet::NON_ASCII) * 8.0).min(1.0) * program.walk_cost();
        // Where each stop of the filter is a match, the lanes would stop as often, and at a higher price.
        let stops_only_at_matches = program.config.scope == Scope::Haystack
            && self.filter.as_ref().is_some_and(|filter| filter.gives_spans && !filter.or_non_ascii);
        if filter_cost > cost::best_lanes(program.config.simd)
            && !(stops_only_at_matches && filter_cost < cost::WALK / 3.0)
        {
            self.lanes = program.hit_lanes(volume);
        }
        let lanes_cost = self.lanes.as_ref().map_or(f32::INFINITY, |hits| {
            cost::lanes(&hits.lanes) + if hits.ascii_only { foreign } else { 0.0 }
        });
        let routes =
            [(Route::Filter, filter_cost), (Route::Lanes, lanes_cost), (Route::Walk, program.walk_cost())];
        self.route = routes.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(Route::Walk, |best| best.0);
        self.restart_meter();
        routes
    }

    /// Drops the route if another would have been cheaper.
    #[cold]
    fn judge(&mut self, program: &Program) {
        let Meter { skipped, misses, candidates, wasted } = self.meter;
        let searched = (self.searched - self.metered_from) as f32;
        let misses = misses as f32 * cost::PASS;
        let beats_walking =
            misses + candidates as f32 * cost::CANDIDATE < skipped as f32 * program.walk_cost();
        let waste = (misses + wasted) / searched;
        if self.route == Route::Filter
            && waste > cost::best_lanes(program.config.simd) * 1.5
            && self.next_sample > FIRST_SAMPLE_AFTER
        {
            self.lanes = program.hit_lanes(self.searched);
            if self.lanes.as_ref().is_some_and(|hits| waste > cost::lanes(&hits.lanes) * 1.5) {
                self.route = Route::Lanes;
                return self.restart_meter();
            }
        }
        if !beats_walking {
            (self.route, self.filter) =
                (Route::Walk, self.filter.take().filter(|_| self.route == Route::Walk));
        }
        self.restart_meter();
    }

    fn restart_meter(&mut self) {
        (self.meter, self.metered_from) = (Meter::default(), self.searched);
    }
}

impl Program {
    fn walk_cost(&self) -> f32 {
        if self.config.scope == Scope::Lines { cost::LOCKSTEP } else { cost::WALK }
    }

    fn blind_filter(&self) -> Option<&Blind> {
        static GUESS: LazyLock<Sample> = LazyLock::new(Sample::guess);
        let choose = || {
            let (filter, cost) = self.choose_filter(&GUESS)?;
            let selective = (filter.gives_spans || cost < cost::SELECTIVE) && !self.forward.mode.anchored;
            (cost < cost::WALK || self.config.forced_route.is_some())
                .then(|| Blind { filter: Arc::new(filter), selective })
        };
        self.blind_filter.get_or_init(choose).as_ref()
    }

    fn choose_filter(&self, sample: &Sample) -> Option<(Filter, f32)> {
        let chooser = Chooser { sample, scope: self.config.scope, simd: self.config.simd };
        self.patterns.as_ref().and_then(|patterns| chooser.choose(patterns, self.full_view()))
    }

    /// The hit table, if it can be built in a time that `volume` bytes of text justify.
    pub(crate) fn hit_lanes(&self, volume: u64) -> Option<Arc<HitLanes>> {
        let mut allowed =
            TABLE_BUDGETS.iter().zip(&self.hit_lanes).take_while(|((after, _), _)| volume >= *after);
        allowed.find_map(|(&(_, budget), built)| {
            let build = || {
                let hits =
                    hits::build(&self.forward.nfa, &self.forward.alphabet, self.config.scope, budget).ok()?;
                Some(Arc::new(HitLanes {
                    lanes: Lanes::new(hits.table, self.config.simd),
                    ascii_only: hits.ascii_only,
                }))
            };
            built.get_or_init(build).clone()
        })
    }
}
