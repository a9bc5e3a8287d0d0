//! Some rows of a scan, as one Arrow batch.

use super::cells::{Datum, Kind};
use super::row::{Row, Shape};
use super::run::Output;
use arrow_array::builder::{
    ArrayBuilder, BooleanBuilder, Float64Builder, Int64Builder, ListBuilder, StringBuilder,
    TimestampMicrosecondBuilder,
};
use arrow_array::{ArrayRef, RecordBatch, StructArray};
use arrow_schema::{DataType, Field, Fields, Schema, TimeUnit};
use flatdfa::logs::{Value, to_text};
use std::sync::Arc;

/// The most bytes that an Arrow `string` column can hold, since its offsets are 32 bits wide.
const MAX_COLUMN: usize = i32::MAX as usize;
const ZONE: &str = "UTC";

fn field(name: &str, kind: Kind) -> Field {
    let data_type = match kind {
        Kind::Text => DataType::Utf8,
        Kind::Integer => DataType::Int64,
        Kind::Float => DataType::Float64,
        Kind::Boolean => DataType::Boolean,
        Kind::Time => DataType::Timestamp(TimeUnit::Microsecond, Some(ZONE.into())),
    };
    Field::new(name, data_type, true)
}

impl Shape {
    /// The name and the kind of each column that comes before `rules` and `fields`, or in their place.
    fn flat_columns(&self) -> Vec<(&str, Kind)> {
        if let Some(columns) = &self.columns {
            return columns.0.iter().map(|own| (&*own.name, own.kind)).collect();
        }
        let mut all = vec![("path", Kind::Text)];
        all.extend(self.has_lines.then_some(("line", Kind::Integer)));
        all.push(("offset", Kind::Integer));
        all.extend(self.has_time.then_some(("time", Kind::Time)));
        all.push(("text", Kind::Text));
        all
    }

    fn named_groups(&self) -> Fields {
        let of_group = |(name, field_type)| field(name, Kind::of_group(field_type));
        self.query.fields().map(of_group).collect()
    }

    pub(super) fn schema(&self) -> Schema {
        let flat = self.flat_columns().into_iter();
        let mut all: Vec<_> = flat.map(|(name, kind)| field(name, kind)).collect();
        if self.columns.is_none() {
            all.push(Field::new(
                "rules",
                DataType::new_list(DataType::Utf8, true),
                true,
            ));
            all.push(Field::new(
                "fields",
                DataType::Struct(self.named_groups()),
                true,
            ));
        }
        Schema::new(all)
    }
}

enum ColumnBuilder {
    Text(StringBuilder),
    Integer(Int64Builder),
    Float(Float64Builder),
    Boolean(BooleanBuilder),
    Time(TimestampMicrosecondBuilder),
}

impl ColumnBuilder {
    /// With room for so many `bytes` of text.
    fn new(kind: Kind, bytes: usize) -> Self {
        match kind {
            Kind::Text => Self::Text(StringBuilder::with_capacity(1024, bytes)),
            Kind::Integer => Self::Integer(Int64Builder::new()),
            Kind::Float => Self::Float(Float64Builder::new()),
            Kind::Boolean => Self::Boolean(BooleanBuilder::new()),
            Kind::Time => Self::Time(TimestampMicrosecondBuilder::new().with_timezone(ZONE)),
        }
    }

    fn any(&mut self) -> &mut dyn ArrayBuilder {
        match self {
            Self::Text(builder) => builder,
            Self::Integer(builder) => builder,
            Self::Float(builder) => builder,
            Self::Boolean(builder) => builder,
            Self::Time(builder) => builder,
        }
    }

    /// Appends `datum`, or null if it is of another kind. Says whether there was room.
    #[inline]
    fn append(&mut self, datum: Datum<'_>) -> bool {
        match (self, datum) {
            (Self::Text(builder), Datum::Text(text)) => return append_text(builder, &text),
            (Self::Integer(builder), Datum::Integer(number)) => builder.append_value(number),
            (Self::Float(builder), Datum::Float(number)) => builder.append_value(number),
            (Self::Boolean(builder), Datum::Boolean(truth)) => builder.append_value(truth),
            (Self::Time(builder), Datum::Time(time)) => builder.append_value(time),
            (Self::Text(builder), _) => builder.append_null(),
            (Self::Integer(builder), _) => builder.append_null(),
            (Self::Float(builder), _) => builder.append_null(),
            (Self::Boolean(builder), _) => builder.append_null(),
            (Self::Time(builder), _) => builder.append_null(),
        }
        true
    }
}

