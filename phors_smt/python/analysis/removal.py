"""The check that a region of the graph may be removed. `irrelevance.py` only proposes regions.

A region runs from some starts to one end, and includes the bodies of its calls. It may go if every
run in it almost surely reaches the end, and counts nothing, however its unknown branches are taken:

1. No node of it counts, calls a hole, or is cut. An exit occurs only in the body of a call. So no
   return and no error gets past the end.
2. Each cycle within a body has a `Loop` that says why it is left.
3. Each cycle of calls has a `Descent` that says why it does not go on for ever.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from phors_smt.base.graph import components, cycles, reached
from phors_smt.python.analysis.graph import Marks, Node, entries, successors
from phors_smt.python.analysis.heap_shape import HeapShape
from phors_smt.python.places import NO_ORIGINS, Origins, Place
from phors_smt.python.premises import Assumed, Premise
from phors_smt.python.runtime.formulas import ends
from phors_smt.python.runtime.frames import Routine
from phors_smt.python.runtime.pointers import ATOM, Region
from phors_smt.python.runtime.world import World

Measure = Mapping[Routine, frozenset[Place]]
"""For each routine, some places of its input. The height of a call is the length of the longest
way through fields from a value at one of them.
"""


class Loop(NamedTuple):
    """Why some nodes of a cycle are passed only finitely often by a run that stays in it."""

    counted: list[Node]
    """Tests that walk through something finite, which the cycle neither starts nor extends."""
    leaving: list[Node]
    """From each, the run may well go outside the cycle, or to one of the nodes before it."""


class Descent(NamedTuple):
    """No call of a recursion is higher than its caller, and these are lower."""

    calls: list[Node]
    measure: Measure | None
    """None if it is only assumed that the recursion ends."""


@dataclass
class Reasons:
    """By the nodes of each cycle. What a reason leaves of a cycle needs reasons of its own."""

    loops: dict[frozenset[Node], Loop] = field(default_factory=dict)
    descents: dict[tuple[frozenset[Node], frozenset[Node]], Descent] = field(default_factory=dict)
    """By those and by the calls among them that are not yet known to descend."""


class Unjustified(Exception):
    """A fault of the compiler, never of the program."""


def is_foreseeable(choice: Node, world: World) -> bool:
    """Whether it may always go the same way. A draw may, if a forgotten value depends on it: a
    branch on that value could foresee the draw.
    """
    detail = choice.detail
    return (
        detail.weights is None
        or not world.leaked.isdisjoint(detail.origins)
        or any(type(w) is not Fraction and ends(w).low <= 0 for w in detail.weights)
    )


def is_silent(node: Node) -> bool:
    return node.kind not in ("ticks", "hole") and bool(node.children or node.kind == "exit")


def ways(node: Node, counted: Container[Node]) -> list[Node]:
    """Those that a run can take infinitely often."""
    return node.children[:1] if node in counted else node.children


def heights(call: Node, measure: Measure, shape: HeapShape) -> set[str] | None:
    """How each measured value of the call stands to the caller's: `below`, `input` or `atom`.

    None if one may be higher.
    """
    caller, callee = measure[call.detail.caller], measure[call.detail.callee]
    passed = [each for each in call.detail.passed if each.place in callee]
    found: set[Region] = {region for each in passed for region in shape.passed(each)}
    if any(each != ATOM and not (each.is_given and each.key in caller) for each in found):
        return None
    return {each.kind for each in found}


class Referee:
    """For one graph, which must not change while it is in use."""

    def __init__(self, world: World, shape: HeapShape, reasons: Reasons) -> None:
        self._world, self._shape, self._reasons = world, shape, reasons
        self._grown: dict[Node, Origins] = {}
        """For each node of a body that is known to end, the sites that can grow from there on."""
        self._unfair: set[Node] = set()
        """Those of them from which a choice that may be foreseen is reached."""

    def replacement(self, starts: list[Node], end: Node) -> Marks:
        """What stands for the region. It lists what it assumes. Raises `Unjustified`."""
        region = reached(starts, lambda node: (c for c in node.children if c is not end))
        _require(end not in region and all(is_silent(n) and n.kind != "exit" for n in region))
        self._confirm_bodies([entry for node in region for entry in entries(node)])
        self._confirm_loops(region)
        return self._marks(region)

    def _marks(self, nodes: list[Node]) -> Marks:
        """An iterator that a callee starts matters only if it is handed back, which is marked."""
        marks = [node.detail for node in nodes if node.kind == "marks"]
        inner = (self._grown.get(entry, NO_ORIGINS) for node in nodes for entry in entries(node))
        return Marks(
            NO_ORIGINS.union(*(each.started for each in marks)),
            NO_ORIGINS.union(*(each.grown for each in marks), *inner),
        )

    def _confirm_bodies(self, roots: list[Node]) -> None:
        def unseen(nodes: list[Node]) -> list[Node]:
            return [node for node in nodes if node not in self._grown]

        for component in components(unseen(roots), lambda node: unseen(successors(node))):
            _require(all(map(is_silent, component)))
            below = {each for node in component for each in successors(node)}
            inherited = (self._grown.get(node, NO_ORIGINS) for node in below)
            self._grown |= dict.fromkeys(component, self._marks(component).grown.union(*inherited))
            choices = (node for node in component if node.kind == "choice")
            if any(is_foreseeable(n, self._world) for n in choices) or below & self._unfair:
                self._unfair.update(component)
            self._confirm_loops(component)
            self._confirm_recursions(component)

    def _confirm_loops(self, nodes: list[Node]) -> None:
        work = [(set(nodes), frozenset[Node]())]
        while work:
            part, counted = work.pop()
            self._world.budget.spend(len(part))
            onward = {node: [c for c in ways(node, counted) if c in part] for node in part}
            for cycle in cycles(onward, onward.__getitem__):
                loop = self._reasons.loops.get(frozenset(cycle), Loop([], []))
                _require(bool(loop.leaving) or not counted.issuperset(loop.counted))
                work.append((self._after(loop, cycle), frozenset(loop.counted)))

    def _after(self, loop: Loop, cycle: list[Node]) -> set[Node]:
        """The nodes that are left."""
        marks, left = self._marks(cycle), set(cycle)
        for test in loop.counted:
            _require(test in left and test.is_branch and bool(test.detail.loop))
            _require(test.detail.loop.isdisjoint(marks.started | marks.grown))
        counted = frozenset(loop.counted)
        for node in loop.leaving:
            stays = [child in left for child in ways(node, counted)]
            _require(node in left and (not any(stays) or (not all(stays) and self._is_fair(node))))
            left.remove(node)
        return left

    def _is_fair(self, node: Node) -> bool:
        """Whether it takes each of its ways with a probability that is bounded from below."""
        if node.kind == "call":
            return self._unfair.isdisjoint(entries(node))
        return not is_foreseeable(node, self._world)

    def _confirm_recursions(self, component: list[Node]) -> None:
        work = [(component, frozenset(node for node in component if node.kind == "call"))]
        while work:
            for cycle, calls in recursions(*work.pop()):
                descent = self._reasons.descents.get((frozenset(cycle), calls), Descent([], None))
                _require(bool(descent.calls) and calls.issuperset(descent.calls))
                if descent.measure is None:
                    self._assume(calls)
                else:
                    self._confirm_descent(descent.calls, descent.measure, calls)
                work.append((cycle, calls.difference(descent.calls)))

    def _confirm_descent(self, lower: list[Node], measure: Measure, calls: frozenset[Node]) -> None:
        """Heights are finite if the fields form no cycle, and fixed if nothing is added to them."""
        routines = {routine for n in calls for routine in (n.detail.caller, n.detail.callee)}
        _require(routines <= measure.keys())
        _require(all(heights(call, measure, self._shape) is not None for call in calls))
        _require(all(heights(call, measure, self._shape) == {"below"} for call in lower))
        fields = self._shape.fields_read(routines)
        _require(not any(self._shape.extends_input(routine, fields) for routine in routines))
        _require(self._shape.is_acyclic(fields))

    def _assume(self, calls: frozenset[Node]) -> None:
        _require(Premise.ENDS in self._world.premises)
        line = min(call.detail.line for call in calls)
        text = "the recursion through the parts of a forgotten value comes to an end"
        self._world.assumptions[Assumed(line, text, Premise.ENDS)] = None


def recursions(
    nodes: list[Node], calls: frozenset[Node]
) -> list[tuple[list[Node], frozenset[Node]]]:
    """The cycles among the nodes that enter one of these calls, each with those that it enters."""
    members = set(nodes)

    def onward(node: Node) -> list[Node]:
        return [n for n in (successors(node) if node in calls else node.children) if n in members]

    found = []
    for cycle in cycles(nodes, onward) if calls else ():
        inside = set(cycle)
        if entered := frozenset(n for n in calls & inside if not inside.isdisjoint(entries(n))):
            found.append((cycle, entered))
    return found


def _require(holds: bool) -> None:
    if not holds:
        raise Unjustified("a region of the program was to be removed without a reason")
