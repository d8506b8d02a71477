"""Any scheme as `.phors` text that reads back to the same value and types."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError
from phors_smt.exact.expressions import leftover
from phors_smt.exact.rationals import show_exact
from phors_smt.exact.weights import Weight, numeric
from phors_smt.formats.choices import looks_weighted, share
from phors_smt.formats.names import Names
from phors_smt.scheme.terms import GROUND, Const, Mix, Program, Ref, Rule, Scheme, Type, Var
from phors_smt.scheme.types import show_type

_WIDTH = 100

_LONGEST_COPY = 40
"""A shared term with more characters becomes a rule, since copies could grow exponentially."""

_DEEPEST = 200
"""A term that nests deeper becomes a rule, so that the text stays within the reader's limit."""


def write_phors(
    scheme: Program, header: Sequence[str] = (), comments: Mapping[str, str] | None = None
) -> str:
    """With `comments`, by the names of rules, it also writes intervals, which no reader takes."""
    if not isinstance(scheme, Scheme):
        raise InputError("fixpoint equations are not a scheme, so they have no .phors form")
    names = Names(["S", "Omega"])
    rule_names = [
        "S" if index == scheme.start else names.capitalised(rule.name)
        for index, rule in enumerate(scheme.rules)
    ]
    if comments is None:
        for node in (node for rule in scheme.rules for node in rule.body):
            numeric(node.weights if isinstance(node, Mix) else ())
    wrapped = (part for text in header for part in textwrap.wrap(printable(text), _WIDTH - 2))
    lines = [*(f"# {part}" for part in wrapped), *[""] * bool(header)]
    for index in sorted(range(len(scheme.rules)), key=lambda index: index != scheme.start):
        if comment := (comments or {}).get(scheme.rules[index].name):
            lines += ["", f"# {printable(comment)}"]
        lines += _RuleWriter(scheme, index, rule_names, names).lines()
    return "\n".join(lines) + "\n"


@dataclass(slots=True)
class _Text:
    """A printed term: one application, or the branches of a choice."""

    branches: Sequence[str]
    depth: int = 0
    is_atom: bool = False

    def operand(self) -> str:
        return self.branches[0] if self.is_atom else f"({' '.join(self.branches)})"

    def branch(self) -> str:
        return self.branches[0] if len(self.branches) == 1 else self.operand()


class _RuleWriter:
    def __init__(self, scheme: Scheme, index: int, rule_names: Sequence[str], names: Names) -> None:
        self._rules = scheme.rules
        self._rule: Rule = scheme.rules[index]
        self._name = rule_names[index]
        self._rule_names, self._names = rule_names, names
        variables = Names(["e", "fix", "param"])
        self._parameters = [variables.small(name) for name in self._rule.parameters]

    def lines(self) -> list[str]:
        """The rule, then the rules that were split off it."""
        body = self._rule.body
        uses = Counter(arg for node in body for arg in node.args)
        longest = _LONGEST_COPY + sum(map(len, self._parameters)) + len(self._parameters)
        texts: list[_Text] = []
        helpers: list[str] = []
        for position, node in enumerate(body):
            args = [texts[i] for i in node.args]
            depth = 1 + max((arg.depth for arg in args), default=-1)
            kind = GROUND
            if isinstance(node, Mix):
                text = _Text(_choice(node.weights, args), depth)
            elif isinstance(node, Const):
                text = _Text(["e" if node.value else "Omega"], is_atom=True)
            else:
                assert isinstance(node, Var | Ref)
                head, kind = self._head(node)
                text = _Text([" ".join([head, *(arg.operand() for arg in args)])], depth, not args)
            is_copied = uses[position] > 1 and sum(map(len, text.branches)) > longest
            if is_copied or (depth >= _DEEPEST and uses[position]):
                name = self._names.fresh(f"{self._name}'")
                helpers += self._definition(name, text, kind.parameters[len(args) :])
                text = _Text([" ".join([name, *self._parameters])], is_atom=not self._parameters)
            texts.append(text)
        return [*self._definition(self._name, texts[-1], ()), *helpers]

    def _head(self, node: Var | Ref) -> tuple[str, Type]:
        if isinstance(node, Var):
            return self._parameters[node.index], self._rule.type.parameters[node.index]
        return self._rule_names[node.index], self._rules[node.index].type

    def _definition(self, name: str, text: _Text, missing: tuple[Type, ...]) -> Iterator[str]:
        # Inference reads an unconstrained type as `o`, so only a higher order needs stating.
        kind = Type(self._rule.type.parameters + missing)
        if kind.order > 1:
            yield f"{name} : {show_type(kind)}"
        head = " ".join([name, *self._parameters, "= "])
        fits = len(head) + sum(len(branch) + 1 for branch in text.branches) <= _WIDTH
        yield head + (" " if fits else "\n  ").join(text.branches)


def _choice(weights: Sequence[Weight], args: Sequence[_Text]) -> list[str]:
    """Binary choices, each with its probability given that the earlier ones were not taken.

    Where those would look like weights, it writes the weights instead.
    """
    branches = []
    chain = []
    operator, least, most = "", Fraction(1), Fraction(1)
    for weight, arg in zip(weights, args, strict=True):
        branches.append(operator + arg.branch())
        low, high = (weight, weight) if isinstance(weight, Fraction) else weight.enclose({})
        low = max(low, Fraction(0))
        ends = low / most if low else low, high / least if high < least else Fraction(1)
        written = "..".join(map(show_exact, dict.fromkeys(ends)))
        chain.append(share(written))
        operator = f"+[{written}] "
        least, most = least - high, most - low
    if least < most:  # The intervals are rough, so ask what the weights leave together.
        most = leftover(weights).enclose({}).high
    if looks_weighted(chain if most else chain[:-1]) and all(
        isinstance(weight, Fraction) for weight in weights
    ):
        pairs = zip(args, numeric(weights), strict=True)
        terms = [f"{arg.branch()} [{show_exact(weight)}]" for arg, weight in pairs]
        first, *middle, last = [*terms, *["Omega"] * bool(most)]
        return [f"{{{first}", *(f"| {term}" for term in middle), f"| {last}}}"]
    return [*branches, f"{operator}Omega"] if most else branches
