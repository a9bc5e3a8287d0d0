//! Testing the bytes at any one place of a text, a register at a time.
//!
//! The end of the text is copied to where there is room after it, so no place is a special case.

#[cfg(target_arch = "x86_64")]
use super::class::load;
#[cfg(target_arch = "aarch64")]
use super::neon;
use super::{ClassTable, InstructionSet, Masked, Simd};
use crate::util::byte_set::ByteSet;
#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::*;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

/// The number of bytes that are tested at once.
pub(crate) const REGISTER: usize = 32;

/// A set of bytes that needs no table: those for which `byte | case_bits` lies from `low` to
/// `low + more`, wrapping at 256.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ByteRange {
    case_bits: u8,
    low: u8,
    more: u8,
}

impl ByteRange {
    pub(crate) fn one(byte: u8) -> Self {
        Self {
            case_bits: 0,
            low: byte,
            more: 0,
        }
    }

    /// `None` unless `set` is one range, or one range of letters in either case.
    pub(crate) fn of(set: ByteSet) -> Option<Self> {
        let mut ranges = set.ranges();
        let (case_bits, low, high) = match [ranges.next()?]
            .into_iter()
            .chain(ranges.take(2))
            .collect::<smallvec::SmallVec<[_; 3]>>()[..]
        {
            [(low, high)] | [(0, high), (low, 255)] => (0, low, high),
            [(first @ b'A'..=b'Z', last @ b'A'..=b'Z'), (low, high)]
                if (first | 0x20, last | 0x20) == (low, high) =>
            {
                (0x20, low, high)
            }
            _ => return None,
        };
        Some(Self {
            case_bits,
            low,
            more: high.wrapping_sub(low),
        })
    }

    /// The same test, if it passes only one byte or the two cases of a letter.
    pub(crate) fn as_masked(self) -> Option<Masked> {
        (self.more == 0).then_some((!self.case_bits, self.low & !self.case_bits))
    }
}

/// A [`ByteRange`] for each of a few bytes in a row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ShortText {
    case_bits: [u8; Self::MAX_LEN],
    low: [u8; Self::MAX_LEN],
    more: [u8; Self::MAX_LEN],
    len: u8,
}

impl ShortText {
    pub(crate) const MAX_LEN: usize = 16;

    pub(crate) fn new(ranges: &[ByteRange]) -> Self {
        let zeros = [0; Self::MAX_LEN];
        let len = ranges.len() as u8;
        let mut row = Self {
            case_bits: zeros,
            low: zeros,
            more: [u8::MAX; Self::MAX_LEN],
            len,
        };
        for (place, range) in ranges.iter().enumerate() {
            row.case_bits[place] = range.case_bits;
            row.low[place] = range.low;
            row.more[place] = range.more;
        }
        row
    }

    /// The `case_bits`, `low` and `more` of its first four bytes.
    #[inline(always)]
    pub(super) fn front(&self) -> [[u8; 4]; 3] {
        [
            self.case_bits.as_chunks().0[0],
            self.low.as_chunks().0[0],
            self.more.as_chunks().0[0],
        ]
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len.into()
    }
}

/// The length of a window: a register, plus a [`ShortText`] that starts anywhere in it or just
/// after it.
const WINDOW: usize = REGISTER + ShortText::MAX_LEN;
/// A power of two that covers the last window of a text, and a little more than a register beyond.
const TAIL_STARTS: usize = 128;

/// Room for the last window of a text, and for what is read beyond it.
#[derive(Debug)]
pub(crate) struct TailBuffer([u8; TAIL_STARTS + WINDOW]);

impl Default for TailBuffer {
    fn default() -> Self {
        Self([0; _])
    }
}

/// A text that can be tested at any position. Results for bytes beyond its end are meaningless.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Registers<'a> {
    text: &'a [u8],
    /// `None` if every position of interest is at or before `tail_start`.
    tail: Option<&'a TailBuffer>,
    /// Where the tail starts in the text. Before that, a whole window follows each position.
    tail_start: usize,
    simd: Simd,
}

impl<'a> Registers<'a> {
    #[inline(always)]
    pub(crate) fn new(text: &'a [u8], tail: &'a mut TailBuffer, simd: Simd) -> Self {
        match text.last_chunk::<WINDOW>() {
            Some(last) => tail.0[..WINDOW].copy_from_slice(last),
            None => tail.0[..text.len()].copy_from_slice(text),
        }
        Self {
            text,
            tail: Some(tail),
            tail_start: text.len().saturating_sub(WINDOW),
            simd,
        }
    }

