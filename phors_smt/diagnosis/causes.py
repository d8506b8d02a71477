"""Tells the rules that cause trouble from those that merely call them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from phors_smt.base.graph import components
from phors_smt.diagnosis.branches import heaviest_branch
from phors_smt.diagnosis.endings import calls_within, settle_ones
from phors_smt.diagnosis.findings import ANY_MEAN, Cause, Findings, Kind
from phors_smt.diagnosis.growth import Growth, growth
from phors_smt.diagnosis.instances import Instances
from phors_smt.diagnosis.prover import Prover
from phors_smt.diagnosis.traffic import Traffic, lost
from phors_smt.exact.numbers import INF
from phors_smt.formats.grammar import Grammar
from phors_smt.questions.query import Bounds
from phors_smt.scheme.flow import mentioned, used_rules
from phors_smt.scheme.terms import Ref, Scheme, Var

_Callees = Mapping[int, Sequence[int]]

_MARGIN = 1e-6
"""A growth factor this near 1 seems critical."""

_MOST_PROVED = 8
"""Recursions, each of which takes a search."""


class Blame:
    """The causes in a scheme of order at most 1. `ends` may be tightened."""

    def __init__(
        self, flat: Instances, traffic: Traffic, ends: dict[int, Bounds], prover: Prover
    ) -> None:
        self._flat, self._traffic, self._ends, self._prover = flat, traffic, ends, prover
        self._owners = _owners(flat, traffic.callees)
        self._copies = Counter(flat.names[rule] for rule in traffic.callees)

    def find(self, grammar: Grammar | None, causes: list[Cause]) -> None:
        """Add them to `causes`, first as they seem and then as they are proved."""
        traffic, names, budget = self._traffic, self._flat.names, self._prover.budget
        for block in _dead_ends(traffic.callees, self._ends):
            causes.append(self._cause("never ends", block))
        is_python = any(self._flat.origins)
        losses = {rule: traffic.loss(rule) for rule in traffic.callees}
        for rule in sorted(losses, key=lambda rule: -losses[rule]):
            if losses[rule] and (self._flat.origins[rule] or not traffic.has_intervals):
                is_added = rule == self._flat.scheme.start and not (names[rule] or is_python)
                loss = losses[rule] if traffic.is_tight and (names[rule] or is_added) else None
                cause = self._cause("other exit" if is_added else "diverges", [rule])
                causes.append(replace(cause, loss=loss))
        recursions: list[Growth] = []
        for block in traffic.blocks:
            counted = {rule for rule in block if names[rule]}
            known = traffic.is_tight or all(len(traffic.returning[r]) <= 1 for r in block)
            if (
                known
                and _is_recursive(block, traffic.callees)
                and any(self._ends[r][1] for r in block)
            ):
                rows = {rule: traffic.row(rule, traffic.returning) for rule in block}
                found = growth(rows, counted, budget)
                recursions += [found] if counted or found.factor > 1 - _MARGIN else []
        recursions.sort(key=lambda found: -found.factor)
        first = len(causes)
        for found in recursions:
            cause = self._cause(self._kind(found, ANY_MEAN), found.rules)
            branch = heaviest_branch(traffic, names, grammar, found)
            causes.append(
                replace(cause, growth=found.factor, offspring=found.offspring, branch=branch)
            )
        for i, found in enumerate(recursions[:_MOST_PROVED], first):
            if found.factor > 1 - _MARGIN:
                scheme, head = self._flat.scheme, found.rules[0]
                settle_ones(self._prover, scheme, self._ends, [head])
                within = calls_within(self._prover, scheme, found.rules)
                causes[i] = replace(causes[i], kind=self._kind(found, within))

    def _kind(self, found: Growth, within: Bounds) -> Kind:
        """`within` bounds the calls in the recursion that one call of its head leads to."""
        lower, upper = self._ends[found.rules[0]]
        if found.factor <= 1 - _MARGIN:
            return "dies out"
        if within[1] < INF:
            return "held back" if found.factor >= 1 and upper < 1 else "dies out"
        if within[0] is INF and (lower == 1 or upper < 1):
            return "critical" if lower == 1 else "explodes"
        return "seems to explode" if found.factor > 1 + _MARGIN else "seems critical"

    def _cause(self, kind: Kind, rules: Sequence[int]) -> Cause:
        names = tuple(dict.fromkeys(self._owners[rule] for rule in rules))
        here = sum(self._flat.names[rule] == names[0] for rule in rules)
        cause = Cause(kind, names, some_closures=0 < here < self._copies[names[0]])
        places = [(not self._flat.names[r], o) for r in rules if (o := self._flat.origins[r])]
        own = [place for place in places if place[1].function == names[0]]
        if not own:
            return cause
        is_loop, (_, line, state) = min(own, key=lambda place: place[0])
        is_loop &= kind != "diverges" and not any(self._flat.names[rule] for rule in rules)
        return replace(cause, line=line, state=state or None, is_loop=is_loop)


def higher_order_causes(own: Instances, ends: Mapping[int, Bounds], known: Findings) -> list[Cause]:
    """Where closures are too many to list, the expected calls have to tell."""
    scheme = own.scheme
    callees = {r: mentioned(scheme.rules[r].body) for r in used_rules(scheme, [scheme.start])}
    owners = _owners(own, callees)

    def called(rules: Iterable[int]) -> tuple[str, ...]:
        names = dict.fromkeys(owners[rule] for rule in rules)
        return tuple(name for name in names if known.calls.get(name, ANY_MEAN)[1])

    causes = [Cause("never ends", called(block)) for block in _dead_ends(callees, ends)]
    blocks = components([scheme.start], callees.__getitem__)[::-1]
    blocks.sort(key=lambda block: not _is_recursive(block, callees))
    stuck = {name for cause in causes for name in cause.names}
    names = called(rule for block in blocks for rule in block)
    endless = [n for n in names if known.calls.get(n, ANY_MEAN)[0] is INF and n not in stuck]
    builders = called(rule for block in blocks for rule in _builders(scheme, block))
    causes.append(Cause("infinite calls", tuple(endless), builders=builders))
    if known.termination[0] < 1:
        leaky = [rule for rule in callees if any(map(lost, scheme.rules[rule].body))]
        causes += [Cause("diverges", (name,)) for name in called(leaky)]
    return [cause for cause in causes if cause.names]


def _builders(scheme: Scheme, block: Sequence[int]) -> Iterator[int]:
    """The rules that call their own block with a closure made from their parameters."""
    members = set(block)
    for rule in block:
        body = scheme.rules[rule].body
        is_open: list[bool] = []
        for node in body:
            is_open.append(isinstance(node, Var) or any(is_open[i] for i in node.args))
            if isinstance(node, Ref) and node.index in members:
                given = zip(node.args, scheme.rules[node.index].type.parameters, strict=False)
                if any(kind.order and is_open[i] and body[i].args for i, kind in given):
                    yield rule


def _dead_ends(callees: _Callees, ends: Mapping[int, Bounds]) -> Iterator[list[int]]:
    """The recursions that never end, although all else that they call can."""
    stuck = {rule: None for rule in callees if rule in ends and not ends[rule][1]}
    among = {rule: [callee for callee in callees[rule] if callee in stuck] for rule in stuck}
    for block in components(stuck, among.__getitem__):
        if {callee for rule in block for callee in among[rule]} == set(block):
            yield block


def _is_recursive(block: Sequence[int], callees: _Callees) -> bool:
    return len(block) > 1 or block[0] in callees[block[0]]


def _owners(instances: Instances, callees: _Callees) -> dict[int, str]:
    """Each rule's name, or for a mere part, that of the nearest rule that leads to it."""
    owners = {rule: name for rule in callees if (name := instances.names[rule])}
    owners = {r: origin.function for r in callees if (origin := instances.origins[r])} | owners
    order = list(owners)
    for rule in order:
        for callee in callees[rule]:
            if callee not in owners:
                owners[callee] = owners[rule]
                order.append(callee)
    return {rule: owners.get(rule, instances.scheme.rules[rule].name) for rule in callees}
