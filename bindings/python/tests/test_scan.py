"""`scan`, against `flatgrep --json`."""

import datetime
import gzip
import io
import os
import pathlib
import pickle
import re
import signal
import subprocess
import sys
import tarfile

import duckdb
import flatdfa
import pandas as pd
import polars as pl
import pyarrow
import pyarrow as pa
import pytest

LOGIN = r"Failed password for (?P<user>\S+) from (?P<ip>\S+)(?P<never>!)?"


def rows(scan):
    return [
        {key: getattr(record, key) for key in ["path", "line", "offset", "text", "rules", "fields"]}
        for record in scan
    ]


def without_nulls(table):
    return [
        row | {"fields": {key: value for key, value in row["fields"].items() if value is not None}}
        for row in table
    ]


@pytest.fixture
def folder(tmp_path, corpora):
    (tmp_path / "old").mkdir()
    syslog = (corpora / "syslog.log").read_bytes()
    (tmp_path / "a.log").write_bytes(syslog * 100 + b"Failed password for caf\xe9 from x\r\n")
    (tmp_path / "old" / "a.log.gz").write_bytes(gzip.compress(syslog))
    (tmp_path / "wide.txt").write_bytes(syslog.decode().encode("utf-16"))
    with tarfile.open(tmp_path / "bundle.tgz", "w:gz") as bundle:
        for name in ["java.log", "syslog.log"]:
            bundle.add(corpora / name, name)
    return tmp_path


@pytest.mark.parametrize(
    ("pattern", "options", "flags"),
    [
        (LOGIN, {}, []),
        (
            "failed",
            {"ignore_case": True, "and_": "root", "not_": ["admin", "db-1"]},
            ["-i", "--and=root", "--not=admin", "--not=db-1"],
        ),
        (
            "sshd",
            {"invert_match": True, "max_count": 3, "exclude_dir": "old"},
            ["-v", "-m3", "--exclude-dir=old"],
        ),
        (
            r"(?P<kind>\w+)Exception",
            {"record": r"^\d{4}-", "include": "java*"},
            [r"--record=^\d{4}-", "--include=java*"],
        ),
        ("%{IP:[client][ip]} port %{INT:port:int}", {"grok": True, "chunk_size": "4K"}, ["--grok"]),
        (
            r"port \K(?<port>\d++)",
            {"perl_regexp": True, "byte_range": (1000, 9000)},
            ["-P", "--byte-range=1000:9000"],
        ),
    ],
)
def test_records_and_batches_are_those_of_flatgrep(folder, flatgrep, pattern, options, flags):
    scan, expected = flatdfa.scan(folder, pattern, **options), flatgrep(*flags, pattern, folder)
    assert expected and rows(scan) == expected
    assert without_nulls(pa.table(scan).to_pylist()) == expected


def test_rules_come_from_a_file_a_dict_or_a_set(corpora, flatgrep):
    log, file = corpora / "syslog.log", corpora / "common.rules"
    assert rows(flatdfa.scan(log, file)) == flatgrep("--rules", file, log)
    rules = {"login": LOGIN, "root": r"(?<=for )root\b"}
    first = next(record for record in flatdfa.scan(log, rules) if len(record.rules) == 2)
    assert (first.rules, first.fields["user"]) == (["login", "root"], "root")
    assert (
        first in list(flatdfa.scan(log, flatdfa.RuleSet(rules)))
        and pickle.loads(pickle.dumps(first)) == first
    )
    assert len(
        list(flatdfa.scan(log, flatdfa.compile("FAILED PASSWORD", flatdfa.I)))
    ) == log.read_text().count("Failed password")


def test_no_pattern_changes_the_meaning_of_another(tmp_path):
    (log := tmp_path / "a.log").write_text("Foo 12\n")
    assert len(list(flatdfa.scan(log, [re.compile("foo", re.I), re.compile("foo")]))) == 1
    assert len(list(flatdfa.scan(log, [r"[\[\d]--|[0-9]&&|\\<|\d", "z(?!x)"]))) == 1
    for pattern in ["[[:digit:]]+", r"\<Foo", "[a-z&&o]"]:
        assert len(list(flatdfa.scan(log, pattern))) == 1
        with pytest.raises(re.error, match="perl_regexp"):
            flatdfa.scan(log, [pattern, "z(?!x)"])
        with pytest.raises(ValueError, match="compile all or none"):
            flatdfa.scan(log, [pattern, re.compile("z")])


