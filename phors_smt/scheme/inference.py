"""Simple type inference. A rule has one type, which all its uses share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.scheme.resolution import Draft, Drafts
from phors_smt.scheme.terms import Mix, Ref, Type, Var
from phors_smt.scheme.types import INFINITE_HINT, Cell, Unifier


def infer(drafts: Drafts, ground_name: str) -> list[Type]:
    """The type of each draft, apart from the variables that it captures."""
    inference = _Inference(drafts, ground_name)
    # A rule is checked before its uses, so that a clash is blamed on the use.
    for index in _callees_first(drafts.drafts):
        inference.check(index)
    finish = inference.unifier.finish
    return [finish(cell, d.at) for cell, d in zip(inference.rules, drafts.drafts, strict=True)]


class _Inference:
    def __init__(self, drafts: Drafts, ground_name: str) -> None:
        self._drafts, self._names = drafts.drafts, drafts.variable_names
        self.unifier = Unifier(ground_name)
        self._variables = [Cell() for _ in self._names]
        self._results: list[Cell] = []
        self._is_scheme = ground_name == "o"
        self._generic: set[int] = set()
        """The rules whose own bodies leave the type of a parameter open."""
        self.rules = [self._declare(draft) for draft in self._drafts]

    def _declare(self, draft: Draft) -> Cell:
        cell = Cell() if isinstance(draft.body[-1], Var | Ref) else self.unifier.ground
        self._results.append(cell)
        for variable in reversed(draft.variables):
            cell = Cell((self._variables[variable], cell), draft.at)
        if draft.annotation:
            declared = self.unifier.cell_of(draft.annotation, draft.at)
            if not self.unifier.unify(cell, declared):
                found, wanted = self.unifier.show(cell, declared)
                cause = f"{quote(draft.name)} has type {found}, but its annotation says {wanted}"
                raise SourceError(f"type clash: {cause}", draft.at)
        return cell

    def check(self, index: int) -> None:
        draft = self._drafts[index]
        ground, unify = self.unifier.ground, self.unifier.unify
        first = draft.variables.start
        types: list[Cell] = []
        for node in draft.body:
            if isinstance(node, Ref):
                cell = self.rules[node.index]
            elif isinstance(node, Var):
                cell = self._variables[first + node.index if node.index >= 0 else ~node.index]
            else:
                for arg in node.args:
                    if types[arg] is not ground and not unify(types[arg], ground):
                        error = self._clash(draft, arg, types[arg], ground, "an operand must have")
                        if self._is_scheme and isinstance(node, Mix):
                            error.hint = self._choice_hint(draft, types[arg]) or error.hint
                        raise error
                types.append(ground)
                continue
            head = cell
            for arg in node.args:
                cell = cell.root()
                if cell is ground:
                    raise self._overapplied(draft, len(types), head, types)
                if cell.parts is None:
                    result = Cell()
                    cell.link = Cell((types[arg], result), draft.places[len(types)])
                    cell = result
                    continue
                wanted, cell = cell.parts
                if wanted.root() is not types[arg] and not unify(types[arg], wanted):
                    demand = f"{self._describe(draft, len(types))} expects"
                    error = self._clash(draft, arg, types[arg], wanted, demand)
                    if isinstance(node, Ref) and node.index in self._generic:
                        error.hint = self._one_type_hint(node.index)
                    raise error
            types.append(cell.root())
        result = self._results[index]
        if types[-1] is not result and not unify(types[-1], result):
            raise self._clash(draft, len(types) - 1, types[-1], result, "the right side must have")
        roots = (self._variables[variable].root() for variable in draft.variables)
        if not draft.is_lambda and any(not (root.parts or root is ground) for root in roots):
            self._generic.add(index)

    def _one_type_hint(self, index: int) -> str:
        name = quote(self._drafts[index].name)
        return f"a rule has one type for all its uses; copy {name} under a new name for another"

    def _choice_hint(self, draft: Draft, operand: Cell) -> str | None:
        """Shows the parameters that an operand of a choice lacks."""
        if self.unifier.is_cyclic(operand):
            return None
        count = 0
        while parts := operand.root().parts:
            count, operand = count + 1, parts[1]
        own = [self._names[variable] for variable in draft.variables]
        free = [name for name in "xyzuvw" if name not in own]
        missing = " ".join(free[:count] + ["..."] * (count > len(free)))
        left = ["\\" + missing, "->"] if draft.is_lambda else [draft.name, *own, missing, "="]
        example = quote(" ".join([*left, f"a {missing} +[p] b {missing}"]))
        what = "parameter" if count == 1 else f"{count} parameters"
        return f"a choice is not between functions; add the missing {what}, as in {example}"

    def _describe(self, draft: Draft, position: int) -> str:
        """The head of the node at `position`."""
        node = draft.body[position]
        if isinstance(node, Var):
            return quote(
                self._names[draft.variables[node.index] if node.index >= 0 else ~node.index]
            )
        if isinstance(node, Ref):
            callee = self._drafts[node.index]
            return "the function" if callee.is_lambda else quote(callee.name)
        return "this"

    def _clash(
        self, draft: Draft, position: int, found: Cell, wanted: Cell, demand: str
    ) -> SourceError:
        subject = self._describe(draft, position)
        if subject != "this" and draft.body[position].args:
            subject = f"this call of {subject}"
        if self.unifier.is_cyclic(found, wanted):
            return _infinite(draft.places[position])
        shown = self.unifier.show(found, wanted)
        return SourceError(
            f"type clash: {subject} has type {shown[0]}, but {demand} type {shown[1]}",
            draft.places[position],
            "is an argument missing?" if wanted.root() is self.unifier.ground else None,
        )

    def _overapplied(
        self, draft: Draft, position: int, head: Cell, types: Sequence[Cell]
    ) -> SourceError:
        args = draft.body[position].args
        used = Cell()
        for arg in reversed(args):
            used = Cell((types[arg], used))
        if self.unifier.is_cyclic(head, used):
            return _infinite(draft.places[position])
        found, wanted = self.unifier.show(head, used)
        subject = self._describe(draft, position)
        return SourceError(
            f"type clash: {subject} has type {found}, but is applied as if it had type {wanted}",
            draft.places[position],
            f"it is given {len(args)} argument{'s' * (len(args) > 1)}, which is too many",
        )


def _infinite(at: int) -> SourceError:
    return SourceError("type clash: this needs an infinite type", at, INFINITE_HINT)


def _callees_first(drafts: Sequence[Draft]) -> Iterator[int]:
    """Every draft, after those that it calls unless they call it back."""
    seen = bytearray(len(drafts))
    todo = list(reversed(range(len(drafts))))
    while todo:
        index = todo.pop()
        if index < 0:
            yield ~index
        elif not seen[index]:
            seen[index] = True
            todo.append(~index)
            todo += [node.index for node in drafts[index].body if isinstance(node, Ref)]
