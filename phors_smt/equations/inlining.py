"""The order in which both simplifiers rebuild bodies and inline small functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from phors_smt.base.graph import components


def is_recursive(block: Sequence[int], calls: Sequence[Sequence[int]]) -> bool:
    return len(block) > 1 or block[0] in calls[block[0]]


def inline_small(
    roots: Iterable[int],
    calls: Sequence[Sequence[int]],
    rebuild: Callable[[int, set[int]], None],
    is_small: Callable[[int], bool],
    forwarders: Callable[[list[int]], list[int]] = lambda _: [],
) -> None:
    """Rebuild each function after its callees, with the small ones so far inlined.

    Of a recursive block, only its `forwarders` can be inlined. They must not call each other.
    """
    small: set[int] = set()
    for block in components(roots, calls.__getitem__):
        early = forwarders(block) if is_recursive(block, calls) else block
        for index in early:
            rebuild(index, small)
            if is_small(index):
                small.add(index)
        for index in sorted(set(block).difference(early)) if early else block:
            rebuild(index, small)
