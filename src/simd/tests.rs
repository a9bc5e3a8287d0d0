//! Each kernel against its plain twin, on texts of every length that start or end at a guard page.

use super::walk::{INTERLEAVED, Limits, Walk, walk, walk_interleaved};
use super::*;
use crate::engine::dfa::hits;
use crate::engine::dfa::{Alphabet, Output, Table};
use crate::scale::sample;
use crate::util::Scope;
use crate::util::byte_set::ByteSet;

/// Long enough for 64 lanes, with every remainder.
const LONGEST: usize = 13_000;
/// Every length below this is tested; longer ones are sampled.
const SHORT: usize = 400;

/// Calls `check` with each front and each back of a text that has an unreadable page on either
/// side.
fn at_guard_pages(mut check: impl FnMut(&[u8])) {
    // SAFETY: this only asks for a number.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let len = LONGEST.next_multiple_of(page);
    let mut memory = memmap2::MmapMut::map_anon(len + 2 * page).unwrap();
    let letters = b"aaabbb01 \n\r\xc3\xa9";
    for (byte, n) in memory.iter_mut().zip(0u32..) {
        let hash = n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 16;
        *byte = letters[hash as usize % letters.len()];
    }
    let (front, rest) = memory.split_at_mut(page);
    let (text, back) = rest.split_at_mut(len);
    for guard in [front, back] {
        // SAFETY: these are whole pages of our own map, and nothing refers to them afterwards.
        let status = unsafe { libc::mprotect(guard.as_mut_ptr().cast(), page, libc::PROT_NONE) };
        assert_eq!(status, 0);
    }
    for len in (0..SHORT).chain(sample(SHORT..=LONGEST)) {
        check(&text[..len]);
        check(&text[text.len() - len..]);
    }
}

/// What `make` gives for each instruction set, scalar code first.
fn for_each_simd<T>(make: impl FnMut(Simd) -> T) -> Vec<T> {
    Simd::available().map(make).collect()
}

fn hit_table(pattern: &str) -> Table {
    let nfa = crate::engine::nfa::compile(
        &[crate::syntax::Syntax::default()
            .parse(pattern, &Default::default())
            .unwrap()
            .hir],
        b'\n',
    );
    hits::build(&nfa, &Alphabet::new(&nfa), Scope::Haystack, 1 << 20)
        .unwrap()
        .table
}

fn plain_hits(table: &Table, text: &[u8]) -> Vec<usize> {
    let mut state = table.starts[0];
    let mut step = |&at: &usize| {
        state = table.next(state, table.column_of(text[at]).unwrap());
        state.is_match()
    };
    (0..text.len()).filter(&mut step).collect()
}

#[test]
fn lanes_stay_in_bounds() {
    // The state of the second pattern depends on the whole text, so every seam has to be mended.
    let tables = ["ab+0", r"(?-u)\A(?:[^0]*0[^0]*0)*[^0]*1a"].map(hit_table);
    let mut hits = Vec::new();
    let lanes = tables
        .each_ref()
        .map(|table| for_each_simd(|simd| Lanes::new(table.clone(), simd)));
    at_guard_pages(|text| {
        let which = text.len() / 2 % 2;
        let expected = plain_hits(&tables[which], text);
        for lanes in &lanes[which] {
            lanes.find_hits(text, Origin::Start, &mut hits);
            assert!(
                positions(&hits).eq(expected.iter().copied()),
                "{} lanes on {} bytes",
                lanes.width(),
                text.len()
            );
        }
    });
}

#[test]
fn lanes_agree_for_every_size_of_table_and_over_several_blocks() {
    // No field of the log is long enough for the largest tables to match.
    let long_field = [&[b'x'; 100][..], b"\""].concat();
    let text = [&include_bytes!("../../corpora/access.log")[..], &long_field]
        .concat()
        .repeat(14);
    let mut hits = Vec::new();
    for table in (1..100)
        .step_by(3)
        .map(|len| hit_table(&format!("(?-u)[^\"]{{{len}}}\"")))
    {
        let expected = plain_hits(&table, &text);
        for simd in Simd::available() {
            Lanes::new(table.clone(), simd).find_hits(&text, Origin::Start, &mut hits);
            assert!(
                !expected.is_empty() && positions(&hits).eq(expected.iter().copied()),
                "{} states, {simd:?}",
                table.len()
            );
            assert_eq!(next_hit(&hits, expected[0] + 1), expected.get(1).copied());
        }
    }
}

