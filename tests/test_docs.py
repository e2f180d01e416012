"""Runs every example in the README, the manual and the docstrings.

A page's `pycon` and `python` blocks share one namespace. In `console` blocks, each command that
calls `trunccomp` is run, and compared with the output under it, if any is shown. `...` stands for
any text. The working folder holds `examples/`, the example data as `trial.csv`, and `icu.csv`.
"""

import doctest
import importlib.util
import os
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import matplotlib
import pytest

import trunccomp as tc

# An example may show degenerate data on purpose. Any other warning fails it.
pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    "trunccomp",
    *(
        module.name
        for module in pkgutil.walk_packages(tc.__path__, "trunccomp.")
        if not module.name.endswith("__main__")
    ),
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^( *)```(?P<language>\w*)\n(?P<body>.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
USAGE_ERROR = 2


@pytest.fixture
def working_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    tc.example_data().to_csv(tmp_path / "trial.csv", index=False, lineterminator="\n")
    monkeypatch.chdir(tmp_path)
    runpy.run_path("examples/simulate_trial.py")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    matplotlib.use("agg")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def run_doctest(test):
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=FLAGS)
    if runner.run(test, out=report.append, clear_globs=False).failed:
        pytest.fail("".join(report), pytrace=False)


def run_command(command, shown):
    # The manual continues long lines as a POSIX shell does, which cmd.exe does not understand.
    command = command.replace("\\\n", " ")
    done = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8", check=False)
    out, err = done.stdout, done.stderr
    if done.returncode == USAGE_ERROR:
        # Only an example that shows the error message is meant to fail.
        outputs = [err] if shown.strip(". \n") else []
    else:
        outputs = [out, err + out, out + err] if done.returncode == 0 else []
    checker = doctest.OutputChecker()
    if not any(checker.check_output(shown.strip() or "...", text, FLAGS) for text in outputs):
        report = f"$ {command}\nShown:\n{shown}Found, with status {done.returncode}:\n{err}{out}"
        pytest.fail(report, pytrace=False)


def run_page(page):
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        body, line = textwrap.dedent(block["body"]), text.count("\n", 0, block.start("body"))
        if "import numba" in body and importlib.util.find_spec("numba") is None:
            continue
        if block["language"] == "python":
            exec(compile("\n" * line + body, page, "exec"), namespace)
        elif block["language"] == "pycon":
            # To doctest, a blank line would end the output.
            body = re.sub(r"(?m)^\n", "<BLANKLINE>\n", body)
            test = doctest.DocTestParser().get_doctest(body, {}, page.name, str(page), line)
            test.globs = namespace
            run_doctest(test)
        elif block["language"] == "console":
            for command, shown in COMMAND.findall(body):
                if re.search(r"(^|\| *)(python3? -m )?trunccomp\b", command):
                    run_command(command, shown)


@pytest.mark.usefixtures("working_folder")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    run_page(page)


def docstrings():
    """A public class is defined in a private module, where doctest would not look for it."""
    finder, found = doctest.DocTestFinder(), {}
    for name in MODULES:
        module = importlib.import_module(name)
        tests = finder.find(module, globs={})
        for member in vars(module).values():
            if isinstance(member, type) and member.__name__ in getattr(module, "__all__", ()):
                tests += finder.find(member, f"{name}.{member.__name__}", module=False, globs={})
        found |= {test.name: test for test in tests if test.examples}
    return list(found.values())


@pytest.mark.usefixtures("working_folder")
@pytest.mark.parametrize("docstring", docstrings(), ids=lambda test: test.name)
def test_docstring(docstring):
    run_doctest(docstring)


@pytest.mark.usefixtures("working_folder")
@pytest.mark.parametrize(
    "block",
    [
        "pycon\n>>> 1 + 1\n3",
        "console\n$ trunccomp example\nsomething else",
        "console\n$ trunccomp no-such-command",
    ],
)
def test_a_wrong_example_is_caught(block, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```{block}\n```\n", encoding="utf-8")
    with pytest.raises(pytest.fail.Exception):
        run_page(page)


def test_links_lead_somewhere():
    broken = [
        f"{page.name}: {target}"
        for page in PAGES
        for target in re.findall(r"\]\(([^)#:]+)[)#]", BLOCK.sub("", page.read_text("utf-8")))
        if not (page.parent / target).exists()
    ]
    assert not broken
