//! From the caller's arrays to expressions, and from those to a database.

use crate::allocators::MISC;
use crate::border::items;
use crate::compile_error::{CompileError, Refusal, produce_or_explain};
use crate::database::Database;
use crate::platform::Platform;
use crate::registry;
use engine::internal::{Distance, EndSet, Expression, Flags, ScanMode, save_database};
use std::ffi::{CStr, c_char, c_int, c_uint, c_ulonglong};
use std::ptr::null;

/// The three `HS_MODE_SOM_HORIZON` bits.
const HORIZONS: c_uint = 7 << 24;

#[repr(C)]
pub struct Extension {
    /// A bit for each further field, which says whether it counts.
    flags: c_ulonglong,
    min_offset: c_ulonglong,
    max_offset: c_ulonglong,
    min_length: c_ulonglong,
    edit_distance: c_uint,
    hamming_distance: c_uint,
}

#[repr(C)]
pub struct Info {
    min_width: c_uint,
    max_width: c_uint,
    unordered_matches: bool,
    matches_at_eod: bool,
    matches_only_at_eod: bool,
}

impl Extension {
    fn apply(&self, expression: &mut Expression) -> Result<(), &'static str> {
        if self.flags >> 5 != 0 {
            return Err("its hs_expr_ext_t has a bit that is no flag");
        }
        let has = |field: u32| self.flags >> field & 1 != 0;
        expression.min_offset = if has(0) { self.min_offset } else { 0 };
        expression.max_offset = has(1).then_some(self.max_offset);
        expression.min_length = if has(2) { self.min_length } else { 0 };
        expression.distance = match (has(3), has(4)) {
            (true, true) => return Err("it has both an edit distance and a Hamming distance"),
            (true, _) if self.edit_distance > 0 => Distance::Edit(self.edit_distance),
            (_, true) if self.hamming_distance > 0 => Distance::Hamming(self.hamming_distance),
            _ => Distance::Exact,
        };
        Ok(())
    }
}

/// The caller's arrays. Each is NULL, or has `count` items.
struct Arrays<'a> {
    /// Each is NULL, or has its length, or else ends in a zero.
    texts: *const *const c_char,
    /// Only for literals.
    lens: Option<*const usize>,
    flags: *const c_uint,
    ids: *const c_uint,
    extensions: *const Option<&'a Extension>,
    count: c_uint,
}

impl Arrays<'_> {
    /// For one pattern.
    fn of(text: &*const c_char, flags: &c_uint) -> Self {
        Self {
            texts: text,
            lens: None,
            flags,
            ids: null(),
            extensions: null(),
            count: 1,
        }
    }

    /// The fields must be as their comments say.
    unsafe fn read(&self) -> Result<Vec<Expression>, Refusal> {
        if self.texts.is_null() || self.count == 0 {
            return Err("there is no expression".into());
        }
        if self.lens.is_some_and(<*const usize>::is_null) {
            return Err("the lengths of the literals are NULL".into());
        }
        let read = |index| {
            // SAFETY: the index is below the count, and the caller vouches for the rest.
            unsafe { self.expression(index) }.map_err(|cause| Refusal {
                index: Some(index),
                ..cause.into()
            })
        };
        (0..self.count as usize).map(read).collect()
    }

    unsafe fn expression(&self, index: usize) -> Result<Expression, &'static str> {
        /// The item at `index`, or the default if `array` is NULL.
        unsafe fn item<T: Copy + Default>(array: *const T, index: usize) -> T {
            // SAFETY: the caller vouches that the array is so long.
            unsafe { items(array, index + 1) }.map_or(T::default(), |all| all[index])
        }

        // SAFETY: each array is NULL or has this item, and each text is as long as is said of it.
        unsafe {
            let start = item(self.texts, index);
            let text = match self.lens {
                _ if start.is_null() => return Err("the expression is NULL"),
                Some(lens) => {
                    items(start.cast(), item(lens, index)).map_err(|_| "it is too long")?
                }
                None => CStr::from_ptr(start).to_bytes(),
            };
            let mut expression = Expression {
                text: text.to_vec(),
                is_literal: self.lens.is_some(),
                id: item(self.ids, index),
                flags: Flags::from_bits(item(self.flags, index))
                    .ok_or("it has a bit that is no flag")?,
                ..Expression::default()
            };
            if let Some(extension) = item(self.extensions, index) {
                extension.apply(&mut expression)?;
            }
            Ok(expression)
        }
    }

    /// As [`read`](Self::read).
    unsafe fn compile(
        &self,
        mode: c_uint,
        platform: Option<&Platform>,
        db: Option<&mut *mut u8>,
        error: Option<&mut *mut CompileError>,
    ) -> c_int {
        produce_or_explain(db, error, || {
            let mode = scan_mode(mode)?;
            if !platform.is_none_or(Platform::is_known) {
                return Err("the platform has an unknown family or feature".into());
            }
            // SAFETY: the caller vouches for the arrays.
            let expressions = unsafe { self.read() }?;
            let set = EndSet::new(&expressions, mode.streaming())?;
            let bytes = save_database(&expressions, mode);
            let database = Database::verified(&bytes)?;
            // It stays in the registry through this, until the database owns it.
            let _compiled = registry::enter(database, set)?;
            Ok(database.allocated()?)
        })
    }
}

