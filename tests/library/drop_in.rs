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
    let ours = ours::program::run();
    let theirs = theirs::program::run();
    assert!(theirs.len() > 1000 && ours.len() == theirs.len());
    ours.iter()
        .zip(&theirs)
        .for_each(|(ours, theirs)| assert_eq!(ours, theirs));
}

#[test]
fn one_past_the_end_has_no_match() {
    let ours = flatdfa::Regex::new("(a*)").unwrap();
    let theirs = regex::Regex::new("(a*)").unwrap();
    assert!(theirs.find_at("ab", 3).is_none() && ours.find_at("ab", 3).is_none());
    assert!(ours.captures_at("ab", 3).is_none() && ours.shortest_match_at("ab", 3).is_none());
    let set = flatdfa::RegexSet::new(["a*"]).unwrap();
    assert!(!set.is_match_at("ab", 3) && !set.matches_at("ab", 3).matched_any());
}

#[test]
#[allow(clippy::invalid_regex, reason = "the error is what is compared")]
fn debug_form_of_an_error_shows_the_caret() {
    let ours = flatdfa::Regex::new("a(b").unwrap_err();
    let theirs = regex::Regex::new("a(b").unwrap_err();
    assert_eq!(format!("{ours:?}"), format!("{theirs:?}"));
}
