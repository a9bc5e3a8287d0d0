"""All of `re`, for any program: `import flatdfa.re as re`.

A pattern that cannot be matched in linear time goes to `re` itself, and `is_linear` tells. Either kind is
an instance of `Pattern`, and its matches are instances of `Match`.
"""

from __future__ import annotations

import functools
import re as _re
import sys
from collections.abc import Callable, Iterator
from re import (
    ASCII,
    DEBUG,
    DOTALL,
    IGNORECASE,
    LOCALE,
    MULTILINE,
    NOFLAG,
    UNICODE,
    VERBOSE,
    A,
    I,
    L,
    M,
    Match,
    Pattern,
    RegexFlag,
    S,
    U,
    X,
    error,
    escape,
)
from typing import Any, AnyStr, cast

from . import _compile, _native

PatternError = error

__all__ = [
    "ASCII",
    "DEBUG",
    "DOTALL",
    "IGNORECASE",
    "LOCALE",
    "MULTILINE",
    "NOFLAG",
    "UNICODE",
    "VERBOSE",
    "A",
    "I",
    "L",
    "M",
    "S",
    "U",
    "X",
    "Match",
    "Pattern",
    "PatternError",
    "RegexFlag",
    "compile",
    "error",
    "escape",
    "findall",
    "finditer",
    "fullmatch",
    "is_linear",
    "match",
    "purge",
    "search",
    "split",
    "sub",
    "subn",
]

_DEBUG = int(DEBUG)
_OWN_FLAGS = int(ASCII | DOTALL | IGNORECASE | MULTILINE | UNICODE | VERBOSE)
# From Python 3.14 on, `\B` matches the empty string. Before that, `\z` is an error. The library does neither.
_OTHER_ESCAPE = r"\B" if sys.version_info >= (3, 14) else r"\z"
# What `re` refuses or warns of, and the library takes: `(?i-i:`, `(?au:`, and in bytes a name outside ASCII.
_CONTRARY_FLAGS = _re.compile(r"\(\?[a-z]*(?:([a-z])[a-z]*-[a-z]*\1|a[a-z]*u|u[a-z]*a)")
_WIDE_NAME = _re.compile(r"\(\?P<\w*[\x80-\xff]", _re.A)


def __getattr__(name: str) -> Any:
    """What else this version of `re` has, such as `Scanner`."""
    if name.startswith("__") and name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_re, name)


def _linear(pattern: str | bytes, flags: int) -> _native.Pattern[Any] | None:
    """The pattern for the library, if that has just the answers of `re` for it."""
    text = pattern if isinstance(pattern, str) else pattern.decode("latin-1")
    if int(flags) & ~_OWN_FLAGS or _OTHER_ESCAPE in text.replace("\\\\", ""):
        return None
    if _CONTRARY_FLAGS.search(text) or (isinstance(pattern, bytes) and _WIDE_NAME.search(text)):
        return None
    try:
        compiled = _compile.translated(pattern, flags, is_of_re=True)
    except (error, ValueError):
        return None
    return None if _native.is_unlike_re(compiled) else compiled


@functools.lru_cache(maxsize=512, typed=True)
def _cached(pattern: Any, flags: int) -> Pattern[Any]:
    if not isinstance(pattern, str | bytes):
        return _re.compile(pattern, flags)
    compiled = _linear(pattern, flags)
    if compiled is None:
        return _compile.as_caller(_re.compile, pattern, flags)
    _compile.warn_as_re(pattern, flags)
    return cast("Pattern[Any]", compiled)


def compile(pattern: AnyStr | Pattern[AnyStr], flags: int = 0) -> Pattern[AnyStr]:
    """Compiles a pattern."""
    if isinstance(pattern, (str, bytes)) and not (flags and int(flags) & _DEBUG):
        return _cached(pattern, flags)
    return _re.compile(pattern, flags)


def is_linear(pattern: AnyStr | Pattern[AnyStr], flags: int = 0) -> bool:
    """Whether this module matches the pattern in linear time, and does not leave it to `re`."""
    return type(cast(object, compile(pattern, flags))) is _native.Pattern


def purge() -> None:
    """Forgets the patterns that were compiled."""
    _cached.cache_clear()
    _compile.purge()
    _re.purge()


def search(pattern: AnyStr | Pattern[AnyStr], string: AnyStr, flags: int = 0) -> Match[AnyStr] | None:
    """The first match, or `None`."""
    return _cached(pattern, flags).search(string)


def match(pattern: AnyStr | Pattern[AnyStr], string: AnyStr, flags: int = 0) -> Match[AnyStr] | None:
    """The match at the start, or `None`."""
    return _cached(pattern, flags).match(string)


def fullmatch(pattern: AnyStr | Pattern[AnyStr], string: AnyStr, flags: int = 0) -> Match[AnyStr] | None:
    """The match of all of `string`, or `None`."""
    return _cached(pattern, flags).fullmatch(string)


def finditer(pattern: AnyStr | Pattern[AnyStr], string: AnyStr, flags: int = 0) -> Iterator[Match[AnyStr]]:
    """An iterator over all matches."""
    return _cached(pattern, flags).finditer(string)


def findall(pattern: AnyStr | Pattern[AnyStr], string: AnyStr, flags: int = 0) -> list[Any]:
    """The text of each match, or of its group, or a tuple for its groups."""
    return _cached(pattern, flags).findall(string)


def split(
    pattern: AnyStr | Pattern[AnyStr], string: AnyStr, maxsplit: int = 0, flags: int = 0
) -> list[AnyStr | Any]:
    """The parts between the matches, and the groups of those."""
    return _cached(pattern, flags).split(string, maxsplit)


def sub(
    pattern: AnyStr | Pattern[AnyStr],
    repl: AnyStr | Callable[[Match[AnyStr]], AnyStr],
    string: AnyStr,
    count: int = 0,
    flags: int = 0,
) -> AnyStr:
    """`string` with its matches replaced by a template, or by what a function gives."""
    replaced: AnyStr = _cached(pattern, flags).sub(repl, string, count)
    return replaced


def subn(
    pattern: AnyStr | Pattern[AnyStr],
    repl: AnyStr | Callable[[Match[AnyStr]], AnyStr],
    string: AnyStr,
    count: int = 0,
    flags: int = 0,
) -> tuple[AnyStr, int]:
    """As `sub`, with the number of matches that were replaced."""
    return _cached(pattern, flags).subn(repl, string, count)
