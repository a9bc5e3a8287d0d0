//! Teddy over byte sets: finds the positions at which a few nearby bytes are each in a given set.
//!
//! A *probe* is an offset and a table from the byte there to eight bits, one for each *bucket* of
//! alternatives. A position passes if some bucket's bit survives all probes. The vector lookups
//! merge some table entries, so there can be false positives; the caller confirms each position.

#[cfg(target_arch = "aarch64")]
use super::neon::Neon;
use super::vector::Vector;
use super::{InstructionSet, Simd};
#[cfg(target_arch = "x86_64")]
use super::{
    avx2::Avx2,
    avx512::{Avx512, Avx512Bw, Line},
};
use crate::util::byte_set::ByteSet;
use crate::util::stack::with_room_for_kernel;

pub(crate) const BUCKETS: usize = 8;
/// With more probes, the tables do not stay in registers.
pub(crate) const MAX_PROBES: usize = 8;

#[derive(Clone, Debug)]
struct TeddyProbe {
    offset: usize,
    table: [u8; 256],
    arranged: [u8; 128],
}

#[derive(Clone, Debug)]
pub(crate) struct Teddy {
    simd: Simd,
    probes: Vec<TeddyProbe>,
    passes_non_ascii: bool,
}

impl Teddy {
    /// `probes` are offsets, rising from zero to less than 64, with a set for each bucket. If
    /// `passes_non_ascii`, every byte outside ASCII passes too.
    pub(crate) fn new(
        probes: &[(usize, [ByteSet; BUCKETS])],
        passes_non_ascii: bool,
        simd: Simd,
    ) -> Self {
        assert!(
            (1..=MAX_PROBES).contains(&probes.len())
                && probes[0].0 == 0
                && probes[probes.len() - 1].0 < 64
                && probes.is_sorted_by_key(|probe| probe.0)
        );
        let probe = |&(offset, sets): &(usize, [ByteSet; BUCKETS])| {
            let mut table = [0; 256];
            for (bucket, set) in sets.iter().enumerate() {
                for byte in set.iter() {
                    table[usize::from(byte)] |= 1 << bucket;
                }
            }
            let arranged = match simd.set() {
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx512 => Avx512::arrange_buckets(&table),
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx512Bw => Avx512Bw::arrange_buckets(&table),
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx2 => Avx2::arrange_buckets(&table),
                #[cfg(target_arch = "aarch64")]
                InstructionSet::Neon => Neon::arrange_buckets(&table),
                _ => [0; _],
            };
            TeddyProbe {
                offset,
                table,
                arranged,
            }
        };
        Self {
            simd,
            probes: probes.iter().map(probe).collect(),
            passes_non_ascii,
        }
    }

    pub(crate) fn offsets(&self) -> impl ExactSizeIterator<Item = usize> {
        self.probes.iter().map(|probe| probe.offset)
    }

    /// The first position from `from` on that passes and that `confirm(position, buckets)` accepts.
    /// The text counts as followed by zeros.
    #[inline]
    pub(crate) fn find(
        &self,
        text: &[u8],
        from: usize,
        confirm: &mut dyn FnMut(usize, u8) -> bool,
    ) -> Option<usize> {
        /// So many lookups are quicker than loading the tables and a part of a register.
        const FEW_LOOKUPS: usize = 16;

        if text.len().saturating_sub(from) * self.probes.len() <= FEW_LOOKUPS {
            return self.find_scalar(text, from, confirm);
        }
        with_room_for_kernel(
            #[inline(always)]
            || {
                macro_rules! by_probes {
            ($kernel:ident: $($count:literal)*) => {
                match self.probes.len() {
                    // SAFETY: `self.simd` proves that the processor has the kernel's instruction
                    // set.
                    $($count => return unsafe { $kernel::<$count>(self, text, from, confirm) },)*
                    _ => {}
                }
            };
        }
                match self.simd.set() {
                    #[cfg(target_arch = "x86_64")]
                    InstructionSet::Avx512 => by_probes!(with_avx512: 1 2 3 4 5 6 7 8),
                    #[cfg(target_arch = "x86_64")]
                    InstructionSet::Avx512Bw => by_probes!(with_avx512bw: 1 2 3 4 5 6 7 8),
                    #[cfg(target_arch = "x86_64")]
                    InstructionSet::Avx2 => by_probes!(with_avx2: 1 2 3 4 5 6 7 8),
                    #[cfg(target_arch = "aarch64")]
                    InstructionSet::Neon => by_probes!(with_neon: 1 2 3 4 5 6 7 8),
                    _ => {}
                }
                self.find_scalar(text, from, confirm)
            },
        )
    }

