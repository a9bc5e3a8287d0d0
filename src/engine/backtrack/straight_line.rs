//! The straight-line path: several fields in a row. Such a row is one-pass, so it pushes no frames.
//!
//! In the backtracker each op waits for the text at the end of the one before. Here the members of
//! a field are looked up from where the field *before* it starts, so two lookups are under way at
//! once.

use super::{Op, OpId};
use crate::simd::words::vectorized;
use crate::simd::{Simd, WORD, WideWindow};

/// With fewer fields, the call costs more than it saves.
pub(super) const MIN_FIELDS: u8 = 3;

/// Runs the fields from `first` on, while each is short and matches without a special case, and the
/// end of `text` is not near. Returns the op and position at which the backtracker goes on.
#[inline(always)]
pub(super) fn pass_fields(
    ops: &[Op],
    first: OpId,
    at: usize,
    text: &[u8],
    slots: &mut [usize],
    simd: Simd,
) -> (OpId, usize) {
    let fields = &ops[first.index() + 1 - usize::from(ops[first.index()].fields)..=first.index()];
    let (left, at) = pass_fields_out_of_line(fields, at, text, slots, simd);
    let next = if left == 0 {
        fields[0].next
    } else {
        OpId(first.0 - (fields.len() - left) as u32)
    };
    (next, at)
}

/// The loop of [`pass_fields`], kept out of line so that its variables stay in registers. Returns
/// how many `fields` are left, and the position reached.
#[inline(never)]
fn pass_fields_out_of_line(
    fields: &[Op],
    start: usize,
    text: &[u8],
    slots: &mut [usize],
    simd: Simd,
) -> (usize, usize) {
    vectorized(
        simd,
        #[inline(always)]
        move |simd| {
            let mut left = fields;
            let mut before = start;
            let mut at = start;
            while let [later @ .., op] = left
                && let Some(window) = WideWindow::at(text, before, simd)
            {
                let run = &op.run;
                let passed = at - before;
                let len = (!window.all_members(&run.members) >> (passed % WORD)).trailing_zeros()
                    as usize;
                if passed + len >= WORD {
                    if passed == 0 {
                        break;
                    }
                    before = at;
                    continue;
                }
                if len < run.min
                    || len > run.max
                    || !window.fits(&op.text, passed + len)
                    || run.wide.is_some() && !window.byte(passed + len).is_ascii()
                {
                    break;
                }
                slots[op.open.index()] = at;
                slots[op.close.index()] = at + len;
                left = later;
                before = at;
                at = at + len + op.text.len();
            }
            (left.len(), at)
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::backtrack::Fidelity;

    #[test]
    fn short_fields_are_passed_together_until_one_does_not_fit() {
        let regex = crate::Regex::new(r"^(\S+) (\d+) (\S+) (\d+) ").unwrap();
        let code = regex.compiled().shared.matcher.code(Fidelity::Groups);
        assert!(code.ops[code.first.index()].fields >= MIN_FIELDS);
        for (line, end) in [("ab 12 c 3 ", 10), ("ab 12 c x ", 8), ("ab 12 é 3 ", 6)] {
            let text = line.to_owned() + &"-".repeat(WideWindow::LEN);
            let mut slots = [0; 10];
            let (_, at) = pass_fields(
                &code.ops,
                code.first,
                0,
                text.as_bytes(),
                &mut slots,
                code.simd,
            );
            assert_eq!((at, &slots[2..6]), (end, &[0, 2, 3, 5][..]), "{line}");
        }
    }
}
