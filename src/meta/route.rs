//! Which way to skip through the text: a prefilter, lanes, bit streams, a folded copy, or not at all.
//!
//! A search starts on a prefilter chosen blind, so short haystacks pay for nothing. Once there is
//! enough text the choice is made from a sample, and again at growing intervals. In between, a
//! meter watches what the route really costs, and drops one that another would beat.

use super::{Engine, Options, Program};
use crate::analysis::reach::Reach;
use crate::analysis::sample::Sample;
use crate::engine::bitstream::{BitStreams, Workspace};
use crate::engine::dfa::hits;
use crate::engine::walker::Walker;
use crate::prefilter::Prefilter;
use crate::prefilter::choose::Chooser;
use crate::simd::Lanes;
use crate::tuning::cost;
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

/// Less text than this is not worth sampling, nor running in lanes.
pub(super) const MIN_STRETCH: usize = 4096;
/// A sample costs about as much as walking this many bytes.
const FIRST_SAMPLE_AFTER: u64 = 48 << 10;
const MAX_SAMPLE_INTERVAL: u64 = 64 << 20;
const METER_INTERVAL: u64 = 64 << 10;
/// Another route has to be this much cheaper than the measured one to replace it.
const MARGIN: f32 = 1.5;
/// After this many bytes of text, a hit table may take this many bytes to build.
pub(super) const TABLE_BUDGETS: [(u64, usize); 2] = [(192 << 10, 192 << 10), (12 << 20, 4 << 20)];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Route {
    Prefilter,
    Lanes,
    BitStreams,
    /// Only for lines: the text is [folded](crate::engine::ascii_fold) to ASCII, and takes a route of its own.
    Fold,
    #[default]
    Dfa,
}

impl Route {
    /// Whether it works through whole stretches, and so needs long ones.
    #[inline]
    pub(super) fn works_ahead(self) -> bool {
        !matches!(self, Self::Prefilter | Self::Dfa)
    }
}

/// A prefilter that was chosen without seeing any text.
#[derive(Debug)]
pub(crate) struct Blind {
    pub(super) prefilter: Arc<Prefilter>,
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
    /// The best prefilter, if it beats walking. It also serves texts too short for lanes.
    pub(crate) prefilter: Option<Arc<Prefilter>>,
    pub(crate) lanes: Option<Arc<HitLanes>>,
    pub(super) meter: Meter,
    /// Bytes searched so far.
    pub(super) searched: u64,
    /// Those of them that were in lines which the route could not decide.
    pub(super) left_open: usize,
    metered_from: u64,
    /// The DFA's slow steps up to then.
    slow_before: u64,
    /// `searched` when the route was chosen.
    chosen_at: u64,
    next_sample: u64,
    /// Before this, the meter does not ask again what other routes would cost.
    next_trial: u64,
}

impl Router {
    /// Chooses without having seen any text.
    #[cold]
    fn start(&mut self, program: &Program) {
        self.started = true;
        if program.options.engine != Engine::Auto {
            return self.next_sample = u64::MAX;
        }
        self.next_sample = FIRST_SAMPLE_AFTER;
        self.prefilter = program
            .blind_prefilter()
            .map(|blind| Arc::clone(&blind.prefilter));
        self.route = self.for_short_text();
        if let Some(route) = program.options.forced_route {
            self.lanes = if route == Route::Lanes {
                program.hit_lanes(u64::MAX)
            } else {
                None
            };
            self.route = if self.has(program, route) {
                route
            } else {
                Route::Dfa
            };
            self.metered_from = u64::MAX;
            self.next_sample = if route == Route::Prefilter {
                0
            } else {
                u64::MAX
            };
        }
    }

    #[cfg(test)]
    pub(crate) fn has_started(&self) -> bool {
        self.started
    }

    fn has(&self, program: &Program, route: Route) -> bool {
        match route {
            Route::Prefilter => self.prefilter.is_some(),
            Route::Lanes => self.lanes.is_some(),
            Route::BitStreams => program.streams().is_some(),
            Route::Fold => program.folded().is_some(),
            Route::Dfa => true,
        }
    }

