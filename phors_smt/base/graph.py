"""Linear-time graph algorithms that need no recursion."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)

_CLOSED = 1 << 62
"""Above every position on the stack."""


def components(
    roots: Iterable[_Node], successors: Callable[[_Node], Iterable[_Node]]
) -> list[list[_Node]]:
    """The strongly connected components that the roots reach, successors first."""
    found: list[list[_Node]] = []
    close_components(roots, successors, found.append)
    return found


def close_components(
    roots: Iterable[_Node],
    successors: Callable[[_Node], Iterable[_Node]],
    close: Callable[[list[_Node]], bool | None],
) -> None:
    """Hand each strongly connected component to `close` as soon as it is complete (Tarjan).

    Successors are drawn one at a time, each after the search from the one before, so the graph may
    depend on what `close` does. If that returns True, the component is forgotten, and the search
    starts again from its first node.
    """
    low: dict[_Node, int] = {}
    stack: list[_Node] = []
    for root in roots:
        if root in low:
            continue
        low[root] = 0
        stack.append(root)
        path = [(root, 0, iter(successors(root)))]
        while path:
            node, position, rest = path[-1]
            for other in rest:
                if other not in low:
                    low[other] = len(stack)
                    path.append((other, len(stack), iter(successors(other))))
                    stack.append(other)
                    break
                if low[other] < low[node]:
                    low[node] = low[other]
            else:
                path.pop()
                if low[node] == position:
                    component = stack[position:]
                    del stack[position:]
                    if close(component):
                        for member in component[1:]:
                            del low[member]
                        stack.append(node)
                        path.append((node, position, iter(successors(node))))
                    else:
                        for member in component:
                            low[member] = _CLOSED
                elif low[node] < low[path[-1][0]]:
                    low[path[-1][0]] = low[node]


def cycles(
    roots: Iterable[_Node], successors: Callable[[_Node], Iterable[_Node]]
) -> list[list[_Node]]:
    """Those of the `components` that hold a cycle."""
    found = components(roots, successors)
    return [each for each in found if len(each) > 1 or each[0] in successors(each[0])]


def reached(roots: Iterable[_Node], successors: Callable[[_Node], Iterable[_Node]]) -> list[_Node]:
    """Every node that the roots reach, breadth first."""
    order = list(dict.fromkeys(roots))
    seen = set(order)
    for node in order:
        for other in successors(node):
            if other not in seen:
                seen.add(other)
                order.append(other)
    return order


Clause = tuple[int, Sequence[int]]
"""A conclusion and its premises."""


def least_model(atoms: int, clauses: Iterable[Clause]) -> bytearray:
    """Which of the atoms `0 .. atoms - 1` follow from the Horn clauses."""
    holds = bytearray(atoms)
    waiting: dict[int, list[list[int]]] = {}
    queue = []
    for conclusion, premises in clauses:
        if not premises:
            queue.append(conclusion)
            continue
        counter = [len(premises), conclusion]
        for premise in premises:
            waiting.setdefault(premise, []).append(counter)
    for atom in queue:
        if holds[atom]:
            continue
        holds[atom] = 1
        for counter in waiting.get(atom, ()):
            counter[0] -= 1
            if not counter[0]:
                queue.append(counter[1])
    return holds
