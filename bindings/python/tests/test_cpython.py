"""CPython's own tests of `re`, with the import swapped."""

import importlib.util
import pathlib
import re
import types
import unittest

# It tests how CPython defines its types. docs/python.md names it.
INTERNAL = {"test_immutable"}


def swapped_tests():
    source = pathlib.Path(importlib.util.find_spec("test.test_re").origin).read_text()
    source, count = re.subn(r"(?m)^import re$", "import flatdfa.re as re", source)
    assert count == 1
    module = types.ModuleType("test_re")
    module.__file__ = "test_re.py"
    exec(
        compile(source.replace("from re import", "from flatdfa.re import"), module.__file__, "exec"),
        vars(module),
    )
    return unittest.defaultTestLoader.loadTestsFromModule(module)


def test_all_pass_but_those_of_internals():
    result = unittest.TestResult()
    swapped_tests().run(result)
    faults = {
        getattr(test, "test_case", test)._testMethodName: trace
        for test, trace in result.failures + result.errors
    }
    assert result.testsRun - len(result.skipped) > 145
    assert not "\n".join(trace for name, trace in faults.items() if name not in INTERNAL)
