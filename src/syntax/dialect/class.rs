//! Classes in brackets, in PCRE2 and Oniguruma.

use super::escape::Member;
use super::sets::{self, Set};
use super::{Kind, Read, Reader};
use crate::syntax::Dialect;
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, Look};

impl<'a> Reader<'a> {
    /// The bracket is at `start`.
    pub(super) fn class(&mut self, start: usize) -> Read<Hir> {
        if self.is(Dialect::Perl) {
            if self.eat("[:<:]]") {
                return Ok(self.word_look(Look::WordStartUnicode, Look::WordStartAscii));
            }
            if self.eat("[:>:]]") {
                return Ok(self.word_look(Look::WordEndUnicode, Look::WordEndAscii));
            }
            if let Some(name) = self.class_name(start)? {
                return self.fault(
                    start,
                    Kind::Syntax,
                    format!("this class is written [[:{name}:]]"),
                );
            }
        }
        // PCRE2 ignores case in each member, and Oniguruma in the class that they come to.
        let flags = self.flags;
        let is_negated = self.eat_in_class("^");
        self.flags.ignores_case &= self.is(Dialect::Perl);
        let set = self.bracketed(start)?;
        self.flags = flags;
        let set = if self.is(Dialect::Grok) {
            self.in_any_case(set)
        } else {
            set
        };
        self.one_of(start, sets::negated_if(is_negated, set))
    }

    /// After the bracket at `start`: the name in `:name:]`, if that comes next.
    fn class_name(&mut self, start: usize) -> Read<Option<&'a str>> {
        /// No name is near so long.
        const MAX_LEN: usize = 64;

        let rest = self.rest();
        let Some(len) = rest.bytes().take(MAX_LEN).position(|byte| byte == b']') else {
            return Ok(None);
        };
        match &rest.as_bytes()[..len] {
            [first, name @ .., last] if first != last || name.contains(&b'[') => Ok(None),
            [b':', _, .., _] => {
                self.at += len + 1;
                Ok(Some(&rest[1..len - 1]))
            }
            [b'.' | b'=', .., _] if self.is(Dialect::Perl) => {
                self.at += len + 1;
                self.unsupported(start, "a collating element")
            }
            _ => Ok(None),
        }
    }

    /// Passes what means nothing in a class.
    fn pass_blanks_in_class(&mut self) {
        while self.is(Dialect::Perl) {
            if self.eat(r"\E") {
                self.is_quoting = false;
            } else if !self.is_quoting && self.eat(r"\Q") {
                self.is_quoting = true;
            } else if self.is_quoting
                || !self.flags.ignores_space_in_classes
                || !(self.eat(" ") || self.eat("\t"))
            {
                return;
            }
        }
    }

    /// As [`eat`](Self::eat), for what has a meaning in a class.
    fn eat_in_class(&mut self, wanted: &str) -> bool {
        self.pass_blanks_in_class();
        !self.is_quoting && self.eat(wanted)
    }

    /// After any `^`, up to and with the closing bracket.
    fn bracketed(&mut self, start: usize) -> Read<Set> {
        // The ranges since the last `&&`, and what all before that have in common.
        let mut ranges = Vec::new();
        let mut common = sets::range('\0', char::MAX);
        let mut is_first = true;
        loop {
            let is_closed = !std::mem::take(&mut is_first) && self.eat_in_class("]");
            if is_closed || self.is(Dialect::Grok) && self.eat("&&") {
                common.intersect(&Set::new(std::mem::take(&mut ranges)));
                if is_closed {
                    return Ok(common);
                }
                continue;
            }
            let item_start = self.at;
            let set = match self.member(start)? {
                Member::Set(set) => set,
                Member::Unit(first) => {
                    let last = self.end_of_range(start, item_start)?;
                    self.spelled(item_start, first, last.unwrap_or(first))?
                }
            };
            self.grow(start, size_of_val(set.ranges()))?;
            ranges.extend_from_slice(set.ranges());
        }
    }

    /// If a dash and a unit come next, that unit.
    fn end_of_range(&mut self, class_start: usize, start: usize) -> Read<Option<char>> {
        let before = (self.at, self.is_quoting);
        let has_dash = self.eat_in_class("-");
        if !has_dash
            || self.eat_in_class("]")
            || self.is(Dialect::Grok) && (self.eat("&&") || self.eat("["))
        {
            (self.at, self.is_quoting) = before;
            return Ok(None);
        }
        match self.member(class_start)? {
            Member::Unit(last) => Ok(Some(last)),
            Member::Set(_) => self.fault(start, Kind::Syntax, "a range cannot end in a class"),
        }
    }

    fn member(&mut self, class_start: usize) -> Read<Member> {
        self.pass_blanks_in_class();
        let start = self.at;
        match self.next_unit() {
            None => {
                self.at = class_start + 1;
                self.fault(class_start, Kind::Syntax, "unclosed character class")
            }
            Some(unit) if self.is_quoting => Ok(Member::Unit(unit)),
            Some('\\') => self.escaped_member(start),
            Some('[') => self.after_inner_bracket(start),
            Some(unit) => Ok(Member::Unit(unit)),
        }
    }

    fn after_inner_bracket(&mut self, start: usize) -> Read<Member> {
        if let Some(name) = self.class_name(start)? {
            let set = self.named_set(start, name.strip_prefix('^').unwrap_or(name))?;
            return Ok(Member::Set(sets::negated_if(name.starts_with('^'), set)));
        }
        if self.is(Dialect::Grok) {
            self.check_depth(start, 1)?;
            self.depth += 1;
            let is_negated = self.eat("^");
            let set = deeper(|| self.bracketed(start))?;
            self.depth -= 1;
            return Ok(Member::Set(sets::negated_if(is_negated, set)));
        }
        Ok(Member::Unit('['))
    }
}
