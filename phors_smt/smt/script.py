"""Writes pysmt formulas as an SMT-LIB 2.6 script in QF_NRA."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from io import StringIO
from typing import NamedTuple

from pysmt.fnode import FNode
from pysmt.smtlib.printers import SmtPrinter

from phors_smt.exact.rationals import show_exact
from phors_smt.exact.weights import Box
from phors_smt.smt.encoding import Encoder


class _Printer(SmtPrinter):  # type: ignore[misc]
    def walk_real_constant(self, formula: FNode) -> None:
        """pysmt's own rule stops at Python's limit on digits."""
        value = formula.constant_value()
        text = show_exact(abs(int(value.numerator)))
        if value.denominator != 1:
            text = f"(/ {text} {show_exact(int(value.denominator))})"
        self.write(f"(- {text})" if value < 0 else text)


class Meaning(NamedTuple):
    """What a query is about."""

    symbol: str = "P"
    words: str = "the termination probability, or the least solution"
    threshold: Fraction | None = None
    """The bound that `sat` implies, if the query's own threshold is on a part of the answer."""
    remarks: Sequence[str] = ()
    is_parametric: bool = False


TERMINATION = Meaning()


def threshold_header(
    threshold: Fraction, unsat: str, description: Sequence[str], meaning: Meaning = TERMINATION
) -> list[str]:
    """Says what each answer to a query for `target <= threshold` means."""
    implied = threshold if meaning.threshold is None else meaning.threshold
    where = " at the values that the solution gives the parameters" * meaning.is_parametric
    return [
        f"{meaning.symbol} is {meaning.words}.",
        f"sat:   {meaning.symbol} <= {show_exact(implied)}{where}.",
        f"unsat: {unsat}",
        "",
        *([*meaning.remarks, ""] if meaning.remarks else []),
        *description,
    ]


class Script:
    def __init__(self, header: Sequence[str]) -> None:
        self._text = StringIO()
        self._printer = _Printer(self._text)
        for line in [f"Written by phors-smt. {header[0]}", *header[1:]]:
            self.comment(line)
        self._text.write("(set-info :smt-lib-version 2.6)\n(set-logic QF_NRA)\n")

    def comment(self, text: str) -> None:
        """One line of printable ASCII, so that no name in it can end the comment."""
        escaped = "".join(c if " " <= c <= "~" else ascii(c)[1:-1] for c in text)
        self._text.write(f"; {escaped}".rstrip() + "\n")

    def declare(self, symbol: FNode, meaning: str) -> None:
        self._text.write(f"(declare-fun {symbol.symbol_name()} {_signature(symbol)}) ")
        self.comment(meaning)

    def declare_parameters(self, encoder: Encoder, box: Box) -> None:
        for symbol, name in zip(encoder.parameters(box), box, strict=True):
            self.declare(symbol, f"the parameter {name}")

    def define(self, symbol: FNode, term: FNode) -> None:
        self._command(f"define-fun {symbol.symbol_name()} {_signature(symbol)}", term)

    def require(self, formula: FNode) -> None:
        self._command("assert", formula)

    def finish(self) -> str:
        return self._text.getvalue() + "(check-sat)\n(exit)\n"

    def _command(self, head: str, term: FNode) -> None:
        self._text.write(f"({head} ")
        self._printer.printer(term)
        self._text.write(")\n")


def _signature(symbol: FNode) -> str:
    return "() Bool" if symbol.symbol_type().is_bool_type() else "() Real"