/// Appends `text` if there is room, and says whether there was.
#[inline]
fn append_text(builder: &mut StringBuilder, text: &str) -> bool {
    let has_room = builder.values_slice().len() + text.len() <= MAX_COLUMN;
    if has_room {
        builder.append_value(text);
    }
    has_room
}

pub(super) struct Table {
    /// For the [flat columns](Shape::flat_columns).
    flat: Vec<ColumnBuilder>,
    rules: ListBuilder<StringBuilder>,
    /// The name of each named group, its values, and whether the current row has had one.
    groups: Vec<(String, ColumnBuilder, bool)>,
}

impl Table {
    /// Appends the rules and the named groups of `row`. Says whether there was room.
    #[inline]
    fn push_matches(&mut self, row: &impl Row) -> bool {
        let mut has_room = row
            .rules()
            .all(|name| append_text(self.rules.values(), name));
        self.rules.append(true);
        // Groups mostly come in the order of their columns, so each search starts after the last one found.
        let mut next = 0;
        for (name, text, value) in row.fields() {
            let mut places = (next..self.groups.len()).chain(0..next);
            let place = places.find(|&place| self.groups[place].0 == name);
            let place = place.expect("the query knows its fields");
            let (_, builder, has_value) = &mut self.groups[place];
            has_room &= builder.append(match (&builder, value) {
                (ColumnBuilder::Integer(_), Value::Integer(number)) => Datum::Integer(number),
                (ColumnBuilder::Float(_), Value::Float(number)) => Datum::Float(number),
                _ => Datum::Text(to_text(text)),
            });
            *has_value = true;
            next = place + 1;
        }
        for (_, builder, has_value) in &mut self.groups {
            if !std::mem::take(has_value) {
                builder.append(Datum::Null);
            }
        }
        has_room
    }
}

impl Output for Table {
    type Made = RecordBatch;

    /// Each batch costs its consumer some time, however few rows it has.
    const CHUNK_SIZE: usize = 1 << 20;

    fn new(shape: &Shape, bytes: usize) -> Self {
        let flat = |(name, kind)| {
            let is_text = matches!(name, "text" | "@text");
            ColumnBuilder::new(kind, if is_text { bytes } else { 1024 })
        };
        let group = |(name, field_type): (&str, _)| {
            (
                name.to_owned(),
                ColumnBuilder::new(Kind::of_group(field_type), 1024),
                false,
            )
        };
        Self {
            flat: shape.flat_columns().into_iter().map(flat).collect(),
            rules: ListBuilder::new(StringBuilder::new()),
            groups: shape.query.fields().map(group).collect(),
        }
    }

    #[inline]
    fn push(&mut self, shape: &Shape, row: &impl Row) -> Result<(), String> {
        let mut builders = self.flat.iter_mut();
        let mut append = |datum| builders.next().is_some_and(|builder| builder.append(datum));
        let has_room = match &shape.columns {
            Some(columns) => columns.of(row).all(append),
            None => {
                append(Datum::Text(to_text(
                    row.path().as_os_str().as_encoded_bytes(),
                ))) && (!shape.has_lines || append(Datum::Integer(row.line() as i64)))
                    && append(Datum::Integer(row.offset() as i64))
                    && (!shape.has_time
                        || append(row.microseconds().map_or(Datum::Null, Datum::Time)))
                    && append(Datum::Text(shape.text_of(row)))
                    && self.push_matches(row)
            }
        };
        let path = row.path().display();
        let full = || format!("{path}: a batch exceeds 2 GiB; lower chunk_size or max_line_size");
        has_room.then_some(()).ok_or_else(full)
    }

    fn finish(mut self, shape: &Shape) -> Result<RecordBatch, String> {
        let mut columns: Vec<ArrayRef> =
            self.flat.iter_mut().map(|own| own.any().finish()).collect();
        if shape.columns.is_none() {
            let groups = self.groups.iter_mut().map(|(_, own, _)| own.any().finish());
            let len = self.rules.len();
            let groups =
                StructArray::try_new_with_length(shape.named_groups(), groups.collect(), None, len);
            columns.push(Arc::new(self.rules.finish()));
            columns.push(Arc::new(groups.map_err(|error| error.to_string())?));
        }
        RecordBatch::try_new(shape.schema().into(), columns).map_err(|error| error.to_string())
    }
}
