//! How common each byte is, for when there is no text to look at.
//!
//! This one table serves the prefilter that is chosen before a sample is taken, and the bytes that
//! the backtracker probes. It is an estimate for something between prose, code and logs.

/// A byte with at most this frequency comes a few times in a line at most.
pub(crate) const SELDOM: u32 = 150;

/// How many of 10,000 bytes are `byte`.
pub(crate) fn frequency(byte: u8) -> u32 {
    match byte {
        b' ' => 1300,
        b'e' | b't' => 600,
        b'a' | b'o' | b'i' | b'n' | b's' | b'r' => 450,
        b'0' | b'1' => 300,
        b'h' | b'l' | b'd' | b'c' | b'u' => 250,
        b'2' | b'.' | b':' | b'"' => 200,
        b'3'..=b'9' | b'-' | b'/' => 160,
        b'm' | b'p' | b'f' | b'g' | b'\n' => 150,
        b'w' | b'y' | b'b' | b',' => 100,
        b'v' | b'k' | b'_' | b'=' | b'(' | b')' | b'\r' | b'\t' => 50,
        b'A' | b'C' | b'E' | b'I' | b'N' | b'O' | b'R' | b'S' | b'T' | b'x' | b'[' | b']' => 30,
        b'!'..=b'~' | 0 => 15,
        // Whoever searches for such a character has a text that is full of its kind.
        0xc3 | 0xd0 | 0xd1 | 0xe0..=0xe9 => 1000,
        0x80..=0xdf => 100,
        _ => 1,
    }
}

/// How many of 10,000 bytes have `value` in the bits of `mask`.
pub(crate) fn frequency_of_masked((mask, value): (u8, u8)) -> u32 {
    let free = !mask;
    let subsets = std::iter::successors(Some(free), |&bits| Some(bits.checked_sub(1)? & free));
    subsets.map(|bits| frequency(value | bits)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mask_counts_each_byte_that_passes_it() {
        assert_eq!(frequency_of_masked((0xff, b'q')), frequency(b'q'));
        assert_eq!(
            frequency_of_masked((0xdf, b'E')),
            frequency(b'E') + frequency(b'e')
        );
    }
}
