"""The search of flatgrep."""

from __future__ import annotations

import dataclasses
import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias, Unpack

from . import _native, _sources
from ._plan import File, Options, Path, Patterns, Plan, Readable, listed, plan

Source: TypeAlias = Path | Readable


class Scan:
    """The rows of a search. Each iterator, and each Arrow stream, reads the files afresh.

    The iterator gives a `Record` for each row, or with `columns` a dict.
    """

    def __init__(self, plan: Plan, files: list[File]) -> None:
        self._plan, self._files = plan, files

    def __iter__(self) -> Iterator[_native.Record | Any]:
        return _native.Query(self._plan).records(self._files)

    def __arrow_c_schema__(self) -> object:
        return _native.Query(self._plan).batches([], has_lines=True).__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return (
            _native.Query(self._plan)
            .batches(self._files, has_lines=True)
            .__arrow_c_stream__(requested_schema)
        )


def scan(
    paths: Source | Iterable[Source], pattern_or_rules: Patterns | None = None, **options: Unpack[Options]
) -> Scan:
    """Searches files, folders, globs and binary file objects as flatgrep does, with its long options.

    `pattern_or_rules` is a pattern, a list of them, a dict of names and patterns, a `RuleSet`, or
    the `pathlib.Path` of a rule file. Without it, every line matches.
    """
    byte_range = options.get("byte_range")
    if byte_range is not None and not 0 <= byte_range[0] <= byte_range[1]:
        raise ValueError(f"byte_range: expected a start and a later end, got {byte_range!r}")
    sources: list[str | File] = []
    for given in listed([paths] if _is_object(paths) else paths):
        sources += [_sources.of_object(given)] if _is_object(given) else _sources.expanded(os.fsdecode(given))
    named = [source for source in sources if isinstance(source, str)]
    planned = plan(pattern_or_rules, options, _sources.last_change(named) if named == sources else None)
    query = _native.Query(planned)
    faults: list[OSError] = []
    files: list[File] = []
    for source in sources:
        files += _sources.walk(query, source, faults.append) if isinstance(source, str) else [source]
    for fault in faults:
        if not planned.warns_of_errors:
            raise fault
        warnings.warn(f"{fault.filename}: {fault.strerror}", RuntimeWarning, stacklevel=2)
    if byte_range is not None:
        files = [dataclasses.replace(file, byte_range=(byte_range[0], byte_range[1])) for file in files]
    # With `**`, a folder and the files in it are both among the matches.
    return Scan(planned, list(dict.fromkeys(files)))


def _is_object(source: object) -> bool:
    return hasattr(source, "read") and not isinstance(source, os.PathLike)
