"""Chooses which closures of a higher-order program to unfold, where the most mass is open."""

from __future__ import annotations

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.equations.choices import Choices
from phors_smt.equations.dead_cuts import are_dead
from phors_smt.equations.first_order import EXIT, Component, outcomes
from phors_smt.equations.passes import after, before, run, specialised
from phors_smt.equations.series import TooManyTerms
from phors_smt.equations.specialise import Specialiser, needs_specialising
from phors_smt.kernel.facts import Facts
from phors_smt.kernel.system import System
from phors_smt.proof.certificate import Derived
from phors_smt.proof.systems import Systems
from phors_smt.scheme.terms import Mix, Ref, Rule, Scheme, Tally
from phors_smt.search import settings
from phors_smt.search.points.rows import real
from phors_smt.search.witness import find_ceilings


@dataclass(frozen=True, eq=False)
class Stage:
    """A first-order system for the program. A cut in it is 0 from below and unknown from above."""

    system: System
    choices: Choices
    components: Sequence[Component]
    """What each function stands for, if the program was specialised."""

    def part(self, facts: Facts) -> Derived:
        return Derived(self.choices, facts, self.system)

    def cuts(self) -> list[int]:
        return [i for i, function in enumerate(self.system.functions) if not function.steps]


class Deepener:
    def __init__(self, systems: Systems, budget: Budget, choices: Choices | None = None) -> None:
        """`choices` has the flags of the choices to come."""
        self._systems = systems
        self._budget, self._choices = budget, choices or Choices()
        self._draft = systems.counted(self._choices.quantities, budget)
        self._unfolded: list[int] = []
        self._dead: dict[Component, bool] = {}
        self._queue: list[tuple[float, int]] = []
        """The cuts that were left, as a heap by their negated weights."""
        self.nodes = 0
        """The size of what has been unfolded. A rule with many outcomes counts several times."""
        self._specialiser: Specialiser | None = None
        specialises = needs_specialising(self._draft.program) or self._choices.flat
        if specialises and not self._choices.summarise:
            source = run(self._draft, before("specialise")[1:], self._choices, budget).program
            if isinstance(source, Tally) and not (
                self._choices.flat or self._choices.quantities[0].power > 1
            ):
                self._choices = replace(self._choices, ceilings=find_ceilings(source, budget))
            self._specialiser = Specialiser(source, budget, flat=self._choices.flat)
            self._unfold(
                dict.fromkeys(range(len(self._specialiser.rules)), 1.0), settings.FIRST_INSTANCES, 0
            )
        self.stage = self._stage()

    def deepen(self, flows: Mapping[int, float], wanted: float = 0) -> bool:
        """Double the unfolding, or less if that seems to leave only `wanted` open.

        `flows` has the flow into each cut function. False if nothing more can be unfolded.
        """
        weights: dict[int, float] = {}
        for function, flow in flows.items():
            instance = self.stage.components[function][0]
            weights[instance] = weights.get(instance, 0.0) + flow
        if self.nodes > settings.MAX_NODES or not self._unfold(
            weights, len(self._unfolded), wanted
        ):
            return False
        try:
            self.stage = self._stage()
        except TooManyTerms:
            self.nodes = settings.MAX_NODES + 1
            return False
        return True

    def _unfold(self, weights: dict[int, float], count: int, wanted: float) -> bool:
        """Best first. A new cut gets its caller's weight, times that of the choices above it."""
        specialiser = self._specialiser
        assert specialiser is not None
        known_before, most_nodes = len(self._unfolded), max(3 * self.nodes, settings.FIRST_NODES)
        queue = self._queue = [(-weight, instance) for instance, weight in weights.items()]
        heapq.heapify(queue)
        left = sum(weights.values())
        seen: set[int] = set()
        while queue and self.nodes < most_nodes:
            done = len(self._unfolded) - known_before
            if done >= max(count, 1) or (left < wanted and done > count // 8):
                break
            weight, instance = heapq.heappop(queue)
            left += weight
            if instance in seen or self._is_dead(instance):
                continue
            seen.add(instance)
            known = len(specialiser.rules)
            if specialiser.is_cut(instance):
                specialiser.unfold(instance)
                self._unfolded.append(instance)
            rule = specialiser.rules[instance]
            size = sum(1 + len(node.args) for node in rule.body)
            self.nodes += size * (1 + len(rule.parameters) // 4)
            for callee, share in _shares(rule):
                if callee >= known or specialiser.is_cut(callee):
                    heapq.heappush(queue, (weight * share, callee))
                    left -= weight * share
        return len(self._unfolded) > known_before

    def _outcomes(self, instance: int) -> list[Component]:
        assert self._specialiser is not None
        rule = self._specialiser.rules[instance]
        each = outcomes(rule) if isinstance(self._draft.program, Scheme) else [EXIT]
        return [(instance, outcome) for outcome in each]

    def _is_dead(self, instance: int) -> bool:
        return all(self._dead.get(component) for component in self._outcomes(instance))

    def _stage(self) -> Stage:
        specialiser = self._specialiser
        if specialiser is None:
            return Stage(self._systems.derive(self._choices, self._budget), self._choices, [])
        program = specialiser.program()
        # Only an upper table has a use for dead cuts.
        if not (self._choices.complement or self._choices.flat):
            self._decide()
        dead = [cut for cut, holds in self._dead.items() if holds and specialiser.is_cut(cut[0])]
        choices = replace(self._choices, unfolded=tuple(self._unfolded), dead=tuple(dead))
        # A probability that is cut is at most 1, but nothing bounds its coefficients.
        probability = not (choices.complement or choices.quantities[0].power)
        if probability and any(not rule.body for rule in program.rules):
            choices = replace(choices, split=False)
        draft = specialised(self._draft, specialiser, choices, self._budget)
        draft = run(draft, after("specialise"), choices, self._budget)
        return Stage(draft.system(), choices, draft.components)

    def _decide(self) -> None:
        """Find the dead outcomes of the heaviest cuts, a few at a time, while that is cheap."""
        specialiser = self._specialiser
        assert specialiser is not None
        instances = dict.fromkeys(instance for _, instance in sorted(self._queue))
        cuts = [cut for i in instances if specialiser.is_cut(i) for cut in self._outcomes(i)]
        cuts = [cut for cut in cuts if cut not in self._dead]
        allowed = self._budget.limited(
            settings.DEAD_CUT_STEPS + settings.DEAD_CUT_STEPS_PER_NODE * self.nodes
        )
        start = 0
        while batch := cuts[start : 4 * start + settings.FIRST_BATCH]:
            try:
                self._dead.update(zip(batch, are_dead(specialiser, batch, allowed), strict=True))
            except Exhausted:
                return
            start += len(batch)


def _shares(rule: Rule) -> list[tuple[int, float]]:
    """The rules that a body calls, each with the probability of the choices that lead to it."""
    shares = [0.0] * len(rule.body)
    shares[-1] = 1.0
    calls = []
    for position, node in reversed(list(enumerate(rule.body))):
        share = min(shares[position], 1.0)
        if isinstance(node, Ref):
            calls.append((node.index, settings.CALL_SHARE * share))
        for k, operand in enumerate(node.args):
            own = node.weights[k] if isinstance(node, Mix) else None
            weight = real(own, 1) if isinstance(own, Fraction) else settings.ARGUMENT_SHARE
            shares[operand] += share * weight
    return calls
