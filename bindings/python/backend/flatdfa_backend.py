"""Builds the package as maturin does, and adds the programs `flatgrep` and `flatdfa` to each wheel.

pip uses it as the build backend. Run as a script, it builds the sdist and a manylinux wheel into a folder.
"""

import base64
import concurrent.futures
import hashlib
import json
import pathlib
import re
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Callable, Mapping
from typing import Any

import maturin
from maturin import (
    build_editable,
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_wheel",
]

_EXECUTABLE_FILE = 0o100755
_MANYLINUX = re.compile(r"(?<=manylinux_2_)\d+")


def build_wheel(
    wheel_directory: str,
    config_settings: Mapping[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    """The programs are built in the profile that maturin is given, or else for release."""
    arguments = maturin.get_maturin_pep517_args(config_settings)
    profile = arguments[arguments.index("--profile") + 1] if "--profile" in arguments else "release"
    return _build(
        lambda folder: maturin.build_wheel(folder, config_settings, metadata_directory),
        profile,
        pathlib.Path(wheel_directory),
    )


def _build(build_module: Callable[[str], object], profile: str, out: pathlib.Path) -> str:
    # Much of each build runs on one core, so the two run side by side.
    with tempfile.TemporaryDirectory() as folder, concurrent.futures.ThreadPoolExecutor() as pool:
        programs = pool.submit(_build_programs, profile)
        build_module(folder)
        [wheel] = pathlib.Path(folder).glob("*.whl")
        return _add_programs(wheel, programs.result(), out)


def _cargo(*arguments: str) -> list[Any]:
    """Each line that cargo prints, as JSON."""
    output = subprocess.run(["cargo", *arguments], stdout=subprocess.PIPE, check=True).stdout
    return [json.loads(line) for line in output.splitlines()]


def _build_programs(profile: str) -> list[pathlib.Path]:
    # In an sdist, the crates lie elsewhere than in a checkout.
    settings = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["tool"]["maturin"]
    manifest = pathlib.Path(settings.get("manifest-path", "Cargo.toml"))
    library = manifest.parent / tomllib.loads(manifest.read_text())["dependencies"]["flatdfa"]["path"]
    messages = _cargo(
        "build",
        "--bins",
        "--locked",
        f"--profile={profile}",
        f"--manifest-path={library.resolve() / 'Cargo.toml'}",
        "--message-format=json-render-diagnostics",
    )
    return [pathlib.Path(message["executable"]) for message in messages if message.get("executable")]


def _add_programs(wheel: pathlib.Path, programs: list[pathlib.Path], out: pathlib.Path) -> str:
    """Writes `wheel` with `programs` as its scripts into the folder `out`, and gives its name."""
    contents = {program.name: program.read_bytes() for program in programs}
    # maturin has checked only the module, and the programs may need a later C library.
    needed = [
        int(minor) for content in contents.values() for minor in re.findall(rb"GLIBC_2\.(\d+)", content)
    ]

    def retagged(text: str) -> str:
        return _MANYLINUX.sub(lambda minor: str(max([int(minor[0]), *needed])), text)

    name = retagged(wheel.name)
    stem = "-".join(name.split("-")[:2])
    record = f"{stem}.dist-info/RECORD"
    with zipfile.ZipFile(wheel) as old:
        entries = [(info, old.read(info)) for info in old.infolist() if info.filename != record]
    for program, content in contents.items():
        info = zipfile.ZipInfo(f"{stem}.data/scripts/{program}")
        info.external_attr = _EXECUTABLE_FILE << 16
        entries.insert(0, (info, content))
    lines = []
    with zipfile.ZipFile(out / name, "w") as new:
        for info, content in entries:
            if info.filename == f"{stem}.dist-info/WHEEL":
                content = retagged(content.decode()).encode()
            new.writestr(info, content, zipfile.ZIP_DEFLATED)
            digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
            lines.append(f"{info.filename},sha256={digest},{len(content)}\n")
        new.writestr(record, "".join(lines) + f"{record},,\n")
    return name


def _package(out: pathlib.Path) -> None:
    def run_maturin(*arguments: str) -> None:
        subprocess.run([sys.executable, "-m", "maturin", *arguments], check=True)

    out.mkdir(parents=True, exist_ok=True)
    run_maturin("sdist", "--out", str(out))
    print(out / _build(lambda folder: run_maturin("build", "--release", "--out", folder), "release", out))


if __name__ == "__main__":
    _package(pathlib.Path(sys.argv[1]))
