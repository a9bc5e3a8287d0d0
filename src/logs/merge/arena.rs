//! One large block of memory for pieces that are held for long.
//!
//! Fresh memory costs a page fault for every 4 KiB, which takes longer than searching and printing
//! those bytes. So pieces are copied into huge pages, and their own buffers are reused.

use memmap2::MmapMut;
use std::ops::Range;

#[derive(Default)]
pub(super) struct Arena {
    /// Mapped only while the arena holds a piece. Pages that have not been written to take no
    /// memory.
    block: Option<MmapMut>,
    len: usize,
    pieces: usize,
}

impl Arena {
    /// How many bytes have been put in since it was last empty.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Copies `bytes` in and returns their range, or `None` if they do not fit. `capacity` has to
    /// be the same in each call.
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

    /// Releases one piece. The block is freed with the last.
    pub(super) fn release(&mut self) {
        self.pieces -= 1;
        if self.pieces == 0 {
            *self = Self::default();
        }
    }
}
