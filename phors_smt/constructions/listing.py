"""Commented `.phors` text, put together from a scheme's own rules and a library of helpers."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 100

_RULE_NAME = re.compile(r"\b[A-Z]\w*")


def comment(text: str) -> str:
    lines = textwrap.wrap(text, WIDTH - 2, break_long_words=False, break_on_hyphens=False)
    return "\n".join(f"# {line}" for line in lines)


def call(head: str, *arguments: str) -> str:
    return " ".join([head, *(f"({text})" if " " in text else text for text in arguments)])


def doubling_chain(numbers: Iterable[int]) -> list[int]:
    """The numbers from 2 up that lead to `numbers` by doubling and by adding 1 to an even one."""
    chain: set[int] = set()
    for number in numbers:
        while number > 1 and number not in chain:
            chain.add(number)
            number = number - 1 if number % 2 else number // 2
    return sorted(chain)


def listing(paragraphs: Sequence[str], library: str) -> str:
    """The paragraphs, then those paragraphs of `library` that they need.

    A paragraph is comment lines and rules. One of the library may use only later ones.
    """
    kept = list(paragraphs)
    needed = {name for line in _rules("\n".join(kept)) for name in _RULE_NAME.findall(line)}
    for paragraph in library.strip().split("\n\n"):
        rules = _rules(paragraph)
        if any(rule.split()[0] in needed for rule in rules):
            kept.append(paragraph)
            needed.update(name for rule in rules for name in _RULE_NAME.findall(rule))
    return "\n\n".join(paragraph for paragraph in kept if paragraph) + "\n"


def _rules(text: str) -> list[str]:
    return [line for line in text.splitlines() if line and not line.startswith("#")]
