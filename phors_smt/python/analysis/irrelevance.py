"""Removing the branches on forgotten values that make no difference.

Such a branch is replaced by the node at which all its ways meet, if a run gets there almost surely
and counts nothing on the way, however each unknown branch on the way is taken. A loop through a
collection is finite, unless the loop also starts an iterator of that site or adds to the source.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

from phors_smt.base.graph import components, reached
from phors_smt.python.analysis.graph import Marks, Node, prune, successors
from phors_smt.python.places import NO_ORIGINS, Origins
from phors_smt.python.premises import Assumed, Premise
from phors_smt.python.runtime.formulas import ends
from phors_smt.python.runtime.world import World

_STRUCTURAL = "the recursion through the parts of a forgotten value comes to an end"


def collapse(root: Node, world: World) -> tuple[list[Node], Survey]:
    """The nodes that are left."""
    while True:
        nodes = prune(root)
        survey = Survey(nodes, world)
        if not survey.tainted or not _collapse_once(nodes, survey):
            return nodes, survey


class Survey:
    """What holds of all that can follow each node, its calls included."""

    def __init__(self, nodes: Sequence[Node], world: World) -> None:
        self.world = world
        self.tainted: set[Node] = set()
        """Those from which the probabilities are not all known."""
        self.sure: set[Node] = set()
        """Those that almost surely reach an exit, and count nothing."""
        self.grown: dict[Node, Origins] = {}
        self.assumed: dict[Node, frozenset[Assumed]] = {}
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
            *(self.grown[node] for node in below if node in self.grown),
        )
        if grown:
            self.grown |= dict.fromkeys(component, grown)
        if not self.sure.issuperset(below) or any(_counts_or_stops(n) for n in component):
            return
        assumed = frozenset[Assumed]().union(*(self.assumed.get(node, ()) for node in below))
        recursive = [n for n in component if n.kind == "call" and n.detail.entry in members]
        if recursive:
            if not self._is_structural(component, grown):
                return
            lines = {place.spot.line for node in recursive for place in node.detail.descent}
            assumed |= {Assumed(min(lines), _STRUCTURAL, Premise.ENDS)}
        is_cyclic = len(component) > 1 or component[0] in component[0].children
        if not (is_cyclic and self.traps(component)):
            self.sure |= members
            if assumed:
                self.assumed |= dict.fromkeys(component, assumed)

    def _is_structural(self, component: list[Node], grown: Origins) -> bool:
        """Whether each cycle of calls passes a part of a forgotten value that nothing adds to."""
        members = set(component)
        if component[0] in self._drawing:
            return False

        def stays(node: Node) -> bool:
            descent = node.detail.descent if node.kind == "call" else NO_ORIGINS
            return node.kind == "call" and not (descent and grown.isdisjoint(descent))

        def onward(node: Node) -> list[Node]:
            return [n for n in (successors(node) if stays(node) else node.children) if n in members]

        return not any(
            stays(node) and node.detail.entry in inner
            for part in components(component, onward)
            for inner in [set(part)]
            for node in part
        )

    def _is_unknown(self, node: Node) -> bool:
        """A draw counts if a forgotten value depends on it: a branch on that could foresee it."""
        if node.kind != "choice":
            return node.kind == "hole"
        choice = node.detail
        return (
            choice.weights is None
            or not self.world.leaked.isdisjoint(choice.origins)
            or any(type(w) is not Fraction and ends(w).low <= 0 for w in choice.weights)
        )

    def is_adverse(self, node: Node) -> bool:
        """Whether it may always go on in the same way."""
        return node.detail.entry in self.tainted if node.kind == "call" else self._is_unknown(node)

    def traps(self, nodes: Iterable[Node]) -> list[list[Node]]:
        """The sets among these in which a run might stay for ever, with a probability above 0."""
        found: list[list[Node]] = []
        finite: set[Node] = set()
        work = [list(nodes)]
        while work:
            part = work.pop()
            self.world.budget.spend(len(part))
            inside = self._staying(part, finite)

            onward = {n: [c for c in _ways(n, finite) if c in inside] for n in part if n in inside}
            pieces = components(onward, onward.__getitem__)
            if len(pieces) != 1 or len(inside) < len(part):
                work += [each for each in pieces if len(each) > 1 or each[0] in each[0].children]
                continue
            renewed = NO_ORIGINS.union(*map(self._renewed, part))
            loops = {n for n in part if n.is_branch and n.detail.loop and n not in finite}
            if ended := {node for node in loops if renewed.isdisjoint(node.detail.loop)}:
                finite |= ended
                work.append(part)
            else:
                found.append(part)
        return found

    def _renewed(self, node: Node) -> Origins:
        if node.kind == "marks":
            return frozenset(node.detail.started | node.detail.grown)
        return self.grown.get(node.detail.entry, NO_ORIGINS) if node.kind == "call" else NO_ORIGINS

    def _staying(self, part: list[Node], finite: set[Node]) -> set[Node]:
        """Without the nodes from which a run must leave the part with a probability above 0."""
        inside, stack = set(part), [*part]
        while stack:
            node = stack.pop()
            if node in inside:
                stays = [c in inside for c in _ways(node, finite)]
                if not any(stays) or not (all(stays) or self.is_adverse(node)):
                    inside.remove(node)
                    stack += node.parents
        return inside


def _ways(node: Node, finite: set[Node]) -> list[Node]:
    """Those that a run can take infinitely often."""
    return node.children[:1] if node in finite else node.children


def _counts_or_stops(node: Node) -> bool:
    return node.kind in ("ticks", "hole") or (not node.children and node.kind != "exit")


def _collapse_once(nodes: list[Node], survey: Survey) -> bool:
    meeting = _post_dominators(nodes)
    groups: dict[Node, list[Node]] = {}
    for node in nodes:
        is_open = node.kind == "call" and node.detail.entry in survey.tainted
        if (node.is_branch or is_open) and (end := meeting.get(node)) is not None:
            groups.setdefault(end, []).append(node)

    def is_blocked(node: Node) -> bool:
        is_unsure = node.kind == "call" and node.detail.entry not in survey.sure
        return is_unsure or node.kind == "exit" or _counts_or_stops(node)

    changes = []
    for end, starts in groups.items():

        def onward(node: Node, end: Node = end) -> list[Node]:
            return [] if is_blocked(node) else [c for c in node.children if c is not end]

        region = reached(starts, onward)
        inside = set(region)
        trapped = [node for trap in survey.traps(region) for node in trap]
        seeds = [*filter(is_blocked, region), *trapped]
        bad = set(reached(seeds, lambda node: filter(inside.__contains__, node.parents)))  # noqa: B023
        if good := [node for node in starts if node not in bad]:
            passed = reached(good, onward)
            grown = NO_ORIGINS.union(*map(survey._renewed, passed))
            calls = (node.detail.entry for node in passed if node.kind == "call")
            for remark in {r for entry in calls for r in survey.assumed.get(entry, ())}:
                survey.world.assumptions[remark] = None
            started = NO_ORIGINS.union(*(n.detail.started for n in passed if n.kind == "marks"))
            changes += [(node, end, Marks(started, grown - started)) for node in good]
    for node, end, marks in changes:
        node.kind, node.detail, node.children, node.outcomes = "marks", marks, [end], []
    return bool(changes)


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
