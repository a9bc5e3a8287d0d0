"""From a pattern and its flags to the text that the library compiles."""

from __future__ import annotations

import builtins
import contextlib
import functools
import operator
import re
import sys
import unicodedata
from collections.abc import Callable
from typing import Any, AnyStr, TypeAlias, TypeVar, Union

from . import _native

AnyPattern: TypeAlias = Union[AnyStr, "_native.Pattern[AnyStr]", re.Pattern[AnyStr]]

_T = TypeVar("_T")

# Plain numbers, since the operators of `RegexFlag` take longer than compiling a short pattern does.
_LETTERS = {letter: int(getattr(re, letter.upper())) for letter in "aiLmsux"}
_ASCII, _LOCALE, _UNICODE, _VERBOSE = (_LETTERS[letter] for letter in "aLux")
_LEADING_FLAGS = re.compile(r"\(\?([aiLmsux]+)\)|\(\?#[^)]*\)")
_BLANKS = re.compile(r"(?:[ \t-\r]|#.*)*")
_NAMED_CHARACTER = re.compile(r"\\N\{([^}]*)\}|\\.", re.S)
_HIGH_BYTE = re.compile(r"\\?([\x80-\xff])|\\.", re.S)
# `re` may warn of a class that starts with `[`, or has an operator of sets.
_DOUBTFUL_CLASS = re.compile(r"\\.|(\[\[|\[\^?\]?(?:\\.|[^\]\\])*?(?:--|&&|~~|\|\|))", re.S)
_CALL = builtins.compile("function(*arguments)", "", "eval")
_DOUBLES = re.compile(r"\[\[|--|&&|~~|\|\|")


def compile(pattern: AnyPattern[AnyStr], flags: int = 0) -> _native.Pattern[AnyStr]:
    """Compiles a pattern. One that cannot be matched in linear time raises `error`."""
    if type(pattern) is _native.Pattern and not flags:
        return pattern
    return cached(pattern, flags)


def purge() -> None:
    """Forgets the patterns that were compiled, and the texts that nothing else refers to."""
    cached.cache_clear()
    _native.forget_unused_texts()


@functools.lru_cache(maxsize=512, typed=True)
def cached(pattern: AnyPattern[Any], flags: int) -> _native.Pattern[Any]:
    if isinstance(pattern, str | bytes):
        compiled = translated(pattern, flags, is_of_re=False)
        warn_as_re(pattern, flags)
        return compiled
    if not isinstance(pattern, _native.Pattern | re.Pattern):
        raise TypeError("first argument must be string or compiled pattern")
    if flags:
        raise ValueError("cannot process flags argument with a compiled pattern")
    return pattern if isinstance(pattern, _native.Pattern) else cached(pattern.pattern, pattern.flags)


def as_caller(function: Callable[..., _T], *arguments: object) -> _T:
    """Calls a `function` of `re` as if from the line of the program that has called this package.

    Its warnings then name that line. Catching them and giving them again is not safe with threads.
    """
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    code = _CALL.replace(co_filename=frame.f_code.co_filename, co_firstlineno=frame.f_lineno or 1)
    result: _T = eval(code, frame.f_globals, {"function": function, "arguments": arguments})
    return result


def warn_as_re(pattern: str | bytes, flags: int) -> None:
    """Gives the warnings that `re` has for a pattern, such as that `[[:alpha:]]` is not what it seems."""
    text = pattern if isinstance(pattern, str) else pattern.decode("latin-1")
    if _DOUBLES.search(text) and any(found.lastindex for found in _DOUBTFUL_CLASS.finditer(text)):
        # With a `(` after it, `re` reads all of it and then fails, so nothing is compiled or cached.
        unclosed = pattern + "\n(" if isinstance(pattern, str) else pattern + b"\n("
        with contextlib.suppress(re.error, OverflowError, RecursionError):
            as_caller(re.compile, unclosed, flags)


def translated(pattern: str | bytes, flags: int, is_of_re: bool) -> _native.Pattern[Any]:
    source, flags = source_of(pattern), int(operator.index(flags))
    lead = lead_of(flags)
    flags |= _inline_flags(source, flags)
    if isinstance(pattern, bytes):
        if flags & _UNICODE:
            raise ValueError("cannot use UNICODE flag with a bytes pattern")
    elif flags & _LOCALE:
        raise ValueError("cannot use LOCALE flag with a str pattern")
    elif flags & _ASCII and flags & _UNICODE:
        raise ValueError("ASCII and UNICODE flags are incompatible")
    elif not flags & _ASCII:
        flags |= _UNICODE
    return _native.compile(pattern, flags, lead + source, len(lead), is_of_re)


def lead_of(flags: int) -> str:
    """What gives a pattern these flags, in front of it."""
    letters = "".join(letter for letter, flag in _LETTERS.items() if flags & flag and letter != "u")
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
        if flags & _VERBOSE and (blanks := _BLANKS.match(source, at)):
            at = blanks.end()
        if not (group := _LEADING_FLAGS.match(source, at)):
            return flags
        for letter in group[1] or "":
            flags |= _LETTERS[letter]
        at = group.end()


def describe(pattern: _native.Pattern[Any], is_of_re: bool) -> str:
    if is_of_re:
        return repr(as_caller(re.compile, pattern.pattern, pattern.flags))
    names = "|".join(f"flatdfa.{flag.name}" for flag in re.RegexFlag(pattern.flags) if flag != re.U)
    return f"flatdfa.compile({pattern.pattern!r}{', ' if names else ''}{names})"
