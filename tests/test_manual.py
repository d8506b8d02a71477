"""Runs the examples in the README and in docs/, and follows their links.

A `console` block holds commands after `$ `, each followed by what it prints, where `...` matches
anything. A `pycon` block is a doctest. A block whose first line is `# name.ext` is that file;
`//` may stand for `#`.
"""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.processes import TOOL

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"(?:#|//) ([\w-]+\.\w+)\n")
SECONDS = re.compile(r'(?<="seconds": )[\d.]+|(?<=  |\d,)\d+\.\d{3}(?=$|  |,)', re.MULTILINE)
LENIENT = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE

LINK = re.compile(r"\]\(([^()\s]+)\)")
HEADING = re.compile(r"^#+ (.*)$", re.MULTILINE)

MANUAL = [
    page.relative_to(ROOT).as_posix()
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if page.exists()
]
PAGES = [
    page
    for page in MANUAL
    if re.search("^```(console|pycon)", (ROOT / page).read_text("utf-8"), re.MULTILINE)
]


def test_the_first_pages_have_examples():
    assert {"README.md", "docs/tutorial.md"} <= set(PAGES)


def test_the_readme_lists_every_page():
    assert set(MANUAL) - set(LINK.findall(_prose(ROOT / "README.md"))) == {"README.md"}


@pytest.mark.parametrize("page", MANUAL)
def test_links_lead_somewhere(page):
    links = LINK.findall(_prose(ROOT / page))
    assert [link for link in links if "://" not in link and not _leads(ROOT / page, link)] == []


@pytest.mark.parametrize("page", PAGES)
def test_examples_print_what_the_page_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.symlink(ROOT / "benchmarks", "benchmarks")
    launcher = tmp_path / "scripts" / "phors-smt"
    launcher.parent.mkdir()
    launcher.write_text(f'#!/bin/sh\nexec {shlex.join(TOOL)} "$@"\n')
    launcher.chmod(0o755)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PATH", str(launcher.parent), prepend=os.pathsep)
    session = ""
    for kind, text in BLOCK.findall((ROOT / page).read_text("utf-8")):
        if kind == "console":
            for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                _run(*re.split(r"(?<!\\)\n", example, maxsplit=1))
        elif kind == "pycon":
            session += text + "\n"
        elif named := FILE_NAME.match(text):
            Path(named[1]).write_text(text, "utf-8")
    examples = doctest.DocTestParser().get_doctest(session, {}, page, page, 0)
    assert not doctest.DocTestRunner(optionflags=LENIENT).run(examples).failed


def _prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def _leads(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in _anchors(target))


def _anchors(page):
    """As GitHub makes them from the headings."""
    titles = HEADING.findall(_prose(page))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def _run(command, expected):
    ran = subprocess.run(
        command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert ran.returncode in (0, 1, 3) or "error" in expected, f"$ {command}\n{ran.stdout}"
    wanted, printed = (SECONDS.sub("T", text).strip() for text in (expected, ran.stdout))
    matches = doctest.OutputChecker().check_output(wanted, printed, LENIENT)
    assert matches, f"$ {command}\n{ran.stdout}"
