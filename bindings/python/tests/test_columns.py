"""The column functions, with the libraries that people hold their columns in."""

import functools
import multiprocessing
import os
import pickle
import random
import re
import subprocess
import sys

import duckdb
import flatdfa
import pandas
import pandas as pd
import polars
import polars as pl
import pyarrow
import pyarrow as pa
import pytest

ROWS = ["id=1 ok", None, "", "é id=22 a text that is too long to lie within a view", "none", "xid=3"] * 25_000
PATTERN = r"\b(?P<key>id)=(\d+)( ok)?"
RULES = {"long": r".{20}", "id": "id="}


def expected(rows):
    found = [row and re.search(PATTERN, row) for row in rows]
    answers = (
        [bool(one) for one in found],
        [dict(zip(["key", "2", "3"], one.groups() if one else [None] * 3, strict=True)) for one in found],
        [[name for name, rule in RULES.items() if row and re.search(rule, row)] for row in rows],
    )
    return [
        [None if row is None else one for row, one in zip(rows, answer, strict=True)] for answer in answers
    ]


def answers(column, to_list=lambda answer: pa.array(answer).to_pylist()):
    calls = [(flatdfa.contains, PATTERN), (flatdfa.extract, PATTERN), (flatdfa.classify, RULES)]
    return [to_list(call(column, argument)) for call, argument in calls]


@pytest.mark.parametrize(
    "kind", [pa.string(), pa.large_string(), pa.string_view(), pa.dictionary(pa.int8(), pa.string())]
)
def test_each_kind_of_pyarrow_column_sliced_and_chunked(kind):
    array = pa.array(ROWS, kind)
    assert answers(array[3:-2]) == expected(ROWS[3:-2])
    chunked = pa.chunked_array([array[1:4], array[:0], array[9:5000]])
    assert answers(chunked) == expected(ROWS[1:4] + ROWS[9:5000])
    assert answers(pa.chunked_array([], kind)) == [[], [], []]


def test_polars():
    series = pl.concat([pl.Series(ROWS[:7]), pl.Series(ROWS[7:5000])], rechunk=False)[1:]
    assert answers(series, lambda answer: pl.Series(answer).to_list()) == expected(ROWS[1:5000])
    assert answers(series.cast(pl.Categorical)) == expected(ROWS[1:5000])


def test_pandas():
    assert answers(pd.Series(ROWS[:60], dtype="string")[2:]) == expected(ROWS[2:60])
    assert pd.Series.from_arrow(flatdfa.contains(pd.Series(["a", "b"]), "a")).tolist() == [True, False]


def test_duckdb():
    connection = duckdb.connect()
    connection.register("logs", pa.table({"text": ROWS[:6000]}))
    assert answers(connection.sql("select text from logs")) == expected(ROWS[:6000])
    connection.register(
        "parsed", pa.table({"fields": pa.array(flatdfa.extract(pa.array(ROWS[:6]), PATTERN))})
    )
    assert connection.sql('select sum(fields."2"::int) from parsed').fetchall() == [(23,)]


def test_pattern_without_groups_extracts_its_match():
    assert pa.array(flatdfa.extract(pa.array(["a12"]), r"\d+")).to_pylist() == [{"0": "12"}]


@pytest.mark.parametrize(("column", "pattern"), [(pa.array([1]), "a"), (["a"], "a"), (pa.array(["a"]), b"a")])
def test_other_things_are_refused(column, pattern):
    with pytest.raises(TypeError):
        flatdfa.contains(column, pattern)


def test_failure_of_the_producer_is_raised():
    def batches():
        yield pa.record_batch({"text": ["a"]})
        raise ValueError("the source broke")

    with pytest.raises(OSError, match="the source broke"):
        flatdfa.contains(pa.RecordBatchReader.from_batches(pa.schema({"text": pa.string()}), batches()), "a")


def test_array_that_was_already_taken_is_refused():
    capsules = pa.array(["a"]).__arrow_c_array__()

    class Once:
        def __arrow_c_array__(self, requested_schema=None):
            return capsules

    assert pa.array(flatdfa.contains(Once(), "a")).to_pylist() == [True]
    with pytest.raises(ValueError, match="released"):
        flatdfa.contains(Once(), "a")


def count(pattern):
    return pa.array(flatdfa.contains(pa.array(ROWS), pattern)).true_count


@pytest.mark.filterwarnings("ignore:.*fork")
def test_forked_process_has_threads_of_its_own():
    assert count("none") == 25_000
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count, ["none"]).get(timeout=60) == 25_000


def seeded_rows(count):
    choices = random.Random(count)
    pieces = ["a", "ab", " ", "12", "=", "é", "word", "a long stretch of text ", "\n", "\r"]
    weights = [5] * 8 + [0.3, 0.3]
    rows = ["".join(choices.choices(pieces, weights, k=choices.randrange(7))) for _ in range(count)]
    return [None if choices.random() < 0.05 else row for row in rows]