/// `count` probes: `0` at the start, `1` at the last offset, and most letters in between. With
/// `accepts_end`, the last probe also passes the zeros beyond the text.
fn teddy_probes(count: usize, accepts_end: bool) -> Vec<(usize, [ByteSet; BUCKETS])> {
    const OFFSETS: [usize; MAX_PROBES] = [0, 1, 5, 16, 31, 32, 47, 63];
    let mut sets = vec![ByteSet::ALL.without(ByteSet::one(b' ')); count];
    sets[count - 1] = ByteSet::one(b'1');
    sets[0] = ByteSet::one(b'0');
    if accepts_end {
        sets[count - 1] |= ByteSet::one(0);
    }
    OFFSETS
        .into_iter()
        .zip(sets)
        .map(|(offset, set)| (offset, [set; BUCKETS]))
        .collect()
}

fn check_teddy_at_guard_pages(probes: &[(usize, [ByteSet; BUCKETS])], passes_non_ascii: bool) {
    let teddies = for_each_simd(|simd| (simd, Teddy::new(probes, passes_non_ascii, simd)));
    let mut fitting = 0;
    at_guard_pages(|text| {
        // `SHORT` bytes reach every loop of the widest kernel.
        if text.len() >= SHORT {
            return;
        }
        let mut expected = Vec::new();
        for at in 0..text.len() {
            let fits = probes
                .iter()
                .all(|(offset, sets)| sets[0].contains(*text.get(at + offset).unwrap_or(&0)));
            fitting += usize::from(fits);
            if fits || passes_non_ascii && !text[at].is_ascii() {
                expected.push(at);
            }
        }
        for (simd, teddy) in &teddies {
            // Teddy may report more positions, but must report these, in order.
            let mut missing = &expected[..];
            let mut confirm = |at, _| {
                assert!(at < text.len());
                if missing.first() == Some(&at) {
                    missing = &missing[1..];
                }
                false
            };
            assert_eq!(teddy.find(text, 0, &mut confirm), None);
            assert!(
                missing.is_empty(),
                "{missing:?} of {} bytes, {} probes, {passes_non_ascii}, {simd:?}",
                text.len(),
                probes.len()
            );
        }
    });
    assert!(fitting > 0, "no position fits {} probes", probes.len());
}

#[test]
fn teddy_stays_in_bounds() {
    for count in 1..=MAX_PROBES {
        for passes_non_ascii in [false, true] {
            for accepts_end in [false, true] {
                check_teddy_at_guard_pages(&teddy_probes(count, accepts_end), passes_non_ascii);
            }
        }
    }
}

#[test]
fn literal_stays_in_bounds() {
    let long = "aaabbb01 ".repeat(4);
    for (needle, offsets) in [
        ("0", [0; 3]),
        ("1 a", [2, 0, 1]),
        ("b0aa1", [0, 0, 2]),
        (&long[..32], [31, 0, 9]),
    ] {
        let plain = memchr::memmem::Finder::new(needle).into_owned();
        let literals = for_each_simd(|simd| Literal::new(plain.clone(), offsets, simd));
        let first_in = |text: &[u8]| {
            text.windows(needle.len())
                .position(|there| there == needle.as_bytes())
        };
        let check = |text: &[u8]| {
            for literal in &literals {
                assert_eq!(
                    literal.find(text),
                    first_in(text),
                    "{needle} in {} bytes",
                    text.len()
                );
            }
        };
        at_guard_pages(|text| check(if text.len() < 600 { text } else { &[] }));
        for (before, after) in
            (0..300).flat_map(|before| [0, 1, 40, 130].map(|after| (before, after)))
        {
            check(format!("{}{needle}{}", "a".repeat(before), "b".repeat(after)).as_bytes());
        }
    }
}

#[cfg(feature = "logs")]
#[test]
fn nul_is_found_in_any_place() {
    let mut text = [1; 1700];
    for simd in Simd::available() {
        at_guard_pages(|text| assert!(!has_nul(text, simd)));
        for at in 0..text.len() {
            text[at] = 0;
            assert!(has_nul(&text[at % 7..], simd) && !has_nul(&text[..at], simd));
            text[at] = 1;
        }
    }
}

