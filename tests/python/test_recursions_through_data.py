"""A recursion through forgotten data is removed only if it is proved to end."""

from fractions import Fraction

import pytest

import phors_smt
from phors_smt.python.premises import Premise
from phors_smt.python.request import Asked
from tests.python.asking import compiled, ends, model

NODE = """
        class Node:
            def __init__(self, next=None):
                self.next, self.children, self.parent = next, [], None
        def size(node):
            return 1 + sum(size(child) for child in node.children)
        def length(node):
            return 0 if node is None else 1 + length(node.next)
"""

FINITE = {
    "nested lists": """
        def tree():
            return [] if random() < 0.6 else [tree(), tree()]
        def count(node):
            return 1 + sum(count(child) for child in node)
        print(count(tree()))
    """,
    "tagged tuples": """
        def term():
            return ("x", randint(0, 9)) if random() < 0.6 else ("+", term(), term())
        def show(t):
            return str(t[1]) if t[0] == "x" else "(" + show(t[1]) + t[0] + show(t[2]) + ")"
        print(show(term()))
    """,
    "a list that is filled with the results of calls": """
        def tree():
            out = []
            while random() < 0.3:
                child = tree()
                out.append(child)
            return out
        def depth(node):
            return 1 + max([depth(child) for child in node], default=0)
        depth(tree())
    """,
    "children that are added to a node": """
        def tree():
            node = Node()
            while random() < 0.3:
                node.children.append(tree())
            return node
        size(tree())
    """,
    "children that know their parent": """
        def tree(parent):
            node = Node()
            node.parent = parent
            while random() < 0.3:
                node.children.append(tree(node))
            return node
        size(tree(None))
    """,
    "a tree that grows at a node that moves": """
        def add(parent):
            child = Node()
            child.parent = parent
            parent.children.append(child)
            return child
        def main():
            root = here = Node()
            while random() < 0.9:
                child = add(here)
                if random() < 0.5:
                    here = child
            size(root)
    """,
    "a list that is wrapped again and again": """
        def count(node):
            return 1 + sum(count(child) for child in node)
        def main():
            inner = []
            while random() < 0.7:
                outer = []
                if random() < 0.5:
                    outer.append([])
                outer.append(inner)
                inner = outer
            count(inner)
    """,
    "dicts that are nested at a cursor": """
        def main():
            root = here = {}
            while random() < 0.9:
                child = {}
                if random() < 0.5:
                    child["x"] = 1
                here["next"] = child
                here = child
            json.dumps(root)
    """,
    "results of calls that are hung on earlier ones": """
        def make():
            return Node() if random() < 0.5 else Node(1)
        def main():
            root = here = make()
            for _ in range(100):
                child = make()
                here.children.append(child)
                here = choice([here, child])
            size(root)
    """,
    "a tree that grows from its root": """
        def grow(node):
            while random() < 0.3:
                child = Node()
                node.children.append(child)
                grow(child)
        def main():
            root = Node()
            grow(root)
            size(root)
    """,
    "a chain that grows at its head": """
        def main():
            head = None
            while random() < 0.5:
                head = Node(head)
            length(head)
    """,
    "a chain that grows at its tail": """
        def main():
            head = tail = Node()
            while random() < 0.5:
                tail.next = Node()
                tail = tail.next
            length(head)
    """,
    "constructors that draw, and texts that are formatted": """
        class Leaf:
            def __str__(self):
                return "x"
        class Pair:
            def __init__(self):
                self.left, self.sign, self.right = term(), choice("+-"), term()
            def __str__(self):
                return "({} {} {})".format(self.left, self.sign, self.right)
        class Minus:
            def __init__(self):
                self.inner = term()
            def __str__(self):
                return "%s%s" % ("-", self.inner)
        def term():
            return Leaf() if random() < 0.6 else choice([Pair, Minus])()
        print(term())
    """,
    "a copy of a tree": """
        def tree():
            return [] if random() < 0.6 else [tree(), tree()]
        def mirror(node):
            return [mirror(child) for child in node][::-1]
        mirror(mirror(tree()))
    """,
    "a walk with a list for its output": """
        def tree():
            return randint(0, 9) if random() < 0.6 else {"left": tree(), "right": tree()}
        def flatten(node, out):
            if isinstance(node, dict):
                for key, child in node.items():
                    flatten(child, out)
            else:
                out.append(node)
        flatten(tree(), [])
    """,
    "two functions, and parts that are gathered first": """
        @dataclass
        class Pair:
            left: object
            right: object
        def tree():
            return None if random() < 0.6 else Pair(tree(), tree())
        def parts(node):
            return [] if node is None else [node.left, node.right]
        def visit(node):
            for part in parts(node):
                enter(part)
        def enter(node):
            if node is not None:
                visit(node)
        enter(tree())
    """,
    "a walk that draws": """
        def tree():
            return [] if random() < 0.6 else [tree(), tree()]
        def sample(node):
            for child in node:
                if random() < 0.5:
                    sample(child)
        sample(tree())
    """,
    "shared parts": """
        def tree():
            if random() < 0.6:
                return ()
            part = tree()
            return part, part
        def count(node):
            return 1 + sum(map(count, node))
        count(tree())
    """,
    "a document as JSON": """
        def value():
            if random() < 0.6:
                return randint(0, 9)
            return choice([lambda: [value(), value()], lambda: {"key": value()}])()
        json.dumps(value())
    """,
}


