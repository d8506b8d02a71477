"""Facts kept by column are accepted only if the rules proper accept them too."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.formats.load import parse_model
from phors_smt.kernel.bulk import Columns, bounds_in_bulk
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.facts import Newton
from phors_smt.search.goal import Options, Width
from phors_smt.search.solve import solve

SIZE = 450


def solved(calls):
    rng = random.Random(calls)
    rules = ["S = F0 e"]
    for i in range(SIZE):
        callees = [(i + 1) % SIZE, *(rng.randrange(SIZE) for _ in range(rng.randrange(calls)))]
        nested = "".join(f"F{j} (" for j in callees) + "x" + ")" * len(callees)
        rules.append(f"F{i} x = x +[0.{rng.randint(30, 50)}] {nested} +[0.9] Omega")
    program = parse_model("\n".join(rules)).program
    outcome = solve(program, Width(Fraction("1e-9")), Options("numeric", timeout=300))
    assert outcome.upper - outcome.lower <= Fraction("1e-9")
    return outcome.parts[0].system, *(part.facts for part in outcome.parts)


def by_the_rules(system, facts):
    listed = replace(
        facts, lower=[Newton(list(step.facts)) for step in facts.lower], upper=list(facts.upper)
    )
    try:
        return check_facts(system, listed, Budget())
    except InvalidCertificate:
        return None


def changed(facts, **fields):
    if facts.lower:
        return replace(facts, lower=[Newton(replace(facts.lower[0].facts, **fields))])
    return replace(facts, upper=replace(facts.upper, **fields))


@pytest.mark.parametrize("calls", [1, 2, 5])
def test_both_ways_agree_on_true_and_on_changed_values(calls):
    system, *parts = solved(calls)
    rng = random.Random(0)
    for facts in parts:
        assert bounds_in_bulk(system, facts, Budget())
        assert check_facts(system, facts, Budget()) == by_the_rules(system, facts)
        verdicts = set()
        for shift in range(0, 50, 3):
            values = list((facts.lower[0].facts if facts.lower else facts.upper).values)
            values[rng.randrange(SIZE)] += rng.choice([-1, 1]) << shift
            other = changed(facts, values=values)
            verdicts.add(bool(bounds_in_bulk(system, other, Budget())))
            assert bounds_in_bulk(system, other, Budget()) is not None or not by_the_rules(
                system, other
            )
            assert bounds_in_bulk(system, other, Budget()) is None or by_the_rules(system, other)
        assert verdicts == {True, False}


def test_a_witness_that_does_not_contract_and_a_wrong_link_are_rejected():
    system, lower, upper = solved(2)
    step = lower.lower[0].facts
    for facts in (
        changed(lower, witnesses=[1, *step.witnesses[1:]]),
        changed(lower, witnesses=[0] * len(step)),
        changed(lower, links=step.links[::-1]),
        changed(upper, links=step.links[::-1]),
    ):
        with pytest.raises(InvalidCertificate):
            check_facts(system, facts, Budget())


def test_one_side_is_not_taken_for_the_other():
    system, lower, upper = solved(2)
    assert not bounds_in_bulk(system, replace(lower, lower=[Newton(upper.upper)]), Budget())
    assert not bounds_in_bulk(system, replace(upper, upper=lower.lower[0].facts), Budget())
    assert not bounds_in_bulk(system, replace(lower, upper=Columns([0], [()])), Budget())


def test_sums_inside_bodies_are_left_to_the_rules_proper():
    system, lower, upper = solved(12)
    assert isinstance(upper.upper, Columns)
    assert not bounds_in_bulk(system, upper, Budget())
    assert by_the_rules(system, lower) and by_the_rules(system, upper)
