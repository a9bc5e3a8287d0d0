//! Walks a DFA table one dependent load at a time: a single walk, or a few in [`walk_interleaved`].
//!
//! Both stop at special states and unknown transitions, and leave those to the caller.

use crate::util::table::{DfaId, Table};

/// A state that has looped this often (`.*`, `[^"]*`) is likely to go on looping. Betting on that
/// lets the loads overlap, at the price of one mispredicted branch.
const LONG_STAY: u32 = 8;

/// Where a walk stands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Walk {
    pub(crate) at: usize,
    pub(crate) state: DfaId,
}

/// Why a walk stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WalkStop {
    Arrived,
    /// The next byte's entry is unknown. That byte has not been read.
    Unknown,
    /// The state lies below the floor.
    Low,
    /// The first match was wanted, and this is it.
    Matched,
}

/// What ends a walk early.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// States at lower offsets stop the walk. At least 1, for the dead state.
    pub(crate) floor: u32,
    pub(crate) first_match: bool,
}

/// The cell of `table` for `state` and `byte`.
///
/// # Safety
///
/// `state` must be the offset of a row.
#[inline(always)]
pub(super) unsafe fn transition(table: &Table, state: u32, byte: u8) -> u32 {
    let (cells, classes) = table.raw();
    // SAFETY: `Table` keeps every byte's column inside a row. The column is added first because,
    // unlike the state, it does not wait for the previous step.
    unsafe {
        *cells
            .as_ptr()
            .add(classes[usize::from(byte)].into())
            .add(state as usize)
    }
}

/// Walks to position `until`, backwards if `BACKWARD`. Also gives the last match passed: its
/// position, and the state that reports it.
#[inline(always)]
pub(crate) fn walk<const BACKWARD: bool>(
    table: &Table,
    haystack: &[u8],
    until: usize,
    limits: Limits,
    walk: &mut Walk,
) -> (WalkStop, Option<Walk>) {
    let span = if BACKWARD {
        until..walk.at
    } else {
        walk.at..until
    };
    assert!(haystack.get(span).is_some() && table.has(walk.state) && limits.floor < DfaId::FLAG);
    // SAFETY: `at` moves from one end of `span` towards the other, and is not `until` when this is
    // called.
    let byte = |at: usize| unsafe { *haystack.get_unchecked(if BACKWARD { at - 1 } else { at }) };
    let onward = |at: usize| if BACKWARD { at - 1 } else { at + 1 };
    let back = |at: usize| if BACKWARD { at + 1 } else { at - 1 };

    let mut at = walk.at;
    let mut state = walk.state.offset() as u32;
    let mut found = None;
    let mut stayed = 0u32;
    let stop = loop {
        if at == until {
            break WalkStop::Arrived;
        }
        // SAFETY: `state` was checked above, or is a known transition without its flag.
        let next = unsafe { transition(table, state, byte(at)) };
        if next.wrapping_sub(limits.floor) < DfaId::FLAG - limits.floor {
            stayed = std::hint::select_unpredictable(next == state, stayed + 1, 0);
            at = onward(at);
            state = next;
            if stayed == LONG_STAY {
                // SAFETY: as above.
                while at != until && unsafe { transition(table, state, byte(at)) } == next {
                    at = onward(at);
                }
            }
            continue;
        }
        if next == DfaId::UNKNOWN.0 {
            break WalkStop::Unknown;
        }
        at = onward(at);
        state = next & !DfaId::FLAG;
        if next < DfaId::FLAG {
            break WalkStop::Low;
        }
        // While a match just grows (`\w+`, `.*`) the state stays, so these loads do not wait for
        // each other.
        while !limits.first_match
            && at != until
            // SAFETY: as above.
            && unsafe { transition(table, state, byte(at)) } == next
        {
            at = onward(at);
        }
        found = Some(Walk {
            at: back(at),
            state: DfaId(next),
        });
        if limits.first_match {
            break WalkStop::Matched;
        }
    };
    *walk = Walk {
        at,
        state: DfaId(state),
    };
    (stop, found)
}

