"""Reads a model as a certificate says, and finds where `bounds` would have read it otherwise."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from phors_smt.api import decimals, questions
from phors_smt.base.diagnostics import printable, quote
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.base.reading import Reading
from phors_smt.formats.load import parse_model
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query

_CHOICES = ("format", "start", "parameters")

_ROW_NOTE = "the weights of `"
"""What each note of `formats.weights.Rows` has in it."""

_QUESTION = "the question is "

_Usual = Reading | InputError
"""What is chosen where the certificate is not asked, or why the file is then refused."""


class Departure(NamedTuple):
    text: str
    option: str
    """The option with which `bounds` reads the model likewise."""


class Departed(InvalidCertificate):
    """A strict check met these departures."""

    def __init__(self, departures: Sequence[Departure]) -> None:
        super().__init__(departures)
        self.departures = tuple(each.text for each in departures)
        self._options = " ".join(dict.fromkeys(each.option for each in departures))

    def __str__(self) -> str:
        is_other = self.departures[0].startswith(_QUESTION)
        how = "answers another question" if is_other else "reads the model in its own way"
        claim = f"the certificate {how}, and needs {self._options}"
        return "\n  ".join(map(printable, [claim, *(f"departure: {d}" for d in self.departures)]))


def settings_of(reading: Reading) -> dict[str, str]:
    """Each parameter's value or range, as `--set` takes it."""
    values = {name: decimals.number(value) for name, value in reading.parameters.items()}
    return values | {n: "..".join(map(decimals.number, ends)) for n, ends in reading.ranges.items()}


def other_question(recorded: Query, wanted: Query, format: str | None) -> list[Departure]:
    if questions.are_same(recorded, wanted):
        return []
    made, usual = questions.options_of(recorded), questions.options_of(wanted)
    text = f"{_QUESTION}{questions.words(made, format)}, where `bounds` would give"
    return [Departure(f"{text} {questions.words(usual, format)}", questions.flags(made))]


def read_as_recorded(
    data: bytes, name: str, recorded: Reading, wanted: Reading
) -> tuple[Model, list[Departure]]:
    """The model that the certificate speaks of, and how that departs from `wanted`.

    Only a reader knows a file's own choices. So it is left to make them first, and the file is
    read again only if they are not the certificate's. `recorded` has all that `wanted` sets.
    """
    asked = replace(
        wanted,
        normalize=recorded.normalize,
        allow_deficit=recorded.allow_deficit,
        partly_valid=recorded.partly_valid,
    )
    usual, model = _attempt(data, name, asked, recorded)
    usuals = dict.fromkeys(_CHOICES, usual)
    if isinstance(usual, InputError) and settings_of(recorded) != settings_of(asked):
        # The likeliest cause is a parameter to which the file gives no value.
        given = replace(asked, parameters=recorded.parameters, ranges=recorded.ranges)
        usual, model = _attempt(data, name, given, recorded)
        usuals |= {"format": usual, "start": usual}
    model = model or _recorded_model(data, name, recorded)
    made = model.reading
    if isinstance(usual, InputError) or usual.format != made.format:
        # That reading says nothing of the other choices, so each is left open by itself.
        for choice in _CHOICES:
            fields = [choice, "ranges"] if choice == "parameters" else [choice]
            left = replace(made, **{field: getattr(wanted, field) for field in fields})
            usuals[choice] = made if left == made else _attempt(data, name, left, recorded)[0]
    departures = [
        *_name("format", made, usuals["format"]),
        *_name("start", made, usuals["start"]),
        *_parameters(made, usuals["parameters"], wanted),
        *_weights(model, wanted),
    ]
    return model, departures


def other_start(made: Reading, usual: _Usual) -> list[Departure]:
    return [*_name("start", made, usual)]


def other_choices(made: Reading, wanted: Reading, format: str | None) -> list[Departure]:
    """Of a Python program, whose only parameters are those set. `format` is its usual one."""
    unknown = InputError("it is in no known format")
    departures = [*_name("format", made, replace(made, format=format) if format else unknown)]
    for name, shown in settings_of(made).items():
        if name not in settings_of(wanted):
            text = f"{quote(name)} is set to {shown}, where `bounds` would leave the file as it is"
            departures.append(Departure(text, "--set " + shlex.quote(f"{name}={shown}")))
    if made.recursion_limit != wanted.recursion_limit:
        text = f"the recursion limit is {made.recursion_limit}, where `bounds` would have none"
        departures.append(Departure(text, f"--recursion-limit {made.recursion_limit}"))
    return departures


def _attempt(
    data: bytes, name: str, reading: Reading, recorded: Reading
) -> tuple[_Usual, Model | None]:
    """The choices that the reader made, and the model if they are the recorded ones."""
    try:
        model = parse_model(data, reading, name)
    except InputError as refusal:
        return InputError(str(refusal)), None  # Its traceback would keep the reader's data alive.
    return model.reading, model if model.reading == recorded else None


def _recorded_model(data: bytes, name: str, recorded: Reading) -> Model:
    """If the file can be read, but not as the certificate says, the certificate is at fault."""
    try:
        return parse_model(data, recorded, name)
    except InputError as error:
        unchosen = Reading(normalize=recorded.normalize, allow_deficit=recorded.allow_deficit)
        found = parse_model(data, unchosen, name).reading.format
        cause = error if found == recorded.format else f"this one is in the format .{found}"
        raise InvalidCertificate(f"the certificate is for another model: {cause}") from None


def _name(choice: str, made: Reading, usual: _Usual) -> Iterator[Departure]:
    name = str(getattr(made, choice))
    if isinstance(usual, InputError):
        otherwise = _refusal(usual)
    elif getattr(usual, choice) != getattr(made, choice):
        otherwise = f"`bounds` would take {quote(str(getattr(usual, choice)))}"
    else:
        return
    text = f"the {choice} is {quote(name)}, where {otherwise}"
    yield Departure(text, f"--{choice} {shlex.quote(name)}")


def _parameters(made: Reading, usual: _Usual, wanted: Reading) -> Iterator[Departure]:
    """The option sets them all, since one that agrees now may depend on one that does not."""
    chosen = {n: v for n, v in settings_of(made).items() if n not in settings_of(wanted)}
    option = "--set " + shlex.quote(",".join(f"{name}={value}" for name, value in chosen.items()))
    if isinstance(usual, InputError):
        values = ", ".join(f"{quote(name)} = {value}" for name, value in chosen.items())
        yield Departure(f"the parameters are {values}, where {_refusal(usual)}", option)
        return
    for name, value in chosen.items():
        own = settings_of(usual).get(name)
        if own != value:
            otherwise = "give it no value" if own is None else f"take {own}"
            text = f"the parameter {quote(name)} is {value}, where `bounds` would {otherwise}"
            yield Departure(text, option)


def _weights(model: Model, wanted: Reading) -> Iterator[Departure]:
    """A reader notes each row that it scales or lets diverge. Without that, the flags were idle."""
    if not any(_ROW_NOTE in note for note in model.notes):
        return
    if model.reading.normalize and not wanted.normalize:
        text = "the weights of each row are scaled to sum to 1, which `bounds` does only on request"
        yield Departure(text, "--normalize")
    if model.reading.allow_deficit and not wanted.allow_deficit:
        text = (
            "what the weights of a row leave over diverges, which `bounds` allows only on request"
        )
        yield Departure(text, "--allow-deficit")


def _refusal(error: InputError) -> str:
    cause = str(error).partition("\n")[0]
    return f"`bounds` would refuse the file ({cause})"
