//! How much memory the classes of a pattern would take, found before it is translated.
//!
//! Two bytes of a pattern, `\w`, become six kilobytes. So the size limit would come too late if it
//! were checked only on the translated pattern.

use crate::util::stack::deeper;
use ahash::HashMap;
use regex_syntax::ast::{Ast, Flag, Flags};
use regex_syntax::hir::translate::Translator;
use regex_syntax::hir::{Class, HirKind};

/// About how many bytes the Unicode classes of `ast`, which was parsed from `pattern`, take. It
/// stops counting soon after `limit`.
pub(super) fn size_of_classes(pattern: &str, ast: &Ast, is_unicode: bool, limit: usize) -> usize {
    let mut counter = Counter {
        pattern,
        is_unicode,
        known: HashMap::default(),
        size: 0,
        limit,
    };
    counter.add(ast);
    counter.size
}

struct Counter<'p> {
    pattern: &'p str,
    is_unicode: bool,
    /// The size of each class, by its text.
    known: HashMap<&'p str, usize>,
    size: usize,
    limit: usize,
}

impl Counter<'_> {
    fn add(&mut self, ast: &Ast) {
        deeper(|| match ast {
            _ if self.size > self.limit => {}
            Ast::Flags(set) => self.apply(&set.flags),
            Ast::Group(group) => {
                let outer = self.is_unicode;
                if let Some(flags) = group.flags() {
                    self.apply(flags);
                }
                self.add(&group.ast);
                self.is_unicode = outer;
            }
            Ast::Repetition(repeat) => self.add(&repeat.ast),
            Ast::Concat(concat) => concat.asts.iter().for_each(|piece| self.add(piece)),
            Ast::Alternation(choice) => choice.asts.iter().for_each(|branch| self.add(branch)),
            Ast::ClassPerl(_) | Ast::ClassUnicode(_) | Ast::ClassBracketed(_)
                if self.is_unicode =>
            {
                self.add_class(ast);
            }
            _ => {}
        })
    }

    fn apply(&mut self, flags: &Flags) {
        self.is_unicode = flags.flag_state(Flag::Unicode).unwrap_or(self.is_unicode);
    }

    fn add_class(&mut self, class: &Ast) {
        let text = &self.pattern[class.span().start.offset..class.span().end.offset];
        self.size += *self.known.entry(text).or_insert_with(|| {
            let translated = Translator::new().translate(self.pattern, class);
            match translated.as_ref().map(|hir| hir.kind()) {
                Ok(HirKind::Class(Class::Unicode(class))) => size_of_val(class.ranges()),
                _ => 0,
            }
        });
    }
}