/// Enough independent loads to hide most of the latency of one. With more, some walk is always at
/// the end of its line.
pub(crate) const INTERLEAVED: usize = 4;

/// Moves all `walks` forwards by `steps` bytes, or up to the first byte on which any of them would
/// meet a match, the dead state or an unknown entry.
#[inline]
pub(crate) fn walk_interleaved(
    table: &Table,
    text: &[u8],
    steps: usize,
    walks: &mut [Walk; INTERLEAVED],
) {
    assert!(walks.iter().all(|walk| table.has(walk.state)));
    let texts = walks.map(|walk| &text[walk.at..][..steps]);
    let mut states = walks.map(|walk| walk.state.offset() as u32);
    let mut done = 0;
    while done < steps {
        // SAFETY: each state was checked above, or is a transition that is neither flagged nor
        // unknown.
        let next: [u32; INTERLEAVED] =
            std::array::from_fn(|n| unsafe { transition(table, states[n], texts[n][done]) });
        if next
            .iter()
            .fold(0, |any, state| any | state.wrapping_sub(1))
            >= DfaId::FLAG
        {
            break;
        }
        states = next;
        done += 1;
    }
    *walks = std::array::from_fn(|n| Walk {
        at: walks[n].at + done,
        state: DfaId(states[n]),
    });
}

/// One of several DFAs that [walk side by side](walk_side_by_side).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Abreast<'t> {
    pub(crate) table: &'t Table,
    pub(crate) walk: Walk,
    /// A bit for each of the first 64 outputs that is passed like any other state.
    pub(crate) known_outputs: u64,
}

/// Walks all `dfas` forwards in step, each from its own position. No load waits for that of
/// another DFA, so four take little longer than one. They stop when one is at the end of `haystack`,
/// or before a step of one that is unknown, leads to the dead state, or reports something new. Gives
/// the number of that one.
#[inline(never)]
pub(crate) fn walk_side_by_side<const COUNT: usize>(
    dfas: &mut [Abreast<'_>; COUNT],
    haystack: &[u8],
) -> usize {
    assert!(dfas.iter().all(|dfa| dfa.table.has(dfa.walk.state)));
    let texts = dfas.map(|dfa| &haystack[dfa.walk.at..]);
    let tables = dfas.map(|dfa| dfa.table.raw());
    let mut stopped = (0..COUNT)
        .min_by_key(|&number| texts[number].len())
        .unwrap_or(0);
    let len = texts[stopped].len();
    let mut states = dfas.map(|dfa| dfa.walk.state.offset() as u32);
    let mut steps = 0;
    'walk: while steps < len {
        let mut next = states;
        let mut special = 0;
        for number in 0..COUNT {
            let (cells, classes) = tables[number];
            // SAFETY: no text is shorter than `len`. Each state was checked above, or is a known
            // transition without its flag, and `Table` keeps every byte's column inside a row.
            next[number] = unsafe {
                let column = classes[usize::from(*texts[number].get_unchecked(steps))];
                *cells
                    .as_ptr()
                    .add(column.into())
                    .add(states[number] as usize)
            };
            // The flag is set for a match, for an unknown step, and by the borrow for the dead state.
            special |= next[number].wrapping_sub(1);
        }
        if special >= DfaId::FLAG {
            std::hint::cold_path();
            for (number, (next, dfa)) in next.iter_mut().zip(&*dfas).enumerate() {
                let id = DfaId(*next);
                let is_known = || dfa.known_outputs.unbounded_shr(dfa.table.output(id).0) & 1 == 1;
                if id == DfaId::DEAD || id == DfaId::UNKNOWN || id.is_match() && !is_known() {
                    stopped = number;
                    break 'walk;
                }
                *next &= !DfaId::FLAG;
            }
        }
        states = next;
        steps += 1;
    }
    for (dfa, state) in dfas.iter_mut().zip(states) {
        dfa.walk = Walk {
            at: dfa.walk.at + steps,
            state: DfaId(state),
        };
    }
    stopped
}
