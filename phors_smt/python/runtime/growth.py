"""Whole numbers that may grow too large for a float, or for Python's limit on digits.

A counter never gets that far. A power or a factorial may, and so may a product or a sum that feeds
itself. Such a result has a *mark* among its origins. An operation that turns a forgotten number
into a float or a text is first taken not to overflow. If the exploration then shows that the number
may come from a mark, it is repeated with a doubt there.
"""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import replace

from phors_smt.base.graph import reached
from phors_smt.python.places import NO_ORIGINS, VALUE, Origins, Place
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Affine, Opaque, Range, Span, Value
from phors_smt.python.runtime.world import World

HUGE = 1 << 1000
"""A whole number below this can be a float."""

MANY_PRODUCTS = 4
"""A widened number that has been through so many is taken to feed itself."""


def products(operation: str, a: Value, b: Value, result: Span) -> int:
    """For the `Range` that is the result of an operation on whole numbers."""
    if is_modest(result):
        return 0
    if is_huge(a) or is_huge(b) or (operation == "pow" and type(b) is Range):
        return MANY_PRODUCTS
    counts = [each.products for each in (a, b) if type(each) is Range]
    if operation in ("mul", "pow") and not any(type(x) is int and abs(x) < 2 for x in (a, b)):
        return max(counts) + 1
    is_sum = operation in ("add", "sub") and len(counts) == 2
    return max(*counts, min(counts) + is_sum)


def is_modest(bounds: Span | None) -> bool:
    return bounds is not None and bounds[0] > -HUGE and bounds[1] < HUGE


def is_huge(number: Value) -> bool:
    """Of a value that is not forgotten, whether it may be a whole number above `HUGE`."""
    if type(number) is Affine:
        return type(last := number.draw.data[1]) is int and last >= HUGE
    return (
        number.products >= MANY_PRODUCTS
        if type(number) is Range
        else type(number) is int and abs(number) >= HUGE
    )


def _is_unbounded(value: Value) -> bool:
    return type(value) is Opaque and "int" in value.kinds and not is_modest(value.span)


def marked(run: Run, result: Value, *feeding: Origins) -> Value:
    """The result may be huge if each of `feeding` may come from an earlier result of this site."""
    if not _is_unbounded(result):
        return result
    mark = run.site.part(("growth",))
    mark.level, mark.is_mark = VALUE, True
    run.world.marks.setdefault(mark, set()).add(feeding)
    return replace(result, origins=result.origins | {mark})


def doubt_overflow(run: Run, values: Iterable[Value], error: str) -> None:
    """Before an operation that raises the error for a huge whole number."""
    origins = NO_ORIGINS.union(*(each.origins for each in values if _is_unbounded(each)))
    if origins and (run.site in run.world.overflowing or run.world.huge in origins):
        run.doubt(origins, error)
    elif origins:
        run.world.converted.setdefault(run.site, set()).update(origins)


def overflowing(world: World) -> list[Place]:
    """The operations that were wrongly taken not to overflow."""
    if not world.converted:
        return []
    results = world.result_places()

    def feeds_itself(mark: Place, feeding: tuple[Origins, ...]) -> bool:
        """A sum of the results of calls is no larger than the number of calls allows."""
        barred = results if len(feeding) > 1 else ()
        return all(mark in _sources(origins, barred) for origins in feeding)

    huge = {world.huge}
    for mark, uses in world.marks.items():
        world.budget.spend(len(world.places))
        if any(feeds_itself(mark, feeding) for feeding in uses):
            huge.add(mark)
    converted = world.converted.items()
    return [site for site, origins in converted if not huge.isdisjoint(_sources(origins, ()))]


def _sources(origins: Iterable[Place], barred: Container[Place]) -> list[Place]:
    return reached(origins, lambda place: () if place in barred else place.flows)
