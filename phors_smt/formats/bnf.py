"""Grammars in Backus-Naur form. What could also be read as EBNF, or as a weight, is refused."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, NoReturn

from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.exact.calculator import NAME
from phors_smt.formats.bare_words import EMPTY
from phors_smt.formats.detection import BNF_HEAD
from phors_smt.formats.grammar import Symbol, Terminal
from phors_smt.formats.productions import NUMBER, Draft, Production, Weights

_HEAD = re.compile(BNF_HEAD, re.MULTILINE)
_PREAMBLE = re.compile(rf"\s++|#.*+|param[ \t]++({NAME})[ \t]*+=([^#\n]*+)")
_ANGLED = r"<[^\s<>|\"](?:[^<>|\"\n]{0,200}+(?<!\s))>"
_TOKEN = re.compile(
    r"(?P<joint>\\[ \t]*+\n)|(?P<line>\n(?:[ \t]*+#.*+)?)|(?P<comment>(?<=\s)#.*+)|(?P<bar>\|)"
    r"""|(?P<quoted>"(?:\\.|[^"\\\n])*+"|'(?:\\.|[^'\\\n])*+')"""
    rf"|(?P<angled>{_ANGLED})"
    r"""|(?<=\s)\[(?P<weight>[^][<"'|\n]++)\](?=[ \t]*+(?:[|#;\n]|\Z))"""
    rf"""|(?P<word>(?:(?!{_ANGLED})[^\s|"'])++|\S)"""
)
_CHARACTERS = re.compile(r"\^?(?:[0-9]-[0-9]|[a-zA-Z]-[a-zA-Z]|_)++")
_DECIMAL = re.compile(rf"[({{]?(?=[0-9]*+[./%]){NUMBER}%?[)}}]?")
_POSTFIX = re.compile(r"(?<=[>)\]}])[*+?](?![^\s|)\]}])")
_STARTS = ("<start>", "<START>")
_CLOSERS = {")": "(", "]": "[", "}": "{"}

_EXAMPLE = 'a rule is `<a> ::= <b> "word" | "other"`'
_EBNF = "write the operators of EBNF out as rules, and put every terminal in quotes"


class _Token(NamedTuple):
    kind: str
    text: str
    at: int

    @property
    def end(self) -> int:
        return self.at + len(self.text)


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
    bodies = [list(_tokens(text, head.end(), end)) for head, end in zip(heads, ends, strict=True)]
    names = dict.fromkeys(head[1] for head in heads)
    is_bare = all(name[0] == "<" for name in names) and not any(
        token.kind == "quoted" for body in bodies for token in body
    )
    productions = []
    for head, body in zip(heads, bodies, strict=True):
        for side in _alternatives(body, head.end(), is_bare):
            production = Production(head[1], head.start(1))
            if side[-1].kind == "weight":
                last = side.pop()
                if _CHARACTERS.fullmatch(last.text):
                    cause = f"{quote(f'[{last.text}]')} looks like a class of characters"
                    raise SourceError(cause, last.at - 1, _EBNF)
                if not side:
                    _refuse_empty(last.at - 1)
                production.weight = weights.at(last.at, last.end)
            if is_bare:
                _check_bare(text, side)
            production.symbols = [s for token in side if (s := _symbol(token, names, is_bare))]
            productions.append(production)
    terminals = "bare terminals: what is not a nonterminal is text"
    note = f"read as a grammar in BNF with {terminals if is_bare else 'quoted terminals'}"
    return Draft(productions, weights, next((s for s in _STARTS if s in names), None), [note])


def _tokens(text: str, start: int, end: int) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text, start, end):
        kind = str(match.lastgroup)
        if match[0] in ('"', "'"):
            raise SourceError(f"this {quote(match[0])} is not closed on its line", match.start())
        if kind != "joint":
            yield _Token(kind, match[kind], match.start(kind))


def _alternatives(body: Sequence[_Token], at: int, is_bare: bool) -> list[list[_Token]]:
    """None is empty. A line break ends one, so the next line must be marked as going on."""
    tokens = [token for token in body if is_bare or token.kind != "comment"]
    while tokens and tokens[-1].kind == "line":
        tokens.pop()
    if not is_bare and tokens and tokens[-1].kind == "word" and tokens[-1].text[-1] == ";":
        last = tokens.pop()
        tokens += [last._replace(text=last.text[:-1])] if last.text != ";" else []
    sides: list[list[_Token]] = [[]]
    is_broken = False
    for token in tokens:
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


def _symbol(token: _Token, names: Collection[str], is_bare: bool) -> Symbol | None:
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
            raise SourceError(f"unexpected {quote(token.text[len(word)])}", at, _EBNF)
        hint = suggest(word, names) or "give it a rule; a terminal stands in quotes"
        raise SourceError(f"undefined nonterminal {quote(word)}", token.at, hint)
    hint = "a weight ends its alternative" if token.kind == "weight" else _EBNF
    raise SourceError(f"unexpected {quote(token.text)}", token.at, hint)


def _check_bare(text: str, side: Sequence[_Token]) -> None:
    """Without quotes, signs are text. Refuse those that may well be meant otherwise."""
    if operator := _POSTFIX.search(text, side[0].at, side[-1].end):
        _refuse_unclear(operator[0], operator.start(), "an operator of EBNF")
    for token in side[0], side[-1]:
        around = text[token.at - 1] + text[token.end : token.end + 1]
        is_apart = not around.strip(" \t\n|=")
        if len(side) > 1 and is_apart and _DECIMAL.fullmatch(token.text):
            cause = f"it is not clear whether {quote(token.text)} is a weight or a terminal"
            raise SourceError(cause, token.at, "a weight stands last, in brackets, as in [0.5]")
    opened: list[tuple[str, int]] = []
    for token in side:
        if token.kind == "comment" or token.text.startswith(("//", "/*", "(*")):
            _refuse_unclear(token.text[:2].strip(), token.at, "a comment")
        if "::=" in token.text:
            raise SourceError("a rule starts on a line of its own", token.at, _EXAMPLE)
        for at, sign in enumerate(token.text if token.kind == "word" else "", token.at):
            if sign in _CLOSERS.values():
                # `x[<i>]` is an index, and no option.
                if sign != "(" and not text[at - 1].isalnum():
                    _refuse_unclear(sign, at, "a bracket of EBNF")
                opened.append((sign, at))
            elif opened and opened[-1][0] == _CLOSERS.get(sign):
                opened.pop()
    if opened and text[side[0].at : side[-1].end] != "(":
        _refuse_unclear(*opened[-1], "the start of a group")


def _refuse_unclear(sign: str, at: int, other: str) -> NoReturn:
    raise SourceError(f"it is not clear whether {quote(sign)} is text or {other}", at, _EBNF)