def test_globs_and_times(tmp_path):
    for name in ["a.log", "b.log", "c.txt"]:
        (tmp_path / name).write_text("2026-03-10T09:00:00Z early\n2026-03-10T11:00:00Z late\n\tat here\n")
    since = datetime.datetime(2026, 3, 10, 10, tzinfo=datetime.UTC)
    found = [
        (pathlib.Path(record.path).name, record.line)
        for record in flatdfa.scan(tmp_path / "*.log", "e", since=since)
    ]
    assert found == [("a.log", 2), ("a.log", 3), ("b.log", 2), ("b.log", 3)]
    assert [record.line for record in flatdfa.scan(tmp_path / "c.txt", "e", until="2026-03-10T10:00Z")] == [1]


def test_dataframes_take_a_scan(folder, flatgrep):
    scan = flatdfa.scan(folder, LOGIN)
    users = sorted(row["fields"]["user"] for row in flatgrep(LOGIN, folder))
    assert sorted(pl.DataFrame(scan)["fields"].struct.field("user")) == users
    assert sorted(user for (user,) in duckdb.sql("select fields.user from scan").fetchall()) == users
    assert sorted(fields["user"] for fields in pd.DataFrame.from_arrow(scan)["fields"]) == users


def test_faults_are_raised_in_their_place_and_warnings_given(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"x\n")[:-4])
    (tmp_path / "b.log").write_bytes(b"x\ry\rz")
    records = iter(flatdfa.scan(tmp_path, "x"))
    assert next(records).text == "x"
    with pytest.raises(OSError, match=r"a\.gz"):
        next(records)
    with pytest.warns(RuntimeWarning, match="CR alone"):
        assert len(list(records)) == 1
    with pytest.raises(OSError, match=r"a\.gz"):
        pa.table(flatdfa.scan(tmp_path, "x"))


@pytest.mark.parametrize(
    ("path", "pattern", "options", "kind"),
    [
        ("no such file", "a", {}, FileNotFoundError),
        (__file__, "a(", {}, re.error),
        (__file__, "a", {"colour": True}, TypeError),
        (__file__, "a", {"since": "soon"}, ValueError),
        (__file__, "a", {"encoding": "none at all"}, ValueError),
        (__file__, "a", {"chunk_size": 0}, ValueError),
    ],
)
def test_mistakes_are_raised_at_once(path, pattern, options, kind):
    with pytest.raises(kind):
        flatdfa.scan(path, pattern, **options)


ENDLESS = """
import os, resource, sys, threading, flatdfa, pyarrow
reading, writing = os.pipe()
def feed():
    for turn in range(10**9):
        os.write(writing, b"a line of an endless log\\n" * 40_000)
        if turn == 5:
            print("started", flush=True)
threading.Thread(target=feed, daemon=True).start()
scan = flatdfa.scan(f"/dev/fd/{reading}", sys.argv[1])
"""


