//! Putting a column of strings together from the parts that the threads have made.

use super::views::{ViewJoiner, Views};
use crate::errors;
use arrow_array::builder::LargeStringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, LargeStringArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use arrow_schema::DataType;
use pyo3::prelude::*;
use std::sync::Arc;

/// How the strings of an answer are held. Views are given for views, as Polars has them, since those
/// are joined without a copy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    Large,
    Views,
}

impl Layout {
    pub(super) fn like(column: &DataType) -> Self {
        if *column == DataType::Utf8View {
            Self::Views
        } else {
            Self::Large
        }
    }
}

/// The strings of one part, while they are written.
pub(super) struct PartWriter {
    /// All strings so far, and what there is of the next.
    pub(super) bytes: Vec<u8>,
    ends: Vec<i64>,
    nulls: NullBufferBuilder,
}

pub(super) enum StringPart {
    Large(LargeStringArray),
    Views(Views),
}

impl PartWriter {
    pub(super) fn with_capacity(strings: usize, bytes: usize) -> Self {
        let mut ends = Vec::with_capacity(strings + 1);
        ends.push(0);
        Self {
            bytes: Vec::with_capacity(bytes),
            ends,
            nulls: NullBufferBuilder::new(strings),
        }
    }

    /// Ends the string that has been appended to `bytes`, or a null.
    #[inline]
    pub(super) fn end_string(&mut self, is_valid: bool) {
        self.ends.push(self.bytes.len() as i64);
        self.nulls.append(is_valid);
    }

    /// Appends nulls until it has so many strings.
    #[inline]
    pub(super) fn pad_to(&mut self, len: usize) {
        if len > self.len() {
            self.nulls.append_n_nulls(len - self.len());
            self.ends.resize(len + 1, self.bytes.len() as i64);
        }
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len() - 1
    }

    /// Each string has to be UTF-8.
    pub(super) fn finish(mut self, layout: Layout) -> StringPart {
        self.bytes.shrink_to_fit();
        let offsets = OffsetBuffer::new(self.ends.into());
        // SAFETY: the offsets end at the length of the bytes, and there is a bit for each string. The
        // strings are put together from `str`s, and from pieces of those that are cut at matches.
        let large = unsafe {
            LargeStringArray::new_unchecked(offsets, self.bytes.into(), self.nulls.finish())
        };
        match layout {
            Layout::Large => StringPart::Large(large),
            Layout::Views => StringPart::Views(Views::of(&large)),
        }
    }
}

impl StringPart {
    /// If it has views, puts the rows of `original` in place of its nulls. They share their bytes.
    pub(super) fn or_else(mut self, original: &ArrayRef) -> Self {
        if let Self::Views(views) = &mut self {
            views.fill_nulls_from(original.as_string_view());
        }
        self
    }
}

pub(super) enum Strings {
    Large(LargeStringBuilder),
    Views(ViewJoiner),
}

impl Strings {
    pub(super) fn new(layout: Layout) -> Self {
        match layout {
            Layout::Large => Self::Large(LargeStringBuilder::new()),
            Layout::Views => Self::Views(ViewJoiner::new()),
        }
    }

    pub(super) fn append(&mut self, part: &StringPart) -> PyResult<()> {
        match (self, part) {
            (Self::Large(all), StringPart::Large(part)) => {
                all.append_array(part).map_err(errors::of_value)?
            }
            (Self::Views(all), StringPart::Views(part)) => all.append(part),
            _ => unreachable!("all parts have the layout of their column"),
        }
        Ok(())
    }

    pub(super) fn finish(self) -> ArrayRef {
        match self {
            Self::Large(mut all) => Arc::new(all.finish()),
            Self::Views(all) => Arc::new(all.finish()),
        }
    }
}
