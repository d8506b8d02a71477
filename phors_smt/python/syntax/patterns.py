"""Instructions for the patterns of `match`."""

from __future__ import annotations

import ast
from collections.abc import Sequence

from phors_smt.python.syntax.code import Label
from phors_smt.python.syntax.expressions import Expressions

_Captures = dict[str, int]
"""For each name, a hidden variable. Names are bound only once the whole pattern has matched."""


class Patterns(Expressions):
    def match(self, pattern: ast.pattern, subject: int, fail: Label) -> None:
        captures: _Captures = {}
        self._match(pattern, subject, fail, captures)
        for name, slot in captures.items():
            self.emit("load", slot)
            self.access("store", name)

    def _match(self, pattern: ast.pattern, subject: int, fail: Label, captures: _Captures) -> None:
        match pattern:
            case ast.MatchValue(value=value):
                self.emit("load", subject)
                self.expression(value)
                self.operate("eq", 2)
                self.jump_on(False, fail)
            case ast.MatchSingleton(value=constant):
                self.emit("load", subject)
                self.emit("constant", constant)
                self.operate("is", 2)
                self.jump_on(False, fail)
            case ast.MatchAs(pattern=inner, name=name):
                if inner is not None:
                    self._match(inner, subject, fail, captures)
                self._capture(name, subject, captures)
            case ast.MatchStar(name=name):
                self._capture(name, subject, captures)
            case ast.MatchOr(patterns=patterns):
                end = Label()
                for each in patterns:
                    other = Label()
                    self._match(each, subject, other, captures)
                    self.emit("jump", end)
                    self.mark(other)
                self.emit("jump", fail)
                self.mark(end)
            case ast.MatchSequence(patterns=patterns):
                stars = [i for i, each in enumerate(patterns) if isinstance(each, ast.MatchStar)]
                self.emit("load", subject)
                self.emit("constant", len(patterns))
                self.emit("constant", stars[0] if stars else None)
                self._parts("match_sequence", patterns, fail, captures)
            case ast.MatchMapping(keys=keys, patterns=patterns, rest=rest):
                self.emit("load", subject)
                self.apply("make_tuple", *keys)
                self.emit("constant", rest is not None)
                last = [] if rest is None else [ast.MatchAs(name=rest)]
                self._parts("match_mapping", [*patterns, *last], fail, captures)
            case ast.MatchClass(cls=cls, patterns=patterns, kwd_attrs=names, kwd_patterns=named):
                self.emit("load", subject)
                self.expression(cls)
                self.emit("constant", (len(patterns), tuple(names)))
                self._parts("match_class", [*patterns, *named], fail, captures)

    def _parts(
        self, operation: str, patterns: Sequence[ast.pattern], fail: Label, captures: _Captures
    ) -> None:
        """The operation gives a tuple with a value for each pattern, or None."""
        self.operate(operation, 3)
        parts = self.stash()
        self.emit("load", parts)
        self.emit("constant")
        self.operate("is", 2)
        self.jump_on(True, fail)
        self.emit("load", parts)
        self.emit("spread", len(patterns))
        slots = [self.stash() for _ in patterns]
        for pattern, slot in zip(patterns, slots, strict=True):
            self._match(pattern, slot, fail, captures)

    def _capture(self, name: str | None, subject: int, captures: _Captures) -> None:
        if name is not None:
            self.emit("load", subject)
            self.emit("store", captures.setdefault(name, self.hidden()))
