"""A question as callers give it, and in words."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import asdict

from phors_smt.api.arguments import wrong_type
from phors_smt.questions.conditions import RAISES, RETURNS, is_about_ending
from phors_smt.questions.counts import TERMINATES
from phors_smt.questions.query import Query

Asked = Mapping[str, str]
"""The options of a question that are set."""

PLAIN = Query()


def read_query(
    event: str | None, expect: str | None, variance: str | None, given: str | None
) -> Query:
    texts = {"event": event, "expect": expect, "variance": variance, "given": given}
    for name, text in texts.items():
        if not isinstance(text, str | None):
            raise wrong_type(text, f"`{name}`", "a string")
    return Query(**texts)


def options_of(query: Query) -> dict[str, str]:
    return {name: text for name, text in asdict(query).items() if text is not None}


def flags(asked: Asked) -> str:
    """As they are typed in a shell."""
    return " ".join(f"--{name} {shlex.quote(text)}" for name, text in asked.items())


def are_same(one: Query, other: Query) -> bool:
    """Whether they differ only in how they are written."""

    def meaning(query: Query) -> object:
        conditions = None if query.conditions is None else set(query.conditions)
        endings = query.among and query.among.ending, query.both.ending
        return query.variance is None, query.count, set(query.comparisons), conditions, endings

    return meaning(one) == meaning(other)


def symbol(asked: Asked) -> str:
    return "E" if "expect" in asked else "Var" if "variance" in asked else "P"


def words(asked: Asked, format: str | None = None) -> str:
    """What is asked for, as the subject of a sentence."""
    if not asked:
        return "the least solution" if format == "eqs" else "the termination probability"
    verb = "return" if is_about_ending(asked.get("expect", asked.get("variance", ""))) else None
    runs = "over all runs"
    if "given" in asked or verb:
        runs = among(asked.get("given", TERMINATES), verb)
    if "expect" in asked:
        return f"the mean of {_code(asked['expect'])} {runs}"
    if "variance" in asked:
        return f"the variance of {_code(asked['variance'])} {runs}"
    if "given" in asked:
        return f"the probability of {_code(asked['event'])} {runs}"
    return f"the probability that a run {ends(asked['event'], 's')}"


def among(condition: str, verb: str | None = None) -> str:
    return f"among the runs that {ends(condition, '', verb)}"


def ends(condition: str, suffix: str, verb: str | None = None) -> str:
    """What a run does that meets the condition, such as `raises` or `terminate with ...`."""
    word = condition.strip()
    if word in (TERMINATES, RETURNS) or (word == RAISES and verb is None):
        return (verb or word.removesuffix("s")) + suffix
    return f"{verb or 'terminate'}{suffix} with {_code(condition)}"


def _code(text: str) -> str:
    return f"`{text.strip()}`"