    /// The route for `upcoming`, of which `certain` bytes are sure to be searched. `walker` is the one that verifies.
    #[inline]
    pub(super) fn route_for(
        &mut self,
        program: &Program,
        walker: &Walker,
        upcoming: &[u8],
        certain: usize,
    ) -> Route {
        if !self.started {
            self.start(program);
        }
        let long = upcoming.len() >= program.options.min_stretch();
        if long && self.searched + certain as u64 >= self.next_sample {
            self.plan(program, upcoming, self.searched + certain as u64);
            self.restart_meter(walker);
        } else if self.searched.saturating_sub(self.metered_from) >= METER_INTERVAL {
            self.judge(program, walker, upcoming);
            self.restart_meter(walker);
        }
        if long || !self.route.works_ahead() {
            self.route
        } else {
            self.for_short_text()
        }
    }

    /// How much text to give the route before it is reviewed: a new one may turn out to be very slow.
    pub(super) fn trusted_for(&self) -> usize {
        (3 * (self.searched - self.chosen_at)).clamp(METER_INTERVAL, MAX_SAMPLE_INTERVAL) as usize
    }

    /// Leaves the streams, which could not keep up with the text.
    #[cold]
    pub(super) fn give_up_streams(&mut self, program: &Program) {
        self.lanes = self
            .lanes
            .take()
            .or_else(|| program.hit_lanes(self.searched));
        self.route = if self.lanes.is_some() {
            Route::Lanes
        } else {
            self.for_short_text()
        };
    }

    /// Takes note of `bytes` that were searched without the DFA.
    #[inline]
    pub(super) fn count_skipped(&mut self, bytes: usize) {
        self.searched += bytes as u64;
        self.meter.skipped += bytes as u64;
    }

    /// Whether a prefilter is in use that gives spans, and is not due to be judged or chosen again.
    #[inline]
    pub(super) fn gives_spans(&self) -> bool {
        self.route == Route::Prefilter
            && self
                .prefilter
                .as_ref()
                .is_some_and(|prefilter| prefilter.gives_spans)
            && self.searched < self.next_sample
            && self.searched.saturating_sub(self.metered_from) < METER_INTERVAL
    }

    pub(super) fn for_short_text(&self) -> Route {
        if self.prefilter.is_some() {
            Route::Prefilter
        } else {
            Route::Dfa
        }
    }

    /// Chooses afresh from a sample of `text`, for a search of `volume` bytes so far, and gives
    /// the cost of each route.
    #[cold]
    pub(crate) fn plan(
        &mut self,
        program: &Program,
        text: &[u8],
        volume: u64,
    ) -> Vec<(Route, f32)> {
        self.next_sample = volume + (7 * volume).min(MAX_SAMPLE_INTERVAL);
        self.chosen_at = self.searched;
        let sample = Sample::of(text);
        let chosen = program.choose_prefilter(&sample);
        if program.options.forced_route.is_some() {
            self.prefilter = chosen
                .map(|(prefilter, _)| Arc::new(prefilter))
                .or(self.prefilter.take());
            return Vec::new();
        }
        let prefilter_cost = chosen.as_ref().map_or(f32::INFINITY, |chosen| chosen.1);
        self.prefilter = chosen
            .filter(|_| prefilter_cost < cost::WALK)
            .map(|(prefilter, _)| Arc::new(prefilter));

        // Where each stop of the prefilter is a match, the others would stop as often, and at a higher price.
        let stops_only_at_matches = program.options.scope == Scope::Haystack
            && self
                .prefilter
                .as_ref()
                .is_some_and(|prefilter| prefilter.gives_spans && !prefilter.or_non_ascii);
        let mut routes = vec![
            (Route::Prefilter, prefilter_cost),
            (Route::Dfa, program.walk_cost()),
        ];
        if !(stops_only_at_matches && prefilter_cost < cost::WALK / 3.0) {
            routes.extend(self.price_working_ahead(program, &sample, volume, prefilter_cost));
        }
        self.route = cheapest(&routes).0;
        routes
    }

