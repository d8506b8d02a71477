"""Recursive Markov chains as order-1 schemes (the paper's first appendix).

Each node and each return port is a rule, with a parameter for each exit of its component. A call
port calls the rule of the entry, and passes the rules of the box's return ports.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.exact.expressions import Scalar
from phors_smt.formats.bodies import TERM_COST, add_branch, check_expansion, choice
from phors_smt.formats.names import Names
from phors_smt.formats.weights import Rows
from phors_smt.scheme.terms import GROUND, OMEGA, E, Node, Ref, Rule, Scheme, Type, Var


@dataclass(slots=True)
class Transitions:
    """Those of one vertex, which is a node or a port `box.node`. Integers are offsets."""

    at: int
    targets: list[tuple[str, int]] = field(default_factory=list)
    weights: list[Scalar] = field(default_factory=list)
    unweighted: int | None = None
    """Where a weight was left out."""


@dataclass(slots=True)
class Component:
    """Each name comes with the offset at which it is declared."""

    name: str
    at: int
    entries: dict[str, int] = field(default_factory=dict)
    exits: dict[str, int] = field(default_factory=dict)
    targets: dict[str, int] = field(default_factory=dict)
    """The exits that count as termination if a run starts here; none stands for all."""
    boxes: dict[str, tuple[str, int]] = field(default_factory=dict)
    """The component that each box calls."""
    transitions: dict[str, Transitions] = field(default_factory=dict)


def check_components(components: Mapping[str, Component]) -> None:
    """Check the declarations, and that the scheme will be of a reasonable size."""
    size = 0
    for component in components.values():
        if not component.entries:
            cause = f"the component {quote(component.name)} has no entry"
            raise SourceError(cause, component.at, "declare one with `entries name`")
        for name, at in component.targets.items():
            if name not in component.exits:
                hint = suggest(name, component.exits)
                raise SourceError(f"the target {quote(name)} is not an exit", at, hint)
        ports = {}
        for box, (callee, at) in component.boxes.items():
            if callee not in components:
                hint = suggest(callee, components)
                raise SourceError(f"undefined component {quote(callee)}", at, hint)
            ports[box] = len(components[callee].exits)
        calls = sum(ports.values()) + len(component.entries)
        for row in component.transitions.values():
            calls += sum(1 + ports.get(name.partition(".")[0], 0) for name, _ in row.targets)
        size += calls * (1 + len(component.exits))
        size += TERM_COST * max(0, sum(ports.values()) - len(component.transitions))
        check_expansion(size, "the exits", component.at)


def rule_numbers(components: Mapping[str, Component]) -> dict[tuple[str, str], int]:
    """The rule of each component's vertex that has transitions. Rule 0 is the start."""
    vertices = ((name, vertex) for name, each in components.items() for vertex in each.transitions)
    return {vertex: i for i, vertex in enumerate(vertices, 1)}


def chain_scheme(
    components: Mapping[str, Component],
    start: Component,
    entry: str,
    rows: Rows,
    marked: Sequence[tuple[str, str]] = (),
) -> Scheme:
    """The scheme for a run from `entry` to a target of `start`, with no call left open.

    Each `marked` entry of a component gets a rule at the end, which only its calls go through.
    """
    for component in components.values():
        for vertex, row in component.transitions.items():
            _check_source(components, component, vertex, row)
    index = rule_numbers(components)
    called = index | {each: i for i, each in enumerate(marked, len(index) + 1)} if marked else index
    translation = _Translation(components, index, called, rows)
    rules = [rule for component in components.values() for rule in translation.rules(component)]
    exits = tuple(int(bool(start.targets) and name not in start.targets) for name in start.exits)
    rule = called.get((start.name, entry))
    body = (OMEGA,) if rule is None else (E, OMEGA, Ref(rule, exits))
    first = Rule(translation.names.fresh("Start"), (), GROUND, body)
    marks = [translation.mark(components[name], node) for name, node in marked]
    return Scheme((first, *rules, *marks))


