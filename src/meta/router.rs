//! Which way to skip through the text: a prefilter, long runs, lanes, bit streams, a folded copy, or not at all.
//!
//! A thread starts on the default prefilter, so short haystacks pay for nothing. Once it has searched
//! 48 KiB, or is sure to, it prices each route on a sample, and does so again at growing intervals. In
//! between it measures what the route really costs, and drops one that another would beat. A thread that
//! sees only short haystacks puts its sample together from those, and chooses a prefilter by it.

use super::core::{Core, HitLanes};
use super::route_cost::{bit_streams_cost, cost_of_line_fronts, dfa_cost, long_run_cost};
use crate::analysis::sample::Sample;
use crate::engine::walker::Walker;
use crate::prefilter::Prefilter;
use crate::tuning::{CodePath, cost};
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use std::sync::Arc;

/// Each sample is taken after this many times the bytes of the one before.
const SAMPLE_GROWTH: u64 = 8;
/// No more bytes than this lie between two samples.
const MAX_SAMPLE_INTERVAL: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Route {
    Prefilter,
    /// Only for a haystack: to the next run of the pattern's bytes that is long enough for a match.
    LongRun,
    Lanes,
    BitStreams,
    /// Only for lines: the text is [folded](crate::engine::ascii_fold) to ASCII, and takes a route of its own.
    Fold,
    /// Nothing is skipped.
    #[default]
    Dfa,
}

impl Route {
    /// Whether it works through whole stretches of text, and so needs long ones.
    #[inline]
    pub(super) fn works_ahead(self) -> bool {
        !matches!(self, Self::Prefilter | Self::Dfa)
    }
}

/// A route, and its estimated cost in nanoseconds for each byte.
pub(super) type Price = (Route, f32);

/// What the current route has done since it was last reviewed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RouteMeter {
    /// Bytes that the DFA did not have to read.
    pub(super) skipped: u64,
    /// Positions that passed the prefilter's probes and then fitted no window.
    pub(super) misses: u32,
    /// Positions that were handed to an engine.
    pub(super) candidates: u32,
    /// Nanoseconds spent on candidates that lanes would not have had.
    pub(super) wasted: f32,
}

/// One thread's choice of route. It changes only speed.
#[derive(Clone, Debug, Default)]
pub(super) struct Router {
    has_started: bool,
    pub(super) route: Route,
    /// The best prefilter, if it beats the DFA. It also serves texts too short for lanes.
    pub(super) prefilter: Option<Arc<Prefilter>>,
    /// Whether what that prefilter finds are the spans of the only pattern.
    has_span_prefilter: bool,
    pub(super) lanes: Option<Arc<HitLanes>>,
    pub(super) meter: RouteMeter,
    /// The bytes searched so far, in all haystacks. The fields below are readings of this clock.
    searched: u64,
    /// When the meter was last reset.
    metered_from: u64,
    /// When the route was chosen from a sample, if it has been.
    sampled_at: Option<u64>,
    next_sample: u64,
    next_review: u64,
    next_short_sample: u64,
    /// Before this, a review does not price the other routes again.
    next_pricing: u64,
    /// How often a review has dropped the route for none.
    drops: u32,
    /// The cost of the walker's slow steps when the meter was last reset.
    slow_cost_before: u64,
    /// The bytes of all lines that the route has deferred.
    pub(super) deferred_bytes: usize,
    /// Short haystacks, each with a line end after it, while a sample of them is put together.
    short_texts: Vec<u8>,
}

impl Router {
    #[inline(always)]
    pub(super) fn searched(&self) -> u64 {
        self.searched
    }

    /// Takes note of `bytes` that an engine has read.
    #[inline(always)]
    pub(super) fn count_searched(&mut self, bytes: usize) {
        self.searched += bytes as u64;
    }

    /// Takes note of `bytes` that no engine had to read.
    #[inline(always)]
    pub(super) fn count_skipped(&mut self, bytes: usize) {
        self.searched += bytes as u64;
        self.meter.skipped += bytes as u64;
    }

    /// The route for `upcoming`, of which `certain` bytes are sure to be searched. `walker` is the
    /// one that verifies candidates.
    #[inline]
    pub(super) fn route_for(
        &mut self,
        core: &Core,
        walker: &Walker,
        upcoming: &[u8],
        certain: usize,
    ) -> Route {
        if !self.has_started {
            self.start(core);
        }
        let is_long = !core.is_short(upcoming.len());
        let volume = self.searched + certain as u64;
        if is_long && volume >= self.next_sample {
            self.choose(core, upcoming, volume);
            self.reset_meter(core, walker);
        } else if self.searched >= self.next_review {
            if !is_long && self.wants_short_sample(core) {
                self.add_to_short_sample(core, walker, upcoming);
            } else {
                self.review(core, walker, upcoming);
                self.reset_meter(core, walker);
            }
        }
        if is_long || !self.route.works_ahead() {
            self.route
        } else {
            self.route_for_short_text()
        }
    }

