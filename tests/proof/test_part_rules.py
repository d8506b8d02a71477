"""The claims of a part other than its facts: each false one is rejected, and a true one stands."""

from fractions import Fraction

import pytest

from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.base.reading import Reading
from phors_smt.equations.choices import Choices
from phors_smt.equations.first_order import EXIT, TARGET
from phors_smt.kernel.facts import ByBody, Facts
from phors_smt.proof.certificate import Certificate, Claim, Derived, Zero
from phors_smt.proof.checker import check_certificate
from phors_smt.questions.query import Query
from tests.kleene import equations, scheme

COIN = "S = e +[1/2] Omega"

# Instance 0 is the start, and instance 1 is the cut for `Run Twice`.
SPINS = "S = Run Twice\nRun t = t (\\x -> x) (Run t)\nTwice f x = f (f x)"
ENDS = "S = Run Twice\nRun t = t (\\x -> x) e\nTwice f x = f (f x)"


def check(program, part, upper=1):
    certificate = Certificate(
        Reading(), (), (Claim(Query(), Fraction(0), Fraction(upper)),), (part,)
    )
    return check_certificate(certificate, program)


def test_zero_holds_only_if_no_run_terminates():
    assert check(scheme(SPINS), Zero(), upper=0) == (0, 0)
    with pytest.raises(InvalidCertificate, match="some run terminates"):
        check(scheme(ENDS), Zero(), upper=0)


def test_a_cut_is_dead_only_if_no_run_reaches_its_outcome():
    part = Derived(Choices(dead=((1, EXIT),)), Facts(0, upper=[ByBody(0, (), 0)]))
    assert check(scheme(SPINS), part, upper=0) == (0, 0)
    with pytest.raises(InvalidCertificate, match="is not dead"):
        check(scheme(ENDS), part, upper=0)


@pytest.mark.parametrize(
    ("program", "reduction", "cause"),
    [
        (equations("s = 1/2"), Choices(complement=True), "only a scheme has one"),
        (scheme(COIN), Choices(unfolded=(1,)), "the model's order leaves none"),
        (scheme(COIN), Choices(dead=((0, EXIT),)), "the model's order leaves none"),
        (scheme(SPINS), Choices(unfolded=(0,)), "instance 0, which is not a cut"),
        (scheme(SPINS), Choices(unfolded=(1, 1)), "instance 1, which is not a cut"),
        (scheme(SPINS), Choices(unfolded=(-1,)), "instance -1, which is not a cut"),
        (scheme(SPINS), Choices(dead=((0, EXIT),)), "instance 0 is not a cut with outcome"),
        (scheme(SPINS), Choices(dead=((1, TARGET),)), "instance 1 is not a cut with outcome"),
    ],
)
def test_a_reduction_that_does_not_fit_the_model_is_rejected(program, reduction, cause):
    with pytest.raises(InvalidCertificate, match=cause):
        check(program, Derived(reduction, Facts(0)))


def test_a_certificate_beyond_the_limit_on_work_is_bad_input(monkeypatch):
    monkeypatch.setattr("phors_smt.proof.checker.MAX_WORK", 10)
    with pytest.raises(InputError, match="limit of 10 steps"):
        check(scheme(SPINS), Derived(Choices(), Facts(0)))
