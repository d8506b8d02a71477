"""Runs whole processes, and measures their wall time and memory."""

from __future__ import annotations

import json
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import psutil

BENCHMARKS = Path(__file__).resolve().parent
Z3_SECONDS = 10
_PATIENCE = 300
_SAMPLE_SECONDS = 0.02

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Run:
    code: int
    output: str
    errors: str
    seconds: float
    peak: int
    """Bytes: the sum of the largest resident sizes of the process and its children, if watched."""

    @property
    def answer(self) -> dict[str, Any]:
        """The JSON object that was printed, or an empty one after an error."""
        return json.loads(self.output) if self.output.startswith("{") else {}

    def succeeded(self) -> Run:
        if self.code:
            raise RuntimeError(f"a process exited with {self.code}: {self.errors or self.output}")
        return self


def run(
    *command: object, text: str = "", memory: bool = False, folder: Path = BENCHMARKS.parent
) -> Run:
    """Run `command` with `text` on its standard input. Watching `memory` takes a little time."""
    peaks: dict[int, int] = {}
    pipe, started = subprocess.PIPE, time.perf_counter()
    with (
        subprocess.Popen(
            list(map(str, command)),
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            encoding="utf-8",
            cwd=folder,
        ) as child,
        ThreadPoolExecutor(1) as watcher,
    ):
        if memory:
            watcher.submit(_watch, child, peaks)
        try:
            output, errors = child.communicate(text, _PATIENCE)
        except BaseException:
            child.kill()
            child.wait()
            raise
        seconds = time.perf_counter() - started
    return Run(child.returncode, output, errors, seconds, sum(peaks.values()))


def _watch(child: subprocess.Popen[str], peaks: dict[int, int]) -> None:
    while child.returncode is None:
        with suppress(psutil.NoSuchProcess):
            root = psutil.Process(child.pid)
            for each in (root, *root.children(recursive=True)):
                peaks[each.pid] = max(peaks.get(each.pid, 0), each.memory_info().rss)
        time.sleep(_SAMPLE_SECONDS)


def tool(*arguments: object, text: str = "", memory: bool = False) -> Run:
    return run(sys.executable, "-m", "phors_smt", *arguments, text=text, memory=memory)


def bounds(*arguments: object, text: str = "", memory: bool = False) -> Run:
    return tool("bounds", "--json", *arguments, text=text, memory=memory)


def z3_on_export(*arguments: object, text: str = "") -> str:
    """What the z3 program says of an exported query, with the time that z3 alone takes."""
    query = tool("export", *arguments, text=text)
    if query.code == 2:
        return "not exported"
    z3 = Path(sysconfig.get_path("scripts")) / "z3"
    done = run(z3, f"-T:{Z3_SECONDS}", "-memory:2048", "-in", text=query.succeeded().output)
    word = done.output.partition("\n")[0]
    if word in ("sat", "unsat", "unknown"):
        return f"{word}, {done.seconds:.2f}"
    return "timeout" if word == "timeout" else "failed"


def in_turns(repeats: int, *jobs: Callable[[], Run]) -> list[Run]:
    """The jobs alternate. For each, its run of median time, unless one of its runs fell short."""
    turns = [[job() for job in jobs] for _ in range(repeats)]
    ranked = [sorted(runs, key=lambda each: each.seconds) for runs in zip(*turns, strict=True)]
    return [next((each for each in runs if each.code), runs[repeats // 2]) for runs in ranked]


def in_pairs(job: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """The results in order, from two jobs at a time."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(job, items))
