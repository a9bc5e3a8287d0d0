"""The functions of `re`, which compile their pattern."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, AnyStr

from ._compile import AnyPattern, cached
from ._native import Match


def search(pattern: AnyPattern[AnyStr], string: AnyStr, flags: int = 0) -> Match[AnyStr] | None:
    """The first match, or `None`."""
    return cached(pattern, flags).search(string)


def match(pattern: AnyPattern[AnyStr], string: AnyStr, flags: int = 0) -> Match[AnyStr] | None:
    """The match at the start, or `None`."""
    return cached(pattern, flags).match(string)


def fullmatch(pattern: AnyPattern[AnyStr], string: AnyStr, flags: int = 0) -> Match[AnyStr] | None:
    """The match of all of `string`, or `None`."""
    return cached(pattern, flags).fullmatch(string)


def finditer(pattern: AnyPattern[AnyStr], string: AnyStr, flags: int = 0) -> Iterator[Match[AnyStr]]:
    """An iterator over all matches."""
    return cached(pattern, flags).finditer(string)


def findall(pattern: AnyPattern[AnyStr], string: AnyStr, flags: int = 0) -> list[Any]:
    """The text of each match, or of its group, or a tuple for its groups."""
    return cached(pattern, flags).findall(string)


def split(
    pattern: AnyPattern[AnyStr], string: AnyStr, maxsplit: int = 0, flags: int = 0
) -> list[AnyStr | Any]:
    """The parts between the matches, and the groups of those."""
    return cached(pattern, flags).split(string, maxsplit)


def sub(
    pattern: AnyPattern[AnyStr],
    repl: AnyStr | Callable[[Match[AnyStr]], AnyStr],
    string: AnyStr,
    count: int = 0,
    flags: int = 0,
) -> AnyStr:
    """`string` with its matches replaced by a template, or by what a function gives."""
    replaced: AnyStr = cached(pattern, flags).sub(repl, string, count)
    return replaced


def subn(
    pattern: AnyPattern[AnyStr],
    repl: AnyStr | Callable[[Match[AnyStr]], AnyStr],
    string: AnyStr,
    count: int = 0,
    flags: int = 0,
) -> tuple[AnyStr, int]:
    """As `sub`, with the number of matches that were replaced."""
    return cached(pattern, flags).subn(repl, string, count)
