"""From untyped definitions to typed, lambda-lifted programs.

The rules of the result begin with the definitions, in their order and under their names.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from phors_smt.base.diagnostics import SourceError, quote, unknown_option
from phors_smt.scheme.inference import infer
from phors_smt.scheme.lifting import FreshNames, lift
from phors_smt.scheme.resolution import resolve
from phors_smt.scheme.syntax import Definition, Name
from phors_smt.scheme.terms import GROUND, E, Equations, Ref, Rule, Scheme
from phors_smt.scheme.types import show_type

REAL = "real"
"""What the ground type is called in equations."""


def elaborate_scheme(
    definitions: Sequence[Definition],
    start: str,
    undefined: Callable[[Name], Definition | None] | None = None,
) -> Scheme:
    """`undefined` is asked once for each name that has no definition, and may supply one."""
    drafts = resolve(definitions, undefined, ("e", "Omega", "fix"))
    rules = lift(drafts, infer(drafts, "o"))
    index = _find_start(definitions, start)
    kind = rules[index].type
    if kind.parameters not in ((), (GROUND,)):
        raise SourceError(
            f"the start {quote(start)} has type {quote(show_type(kind))}, not `o` or `o -> o`",
            definitions[index].name.at,
            "add a rule `S` that applies it, or name another start with --start",
        )
    return started(rules, index)


def started(rules: Sequence[Rule], start: int) -> Scheme:
    """A start of type `o -> o` is applied to `e`, in a further rule."""
    if not rules[start].parameters:
        return Scheme(tuple(rules), start)
    name = FreshNames(rule.name for rule in rules).numbered("Start")
    return Scheme((*rules, Rule(name, (), GROUND, (E, Ref(start, (0,))))), len(rules))


def elaborate_equations(
    definitions: Sequence[Definition], start: str, constants: Sequence[str] = ()
) -> Equations:
    """`constants` are further names to offer for a misspelt one."""
    drafts = resolve(definitions, None, constants)
    rules = lift(drafts, infer(drafts, REAL))
    index = _find_start(definitions, start)
    if rules[index].parameters:
        shown = quote(show_type(rules[index].type, REAL))
        raise SourceError(
            f"the target {quote(start)} has type {shown}, not `{REAL}`",
            definitions[index].name.at,
            "begin with an equation such as `s = f(1)`, or name another target with --start",
        )
    return Equations(tuple(rules), index)


def _find_start(definitions: Sequence[Definition], start: str) -> int:
    names = [definition.name.text for definition in definitions]
    if start not in names:
        raise unknown_option("rule", start, names)
    return names.index(start)
