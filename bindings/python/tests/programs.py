"""Runs a program that others wrote, with another module as its `re`: `programs.py MODULE TASK [PATH]`.

It prints a hash of the program's output, the seconds that it took with its imports, and the most
megabytes that the process has held.
"""

import builtins
import hashlib
import importlib
import pathlib
import resource
import sys
import time

ROOT = pathlib.Path(__file__).resolve().parents[3]
PACKAGES = {"pygments", "markdown", "ua_parser"}


def swap_imports(module):
    """Makes `import re` give `module` within those packages."""
    plain_import = builtins.__import__

    def swapping_import(name, globals=None, locals=None, fromlist=(), level=0):
        importer = (globals or {}).get("__name__", "").partition(".")[0]
        if name == "re" and level == 0 and importer in PACKAGES:
            return module
        return plain_import(name, globals, locals, fromlist, level)

    builtins.__import__ = swapping_import


def load_lexers():
    from pygments import lexers

    return [lexers.find_lexer_class(name)() for name, *_ in sorted(lexers.get_all_lexers(plugins=False))]


def run_lexers():
    sources = ["bindings/c/example.c", "bindings/python/check", "examples/redact.rs", "corpora/prose/ru.txt"]
    texts = [(ROOT / source).read_text()[:600] for source in sources]
    for lexer in load_lexers():
        for text in texts:
            yield list(lexer.get_tokens(text))


def markdown():
    import markdown

    extensions = ["extra", "codehilite", "smarty", "toc"]
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        yield markdown.markdown(page.read_text(), extensions=extensions)


def agents(path):
    import ua_parser

    parser = ua_parser.Parser(ua_parser.BasicResolver(ua_parser.load_builtins()))
    for line in pathlib.Path(path).read_text(errors="replace").splitlines():
        yield parser.parse(line)


TASKS = {
    "load-lexers": lambda: [lexer.name for lexer in load_lexers()],
    "run-lexers": run_lexers,
    "markdown": markdown,
    "agents": agents,
}

if __name__ == "__main__":
    started = time.perf_counter()
    swap_imports(importlib.import_module(sys.argv[1]))
    digest = hashlib.sha256()
    for output in TASKS[sys.argv[2]](*sys.argv[3:]):
        digest.update(repr(output).encode())
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(digest.hexdigest(), f"{time.perf_counter() - started:.2f}", megabytes)
