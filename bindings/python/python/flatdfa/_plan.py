"""The options of a scan, checked and compiled. A plan can be sent to another process."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, BinaryIO, Literal, Protocol, TypeAlias, TypedDict, Union

from . import _native, _times
from ._compile import compile, source_of
from ._rules import RuleSet
from ._times import Time

Path: TypeAlias = str | os.PathLike[str]
OnePattern: TypeAlias = Union[str, "_native.Pattern[Any]", re.Pattern[Any]]
Patterns: TypeAlias = Union[OnePattern, Iterable[OnePattern], Mapping[str, OnePattern], "RuleSet[Any]", Path]


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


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
    time_format: str | Iterable[str]
    time_key: str
    log_zone: str | Iterable[str]
    log_end: Time
    show_time: bool
    merge: bool
    sorted: bool
    tail: int
    where: str | Iterable[str]
    fields: str | Iterable[str]
    columns: Mapping[str, type | None]
    unwrap: bool
    multiline: bool
    redact: bool | str
    errors: Literal["raise", "warn"]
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


# Options of flatgrep that sum the rows up or format them.
_FOR_A_FRAME = {"count_by", "summarize", "csv", "top", "histogram"}
# Options that would show text which `redact` has not seen, or not show every line.
_NOT_WITH_REDACT = ["invert_match", "and_", "not_", "where", "fields", "columns"]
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
    time_format: list[str]
    time_key: str | None
    log_zone: list[str]
    log_end: int | None
    show_time: bool
    merge: bool
    tail: int | None
    conditions: list[str]
    meaning: Meaning
    columns: list[tuple[str, str | None]] | None
    multiline: bool
    unwrap: bool
    redaction: tuple[_native.Matcher, str] | None
    warns_of_errors: bool
    sorted: bool
    encoding: str
    strip_color: bool
    include: list[str]
    exclude: list[str]
    exclude_dir: list[str]
    threads: int | None
    chunk_size: int | None
    max_line_size: int | None
    ends_lines_at_cr: bool = False


@dataclasses.dataclass(frozen=True)
class File:
    """Something to search. Times here are nanoseconds since 1970."""

    name: str
    only_members: bool = False
    byte_range: tuple[int, int] | None = None
    opened: BinaryIO | None = None
    stream: Callable[[], Readable] | None = None
    modified: int | None = None


def plan(patterns: Patterns | None, given: Mapping[str, Any], last_change: int | None = None) -> Plan:
    """`given` has `Options`. Without `patterns`, all lines match. The logs ended at their `last_change`."""
    options = _checked(given)
    syntax = _syntax(options)
    flags: dict[str, Any] = {
        name: bool(options.get(name))
        for name in ["fixed_strings", "ignore_case", "smart_case", "word_regexp", "line_regexp"]
    }
    meaning = dataclasses.replace(syntax, **flags)
    formats = listed(options.get("time_format", []))
    log_end = _times.nanoseconds_of(options["log_end"], formats, None) if "log_end" in options else None
    since, until = _times.range_of(options, formats, last_change if log_end is None else log_end)
    if patterns is None and options.get("invert_match"):
        raise ValueError("invert_match needs a pattern")
    redaction = _redaction(patterns, options, meaning)
    selecting = None if redaction else patterns
    return Plan(
        # No line matches an empty list of patterns, so its inverse selects them all.
        patterns=_matcher([] if selecting is None else selecting, meaning),
        invert_match=selecting is None or bool(options.get("invert_match")),
        required=[_matcher(condition, meaning) for condition in listed(options.get("and_", []))],
        forbidden=[_matcher(condition, meaning) for condition in listed(options.get("not_", []))],
        # The start of a record belongs to the log's format, so it has only the syntax of the question.
        record=_matcher(options["record"], syntax) if "record" in options else None,
        max_count=options.get("max_count"),
        since=since,
        until=until,
        time_format=formats,
        time_key=options.get("time_key"),
        log_zone=listed(options.get("log_zone", [])),
        log_end=log_end,
        show_time=bool(options.get("show_time")),
        merge=bool(options.get("merge")),
        sorted=bool(options.get("sorted")),
        tail=options.get("tail"),
        conditions=listed(options.get("where", [])),
        meaning=meaning,
        columns=_columns(options),
        multiline=bool(options.get("multiline")),
        unwrap=bool(options.get("unwrap")),
        redaction=redaction,
        warns_of_errors=options.get("errors") == "warn",
        encoding=options.get("encoding", "auto"),
        strip_color=bool(options.get("strip_color")),
        include=listed(options.get("include", [])),
        exclude=listed(options.get("exclude", [])),
        exclude_dir=listed(options.get("exclude_dir", [])),
        threads=options.get("threads"),
        chunk_size=_size_of(options, "chunk_size"),
        max_line_size=_size_of(options, "max_line_size"),
    )


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options, without those that are `None`."""
    if for_a_frame := given.keys() & _FOR_A_FRAME:
        raise TypeError(f"{min(for_a_frame)} is the work of a data frame; give it the scan, with columns=")
    if unknown := given.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option {min(unknown)!r}; there are {', '.join(Options.__annotations__)}")
    options = {name: value for name, value in given.items() if value is not None}
    for name in ["max_count", "threads", "tail"]:
        if not 0 <= options.get(name, 0) <= (1024 if name == "threads" else 2**63):
            raise ValueError(f"{name}: {options[name]} is out of range")
    if options.get("errors", "raise") not in ["raise", "warn"]:
        raise ValueError(f"errors: expected 'raise' or 'warn', got {options['errors']!r}")
    return options


