import json
import os
import pathlib
import subprocess
import sys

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


@pytest.fixture(scope="session")
def spark():
    import flatdfa.spark
    from pyspark.sql import SparkSession

    os.environ.update(
        SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable, AWS_EC2_METADATA_DISABLED="true"
    )
    builder = SparkSession.builder.master("local-cluster[2,1,1024]").config("spark.ui.enabled", "false")
    session = builder.config("spark.ui.showConsoleProgress", "false").getOrCreate()
    flatdfa.spark.register(session)
    yield session
    session.stop()
