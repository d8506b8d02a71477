"""The question is never assumed, and an assumption is listed only if a bound rests on it."""

from fractions import Fraction

import pytest

import phors_smt
from phors_smt.python.request import Asked
from tests.python.asking import RAISES, compiled, ends, model

HALF = Fraction(1, 2)

RAISING = {
    "a divisor that counts": (
        """
        wins = losses = 0
        for _ in range(100):
            if random() < 0.99:
                wins += 1
            else:
                losses += 1
        print(wins / losses)
        """,
        Fraction(99, 100) ** 100,
    ),
    "the mean of a list that may be empty": (
        """
        def word():
            out = []
            while random() < 0.7:
                out.append(choice("abc"))
            return out
        lengths = [len(word()) for _ in range(randint(0, 3))]
        print(sum(lengths) / len(lengths))
        """,
        Fraction(1, 4),
    ),
    "a sort of numbers and None": ("sorted([choice([1, None]) for _ in range(3)])", Fraction(7, 8)),
    "a divisor that is never 0": (
        """
        tries = 1
        while random() < 0.5:
            tries += 1
        print(1 / tries, randint(1, 9) // tries)
        """,
        0,
    ),
    "a division behind a guard": (
        """
        hits = 0
        while random() < 0.5:
            hits += 1
        print(1 / hits if hits else 0, 2 % hits if hits > 0 else 0)
        """,
        0,
    ),
    "a total of positive floats": (
        """
        total = 0.5
        while random() < 0.5:
            total += 0.25
        print(1 / total)
        """,
        0,
    ),
    "squares of uniform draws": (
        """
        inside = 0
        for _ in range(10**6):
            x, y = random(), random()
            if x**2 + y**2 <= 1:
                inside += 1
        print(4 * inside / 10**6, 1 / random())
        """,
        0,
    ),
    "a factorial that outgrows the floats": (
        """
        n = choice([10, 170, 171, 200])
        print(0.5 / math.factorial(n))
        """,
        HALF,
    ),
    "a power that does": ("n = choice([1023, 1024])\nprint(2**n / 1)", HALF),
    "a power with too many digits to print": ("n = choice([99, 4300])\nprint(f'{10**n}')", HALF),
    "a product that feeds itself": (
        """
        stake = 1
        for _ in range(choice([5, 11])):
            stake *= choice([2**100, 2**101])
        print(stake * 0.5)
        """,
        HALF,
    ),
    "a sum that feeds itself": (
        """
        a = b = choice([1, 2**990])
        for _ in range(60):
            a, b = b, a + b
            random() < 0.5 and print()
        print(float(a))
        """,
        HALF,
    ),
    "a scaled counter, and a hash": (
        """
        n = h = 0
        while random() < 0.5:
            n, h = n + 1, (31 * h + randint(0, 9)) % 1000
        print(100 * n * n / 7, h / 7)
        """,
        0,
    ),
    "attributes that a constructor sets after it has drawn": (
        """
        class Leaf:
            def __str__(self):
                return "x"
        class Pair:
            def __init__(self):
                self.parts = []
                self.left = term()
                self.parts.append(self.more())
                self.right = [len(self.parts) for _ in range(2)]
            def more(self):
                return term()
            def __str__(self):
                return f"({self.left} {len(self.parts)} {len(self.right)})"
        def term():
            return Leaf() if random() < 0.6 else Pair()
        print(term())
        """,
        0,
    ),
    "an attribute that a constructor may not set": (
        """
        class Box:
            def __init__(self):
                if random() < 0.25:
                    self.item = 1
        box = Box()
        random() < 0.5 and print()
        print(box.item)
        """,
        Fraction(3, 4),
    ),
    "an object that is read before its constructor is done": (
        """
        class Box:
            def __init__(self, others):
                others.append(self)
                if random() < 0.25:
                    print(others[-1].item)
                self.item = 1
        others = []
        Box(others), Box(others)
        """,
        Fraction(7, 16),
    ),
    "a stored normal draw that is rounded": (
        "x = gauss(0, 1)\nrandom() < 0.5 and print()\nprint(round(x), math.sqrt(abs(x)))",
        0,
    ),
    "a forgotten key that seems to contain itself": (
        """
        key = ()
        while random() < 0.5:
            key = (key, 1)
        print({key: 0}.get(key))
        """,
        0,
    ),
    "a dict that grows under a loop": (
        """
        table = {choice("ab"): 1, "c": 2}
        for key in table:
            if random() < 0.5:
                table[key + "!"] = 0
        """,
        Fraction(3, 4),
    ),
    "a dict that a callee shrinks": (
        """
        items = {randint(1, 2): 0, 3: 0}
        def prune(table, key):
            if random() < 0.5:
                table.pop(key)
        for key in items:
            prune(items, key)
        """,
        Fraction(3, 4),
    ),
    "a dict that changes while a generator walks it": (
        """
        table = {randint(1, 2): 0, 3: 0}
        keys = (key for key in table)
        next(keys)
        if random() < 0.5:
            table[4] = 0
        list(keys)
        """,
        HALF,
    ),
    "a dict that changes only after its loop": (
        """
        table = {}
        while random() < 0.5:
            for key in table:
                print(key)
            table[randint(1, 10**6)] = 0
        """,
        0,
    ),
}


