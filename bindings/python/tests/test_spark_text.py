"""The data source reads what `spark.read.text` reads, on seeded folders as jobs leave them."""

import bz2
import gzip
import os
import random
import zlib

import pytest

SCALE = int(os.environ.get("FLATDFA_TEST_SCALE", "1"))
PACKERS = {"": bytes, ".txt": bytes, ".gz": gzip.compress, ".bz2": bz2.compress, ".deflate": zlib.compress}
ODD_NAMES = [
    "part-0",
    "part-1",
    "a b",
    "100%",
    "x%20y",
    "né",
    "c#1",
    "a,b",
    "a+b",
    "k=v",
    "_k=v",
    "[1]",
    "{a}",
]
HIDDEN_NAMES = [
    "_SUCCESS",
    "_started_1",
    ".part-0.swp",
    "up._COPYING_",
    "_temporary/0/part-0",
    ".staging/part-0",
]
LAYOUTS = [
    [""],
    ["day=1", "day=2"],
    ["day=1/hour=3", "day=2/hour=4"],
    ["", "old"],
    ["", "day=1"],
    ["a", "_b"],
]
GLOBS = ["", "", "/", "/*", "/*/", "/*/*", "/part-?*", "/[^p]*", "/{part-0*,a*}", "/day=[!2]", "/*.gz"]


def text_of(choices, label):
    endings = choices.choice([["\n"], ["\r\n"], ["\n", "\n", "\r", "\r\n"]])
    lines = [
        choices.choice([f"{label} é {number}", "", "x" * 40]) + choices.choice(endings)
        for number in range(choices.choice([0, 1, 12]))
    ]
    return (
        choices.choice(["", "", "\ufeff" + label]) + "".join(lines) + choices.choice(["", "last"])
    ).encode()


def fill(folder, choices):
    for number, inner in enumerate(choices.choice(LAYOUTS)):
        files = {"0-empty": b""} | {name: b"hidden\n" for name in choices.sample(HIDDEN_NAMES, 3)}
        for place, name in enumerate(["part-0", *choices.sample(ODD_NAMES, 3)]):
            suffix = choices.choice(list(PACKERS))
            files[name + suffix] = PACKERS[suffix](text_of(choices, f"file {number}.{place}"))
        for name, content in files.items():
            (folder / inner / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / inner / name).write_bytes(content)


def ours(spark, paths, **options):
    frame = spark.read.format("flatdfa").options(pattern="", **options).load(paths)
    return sorted(row.text for row in frame.coalesce(1).collect())


def theirs(spark, paths, **options):
    return sorted(row.value for row in spark.read.options(**options).text(paths).select("value").collect())


@pytest.mark.parametrize("seed", range(16 * SCALE))
def test_rows_are_equal_or_an_error_names_a_file(spark, tmp_path, seed):
    choices = random.Random(seed)
    fill(tmp_path, choices)
    paths = [f"{tmp_path}{glob}" for glob in choices.choices(GLOBS, k=choices.choice([1, 1, 1, 2]))]
    options = choices.choice([{}, {}, {"recursiveFileLookup": True}, {"pathGlobFilter": "part*"}])
    split_size = choices.choice([choices.randrange(40, 99), 1 << 20])
    try:
        expected = theirs(spark, paths, **options)
    except Exception as error:
        pytest.skip(f"Spark refuses it: {str(error)[:40]}")
    try:
        found = ours(spark, paths, split_size=split_size, **options)
    except Exception as error:
        assert f"ValueError: {tmp_path}/" in str(error) and "Spark passes it over" in str(error)
        found = ours(spark, paths, split_size=split_size, recursiveFileLookup=False, **options)
    assert found == expected


def test_links_are_followed_and_a_path_counts_as_often_as_it_is_given(spark, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "real.log").write_text("a\n")
    (tmp_path / "in" / "link.log").symlink_to(tmp_path / "real.log")
    paths = [str(tmp_path / "in"), str(tmp_path / "real.log"), str(tmp_path / "real.log")]
    assert ours(spark, paths) == theirs(spark, paths) == ["a"] * 3


def test_hidden_file_that_is_named_is_an_error_or_is_read(spark, tmp_path):
    (tmp_path / "_log").write_text("a\n")
    with pytest.raises(Exception, match="_log: Spark passes over such a name"):
        ours(spark, str(tmp_path / "_log"))
    assert ours(spark, str(tmp_path / "_log"), hidden=True) == ["a"]


def test_file_that_is_split_at_any_byte_gives_each_line_once(tmp_path):
    from flatdfa.spark import _Source
    from pyspark.sql.datasource import CaseInsensitiveDict

    (tmp_path / "log").write_bytes("\ufeffé\r\n\r\n\ra\rb\n\nlast\r".encode())
    for size in range(1, 25):
        source = _Source(CaseInsensitiveDict(path=str(tmp_path), pattern="", split_size=str(size)))
        reader = source.reader(source.schema())
        batches = [batch for split in reader.partitions() for batch in reader.read(split)]
        assert [text for batch in batches for text in batch["text"].to_pylist()] == [
            "é",
            "",
            "",
            "a",
            "b",
            "",
            "last",
        ]


def test_conditions_and_typed_columns(spark, tmp_path):
    (tmp_path / "log").write_text(
        '{"ts":"2026-03-10T09:00:00Z","ms":900}\n{"ts":"2026-03-10T10:00:00Z","ms":9}\n'
    )
    frame = spark.read.format("flatdfa").load(str(tmp_path), where="ms>750", columns="@time, ms int")
    assert [(row["@time"].timestamp(), row.ms) for row in frame.collect()] == [(1773133200, 900)]


def test_folder_of_a_streaming_job_gives_what_it_has_committed(spark, tmp_path):
    source, sink = tmp_path / "in", tmp_path / "out"
    source.mkdir()
    (source / "log").write_text("a\n")
    writer = spark.readStream.text(str(source)).writeStream.format("text").trigger(availableNow=True)
    writer.start(str(sink), checkpointLocation=str(tmp_path / "state")).awaitTermination()
    (sink / "part-of-a-failed-task.txt").write_text("b\n")
    assert ours(spark, str(sink)) == theirs(spark, str(sink)) == ["a"]
    assert ours(spark, f"{sink}/*") == theirs(spark, f"{sink}/*") == ["a", "b"]
