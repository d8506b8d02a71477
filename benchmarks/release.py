"""Large models as whole processes, beside an earlier release from the repository's history."""

from __future__ import annotations

import random
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks import families
from benchmarks.page import Section, enclosure, megabytes, prose, table, timing
from benchmarks.processes import BENCHMARKS, Run, run

RELEASE = "19bd373"
_TITLE = "Large models, beside an earlier release"


class _Model(NamedTuple):
    shape: str
    extension: str
    write: Callable[[random.Random, int], str]
    size: int
    quick_size: int
    repeats: int = 1


MODELS = [
    _Model("sparse rules", "phors", families.block, 100_000, 450, 3),
    _Model("dense equations", "eqs", families.dense_equations, 70, 8, 3),
    _Model("sparse equations", "eqs", families.sparse_equations, 30_000, 30),
    _Model("sparse nonterminals", "pcfg", families.sparse_grammar, 30_000, 30),
    _Model("dense nonterminals", "pcfg", families.dense_grammar, 70, 8),
    _Model("sparse vertices", "rmc", families.sparse_chain, 30_000, 30),
]


def is_in_history() -> bool:
    return bool(shutil.which("git")) and not run("git", "cat-file", "-e", RELEASE).code


def _install(folder: Path) -> tuple[Path, Path]:
    """A folder for the release and one for this version, both with bytecode as when installed."""
    old, new, archive = folder / "old", folder / "new", folder / "release.zip"
    run("git", "archive", "--output", archive, RELEASE, "phors_smt").succeeded()
    shutil.unpack_archive(archive, old)
    shutil.copytree(BENCHMARKS.parent / "phors_smt", new / "phors_smt")
    for home in (old, new):
        run(sys.executable, "-m", "compileall", "-q", home).succeeded()
        found = run(sys.executable, "-c", "import phors_smt as p; print(p.__file__)", folder=home)
        if not Path(found.succeeded().output.strip()).resolve().is_relative_to(home.resolve()):
            raise RuntimeError("Python does not take the package from the folder where it starts")
    return old, new


def _middle(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda each: each.seconds)[len(runs) // 2]


def _row(model: _Model, homes: Sequence[Path], size: int, repeats: int) -> list[str]:
    path, proof = homes[1] / f"model.{model.extension}", homes[1] / "proof.json"
    path.write_text(model.write(random.Random(0), size), encoding="utf-8")
    tool = sys.executable, "-m", "phors_smt"
    command = *tool, "bounds", path, "--json", "--precision", "1e-9", "--timeout", "120"
    old, new = (run(*command, memory=True, folder=home) for home in homes)
    lows, highs = zip(enclosure(old), enclosure(new), strict=True)
    if max(lows) > min(highs):
        raise RuntimeError(f"the two versions disagree on {size:,} {model.shape}")
    turns = [[run(*command, folder=home) for home in homes] for _ in range(repeats)]
    before, now = map(_middle, zip(*turns, strict=True)) if turns else (old, new)
    run(*command, "--certificate", proof, folder=homes[1])
    checked = run(*tool, "check", proof, path, folder=homes[1])
    return [
        f"{size:,} {model.shape}, `.{model.extension}`",
        f"{path.stat().st_size / 1e6:.1f} MB",
        *(timing(before), timing(now), f"{before.seconds / now.seconds:.1f}×"),
        *(megabytes(old.peak), megabytes(new.peak), f"{new.peak / old.peak:.2f}×"),
        timing(checked.succeeded()),
    ]


def section(quick: bool) -> Section:
    if not is_in_history():
        return Section(_TITLE, [f"Not measured: this checkout's history lacks commit {RELEASE}."])
    with TemporaryDirectory() as directory:
        homes = _install(Path(directory))
        rows = [
            _row(m, homes, *((m.quick_size, 0) if quick else (m.size, m.repeats))) for m in MODELS
        ]
    header = ["Model", "File", "Release", "Now", "Speed-up"]
    header += ["Release's memory", "Memory now", "Ratio", "`check`"]
    parts = [
        prose(f"""`bounds --precision 1e-9` on models of `benchmarks/families.py`, by commit
            {RELEASE} and by this version. A sparse model is one random block with a quadratic
            term in each rule, and a dense one has half of all quadratic terms in each. The two
            versions take turns. Times are medians of three in the first two rows, and of one run
            in the others. Memory comes from a further run. `check` is one run of this version
            on its certificate: it reads that and the model, and derives the equations again."""),
        table(header, rows),
    ]
    return Section(_TITLE, parts)
