"""The globs of Hadoop, which are those of `spark.read`."""

from __future__ import annotations

import itertools
import re

_TOKEN = re.compile(
    r"\\(?P<escaped>.)|\[(?P<negated>[!^]?)(?P<members>(?:\\.|[^\]\\])+)\]|(?P<other>.)", re.S
)
_WILDCARDS = {"*": ".*", "?": "."}


def is_glob(path: str) -> bool:
    return re.search(r"[*?\[{\\]", path) is not None


def alternatives(glob: str) -> list[str]:
    """The globs without braces that `glob` stands for: `a{b,c/d}` is `ab` and `ac/d`."""
    depth = 0
    cuts: list[int] = []
    for token in _TOKEN.finditer(glob):
        depth += token["other"] == "{"
        if depth == 1 and token["other"] in ["{", ",", "}"]:
            cuts.append(token.start())
        if depth == 1 and token["other"] == "}":
            before, after = glob[: cuts[0]], glob[token.end() :]
            choices = (glob[start + 1 : end] for start, end in itertools.pairwise(cuts))
            return [plain for choice in choices for plain in alternatives(before + choice + after)]
        depth -= depth > 1 and token["other"] == "}"
    return [glob]


def matches(glob: str, name: str) -> bool:
    """Whether `glob`, which has no braces, matches one `name` of a path."""
    try:
        return re.fullmatch(_TOKEN.sub(_as_pattern, glob), name, re.S) is not None
    except re.error:
        return False


def _as_pattern(token: re.Match[str]) -> str:
    if token["members"] is None:
        return _WILDCARDS.get(token["other"]) or re.escape(token["escaped"] or token["other"])
    members = re.sub(r"\\(.)|([^-])", lambda own: re.escape(own[1] or own[2]), token["members"], flags=re.S)
    return f"[{token['negated'] and '^'}{members}]"
