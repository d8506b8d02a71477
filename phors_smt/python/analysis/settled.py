"""The graph that a level ends with: what it assumes, and where it is not exact."""

from __future__ import annotations

from typing import NamedTuple

from phors_smt.base.graph import cycles, reached
from phors_smt.exact.weights import Interval
from phors_smt.python.analysis.exploration import Exploration
from phors_smt.python.analysis.graph import Node, entries
from phors_smt.python.analysis.irrelevance import Survey
from phors_smt.python.places import VALUE, Spot, sources
from phors_smt.python.premises import Assumed, Premise
from phors_smt.python.program import UNBOUNDED, Verdict
from phors_smt.python.request import Remark
from phors_smt.python.runtime.run import Choice
from phors_smt.python.runtime.world import World
from phors_smt.python.signals import Doubtful, Outgrown, Refusal, TooLarge

_MORE = "the start returns more values than are followed"
_UNCOUNTED = (
    "the recursion passes through this comprehension, which --recursion-limit does not count; "
    "CPython 3.11 counts it too, and so raises RecursionError sooner"
)

_NEAR = "a probability is known only as a float, so it is taken with a margin"


class Settled(NamedTuple):
    root: Node
    nodes: list[Node]
    exploration: Exploration
    assumptions: list[Assumed]
    doubts: list[Choice]
    """Operations that are assumed not to raise."""
    gaps: list[Remark]
    notes: list[Remark]

    @property
    def can_refine(self) -> bool:
        is_cut = any(node.kind != "exit" and _is_outgrown(node) for node in self.nodes)
        is_wide = any(gap.text != _NEAR for gap in self.gaps)
        return is_cut or (is_wide and bool(self.exploration.widening.widened))


def conclude(
    root: Node,
    nodes: list[Node],
    exploration: Exploration,
    doubts: list[Choice],
    certain: list[Node],
) -> Settled:
    """Raises `Refusal` for a gap that no level could close."""
    world = exploration.world
    remarks = [*world.assumptions, *(_assumption(doubt, exploration) for doubt in doubts)]
    doubtful = [gap for node in nodes if (gap := _doubtful(node))]
    gaps = doubtful + [gap for node in nodes if (gap := _gap(node, world, bool(doubtful)))]
    if any(isinstance(each, Verdict) and each.wide for each in exploration.outcomes):
        gaps.append(Remark(0, _MORE))
    notes = [note for node in certain if node.kind == "marks" for note in node.detail.notes]
    notes += [*_on_comprehensions(world), *([] if gaps else _on_errors(world))]
    gaps, notes = (sorted(set(each)) for each in (gaps, notes))
    remarks = sorted(set(remarks), key=lambda each: (*each[:2], each.premise.value))
    return Settled(root, nodes, exploration, remarks, doubts, gaps, notes)


def _on_errors(world: World) -> list[Remark]:
    if None in world.endings or not world.endings - {"SystemExit"}:
        return []
    errors = " or ".join(sorted(map(str, world.endings)))
    return [Remark(0, f"no run returns: each one that ends raises {errors}")]


def _on_comprehensions(world: World) -> list[Remark]:
    recursions = cycles(world.callees, lambda routine: world.callees.get(routine, ()))
    codes = (routine.code for recursion in recursions for routine in recursion)
    own = (code for code in codes if code.is_own and not (code.is_function or code.is_generator))
    return [Remark(code.spot.line, _UNCOUNTED) for code in own]


def _doubtful(node: Node) -> Remark | None:
    """What the node would have to assume, and may not."""
    detail = node.detail
    if node.kind == "stop" and isinstance(detail, Doubtful):
        return Remark(detail.spot.line if detail.spot else 0, detail.cause)
    if node.is_branch and detail.errors:
        return Remark(detail.site.spot.line, f"this may raise {' or '.join(detail.errors)}")
    return None


def _gap(node: Node, world: World, has_doubts: bool) -> Remark | None:
    """Why the node's weights are not known. Raises `Refusal` if no level could help.

    If the graph `has_doubts`, they may be all that keeps a branch in it, so none is refused.
    """
    if _doubtful(node):
        return None
    detail = node.detail
    if node.kind == "ticks" and any(name.startswith(UNBOUNDED) for name, _ in detail):
        return Remark(0, _MORE)
    if node.kind == "state" and not node.children:
        return Remark(0, "the program has more states than were explored")
    if node.kind == "stop" and isinstance(detail, Refusal):
        return Remark(detail.spot.line if detail.spot else 0, detail.cause)
    if node.kind == "stop" or node.is_branch:
        spot = detail.site.spot if node.is_branch else detail.spot or Spot(0, 0)
        causes = [p for p in sources(detail.origins, VALUE) if p.why and p is not world.wide]
        if causes:
            cause = min(causes, key=lambda place: (place.spot, place.why))
            where = f", from line {cause.spot.line}" if cause.spot.line else ""
            text = f"the run depends here on {cause.why}{where}"
            if has_doubts or cause.is_doubtful:
                return Remark(spot.line, text)
            raise Refusal(
                text,
                "such a value may be stored and shown, but may not steer; a uniform draw "
                "steers when it is compared with a number",
                spot,
            )
        if has_doubts and node.is_branch and detail.origins:
            return None
        return Remark(spot.line, "the run depends on a number beyond those that are followed")
    if node.kind == "choice" and isinstance(weight := _widest(detail), Interval):
        is_near = (weight.high - weight.low) * 10**12 < weight.high
        text = "a probability depends on a number beyond those that are followed"
        return Remark(detail.site.spot.line, _NEAR if is_near else text)
    return None


def _is_outgrown(node: Node) -> bool:
    is_left = node.kind == "state" and not node.children
    return is_left or (node.kind == "stop" and isinstance(node.detail, Outgrown))


def _widest(choice: Choice) -> Interval | None:
    """Of its interval weights, the one that is widest for its size."""
    ranged = [weight for weight in choice.weights or () if isinstance(weight, Interval)]
    return min(ranged, key=lambda weight: weight.low / weight.high, default=None)


def premise_of(doubt: Choice, exploration: Exploration) -> Premise | None:
    """What it takes to assume that the operation does not raise. None if nothing will do.

    Where an error leads is known only if all states were explored.
    """
    world = exploration.world
    if doubt.site in world.caught:
        return None
    is_abrupt = doubt.site not in world.diverted and not exploration.is_spent
    return Premise.RETURNS if is_abrupt else Premise.SMOOTH


def _assumption(doubt: Choice, exploration: Exploration) -> Assumed:
    premise = premise_of(doubt, exploration)
    assert premise is not None and premise in exploration.world.premises
    text = f"this does not raise {' or '.join(doubt.errors)}"
    return Assumed(doubt.site.spot.line, text, premise)


def certain_nodes(root: Node, survey: Survey) -> list[Node]:
    """The nodes that some run surely reaches."""

    def onward(node: Node) -> list[Node]:
        is_drawn = node.kind == "choice" and not node.is_branch and _widest(node.detail) is None
        is_open = node.kind in ("choice", "call") and survey.is_adverse(node) and not is_drawn
        return [*entries(node), *(() if is_open else node.children)]

    return reached([root], onward)


def refuse_if_certain(root: Node, certain: list[Node]) -> None:
    """A refusal counts if some run surely meets it. A value that is too large, if all runs do."""

    def unforked(node: Node) -> list[Node]:
        return [*entries(node)][:1] or (node.children if len(node.children) == 1 else [])

    for nodes, kind in ((certain, Refusal), (reached([root], unforked), TooLarge)):
        for node in nodes:
            if node.kind == "stop" and type(node.detail) is kind:
                raise node.detail
