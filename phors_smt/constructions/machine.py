"""Deterministic two-counter machines, and their text. docs/constructions.md describes it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from phors_smt.base.diagnostics import SourceError, printable, quote, suggest
from phors_smt.base.errors import InputError
from phors_smt.formats.decoding import clean, decode
from phors_smt.formats.scanning import Tokens
from phors_smt.formats.statements import comment_hint, without_comments

_LINE = re.compile(r"\S.*+")
_EXAMPLE = "a line is `label: inc c1 goto other`"


@dataclass(frozen=True)
class Halt:
    def __str__(self) -> str:
        return "halt"


@dataclass(frozen=True)
class Increment:
    counter: int
    then: str

    def __str__(self) -> str:
        return f"inc c{self.counter} goto {self.then}"


@dataclass(frozen=True)
class ZeroTest:
    """It also decrements the counter, if that is positive."""

    counter: int
    if_zero: str
    if_positive: str

    def __str__(self) -> str:
        c = f"c{self.counter}"
        return f"if {c} = 0 goto {self.if_zero} else dec {c} goto {self.if_positive}"


Instruction = Halt | Increment | ZeroTest


@dataclass(frozen=True)
class Machine:
    instructions: Mapping[str, Instruction]
    """By label. Every label that an instruction names has one."""

    @property
    def start(self) -> str:
        return next(iter(self.instructions))


def parse_machine(text: str | bytes, name: str = "<string>") -> Machine:
    source = ""
    try:
        source = clean(decode(text)[0] if isinstance(text, bytes) else text)
        return _machine(without_comments(source))
    except SourceError as error:
        raise error.locate(source, name) from None
    except InputError as error:
        raise InputError(f"{printable(name)}: {error}") from None


def _machine(text: str) -> Machine:
    instructions: dict[str, Instruction] = {}
    jumps: dict[str, int] = {}
    for line in _LINE.finditer(text):
        tokens = Tokens(text, *line.span())
        label = tokens.word("a label", comment_hint(text, tokens.at) or _EXAMPLE)
        if label in instructions:
            raise SourceError(f"the label {quote(label)} is defined twice", line.start())
        tokens.expect(":", hint=_EXAMPLE)
        instructions[label] = _instruction(tokens, jumps)
        if tokens.token:
            tokens.refuse("the end of the line", comment_hint(text, tokens.at))
    if not instructions:
        raise SourceError("the machine has no instructions", 0, _EXAMPLE)
    for label, at in jumps.items():
        if label not in instructions:
            raise SourceError(f"undefined label {quote(label)}", at, suggest(label, instructions))
    return Machine(instructions)


def _instruction(tokens: Tokens, jumps: dict[str, int]) -> Instruction:
    def goto() -> str:
        tokens.accept(";")
        tokens.expect("goto")
        jumps.setdefault(tokens.token, tokens.at)
        return tokens.word("a label")

    keyword = tokens.expect("inc", "if", "halt")
    if keyword == "halt":
        return Halt()
    counter = tokens.expect("c1", "c2")
    if keyword == "inc":
        return Increment(int(counter[1]), goto())
    tokens.expect("=")
    tokens.expect("0")
    if_zero = goto()
    hint = f"a test is `if {counter} = 0 goto A else dec {counter} goto B`"
    tokens.expect("else", hint=hint)
    tokens.expect("dec", hint=hint)
    if not tokens.accept(counter):
        tokens.refuse(f"{quote(counter)}, the counter that was tested")
    return ZeroTest(int(counter[1]), if_zero, goto())