@pytest.mark.parametrize("name", RAISING)
def test_that_nothing_raises_is_not_assumed_when_that_is_asked(name):
    text, chance = RAISING[name]
    raising = phors_smt.bounds(model(text), 0, event="raises")
    assert (ends(raising), raising.assumptions) == ((chance, chance), ())


@pytest.mark.parametrize(
    "text",
    [
        "print(1 / (random() * 1e-200 * 1e-200))",
        "print(1 / ((random() + 1e17) - 1e17))",
        "from fractions import Fraction\nx = Fraction(randint(1, 9), 10**58) * choice([1, 2])\n"
        "random() < 0.5 and print()\nprint(1.0 / (x * x * x * x * x * x * x))",
    ],
)
def test_a_divisor_that_floats_round_to_zero_may_raise(text):
    assert phors_smt.bounds(model(text), 0, event="raises").upper == 1


ROOT = "print(1 / round(gauss(0, 1)))"


@pytest.mark.parametrize("asked", [{"event": "raises"}, {"event": "returns"}])
def test_a_doubt_that_nothing_settles_counts_against_both_bounds(asked):
    text = f"if random() < 0.25:\n    {ROOT}"
    result = phors_smt.bounds(model(text), 0, **asked)
    expected = (0, Fraction(1, 4)) if asked["event"] == "raises" else (Fraction(3, 4), 1)
    assert (ends(result), result.assumptions) == (expected, ())
    assert "line 5: this may raise" in result.reason
    assert not phors_smt.verify(model(text), 0, event="raises")


@pytest.mark.parametrize(
    "handling",
    [
        "finally:\n            continue",
        "finally:\n            return ok",
        "except ValueError:\n            pass",
    ],
)
def test_an_error_that_may_be_swallowed_is_not_assumed_away(handling):
    text = (
        "def main():\n    ok = False\n    for _ in range(1):\n        try:\n"
        f"            math.sqrt(gauss(0, 1))\n            ok = True\n"
        f"        {handling}\n    return ok"
    )
    result = phors_smt.bounds(model(text), 0, event="result")
    assert result.lower <= HALF <= result.upper
    assert not result.assumptions


@pytest.mark.parametrize(
    ("step", "is_doubted"),
    [("x = 3 * n * n - n", False), ("x += n", False), ("x *= 2", True), ("x, y = x + y, x", True)],
)
def test_a_widened_number_may_be_huge_only_if_it_feeds_itself(step, is_doubted):
    text = f"""
        def main():
            n, x, y = 0, 1, 1
            while random() < 0.5:
                n += 1
                {step}
            return x if x % 7 else x / 7
    """
    result = compiled(text, Asked(conditions=("raises",), values=True))
    assert any("OverflowError" in gap.text for gap in result.gaps) == is_doubted


def test_nor_is_one_that_a_context_manager_may_swallow():
    text = """
        class Quiet:
            def __enter__(self):
                pass
            def __exit__(self, *error):
                return True
        def main():
            with Quiet():
                math.sqrt(gauss(0, 1))
                return True
            return False
    """
    result = phors_smt.bounds(model(text), 0, event="result")
    assert result.lower <= HALF <= result.upper
    assert not result.assumptions


