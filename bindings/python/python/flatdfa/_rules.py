"""Many patterns with names."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, AnyStr, Generic

from . import _native
from ._compile import AnyPattern, compile, lead_of, source_of, warn_as_re


class RuleSet(Generic[AnyStr]):
    """Patterns in the syntax of `re`, up to hundreds of thousands, that are searched for together.

    `cache_size` caps each thread's scratch space: so many bytes for each lazy DFA, and about four times
    that for all together. The default is 16 MiB. A smaller cap changes only speed.
    """

    def __init__(
        self, rules: Mapping[str, AnyPattern[AnyStr]], flags: int = 0, cache_size: int | None = None
    ) -> None:
        if cache_size is not None and cache_size < 0:
            raise ValueError(f"cache_size must not be negative, but is {cache_size}")
        self._given: tuple[dict[str, Any], int, int | None] = (dict(rules), flags, cache_size)
        self._sources: dict[str, str] = {}
        kinds = set()
        for name, rule in rules.items():
            if isinstance(rule, str | bytes):
                pattern, own_flags = rule, flags
            elif isinstance(rule, re.Pattern):
                pattern, own_flags = rule.pattern, rule.flags | flags
            else:
                raise TypeError(f"rule {name}: expected a pattern, got {type(rule).__name__!r}")
            warn_as_re(pattern, own_flags)
            kinds.add(isinstance(pattern, bytes))
            self._sources[name] = lead_of(own_flags) + source_of(pattern)
        if len(kinds) > 1:
            raise TypeError("the rules must all be str, or all be bytes")
        self._names = list(self._sources)
        self._is_for_bytes = True in kinds
        try:
            self._rules = _native.Rules(
                list(self._sources.values()), self._is_for_bytes, cache_size, "python"
            )
        except re.error:
            self._name_the_fault()
            raise

    def _name_the_fault(self) -> None:
        rules, flags, _ = self._given
        for name, rule in rules.items():
            try:
                compile(rule, flags if isinstance(rule, str | bytes) else 0)
            except re.error as fault:
                raise re.error(f"rule {name}: {fault.msg}", fault.pattern, fault.pos) from None

    def matches(self, text: AnyStr) -> list[str]:
        """The names of the rules that match anywhere in `text`, in order."""
        return [self._names[number] for number in self._rules.matches(text)]

    def __len__(self) -> int:
        return len(self._names)

    def __reduce__(self) -> tuple[Any, ...]:
        return RuleSet, self._given

    def __repr__(self) -> str:
        return f"<flatdfa.RuleSet of {len(self)} rules>"
