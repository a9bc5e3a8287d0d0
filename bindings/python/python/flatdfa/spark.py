"""The data source `flatdfa` for PySpark 4: `register(spark)`, then `spark.read.format("flatdfa")`."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import pathlib
import typing
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow
from pyarrow import fs
from pyspark.sql import SparkSession
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from . import _listing, _native, _plan, _splits

__all__ = ["register"]

_SPLIT_SIZE = "128M"
# The options that `scan` does not have.
_OWN_OPTIONS = {
    "path",
    "paths",
    "pattern",
    "rules",
    "split_size",
    "recursivefilelookup",
    "pathglobfilter",
    "hidden",
}
_REFUSED = {
    "byte_range": "filter by the column offset",
    "merge": "give show_time, and order by the column time",
}


def register(spark: SparkSession) -> None:
    """Makes the format `flatdfa` known. The package has to be installed on each executor."""
    spark.dataSource.register(_Source)


class _Source(DataSource):
    @classmethod
    def name(cls) -> str:
        return "flatdfa"

    def schema(self) -> StructType:
        batches = _native.Query(_plan_of(self.options)).batches([], has_lines=False)
        return from_arrow_schema(pyarrow.schema(batches))

    def reader(self, schema: StructType) -> DataSourceReader:
        if schema != self.schema():
            raise ValueError("the columns follow from the pattern; select or cast them, and give no schema")
        locations = json.loads(self.options.get("paths", "[]"))
        if "path" in self.options:
            locations.append(self.options["path"])
        if not locations:
            raise ValueError("no path was given")
        split_size = _plan.size("split_size", self.options.get("split_size", _SPLIT_SIZE))
        return _Reader(_plan_of(self.options), locations, _rules_of(self.options), split_size)


@dataclasses.dataclass
class _Reader(DataSourceReader):
    plan: _plan.Plan
    locations: list[str]
    rules: _listing.Rules
    split_size: int

    def partitions(self) -> list[InputPartition]:
        plan = self.plan
        # These options are about each file as a whole.
        needs_whole = plan.max_count is not None or plan.tail is not None or plan.unwrap or plan.multiline
        query = _native.Query(plan)
        files = _listing.files(query, self.locations, self.rules)
        splits = _splits.splits(query, files, self.split_size, may_cut=not needs_whole)
        return [InputPartition(pieces) for pieces in splits or [[]]]

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        query = _native.Query(self.plan)
        for piece in partition.value:
            is_local = isinstance(piece.system, fs.LocalFileSystem)
            with contextlib.nullcontext() if is_local else _Blocks.open(piece) as opened:
                batches = query.batches([dataclasses.replace(piece.file, opened=opened)], has_lines=False)
                yield from pyarrow.RecordBatchReader.from_stream(batches)


class _Blocks:
    """A remote file, read in blocks that are large enough to be worth a request."""

    # Each block that follows the last is twice as large, within these sizes.
    SIZES = (256 << 10, 16 << 20)

    def __init__(self, file: pyarrow.NativeFile, end: int) -> None:
        self._file, self._end = file, end
        self._at, self._start, self._block = 0, 0, b""

    @classmethod
    @contextlib.contextmanager
    def open(cls, piece: _listing.Piece) -> Iterator[Any]:
        with piece.system.open_input_file(piece.path) as file:
            yield cls(file, piece.file.byte_range[1] if piece.file.byte_range else piece.size)

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + [0, self._at, self._file.size()][whence]
        return self._at

    def read(self, most: int) -> bytes:
        if not 0 <= self._at - self._start < len(self._block):
            size = 2 * len(self._block) if self._at == self._start + len(self._block) else 0
            size = max(self.SIZES[0], min(size, self.SIZES[1], self._end - self._at))
            is_within = self._at < self._file.size()
            self._start, self._block = self._at, self._file.read_at(size, self._at) if is_within else b""
        piece = self._block[self._at - self._start : self._at - self._start + most]
        self._at += len(piece)
        return piece


def _truth(name: str, text: str) -> bool:
    if text.lower() not in ["true", "false"]:
        raise ValueError(f"{name}: expected true or false, got {text!r}")
    return text.lower() == "true"


def _rules_of(given: Mapping[str, str]) -> _listing.Rules:
    recursive = given.get("recursiveFileLookup")
    return _listing.Rules(
        is_recursive=None if recursive is None else _truth("recursiveFileLookup", recursive),
        name_glob=given.get("pathGlobFilter"),
        takes_hidden=_truth("hidden", given.get("hidden", "false")),
    )


def _value_of(name: str, text: str) -> object:
    """Spark gives each option as text."""
    kind = typing.get_type_hints(_plan.Options).get(name)
    if kind is bool or (name == "redact" and text.lower() in ["true", "false"]):
        return _truth(name, text)
    if kind is int and not text.isdecimal():
        raise ValueError(f"{name}: expected a number, got {text!r}")
    if name == "columns":
        parts = (column.strip().partition(" ") for column in text.split(","))
        return {field: kind.strip() or None for field, _, kind in parts}
    return int(text) if kind is int else text


def _plan_of(given: Mapping[str, str]) -> _plan.Plan:
    options: dict[str, Any] = {"threads": 1}
    for spelled, text in given.items():
        name = spelled.lower().replace("-", "_")
        name = {"and": "and_", "not": "not_"}.get(name, name)
        if name in _REFUSED:
            raise ValueError(f"{name} is not an option here; {_REFUSED[name]}")
        if name not in _OWN_OPTIONS:
            options[name] = _value_of(name, text)
    if "pattern" in given and "rules" in given:
        raise ValueError("give either the option pattern, or rules with the path of a rule file")
    if not any(name in given for name in ["pattern", "rules", "where", "columns", "fields"]):
        raise ValueError("give the option pattern, rules with the path of a rule file, where or columns")
    patterns = pathlib.Path(given["rules"]) if "rules" in given else given.get("pattern")
    return dataclasses.replace(_plan.plan(patterns, options), ends_lines_at_cr=True)