    pub(super) fn route_for_short_text(&self) -> Route {
        if self.prefilter.is_some() {
            Route::Prefilter
        } else {
            Route::Dfa
        }
    }

    /// Whether the route is a prefilter that gives spans, and is not due to be reviewed or chosen again.
    #[inline(always)]
    pub(super) fn gives_spans(&self) -> bool {
        self.has_span_prefilter
            && self.route == Route::Prefilter
            && self.searched < self.next_sample.min(self.next_review)
    }

    /// How many bytes to give the route before it is reviewed: a new one may turn out to be very slow.
    pub(super) fn trusted_for(&self, core: &Core) -> usize {
        let age = self.searched - self.sampled_at.unwrap_or(0);
        let least = core.tuning().thresholds.review_interval as u64;
        (3 * age).clamp(least, MAX_SAMPLE_INTERVAL) as usize
    }

    /// Chooses without having seen any text.
    #[cold]
    fn start(&mut self, core: &Core) {
        let tuning = core.tuning();
        self.has_started = true;
        self.next_sample = if tuning.allows(CodePath::Sample) {
            tuning.thresholds.first_sample_after as u64
        } else {
            u64::MAX
        };
        self.next_review = tuning.thresholds.review_interval as u64;
        if !tuning.allows(CodePath::ShortSample) {
            self.next_short_sample = u64::MAX;
        }
        self.set_prefilter(core, core.default_prefilter());
        self.route = self.route_for_short_text();
    }

    fn set_prefilter(&mut self, core: &Core, prefilter: Option<Arc<Prefilter>>) {
        self.has_span_prefilter = prefilter.as_ref().is_some_and(|own| own.gives_spans)
            && core.is_one_pattern()
            && core.tuning().allows(CodePath::SpanShortcut);
        self.prefilter = prefilter;
    }

    /// Chooses the cheapest route on a sample of `text`, for a search of `volume` bytes so far.
    /// Gives the prices that were compared.
    #[cold]
    pub(super) fn choose(&mut self, core: &Core, text: &[u8], volume: u64) -> Vec<Price> {
        core.tuning().enter(CodePath::Sample);
        self.next_sample = next_sample_after(volume);
        self.sampled_at = Some(self.searched);
        let sample = Sample::of(text);
        let (prefilter, prefilter_cost) = match core.choose_prefilter(&sample, usize::MAX) {
            Some((prefilter, cost)) => (Some(Arc::new(prefilter)), cost),
            None => (None, f32::INFINITY),
        };
        if core.tuning().ignores_cost {
            self.set_prefilter(core, prefilter.or_else(|| core.default_prefilter()));
            self.route = self.first_available(core);
            return Vec::new();
        }
        self.set_prefilter(core, prefilter.filter(|_| prefilter_cost < cost::DFA_BYTE));

        // Where each stop of the prefilter is a match, the others would stop as often, and at a higher price.
        let stops_only_at_matches = core.options.scope == Scope::Haystack
            && self
                .prefilter
                .as_ref()
                .is_some_and(|own| own.gives_spans && !own.or_non_ascii);
        let mut prices = vec![
            (Route::Prefilter, prefilter_cost),
            (Route::Dfa, dfa_cost(core)),
        ];
        if !(stops_only_at_matches && prefilter_cost < cost::CHEAP_EXACT_PREFILTER) {
            prices.extend(self.price_working_ahead(core, &sample, volume, prefilter_cost));
            prices.extend(long_run_cost(core, &sample).map(|cost| (Route::LongRun, cost)));
        }
        if let Some(cost) = cost_of_line_fronts(core, &sample, cheapest(&prices).1) {
            core.tuning().enter(CodePath::LineFronts);
            prices.retain(|&(route, _)| route != Route::Dfa);
            prices.push((Route::Dfa, cost));
        }
        self.route = cheapest(&prices).0;
        prices
    }

    /// Whether such a sample is due, and could find a better prefilter than the present one.
    fn wants_short_sample(&self, core: &Core) -> bool {
        /// A prefilter that wastes less than this for each byte is good enough.
        const NEGLIGIBLE: f32 = 0.02;

        // Even after a true match, the DFA walks a few bytes to its idle state.
        let unavoidable = self.meter.candidates as f32 * 4.0 * cost::DFA_BYTE;
        let waste = self.meter.misses as f32 * cost::PASS + self.meter.wasted - unavoidable;
        let is_wasteful = waste > NEGLIGIBLE * (self.searched - self.metered_from) as f32;
        let may_gain = self.prefilter.is_none() || is_wasteful || core.tuning().ignores_cost;
        let is_due = self.sampled_at.is_none() && self.searched >= self.next_short_sample;
        is_due && may_gain || !self.short_texts.is_empty()
    }

