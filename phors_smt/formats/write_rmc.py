"""A scheme of order at most 1 as a recursive Markov chain with the same probability.

Each rule is a component, whose exits are its parameters, and `e` if it may terminate by itself.
Each call is a box, which goes on from a return port to the argument that stands for that exit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.graph import reached
from phors_smt.exact.rationals import show_exact
from phors_smt.exact.weights import numeric
from phors_smt.formats.names import Names
from phors_smt.scheme.terms import Const, Mix, Program, Ref, Rule, Scheme, Var

_ENTRY, _TERMINATE, _DIVERGE = "in", "e", "omega"


def write_rmc(scheme: Program) -> str:
    if not isinstance(scheme, Scheme):
        raise InputError("fixpoint equations are not a scheme, so they have no .rmc form")
    if scheme.order > 1:
        highest = max(scheme.rules, key=lambda rule: rule.type.order)
        raise InputError(
            "only a scheme of order 0 or 1 is a recursive Markov chain, "
            f"but the rule {quote(highest.name)} has order {scheme.order}"
        )
    component_names = Names()
    names = [component_names.capitalised(rule.name) for rule in scheme.rules]
    terminating = _terminating_rules(scheme)
    exits = []
    for index, rule in enumerate(scheme.rules):
        nodes = Names([_ENTRY, _TERMINATE, _DIVERGE])
        own = [nodes.small(name) for name in rule.parameters]
        exits.append([*own, _TERMINATE] if index in terminating else own)
    lines = [f"start {names[scheme.start]}.{_ENTRY}"]
    for index, rule in enumerate(scheme.rules):
        lines += ["", f"component {names[index]}"]
        lines += [f"  {line}" for line in _component(rule, exits[index], names, exits)]
    return "\n".join(lines) + "\n"


def _terminating_rules(scheme: Scheme) -> set[int]:
    """The start, and the rules that lead to a mention of `e`."""
    callers: list[list[int]] = [[] for _ in scheme.rules]
    direct = [scheme.start]
    for index, rule in enumerate(scheme.rules):
        for node in rule.body:
            if isinstance(node, Ref):
                callers[node.index].append(index)
            elif isinstance(node, Const) and node.value:
                direct.append(index)
    return set(reached(direct, callers.__getitem__))


def _component(
    rule: Rule, own_exits: Sequence[str], names: Sequence[str], exits: Sequence[Sequence[str]]
) -> Iterator[str]:
    fresh = Names([_ENTRY, _TERMINATE, _DIVERGE, *own_exits]).fresh
    boxes: list[str] = []
    transitions: list[str] = []
    vertices: list[str] = []
    diverges = False
    for position, node in enumerate(rule.body):
        targets = [vertices[i] for i in node.args]
        if isinstance(node, Var):
            vertices.append(own_exits[node.index])
        elif isinstance(node, Const):
            vertices.append(_TERMINATE if node.value else _DIVERGE)
            diverges |= not node.value
        elif isinstance(node, Mix):
            vertices.append(_ENTRY if position == len(rule.body) - 1 else fresh(f"n{position}"))
            row = list(zip(targets, numeric(node.weights), strict=True))
            if deficit := 1 - sum(numeric(node.weights), Fraction(0)):
                row.append((_DIVERGE, deficit))
                diverges = True
            alternatives = " | ".join(f"{target} [{show_exact(p)}]" for target, p in row)
            transitions.append(f"{vertices[-1]} -> {alternatives}")
        else:
            assert isinstance(node, Ref)
            box = fresh(f"b{len(boxes) + 1}")
            boxes.append(f"box {box} : {names[node.index]}")
            vertices.append(f"{box}.{_ENTRY}")
            returns = zip(exits[node.index], [*targets, _TERMINATE], strict=False)
            transitions += reversed([f"{box}.{port} -> {target}" for port, target in returns])
    if vertices[-1] != _ENTRY:
        transitions.append(f"{_ENTRY} -> {vertices[-1]}")
    yield f"entries {_ENTRY}"
    if own_exits:
        yield f"exits {' '.join(own_exits)}"
    yield from boxes
    yield from reversed(transitions)
    if diverges:
        yield f"{_DIVERGE} -> {_DIVERGE}"