    /// For the first `len` bytes of `text`, which need no copy if a window follows them.
    #[inline(always)]
    pub(crate) fn of_front(text: &'a [u8], len: usize, simd: Simd) -> Option<Self> {
        let tail_start = text
            .len()
            .checked_sub(WINDOW)
            .filter(|&start| start >= len)?;
        Some(Self {
            text,
            tail: None,
            tail_start,
            simd,
        })
    }

    /// A copy that uses `simd`. If that is a constant, the tests need no run-time dispatch.
    #[inline(always)]
    pub(crate) fn with(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    #[inline(always)]
    pub(crate) fn at(&self, at: usize) -> RegisterWindow<'a> {
        if let Some(tail) = self.tail
            && at >= self.tail_start
        {
            std::hint::cold_path();
            let bytes = tail.0[(at - self.tail_start) % TAIL_STARTS..].first_chunk();
            return RegisterWindow {
                bytes: bytes.expect("a window follows each start in the tail"),
                simd: self.simd,
            };
        }
        let at = if self.tail.is_some() {
            at
        } else {
            at.min(self.tail_start)
        };
        // SAFETY: a window follows each position before `tail_start`, and without a tail that one
        // too.
        let bytes = unsafe { &*self.text.as_ptr().add(at).cast() };
        RegisterWindow {
            bytes,
            simd: self.simd,
        }
    }
}

/// The bytes from one position on: some registers, and room for a [`ShortText`] after them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RegisterWindow<'a> {
    bytes: &'a [u8; WINDOW],
    simd: Simd,
}

impl RegisterWindow<'_> {
    #[inline(always)]
    pub(crate) fn register(&self) -> &[u8; REGISTER] {
        self.bytes
            .first_chunk()
            .expect("a window is longer than a register")
    }

    /// `place` is within the registers or just after them, here and below.
    #[inline(always)]
    pub(crate) fn byte(&self, place: usize) -> u8 {
        self.bytes[place]
    }

    /// A bit for each member of `class` in the first register.
    #[inline(always)]
    pub(crate) fn members(&self, class: &ClassTable) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.simd.has_avx2() {
            // SAFETY: `self.simd` proves that the processor has AVX2.
            return unsafe { _mm256_movemask_epi8(class.test::<true>(load(self.register()))) }
                as u32;
        }
        #[cfg(target_arch = "aarch64")]
        if self.simd.has_neon() {
            // SAFETY: `self.simd` proves that the processor has NEON.
            return unsafe { class.members_of(self.register()) };
        }
        scalar_bits(self.register(), |byte| class.contains(byte))
    }

    /// How many members of `class` the first register starts with.
    #[inline(always)]
    pub(crate) fn leading_members(&self, class: &ClassTable) -> usize {
        if self.simd.set() != InstructionSet::Scalar {
            return self.members(class).trailing_ones() as usize;
        }
        self.register()
            .iter()
            .take_while(|&&byte| class.contains(byte))
            .count()
    }

    /// A bit for each byte that passes a test, in the register that starts at `place`, which must
    /// be less than [`ShortText::MAX_LEN`].
    #[inline(always)]
    pub(crate) fn passing(&self, (mask, value): Masked, place: u8) -> u32 {
        let bytes: &[u8; REGISTER] = self.bytes[usize::from(place) % ShortText::MAX_LEN..]
            .first_chunk()
            .expect("a register follows a row");
        #[cfg(target_arch = "x86_64")]
        if self.simd.has_avx2() {
            // SAFETY: `self.simd` proves that the processor has AVX2.
            return unsafe {
                let masked = _mm256_and_si256(load(bytes), _mm256_set1_epi8(mask as i8));
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(masked, _mm256_set1_epi8(value as i8)))
                    as u32
            };
        }
        #[cfg(target_arch = "aarch64")]
        if self.simd.has_neon() {
            let halves = bytes.as_chunks().0;
            // SAFETY: `self.simd` proves that the processor has NEON.
            return unsafe {
                let test = |half| {
                    vceqq_u8(
                        vandq_u8(neon::load(half), vdupq_n_u8(mask)),
                        vdupq_n_u8(value),
                    )
                };
                neon::bits_of([test(&halves[0]), test(&halves[1])])
            };
        }
        scalar_bits(bytes, |byte| byte & mask == value)
    }

    /// A bit for each `byte` in the first register.
    #[cfg(feature = "logs")]
    #[inline(always)]
    pub(crate) fn equal_to(&self, byte: u8) -> u32 {
        self.passing((u8::MAX, byte), 0)
    }

    /// Appends to `out` the bytes of the first register that have a bit in `kept`.
    #[cfg(feature = "logs")]
    #[inline(always)]
    pub(crate) fn append_kept(&self, kept: u32, out: &mut Vec<u8>) {
        if kept == u32::MAX {
            return out.extend_from_slice(self.register());
        }
        out.reserve(REGISTER);
        let start = out.as_mut_ptr();
        let mut len = out.len();
        for (bytes, kept) in self.register().as_chunks().0.iter().zip(kept.to_le_bytes()) {
            let gathered = gathered(bytes, &POSITIONS_OF_BITS[usize::from(kept)], self.simd);
            // SAFETY: there is room for a register, of which each earlier turn has used at most eight bytes.
            unsafe { start.add(len).cast::<[u8; 8]>().write(gathered) };
            len += kept.count_ones() as usize;
        }
        // SAFETY: each turn has written at least as many bytes as it has added to the length.
        unsafe { out.set_len(len) };
    }

    /// Whether the bytes from `place` on are in the ranges of `row`.
    #[inline(always)]
    pub(crate) fn fits(&self, row: &ShortText, place: usize) -> bool {
        let bytes = &self.bytes[place..][..ShortText::MAX_LEN];
        #[cfg(target_arch = "x86_64")]
        if self.simd.has_avx2() {
            // SAFETY: `self.simd` proves that the processor has AVX2, and each slice has the 16
            // bytes that are read.
            return unsafe {
                let load = |bytes: &[u8]| _mm_loadu_si128(bytes.as_ptr().cast());
                let above = _mm_sub_epi8(
                    _mm_or_si128(load(bytes), load(&row.case_bits)),
                    load(&row.low),
                );
                let excess = _mm_subs_epu8(above, load(&row.more));
                _mm_testz_si128(excess, excess) == 1
            };
        }
        #[cfg(target_arch = "aarch64")]
        if self.simd.has_neon() {
            // SAFETY: `self.simd` proves that the processor has NEON.
            return unsafe {
                let caseless = vorrq_u8(
                    neon::load(&bytes.as_chunks().0[0]),
                    neon::load(&row.case_bits),
                );
                !neon::has_any(vqsubq_u8(
                    vsubq_u8(caseless, neon::load(&row.low)),
                    neon::load(&row.more),
                ))
            };
        }
        let is_within = |place: usize| {
            (bytes[place] | row.case_bits[place]).wrapping_sub(row.low[place]) <= row.more[place]
        };
        (0..row.len().min(ShortText::MAX_LEN)).all(is_within)
    }
}

