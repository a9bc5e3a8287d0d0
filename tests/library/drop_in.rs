//! One program, compiled against both crates.
#![allow(clippy::duplicate_mod, reason = "compiling it twice is the test")]

#[path = "."]
mod theirs {
    use regex as engine;
    #[path = "program.rs"]
    pub mod program;
}

#[path = "."]
mod ours {
    use flatdfa as engine;
    #[path = "program.rs"]
    pub mod program;
}

#[test]
fn same_program_gives_the_same_results() {
    let (ours, theirs) = (ours::program::run(), theirs::program::run());
    assert!(theirs.len() > 1000 && ours.len() == theirs.len());
    ours.iter().zip(&theirs).for_each(|(ours, theirs)| assert_eq!(ours, theirs));
}
