//! The *screen* of a rule: a plain pattern that matches from wherever the rule has to be run.
//!
//! In a block, that is where a match of the rule starts. In a stream, a match may end in a later
//! write. The rule's *head* matches from wherever the rule matches, or has a thread that lives for more
//! than [`HEAD_LEN`] bytes: the head of `user=\w+.*denied` is `user=\w`. So the head is the screen there.
//!
//! But heads are common. A rule whose matches are short or lie within a line is [`Local`]: it has
//! the screen of a block, and its head is looked for only near the end of a write.

use crate::analysis::reach::{Reach, is_gap};
use crate::analysis::reduce::with_same_starts;
use crate::syntax::{INNER_LINE_START, LAST_LINE_END};
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, HirKind, Look, Repetition};

/// No match of a head is longer than this.
pub(super) const HEAD_LEN: usize = 32;

/// A rule is local if it has no longer match, or no newline.
const LOCAL_LEN: usize = 256;

/// What a stream needs to know of a long rule whose threads cannot have started far back.
#[derive(Debug)]
pub(super) struct Local {
    pub(super) head: Hir,
    pub(super) reach: Reach,
}

impl Local {
    pub(super) fn of(rule: &Hir) -> Option<Box<Self>> {
        let reach = Reach::of(rule);
        let is_local = reach.len <= LOCAL_LEN || !reach.bytes.contains(b'\n');
        is_local.then(|| {
            let head = head_of(rule);
            Box::new(Self { head, reach })
        })
    }
}

pub(super) fn for_blocks(rule: &Hir) -> Hir {
    with_same_starts(with_plain_anchors(rule))
}

pub(super) fn head_of(rule: &Hir) -> Hir {
    with_same_starts(head(&[with_plain_anchors(rule)], HEAD_LEN))
}

/// `hir` with multi-line anchors, which match more, in place of those that only an
/// [automaton](super::automaton) understands.
fn with_plain_anchors(hir: &Hir) -> Hir {
    let looks = hir.properties().look_set();
    if !looks.contains(LAST_LINE_END) && !looks.contains(INNER_LINE_START) {
        return hir.clone();
    }
    let all = |parts: &[Hir]| parts.iter().map(with_plain_anchors).collect();
    deeper(|| match hir.kind() {
        HirKind::Look(LAST_LINE_END) => Hir::look(Look::EndLF),
        HirKind::Look(_) => Hir::look(Look::StartLF),
        HirKind::Repetition(repeat) => {
            Hir::repetition(repeat.with(with_plain_anchors(&repeat.sub)))
        }
        HirKind::Alternation(branches) => Hir::alternation(all(branches)),
        kind => Hir::concat(all(kind.subs())),
    })
}

/// A pattern of at most `room` bytes with which every way through `pieces` begins.
fn head(pieces: &[Hir], mut room: usize) -> Hir {
    let mut taken = Vec::new();
    for (place, piece) in pieces.iter().enumerate() {
        let Some(len) = piece.properties().maximum_len().filter(|&len| len <= room) else {
            taken.push(deeper(|| head_within(piece, &pieces[place + 1..], room)));
            break;
        };
        taken.push(piece.clone());
        room -= len;
    }
    Hir::concat(taken)
}

/// The head of `piece`, which is too long for `room`, followed by `rest`.
fn head_within(piece: &Hir, rest: &[Hir], room: usize) -> Hir {
    /// A loop that is taken this often beyond its minimum is a rare sight by itself.
    const MANY_TURNS: u32 = 8;

    match piece.kind() {
        HirKind::Literal(literal) => Hir::literal(&literal.0[..room]),
        HirKind::Concat(pieces) => head(pieces, room),
        HirKind::Alternation(branches) => {
            let heads = branches.chunks(1).map(|branch| head(branch, room));
            Hir::alternation(heads.collect())
        }
        HirKind::Repetition(repeat) => {
            let turns = |min, max| {
                Hir::repetition(Repetition {
                    min,
                    max: Some(max),
                    ..repeat.clone()
                })
            };
            let each = repeat.sub.properties().maximum_len().unwrap_or(usize::MAX);
            let fitting = (room / each.max(1)) as u32;
            if fitting == 0 && repeat.min > 0 {
                return head(std::slice::from_ref(&repeat.sub), room);
            }
            if fitting <= repeat.min || is_gap(repeat) {
                let sure = repeat.min.min(fitting);
                return turns(sure, sure);
            }
            // Either the loop is soon left, and what follows it comes into the head, or it is not.
            let many = fitting.min(repeat.min + MANY_TURNS);
            let after = head(rest, room - (many as usize - 1) * each);
            Hir::alternation(vec![
                Hir::concat(vec![turns(repeat.min, many - 1), after]),
                turns(many, many),
            ])
        }
        _ => Hir::empty(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn head_goes_up_to_a_gap_and_past_a_short_loop() {
        let parse = |pattern: &str| regex_syntax::parse(pattern).unwrap();
        for (rule, expected) in [
            ("abc.*def", "abc"),
            ("key *=x.*y", "key(?: {0,7}=x| {8})"),
            ("[ab]{40}c", "[ab]{32}"),
            ("(?:one.*|two)three", "one|two"),
        ] {
            assert_eq!(head_of(&parse(rule)), parse(expected), "{rule}");
        }
    }
}
