"""The files that `spark.read.text` would read, on any file system that pyarrow opens."""

from __future__ import annotations

import dataclasses
import json
import os
import posixpath
import re
import urllib.parse
from collections.abc import Iterable, Iterator

from pyarrow import fs

from . import _hadoop_glob, _native
from ._plan import File

# The folder in which a streaming job lists the files that it has committed.
_STREAM_LOG = "_spark_metadata"


@dataclasses.dataclass(frozen=True)
class Piece:
    """A file, or a range of its bytes."""

    file: File
    system: fs.FileSystem
    path: str
    size: int


@dataclasses.dataclass(frozen=True)
class Rules:
    """Which files of a folder are read: the options `recursiveFileLookup`, `pathGlobFilter` and `hidden`."""

    # `None` if `recursiveFileLookup` was not given.
    is_recursive: bool | None = None
    name_glob: str | None = None
    takes_hidden: bool = False

    def hides(self, name: str) -> bool:
        is_hidden = name.startswith(".") or (name.startswith("_") and "=" not in name)
        return (is_hidden or name.endswith("._COPYING_")) and not self.takes_hidden

    def wants(self, name: str) -> bool:
        globs = _hadoop_glob.alternatives(self.name_glob or "*")
        return any(_hadoop_glob.matches(glob, name) for glob in globs)


@dataclasses.dataclass(frozen=True)
class _Found:
    piece: Piece
    # The folders between the path that was given and the file.
    folders: tuple[str, ...]

    def is_in_partition(self) -> bool:
        return any("=" in folder for folder in self.folders)


def files(query: _native.Query, locations: Iterable[str], rules: Rules) -> list[Piece]:
    """Each file that is not empty, as often as Spark reads it."""
    places = [_Location(query, location, rules) for location in locations]
    found = [one for place in places for one in place.files()]
    # Spark looks for the log of a stream only if it is given one path.
    if len(places) == 1 and (committed := places[0].committed()) is not None:
        return [one.piece for one in found if posixpath.basename(one.piece.path) in committed]
    if rules.is_recursive:
        return list({one.piece.file.name: one.piece for one in found}.values())
    partitioned = {one.piece.file.name: one for one in found if one.is_in_partition()}
    read = list(partitioned.values()) or [one for one in found if not one.folders]
    names = {one.piece.file.name for one in read}
    left_out = next((one for one in found if one.piece.file.name not in names), None)
    if left_out and rules.is_recursive is None:
        where = "beside partition folders" if partitioned else "in a folder that is no partition"
        raise ValueError(
            f"{left_out.piece.file.name} lies {where}, where Spark passes it over in silence; "
            "set recursiveFileLookup to true to read it, or to false to leave it out"
        )
    return [one.piece for one in read]


