//! Mapping a file that may be truncated at any moment, as rotated logs are.
//!
//! Reading a mapped page that the file has lost raises SIGBUS. The handler here maps zeros over the
//! rest of the map and records that, and the search carries on. The results for a chunk are kept
//! only if [`Map::is_intact_to`] still holds for the chunk afterwards.
#![allow(unsafe_code)]

use std::fs::File;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

/// A whole file in memory. Up to [`MAX_MAPS`] can exist at a time.
#[derive(Debug)]
pub(crate) struct Map<'f> {
    // Declared first, so that it is dropped before the memory that it guards.
    guard: Guard,
    memory: memmap2::Mmap,
    file: &'f File,
    /// A copy of the first bytes. A log that is emptied and then grows again has other first bytes,
    /// or has a hole where it used to end.
    head: Vec<u8>,
    ended_in_hole: bool,
}

/// Pages are released this many bytes at a time, since each call interrupts the other threads.
const STEP: usize = 4 << 20;
pub(crate) const MAX_MAPS: usize = 17;
const HEAD: usize = 256;
const HOLE: &[u8] = &[0; 256];

impl<'f> Map<'f> {
    /// `None` if the file is better read in the ordinary way.
    pub(crate) fn new(file: &'f File) -> Option<Self> {
        // SAFETY: this is an accepted risk, not a proof. Another process may change these bytes,
        // which Rust forbids behind a `&[u8]`. To limit the harm, the kernels' bounds never depend
        // on a byte read earlier, characters are decoded from copies, and the guard replaces lost
        // pages. See "Mapped files" in docs/architecture.md.
        let memory = unsafe { memmap2::Mmap::map(file) }.ok()?;
        let guard = Guard::new(&memory)?;
        let head = memory[..memory.len().min(HEAD)].to_vec();
        Some(Self {
            ended_in_hole: memory.ends_with(HOLE),
            guard,
            memory,
            file,
            head,
        })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.memory
    }

    /// Releases the pages well behind a search that is done with `span`. Otherwise one thread would
    /// have to release them all at the end. They can still be read.
    #[cfg_attr(not(unix), allow(unused_variables))]
    pub(crate) fn release_behind(&self, span: std::ops::Range<u64>) {
        let step_behind = |offset: u64| (offset as usize / STEP).saturating_sub(1) * STEP;
        let start = step_behind(span.start);
        let end = step_behind(span.end);
        #[cfg(unix)]
        if start < end && end <= self.memory.len() {
            let advice = memmap2::UncheckedAdvice::DontNeed;
            // SAFETY: nothing is written to the map, so a page comes back as it was: from the file,
            // or the guard's zeros.
            _ = unsafe {
                self.memory
                    .unchecked_advise_range(advice, start, end - start)
            };
        }
    }

    /// Whether all that was read of the bytes before `end` really came from the file.
    pub(crate) fn is_intact_to(&self, end: u64) -> bool {
        let bytes = std::hint::black_box(self.bytes());
        let len = self.file.metadata().map_or(0, |now| now.len());
        // The rest of a file's last page reads as zeros without any signal, so the size counts too.
        end <= self.guard.intact_len().min(len)
            && bytes.starts_with(&self.head)
            && (len < bytes.len() as u64 || self.ended_in_hole || !bytes.ends_with(HOLE))
    }
}

/// The addresses of one map, as the handler of the signal sees them.
#[derive(Debug)]
struct Slot {
    is_taken: AtomicBool,
    start: AtomicUsize,
    /// Zero unless `start` is valid.
    end: AtomicUsize,
    /// The lowest address that has been replaced by zeros, or `end`.
    lost_from: AtomicUsize,
}

static SLOTS: [Slot; MAX_MAPS] = [const {
    Slot {
        is_taken: AtomicBool::new(false),
        start: AtomicUsize::new(0),
        end: AtomicUsize::new(0),
        lost_from: AtomicUsize::new(0),
    }
}; MAX_MAPS];
#[cfg(unix)]
static PAGE_SIZE: AtomicUsize = AtomicUsize::new(0);

#[cfg(unix)]
impl Slot {
    /// The end of the map, if `address` is in it. Another thread may give the slot to another map
    /// meanwhile, so `end` is read on both sides of `start`.
    fn end_if_it_has(&self, address: usize) -> Option<usize> {
        let end = self.end.load(SeqCst);
        let has_address = (self.start.load(SeqCst)..end).contains(&address);
        (has_address && self.end.load(SeqCst) == end).then_some(end)
    }
}

#[derive(Debug)]
struct Guard(&'static Slot);

impl Guard {
    fn new(memory: &[u8]) -> Option<Self> {
        static INSTALLED: LazyLock<bool> = LazyLock::new(install);
        if !*INSTALLED {
            return None;
        }
        let slot = SLOTS
            .iter()
            .find(|slot| !slot.is_taken.swap(true, SeqCst))?;
        let range = memory.as_ptr_range();
        slot.start.store(range.start as usize, SeqCst);
        slot.lost_from.store(range.end as usize, SeqCst);
        slot.end.store(range.end as usize, SeqCst);
        Some(Self(slot))
    }

    fn intact_len(&self) -> u64 {
        (self.0.lost_from.load(SeqCst) - self.0.start.load(SeqCst)) as u64
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.end.store(0, SeqCst);
        self.0.is_taken.store(false, SeqCst);
    }
}

/// Elsewhere a mapped file cannot be rotated, so files are read instead.
#[cfg(not(unix))]
fn install() -> bool {
    false
}

#[cfg(unix)]
fn install() -> bool {
    PAGE_SIZE.store(rustix::param::page_size(), SeqCst);
    // SAFETY: all zeros is a valid `sigaction`, and the handler has the signature that
    // `SA_SIGINFO` calls for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_bus_error as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, std::ptr::null_mut()) == 0
    }
}

#[cfg(unix)]
extern "C" fn on_bus_error(signal: libc::c_int, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
    // SAFETY: the kernel passes a valid `info`. The pages that are replaced belong to the live
    // map that this thread is reading, which is read-only and is unmapped whole. Only atomics and plain system calls
    // are used, as a signal handler must.
    unsafe {
        let address = (*info).si_addr() as usize;
        let with_end = |slot: &'static Slot| Some((slot, slot.end_if_it_has(address)?));
        if let Some((slot, end)) = SLOTS.iter().find_map(with_end) {
            let page = address - address % PAGE_SIZE.load(SeqCst);
            slot.lost_from.fetch_min(page, SeqCst);
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
            if libc::mmap(page as *mut _, end - page, libc::PROT_READ, flags, -1, 0)
                != libc::MAP_FAILED
            {
                return;
            }
        }
        // The fault is in none of our maps. With the default handler, the retried access ends the
        // program.
        libc::signal(signal, libc::SIG_DFL);
    }
}
