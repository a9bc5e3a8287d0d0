"""The data source on real executors, and with an S3 server of the test's own on loopback."""

import gzip
import os
import pathlib
import signal
import threading

import pytest
from moto.server import ThreadedMotoServer
from pyarrow import fs

LOGIN = r"Failed password for (?P<user>\S+) from (?P<ip>\S+)"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, corpora):
    folder, syslog = tmp_path_factory.mktemp("logs"), (corpora / "syslog.log").read_bytes()
    (folder / "large.log").write_bytes(syslog * 80 + b"Failed password for caf\xe9 from x")
    (folder / "java.txt").write_bytes((corpora / "java.log").read_bytes() * 80)
    (folder / "packed.log.gz").write_bytes(gzip.compress(syslog * 40, compresslevel=0))
    for number in range(3):
        (folder / f"small-{number}.log").write_bytes(syslog)
    return folder


def load(spark, path, **options):
    return spark.read.format("flatdfa").options(**{"split_size": "700K"} | options).load(path)


def comparable(rows):
    def key(row):
        fields = {name: value for name, value in row["fields"].items() if value is not None}
        return row["path"], row["offset"], row["text"], row["rules"], fields

    return sorted(map(key, rows), key=lambda row: row[:2])


def collected(frame):
    return comparable(row.asDict(recursive=True) for row in frame.collect())


def test_each_line_of_a_folder_comes_once(spark, folder, flatgrep):
    frame = load(spark, str(folder), pattern=LOGIN)
    assert frame.columns == ["path", "offset", "text", "rules", "fields"]
    assert collected(frame) == comparable(flatgrep(LOGIN, folder))


def test_large_file_is_cut_an_archive_is_not_and_small_files_are_grouped(spark, folder):
    def splits(name):
        return load(spark, str(folder / name), pattern="x", split_size="600K").rdd.getNumPartitions()

    assert splits("large.log") == -(-(folder / "large.log").stat().st_size // (600 << 10)) > 2
    assert (splits("packed.log.gz"), splits("small-*")) == (1, 1)


def test_records_rules_grok_and_times(spark, folder, corpora, flatgrep):
    java, large, rules = str(folder / "java.txt"), str(folder / "large.log"), str(corpora / "common.rules")
    frame = load(spark, java, pattern="Exception", record=r"^\d{4}-")
    assert collected(frame) == comparable(flatgrep(r"--record=^\d{4}-", "Exception", java))
    assert collected(load(spark, [java, large], rules=rules)) == comparable(
        flatgrep("--rules", rules, java, large)
    )
    frame = load(spark, large, pattern="%{IP:client.ip} port %{INT:port:int}", grok=True)
    assert collected(frame) == comparable(flatgrep("--grok", "%{IP:client.ip} port %{INT:port:int}", large))
    since = flatgrep(r"^\d{4}-", corpora / "java.log")[20]["text"][:19]
    frame = load(spark, java, pattern=r"^\s+at ", since=since)
    assert collected(frame) == comparable(flatgrep("--since", since, r"^\s+at ", java))


def test_mistakes_are_named(spark, folder):
    with pytest.raises(Exception, match="unclosed group"):
        load(spark, str(folder), pattern="a(")
    with pytest.raises(Exception, match="no such file"):
        load(spark, str(folder / "none*"), pattern="a").collect()


def test_globs(spark, tmp_path):
    (tmp_path / "old").mkdir()
    for name in ["a.log", ".b.log", "cc.log", "old/d.log"]:
        (tmp_path / name).write_text("x\n")

    def names(path):
        return sorted(pathlib.Path(row.path).name for row in load(spark, path, pattern="x").collect())

    assert names(f"{tmp_path}/**/*.log") == ["a.log", "cc.log", "d.log"]
    assert names(f"{tmp_path}/*/") == names(f"{tmp_path}/*") == ["a.log", "cc.log", "d.log"]
    assert names(f"file://{tmp_path}/%3F.log") == ["a.log"]
    with pytest.raises(Exception, match="%3F"):
        names(f"file://{tmp_path}/?.log")


def test_s3_is_read_in_ranges(spark, folder, flatgrep, caplog):
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    try:
        settings = f"endpoint_override=127.0.0.1:{server.get_host_and_port()[1]}&scheme=http&region=us-east-1"
        system, _ = fs.FileSystem.from_uri(f"s3://key:secret@logs?{settings}&allow_bucket_creation=true")
        system.create_dir("logs")
        for name in ["large.log", "packed.log.gz"]:
            with system.open_output_stream(f"logs/day/{name}", compression=None) as file:
                file.write((folder / name).read_bytes())
        expected = flatgrep(LOGIN, folder / "large.log", folder / "packed.log.gz")
        expected = [row | {"path": row["path"].replace(str(folder), "s3://logs/day")} for row in expected]
        with caplog.at_level("INFO", "werkzeug"):
            frame = load(spark, f"s3://key:secret@logs/*/*.log*?{settings}", pattern=LOGIN)
            assert collected(frame) == comparable(expected)
        reads = [message for message in caplog.messages if "GET /logs/day/large.log" in message]
        assert reads and all('" 206 ' in message for message in reads)
    finally:
        server.stop()


def test_rows_are_the_same_when_an_executor_ends_in_the_middle(spark, folder, flatgrep, tmp_path):
    mark = str(tmp_path / "ended")

    def end_own_executor_once(batches):
        for batch in batches:
            yield batch
            try:
                os.close(os.open(mark, os.O_CREAT | os.O_EXCL))
            except FileExistsError:
                continue
            process = os.getpid()
            while (
                b"CoarseGrainedExecutorBackend" not in pathlib.Path(f"/proc/{process}/cmdline").read_bytes()
            ):
                process = int(pathlib.Path(f"/proc/{process}/stat").read_text().rsplit(")", 1)[1].split()[1])
            pathlib.Path(mark).write_text(str(process))
            os.kill(process, signal.SIGKILL)
            threading.Event().wait(1)

    frame = load(spark, str(folder / "large.log"), pattern=LOGIN)
    rows = collected(frame.mapInArrow(end_own_executor_once, frame.schema))
    assert pathlib.Path(mark).read_text().isdecimal()
    assert rows == comparable(flatgrep(LOGIN, folder / "large.log"))
