//! Folds UTF-8 to ASCII: writes one byte, its *code*, for each character.
//!
//! For each 64 bytes, shuffles put each character's code in the place of its first byte, and
//! squeeze out the others. That handles characters of two bytes, and longer ones whose first byte
//! determines the code. The rest are looked up one by one.

use super::{InstructionSet, Simd, WORD};
use crate::util::byte_set::set_bits;

/// The last character of a block may have three more bytes.
const BLOCK: usize = WORD + 3;
/// Stores are eight bytes wide.
const ROOM: usize = WORD + 8;
const PLANE: usize = 0x1_0000;
/// In [`Codes::by_lead`]: the characters with this lead byte have different codes.
const MIXED: u8 = 0x80;

/// For each mask of eight bytes, the shuffle that moves those to the front.
static SQUEEZE: [u64; 256] = {
    let mut table = [0; 256];
    let mut mask = 1;
    while mask < 256 {
        table[mask] = table[mask & (mask - 1)] << 8 | mask.trailing_zeros() as u64;
        mask += 1;
    }
    table
};

/// A code below 128 for each character.
#[derive(Debug)]
pub(crate) struct Codes {
    plane: Box<[u8; PLANE]>,
    /// The first character of each range, and the range's code. They ascend from zero.
    ranges: Vec<(u32, u8)>,
    /// The codes of ASCII, arranged for the AVX2 lookup. `None` if each byte is its own code.
    #[cfg(target_arch = "x86_64")]
    ascii: Option<[u8; 256]>,
    /// By the low six bits of a lead byte: the code of all its characters, or [`MIXED`].
    by_lead: [u8; 64],
    simd: Simd,
}

impl Codes {
    pub(crate) fn new(ranges: Vec<(u32, u8)>, simd: Simd) -> Self {
        let mut plane: Box<[u8; PLANE]> = vec![0; PLANE].try_into().expect("it has that length");
        for (place, &(start, code)) in ranges.iter().enumerate() {
            let end = ranges
                .get(place + 1)
                .map_or(PLANE, |&(end, _)| end as usize);
            plane[(start as usize).min(PLANE)..end.min(PLANE)].fill(code);
        }
        Self {
            #[cfg(target_arch = "x86_64")]
            ascii: (0..128).any(|byte| plane[byte] != byte as u8).then(|| {
                <super::avx2::Avx2 as super::vector::Vector>::arrange_table(&std::array::from_fn(
                    |byte| plane[byte],
                ))
            }),
            by_lead: std::array::from_fn(|lead| {
                let characters = if lead < 32 {
                    plane.get(lead << 6..(lead + 1) << 6)
                } else {
                    plane.get((lead - 32) << 12..(lead - 31) << 12)
                };
                characters
                    .filter(|codes| codes[1..] == codes[..codes.len() - 1])
                    .map_or(MIXED, |codes| codes[0])
            }),
            plane,
            ranges,
            simd,
        }
    }

    /// The code of the character outside ASCII that `bytes` start with.
    #[inline(always)]
    fn of_wide(&self, bytes: [u8; 4]) -> u8 {
        let [a, b, c, d] = bytes.map(u32::from);
        let two = (a & 0x1f) << 6 | b & 0x3f;
        let three = (two << 6 | c & 0x3f) & 0xffff;
        if a >= 0xf0 {
            return self.of_rare(((two & 0x1ff) << 6 | c & 0x3f) << 6 | d & 0x3f);
        }
        self.plane[std::hint::select_unpredictable(a < 0xe0, two, three) as usize]
    }

    #[cold]
    fn of_rare(&self, character: u32) -> u8 {
        self.ranges[self
            .ranges
            .partition_point(|&(start, _)| start <= character)
            - 1]
        .1
    }

