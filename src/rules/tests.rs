//! That each rule gets the method that suits it. That the methods are right is for `tests/agreement`.

use super::*;

fn set(patterns: impl IntoIterator<Item = String>) -> RuleSet {
    RuleSet::new(Recipe::new(patterns.into_iter().collect()), Scope::Lines).unwrap()
}

fn matching(set: &RuleSet, text: &str) -> Vec<(usize, usize)> {
    let mut found = Vec::new();
    set.patterns_by_line(&mut set.scratch(), text.as_bytes(), &mut found);
    found.into_iter().map(|(line, pattern)| (line, pattern.index())).collect()
}

#[test]
fn simple_rules_are_checked_outwards_and_only_then_get_a_dfa() {
    let set = set((0..1000).map(|n| format!(r"unit \S+ failed with E{n:03}\b")));
    assert_eq!(matching(&set, "unit a failed with E007\nunit b is fine\nfailed with E008\n"), [(0, 7)]);
    assert!(set.groups.is_empty() && set.indexes[0].get().is_some_and(|index| index.direct.is_none()));
    assert!(set.scratch().in_use.is_empty());
    assert_eq!(matching(&set, "unit é failed with E500\n"), [(0, 500)]);
    assert!(set.scratch().in_use.contains(&RuleId::new(500)) && set.scratch().in_use.len() < 100);
}

#[test]
fn short_words_go_through_the_direct_construction() {
    let set = set((100..600).map(|n| n.to_string()));
    assert_eq!(matching(&set, "1234\n"), [(0, 23), (0, 134)]);
    assert!(set.indexes[0].get().is_some_and(|index| index.direct.is_some() && index.hashed.is_none()));
}

#[test]
fn long_word_list_is_hashed_and_needs_no_automaton() {
    let set = set((0..10_000).map(|n| format!("host-{n:05}")));
    assert_eq!(matching(&set, "a host-09999 host-00001\nhost-1234\n"), [(0, 1), (0, 9999)]);
    assert!(set.indexes[0].get().is_some_and(|index| index.direct.is_none() && index.hashed.is_some()));
    assert!(set.scratch().in_use.is_empty());
}

#[test]
fn weak_rules_are_grouped_and_explosive_ones_are_alone() {
    let set = set([r"\d", r"[a-q][^u-z]{23}x", r"\s\S", r"\d.*\s\d"]
        .map(String::from)
        .into_iter()
        .chain((0..50).map(|n| format!("word{n}"))));
    let groups: Vec<Vec<_>> =
        set.groups.iter().map(|group| group.members.iter().map(|rule| rule.index()).collect()).collect();
    assert_eq!((groups, set.indexed.len()), (vec![vec![0, 2], vec![1], vec![3]], 50));
}

#[test]
fn large_alternation_in_one_pattern_is_indexed() {
    let set = set([format!(r"\b({})=\d", (0..500).map(|n| format!("{n}key")).collect::<Vec<_>>().join("|"))]);
    assert_eq!((set.indexed.len(), matching(&set, "x499key=1\n499key=1 7key=2\n")), (500, vec![(10, 0)]));
}

#[test]
fn caches_of_many_rules_stay_bounded_together() {
    let mut recipe = Recipe::new((0..200).map(|n| format!(r"key{n:03}=(?:\d,?)+;")).collect());
    recipe.config.cache_size = 16 << 10;
    let (set, text) = (
        RuleSet::new(recipe, Scope::Lines).unwrap(),
        (0..200).map(|n| format!("key{n:03}=1;\n")).collect::<String>(),
    );
    (0..40).for_each(|_| assert_eq!(matching(&set, &text).len(), 200));
    let mut scratch = set.scratch();
    scratch.next_audit = 0;
    scratch.audit(16 << 10);
    assert!(scratch.in_use.len() < 200);
}
