"""The search for branches on forgotten values that make no difference.

Such a branch is replaced by the node at which all its ways meet. This module finds the regions
between them, and the reasons why their loops end. `removal.py` checks each before it is removed.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from phors_smt.base.graph import components, cycles, reached
from phors_smt.python.analysis.descents import explain_recursions
from phors_smt.python.analysis.graph import Node, entries, prune, successors
from phors_smt.python.analysis.heap_shape import HeapShape
from phors_smt.python.analysis.removal import (
    Loop,
    Reasons,
    Referee,
    is_foreseeable,
    is_silent,
    ways,
)
from phors_smt.python.places import NO_ORIGINS, Origins
from phors_smt.python.premises import Premise
from phors_smt.python.runtime.world import World


def collapse(root: Node, world: World, shape: HeapShape) -> tuple[list[Node], Survey]:
    """The nodes that are left."""
    while True:
        nodes = prune(root)
        survey = Survey(nodes, world, shape)
        regions = _regions(nodes, survey) if survey.tainted else []
        if not regions:
            return nodes, survey
        referee = Referee(world, shape, survey.reasons)
        confirmed = [referee.replacement(*region) for region in regions]
        for (starts, end), marks in zip(regions, confirmed, strict=True):
            for node in starts:
                node.kind, node.detail, node.children, node.outcomes = "marks", marks, [end], []


class Survey:
    """What holds of all that can follow each node, its calls included."""

    def __init__(self, nodes: Sequence[Node], world: World, shape: HeapShape) -> None:
        self.world, self.shape, self.reasons = world, shape, Reasons()
        self.tainted: set[Node] = set()
        """Those from which the probabilities are not all known."""
        self.sure: set[Node] = set()
        """Those that almost surely reach an exit, and count nothing."""
        self._grown: dict[Node, Origins] = {}
        self._drawing: set[Node] = set()
        if any(node.is_branch for node in nodes):
            for component in components(nodes, successors):
                world.budget.spend(len(component))
                self._add(component)

    def _add(self, component: list[Node]) -> None:
        members = set(component)
        below = [c for node in component for c in successors(node) if c not in members]
        if any(map(self._is_unknown, component)) or not self.tainted.isdisjoint(below):
            self.tainted |= members
        is_drawn = (n.kind == "choice" and not n.is_branch for n in component)
        if any(is_drawn) or not self._drawing.isdisjoint(below):
            self._drawing |= members
        grown = NO_ORIGINS.union(
            *(node.detail.grown for node in component if node.kind == "marks"),
            *(self._grown[node] for node in below if node in self._grown),
        )
        if grown:
            self._grown |= dict.fromkeys(component, grown)
        if not self.sure.issuperset(below) or not all(map(is_silent, component)):
            return
        if len(component) > 1 or component[0] in successors(component[0]):
            may_assume = Premise.ENDS in self.world.premises and component[0] not in self._drawing
            if not explain_recursions(component, self.shape, self.reasons, may_assume=may_assume):
                return
            if self.traps(component):
                return
        self.sure |= members

    def _is_unknown(self, node: Node) -> bool:
        return is_foreseeable(node, self.world) if node.kind == "choice" else node.kind == "hole"

    def is_adverse(self, node: Node) -> bool:
        """Whether it may always go on in the same way."""
        if node.kind == "call":
            return not self.tainted.isdisjoint(entries(node))
        return self._is_unknown(node)

    def traps(self, nodes: Iterable[Node]) -> list[list[Node]]:
        """The sets among these in which a run might stay for ever, with a probability above 0.

        It records why each other cycle is left.
        """
        found: list[list[Node]] = []
        work = [(list(nodes), frozenset[Node]())]
        while work:
            part, counted = work.pop()
            self.world.budget.spend(len(part))
            inside = set(part)
            onward = {node: [c for c in ways(node, counted) if c in inside] for node in part}
            for cycle in cycles(onward, onward.__getitem__):
                loop = self.reasons.loops[frozenset(cycle)] = self._loop(cycle)
                if loop.leaving or not counted.issuperset(loop.counted):
                    gone = set(loop.leaving)
                    work.append(([n for n in cycle if n not in gone], frozenset(loop.counted)))
                else:
                    found.append(cycle)
        return found

    def _loop(self, cycle: list[Node]) -> Loop:
        renewed = NO_ORIGINS.union(*map(self._renewed, cycle))
        tests = [node for node in cycle if node.is_branch and node.detail.loop]
        loop = Loop([node for node in tests if renewed.isdisjoint(node.detail.loop)], [])
        inside, counted, stack = set(cycle), set(loop.counted), [*cycle]
        while stack:
            node = stack.pop()
            if node in inside:
                stays = [c in inside for c in ways(node, counted)]
                if not any(stays) or not (all(stays) or self.is_adverse(node)):
                    inside.remove(node)
                    loop.leaving.append(node)
                    stack += node.parents
        return loop

    def _renewed(self, node: Node) -> Origins:
        if node.kind == "marks":
            return frozenset(node.detail.started | node.detail.grown)
        return NO_ORIGINS.union(*(self._grown.get(entry, NO_ORIGINS) for entry in entries(node)))


def _regions(nodes: list[Node], survey: Survey) -> list[tuple[list[Node], Node]]:
    """Each has some starts, and the end at which all ways from them meet."""
    meeting = _post_dominators(nodes)
    groups: dict[Node, list[Node]] = {}
    for node in nodes:
        is_open = node.kind == "call" and node.detail.entry in survey.tainted
        if (node.is_branch or is_open) and (end := meeting.get(node)) is not None:
            groups.setdefault(end, []).append(node)

    def is_blocked(node: Node) -> bool:
        return node.kind == "exit" or not (is_silent(node) and survey.sure >= {*entries(node)})

    found = []
    for end, starts in groups.items():

        def onward(node: Node, end: Node = end) -> list[Node]:
            return [] if is_blocked(node) else [c for c in node.children if c is not end]

        region = reached(starts, onward)
        inside = set(region)
        trapped = [node for trap in survey.traps(region) for node in trap]
        seeds = [*filter(is_blocked, region), *trapped]
        bad = set(reached(seeds, lambda node: filter(inside.__contains__, node.parents)))  # noqa: B023
        if good := [node for node in starts if node not in bad]:
            found.append((good, end))
    return found


def _post_dominators(nodes: list[Node]) -> dict[Node, Node | None]:
    """For each node, the first one that all its paths meet in (Cooper, Harvey and Kennedy).

    In a part that has no end, some node is taken as one.
    """
    order: list[Node] = []
    ends, seen = set(), set[Node]()
    for end in [*(node for node in nodes if not node.children), *reversed(nodes)]:
        if end not in seen:
            ends.add(end)
            seen.add(end)
            path = [(end, iter(end.parents))]
            while path:
                parent = next((each for each in path[-1][1] if each not in seen), None)
                if parent is None:
                    order.append(path.pop()[0])
                else:
                    seen.add(parent)
                    path.append((parent, iter(parent.parents)))
    rank, sink = {node: i for i, node in enumerate(order)}, len(order)
    above = [sink if node in ends else -1 for node in order] + [sink]
    changed = True
    while changed:
        changed = False
        for i in range(sink - 1, -1, -1):
            if order[i] not in ends:
                first, *others = (r for c in order[i].children if above[r := rank[c]] >= 0)
                for other in others:
                    while first != other:
                        first, other = (
                            (above[first], other) if first < other else (first, above[other])
                        )
                changed |= above[i] != first
                above[i] = first
    return {node: order[above[i]] if above[i] < sink else None for i, node in enumerate(order)}
