//! The compiled form of each database that this process uses.
//!
//! A database that we allocated keeps its entry until it is freed. One that lies in the caller's
//! memory, such as a mapped file, is compiled when it is first used, and stays so for as long as a
//! scratch or a stream has it.

use crate::border::{Code, Outcome};
use crate::database::Database;
use engine::internal::{EndSet, Fingerprint, load_database};
use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError, RwLock, RwLockWriteGuard, Weak};

pub(crate) struct Compiled {
    pub(crate) set: EndSet,
    pub(crate) fingerprint: Fingerprint,
    /// A copy of the database, by which two with one fingerprint are told apart.
    source: Box<[u8]>,
    /// Its last database has been freed, so scratches need not keep it.
    pub(crate) is_abandoned: AtomicBool,
}

#[derive(Default)]
struct Entry {
    compiled: Weak<Compiled>,
    /// How many databases we have allocated with this content.
    owners: usize,
    /// The same as `compiled`, while there are owners.
    kept: Option<Arc<Compiled>>,
}

/// Nothing is compiled while this is locked.
static ENTRIES: RwLock<BTreeMap<Fingerprint, Entry>> = RwLock::new(BTreeMap::new());

fn entries_mut() -> RwLockWriteGuard<'static, BTreeMap<Fingerprint, Entry>> {
    ENTRIES.write().unwrap_or_else(PoisonError::into_inner)
}

impl Entry {
    fn keep_if_owned(&mut self) {
        self.kept = self.compiled.upgrade().filter(|_| self.owners > 0);
        if let Some(kept) = &self.kept {
            kept.is_abandoned.store(false, Relaxed);
        }
    }
}

/// The compiled form of `database`. If that is already there, only the header is read.
pub(crate) fn compiled(database: Database<'_>) -> Outcome<Arc<Compiled>> {
    let entries = ENTRIES.read().unwrap_or_else(PoisonError::into_inner);
    let entry = entries.get(&database.header.fingerprint);
    if let Some(compiled) = entry.and_then(|entry| entry.compiled.upgrade()) {
        return Ok(compiled);
    }
    drop(entries);
    let expressions = load_database(database.bytes)?;
    let set = EndSet::new(&expressions, database.header.mode.streaming());
    enter(database, set.map_err(|_| Code::Invalid)?)
}

/// Enters `set` as the compiled form of `database`, unless that has one by now.
pub(crate) fn enter(database: Database<'_>, set: EndSet) -> Outcome<Arc<Compiled>> {
    let fingerprint = database.header.fingerprint;
    let new = Arc::new(Compiled {
        set,
        fingerprint,
        source: database.bytes.into(),
        is_abandoned: AtomicBool::new(false),
    });
    let mut entries = entries_mut();
    entries.retain(|_, entry| entry.owners > 0 || entry.compiled.strong_count() > 0);
    let entry = entries.entry(fingerprint).or_default();
    let compiled = entry.compiled.upgrade().unwrap_or_else(|| Arc::clone(&new));
    entry.compiled = Arc::downgrade(&compiled);
    entry.keep_if_owned();
    drop(entries);
    compiled.checked_against(database)
}

impl Compiled {
    pub(crate) fn checked_against(self: Arc<Self>, database: Database<'_>) -> Outcome<Arc<Self>> {
        if *self.source == *database.bytes {
            Ok(self)
        } else {
            Err(Code::Invalid)
        }
    }
}

pub(crate) fn add_owner(fingerprint: Fingerprint) {
    let mut entries = entries_mut();
    let entry = entries.entry(fingerprint).or_default();
    entry.owners += 1;
    entry.keep_if_owned();
}

pub(crate) fn remove_owner(fingerprint: Fingerprint) {
    let mut entries = entries_mut();
    let Some(entry) = entries.get_mut(&fingerprint) else {
        return;
    };
    entry.owners = entry.owners.saturating_sub(1);
    let abandoned = entry.kept.take_if(|_| entry.owners == 0);
    if entry.owners == 0 && entry.compiled.strong_count() == 0 {
        entries.remove(&fingerprint);
    }
    drop(entries);
    if let Some(compiled) = abandoned {
        compiled.is_abandoned.store(true, Relaxed);
    }
}
