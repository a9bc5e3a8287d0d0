//! The operations on a register of bytes that the kernels are written in.

/// Each bit of a byte, twice over.
pub(super) const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

/// A register of `BYTES` bytes.
///
/// # Safety
///
/// Every method needs the instruction set of the implementing type. Those that take a pointer
/// also need the bytes that they name to be in bounds.
pub(super) trait Vector: Copy {
    const BYTES: usize;
    /// See [`load_after`](Self::load_after).
    const REACH: usize = 0;

    /// A table from a byte to eight bits, held in registers. A lookup may return extra bits, but
    /// never loses one.
    type Buckets: Copy;

    unsafe fn splat(byte: u8) -> Self;
    /// A number of 16 bits in each pair of bytes.
    unsafe fn splat_pair(pair: u16) -> Self;
    /// Reads `BYTES` bytes.
    unsafe fn load(from: *const u8) -> Self;
    /// Reads at most `BYTES` bytes, and fills up with zeros.
    unsafe fn load_partial(from: &[u8]) -> Self;
    /// Reads `BYTES` bytes from `offset` bytes after `from`. `offset` must be less than 64. It may
    /// also read any of the [`REACH`](Self::REACH) bytes from `from` on, and is quickest if that is
    /// aligned.
    #[inline(always)]
    unsafe fn load_after(from: *const u8, offset: usize) -> Self {
        // SAFETY: the contract is the same.
        unsafe { Self::load(from.add(offset)) }
    }
    /// Reads 16 bytes from each of `from`, `from + step` and so on, until the register is full.
    unsafe fn load_spread(from: *const u8, step: usize) -> Self;
    /// Writes `BYTES` bytes.
    unsafe fn store(self, to: *mut u8);

    unsafe fn and(self, other: Self) -> Self;
    unsafe fn or(self, other: Self) -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    /// The sums of words of 64 bits.
    unsafe fn add_words(self, other: Self) -> Self;
    /// The low halves of the products of pairs of bytes, which are numbers of 16 bits.
    unsafe fn multiply_pairs(self, other: Self) -> Self;
    /// The high halves of those products.
    unsafe fn multiply_pairs_high(self, other: Self) -> Self;
    /// The minimum of unsigned bytes.
    unsafe fn min(self, other: Self) -> Self;
    /// Within each 16 bytes, takes bytes from `self` and `other` in turn: the low halves, and the
    /// high.
    unsafe fn interleave(self, other: Self) -> (Self, Self);
    /// Sets `bit` in the bytes of `self` where `value` is at least `floor`.
    unsafe fn set_bit_if_at_least(self, value: Self, floor: Self, bit: u8) -> Self;

    /// A bit for each byte that is not zero.
    unsafe fn nonzero(self) -> u64;
    /// A bit for each byte that is zero.
    unsafe fn zero(self) -> u64;

    #[inline(always)]
    unsafe fn has_nonzero(self) -> bool {
        // SAFETY: the contract is the same.
        unsafe { self.nonzero() != 0 }
    }

    #[inline(always)]
    unsafe fn has_zero(self) -> bool {
        // SAFETY: the contract is the same.
        unsafe { self.zero() != 0 }
    }

    /// Lays out a table for the two lookups below.
    fn arrange_table(table: &[u8; 256]) -> [u8; 256];
    /// `table[byte]` for ASCII bytes, and zero for the others.
    unsafe fn lookup_ascii(self, table: &[u8; 256]) -> Self;
    /// `table[byte]` for bytes that are all below `SIZE`, which is 32, 64, 96, 128, 192 or 256.
    unsafe fn lookup<const SIZE: usize>(self, table: &[u8; 256]) -> Self;

    /// Lays out a table for [`load_buckets`](Self::load_buckets).
    fn arrange_buckets(table: &[u8; 256]) -> [u8; 128];
    unsafe fn load_buckets(arranged: &[u8; 128]) -> Self::Buckets;
    unsafe fn buckets(self, table: Self::Buckets) -> Self;
}

/// Fewer than 32 bytes, filled up with zeros.
#[inline(always)]
pub(super) fn words_of(from: &[u8]) -> [u64; 4] {
    // Two overlapping reads of a power of two cover any length, without a call to `memcpy`.
    let word = |bytes: &[u8]| match *bytes {
        [a, b, c, d, e, f, g, h, ..] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
        _ => match (bytes.first_chunk(), bytes.last_chunk(), from.last_chunk()) {
            _ if bytes.is_empty() => 0,
            (_, _, Some(&last)) => u64::from_le_bytes(last) >> (64 - 8 * bytes.len()),
            (Some(&first), Some(&last), _) => {
                u64::from(u32::from_le_bytes(first))
                    | u64::from(u32::from_le_bytes(last)) << (8 * (bytes.len() - 4))
            }
            _ => bytes
                .iter()
                .rfold(0, |word, &byte| word << 8 | u64::from(byte)),
        },
    };
    let word_at = |at: usize| word(from.get(at..).unwrap_or_default());
    [word_at(0), word_at(8), word_at(16), word_at(24)]
}

/// Buckets as 16 entries for the low half of a byte, and then 16 for the high half.
pub(super) fn by_halves(table: &[u8; 256]) -> [u8; 128] {
    let mut arranged = [0; 128];
    for (byte, buckets) in table.iter().enumerate() {
        arranged[byte % 16] |= buckets;
        arranged[16 + byte / 16] |= buckets;
    }
    arranged
}
