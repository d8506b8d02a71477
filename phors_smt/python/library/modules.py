"""Finding built-in names and the members of modules, among the natives and in the prelude.

The prelude is written in the subset itself. Each of its top-level statements binds one name, and
runs when that name is first needed.
"""

from __future__ import annotations

import ast
import builtins
from functools import cache, partial
from importlib import import_module, resources

from phors_smt.base.diagnostics import suggest
from phors_smt.python.library.exports import Exports, original_of
from phors_smt.python.library.registry import MEMBERS, native
from phors_smt.python.places import Spot
from phors_smt.python.premises import Assumed, Premise
from phors_smt.python.runtime.classes import FOREIGN, FUNCTION, MODULE
from phors_smt.python.runtime.frames import Frame
from phors_smt.python.runtime.machine import Machine
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import UNBOUND, Invoke, Obj, Value
from phors_smt.python.runtime.world import World
from phors_smt.python.signals import Refusal
from phors_smt.python.syntax.code import Body, Code, Signature
from phors_smt.python.syntax.functions import Generator
from phors_smt.python.syntax.scopes import analyse

_NATIVES = """
    attributes basics caches construction copies documents exceptions hints iterators lists loops
    methods numbers operators randomness records reflection searching selections sequences sets
    sorting streams tables text totals trials type_tests
"""
for _name in _NATIVES.split():
    import_module(f"{__package__}.{_name}")

_PRELUDE = resources.files("phors_smt.python") / "prelude"
_WRITTEN = {each.name.removesuffix(".subset") for each in _PRELUDE.iterdir()}
_MODULES = (_WRITTEN - {"core"}) | {"fractions", "string", "sys.stderr", "sys.stdout"}
_OPERATION = "_op_"
"""The prelude reaches the native `op.NAME` by this prefix."""

_NO_ARGUMENTS = Assumed(0, "`sys.argv` holds no arguments", Premise.SETTING)


class Library:
    def __init__(self, world: World) -> None:
        self.world = world
        self.starred: list[str] = []
        """The modules from which the user's file imports `*`."""
        self.own: set[str] = set()
        """The names that the user's module binds somewhere."""
        self._values: dict[tuple[str, str], Value] = {}
        self._resolved: dict[str, Value] = {}
        self._exports = Exports()
        world.lookup, world.resolve = self.lookup, self.resolve

    def lookup(self, module: str | None, name: str) -> Value:
        """`op` has the operations. With None, `UNBOUND` is a name that is only not set yet."""
        if module is None:
            return self._built_in(name)
        if module == "op":
            return MEMBERS.get(f"op.{name}") or self._written("core", name)
        if name.startswith(_OPERATION):
            return MEMBERS["op." + name.removeprefix(_OPERATION)]
        for where in (module, "builtins", "core"):
            if (found := self._member(where, name)) is not UNBOUND:
                return found
        raise Refusal(f"this use of `{name.replace('_', '.', 1)}` is not supported")

    def resolve(self, name: str) -> Value:
        if name == "sys.argv":
            self.world.assumptions[_NO_ARGUMENTS] = None
        if name not in self._resolved:
            self._resolved[name] = self._public(name)
        return self._resolved[name]

    def _public(self, name: str) -> Value:
        module, _, member = name.rpartition(".")
        is_public = module in _MODULES and not member.startswith("_")
        if is_public and (found := self._member(module, member)) is not UNBOUND:
            return self._exports.of(module, member, found)
        return Obj(MODULE if name in _MODULES else FOREIGN, None, None, name)

    def _built_in(self, name: str) -> Value:
        for module in reversed(self.starred):
            found = self.resolve(f"{module}.{name}")
            if type(found) is not Obj or found.cls is not FOREIGN:
                return found
            if module == "numpy" and name in _SHADOWED_BY_NUMPY:
                return found
        if hasattr(builtins, name) and not name.startswith("__"):
            return self.resolve(f"builtins.{name}")
        if name in self.own:
            return UNBOUND
        if self.starred or name.startswith("__"):
            return self.resolve(name)
        hint = suggest(name, self.own) or f"if it is a parameter, give it with --set {name}=VALUE"
        raise Refusal(f"the name `{name}` is not defined", hint)

    def _member(self, module: str, name: str) -> Value:
        if module in _WRITTEN and name in _statements(module):
            return self._written(module, name)
        return MEMBERS.get(f"{module}.{name}", UNBOUND)

    def _written(self, module: str, name: str) -> Value:
        if (module, name) not in self._values:
            statement = _statements(module)[name]
            body = partial(_definition, module, statement)
            code = Code("<prelude>", Spot(0, 0), Signature(), body, False, False)
            routine = self.world.routine(code, None)
            frame = Frame(routine, [UNBOUND] * len(routine.variables))
            stop = Machine(self.world, [frame], None).run()
            if stop.kind != "return":
                raise Refusal(f"`{module}.{name}` is not supported here")
            if isinstance(statement, ast.ClassDef):
                original = UNBOUND if name.startswith("_") else original_of(module, name)
                stop.value.data = stop.value.data._replace(original=original)
            self.world.freeze([stop.value])
            self._values[module, name] = stop.value
        return self._values[module, name]


@native("op.define")
def _define(run: Run, module: str, text: str) -> Invoke:
    """The function that this `def` would give in that module of the prelude."""
    body = partial(_definition, module, ast.parse(text).body[0])
    return Invoke(
        run.new(FUNCTION, [], Code("<prelude>", Spot(0, 0), Signature(), body, False, False)), ()
    )


_SHADOWED_BY_NUMPY = ("abs", "all", "any", "bool", "divmod", "max", "min", "pow", "round", "sum")


@cache
def _statements(module: str) -> dict[str, ast.stmt]:
    found: dict[str, ast.stmt] = {}
    for statement in ast.parse((_PRELUDE / f"{module}.subset").read_text("utf-8")).body:
        match statement:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                found[name] = statement
            case ast.Assign(targets=[ast.Name(id=name)]):
                found[name] = statement
            case ast.Import(names=aliases):
                found |= {a.asname or a.name: ast.Import([a], lineno=1) for a in aliases}
            case ast.ImportFrom(module=source, names=aliases):
                found |= {a.asname or a.name: ast.ImportFrom(source, [a], 0) for a in aliases}
    return found


def _definition(module: str, statement: ast.stmt) -> Body:
    """Code that returns the value which the statement would bind."""
    generator = Generator(analyse(ast.Module([statement], [])), Signature(), module, [])
    generator.block([statement])
    del generator.instructions[-1]  # It would store the value.
    generator.emit("return_value")
    return generator.finish()
