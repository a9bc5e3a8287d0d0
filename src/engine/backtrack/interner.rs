//! Interns the large parts of [`Code`], so that all patterns of a set share them.
//!
//! `\w` alone takes 14 KiB. And thousands of rules end in the same choice, which then stays in the
//! cache.

use super::ChoiceTable;
use super::class::WideClass;
use crate::tuning::Tuning;
use ahash::HashSet;
use regex_syntax::hir::ClassUnicode;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Debug, Default)]
pub(crate) struct CodeInterner {
    /// The most recently built classes.
    classes: Mutex<Vec<Arc<WideClass>>>,
    choices: Mutex<HashSet<Arc<ChoiceTable>>>,
}

impl CodeInterner {
    /// `None` if all of `class` is ASCII.
    pub(super) fn wide_class(
        &self,
        class: &ClassUnicode,
        tuning: &Tuning,
    ) -> Option<Arc<WideClass>> {
        /// Patterns have few distinct large classes; looking further back costs more than it saves.
        const KEPT: usize = 32;

        let ranges = &class.ranges()[class.iter().position(|range| !range.end().is_ascii())?..];
        let mut known = self.classes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(same) = known.iter().find(|known| known.ranges() == ranges) {
            return Some(Arc::clone(same));
        }
        if known.len() == KEPT {
            known.remove(0);
        }
        Some(Arc::clone(
            known.push_mut(Arc::new(WideClass::new(ranges, tuning))),
        ))
    }

    pub(super) fn choice(&self, choice: ChoiceTable) -> Arc<ChoiceTable> {
        let mut known = self.choices.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(same) = known.get(&choice) {
            return Arc::clone(same);
        }
        let choice = Arc::new(choice);
        known.insert(Arc::clone(&choice));
        choice
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::backtrack::{CodeCompiler, Fidelity};
    use crate::simd::Simd;

    #[test]
    fn rules_of_one_form_share_their_choices() {
        let interner = &CodeInterner::default();
        let fidelity = Fidelity::Narrow;
        let simd = Simd::detect();
        let compiler = CodeCompiler {
            tuning: crate::tuning::Tuning::FULL,
            fidelity,
            line_terminator: b'\n',
            simd,
            interner,
            marks: None,
        };
        for (pattern, distinct) in [
            ("K7(?:[;/]|$)", 1),
            ("RM-412(?:[;/]|$)", 1),
            ("K7(?:[;)]|$)", 2),
        ] {
            compiler.all_of(&[&regex_syntax::parse(pattern).unwrap()]);
            assert_eq!(
                interner.choices.lock().unwrap().len(),
                distinct,
                "{pattern}"
            );
        }
    }
}
