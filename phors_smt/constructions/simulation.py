"""Order-2 schemes that simulate a two-counter machine (the last appendix of the paper)."""

from __future__ import annotations

from phors_smt.base.errors import InputError
from phors_smt.constructions.listing import call, comment, doubling_chain, listing
from phors_smt.constructions.machine import Halt, Increment, Machine, ZeroTest

MAX_INPUT = 10**100
"""The scheme has up to two rules for each binary digit of the input, and names them by value."""

_ENCODING = comment(
    "A chooser, of type o -> o -> o, has odds: the probability that it picks its second argument "
    "over the probability that it picks its first. A counter that holds n has the odds of the base "
    "b to the power n. Every step squares all odds, so zero tests err less and less often."
)

_COUNTERS = """
# Picks its first argument if the counter c is positive and its second if c is 0. It errs with a
# probability below the odds of b.
Positive b c = Div (Square c) b

# The counter c plus 1, in the next step's base.
Inc b c = Mul (Square c) (Square b)

# The counter c minus 1, in the next step's base.
Dec b c = Div (Square c) (Square b)

Square f = Mul f f

# The product of two odds: try both choosers until they agree.
Mul f g x y = f (g x (Mul f g x y)) (g (Mul f g x y) y)

# The quotient of two odds: try both choosers until they differ.
Div f g x y = f (g (Div f g x y) x) (g y (Div f g x y))

Zero x y = x +[1/2] y
"""

_CONFIDENCE = """
# The majority of five trials of h. Ai_j picks x if at least j of i trials pick their first.
Amp h = A5_3 h
{votes}

# Picks x if both h and q pick their first argument.
Conj h q x y = h (q x y) y

Swap h x y = h y x

Top x y = x
"""


def gap_scheme(machine: Machine) -> str:
    """A scheme whose value is above 14/15 if `machine` halts from zero, and else below 1/15."""
    rules = []
    for label, instruction in machine.instructions.items():
        body = "k" if isinstance(instruction, Halt) else _step(instruction, "k", "k", "k")
        rules.append(f"# {label}: {instruction}\nQ_{label} b c1 c2 k = {body}")
    heading = comment(
        "The gap scheme of a two-counter machine. It terminates with a probability above 14/15 "
        "if the machine halts, and below 1/15 if it does not."
    )
    start = f"S = Q_{machine.start} Base Zero Zero e\nBase x y = x +[16/17] y"
    return listing([heading, _ENCODING, start, *rules], _COUNTERS)


def audited_scheme(machine: Machine, given: int | None = 0) -> str:
    """A scheme that terminates almost surely just if `machine` halts with `given` in counter 1.

    With `None`, just if it halts on every input.
    """
    if given is not None and not 0 <= given <= MAX_INPUT:
        raise InputError("the machine's input must be a natural number, at most 10^100")
    rules = []
    for label, instruction in machine.instructions.items():
        lines = [f"# {label}: {instruction}"]
        if isinstance(instruction, Halt):
            lines.append(f"Q_{label} b c1 c2 h = e")
        else:
            test = f"Positive b c{instruction.counter}"
            positive, zero = (call("Conj", "Amp h", z) for z in (test, call("Swap", test)))
            lines.append(f"Q_{label} b c1 c2 h = h (B_{label} b c1 c2 h) e")
            lines.append(f"B_{label} b c1 c2 h = {_step(instruction, 'Amp h', positive, zero)}")
        rules.append("\n".join(lines))
    inputs = "every input" if given is None else f"the input {given}"
    heading = comment(
        "The audited scheme of a two-counter machine. It terminates almost surely just if the "
        f"machine halts on {inputs}."
    )
    audit = comment(
        "The chooser h is the confidence that no zero test has erred. Each step first audits it, "
        "and terminates if it picks its second argument."
    )
    start = "\n".join([*_audited_start(machine.start, given), "Base x y = x +[256/257] y"])
    library = _CONFIDENCE.format(votes="\n".join(_votes())) + _COUNTERS
    return listing([heading, _ENCODING, audit, start, *rules], library)


def _step(instruction: Increment | ZeroTest, plain: str, positive: str, zero: str) -> str:
    """One instruction. The last argument of the next state depends on the way that was taken."""

    def goto(label: str, change: str, last: str) -> str:
        counters = [f"{change if i == instruction.counter else 'Square'} c{i}" for i in (1, 2)]
        return call(f"Q_{label}", "Square b", *counters, last)

    if isinstance(instruction, Increment):
        return goto(instruction.then, "Inc b", plain)
    return (
        f"Positive b c{instruction.counter}\n"
        f"  ({goto(instruction.if_positive, 'Dec b', positive)})\n"
        f"  ({goto(instruction.if_zero, 'Square', zero)})"
    )


def _audited_start(label: str, given: int | None) -> list[str]:
    if given is None:
        return [
            "S = Inputs Zero",
            f"Inputs c = Q_{label} Base c Zero Top +[1/2] Inputs (Mul c Base)",
        ]

    def counter(n: int) -> str:
        return f"C{n}" if n > 1 else "Base" if n else "Zero"

    rules = [f"S = Q_{label} Base {counter(given)} Zero Top"]
    for n in doubling_chain([given]):
        odds = f"Mul {counter(n - 1)} Base" if n % 2 else f"Square {counter(n // 2)}"
        rules.append(f"{counter(n)} = {odds}")
    return rules


def _votes() -> list[str]:
    def vote(trials: int, needed: int) -> str:
        return "x" if needed == 0 else "y" if needed > trials else f"A{trials}_{needed} h x y"

    return [
        f"{vote(i, j)} = {call('h', vote(i - 1, j - 1), vote(i - 1, j))}"
        for i in range(5, 0, -1)
        for j in range(min(i, 3), max(i - 3, 0), -1)
    ]