#[test]
fn oddities_are_found_in_any_place() {
    let mut text = [b'\n'; 700];
    for simd in Simd::available() {
        for (at, byte) in (0..text.len()).flat_map(|at| [b'\r', 0x8d, 0].map(|byte| (at, byte))) {
            text[at] = byte;
            let plainly = Oddities {
                has_carriage_return: byte == b'\r',
                has_non_ascii: !byte.is_ascii(),
            };
            assert_eq!(Oddities::of(&text[at % 7..], simd), plainly);
            text[at] = b'\n';
        }
    }
}

#[test]
fn aho_corasick_stays_in_bounds() {
    // A state for each pair of columns, which are for `a`, `b` and the rest. `aa` and `ab` are
    // matches.
    let mut table = Table::new(3, |byte| {
        Some(crate::engine::dfa::Column(
            byte.wrapping_sub(b'a').min(2).into(),
        ))
    });
    let outputs = [table.intern_output(&[0]), table.intern_output(&[1])];
    let output = |pair: usize| outputs.get(pair).copied().unwrap_or(Output::NONE);
    let pairs: Vec<_> = (0..9)
        .map(|pair| table.add_state(output(pair), Output::NONE))
        .collect();
    for (pair, &state) in pairs.iter().enumerate() {
        for (column, &next) in table.columns().zip(&pairs[pair % 3 * 3..]) {
            table.set(state, column, next);
        }
    }
    table.starts = vec![pairs[8]];
    let all = for_each_simd(|simd| AhoCorasick::new(&table, 2, simd));
    let mut trail = AhoCorasickScratch::default();
    let mut check = |text: &[u8]| {
        let matches = (1..)
            .zip(text.windows(2))
            .filter(|&(_, pair)| matches!(pair, b"aa" | b"ab"));
        let expected: Vec<_> = matches
            .map(|(at, pair)| (at, outputs[usize::from(pair[1] - b'a')]))
            .collect();
        for automaton in &all {
            let mut found = Vec::new();
            automaton.for_each_match(text, &mut trail, |at, output| found.push((at, output)));
            assert!(found == expected, "{}", text.len());
        }
    };
    check(&[b'a'; LONGEST]);
    at_guard_pages(|text| {
        if text.len() < 1400 || text.len() % 63 == 0 {
            check(text);
        }
    });
}

