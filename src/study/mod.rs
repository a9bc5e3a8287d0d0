//! Looking into patterns and rule sets: [`explain`] says how a text is searched, and [`lint`] finds
//! rules that match nothing, everything, or no more than another.
//!
//! ```
//! let scanner = flatdfa::scan::Scanner::new("Out of memory")?;
//! println!("{}", flatdfa::study::explain(&scanner, b"kernel: Out of memory\n"));
//! # Ok::<(), flatdfa::scan::BuildError>(())
//! ```

pub(crate) mod bench;
mod bit_parallel;
mod chart;
pub(crate) mod growth;
mod line_chart;
mod lint;
mod specimen;
mod trace;

#[doc(hidden)]
pub use bench::{Comparison, Disagreement, Measurement};
pub use lint::{Finding, lint};
#[doc(hidden)]
pub use specimen::{Specimen, Stage};

use crate::engine::nfa::Preference;
use crate::meta::Matcher;
use crate::scan::Scanner;

/// Whether a DFA alone can select the lines of `scanner`. With an atomic group none can, nor with
/// look-around that makes the NFA too large.
#[doc(hidden)]
pub fn has_dfa(scanner: &Scanner) -> bool {
    let rules = scanner.rules();
    let options = rules.options(Preference::All, rules.scope);
    let has_it = |matcher: Matcher| matcher.has_dfa_for_lines();
    !rules.has_marks()
        || rules
            .compile_all(options.without_eager_table())
            .is_ok_and(has_it)
}

/// How `scanner` searches `text`, and why, in words for people: its strategy, the route that it
/// chooses, and how often each path is entered and gives up. For that, it does search the text. The
/// wording may change.
pub fn explain(scanner: &Scanner, text: &[u8]) -> String {
    let mut out = scanner.rules().explain(text);
    if !text.is_empty() {
        #[cfg(feature = "logs")]
        out.push_str(&format!("stamps: {}\n", crate::logs::describe_stamps(text)));
        out.push_str(&trace::describe_paths(scanner, text));
    }
    out
}

/// About how many bytes the automata of `scanner` take by now, with this thread's caches.
#[doc(hidden)]
pub fn memory(scanner: &Scanner) -> usize {
    scanner.rules().memory()
}
