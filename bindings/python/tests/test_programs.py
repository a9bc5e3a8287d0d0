"""Programs that others wrote give the same output with `import flatdfa.re as re`."""

import pathlib
import subprocess
import sys

import pytest

PROGRAMS = pathlib.Path(__file__).with_name("programs.py")


def run(module, *task):
    digest, _, megabytes = subprocess.check_output([sys.executable, PROGRAMS, module, *task]).split()
    return digest, int(megabytes)


@pytest.mark.parametrize("task", ["run-lexers", "markdown"])
def test_output_is_that_with_re(task):
    assert run("flatdfa.re", task)[0] == run("re", task)[0]


def test_user_agents_are_parsed_alike(corpora, tmp_path):
    agents = {
        line.split('"')[-2] for line in (corpora / "access.log").read_text().splitlines() if '"' in line
    }
    assert len(agents) > 3
    (tmp_path / "agents").write_text("\n".join(sorted(agents)))
    assert run("flatdfa.re", "agents", tmp_path / "agents")[0] == run("re", "agents", tmp_path / "agents")[0]


def test_all_lexers_take_little_more_memory_than_with_re():
    assert run("flatdfa.re", "load-lexers")[1] < 2 * run("re", "load-lexers")[1]
