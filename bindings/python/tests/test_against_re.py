"""Generated patterns and texts, against `re` itself."""

import os
import random
import re
import warnings

import flatdfa
import pytest

SCALE = int(os.environ.get("FLATDFA_TEST_SCALE", "1"))
ASCII_ATOMS = [
    r"a",
    r"a",
    r"b",
    r"b",
    r"ab",
    r".",
    r"\d",
    r"\w",
    r"\W",
    r"\s",
    r"\S",
    r"[ab]",
    r"[^a]",
    r"[a-c\d]",
    r"[]a]",
    r"[a-]",
    r"\n",
    r"\x61",
    r"\141",
    r"-",
    r"i",
    r"k",
    r"{",
    r"\.",
    r"[^\W\d]",
    r"\0",
]
WIDE_ATOMS = [
    r"é",
    r"я",
    r"𝒜",
    r"\u0301",
    r"[é-я]",
    r"\ud800",
    r"[\ud800-\udfff]",
    r"[^\x00-\uffff]",
    r"\N{SPACE}",
    r"\U0001d49c",
    r"İ",
]
ANCHORS = [r"^", r"$", r"\A", r"\Z", r"\b", r"\b", r"\B"]
REPEATS = ["*", "+", "?", "*?", "+?", "??", "{2}", "{1,3}", "{,2}", "{2,}", "{1,2}?", "{0}", "{,}"]
ASCII_TEXT = ["a", "a", "a", "b", "b", "ab", " ", "\n", "1", "-", "_", "A", "I", "K", "\x1c", "{", "\0"]
WIDE_TEXT = [
    "é",
    "É",
    "я",
    "𝒜",
    "\u0301",
    "²",
    "\u0663",
    "\xa0",
    "\ud800",
    "\udc80",
    "ı",
    "İ",
    "\u212a",
    "\U0010ffff",
]


class Patterns:
    def __init__(self, rng, is_wide):
        self.rng, self.names = rng, 0
        self.atoms = ASCII_ATOMS + WIDE_ATOMS * is_wide

    def row(self, depth, may_capture=True):
        return "".join(self.piece(depth, may_capture) for _ in range(self.rng.randint(1, 3)))

    def piece(self, depth, may_capture):
        rng = self.rng
        kind = rng.randrange(14 if depth else 7)
        if kind < 4:
            return rng.choice(self.atoms)
        if kind < 6:
            return f"(?:{rng.choice(self.atoms)}){rng.choice(REPEATS + ['*+', '?+'])}"
        if kind == 6:
            return rng.choice(ANCHORS)
        if kind == 7:
            return f"(?<{rng.choice('=!')}{rng.choice(self.atoms)})"
        if kind == 8:
            # `re` can leave the groups of a way that has failed, in a repeat or a negative look-ahead.
            return f"(?{rng.choice(['!', '>', 'i:', 's:', '-i:'])}{self.row(depth - 1, False)})"
        if kind == 9:
            body = rng.choice(self.atoms) + self.row(depth - 1, False)
            return f"({'' if may_capture else '?:'}{body}){rng.choice(REPEATS)}"
        if kind == 10:
            return f"(?:{self.row(depth - 1, False)}){rng.choice(['*', '+', '*?', '?', '??'])}"
        self.names += 1
        opening = rng.choice(["", "", f"?P<g{self.names}>", "?:", "?="]) if may_capture else "?:"
        branches = [self.row(depth - 1, may_capture) * (rng.random() > 0.1) for _ in range(rng.randint(1, 2))]
        return f"({opening}{'|'.join(branches)})"


def shown(found):
    return found and (
        found.regs,
        found.groups(),
        found.groupdict(),
        found.lastindex,
        found.lastgroup,
        found.pos,
        found.endpos,
    )


