"""Random first-order equations, with nested calls and values that may be 0, above 1 or infinite."""

import random

from hypothesis import strategies as st


def random_equations(rng):
    def atom(names, depth):
        if depth and rng.random() < 0.45:
            args = [atom(names, depth - 1) for _ in range(rng.randint(1, 2))]
            return f"{'fg'[len(args) - 1]}({', '.join(args)})"
        return rng.choice([*names, *names, "t", rng.choice(["0", "1/2", "1", "3/2"])])

    def term(names):
        weight = rng.choice(["1/8", "1/4", "1/4", "1/2", "1"])
        return "*".join([weight, *(atom(names, 2) for _ in range(rng.choice([0, 1, 1, 2])))])

    heads = {"s": ["s"], "t": [], "f(x)": ["x"], "g(x, y)": ["x", "y"]}
    return "".join(f"{head} = {term(names)} + {term(names)}\n" for head, names in heads.items())


def equation_texts():
    return st.integers(0, 2**32).map(lambda seed: random_equations(random.Random(seed)))