    fn find_scalar(
        &self,
        text: &[u8],
        from: usize,
        confirm: &mut dyn FnMut(usize, u8) -> bool,
    ) -> Option<usize> {
        (from..text.len()).find(|&at| {
            let lookup = |probe: &TeddyProbe| {
                probe.table[usize::from(text.get(at + probe.offset).copied().unwrap_or(0))]
            };
            let buckets = self
                .probes
                .iter()
                .fold(u8::MAX, |buckets, probe| buckets & lookup(probe));
            (buckets != 0 || self.passes_non_ascii && !text[at].is_ascii()) && confirm(at, buckets)
        })
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw,avx512vbmi,bmi1,bmi2")]
fn with_avx512<const PROBES: usize>(
    teddy: &Teddy,
    text: &[u8],
    from: usize,
    confirm: &mut dyn FnMut(usize, u8) -> bool,
) -> Option<usize> {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx512`.
    unsafe {
        match text.get(from..) {
            Some(line) if line.len() <= Line::MAX_LEN => {
                find_in_line::<PROBES>(teddy, line, from, confirm)
            }
            _ => find::<Avx512, PROBES>(teddy, text, from, confirm),
        }
    }
}

/// As [`find`], for at most [`Line::MAX_LEN`] bytes. `text` is the rest of the caller's text, from
/// position `from` on.
///
/// # Safety
///
/// The processor must have the instruction set of [`Avx512`].
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn find_in_line<const PROBES: usize>(
    teddy: &Teddy,
    text: &[u8],
    from: usize,
    confirm: &mut dyn FnMut(usize, u8) -> bool,
) -> Option<usize> {
    // The next lines mostly follow in memory, and a masked load that misses the cache costs more
    // than all the rest.
    super::prefetch_ahead(text, 0..Line::MAX_LEN);
    // SAFETY: the caller vouches for the instruction set. `buckets` has room for each register.
    unsafe {
        let line = Line::new(text);
        let mut alive = [Avx512::splat(u8::MAX); Line::REGISTERS];
        for probe in &teddy.probes[..PROBES] {
            let table = Avx512::load_buckets(&probe.arranged);
            for (register, alive) in alive.iter_mut().enumerate() {
                *alive = alive.and(line.at(register, probe.offset).buckets(table));
            }
        }
        let high_bit = Avx512::splat(if teddy.passes_non_ascii { 0x80 } else { 0 });
        let mut passed = [0; Line::REGISTERS];
        for (register, passed) in passed.iter_mut().enumerate() {
            let passing = alive[register].or(line.at(register, 0).and(high_bit));
            *passed = passing.nonzero() & Line::among_first(register, text.len());
        }
        if passed.iter().fold(0, |any, passed| any | passed) == 0 {
            return None;
        }
        let mut buckets = [0; Line::MAX_LEN];
        for (alive, buckets) in alive.iter().zip(buckets.as_chunks_mut::<64>().0) {
            alive.store(buckets.as_mut_ptr());
        }
        Line::first_of(passed, |place| confirm(from + place, buckets[place]))
            .map(|place| from + place)
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw,bmi1,bmi2")]
fn with_avx512bw<const PROBES: usize>(
    teddy: &Teddy,
    text: &[u8],
    from: usize,
    confirm: &mut dyn FnMut(usize, u8) -> bool,
) -> Option<usize> {
    // SAFETY: this function is compiled for, and only called with, the instruction set of
    // `Avx512Bw`.
    unsafe { find::<Avx512Bw, PROBES>(teddy, text, from, confirm) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn with_avx2<const PROBES: usize>(
    teddy: &Teddy,
    text: &[u8],
    from: usize,
    confirm: &mut dyn FnMut(usize, u8) -> bool,
) -> Option<usize> {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx2`.
    unsafe { find::<Avx2, PROBES>(teddy, text, from, confirm) }
}

#[cfg(target_arch = "aarch64")]
#[target_feature(enable = "neon")]
fn with_neon<const PROBES: usize>(
    teddy: &Teddy,
    text: &[u8],
    from: usize,
    confirm: &mut dyn FnMut(usize, u8) -> bool,
) -> Option<usize> {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Neon`.
    unsafe { find::<Neon, PROBES>(teddy, text, from, confirm) }
}

/// # Safety
///
/// The processor must have the instruction set of `V`.
#[inline(always)]
unsafe fn find<V: Vector, const PROBES: usize>(
    teddy: &Teddy,
    text: &[u8],
    from: usize,
    confirm: &mut dyn FnMut(usize, u8) -> bool,
) -> Option<usize> {
    let probes = &teddy.probes[..PROBES];
    let offsets: [usize; PROBES] = std::array::from_fn(|n| probes[n].offset);
    let whole_until = text
        .len()
        .saturating_sub(offsets[PROBES - 1] + V::BYTES - 1);
    let needs_last_probe = probes[PROBES - 1].table[0] == 0;
    let mut at = from;
    let skew = text.as_ptr() as usize % V::BYTES;
    // SAFETY: the caller vouches for the instruction set. Offsets rise (`Teddy::new` checks), so
    // below `whole_until` a whole register at any offset is inside `text`. If `at + REACH` is
    // below it, then `at + BYTES + REACH <= text.len()`, as `load_after` needs. `buckets` holds a
    // register.
    unsafe {
        while at < text.len() {
            let mut tables = [V::load_buckets(&probes[0].arranged); PROBES];
            for n in 1..PROBES {
                tables[n] = V::load_buckets(&probes[n].arranged);
            }
            macro_rules! probe_all {
                ($offset:ident => $load:expr) => {{
                    let $offset = 0;
                    probe_all!($load, $offset => $load)
                }};
                ($first:expr, $offset:ident => $load:expr) => {{
                    let first = $first;
                    let mut alive = first.buckets(tables[0]);
                    for n in 1..PROBES {
                        let $offset = offsets[n];
                        alive = alive.and($load.buckets(tables[n]));
                    }
                    (alive, first)
                }};
            }
            let high_bit = V::splat(if teddy.passes_non_ascii { 0x80 } else { 0 });
            macro_rules! passing {
                ($alive:expr, $first:expr) => {
                    $alive.or($first.and(high_bit)).nonzero()
                };
            }
            let (alive, passed) = loop {
                if at + V::BYTES.max(V::REACH) >= whole_until {
                    if at >= whole_until && whole_until > 0 {
                        // The last whole register is tested again. After it, only bytes outside ASCII
                        // pass, and windows that end before the last probe.
                        if at < whole_until - 1 + V::BYTES {
                            let seen = at - (whole_until - 1);
                            at = whole_until - 1;
                            let (alive, first) =
                                probe_all!(offset => V::load(text.as_ptr().add(at + offset)));
                            break (alive, passing!(alive, first) >> seen << seen);
                        } else if needs_last_probe
                            && (!teddy.passes_non_ascii || text[at..].is_ascii())
                        {
                            return None;
                        }
                    }
                    if at >= whole_until {
                        let (alive, first) = probe_all!(offset => V::load_partial(text.get(at + offset..).unwrap_or(&text[..0])));
                        let within = u64::MAX.unbounded_shr(64 - (text.len() - at).min(64) as u32);
                        break (alive, passing!(alive, first) & within);
                    }
                } else {
                    super::prefetch_ahead(text, at..at + 2 * V::BYTES);
                    let front = text.as_ptr().add(at);
                    let back = text.as_ptr().add(at + V::BYTES);
                    let front = probe_all!(V::load(front), offset => V::load_after(front, offset));
                    let back = probe_all!(V::load(back), offset => V::load_after(back, offset));
                    if !front
                        .0
                        .or(back.0)
                        .or(front.1.or(back.1).and(high_bit))
                        .has_nonzero()
                    {
                        // A load that straddles two cache lines costs double, so the first probe's
                        // are aligned.
                        at = ((at + skew + 2 * V::BYTES) & !(V::BYTES - 1)) - skew;
                        continue;
                    }
                    let passed = [passing!(front.0, front.1), passing!(back.0, back.1)];
                    at += if passed[0] == 0 { V::BYTES } else { 0 };
                    break if passed[0] == 0 {
                        (back.0, passed[1])
                    } else {
                        (front.0, passed[0])
                    };
                }
                let (alive, first) = probe_all!(offset => V::load(text.as_ptr().add(at + offset)));
                break (alive, passing!(alive, first));
            };
            let mut buckets = [0; 64];
            alive.store(buckets.as_mut_ptr());
            for place in crate::util::byte_set::set_bits(passed) {
                if confirm(at + place, buckets[place % 64]) {
                    return Some(at + place);
                }
            }
            at += V::BYTES;
        }
    }
    None
}
