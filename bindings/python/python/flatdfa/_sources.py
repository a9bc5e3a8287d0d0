"""From what is given to `scan` to the files that it searches."""

from __future__ import annotations

import glob
import io
import os
import re
import stat
import threading
from collections.abc import Callable, Iterator
from typing import Any

from . import _native
from ._plan import File, Readable


def expanded(given: str) -> list[str]:
    """What has that name, or else what it matches as a glob. As in a shell, `[^a]` is `[!a]`."""
    if os.path.lexists(given):
        return [given]
    as_in_python = re.sub(r"\[(\^?)(!?\]?[^\]]*\])", lambda found: f"[{found[1] and '!'}{found[2]}", given)
    return sorted(glob.glob(as_in_python, recursive=True)) or [given]


def last_change(paths: list[str]) -> int | None:
    """When the last of them was changed, in nanoseconds since 1970, if they are all regular files."""
    if not all(map(os.path.isfile, paths)):
        return None
    return max((os.stat(path).st_mtime_ns for path in paths), default=None)


def walk(
    query: _native.Query, path: str, on_error: Callable[[OSError], None], is_named: bool = True
) -> Iterator[File]:
    """The files at `path`. Links, pipes and devices are searched only if they are named."""
    try:
        mode = os.stat(path, follow_symlinks=is_named).st_mode
        is_wanted_folder = stat.S_ISDIR(mode) and query.wants_folder(path, is_named)
        names = sorted(os.listdir(path), key=os.fsencode) if is_wanted_folder else []
    except OSError as error:
        on_error(error)
        return
    for name in names:
        yield from walk(query, os.path.join(path, name), on_error, is_named=False)
    if stat.S_ISREG(mode) or (is_named and not stat.S_ISDIR(mode)):
        only_members = query.wants_only_members(path, is_named)
        if only_members is not None:
            yield File(path, only_members)


def of_object(file: Any) -> File:
    """A binary file object, from where it stands now."""
    if isinstance(file, io.TextIOBase):
        raise TypeError("a file object has to be binary; open it with 'rb', or give its buffer")
    name = getattr(file, "name", None)
    path = os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) and name else "-"
    return File(path, stream=_Shared(file, path).open, modified=_modified(file))


def _modified(file: Any) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except (AttributeError, OSError):
        return None
    return status.st_mtime_ns if stat.S_ISREG(status.st_mode) else None


class _Shared:
    """A file object that several searches may read, if it can seek."""

    def __init__(self, file: Any, name: str) -> None:
        self._file = file
        self._name = name
        self._lock = threading.Lock()
        self._start = file.tell() if getattr(file, "seekable", bool)() else None
        # The search that has read last.
        self._last: _Reader | None = None

    def open(self) -> Readable:
        return _Reader(self)

    def read(self, reader: _Reader, size: int) -> bytes:
        with self._lock:
            if self._last is not reader and self._start is not None:
                self._file.seek(self._start + reader.offset)
            elif self._last not in (reader, None):
                raise io.UnsupportedOperation(f"{self._name} cannot seek, so it can be searched only once")
            self._last = reader
            piece = getattr(self._file, "read1", self._file.read)(size)
        if not isinstance(piece, bytes | bytearray):
            raise TypeError(f"read gave {type(piece).__name__}, and not bytes")
        return bytes(piece)


class _Reader:
    """The place of one search in a shared file object."""

    def __init__(self, shared: _Shared) -> None:
        self._shared = shared
        self.offset = 0

    def read(self, size: int) -> bytes:
        piece = self._shared.read(self, size)
        self.offset += len(piece)
        return piece
