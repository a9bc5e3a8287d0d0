"""Times the package beside its peers. Contenders take turns, and have to agree.

findall LOG           over a whole log, beside `re` and google-re2
lines TOML FOLDER     `search` and `groups` on each line, beside `re`
short LOG             `match`, `search`, `sub`, `split` and `findall` on short strings, beside `re`
columns TOML FOLDER   `extract` and `contains` on a million lines, beside Polars
functions LOG         all five functions on a million lines, beside Polars
pygments              loading all lexers, and then running each, beside `re`
agents PATH           ua-parser on the lines of a file, beside `re`
spark TOML FOLDER     a gigabyte to a table of fields, beside `regexp_extract`

Each table of the TOML file has a `file` in the folder and a `pattern`.
"""

import functools
import itertools
import os
import pathlib
import re
import statistics
import subprocess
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


# A method of a pattern, the pattern, what each call is given of a line, and any replacement.
SHORT: list[tuple[str, str, str, str]] = [
    ("match", r"\w+", "word", ""),
    ("match", r"\d+", "word", ""),
    ("match", r"^[\w.+-]+@[\w-]+\.[\w.]+$", "word", ""),
    ("match", r"(\w{3}) +(\d+) (\d\d):(\d\d):(\d\d) (\S+)", "line", ""),
    ("match", r"\s*(?:#|$)", "line", ""),
    ("search", r"\d", "word", ""),
    ("search", r"\.(?:log|txt|gz)$", "word", ""),
    ("search", r"(?i)error|fail", "line", ""),
    ("search", r"from (\S+) port (\d+)", "line", ""),
    ("search", r"\b\d{1,3}(?:\.\d{1,3}){3}\b", "line", ""),
    ("sub", r"\W+", "word", "_"),
    ("sub", r"\s+", "line", " "),
    ("sub", r"\d+", "line", "#"),
    ("sub", r"(\w+)=(\S*)", "line", r"\2:\1"),
    ("sub", r"^\s+|\s+$", "word", ""),
    ("split", r"[:=]", "word", ""),
    ("split", r"\s+", "line", ""),
    ("split", r"\s*([,;:])\s*", "line", ""),
    ("findall", r"[a-z]+", "word", ""),
    ("findall", r"\w+", "line", ""),
    ("findall", r"\d+", "line", ""),
    ("findall", r"(\w+)\[(\d+)\]", "line", ""),
]


def short(log: str) -> None:
    def count_answers(call: Callable[[str], object], texts: list[str]) -> int:
        count = 0
        for text in texts:
            if call(text):
                count += 1
        return count

    each = pathlib.Path(log).read_text(errors="replace").split("\n")[:20_000]
    subjects = {"line": each, "word": " ".join(each).split()[:50_000]}
    for method, pattern, subject, replacement in SHORT:
        calls = [getattr(module.compile(pattern), method) for module in [flatdfa, re]]
        if method == "sub":
            calls = [functools.partial(call, replacement) for call in calls]
        ours, peer = (functools.partial(count_answers, call, subjects[subject]) for call in calls)
        race(f"{method} {pattern}"[:19], ours, {"re": peer}, runs=7)


FUNCTIONS = {
    "word": r"error",
    "any case": r"(?i:failed|denied)",
    "number": r"\d+",
    "address": r"(\d+\.\d+\.\d+\.\d+)",
    "pair": r"(\w+)=(\S+)",
    "ending": r"(\w+)\]?$",
}


def functions(log: str) -> None:
    import polars as pl

    each = pathlib.Path(log).read_text(errors="replace").split("\n")
    column = pl.Series(list(itertools.islice(itertools.cycle(each), 1_000_000)))
    text = column.str

    def compare(function: str, name: str, ours: Callable[[], Any], peer: Callable[[], pl.Series]) -> None:
        if not pl.Series(ours()).equals(peer()):
            sys.exit(f"{function} {name}: Polars has another answer")
        race(f"{function} {name}", lambda: len(pl.Series(ours())), {function: lambda: len(peer())})

    for name, pattern in FUNCTIONS.items():
        grouped = pattern if re.compile(pattern).groups else f"({pattern})"
        calls: dict[str, tuple[Callable[..., object], Callable[..., pl.Series], list[str]]] = {
            "contains": (flatdfa.contains, text.contains, [pattern]),
            "extract": (flatdfa.extract, text.extract_groups, [grouped]),
            "replace": (flatdfa.replace, text.replace_all, [pattern, "#"]),
            "extract_all": (flatdfa.extract_all, text.extract_all, [pattern]),
            "count": (flatdfa.count, text.count_matches, [pattern]),
        }
        for function, (ours, peer, given) in calls.items():
            compare(function, name, functools.partial(ours, column, *given), functools.partial(peer, *given))


def swapped(module: str, *arguments: str) -> list[str]:
    """The words that `programs.py` prints, run in a new process with `module` as its `re`."""
    script = pathlib.Path(__file__).with_name("tests") / "programs.py"
    return subprocess.check_output([sys.executable, script, module, *arguments], text=True).split()


def pygments() -> None:
    for task in ["load-lexers", "run-lexers"]:
        ours, peer = (swapped(module, task) for module in ["flatdfa.re", "re"])
        if ours[0] != peer[0]:
            sys.exit(f"{task}: re has another answer")
        print(f"{task}: {ours[1]} s and {ours[2]} MB; with re {peer[1]} s and {peer[2]} MB")


def agents(path: str) -> None:
    ours, peer = (swapped(module, "agents", path) for module in ["flatdfa.re", "re"])
    if ours[0] != peer[0]:
        sys.exit("re has another answer")
    print(f"{ours[1]} s; with re {peer[1]} s; {float(peer[1]) / float(ours[1]):.2f}x")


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
        "short": short,
        "columns": columns,
        "functions": functions,
        "pygments": pygments,
        "agents": agents,
        "spark": spark,
    }
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
    for peer, ratios in RATIOS.items():
        mean = statistics.geometric_mean(ratios)
        print(f"{mean:.2f}x {peer} over {len(ratios)} rows; lowest {min(ratios):.2f}x")
