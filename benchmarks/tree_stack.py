"""Tree-stack automata that grow a random binary tree, and walk it again and again."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from math import log

from benchmarks.page import Section, interval, megabytes, prose, table, timing
from benchmarks.processes import Run, bounds

BRANCHING = Fraction(3, 5)
VALUE = (1 - BRANCHING) / BRANCHING
"""The probability that the tree is finite. Every walk of a finite tree ends."""

_ORDERS = {"left": ("A", "B"), "right": ("B", "A")}


def walks(count: int, ways: tuple[str, ...]) -> str:
    """Each walk takes one of the `ways` at random. The first makes the tree as it goes."""
    rules = [f"(back, n{count}, Root, \\top)"]
    for done in range(count):
        rules += [
            f"(back, n{done}, Root, 1/{len(ways)}, ({way}, n{done + 1}, up A))" for way in ways
        ]
    for symbol in "AB":
        for way in ways:
            first, second = _ORDERS[way]
            rules += [
                f"({way}, n0, {symbol}, {1 - BRANCHING}, (back, leaf, down))",
                f"({way}, n0, {symbol}, {BRANCHING}, ({way}, half_{way}, up {first}))",
                f"({way}, leaf, {symbol}, (back, leaf, down))",
                f"({way}, fork, {symbol}, ({way}, half_{way}, up {first}))",
                f"(back, half_{way}, {symbol}, ({way}, whole, up {second}))",
            ]
        rules.append(f"(back, whole, {symbol}, (back, fork, down))")
    config = [f"restriction := {count}", "q0 := back", "m0 := n0", "gamma0 := Root"]
    return "".join(
        "\n".join([f"%BEGIN rPTSA {name}", *lines, f"%END rPTSA {name}\n"])
        for name, lines in (("config", config), ("rules", rules))
    )


def _measure(count: int, ways: tuple[str, ...]) -> Run:
    return bounds("-", "--precision", "1e-9", text=walks(count, ways), memory=True)


def section(quick: bool) -> Section:
    same = {k: _measure(k, ("left",)) for k in ((5, 50) if quick else (10, 100, 1_000))}
    either = {k: _measure(k, ("left", "right")) for k in ((3,) if quick else (7, 10, 12, 13))}
    rows = [
        [name, f"{k:,}", interval(run), timing(run), megabytes(run.peak)]
        for name, runs in (("Leftwards", same), ("Either way", either))
        for k, run in runs.items()
    ]
    power = max(log(same[b].seconds / same[a].seconds, b / a) for a, b in pairwise(same))
    parts = [
        prose(f"""The automata of `benchmarks/tree_stack.py`, certified to 1e-9. A node has two
            children with probability {BRANCHING}, so the value is {VALUE}. The tree is walked k
            times. If every walk is leftwards, each symbol has k summaries. If each is leftwards or
            rightwards at random, it has about 2^(k+1). Leftwards, the time grows at most as
            k^{power:.2f} between two rows, the start of the process included."""),
        table(["Walks", "k", "Bounds", "Seconds", "Peak memory"], rows),
    ]
    return Section("Tree-stack automata", parts)
