"""What the compiler forgets costs nothing, and never changes an answer."""

from fractions import Fraction
from math import prod
from textwrap import dedent

import pytest

import phors_smt
from phors_smt.base.budget import Budget
from phors_smt.exact.weights import Interval
from phors_smt.python.compiler import Compiler
from phors_smt.python.request import NEGATIVE, POSITIVE, Asked, Source

HEAD = "from random import choice, randint, random\n"


def compiled(text, start=None, asked=Asked(), level=0, **settings):  # noqa: B008
    source = Source(HEAD + dedent(text), "model.py", start, settings)
    return Compiler(source, Budget()).compile(asked, level, Budget())


def bounds(tmp_path, text, **options):
    path = tmp_path / "model.py"
    path.write_text(HEAD + dedent(text), encoding="utf-8")
    return phors_smt.bounds(phors_smt.load(path), **options)


FREE = {
    "a long simulation": """
        inside = 0
        for _ in range(10**9):
            x, y = random(), random()
            if x * x + y * y < 1:
                inside += 1
        print(inside)
    """,
    "a counting loop around a game": """
        def game():
            while randint(1, 6) != 6:
                pass
        played = 0
        while played < 10**9:
            game()
            played += 1
    """,
    "a table that is only indexed": """
        grid = [[0] * 40 for _ in range(40)]
        for _ in range(10**6):
            grid[randint(0, 39)][randint(0, 39)] += 1
    """,
}


@pytest.mark.parametrize("name", FREE)
def test_data_that_steers_nothing_takes_few_states(name):
    result = compiled(FREE[name])
    assert result.states < 200
    assert not result.gaps
    assert not result.assumptions


ENDLESS = {
    "a loop that extends its list": (
        """
        items = [1] if random() < 0.25 else []
        for item in items:
            items.append(item)
        """,
        Fraction(3, 4),
    ),
    "a branch that foresees a draw": (
        """
        def high(n):
            return n * n > 4
        while True:
            n = randint(1, 4)
            if high(n):
                if n <= 2:
                    break
            elif n > 2:
                break
        """,
        0,
    ),
    "a counter that is skipped": (
        """
        skips, i = random() < 0.5, 0
        while i < 3:
            if skips:
                continue
            i += 1
        """,
        Fraction(1, 2),
    ),
    "a bound that moves": (
        """
        def lift():
            global top
            top = top + step
        step, top, i = randint(0, 1), 3, 0
        while i < top:
            i += 1
            lift()
        """,
        Fraction(1, 2),
    ),
    "an iterator that is started again": (
        """
        size = randint(0, 3)
        done = False
        while not done:
            for _ in range(size):
                break
            else:
                done = True
        """,
        Fraction(1, 4),
    ),
    "a recursion that passes the whole value on": (
        """
        def walk(node):
            if node:
                walk(node)
        walk([0] * randint(0, 1))
        """,
        Fraction(1, 2),
    ),
}
EVER_NEW_STATES = {"a loop that extends its list", "a bound that moves"}
"""No level shows that their endless runs are endless."""


@pytest.mark.parametrize("name", ENDLESS)
def test_a_loop_on_forgotten_data_is_not_taken_to_end(name, tmp_path):
    text, value = ENDLESS[name]
    upper = 1 if name in EVER_NEW_STATES else value
    result = bounds(tmp_path, text, precision=upper - value)
    assert (result.lower, result.upper) == (value, upper)
    assert not compiled(text).assumptions


def test_a_string_whose_length_steers_keeps_only_that():
    text = """
        def part(parts):
            i = randint(0, 2)
            print(i)
            return parts[i - 1]
        word = ""
        while len(word) < 12:
            word += part(["a", "bc", "def"]) + choice("aeiou")
    """
    result = compiled(text, asked=Asked(("steps",)))
    assert result.states < 500
    assert not result.gaps


def test_a_suspected_error_is_looked_into_if_a_handler_could_catch_it(tmp_path):
    text = """
        try:
            [1, 2, 3][randint(0, 3)]
        except IndexError:
            while True:
                pass
    """
    result = bounds(tmp_path, text, precision=0)
    assert result.lower == result.upper == Fraction(3, 4)