#[test]
fn short_runs_and_brief_spreads_agree_with_bit_by_bit() {
    let word = |n: u64| {
        (n + 1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(29)
            .wrapping_mul(n | 1)
    };
    let passable: Vec<_> = (0..41)
        .map(|n| (0..=n % 9).fold(0, |ones, more| ones | word(n * 9 + more)))
        .collect();
    let seeds: Vec<_> = (0..41)
        .map(|n| (0..=n % 7).fold(!0, |ones, more| ones & word(n * 7 + more)))
        .collect();
    let bit = |words: &[u64], at: usize| words[at / WORD] >> (at % WORD) & 1 == 1;
    let all = 0..41 * WORD;
    let mut out = vec![0; 41];
    for simd in Simd::available() {
        for distance in 1..WORD {
            words::short_runs(&mut out, &passable, distance + 1, simd);
            let ends_run =
                |&at: &usize| at >= distance && (at - distance..=at).all(|at| bit(&passable, at));
            assert!(
                positions(&out).eq(all.clone().filter(ends_run)),
                "runs of {}",
                distance + 1
            );

            words::spread_briefly(&mut out, &seeds, &passable, distance, simd);
            let leads_to =
                |seed, at| bit(&seeds, seed) && (seed + 1..=at).all(|at| bit(&passable, at));
            let is_reached =
                |&at: &usize| (at.saturating_sub(distance)..=at).any(|seed| leads_to(seed, at));
            assert!(
                positions(&out).eq(all.clone().filter(is_reached)),
                "spread by {distance}"
            );
        }
    }
}

#[test]
fn gram_filter_stays_in_bounds() {
    let mut hits = Vec::new();
    let mut expected = Vec::new();
    for width in [3, 5, 8] {
        let grams = [&b"aaabbbab"[..], b"ABAB0 ab"];
        let filters = for_each_simd(|simd| GramPrefilter::new(grams.into_iter(), width, simd));
        at_guard_pages(|text| {
            let text = if text.len() < 400 { text } else { &[] };
            for mark in [GramPrefilter::find_hits::<2>, GramPrefilter::find_hits::<1>] {
                mark(&filters[0], text, &mut expected);
                for filter in &filters[1..] {
                    mark(filter, text, &mut hits);
                    assert_eq!(hits, expected);
                }
            }
            let starts = (0..text.len()).filter(|&at| {
                grams.iter().any(|gram| {
                    text.get(at..at + width)
                        .is_some_and(|bytes| bytes.eq_ignore_ascii_case(&gram[..width]))
                })
            });
            assert!({ starts }.all(|at| next_hit(&expected, at) == Some(at)));
        });
    }
}

/// Strings of all lengths that occur in the text of [`at_guard_pages`], and then `more` that do not.
fn strings_with(more: usize) -> Vec<Vec<u8>> {
    let own = [
        "AB", "a0\r", "bb0a", "ab ab", "aaabbb", "ABAB0 a", "aaabbbab",
    ];
    let others = (0..more).map(|n| format!("{:08}", n * 49_999).replace('0', "x"));
    let all = own.map(String::from).into_iter().chain(others);
    all.map(String::into_bytes).collect()
}

/// Asserts that `passed` has each start of `strings` in `text` with the bit of that string, and few other positions.
fn assert_passes(
    text: &[u8],
    passed: &[(usize, u8)],
    strings: &[&[u8]],
    bit: impl Fn(usize) -> usize,
) {
    let mut starts = 0;
    for at in 0..text.len() {
        let is_there = |string: &[u8]| {
            let bytes = text.get(at..at + string.len());
            bytes.is_some_and(|bytes| bytes.eq_ignore_ascii_case(string))
        };
        for number in (0..strings.len()).filter(|&number| is_there(strings[number])) {
            let place = passed.binary_search_by_key(&at, |own| own.0).unwrap();
            assert_eq!(passed[place].1 >> bit(number) & 1, 1, "at {at}");
            starts += 1;
        }
    }
    assert!(passed.len() <= starts + 5 + text.len() / 20);
    assert!(passed.iter().all(|&(at, _)| at < text.len()));
}

#[test]
fn bloom_filter_stays_in_bounds() {
    for (skipped, more) in [(0, 0), (3, 100), (6, 2000)] {
        let strings = strings_with(more);
        let strings: Vec<_> = strings[skipped..].iter().map(Vec::as_slice).collect();
        let filters = [InstructionSet::Scalar, InstructionSet::Avx512]
            .map(|set| Bloom::new(strings.clone(), Simd::at_most(set)));
        at_guard_pages(|text| {
            let text = if text.len() < 300 { text } else { return };
            let [plain, best] = filters.each_ref().map(|filter| {
                let mut passed = Vec::new();
                filter.find(text, &mut passed);
                passed
            });
            assert_eq!(best, plain);
            let own = &strings[..strings.len() - more];
            assert_passes(text, &best, own, |number| own[number].len() - 1);
        });
    }
}

#[test]
fn shift_or_stays_in_bounds() {
    let scratch = &mut ShiftOrScratch::default();
    // Strings of two bytes change the hash, and many strings the size of the table.
    for (skipped, more) in [(1, 2000), (0, 0)] {
        let strings = strings_with(more);
        let strings: Vec<_> = strings[skipped..].iter().map(Vec::as_slice).collect();
        let (own, others) = strings.split_at(strings.len() - more);
        let buckets = std::array::from_fn(|bucket| match own.get(bucket) {
            Some(&string) => vec![string],
            None => others.to_vec(),
        });
        let filters = for_each_simd(|simd| ShiftOr::new(&buckets, simd));
        at_guard_pages(|text| {
            let text = if text.len() < 1500 { text } else { return };
            let mut all = filters.iter().map(|filter| {
                let mut passed = Vec::new();
                filter.find(text, scratch, &mut passed);
                passed
            });
            let plain = all.next().unwrap();
            assert!(all.all(|passed| passed == plain));
            assert_passes(text, &plain, own, |number| number);
        });
    }
}

#[test]
fn shift_and_stays_in_bounds() {
    use super::shift_and::{Bits, State, Steps};

    let mut seed = 1u64;
    let mut word = || {
        seed = (seed ^ seed >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        seed ^ seed >> 32
    };
    for (has_loops, has_optional) in [(false, false), (false, true), (true, false), (true, true)] {
        let mut sparse = |is_used| {
            Bits(std::array::from_fn(|_| {
                word() & word() & (word() * u64::from(is_used))
            }))
        };
        let [restarts, loops, optional] = [true, has_loops, has_optional].map(&mut sparse);
        let taking: Vec<_> = (0..256)
            .map(|_| Bits(sparse(true).0.map(|word| !word)))
            .collect();
        let steps = Steps {
            taking: taking.try_into().unwrap(),
            restarts,
            loops,
            optional,
            has_loops,
            has_optional,
        };
        at_guard_pages(|text| {
            let text = if text.len() < 40 { text } else { return };
            let states = for_each_simd(|simd| {
                let mut state = State::default();
                steps.read(&mut state, text, simd);
                state
            });
            assert!(states.iter().all(|state| *state == states[0]));
            assert_eq!(states[0].reached.is_empty(), text.is_empty());
        });
    }
}

#[test]
fn positions_are_listed_from_sparse_and_dense_words() {
    let word = |n: u64| {
        n.wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .unbounded_shl((n * n % 150) as u32)
    };
    for simd in Simd::available() {
        for len in [0, 1, 63, 64, 65, 300] {
            let hits: Vec<_> = (0..len).map(word).collect();
            let mut listed = vec![7];
            append_positions(&hits, &mut listed, simd);
            assert!(
                listed
                    .into_iter()
                    .eq([7].into_iter().chain(positions(&hits))),
                "{len} words, {simd:?}"
            );
        }
    }
}

#[test]
fn walks_stay_in_bounds() {
    let table = hit_table("ab+0");
    let limits = Limits {
        floor: 1,
        first_match: false,
    };
    at_guard_pages(|text| {
        let text = if text.len() < 300 { text } else { &[] };
        let state = table.starts[0];
        let expected = plain_hits(&table, text);
        let (_, last) = walk::<false>(&table, text, text.len(), limits, &mut Walk { at: 0, state });
        assert_eq!(last.map(|last| last.at), expected.last().copied());
        let mut backwards = Walk {
            at: text.len(),
            state,
        };
        walk::<true>(&table, text, 0, limits, &mut backwards);
        let mut walks = [Walk { at: 0, state }; INTERLEAVED];
        walk_interleaved(&table, text, text.len(), &mut walks);
        assert_eq!(
            (backwards.at, walks[0].at),
            (0, expected.first().copied().unwrap_or(text.len()))
        );
    });
}

#[test]
fn classes_stay_in_bounds() {
    let sets = [
        ByteSet::range(b'a', b'b'),
        ByteSet::one(b'a'),
        ByteSet::NON_ASCII,
        ByteSet::ALL.without(ByteSet::one(b'\n')),
        b"a0\n".iter().copied().collect(),
        b"ab \xc3".iter().copied().collect(),
    ];
    let classes = sets.map(|set| for_each_simd(|simd| ByteClass::new(set, simd)));
    at_guard_pages(|text| {
        let text = if text.len() < 300 { text } else { return };
        for class in classes.iter().flatten() {
            let is_member = |at: &usize| class.set.contains(text[*at]);
            let mut stream = vec![0; text.len() / WORD];
            class.find_hits(text, &mut stream, Cached::Yes);
            assert!(positions(&stream).eq((0..stream.len() * WORD).filter(is_member)));
        }
        for (simd, at) in Simd::available()
            .flat_map(|simd| [(simd, text.len() / 3), (simd, text.len() - text.len() % 9)])
        {
            let mut tail = TailBuffer::default();
            let registers = Registers::new(text, &mut tail, simd);
            let near = &text[at..text.len().min(at + REGISTER)];
            let expect = |bits: u32, passes: &dyn Fn(u8) -> bool| {
                assert!((0..near.len()).all(|bit| (bits >> bit & 1 == 1) == passes(near[bit])));
            };
            for set in sets {
                let class = ClassTable::new(set);
                let leading = near.iter().take_while(|&&byte| set.contains(byte)).count();
                expect(registers.at(at).members(&class), &|byte| set.contains(byte));
                assert_eq!(
                    registers.at(at).leading_members(&class).min(near.len()),
                    leading
                );
                if let Some(range) = ByteRange::of(set) {
                    let len = near.len().min(1 + text.len() % ShortText::MAX_LEN);
                    assert_eq!(
                        registers.at(at).fits(&ShortText::new(&vec![range; len]), 0),
                        leading >= len
                    );
                }
            }
            expect(registers.at(at).passing((!0x20, b'A'), 0), &|byte| {
                byte.eq_ignore_ascii_case(&b'a')
            });
            std::hint::black_box(registers.at(at + 1000).byte(REGISTER));
        }
    });
}

#[test]
fn every_character_is_folded_to_its_code() {
    let code = |character: u32| {
        (if (0x5000..0x8000).contains(&character) {
            7
        } else {
            character / 3 % 128
        }) as u8
    };
    let ranges: Vec<_> = (0..=char::MAX as u32)
        .filter(|&start| start == 0 || code(start) != code(start - 1))
        .map(|start| (start, code(start)))
        .collect();
    let mixed = ('\0'..='\u{900}').flat_map(|character| [character, 'я', 'a', '数', '𝒜']);
    let edges = ['\u{d7ff}', '\u{e000}', '\u{ffff}', '\u{10000}', char::MAX];
    let text: String = sample('\0'..=char::MAX).chain(edges).chain(mixed).collect();
    for simd in Simd::available() {
        let codes = Codes::new(ranges.clone(), simd);
        let mut out = Vec::new();
        let mut starts = Vec::new();
        let len = codes.fold(text.as_bytes(), &mut out, 0, &mut starts);
        assert!(
            out[..len]
                .iter()
                .copied()
                .eq(text.chars().map(|character| code(character as u32))),
            "{simd:?}"
        );
        assert!(
            positions(&starts).eq(text.char_indices().map(|(at, _)| at)),
            "{simd:?}"
        );
    }
}

#[test]
fn folding_stays_in_bounds() {
    let codes = for_each_simd(|simd| Codes::new(vec![(0, 1), (0xe9, 2)], simd));
    at_guard_pages(|text| {
        let text = if text.len() < 300 { text } else { return };
        for codes in &codes {
            assert_eq!(
                codes.fold(text, &mut Vec::new(), 0, &mut Vec::new()),
                text.iter().filter(|&&byte| byte != 0xa9).count()
            );
        }
    });
}

#[test]
fn byte_is_counted_in_bounds() {
    at_guard_pages(|text| {
        let text = if text.len() < 3000 { text } else { return };
        let expected = text.iter().filter(|&&byte| byte == b'\n').count();
        for simd in Simd::available() {
            assert_eq!(count_byte(text, b'\n', simd), expected);
        }
    });
}

#[test]
fn line_vectors_stay_in_bounds() {
    let sets = [
        ByteSet::range(b'a', b'b'),
        ByteSet::ALL.without(ByteSet::one(b'1')),
        ByteSet::ALL,
    ];
    at_guard_pages(|text| {
        let text = if (LineVector::MARGIN..400).contains(&text.len()) {
            text
        } else {
            return;
        };
        let set = sets[text.len() % sets.len()];
        let limit = text.len() - LineVector::MARGIN;
        for simd in Simd::available() {
            let mut places = LineVector::splat(0);
            let mut after = LineVector::splat(0);
            for line in 0..WORD {
                places.put(line, limit * line / (WORD - 1));
            }
            let starts = places;
            let limits = LineVector::splat(limit as u32);
            places.pass_members(
                text,
                &ClassTable::new(set),
                u64::MAX,
                &limits,
                &mut after,
                simd,
            );
            for line in 0..WORD {
                let stop = (starts.get(line)..limit).find(|&at| !set.contains(text[at]));
                assert_eq!(
                    places.get(line).min(limit),
                    stop.unwrap_or(limit),
                    "{simd:?}"
                );
                let bytes = (after.get(line) as u32).to_le_bytes();
                assert!(
                    stop.is_none_or(|stop| text[stop..].starts_with(&bytes)),
                    "{simd:?}"
                );
            }
        }
    });
}

#[test]
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
fn arm_has_neon() {
    assert_eq!(
        Simd::at_most(InstructionSet::Avx512).set(),
        InstructionSet::Neon
    );
}

#[cfg(feature = "logs")]
#[test]
fn kept_bytes_are_appended_in_order() {
    at_guard_pages(|text| {
        let kept = (text.len() as u32).wrapping_mul(2_654_435_761);
        let at = text.len() / 2;
        let len = REGISTER.min(text.len() - at);
        let kept = kept & ((1_u64 << len) - 1) as u32;
        let places = (0..len).filter(|place| kept >> place & 1 == 1);
        let expected: Vec<_> = std::iter::once(0)
            .chain(places.map(|place| text[at + place]))
            .collect();
        for simd in Simd::available() {
            let mut tail = TailBuffer::default();
            let mut out = vec![0];
            Registers::new(text, &mut tail, simd)
                .at(at)
                .append_kept(kept, &mut out);
            assert_eq!(out, expected, "{simd:?}");
        }
    });
}
