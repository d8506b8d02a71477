"""The process that reads an order, forks once for each run, and prints each outcome on a line.

It runs none of the file's code itself. So whatever a run changes, breaks or prints ends with it.
"""

from __future__ import annotations

import gc
import importlib
import json
import mmap
import os
import resource
import signal
import sys
import time
import warnings
from contextlib import suppress
from json import dumps
from os import _exit, getpid
from typing import NoReturn

from phors_smt.native.messages import Order, Outcome
from phors_smt.native.run import Program
from phors_smt.native.seeding import seed_run

_POLL_SECONDS = 0.05
_OUTCOME_BYTES = 1 << 17
_STACK_BYTES = 100 << 20
"""For a recursion that passes through C, as one in `map` or `lru_cache` does."""

_NUMPY = "numpy.random"


class _Server:
    def __init__(self, order: Order, parent: int, output: int) -> None:
        self._program, self._parent, self._output = Program(order), parent, output
        self._order = order
        self._run: int | None = None
        """The process of the current run."""
        self._deadline = 0.0
        self._is_late = False
        self._tried = set(sys.modules)

    def serve(self) -> None:
        signal.signal(signal.SIGALRM, self._watch)
        signal.setitimer(signal.ITIMER_REAL, _POLL_SECONDS, _POLL_SECONDS)
        for number in range(self._order.runs):
            outcome = self._outcome(number)
            for name in outcome.modules:
                self._tried.add(name)
                with suppress(Exception):
                    importlib.import_module(name)
            if _NUMPY in outcome.modules:  # It was loaded too late to be seeded.
                outcome = self._outcome(number)
            os.write(self._output, f"{dumps(outcome._replace(modules=()))}\n".encode())

    def _watch(self, *_: object) -> None:
        if os.getppid() != self._parent:
            _end_all()
        if self._run is not None and time.monotonic() > self._deadline:
            self._is_late = True
            with suppress(ProcessLookupError):
                os.kill(self._run, signal.SIGKILL)

    def _outcome(self, number: int) -> Outcome:
        """The run writes into shared memory, which outlasts it and which it cannot close."""
        with (
            mmap.mmap(-1, 8 * len(self._order.counts)) as counted,
            mmap.mmap(-1, _OUTCOME_BYTES) as told,
            memoryview(counted).cast("q") as counts,
        ):
            self._deadline, self._is_late = time.monotonic() + self._order.max_seconds, False
            gc.freeze()  # Or the run's first collection copies all of this process's memory.
            if not (run := os.fork()):
                self._be_run(number, counts, told)
            self._run = run
            status = os.waitstatus_to_exitcode(os.waitpid(run, 0)[1])
            self._run = None
            if told[0]:
                outcome = Outcome(*json.loads(told.readline()))
            elif status >= 0:
                outcome = Outcome("exited")
            elif self._is_late:
                outcome = Outcome("time")
            else:
                outcome = Outcome("crashed", signal.strsignal(-status) or f"signal {-status}")
            return outcome._replace(counts=tuple(counts))

    def _be_run(self, number: int, counts: memoryview, told: mmap.mmap) -> NoReturn:
        own = getpid()

        def finish(outcome: Outcome) -> NoReturn:
            if getpid() == own:  # The program may have forked.
                sys.setrecursionlimit(10**9)
                line = f"{dumps(outcome._replace(modules=self._new_modules()))}\n".encode()
                told[1 : len(line)] = line[1:]
                told[0] = line[0]
            _exit(0)

        try:
            os.close(self._output)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            _set_limit(resource.RLIMIT_DATA, self._order.max_bytes)
            _set_limit(
                resource.RLIMIT_CPU, int(self._order.max_seconds) * (os.cpu_count() or 1) + 9
            )
            seed_run(f"{self._order.seed} {number}")
            self._program.run(counts, finish)
        finally:
            os.abort()

    def _new_modules(self) -> tuple[str, ...]:
        """Only the standard library's and NumPy's are known to keep no draws from their import."""
        folder, found = os.path.dirname(os.path.abspath(self._order.name)), []
        for name in sys.modules.keys() - self._tried:
            top = name.partition(".")[0]
            if top == "numpy":
                found += [top, _NUMPY] if name == top else []
            elif top in sys.stdlib_module_names and not _is_beside(top, folder):
                found.append(name)
        return tuple(sorted(found))


def _is_beside(module: str, folder: str) -> bool:
    return any(os.path.exists(os.path.join(folder, module + end)) for end in ("", ".py"))


def _set_limit(kind: int, size: int) -> None:
    """A limit that is lower already stays, unless it is the stack's."""
    soft, hard = resource.getrlimit(kind)
    kept = hard if kind == resource.RLIMIT_STACK else soft
    with suppress(ValueError, OSError):
        resource.setrlimit(
            kind, (size if kept == resource.RLIM_INFINITY else min(size, kept), hard)
        )


def _end_all() -> None:
    """This process leads a group, which also holds whatever the runs have started."""
    os.killpg(getpid(), signal.SIGKILL)


def _restart_with(hash_seed: str) -> None:
    """Python reads these only as it starts. The second one keeps `assert` working."""
    wanted = {
        "PYTHONHASHSEED": hash_seed,
        "PYTHONOPTIMIZE": "",
        "PYTHONIOENCODING": "utf-8:replace",
    }
    if not wanted.items() <= os.environ.items():
        os.execve(sys.executable, sys.orig_argv, {"OMP_NUM_THREADS": "1", **os.environ, **wanted})


def main() -> None:
    """The arguments are the id of the parent, and the seed for the hashes of strings."""
    _restart_with(sys.argv[2])
    sys.dont_write_bytecode = True
    order, output = Order(*json.loads(sys.stdin.buffer.readline())), os.dup(1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(nowhere, stream)
    warnings.simplefilter("ignore")
    _set_limit(resource.RLIMIT_STACK, _STACK_BYTES)
    _set_limit(resource.RLIMIT_CORE, 0)
    sys.setrecursionlimit(100_000)
    try:
        _Server(order, int(sys.argv[1]), output).serve()
    except Exception as error:
        with suppress(OSError):
            failure = Outcome("refused", f"the file cannot be run: {error!r}"[:300])
            os.write(output, f"{dumps(failure)}\n".encode())
    finally:
        _end_all()


if __name__ == "__main__":
    main()
