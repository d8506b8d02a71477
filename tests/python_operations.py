"""Programs that apply one form to drawn operands, which the compiler has forgotten by then.

Random programs seldom meet one operation with the one operand that is empty, zero or an alias.
"""

from __future__ import annotations

import re

from tests import python_forms as common
from tests.python_programs import Sample, Writer, split
from tests.python_themes import THEMES

_OPERANDS = {
    "i": ["[0, 1, -1]", "[0, 2, 3]", "[False, True]", "[-2, 1, 5]"],
    "b": ["[False, True]"],
    "f": ["[0.0, -1.5, 0.1]", "[2.5, 1.0]"],
    "q": ["[Fraction(0), Fraction(-3, 2), Fraction(2)]"],
    "s": ["['', 'a', 'b1']", "['a', '1']", "['ab', '1', 'a1a']"],
    "l": ["[list(z) for z in [(), (0,), (3, 1, 2, 0, 1)]]", "[[1], [2, -2, 0, 2]]", "[[0]]"],
    "t": ["[(), (1,), (0, 2)]", "[(1, 0), (1, 2)]"],
    "k": ["[0, 1, 'a']", "[0, 7]"],
    "d": ["[dict(z) for z in [(), [(0, 1)], [(1, 0), ('a', 2)]]]", "[{0: 'x'}]"],
    "e": ["[set(z) for z in [(), (0,), (0, 1, 2)]]"],
    "o": ["[Box(z) for z in range(2)]", "[Box(1), Sub(0)]"],
    "v": ["[None, 0, 'a']", "[1, (), [0]]", "[True, 0.5, '']"],
}
_OPERANDS["g"] = [*_OPERANDS["l"], *_OPERANDS["t"], "[range(0), range(3)]"]

_SHOWN = {"g": "list({})", "e": "sorted({})", "o": "{}.n", "h": "{}(1)"}
"""What is returned of a value that has no fixed `repr`."""

_CHANGED = re.compile(r"\b(?:[lde]\d|[abxqstdv]|xs|ys|heap)\b(?!')")


def _listed() -> list[str]:
    library = THEMES["library"]
    tables = [*common.FORMS.items(), *library.forms.items()]
    forms = [
        f"return {_SHOWN.get(sort, '{}').format(form)}"
        for sort, table in tables
        for form in split(table)
    ]
    forms += split(common.SIMPLE) + split(library.simple)
    is_bare = re.compile(r"(return |\w+ = )?\$\w").fullmatch
    return [form for form in dict.fromkeys(forms) if "$" in form and not is_bare(form)]


OPERATIONS = _listed()
"""Each is a statement with holes."""


def operation(form: str, seed: int) -> Sample:
    """Operands of one sort are drawn from one list, so they may be the same object."""
    writer = Writer(THEMES["library"], f"{form} {seed}")
    lines: list[str] = []

    def operand(hole: re.Match[str]) -> str:
        sort, name = hole[1], f"{hole[1]}{len(lines)}"
        if sort not in _OPERANDS:
            return writer.expression(sort, 0)
        if not any(line.startswith(f"all_{sort} ") for line in lines):
            lines.append(f"all_{sort} = {writer.rng.choice(_OPERANDS[sort])}")
        is_drawn = form.count("$") == 1 or writer.rng.random() < 0.8
        lines.append(
            f"{name} = " + (f"random.choice(all_{sort})" if is_drawn else f"all_{sort}[-1]")
        )
        return name

    statement = re.sub(r"\$([a-z])", operand, form)
    lines.append(statement)
    if not form.startswith("return"):
        changed = _CHANGED.search(statement)
        name = "list(dq)" if "dq" in form else changed[0] if changed else "None"
        lines.append(f"return {_SHOWN.get(name[0], '{}').format(name)}")
    return Sample(writer.module(writer.function("main", "\n".join(lines))))
