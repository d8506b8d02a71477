"""Chooses which closures of a higher-order program to unfold, where the most mass is open."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from dataclasses import dataclass, replace

from phors_smt.budget import Budget, Exhausted, OutOfTime
from phors_smt.equations.dead_cuts import are_dead
from phors_smt.equations.first_order import EXIT, Component, outcomes
from phors_smt.equations.reduction import Reduction, needs_specialising, to_system
from phors_smt.equations.specialise import Specialiser
from phors_smt.equations.system import System
from phors_smt.scheme.complement import complement
from phors_smt.scheme.terms import Mix, Program, Ref, Rule, Scheme
from phors_smt.search.points.rows import real

_FIRST_INSTANCES = 24
_MAX_NODES = 600_000
"""The unfolded program, its equations and their tables then take about 1 GiB."""

_DECISION_STEPS = 50_000
_DECISION_STEPS_PER_NODE = 200


@dataclass(frozen=True, eq=False)
class Stage:
    """A first-order system for the program. A cut in it is 0 from below and unknown from above."""

    system: System
    reduction: Reduction
    components: list[Component]

    def cuts(self) -> list[int]:
        return [i for i, function in enumerate(self.system.functions) if not function.steps]


class Deepener:
    def __init__(self, program: Program, budget: Budget, choices: Reduction | None = None) -> None:
        """`choices` has the flags of the reductions to come."""
        self._budget, self._choices = budget, choices or Reduction()
        self._program = complement(program, budget) if self._choices.complement else program
        self._unfolded: list[int] = []
        self._dead: dict[Component, bool] = {}
        self._patience = _DECISION_STEPS
        self.nodes = 0
        """The size of what has been unfolded."""
        self._specialiser: Specialiser | None = None
        if needs_specialising(program) or self._choices.flat:
            self._specialiser = Specialiser(self._program, budget, flat=self._choices.flat)
            self._unfold(dict.fromkeys(range(len(self._specialiser.rules)), 1.0), _FIRST_INSTANCES)
        self.stage = self._stage()

    def deepen(self, flows: Mapping[int, float]) -> bool:
        """Double the unfolding, given the flow into each cut function. False if it cannot grow."""
        weights: dict[int, float] = {}
        for function, flow in flows.items():
            instance = self.stage.components[function][0]
            weights[instance] = weights.get(instance, 0.0) + flow
        if self.nodes > _MAX_NODES or not self._unfold(weights, len(self._unfolded)):
            return False
        self.stage = self._stage()
        return True

    def _unfold(self, weights: dict[int, float], count: int) -> bool:
        """Best first. A new cut gets its caller's weight, times that of the choices above it."""
        specialiser = self._specialiser
        assert specialiser is not None
        before, nodes = len(self._unfolded), self.nodes
        most_nodes = nodes + max(2 * nodes, 200 * count)
        queue = [(-weight, instance) for instance, weight in weights.items()]
        heapq.heapify(queue)
        seen: set[int] = set()
        while queue and len(self._unfolded) < before + max(count, 1) and self.nodes < most_nodes:
            weight, instance = heapq.heappop(queue)
            if instance in seen or self._is_dead(instance):
                continue
            seen.add(instance)
            known = len(specialiser.rules)
            if specialiser.is_cut(instance):
                specialiser.unfold(instance)
                self._unfolded.append(instance)
            rule = specialiser.rules[instance]
            self.nodes += sum(1 + len(node.args) for node in rule.body)
            for callee, share in _shares(rule):
                if callee >= known or specialiser.is_cut(callee):
                    heapq.heappush(queue, (weight * share, callee))
        return len(self._unfolded) > before

    def _outcomes(self, instance: int) -> list[Component]:
        assert self._specialiser is not None
        rule = self._specialiser.rules[instance]
        each = outcomes(rule) if isinstance(self._program, Scheme) else [EXIT]
        return [(instance, outcome) for outcome in each]

    def _is_dead(self, instance: int) -> bool:
        return all(self._dead.get(component) for component in self._outcomes(instance))

    def _stage(self) -> Stage:
        program, specialiser = self._program, self._specialiser
        dead: list[Component] = []
        if specialiser is not None:
            program = specialiser.program()
            cuts = [
                c
                for i, rule in enumerate(program.rules)
                if not rule.body
                for c in self._outcomes(i)
            ]
            # Only an upper table has a use for dead cuts.
            if not (self._choices.complement or self._choices.flat):
                self._decide([cut for cut in cuts if cut not in self._dead])
            dead = [cut for cut in cuts if self._dead.get(cut)]
        reduction = replace(self._choices, unfolded=tuple(self._unfolded), dead=tuple(dead))
        # A probability that is cut is at most 1, but nothing bounds its coefficients.
        if not reduction.complement and any(not rule.body for rule in program.rules):
            reduction = replace(reduction, split=False)
        system, components = to_system(program, reduction, self._budget)
        return Stage(system, reduction, components)

    def _decide(self, cuts: list[Component]) -> None:
        assert self._specialiser is not None
        allowed = self._budget.limited(self._patience + _DECISION_STEPS_PER_NODE * self.nodes)
        try:
            answers = are_dead(self._specialiser, cuts, allowed) if cuts else []
        except OutOfTime:
            raise
        except Exhausted:
            return
        self._dead.update(zip(cuts, answers, strict=True))


def _shares(rule: Rule) -> list[tuple[int, float]]:
    """The rules that a body calls, each with the probability of the choices that lead to it."""
    shares = [0.0] * len(rule.body)
    shares[-1] = 1.0
    calls = []
    for position, node in reversed(list(enumerate(rule.body))):
        share = min(shares[position], 1.0)
        if isinstance(node, Ref):
            calls.append((node.index, 0.99 * share))
        for k, operand in enumerate(node.args):
            weight = real(node.weights[k], 1) if isinstance(node, Mix) else 0.7
            shares[operand] += share * weight
    return calls
