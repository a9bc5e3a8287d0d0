//! What is allocated, counted by a wrapper round the system's allocator.
#![allow(unsafe_code)]

use flatdfa::bytes::RegexSetBuilder;
use flatdfa::scan::{Chunks, Scanner, ScannerBuilder};
use flatdfa::{Dialect, Regex, RegexSet};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::Read;

thread_local! {
    /// This thread's number of allocations, the bytes that it holds, and the most that it has held.
    static USE: Cell<(usize, isize, isize)> = const { Cell::new((0, 0, 0)) };
}

struct Counting;

// SAFETY: both methods pass their arguments on to `System`, and the counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (count, held, most) = USE.get();
        let held = held + layout.size() as isize;
        USE.set((count + 1, held, most.max(held)));
        // SAFETY: the caller's promises are those that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        let (count, held, most) = USE.get();
        USE.set((count, held - layout.size() as isize, most));
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The number of allocations in `work`, and the most bytes that it held.
fn measure(work: impl FnOnce()) -> (usize, isize) {
    USE.set((0, 0, 0));
    work();
    (USE.get().0, USE.get().2)
}

const ACCESS: &str = include_str!("../../corpora/access.log");

#[test]
fn short_haystacks_allocate_nothing_once_warm() {
    for pattern in [
        r#"^(\S+) .*"(\w+) "#,
        r"\b(\d+)\.(\d+)\b",
        "Firefox",
        r"\w+ \w+",
    ] {
        let regex = Regex::new(pattern).unwrap();
        let set = RegexSet::new([pattern, "curl"]).unwrap();
        let mut locations = regex.capture_locations();
        let mut pass = || {
            for line in ACCESS.lines() {
                assert_eq!(regex.is_match(line), regex.find_iter(line).last().is_some());
                assert_eq!(
                    regex.captures_read(&mut locations, line).is_some(),
                    set.matches(line).matched(0)
                );
            }
        };
        (0..10).for_each(|_| pass());
        assert_eq!(measure(|| (0..30).for_each(|_| pass())).0, 0, "{pattern}");
    }
}

/// A text, over and over.
struct Repeated(&'static [u8], usize);

impl Read for Repeated {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let read = (&self.0[self.1..]).read(buffer)?;
        self.1 = (self.1 + read) % self.0.len();
        Ok(read)
    }
}

#[test]
fn heap_does_not_grow_with_the_input() {
    let peak = |copies: usize| {
        let input = Repeated(ACCESS.as_bytes(), 0).take((copies * ACCESS.len()) as u64);
        measure(|| {
            assert!(
                Scanner::new(r" [45]\d\d ")
                    .unwrap()
                    .count(Chunks::of_reader(input).threads(1))
                    .unwrap()
                    >= copies as u64
            )
        })
        .1
    };
    assert!(peak(2000) < peak(100) * 3 / 2);
}

#[test]
fn memory_for_counting_does_not_grow_with_lines_times_rules() {
    // Each rule has to be confirmed, so the lines are selected rule by rule.
    let rules = (0..200).map(|n| format!(r"\d|word{n}(?!s)"));
    let scanner = ScannerBuilder::new(rules)
        .dialect(Dialect::Perl)
        .build()
        .unwrap();
    let most_for = |lines: usize| {
        let text = "7\n".repeat(lines);
        measure(|| assert_eq!(scanner.searcher().count(text.as_bytes()), lines)).1
    };
    let [few, many] = [1500, 6000].map(most_for);
    assert!(many < 3 * few, "{few} bytes became {many}");
}

#[test]
fn line_of_stray_bytes_takes_a_few_times_its_length() {
    let mut builder = ScannerBuilder::new([r"\w \d"]);
    let scanner = builder.windows_1252_fallback(true).build().unwrap();
    for len in [50_000, 500_000] {
        let line = [&vec![0xff; len][..], b" 1"].concat();
        let (_, most) = measure(|| assert!(scanner.searcher().is_match(&line)));
        assert!(
            (most as usize) < 8 * len + (256 << 10),
            "{most} bytes for {len}"
        );
    }
}

#[test]
fn too_many_classes_are_refused_before_they_are_spelled_out() {
    let pattern = r"\w".repeat(50_000);
    let (_, most) = measure(|| assert!(Regex::new(&pattern).is_err()));
    assert!(most < 32 << 20, "{most}");
}

#[test]
fn cap_on_a_set_bounds_its_scratch_and_changes_no_answer() {
    const CAP: usize = 16 << 10;

    let rules = (70..78).map(|n| format!(r"[a-m0-4][ -~]{{{n}}}[n-z]\b.*\d"));
    let rules: Vec<_> = rules.collect();
    let search = |cap| {
        let set = RegexSetBuilder::new(&rules)
            .dfa_size_limit(cap)
            .build()
            .unwrap();
        let lines = ACCESS.lines().map(|line| line.trim_end_matches('"'));
        let count: usize = lines
            .map(|line| set.matches(line.as_bytes()).iter().count())
            .sum();
        (count, flatdfa::internal::scratch_size(&set))
    };
    let (count, free) = search(16 << 20);
    let (capped_count, capped) = search(CAP);
    assert_eq!(capped_count, count);
    assert!(
        capped < 8 * CAP && free > 16 * CAP,
        "{free} bytes became {capped}"
    );
}

#[test]
fn cap_on_a_set_holds_within_one_call() {
    const CAP: usize = 128 << 10;

    let rules = (0..60).map(|n| format!("[a-m][a-z]{{{}}}(?:[a-z][a-z])+[0-9]{n}", 14 + n % 9));
    let set = RegexSetBuilder::new(rules)
        .unicode(false)
        .dfa_size_limit(CAP)
        .build()
        .unwrap();
    let letter = |n: u32| b'a' + ((n * n).wrapping_mul(2_654_435_761) >> 24) as u8 % 26;
    let digits: String = (0..60)
        .map(|n| format!("{}0{n} ", "a".repeat(41)))
        .collect();
    let haystack: Vec<_> = (0..1500).map(letter).chain(digits.bytes()).collect();
    assert_eq!(set.matches(&haystack).iter().count(), 60);
    let held = flatdfa::internal::scratch_size(&set);
    assert!(held < 8 * CAP, "{held}");
}