def answers(pattern, text, pos, endpos):
    template = r"<\g<0>\n>" + r"\1" * min(pattern.groups, 1)
    return {
        "facts": (pattern.groups, dict(pattern.groupindex), pattern.flags),
        "search": shown(pattern.search(text, pos, endpos)),
        "match": shown(pattern.match(text, pos, endpos)),
        "fullmatch": shown(pattern.fullmatch(text, pos, endpos)),
        "finditer": [shown(found) for found in pattern.finditer(text, pos, endpos)],
        "findall": pattern.findall(text),
        "split": pattern.split(text, pos),
        "subn": pattern.subn(template if isinstance(text, str) else template.encode(), text),
        "function": pattern.sub(lambda found: found[0] * 2, text, pos),
    }


@pytest.mark.parametrize("kind", ["ascii", "wide", "bytes"])
def test_generated_patterns_give_the_answers_of_re(kind):
    for seed in range(1500 * SCALE):
        rng = random.Random(f"{kind}{seed}")
        pattern = Patterns(rng, kind == "wide").row(rng.randint(0, 3))
        flags = rng.choice([0, 0, 0, re.I, re.M, re.S, re.A, re.A | re.I, re.M | re.S])
        pattern = pattern.replace("k", "\xe9").encode("latin-1") if kind == "bytes" else pattern
        theirs, ours = re.compile(pattern, flags), flatdfa.compile(pattern, flags)
        for _ in range(4):
            pieces = (
                ASCII_TEXT[: rng.choice([6, 8, 99])]
                + WIDE_TEXT * (kind == "wide")
                + ["\xe9"] * (kind == "bytes")
            )
            text = "".join(rng.choices(pieces, k=rng.choice([0, 1, 3, 6, 12])))
            text = text.encode("latin-1") if kind == "bytes" else text
            pos = rng.choice([0, 0, rng.randint(0, len(text))])
            endpos = rng.choice([len(text) + 5, rng.randint(pos, len(text))])
            case = (pattern, flags, text, pos, endpos)
            assert answers(ours, text, pos, endpos) == answers(theirs, text, pos, endpos), case


def test_scrambled_patterns_are_taken_or_refused_as_by_re():
    pieces = [*r"()[]{}?*+|\\^$-,:=!<>#Paix01278 ", "(?", "(?P<", "(?x)", r"\x", r"\u", "{1", "\n"]
    for seed in range(20_000 * SCALE):
        rng = random.Random(seed)
        pattern = "".join(rng.choices(pieces, k=rng.randint(1, 7)))
        with warnings.catch_warnings(action="ignore"):
            try:
                theirs = re.compile(pattern)
            except re.error as fault:
                if "fixed-width" not in fault.msg:
                    with pytest.raises(re.error):
                        flatdfa.compile(pattern)
                continue
        try:
            ours = flatdfa.compile(pattern)
        except re.error as refusal:
            assert "not supported" in refusal.msg, pattern
            continue
        text = "".join(rng.choices(pattern + "a", k=8)) + pattern
        assert (ours.flags, ours.findall(text)) == (theirs.flags, theirs.findall(text)), pattern


def test_scrambled_templates_are_taken_or_refused_as_by_re():
    def outcome(module, template):
        try:
            return module.sub(r"(?P<a>x)(y)?", template, "-x-")
        except (re.error, IndexError) as fault:
            return type(fault)

    for seed in range(5000):
        rng = random.Random(seed)
        template = "".join(rng.choices([*"\\\\\\0127 8anq<>é", r"\g<"], k=rng.randint(1, 5)))
        with warnings.catch_warnings(record=True, action="always") as deprecated:
            expected = outcome(re, template)
        assert deprecated or outcome(flatdfa, template) == expected, template


def test_long_texts_give_the_matches_of_re():
    text = "".join(random.Random(1).choices(ASCII_TEXT * 9 + WIDE_TEXT, k=100_000))
    for subject in [text, text.encode(errors="ignore").decode(), text.encode("ascii", "ignore").decode()]:
        for pattern in [r"\b\w+\b", r"(a+)(b*)", r"(?m)^.*?$", r"\d*", r"(?i)ab{3}|k_"]:
            spans = [[found.regs for found in module.finditer(pattern, subject)] for module in [flatdfa, re]]
            assert spans[0] == spans[1], pattern
