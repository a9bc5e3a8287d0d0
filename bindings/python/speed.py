"""Times the package beside its peers. Contenders take turns, and have to agree.

findall LOG           over a whole log, beside `re` and google-re2
lines TOML FOLDER     `search` and `groups` on each line, beside `re`
columns TOML FOLDER   `extract` and `contains` on a million lines, beside Polars
spark TOML FOLDER     a gigabyte to a table of fields, beside `regexp_extract`

Each table of the TOML file has a `file` in the folder and a `pattern`.
"""

import functools
import itertools
import os
import pathlib
import re
import statistics
import sys
import tempfile
import time
import tomllib
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import flatdfa

RATIOS: dict[str, list[float]] = defaultdict(list)


def race(row: str, ours: Callable[[], object], peers: dict[str, Callable[[], object]], runs: int = 3) -> None:
    seconds: dict[str, list[float]] = defaultdict(list)
    expected = ours()
    for _ in range(runs):
        for name, contender in {"flatdfa": ours, **peers}.items():
            # One turn of a slow peer says enough.
            if sum(seconds[name]) < 1:
                started = time.perf_counter()
                answer = contender()
                seconds[name].append(time.perf_counter() - started)
                if answer != expected:
                    sys.exit(f"{row}: {name} has another answer")
    own = statistics.median(seconds["flatdfa"])
    for name in peers:
        RATIOS[name].append(statistics.median(seconds[name]) / own)
    print(
        f"{row:20}{own * 1000:8.1f} ms", *(f"{RATIOS[name][-1]:7.2f}x {name}" for name in peers), flush=True
    )


def rows(table: str, folder: str) -> Iterator[tuple[str, str, str]]:
    for name, row in tomllib.loads(pathlib.Path(table).read_text()).items():
        yield name, row["pattern"], pathlib.Path(folder, row["file"]).read_text(errors="replace")


def findall(log: str) -> None:
    import re2

    text = pathlib.Path(log).read_text(errors="replace")
    queries = (pathlib.Path(__file__).parents[2] / "benches/speed/queries.rs").read_text()
    for name, _, pattern in re.findall(r'\("([\w-]+)", r?(#?)"(.*)"\2\),', queries):
        ours, *peers = (
            functools.partial(module.compile(pattern).findall, text) for module in [flatdfa, re, re2]
        )
        race(name, ours, {"re": peers[0], "google-re2": peers[1]})


def lines(table: str, folder: str) -> None:
    def parse(search: Callable[[str], Any], each: list[str]) -> int:
        return sum(len(found.groups()) for line in each if (found := search(line)))

    for name, pattern, text in rows(table, folder):
        each = text.split("\n")[:50_000]
        ours, peer = (
            functools.partial(parse, module.compile(pattern).search, each) for module in [flatdfa, re]
        )
        race(name, ours, {"re": peer})


def columns(table: str, folder: str) -> None:
    import polars as pl

    def compare(name: str, pattern: str, column: pl.Series) -> None:
        def size(groups: pl.Series) -> object:
            return groups.struct[0].str.len_bytes().sum()

        race(
            name,
            lambda: size(pl.Series(flatdfa.extract(column, pattern))),
            {"extract_groups": lambda: size(column.str.extract_groups(pattern))},
        )
        race(
            name,
            lambda: pl.Series(flatdfa.contains(column, pattern)).sum(),
            {"contains": lambda: column.str.contains(pattern).sum()},
        )

    for name, pattern, text in rows(table, folder):
        compare(
            name, pattern, pl.Series(list(itertools.islice(itertools.cycle(text.split("\n")), 1_000_000)))
        )


def spark(table: str, folder: str, *only: str) -> None:
    import flatdfa.spark
    from pyspark.sql import Column, DataFrame, SparkSession
    from pyspark.sql import functions as sql

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    builder = SparkSession.builder.master("local-cluster[2,1,1024]").config("spark.ui.enabled", "false")
    session = builder.config("spark.ui.showConsoleProgress", "false").getOrCreate()
    flatdfa.spark.register(session)

    def total(frame: DataFrame, fields: list[Column]) -> object:
        sizes = frame.select([sql.sum(sql.octet_length(field)) for field in fields]).collect()[0]
        # A group that takes no part is null here, and empty for `regexp_extract`.
        return [size or 0 for size in sizes]

    def compare(name: str, pattern: str, path: str) -> None:
        groups, numbers = range(1, re.compile(pattern).groups + 1), itertools.count(1)
        named = re.sub(
            r"\\.|\[(?:\\.|[^\]])+\]|\(\??",
            lambda piece: f"(?<g{next(numbers)}>" if piece[0] == "(" else piece[0],
            pattern,
        )
        race(
            name,
            lambda: total(
                session.read.format("flatdfa").load(path, pattern=named),
                [sql.col(f"fields.g{group}") for group in groups],
            ),
            {
                "regexp_extract": lambda: total(
                    session.read.text(path), [sql.regexp_extract("value", pattern, group) for group in groups]
                )
            },
        )

    for name, pattern, text in rows(table, folder):
        if name in only or not only:
            with tempfile.NamedTemporaryFile("w") as log:
                log.writelines(itertools.repeat(text, -(-(10**9) // len(text))))
                log.flush()
                compare(name, pattern, log.name)
    session.stop()


if __name__ == "__main__":
    commands: dict[str, Callable[..., None]] = {
        "findall": findall,
        "lines": lines,
        "columns": columns,
        "spark": spark,
    }
    if len(sys.argv) < 3 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
    for peer, ratios in RATIOS.items():
        mean = statistics.geometric_mean(ratios)
        print(f"{mean:.2f}x {peer} over {len(ratios)} rows; lowest {min(ratios):.2f}x")
