"""Tells the format of a text."""

from __future__ import annotations

import os
import re

from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError

PYTHON = "py"
FORMATS = ("phors", "eqs", "rmc", "pcfg", "ptsv", "hrs", "gr", "json", PYTHON)

_WEAK_EXTENSIONS = {"bnf": "pcfg", "cfg": "pcfg", "gr": "gr", "json": "json"}
"""Many kinds of file end in these, so the content goes first."""
BNF_HEAD = r"^[ \t]*+(<[^<>\n]++>|\w[-\w]*+)[ \t]*+::="
_ARROW = r"(?:->|→)"
_NUMBER = r"[0-9.][-0-9.,/eE]*+"
_DIGITS = r"[0-9][-0-9.,/eE]*+"
_SIGNS = (
    (PYTHON, r"^(?:def \w++\(.*:[ \t]*+$|import random\b|from random import )"),
    ("hrs", r"^[^#\n%]*+%BEGING\b"),
    ("ptsv", r"^[^#\n%]*+%[ \t]*+BEGIN\b"),
    ("json", r'\A\s*+\{\s*+"'),
    ("rmc", r"^[ \t]*+component[ \t]++[\w']++[ \t]*+(?:#|$)"),
    ("pcfg", BNF_HEAD),
    # A weight that is not a choice's, or a quote that is not a prime.
    (
        "pcfg",
        r"^[ \t]*+(?:%[ \t]*+start\b"
        rf"|(?>[^\s#]+?[ \t]*+{_ARROW})[^#\n]*?(?:(?<![+⊕ \t])[ \t]*+\[|[ \t]['\"]))",
    ),
    # A weight before the head.
    ("pcfg", rf"^[ \t]*+(?:{_NUMBER}[ \t]|\[{_NUMBER}\])[ \t]*+[^\s#]+?[ \t]*+-?{_ARROW}"),
    (
        "gr",
        rf"\A(?:\s++|#.*+)*+{_NUMBER}(?:\t++\S++\t|[ \t]++(?:ROOT|START|TOP|S)[ \t])",
    ),
    ("phors", r"^[^#\n]*?(?:[+⊕][ \t]*+\[|\\)"),
    # A choice in braces.
    ("phors", r"^[ \t]*+\w[\w' \t]*+=[^#\n{=]*+\s*+\{"),
    # A long arrow, a bar, or a weight at the end.
    (
        "pcfg",
        rf"^[ \t]*+(?:[^\s#]++[ \t]++-->|(?>[^\s#]+?[ \t]*+{_ARROW})"
        rf"[^#=\n]*?(?:\||(?<=[ \t(<])\.?{_DIGITS}[)>]?[ \t]*+$"
        r"|#[ \t]*+[01]\.[0-9]++[ \t]*+$))",
    ),
    (
        "eqs",
        r"^[ \t]*+(?:[\w']++[ \t]*+\([^#\n=]*+="
        r"|(?!param\b)[^#\n=]*+=[^#\n]*?(?:[*+^]|(?<![\w'])[0-9]))",
    ),
)
"""A pattern that gives each format away, in the order in which they are tried."""
_STATEMENT = re.compile(rf"^[ \t]*+\w[\w' \t]*+\s*+(?:=|{_ARROW})", re.MULTILINE)


def is_named_python(name: str, chosen: str | None) -> bool:
    """Such a file is decoded by Python's own rules, so this is asked first."""
    return (chosen or os.path.splitext(name)[1][1:].lower()) == PYTHON


def detect(text: str, name: str, chosen: str | None) -> str | None:
    """The format that is chosen or shown. None for rules that could be a scheme or a grammar."""
    if chosen is not None:
        if chosen not in FORMATS:
            raise InputError(f"unknown format {quote(chosen)}; choose from {', '.join(FORMATS)}")
        return chosen
    extension = os.path.splitext(name)[1][1:].lower()
    if extension in FORMATS and extension not in _WEAK_EXTENSIONS:
        return extension
    shown = next((kind for kind, sign in _SIGNS if re.search(sign, text, re.MULTILINE)), None)
    has_statement = shown in (None, "phors", "eqs") and _STATEMENT.search(text)
    if shown in ("phors", "eqs") and not has_statement and "(" not in text:
        shown = None
    if shown or (has_statement and "=" in has_statement[0]):
        return shown
    if extension in _WEAK_EXTENSIONS or has_statement:
        return _WEAK_EXTENSIONS.get(extension)
    raise InputError(
        f"the file is in no known format; if it is one of {', '.join(FORMATS)},"
        " name that with --format to see what is wrong"
    )
