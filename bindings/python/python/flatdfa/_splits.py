"""Dividing files into splits of about one size."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable

from . import _native
from ._listing import Piece

# So much of a file tells whether it is plain text.
_HEAD = 32 << 10
# Opening a file takes about as long as searching so many bytes.
_OPENING = 256 << 10


def splits(query: _native.Query, files: Iterable[Piece], split_size: int, may_cut: bool) -> list[list[Piece]]:
    done: list[list[Piece]] = []
    room = -1
    for piece in files:
        if may_cut and piece.size > split_size and _is_plain(query, piece):
            count = -(-piece.size // split_size)
            cuts = [piece.size * number // count for number in range(count + 1)]
            for byte_range in itertools.pairwise(cuts):
                done.append(
                    [dataclasses.replace(piece, file=dataclasses.replace(piece.file, byte_range=byte_range))]
                )
            room = -1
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
