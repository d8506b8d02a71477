"""Seeded families of large order-1 schemes, for the benchmark of scale.

Every rule but the start has one exit, a weight of its own, and a branch that diverges, so that no
two rules have the same value and none has a trivial one.

    python benchmarks/families.py FAMILY RULES [SEED]
"""

from __future__ import annotations

import random
import sys
from collections.abc import Callable


def _strongly_connected(rng: random.Random, rules: int, weights: Callable[[], str]) -> str:
    """Each rule calls its successor on a ring, which makes one block, and a random rule."""
    lines = ["S = F0 e"]
    for i in range(rules):
        calls = f"F{(i + 1) % rules} (F{rng.randrange(rules)} x)"
        lines.append(f"F{i} x = {weights().format(calls=calls)}")
    return "\n".join(lines) + "\n"


def block(rng: random.Random, rules: int) -> str:
    """One sparse quadratic block, with values near 1/2."""

    def weights() -> str:
        return f"x +[0.{rng.randint(300, 500)}] {{calls}} +[0.{rng.randint(700, 900)}] Omega"

    return _strongly_connected(rng, rules, weights)


def near_critical(rng: random.Random, rules: int) -> str:
    """One block whose Jacobian at the solution has a spectral radius of about 0.998.

    A rule makes one call on average, and diverges with a probability of about 2e-6.
    """

    def weights() -> str:
        return f"x +[1/2] {{calls}} +[0.{rng.randint(9_999_940, 9_999_980)}] Omega"

    return _strongly_connected(rng, rules, weights)


def chain(rng: random.Random, rules: int) -> str:
    """Quadratic blocks of two rules, each of which calls the next block."""
    lines = ["S = F0 e"]
    blocks = rules // 2
    for i in range(blocks):
        onward = f"F{i + 1} x" if i + 1 < blocks else "x"
        lines.append(f"F{i} x = x +[0.{rng.randint(300, 500)}] G{i} (F{i} x)")
        lines.append(f"G{i} x = {onward} +[0.{rng.randint(600, 800)}] F{i} x +[1/2] Omega")
    return "\n".join(lines) + "\n"


FAMILIES = {"block": block, "chain": chain, "near-critical": near_critical}


def family(name: str, rules: int, seed: int = 0) -> str:
    """The `.phors` text of a start rule and `rules` more."""
    return FAMILIES[name](random.Random(seed), rules)


if __name__ == "__main__":
    print(family(sys.argv[1], *map(int, sys.argv[2:])), end="")