@pytest.mark.parametrize("name", FINITE)
def test_data_without_a_cycle_needs_no_assumption(name):
    result = compiled(NODE + FINITE[name])
    assert not result.gaps
    assert not result.assumptions


@pytest.mark.parametrize(
    "name", ["nested lists", "a document as JSON", "dicts that are nested at a cursor"]
)
def test_such_a_walk_is_proved_not_to_raise(name):
    result = phors_smt.bounds(model(NODE + FINITE[name]), 0, event="raises")
    assert (ends(result), result.assumptions) == ((0, 0), ())


def in_main(body):
    return NODE + "        def main():" + body


ENDLESS = {
    "a ring": """
            a, b = Node(), Node()
            a.next = b
            if random() < 0.5:
                b.next = a
            length(a)
    """,
    "a ring that is closed before anything is forgotten": """
            a = Node()
            b = Node(a)
            if randint(0, 1) == 0:
                a, a.next = b, None
            c = Node(Node())
            c.next.next = c
            length(choice([a, c]))
    """,
    "a ring through a tuple": """
            def count(x):
                return sum(count(each) for each in x)
            items = []
            random() < 0.5 and print()
            items.append((items,) if random() < 0.5 else ())
            count(items)
    """,
    "a ring that a callee closes between its arguments": """
            def join(x, y):
                if random() < 0.5:
                    x.next = y
            a = Node()
            join(a, Node(a))
            length(a)
    """,
    "a ring through a node that the callee makes": """
            def join(x, y):
                x.next = Node()
                if random() < 0.5:
                    x.next.next = y
            a = Node()
            join(a, a)
            length(a)
    """,
    "a ring through the result of a call": """
            def wrap(x):
                return Node(x if random() < 0.5 else None)
            a = Node()
            a.next = wrap(a)
            length(a)
    """,
    "a ring within the result of a call": """
            def make():
                return Node(Node()) if random() < 0.5 else Node(Node(Node()))
            a = make()
            if a.next.next is None:
                a.next.next = a
            length(a)
    """,
    "a ring through a closure": """
            a = Node()
            def close(x):
                if random() < 0.5:
                    x.next = a
            close(a)
            length(a)
    """,
    "a ring between an old node and the newest": """
            old = None
            for _ in range(2):
                new = Node()
                if random() < 0.5 and old is not None:
                    new.next = old
                if old is not None:
                    old.next = new
                old = new
            length(old)
    """,
    "a ring between two results of one call": """
            def make():
                return Node() if random() < 0.5 else Node(None)
            nodes = []
            for _ in range(2):
                nodes.append(make())
                if len(nodes) == 2:
                    nodes[0].next = nodes[1]
            if random() < 0.5:
                nodes[1].next = nodes[0]
            length(nodes[0])
    """,
    "a ring that closes after both nodes have aged": """
            first = second = new = None
            for _ in range(3):
                first, second, new = second, new, Node()
                if random() < 0.5:
                    print()
                if first is None and second is not None:
                    second.next = new
            if random() < 0.5:
                second.next = first
            length(first)
    """,
    "a part of another argument": """
            def walk(node, root):
                if node is not None:
                    walk(root.next, root)
            root = Node(Node() if random() < 0.5 else None)
            walk(root, root)
    """,
    "a part of a wrapper around the argument": """
            def walk(node):
                if node is not None:
                    for each in [node]:
                        walk(each)
            walk(Node() if random() < 0.5 else None)
    """,
    "a constant in place of a part": """
            def walk(node, is_stuck):
                if node is not None or is_stuck:
                    walk(node and node.next, is_stuck)
            walk(Node(), random() < 0.5)
    """,
    "a walk that climbs as it descends": """
            def walk(node):
                if node.next is not None:
                    walk(node.next)
                elif node.parent is not None:
                    walk(node.parent)
            a = Node(Node())
            if random() < 0.5:
                a.next.parent = a
            walk(a)
    """,
}