def _syntax(options: Mapping[str, Any]) -> Meaning:
    definitions = listed(options.get("grok_patterns", []))
    dialects = [
        dialect
        for name, dialect in _DIALECTS.items()
        if options.get(name) or (name == "grok" and definitions)
    ]
    if len(dialects) > 1:
        raise ValueError(f"patterns cannot be both {dialects[0]} and {dialects[1]}")
    return Meaning(
        dialects[0] if dialects else "regex",
        definitions,
        bool(options.get("no_unicode")),
        options.get("encoding") == "none",
        _size_of(options, "size_limit"),
        _size_of(options, "cache_size"),
    )


def _columns(options: Mapping[str, Any]) -> list[tuple[str, str | None]] | None:
    """Each field with the name of its type."""
    given = [options[name] for name in ["columns", "fields"] if name in options]
    if not given:
        return None
    if len(given) > 1:
        raise ValueError("give columns or fields, and not both")
    columns = given[0].split(",") if isinstance(given[0], str) else given[0]
    types = dict(columns) if isinstance(columns, Mapping) else dict.fromkeys(columns)
    if options.get("show_time"):
        types = {"@time": None} | types
    if not types:
        raise ValueError("columns: at least one is needed")
    return [(name, kind and getattr(kind, "__name__", str(kind))) for name, kind in types.items()]


def _redaction(
    patterns: Patterns | None, options: Mapping[str, Any], meaning: Meaning
) -> tuple[_native.Matcher, str] | None:
    mask = options.get("redact", False)
    if mask is False:
        return None
    if patterns is None:
        raise ValueError("redact needs the patterns of what is to be hidden")
    if other := next((name for name in _NOT_WITH_REDACT if options.get(name)), None):
        raise ValueError(f"redact gives the text of every line, so it cannot be used with {other}")
    if options.get("multiline") and "record" not in options:
        raise ValueError("redact with multiline needs record, since each row is hidden by itself")
    return _matcher(patterns, meaning), "[redacted]" if mask is True else mask


def _size_of(options: Mapping[str, Any], name: str) -> int | None:
    return size(name, options[name]) if name in options else None


def listed(one_or_more: Any) -> list[Any]:
    is_one = isinstance(one_or_more, str | bytes) or not isinstance(one_or_more, Iterable)
    return [one_or_more] if is_one else list(one_or_more)


def size(option: str, given: int | str) -> int:
    found = re.fullmatch(r"(\d{1,15})([KMGT]?)", str(given), re.A | re.I)
    if not found or not 0 < (value := int(found[1]) << 10 * " KMGT".index(found[2].upper() or " ")) < 2**63:
        raise ValueError(f"{option}: expected a size such as 4096, 64K, 1M or 2G, got {given!r}")
    return value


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
    if meaning.dialect != "regex" or meaning.fixed_strings:
        raise ValueError("a compiled pattern keeps the syntax of re; give a str to read it in another")
    no_unicode = meaning.no_unicode or rules._is_for_bytes
    meaning = dataclasses.replace(meaning, dialect="python", no_unicode=no_unicode)
    return _native.Matcher.compile(list(zip(names, rules._sources.values(), strict=True)), None, meaning)


def _of_text(named: list[tuple[str, str]], meaning: Meaning) -> _native.Matcher:
    """If the default syntax refuses one, as it does look-around, all are read as by `re`."""
    try:
        return _native.Matcher.compile(named, None, meaning)
    except re.error as refusal:
        if meaning.dialect != "regex":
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
