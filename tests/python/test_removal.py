"""The referee rejects each kind of false reason for removing a region."""

from fractions import Fraction

import pytest

from phors_smt.base.budget import Budget
from phors_smt.python.analysis import descents, irrelevance
from phors_smt.python.analysis.graph import Call, Marks, Node
from phors_smt.python.analysis.heap_shape import HeapShape
from phors_smt.python.analysis.removal import Descent, Loop, Reasons, Referee, Unjustified
from phors_smt.python.runtime.run import Choice
from phors_smt.python.runtime.world import World
from tests.python.asking import compiled
from tests.python.test_recursions_through_data import ENDLESS, GROWING, in_main

COIN = (Fraction(1, 2),) * 2


class Graph:
    def __init__(self):
        self.world = World(Budget(), None, frozenset())
        self.site = frozenset({self.world.root.part("iterator")})
        self.end = self.node("state", None)

    def node(self, kind, detail, *children):
        node = Node(kind, detail, 0)
        node.children = [*children]
        return node

    def choice(self, *children, **fields):
        return self.node("choice", Choice(self.world.root, 2, **fields), *children)

    def call(self, entry, *children):
        return self.node("call", Call(entry, (), None, None, 1, {}), *children)

    def loop(self, inside, **fields):
        """A test that leaves, or goes through `inside` and back."""
        test = self.choice(self.end, inside, **fields)
        inside.children.append(test)
        return test

    def accepts(self, start, cycle=(), counted=(), leaving=()):
        reasons = Reasons({frozenset(cycle): Loop([*counted], [*leaving])})
        referee = Referee(self.world, HeapShape(self.world.pointers, Budget()), reasons)
        try:
            return referee.replacement([start], self.end) is not None
        except Unjustified:
            return False


@pytest.fixture
def graph():
    return Graph()


@pytest.mark.parametrize(
    ("kind", "goes_on", "is_accepted"),
    [("state", True, True), ("ticks", True, False), ("hole", True, False)]
    + [(kind, False, False) for kind in ("state", "stop", "exit")],
)
def test_a_region_may_not_count_stop_or_be_left(graph, kind, goes_on, is_accepted):
    inner = graph.node(kind, None, *[graph.end] * goes_on)
    assert graph.accepts(graph.choice(graph.end, inner)) == is_accepted


@pytest.mark.parametrize(("kind", "is_accepted"), [("state", True), ("ticks", False)])
def test_nor_may_the_body_of_a_call_count(graph, kind, is_accepted):
    entry = graph.node(kind, None, graph.node("exit", 0))
    assert graph.accepts(graph.call(entry, graph.end)) == is_accepted


@pytest.mark.parametrize("field", [None, "started", "grown"])
def test_a_counted_loop_may_not_renew_what_it_walks(graph, field):
    marks = graph.node("marks", Marks(**{field: graph.site} if field else {}))
    test = graph.loop(marks, loop=graph.site)
    assert graph.accepts(test, [test, marks], [test], [test, marks]) == (field is None)
    assert not graph.accepts(test)


@pytest.mark.parametrize("grows", [False, True])
def test_nor_may_its_callee(graph, grows):
    marks = Marks(grown=graph.site) if grows else Marks()
    call = graph.call(graph.node("state", None, graph.node("marks", marks, graph.node("exit", 0))))
    test = graph.loop(call, loop=graph.site)
    assert graph.accepts(test, [test, call], [test], [test, call]) != grows


def test_only_a_walk_is_counted(graph):
    test = graph.loop(body := graph.node("state", None))
    assert not graph.accepts(test, [test, body], [test], [test, body])


@pytest.mark.parametrize(
    ("weights", "is_leaked", "is_accepted"),
    [(COIN, False, True), (COIN, True, False), (None, False, False)],
)
def test_only_a_draw_that_nothing_foresees_leads_out(graph, weights, is_leaked, is_accepted):
    graph.world.leaked = set(graph.site if is_leaked else ())
    test = graph.loop(body := graph.node("state", None), weights=weights, origins=graph.site)
    assert graph.accepts(test, [test, body], [], [test, body]) == is_accepted
    assert not graph.accepts(test, [test, body], [], [body, test])


@pytest.mark.parametrize("weights", [COIN, None])
def test_a_call_leads_out_only_if_its_outcome_is_drawn(graph, weights):
    exits = graph.node("exit", 0), graph.node("exit", 1)
    call = graph.call(graph.node("state", None, graph.choice(*exits, weights=weights)), graph.end)
    call.children.append(call)
    assert graph.accepts(call, [call], [], [call]) == (weights is not None)


def test_what_a_reason_leaves_of_a_cycle_needs_another(graph):
    inner = graph.choice()
    test = graph.loop(inner, weights=COIN)
    inner.children.append(inner)
    assert not graph.accepts(test, [test, inner], [], [test])


def test_a_recursion_needs_a_reason(graph):
    entry = graph.node("state", None)
    entry.children.append(graph.choice(leaf := graph.node("exit", 0), graph.call(entry, leaf)))
    assert not graph.accepts(graph.call(entry, graph.end))


def _every_input(calls, shape):
    places = frozenset(each.place for call in calls for each in call.detail.passed)
    return Descent(calls, {call.detail.caller: places for call in calls})


def _first_measure(calls, shape):
    return Descent(calls, next(descents._measures(calls, shape), {}))


@pytest.mark.parametrize(
    "search", [_every_input, _first_measure, lambda calls, _: Descent(calls, None)]
)
@pytest.mark.parametrize("text", [*ENDLESS.values(), *GROWING.values()], ids=[*ENDLESS, *GROWING])
def test_a_search_that_takes_every_recursion_to_end_is_caught(monkeypatch, search, text):
    monkeypatch.setattr(descents, "_proved", search)
    with pytest.raises(Unjustified):
        compiled(in_main(text))


def test_a_search_that_overlooks_a_new_start_is_caught(monkeypatch):
    text = """
        size, done = randint(0, 3), False
        while True:
            for _ in range(size):
                break
            else:
                break
    """
    assert compiled(text).states
    monkeypatch.setattr(irrelevance.Survey, "_renewed", lambda self, node: frozenset())
    with pytest.raises(Unjustified):
        compiled(text)
