"""Errors that point into a text, shown as rustc shows them."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable

from phors_smt.base.errors import InputError

_WINDOW = 100
"""The most characters of a source line that a message shows."""
_LONGEST_QUOTE = 60


class SourceError(InputError):
    """A fault at offset `at` of a text. Whoever holds the text shows it with `locate`."""

    def __init__(self, cause: str, at: int = 0, hint: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.at, self.hint = cause, at, hint

    def locate(self, text: str, name: str) -> InputError:
        """The error as users see it: `name:line:column`, the cause, the line and a caret."""
        at = min(self.at, len(text))
        start = text.rfind("\n", 0, at) + 1
        end = text.find("\n", at)
        end = len(text) if end < 0 else end
        first = max(start, min(at - _WINDOW // 2, end - _WINDOW))
        last = min(end, first + _WINDOW)
        before = ("..." if first > start else "") + printable(text[first:at].replace("\t", "    "))
        after = printable(text[at:last].replace("\t", "    ")) + ("..." if last < end else "")
        line = str(text.count("\n", 0, start) + 1)
        margin = " " * len(line)
        lines = [
            printable(f"{name}:{line}:{at - start + 1}: {self.cause}"),
            f" {line} | {before}{after}".rstrip(),
            f" {margin} | {' ' * _width(before)}^",
        ]
        if self.hint:
            lines.append(f" {margin} = help: {printable(self.hint)}")
        return InputError("\n".join(lines))


def printable(text: str) -> str:
    """`text` with an escape for each character that could steer a terminal or hide other text."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(text: str) -> str:
    """A user's word, made short and safe for a message."""
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return f"`{printable(text)}`"


def suggest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """A question that offers the known name which `name` most likely misspells, if one is near."""
    import difflib
    import heapq

    if len(name) > _LONGEST_QUOTE:
        return None
    wanted = name.casefold()
    letters = set(wanted)
    alike = {other.casefold(): other for other in known if abs(len(other) - len(name)) <= 6}
    if wanted not in alike:
        # Comparing is slow, so a large model is first narrowed to the names with the same letters.
        shortlist = heapq.nsmallest(500, alike, key=lambda other: len(letters ^ set(other)))
        matches = difflib.get_close_matches(wanted, shortlist, n=1, cutoff=cutoff)
        if not matches:
            return None
        wanted = matches[0]
    return f"did you mean {quote(alike[wanted])}?"


def unknown_option(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for an option that names a `what`, such as a parameter, which the model lacks."""
    names = list(known)
    hint = suggest(name, names)
    if hint is None:
        listed = ", ".join(map(quote, names[:8])) + (", ..." if len(names) > 8 else "")
        hint = f"it has {listed or 'none'}"
    return InputError(f"the model has no {what} {quote(name)}; {hint}")


def _width(text: str) -> int:
    """The columns that `text` takes on a terminal."""
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )
