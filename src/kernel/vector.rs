//! The operations on a register of bytes that the kernels are written in.

/// A register of `BYTES` bytes.
///
/// # Safety
///
/// Every method needs the instruction set of the implementing type. Those that take a pointer
/// also need the bytes that they name to be in bounds.
pub(super) trait Vector: Copy {
    const BYTES: usize;

    /// A table from a byte to eight bits, held in registers. It may answer with more bits than it was given.
    type Buckets: Copy;

    unsafe fn splat(byte: u8) -> Self;
    /// Reads `BYTES` bytes.
    unsafe fn load(from: *const u8) -> Self;
    /// Reads at most `BYTES` bytes, and fills up with zeros.
    unsafe fn load_partial(from: &[u8]) -> Self;
    /// Reads 16 bytes from each of `from`, `from + step` and so on, until the register is full.
    unsafe fn load_spread(from: *const u8, step: usize) -> Self;
    /// Writes `BYTES` bytes.
    unsafe fn store(self, to: *mut u8);

    unsafe fn and(self, other: Self) -> Self;
    unsafe fn or(self, other: Self) -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    /// Of bytes without a sign.
    unsafe fn min(self, other: Self) -> Self;
    /// Within each 16 bytes, takes bytes from `self` and `other` in turn: the low halves, and the high.
    unsafe fn interleave(self, other: Self) -> (Self, Self);
    /// Sets `bit` in the bytes of `self` where `value` is at least `floor`.
    unsafe fn mark_at_least(self, value: Self, floor: Self, bit: u8) -> Self;

    /// A bit for each byte that is not zero.
    unsafe fn nonzero(self) -> u64;
    /// A bit for each byte that is.
    unsafe fn zero(self) -> u64;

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