#[inline(always)]
fn scalar_bits(bytes: &[u8; REGISTER], passes: impl Fn(u8) -> bool) -> u32 {
    bytes
        .iter()
        .rfold(0, |bits, &byte| bits << 1 | u32::from(passes(byte)))
}

/// For each byte, the positions of its set bits, and then zeros.
#[cfg(feature = "logs")]
static POSITIONS_OF_BITS: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < table.len() {
        let mut bits = byte;
        let mut place = 0;
        while bits != 0 {
            table[byte][place] = bits.trailing_zeros() as u8;
            bits &= bits - 1;
            place += 1;
        }
        byte += 1;
    }
    table
};

/// The `bytes` at each of `positions`, which are below eight.
#[cfg(feature = "logs")]
#[inline(always)]
fn gathered(bytes: &[u8; 8], positions: &[u8; 8], simd: Simd) -> [u8; 8] {
    #[cfg(target_arch = "x86_64")]
    if simd.has_avx2() {
        // SAFETY: `simd` proves that the processor has AVX2, and so SSSE3.
        return unsafe {
            let load = |bytes: &[u8; 8]| _mm_cvtsi64_si128(i64::from_le_bytes(*bytes));
            _mm_cvtsi128_si64(_mm_shuffle_epi8(load(bytes), load(positions))).to_le_bytes()
        };
    }
    #[cfg(target_arch = "aarch64")]
    if simd.has_neon() {
        // SAFETY: `simd` proves that the processor has NEON.
        return unsafe {
            let load = |bytes: &[u8; 8]| vcreate_u8(u64::from_le_bytes(*bytes));
            let gathered = vtbl1_u8(load(bytes), load(positions));
            vget_lane_u64::<0>(vreinterpret_u64_u8(gathered)).to_le_bytes()
        };
    }
    positions.map(|position| bytes[usize::from(position) % 8])
}
