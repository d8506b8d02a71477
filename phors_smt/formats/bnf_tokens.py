"""The tokens of a rule in Backus-Naur form."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from phors_smt.base.diagnostics import SourceError, quote

COMMENT = r"(?:#|//|;).*+"

_ANGLED = r"<[^\s<>|\"](?:[^<>|\"\n]{0,200}+(?<!\s))>"
_PADDED = re.compile(r"<[^<>|\"\n]{1,200}+>")
_ESCAPING = r""" "(?:\\.|[^"\\\n])*+"|'(?:\\.|[^'\\\n])*+' """.strip()
_LITERAL = r""" "[^"\n]*+"|'[^'\n]*+' """.strip()
_WHOLE_LINES = {
    quoted: re.compile(rf"""(?:{quoted}|[^"'\\#;/\n]|/(?!/))*+(?=[#;/\n]|\\[ \t]*+\n|\Z)""")
    for quoted in (_ESCAPING, _LITERAL)
}
"""A line up to its comment, if it has no quote that is open and no backslash outside quotes."""


def _token(quoted: str, is_bare: bool) -> re.Pattern[str]:
    comment, stops = (r"(?<=\s)#.*+", "") if is_bare else (r"(?<=\s)#.*+|(?://|;).*+", ";")
    return re.compile(
        rf"(?P<joint>\\[ \t]*+\n)|(?P<line>\n(?:[ \t]*+{COMMENT})?)|(?P<comment>{comment})"
        rf"|(?P<bar>\|)|(?P<quoted>{quoted})|(?P<angled>{_ANGLED})"
        r"""|(?<=\s)\[(?P<weight>[^][<"'|\n]++)\](?=[ \t]*+(?:[|#;\n]|//|\Z))"""
        rf"""|(?P<word>(?:(?!{_ANGLED})[^\s|"'{stops}])++|\S)"""
    )


_TOKENS = {(q, is_bare): _token(q, is_bare) for q in _WHOLE_LINES for is_bare in (False, True)}
_TEXT_SEMICOLON = re.compile(r"\n[ \t]*+(?=;)")


class Token(NamedTuple):
    kind: str
    text: str
    """For a nonterminal, its name as its first rule spells it."""
    at: int
    end: int


def unpadded(name: str) -> str:
    """`< a >` as `<a>`."""
    return f"<{name[1:-1].strip()}>" if name[0] == "<" else name


def tokens(
    text: str, start: int, end: int, names: Mapping[str, str], is_bare: bool
) -> Iterator[Token]:
    """`names` maps each unpadded name to its spelling. A bare `;` is text where a rule goes on."""
    pattern = _TOKENS[_quoting(text, start, end), is_bare]
    position, is_open = start, True
    while match := pattern.search(text, position, end):
        kind, position = str(match.lastgroup), match.end()
        word, (at, stop) = match[kind], match.span(kind)
        if word in ('"', "'"):
            raise SourceError(f"this {quote(word)} is not closed on its line", at)
        if is_bare and is_open and (indent := _TEXT_SEMICOLON.match(text, at, end)):
            position = indent.end()
        elif kind in ("angled", "word") and (padded := _name_in(match, end, names)):
            if padded.start() == at:
                kind, word, stop = "angled", names[unpadded(padded[0])], padded.end()
            else:
                word, stop = text[at : padded.start()], padded.start()
            position = stop
        if kind in ("joint", "line"):
            pattern = _TOKENS[_quoting(text, position, end), is_bare]
        else:
            is_open = kind == "bar"
        if kind != "joint":
            yield Token(kind, word, at, stop)


def _name_in(word: re.Match[str], end: int, names: Mapping[str, str]) -> re.Match[str] | None:
    """A nonterminal that begins in the word. With spaces inside its brackets, it needs a rule."""
    at = word.string.rfind("<", *word.span())
    padded = _PADDED.match(word.string, at, end) if at >= 0 else None
    return padded if padded and unpadded(padded[0]) in names else None


def _quoting(text: str, start: int, end: int) -> str:
    r"""A backslash escapes a quote, unless the line reads better without that, as in `"\"`."""

    def reach(quoted: str) -> int:
        line = _WHOLE_LINES[quoted].match(text, start, end)
        return line.end() if line else -1

    return max(_WHOLE_LINES, key=reach)
