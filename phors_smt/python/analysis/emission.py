"""The scheme of a graph. A rule takes its holes, and a continuation for each outcome."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from phors_smt.base.budget import Budget
from phors_smt.exact.expressions import Expression, Scalar
from phors_smt.exact.weights import Interval
from phors_smt.python.analysis.exploration import Resumption, State
from phors_smt.python.analysis.graph import Closure, Node, entries
from phors_smt.python.analysis.settled import Settled
from phors_smt.python.analysis.snapshots import describe
from phors_smt.python.program import UNBOUNDED, Verdict
from phors_smt.python.request import Asked, Compiled, Origin, Returned
from phors_smt.python.runtime import formulas, spans
from phors_smt.python.runtime.values import Range
from phors_smt.scheme import terms
from phors_smt.scheme.terms import GROUND, OMEGA, E, Mix, Ref, Rule, Scheme, Type, Var

_DEEPEST = 6
"""What is used once stands inside its user's rule, down to this depth."""

_ANY = Interval(Fraction(0), Fraction(1))
_Amounts = tuple[tuple[str, Fraction | int], ...]


class _Body:
    def __init__(self, first: int = 0, exits: Sequence[int] = ()) -> None:
        self.nodes: dict[terms.Node, int] = {}
        self.exits = {outcome: first + i for i, outcome in enumerate(exits)}

    def add(self, node: terms.Node) -> int:
        return self.nodes.setdefault(node, len(self.nodes))

    def either(self, share: Interval, first: int, second: int) -> int:
        """The first has some probability in the interval."""
        if first == second or share.low == 1 or not share.high:
            return first if share.high else second
        weight = share.low if share.low == share.high else Expression.anonymous(share)
        return self.add(Mix((weight, 1 - weight), (first, second)))

    def any_of(self, parts: Sequence[int]) -> int:
        term = parts[-1]
        for part in parts[-2::-1]:
            term = self.either(_ANY, part, term)
        return term

    def ending(self, result: int) -> tuple[terms.Node, ...]:
        return tuple(self.nodes)[: result + 1]


