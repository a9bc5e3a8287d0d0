//! What follows an opening parenthesis, in PCRE2 and Oniguruma.

use super::{DialectParser, Flags, Kind, ParseResult};
use crate::syntax::Dialect;
use crate::syntax::pattern::{FieldType, Mark, Toward, fixed_units};
use regex_syntax::hir::{Capture, Hir};

#[derive(Clone, Copy)]
pub(super) enum Opening {
    Plain,
    SharedNumbers,
    Atomic,
    Ahead { is_negated: bool },
    Behind { is_negated: bool },
}

/// The spellings of each kind of group. Oniguruma has only the first spelling of each.
const OPENINGS: [(&[&str], Opening); 7] = [
    (&["?:"], Opening::Plain),
    (&["?|"], Opening::SharedNumbers),
    (&["?>", "*atomic:"], Opening::Atomic),
    (
        &["?=", "*pla:", "*positive_lookahead:"],
        Opening::Ahead { is_negated: false },
    ),
    (
        &["?!", "*nla:", "*negative_lookahead:"],
        Opening::Ahead { is_negated: true },
    ),
    (
        &["?<=", "*plb:", "*positive_lookbehind:"],
        Opening::Behind { is_negated: false },
    ),
    (
        &["?<!", "*nlb:", "*negative_lookbehind:"],
        Opening::Behind { is_negated: true },
    ),
];

const UNSUPPORTED: [(&[&str], &str); 7] = [
    (&["?R", "?&", "?P>"], "recursion"),
    (&["?("], "a conditional group"),
    (&["?C", "?{"], "a callout"),
    (&["?~"], "an absent group"),
    (
        &["?*", "?<*", "*napl", "*non_atomic"],
        "non-atomic look-around",
    ),
    (
        &["*sr:", "*asr:", "*script_run:", "*atomic_script_run:"],
        "a script run",
    ),
    (&["?["], "an extended class"),
];

