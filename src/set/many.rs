//! The first match of one pattern in each of many lines.

use super::{RuleId, RuleSet, Scratch};
use crate::engine::backtrack::{Contents, Decided};
use crate::engine::nfa::PatternId;
use crate::meta::groups::Many;
use crate::util::cp1252;
use std::ops::Range;

impl RuleSet {
    pub(crate) fn many_of<'s>(
        &self,
        scratch: &'s mut Scratch,
        pattern: PatternId,
    ) -> &'s mut Option<Box<Many>> {
        &mut self
            .locator_with(scratch, RuleId::new(self.rules_of(pattern).start))
            .1
            .1
            .many
    }

    /// Decides some of `lines`, which ascend, for `pattern`, as [`Many::find`] does.
    pub(crate) fn first_in_many(
        &self,
        many: &mut Many,
        pattern: PatternId,
        text: &[u8],
        lines: &[Range<usize>],
    ) -> Decided {
        let rules = self.rules_of(pattern);
        let program = self.locator(RuleId::new(rules.start));
        let lines = if rules.len() == 1 { lines } else { &[] };
        let contents = if self.transcodes {
            Contents::Utf8
        } else {
            Contents::AnyBytes
        };
        let mut decided = many.find(program, self.captures(pattern), text, lines, contents);
        if let (true, [first, .., last] | [first @ last]) = (self.transcodes, lines)
            && cp1252::has_invalid_utf8(&text[first.start..last.end])
        {
            for (lane, _) in lines
                .iter()
                .enumerate()
                .filter(|(_, line)| cp1252::has_invalid_utf8(&text[(*line).clone()]))
            {
                decided.matching &= !(1 << lane);
                decided.failing &= !(1 << lane);
            }
        }
        decided
    }

    /// See [`Program::suspect_lines`](crate::meta::Program::suspect_lines).
    pub(crate) fn suspect_lines(
        &self,
        scratch: &mut Scratch,
        text: &[u8],
    ) -> Option<Vec<Range<usize>>> {
        let ([bundle], []) = (&self.bundles[..], &self.indexed[..]) else {
            return None;
        };
        let program = self.bundle_program(bundle);
        program.suspect_lines(scratch.bundle(0, program), text)
    }
}
