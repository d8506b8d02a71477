import random

import pytest

from benchmarks.random_schemes import random_scheme
from phors_smt.formats.load import parse_model
from phors_smt.scheme.terms import Const, Ref, Var


def schemes(order, count):
    return [parse_model(random_scheme(random.Random(i), order)).program for i in range(count)]


@pytest.mark.parametrize("order", range(5))
def test_a_scheme_is_well_typed_and_of_the_stated_order(order):
    assert {scheme.order for scheme in schemes(order, 60)} == {order}


def test_a_seed_always_gives_the_same_scheme():
    assert len({random_scheme(random.Random(7), 3) for _ in range(2)}) == 1


def passes_a_recursive_result(scheme):
    return any(
        isinstance(rule.body[arg], Ref) and rule.body[arg].index == index
        for index, rule in enumerate(scheme.rules)
        for node in rule.body
        if isinstance(node, Ref | Var)
        for arg in node.args
    )


def captures_an_exit(scheme):
    """Some partial application holds `e`, or a ground parameter of the enclosing rule."""
    for rule in scheme.rules:
        exits = [
            (isinstance(node, Const) and node.value == 1)
            or (isinstance(node, Var) and not rule.type.parameters[node.index].order)
            for node in rule.body
        ]
        for node in rule.body:
            is_partial = isinstance(node, Ref) and (
                len(node.args) < len(scheme.rules[node.index].parameters)
            )
            if is_partial and any(exits[arg] for arg in node.args):
                return True
    return False


def takes_three_functions(scheme):
    return sum(kind.order > 0 for kind in scheme.rules[1].type.parameters) == 3


@pytest.mark.parametrize("order", [2, 3])
def test_the_hard_features_are_common(order):
    drawn = schemes(order, 100)
    assert sum(map(passes_a_recursive_result, drawn)) >= 30
    assert sum(map(captures_an_exit, drawn)) >= 30
    assert sum(map(takes_three_functions, drawn)) >= 8
