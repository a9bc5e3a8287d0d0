"""The column functions, with the libraries that people hold their columns in."""

import multiprocessing
import re

import duckdb
import flatdfa
import pandas as pd
import polars as pl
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
