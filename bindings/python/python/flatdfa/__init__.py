"""Python's `re` in linear time, and the search of `flatgrep` for Arrow and Spark."""

from re import (
    ASCII,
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
    RegexFlag,
    S,
    U,
    X,
    error,
    escape,
)

from ._columns import classify, contains, count, extract, extract_all, replace
from ._compile import compile, purge
from ._frames import Column
from ._functions import findall, finditer, fullmatch, match, search, split, sub, subn
from ._native import VERSION as __version__
from ._native import Match, Pattern, Record
from ._rules import RuleSet
from ._scan import Scan, scan

PatternError = error

__all__ = [
    "ASCII",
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
    "Column",
    "Match",
    "Pattern",
    "PatternError",
    "Record",
    "RegexFlag",
    "RuleSet",
    "Scan",
    "__version__",
    "classify",
    "compile",
    "contains",
    "count",
    "error",
    "escape",
    "extract",
    "extract_all",
    "findall",
    "finditer",
    "fullmatch",
    "match",
    "purge",
    "replace",
    "scan",
    "search",
    "split",
    "sub",
    "subn",
]
