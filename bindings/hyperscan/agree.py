#!/usr/bin/env python3
"""A seeded test: random sets, flags and cuts of a stream give the same matches with two libraries.

Usage: agree.py OURS THEIRS [CASES [FIRST_SEED]]
"""

import ctypes as c
import random
import sys

CASELESS, DOTALL, MULTILINE, SINGLE, ALLOWEMPTY, UTF8, UCP = (1 << bit for bit in range(7))
STARTS, COMBINATION, QUIET = 256, 512, 1024
BLOCK, STREAM, VECTORED = 1, 2 | 1 << 24, 4
ATOMS = ["a", "b", "ab", "abc", "cab ", "é", r"\n", ".", r"\w", r"\s", "[^a]", "[ac]", r"\d", "[[:upper:]]"]
REPEATS = ["*", "+", "+?", "?", "{2}", "{0,3}", "{3,}", "{12}", "{0,40}", "{33}"]
PIECES = ["a", "b", "c", "ab", "abc", "cab ", " ", "\n", "é", "É", "A", "-", "7"]
OnEvent = c.CFUNCTYPE(c.c_int, c.c_uint, c.c_ulonglong, c.c_ulonglong, c.c_uint, c.c_void_p)


class Extension(c.Structure):
    _fields_ = [("wide", c.c_ulonglong * 4), ("edit_distance", c.c_uint), ("hamming_distance", c.c_uint)]


def plainest(library, name):
    """Vectorscan has each scanning function once for each processor. With AVX-512 it misses matches."""
    return getattr(library, f"core2_{name}", None) or getattr(library, name)


def random_branch(rng, depth):
    def piece():
        kind = rng.randrange(10)
        if kind == 0 and depth:
            branches = "|".join(random_branch(rng, depth - 1) for _ in range(2))
            return f"({branches}){rng.choice(['', '', '?', '+'])}"
        return f"(?:{rng.choice(ATOMS)}){rng.choice(REPEATS) if kind < 4 else ''}"

    return "".join(piece() for _ in range(rng.randint(1, 4)))


def random_expression(rng):
    """Its text, its flags and its extension."""
    flags = sum(flag for flag in (CASELESS, DOTALL, MULTILINE, UTF8) if rng.random() < 0.25)
    flags |= rng.choice([0, 0, 0, SINGLE, STARTS, ALLOWEMPTY])
    if rng.random() < 0.06:
        text = "".join(rng.choices(["a", "b", "c", "[ab]", "ab"], k=5))
        distance = rng.choice([Extension((8,), 1, 0), Extension((16,), 0, 2)])
        return text, flags & ~UTF8 & ~STARTS, distance
    front = rng.choice(["", "", "", "", "^", r"\b", r"\B"])
    back = rng.choice(["", "", "", "", "$", r"\b", r"\z"])
    if flags & UTF8 and "\\" not in front + back:
        flags |= rng.choice([0, UCP])
    bounds = (
        rng.choice([0, 0, 0, 0, 1, 2, 4]),
        rng.choice([3, 50]),
        rng.choice([9, 90]),
        rng.choice([3, 20]),
    )
    return front + random_branch(rng, 1) + back, flags, Extension(bounds)


def compiled(library, expressions, mode):
    """None if they are refused."""
    count = len(expressions)
    texts = (c.c_char_p * count)(*(text.encode() for text, _, _ in expressions))
    flags = (c.c_uint * count)(*(flags for _, flags, _ in expressions))
    extensions = (c.POINTER(Extension) * count)(*(c.pointer(own) for _, _, own in expressions))
    ids = (c.c_uint * count)(*range(count))
    database = c.c_void_p()
    error = c.c_void_p()
    any_processor = (c.c_ulonglong * 4)()
    library.hs_compile_ext_multi(
        texts, flags, ids, extensions, count, mode, any_processor, c.byref(database), c.byref(error)
    )
    library.hs_free_compile_error(error)
    return database if database else None


