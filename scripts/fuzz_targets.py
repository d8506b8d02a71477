"""What the fuzzer runs, and what must hold of each input."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial

import phors_smt
from phors_smt.api.checking import check
from phors_smt.base.errors import InputError, PhorsError
from phors_smt.base.reading import Reading
from phors_smt.constructions.diophantine import diophantine_scheme
from phors_smt.constructions.machine import parse_machine
from phors_smt.constructions.simulation import audited_scheme, gap_scheme
from phors_smt.exact.weights import Symbolic, high_end
from phors_smt.formats.load import FORMATS, parse_model
from phors_smt.formats.model import Model
from phors_smt.formats.write_phors import write_phors
from phors_smt.formats.write_rmc import write_rmc
from phors_smt.questions.counts import parse_count, show_count
from phors_smt.questions.query import Query
from phors_smt.scheme.terms import GROUND, Mix, Program, Ref, Rule, Scheme, Type, Var
from phors_smt.scheme.types import show_type
from scripts import fuzz_seeds as seeds

_Solved = list[tuple[Model, phors_smt.Bounds]]


@dataclass(frozen=True)
class Target:
    run: Callable[[bytes], bool]
    """Whether the input was accepted. An exception is a finding."""
    seeds: Callable[[], list[bytes]]


def _bodies(program: Program) -> list[list[object]]:
    """An interval weight equals no other, so it is given by its ends."""

    def plain(node: object) -> object:
        if not isinstance(node, Mix) or not any(isinstance(w, Symbolic) for w in node.weights):
            return node
        return [w.enclose({}) if isinstance(w, Symbolic) else w for w in node.weights], node.args

    return [[*map(plain, rule.body)] for rule in program.rules]


def read_model(kind: str, data: bytes) -> bool:
    # The length picks the options, so that they are tried without a byte of their own.
    reading = Reading(kind, normalize=len(data) % 5 == 0, allow_deficit=len(data) % 3 == 0)
    with suppress(InputError):
        parse_model(data)
    try:
        model = parse_model(data, reading)
    except InputError as error:
        return _refused(error)
    program = model.program
    assert_well_formed(program)
    again = parse_model(data, model.reading).program
    assert _bodies(again) == _bodies(program)
    if model.grammar:
        assert [rule.name for rule in program.rules[1:]] == list(model.grammar.rules)
    assert all(note.isprintable() for note in model.notes)
    is_exact = _bodies(program) == [[*rule.body] for rule in program.rules]
    if isinstance(program, Scheme) and is_exact:  # No format can spell an interval weight.
        _read_back(write_phors(program), "phors", program.order)
        if program.order <= 1:
            _read_back(write_rmc(program), "rmc", 1)
    return True


def read_machine(data: bytes) -> bool:
    try:
        machine = parse_machine(data)
    except InputError as error:
        return _refused(error)
    for text in gap_scheme(machine), audited_scheme(machine, len(data) % 4 or None):
        _read_back(text, "phors", 2)
    return True


def read_polynomials(data: bytes) -> bool:
    p, _, q = data.decode(errors="surrogateescape").partition("<")
    order = 2 + len(data) % 2
    try:
        text = diophantine_scheme(p, q, order)
    except InputError as error:
        return _refused(error)
    _read_back(text, "phors", order)
    return True


def check_certificate(data: bytes) -> bool:
    """The first byte picks the model, and the rest is the certificate."""
    return _check(_certified(), data)


def read_question(data: bytes) -> bool:
    """Options such as `expect: steps`, with `;` between them."""
    pairs = [part.partition(":") for part in data.decode(errors="surrogateescape").split(";")]
    options = {key.strip(): text for key, _, text in pairs}
    try:
        query = Query(*map(options.get, ("event", "expect", "variance", "given")))
        if query.endings:
            assert_well_formed(parse_model(seeds.QUESTIONED, Reading("py"), query=query).program)
    except InputError as error:
        return _refused(error)
    assert all(quantity.is_well_formed for quantity in query.quantities)
    if query.count:
        with suppress(InputError):
            assert parse_count(show_count(query.count), "a count") == query.count
    return True


def check_answer(data: bytes) -> bool:
    """The first byte picks the model, and the rest is a certificate that answers a question."""
    return _check(_answered(), data)


def check_cells(data: bytes) -> bool:
    """The first byte picks the model, and the rest is a certificate about its ranges."""
    return _check(_ranged(), data)


def _check(solved: _Solved, data: bytes) -> bool:
    model, truth = solved[data[0] % len(solved) if data else 0]
    try:
        proved = check(data[1:], model)
    except PhorsError as error:
        return _refused(error)
    # A certificate of another revision of the compiler may rest on a scheme of its own.
    if proved.query == truth.query and not any("revision" in each for each in proved.departures):
        least, greatest = truth.least or truth, truth.greatest or truth
        assert proved.lower <= least.upper and greatest.lower <= proved.upper, (
            "a false bound passed"
        )
    return True


@cache
def _answered() -> _Solved:
    solved = []
    for source, question in seeds.ASKED:
        model = parse_model(source if isinstance(source, str) else source.read_bytes())
        precision = "1e-3" if question else 0
        solved.append((model, phors_smt.bounds(model, precision, engine="numeric", **question)))
    return solved


@cache
def _ranged() -> _Solved:
    solved = []
    for text, ends, question in seeds.RANGED:
        model = phors_smt.parse(text, parameters={"p": ends})
        solved.append((model, phors_smt.bounds(model, "1e-2", engine="numeric", **question)))
    return solved


@cache
def _certified() -> _Solved:
    folder = seeds.ROOT / "benchmarks"
    models = [(phors_smt.load(folder / name), engine) for name, engine in seeds.CERTIFIED]
    return [(model, phors_smt.bounds(model, "1e-3", engine=engine)) for model, engine in models]


def _certificates(solved: _Solved) -> list[bytes]:
    return [bytes([i]) + truth.certificate.encode() for i, (_, truth) in enumerate(solved)]


def _refused(error: PhorsError) -> bool:
    assert str(error).replace("\n", "").isprintable(), "a message holds a control character"
    return False


def _read_back(text: str, kind: str, order: int) -> None:
    try:
        assert parse_model(text, Reading(kind)).order == order, "the order has changed"
    except InputError as error:
        if "limit" not in str(error):
            raise


def assert_well_formed(program: Program) -> None:
    """What `scheme/terms.py` promises, checked apart from the readers."""
    assert len({rule.name for rule in program.rules}) == len(program.rules)
    assert not program.rules[program.start].parameters
    for rule in program.rules:
        assert len(set(rule.parameters)) == len(rule.parameters) == len(rule.type.parameters)
        assert not _type_of_body(program, rule).parameters


def _type_of_body(program: Program, rule: Rule) -> Type:
    types: list[Type] = []
    for node in rule.body:
        head = Type((GROUND,) * len(node.args))
        if isinstance(node, Var):
            head = rule.type.parameters[node.index]
        elif isinstance(node, Ref):
            head = program.rules[node.index].type
        elif isinstance(node, Mix):
            assert len(node.weights) == len(node.args) and min(map(high_end, node.weights)) > 0
            if isinstance(program, Scheme):
                total = sum(node.weights, Fraction(0))
                assert (total.enclose({}).high if isinstance(total, Symbolic) else total) <= 1
        assert len(node.args) <= len(head.parameters)
        for arg, wanted in zip(node.args, head.parameters, strict=False):
            assert types[arg] is wanted or show_type(types[arg]) == show_type(wanted)
        types.append(head.applied(len(node.args)))
    return types[-1]


TARGETS = {
    **{kind: Target(partial(read_model, kind), partial(seeds.files, kind)) for kind in FORMATS},
    "tree-stack": Target(partial(read_model, "ptsv"), lambda: seeds.TREE_STACKS),
    "machine": Target(read_machine, partial(seeds.files, "machine")),
    "certificate": Target(check_certificate, lambda: _certificates(_certified())),
    "answer": Target(check_answer, lambda: _certificates(_answered())),
    "cells": Target(check_cells, lambda: _certificates(_ranged())),
    "question": Target(read_question, lambda: seeds.QUESTIONS),
    "polynomial": Target(read_polynomials, lambda: seeds.POLYNOMIALS),
}
