//! A matcher's strategy, and its router's choice for a text, in words.

use super::router::{Price, Route, Router};
use super::strategy::Strategy;
use super::{Engine, Matcher};
use crate::prefilter::{Finder, Prefilter};
use crate::tuning::CodePath;

/// More windows than this are only counted.
const WINDOWS_SHOWN: usize = 8;
/// The router samples the first stretch of a text that it is given, which is about this long.
const SAMPLED: usize = 1 << 20;

impl Matcher {
    /// The name of its [`Strategy`], with what that means.
    pub(crate) fn describe_strategy(&self) -> &'static str {
        match self.strategy {
            Strategy::Core => "core: the backtracker while it pays, and otherwise the DFA",
            Strategy::ReverseAnchored => "reverse anchored: the reverse DFA reads from the end",
            Strategy::Kmp(_) => "kmp: a failure function finds a long text that overlaps itself",
            Strategy::Lookaround(_) => {
                "look-around: the DFA finds candidates, and the backtracker decides"
            }
        }
    }

    /// How the lines of `text` would first be selected, as lines of the form `key: value`.
    pub(crate) fn explain_route(&self, text: &[u8]) -> Vec<String> {
        let core = &self.core;
        if core.options.engine != Engine::Auto {
            return vec![format!(
                "plan: the {:?} engine alone, as was asked",
                core.options.engine
            )];
        }
        let tuning = core.tuning();
        let mut router = Router::default();
        router.route_for(core, &self.new_cache().core.forward, &[], 0);
        let is_sampled =
            tuning.allows(CodePath::Sample) && text.len() >= tuning.thresholds.first_sample_after;
        let prices = is_sampled
            .then(|| router.choose(core, &text[..text.len().min(SAMPLED)], text.len() as u64));

        let mut lines = vec![
            format!("plan: {}", route_name(router.route)),
            format!("why: {}", describe_prices(prices)),
            format!("instruction set: {}", core.options.simd.set().name()),
        ];
        match &router.prefilter {
            Some(_) if router.route != Route::Prefilter => {
                lines.push("prefilter: only for short texts".to_owned());
            }
            Some(prefilter) => lines.extend(describe_prefilter(prefilter)),
            None => lines.push("prefilter: none that would beat the DFA".to_owned()),
        }
        lines.push(format!(
            "lanes: {}",
            self.describe_lanes(&router, text.len())
        ));
        lines
    }

    fn describe_lanes(&self, router: &Router, text_len: usize) -> String {
        let Some(hits) = &router.lanes else {
            let reason = if !self.tuning().allows(CodePath::Lanes) {
                "turned off"
            } else if text_len < self.tuning().thresholds.small_table_after {
                "not built, since too little text is known to repay a table"
            } else if router.route != Route::Dfa {
                "not needed"
            } else {
                "their table would be too large for this much text"
            };
            return reason.to_owned();
        };
        let table = hits.lanes.table();
        let lanes = hits.lanes.width();
        let kernel = if lanes > 8 {
            "by shuffles in a register"
        } else {
            "scalar"
        };
        format!(
            "{lanes}, {kernel}, through {} states of {} columns",
            table.len(),
            table.width()
        )
    }
}

fn route_name(route: Route) -> &'static str {
    match route {
        Route::Prefilter => "prefilter",
        Route::LongRun => "long-run",
        Route::Lanes => "lanes",
        Route::BitStreams => "bit-streams",
        Route::Fold => "fold",
        Route::Dfa => "lazy DFA",
    }
}

fn describe_prices(prices: Option<Vec<Price>>) -> String {
    let Some(prices) = prices else {
        return "no sample is taken, so bytes are taken to be as common as they usually are"
            .to_owned();
    };
    let known = prices.into_iter().filter(|(_, cost)| cost.is_finite());
    let known: Vec<_> = known
        .map(|(route, cost)| format!("{} {cost:.2}", route_name(route)))
        .collect();
    format!(
        "it is the cheapest on a sample of the text (estimated ns a byte: {})",
        known.join(", ")
    )
}

fn describe_prefilter(prefilter: &Prefilter) -> Vec<String> {
    let windows: Vec<_> = prefilter
        .buckets
        .iter()
        .flatten()
        .map(|probed| &probed.window)
        .collect();
    let mut wanted = Vec::new();
    for window in windows.iter().take(WINDOWS_SHOWN) {
        let sets: String = window.iter().map(|set| format!("{set:?}")).collect();
        wanted.push(format!("`{sets}`"));
    }
    if windows.len() > WINDOWS_SHOWN {
        wanted.push(format!("{} more", windows.len() - WINDOWS_SHOWN));
    }
    if prefilter.or_non_ascii {
        wanted.push("any byte outside ASCII".to_owned());
    }
    let how = match &prefilter.finder {
        Finder::Literal(finder) => {
            format!("a search for the text `{}`", finder.bytes().escape_ascii())
        }
        Finder::Teddy(teddy) => format!(
            "Teddy over byte sets, probed at offsets {:?}",
            teddy.offsets().collect::<Vec<_>>()
        ),
    };
    let verified = if prefilter.is_exact {
        "no, that is enough"
    } else if prefilter.is_exact_for_ascii {
        r"only where the find has a byte outside ASCII, or ends in \r"
    } else {
        "yes"
    };
    vec![
        format!("prefilter: {how}"),
        format!("every match holds: {}", wanted.join(" or ")),
        format!("verified by the DFA: {verified}"),
    ]
}