    /// What the routes that work ahead would cost. Those that could not beat `rival` are not even built.
    fn price_working_ahead(
        &mut self,
        program: &Program,
        sample: &Sample,
        volume: u64,
        rival: f32,
    ) -> Vec<(Route, f32)> {
        let simd = program.options.simd;
        let mut routes = Vec::new();
        let best_lanes = cost::best_lanes(simd);
        if rival <= best_lanes / 2.0 {
            return routes;
        }
        // Lanes and streams hand on what lies near a byte outside ASCII.
        let non_ascii = sample.share(ByteSet::NON_ASCII);
        let mut foreign = 0.0;
        if program.forward.alphabet.tells_non_ascii_apart() {
            let share = if program.options.scope == Scope::Lines {
                sample.foreign_lines()
            } else {
                (non_ascii * 8.0).min(1.0)
            };
            let folded = cost::fold(non_ascii, simd) + best_lanes;
            if best_lanes + share * (folded + cost::PICKING) > folded
                && folded < rival
                && program.folded().is_some()
            {
                return vec![(Route::Fold, folded)];
            }
            foreign = share * program.walk_cost();
        }
        let streams = program.try_streams(sample);
        routes.push((Route::BitStreams, streams + foreign));
        if rival.min(streams) > best_lanes {
            // A large table could only run in scalar lanes.
            let volume = if streams < cost::SCALAR_LANES {
                volume.min(TABLE_BUDGETS[0].0)
            } else {
                volume
            };
            self.lanes = program.hit_lanes(volume);
        }
        routes.extend(self.lanes.as_ref().map(|hits| {
            (
                Route::Lanes,
                cost::lanes(&hits.lanes, program.options.simd) + foreign,
            )
        }));
        routes
    }

    /// Drops the route if another would have been cheaper.
    #[cold]
    fn judge(&mut self, program: &Program, walker: &Walker, upcoming: &[u8]) {
        let Meter {
            skipped,
            misses,
            candidates,
            wasted,
        } = self.meter;
        let searched = (self.searched - self.metered_from) as f32;
        let slow = walker.slow_steps().saturating_sub(self.slow_before) as f32 * cost::SLOW_STEP;
        let misses = misses as f32 * cost::PASS;
        // With a table that is still growing, nothing that skips is worse than walking.
        let beats_walking = misses + candidates as f32 * cost::CANDIDATE
            < skipped as f32 * program.walk_cost() + slow;
        let waste = match self.route {
            Route::Prefilter => (misses + wasted + slow) / searched,
            Route::Dfa if slow > searched * program.walk_cost() => slow / searched,
            _ => 0.0,
        };
        if waste > cost::best_lanes(program.options.simd) * MARGIN
            && self.next_sample > FIRST_SAMPLE_AFTER
            && upcoming.len() >= MIN_STRETCH
            && self.searched >= self.next_trial
        {
            // A trial costs about as much as a meter's interval does on a good route.
            self.next_trial = self.searched + (self.searched - self.chosen_at).max(METER_INTERVAL);
            let sample = Sample::of(&upcoming[..upcoming.len().min(METER_INTERVAL as usize)]);
            let (route, cost) = cheapest(&self.price_working_ahead(
                program,
                &sample,
                self.searched,
                waste / MARGIN,
            ));
            if waste > cost * MARGIN {
                return self.route = route;
            }
        }
        if !beats_walking
            && self.route != Route::Dfa
            && (self.route == Route::Prefilter || program.options.scope == Scope::Haystack)
        {
            self.route = Route::Dfa;
            self.prefilter = None;
        }
    }

    fn restart_meter(&mut self, walker: &Walker) {
        if self.metered_from != u64::MAX {
            self.meter = Meter::default();
            self.metered_from = self.searched;
            self.slow_before = walker.slow_steps();
        }
    }
}

