//! Classes in brackets, in PCRE2 and Oniguruma.

use super::escape::Member;
use super::sets::{self, Set};
use super::{Kind, Read, Reader};
use crate::syntax::Dialect;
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
            if let Some(name) = self.class_name() {
                return self.fault(start, Kind::Syntax, format!("this class is written [[:{name}:]]"));
            }
        }
        let set = self.bracketed(start)?;
        self.one_of(start, set)
    }

    /// After a bracket: the name in `:name:]`, if that comes next.
    fn class_name(&mut self) -> Option<&'a str> {
        let rest = self.rest().strip_prefix(':')?;
        let name =
            &rest[..rest.bytes().take_while(|&byte| byte.is_ascii_alphabetic() || byte == b'^').count()];
        let is_named = !name.is_empty() && rest[name.len()..].starts_with(":]");
        if is_named {
            self.at += name.len() + 3;
        }
        is_named.then_some(name)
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

    /// Up to and with the closing bracket.
    fn bracketed(&mut self, start: usize) -> Read<Set> {
        let is_negated = self.eat_in_class("^");
        // The ranges since the last `&&`, and what all before that have in common.
        let (mut ranges, mut common) = (Vec::new(), sets::range('\0', char::MAX));
        let mut is_first = true;
        loop {
            let is_closed = !std::mem::take(&mut is_first) && self.eat_in_class("]");
            if is_closed || self.is(Dialect::Grok) && self.eat("&&") {
                common.intersect(&Set::new(std::mem::take(&mut ranges)));
                if is_closed {
                    return Ok(sets::negated_if(is_negated, common));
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
        if !has_dash || self.eat_in_class("]") || self.is(Dialect::Grok) && (self.eat("&&") || self.eat("["))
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
        if let Some(name) = self.class_name() {
            let set = self.named_set(start, name.strip_prefix('^').unwrap_or(name))?;
            return Ok(Member::Set(sets::negated_if(name.starts_with('^'), set)));
        }
        if self.is(Dialect::Grok) {
            self.check_depth(start, 1)?;
            self.depth += 1;
            let set = self.bracketed(start)?;
            self.depth -= 1;
            return Ok(Member::Set(set));
        }
        if let [sign @ (b'.' | b'='), _, again, b']', ..] = self.rest().as_bytes()
            && sign == again
        {
            self.at += 4;
            return self.unsupported(start, "a collating element");
        }
        Ok(Member::Unit('['))
    }
}
