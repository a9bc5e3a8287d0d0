#!/usr/bin/env python3
"""Run bench.c with the system's libhs and with ours, on the rows of a file like benches/peers/sets.toml."""

import argparse
import os
import statistics
import subprocess
import tempfile
import tomllib
from pathlib import Path
from typing import NamedTuple

MODES = ("single", "every", "stream")


class Result(NamedTuple):
    ready: float
    speed: float
    matches: tuple[str, str]
    stream_size: int


def measure(command: list[str], library_folder: str) -> Result:
    environment = os.environ | {"LD_LIBRARY_PATH": library_folder}
    output = subprocess.run(command, env=environment, check=True, text=True, stdout=subprocess.PIPE).stdout
    ready, speed, count, checksum, size = output.split()
    return Result(float(ready), float(speed), (count, checksum), int(size))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path, help="where ours is installed")
    parser.add_argument("rows", type=Path)
    parser.add_argument("folders", nargs=2, type=Path, help="for names without a slash, and with one")
    args = parser.parse_args()
    ratios: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        bench = f"{folder}/bench"
        source = Path(__file__).with_name("bench.c")
        subprocess.run(["cc", "-O2", f"-I{args.prefix}/include/hs", source, "-o", bench, "-lhs"], check=True)
        for row in tomllib.loads(args.rows.read_text())["rows"]:
            files = [str(args.folders["/" in row[key]] / row[key]) for key in ("rules", "input")]
            for mode in MODES:
                command = [bench, mode, *files, str(row.get("piece", 0))]
                try:
                    theirs = measure(command, "")
                except subprocess.CalledProcessError:
                    print(f"{Path(files[0]).stem}: their library fails in the mode {mode}", flush=True)
                    continue
                ours = measure(command, str(args.prefix / "lib"))
                own = {mode: ours.speed / theirs.speed, "ready": theirs.ready / ours.ready}
                if mode == "stream":
                    own["size"] = ours.stream_size / theirs.stream_size
                for name, ratio in own.items():
                    ratios.setdefault(name, []).append(ratio)
                shown = ", ".join(f"{name} {ratio:.2f}x" for name, ratio in own.items())
                differs = (
                    ""
                    if ours.matches == theirs.matches
                    else f"; {ours.matches[0]} matches, not as their {theirs.matches[0]}"
                )
                label = f"{Path(files[0]).stem} {row.get('piece', 'lines')}"
                print(f"{label}: {ours.speed:.1f} MB/s, {shown}{differs}", flush=True)
    for name, values in ratios.items():
        mean = statistics.geometric_mean(values)
        print(f"{name}: mean {mean:.2f}x, from {min(values):.2f}x to {max(values):.2f}x")


if __name__ == "__main__":
    main()
