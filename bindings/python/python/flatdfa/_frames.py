"""Giving the answer of a function on columns in the library that its column came from.

None of those libraries is imported here: whoever has one of its columns has imported it.
"""

from __future__ import annotations

import functools
import importlib.util
import sys
from typing import Any, Protocol, runtime_checkable

from . import _native


@runtime_checkable
class Column(Protocol):
    """An Arrow array: a `Series` of pandas or Polars, an array of pyarrow, or one of flatdfa's own."""

    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]: ...

    def __len__(self) -> int: ...


def like(column: Any, answer: _native.Column) -> Any:
    libraries = {kind.__module__.partition(".")[0] for kind in type(column).__mro__}
    if "pandas" in libraries:
        array = sys.modules["pandas"].arrays.ArrowExtensionArray(sys.modules["pyarrow"].array(answer))
        return _pandas_series()(array, index=column.index, name=column.name if column.ndim == 1 else None)
    if "polars" in libraries:
        return _polars_series()(getattr(column, "name", ""), answer)
    if "pyarrow" in libraries:
        return sys.modules["pyarrow"].array(answer)
    return answer


def _with_one_array(series: type, to_arrow: Any) -> Any:
    """A subclass of `series` that is a `Column`, and is pickled as a plain `series`."""

    def export(self: Any, requested_schema: object = None) -> Any:
        return to_arrow(self).__arrow_c_array__(requested_schema)

    def reduce(self: Any, protocol: int) -> Any:
        return series, (series(self),)

    return type("Series", (series,), {"__arrow_c_array__": export, "__reduce_ex__": reduce})


@functools.cache
def _pandas_series() -> Any:
    series = sys.modules["pandas"].Series

    def to_arrow(own: Any) -> Any:
        # For its stream, pandas asks for the one array of a subclass that has it.
        return sys.modules["pyarrow"].chunked_array(series(own)).combine_chunks()

    return _with_one_array(series, to_arrow)


@functools.cache
def _polars_series() -> Any:
    series = sys.modules["polars"].Series
    if importlib.util.find_spec("pyarrow") is None:
        return series
    return _with_one_array(series, lambda own: own.rechunk().to_arrow())
