"""No module imports itself by way of others, even inside a function or only for its types."""

import ast
from pathlib import Path

from phors_smt.base.graph import components

ROOT = Path(__file__).parents[1]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_there_is_no_import_cycle():
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "phors_smt").rglob("*.py")
    }
    # The top module holds the version, and loads the public names only when they are asked for.
    del paths["phors_smt"]
    uses = {name: [m for m in imported(path) if m in paths] for name, path in paths.items()}
    assert "phors_smt.search.campaign" in uses["phors_smt.search.solve"]
    assert [cycle for cycle in components(uses, uses.__getitem__) if len(cycle) > 1] == []
