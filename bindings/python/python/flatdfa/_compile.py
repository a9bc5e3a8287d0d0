"""From a pattern and its flags to the text that the library compiles."""

from __future__ import annotations

import functools
import operator
import re
import unicodedata
from typing import Any, AnyStr, TypeAlias, Union

from . import _native

AnyPattern: TypeAlias = Union[AnyStr, "_native.Pattern[AnyStr]", re.Pattern[AnyStr]]

_LETTERS = {"a": re.A, "i": re.I, "L": re.L, "m": re.M, "s": re.S, "u": re.U, "x": re.X}
_LEADING_FLAGS = re.compile(r"\(\?([aiLmsux]+)\)|\(\?#[^)]*\)")
_BLANKS = re.compile(r"(?:[ \t-\r]|#.*)*")
_NAMED_CHARACTER = re.compile(r"\\N\{([^}]*)\}|\\.", re.S)
_HIGH_BYTE = re.compile(r"\\?([\x80-\xff])|\\.", re.S)


def compile(pattern: AnyPattern[AnyStr], flags: int = 0) -> _native.Pattern[AnyStr]:
    """Compiles a pattern. One that cannot be matched in linear time raises `error`."""
    if isinstance(pattern, str | bytes):
        return _compiled(pattern, flags)
    if not isinstance(pattern, _native.Pattern | re.Pattern):
        raise TypeError("first argument must be string or compiled pattern")
    if flags:
        raise ValueError("cannot process flags argument with a compiled pattern")
    return _compiled(pattern.pattern, pattern.flags) if isinstance(pattern, re.Pattern) else pattern


def purge() -> None:
    """Forgets the patterns that were compiled."""
    _compiled.cache_clear()


@functools.lru_cache(maxsize=512, typed=True)
def _compiled(pattern: str | bytes, flags: int) -> _native.Pattern[Any]:
    source, flags = source_of(pattern), operator.index(flags)
    lead = lead_of(flags)
    flags |= _inline_flags(source, flags)
    if isinstance(pattern, bytes):
        if flags & re.U:
            raise ValueError("cannot use UNICODE flag with a bytes pattern")
    elif flags & re.L:
        raise ValueError("cannot use LOCALE flag with a str pattern")
    elif flags & re.A and flags & re.U:
        raise ValueError("ASCII and UNICODE flags are incompatible")
    elif not flags & re.A:
        flags |= re.U
    return _native.compile(pattern, flags, lead + source, len(lead))


def lead_of(flags: int) -> str:
    """What gives a pattern these flags, in front of it."""
    letters = "".join(letter for letter, flag in _LETTERS.items() if flags & flag and flag != re.U)
    return f"(?{letters})" if letters else ""


def source_of(pattern: str | bytes) -> str:
    """Without what only Python can read: the names of characters, and bytes that are not text."""
    if isinstance(pattern, bytes):
        text = pattern.decode("latin-1")
        return _HIGH_BYTE.sub(lambda found: rf"\x{ord(found[1]):02x}" if found[1] else found[0], text)

    def by_number(found: re.Match[str]) -> str:
        try:
            return found[0] if found[1] is None else rf"\U{ord(unicodedata.lookup(found[1])):08x}"
        except (KeyError, TypeError):
            raise re.error(f"undefined character name {found[1]!r}", pattern, found.start()) from None

    return _NAMED_CHARACTER.sub(by_number, pattern) if r"\N" in pattern else pattern


def _inline_flags(source: str, flags: int) -> int:
    at = 0
    while True:
        if flags & re.X and (blanks := _BLANKS.match(source, at)):
            at = blanks.end()
        if not (group := _LEADING_FLAGS.match(source, at)):
            return flags
        for letter in group[1] or "":
            flags |= _LETTERS[letter]
        at = group.end()


def describe(pattern: _native.Pattern[Any]) -> str:
    names = "|".join(f"flatdfa.{flag.name}" for flag in re.RegexFlag(pattern.flags) if flag != re.U)
    return f"flatdfa.compile({pattern.pattern!r}{', ' if names else ''}{names})"
