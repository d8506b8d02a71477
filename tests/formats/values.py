"""Assertions that the tests of the readers and the writers share."""

from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt
from phors_smt.base.reading import Reading
from phors_smt.formats.load import parse_model

SAMPLES = Path(__file__).parent / "samples"


def read(kind, text, **options):
    return parse_model(text, Reading(kind, **options), "f")


def enclose(model, precision="1e-9"):
    result = phors_smt.bounds(model, precision, engine="numeric")
    assert result.reached
    return result.lower, result.upper


def assert_value(model, value):
    lower, upper = enclose(model)
    assert lower <= Fraction(value) <= upper


def refusal(kind, text, **options):
    with pytest.raises(phors_smt.InputError) as caught:
        read(kind, text, **options)
    return str(caught.value)


def assert_refused(kind, marked, *words):
    """The error is at the `‸` of the text, and holds each of the words."""
    before, after = marked.split("‸")
    message = refusal(kind, before + after)
    lines = before.split("\n")
    assert message.startswith(f"f:{len(lines)}:{len(lines[-1]) + 1}: "), message
    for word in words:
        assert word in message


def sections(kind, **texts):
    return "".join(f"%BEGIN {kind} {name}\n{t}\n%END {kind} {name}\n" for name, t in texts.items())


def bpa(rules, config="gamma0 := X"):
    return sections("pBPA", config=config, rules=rules)
