"""Dividing the files of any file system that pyarrow opens into splits of about one size."""

from __future__ import annotations

import dataclasses
import fnmatch
import os
import posixpath
import re
from collections.abc import Iterable, Iterator

from pyarrow import fs

from . import _native
from ._plan import File

# So much of a file tells whether it is plain text.
_HEAD = 32 << 10
# Opening a file takes about as long as searching so many bytes.
_OPENING = 256 << 10


@dataclasses.dataclass(frozen=True)
class Piece:
    """A file, or a range of its bytes."""

    file: File
    system: fs.FileSystem
    path: str
    size: int


def splits(
    query: _native.Query, locations: Iterable[str], split_size: int, may_cut: bool
) -> list[list[Piece]]:
    pieces = {piece.file.name: piece for location in locations for piece in _files(query, location)}
    done: list[list[Piece]] = []
    room = 0
    for piece in pieces.values():
        if may_cut and piece.size > split_size and _is_plain(query, piece):
            count = -(-piece.size // split_size)
            cuts = [piece.size * number // count for number in range(count + 1)]
            for byte_range in zip(cuts, cuts[1:], strict=False):
                done.append(
                    [dataclasses.replace(piece, file=dataclasses.replace(piece.file, byte_range=byte_range))]
                )
            room = 0
        elif piece.size <= room:
            done[-1].append(piece)
            room -= piece.size + _OPENING
        else:
            done.append([piece])
            room = split_size - piece.size - _OPENING
    return done


def _is_plain(query: _native.Query, piece: Piece) -> bool:
    with piece.system.open_input_file(piece.path) as file:
        return query.is_plain(file.read(_HEAD))


def _files(query: _native.Query, location: str) -> Iterator[Piece]:
    scheme = re.match(r"([a-z][a-z0-9+.-]+):/", location)
    if scheme and not re.fullmatch(r"[^?#]*(?:\?\w+=[^?#]*)?", location):
        raise ValueError("in a URI, ? starts settings and # ends it; in its path, write them as %3F and %23")
    system, path = (
        fs.FileSystem.from_uri(location) if scheme else (fs.LocalFileSystem(), os.path.abspath(location))
    )
    # Keys and settings stay out of the name.
    prefix = f"{scheme[1]}://" if scheme and scheme[1] != "file" else ""
    if scheme and path.startswith("/") and (host := re.match(r"[^:]+://(?:[^/@]*@)?([^/?]*)", location)):
        prefix += host[1] if prefix else ""

    def walk(info: fs.FileInfo, is_named: bool) -> Iterator[Piece]:
        if info.type == fs.FileType.Directory and query.wants_folder(info.path, is_named):
            for inner in _inside(system, info.path):
                if not (isinstance(system, fs.LocalFileSystem) and os.path.islink(inner.path)):
                    yield from walk(inner, is_named=False)
        elif info.is_file and (only_members := query.wants_only_members(info.path, is_named)) is not None:
            yield Piece(
                File(prefix + info.path, only_members, modified=info.mtime_ns), system, info.path, info.size
            )

    matching = _matching(system, path.rstrip("/") or "/")
    if (location.partition("?")[0] if scheme else location).endswith("/"):
        matching = [info for info in matching if info.type == fs.FileType.Directory]
    if not matching:
        raise FileNotFoundError(f"{prefix}{path}: no such file or folder")
    for info in matching:
        yield from walk(info, is_named=True)


def _inside(system: fs.FileSystem, folder: str, is_recursive: bool = False) -> list[fs.FileInfo]:
    return sorted(
        system.get_file_info(fs.FileSelector(folder, recursive=is_recursive)), key=lambda info: info.path
    )


def _matching(system: fs.FileSystem, path: str) -> list[fs.FileInfo]:
    """What has that name, or else what it matches as a glob, in which only a dot matches a leading dot."""
    if (info := system.get_file_info(path)).type != fs.FileType.NotFound:
        return [info]
    if not re.search(r"[*?\[]", path):
        return []
    parent, name = posixpath.split(path)
    folders = [info for info in _matching(system, parent) if info.type == fs.FileType.Directory]
    inside = [
        inner
        for folder in folders
        for inner in _inside(system, folder.path, is_recursive=name == "**")
        if name.startswith(".") or "/." not in inner.path.removeprefix(folder.path.rstrip("/"))
    ]
    if name == "**":
        return folders + inside
    return [inner for inner in inside if fnmatch.fnmatchcase(inner.base_name, name)]
