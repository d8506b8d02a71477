"""The reduction from Hilbert's tenth problem (section 3 of the paper).

The scheme fails to terminate almost surely just if P < Q at some tuple of natural numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb

from phors_smt.base.errors import InputError
from phors_smt.constructions.listing import call, comment, doubling_chain, listing
from phors_smt.constructions.polynomial import (
    MAX_MONOMIALS,
    Monomial,
    Polynomial,
    in_print_order,
    parse_polynomial,
    show_monomial,
    show_polynomial,
    with_power,
)

MAX_MULTIPLES = 3_000
"""Rules for coefficients. At order 2 these include every binomial one up to the degree."""

_CHECK_HALF = """
# A random walk: it terminates almost surely just if g picks its first argument with
# probability at least 1/2.
CheckHalf g = Walk g e
Walk g x = g x (Walk g (Walk g x))
"""

_CHURCH = f"""
# Terminates almost surely unless m < n, when CheckLt m n picks x with probability below 1/2.
Lt m n = CheckHalf (CheckLt m n)
CheckLt m n x y = NatToPr m x y +[1/2] NatToPr n y x

# Picks y with probability 2^-m, and else x.
NatToPr m x y = m (H x) y
H x y = x +[1/2] y
{_CHECK_HALF}
One s z = s z

Mult m n s z = m (n s) z

Add m n s z = m s (n s z)

Succ n s z = s (n s z)

Zero s z = z
"""

_CHOOSERS = f"""
# Terminates almost surely unless m < n, when CheckLt m n picks x with probability below 1/2.
Lt m n = CheckHalf (CheckLt m n)
CheckLt m n x y = m x y +[1/2] n y x
{_CHECK_HALF}
Add m n x y = m x (n x y)

One x y = x +[1/2] y

Zero x y = y
"""


def diophantine_scheme(p: str, q: str, order: int) -> str:
    """The `.phors` text, of order 2 or 3, for the question whether `p < q` has a solution."""
    if order not in (2, 3):
        raise InputError(f"the Diophantine schemes have order 2 or 3, not {order}")
    left, right = parse_polynomial(p, "P"), parse_polynomial(q, "Q")
    variables = sorted({name for monomial in [*left, *right] for name, _ in monomial})
    heading = "\n".join(
        [
            comment(f"Hilbert's tenth problem at order {order}. This terminates almost surely"),
            comment("unless P < Q has a solution in the natural numbers, where"),
            comment(f"P = {show_polynomial(left)}"),
            comment(f"Q = {show_polynomial(right)}"),
        ]
    )
    if order == 3:
        return listing([heading, *_order_3(left, right, variables)], _CHURCH)
    return listing([heading, *_order_2(left, right, variables)], _CHOOSERS)


def _order_3(left: Polynomial, right: Polynomial, variables: Sequence[str]) -> list[str]:
    steps = [[call("Succ", v) if v == raised else v for v in variables] for raised in variables]
    products = {
        monomial: _fold("Mult", [name for name, power in monomial for _ in range(power)])
        for monomial in [*left, *right]
        if monomial
    }
    return [
        comment("A number is a Church numeral, of type (o -> o) -> o -> o."),
        *_search(variables, steps, _sum(left, products), _sum(right, products)),
        _multiples([left, right]),
    ]


def _order_2(left: Polynomial, right: Polynomial, variables: Sequence[str]) -> list[str]:
    """There is no product at this order, so the loop carries the value of every monomial."""
    names = {monomial: _parameter(monomial) for monomial in _divisors([*left, *right])}
    raised = [[_incremented(monomial, variable) for monomial in names] for variable in variables]
    steps = [[_sum(polynomial, names) for polynomial in step] for step in raised]
    text = "A number n is a chooser, of type o -> o -> o, that picks its second argument with "
    text += "probability 2^-n."
    if held := [f"{n} is {show_monomial(m)}" for m, n in names.items() if n != show_monomial(m)]:
        text += f" Choosers cannot multiply, so the loop carries each monomial: {', '.join(held)}."
    return [
        comment(text),
        *_search(list(names.values()), steps, _sum(left, names), _sum(right, names)),
        _multiples([left, right, *(polynomial for step in raised for polynomial in step)]),
    ]


def _search(names: Sequence[str], steps: Sequence[Sequence[str]], p: str, q: str) -> list[str]:
    """The loop over all tuples; each of `steps` is its arguments with one variable raised by 1."""
    branches = [call("Lt", call("P", *names), call("Q", *names))]
    branches += [call("Loop", *step) for step in steps]
    loop = [
        comment("Every tuple is tested with a positive probability."),
        f"S = {call('Loop', *['Zero'] * len(names))}",
        f"{call('Loop', *names)} = " + "\n  +[1/2] ".join(branches),
    ]
    return ["\n".join(loop), f"{call('P', *names)} = {p}\n{call('Q', *names)} = {q}"]


def _parameter(monomial: Monomial) -> str:
    return "_".join(f"{name}'{power}" if power > 1 else name for name, power in monomial)


def _divisors(monomials: Sequence[Monomial]) -> list[Monomial]:
    """Every monomial, other than 1, that divides one of `monomials`."""
    found = set(monomials)
    pending = list(found)
    while pending:
        monomial = pending.pop()
        lower = {with_power(monomial, name, power - 1) for name, power in monomial} - found
        found |= lower
        pending += lower
        if len(found) > MAX_MONOMIALS:
            raise InputError(
                f"the order-2 scheme would carry more than {MAX_MONOMIALS} monomials; "
                "the order-3 scheme carries only the variables"
            )
    return in_print_order(found - {()})


def _incremented(monomial: Monomial, variable: str) -> Polynomial:
    """`monomial` with `variable + 1` in place of `variable`."""
    power = dict(monomial).get(variable, 0)
    return {with_power(monomial, variable, i): comb(power, i) for i in range(power + 1)}


def _sum(polynomial: Polynomial, terms: dict[Monomial, str]) -> str:
    """The term for `polynomial`, given one for each of its monomials but 1."""
    summands = []
    for monomial in in_print_order(polynomial):
        term, count = terms[monomial] if monomial else "One", polynomial[monomial]
        summands.append(term if count == 1 else call(f"Times{count}", term))
    return _fold("Add", summands) if summands else "Zero"


def _fold(operator: str, operands: Sequence[str]) -> str:
    """A balanced tree of applications, which keeps the nesting shallow."""
    if len(operands) == 1:
        return operands[0]
    half = len(operands) // 2
    return call(operator, _fold(operator, operands[:half]), _fold(operator, operands[half:]))


def _multiples(polynomials: Sequence[Polynomial]) -> str:
    """A rule `TimesK` for each coefficient K, by doubling."""
    chain = doubling_chain(count for polynomial in polynomials for count in polynomial.values())
    if len(chain) > MAX_MULTIPLES:
        raise InputError(f"the coefficients need more than the limit of {MAX_MULTIPLES:,} rules")
    rules = []
    for k in chain:
        if k == 2:
            rules.append("Times2 n = Add n n")
        elif k % 2:
            rules.append(f"Times{k} n = Add n (Times{k - 1} n)")
        else:
            rules.append(f"Times{k} n = Times2 (Times{k // 2} n)")
    return "\n".join(rules)
