"""The options of a scan, checked and compiled. A plan can be sent to another process."""

from __future__ import annotations

import dataclasses
import datetime
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, BinaryIO, TypeAlias, TypedDict, Union

from . import _native
from ._compile import compile, source_of
from ._rules import RuleSet

Path: TypeAlias = str | os.PathLike[str]
OnePattern: TypeAlias = Union[str, "_native.Pattern[Any]", re.Pattern[Any]]
Patterns: TypeAlias = Union[OnePattern, Iterable[OnePattern], Mapping[str, OnePattern], "RuleSet[Any]", Path]
Time: TypeAlias = str | datetime.date | datetime.timedelta


class Options(TypedDict, total=False):
    """Those of flatgrep, by their long names."""

    ignore_case: bool
    smart_case: bool
    word_regexp: bool
    line_regexp: bool
    fixed_strings: bool
    no_unicode: bool
    basic_regexp: bool
    extended_regexp: bool
    perl_regexp: bool
    grok: bool
    grok_patterns: Path | Iterable[Path]
    invert_match: bool
    and_: OnePattern | Iterable[OnePattern]
    not_: OnePattern | Iterable[OnePattern]
    record: OnePattern
    byte_range: tuple[int, int]
    max_count: int
    since: Time
    until: Time
    time_format: str
    sorted: bool
    encoding: str
    strip_color: bool
    include: str | Iterable[str]
    exclude: str | Iterable[str]
    exclude_dir: str | Iterable[str]
    threads: int
    chunk_size: int | str
    max_line_size: int | str
    size_limit: int | str
    cache_size: int | str


_DIALECTS = {"basic_regexp": "basic", "extended_regexp": "extended", "perl_regexp": "perl", "grok": "grok"}
# What `re` takes too, but reads in another way: classes within classes, their operations, and edges of words.
_NOT_AS_IN_RE = re.compile(
    r"\[\^?\]?(?:\\.|[^\]\\])*?(\[|&&|--|~~)|(\\[<>]|\\b\{)|\\.|\[\^?\]?(?:\\.|[^\]\\])*\]"
)


@dataclasses.dataclass(frozen=True)
class Meaning:
    dialect: str
    grok_patterns: list[Path]
    no_unicode: bool
    is_raw: bool
    size_limit: int | None
    cache_size: int | None
    fixed_strings: bool = False
    ignore_case: bool = False
    smart_case: bool = False
    word_regexp: bool = False
    line_regexp: bool = False


@dataclasses.dataclass(frozen=True)
class Plan:
    patterns: _native.Matcher
    required: list[_native.Matcher]
    forbidden: list[_native.Matcher]
    record: _native.Matcher | None
    invert_match: bool
    max_count: int | None
    since: int | None
    until: int | None
    time_format: str | None
    sorted: bool
    encoding: str
    strip_color: bool
    include: list[str]
    exclude: list[str]
    exclude_dir: list[str]
    threads: int | None
    chunk_size: int | None
    max_line_size: int | None


@dataclasses.dataclass(frozen=True)
class File:
    """Something to search. Times here are nanoseconds since 1970."""

    name: str
    only_members: bool = False
    byte_range: tuple[int, int] | None = None
    opened: BinaryIO | None = None
    modified: int | None = None


def plan(patterns: Patterns, given: Mapping[str, Any]) -> Plan:
    """`given` has `Options`. One that is `None` counts as left out."""
    if unknown := given.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option {min(unknown)!r}; there are {', '.join(Options.__annotations__)}")
    options = {name: value for name, value in given.items() if value is not None}
    definitions = listed(options.get("grok_patterns", []))
    dialects = [
        dialect
        for name, dialect in _DIALECTS.items()
        if options.get(name) or (name == "grok" and definitions)
    ]
    if len(dialects) > 1:
        raise ValueError(f"patterns cannot be both {dialects[0]} and {dialects[1]}")
    for name in ["max_count", "threads"]:
        if not 0 <= options.get(name, 0) <= (1024 if name == "threads" else 2**63):
            raise ValueError(f"{name}: {options[name]} is out of range")
    sizes = {
        name: size(name, options[name]) if name in options else None
        for name in ["chunk_size", "max_line_size", "size_limit", "cache_size"]
    }
    since, until = (_nanoseconds(options[name]) if name in options else None for name in ["since", "until"])
    if since is not None and until is not None and until < since:
        raise ValueError("until is before since")

    encoding = options.get("encoding", "auto")
    # The start of a record belongs to the log's format, so it has only the syntax of the question.
    syntax = Meaning(
        dialects[0] if dialects else "default",
        definitions,
        bool(options.get("no_unicode")),
        encoding == "none",
        sizes["size_limit"],
        sizes["cache_size"],
    )
    flags: dict[str, Any] = {
        name: bool(options.get(name))
        for name in ["fixed_strings", "ignore_case", "smart_case", "word_regexp", "line_regexp"]
    }
    meaning = dataclasses.replace(syntax, **flags)
    return Plan(
        patterns=_matcher(patterns, meaning),
        required=[_matcher(condition, meaning) for condition in listed(options.get("and_", []))],
        forbidden=[_matcher(condition, meaning) for condition in listed(options.get("not_", []))],
        record=_matcher(options["record"], syntax) if "record" in options else None,
        invert_match=bool(options.get("invert_match")),
        max_count=options.get("max_count"),
        since=since,
        until=until,
        time_format=options.get("time_format"),
        sorted=bool(options.get("sorted")),
        encoding=encoding,
        strip_color=bool(options.get("strip_color")),
        include=listed(options.get("include", [])),
        exclude=listed(options.get("exclude", [])),
        exclude_dir=listed(options.get("exclude_dir", [])),
        threads=options.get("threads"),
        chunk_size=sizes["chunk_size"],
        max_line_size=sizes["max_line_size"],
    )


