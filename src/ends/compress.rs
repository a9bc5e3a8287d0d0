//! The state of a stream without its zeros.
//!
//! Each group of 64 bytes has one bit that says whether it has anything but zeros. If so, it has a
//! mask of those bytes, and then their values. A checksum at the end ties the state to its database
//! and to the way in which this release lays it out.

use super::EndSet;
use super::saved::Fingerprint;
use super::state::Bit;
use crate::util::byte_set::set_bits;

const GROUP: usize = u64::BITS as usize;

impl EndSet {
    /// `state` in fewer bytes, for a set that was built from `database`.
    pub fn compress(&self, state: &[u8], database: Fingerprint) -> Vec<u8> {
        let mut packed = vec![0; state.len().div_ceil(8 * GROUP)];
        for (number, group) in state.chunks(GROUP).enumerate() {
            let mask = group
                .iter()
                .rfold(0, |mask, &byte| mask << 1 | u64::from(byte != 0));
            if mask != 0 {
                Bit(number).set(&mut packed);
                packed.extend(mask.to_le_bytes());
                packed.extend(group.iter().filter(|&&byte| byte != 0));
            }
        }
        packed.extend(self.checksum(&packed, database));
        packed
    }

    /// The state that was [compressed](Self::compress). `None` if it is damaged or of another database.
    pub fn expand(&self, compressed: &[u8], database: Fingerprint) -> Option<Vec<u8>> {
        let (packed, checksum) = compressed.split_last_chunk()?;
        if *checksum != self.checksum(packed, database) {
            return None;
        }
        let mut state = vec![0; self.stream_len()?];
        let (present, mut rest) = packed.split_at_checked(state.len().div_ceil(8 * GROUP))?;
        for (number, group) in state.chunks_mut(GROUP).enumerate() {
            if Bit(number).is_set(present) {
                let mask = rest.split_off(..GROUP / 8)?.try_into().ok()?;
                for place in set_bits(u64::from_le_bytes(mask)) {
                    *group.get_mut(place)? = *rest.split_off_first()?;
                }
            }
        }
        rest.is_empty().then_some(state)
    }

    pub(crate) fn checksum(&self, packed: &[u8], database: Fingerprint) -> [u8; 4] {
        let layout = self.stream.as_ref().map_or(0, |own| own.checksum);
        let mut hasher = crc32fast::Hasher::new_with_initial(layout);
        hasher.update(&database.0.to_le_bytes());
        hasher.update(packed);
        hasher.finalize().to_le_bytes()
    }
}
