"""Taking a replacement apart into text and the numbers of groups."""

from __future__ import annotations

import contextlib
import functools
import re
from typing import Any

from ._compile import as_caller
from ._native import Pattern

_ESCAPE = re.compile(
    r"\\(?:g<(?P<name>[^>]*)>|(?P<octal>0[0-7]{0,2}|[0-7]{3})|(?P<number>[0-9]{1,2})|(?P<other>.|\Z))", re.S
)
_CHARACTERS = dict(zip("abfnrtv\\", "\a\b\f\n\r\t\v\\", strict=True))


def parse(pattern: Pattern[Any], template: str | bytes) -> tuple[str | bytes | int, ...]:
    if not isinstance(template, (str, bytes)):
        template = bytes(memoryview(template))
    return _parsed(pattern, template)


@functools.lru_cache(maxsize=512, typed=True)
def _parsed(pattern: Pattern[Any], template: str | bytes) -> tuple[str | bytes | int, ...]:
    text = template if isinstance(template, str) else template.decode("latin-1")
    parts: list[str | int] = []
    done = 0
    for escape in _ESCAPE.finditer(text):
        meaning = _meaning(pattern, escape)
        if meaning is None:
            # `re` says what is wrong. Before Python 3.12 it only warns of a number such as `+1`.
            theirs = as_caller(re.compile, pattern.pattern, pattern.flags)
            as_caller(re.sub, theirs, template, pattern.pattern[:0])
            meaning = _odd_reference(pattern, escape)
        parts += [text[done : escape.start()], meaning]
        done = escape.end()
    parts = [part for part in [*parts, text[done:]] if part != ""]
    if isinstance(template, str):
        return tuple(parts)
    return tuple(part.encode("latin-1") if isinstance(part, str) else part for part in parts)


def _meaning(pattern: Pattern[Any], escape: re.Match[str]) -> str | int | None:
    """The text or the group that an escape stands for. `None` if it is not well formed."""
    name, octal, number, other = escape.groups()
    if octal is not None:
        return chr(int(octal, 8)) if int(octal, 8) <= 0o377 else None
    if other is not None:
        is_unknown = not other or (other.isascii() and other.isalpha())
        return _CHARACTERS.get(other, None if is_unknown else escape[0])
    if name is not None and name.isidentifier():
        return pattern.groupindex.get(name)
    digits = number or name
    is_number = digits.isascii() and digits.isdecimal() and len(digits) < 100
    return int(digits) if is_number and int(digits) <= pattern.groups else None


def _odd_reference(pattern: Pattern[Any], escape: re.Match[str]) -> int:
    with contextlib.suppress(TypeError, ValueError):
        if 0 <= int(escape["name"]) <= pattern.groups:
            return int(escape["name"])
    raise re.error(f"bad escape {escape[0]}", escape.string, escape.start())
