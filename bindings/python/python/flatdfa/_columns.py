"""Patterns on Arrow columns of strings. In each answer, null gives null."""

from __future__ import annotations

from collections.abc import Mapping

from . import _native
from ._compile import AnyPattern, compile
from ._rules import RuleSet


def contains(column: object, pattern: AnyPattern[str], flags: int = 0) -> _native.Column:
    """Whether `pattern` matches anywhere in each row."""
    return _native.contains(column, compile(pattern, flags))


def extract(column: object, pattern: AnyPattern[str], flags: int = 0) -> _native.Column:
    """A struct of the groups of the first match in each row, by name or else by number.

    Without a match, each of its fields is null. Without groups, its one field `0` is the match.
    """
    return _native.extract(column, compile(pattern, flags))


def classify(column: object, rules: RuleSet[str] | Mapping[str, AnyPattern[str]]) -> _native.Column:
    """A list of the names of the rules that match each row, in order."""
    rules = rules if isinstance(rules, RuleSet) else RuleSet(rules)
    return _native.classify(column, rules._rules, rules._names)