def matches(library, database, mode, texts):
    """For each text, which is a list of pieces, its sorted matches. The database is freed."""
    scratch = c.c_void_p()
    assert library.hs_alloc_scratch(database, c.byref(scratch)) == 0
    answers = []
    on_event = OnEvent(
        lambda number, start, end, _flags, _context: answers[-1].append((end, number, start)) or 0
    )
    for pieces in texts:
        answers.append([])
        if mode == BLOCK:
            whole = b"".join(pieces)
            assert plainest(library, "hs_scan")(database, whole, len(whole), 0, scratch, on_event, None) == 0
        elif mode == VECTORED:
            starts = (c.c_char_p * len(pieces))(*pieces)
            lens = (c.c_uint * len(pieces))(*map(len, pieces))
            assert (
                plainest(library, "hs_scan_vector")(
                    database, starts, lens, len(pieces), 0, scratch, on_event, None
                )
                == 0
            )
        else:
            stream = c.c_void_p()
            assert plainest(library, "hs_open_stream")(database, 0, c.byref(stream)) == 0
            for piece in pieces:
                assert (
                    plainest(library, "hs_scan_stream")(stream, piece, len(piece), 0, scratch, on_event, None)
                    == 0
                )
            assert plainest(library, "hs_close_stream")(stream, scratch, on_event, None) == 0
    library.hs_free_scratch(scratch)
    library.hs_free_database(database)
    return [sorted(found) for found in answers]


def random_text(rng):
    text = "".join(
        rng.choice(PIECES) * rng.choice([1, 1, 1, 1, 2, 13, 70]) for _ in range(rng.randint(1, 40))
    ).encode()
    cuts = sorted(rng.choices(range(len(text) + 1), k=rng.choice([1, 5, 40])))
    return [text[start:end] for start, end in zip([0, *cuts], [*cuts, len(text)], strict=True)]


def as_documented(expressions, theirs, ours):
    """Vectorscan repeats some matches, and for SINGLEMATCH may give a later end than the first."""
    first = {number: end for end, number, _ in reversed(ours) if expressions[number][1] & SINGLE}
    return sorted({(min(end, first.get(number, end)), number, start) for end, number, start in theirs})


def agrees(ours, theirs, seed):
    """None if their library refuses the case."""
    rng = random.Random(seed)
    expressions = [random_expression(rng) for _ in range(rng.choice([1, 1, 2, 5]))]
    mode = rng.choice([BLOCK, STREAM, STREAM, VECTORED])
    if rng.random() < 0.2:
        formula = rng.choice(["{0}&{1}", "{0}|{1}", "{0}&!{1}"]).format(
            len(expressions), len(expressions) + 1
        )
        expressions += [
            ("abc", QUIET, Extension()),
            ("-7", SINGLE, Extension()),
            (formula, COMBINATION, Extension()),
        ]
    texts = [random_text(rng) for _ in range(8)]
    database = compiled(theirs, expressions, mode)
    if not database:
        return None
    expected = matches(theirs, database, mode, texts)
    database = compiled(ours, expressions, mode)
    shown = [(text, flags, list(own.wide)) for text, flags, own in expressions]
    if not database:
        print(f"seed {seed}: we refuse {shown}")
        return False
    for pieces, found, wanted in zip(texts, matches(ours, database, mode, texts), expected, strict=True):
        wanted = as_documented(expressions, wanted, found)
        if found != wanted:
            extra, missing = sorted(set(found) - set(wanted)), sorted(set(wanted) - set(found))
            print(f"seed {seed}, mode {mode & 7}: {shown}")
            print(f"    only we have {extra[:3]}, only they {missing[:3]}, in {pieces}")
            return False
    return True


def main():
    ours, theirs = (c.CDLL(path) for path in sys.argv[1:3])
    cases = int(sys.argv[3]) if sys.argv[3:] else 600
    first = int(sys.argv[4]) if sys.argv[4:] else 0
    verdicts = [agrees(ours, theirs, seed) for seed in range(first, first + cases)]
    same, different, refused = map(verdicts.count, (True, False, None))
    print(f"{same} agree, {different} differ, {refused} are refused by theirs")
    sys.exit(different > 0 or same < cases / 2)


if __name__ == "__main__":
    main()