    /// Appends the codes of `text`, which should be UTF-8, to `out[..len]`, and gives the new
    /// length. For each 64 bytes, `starts` gets a bit for each at which a character starts.
    pub(crate) fn fold(
        &self,
        text: &[u8],
        out: &mut Vec<u8>,
        len: usize,
        starts: &mut Vec<u64>,
    ) -> usize {
        out.resize(out.len().max(len + text.len() + 2 * ROOM), 0);
        match self.simd.set() {
            // SAFETY: `self.simd` proves that the processor has the kernel's instructions.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => unsafe { self.fold_with_avx512(text, out, len, starts) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 | InstructionSet::Avx512Bw => unsafe {
                self.fold_with_avx2(text, out, len, starts)
            },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => unsafe { self.fold_with_neon(text, out, len, starts) },
            _ => self.fold_scalar(text, out, len, starts),
        }
    }

    fn fold_scalar(&self, text: &[u8], out: &mut [u8], len: usize, starts: &mut Vec<u64>) -> usize {
        fold_blocks(text, out, len, starts, |block, out| {
            let mut starts = 0;
            let leads = block[..WORD]
                .iter()
                .enumerate()
                .filter(|(_, byte)| *byte & 0xc0 != 0x80);
            for (len, (at, &byte)) in leads.enumerate() {
                let wide = || self.of_wide([byte, block[at + 1], block[at + 2], block[at + 3]]);
                out[len] = if byte.is_ascii() {
                    self.plane[usize::from(byte)]
                } else {
                    wide()
                };
                starts |= 1 << at;
            }
            starts
        })
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,bmi1,bmi2,popcnt")]
    fn fold_with_avx512(
        &self,
        text: &[u8],
        out: &mut [u8],
        len: usize,
        starts: &mut Vec<u64>,
    ) -> usize {
        use super::avx512::load;
        use std::arch::x86_64::*;

        let row = |number: usize| load(&self.plane.as_chunks().0[number]);
        let ascii = [row(0), row(1)];
        let by_lead = load(&self.by_lead);
        // SAFETY: any 64 bytes are an array of bytes.
        let as_bytes = |register| unsafe { std::mem::transmute::<__m512i, [u8; WORD]>(register) };
        fold_blocks(text, out, len, starts, |block, out| {
            super::prefetch_ahead(block, 0..WORD);
            let [own, next] = [
                load(&block.as_chunks().0[0]),
                load(&block[1..].as_chunks().0[0]),
            ];
            let at_least = |least: u8| _mm512_cmpge_epu8_mask(own, _mm512_set1_epi8(least as i8));
            let leads = at_least(0xc0);
            let starts = leads | !_mm512_movepi8_mask(own);
            let mut codes = _mm512_permutex2var_epi8(ascii[0], own, ascii[1]);
            codes = _mm512_mask_permutexvar_epi8(codes, leads, own, by_lead);
            let mut unknown = _mm512_movepi8_mask(codes);
            // A script has few lead bytes, and the codes for each are a row of the plane.
            let mut of_two = unknown & !at_least(0xe0);
            unknown &= !of_two;
            while of_two != 0 {
                // Read from the register, since `block` may have changed.
                // See "Mapped files" in docs/architecture.md.
                let lead = as_bytes(own)[of_two.trailing_zeros() as usize];
                let same = _mm512_cmpeq_epi8_mask(own, _mm512_set1_epi8(lead as i8));
                codes =
                    _mm512_mask_permutexvar_epi8(codes, same, next, row(usize::from(lead & 0x1f)));
                of_two &= !same;
            }
            out[..WORD].copy_from_slice(&as_bytes(_mm512_maskz_compress_epi8(starts, codes)));
            for at in set_bits(unknown) {
                let before = _bzhi_u64(starts, at as u32).count_ones() as usize;
                out[before] =
                    self.of_wide([block[at], block[at + 1], block[at + 2], block[at + 3]]);
            }
            starts
        })
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    fn fold_with_avx2(
        &self,
        text: &[u8],
        out: &mut [u8],
        len: usize,
        starts: &mut Vec<u64>,
    ) -> usize {
        use super::{
            avx2::Avx2,
            class::{load, load_twice},
            vector::Vector,
        };
        use std::arch::x86_64::*;

        let mask = |halves: [__m256i; 2]| {
            u64::from(_mm256_movemask_epi8(halves[0]) as u32)
                | u64::from(_mm256_movemask_epi8(halves[1]) as u32) << 32
        };
        // By the low six bits of each byte.
        let lookup = |table: &[u8], bytes: __m256i| {
            let quarters = table.as_chunks().0;
            let low = _mm256_and_si256(bytes, _mm256_set1_epi8(15));
            let quarter = |number: usize| _mm256_shuffle_epi8(load_twice(&quarters[number]), low);
            let half = |number: usize| {
                _mm256_blendv_epi8(
                    quarter(2 * number),
                    quarter(2 * number + 1),
                    _mm256_slli_epi16::<3>(bytes),
                )
            };
            _mm256_blendv_epi8(half(0), half(1), _mm256_slli_epi16::<2>(bytes))
        };
        fold_blocks(text, out, len, starts, |block, out| {
            super::prefetch_ahead(block, 0..WORD);
            let halves = |at: usize| {
                [
                    load(&block[at..].as_chunks().0[0]),
                    load(&block[at..].as_chunks().0[1]),
                ]
            };
            let own = halves(0);
            let mut codes = halves(0);
            if let Some(table) = &self.ascii {
                for half in &mut codes {
                    // SAFETY: this function is compiled for AVX2.
                    *half = unsafe { Avx2(*half).lookup_ascii(table) }.0;
                }
            }
            let as_bytes = |codes: [__m256i; 2]| {
                // SAFETY: any 64 bytes are an array of bytes.
                unsafe { std::mem::transmute::<[__m256i; 2], [u8; WORD]>(codes) }
            };
            let high = mask(own);
            if high == 0 {
                out[..WORD].copy_from_slice(&as_bytes(codes));
                return u64::MAX;
            }
            let doubled = [
                _mm256_add_epi8(own[0], own[0]),
                _mm256_add_epi8(own[1], own[1]),
            ];
            let starts = !high | mask(doubled);
            for half in 0..2 {
                codes[half] =
                    _mm256_blendv_epi8(codes[half], lookup(&self.by_lead, own[half]), own[half]);
            }
            // A script has few lead bytes, and the codes for each are a row of the plane.
            let longer = mask([
                _mm256_add_epi8(doubled[0], doubled[0]),
                _mm256_add_epi8(doubled[1], doubled[1]),
            ]);
            let mut of_two = mask(codes) & starts & !longer;
            while of_two.count_ones() > 2 {
                // Read from the register, since `block` may have changed.
                // See "Mapped files" in docs/architecture.md.
                let lead = as_bytes(own)[of_two.trailing_zeros() as usize];
                let row = &self.plane[usize::from(lead & 0x1f) << 6..][..64];
                let next = halves(1);
                let lead = _mm256_set1_epi8(lead as i8);
                let same = [
                    _mm256_cmpeq_epi8(own[0], lead),
                    _mm256_cmpeq_epi8(own[1], lead),
                ];
                for half in 0..2 {
                    codes[half] =
                        _mm256_blendv_epi8(codes[half], lookup(row, next[half]), same[half]);
                }
                of_two &= !mask(same);
            }
            let unknown = mask(codes) & starts;
            let bytes = as_bytes(codes);
            for (place, &eight) in bytes.as_chunks::<8>().0.iter().enumerate() {
                let shuffle =
                    _mm_cvtsi64_si128(SQUEEZE[usize::from((starts >> (8 * place)) as u8)] as i64);
                let squeezed = _mm_cvtsi128_si64(_mm_shuffle_epi8(
                    _mm_cvtsi64_si128(i64::from_le_bytes(eight)),
                    shuffle,
                ));
                let before = _bzhi_u64(starts, 8 * place as u32).count_ones() as usize;
                out[before..][..8].copy_from_slice(&squeezed.to_le_bytes());
            }
            for at in set_bits(unknown) {
                let before = _bzhi_u64(starts, at as u32).count_ones() as usize;
                out[before] =
                    self.of_wide([block[at], block[at + 1], block[at + 2], block[at + 3]]);
            }
            starts
        })
    }

    #[cfg(target_arch = "aarch64")]
    #[target_feature(enable = "neon")]
    fn fold_with_neon(
        &self,
        text: &[u8],
        out: &mut [u8],
        len: usize,
        starts: &mut Vec<u64>,
    ) -> usize {
        use super::neon::{has_any, map_word, table_of, word_of};
        use std::arch::aarch64::*;

        let row = |number: usize| table_of(&self.plane.as_chunks().0[number]);
        // SAFETY: any 64 bytes are an array of bytes.
        let as_bytes =
            |registers| unsafe { std::mem::transmute::<[uint8x16_t; 4], [u8; WORD]>(registers) };
        let at_least = |[a, b, c, d]: [uint8x16_t; 4], least: u8| {
            let least = vdupq_n_u8(least);
            word_of([
                vcgeq_u8(a, least),
                vcgeq_u8(b, least),
                vcgeq_u8(c, least),
                vcgeq_u8(d, least),
            ])
        };
        // Bytes in `first..first + 64` get their entries of `table`. The others keep their `codes`.
        let look_up = |codes, table, bytes, first: u8| {
            vqtbx4q_u8(codes, table, veorq_u8(bytes, vdupq_n_u8(first)))
        };
        fold_blocks(text, out, len, starts, |block, out| {
            super::prefetch_ahead(block, 0..WORD);
            let own = map_word(&block.as_chunks().0[0], |bytes| bytes);
            let mut codes = own;
            for (codes, own) in codes.iter_mut().zip(own) {
                *codes = look_up(vqtbl4q_u8(row(0), own), row(1), own, 0x40);
            }
            let all = vorrq_u8(vorrq_u8(own[0], own[1]), vorrq_u8(own[2], own[3]));
            if !has_any(vshrq_n_u8::<7>(all)) {
                out[..WORD].copy_from_slice(&as_bytes(codes));
                return u64::MAX;
            }
            for (codes, own) in codes.iter_mut().zip(own) {
                *codes = look_up(*codes, table_of(&self.by_lead), own, 0xc0);
            }
            let starts = at_least(own, 0xc0) | !at_least(own, 0x80);
            let mut unknown = at_least(codes, MIXED);
            // A script has few lead bytes, and the codes for each are a row of the plane.
            let mut of_two = unknown & !at_least(own, 0xe0);
            while of_two.count_ones() > 2 {
                // Read from the register, since `block` may have changed.
                // See "Mapped files" in docs/architecture.md.
                let lead = as_bytes(own)[of_two.trailing_zeros() as usize];
                let next = map_word(&block[1..].as_chunks().0[0], |bytes| {
                    vandq_u8(bytes, vdupq_n_u8(0x3f))
                });
                let mut same = own;
                for part in 0..4 {
                    same[part] = vceqq_u8(own[part], vdupq_n_u8(lead));
                    let of_lead = vqtbl4q_u8(row(usize::from(lead & 0x1f)), next[part]);
                    codes[part] = vbslq_u8(same[part], of_lead, codes[part]);
                }
                let done = word_of(same);
                of_two &= !done;
                unknown &= !done;
            }
            // Counting bits is slow here, so the counts for all eight parts are made at once.
            let counts = vget_lane_u64::<0>(vreinterpret_u64_u8(vcnt_u8(vcreate_u8(starts))));
            let befores = counts.wrapping_mul(0x0101_0101_0101_0100).to_le_bytes();
            for (place, &eight) in as_bytes(codes).as_chunks::<8>().0.iter().enumerate() {
                let shuffle = vcreate_u8(SQUEEZE[usize::from((starts >> (8 * place)) as u8)]);
                let squeezed =
                    vreinterpret_u64_u8(vtbl1_u8(vcreate_u8(u64::from_le_bytes(eight)), shuffle));
                out[usize::from(befores[place]) % WORD..][..8]
                    .copy_from_slice(&vget_lane_u64::<0>(squeezed).to_le_bytes());
            }
            for at in set_bits(unknown) {
                let before = (starts & !(u64::MAX << at)).count_ones() as usize;
                out[before] =
                    self.of_wide([block[at], block[at + 1], block[at + 2], block[at + 3]]);
            }
            starts
        })
    }
}

/// `fold` writes the codes of a block's first 64 bytes, and says where characters start.
#[inline(always)]
fn fold_blocks(
    text: &[u8],
    out: &mut [u8],
    mut len: usize,
    all_starts: &mut Vec<u64>,
    fold: impl Fn(&[u8; BLOCK], &mut [u8; ROOM]) -> u64,
) -> usize {
    let mut padded;
    for at in (0..text.len()).step_by(WORD) {
        let (block, within) = match text[at..].first_chunk() {
            Some(block) => (block, u64::MAX),
            None => {
                padded = [0; BLOCK];
                padded[..text.len() - at].copy_from_slice(&text[at..]);
                (&padded, u64::MAX >> WORD.saturating_sub(text.len() - at))
            }
        };
        let starts = fold(
            block,
            out[len..].first_chunk_mut().expect("room was made for it"),
        ) & within;
        all_starts.push(starts);
        len += starts.count_ones() as usize;
    }
    len
}
