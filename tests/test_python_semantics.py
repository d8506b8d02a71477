"""Corners of Python in which the compiler must agree with CPython, or refuse."""

import textwrap

import pytest

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError
from phors_smt.python.compiler import Compiler
from phors_smt.python.request import Asked, Source
from tests.python_judge import judge
from tests.python_oracle import outcomes

HEADER = "import math, random\nfrom fractions import Fraction\n"

EXACT = {
    "None is no end of a search": """
        def main():
            return [1, 2].index(random.randint(1, 2), None)""",
    "a union of classes": """
        def main():
            return isinstance(random.choice([1, "a", None]), int | None)""",
    "a reflected method goes first only if overridden": """
        class A:
            def __add__(s, o):
                return 1
            def __radd__(s, o):
                return 2
        class B(A):
            pass
        def main():
            return A() + B()""",
    "a reflected method goes before extending a list": """
        class C:
            def __radd__(s, o):
                return 7
        def main():
            x = [1]
            x += C()
            return x""",
    "joining a forgotten list that may be empty": """
        def main():
            xs = []
            for i in range(random.randrange(2)):
                xs.append(1)
            ','.join(xs)""",
    "a set of a forgotten list that may be empty": """
        def main():
            xs = []
            for i in range(random.randrange(2)):
                xs.append([1])
            set(xs)""",
    "a manager without an exit is not entered": """
        class C:
            def __enter__(s):
                L.append(1)
        L = []
        def main():
            try:
                with C():
                    L.append(2)
            except Exception as e:
                return (L, type(e).__name__)""",
    "extend keeps what it took before an error": """
        def g():
            yield 1
            raise ValueError
        def main():
            xs = []
            try:
                xs.extend(g())
            except ValueError:
                pass
            return xs""",
    "extend takes items one by one": """
        def main():
            xs = [1]
            xs.extend((x + 1 for x in xs if x < 4))
            return xs""",
    "update takes keys one by one": """
        def main():
            s = set()
            s.update((x for x in [1, 2] if not s))
            return sorted(s)""",
    "a failing property falls back": """
        class C:
            @property
            def p(s):
                raise AttributeError
            def __getattr__(s, n):
                return 5
        def main():
            return C().p""",
    "a failing property gives the default": """
        class C:
            @property
            def p(s):
                return s.q
        def main():
            return getattr(C(), 'p', 3)""",
    "StopIteration ends a map": """
        def main():
            it = iter([1])
            return list(map(lambda _: next(it), range(3)))""",
    "StopIteration ends indexing": """
        class C:
            def __getitem__(s, i):
                if i > 1:
                    raise StopIteration
                return i
        def main():
            return list(C())""",
    "a negative length": """
        class C:
            def __len__(s):
                return -1
        def main():
            return len(C())""",
    "a length is an int": """
        class C:
            def __len__(s):
                return True
        def main():
            return len(C())""",
    "a conversion checks its result": """
        class C:
            def __int__(s):
                return 'a'
        def main():
            return int(C())""",
    "a sum of strings": """
        def main():
            return sum(['a'], '')""",
    "a cause that is no exception": """
        def main():
            try:
                raise ValueError from 5
            except Exception as e:
                return type(e).__name__""",
    "mixed field numbers": """
        def main():
            return '{}{0}'.format(1)""",
    "a default beside several values": """
        def main():
            return max(1, 2, default=3)""",
    "keywords of number functions": """
        def main():
            return (int('12', base=3), round(2.55, ndigits=1), pow(2, exp=3))""",
    "a step without a stop": """
        def main():
            return random.randrange(5, step=2)""",
    "a sample of an iterator": """
        def main():
            return random.sample(iter([1]), 1)""",
    "the order of the methods for unequal": """
        class C:
            def __eq__(s, o):
                return True
        class D:
            def __ne__(s, o):
                return 7
        def main():
            return (C() != D(), D() != C())""",
    "which key an intersection keeps": """
        def main():
            return {1.0, 2} & {1}""",
    "a set is sought as a frozenset": """
        def main():
            return {1} in {frozenset({1})}""",
    "a union of several": """
        def main():
            return sorted({1}.union({2}, {3}))""",
    "a forgotten float may be infinite": """
        def main():
            x = random.choice([1e+308, 1.0]) * 10
            int(x)""",
    "iter with a sentinel": """
        def main():
            return next(iter(lambda: 1, 1), 4)""",
    "a class that changes keeps its descriptors": """
        class C:
            made = 0
            @staticmethod
            def one():
                return 1
            @property
            def two(self):
                return 2
        def main():
            C.made += random.randrange(2)
            return C.one() + C().two""",
    "a class pattern after a draw": """
        def main():
            a = random.randrange(3)
            match (a, a) if a == 1 else 'ab':
                case [int(a), *_] if a == 1:
                    return 1""",
    "arguments for object": """
        class C:
            def __init__(self):
                super().__init__(1)
        def main():
            C()""",
    "deleting a slice of a forgotten list": """
        def main():
            xs = [1] * random.randrange(2)
            del xs[:: random.randrange(2)]""",
    "a list in a key that is partly forgotten": """
        def main():
            {(random.randrange(2), [1]): 1}""",
    "a forgotten float that is formatted as an int": """
        def main():
            '%d' % random.choice([math.inf, 1.5])""",
    "the sine of a forgotten float": """
        def main():
            math.sin(random.choice([math.inf, 1.5]))""",
    "a forgotten float as a fraction": """
        def main():
            Fraction(random.choice([math.inf, 1.5]))""",
    "a forgotten separator": """
        def main():
            'a'.split(sep=random.choice(['', 'c']))""",
    "a forgotten byte": """
        def main():
            random.choice([1, 300]) in b'a'""",
    "equal ranges with other ends": """
        def main():
            x = random.choice([range(0), range(1, 1)])
            return x""",
    "a separator that is no string": """
        def main():
            print(1, sep=1)""",
    "an object that is its own iterator": """
        class C:
            starts = 0
            def __iter__(self):
                self.starts += 1
                return self
            def __next__(self):
                raise StopIteration
        def main():
            c = C()
            return iter(c) is c, list(zip(iter(c), c)), c.starts""",
}

