//! The version and the processor. A database suits every processor, so a platform is only checked.

use crate::border::{given, guarded};
use std::ffi::{c_char, c_int, c_uint, c_ulonglong};
use std::mem::MaybeUninit;

const AVX2: c_ulonglong = 1 << 2;
const AVX512: c_ulonglong = 1 << 3;
const AVX512_VBMI: c_ulonglong = 1 << 4;
const LAST_FAMILY: c_uint = 10;

#[repr(C)]
pub struct Platform {
    tune: c_uint,
    cpu_features: c_ulonglong,
    reserved: [c_ulonglong; 2],
}

impl Platform {
    pub(crate) fn is_known(&self) -> bool {
        self.tune <= LAST_FAMILY && self.cpu_features & !(AVX2 | AVX512 | AVX512_VBMI) == 0
    }
}

#[cfg(target_arch = "x86_64")]
fn cpu_features() -> c_ulonglong {
    c_ulonglong::from(is_x86_feature_detected!("avx2")) * AVX2
        + c_ulonglong::from(is_x86_feature_detected!("avx512bw")) * AVX512
        + c_ulonglong::from(is_x86_feature_detected!("avx512vbmi")) * AVX512_VBMI
}

#[cfg(not(target_arch = "x86_64"))]
fn cpu_features() -> c_ulonglong {
    0
}

/// rspamd names its cached databases by a hash of all these bytes. So the padding is written too, and
/// a reserved field has our mark, which keeps our files apart from Hyperscan's.
#[unsafe(no_mangle)]
pub extern "C" fn hs_populate_platform(platform: Option<&mut MaybeUninit<Platform>>) -> c_int {
    guarded(|| {
        let platform = given(platform)?;
        // SAFETY: it is the caller's own struct, and all zeros are a valid one.
        let platform = unsafe {
            platform.as_mut_ptr().write_bytes(0, 1);
            platform.assume_init_mut()
        };
        platform.cpu_features = cpu_features();
        platform.reserved[0] = c_ulonglong::from_le_bytes(*b"flatdfa\0");
        Ok(())
    })
}

/// There are scalar kernels for any processor.
#[unsafe(no_mangle)]
pub extern "C" fn hs_valid_platform() -> c_int {
    0
}

#[unsafe(no_mangle)]
pub extern "C" fn hs_version() -> *const c_char {
    concat!("5.4.9 flatdfa-", env!("CARGO_PKG_VERSION"), "\0")
        .as_ptr()
        .cast()
}