def listed(one_or_more: Any) -> list[Any]:
    is_one = isinstance(one_or_more, str | bytes) or not isinstance(one_or_more, Iterable)
    return [one_or_more] if is_one else list(one_or_more)


def size(option: str, given: int | str) -> int:
    found = re.fullmatch(r"(\d{1,15})([KMGT]?)", str(given), re.A | re.I)
    if not found or not 0 < (value := int(found[1]) << 10 * " KMGT".index(found[2].upper() or " ")) < 2**63:
        raise ValueError(f"{option}: expected a size such as 4096, 64K, 1M or 2G, got {given!r}")
    return value


def _nanoseconds(time: Time) -> int:
    if isinstance(time, datetime.timedelta):
        time = datetime.datetime.now(datetime.UTC) - time
    if isinstance(time, datetime.datetime):
        return int(time.replace(microsecond=0).timestamp()) * 10**9 + time.microsecond * 1000
    return _native.parse_time(time.isoformat() if isinstance(time, datetime.date) else time)


def _matcher(patterns: Patterns, meaning: Meaning) -> _native.Matcher:
    if isinstance(patterns, os.PathLike):
        return _native.Matcher.compile([], patterns, meaning)
    if isinstance(patterns, RuleSet):
        return _as_by_re(patterns._names, patterns, meaning)
    named: list[tuple[str, Any]]
    if isinstance(patterns, Mapping):
        named = list(patterns.items())
    else:
        named = [
            (one if isinstance(one, str) else source_of(compile(one).pattern), one)
            for one in listed(patterns)
        ]
    if all(isinstance(pattern, str) for _, pattern in named):
        return _of_text(named, meaning)
    if piece := _read_otherwise_by_re(named):
        raise ValueError(f"beside a compiled pattern, {piece!r} would be read as by re; compile all or none")
    rules = RuleSet({str(place): pattern for place, (_, pattern) in enumerate(named)})
    return _as_by_re([name for name, _ in named], rules, meaning)


def _as_by_re(names: list[str], rules: RuleSet[Any], meaning: Meaning) -> _native.Matcher:
    if meaning.dialect != "default" or meaning.fixed_strings:
        raise ValueError("a compiled pattern keeps the syntax of re; give a str to read it in another")
    no_unicode = meaning.no_unicode or rules._is_for_bytes
    meaning = dataclasses.replace(meaning, dialect="python", no_unicode=no_unicode)
    return _native.Matcher.compile(list(zip(names, rules._sources.values(), strict=True)), None, meaning)


def _of_text(named: list[tuple[str, str]], meaning: Meaning) -> _native.Matcher:
    """If the default syntax refuses one, as it does look-around, all are read as by `re`."""
    try:
        return _native.Matcher.compile(named, None, meaning)
    except re.error as refusal:
        if meaning.dialect != "default":
            raise
        if piece := _read_otherwise_by_re(named):
            refusal.add_note(
                f"re reads {piece!r} in another way; try perl_regexp=True, or compile the patterns"
            )
            raise
        try:
            sources = [(name, source_of(pattern)) for name, pattern in named]
            return _native.Matcher.compile(sources, None, dataclasses.replace(meaning, dialect="python"))
        except re.error:
            raise refusal from None


def _read_otherwise_by_re(named: list[tuple[str, Any]]) -> str | None:
    texts = (pattern for _, pattern in named if isinstance(pattern, str))
    return next(
        (found[0] for text in texts for found in _NOT_AS_IN_RE.finditer(text) if found.lastindex), None
    )
