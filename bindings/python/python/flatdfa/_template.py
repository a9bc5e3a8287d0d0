"""Taking a replacement apart into text and the numbers of groups."""

from __future__ import annotations

import functools
import re
from typing import Any

from ._native import Pattern

_ESCAPE = re.compile(
    r"\\(?:g<(?P<name>[^>]*)>|(?P<octal>0[0-7]{0,2}|[0-7]{3})|(?P<number>[0-9]{1,2})|(?P<other>.|\Z))", re.S
)
_CHARACTERS = dict(zip("abfnrtv\\", "\a\b\f\n\r\t\v\\", strict=True))


def parse(pattern: Pattern[Any], template: str | bytes) -> tuple[str | bytes | int, ...]:
    return _parsed(pattern, template if isinstance(template, str | bytes) else bytes(memoryview(template)))


@functools.lru_cache(maxsize=512, typed=True)
def _parsed(pattern: Pattern[Any], template: str | bytes) -> tuple[str | bytes | int, ...]:
    text = template if isinstance(template, str) else template.decode("latin-1")
    parts: list[str | int] = []
    done = 0
    for escape in _ESCAPE.finditer(text):
        parts += [text[done : escape.start()], _meaning(pattern, escape)]
        done = escape.end()
    parts = [part for part in [*parts, text[done:]] if part != ""]
    if isinstance(template, str):
        return tuple(parts)
    return tuple(part.encode("latin-1") if isinstance(part, str) else part for part in parts)


def _meaning(pattern: Pattern[Any], escape: re.Match[str]) -> str | int:
    def fault(message: str) -> re.error:
        return re.error(message, escape.string, escape.start())

    name, octal, number, other = escape.groups()
    if octal is not None:
        if int(octal, 8) > 0o377:
            raise fault(f"octal escape value {escape[0]} outside of range 0-0o377")
        return chr(int(octal, 8))
    if other is not None:
        if other not in _CHARACTERS and (not other or (other.isascii() and other.isalpha())):
            raise fault(f"bad escape {escape[0]}")
        return _CHARACTERS.get(other, escape[0])
    if name is not None and name.isidentifier():
        if name not in pattern.groupindex:
            raise IndexError(f"unknown group name {name!r}")
        return pattern.groupindex[name]
    digits = number or name
    if not (digits.isascii() and digits.isdecimal()):
        raise fault(f"bad character in group name {name!r}")
    if int(digits) > pattern.groups:
        raise fault(f"invalid group reference {digits}")
    return int(digits)
