"""The graph that a level ends with: what it assumes, and where it is not exact."""

from __future__ import annotations

from typing import NamedTuple

from phors_smt.base.graph import reached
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
from phors_smt.python.signals import Outgrown, Refusal, TooLarge

_MORE = "the start returns more values than are followed"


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
    remarks = [*exploration.world.assumptions, *map(_assumption, doubts)]
    gaps = [gap for node in nodes if (gap := _gap(node, exploration.world))]
    if any(isinstance(each, Verdict) and each.wide for each in exploration.outcomes):
        gaps.append(Remark(0, _MORE))
    notes = [note for node in certain if node.kind == "marks" for note in node.detail.notes]
    gaps, notes = (sorted(set(each)) for each in (gaps, notes))
    remarks = sorted(set(remarks), key=lambda each: (*each[:2], each.premise.value))
    return Settled(root, nodes, exploration, remarks, doubts, gaps, notes)


def _gap(node: Node, world: World) -> Remark | None:
    """Why the node's weights are not known. Raises `Refusal` if no level could help."""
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
            raise Refusal(
                f"the run depends here on {cause.why}{where}",
                "such a value may be stored and shown, but may not steer; a uniform draw "
                "steers when it is compared with a number",
                spot,
            )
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


def _assumption(doubt: Choice) -> Assumed:
    text = f"this does not raise {' or '.join(doubt.errors)}"
    return Assumed(doubt.site.spot.line, text, Premise.RETURNS)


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