@pytest.mark.parametrize("layout", [pyarrow.string(), pyarrow.string_view()])
@pytest.mark.parametrize(
    "pattern",
    [
        r"word=",
        r"(\d+)=?",
        r"(a*)",
        r"\bab\b",
        r"(\w+)\s*$",
        r"^a|\r",
        r"(?m)^\d",
        r"\s\d|é(?!a)",
        r"(?<![a=])(\d)\b",
    ],
)
def test_each_function_agrees_with_re_on_each_row(layout, pattern):
    rows = seeded_rows(20_000)
    column, compiled = pyarrow.array(rows, layout), re.compile(pattern)
    template = r"<\1>" if compiled.groups else "#"

    def each(function):
        return [None if row is None else function(row) for row in rows]

    def answer(function, *more):
        array = pyarrow.array(function(column, pattern, *more))
        array.validate(full=True)
        return array.to_pylist()

    assert answer(flatdfa.contains) == each(lambda row: bool(compiled.search(row)))
    assert answer(flatdfa.count) == each(lambda row: len(compiled.findall(row)))
    assert answer(flatdfa.extract_all) == each(lambda row: [found[0] for found in compiled.finditer(row)])
    assert answer(flatdfa.replace, template) == each(lambda row: compiled.sub(template, row))
    first = each(lambda row: (found := compiled.search(row)) and found[compiled.groups])
    assert [row and row[str(compiled.groups)] for row in answer(flatdfa.extract)] == first


def test_other_syntaxes():
    column = polars.Series(["from 10.0.0.1 port 22", None, "none"] * 3000)
    assert flatdfa.extract(column, "%{IP:ip}", syntax="grok")[-3] == {"ip": "10.0.0.1"}
    assert flatdfa.extract_all(column, r"port \K\d+", syntax="perl").to_list()[-3] == ["22"]
    assert flatdfa.count(column, r"[[:digit:]]\{2\}", syntax="basic").to_list() == [2, None, 0] * 3000
    assert flatdfa.replace(column, r"(?<n>\d+)$", "<$n>", syntax="regex")[-3] == "from 10.0.0.1 port <22>"
    assert flatdfa.contains(column, "NONE", re.I, syntax="extended")[-1] is True
    assert flatdfa.classify(column, {"ip": "%{IP}"}, syntax="grok").to_list()[0] == ["ip"]
    for template, cause in [(r"\1", "write"), ("$2", "no group 2")]:
        with pytest.raises(ValueError, match=cause):
            flatdfa.replace(column, "(a)", template, syntax="extended")
    with pytest.raises(ValueError, match="expected one of python, regex"):
        flatdfa.count(column, "a", syntax="sed")
    with pytest.raises(ValueError, match="compiled"):
        flatdfa.count(column, re.compile("a"), syntax="perl")


TEXTS = ["a1 b22", None, "c"]


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (flatdfa.contains, [True, None, False]),
        (flatdfa.count, [2, None, 0]),
        (flatdfa.extract, [{"0": "1"}, None, {"0": None}]),
        (flatdfa.extract_all, [["1", "22"], None, []]),
        (functools.partial(flatdfa.replace, template="#"), ["a# b#", None, "c"]),
    ],
)
def test_answers_go_straight_into_frames_with_their_nulls(function, expected):
    frame = pandas.DataFrame({"text": TEXTS}, index=[9, 8, 7])
    frame["new"] = function(frame.text, r"\d+")
    assert [None if value is pandas.NA else value for value in frame.new] == expected
    other = polars.DataFrame({"text": TEXTS})
    assert other.with_columns(new=function(other["text"], r"\d+"))["new"].to_list() == expected
    table = pyarrow.table({"text": TEXTS})
    assert table.append_column("new", function(table["text"], r"\d+"))["new"].to_pylist() == expected
    for column in [frame.text, other["text"], table["text"], duckdb.sql("select text from other")]:
        answer = function(column, r"\d+")
        assert isinstance(answer, flatdfa.Column) and len(answer) == 3
        assert pyarrow.array(answer).to_pylist() == polars.Series(answer).to_list() == expected


def test_answer_of_contains_is_a_mask():
    frame, other, table = (
        kind({"text": TEXTS}) for kind in [pandas.DataFrame, polars.DataFrame, pyarrow.table]
    )
    assert frame[~flatdfa.contains(frame.text, "a")].text.tolist() == ["c"]
    assert other.filter(~flatdfa.contains(other["text"], "a"))["text"].to_list() == ["c"]
    assert table.filter(flatdfa.contains(table["text"], "c"))["text"].to_pylist() == ["c"]
    for column in [frame.text, other["text"]]:
        assert list(pickle.loads(pickle.dumps(flatdfa.count(column, "c"))))[::2] == [0, 1]
    assert flatdfa.count(polars.Series([None, None]), "a").to_list() == [None, None]


@pytest.mark.parametrize(("disabled", "is_joined"), [("", True), ("joined-rows", False)])
def test_rows_are_joined_unless_that_is_switched_off(disabled, is_joined):
    script = """
import flatdfa, pyarrow
column = pyarrow.array(["a1 b22", "c"] * 10_000)
print(flatdfa.contains(column, "a").true_count, flatdfa.count(column, "[12]").sum(), end=" ")
print(flatdfa._native.joined_parts() > 0)
"""
    environment = os.environ | {"FLATDFA_DISABLE": disabled}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert output == f"10000 30000 {is_joined}\n"
