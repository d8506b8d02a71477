"""The rows of a batch as a LaTeX `tabular`, which needs no package."""

from __future__ import annotations

import re
from collections.abc import Iterable

from phors_smt.api import questions
from phors_smt.api.batch.jobs import Job, Row
from phors_smt.api.batch.rows import Table
from phors_smt.base.diagnostics import printable

_WORDS = ("file", "engine", "result")
_NUMBER = re.compile(r"(-?)(inf|[0-9./]+)(?:e\+?(-?)0*([0-9]+))?")
_ESCAPES = str.maketrans(
    {
        **{c: f"\\{c}" for c in "#$%&_{}"},
        # After `\\`, a `[` or `*` would be read as its argument.
        **{c: f"{{{c}}}" for c in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


class Latex(Table):
    """A row's reason is a comment. What its answer rests on stands beside its result."""

    def header(self) -> str:
        shown = self._shown()
        alignment = "".join("l" if column in _WORDS else "r" for column in shown)
        title = [self._across("l", questions.words(self._query))] if self._query else []
        heads = _row(map(_text, shown))
        return "\n".join(
            [rf"\begin{{tabular}}{{{alignment}}}", *title, r"\hline", heads, r"\hline"]
        )

    def line(self, job: Job, row: Row) -> str:
        cells, caveats = self._cells_and_caveats(job, row)
        cells["result"] = ", ".join([cells["result"], *caveats])
        line = _row((_text if c in _WORDS else _number)(cells.get(c, "")) for c in self._shown())
        return line + (f" % {printable(cells['reason'])}" if cells["reason"] else "")

    def footnotes(self) -> list[str]:
        notes = [self._across(r"p{0.9\linewidth}", note) for note in super().footnotes()]
        return [r"\hline", *notes, r"\end{tabular}"]

    def _shown(self) -> list[str]:
        return [column for column in self._columns if column != "reason"]

    def _across(self, alignment: str, text: str) -> str:
        return _row([rf"\multicolumn{{{len(self._shown())}}}{{{alignment}}}{{{_text(text)}}}"])


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text(text: str) -> str:
    return printable(text).translate(_ESCAPES)


def _number(text: str) -> str:
    found = _NUMBER.fullmatch(text)
    if found is None:
        return _text(text)
    sign, digits, power_sign, power = found.groups()
    scale = rf" \cdot 10^{{{power_sign}{power}}}" if power else ""
    return "$" + sign + digits.replace("inf", r"\infty") + scale + "$"
