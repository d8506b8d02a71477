"""Bare terminals that another notation would take as an operator, a range or a comment.

What may well be meant so is refused. If only the number of terminals is in doubt, only `length` is.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, NoReturn

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.formats.arrows import Word
from phors_smt.formats.grammar_counts import LENGTH
from phors_smt.formats.names import some

EBNF_HINT = "write the operators of EBNF out as rules, and put every terminal in quotes"

_RANGE = re.compile(
    r"GE_RANGE:\w++|\.\.\.?|…|\w ?(?:\.\.\.?|…) ?\w|[01]-[3-9]|a-[f-z]|A-[F-Z]|%[xd][\dA-F]++-\w++"
)
_EMPTY = re.compile(r"eps(?:ilon)?|[λɛ∅]|\\epsilon|EMPTY|Epsilon|EPS(?:ILON)?|Λ")
_BAR = re.compile(r"[ \t]*+\|")
_REPEATS = ("*", "+")
_OPERATORS = (*_REPEATS, "?", "/")
_COMMENTS = (";", "--", "%")
_CLOSERS = (")", "]", "}")


class Option(NamedTuple):
    """One alternative, without its weight."""

    head: str
    words: Sequence[Word]


class Doubts(NamedTuple):
    notes: list[str]
    uncounted: dict[str, str]


def refuse_unclear(sign: str, at: int, other: str, hint: str = EBNF_HINT) -> NoReturn:
    raise SourceError(f"it is not clear whether {quote(sign)} is text or {other}", at, hint)


def check_signs(
    text: str, options: Sequence[Option], heads: Collection[str], *, is_bnf: bool
) -> Doubts:
    """With arrows, a final `?` is a question mark, as in a grammar of sentences."""
    rows: dict[str, list[Sequence[Word]]] = {}
    for head, words in options:
        rows.setdefault(head, []).append(words)
    _check_slashes(rows, heads)
    signs: dict[str, None] = {}
    lengths = []
    for row in rows.values():
        if any(len(words) != 1 or words[0].text in heads for words in row):
            lengths += _check_choice(row, heads)
    for _, words in options:
        for i, word in enumerate(words):
            if word.text in heads or len(words) == 1:
                continue
            if word.text in _OPERATORS:
                signs[word.text] = None
                _check_postfix(words, i, heads, (*_REPEATS, "?") if is_bnf else _REPEATS)
            elif word.text in _COMMENTS and i and _is_prose(words[i + 1 : i + 2], heads):
                signs[word.text] = None
                lengths += _check_comment(text, words[i:], heads)
    ends = [row[-1][-1:] for row in rows.values()]
    if ";" not in heads and all(end and end[0].text.endswith(";") for end in ends):
        lengths.append("it is not clear whether `;` is text or ends each rule")
    notes = (
        [f"taken as text, and not as signs of the notation: {some(list(signs))}"] if signs else []
    )
    return Doubts(notes, {LENGTH: lengths[0]} if lengths else {})


def _check_slashes(rows: Mapping[str, Sequence[Sequence[Word]]], heads: Collection[str]) -> None:
    """As text, `/` would leave the grammar without any choice, or a rule without an end."""
    has_choice = any(len(row) > 1 for row in rows.values())
    for head, (words, *others) in rows.items():
        if not others and (not has_choice or any(word.text == head for word in words)):
            for text, at, is_quoted in words:
                if "/" in text and text not in heads and not is_quoted:
                    hint = "put `|` between alternatives, or every terminal in quotes"
                    refuse_unclear("/", at + text.index("/"), "a bar between alternatives", hint)


def _check_choice(row: Sequence[Sequence[Word]], heads: Collection[str]) -> list[str]:
    """Of a row that is more than a list of words, where it matters how many a range stands for."""
    lengths = []
    for words in row:
        if not words or len(words) > 3 or any(word.text in heads for word in words):
            continue
        text = " ".join(word.text for word in words)
        if len(row) > 1 and _RANGE.fullmatch(text):
            hint = "list its members, or give them a nonterminal of their own"
            refuse_unclear(text, words[0].at, "a range of alternatives", hint)
        if _EMPTY.fullmatch(text):
            lengths.append(f"it is not clear whether {quote(text)} is text or stands for `ε`")
    return lengths


def _check_postfix(
    words: Sequence[Word], i: int, heads: Collection[str], operators: Collection[str]
) -> None:
    """Between two operands, as in `<e> * <e>`, a sign is text."""
    follows = i and (words[i - 1].text in heads or words[i - 1].text.endswith(_CLOSERS))
    ends = i + 1 == len(words) or words[i + 1].text.startswith(_CLOSERS)
    if follows and ends and words[i].text in operators:
        refuse_unclear(words[i].text, words[i].at, "an operator of EBNF")


def _is_prose(words: Sequence[Word], heads: Collection[str]) -> bool:
    return bool(words) and all(w.text not in heads and w.text[0].isalpha() for w in words)


def _check_comment(text: str, words: Sequence[Word], heads: Collection[str]) -> list[str]:
    """`words` run from a sign that a word follows to the end of its alternative."""
    sign, *rest = words
    goes_on = any(word.text in heads for word in rest) or _BAR.match(text, rest[-1].span[1])
    if not goes_on:
        return [f"it is not clear whether {quote(sign.text)} is text or a comment"]
    if len(rest) > 1 and _is_prose(rest[:2], heads):
        hint = "give a comment a line of its own, or put every terminal in quotes"
        refuse_unclear(sign.text, sign.at, "a comment", hint)
    return []
