//! The plan for a text, in words.

use super::route::{MIN_STRETCH, Route, Router, TABLE_BUDGETS};
use super::{Engine, Program};
use crate::prefilter::{Finder, Prefilter};

/// More windows than this are only counted.
const WINDOWS_SHOWN: usize = 8;

impl Program {
    /// Lines of the form `key: value`.
    pub(crate) fn explain(&self, text: &[u8]) -> Vec<String> {
        if self.options.engine != Engine::Auto {
            return vec![format!(
                "plan: the {:?} engine alone, as was asked",
                self.options.engine
            )];
        }
        let mut router = Router::default();
        router.route_for(self, &self.new_cache().forward, &[], 0);
        let costs = (text.len() >= MIN_STRETCH)
            .then(|| router.plan(self, &text[..text.len().min(1 << 20)], text.len() as u64));
        let mut lines = vec![format!(
            "instruction set: {}",
            self.options.simd.set().name()
        )];
        lines.extend(router.prefilter.as_deref().map_or_else(
            || vec!["prefilter: none that would beat the DFA".to_owned()],
            describe,
        ));
        lines.push(match &router.lanes {
            Some(hits) => {
                let table = hits.lanes.table();
                let lanes = hits.lanes.width();
                let kernel = if lanes > 8 {
                    "by shuffles in a register"
                } else {
                    "scalar"
                };
                format!(
                    "lanes: {lanes}, {kernel}, through {} states of {} columns",
                    table.len(),
                    table.width()
                )
            }
            None if (text.len() as u64) < TABLE_BUDGETS[0].0 => {
                "lanes: not built, since too little text is known to repay a table".to_owned()
            }
            None if router.route != Route::Dfa => "lanes: not needed".to_owned(),
            None => "lanes: their table would be too large for this much text".to_owned(),
        });
        let name = |route| match route {
            Route::Prefilter => "prefilter",
            Route::Lanes => "lanes",
            Route::BitStreams => "bit streams",
            Route::Fold => "folding to ASCII",
            Route::Dfa => "lazy DFA",
        };
        lines.push(format!("plan: {}", name(router.route)));
        lines.push(match costs {
            Some(costs) => {
                let known: Vec<_> = costs
                    .iter()
                    .filter(|(_, cost)| cost.is_finite())
                    .map(|&(route, cost)| format!("{} {cost:.2}", name(route)))
                    .collect();
                format!(
                    "why: it is the cheapest on a sample of the text (estimated ns a byte: {})",
                    known.join(", ")
                )
            }
            None => {
                "why: with little or no text to sample, bytes are taken to be as common as they usually are"
                    .to_owned()
            }
        });
        lines
    }
}

fn describe(prefilter: &Prefilter) -> Vec<String> {
    let windows: Vec<_> = prefilter
        .buckets
        .iter()
        .flatten()
        .map(|anchored| {
            anchored
                .window
                .iter()
                .map(|set| format!("{set:?}"))
                .collect::<String>()
        })
        .collect();
    let mut wanted: Vec<_> = windows
        .iter()
        .take(WINDOWS_SHOWN)
        .map(|window| format!("`{window}`"))
        .collect();
    wanted.extend(
        (windows.len() > WINDOWS_SHOWN).then(|| format!("{} more", windows.len() - WINDOWS_SHOWN)),
    );
    wanted.extend(
        prefilter
            .or_non_ascii
            .then(|| "any byte outside ASCII".to_owned()),
    );
    let how = match &prefilter.finder {
        Finder::Literal(finder) => {
            format!("a search for the text `{}`", finder.bytes().escape_ascii())
        }
        Finder::Teddy(teddy) => {
            format!(
                "byte sets, probed at offsets {:?}",
                teddy.offsets().collect::<Vec<_>>()
            )
        }
    };
    vec![
        format!("prefilter: {how}"),
        format!("every match holds: {}", wanted.join(" or ")),
        format!(
            "verified by the DFA: {}",
            if prefilter.exact {
                "no, that is enough"
            } else {
                "yes"
            }
        ),
    ]
}
