#!/usr/bin/env python3
"""Times flatdfa beside libmata, from file to answer: compare.py FLATDFA DECIDE [SEED [FOLDER...]]

DECIDE is decide.cc, built with libmata. Each FOLDER has a further problem: whether its aut2.mata includes its
aut1.mata if its name has `incl`, and otherwise whether the intersection of its files is empty.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from problems import problems

PATIENCE_SECONDS = 20


def timed(command: list[str]) -> tuple[int | None, float]:
    """The exit status, or None if it takes too long, and the least time of a few runs."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        started = time.perf_counter()
        try:
            status = subprocess.run(
                command, capture_output=True, timeout=PATIENCE_SECONDS, check=False
            ).returncode
        except subprocess.TimeoutExpired:
            return None, PATIENCE_SECONDS
        times.append(time.perf_counter() - started)
    return status, min(times)


def cases(seed: int, folders: list[Path], scratch: Path) -> Iterator[tuple[str, list[str]]]:
    for folder in folders:
        files = sorted(map(str, folder.glob("*.mata")))
        yield folder.name, ["includes", *reversed(files)] if "incl" in folder.name else ["empty", *files]
    for problem in problems(seed):
        paths = [scratch / f"{problem.name}-{place}.mata" for place in range(len(problem.operands))]
        for path, operand in zip(paths, problem.operands, strict=True):
            path.write_text(operand.text())
        yield problem.name, [problem.question, *map(str, paths)]


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    seed = int(sys.argv[3]) if len(sys.argv) > 3 else 1
    ratios = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, arguments in cases(seed, list(map(Path, sys.argv[4:])), Path(scratch)):
            ours, own_time = timed([sys.argv[1], *arguments])
            theirs, their_time = timed([sys.argv[2], *arguments])
            if {ours, theirs} == {0, 1}:
                sys.exit(f"{name}: the answers differ")
            if ours in (0, 1):
                ratios.append(their_time / own_time)
            ratio = (
                f"{'' if theirs in (0, 1) else '>'}{their_time / own_time:.1f}"
                if ours in (0, 1)
                else "no answer"
            )
            answer = {0: "yes", 1: "no", None: "-"}.get(ours, "error")
            print(
                f"{name:24} {answer:5} {own_time * 1e3:9.1f} ms {their_time * 1e3:9.1f} ms {ratio:>9}",
                flush=True,
            )
    print(f"mean {statistics.geometric_mean(ratios):.1f}, lowest {min(ratios):.1f}, of {len(ratios)} answers")


if __name__ == "__main__":
    main()
