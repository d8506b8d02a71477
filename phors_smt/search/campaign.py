"""Shares the work among the tactics until the goal is met, or none of them can help."""

from __future__ import annotations

import gc
import time
from collections.abc import Sequence

from phors_smt.search import settings
from phors_smt.search.tactics.base import Context, Tactic


class Campaign:
    def __init__(self, context: Context, kinds: Sequence[type[Tactic]]) -> None:
        self.context = context
        context.kinds, context.tactics = kinds, []
        for kind in kinds:
            if kind.applies(context):
                context.tactics.append(kind(context))
        self._starts_z3 = context.asks_z3 or context.options.engine == "smt"
        self._ended = False

    def run(self) -> None:
        context, ledger = self.context, self.context.ledger
        started, collected = time.monotonic(), 0
        checkpoint = settings.WATCHED_CHECKPOINT if ledger.progress else settings.CHECKPOINT
        checkpoint = min(checkpoint, context.options.timeout * settings.CHECKPOINT_SHARE)
        while self.step():
            if (elapsed := time.monotonic() - started) > checkpoint:
                ledger.certify()
                checkpoint = 2 * elapsed
            # Tables are cyclic, and the command line collects garbage only rarely.
            if context.rows() > collected + settings.ROWS_BETWEEN_COLLECTIONS:
                collected = context.rows()
                gc.collect()

    def step(self) -> bool:
        """Advance one tactic. False if the campaign is over."""
        if self._ended or self.context.ledger.is_met() or not (tactic := self._next()):
            return False
        if self._starts_z3 and tactic.needs_z3:
            self.context.z3.start()
        self._starts_z3 = False
        tactic.advance()
        self._ended = tactic.conclusive
        return True

    def _next(self) -> Tactic | None:
        """No more are asked than need be, since one may derive a system to answer."""
        left = [tactic for tactic in self.context.tactics if not tactic.finished]
        left.sort(key=lambda tactic: tactic.spent * tactic.penalty())
        ready = next((tactic for tactic in left if tactic.is_ready()), None)
        return ready or next((tactic for tactic in left if tactic.is_last_resort()), None)