def test_growing_closures_give_a_finite_scheme_of_order_two():
    text = """
        def both(coin):
            return lambda: coin() and coin()
        def main(coin=lambda: random() < 0.5):
            return coin() or main(both(coin))
    """
    result = compiled(text)
    assert (result.scheme.order, result.gaps) == (2, [])


COUNTER = """
    def main():
        n = 0
        while random() < 0.5:
            n += 1
        return n
"""


def test_a_higher_level_follows_more_values():
    first, second = (compiled(COUNTER, asked=Asked(values=True), level=n) for n in (0, 1))
    assert first.can_refine
    assert len(second.values) > 3 * len(first.values)


def test_a_result_with_no_upper_end_is_still_known_not_to_be_negative():
    result = compiled(COUNTER, asked=Asked((POSITIVE, NEGATIVE)))
    assert result.gaps
    assert result.ticks[POSITIVE]
    assert not result.ticks[NEGATIVE]


def test_a_level_does_not_depend_on_what_was_compiled_before():
    asked, source = Asked(values=True), Source(HEAD + dedent(COUNTER), "model.py")
    compiler = Compiler(source, Budget())
    compiler.compile(Asked(("steps",)), 0, Budget())
    again = compiler.compile(asked, 1, Budget())
    assert again.values == Compiler(source, Budget()).compile(asked, 1, Budget()).values


def test_a_range_as_a_setting_keeps_its_formula_or_gives_a_gap_that_no_level_narrows():
    text = "import math\nP = 0.5\ndef main():\n    return random() < {}\n"
    span, asked = Interval(Fraction(1, 4), Fraction(1, 2)), Asked(conditions=("result",))
    assert not compiled(text.format("P"), asked=asked, P=span).gaps
    result = compiled(text.format("math.sqrt(P)"), asked=asked, P=span)
    assert result.gaps
    assert not result.can_refine


def test_a_script_that_only_defines_functions_gets_a_note():
    assert "--start" in compiled("def coin():\n    return random() < 0.5\n").notes[0].text
    assert not compiled("def coin():\n    return random() < 0.5\ncoin()\n").notes


def test_a_start_with_wrong_arguments_is_an_error():
    with pytest.raises(phors_smt.InputError, match="the start itself raises `TypeError`"):
        compiled("def coin():\n    return random() < 0.5\n", "coin(3)")


def test_a_walk_between_named_bounds_is_exact_at_the_first_level():
    text = """
        TOP, height = 100, 30
        while 0 < height < TOP:
            height += 1 if random() < 0.5 else -1
    """
    assert not compiled(text, asked=Asked(("steps",))).gaps


@pytest.mark.parametrize(
    "roll", ["sum(choices(range(1, 7), k=2))", "sum([randint(1, 6) for _ in range(DICE)])"]
)
def test_a_sum_over_a_short_list_of_draws_is_exact_at_the_first_level(roll, tmp_path):
    text = f"""
        from random import choices
        DICE = 2
        def roll():
            return {roll}
        def main():
            point = roll()
            if point in (2, 3, 7, 11, 12):
                return point in (7, 11)
            while (again := roll()) not in (point, 7):
                pass
            return again == point
    """
    assert not compiled(text, asked=Asked(conditions=("result",))).gaps
    result = bounds(tmp_path, text, precision=0, event="result")
    assert result.lower == result.upper == Fraction(244, 495)


def test_growing_closures_outlast_a_trial_that_fails(tmp_path):
    text = """
        def both(coin):
            return lambda: coin() and coin()
        def go(coin):
            return coin() or go(both(coin))
        def main():
            n = 0
            while random() < 0.5:
                n += 1
            go(lambda: random() < 0.5)
            return n
    """
    value = (1 - prod(1 - Fraction(1, 2**2**k) for k in range(8))) * Fraction(2, 3)
    result = bounds(tmp_path, text, precision="1e-6", event="result % 2 == 0")
    assert result.reached and result.lower <= value <= result.upper


def test_an_endless_range_of_numbers_is_widened_though_more_breadth_was_tried():
    text = """
        height = 50
        while height > 0:
            height += 1 if random() < 0.4 else -1
            if randint(1, 6) * randint(1, 6) > 7:
                print(height)
    """
    assert compiled(text).states < 500