    /// Adds a short `text` to the sample of such texts. Once that is full, chooses a prefilter by it.
    #[cold]
    fn add_to_short_sample(&mut self, core: &Core, walker: &Walker, text: &[u8]) {
        self.short_texts.extend_from_slice(text);
        self.short_texts.push(b'\n');
        if self.short_texts.len() < core.tuning().thresholds.short_sample {
            return;
        }
        core.tuning().enter(CodePath::ShortSample);
        let sample = Sample::of_all(std::mem::take(&mut self.short_texts));
        let mean_len = sample.distance_between(ByteSet::one(b'\n'));
        let chosen = core.choose_prefilter(&sample, mean_len as usize / 2);
        let chosen = chosen.filter(|&(_, cost)| cost < cost::DFA_BYTE);
        self.set_prefilter(core, chosen.map(|(prefilter, _)| Arc::new(prefilter)));
        self.route = self.route_for_short_text();
        // Choosing allocates, so it is done again only if a review drops this choice.
        self.next_short_sample = u64::MAX;
        self.reset_meter(core, walker);
    }

    /// What a byte of `text` would cost on the best route, for a search of `volume` bytes so far.
    #[cold]
    pub(super) fn price(&mut self, core: &Core, text: &[u8], volume: u64) -> f32 {
        if !core.tuning().allows(CodePath::Sample) || core.is_short(text.len()) {
            return dfa_cost(core);
        }
        self.start(core);
        cheapest(&self.choose(core, text, volume)).1
    }

    /// The route for a tuning that ignores cost.
    fn first_available(&mut self, core: &Core) -> Route {
        if core.tuning().allows(CodePath::Fold) && core.folded().is_some() {
            return Route::Fold;
        }
        if core.bit_streams().is_some() {
            return Route::BitStreams;
        }
        self.lanes = core.hit_lanes(u64::MAX).cloned();
        if self.lanes.is_some() {
            Route::Lanes
        } else if self.prefilter.is_none() && core.long_run().is_some() {
            Route::LongRun
        } else {
            self.route_for_short_text()
        }
    }

    /// What the routes that work ahead would cost. Those that could not beat `rival` are not even built.
    fn price_working_ahead(
        &mut self,
        core: &Core,
        sample: &Sample,
        volume: u64,
        rival: f32,
    ) -> Vec<Price> {
        let simd = core.options.simd;
        let best_lanes = cost::best_lanes(simd);
        if rival <= best_lanes * cost::UNBEATABLE_SHARE {
            return Vec::new();
        }
        // Lanes and bit streams know only ASCII, and leave what lies near any other byte to the DFA.
        let deferred_share = |bytes| match core.options.scope {
            _ if !core.forward.alphabet.tells_non_ascii_apart() => 0.0,
            Scope::Lines => sample.share_of_lines_with(bytes),
            Scope::Haystack => (sample.share(bytes) * cost::BYTES_WALKED_PER_NON_ASCII).min(1.0),
        };
        let deferred_by_lanes = deferred_share(ByteSet::NON_ASCII);
        let folding_all = cost::fold(sample.share(ByteSet::NON_ASCII), simd) + best_lanes;
        let folding_some = best_lanes + deferred_by_lanes * (folding_all + cost::PICKING);
        let is_best = folding_all < folding_some && folding_all < rival && sample.may_be_utf8();
        if is_best && core.tuning().allows(CodePath::Fold) && core.folded().is_some() {
            return vec![(Route::Fold, folding_all)];
        }
        let (bit_streams, going_back) = bit_streams_cost(core, sample);
        let deferring = deferred_share(core.deferred_by_bit_streams()) * dfa_cost(core);
        let mut prices = vec![(Route::BitStreams, bit_streams + going_back + deferring)];
        if rival.min(bit_streams) > best_lanes {
            // A large table could only run in scalar lanes.
            let small_only = core.tuning().thresholds.small_table_after as u64;
            let volume = if bit_streams < cost::SCALAR_LANES {
                volume.min(small_only)
            } else {
                volume
            };
            self.lanes = core.hit_lanes(volume).cloned();
        }
        if let Some(hits) = &self.lanes {
            let deferring = deferred_by_lanes * dfa_cost(core);
            prices.push((
                Route::Lanes,
                cost::lanes(&hits.lanes, simd) + going_back + deferring,
            ));
        }
        prices
    }

