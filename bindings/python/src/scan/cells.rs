//! The typed values of the fields that `columns=` asks for.

use super::row::Row;
use crate::errors;
use flatdfa::logs::{Cell, FieldType, Query, to_text};
use pyo3::prelude::*;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Text,
    Integer,
    Float,
    Boolean,
    Time,
}

/// The name of Python's type for each kind.
const TYPES: [(&str, Kind); 5] = [
    ("str", Kind::Text),
    ("int", Kind::Integer),
    ("float", Kind::Float),
    ("bool", Kind::Boolean),
    ("datetime", Kind::Time),
];

impl Kind {
    /// That of a named group.
    pub(super) fn of_group(field_type: FieldType) -> Self {
        match field_type {
            FieldType::Integer => Self::Integer,
            FieldType::Float => Self::Float,
            _ => Self::Text,
        }
    }

    /// The value that `text` stands for, if it is of this kind.
    fn read(self, text: Cow<'_, str>) -> Option<Datum<'_>> {
        /// Up to this, a float holds every integer.
        const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

        let float = || text.parse().ok().filter(|number: &f64| number.is_finite());
        let whole = || float().filter(|number| number.fract() == 0.0 && number.abs() < EXACT);
        Some(match self {
            Self::Integer => Datum::Integer(text.parse().ok().or_else(|| Some(whole()? as i64))?),
            Self::Float => Datum::Float(float()?),
            Self::Boolean => Datum::Boolean(text.to_ascii_lowercase().parse().ok()?),
            Self::Text | Self::Time => Datum::Text(text),
        })
    }
}

#[derive(Clone, PartialEq)]
pub(super) enum Datum<'a> {
    Null,
    Text(Cow<'a, str>),
    Integer(i64),
    Float(f64),
    Boolean(bool),
    /// In microseconds since 1970.
    Time(i64),
}

impl Datum<'_> {
    pub(super) fn into_owned(self) -> Datum<'static> {
        match self {
            Self::Null => Datum::Null,
            Self::Text(text) => Datum::Text(text.into_owned().into()),
            Self::Integer(number) => Datum::Integer(number),
            Self::Float(number) => Datum::Float(number),
            Self::Boolean(truth) => Datum::Boolean(truth),
            Self::Time(time) => Datum::Time(time),
        }
    }
}

pub(super) struct Column {
    pub(super) name: String,
    pub(super) kind: Kind,
    /// The warning for a value that is not of its kind.
    misfit: OnceLock<String>,
}

#[derive(Clone)]
pub(super) struct Columns(pub(super) Arc<[Column]>);

impl Columns {
    /// `given` has the name of each field, and that of its type or none.
    pub(super) fn new(given: &[(String, Option<String>)], query: &Query) -> PyResult<Self> {
        let column = |(name, type_name): &(String, Option<String>)| {
            let group = query.fields().find(|(own, _)| own == name);
            let kind = match (&**name, type_name) {
                (_, Some(type_name)) => TYPES
                    .into_iter()
                    .find(|(own, _)| own == type_name)
                    .map(|(_, kind)| kind),
                ("@time", None) => Some(Kind::Time),
                ("@line", None) => Some(Kind::Integer),
                (_, None) => Some(match group {
                    Some((_, FieldType::Boolean)) => Kind::Boolean,
                    Some((_, field_type)) => Kind::of_group(field_type),
                    None => Kind::Text,
                }),
            };
            let Some(kind) = kind.filter(|&kind| kind != Kind::Time || name == "@time") else {
                return Err(errors::of_value(format!(
                    "columns: the type of {name:?} has to be str, int, float, bool or None; \
                     for a time, ask for \"@time\", and name its field with time_key"
                )));
            };
            Ok(Column {
                name: name.clone(),
                kind,
                misfit: OnceLock::new(),
            })
        };
        given.iter().map(column).collect::<PyResult<_>>().map(Self)
    }

    /// The value of each column in `row`. One that is not of its kind is null.
    #[inline]
    pub(super) fn of<'a>(&'a self, row: &'a impl Row) -> impl Iterator<Item = Datum<'a>> {
        self.0
            .iter()
            .zip(row.cells())
            .map(|(column, cell)| column.datum(row, cell))
    }

    /// A warning for each column that has had a value of another kind.
    pub(super) fn misfits(&self) -> impl Iterator<Item = String> {
        self.0
            .iter()
            .filter_map(|column| column.misfit.get().cloned())
    }
}

impl Column {
    #[inline]
    fn datum<'a>(&self, row: &impl Row, cell: Option<Cell<'a>>) -> Datum<'a> {
        let is_null = |cell: &Cell<'_>| cell.is_json() && cell.text() == b"null";
        let Some(cell) = cell.filter(|cell| !is_null(cell)) else {
            return Datum::Null;
        };
        if self.kind == Kind::Time {
            return row.microseconds().map_or(Datum::Null, Datum::Time);
        }
        self.kind.read(to_text(cell.text())).unwrap_or_else(|| {
            self.misfit.get_or_init(|| self.describe_misfit(row, cell));
            Datum::Null
        })
    }

    #[cold]
    fn describe_misfit(&self, row: &impl Row, cell: Cell<'_>) -> String {
        let type_name = TYPES.into_iter().find(|&(_, kind)| kind == self.kind);
        let front: String = to_text(cell.text()).chars().take(40).collect();
        format!(
            "{}: at byte {}, {} is {front:?}, which is no {}; it and any others are null",
            row.path().display(),
            row.offset(),
            self.name,
            type_name.map_or("", |(name, _)| name),
        )
    }
}
