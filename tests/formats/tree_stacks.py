"""Random tree-stack automata, and their runs by the definition, apart from the reader."""

from collections import Counter, defaultdict
from fractions import Fraction

from tests.formats.values import sections


def automaton(rules, restriction=1, config="q0 := q  m0 := m  gamma0 := R"):
    return sections("rPTSA", config=f"restriction := {restriction}\n{config}", rules=rules)


def random_rows(source, *, finite, marked):
    """From (state, memory, symbol) to moves (weight, operation, steps). All three are numbers.

    If `finite`, each move raises the state, the memory or the symbol, so that every run is short.
    """
    rows = {}
    memories = 4 if finite else 2
    careful = source.random() < 0.6
    for head in [(q, m, s) for q in range(2) for m in range(memories) for s in range(3)]:
        state, memory, symbol = head
        moves = []
        for _ in range(source.choice([1, 2, 2])):
            after = source.randrange(2)
            written = min(memory + 1, 3) if finite else source.randrange(2)
            child = source.randint(symbol + 1, 3) if finite else source.randrange(3)
            options = [("down", after, written)] * (4 if symbol else memory // 2) + [("top",)]
            options += [("omega",)] * (not careful)
            options += [("stay", 1 if finite else after)] * 2 * (not (finite and state))
            if child < 3 and memory < 3:
                options += [("up", after, written, child)] * (4 if symbol else 20)
            moves.append((source.randint(1, 3), source.choice(options)))
        total = sum(weight for weight, _ in moves) + (not careful and source.random() < 0.1)
        rows[head] = [
            (Fraction(weight, total), operation, source.choice([0, 0, 1, 2]) if marked else 1)
            for weight, operation in moves
        ]
    return rows


def text_of(rows, restriction, *, marked):
    forms = {
        "top": r"\top",
        "omega": "Omega",
        "stay": "q{}",
        "down": "(q{}, m{}, down)",
        "up": "(q{}, m{}, up G{})",
    }
    lines = [
        f"(q{q}, m{m}, G{s}, {weight}, {forms[kind].format(*rest)})"
        + ["", "(*)", "(* 2 *)"][steps * marked]
        for (q, m, s), row in rows.items()
        for weight, (kind, *rest), steps in row
    ]
    return automaton("\n".join(lines), restriction, "q0 := q0  m0 := m0  gamma0 := G0")


def runs(rows, moves):
    """After so many moves, the probability of each (end, steps, entries into a G1)."""
    ends = defaultdict(Fraction)
    going = {(0, (0,), frozenset(), 0, 0): Fraction(1)}
    for _ in range(moves):
        following = defaultdict(Fraction)
        for (state, path, tree, steps, calls), mass in going.items():
            memories = dict(tree)
            row = rows.get((state, memories.get(path, 0), path[-1]), [])
            ends["diverged", steps, calls] += mass * (1 - sum(weight for weight, _, _ in row))
            for weight, (kind, *rest), cost in row:
                if kind in ("top", "omega") or (kind == "down" and len(path) == 1):
                    end = "diverged" if kind == "omega" else "terminated"
                    ends[end, steps + cost, calls] += mass * weight
                    continue
                written = (
                    tree if kind == "stay" else frozenset((memories | {path: rest[1]}).items())
                )
                place = {"stay": path, "down": path[:-1], "up": (*path, rest[-1])}[kind]
                entered = kind == "up" and rest[-1] == 1
                following[rest[0], place, written, steps + cost, calls + entered] += mass * weight
        going = following
    for (*_, steps, calls), mass in going.items():
        ends["going", steps, calls] += mass
    return +Counter(ends)
