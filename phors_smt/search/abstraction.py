"""Finds tables of higher-order step functions that bound the value from above.

This is Kleene iteration on the entries that the target demands, and on no others. Each closure gets
a table of its own, up to some depth of nesting. Deeper ones share a table, the maximum of theirs,
with those that are built at the same place from the same reals. That leaves finitely many tables.
"""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Hashable

from phors_smt.base.budget import Budget, Exhausted, OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.base.graph import reached
from phors_smt.equations.tuning import Tuning
from phors_smt.exact.numbers import Bound
from phors_smt.proof.abstraction import Abstraction, Row
from phors_smt.proof.step_functions import MAX_STEPS, Entry, StepDomain, abstract_equations
from phors_smt.scheme.flow import head_type
from phors_smt.scheme.terms import Program, Ref, Scheme, Var
from phors_smt.search.goal import Options

MAX_WORK = 2_000_000
"""Budget units for one attempt, beside an allowance for the size of the equations: a second or two.
Domains grow as towers of exponentials, so waiting longer would seldom help."""

_WORK_PER_NODE = 100
_ATTEMPTS = ((4, 0), (16, 2), (64, 4), (256, 8), (1024, 16))
"""The grid, unless one is given, and the depth of nesting, from coarse to fine."""

_LEVELS_PER_CELL = 4

_log = logging.getLogger("phors_smt")


def abstract_upper(program: Program, options: Options, budget: Budget) -> Abstraction:
    """The best tables that the attempts find before one of them grows too large."""
    for name, steps in (("grid", options.grid), ("levels", options.levels)):
        if steps is not None and steps > MAX_STEPS:
            raise InputError(f"--{name} can be at most {MAX_STEPS:,} for step functions")
    equations = abstract_equations(program, Tuning(), budget)
    work = MAX_WORK + _WORK_PER_NODE * sum(len(rule.body) for rule in equations.rules)
    found: list[tuple[Bound, Abstraction]] = []
    for default, depth in _ATTEMPTS:
        grid = options.grid or default
        levels = options.levels or min(grid * _LEVELS_PER_CELL, MAX_STEPS)
        allowance = budget.limited(work)
        domain = StepDomain(equations, grid, levels, allowance, bounded=isinstance(program, Scheme))
        tables = _Tables(domain, depth, allowance)
        try:
            bound = domain.real(tables.solve())
        except (Exhausted, OutOfTime) as exhausted:
            if found:
                break
            if isinstance(exhausted, OutOfTime):
                raise
            coarser = "a smaller --grid and --levels, or " if options.grid or options.levels else ""
            raise InputError(
                f"the abstract domain is too large to tabulate: at grid {grid} with {levels}"
                f" levels, {tables.size():,} entries were demanded and more were to come;"
                f" try {coarser}--engine auto"
            ) from None
        _log.info("step functions: grid %d, depth %d, %d entries", grid, depth, tables.size())
        found.append((bound, tables.abstraction()))
        if not bound or (options.grid and not tables.shared):
            break
    return min(found, key=lambda attempt: attempt[0])[1]


class _Tables:
    """The entries demanded so far, whose levels only rise."""

    def __init__(self, domain: StepDomain, depth: int, budget: Budget) -> None:
        self._domain, self._depth, self._budget = domain, depth, budget
        self._equations = len(domain.equations.rules)
        self._target: Entry = (domain.equations.start, ())
        self._rows: dict[Entry, Row] = {}
        self._reads: dict[Entry, list[Entry]] = {}
        self._readers: dict[Entry, dict[Entry, None]] = {}
        self._pending: dict[Entry, None] = {}
        self._numbers: dict[Hashable, int] = {}
        self._depths: dict[int, int] = {}
        self._closures: dict[int, dict[Entry, None]] = defaultdict(dict)
        self._entries: dict[int, list[Entry]] = defaultdict(list)
        self.shared = False
        """Whether any closure was too deep for a table of its own."""

    def size(self) -> int:
        return len(self._rows)

    def solve(self) -> int:
        """Iterate until nothing rises, and return the target's level."""
        self._demand(self._target)
        while self._pending:
            self._update(self._pending.popitem()[0])
        return self._rows[self._target].level

    def abstraction(self) -> Abstraction:
        """The entries that the target reads in the end, without those passed on the way."""
        needed = reached([self._target], self._reads.__getitem__)
        rows = {entry: self._rows[entry] for entry in needed}
        return Abstraction(self._domain.grid, self._domain.levels, rows)

    def _demand(self, entry: Entry) -> None:
        if entry not in self._rows:
            self._rows[entry] = Row(0)
            self._readers[entry] = {}
            self._entries[entry[0]].append(entry)
            self._pending[entry] = None

    def _update(self, entry: Entry) -> None:
        table, args = entry
        reads = self._reads[entry] = []
        closures = []

        def look_up(other: Entry) -> int:
            self._budget.spend(3)
            self._demand(other)
            self._readers[other][entry] = None
            reads.append(other)
            return self._rows[other].level

        def tabulate(node: int, closure: Entry) -> int:
            closures.append(self._table(table, node, closure))
            return closures[-1]

        if table < self._equations:
            level = self._domain.evaluate(entry, look_up, tabulate)
        else:
            level = max(look_up((head, given + args)) for head, given in self._closures[table])
        before = self._rows[entry].level
        self._rows[entry] = Row(max(level, before), tuple(closures))
        if level > before:
            self._budget.spend(len(self._readers[entry]))
            self._pending.update(self._readers[entry])
            self._readers[entry] = {}

    def _table(self, rule: int, index: int, closure: Entry) -> int:
        """A table for the partial application at that node of that rule."""
        head, args = closure
        node = self._domain.equations.rules[rule].body[index]
        assert isinstance(node, Var | Ref)
        kinds = head_type(self._domain.equations, rule, node).parameters
        pairs = list(zip(args, kinds, strict=False))
        inner = [head, *(arg for arg, kind in pairs if kind.order)]
        depth = max(self._depths.get(table, -1) for table in inner) + 1
        key: Hashable = closure
        if depth > self._depth:
            self.shared = True
            key = (rule, index, *(arg for arg, kind in pairs if not kind.order))
        table = self._numbers.setdefault(key, self._equations + len(self._numbers))
        if closure not in self._closures[table]:
            self._closures[table][closure] = None
            self._depths[table] = depth
            self._budget.spend(5 + len(self._entries[table]))
            self._pending.update(dict.fromkeys(self._entries[table]))
        return table
