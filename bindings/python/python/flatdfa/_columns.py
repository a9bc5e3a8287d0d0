"""Patterns on Arrow columns of strings. In each answer, null gives null.

An answer is a `Column` of the library that the column came from: pandas, Polars or pyarrow.

`syntax` names how a pattern is read: `python`, `regex`, `perl`, `basic`, `extended` or `grok`.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from . import _native
from ._compile import AnyPattern, compile, lead_of
from ._frames import like
from ._rules import RuleSet

Syntax: TypeAlias = Literal["python", "regex", "perl", "basic", "extended", "grok"]


def contains(column: object, pattern: AnyPattern[str], flags: int = 0, *, syntax: Syntax = "python") -> Any:
    """Whether `pattern` matches anywhere in each row."""
    return like(column, _native.contains(column, _compiled(pattern, flags, syntax)))


def count(column: object, pattern: AnyPattern[str], flags: int = 0, *, syntax: Syntax = "python") -> Any:
    """How many matches each row has."""
    return like(column, _native.count(column, _compiled(pattern, flags, syntax)))


def extract(column: object, pattern: AnyPattern[str], flags: int = 0, *, syntax: Syntax = "python") -> Any:
    """A struct of the groups of the first match in each row, by name or else by number.

    Without a match, each of its fields is null. Without groups, its one field `0` is the match.
    """
    return like(column, _native.extract(column, _compiled(pattern, flags, syntax)))


def extract_all(
    column: object, pattern: AnyPattern[str], flags: int = 0, *, syntax: Syntax = "python"
) -> Any:
    """A list of the whole matches in each row."""
    return like(column, _native.extract_all(column, _compiled(pattern, flags, syntax)))


def replace(
    column: object, pattern: AnyPattern[str], template: str, flags: int = 0, *, syntax: Syntax = "python"
) -> Any:
    r"""Each row with all its matches replaced.

    In the syntax of `re`, `template` is as for `sub`, with `\1`. In any other, a group is `$1` or `${name}`.
    """
    compiled = _compiled(pattern, flags, syntax)
    if isinstance(compiled, _native.DialectPattern):
        _check_template(template, compiled.group_names())
    return like(column, _native.replace(column, compiled, template))


def classify(
    column: object, rules: RuleSet[str] | Mapping[str, AnyPattern[str]], *, syntax: Syntax = "python"
) -> Any:
    """A list of the names of the rules that match each row, in order."""
    if syntax == "python":
        rules = rules if isinstance(rules, RuleSet) else RuleSet(rules)
        return like(column, _native.classify(column, rules._rules, rules._names))
    if isinstance(rules, RuleSet):
        raise ValueError(_ALREADY_COMPILED)
    patterns = [_as_text(pattern) for pattern in rules.values()]
    return like(column, _native.classify(column, _native.Rules(patterns, False, None, syntax), list(rules)))


_ALREADY_COMPILED = "a compiled pattern keeps the syntax of re; give a str to read it in another"


def _check_template(template: str, groups: list[str]) -> None:
    """Refuses what would be left as it is, or left out, in silence."""
    for found in re.finditer(r"\$\$|\$\{([^}]+)\}|\$(\w+)|\\(\d)", template, re.A):
        if found[3]:
            raise ValueError(f"template: in this syntax, write {found[0]} as ${{{found[3]}}}")
        name = found[1] or found[2]
        if name and name not in groups and not (name.isdecimal() and int(name) < len(groups)):
            raise ValueError(f"template: the pattern has no group {name}; write a dollar sign as $$")


def _as_text(pattern: AnyPattern[str]) -> str:
    if not isinstance(pattern, str):
        raise ValueError(_ALREADY_COMPILED)
    return pattern


def _compiled(
    pattern: AnyPattern[str], flags: int, syntax: Syntax
) -> _native.Pattern[str] | _native.DialectPattern:
    if syntax == "python":
        return compile(pattern, flags)
    return _in_dialect(_as_text(pattern), syntax, lead_of(flags).strip("(?)"))


_in_dialect = functools.lru_cache(maxsize=64)(_native.DialectPattern)
