"""Random texts of models without function parameters, in many shapes and spellings."""

_PROBABILITIES = ["1/2", "1/3", "2/6", "3/6", "0.25", ".5", "0.3", "2.5e-1", "p", "1 - p", "1/7"]
_COEFFICIENTS = ["1/2", "0.125", "3", "1", "2e-3", "p", "(1 - p)", "1/3", "0.3333333333333333"]


def ground_scheme(rng):
    arities = {"S": 0} | {
        f"F{i}'": rng.choice([0, 1, 1, 1, 2, 3]) for i in range(rng.randint(1, 5))
    }

    def probability():
        return rng.choice(["0", "1"] if rng.random() < 0.02 else _PROBABILITIES)

    def atom(names, depth):
        if depth > 0 and rng.random() < 0.5:
            return f"({term(names, depth - 1)})"
        if depth > 0 and rng.random() < 0.2:
            count = rng.randint(1, 4)
            weights = rng.choice([[f"[1/{count}]"] * count, [""] * count, ["[p]", "", "", ""]])
            terms = [f"{term(names, depth - 2)} {weight}" for weight in weights[: max(count, 2)]]
            return "{" + " | ".join(terms) + "}"
        constants = ["e", "Omega", "Ω", *(name for name in arities if not arities[name])]
        return rng.choice(names if names and rng.random() < 0.8 else constants)

    def application(names, depth):
        if rng.random() < 0.3:
            return atom(names, depth)
        head = rng.choice([*arities])
        return " ".join([head, *(atom(names, depth) for _ in range(arities[head]))])

    def term(names, depth):
        text = application(names, depth)
        for _ in range(rng.choice([0, 0, 0, 1, 1, 2, 8]) if depth > 0 else 0):
            sign = rng.choice([" +", "+", "\n  + ", " ⊕"])
            text += f"{sign}[{probability()}] {application(names, depth - 1)}"
        return text

    lines = ["param p = 1/5"]
    for name, arity in arities.items():
        names = ["x", "y", "z"][:arity]
        body = term(names, rng.randint(1, 3))
        lines.append(
            f"{' '.join([name, *names])} {rng.choice(['=', '->'])} {body}{rng.choice(' .;')}"
        )
    return "\n".join(lines)


def polynomial_equations(rng):
    unknowns = [f"x{i}" for i in range(rng.randint(1, 6))]

    def factor():
        if rng.random() < 0.03:
            return rng.choice([f"({side()})", "2", "x0/2", "x0^0", "x0^1", "x0^2^2", "0"])
        return rng.choice(unknowns) + rng.choice(["", "", "", "", "^2", " ^ 3"])

    def monomial():
        factors = [factor() for _ in range(rng.choice([0, 1, 1, 2, 2, 4]))]
        weight = [rng.choice(_COEFFICIENTS)] * (not factors or rng.random() < 0.8)
        return rng.choice(["*", " * "]).join(weight + factors)

    def side():
        return rng.choice([" + ", "+", "\n + "]).join(monomial() for _ in range(rng.randint(1, 5)))

    return "param p = 1/5\n" + "".join(f"{name} = {side()}\n" for name in unknowns)