fn cheapest(routes: &[(Route, f32)]) -> (Route, f32) {
    routes
        .iter()
        .copied()
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or((Route::Dfa, f32::INFINITY))
}

impl Program {
    fn walk_cost(&self) -> f32 {
        if self.options.scope == Scope::Lines {
            cost::LOCKSTEP
        } else {
            cost::WALK
        }
    }

    #[inline]
    pub(super) fn blind_prefilter(&self) -> Option<&Blind> {
        static GUESS: LazyLock<Sample> = LazyLock::new(Sample::guess);
        let choose = || {
            let (prefilter, cost) = self.choose_prefilter(&GUESS)?;
            let selective =
                (prefilter.gives_spans || cost < cost::SELECTIVE) && !self.forward.mode.anchored;
            (cost < cost::WALK || self.options.forced_route.is_some()).then(|| Blind {
                prefilter: Arc::new(prefilter),
                selective,
            })
        };
        self.blind_prefilter.get_or_init(choose).as_ref()
    }

    fn choose_prefilter(&self, sample: &Sample) -> Option<(Prefilter, f32)> {
        let chooser = Chooser {
            sample,
            scope: self.options.scope,
            simd: self.options.simd,
        };
        self.patterns
            .as_ref()
            .and_then(|patterns| chooser.choose(patterns, self.full_view()))
    }

    pub(crate) fn streams(&self) -> Option<&BitStreams> {
        let Options {
            scope,
            line_terminator,
            simd,
            ..
        } = self.options;
        let ascii_only = self.forward.alphabet.tells_non_ascii_apart();
        self.streams
            .get_or_init(|| {
                BitStreams::new(
                    self.patterns.as_ref()?,
                    scope,
                    line_terminator,
                    ascii_only,
                    simd,
                    self.options.tuning,
                )
            })
            .as_ref()
    }

    /// Fills `hits` with a bit for each position of `text[within]` at which a match ends. Says whether the streams could do so.
    pub(super) fn mark_by_streams(
        &self,
        text: &[u8],
        within: Range<usize>,
        space: &mut Workspace,
        hits: &mut Vec<u64>,
    ) -> bool {
        let barriers = if self.options.scope == Scope::Lines {
            ByteSet::one(b'\n')
        } else {
            ByteSet::EMPTY
        };
        let reach = Reach {
            bytes: self.reach.bytes.without(barriers),
            ..self.reach
        };
        let floor = within.start;
        self.streams().is_some_and(|streams| {
            streams.mark(
                text,
                within,
                |at| reach.back_from(text, floor, at),
                space,
                hits,
            )
        })
    }

    /// What a byte costs on the streams. It depends on how far matches get, so they are run on the sample.
    fn try_streams(&self, sample: &Sample) -> f32 {
        let text = &sample.text;
        let mut space = Workspace::default();
        let mut hits = Vec::new();
        if !self.mark_by_streams(text, 0..text.len(), &mut space, &mut hits) {
            return f32::INFINITY;
        }
        // Unlike the lanes, they leave the end of each matching line to be found.
        let words_with_hits = hits.iter().filter(|&&word| word != 0).count();
        (cost::streams(space.effort, self.options.simd) + words_with_hits as f32 * cost::PASS / 2.0)
            / text.len() as f32
    }

    /// The hit table, if it can be built in a time that `volume` bytes of text justify.
    pub(crate) fn hit_lanes(&self, volume: u64) -> Option<Arc<HitLanes>> {
        let mut allowed = TABLE_BUDGETS
            .iter()
            .zip(&self.hit_lanes)
            .take_while(|((after, _), _)| volume >= *after);
        allowed.find_map(|(&(_, budget), built)| {
            let build = || {
                let hits = hits::build(
                    &self.forward.nfa,
                    &self.forward.alphabet,
                    self.options.scope,
                    budget,
                )
                .ok()?;
                Some(Arc::new(HitLanes {
                    lanes: Lanes::new(hits.table, self.options.simd),
                    ascii_only: hits.ascii_only,
                }))
            };
            built.get_or_init(build).clone()
        })
    }
}
