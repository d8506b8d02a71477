"""Grammars in Backus-Naur form. What could also be read as EBNF, or as a weight, is refused."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NoReturn

from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.exact.calculator import NAME
from phors_smt.formats.arrows import Word
from phors_smt.formats.bare_signs import EBNF_HINT, Option, check_signs, refuse_unclear
from phors_smt.formats.bare_words import EMPTY
from phors_smt.formats.bnf_tokens import COMMENT, Token, tokens, unpadded
from phors_smt.formats.detection import BNF_HEAD
from phors_smt.formats.grammar import Symbol, Terminal
from phors_smt.formats.productions import NUMBER, Draft, Production, Weights

_HEAD = re.compile(BNF_HEAD, re.MULTILINE)
_PREAMBLE = re.compile(rf"\s++|{COMMENT}|param[ \t]++({NAME})[ \t]*+=((?:(?!//)[^#;\n])*+)")
_CHARACTERS = re.compile(r"\^?(?:[0-9]-[0-9]|[a-zA-Z]-[a-zA-Z]|_)++")
_DECIMAL = re.compile(rf"[({{]?(?=[0-9]*+[./%]){NUMBER}%?[)}}]?")
_POSTFIX = re.compile(r"(?<=[>)\]}])[*+?](?![^\s|)\]}])")
_STARTS = ("<start>", "<START>")
_CLOSERS = {")": "(", "]": "[", "}": "{"}

_EXAMPLE = 'a rule is `<a> ::= <b> "word" | "other"`'
_LIKE_A_RULE = re.compile(
    r"""#x[0-9A-Fa-f]++\b|(?://|;)(?:[ \t]*+["'<|]|.*?::=|.*?["'>][ \t]*+\|)"""
)
"""A comment after a symbol that may be more of the rule. `#x20` is a character in W3C's EBNF."""
_LOOSE_NAME = re.compile(r"<[ \t]++\w[-\w]++[ \t]*+>|<\w[-\w]++[ \t]++>")
_HALF_NAME = re.compile(r"<(\w[-\w]*+)|(?<![-\w/])(\w[-\w]*+)>")


def is_bnf(text: str) -> bool:
    """Whether its first rule has `::=`."""
    position = 0
    while skipped := _PREAMBLE.match(text, position):
        position = skipped.end()
    return bool(_HEAD.match(text, text.rfind("\n", 0, position) + 1))


def read_bnf(text: str, weights: Weights) -> Draft:
    position = 0
    while skipped := _PREAMBLE.match(text, position):
        if skipped[1]:
            weights.declare(skipped[1], *skipped.span(2))
        position = skipped.end()
    heads = list(_HEAD.finditer(text))
    ends = [*(head.start() for head in heads[1:]), len(text)]
    spellings = {unpadded(head[1]): head[1] for head in reversed(heads)}
    names = dict.fromkeys(spellings[unpadded(head[1])] for head in heads)
    bodies, is_bare = _bodies(text, heads, ends, spellings)
    productions, options = [], []
    for head, body in zip(heads, bodies, strict=True):
        for side in _alternatives(body, head.end(), is_bare):
            production = Production(spellings[unpadded(head[1])], head.start(1))
            if side[-1].kind == "weight":
                last = side.pop()
                if _CHARACTERS.fullmatch(last.text):
                    cause = f"{quote(f'[{last.text}]')} looks like a class of characters"
                    raise SourceError(cause, last.at - 1, EBNF_HINT)
                if not side:
                    _refuse_empty(last.at - 1)
                production.weight = weights.at(last.at, last.end)
            if is_bare:
                _check_bare(text, side)
                _check_names(text, side, spellings)
                options.append(Option(production.head, [Word(t.text, t.at) for t in side]))
            production.symbols = [s for token in side if (s := _symbol(token, names, is_bare))]
            productions.append(production)
    terminals = "bare terminals: what is not a nonterminal is text"
    note = f"read as a grammar in BNF with {terminals if is_bare else 'quoted terminals'}"
    start = next((spellings[name] for name in _STARTS if name in spellings), None)
    draft = Draft(productions, weights, start, [note])
    if is_bare:
        doubts, draft.uncounted = check_signs(text, options, names, is_bnf=True)
        draft.notes += doubts
    return draft


def _bodies(
    text: str, heads: Sequence[re.Match[str]], ends: Sequence[int], names: Mapping[str, str]
) -> tuple[list[list[Token]], bool]:
    """The tokens of each rule, and whether terminals are bare. A comment's quotes tell nothing."""

    def read(is_bare: bool) -> list[list[Token]]:
        pairs = zip(heads, ends, strict=True)
        return [list(tokens(text, head.end(), end, names, is_bare)) for head, end in pairs]

    def has_quotes(bodies: list[list[Token]]) -> bool:
        return any(token.kind == "quoted" for body in bodies for token in body)

    quoted = read(False)
    if has_quotes(quoted) or any(name[0] != "<" for name in names):
        return quoted, False
    bare = read(True)
    return (quoted, False) if has_quotes(bare) else (bare, True)


