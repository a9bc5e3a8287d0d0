import json
import pathlib
import subprocess

import pytest


@pytest.fixture(scope="session")
def corpora():
    return pathlib.Path(__file__).resolve().parents[3] / "corpora"


@pytest.fixture(scope="session")
def flatgrep():
    """The rows of `flatgrep --json`, which has to be on the PATH."""

    def rows(*args):
        output = subprocess.run(
            ["flatgrep", "--json", *map(str, args)], capture_output=True, check=True
        ).stdout
        return [
            {key: value for key, value in json.loads(row).items() if key != "matches"}
            for row in output.splitlines()
        ]

    return rows
