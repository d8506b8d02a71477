"""The search for a reason why a recursion through forgotten data ends. `removal.py` checks it."""

from __future__ import annotations

from collections.abc import Iterator

from phors_smt.python.analysis.graph import Node
from phors_smt.python.analysis.heap_shape import HeapShape
from phors_smt.python.analysis.removal import Descent, Measure, Reasons, heights, recursions
from phors_smt.python.places import Place
from phors_smt.python.runtime.frames import Routine
from phors_smt.python.runtime.pointers import Region


def explain_recursions(
    component: list[Node], shape: HeapShape, reasons: Reasons, *, may_assume: bool
) -> bool:
    """Record a reason for each cycle of calls in the component, and say whether each has one."""
    work = [(component, frozenset(node for node in component if node.kind == "call"))]
    while work:
        for cycle, calls in recursions(*work.pop()):
            ordered = [node for node in cycle if node in calls]
            descent = _proved(ordered, shape) or (may_assume and _likely(ordered, shape))
            if not descent:
                return False
            reasons.descents[frozenset(cycle), calls] = descent
            work.append((cycle, calls.difference(descent.calls)))
    return True


def _proved(calls: list[Node], shape: HeapShape) -> Descent | None:
    routines = {call.detail.caller for call in calls}
    for measure in _measures(calls, shape):
        found = [heights(call, measure, shape) for call in calls]
        lower = [call for call, each in zip(calls, found, strict=True) if each == {"below"}]
        if lower and None not in found:
            fields = shape.fields_read(routines)
            is_fixed = not any(shape.extends_input(routine, fields) for routine in routines)
            return Descent(lower, measure) if is_fixed and shape.is_acyclic(fields) else None
    return None


def _measures(calls: list[Node], shape: HeapShape) -> Iterator[Measure]:
    """For each place that some call gives a part, the least measure that holds it."""
    seeds = {(call.detail.callee, place): None for call in calls for place in _parts(call, shape)}
    for seed in seeds:
        places: dict[Routine, set[Place]] = {call.detail.caller: set() for call in calls}
        pending = [seed]
        for routine, place in pending:
            if place not in places[routine]:
                places[routine].add(place)
                pending += [
                    (call.detail.caller, region.key)  # type: ignore[misc]
                    for call in calls
                    for each in call.detail.passed
                    if call.detail.callee is routine and each.place is place
                    for region in shape.passed(each)
                    if region.is_given
                ]
        yield {routine: frozenset(each) for routine, each in places.items()}


def _parts(call: Node, shape: HeapShape) -> list[Place]:
    """The places of its input that may hold a part of what the caller was given."""
    passed = call.detail.passed
    return [each.place for each in passed if any(r.kind == "below" for r in shape.passed(each))]


def _likely(calls: list[Node], shape: HeapShape) -> Descent | None:
    """The calls that may be given a part, or something that has come from outside the call."""
    lower = [
        call
        for call in calls
        if _parts(call, shape) or any(r.kind == "anything" for r in _regions(call, shape))
    ]
    return Descent(lower, None) if lower else None


def _regions(call: Node, shape: HeapShape) -> Iterator[Region]:
    return (region for each in call.detail.passed for region in shape.passed(each))
