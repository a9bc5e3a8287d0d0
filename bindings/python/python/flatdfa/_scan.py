"""The search of flatgrep."""

from __future__ import annotations

import glob
import os
import stat
from collections.abc import Iterable, Iterator
from typing import Unpack

from . import _native
from ._plan import File, Options, Path, Patterns, Plan, listed, plan


class Scan:
    """The records of a search. Each iterator, and each Arrow stream, reads the files afresh."""

    def __init__(self, plan: Plan, files: list[File]) -> None:
        self._plan, self._files = plan, files

    def __iter__(self) -> Iterator[_native.Record]:
        return _native.Query(self._plan).records(self._files)

    def __arrow_c_schema__(self) -> object:
        return _native.Query(self._plan).batches([], has_lines=True).__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return (
            _native.Query(self._plan)
            .batches(self._files, has_lines=True)
            .__arrow_c_stream__(requested_schema)
        )


def scan(paths: Path | Iterable[Path], pattern_or_rules: Patterns, **options: Unpack[Options]) -> Scan:
    """Searches files, folders and globs as flatgrep does, with its long options as keywords.

    `pattern_or_rules` is a pattern, a list of them, a dict of names and patterns, a `RuleSet`, or
    the `pathlib.Path` of a rule file.
    """
    planned, byte_range = plan(pattern_or_rules, options), options.get("byte_range")
    if byte_range is not None and not 0 <= byte_range[0] <= byte_range[1]:
        raise ValueError(f"byte_range: expected a start and a later end, got {byte_range!r}")
    byte_range = byte_range and (byte_range[0], byte_range[1])
    query = _native.Query(planned)
    files: list[File] = []
    for given in map(os.fsdecode, listed(paths)):
        matching = [] if os.path.lexists(given) else sorted(glob.glob(given, recursive=True))
        for path in matching or [given]:
            files += [
                File(name, only_members, byte_range)
                for name, only_members in _walk(query, path, is_named=True)
            ]
    # With `**`, a folder and the files in it are both among the matches.
    return Scan(planned, list(dict.fromkeys(files)))


def _walk(query: _native.Query, path: str, is_named: bool) -> Iterator[tuple[str, bool]]:
    """Links, pipes and devices are searched only if they are named."""
    mode = os.stat(path, follow_symlinks=is_named).st_mode
    if stat.S_ISDIR(mode):
        if query.wants_folder(path, is_named):
            for name in sorted(os.listdir(path), key=os.fsencode):
                yield from _walk(query, os.path.join(path, name), is_named=False)
    elif (is_named or stat.S_ISREG(mode)) and (
        only_members := query.wants_only_members(path, is_named)
    ) is not None:
        yield path, only_members
