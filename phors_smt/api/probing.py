"""Searches one model at a time in cells of its ranges, translating it as seldom as it can."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from phors_smt.api.levels import climb, planner
from phors_smt.api.notes import range_notes
from phors_smt.api.recompiling import record
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import ImpossibleCondition, InputError
from phors_smt.exact.boxes import axes
from phors_smt.formats.model import Model
from phors_smt.formats.python import asked_by, compiled_model
from phors_smt.formats.python_file import PythonFile
from phors_smt.proof.certificate import Cell, Compilation
from phors_smt.proof.knowledge import Knowledge
from phors_smt.proof.systems import Systems
from phors_smt.questions.query import Bounds, Query, confirm_all
from phors_smt.search.goal import Options, Outcome
from phors_smt.search.inquiry import inquire
from phors_smt.search.ranges.survey import Probe, Probed
from phors_smt.smt.worker import Z3

_FEW_STATES = 500
"""A Python program with more is not followed to a higher level in the hope of an exact scheme."""

_SHARED_LEVELS = 4


class Prospector:
    """Raises `InputError` if the model lacks a count, and `OutOfTime` at `deadline`."""

    def __init__(
        self, model: Model, query: Query, options: Options, z3: Z3, deadline: float | None = None
    ) -> None:
        self.query, self._options, self.z3 = query, options, z3
        self.model = model if model.python is None else _most_exact(model, query, deadline)
        """On the whole ranges."""
        confirm_all([query], self.model.subject)
        self.systems = Systems(self.model.subject)

    @property
    def is_shared(self) -> bool:
        """Whether one translation serves all cells. A Python program with gaps has one for each."""
        return self.model.python is None or not self.model.python.compiled.gaps

    @cached_property
    def trivial(self) -> Bounds:
        return self.query.bounds(Knowledge(self.model.program))

    def run(self, probes: Sequence[Probe]) -> list[Probed]:
        found: list[Probed] = []
        for probe in probes:
            is_stopped = found and found[-1].interrupted
            found.append(found[-1] if is_stopped else self.probe(probe))
        return found

    def probe(self, probe: Probe) -> Probed:
        started, options = time.monotonic(), replace(self._options, timeout=probe.seconds)
        nothing = Probed(Cell(probe.box, *self.trivial, ()))
        try:
            if self.is_shared:
                outcome = self._inquire(self.systems, probe, options)
                found = _probed(probe, self.query, self.model, outcome, None)
            else:
                found = self._compiled(probe, options)
        except OutOfTime:
            found = replace(nothing, reason="the time limit was reached")
        except InputError as refusal:
            if self.is_shared and not isinstance(refusal, ImpossibleCondition):
                raise
            found = replace(nothing, refusal="; ".join([str(refusal), *range_notes(self.model)]))
        return replace(found, seconds=time.monotonic() - started)

    def _compiled(self, probe: Probe, options: Options) -> Probed:
        assert self.model.python is not None
        whole = self.model.python.file
        file = PythonFile(whole.text, replace(whole.reading, ranges=probe.box), whole.name)
        plan = planner(file, [self.query])
        if axes(probe.box):
            model, _ = plan(probe.level, time.monotonic() + options.timeout)
            outcome = self._inquire(Systems(model.subject), probe, options)
        else:
            model, outcome, _ = climb(plan, probe.goal, options, None, self.z3)
        assert model.python is not None
        return _probed(probe, self.query, model, outcome, record(model.python))

    def _inquire(self, systems: Systems, probe: Probe, options: Options) -> Outcome:
        asked = systems.within(probe.box), [self.query], probe.goal, options
        return inquire(*asked, z3=self.z3, asks_verdict=False)[0]


def _most_exact(model: Model, query: Query, deadline: float | None) -> Model:
    """The first level without gaps, if one comes soon, and else the first."""
    assert model.python is not None
    file, asked = model.python.file, asked_by([query])
    first = compiled_model(file, asked, 0, deadline)
    version = first.python
    for level in range(1, _SHARED_LEVELS):
        if version is None or not version.can_refine or version.compiled.states > _FEW_STATES:
            break
        try:
            finer = compiled_model(file, asked, level, deadline)
        except InputError:
            break
        if (version := finer.python) and not version.compiled.gaps:
            return finer
    return first


def _probed(
    probe: Probe, query: Query, model: Model, found: Outcome, compilation: Compilation | None
) -> Probed:
    cell = Cell(probe.box, found.lower, found.upper, found.parts, compilation)
    return Probed(
        cell,
        found.blocks,
        found.size,
        found.reason,
        found.interrupted,
        notes=model.notes,
        assumptions=model.relied_on(query, found.lower, found.upper),
    )
