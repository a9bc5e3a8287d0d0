//! Sets of characters as they were in Unicode 7.0, whose tables Hyperscan has.
//!
//! Today's tables say which characters have been added since. The few that have changed their
//! category or script are listed here, each with a *witness*: a character that is today what they were then.

use super::sets::{self, UnitSet};
use std::sync::LazyLock;

/// The first and the last character of a range, and its witness.
type Change = (char, char, char);

const OTHER_LETTER: char = '\u{5d0}';
const SPACING_MARK: char = '\u{903}';
const NONSPACING_MARK: char = '\u{300}';
const OTHER_PUNCTUATION: char = '\u{a1}';
const UNASSIGNED: char = '\u{378}';
const COMMON: char = ' ';
const DEVANAGARI: char = '\u{905}';

const CATEGORY_CHANGES: [Change; 10] = [
    ('\u{10d0}', '\u{10fa}', OTHER_LETTER),
    ('\u{10fd}', '\u{10ff}', OTHER_LETTER),
    ('\u{13a0}', '\u{13f4}', OTHER_LETTER),
    ('\u{166d}', '\u{166d}', OTHER_PUNCTUATION),
    ('\u{1734}', '\u{1734}', NONSPACING_MARK),
    ('\u{1885}', '\u{1886}', OTHER_LETTER),
    ('\u{19b0}', '\u{19c0}', SPACING_MARK),
    ('\u{19c8}', '\u{19c9}', SPACING_MARK),
    ('\u{1cf2}', '\u{1cf3}', SPACING_MARK),
    ('\u{a9bd}', '\u{a9bd}', SPACING_MARK),
];

const SCRIPT_CHANGES: [Change; 4] = [
    ('\u{589}', '\u{589}', COMMON),
    ('\u{61c}', '\u{61c}', COMMON),
    ('\u{660}', '\u{669}', COMMON),
    ('\u{953}', '\u{954}', DEVANAGARI),
];

/// The characters that had no category then, and no script.
static MISSING: LazyLock<UnitSet> = LazyLock::new(|| sets::of(r"[\P{Age=7.0}\p{Cn}\p{Co}]"));
static ADDED: LazyLock<UnitSet> = LazyLock::new(|| sets::of(r"\P{Age=7.0}"));
/// Those, and three that have since become another case of a character that looks the same.
static CASELESS: LazyLock<UnitSet> =
    LazyLock::new(|| sets::of(r"[\P{Age=7.0}\x{1fd3}\x{1fe3}\x{fb06}]"));

/// Puts `characters` into `set` if `witness` is in it, and otherwise takes them out.
fn treat_like(set: &mut UnitSet, characters: &UnitSet, witness: char) {
    if set
        .iter()
        .any(|range| (range.start()..=range.end()).contains(&witness))
    {
        set.union(characters);
    } else {
        set.difference(characters);
    }
}

fn undo(mut set: UnitSet, changes: &[Change]) -> UnitSet {
    for &(first, last, witness) in changes {
        treat_like(&mut set, &sets::range(first, last), witness);
    }
    set
}

/// For a `set` that is made of general categories.
pub(super) fn categories(mut set: UnitSet) -> UnitSet {
    treat_like(&mut set, &ADDED, UNASSIGNED);
    undo(set, &CATEGORY_CHANGES)
}

/// For the `set` of a script. Hyperscan counts as Common what has none. A script that has been added
/// since stays as it is today.
pub(super) fn script(set: UnitSet) -> UnitSet {
    let mut then = set.clone();
    treat_like(&mut then, &MISSING, COMMON);
    if then.ranges().is_empty() {
        return set;
    }
    undo(then, &SCRIPT_CHANGES)
}

/// `set` with the other cases of its members.
pub(super) fn in_any_case(mut set: UnitSet) -> UnitSet {
    let mut folded = set.clone();
    if !folded.is_ascii() {
        folded.difference(&CASELESS);
    }
    folded.case_fold_simple();
    if !folded.is_ascii() {
        folded.difference(&CASELESS);
    }
    set.union(&folded);
    set
}
