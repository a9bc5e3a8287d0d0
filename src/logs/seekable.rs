//! A source that can be read from any offset, so that the bytes before a range can be skipped.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

trait ReadAndSeek: Read + Seek + Send {}

impl<T: Read + Seek + Send> ReadAndSeek for T {}

/// A reader with a place of its own in a file that others share.
pub(super) struct Seekable {
    file: Arc<Mutex<dyn ReadAndSeek>>,
    offset: u64,
}

impl Seekable {
    pub(super) fn new(file: impl Read + Seek + Send + 'static) -> Self {
        Self {
            file: Arc::new(Mutex::new(file)),
            offset: 0,
        }
    }

    /// Another reader of the same file, which starts at `offset`.
    pub(super) fn at(&self, offset: u64) -> Self {
        Self {
            file: Arc::clone(&self.file),
            offset,
        }
    }

    /// Up to `len` bytes from `offset` on.
    pub(super) fn bytes(&self, offset: u64, len: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len as usize);
        self.at(offset).take(len).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

impl Read for Seekable {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.offset))?;
        let len = file.read(out)?;
        self.offset += len as u64;
        Ok(len)
    }
}