# An Arrow stream can only fail with an error of its own. The interrupt follows that, and so is not lost.
@pytest.mark.parametrize(
    "consumer", ["list(scan)", "pyarrow.table(scan)", "try: pyarrow.table(scan)\nexcept OSError: print()"]
)
def test_ctrl_c_stops_a_scan_that_finds_nothing(consumer):
    child = subprocess.Popen(
        [sys.executable, "-c", ENDLESS + consumer, "never"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    assert child.stdout.readline() == b"started\n"
    os.kill(child.pid, signal.SIGINT)
    assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1] and child.returncode != 0


def test_memory_does_not_grow_with_the_input():
    consumer = """
reader, peaks = pyarrow.RecordBatchReader.from_stream(scan), []
for limit in [1_000_000, 15_000_000]:
    while reader.read_next_batch()["line"][0].as_py() < limit:
        pass
    peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
print((peaks[1] - peaks[0]) // 1024)
"""
    output = subprocess.run(
        [sys.executable, "-c", ENDLESS + consumer, "(?P<last>log)"], capture_output=True, check=True
    )
    assert int(output.stdout.split()[-1]) < 100


EVENTS = b"""{"ts":"2026-03-10T09:00:02Z","ms":900,"user":{"name":"ann"},"ok":true}
{"ts":"2026-03-10T09:00:00Z","ms":"9","user":null,"ok":false}
{"ts":"2026-03-10T09:00:04Z","ms":7.5}
"""


def at_second(second):
    return datetime.datetime(2026, 3, 10, 9, 0, second, tzinfo=datetime.UTC)


def test_file_object_is_read_from_where_it_stands_each_time():
    file = io.BytesIO(b"head\n" + gzip.compress(b"a\nb\n"))
    file.readline()
    found = flatdfa.scan(file, "a|b")
    assert [(record.path, record.text) for record in found] == [("-", "a"), ("-", "b")]
    assert pyarrow.table(found)["line"].to_pylist() == [1, 2]
    with pytest.raises(TypeError, match="binary"):
        flatdfa.scan(io.StringIO("a"), "a")


def test_pipe_is_read_once_and_then_refused():
    reading, writing = os.pipe()
    os.write(writing, b"a\n")
    os.close(writing)
    with open(reading, "rb") as pipe:
        found = flatdfa.scan(pipe, "a")
        assert [record.text for record in found] == ["a"]
        with pytest.raises(OSError, match="only once"):
            list(found)


def test_columns_have_their_types_and_a_misfit_is_told():
    columns = {"@time": None, "@line": None, "ms": int, "user.name": None, "ok": bool}
    found = flatdfa.scan(io.BytesIO(EVENTS), columns=columns)
    expected = [
        dict(zip(columns, row, strict=True))
        for row in [
            (at_second(2), 1, 900, "ann", True),
            (at_second(0), 2, 9, None, False),
            (at_second(4), 3, None, None, None),
        ]
    ]
    for rows in [list, lambda found: pyarrow.table(found).to_pylist()]:
        with pytest.warns(RuntimeWarning, match='at byte 133, ms is "7.5", which is no int'):
            assert rows(found) == expected
    assert list(flatdfa.scan(io.BytesIO(EVENTS), where=["ms<100", "ok"], fields="ms")) == [{"ms": "9"}]


def test_merge_and_the_options_about_time():
    local = io.BytesIO(b"Mar 10 10:00:01 host b\nMar 10 10:00:03 host b\n")
    options = {"merge": True, "show_time": True, "log_zone": "+01:00", "log_end": "2026-03-11"}
    found = flatdfa.scan([io.BytesIO(EVENTS), local], since=at_second(1), **options)
    assert [record.time for record in found] == [at_second(second) for second in [1, 2, 3, 4]]
    assert pyarrow.table(found)["line"].to_pylist() == [1, 1, 2, 3]
    record = next(iter(found))
    assert pickle.loads(pickle.dumps(record)) == record
    keyed = io.BytesIO(b'{"ts":"2020-01-01T00:00:00Z","end":"2026-03-10T09:00:05Z"}\n')
    assert list(flatdfa.scan(keyed, time_key="end", columns={"@time": None})) == [{"@time": at_second(5)}]


@pytest.mark.parametrize(
    ("text", "pattern", "options", "expected"),
    [
        (b"a\nb\na2\n", "a", {"tail": 2}, ["a2"]),
        (b"a\nb\nc\n", r"a\nb", {"multiline": True}, ["a\nb"]),
        (b"pin 12\nok\n", r"\d+", {"redact": "#"}, ["pin #", "ok"]),
        (
            b'{"log":"a b\\n","stream":"stdout","time":"2026-03-10T09:00:00Z"}\n',
            "^a",
            {"unwrap": True},
            ["a b"],
        ),
    ],
)
def test_options_that_change_the_text(text, pattern, options, expected):
    assert [record.text for record in flatdfa.scan(io.BytesIO(text), pattern, **options)] == expected


def test_bad_files_are_passed_with_a_warning(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"x1\n")[:-4])
    (tmp_path / "b.log").write_bytes(b"x2\n")
    with pytest.warns(RuntimeWarning) as caught:
        texts = [record.text for record in flatdfa.scan([tmp_path / "none", tmp_path], "x", errors="warn")]
    assert texts == ["x1", "x2"]
    assert [str(own.message).split(":")[0] for own in caught] == [
        str(tmp_path / "none"),
        str(tmp_path / "a.gz"),
    ]
    assert [record.text for record in flatdfa.scan(f"{tmp_path}/[^a]*", "x")] == ["x2"]


def test_exception_of_a_file_object_keeps_its_type():
    class Failing:
        def read(self, size):
            raise KeyError("gone")

    with pytest.raises(KeyError, match="gone"):
        list(flatdfa.scan(Failing(), "a"))
