"""A line on the terminal that shows how long work is going."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Self

from phors_smt.api import decimals
from phors_smt.api.batch.log import is_verbose
from phors_smt.api.results import public_bound
from phors_smt.exact.numbers import Bound
from phors_smt.formats.load import STANDARD_INPUT

if TYPE_CHECKING:
    from rich.live import Live

_DELAY = 0.7
"""Seconds before the line appears. Shorter work does not import rich."""

_REFRESH = 0.1

_FEWEST_DIGITS = 4
"""The time and the count of jobs give way before the bounds get fewer digits than this."""


class Status:
    """Shows nothing unless standard error is a terminal that neither the log nor typing needs."""

    def __init__(
        self, activity: str, total: int = 1, inputs: Container[str] = (), symbol: str = "P"
    ) -> None:
        typing = STANDARD_INPUT in inputs and os.isatty(0)
        self.is_shown = os.isatty(2) and not (is_verbose() or typing)
        self._activity, self._total, self._done = activity, total, 0
        self._enclosure = f"{{}} <= {symbol} <= {{}}"
        self._bounds: tuple[Fraction, Bound] | None = None
        self._started = time.monotonic()
        self._live: Live | None = None
        self._lock, self._closed = threading.Lock(), threading.Event()

    def __enter__(self) -> Self:
        if self.is_shown:
            threading.Thread(target=self._animate, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        with self.hidden():
            pass

    def enclose(self, lower: Fraction, upper: Bound) -> None:
        self._bounds = lower, upper

    def cover(self, share: Fraction) -> None:
        self._activity = f"{float(share):.1%} decided"

    def advance(self) -> None:
        self._done += 1
        self._bounds = None

    def line(self, columns: int) -> str:
        """The most that fits. Nothing is cut: bounds are rounded outward, or left out whole."""
        return next((line for line in self._lines() if len(line) <= columns), "")

    def _lines(self) -> Iterator[str]:
        """What the line could say, the fullest first."""
        seconds = f"{time.monotonic() - self._started:.0f} s"
        heading = seconds
        if self._total > 1:
            heading += f"  {self._done:,} of {self._total:,} jobs done"
        if bounds := self._bounds:
            lower, upper = bounds[0], public_bound(bounds[1])
            full = decimals.outward(lower, upper)
            yield f"{heading}  {self._enclosure.format(*full)}"
            for digits in range(max(map(len, full)), _FEWEST_DIGITS - 1, -1):
                yield f"{heading}  {self._enclosure.format(*decimals.around(lower, upper, digits))}"
            for digits in range(_FEWEST_DIGITS, 0, -1):
                yield self._enclosure.format(*decimals.around(lower, upper, digits))
        elif self._total == 1:
            yield f"{heading}  {self._activity}"
        yield heading
        yield seconds

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Clears the line while something else is printed."""
        with self._lock:
            if self._live:
                with suppress(OSError):
                    self._live.stop()
                self._live = None
            yield

    def _animate(self) -> None:
        if self._closed.wait(_DELAY):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        console, spinner = Console(stderr=True), Spinner("line", style="cyan")
        while console.is_interactive and not self._closed.wait(_REFRESH):
            spinner.update(text=Text(self.line(console.width - 3)))
            with self._lock, suppress(OSError):
                if self._closed.is_set():
                    return
                self._live = self._live or Live(
                    spinner,
                    console=console,
                    auto_refresh=False,
                    transient=True,
                    redirect_stdout=False,
                    redirect_stderr=False,
                )
                self._live.start()
                self._live.refresh()
