"""Finds the alternative that adds most to a recursion."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from phors_smt.base.graph import reached
from phors_smt.diagnosis.findings import Branch
from phors_smt.diagnosis.growth import Growth
from phors_smt.diagnosis.traffic import Traffic, onward
from phors_smt.formats.grammar import Grammar, Terminal
from phors_smt.scheme.terms import Mix, Ref

_Option = tuple[float, float, Sequence[str]]
"""An alternative's probability, the worth of its calls, and its words."""

_MOST_WORDS = 10
_MARGIN = 1e-9


def heaviest_branch(
    traffic: Traffic, names: Sequence[str | None], grammar: Grammar | None, found: Growth
) -> Branch | None:
    """Among those of the recursion's head, if it begins with a choice."""
    options = list(
        _alternatives(traffic, names, grammar, found)
        if grammar
        else _branches(traffic, names, found)
    )
    total = sum(probability * worth for probability, worth, _ in options)
    if len(options) < 2 or total <= 0:
        return None
    probability, worth, words = max(options, key=lambda option: option[0] * option[1])
    limit = None
    one_exit = all(len(traffic.returning[rule]) <= 1 for rule in found.worth)
    if found.offspring is not None and one_exit and probability < 1:
        others = (total - probability * worth) / (1 - probability)
        if others > 1 - _MARGIN:
            limit = 0.0
        elif worth > 1:
            limit = (1 - others) / (worth - others)
    shown = [*words[:_MOST_WORDS], *["..."] * (len(words) > _MOST_WORDS)]
    text = (" " if grammar else ", ").join(shown)
    return Branch(text, grammar is not None, probability, probability * worth / total, limit)


def _alternatives(
    traffic: Traffic, names: Sequence[str | None], grammar: Grammar, found: Growth
) -> Iterator[_Option]:
    head = found.rules[0]
    rules = {names[rule]: rule for rule in traffic.callees[head]}
    for alternative in grammar.rules[str(names[head])]:
        worth, arrives = 0.0, 1.0
        for symbol in alternative.symbols:
            if isinstance(symbol, str) and symbol in rules:
                worth += arrives * found.worth.get(rules[symbol], 0)
                arrives *= sum(traffic.returning[rules[symbol]])
        words = [repr(s.text) if isinstance(s, Terminal) else s for s in alternative.symbols]
        assert isinstance(alternative.weight, Fraction)
        yield float(alternative.weight), worth, [str(names[head]), "->", *words]


def _branches(traffic: Traffic, names: Sequence[str | None], found: Growth) -> Iterator[_Option]:
    body = traffic.scheme.rules[found.rules[0]].body
    worths: list[float] = []
    for node in body:
        later = zip(onward(node, traffic.returning), node.args, strict=True)
        own = found.worth.get(node.index, 0) if isinstance(node, Ref) else 0
        worths.append(own + sum(weight * worths[arg] for weight, arg in later))
    shares = traffic.shares(body, None)
    first = [i for i, node in enumerate(body) if shares[i] and not isinstance(node, Mix)]
    heaviest = max(first, key=lambda i: shares[i] * worths[i], default=None)
    for position in first:
        below = reached([position], lambda i: body[i].args) if position == heaviest else []
        calls = [names[node.index] for i in below if isinstance(node := body[i], Ref)]
        words = [name for name in calls if name]
        yield shares[position], worths[position], words + ["..."] * (0 < len(words) < len(calls))
