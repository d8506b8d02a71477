"""A compiled Python program as a scheme that a person can follow."""

from __future__ import annotations

from phors_smt.formats.model import Model
from phors_smt.formats.write_phors import write_phors

_LEGEND = "A rule's parameters say how the run goes on, one for each way in which its call can end."
_INEXACT = (
    "The scheme is not exact, and cannot be loaded. A weight `a..b` lies in that range, and may"
    " differ from one visit to the next. The causes:"
)


def write_python(model: Model) -> str:
    """Each rule has a comment with its function, its line and what it knows of the variables."""
    version = model.python
    assert version is not None
    comments = {
        rule: ", ".join(filter(None, [function, f"line {line}" if line else ""]))
        + (f": {state}" if state else "")
        for rule, (function, line, state) in version.compiled.origins.items()
    }
    header = [f"{model.name}, start {model.reading.start}", _LEGEND]
    if gaps := version.gaps():
        header += [_INEXACT, *gaps]
    return write_phors(model.program, header, comments)
