//! What a caller can do wrong, or be unlucky with.

use flatdfa::RegexBuilder;
use flatdfa::scan::{Chunks, ScanError, Scanner};
use std::io::{self, Read};
use std::ops::ControlFlow::{Break, Continue};
use std::panic::{AssertUnwindSafe, catch_unwind};

#[test]
fn panic_in_a_callback_reaches_the_caller_and_leaves_the_scanner_sound() {
    let scanner = Scanner::new("a").unwrap();
    let text = "a\nb\n".repeat(50_000);
    let chunks = || Chunks::of_slice(text.as_bytes()).size(100).threads(3);
    let in_callback = || {
        scanner.scan(chunks(), |line| {
            if line.number() > 5000 {
                panic!("enough")
            } else {
                Continue(())
            }
        })
    };
    assert!(catch_unwind(AssertUnwindSafe(in_callback)).is_err());
    let in_turn = || {
        chunks().process(
            &mut 0,
            |chunk, turn| turn.take(|_| assert!(chunk.offset() < 5000)),
            |()| Continue(()),
        )
    };
    assert!(catch_unwind(AssertUnwindSafe(in_turn)).is_err());
    assert_eq!(scanner.count(chunks()).unwrap(), 50_000);
}

struct Broken;

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other("bad sector"))
    }
}

#[test]
fn read_error_comes_after_the_whole_lines_before_it() {
    let mut found = Vec::new();
    let outcome =
        Scanner::new("a$")
            .unwrap()
            .scan(Chunks::of_reader(b"a\nba\nca".chain(Broken)), |line| {
                found.push(line.number());
                Continue(())
            });
    assert!(found == [1, 2] && matches!(outcome, Err(ScanError::Read(_))));
}

#[test]
fn long_line_is_an_error_and_breaking_off_is_not() {
    let scanner = Scanner::new("a").unwrap();
    assert!(matches!(
        scanner.count(Chunks::of_slice(b"a\naaaaa\n").max_line_size(4)),
        Err(ScanError::LineTooLong { offset: 2, len: 6 })
    ));
    assert!(
        scanner
            .scan(
                Chunks::of_reader(io::repeat(b'a').take(1).chain(io::repeat(b'\n'))),
                |_| Break(())
            )
            .is_ok()
    );
}

#[test]
fn deepest_nesting_that_is_allowed_fits_in_a_threads_stack() {
    let nested = |depth: usize| format!("{}a{}", "(b|".repeat(depth), ")+".repeat(depth));
    let regex = RegexBuilder::new(&nested(330))
        .nest_limit(u32::MAX)
        .build()
        .unwrap();
    assert_eq!(regex.captures("xab").unwrap().get_match().range(), 1..3);
    assert!(
        RegexBuilder::new(&nested(5000))
            .nest_limit(u32::MAX)
            .build()
            .is_err()
    );
}