def _check_source(
    components: Mapping[str, Component], component: Component, vertex: str, row: Transitions
) -> None:
    if vertex in component.exits:
        raise SourceError(f"no transition leaves an exit, and {quote(vertex)} is one", row.at)
    if "." in vertex:
        callee, node = _port(components, component, vertex, row.at)
        if node not in callee.exits:
            raise SourceError(
                f"a transition leaves a box by an exit, and {quote(callee.name)} has no exit "
                f"{quote(node)}",
                row.at,
                suggest(node, callee.exits),
            )
    if row.unweighted is not None and len(row.targets) > 1:
        raise SourceError(
            f"this transition of {quote(vertex)} has no weight",
            row.unweighted,
            "only a single transition may leave out its weight, which is then 1",
        )


def _port(
    components: Mapping[str, Component], component: Component, vertex: str, at: int
) -> tuple[Component, str]:
    box, _, node = vertex.partition(".")
    if box not in component.boxes:
        hint = suggest(box, component.boxes) or "declare it with `box name : Component`"
        raise SourceError(f"undefined box {quote(box)}", at, hint)
    return components[component.boxes[box][0]], node


class _Translation:
    def __init__(
        self,
        components: Mapping[str, Component],
        index: Mapping[tuple[str, str], int],
        called: Mapping[tuple[str, str], int],
        rows: Rows,
    ) -> None:
        """A transition to a vertex goes to its rule in `index`, and a call to that in `called`."""
        self._components, self._index, self._called, self._rows = components, index, called, rows
        self.names = Names()

    def rules(self, component: Component) -> list[Rule]:
        self._check_complete(component)
        parameters = tuple(component.exits)
        kind = Type((GROUND,) * len(parameters))
        exits = {name: i for i, name in enumerate(parameters)}
        variables = [Var(i) for i in exits.values()]
        same = tuple(exits.values())
        rules = []
        for vertex, row in component.transitions.items():
            name = f"{component.name}.{vertex}"
            nodes: list[Node] = [*variables]
            branches: dict[int, Scalar] = {}
            weights = self._rows.settle(name, row.at, row.weights)
            for weight, (target, at) in zip(weights, row.targets, strict=True):
                before = len(nodes)
                if target not in exits:
                    self._append_target(nodes, component, target, at, same)
                if weight:
                    add_branch(branches, exits.get(target, len(nodes) - 1), weight)
                else:
                    del nodes[before:]
            name = self.names.fresh(name.replace(".", "_"))
            rules.append(Rule(name, parameters, kind, choice(nodes, branches)))
        return rules

    def mark(self, component: Component, entry: str) -> Rule:
        same = tuple(range(len(component.exits)))
        name = self.names.fresh(f"Call_{component.name}_{entry}")
        body = (*map(Var, same), self._call(component, entry, same))
        return Rule(name, tuple(component.exits), Type((GROUND,) * len(same)), body)

    def _check_complete(self, component: Component) -> None:
        """Every entry, return port and node that is mentioned has transitions."""
        known = component.transitions.keys() | component.exits.keys()
        mentioned = dict(component.entries)
        for box, (callee, at) in component.boxes.items():
            mentioned |= {f"{box}.{node}": at for node in self._components[callee].exits}
        for row in component.transitions.values():
            mentioned |= {target: at for target, at in row.targets if "." not in target}
        for vertex, at in mentioned.items():
            if vertex in known:
                continue
            is_declared = "." in vertex or vertex in component.entries
            kind = "return port" if "." in vertex else "entry" if is_declared else "node"
            self._rows.settle_missing(
                f"{component.name}.{vertex}",
                at,
                f"the {kind} {quote(vertex)} has no transitions",
                vertex,
                () if is_declared else known,
            )

    def _append_target(
        self, nodes: list[Node], component: Component, target: str, at: int, same: tuple[int, ...]
    ) -> None:
        if "." not in target:
            nodes.append(self._call(component, target, same))
            return
        callee, node = _port(self._components, component, target, at)
        if node not in callee.entries:
            raise SourceError(
                f"a transition enters a box by an entry, and {quote(callee.name)} has no entry "
                f"{quote(node)}",
                at,
                suggest(node, callee.entries),
            )
        box = target.partition(".")[0]
        first = len(nodes)
        nodes += [self._call(component, f"{box}.{port}", same) for port in callee.exits]
        rule = self._called.get((callee.name, node))
        nodes.append(OMEGA if rule is None else Ref(rule, tuple(range(first, len(nodes)))))

    def _call(self, component: Component, vertex: str, args: tuple[int, ...]) -> Node:
        rule = self._index.get((component.name, vertex))
        return OMEGA if rule is None else Ref(rule, args)
