//! The embedding API.
//!
//! Everything here works on bytes. The folder `typed` holds the public types, written once against
//! a type `Text`; [`text`] compiles it with `str`, and [`bytes`] with `[u8]`.

pub mod bytes;
mod compiled;
mod error;
pub(crate) mod expand;
mod pattern_error;
#[doc(hidden)]
pub mod python;
mod save;
mod set;
mod stream;
mod stream_set;
pub(crate) mod text;

pub use error::{Error, LoadError};
pub use pattern_error::PatternError;

/// `text` with a backslash before each character that has a meaning in patterns.
///
/// ```
/// assert_eq!(flatdfa::escape("1+1"), r"1\+1");
/// ```
pub fn escape(text: &str) -> String {
    regex_syntax::escape(text)
}

/// A `&'static` [`Regex`](crate::Regex) for a literal pattern, compiled on first use.
///
/// # Panics
///
/// On first use, if the pattern is malformed.
///
/// ```
/// assert!(flatdfa::regex!(r"^\d+$").is_match("2026"));
/// ```
#[macro_export]
macro_rules! regex {
    ($pattern:literal) => {
        $crate::__compiled_once!($crate::Regex, $pattern)
    };
}

/// A `&'static` [`bytes::Regex`](crate::bytes::Regex) for a literal pattern, compiled on first use.
#[doc(hidden)]
#[macro_export]
macro_rules! __bytes_regex {
    ($pattern:literal) => {
        $crate::__compiled_once!($crate::bytes::Regex, $pattern)
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __compiled_once {
    ($type:ty, $pattern:literal) => {{
        static ONCE: ::std::sync::OnceLock<$type> = ::std::sync::OnceLock::new();
        ONCE.get_or_init(|| <$type>::new($pattern).expect("the pattern of regex! is malformed"))
    }};
}