class Emission:
    def __init__(self, settled: Settled, asked: Asked, budget: Budget) -> None:
        self.settled, self.asked, self.budget = settled, asked, budget
        holes = settled.exploration.holes
        self.inputs = len(holes.inputs)
        self.hole_outcomes = [settled.exploration.outcomes[key] for key in holes.outcomes]  # type: ignore[index]
        self.hole_type = Type((GROUND,) * len(self.hole_outcomes))
        self.rules: list[Any] = []
        self.names: list[str] = []
        self.origins: dict[str, Origin] = {}
        self.callables: dict[str, list[int]] = {}
        self.ticks: dict[str, dict[int, Fraction]] = {name: {} for name in asked.counts}
        self._taken = Counter[str]()
        self._index: dict[object, int] = {}
        self._queue: list[Node] = []
        self._entries = {entry for node in settled.nodes for entry in entries(node)}
        self._targets: dict[Node, Node | None] = {}
        self._states: dict[Node | None, Node] = {}
        self._uses = Counter[Node | None]()
        for node in settled.nodes:
            if self._target(node) is node:
                self._uses.update(map(self._target, node.children))

    def compiled(self) -> Compiled:
        settled, root = self.settled, self.settled.root
        keys = [*settled.exploration.outcomes]
        verdicts: list[Any] = [keys[outcome] for outcome in sorted(root.exits)]
        self._start("Start", [True] * len(verdicts))
        starts = {
            text: self._start("Event", [verdict.holds[i] for verdict in verdicts])
            for i, text in enumerate(self.asked.conditions)
        }
        shown = {(each.text, each.number) for each in verdicts if each.text is not None}
        by_text = dict(sorted(shown, key=lambda each: (each[1] is None, each[1] or 0, each[0])))
        values = [
            Returned(text, number, self._start("Result", [_is(v, text, number) for v in verdicts]))
            for text, number in by_text.items()
        ]
        for node in self._queue:
            self._define(node)
        return Compiled(
            Scheme(tuple(self.rules)),
            starts,
            values,
            self.ticks,
            self.callables,
            self.origins,
            settled.assumptions,
            settled.notes,
            settled.gaps,
            settled.can_refine,
            settled.exploration.states,
        )

    def _target(self, node: Node) -> Node | None:
        """The first node from here on that does something. None if there is none."""
        path = []
        found: Node | None = node
        while found is not None and found not in self._targets:
            is_idle = found.kind in ("state", "marks") and found.children
            if not is_idle or found in self._entries:
                self._targets[found] = found
                break
            self._targets[found] = None
            path.append(found)
            found = found.children[0]
        target = None if found is None else self._targets[found]
        for each in path:
            self._targets[each] = target
            if each.kind == "state":
                self._states.setdefault(target, each)
        return target

    def _reserve(self, name: str) -> int:
        self._taken[name] += 1
        self.names.append(name if self._taken[name] == 1 else f"{name}_{self._taken[name]}")
        if self._taken[name] > 1 and self._taken[self.names[-1]]:
            self.names.pop()
            return self._reserve(name)
        self._taken[self.names[-1]] = max(1, self._taken[self.names[-1]])
        self.rules.append(None)
        return len(self.rules) - 1

    def _set(self, index: int, holes: int, exits: int, body: tuple[terms.Node, ...]) -> None:
        count = holes * self.inputs
        names = [*(f"f{i}" for i in range(1, count + 1)), *(f"k{i}" for i in range(1, exits + 1))]
        kind = Type((self.hole_type,) * count + (GROUND,) * exits) if names else GROUND
        self.rules[index] = Rule(self.names[index], tuple(names), kind, body)
        self.budget.spend(len(body) + exits)

    def _start(self, name: str, accepts: Sequence[bool | None]) -> str:
        """None stands for an outcome that may or may not be accepted."""
        index, body = self._reserve(name), _Body()
        ends = [
            body.either(_ANY, body.add(E), body.add(OMEGA)) if each is None else
            body.add(E if each else OMEGA)
            for each in accepts
        ]  # fmt: skip
        root = self._rule(self.settled.root, None)
        self._set(index, 0, 0, body.ending(body.add(Ref(root, tuple(ends)))))
        return self.names[index]

    def _rule(self, node: Node, around: Origin | None) -> int:
        if node not in self._index:
            origin = self._origin(node) or around or Origin("<module>", 0, "")
            name = re.sub(r"[^A-Za-z0-9]+", "_", origin.function).strip("_0123456789") or "F"
            name = name[0].upper() + name[1:]
            is_entry = node in self._entries
            if node is self.settled.root:
                name, is_entry = "Run", True
            plain = name + "_call" * (name in ("Omega", "Start", "Cut"))
            index = self._index[node] = self._reserve(
                plain if is_entry else f"{name}_line{origin.line}"
            )
            self.origins[self.names[index]] = origin
            if (
                node in self._entries
                and node.kind == "state"
                and node.detail.frames[0].routine.code.is_own
            ):
                self.callables.setdefault(origin.function, []).append(index)
            self._queue.append(node)
        return self._index[node]

    def _origin(self, node: Node) -> Origin | None:
        state = node if node.kind == "state" else self._states.get(node)
        if state is None:
            return None
        key: State = state.detail.caller.state if type(state.detail) is Resumption else state.detail
        own = [frame for frame in key.frames if frame.routine.code.is_own]
        frame = (own or key.frames)[-1]
        routine = frame.routine
        if node.kind == "choice":
            line = node.detail.site.spot.line
        else:
            line = (routine.root if node in self._entries else routine.site(frame.pc)).spot.line
        return Origin(routine.code.name, line, describe(frame) if own else "")

    def _define(self, node: Node) -> None:
        index = self._index[node]
        body = _Body(node.holes * self.inputs, sorted(node.exits))
        origin = self.origins[self.names[index]]
        result = self._inside(node, body, origin, 0)
        self._set(index, node.holes, len(node.exits), body.ending(result))

    def _term(self, start: Node, body: _Body, origin: Origin, depth: int) -> int:
        node = self._target(start)
        if node is None:
            return body.add(OMEGA)
        is_shared = self._uses[node] > 1 or node in self._entries or node is self.settled.root
        if node.kind == "exit" or node.kind == "stop" or not (is_shared or depth > _DEEPEST):
            return self._inside(node, body, origin, depth + 1)
        holes = [body.add(Var(i)) for i in range(node.holes * self.inputs)]
        exits = [body.add(Var(body.exits[outcome])) for outcome in sorted(node.exits)]
        return body.add(Ref(self._rule(node, origin), (*holes, *exits)))

    def _inside(self, node: Node, body: _Body, origin: Origin, depth: int) -> int:
        if node.kind == "exit":
            return body.add(Var(body.exits[node.detail]))
        is_blind = node.is_branch and node.detail.origins
        if is_blind or node.kind == "stop" or (node.kind == "state" and not node.children):
            return body.add(Ref(self._cut()))
        parts = [self._term(child, body, origin, depth) for child in node.children]
        if node.kind == "ticks":
            return self._counted(node.detail, parts[0], body)
        if node.kind == "choice":
            return _choice(body, node.detail.weights, parts)
        following = dict(zip(node.outcomes, parts, strict=False))
        if node.kind == "hole":
            number, given = node.detail
            args = tuple(following[outcome] for outcome in self.hole_outcomes)
            return body.add(Var(number * self.inputs + given, args))
        if node.kind != "call":
            return parts[0]
        holes = [term for each in node.detail.holes for term in self._argument(each, body)]
        return body.add(Ref(self._rule(node.detail.entry, origin), (*holes, *parts)))

    def _argument(self, actual: int | Closure, body: _Body) -> list[int]:
        if isinstance(actual, int):
            return [body.add(Var(actual * self.inputs + i)) for i in range(self.inputs)]
        holes = tuple(term for each in actual.holes for term in self._argument(each, body))
        return [body.add(Ref(self._adapter(entry), holes)) for entry in actual.entries]

    def _adapter(self, entry: Node) -> int:
        """The entry's rule, but with a continuation for every outcome of holes."""
        rule = self._rule(entry, None)
        if sorted(entry.exits) == self.hole_outcomes:
            return rule
        if ("closure", entry) not in self._index:
            index = self._index["closure", entry] = self._reserve("Closure")
            body = _Body(entry.holes * self.inputs, self.hole_outcomes)
            slots = [
                *range(entry.holes * self.inputs),
                *(body.exits[o] for o in sorted(entry.exits)),
            ]
            result = body.add(Ref(rule, tuple([body.add(Var(slot)) for slot in slots])))
            self._set(index, entry.holes, len(self.hole_outcomes), body.ending(result))
        return self._index["closure", entry]

    def _counted(self, amounts: _Amounts, term: int, body: _Body) -> int:
        for name, _ in amounts:
            if name.startswith(UNBOUNDED):
                term = body.add(Ref(self._any_amount(name.removeprefix(UNBOUNDED)), (term,)))
        known = tuple(each for each in amounts if each[0] in self.ticks)
        return body.add(Ref(self._marker(known), (term,))) if known else term

    def _any_amount(self, name: str) -> int:
        if name not in self._index:
            index = self._index[name] = self._reserve("More")
            body = _Body()
            onward = body.add(Var(0))
            again = self._counted(((name, 1),), body.add(Ref(index, (onward,))), body)
            self._set(index, 0, 1, body.ending(body.any_of([onward, again])))
        return self._index[name]

    def _marker(self, amounts: _Amounts) -> int:
        """A rule that only counts."""
        if amounts not in self._index:
            index = self._index[amounts] = self._reserve("Count")
            self._set(index, 0, 1, (Var(0),))
            for name, amount in amounts:
                self.ticks[name][index] = Fraction(amount)
        return self._index[amounts]

    def _cut(self) -> int:
        """It may do anything: count any amounts, and then end the whole run or diverge."""
        if "cut" not in self._index:
            index = self._index["cut"] = self._reserve("Cut")
            body = _Body()
            markers = [self._marker(((name, 1),)) for name in self.asked.counts]
            again = [body.add(Ref(marker, (body.add(Ref(index)),))) for marker in markers]
            self._set(index, 0, 0, body.ending(body.any_of([body.add(E), *again, body.add(OMEGA)])))
        return self._index["cut"]


def _choice(body: _Body, weights: Sequence[Scalar | Interval] | None, parts: list[int]) -> int:
    if weights is None:
        return body.any_of([*dict.fromkeys(parts)])
    if not any(isinstance(weight, Interval) for weight in weights):
        merged: dict[int, Any] = {}
        for part, weight in zip(parts, weights, strict=True):
            merged[part] = merged[part] + weight if part in merged else weight
        return body.add(Mix(tuple(merged.values()), tuple(merged))) if len(merged) > 1 else parts[0]
    ends = [*map(formulas.ends, weights)]
    term, (least, most) = parts[-1], ends[-1]
    for part, (low, high) in zip(parts[-2::-1], ends[-2::-1], strict=True):
        term = body.either(Interval(low / (low + most), high / (high + least)), part, term)
        least, most = least + low, most + high
    return term


def _is(verdict: Verdict, text: str, number: Fraction | None) -> bool | None:
    """Whether the run returned this value. None if that is not known."""
    wide: Range | None = verdict.wide
    if wide is None:
        return verdict.text == text
    if number is None:
        return False
    low, high = spans.rounded((number, number)) if wide.kind == "float" else (number, number)
    return None if wide.low <= high and low <= wide.high else False