def _alternatives(body: Sequence[Token], at: int, is_bare: bool) -> list[list[Token]]:
    """None is empty. A line break ends one, so the next line must be marked as going on."""
    for token in body:
        if token.kind == "comment" and _LIKE_A_RULE.match(token.text):
            hint = "give a comment, or a rule, a line of its own; a terminal stands in quotes"
            cause = f"it is not clear whether {quote(token.text)} is a comment"
            raise SourceError(cause, token.at, hint)
    kept = [token for token in body if is_bare or token.kind != "comment"]
    sides: list[list[Token]] = [[]]
    is_broken = False
    for token in kept:
        if token.kind == "line":
            is_broken = bool(sides[-1])
        elif token.kind == "bar":
            if not sides[-1]:
                _refuse_empty(token.at)
            sides.append([])
            is_broken, at = False, token.end
        elif is_broken:
            hint = "begin an alternative with `|`, or end the line before with `\\` to go on"
            raise SourceError("expected `|` or a new rule", token.at, f"{_EXAMPLE}; {hint}")
        else:
            sides[-1].append(token)
    if not sides[-1]:
        _refuse_empty(at)
    return sides


def _refuse_empty(at: int) -> NoReturn:
    raise SourceError("this alternative is empty", at, 'for no text, write `""` or `ε`')


def _symbol(token: Token, names: Collection[str], is_bare: bool) -> Symbol | None:
    if token.kind == "quoted":
        return Terminal(token.text[1:-1]) if len(token.text) > 2 else None
    if token.text in names and token.kind != "weight":
        return token.text
    if token.text in EMPTY:
        return None
    if token.kind == "word" and is_bare:
        return Terminal(token.text)
    if token.kind == "angled" or (token.kind == "word" and token.text[0].isalpha()):
        word = token.text.rstrip("*+?)]},;")
        if word in names:
            at = token.at + len(word)
            raise SourceError(f"unexpected {quote(token.text[len(word)])}", at, EBNF_HINT)
        hint = suggest(word, names) or "give it a rule; a terminal stands in quotes"
        raise SourceError(f"undefined nonterminal {quote(word)}", token.at, hint)
    hint = "a weight ends its alternative" if token.kind == "weight" else EBNF_HINT
    raise SourceError(f"unexpected {quote(token.text)}", token.at, hint)


def _check_bare(text: str, side: Sequence[Token]) -> None:
    """Without quotes, signs are text. Refuse those that may well be meant otherwise."""
    if operator := _POSTFIX.search(text, side[0].at, side[-1].end):
        refuse_unclear(operator[0], operator.start(), "an operator of EBNF")
    for token in side[0], side[-1]:
        around = text[token.at - 1] + text[token.end : token.end + 1]
        is_apart = not around.strip(" \t\n|=")
        if len(side) > 1 and is_apart and _DECIMAL.fullmatch(token.text):
            cause = f"it is not clear whether {quote(token.text)} is a weight or a terminal"
            raise SourceError(cause, token.at, "a weight stands last, in brackets, as in [0.5]")
    opened: list[tuple[str, int]] = []
    for token in side:
        if token.kind == "comment" or token.text.startswith(("//", "/*", "(*")):
            refuse_unclear(token.text[:2].strip(), token.at, "a comment")
        if "::=" in token.text:
            raise SourceError("a rule starts on a line of its own", token.at, _EXAMPLE)
        for at, sign in enumerate(token.text if token.kind == "word" else "", token.at):
            if sign in _CLOSERS.values():
                # `x[<i>]` is an index, and no option.
                if sign != "(" and not text[at - 1].isalnum():
                    refuse_unclear(sign, at, "a bracket of EBNF")
                opened.append((sign, at))
            elif opened and opened[-1][0] == _CLOSERS.get(sign):
                opened.pop()
    if opened and text[side[0].at : side[-1].end] != "(":
        refuse_unclear(*opened[-1], "the start of a group")


def _check_names(text: str, side: Sequence[Token], names: Collection[str]) -> None:
    """Refuse text that is a nonterminal but for a bracket, or but for having a rule."""
    for token in side:
        if token.kind != "word":
            continue
        if loose := _LOOSE_NAME.match(text, token.at):
            name = unpadded(loose[0])
            hint = suggest(name, names) or "give it a rule, or put every terminal in quotes"
            raise SourceError(f"undefined nonterminal {quote(name)}", token.at, hint)
        for half in _HALF_NAME.finditer(token.text):
            if (name := f"<{half[1] or half[2]}>") in names:
                hint = "add its bracket, or put every terminal in quotes"
                refuse_unclear(half[0], token.at + half.start(), quote(name), hint)
