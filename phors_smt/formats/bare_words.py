"""Tells terminals from nonterminals where no quotes do: a word with no rule is a terminal.

A misspelt nonterminal has no rule either, so whatever looks like one is refused or noted.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NoReturn

from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.formats.arrows import Side
from phors_smt.formats.grammar import Symbol, Terminal
from phors_smt.formats.names import some
from phors_smt.formats.nltk import QUOTES
from phors_smt.formats.productions import Production

EMPTY = ("ε", "ϵ")

_TYPED = 300
"""With more words or heads than this a program wrote the file, and `U.S.` is no slip for `S`."""
_LEXICON = 20
"""A head with this many single words is a part of speech."""
_SIGN = re.compile(r"\W++|-[LR][RSC]B-")
_CLITIC = re.compile(r"['’](?:s|d|m|t|ll|re|ve|em)|\W++", re.IGNORECASE)
_PIECE = re.compile(r"<[^<>]*+>|\w++")
_ONE_LETTER = re.compile(r"[A-Z][0-9']*+")
_WAY_OUT = "if it is a terminal, put it in quotes"


def bare_symbol(word: str, head: str, is_alone: bool, heads: Collection[str]) -> Symbol:
    """Treebanks tag a sign with itself, so `, -> ,` is no loop."""
    if word not in heads or (is_alone and word == head and _SIGN.fullmatch(word)):
        return Terminal(word)
    return word


def refuse_undefined(word: str, at: int, heads: Collection[str]) -> NoReturn:
    if word[0] in QUOTES:
        raise SourceError(f"this {quote(word[0])} is not closed on its line", at)
    hint = suggest(word, heads) or "a terminal stands in quotes"
    raise SourceError(f"undefined nonterminal {quote(word)}", at, hint)


def check_terminals(
    words: Mapping[str, int], heads: Collection[str], sides: Sequence[Side]
) -> None:
    """Refuse a word with no rule that is more likely a slip than a terminal."""
    if max(len(words), len(heads)) > _TYPED:
        return
    in_angles = all(map(_is_in_angles, heads))
    letters = all(map(_ONE_LETTER.fullmatch, heads))
    for word, at in words.items():
        if word.startswith(("//", "/*")):
            raise SourceError(f"unexpected {quote(word)}", at, "a comment starts with `#`")
        if word[0] in QUOTES and not _CLITIC.fullmatch(word):
            refuse_undefined(word, at, heads)
        for piece in (_ONE_LETTER if letters else _PIECE).findall(word):
            if piece in heads:
                cause = f"{quote(word)} has no rule, but holds the nonterminal {quote(piece)}"
                raise SourceError(cause, at, f"put spaces between symbols; {_WAY_OUT}")
        if in_angles and _is_in_angles(word):
            refuse_undefined(word, at, heads)
        alike = [head for head in heads if head[0].isupper() == word[0].isupper()]
        if len(word) > 2 and (hint := suggest(word, alike, cutoff=0.75)):
            hint += f" {_WAY_OUT.capitalize()}"
            raise SourceError(f"undefined nonterminal {quote(word)}", at, hint)
    if not any(head[0].islower() for head in heads):
        _check_capitals(words, sides)


def _check_capitals(words: Collection[str], sides: Sequence[Side]) -> None:
    """`Paris` may be a terminal among small ones, but hardly `VP` in `S -> NP VP`."""
    all_capital = all(word[0].isupper() for word in words)
    for side in sides:
        bare = [word for word in side.words if word.text in words]
        has_nonterminal = any(not (w.is_quoted or w.text in words) for w in side.words)
        if bare and (all_capital or has_nonterminal) and all(w.text[0].isupper() for w in bare):
            cause = f"undefined nonterminal {quote(bare[0].text)}"
            raise SourceError(cause, bare[0].at, f"give it a rule; {_WAY_OUT}")


def doubts(
    words: Collection[str], productions: Sequence[Production], heads: Collection[str]
) -> list[str]:
    """Notes on the words that could be meant the other way."""
    notes = []
    if capitals := [word for word in words if word[0].isupper()]:
        notes.append(f"taken as terminals for want of a rule, despite a capital: {some(capitals)}")
    single = [(each.head, each.symbols[0]) for each in productions if len(each.symbols) == 1]
    lexicon = Counter(head for head, symbol in single if isinstance(symbol, Terminal))
    if both := [f"{h} -> {s}" for h, s in single if s in heads and lexicon[h] >= _LEXICON]:
        notes.append(f"a symbol with a rule is a nonterminal, even among words: {some(both)}")
    return notes


def _is_in_angles(word: str) -> bool:
    return len(word) > 2 and word[0] + word[-1] == "<>"
