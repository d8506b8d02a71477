"""Random programs link objects and walk them. No walk through a cycle is proved to end."""

import random

from phors_smt.python.analysis import heap_shape, rounds
from tests.python.asking import HEAD, compiled

LIBRARY = """
class Node:
    def __init__(self, *children):
        self.children, self.up = [], self
        for child in children:
            self.children.append(child)
def child(node):
    for each in node.children:
        if random() < 0.5:
            return each
    return Node()
def walk(node):
    for each in node.children:
        walk(each)
"""

VALUES = ["{0}"] * 4 + ["Node()"] * 2 + ["Node({0})", "child({0})", "choice([{0}, {1}])", "{0}.up"]
STATEMENTS = ["{0} = {2}"] * 4 + ["{0}.children.append({2})"] * 2
STATEMENTS += [
    "{0}.up = {1}",
    "random() < 0.5 and print()",
    "if random() < 0.5:",
    "for _ in 'abc':",
]


def _block(rng, values, depth, size):
    lines = []
    for _ in range(size):
        value = rng.choice(values).format(*rng.choices("abc", k=2))
        line = rng.choice(STATEMENTS[: None if depth < 3 else -2])
        lines.append("    " * depth + line.format(*rng.choices("abc", k=2), value))
        lines += _block(rng, values, depth + 1, rng.randint(1, 3)) if line.endswith(":") else []
    return lines


def _program(seed):
    rng, values = random.Random(seed), [*VALUES, "link({0}, {1})"]
    lines = ["def link(a, b):", "    c = Node()", "    random() < 0.5 and print()"]
    lines += [*_block(rng, VALUES, 1, 2), f"    return {rng.choice('abc')}"]
    lines += ["def main():", "    a, b, c = Node(), Node(), Node()", *_block(rng, values, 1, 3)]
    lines += ["    for _ in 'abc':", *_block(rng, values, 2, 3), "    walk(a), walk(b), walk(c)"]
    return LIBRARY + "\n".join(lines)


def _has_cycle(text):
    rng, scope = random.Random(0), {"print": lambda: None}
    exec(HEAD + text, scope)
    scope |= {"random": rng.random, "choice": rng.choice}
    try:
        for _ in range(100):
            scope["main"]()
    except RecursionError:
        return True
    return False


def _verdicts(monkeypatch, seeds):
    """Whether each is proved to end with nothing tracked, and whether a run shows otherwise."""
    monkeypatch.setattr(rounds, "suspects", lambda nodes, traps: ())
    return [(not compiled(text).gaps, _has_cycle(text)) for text in map(_program, seeds)]


def test_no_walk_through_a_cycle_is_proved_to_end(monkeypatch):
    verdicts = _verdicts(monkeypatch, range(60))
    assert (True, True) not in verdicts
    assert min(verdicts.count((True, False)), verdicts.count((False, True))) >= 10


def test_an_analysis_that_sees_no_cycle_is_found_out(monkeypatch):
    monkeypatch.setattr(heap_shape.HeapShape, "is_acyclic", lambda self, fields: True)
    assert (True, True) in _verdicts(monkeypatch, range(10))
