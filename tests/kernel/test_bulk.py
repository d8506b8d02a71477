"""Facts kept by column are accepted only if the rules proper accept them too."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from unittest.mock import patch

import pytest

import phors_smt
from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.formats.load import parse_model
from phors_smt.kernel import check
from phors_smt.kernel.bulk import Columns, bounds_in_bulk
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.facts import ByCone, Newton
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


def listed(facts):
    lower = [Newton(list(step.facts)) for step in facts.lower]
    return replace(facts, lower=lower, upper=list(facts.upper))


def by_the_rules(system, facts):
    try:
        with patch.object(check, "bounds_in_bulk", return_value=None):
            return check_facts(system, listed(facts), Budget())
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
            assert bounds_in_bulk(system, listed(other), Budget()) == bounds_in_bulk(
                system, other, Budget()
            )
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


def test_listed_facts_that_say_more_than_columns_are_left_to_the_rules_proper():
    system, lower, upper = solved(2)
    changes = [{"function": 8}, {"point": (1,)}, {"value": Fraction(1, 3)}, {"value": 1 << 600}]
    for facts, more in ((lower, {"slopes": (1,)}), (upper, {"valid_only": True})):
        assert bounds_in_bulk(system, listed(facts), Budget())
        for change in (*changes, more):
            other = listed(facts)
            each = other.lower[0].facts if other.lower else other.upper
            each[0] = replace(each[0], **change)
            assert not bounds_in_bulk(system, other, Budget())
    cones = [ByCone(fact.function, (), fact.value, fact.links) for fact in upper.upper]
    assert not bounds_in_bulk(system, replace(upper, upper=cones), Budget())


def test_a_dense_system_is_solved_and_its_saved_certificate_checked_by_column(tmp_path):
    rng, size = random.Random(0), 25
    pairs = [f"x{j}*x{k}" for j in range(size) for k in range(j, size)]
    sides = [
        [f"{rng.randint(1, 99)}/20000*{p}" for p in rng.sample(pairs, 150)] for _ in range(size)
    ]
    path = tmp_path / "dense.eqs"
    path.write_text("".join(f"x{i} = 0.3 + {' + '.join(s)}\n" for i, s in enumerate(sides)))
    model = phors_smt.load(path)
    with patch.object(check, "_by_the_rules", side_effect=AssertionError):
        found = phors_smt.bounds(model, precision="1e-9")
        proved = phors_smt.check(found.certificate, model)
    assert (proved.lower, proved.upper) == (found.lower, found.upper)
    assert found.upper - found.lower <= Fraction("1e-9") and found.blocks["numeric"] == 1
    for side, factor in ((0, 2), (1, 0)):
        forged = json.loads(found.certificate)
        part = forged["parts"][side]
        fact = (part["upper"] or part["lower"][0]["facts"])[3]
        fact["value"] = str(int(fact["value"]) * factor)
        with pytest.raises(InvalidCertificate, match="fails"):
            phors_smt.check(json.dumps(forged), model)


def test_sums_inside_bodies_are_left_to_the_rules_proper():
    system, lower, upper = solved(12)
    assert isinstance(upper.upper, Columns)
    assert not bounds_in_bulk(system, upper, Budget())
    assert by_the_rules(system, lower) and by_the_rules(system, upper)
