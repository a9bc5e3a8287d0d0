//! One condition on one field, such as `ms>750`.

use super::Number;
use super::prefilter::{self, FieldPrefilter};
use crate::meta::Config;
use crate::scan::{Scanner, ScannerBuilder, Searcher};
use crate::util::cp1252::to_text;
use ipnet::IpNet;
use std::cmp::Ordering;
use std::net::IpAddr;
use std::str::FromStr;
use std::sync::Arc;

/// A condition on a [field](crate::logs::QueryBuilder::filter) of a record.
///
/// | Written | Holds if the field |
/// |---|---|
/// | `F` | is there |
/// | `F=V`, `F!=V` | is the text V, or is not |
/// | `F~PATTERN`, `F!~PATTERN` | has a match, or has none |
/// | `F<N`, `F<=N`, `F>N`, `F>=N` | is a number that compares so |
/// | `F in CIDR` | is an address in that network, with a port or without |
///
/// A field that is missing fails all but `!=` and `!~`.
#[derive(Clone, Debug)]
pub struct Condition {
    pub(super) field: String,
    pub(super) test: Test,
    pub(super) is_negated: bool,
    pub(super) prefilter: Option<FieldPrefilter>,
    /// If the condition looks like a mistake: the hint to give when nothing is selected.
    pub(super) hint: Option<String>,
}

#[derive(Clone, Debug)]
pub(super) enum Test {
    IsThere,
    Equals {
        text: String,
        /// A field that is not UTF-8 is compared as Windows-1252 too.
        transcodes: bool,
    },
    Matches(Arc<Scanner>),
    Compares {
        bound: Number,
        /// How the field has to compare with the bound, unless it may be equal and is.
        order: Ordering,
        may_be_equal: bool,
    },
    IsIn(IpNet),
}

/// Why a [`Condition`] could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ConditionError(String);

/// Of two that start alike, the longer comes first.
const OPERATORS: [&str; 9] = ["!=", "!~", "<=", ">=", "=", "~", "<", ">", " in "];

/// The field, the first operator, and the operand. Spaces round the operator are dropped if one is
/// before it.
fn split(text: &str) -> (&str, &str, &str) {
    let at_operator = |(at, _)| {
        let (field, rest): (&str, &str) = text.split_at(at);
        let operator = OPERATORS.into_iter().find(|&own| rest.starts_with(own))?;
        let operand = &rest[operator.len()..];
        let operand = if field.ends_with(' ') {
            operand.trim_start()
        } else {
            operand
        };
        Some((field.trim(), operator, operand))
    };
    text.char_indices()
        .find_map(at_operator)
        .unwrap_or((text.trim(), "", ""))
}

impl Condition {
    /// Reads `text`. `configure` sets the options of its pattern, of which the case also applies to `=`.
    ///
    /// # Errors
    ///
    /// If the field is missing, or the pattern, the number or the network is malformed.
    pub fn new(
        text: &str,
        configure: impl FnOnce(&mut ScannerBuilder),
    ) -> Result<Self, ConditionError> {
        let (field, operator, operand) = split(text);
        if field.is_empty() {
            return Err(ConditionError(
                "the name of a field has to come first, as in level=error".into(),
            ));
        }
        let mut builder = ScannerBuilder::new([operand]);
        configure(builder.windows_1252_fallback(true));
        let config = builder.0;
        let (test, prefilter) = match operator {
            "" => (Test::IsThere, prefilter::for_key(field, &config)),
            "=" | "!=" => Test::equals(operand, &config)?,
            "~" | "!~" => (
                Test::matches(config.clone())?,
                prefilter::for_pattern(&config),
            ),
            " in " => (Test::is_in(operand.trim())?, None),
            _ => (Test::compares(field, operator, operand.trim())?, None),
        };
        let is_negated = operator.starts_with('!');
        Ok(Self {
            field: field.to_owned(),
            test,
            is_negated,
            prefilter: prefilter.filter(|_| !is_negated),
            hint: mistake(operator, operand).map(|mistake| format!("in '{text}', {mistake}")),
        })
    }

    /// The name of its field.
    pub fn field(&self) -> &str {
        &self.field
    }
}

/// A habit from another language of queries.
fn mistake(operator: &str, operand: &str) -> Option<&'static str> {
    let is_quoted = |quote| operand.starts_with(quote) && operand[1..].ends_with(quote);
    match operator {
        "" => None,
        "=" if operand.starts_with('=') => Some("the value starts with the second ="),
        "=" if operand.starts_with('~') => {
            Some("the value starts with ~; a pattern follows ~ alone")
        }
        _ if is_quoted('"') || is_quoted('\'') => Some("the quotes are part of the value"),
        _ if [" and ", " AND ", "&&"]
            .iter()
            .any(|and| operand.contains(and)) =>
        {
            Some(
                "all that follows the first operator is one value; each condition is given by itself",
            )
        }
        _ => None,
    }
}

/// With the default syntax, in which case matters.
impl FromStr for Condition {
    type Err = ConditionError;

    fn from_str(text: &str) -> Result<Self, ConditionError> {
        Self::new(text, |_| ())
    }
}

