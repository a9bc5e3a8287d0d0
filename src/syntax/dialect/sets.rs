//! Sets of units, and the atoms that match them. Without Unicode, the first 256 characters stand
//! for bytes.

use super::{DialectParser, Kind, ParseResult};
use crate::syntax::Dialect;
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind,
};
use std::sync::LazyLock;

pub(super) type UnitSet = ClassUnicode;

pub(super) const HEX_DIGITS: &str = "[0-9A-Fa-f]";
pub(super) const HORIZONTAL_SPACE: &str = r"[\t\p{Zs}\x{180e}]";
pub(super) const VERTICAL_SPACE: &str = r"[\n-\r\x{85}\x{2028}\x{2029}]";

/// The set that the default syntax writes as `class`.
pub(super) fn parsed(class: &str) -> Option<UnitSet> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(set)) => Some(set),
        HirKind::Literal(one) => Some(listed(str::from_utf8(&one.0).ok()?.chars())),
        _ => None,
    }
}

pub(super) fn of(class: &'static str) -> UnitSet {
    parsed(class).expect("it is a class")
}

pub(super) fn range(first: char, last: char) -> UnitSet {
    UnitSet::new([ClassUnicodeRange::new(first, last)])
}

fn listed(units: impl Iterator<Item = char>) -> UnitSet {
    UnitSet::new(units.map(|unit| ClassUnicodeRange::new(unit, unit)))
}

pub(super) fn negated_if(is_negated: bool, mut set: UnitSet) -> UnitSet {
    if is_negated {
        set.negate();
    }
    set
}

pub(super) fn digits(is_unicode: bool) -> UnitSet {
    static SETS: LazyLock<[UnitSet; 2]> = LazyLock::new(|| ["[0-9]", r"\d"].map(of));
    SETS[usize::from(is_unicode)].clone()
}

pub(super) fn spaces(is_unicode: bool) -> UnitSet {
    static SETS: LazyLock<[UnitSet; 2]> = LazyLock::new(|| ["[[:space:]]", r"\s"].map(of));
    SETS[usize::from(is_unicode)].clone()
}

pub(super) fn words(is_unicode: bool) -> UnitSet {
    static SETS: LazyLock<[UnitSet; 2]> = LazyLock::new(|| ["[[:word:]]", r"\w"].map(of));
    SETS[usize::from(is_unicode)].clone()
}

/// How the default syntax writes the members of `[[:name:]]` with Unicode, within a class.
pub(super) fn named_members(name: &str, dialect: Dialect) -> Option<&'static str> {
    let is_posix = matches!(dialect, Dialect::Basic | Dialect::Extended);
    Some(match (name, dialect) {
        ("alpha", Dialect::Perl) => r"\pL",
        ("alpha", _) => r"\p{Alphabetic}",
        ("alnum", Dialect::Perl) => r"\pL\pN",
        ("alnum", _) => r"\p{Alphabetic}\d",
        ("digit", _) if is_posix => "0-9",
        ("digit", _) => r"\d",
        ("punct", _) if is_posix => r"\pP\pS",
        ("punct", _) => r"\pP[:punct:]",
        ("lower", Dialect::Perl) => r"\p{Ll}",
        ("lower", _) => r"\p{Lowercase}",
        ("upper", Dialect::Perl) => r"\p{Lu}",
        ("upper", _) => r"\p{Uppercase}",
        ("blank", _) => r"\t\p{Zs}",
        ("space", _) => r"\s",
        ("cntrl", _) => r"\p{Cc}",
        ("graph", _) => r"\pL\pM\pN\pP\pS\p{Cf}",
        ("print", _) => r"\pL\pM\pN\pP\pS\p{Cf}\p{Zs}",
        ("xdigit", _) => "[:xdigit:]",
        ("word", _) if !is_posix => r"\w",
        ("ascii", _) if !is_posix => "[:ascii:]",
        _ => return None,
    })
}

/// The set for `\p{name}`, if the dialect knows the name.
pub(super) fn property(name: &str, dialect: Dialect) -> Option<UnitSet> {
    let loose = name.replace([' ', '_', '-'], "").to_ascii_lowercase();
    if dialect == Dialect::Grok {
        return parsed(
            &named_members(&loose, dialect)
                .map_or(format!(r"\p{{{name}}}"), |members| format!("[{members}]")),
        );
    }
    match &*loose {
        "l&" => parsed(r"\p{LC}"),
        "xan" => parsed(r"[\pL\pN]"),
        "xsp" | "xps" => Some(spaces(true)),
        "xwd" => Some(words(true)),
        // A bare script name means Script_Extensions, which includes characters shared with other
        // scripts.
        _ => parsed(&format!(r"\p{{scx={name}}}")).or_else(|| parsed(&format!(r"\p{{{name}}}"))),
    }
}

