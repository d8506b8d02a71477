"""Simple types with unknowns: unification, and the way back to finished types and to text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from phors_smt.base.diagnostics import SourceError
from phors_smt.base.limits import MAX_TOTAL_TYPE_SIZE, MAX_TYPE_SIZE
from phors_smt.scheme.terms import GROUND, Type

T = TypeVar("T")

INFINITE_HINT = (
    "a rule has one type for all its uses, so it cannot take or return itself;"
    " is an argument missing?"
)

_LONGEST_SHOWN = 200
_OPEN = -1
"""The size of a cell that is being measured."""


class Cell:
    """A node of a union-find forest. A root is an arrow if it has `parts`; else `o` or unknown."""

    __slots__ = ("at", "link", "parts", "rank", "size", "type")

    def __init__(self, parts: tuple[Cell, Cell] | None = None, at: int = 0) -> None:
        self.parts = parts
        self.at = at
        self.link: Cell | None = None
        self.rank = 0
        self.size = 0 if parts else 1
        self.type = None if parts else GROUND

    def root(self) -> Cell:
        """Paths are short, by union by rank. They are not compressed, so unions can be undone."""
        cell = self
        while cell.link:
            cell = cell.link
        return cell


class Unifier:
    """Unification with the occurs check left to `finish`, which keeps it nearly linear."""

    def __init__(self, ground_name: str) -> None:
        self.ground = Cell()
        self._ground_name = ground_name
        self._types: dict[tuple[Type, ...], Type] = {}
        self._total_size = self._spines = 0

    def unify(self, left: Cell, right: Cell) -> bool:
        """Make two types equal. If they clash, leave both as they were."""
        linked: list[Cell] = []
        pairs = [(left, right)]
        while pairs:
            left, right = pairs.pop()
            left, right = left.root(), right.root()
            if left is right:
                continue
            left_known = left.parts is not None or left is self.ground
            right_known = right.parts is not None or right is self.ground
            if left.parts and right.parts:
                pairs += zip(left.parts, right.parts, strict=True)
            elif left_known and right_known:
                for cell in linked:
                    cell.link = None
                return False
            if (left_known, left.rank) > (right_known, right.rank):
                left, right = right, left
            if left_known == right_known and left.rank == right.rank:
                right.rank += 1
            left.link = right
            linked.append(left)
        return True

    def cell_of(self, kind: Type, at: int) -> Cell:
        result = Cell()
        todo = [(kind, result)]
        while todo:
            kind, cell = todo.pop()
            chain = self.ground
            for parameter in reversed(kind.parameters):
                argument = Cell()
                todo.append((parameter, argument))
                chain = Cell((argument, chain), at)
            cell.link = chain
        return result

    def finish(self, cell: Cell, at: int) -> Type:
        """The type of the rule at `at`, with `o` for each unknown. No unification may follow."""
        cell = cell.root()
        path = [] if cell.size else [cell]
        while path:
            top = path[-1]
            assert top.parts
            top.size = _OPEN
            argument, result = top.parts[0].root(), top.parts[1].root()
            part = argument if argument.size <= 0 else result
            if part.size == _OPEN:
                raise self._infinite(path[path.index(part) :])
            if not part.size:
                path.append(part)
                continue
            top.size = argument.size + result.size
            if top.size > MAX_TYPE_SIZE:
                raise _too_large(f"an inferred type passes the limit of {MAX_TYPE_SIZE:,}", at)
            if argument.type is None:
                self._build(argument, at)
            path.pop()
        self._total_size += cell.size
        self._check_total(self._total_size, at)
        return cell.type or self._build(cell, at)

    def is_cyclic(self, *cells: Cell) -> bool:
        """Whether one of the types holds itself, which `finish` would refuse."""
        is_open: dict[Cell, bool] = {}
        todo = [(cell.root(), True) for cell in cells]
        while todo:
            cell, is_entered = todo.pop()
            if is_entered and cell in is_open:
                if is_open[cell]:
                    return True
                continue
            is_open[cell] = is_entered
            if is_entered:
                todo += [(cell, False), *((part.root(), True) for part in cell.parts or ())]
        return False

    def show(self, *cells: Cell) -> list[str]:
        """Types for one message, with a letter for each unknown."""
        letters: dict[Cell, str] = {}

        def split(cell: Cell) -> str | Sequence[Cell]:
            cell = cell.root()
            if cell is self.ground:
                return self._ground_name
            return cell.parts or letters.setdefault(cell, _letter(len(letters)))

        return [f"`{_show(cell, split, _LONGEST_SHOWN)}`" for cell in cells]

    def _build(self, cell: Cell, at: int) -> Type:
        """The type of an arrow whose parameters have theirs. Equal types are one object."""
        parameters = []
        rest = cell
        while rest.parts:
            parameter = rest.parts[0].root().type
            assert parameter
            parameters.append(parameter)
            rest = rest.parts[1].root()
        self._spines += len(parameters)
        self._check_total(self._spines, at)
        key = tuple(parameters)
        cell.type = self._types.get(key) or self._types.setdefault(key, Type(key))
        return cell.type

    @staticmethod
    def _check_total(size: int, at: int) -> None:
        if size > MAX_TOTAL_TYPE_SIZE:
            raise _too_large(f"the types together pass the limit of {MAX_TOTAL_TYPE_SIZE:,}", at)

    def _infinite(self, cycle: list[Cell]) -> SourceError:
        cell = max(cycle, key=lambda each: each.at)
        unrolled, cell.parts = Cell(cell.parts), None
        unknown, arrow = self.show(cell, unrolled)
        return SourceError(
            f"type clash: this needs an infinite type, as {unknown} would have to be {arrow}",
            cell.at,
            INFINITE_HINT,
        )


def show_type(kind: Type, ground: str = "o") -> str:
    """`(o -> o) -> o`."""
    return _show(kind, lambda each: (*each.parameters, GROUND) if each.parameters else ground)


def _show(kind: T, split: Callable[[T], str | Sequence[T]], longest: int | None = None) -> str:
    """`split` gives a type's name, or the types that its arrows join."""
    pieces: list[str] = []
    todo: list[str | tuple[T, bool]] = [(kind, False)]
    steps = 0
    while todo:
        steps += 1
        if longest is not None and steps > longest:
            return "".join(pieces) + "..."
        item = todo.pop()
        parts = item if isinstance(item, str) else split(item[0])
        if isinstance(parts, str):
            pieces.append(parts)
            continue
        if item[1]:
            pieces.append("(")
            todo.append(")")
        todo.append((parts[-1], False))
        for part in reversed(parts[:-1]):
            todo += [" -> ", (part, True)]
    return "".join(pieces)


def _letter(number: int) -> str:
    return "abcd"[number] if number < 4 else f"t{number + 1}"


def _too_large(cause: str, at: int) -> SourceError:
    return SourceError(f"{cause} occurrences of the ground type", at)
