"""Seeded random programs. Each has a `main()`, and most have few runs."""

from __future__ import annotations

import random
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import NamedTuple

from tests import python_forms as common
from tests.python_oracle import SOON_OR_NEVER
from tests.python_themes import THEMES, Theme


class Sample(NamedTuple):
    text: str
    recursion_limit: int | None = None


def split(forms: str) -> list[str]:
    return [form.strip() for form in re.split(r" ; |\n|;;", forms) if form.strip()]


def _mentions(text: str, name: str) -> bool:
    return re.search(rf"(?<![\w.']){name}\b", text) is not None


def _prefixed(text: str, pieces: Mapping[str, str], write: Callable[[str, str], str]) -> str:
    """After each piece that it needs, directly or through a later piece."""
    for name, piece in reversed(pieces.items()):
        if _mentions(text, name):
            text = f"{write(name, piece)}\n{text}"
    return text


class Writer:
    """It keeps a random share of the forms, so that those of one program meet each other often."""

    def __init__(self, theme: Theme, seed: int | str) -> None:
        self.theme, self.rng = theme, random.Random(seed)
        self.leaves: dict[str, list[str]] = {}
        self.forms: dict[str, list[str]] = {}
        for sort, forms in [*common.FORMS.items(), *theme.forms.items()]:
            leaves, others = map(split, forms.split(";;"))
            self.leaves[sort] = self.leaves.get(sort, []) + leaves
            self.forms[sort] = self.forms.get(sort, [])[:3] + self._some(others or leaves)
        self.simple = [*self._some(split(common.SIMPLE)), "a = $r", "b = $r"]
        self.callees: list[str] = []
        self.result, self.serial = "$i", 0
        self.depth = self.rng.choice([1, 1, 2, 2, 3] if theme is THEMES["general"] else [1, 1, 2])

    def _some(self, forms: list[str]) -> list[str]:
        return self.rng.sample(forms, min(len(forms), 4 + len(forms) // 6))

    def fill(self, form: str, depth: int) -> str:
        return re.sub(r"\$([a-zR])", lambda hole: self.expression(hole[1], depth), form)

    def expression(self, sort: str, depth: int) -> str:
        rng = self.rng
        if sort == "R":
            return self.fill(self.result, depth)
        if sort == "c":
            rest = rng.choice(["", ", $l", ", $l, o=$o", ", d=$d, xs=$l"])
            form = f"{rng.choice(self.callees)}($i{rest})" if self.callees else "coin()"
        else:
            is_leaf = depth <= 0 or rng.random() < 0.35
            form = rng.choice((self.leaves if is_leaf else self.forms)[sort])
        text = self.fill(form, depth - 1)
        return f"({text})" if text[0] in "-0123456789" and sort in "fv" else text

    def block(self, count: int, nesting: int, in_loop: bool) -> str:
        return "\n".join(self._statement(nesting, in_loop) for _ in range(count))

    def _statement(self, nesting: int, in_loop: bool) -> str:
        rng, theme = self.rng, self.theme
        is_own = rng.random() < theme.purity
        if in_loop and theme.purity < 1 and rng.random() < 0.2:
            return self.fill(f"if $b:\n    {rng.choice(['break', 'continue'])}", self.depth)
        if not nesting or rng.random() < 0.55:
            is_call = self.callees and rng.random() < 0.2
            form = rng.choice(split(theme.simple) if is_own else self.simple)
            return self.fill("b = $c" if is_call else form, self.depth)
        self.serial += 1
        form = rng.choice(theme.compound if is_own else common.COMPOUND)

        def body(hole: re.Match[str]) -> str:
            block = self.block(rng.randint(1, 2), nesting - 1, in_loop or hole[2] == "L")
            return textwrap.indent(block, hole[1])

        form = self.fill(form.replace("#", str(self.serial)), self.depth)
        return re.sub(r"( +)\$([BL])", body, form)

    def function(self, name: str, body: str) -> str:
        """It first sets the variables that the body uses."""
        is_main = name == "main"

        def setting(variable: str, value: str) -> str:
            is_given = not is_main and variable in ("xs", "o", "d")
            return (
                f"if {variable} is None:\n    " * is_given + f"{variable} = {self.fill(value, 0)}"
            )

        variables = {**common.VARIABLES, "a": "random.randrange(3)"}
        variables = {n: v for n, v in variables.items() if n not in self.theme.variables}
        variables |= self.theme.variables
        if not is_main:
            del variables["a"]
        body = _prefixed(body, variables, setting)
        body = "global G\n" * _mentions(body, "G") + body
        head = "def main():" if is_main else f"def {name}(a, xs=None, *, o=None, d=None):"
        decorator = "@logged\n" * (not is_main and self.rng.random() < 0.2)
        self.callees.append(name)
        return f"{decorator}{head}\n{textwrap.indent(body, '    ')}\n"

    def module(self, text: str) -> str:
        """The functions, after the imports and definitions that they use."""
        imports = {name: f"import {name}" for name in common.MODULES.split()}
        pieces = {**imports, **common.DEFINITIONS, **self.theme.definitions}
        text = _prefixed(text, pieces, lambda _, form: self.fill(textwrap.dedent(form).strip(), 0))
        return text.replace("$E", SOON_OR_NEVER)


def program(name: str, seed: int) -> Sample:
    """Of the theme with that name."""
    theme = THEMES[name]
    writer = Writer(theme, f"{name} {seed}")
    rng, text, is_general = writer.rng, "", name == "general"
    for callee in ["first", "second"][: rng.choice([0, 0, 1, 2]) * is_general]:
        body = writer.block(rng.randint(1, 3), 2, False) + writer.fill("\nreturn $R", writer.depth)
        text += writer.function(callee, body)
    writer.result = rng.choice(split(theme.results))
    count = rng.randint(2, 6) if is_general else rng.randint(1, 3)
    body = writer.block(count, 1 if name == "library" else 2, False) + writer.fill(
        "\nreturn $R", writer.depth
    )
    text += writer.function("main", body)
    return Sample(writer.module(text), rng.choice(theme.recursion_limits))