REFUSED = {
    "a union of classes is no tuple": """
        def main():
            return (int | str) == (int, str)""",
    "the message of an error in the prelude": """
        def main():
            try:
                max([])
            except ValueError as e:
                return str(e)""",
    "a traceback": """
        class C:
            def __enter__(s):
                pass
            def __exit__(s, a, b, c):
                return c is not None
        def main():
            with C():
                raise ValueError
            return 1""",
    "a map after an exception": """
        def main():
            m = map(lambda z: 1 // z, [0, 1])
            try:
                next(m)
            except ZeroDivisionError:
                pass
            return list(m)""",
    "keys replaced during a loop": """
        def main():
            d = {1: 1, 2: 2, 3: 3}
            r = []
            for k in d:
                r.append(k)
                if k == 2:
                    del d[1]
                    d[4] = 0
            return r""",
    "a private keyword": """
        class C:
            def f(s, __x):
                return __x
            def g(s):
                return s.f(__x=1)
        def main():
            return C().g()""",
    "searching for NaN": """
        def main():
            x = float('nan')
            return [x].index(x)""",
    "an OSError that takes its arguments apart": """
        def main():
            return (str(KeyError('a')), str(ValueError(1, 2)), str(OSError(1, 'x')))""",
    "searching in a subclass with its own items": """
        class L(list):
            def __getitem__(s, i):
                return 9
            def __len__(s):
                return 1
        def main():
            x = L([1, 2])
            return x.index(2)""",
    "a static operator": """
        class C:
            @staticmethod
            def __call__():
                return 1
        def main():
            return C()()""",
}

TOO_LARGE = [
    "9**9**9",
    "'a' * 10**12",
    "[0] * 10**12",
    "1 << 10**10",
    "3 ** Fraction(-10**9)",
    "list(range(10**12))",
    "'\\t'.expandtabs(tabsize=2 * 10**9)",
    "math.lcm(*[(1 << 100000) + i for i in range(300)])",
    "'a'\nwhile True: x += x",
    "[1]\nwhile True: x += x",
    "3\nwhile True: x *= x",
]

DOUBLED = "t = (int,)\nn = (1,)\nfor _ in range(90): t, n = (t, t), (n, n)\n"


def compiled(text, steps=10**8):
    budget = Budget(steps)
    source = Source(f"{HEADER}{text}\ndef main(): return x", "program.py")
    return Compiler(source, budget).compile(Asked(values=True), 0, budget)


def grade(text, asked):
    text = HEADER + textwrap.dedent(text)
    return judge(text, outcomes(text), asked)


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("asked", [Asked(values=True), Asked(conditions=("raises",))])
def test_it_agrees_with_cpython(name, asked):
    assert grade(EXACT[name], asked) == "exact"


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_not_followed_is_refused(name):
    assert grade(REFUSED[name], Asked(values=True)) == "refused"


def test_the_order_of_a_set_of_small_numbers_is_an_assumption():
    """CPython gives 2 first here, because 9 had taken the slot of 1."""
    [remark] = compiled("s = {9}; s.add(1); s.remove(9); s.add(2)\nx = list(s)").assumptions
    assert "order" in remark.text


@pytest.mark.parametrize("value", TOO_LARGE)
def test_a_huge_value_meets_a_limit(value):
    with pytest.raises(InputError, match="limit"):
        compiled(f"x = {value}")


@pytest.mark.parametrize("value", ["{n}", "sorted([n, n])", "isinstance(1, t)", "repr(n)"])
def test_walking_a_doubled_tuple_spends_the_budget(value):
    with pytest.raises(Exhausted):
        compiled(f"{DOUBLED}x = {value}", 100_000)
