"""What `.phors` and `.eqs` share: comments, the split into statements, and `param` lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from phors_smt.base.diagnostics import SourceError, quote, suggest, unknown_option
from phors_smt.base.errors import InputError
from phors_smt.exact.calculator import NAME, double_minus
from phors_smt.exact.expressions import Scalar
from phors_smt.formats.parameters import Scalars

_COMMENT = re.compile(r"#.*")
_PARAM = re.compile(rf"param[ \t]++({NAME})\s*+=")
_VISIBLE = re.compile(r"\S")
_TYPOGRAPHY = {"’": "'", "′": "'", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*"}
_TERMINATORS = {".", ";"}
_FOREIGN_COMMENTS = ("//", "/*", "--", "(*", "%")


@dataclass(slots=True)
class Statement:
    head: re.Match[str]
    """Group 1 runs from the statement's first word to its `=`, `->` or `:`."""
    end: int
    """The end of the right side, before any final `.` or `;`."""


def without_comments(text: str) -> str:
    """The text with blanks for comments and ASCII for a word processor's signs. Offsets stay."""
    for old, new in _TYPOGRAPHY.items():
        text = text.replace(old, new)
    return _COMMENT.sub(lambda comment: " " * len(comment[0]), text)


def comment_hint(text: str, at: int) -> str | None:
    return "a comment starts with `#`" if text.startswith(_FOREIGN_COMMENTS, at) else None


def minus_notes(text: str) -> tuple[str, ...]:
    """`param p = 0.25 -- 1/2` looks like a value with a comment, and is 0.75."""
    at = double_minus(text)
    if at is None:
        return ()
    line = text.count("\n", 0, at) + 1
    return (f"`--` on line {line} subtracts a negative number; a comment starts with `#`",)


def find_heads(text: str, pattern: str) -> Iterator[re.Match[str]]:
    """The matches of `pattern` that begin a line, or follow a `.` or `;`."""
    first = re.match(rf"[ \t]*+{pattern}", text)
    if first:
        yield first
    # Opening with a plain set of characters makes the search many times faster.
    yield from re.compile(rf"[\n.;][ \t]*+{pattern}").finditer(text, first.end() if first else 0)


def split(text: str, heads: Iterable[re.Match[str]], example: str) -> Iterator[Statement]:
    """Each statement runs from its head to the next. `example` describes one, for errors."""
    heads = iter(heads)
    head = next(heads, None)
    if stray := _VISIBLE.search(text, 0, head.start(1) if head else len(text)):
        raise SourceError(f"expected {example}", stray.start(), comment_hint(text, stray.start()))
    while head:
        following, start = next(heads, None), head.end()
        side = text[start : following.start(1) if following else None].rstrip()
        yield Statement(head, start + len(side) - (side[-1:] in _TERMINATORS))
        head = following


class Declared(Scalars):
    """Knows the parameters of `param` lines, and says how to get another."""

    def name(self, name: str, at: int) -> Scalar:
        if name in self.values:
            return self.values[name]
        if name[0].isnumeric():
            raise SourceError(f"unexpected {quote(name)}", at, "write a number as in 1/2 or 0.5")
        hint = suggest(name, self.values) or _declaring(name)
        raise SourceError(f"undefined parameter {quote(name)}", at, hint)


def _declaring(name: str) -> str:
    return f"a line such as {quote(f'param {name} = 1/2')} declares one"


def read_parameters(
    text: str, statements: Iterable[Statement], given: Mapping[str, Scalar]
) -> tuple[dict[str, Scalar], list[Statement]]:
    """The values of the `param` lines, which `given` overrides, and the other statements."""
    calculator = Declared()
    others, has_any = [], "param" in text
    for statement in statements:
        match = _PARAM.fullmatch(text, *statement.head.span(1)) if has_any else None
        if match is None:
            others.append(statement)
            continue
        name = match[1]
        if name in calculator.values:
            raise SourceError(f"the parameter {quote(name)} is defined twice", match.start(1))
        default = calculator.value(text, match.end(), statement.end)
        calculator.values[name] = given.get(name, default)
    for name in given:
        if name not in calculator.values:
            error = unknown_option("parameter", name, calculator.values)
            raise InputError(f"{error}; {_declaring(name)}") if not calculator.values else error
    return calculator.values, others
