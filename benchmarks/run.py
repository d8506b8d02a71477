"""The benchmark command, which `scripts/benchmark` starts."""

from __future__ import annotations

import compileall
import os
import platform
import re
import sys
import time
import traceback
from collections.abc import Sequence
from importlib.metadata import version

import click
import psutil

from benchmarks import (
    bounded_use,
    counts,
    generality,
    higher_orders,
    option_c,
    peers,
    published,
    python_programs,
    ranges,
    release,
    scale,
    speed,
    sweep,
    tree_stack,
    z3_alone,
)
from benchmarks.page import Section, prose
from benchmarks.processes import BENCHMARKS
from phors_smt.cli.files import write

RESULTS = BENCHMARKS.parent / "docs" / "results.md"
SECTIONS = {
    "paper": published.section,
    "option-c": option_c.section,
    "speed": speed.section,
    "python": python_programs.section,
    "counts": counts.section,
    "ranges": ranges.section,
    "sweep": sweep.section,
    "peers": peers.section,
    "release": release.section,
    "scale": scale.section,
    "random": generality.section,
    "higher": higher_orders.section,
    "bounded": bounded_use.section,
    "tree-stack": tree_stack.section,
    "z3": z3_alone.section,
}


def _page(sections: Sequence[Section | str]) -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("z3-solver", "numpy", "scipy"))
    memory = psutil.virtual_memory().total / 2**30
    opening = [
        "# Results",
        prose(f"""`scripts/benchmark` writes this page; `--help` says how to try a part of it.
            Each section comes from one run, so compare times only within a section. The
            machine is {platform.system()} on {platform.machine()} with {os.cpu_count()} cores and
            {memory:.0f} GiB, running Python {platform.python_version()}, {libraries}."""),
        prose("""Times are wall times of whole processes, in seconds, unless a section says
            otherwise. A time or a ratio in brackets is of a run that did not reach its goal. Our
            bounds have passed the exact checker, and are rounded outward. Peak memory is the sum
            of the largest resident sizes of a process and its z3 worker, sampled as they run.
            The package has its bytecode, as when installed. Models are in `benchmarks/`."""),
    ]
    return "\n\n".join([*opening, *map(str, sections)]) + "\n"


def _updated(sections: Sequence[Section]) -> list[Section | str]:
    """The page's sections, with these in place of their namesakes, or else at the end."""
    texts = re.split(r"\n(?=## )", RESULTS.read_text(encoding="utf-8"))[1:]
    old: dict[str, Section | str] = {text[3:].partition("\n")[0]: text.strip() for text in texts}
    return [*(old | {section.title: section for section in sections}).values()]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--quick", is_flag=True, help="Use a few small models, and only print.")
@click.option("--update", is_flag=True, help="Write the named sections into the page.")
@click.option("--install-peers", is_flag=True, help="First install Storm and Paganini, apart.")
def main(names: tuple[str, ...], quick: bool, update: bool, install_peers: bool) -> None:
    """Regenerate docs/results.md, which needs two idle cores. Named sections are only printed.

    The page is written after each section. If one fails the others go on, and the exit code is 1.
    """
    if install_peers and not peers.are_installed():
        peers.install()
    if not quick:  # Or else, under PYTHONDONTWRITEBYTECODE, each process would compile the source.
        compileall.compile_dir(BENCHMARKS.parent / "phors_smt", quiet=1)
    writing = not quick and (update or not names)
    sections, failed = [], []
    for name in names or SECTIONS:
        started = time.monotonic()
        try:
            sections.append(SECTIONS[name](quick))
        except Exception:
            traceback.print_exc()
            failed.append(name)
            continue
        click.echo(f"{name}: {time.monotonic() - started:.0f} s", err=True)
        if writing:
            write(str(RESULTS), _page(_updated(sections) if update else sections))
    if not writing:
        click.echo(_page(sections), nl=False)
    if failed:
        click.echo(f"These sections failed: {' '.join(failed)}", err=True)
        sys.exit(1)


if __name__ == "__main__":
    main(prog_name="scripts/benchmark")
