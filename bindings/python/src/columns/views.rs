//! Columns of string views, which can share their bytes with others.
//!
//! A *view* has 16 bytes: the length of its string, and then either the string itself, or its first four
//! bytes, the number of a buffer and an offset in that.

use arrow_array::builder::make_view;
use arrow_array::{Array, LargeStringArray, StringViewArray};
use arrow_buffer::{Buffer, NullBuffer, NullBufferBuilder};
use std::collections::HashMap;

/// The longest string that lies within its view.
const MAX_INLINE: u32 = 12;
const BUFFER_SHIFT: u32 = 64;

/// `view`, with what `renumber` makes of the number of its buffer.
#[inline]
fn in_buffer(view: u128, renumber: impl FnOnce(u32) -> u32) -> u128 {
    if view as u32 <= MAX_INLINE {
        return view;
    }
    let number = (view >> BUFFER_SHIFT) as u32;
    view ^ u128::from(number ^ renumber(number)) << BUFFER_SHIFT
}

/// The strings of one part.
pub(super) struct Views {
    views: Vec<u128>,
    buffers: Vec<Buffer>,
    nulls: Option<NullBuffer>,
}

impl Views {
    /// Views of the strings of `large`, in its own buffer.
    pub(super) fn of(large: &LargeStringArray) -> Self {
        let bytes = large.values();
        if i32::try_from(bytes.len()).is_err() {
            let (views, buffers, nulls) = StringViewArray::from(large).into_parts();
            return Self {
                views: views.to_vec(),
                buffers: buffers.to_vec(),
                nulls,
            };
        }
        let view = |ends: &[i64]| {
            make_view(
                &bytes[ends[0] as usize..ends[1] as usize],
                0,
                ends[0] as u32,
            )
        };
        Self {
            views: large.offsets().windows(2).map(view).collect(),
            buffers: vec![bytes.clone()],
            nulls: large.nulls().cloned(),
        }
    }

    /// Puts the strings of `original`, which has as many, in place of its nulls.
    pub(super) fn fill_nulls_from(&mut self, original: &StringViewArray) {
        let Some(nulls) = std::mem::replace(&mut self.nulls, original.nulls().cloned()) else {
            return;
        };
        let known = self.buffers.len() as u32;
        self.buffers.extend_from_slice(original.data_buffers());
        for (row, (view, is_valid)) in self.views.iter_mut().zip(&nulls).enumerate() {
            if !is_valid && original.is_valid(row) {
                *view = in_buffer(original.views()[row], |number| known + number);
            }
        }
    }
}

/// Parts, joined without a copy of their bytes. A buffer that several have is listed once.
pub(super) struct ViewJoiner {
    views: Vec<u128>,
    buffers: Vec<Buffer>,
    /// The number of each buffer, by its address and its length.
    numbers: HashMap<(usize, usize), u32>,
    nulls: NullBufferBuilder,
}

impl ViewJoiner {
    pub(super) fn new() -> Self {
        Self {
            views: Vec::new(),
            buffers: Vec::new(),
            numbers: HashMap::new(),
            nulls: NullBufferBuilder::new(0),
        }
    }

    pub(super) fn append(&mut self, part: &Views) {
        let mut numbers = vec![None; part.buffers.len()];
        for &view in &part.views {
            let renumber = |own: u32| {
                let buffer = &part.buffers[own as usize];
                *numbers[own as usize].get_or_insert_with(|| {
                    let place = (buffer.as_ptr().addr(), buffer.len());
                    *self.numbers.entry(place).or_insert_with(|| {
                        self.buffers.push(buffer.clone());
                        self.buffers.len() as u32 - 1
                    })
                })
            };
            self.views.push(in_buffer(view, renumber));
        }
        match &part.nulls {
            Some(nulls) => self.nulls.append_buffer(nulls),
            None => self.nulls.append_n_non_nulls(part.views.len()),
        }
    }

    pub(super) fn finish(mut self) -> StringViewArray {
        // SAFETY: each view is that of a valid array of strings, and has been given the number that its
        // buffer has here. There is a bit for each.
        unsafe {
            StringViewArray::new_unchecked(
                self.views.into(),
                self.buffers.into(),
                self.nulls.finish(),
            )
        }
    }
}