fn scan_mode(bits: c_uint) -> Result<ScanMode, &'static str> {
    let mode = ScanMode::from_bits(bits & !HORIZONS)
        .ok_or("the mode must be one of HS_MODE_BLOCK, HS_MODE_STREAM and HS_MODE_VECTORED")?;
    if (bits & HORIZONS).count_ones() > u32::from(mode == ScanMode::Stream) {
        return Err("only HS_MODE_STREAM takes an HS_MODE_SOM_HORIZON, and only one");
    }
    Ok(mode)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_compile(
    expression: *const c_char,
    flags: c_uint,
    mode: c_uint,
    platform: Option<&Platform>,
    db: Option<&mut *mut u8>,
    error: Option<&mut *mut CompileError>,
) -> c_int {
    // SAFETY: the caller passes a string.
    unsafe { Arrays::of(&expression, &flags).compile(mode, platform, db, error) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_compile_multi(
    expressions: *const *const c_char,
    flags: *const c_uint,
    ids: *const c_uint,
    count: c_uint,
    mode: c_uint,
    platform: Option<&Platform>,
    db: Option<&mut *mut u8>,
    error: Option<&mut *mut CompileError>,
) -> c_int {
    // SAFETY: it asks the same of its caller.
    unsafe {
        hs_compile_ext_multi(
            expressions,
            flags,
            ids,
            null(),
            count,
            mode,
            platform,
            db,
            error,
        )
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_compile_ext_multi(
    texts: *const *const c_char,
    flags: *const c_uint,
    ids: *const c_uint,
    extensions: *const Option<&Extension>,
    count: c_uint,
    mode: c_uint,
    platform: Option<&Platform>,
    db: Option<&mut *mut u8>,
    error: Option<&mut *mut CompileError>,
) -> c_int {
    let arrays = Arrays {
        texts,
        lens: None,
        flags,
        ids,
        extensions,
        count,
    };
    // SAFETY: the caller passes arrays of this length.
    unsafe { arrays.compile(mode, platform, db, error) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_compile_lit(
    expression: *const c_char,
    flags: c_uint,
    len: usize,
    mode: c_uint,
    platform: Option<&Platform>,
    db: Option<&mut *mut u8>,
    error: Option<&mut *mut CompileError>,
) -> c_int {
    // SAFETY: each array is of one item, and the caller's literal has this length.
    unsafe {
        hs_compile_lit_multi(
            &expression,
            &flags,
            null(),
            &len,
            1,
            mode,
            platform,
            db,
            error,
        )
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_compile_lit_multi(
    texts: *const *const c_char,
    flags: *const c_uint,
    ids: *const c_uint,
    lens: *const usize,
    count: c_uint,
    mode: c_uint,
    platform: Option<&Platform>,
    db: Option<&mut *mut u8>,
    error: Option<&mut *mut CompileError>,
) -> c_int {
    let arrays = Arrays {
        texts,
        lens: Some(lens),
        flags,
        ids,
        extensions: null(),
        count,
    };
    // SAFETY: the caller passes arrays of this length.
    unsafe { arrays.compile(mode, platform, db, error) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_expression_info(
    expression: *const c_char,
    flags: c_uint,
    info: Option<&mut *mut Info>,
    error: Option<&mut *mut CompileError>,
) -> c_int {
    // SAFETY: it asks the same of its caller.
    unsafe { hs_expression_ext_info(expression, flags, None, info, error) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_expression_ext_info(
    expression: *const c_char,
    flags: c_uint,
    extension: Option<&Extension>,
    info: Option<&mut *mut Info>,
    error: Option<&mut *mut CompileError>,
) -> c_int {
    produce_or_explain(info, error, || {
        let arrays = Arrays {
            extensions: &extension,
            ..Arrays::of(&expression, &flags)
        };
        // SAFETY: the caller passes a string.
        let own = unsafe { arrays.read() }?[0].info()?;
        let narrow = |width: u64| width.try_into().unwrap_or(c_uint::MAX);
        let info = Info {
            min_width: narrow(own.min_width),
            max_width: own.max_width.map_or(c_uint::MAX, narrow),
            unordered_matches: own.may_be_late,
            matches_at_eod: own.may_match_at_close,
            matches_only_at_eod: own.matches_only_at_close,
        };
        Ok(MISC.place(info, &[])?)
    })
}
