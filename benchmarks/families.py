"""Seeded families of large models: order-1 schemes, and systems of like shape in other formats.

In the schemes, every rule but the start has one exit, a weight of its own, and a branch that
diverges, so that no two rules have the same value and none has a trivial one.

    python benchmarks/families.py FAMILY RULES [SEED]
"""

from __future__ import annotations

import random
import sys
from collections.abc import Callable
from itertools import combinations_with_replacement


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


def sparse_equations(rng: random.Random, unknowns: int) -> str:
    """One quadratic block, shaped like `block`."""
    return "".join(
        f"x{i} = 0.{rng.randint(300, 400)}"
        f" + 0.{rng.randint(400, 590)}*x{(i + 1) % unknowns}*x{rng.randrange(unknowns)}\n"
        for i in range(unknowns)
    )


def sparse_grammar(rng: random.Random, symbols: int) -> str:
    """Likewise. A symbol has more than one child on average, so a derivation may never end."""
    lines = []
    for i in range(symbols):
        leaf, pair = rng.randint(300, 450), f"X{(i + 1) % symbols} X{rng.randrange(symbols)}"
        lines.append(f"X{i} -> 'a' [0.{leaf}] | {pair} [0.{1000 - leaf}]\n")
    return "".join(lines)


def sparse_chain(rng: random.Random, vertices: int) -> str:
    """That grammar as a recursive Markov chain, in which a symbol has three vertices."""
    components, lines = vertices // 3, []
    for i in range(components):
        leaf = rng.randint(300, 450)
        lines += [f"component C{i}", "entries s", "exits t"]
        lines += [f"box a : C{(i + 1) % components}", f"box b : C{rng.randrange(components)}"]
        lines += [f"s -> t [0.{leaf}] | a.s [0.{1000 - leaf}]", "a.t -> b.s", "b.t -> t"]
    return "\n".join(lines) + "\n"


def _dense_row(rng: random.Random, unknowns: int) -> list[tuple[int, int, int]]:
    """Half of all pairs of unknowns, with weights in billionths that sum to about 0.6."""
    pairs = [*combinations_with_replacement(range(unknowns), 2)]
    chosen = sorted(rng.sample(pairs, len(pairs) // 2))
    return [(rng.randint(1, 1_200_000_000 // len(chosen)), j, k) for j, k in chosen]


def dense_equations(rng: random.Random, unknowns: int) -> str:
    """Each equation has half of all quadratic terms."""
    lines = []
    for i in range(unknowns):
        terms = [f"0.{weight:09}*x{j}*x{k}" for weight, j, k in _dense_row(rng, unknowns)]
        lines.append(f"x{i} = 0.3 + {' + '.join(terms)}\n")
    return "".join(lines)


def dense_grammar(rng: random.Random, symbols: int) -> str:
    """Likewise. A terminal has the weight that the pairs leave."""
    lines = []
    for i in range(symbols):
        row = _dense_row(rng, symbols)
        leaf = 10**9 - sum(weight for weight, _, _ in row)
        pairs = [f"X{j} X{k} [0.{weight:09}]" for weight, j, k in row]
        lines.append(f"X{i} -> 'a' [0.{leaf:09}] | {' | '.join(pairs)}\n")
    return "".join(lines)


FAMILIES = {"block": block, "chain": chain, "near-critical": near_critical}


def family(name: str, rules: int, seed: int = 0) -> str:
    """The `.phors` text of a start rule and `rules` more."""
    return FAMILIES[name](random.Random(seed), rules)


if __name__ == "__main__":
    print(family(sys.argv[1], *map(int, sys.argv[2:])), end="")
