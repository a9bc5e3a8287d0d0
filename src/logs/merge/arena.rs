//! One large block of memory for pieces that are held for long.
//!
//! Fresh memory costs a page fault for every 4 KiB, which takes longer than to search and print as much.
//! So pieces are copied into huge pages, and their own buffers are used again.

use memmap2::MmapMut;
use std::ops::Range;

#[derive(Default)]
pub(super) struct Arena {
    /// It is there only while it has a piece. Pages that have not been written to take no memory.
    block: Option<MmapMut>,
    len: usize,
    pieces: usize,
}

impl Arena {
    /// How many bytes have been put in since it was last empty.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Copies `bytes` in, unless it would then have more than `capacity`, which is the same in each call.
    pub(super) fn push(&mut self, bytes: &[u8], capacity: usize) -> Option<Range<usize>> {
        let range = Some(self.len..self.len + bytes.len()).filter(|range| range.end <= capacity)?;
        if self.block.is_none() {
            let block = MmapMut::map_anon(capacity).ok()?;
            #[cfg(target_os = "linux")]
            let _ = block.advise(memmap2::Advice::HugePage);
            self.block = Some(block);
        }
        self.block.as_mut()?[range.clone()].copy_from_slice(bytes);
        self.len = range.end;
        self.pieces += 1;
        Some(range)
    }

    pub(super) fn bytes(&self) -> &[u8] {
        self.block.as_deref().unwrap_or_default()
    }

    /// One of its pieces is needed no more.
    pub(super) fn release(&mut self) {
        self.pieces -= 1;
        if self.pieces == 0 {
            *self = Self::default();
        }
    }
}