@pytest.mark.parametrize("name", ENDLESS)
def test_a_recursion_that_may_be_endless_is_not_taken_to_end(name):
    result = phors_smt.bounds(model(in_main(ENDLESS[name])), 0)
    assert (ends(result), result.assumptions) == ((Fraction(1, 2),) * 2, ())


GROWING = {
    "by itself": """
            def walk(node):
                if node is not None:
                    node.next = Node()
                    walk(node.next)
            walk(Node() if random() < 0.5 else None)
    """,
    "by turns": """
            def first(node):
                if node is not None:
                    node.next.parent = Node(Node())
                    second(node.next)
            def second(node):
                if node is not None:
                    first(node.parent)
            first(Node(Node()) if random() < 0.5 else None)
    """,
}


@pytest.mark.parametrize("name", GROWING)
def test_data_that_grows_ahead_of_the_walk_is_not_taken_to_end(name):
    result = phors_smt.bounds(model(in_main(GROWING[name])), 1, timeout=20)
    assert not result.assumptions
    assert compiled(in_main(GROWING[name])).gaps or result.lower <= Fraction(1, 2)
    assert not phors_smt.verify(model(in_main(GROWING[name])), "0.6", at_least=True, timeout=2)


def test_a_ring_in_a_global_is_seen():
    text = """
        ROOT = Node(Node())
        def main():
            if random() < 0.5:
                ROOT.next.next = ROOT
            length(ROOT)
    """
    assert ends(phors_smt.bounds(model(NODE + text), 0)) == (Fraction(1, 2),) * 2


def test_json_of_a_list_that_contains_itself_raises():
    text = """
        def main():
            items = [randint(0, 9)]
            if random() < 0.25:
                items.append(items)
            json.dumps(items)
    """
    result = phors_smt.bounds(model(text), "1e-9", event="raises", timeout=5)
    assert result.lower <= Fraction(1, 4) <= result.upper


@pytest.mark.parametrize(
    "test", ["make() == make()", "make() in [make()]", "sorted([make(), make()])"]
)
def test_lists_that_contain_themselves_are_not_compared_blindly(test):
    text = f"""
        def make():
            items = []
            if random() < 0.5:
                items.append(items)
            return items
        def main():
            print({test})
    """
    assert phors_smt.bounds(model(text), 0, timeout=2).lower <= Fraction(3, 4)


def test_objects_in_a_ring_are():
    text = """
        def main():
            nodes = [Node()]
            while random() < 0.5:
                nodes.append(Node(choice(nodes)))
                choice(nodes).next = nodes[-1]
                print(nodes[0].next in nodes, nodes == nodes[::-1])
    """
    assert not compiled(NODE + text).gaps


REWIRED = """
        def tree():
            return [] if random() < 0.6 else [tree(), tree()]
        def count(node):
            return 1 + sum(count(child) for child in node)
        def after():
            pass
        def main():
            items = tree()
            items.extend(items)
            count(items)
            after()
"""


def test_an_unproved_recursion_is_assumed_only_if_that_is_not_the_question():
    premises = [
        each.premise for each in compiled(NODE + REWIRED, Asked(("calls(after)",))).assumptions
    ]
    assert premises == [Premise.ENDS]
    assert not compiled(NODE + REWIRED).assumptions