TREE = f"""
def tree(p):
    {ROOT}
    if random() < p:
        tree(p), tree(p)
"""


def test_only_the_bounds_that_an_error_could_break_rest_on_its_absence():
    sure, unsure = model(TREE, start="tree(0.25)"), model(TREE, start="tree(0.75)")
    ending = phors_smt.bounds(sure, 0)
    assert (ends(ending), ending.assumptions) == ((1, 1), ())
    assert {each.line for each in phors_smt.bounds(unsure, 0).assumptions} == {6}
    assert phors_smt.bounds(sure, 0, expect="calls(tree)").assumptions


def test_strict_keeps_the_bound_that_needs_no_assumption():
    sure, unsure = (model(TREE, start=f"tree({p})", strict=True) for p in (0.25, 0.75))
    for read, asked, expected in [
        (sure, {}, (1, 1)),
        (unsure, {}, (Fraction(1, 3), 1)),
        (sure, {"expect": "calls(tree)"}, (0, 2)),
    ]:
        result = phors_smt.bounds(read, 0, **asked)
        assert (ends(result), result.assumptions) == (expected, ())
        checked = phors_smt.check(result, read)
        assert (ends(checked), checked.assumptions) == (ends(result), ())


def test_a_clean_up_that_an_error_would_run_makes_both_bounds_rest():
    text = f"""
        def main():
            done = False
            try:
                {ROOT}
                done = True
            finally:
                while not done:
                    pass
    """
    result = phors_smt.bounds(model(text), 0)
    assert ends(result) == (1, 1) and result.assumptions


@pytest.mark.parametrize("caught", ["Misspelt", "spin()", "3", "(json.Unknown, OSError)"])
def test_an_error_that_leads_elsewhere_is_not_taken_to_end_the_run(caught):
    text = f"""
        def spin():
            while True:
                pass
        def risky():
            try:
                {ROOT}
            except {caught}:
                pass
        def main():
            try:
                risky()
            except (NameError, TypeError):
                spin()
    """
    result = phors_smt.bounds(model(text), 0)
    assert result.lower == 0 or (caught == "spin()" and result.assumptions)
    assert phors_smt.bounds(model(text, strict=True), 0).lower == 0


SET = """
def main():
    for item in {"a", "b"}:
        print(item)
    if random() < 0.5:
        return True
    return next(iter({"a", "b"})) == "a"
"""


def test_strict_takes_every_order_of_a_set():
    assert phors_smt.bounds(model(SET), 0, event="result").assumptions
    result = phors_smt.bounds(model(SET, strict=True), 0, event="result")
    assert (ends(result), result.assumptions) == ((HALF, 1), ())
    assert ends(phors_smt.check(result, model(SET))) == (HALF, 1)
    assert not compiled(SET, Asked(strict=True)).gaps


def test_a_generator_that_a_callee_starts_again_does_not_bound_the_loop():
    text = """
        def deal(n):
            i = 0
            while i < n:
                yield i
                i += 1
        def new_shoe():
            shoe = deal(52 if random() < 0.5 else 104)
            next(shoe)
            return shoe
        def main():
            shoe = new_shoe()
            while next(shoe, None) is not None:
                shoe = new_shoe()
    """
    assert ends(phors_smt.bounds(model(text), 0)) == (0, 0)


def test_a_callee_that_takes_a_generator_into_its_next_count_does_not_bound_the_loop():
    text = """
        def rounds(n):
            while True:
                i = 0
                while i < n:
                    yield True
                    i += 1
                yield False
        def rewind(source):
            if random() < 0.5:
                print()
            while next(source):
                pass
            next(source)
        def main():
            source = rounds(randint(2, 3))
            while next(source):
                rewind(source)
    """
    assert ends(phors_smt.bounds(model(text), 0)) == (0, 0)


def test_a_note_says_when_no_run_returns():
    notes = [note.text for note in compiled("def main():\n    [][randint(0, 1)]").notes]
    assert "no run returns: each one that ends raises IndexError" in notes
    assert not compiled("def main():\n    assert random() < 0.5", RAISES).notes