impl DialectParser<'_> {
    /// Parses the rest of a group whose `(` is at `start`. Returns `None` for a change of flags,
    /// such as `(?i)`, that lasts to the end of the enclosing group.
    pub(super) fn group(&mut self, start: usize) -> ParseResult<Option<Hir>> {
        for (spellings, opening) in OPENINGS {
            let known = if self.is(Dialect::Perl) {
                spellings
            } else {
                &spellings[..1]
            };
            if known.iter().any(|spelling| self.eat(spelling)) {
                return self.opened(start, opening).map(Some);
            }
        }
        if let Some(widened) = self.widened_group(start)? {
            return Ok(Some(widened));
        }
        for (spellings, what) in UNSUPPORTED {
            if spellings.iter().any(|spelling| self.eat(spelling)) {
                return self.unsupported(start, what);
            }
        }
        if self.eat("?P=") {
            return self.back_reference(start);
        }
        for (open, close) in [("?<", ">"), ("?P<", ">"), ("?'", "'")] {
            if self.eat(open) {
                let name = self.name(start, close)?;
                let index = self.new_group(FieldType::Text);
                if self
                    .names
                    .insert(index, name.clone())
                    .is_some_and(|earlier| earlier != name)
                {
                    return self.fault(
                        start,
                        Kind::Syntax,
                        "groups with one number cannot have different names",
                    );
                }
                return Ok(Some(captured(
                    index,
                    Some(name),
                    self.inside(start, self.flags)?,
                )));
            }
        }
        if self.eat("*") {
            return self.verb(start).map(Some);
        }
        if self.eat("?") {
            return self.with_flags(start);
        }
        if self.flags.captures_only_names || self.is(Dialect::Grok) {
            return self.inside(start, self.flags).map(Some);
        }
        self.numbered(start).map(Some)
    }

    /// Parses the rest of a verb, whose `(*` is at `start`.
    fn verb(&mut self, start: usize) -> ParseResult<Hir> {
        /// Each adds a copy of what leads to it to the relaxed pattern.
        const MAX_SKIPS: usize = 64;

        match self.until(")").filter(|_| self.is(Dialect::Perl)) {
            Some("F" | "FAIL") => return Ok(Hir::fail()),
            Some("SKIP") => {}
            _ => return self.unsupported(start, "a verb"),
        }
        self.pass_blanks()?;
        let fails = ["(*FAIL)", "(*F)", "(?!)"];
        if !fails.into_iter().any(|fail| self.eat(fail)) {
            return self.unsupported(start, "(*SKIP) without (*FAIL) after it");
        }
        self.pass_blanks()?;
        self.skips += 1;
        let misplaced = match () {
            () if !self.is_at_end_of_branch() => "before the end of its branch",
            () if self.open_arounds > 0 => "within look-around",
            () if self.syntax.is_one_of_several => "in one of several patterns (join them with |)",
            () if self.skips > MAX_SKIPS => "more than 64 times",
            () => {
                self.marks.has_skips = true;
                self.note_commit(start, "(*SKIP)(*FAIL)");
                return Ok(Mark::Skip.on(Hir::empty()));
            }
        };
        self.unsupported(start, &format!("(*SKIP)(*FAIL) {misplaced}"))
    }

    /// Parses the rest of a capturing group that has no name.
    pub(super) fn numbered(&mut self, start: usize) -> ParseResult<Hir> {
        let index = self.new_group(FieldType::Text);
        Ok(captured(index, None, self.inside(start, self.flags)?))
    }

    pub(super) fn new_group(&mut self, field_type: FieldType) -> u32 {
        self.groups += 1;
        if field_type != FieldType::Text {
            self.types.resize(self.groups as usize, FieldType::Text);
            self.types.push(field_type);
        }
        self.groups
    }

    fn name(&mut self, start: usize, close: &str) -> ParseResult<Box<str>> {
        let is_perl = self.is(Dialect::Perl);
        let is_allowed = |part: char| {
            part.is_alphanumeric() || part == '_' || !is_perl && "[].@-".contains(part)
        };
        match self.until(close) {
            Some(name)
                if name.starts_with(|first: char| !first.is_numeric())
                    && name.chars().all(is_allowed) =>
            {
                Ok(name.into())
            }
            Some(_) => self.fault(
                start,
                Kind::Syntax,
                "a group's name is a letter or _, and then digits too",
            ),
            None => self.fault(start, Kind::Syntax, "unclosed name of a group"),
        }
    }

    /// Calls `read` one nesting level deeper, with `flags` in force until it returns.
    pub(super) fn nested<T>(
        &mut self,
        start: usize,
        flags: Flags,
        read: impl FnOnce(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<T> {
        self.check_depth(start, 1)?;
        let outer = std::mem::replace(&mut self.flags, flags);
        self.depth += 1;
        let inside = read(self)?;
        self.flags = outer;
        self.depth -= 1;
        Ok(inside)
    }

    pub(super) fn inside(&mut self, start: usize, flags: Flags) -> ParseResult<Hir> {
        self.branches_inside(start, flags, false)
            .map(Hir::alternation)
    }

    /// Parses the branches of a group, and its closing parenthesis.
    pub(super) fn branches_inside(
        &mut self,
        start: usize,
        flags: Flags,
        shares_numbers: bool,
    ) -> ParseResult<Vec<Hir>> {
        let opened = self.at;
        let branches = self.nested(start, flags, |parser| parser.branches(shares_numbers))?;
        if self.eat(self.operator(")")) {
            return Ok(branches);
        }
        self.at = opened;
        self.fault(start, Kind::Syntax, "unclosed group")
    }

    pub(super) fn opened(&mut self, start: usize, opening: Opening) -> ParseResult<Hir> {
        let is_around = matches!(opening, Opening::Ahead { .. } | Opening::Behind { .. });
        if is_around {
            self.note_backtracking(start, "look-around");
        }
        self.open_arounds += u32::from(is_around);
        let branches =
            self.branches_inside(start, self.flags, matches!(opening, Opening::SharedNumbers))?;
        self.open_arounds -= u32::from(is_around);
        match opening {
            Opening::Plain | Opening::SharedNumbers => Ok(Hir::alternation(branches)),
            Opening::Atomic => {
                Ok(self.atomic(start, Hir::alternation(branches), "an atomic group"))
            }
            Opening::Ahead { is_negated } => {
                Ok(self.looking(Toward::Ahead, is_negated, Hir::alternation(branches)))
            }
            Opening::Behind { is_negated } => self.behind(start, is_negated, &branches),
        }
    }

    /// Builds a look-behind. A body of varying length may not have a visible capture or an atomic
    /// group, since their results would depend on the direction of matching. Such a body is tried
    /// again as one look-behind for each branch.
    fn behind(&mut self, start: usize, is_negated: bool, branches: &[Hir]) -> ParseResult<Hir> {
        let body = Hir::alternation(branches.to_vec());
        if let Some(units) = fixed_units(&body, self.syntax.unicode) {
            return Ok(self.looking(Toward::Behind(units), is_negated, body));
        }
        if !Mark::Atomic.is_in(&body) && (is_negated || !self.marks.shows_groups(&body)) {
            return Ok(self.looking(Toward::BehindAny, is_negated, body));
        }
        if branches.len() == 1 {
            return self.unsupported(
                start,
                "a capturing or atomic group in a look-behind of varying length",
            );
        }
        let each = branches
            .chunks(1)
            .map(|branch| self.behind(start, is_negated, branch))
            .collect::<ParseResult<_>>()?;
        if is_negated {
            return Ok(Hir::concat(each));
        }
        self.note_commit(start, "a look-behind with groups in several branches");
        Ok(Mark::Atomic.on(Hir::alternation(each)))
    }

    /// Parses the flags after `(?`, and any group that they apply to.
    fn with_flags(&mut self, start: usize) -> ParseResult<Option<Hir>> {
        if self
            .rest()
            .trim_start_matches(['+', '-'])
            .starts_with(|next: char| next.is_ascii_digit())
        {
            self.until(")");
            return self.unsupported(start, "recursion");
        }
        let mut flags = self.flags;
        let mut yes = true;
        let is_perl = self.is(Dialect::Perl);
        if is_perl && self.eat("^") {
            flags = Flags {
                swaps_greed: flags.swaps_greed,
                ..Flags::default()
            };
        }
        loop {
            let flag_start = self.at;
            match self.next_unit() {
                Some('-') if yes => yes = false,
                Some('i') => flags.ignores_case = yes,
                Some('x') => {
                    flags.ignores_space = yes;
                    flags.ignores_space_in_classes = is_perl && self.eat("x") && yes;
                    while self.eat("x") {}
                }
                Some('m') if is_perl => flags.multi_line = yes,
                Some('s') if is_perl => flags.dot_matches_new_line = yes,
                Some('m') => flags.dot_matches_new_line = yes,
                Some('n') if is_perl => flags.captures_only_names = yes,
                Some('U') if is_perl => flags.swaps_greed = yes,
                // Groups may share a name anyway.
                Some('J') if is_perl => {}
                Some(':') => return self.inside(start, flags).map(Some),
                Some(')') if is_perl => {
                    self.flags = flags;
                    return Ok(None);
                }
                // Oniguruma reads `a(?i)b|c` as `a(?i:b|c)`.
                Some(')') => {
                    return self
                        .nested(start, flags, |parser| {
                            parser.branches(false).map(Hir::alternation)
                        })
                        .map(Some);
                }
                Some(_) => return self.fault(flag_start, Kind::Syntax, "unrecognized flag"),
                None => return self.fault(start, Kind::Syntax, "unclosed group"),
            }
        }
    }
}

pub(super) fn captured(index: u32, name: Option<Box<str>>, content: Hir) -> Hir {
    Hir::capture(Capture {
        index,
        name,
        sub: Box::new(content),
    })
}
