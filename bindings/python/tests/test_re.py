"""What a program that is written for `re` relies on, beyond the matches."""

import concurrent.futures
import copy
import mmap
import multiprocessing
import pickle
import re
import sys
import threading

import flatdfa
import pytest


@pytest.mark.parametrize("pattern", [r"(a)\1", r"(?P<a>.)(?P=a)", r"(a)?(?(1)b|c)"])
def test_what_needs_more_than_linear_time_is_an_error_of_re(pattern):
    with pytest.raises(re.error, match="not supported"):
        flatdfa.compile(pattern)


def test_error_has_its_place_in_the_pattern():
    with pytest.raises(flatdfa.error) as caught:
        flatdfa.compile("éé[", flatdfa.I | flatdfa.M)
    assert (caught.value.pattern, caught.value.pos) == ("éé[", 2)


def test_pattern_that_stalls_re_is_answered():
    assert flatdfa.match(r"(a+)+$", "a" * 100_000 + "!") is None
    assert flatdfa.fullmatch(r"(\w+\s?)*", "é" * 100_000 + "!") is None
    assert flatdfa.findall(r"(?:a|aa)+b", "a" * 100_000) == []


@pytest.mark.parametrize(
    ("call", "kind"),
    [
        (lambda: flatdfa.search("a", b"a"), TypeError),
        (lambda: flatdfa.search(b"a", "a"), TypeError),
        (lambda: flatdfa.search("a", None), TypeError),
        (lambda: flatdfa.compile(3), TypeError),
        (lambda: flatdfa.sub("a", b"b", "a"), TypeError),
        (lambda: flatdfa.sub("a", lambda found: 1 / 0, "a"), ZeroDivisionError),
        (lambda: flatdfa.compile(flatdfa.compile("a"), flatdfa.I), ValueError),
        (lambda: flatdfa.compile(b"a", flatdfa.U), ValueError),
        (lambda: flatdfa.search("(a)", "a").group(2), IndexError),
        (lambda: flatdfa.search("(a)", "a")["b"], IndexError),
        (lambda: flatdfa.compile("(" * 5000), re.error),
        (lambda: flatdfa.compile("(?:a{9999}){9999}"), re.error),
    ],
)
def test_mistakes_raise_pythons_own_errors(call, kind):
    with pytest.raises(kind):
        call()


def test_buffers_are_searched_as_bytes():
    mapped = mmap.mmap(-1, 5)
    mapped.write(b"a=12;")
    for subject in [bytearray(b"a=12;"), memoryview(b"a=12;"), mapped]:
        assert flatdfa.search(rb"=(\d+)", subject)[1] == b"12"
        assert flatdfa.sub(rb"\d", b"x", subject) == b"a=xx;"


def test_buffer_may_change_while_its_matches_are_in_use():
    subject = bytearray(b"ab" * 5000)
    found = flatdfa.search(b"b+", subject)
    assert flatdfa.sub(b"a", lambda _: subject.clear(), subject) == b"b" * 5000
    assert found[0] == b""


def test_tokenizer_goes_to_and_fro_in_text_outside_ascii():
    text, token = "é=яя " * 1000, flatdfa.compile(r"\w+")
    assert [token.match(text, at).span() for at in [4997, 2, 2500, 2497]] == [
        (4997, 4999),
        (2, 4),
        (2500, 2501),
        (2497, 2499),
    ]


def test_objects_behave_as_those_of_re():
    pattern = flatdfa.compile("(?P<key>a)(b)?", flatdfa.I)
    found = pattern.search("-A")
    assert repr(pattern) == "flatdfa.compile('(?P<key>a)(b)?', flatdfa.IGNORECASE)"
    assert repr(found) == "<flatdfa.Match object; span=(1, 2), match='A'>"
    assert (found.re, found.string, found.group("key", 2), found.groups("-")) == (
        pattern,
        "-A",
        ("A", None),
        ("A", "-"),
    )
    assert (found.expand(r"\g<key>\2!"), found.span(2), copy.copy(found)) == ("A!", (-1, -1), found)
    assert {pattern: 1}[copy.deepcopy(pattern)] == 1 and pattern != flatdfa.compile(pattern.pattern)
    assert flatdfa.compile(re.compile("a", re.S)) == flatdfa.compile("a", flatdfa.S)
    assert flatdfa.Pattern[str].__origin__ is flatdfa.Pattern


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_patterns_and_rules_go_to_other_processes(method):
    pattern, rules = flatdfa.compile("é+", flatdfa.I), flatdfa.RuleSet({"number": r"\d"})
    assert pickle.loads(pickle.dumps(pattern)) == pattern
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert pool.submit(pattern.findall, "aÉé").result() == ["Éé"]
        assert pool.submit(rules.matches, "a1").result() == ["number"]


def test_other_threads_run_during_a_long_search():
    pattern, text, done = flatdfa.compile(r"a \w+b"), "ab " * 10_000_000, []
    searcher = threading.Thread(target=lambda: done.extend(pattern.search(text) for _ in range(50)))
    interval = sys.getswitchinterval()
    # No thread is made to give way, so this one goes on early only if the search lets it.
    sys.setswitchinterval(1000)
    searcher.start()
    finished = len(done)
    sys.setswitchinterval(interval)
    searcher.join()
    assert finished < len(done) == 50


def test_rule_set_gives_names_in_order():
    rules = flatdfa.RuleSet(
        {"z": r"\d$", "word": flatdfa.compile(r"\bERR\b", flatdfa.I), "a": "(?<=e)rr", "no": "x"}
    )
    assert rules.matches("é err 1\n") == ["z", "word", "a"]
    assert flatdfa.RuleSet({"high": b"\xff"}).matches(b"a\xff") == ["high"]
    with pytest.raises(re.error, match="rule broken: unclosed group"):
        flatdfa.RuleSet({"fine": "a", "broken": "(a"})


def test_cap_on_a_rule_set_changes_no_answer():
    rules = {str(n): rf"[a-m](?:.|\s\s){{{n}}}\d" for n in range(1, 40)}
    text = "a long line of text that ends in 7"
    expected = [name for name, rule in rules.items() if re.search(rule, text)]
    capped = pickle.loads(pickle.dumps(flatdfa.RuleSet(rules, cache_size=0)))
    assert expected and capped.matches(text) == expected
    with pytest.raises(ValueError, match="cache_size"):
        flatdfa.RuleSet(rules, cache_size=-1)
