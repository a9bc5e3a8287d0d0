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

from . import _native, _plan, _splits

__all__ = ["register"]

_SPLIT_SIZE = "128M"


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
        return _Reader(_plan_of(self.options), locations, split_size)


@dataclasses.dataclass
class _Reader(DataSourceReader):
    plan: _plan.Plan
    locations: list[str]
    split_size: int

    def partitions(self) -> list[InputPartition]:
        # `max_count` is for each file as a whole.
        splits = _splits.splits(
            _native.Query(self.plan), self.locations, self.split_size, self.plan.max_count is None
        )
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
    def open(cls, piece: _splits.Piece) -> Iterator[Any]:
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


def _plan_of(given: Mapping[str, str]) -> _plan.Plan:
    """Spark gives each option as text."""
    kinds = typing.get_type_hints(_plan.Options)
    options: dict[str, Any] = {"threads": 1}
    for spelled, text in given.items():
        name = spelled.lower().replace("-", "_")
        name = {"and": "and_", "not": "not_"}.get(name, name)
        if name in ["path", "paths", "pattern", "rules", "split_size"]:
            continue
        if name == "byte_range":
            raise ValueError("byte_range is not an option here; filter by the column offset")
        if kinds.get(name) is bool and text.lower() not in ["true", "false"]:
            raise ValueError(f"{name}: expected true or false, got {text!r}")
        if kinds.get(name) is int and not text.isdecimal():
            raise ValueError(f"{name}: expected a number, got {text!r}")
        if kinds.get(name) is bool:
            options[name] = text.lower() == "true"
        else:
            options[name] = int(text) if kinds.get(name) is int else text
    if ("pattern" in given) == ("rules" in given):
        raise ValueError("give either the option pattern, or rules with the path of a rule file")
    return _plan.plan(given["pattern"] if "pattern" in given else pathlib.Path(given["rules"]), options)
