//! Grok's references: `%{NAME}`, `%{NAME:field}` and `%{NAME:field:type}`.

use super::group::captured;
use super::{DialectParser, Kind, ParseResult};
use crate::syntax::pattern::FieldType;
use crate::syntax::{Dialect, Fault};
use regex_syntax::hir::Hir;

/// Bytes of NFA charged for each reference, so that definitions which expand exponentially soon
/// reach the size limit.
const REFERENCE_SIZE: usize = 1 << 10;

impl<'a> DialectParser<'a> {
    /// Parses and expands a `%{…}` reference, if one comes next.
    pub(super) fn reference(&mut self) -> ParseResult<Option<Hir>> {
        let start = self.at;
        let is_name_part = |part: char| part.is_ascii_alphanumeric() || part == '_';
        let is_named = |rest: &str| {
            rest.starts_with(|first: char| is_name_part(first) && !first.is_ascii_digit())
        };
        if !self.is(Dialect::Grok) || !self.rest().strip_prefix("%{").is_some_and(is_named) {
            return Ok(None);
        }
        self.at += 2;
        let Some(inside) = self.until("}") else {
            return self.fault(start, Kind::Syntax, "unclosed reference to a grok pattern");
        };
        let (name, field) = inside
            .split_once(':')
            .map_or((inside, None), |(name, field)| (name, Some(field)));
        if inside.contains('=') {
            return self.unsupported(start, "a definition within a reference");
        }
        let (field, type_name) =
            match field.map(|field| field.split_once(':').unwrap_or((field, ""))) {
                // Telegraf's `drop` leaves a field out.
                None | Some((_, "drop")) => return self.expansion(start, name).map(Some),
                Some(("", _)) => {
                    return self.fault(start, Kind::Syntax, "the name of the field is empty");
                }
                Some(typed) => typed,
            };
        // As in Logstash, any other type leaves the field text. So do Telegraf's tags, durations and times.
        let field_type = match type_name {
            "int" | "integer" | "long" => FieldType::Integer,
            "float" | "double" => FieldType::Float,
            "boolean" | "bool" => FieldType::Boolean,
            _ => FieldType::Text,
        };
        let index = self.new_group(field_type);
        Ok(Some(captured(
            index,
            Some(field.into()),
            self.expansion(start, name)?,
        )))
    }

    /// Parses the definition of `name`. An error in the definition is reported at the reference,
    /// which begins at `start`.
    fn expansion(&mut self, start: usize, name: &'a str) -> ParseResult<Hir> {
        let Some(definition) = self.definitions.get(name) else {
            return self.fault(
                start,
                Kind::Definition,
                format!("no grok pattern is called {name}"),
            );
        };
        if let Some(first) = self.open_names.iter().position(|&open| open == name) {
            let circle = self.open_names[first..].join(" > ");
            return self.fault(
                start,
                Kind::Definition,
                format!("{name} is defined by itself: {circle} > {name}"),
            );
        }
        self.grow(start, REFERENCE_SIZE)?;

        let outer = self.text;
        let end = self.at;
        let depth = self.open_names.len();
        let backtracked = self.backtracks_for.is_some();
        self.open_names.push(name);
        self.text = &definition.pattern;
        self.at = 0;
        let read = if self.is_done() {
            self.fault(0, Kind::Definition, "the name has no pattern")
        } else {
            self.nested(0, self.flags, Self::whole)
        };
        self.text = outer;
        self.at = end;
        let hir = read.map_err(|fault| {
            // An error leaves `open_names` as it was, so the message can name the innermost
            // definition. Errors of size and depth name the outermost instead.
            let is_of_whole = matches!(fault.kind, Kind::TooBig | Kind::TooDeep);
            let is_here = if is_of_whole {
                depth == 0
            } else {
                depth + 1 == self.open_names.len()
            };
            let place = if is_here {
                format!("in {name} ({}): ", definition.place)
            } else {
                String::new()
            };
            Fault {
                span: start..end,
                kind: fault.kind,
                cause: place + &fault.cause,
            }
        })?;
        self.open_names.pop();
        if let Some((span, _)) = self.backtracks_for.as_mut().filter(|_| !backtracked) {
            *span = start..end;
        }
        Ok(hir)
    }
}
