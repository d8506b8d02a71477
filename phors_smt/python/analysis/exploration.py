"""One round: the graph of the states that the start reaches, with what is tracked now.

A call has one summary for each input: its arguments and all that they and the thawed objects
reach. The objects of the input that the caller still refers to are *kept*: the outcome says what
became of them.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from phors_smt.base.graph import reached
from phors_smt.python.analysis.graph import Call, Closure, Kind, Marks, Node, entries, successors
from phors_smt.python.analysis.holes import Holes
from phors_smt.python.analysis.snapshots import (
    Decoder,
    Encoder,
    Heap,
    StoredFrame,
    Token,
    hole,
    walkers_among,
)
from phors_smt.python.analysis.widening import Widening
from phors_smt.python.places import KIND, VALUE, Place, Spot, sources
from phors_smt.python.program import Program, Verdict
from phors_smt.python.runtime.calls import new_frame
from phors_smt.python.runtime.classes import ITERATOR, type_name
from phors_smt.python.runtime.forgetting import is_losable, lose
from phors_smt.python.runtime.formulas import ends
from phors_smt.python.runtime.frames import Frame
from phors_smt.python.runtime.machine import Machine, Stop
from phors_smt.python.runtime.natural import Hidden
from phors_smt.python.runtime.pointers import Source, Variable
from phors_smt.python.runtime.run import Choice, Effects, Restart, table_sites
from phors_smt.python.runtime.values import Obj, Opaque, Value
from phors_smt.python.signals import Need, Outgrown, Raised, Refusal

_PATIENCE = 150
"""States that are still explored, to find further needs, once the round is bound to be repeated."""

_AGEING = 0.99
"""Likelier states come first. This keeps an endless chain of certain ones from taking all room."""

_STEPS_PER_STATE = 100
"""Instructions, or sizes of keys, that count against the limit as one state does."""

_MOST_CHOICES = 200
"""In one statement. Loops store a state in each round, so only long chains of draws get here."""


class Context(NamedTuple):
    depth: int
    is_counting: bool
    holes: int


class State(NamedTuple):
    context: Context
    frames: tuple[StoredFrame, ...]
    kept: tuple[Token, ...]
    heap: Heap


class Outcome(NamedTuple):
    is_error: bool
    value: Token
    kept: tuple[Token, ...]
    heap: Heap


class Waiting(NamedTuple):
    """A caller, without what it shares with the callee."""

    state: State
    shared: tuple[int, ...]
    holes: tuple[int | Closure, ...]


class Resumption(NamedTuple):
    caller: Waiting
    outcome: Outcome


class Limits(NamedTuple):
    breadth: int
    states: int
    room: int
    """Values in one state."""


class Exploration:
    def __init__(self, program: Program, holes: Holes, limits: Limits) -> None:
        self.program, self.world, self.holes, self.limits = program, program.world, holes, limits
        share = 2 if program.asked.revision == 1 else 1
        self.widening = Widening(limits.breadth, limits.breadth // share)
        self.outcomes: dict[Outcome | Verdict, int] = {}
        self.needs: list[Need] = []
        self.states = 0
        self._keys: list[Any] = []
        self._nodes: dict[Hashable, Node] = {}
        self._chances: dict[Node, float] = {}
        self._callers: dict[Node, list[tuple[Node, Waiting]]] = {}
        self._closures: set[Node] = set()
        self._exits: list[Node] = []
        self._pending: list[tuple[float, int, Node]] = []
        self._walked: dict[tuple[Place, Place], set[Node]] = {}
        """The calls that are made while an iterator of one site walks a table of the other."""
        self._work = 0
        self._patience: int | None = None

    def explore(self) -> Node:
        """The root. Raises `Thaw`."""
        self.world.begin_round()
        self.holes.has_grown = False
        machine = self.program.start()
        self.world.pointers.begin(self.program.routine, None)
        for obj in self.world.thawed:
            if is_losable(obj):
                lose(self.world, obj)
        self.world.roots = [obj for obj in self.world.thawed if not (obj.lost or obj.frozen)]
        try:
            first = self._state(self._snapshot(machine, [], 0), 1.0)
        except Outgrown as refusal:
            first = self._node("stop", refusal, refusal, 0)
        root = self._after(machine.effects, first)
        while self._pending and not self.is_spent and self._patience != 0:
            node = heapq.heappop(self._pending)[2]
            self.states += 1
            self._patience = self._patience and self._patience - 1
            if self.holes.has_grown and self._patience is None:
                self._patience = _PATIENCE
            while not node.children:
                try:
                    self._link(node, self._branch(node, []))
                except Restart:
                    continue
        self._disturb_walkers()
        return root

    def _disturb_walkers(self) -> None:
        """Those that wait for a call which may change the size of such a table as theirs."""
        for (walker, table), calls in self._walked.items():
            inside = reached([each for call in calls for each in entries(call)], successors)
            grown = (node.detail.grown for node in inside if node.kind == "marks")
            if any(n.kind == "hole" for n in (*calls, *inside)) or any(table in g for g in grown):
                self.world.disturb(walker)

    @property
    def is_spent(self) -> bool:
        return self.states + self._work // _STEPS_PER_STATE > self.limits.states

    def _branch(self, state: Node, script: list[int]) -> Node:
        """What follows the scripted choices."""
        machine = self.program.machine([], script)
        if self._work // _STEPS_PER_STATE > 2 * self.limits.states or len(script) > _MOST_CHOICES:
            return Node("state", state.detail, state.holes)
        node = self._after_run(state, machine)
        if node.kind != "stop":
            self.world.pointers.end()
        self._work += machine.work + 20
        self.world.budget.spend(machine.work + 20)
        node = self._after(machine.effects, node)
        for i in range(len(machine.trail) - 1, len(script) - 1, -1):
            effects, choice = machine.trail[i]
            taken = script + [0] * (i - len(script))
            others = [self._branch(state, [*taken, b]) for b in range(1, choice.ways)]
            node = self._after(effects, self._choice(choice, [node, *others]))
        return node

    def _after_run(self, state: Node, machine: Machine) -> Node:
        try:
            kept, error = self._resume(state.detail, machine)
            bottom = machine.frames[0].routine
            stop = machine.run(error)
            chance = self._chances[state] * _AGEING * _chance(machine)
            if stop.kind == "state":
                return self._state(self._snapshot(machine, kept, state.holes), chance)
            if stop.kind in ("call", "hole"):
                calling = self._call if stop.kind == "call" else self._call_hole
                return calling(machine, stop.value, kept, state.holes, chance)
            if bottom is self.program.routine:
                return self._exit(_verdict(stop), state.holes, chance)
            encoder = self._encoder(machine)
            is_error = stop.kind == "raise"
            value = encoder.value(stop.value, bottom.root.part((stop.kind,)), KIND * is_error)
            outcome = Outcome(is_error, value, self._kept(encoder, kept), encoder.heap())
            outputs = self.world.pointers.of(bottom).outputs
            for place, source, _ in encoder.passed:
                (outputs.get(place) or outputs.setdefault(place, Variable())).sources.add(source)
            return self._exit(outcome, state.holes, chance)
        except (Need, Hidden) as signal:
            need = signal if isinstance(signal, Need) else Need(signal.origins)
            need.spot = machine.spot()
            machine.divert(may_catch=True)
            self.needs.append(need)
            wanted = sources(need.origins, VALUE)
            if self._patience is None and any(p.level < VALUE and not p.why for p in wanted):
                self._patience = _PATIENCE
            return self._node("stop", (need.origins, need.spot), need, state.holes)
        except RecursionError:
            refusal: Refusal = Outgrown("the data that steers the run is nested too deeply")
        except Refusal as refused:
            refusal = refused
        machine.divert(may_catch=True)
        refusal.spot = refusal.spot or machine.spot()
        return self._node("stop", (refusal.cause, refusal.spot), refusal, state.holes)

    def _resume(self, key: State | Resumption, machine: Machine) -> tuple[list[Value], Value]:
        """Set the machine up. Gives the kept objects, and the exception to go on with."""
        result = error = None
        state = key if isinstance(key, State) else key.caller.state
        pointers, point = self.world.pointers, _point(state.frames)
        record = pointers.begin(state.frames[0].routine, (key is state, point))

        def carried(held: Callable[[Hashable, Place], Source]) -> Callable[[Place], Source]:
            return lambda place: pointers.carried(held(point, place))

        if isinstance(key, State):
            decoder = Decoder(machine, key.heap, carried(record.at))
        else:
            (_, numbers, holes), outcome = key
            inner = Decoder(machine, outcome.heap, carried(record.returned), holes=holes)
            shared = [inner.value(token) for token in outcome.kept]
            decoder = Decoder(
                machine,
                state.heap,
                carried(record.waiting),
                dict(zip(numbers, shared, strict=True)),
            )
            made = [obj for obj in inner.objects if obj.cls is ITERATOR and obj not in shared]
            machine.effects.started.update(obj.site for obj in made)
            machine.has_chosen = True
            result = inner.value(outcome.value)
            error = result if outcome.is_error else None
        machine.depth, machine.is_counting, _ = state.context
        machine.frames += [decoder.frame(frame) for frame in state.frames]
        if isinstance(key, Resumption) and error is None:
            machine.frames[-1].stack.append(result)
        return [decoder.value(token) for token in state.kept], error

    def _encoder(self, machine: Machine, **options: Any) -> Encoder:
        return Encoder(machine, self.widening, self.limits.room, **options)

    def _kept(self, encoder: Encoder, kept: Sequence[Value]) -> tuple[Token, ...]:
        return tuple([encoder.value(each, self.world.root.part(("kept",)), KIND) for each in kept])

    def _snapshot(
        self, machine: Machine, kept: Sequence[Value], holes: int, encoder: Encoder | None = None
    ) -> State:
        """With an encoder, it is of a caller, and the thawed objects go with the callee."""
        is_caller, encoder = encoder is not None, encoder or self._encoder(machine)
        top = machine.frames[-1]
        frames = [encoder.frame(f, is_waiting=is_caller or f is not top) for f in machine.frames]
        context = Context(machine.depth, machine.is_counting, holes)
        tokens = self._kept(encoder, kept)
        heap = encoder.heap(with_thawed=not is_caller)
        self._work += 4 * (self.limits.room - encoder.room)
        self.world.budget.spend(max(0, self.limits.room - encoder.room) >> 3)
        record, point = self.world.pointers.of(frames[0].routine), _point(frames)
        for place, source, _ in encoder.passed:
            record.at(point, place).sources.add(source)
        return State(context, tuple(frames), tokens, heap)

    def _call(
        self, machine: Machine, frame: Frame, kept: list[Value], holes: int, chance: float
    ) -> Node:
        actual: dict[int | Closure, int] = {}
        if self.world.recursion_limit is None and not self.world.roots:
            self._make_holes(machine, frame, chance)
        callee = self._encoder(machine, holes=lambda h: actual.setdefault(h.data, len(actual)))
        stored, heap = callee.frame(frame, is_waiting=False), callee.heap()
        rest = self._encoder(machine, shared=callee.numbers)
        state = self._snapshot(machine, kept, holes, rest)
        shared = tuple(sorted(rest.used))
        depth = 0 if self.world.recursion_limit is None else machine.open_calls()
        context = Context(depth, machine.is_counting, len(actual))
        tokens = tuple(map(callee.reference, shared))
        entry = self._state(State(context, (stored,), tokens, heap), chance)
        caller = Waiting(state, shared, tuple(actual))
        node = self._nodes.get(key := ("call", entry, caller))
        if node is None:
            routines = machine.frames[0].routine, frame.routine
            detail = Call(entry, caller.holes, *routines, machine.site.spot.line, {})
            node = self._nodes[key] = Node("call", detail, holes)
            self._chances[node] = chance
            self._callers.setdefault(entry, []).append((node, caller))
            for outcome in sorted(entry.exits):
                self._continue(node, caller, outcome)
        node.detail.passed.update(dict.fromkeys(callee.passed))
        self.world.pointers.call(
            _point(state.frames), frame.routine, _point([stored]), callee.passed
        )
        self._note_walkers(node, rest)
        return node

    def _note_walkers(self, call: Node, caller: Encoder) -> None:
        for walker in walkers_among(caller.numbers):
            for site in table_sites(walker.items[0]):
                self._walked.setdefault((walker.site, site), set()).add(call)

    def _make_holes(self, machine: Machine, frame: Frame, chance: float) -> None:
        routine = frame.routine
        for slot in range(len(routine.code.signature.names)):
            is_shared = slot in routine.code.body.cells
            holder, i = (frame.variables[slot].items, 0) if is_shared else (frame.variables, slot)
            if self.holes.takes(routine.variables[slot], holder[i]):
                holder[i] = hole(self._closure(machine, holder[i], chance))

    def _closure(self, machine: Machine, function: Obj, chance: float) -> Closure:
        routine = self.world.routine(function.data, machine.site)
        self.world.pointers.is_whole = False
        if routine.code.is_generator or not routine.code.is_own:
            raise Outgrown("a closure that keeps growing is mixed with other kinds of function")
        actual: dict[int, int] = {}
        inputs = []
        for args in self.holes.inputs.values():
            encoder = self._encoder(machine, holes=lambda h: actual.setdefault(h.data, len(actual)))
            try:
                frame = new_frame(machine, routine, function, args, {})
            except Raised:
                raise Outgrown("closures that keep growing take different arguments") from None
            inputs.append(((encoder.frame(frame, is_waiting=False),), encoder.heap()))
        effects = Effects()
        if machine.is_counting:
            names = {"steps", f"calls({routine.code.name})"} & machine.counted
            effects.ticks = dict.fromkeys(names, 1)
        context = Context(0, machine.is_counting, len(actual))
        states = [self._state(State(context, frames, (), heap), chance) for frames, heap in inputs]
        for state in states:
            self._closures.add(state)
            for outcome in sorted(state.exits):
                self.holes.add_outcome(self._keys[outcome])
        return Closure(tuple(self._after(effects, state) for state in states), tuple(actual))

    def _call_hole(
        self, machine: Machine, call: tuple[Any, ...], kept: list[Value], holes: int, chance: float
    ) -> Node:
        function, args, keywords = call
        for each in args:
            if type(each) is Opaque:
                raise Need(each.origins)
        number = None if keywords else self.holes.input(args)
        if number is None:
            raise Outgrown("a closure that keeps growing takes many different arguments")
        rest = self._encoder(machine)
        caller = Waiting(self._snapshot(machine, kept, holes, rest), (), ())
        key = "hole", function.data, number, caller
        if key not in self._nodes:
            node = self._nodes[key] = Node("hole", (function.data, number), holes)
            self._chances[node] = chance
            for outcome in [*self.holes.outcomes]:
                self._continue(node, caller, self._number(outcome, holes, chance))
        self._note_walkers(self._nodes[key], rest)
        return self._nodes[key]

    def _number(self, outcome: Any, holes: int, chance: float) -> int:
        return int(self._exit(outcome, holes, chance).detail)

    def _exit(self, outcome: Outcome | Verdict, holes: int, chance: float) -> Node:
        if outcome not in self.outcomes:
            number = self.outcomes[outcome] = len(self._keys)
            self._keys.append(outcome)
            self._exits.append(Node("exit", number, holes))
            self._exits[-1].exits.add(number)
            self._chances[self._exits[-1]] = chance
        number = self.outcomes[outcome]
        if self._exits[number].holes == holes:
            return self._exits[number]
        node = self._node("exit", number, number, holes)
        node.exits.add(number)
        return node

    def _continue(self, call: Node, caller: Waiting, outcome: int) -> None:
        whole = self._chances[call.detail.entry] if call.kind == "call" else 1.0
        share = min(1.0, self._chances[self._exits[outcome]] / whole) if whole else 0.0
        node = Node("state", Resumption(caller, self._keys[outcome]), call.holes)
        self._schedule(node, self._chances[call] * share)
        call.outcomes.append(outcome)
        call.children.append(node)
        node.parents.append(call)

    def _state(self, key: State, chance: float) -> Node:
        node = self._nodes.get(key)
        if node is None:
            node = self._nodes[key] = Node("state", key, key.context.holes)
            self._schedule(node, chance)
        return node

    def _schedule(self, node: Node, chance: float) -> None:
        self._chances[node] = chance
        self._work += 10
        heapq.heappush(self._pending, (-chance, len(self._chances), node))

    def _node(
        self, kind: Kind, key: Hashable, detail: Any, holes: int, children: Sequence[Node] = ()
    ) -> Node:
        """Equal ones are one, so that branches which make no difference meet again."""
        key = kind, key, holes, *children
        node = self._nodes.get(key)
        if node is None:
            node = self._nodes[key] = Node(kind, detail, holes)
            for child in children:
                self._link(node, child)
        return node

    def _choice(self, choice: Choice, children: list[Node]) -> Node:
        if all(child is children[0] for child in children):
            return children[0]
        key = choice if choice.weights is None else (choice.site, choice.origins, choice.weights)
        return self._node("choice", key, choice, children[0].holes, children)

    def _after(self, effects: Effects, node: Node) -> Node:
        if effects.ticks:
            ticks = tuple(sorted(effects.ticks.items()))
            node = self._node("ticks", ticks, ticks, node.holes, [node])
        if effects.started or effects.grown or effects.notes:
            marks = Marks(frozenset(effects.started), frozenset(effects.grown), (*effects.notes,))
            node = self._node("marks", marks, marks, node.holes, [node])
        return node

    def _link(self, parent: Node, child: Node) -> None:
        parent.children.append(child)
        child.parents.append(parent)
        stack = [(parent, child.exits)]
        while stack:
            node, exits = stack.pop()
            if new := exits - node.exits:
                self._work += 4 * len(new)
                node.exits |= new
                stack += [(each, new) for each in node.parents]
                for outcome in (
                    sorted(new) if node in self._callers or node in self._closures else ()
                ):
                    for call, caller in self._callers.get(node, ()):
                        self._continue(call, caller, outcome)
                    if node in self._closures:
                        self.holes.add_outcome(self._keys[outcome])


def _chance(machine: Machine) -> float:
    """It only orders the work."""
    chance, script = 1.0, machine.script or ()
    for i, (_, choice) in enumerate(machine.trail):
        if choice.weights is None:
            chance /= choice.ways
        else:
            weight = choice.weights[min(script[i], choice.ways - 1) if i < len(script) else 0]
            weight = weight if isinstance(weight, Fraction) else ends(weight).high
            chance *= weight.numerator / weight.denominator
    return chance


def _verdict(stop: Stop) -> Verdict:
    if stop.kind == "raise":
        raise Refusal(
            f"the question raises `{type_name(stop.value)}` for a value that the start may return",
            "guard the condition, as in `result is not None and result > 3`",
            Spot(0, 0),
        )
    verdict: Verdict = stop.value
    return verdict


def _point(frames: Sequence[StoredFrame]) -> Hashable:
    return tuple([frame[:2] for frame in frames])