/// All cased letters if `property` is those of one case, such as `\p{Lu}`. Otherwise it stays.
pub(super) fn letters_of_any_case(property: UnitSet) -> UnitSet {
    let is_it = |class| parsed(class).as_ref() == Some(&property);
    if [r"\p{Lu}", r"\p{Ll}", r"\p{Lt}"].into_iter().any(is_it) {
        parsed(r"\p{LC}").expect("it is a class")
    } else {
        property
    }
}

impl DialectParser<'_> {
    /// The set for the `[:name:]` at `start`.
    pub(super) fn named_set(&self, start: usize, name: &str) -> ParseResult<UnitSet> {
        let Some(members) = named_members(name, self.syntax.dialect) else {
            return self.fault(start, Kind::Syntax, "no class has this name");
        };
        if let Some(flags) = self.syntax.hyperscan {
            let set = flags.named_set(name, self.flags.ignores_case);
            return Ok(set.expect("each name has a class"));
        }
        let class = if self.syntax.unicode {
            format!("[{members}]")
        } else {
            format!("[[:{name}:]]")
        };
        let set = parsed(&class).expect("each name has a class");
        Ok(if matches!(name, "lower" | "upper") {
            self.in_any_case(set)
        } else {
            set
        })
    }

    /// `set` with the other cases of its members, if case is ignored.
    pub(super) fn in_any_case(&self, mut set: UnitSet) -> UnitSet {
        if self.flags.ignores_case && self.has_unicode_classes() && self.is_hyperscan() {
            set = super::unicode7::in_any_case(set);
        } else if self.flags.ignores_case && self.has_unicode_classes() {
            set.case_fold_simple();
            if self.is(Dialect::Python) {
                let all_forms = listed("Iiİı".chars());
                let mut common = all_forms.clone();
                common.intersect(&set);
                if !common.ranges().is_empty() {
                    set.union(&all_forms);
                }
            }
        } else if self.flags.ignores_case {
            let has = |letter: &char| {
                set.iter()
                    .any(|range| (range.start()..=range.end()).contains(letter))
            };
            let letters = ('A'..='Z').chain('a'..='z').filter(has);
            set.union(&listed(
                letters.map(|letter| char::from(letter as u8 ^ 0x20)),
            ));
        }
        set
    }

    /// The set for a range that the pattern spells out at `start`, case-folded if the flags ask.
    /// Records what smart case needs.
    pub(super) fn spelled(
        &mut self,
        start: usize,
        first: char,
        last: char,
    ) -> ParseResult<UnitSet> {
        if last < first {
            return self.fault(start, Kind::Syntax, "this range ends before it starts");
        }
        if self.open_names.is_empty() {
            let is_capital =
                |unit: char| unit.is_uppercase() && (self.syntax.unicode || unit.is_ascii());
            self.has_capital |= is_capital(first) || is_capital(last);
            self.has_text = true;
        }
        Ok(self.in_any_case(range(first, last)))
    }

    pub(super) fn literal(&mut self, start: usize, unit: char) -> ParseResult<Hir> {
        let set = self.spelled(start, unit, unit)?;
        self.one_of(start, set)
    }

    pub(super) fn dot(&mut self, start: usize, has_line_ends: bool) -> ParseResult<Hir> {
        let left_out = match (has_line_ends, self.syntax.crlf) {
            (true, _) => UnitSet::empty(),
            (false, true) => listed("\r\n".chars()),
            (false, false) => listed(std::iter::once(self.syntax.line_terminator.into())),
        };
        self.one_of(start, negated_if(true, left_out))
    }

    /// The atom, which began at `start`, that matches a member of `set`.
    pub(super) fn one_of(&mut self, start: usize, mut set: UnitSet) -> ParseResult<Hir> {
        // Drop non-ASCII members, unless that would leave none: an empty class makes the length
        // properties of every enclosing `Hir` unknown.
        if self.syntax.is_for_ascii
            && set
                .ranges()
                .first()
                .is_some_and(|first| first.start().is_ascii())
        {
            set.intersect(&range('\0', '\x7f'));
        }
        if self.syntax.unicode {
            return self.checked(start, Hir::class(Class::Unicode(set)));
        }
        let bytes = set.iter().filter_map(|range| {
            Some(ClassBytesRange::new(
                range.start().try_into().ok()?,
                range.end().try_into().unwrap_or(u8::MAX),
            ))
        });
        self.checked(start, Hir::class(Class::Bytes(ClassBytes::new(bytes))))
    }
}
