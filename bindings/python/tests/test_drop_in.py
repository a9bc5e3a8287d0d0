"""`flatdfa.re`, and what code that is written for `re` does with patterns of either module."""

import copy
import gc
import pickle
import random
import re
import sys
import threading
import time
import warnings
import weakref

import flatdfa
import flatdfa.re
import pandas
import pytest

MODULES = [flatdfa, flatdfa.re]


@pytest.mark.parametrize(
    ("pattern", "flags", "is_linear"),
    [
        (r"(a+)+b", 0, True),
        (r"(?<=a)b(?!c)$", re.M, True),
        (r"(['\"]).*?\1", 0, False),
        (r"(<)?a(?(1)>)", 0, False),
        (rb"\w", re.L, False),
        (r"(a*?){0,2}b?", 0, False),
    ],
)
def test_each_pattern_has_the_matches_of_re_whoever_runs_it(pattern, flags, is_linear):
    text = "<a> aab 'q' ab\nabc"
    text = text.encode() if isinstance(pattern, bytes) else text
    compiled = flatdfa.re.compile(pattern, flags)
    expected = [found.regs for found in re.finditer(pattern, text, flags)]
    assert expected and [found.regs for found in compiled.finditer(text)] == expected
    assert flatdfa.re.is_linear(compiled) == flatdfa.re.is_linear(pattern, flags) == is_linear
    assert isinstance(compiled, flatdfa.re.Pattern) and isinstance(compiled.search(text), flatdfa.re.Match)
    assert pickle.loads(pickle.dumps(compiled)) == compiled is copy.deepcopy(compiled)
    assert repr(compiled) == repr(re.compile(pattern, flags))


def test_module_has_every_name_of_re():
    assert [name for name in [*re.__all__, "Scanner"] if not hasattr(flatdfa.re, name)] == []


@pytest.mark.parametrize("module", MODULES)
def test_code_for_re_takes_the_pattern(module):
    number = module.compile(r"\d+")
    assert re.sub(number, "#", "a1 b22") == "a# b#" and re.compile(number) is number
    for dtype in [object, "str"]:
        texts = pandas.Series(["pin=1234", "ok"], dtype=dtype)
        assert texts.replace(number, "*", regex=True).tolist() == ["pin=*", "ok"]
        assert texts.str.replace(number, "*", regex=True).tolist() == ["pin=*", "ok"]
        assert texts.str.contains(number).tolist() == [True, False]
    with pytest.raises(TypeError):
        re.Pattern.search(number, "1")


@pytest.mark.parametrize("module", MODULES)
def test_warning_is_that_of_re_and_names_the_caller(module):
    module.purge()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        module.search(r"x[[:alpha:]]", "")
        module.search(r"\[[a]|a--b", "")
    assert [(str(own.message), own.filename) for own in caught] == [
        ("Possible nested set at position 2", __file__)
    ]


@pytest.mark.parametrize("pattern", [r"\w+|\s", r"\w*", r"|a", r"(é)?"])
def test_scanner_goes_on_as_that_of_re(pattern):
    def spans(module):
        scanner = module.compile(pattern).scanner("-éa b,, ca", 1, 9)
        steps = [scanner.match, scanner.match, scanner.search, scanner.search] * 4
        return [found and found.regs for found in (step() for step in steps)]

    assert spans(flatdfa) == spans(re)


@pytest.mark.parametrize("letters", ["aé я𝒜", "a \ud800é"])
def test_any_position_of_many_long_texts_is_found(letters):
    choices = random.Random(1)
    texts = ["".join(choices.choices(letters, k=3000)) + "b" * 200 for _ in range(100)]
    ours, theirs = flatdfa.compile(r"\S+"), re.compile(r"\S+")
    for _ in range(3000):
        text, start = choices.choice(texts), choices.randrange(3201)
        found, expected = ours.search(text, start, start + 9), theirs.search(text, start, start + 9)
        assert (found and found.span()) == (expected and expected.span())


def test_positions_in_texts_that_take_turns_are_not_counted_again():
    texts = ["é x\n" * 500_000, "\ud800 x\n" * 500_000, bytearray(b"a x\n" * 2_000_000)]
    patterns = [flatdfa.compile(r"\S"), flatdfa.compile(r"\S"), flatdfa.compile(rb"\S")]
    # Counting or copying each time would take hours.
    deadline = time.monotonic() + 120
    for at in range(0, 2_000_000, 20):
        assert [len(own.findall(text, at, at + 3)) for own, text in zip(patterns, texts, strict=True)] == [
            2
        ] * 3
        assert time.monotonic() < deadline


class Line(str):
    pass


@pytest.mark.parametrize("method", ["search", "finditer", "scanner"])
def test_cycle_through_the_subject_is_collected(method):
    line = Line("é" * 1000 + "a")
    line.found = getattr(flatdfa.compile("a"), method)(line, 500)
    alive = weakref.ref(line)
    del line
    gc.collect()
    assert alive() is None


def test_size_limit_is_met_when_compiling_or_never():
    assert flatdfa.compile(r"[\w\s.-]{1,4096}").fullmatch("José")[0] == "José"
    with pytest.raises(re.error, match="limit"):
        flatdfa.compile(r"\w{200000}")
    assert flatdfa.re.fullmatch(r"\w{200000}", "é" * 200_000)


def test_small_stack_is_enough():
    found = []
    pattern = "(a|b" * 40 + ")*" * 40
    threading.stack_size(64 << 10)
    thread = threading.Thread(target=lambda: found.extend(flatdfa.findall(pattern + "$", "éa")))
    thread.start()
    threading.stack_size(0)
    thread.join()
    assert found == re.findall(pattern + "$", "éa")


def test_many_patterns_on_one_string_in_turn():
    patterns = [rf"(?i)\b{word}/(\d+)" for word in ["fox", "opera", "edge", "safari", "zz", "é"] * 4]
    for text in ["Firefox/1 Safari/2", "Firefox/1 OPERA/22", "É/3", ""]:
        ours = [flatdfa.search(pattern, text) for pattern in patterns]
        theirs = [re.search(pattern, text) for pattern in patterns]
        assert [found and found.regs for found in ours] == [found and found.regs for found in theirs]


def test_string_that_was_searched_often_leaves_nothing_behind():
    pattern, of_bytes = flatdfa.compile("quiz"), flatdfa.compile(b"zz")
    for number in range(40):
        # Each takes the memory that the one before has freed.
        text = ("quiz" if number % 2 else "none") + str(number % 10)
        assert [bool(pattern.search(text)) for _ in range(20)] == [number % 2 == 1] * 20
        with pytest.raises(TypeError):
            of_bytes.search(text)
        del text
    text = "kept " + str(pattern.groups)
    references = sys.getrefcount(text)
    assert not any([pattern.search(text) for _ in range(20)])
    assert sys.getrefcount(text) == references + 1
    flatdfa.re.purge()
    assert sys.getrefcount(text) == references
    changing = bytearray(b"none")
    assert not any(of_bytes.search(changing) for _ in range(20))
    changing[:] = b"fizz"
    assert of_bytes.search(changing)


def test_compiling_leaves_the_filters_of_warnings_alone():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for number in range(3):
            flatdfa.re.compile(rf"(a)\1-{number}")
            warnings.warn("shown once", stacklevel=1)
    assert len(caught) == 1