impl Test {
    /// The test for being `text`, and its prefilter.
    fn equals(
        text: &str,
        config: &Config,
    ) -> Result<(Self, Option<FieldPrefilter>), ConditionError> {
        let mut literal = Config::new(vec![format!(r"\A{}\z", regex_syntax::escape(text))]);
        literal.options = config.options;
        literal.syntax.unicode = config.syntax.unicode;
        literal.syntax.case_insensitive = config.syntax.case_insensitive
            || config.syntax.smart_case && !text.contains(char::is_uppercase);
        let prefilter = prefilter::for_pattern(&literal);
        if literal.syntax.case_insensitive {
            return Ok((Self::matches(literal)?, prefilter));
        }
        let test = Self::Equals {
            text: text.to_owned(),
            transcodes: !text.is_ascii() && config.options.cp1252_fallback && config.syntax.unicode,
        };
        Ok((test, prefilter))
    }

    fn matches(config: Config) -> Result<Self, ConditionError> {
        match Scanner::for_haystacks(config) {
            Ok(scanner) => Ok(Self::Matches(Arc::new(scanner))),
            Err(error) => Err(ConditionError(error.to_string())),
        }
    }

    fn compares(field: &str, operator: &str, operand: &str) -> Result<Self, ConditionError> {
        let Some(bound) = Number::parse(operand.as_bytes()) else {
            let way_out = if field == "@time" {
                "; a range of time compares times"
            } else {
                ""
            };
            return Err(ConditionError(format!(
                "'{operand}' is no number, and {operator} compares only numbers{way_out}"
            )));
        };
        Ok(Self::Compares {
            bound,
            order: if operator.starts_with('<') {
                Ordering::Less
            } else {
                Ordering::Greater
            },
            may_be_equal: operator.ends_with('='),
        })
    }

    fn is_in(operand: &str) -> Result<Self, ConditionError> {
        let network = operand
            .parse()
            .or_else(|_| operand.parse().map(|one: IpAddr| one.into()));
        network.map(Self::IsIn).map_err(|_| {
            ConditionError(format!(
                "'{operand}' is no network, such as 10.0.0.0/8 or 2001:db8::/32"
            ))
        })
    }
}

/// A condition, with what one thread needs to test it.
pub(super) struct Tester<'a> {
    pub(super) condition: &'a Condition,
    searcher: Option<Searcher<'a>>,
    /// Whether it has compared a number.
    pub(super) has_seen_number: bool,
    /// Set when a value that it compares has digits and is no number.
    pub(super) has_failed_on_digits: bool,
}

impl<'a> Tester<'a> {
    pub(super) fn new(condition: &'a Condition) -> Self {
        let searcher = match &condition.test {
            Test::Matches(scanner) => Some(scanner.searcher()),
            _ => None,
        };
        Self {
            condition,
            searcher,
            has_seen_number: false,
            has_failed_on_digits: false,
        }
    }

    /// Whether the condition holds for a field with this `value`, or for one that is missing.
    #[inline]
    pub(super) fn holds(&mut self, value: Option<&[u8]>) -> bool {
        value.is_some_and(|value| self.passes(value)) != self.condition.is_negated
    }

    /// Whether `value` passes the test, before any negation.
    #[inline]
    pub(super) fn passes(&mut self, value: &[u8]) -> bool {
        match &self.condition.test {
            Test::IsThere => true,
            Test::Equals { text, transcodes } => {
                value == text.as_bytes() || *transcodes && *to_text(value) == **text
            }
            Test::Matches(_) => self
                .searcher
                .as_mut()
                .is_some_and(|own| own.is_match(value)),
            Test::Compares {
                bound,
                order,
                may_be_equal,
            } => {
                let Some(number) = Number::parse(value) else {
                    self.has_failed_on_digits = value.iter().any(u8::is_ascii_digit);
                    return false;
                };
                self.has_seen_number = true;
                let actual = number.cmp(bound);
                actual == *order || *may_be_equal && actual.is_eq()
            }
            Test::IsIn(network) => address(value).is_some_and(|address| {
                network.contains(&address) || network.contains(&address.to_canonical())
            }),
        }
    }
}

/// The address that `text` writes. It may have a port, brackets or a zone.
fn address(text: &[u8]) -> Option<IpAddr> {
    const MAX_LEN: usize = 64;

    // The copy is both checked and parsed. See "Mapped files" in docs/architecture.md.
    let mut copy = [0; MAX_LEN];
    copy.get_mut(..text.len())?.copy_from_slice(text);
    let text = str::from_utf8(&copy[..text.len()]).ok()?;
    if let Ok(address) = text.parse() {
        return Some(address);
    }
    let is_port = |text: &str| text.parse::<u16>().is_ok();
    let host = match text.rsplit_once(':') {
        Some((host, port)) if is_port(port) && (host.ends_with(']') || !host.contains(':')) => host,
        _ => text,
    };
    let in_brackets = host
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    match in_brackets.unwrap_or(host).split_once('%') {
        Some((address, _zone)) => address.parse().ok().map(IpAddr::V6),
        None => in_brackets.unwrap_or(host).parse().ok(),
    }
}