class _Location:
    """One path, glob or URI."""

    def __init__(self, query: _native.Query, location: str, rules: Rules) -> None:
        self._query = query
        self._rules = rules
        self._prefix = ""
        scheme = re.match(r"([a-z][a-z0-9+.-]+):/", location)
        # Hadoop decodes no `%20` in a path.
        as_written = re.sub(r"^file:(?://(?=/))?", "", location)
        if not scheme or (scheme[1] == "file" and os.path.lexists(as_written)):
            self._system, self._path = fs.LocalFileSystem(), os.path.abspath(as_written)
            return
        if not re.fullmatch(r"[^?#]*(?:\?\w+=[^?#]*)?", location):
            raise ValueError(
                "in a URI, ? starts settings and # ends it; in its path, write them as %3F and %23"
            )
        # pyarrow takes only what a URI may have.
        encoded = urllib.parse.quote(location, safe="%/:@?=&+!$'()*,;")
        self._system, self._path = fs.FileSystem.from_uri(encoded)
        # Keys and settings stay out of the name.
        if scheme[1] != "file":
            host = re.match(r"[^:]+://(?:[^/@]*@)?([^/?]*)", location)
            self._prefix = f"{scheme[1]}://{host[1] if host and self._path.startswith('/') else ''}"

    def committed(self) -> set[str] | None:
        """The names of the files that a streaming job has committed to this folder, if it writes to it."""
        log = posixpath.join(self._path, _STREAM_LOG)
        if not self._existing(log):
            return None
        names = set()
        for info in self._inside(log):
            if re.fullmatch(r"\d+(\.compact)?", info.base_name):
                with self._system.open_input_file(info.path) as file:
                    entries = [json.loads(line) for line in file.read().splitlines()[1:]]
                names |= {posixpath.basename(urllib.parse.unquote(entry["path"])) for entry in entries}
        return names

    def files(self) -> list[_Found]:
        found = list(self._below_roots())
        if "**" not in self._path:
            return found
        # A file is then below several of the roots. The nearest comes last.
        return list({one.piece.path: one for one in found}.values())

    def _below_roots(self) -> Iterator[_Found]:
        path = self._path.rstrip("/") or "/"
        globs = _hadoop_glob.alternatives(path) if _hadoop_glob.is_glob(path) else []
        roots = list({info.path: info for glob in globs for info in self._matching(glob)}.values())
        if not roots:
            roots = self._existing(path)
            if roots and roots[0].is_file and self._rules.hides(roots[0].base_name):
                raise ValueError(
                    f"{self._prefix}{path}: Spark passes over such a name; set hidden to read it"
                )
        if not roots:
            raise FileNotFoundError(f"{self._prefix}{self._path}: no such file or folder")
        for root in roots:
            if _STREAM_LOG in root.path.split("/") and not self._rules.takes_hidden:
                continue
            if root.type == fs.FileType.Directory:
                yield from self._in_folder(root, (), frozenset())
            elif not self._rules.hides(root.base_name):
                yield from self._of_file(root, (), is_named=True)

    def _of_file(self, info: fs.FileInfo, folders: tuple[str, ...], is_named: bool) -> Iterator[_Found]:
        only_members = self._query.wants_only_members(info.path, is_named)
        if info.is_file and info.size and only_members is not None and self._rules.wants(info.base_name):
            file = File(self._prefix + info.path, only_members, modified=info.mtime_ns)
            yield _Found(Piece(file, self._system, info.path, info.size), folders)

    def _in_folder(
        self, info: fs.FileInfo, folders: tuple[str, ...], above: frozenset[str]
    ) -> Iterator[_Found]:
        """Links are followed, unless they lead to one of the folders `above`."""
        real = os.path.realpath(info.path) if isinstance(self._system, fs.LocalFileSystem) else info.path
        if real in above or not self._query.wants_folder(info.path, not folders):
            return
        for inner in self._inside(info.path):
            if self._rules.hides(inner.base_name):
                continue
            if inner.type == fs.FileType.Directory:
                yield from self._in_folder(inner, (*folders, inner.base_name), above | {real})
            else:
                yield from self._of_file(inner, folders, is_named=False)

    def _inside(self, folder: str, is_recursive: bool = False) -> list[fs.FileInfo]:
        selector = fs.FileSelector(folder, recursive=is_recursive)
        return sorted(self._system.get_file_info(selector), key=lambda info: info.path)

    def _existing(self, path: str) -> list[fs.FileInfo]:
        info = self._system.get_file_info(path)
        return [] if info.type == fs.FileType.NotFound else [info]

    def _matching(self, glob: str) -> list[fs.FileInfo]:
        """What `glob`, which has no braces, matches."""
        if not _hadoop_glob.is_glob(glob):
            return self._existing(glob)
        parent, name = posixpath.split(glob)
        folders = [info for info in self._matching(parent) if info.type == fs.FileType.Directory]
        if name != "**":
            inside = (inner for folder in folders for inner in self._inside(folder.path))
            return [inner for inner in inside if _hadoop_glob.matches(name, inner.base_name)]
        return folders + [
            inner
            for folder in folders
            for inner in self._inside(folder.path, is_recursive=True)
            if inner.type == fs.FileType.Directory
            and not any(map(self._rules.hides, inner.path.removeprefix(folder.path).split("/")))
        ]
