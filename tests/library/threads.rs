//! Sharing among threads.

use flatdfa::Regex;
use rayon::prelude::*;

#[test]
fn threads_share_one_regex_while_another_holds_an_iterator() {
    let regex = Regex::new(r"\d+").unwrap();
    let mut held = regex.find_iter("1 2");
    assert_eq!(held.next().unwrap().as_str(), "1");
    std::thread::scope(|scope| {
        for thread in 0..8 {
            let regex = &regex;
            scope.spawn(move || {
                (0..1000).for_each(|n| {
                    assert_eq!(
                        regex.find(&format!("x{thread}{n}")).unwrap().as_str(),
                        format!("{thread}{n}")
                    )
                })
            });
        }
    });
    assert_eq!(held.next().unwrap().as_str(), "2");
}

#[test]
fn parallel_search_runs_in_the_callers_pool_and_joins_matches_across_chunks() {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(3)
        .thread_name(|_| "mine".into())
        .build()
        .unwrap();
    let text = "a".repeat(1_000_003);
    for (pattern, count, last) in [
        ("a{7}", 142_857, 999_992..999_999),
        ("a+", 1, 0..1_000_003),
        ("a*b|a$", 1, 1_000_002..1_000_003),
    ] {
        let regex = Regex::new(pattern).unwrap();
        let in_pool = |_: &_| assert_eq!(std::thread::current().name(), Some("mine"));
        let found: Vec<_> = pool.install(|| regex.par_find_iter(&text).inspect(in_pool).collect());
        assert_eq!((found.len(), found[count - 1].range()), (count, last));
    }
}