    /// Drops the route if, by the meter, another would have been cheaper.
    #[cold]
    fn review(&mut self, core: &Core, walker: &Walker, upcoming: &[u8]) {
        if core.tuning().ignores_cost {
            return;
        }
        let RouteMeter {
            skipped,
            misses,
            candidates,
            wasted,
        } = self.meter;
        let searched = (self.searched - self.metered_from) as f32;
        let slow_cost = walker.slow_cost().saturating_sub(self.slow_cost_before) as f32;
        let miss_cost = misses as f32 * cost::PASS;
        let waste_per_byte = match self.route {
            Route::Prefilter => (miss_cost + wasted + slow_cost) / searched,
            Route::Dfa if slow_cost > searched * dfa_cost(core) => slow_cost / searched,
            Route::Dfa if core.options.scope == Scope::Lines => {
                (1.0 - skipped as f32 / searched) * dfa_cost(core)
            }
            _ => 0.0,
        };
        if let Some(route) = self.cheaper_route(core, upcoming, waste_per_byte) {
            self.leave_for(core, route);
            return;
        }
        // While the DFA's table is still growing, no route that skips is worse than the DFA alone.
        let own_cost = miss_cost + candidates as f32 * cost::CANDIDATE;
        let beats_dfa = own_cost < skipped as f32 * dfa_cost(core) + slow_cost;
        // Over lines, the hits of lanes and bit streams are answers, so those never lose to the DFA.
        let has_candidates = match self.route {
            Route::Prefilter | Route::LongRun => true,
            Route::Lanes | Route::BitStreams => core.options.scope == Scope::Haystack,
            Route::Fold | Route::Dfa => false,
        };
        if has_candidates && !beats_dfa {
            if core.tuning().allows(CodePath::ShortSample) {
                self.next_short_sample = next_sample_after(self.searched);
            }
            self.sample_again_soon(core);
            self.set_prefilter(core, None);
            self.leave_for(core, Route::Dfa);
        }
    }

    /// After a route is dropped: the text that defeated it may be only a stretch of the whole. The next
    /// sample is brought forward, less so each time.
    fn sample_again_soon(&mut self, core: &Core) {
        /// The reviews until the first such sample, which then costs a fifth of the DFA's time.
        const FIRST_PAUSE: u64 = 4;

        let tuning = core.tuning();
        let pause = (FIRST_PAUSE * tuning.thresholds.review_interval as u64) << self.drops.min(16);
        self.drops = self.drops.saturating_add(1);
        if tuning.allows(CodePath::Sample) {
            self.next_sample = self.next_sample.min(self.searched + pause);
        }
    }

    /// A route that works ahead and is clearly cheaper than one that costs `measured` for each byte.
    fn cheaper_route(&mut self, core: &Core, upcoming: &[u8], measured: f32) -> Option<Route> {
        let sampled_at = self.sampled_at?;
        let to_beat = measured / cost::SWITCH_MARGIN;
        if to_beat <= cost::best_lanes(core.options.simd)
            || core.is_short(upcoming.len())
            || self.searched < self.next_pricing
        {
            return None;
        }
        // Pricing costs about as much as one interval of searching does on a good route.
        let interval = core.tuning().thresholds.review_interval;
        self.next_pricing = self.searched + (self.searched - sampled_at).max(interval as u64);
        let sample = Sample::of(&upcoming[..upcoming.len().min(interval)]);
        let (route, cost) =
            cheapest(&self.price_working_ahead(core, &sample, self.searched, to_beat));
        (cost < to_beat).then_some(route)
    }

    /// Leaves the bit streams, which could not keep up with the text.
    #[cold]
    pub(super) fn give_up_bit_streams(&mut self, core: &Core) {
        if self.lanes.is_none() {
            self.lanes = core.hit_lanes(self.searched).cloned();
        }
        let route = if self.lanes.is_some() {
            Route::Lanes
        } else {
            self.route_for_short_text()
        };
        self.leave_for(core, route);
    }

    fn leave_for(&mut self, core: &Core, route: Route) {
        match self.route {
            Route::Prefilter => core.tuning().give_up(CodePath::Prefilter),
            Route::LongRun => core.tuning().give_up(CodePath::LongRun),
            Route::Lanes => core.tuning().give_up(CodePath::Lanes),
            Route::BitStreams => core.tuning().give_up(CodePath::BitStreams),
            Route::Fold | Route::Dfa => {}
        }
        self.route = route;
    }

    fn reset_meter(&mut self, core: &Core, walker: &Walker) {
        self.meter = RouteMeter::default();
        self.metered_from = self.searched;
        self.next_review = self.searched + core.tuning().thresholds.review_interval as u64;
        self.slow_cost_before = walker.slow_cost();
    }
}

fn next_sample_after(volume: u64) -> u64 {
    (SAMPLE_GROWTH * (volume + 1)).min(volume + MAX_SAMPLE_INTERVAL)
}

fn cheapest(prices: &[Price]) -> Price {
    let least = prices.iter().copied().min_by(|a, b| a.1.total_cmp(&b.1));
    least.unwrap_or((Route::Dfa, f32::INFINITY))
}
