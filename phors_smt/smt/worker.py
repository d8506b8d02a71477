"""z3 in a process of its own, because only killing it is sure to keep a deadline.

Importing this loads neither pysmt nor z3.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from queue import Empty, SimpleQueue
from typing import IO, TYPE_CHECKING, Any, Self

from phors_smt.smt.problem import Minimum, Problem
from phors_smt.smt.transcript import Transcript

if TYPE_CHECKING:
    from phors_smt.smt.freedom import Demand, Freedom

_GRACE_SECONDS = 0.05
"""How long z3 has to notice a deadline before it is killed, which costs a restart."""

_POLL_SECONDS = 1.0
_REPORTS = ("query", "outcome")


def z3_version() -> str:
    from importlib.metadata import version

    return version("z3-solver")


def start_module(name: str, *arguments: str, detached: bool = False) -> subprocess.Popen[bytes]:
    """A Python that runs a module of this package, with pipes, and this process's id in `argv[1]`.

    If `detached`, it has no standard error, and Ctrl-C does not reach it.
    """
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name, str(os.getpid()), *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL if detached else None,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(_search_path())},
        start_new_session=detached,
    )


def _search_path() -> list[str]:
    """This process's, but with the user's own folders last, since a model may be `z3.py`."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    own = {os.path.dirname(os.path.realpath(script))} if script else set()
    with suppress(OSError):
        own.add(os.getcwd())
    path = [entry for entry in sys.path if entry and isinstance(entry, str)]
    path.sort(key=lambda entry: os.path.realpath(entry) in own)
    return [*path, os.path.dirname(package)]


class Z3:
    """One worker process, started when it is first needed and again after it has been killed.

    Every `seconds` includes the wait for the process to start.
    """

    def __init__(self) -> None:
        self._process: _Process | None = None
        self.transcript: Transcript | None = None
        """Where the queries are written, if anywhere."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def pid(self) -> int | None:
        return self._process.child.pid if self._process else None

    def start(self) -> None:
        """Start the process without waiting, so that its imports overlap with other work."""
        self._running()

    def ready(self, seconds: float) -> bool:
        """Wait until the process has started, so that a short query is not charged for that."""
        process = self._running()
        try:
            if not process.ready:
                kind, _ = process.receive(time.monotonic() + seconds)
                process.ready = kind == "ready"
                if kind == "ended":
                    self.close()
        except BaseException:
            self.close()
            raise
        return process.ready

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()

    def minimise(
        self, problem: Problem, tolerance: Fraction, seconds: float, exact: bool = False
    ) -> Minimum:
        """A rational solution, confirmed exactly, whose sum is within `tolerance` of the least.

        It is the least solution itself if that is rational, unless a coefficient seems rounded to
        48 bits or more, `tolerance` is above 0 and `exact` is not set. When time runs out it is the
        best so far.
        """
        arguments = problem, tolerance, exact or not tolerance
        return Minimum(*self._exchange("minimise", arguments, seconds))

    def decide(
        self, problem: Problem, target: int, threshold: Fraction, strict: bool, seconds: float
    ) -> bool | None:
        """Whether some real solution has `target <= threshold`, or `<` if `strict`.

        None if time runs out.
        """
        answer: bool | None = self._ask("decide", (problem, target, threshold, strict), seconds)
        return answer

    def parameters(
        self, problem: Problem, freedom: Freedom, demands: Sequence[Demand], seconds: float
    ) -> list[Fraction] | None:
        """Values of the parameters that meet the demands. None if there are none, or no time."""
        found: list[Fraction] | None = self._ask("parameters", (problem, freedom, demands), seconds)
        return found

    def root_polynomial(self, problem: Problem, seconds: float) -> list[int] | None:
        """As `Queries.root_polynomial`. None also if there is no time."""
        found: list[int] | None = self._ask("root_polynomial", (problem,), seconds)
        return found

    def _running(self) -> _Process:
        if self._process and self._process.ready and self._process.child.poll() is not None:
            self.close()
        if not self._process:
            self._process = _Process()
        return self._process

    def _ask(self, operation: str, arguments: tuple[object, ...], seconds: float) -> Any:
        return self._exchange(operation, arguments, seconds)[0]

    def _exchange(
        self, operation: str, arguments: tuple[object, ...], seconds: float
    ) -> tuple[Any, bool]:
        """The last answer, and whether the time sufficed."""
        deadline = time.monotonic() + seconds
        if seconds <= 0 or not self.ready(seconds):
            return None, False
        process = self._running()
        answer = kind = None
        try:
            process.send((operation, arguments, deadline - time.monotonic(), bool(self.transcript)))
            while True:
                kind, value = process.receive(deadline + _GRACE_SECONDS)
                if kind == "answer":
                    answer = value
                elif self.transcript and kind in _REPORTS:
                    self.transcript.hear(kind, value)
                elif kind != "ready":
                    return answer, kind == "done" and value
        finally:
            if kind != "done":
                self.close()
            if self.transcript:
                self.transcript.close()


class _Process:
    """The child, and a thread that works its pipes so that the caller never blocks on them."""

    def __init__(self) -> None:
        self.child = start_module("phors_smt.smt.server", detached=True)
        self._parent = os.getpid()
        self.ready = False
        self._requests: SimpleQueue[bytes] = SimpleQueue()
        self._replies: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        pipes = self.child.stdin, self.child.stdout
        self._thread = threading.Thread(target=self._relay, args=pipes, daemon=True)
        try:
            self._thread.start()
        except BaseException:
            with self.child:
                self.child.kill()
            raise

    def send(self, request: object) -> None:
        self._requests.put(pickle.dumps(request))

    def receive(self, deadline: float) -> tuple[str, Any]:
        """The next reply, or "late", or "ended" if the child has gone."""
        while True:
            left = deadline - time.monotonic()
            try:
                kind, value = self._replies.get(timeout=min(max(left, 0), _POLL_SECONDS))
            except Empty:
                if left <= _POLL_SECONDS:
                    return "late", None
                continue
            if kind == "error":
                raise RuntimeError(f"the z3 process failed:\n{value}")
            return kind, value

    def kill(self) -> None:
        if os.getpid() != self._parent:  # This is a fork, and the child is not its own.
            self.child.returncode = 0
            return
        self.child.kill()
        self._requests.put(b"")
        self.child.wait()
        self._thread.join(_POLL_SECONDS)

    def _relay(self, requests: IO[bytes], replies: IO[bytes]) -> None:
        with suppress(OSError, EOFError, MemoryError, pickle.UnpicklingError), requests, replies:
            while True:
                reply = pickle.load(replies)
                self._replies.put(reply)
                if reply[0] not in ("answer", *_REPORTS):
                    requests.write(self._requests.get())
                    requests.flush()
        self._replies.put(("ended", None))
