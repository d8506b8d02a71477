"""Storm and Paganini beside this tool, on work that both sides can do."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.page import Section, enclosure, interval, prose, ratio, table, timing
from benchmarks.processes import BENCHMARKS, Run, bounds, in_turns, run, tool

PINS = ("stormpy==2.0.0", "paganini==1.5.0", "cvxpy==1.9.4", "ecos==2.0.14")
"""Paganini asks CVXPY for the solver ECOS, which neither of them installs."""
HOME = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "phors-smt" / "peers"

_TITLE = "Beside Storm and Paganini"
_PRECISION = "1e-6"
_BOX = {"MESSAGE": ("0.75", "0.95"), "ANSWER": ("0.7", "0.9")}
_LIFTINGS = {"floats": "PARAMETER_LIFTING", "exact": "EXACT_PARAMETER_LIFTING"}
_TIMES = ["Our seconds", "Its seconds", "Ours to its", "Its seconds after imports"]
_SIZE, _MEANS = 1000, (200, 150, 100)


def install() -> None:
    """Make the peers' own environment, so that their libraries do not change ours."""
    subprocess.run([sys.executable, "-m", "venv", HOME], check=True)
    pip = [HOME / "bin" / "python", "-m", "pip", "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "--quiet", *PINS], check=True, stdout=sys.stderr)
    (HOME / "installed").write_text(" ".join(PINS), encoding="utf-8")


def are_installed() -> bool:
    stamp = HOME / "installed"
    return stamp.exists() and stamp.read_text(encoding="utf-8") == " ".join(PINS)


def _peer(*arguments: object) -> Run:
    return run(HOME / "bin" / "python", "-I", BENCHMARKS / "peer_jobs.py", *arguments).succeeded()


def _said(peer: Run) -> dict[str, Any]:
    return json.loads(peer.output.splitlines()[-1])


def _times(ours: Run, peer: Run) -> list[str]:
    return [timing(ours), timing(peer), ratio(ours, peer), f"{_said(peer)['seconds']:.2f}"]


def _distance(values: Sequence[float], ours: Run) -> str:
    """How far the peer's least and greatest value are from our two bounds, at worst."""
    lower, upper = enclosure(ours)
    return f"{float(max(abs(values[0] - lower), abs(values[-1] - upper))):.1e}"


def _lifting(repeats: int) -> list[str]:
    model = BENCHMARKS / "regions" / "channel.py"
    ranges = ",".join(f"{name}={low}..{high}" for name, (low, high) in _BOX.items())
    box = ",".join(f"{low}<={name}<={high}" for name, (low, high) in _BOX.items())
    storm = partial(_peer, "extremes", model.with_suffix(".prism"), box)
    ours, *peers = in_turns(
        repeats,
        partial(bounds, model, "--set", ranges, "--event", "result", "--precision", _PRECISION),
        *(partial(storm, engine, _PRECISION) for engine in _LIFTINGS.values()),
    )
    rows = []
    for name, peer in zip(_LIFTINGS, peers, strict=True):
        values = _said(peer)["values"]
        shown = ", ".join(f"{value:.7f}" for value in values)
        rows.append([name, interval(ours, 7), shown, _distance(values, ours), *_times(ours, peer)])
    return [
        "### Extremes over a box",
        prose(f"""`bounds benchmarks/regions/channel.py --set {ranges} --event result`, beside
            Storm's parameter lifting for the least and the greatest value of `channel.prism`, both
            to {_PRECISION}. We compile the chain from Python, and Storm is given it. Storm prints
            values that it attains, so they lie inside our bounds, and may be twice the precision
            from them. It lifts in floats by default, and in exact rationals on request."""),
        table(["Storm's lifting", "Our bounds", "Its extremes", "Distance", *_TIMES], rows),
    ]


def walk(side: int, axes: int) -> tuple[str, str]:
    """A fair walk in a cube, as `.rmc` and as PRISM. Its goal is to leave by the first face."""
    start, weight = (side // 3,) * axes, f"1/{2 * axes}"
    moves = [*product(range(axes), (-1, 1))]

    def vertex(place: Sequence[int]) -> str:
        if place[0] == 0:
            return "goal"
        return "_".join(["v", *map(str, place)]) if all(0 < x <= side for x in place) else "lost"

    chain = ["component Walk", "entries begin", "exits goal", f"begin -> {vertex(start)}"]
    chain.append("lost -> lost")
    for place in product(range(1, side + 1), repeat=axes):
        nexts = [[x + step * (i == axis) for i, x in enumerate(place)] for axis, step in moves]
        targets = [*map(vertex, nexts)]
        edges = [f"{to} [{targets.count(to)}/{2 * axes}]" for to in dict.fromkeys(targets)]
        chain.append(f"{vertex(place)} -> {' | '.join(edges)}")
    inside = " & ".join(f"x{i} > 0 & x{i} <= {side}" for i in range(axes))
    steps = " + ".join(f"{weight} : (x{axis}' = x{axis} {step:+})" for axis, step in moves)
    prism = ["dtmc", "module walk"]
    prism += [f"x{i} : [0..{side + 1}] init {x};" for i, x in enumerate(start)]
    prism += [f"[] {inside} -> {steps};", f"[] !({inside}) -> true;", "endmodule"]
    prism.append('label "goal" = x0 = 0;')
    return "\n".join(chain) + "\n", "\n".join(prism) + "\n"


def _chain(side: int, axes: int, repeats: int) -> list[str]:
    with TemporaryDirectory() as directory:
        chain, prism = Path(directory) / "walk.rmc", Path(directory) / "walk.prism"
        for path, text in zip((chain, prism), walk(side, axes), strict=True):
            path.write_text(text, encoding="utf-8")
        ours, peer = in_turns(
            repeats,
            partial(bounds, chain, "--relative", "--precision", _PRECISION, "--timeout", 20),
            partial(_peer, "probability", prism),
        )
    values = _said(peer)["values"]
    shown = [interval(ours, 7), f"{values[0]:.7f}", _distance(values, ours)]
    return [" × ".join([f"{side:,}"] * axes), *shown, *_times(ours, peer)]


def _chains(repeats: int, quick: bool) -> list[str]:
    rows = [_chain(*shape, repeats) for shape in ([(6, 2)] if quick else [(300, 1), (100, 2)])]
    return [
        "### Finite chains",
        prose(f"""A fair walk on a line or in a square, and the probability that it leaves by one
            given side, to a relative {_PRECISION}. We read each edge from an `.rmc` file, and Storm
            builds the same chain from a few lines of PRISM. It runs with stormpy's defaults: a
            method with sound error bounds, in floats."""),
        table(["States", "Our bounds", "Its value", "Distance", *_TIMES], rows),
    ]


def _trees(marked: Sequence[int]) -> Callable[..., Run]:
    """`tune` on trees with the weights `w1`, `w2`, ... for so many children."""
    names = [f"w{children}" for children in range(1, len(marked) + 2)]
    bodies = [" ".join(["Tree"] * children) for children in range(1, len(names) + 1)]
    shapes = [*(f"Node{k}" for k in range(1, len(names))), bodies[-1]]
    choices = [f"{shape} [{name}]" for shape, name in zip(shapes, names, strict=True)]
    lines = [f"Tree -> 'leaf' [1 - {' - '.join(names)}] | {' | '.join(choices)}"]
    lines += [f"Node{k} -> {body} [1]" for k, body in enumerate(bodies[:-1], 1)]
    asked = ["--set", ",".join(f"{name}=0..1" for name in names), "--timeout", 20]
    asked += ["--target", f"calls(Tree)={_SIZE}"]
    for k, mean in enumerate(marked, 1):
        asked += ["--target", f"calls(Node{k})={mean}"]
    return partial(tool, "tune", "-", "--format", "pcfg", "--json", *asked, text="\n".join(lines))


def _miss(weights: Sequence[Fraction | float], marked: Sequence[int]) -> str:
    """The worst relative error of a mean at these weights, from its closed form."""
    if not weights:
        return "none found"
    exact = [*map(Fraction, weights)]
    offspring = sum(children * weight for children, weight in enumerate(exact, 1))
    if offspring >= 1:
        return "inf"
    size = 1 / (1 - offspring)
    shares = [size / _SIZE, *(size * w / mean for w, mean in zip(exact, marked, strict=False))]
    worst = max(abs(share - 1) for share in shares)
    return f"{float(worst):.0e}" if worst else "0"


def _tuned(marked: Sequence[int], repeats: int) -> list[object]:
    means = ",".join(map(str, marked))
    ours, peer = in_turns(repeats, _trees(marked), partial(_peer, "weights", _SIZE, means))
    found = [Fraction(value) for _, value in sorted(ours.answer.get("parameters", {}).items())]
    misses = [_miss(weights, marked) for weights in (found, _said(peer)["values"])]
    return [len(marked) + 1, means.replace(",", ", "), *misses, *_times(ours, peer)]


def _tuning(repeats: int, quick: bool) -> list[str]:
    rows = [_tuned(_MEANS[:count], repeats) for count in ((1,) if quick else (1, 2, 3))]
    return [
        "### Tuning",
        prose(f"""Trees of {_SIZE:,} nodes on average, with given means for the nodes of one child,
            two children and so on. The first row is the Motzkin trees. Paganini solves a convex
            program in floats for Boltzmann parameters, which give the probability of each kind of
            node. `tune` searches those probabilities in 0..1, stops within a relative 1e-3, and
            certifies the means there. The error is the worst relative one of a mean, by its closed
            form. Paganini's singular tuning, sets and cycles have no counterpart here."""),
        table(["Most children", "Means", "Our error", "Its error", *_TIMES], rows),
    ]


def section(quick: bool) -> Section:
    if not are_installed():
        hint = "Not measured: `scripts/benchmark --install-peers` installs the other tools."
        return Section(_TITLE, [hint])
    repeats = 1 if quick else 3
    method = prose(f"""The peers are {", ".join(f"`{pin}`" for pin in PINS)}, which
        `scripts/benchmark --install-peers` puts in an environment of their own in the user's cache
        folder. `benchmarks/peer_jobs.py` calls them. The processes alternate, and each time is a
        median of {repeats}. A ratio above 1 means that we are slower; small jobs are mostly
        imports, so the last column has the peer's time without them.
        Our bounds have passed the
        exact checker and can be saved as a certificate; neither peer writes one in these runs.""")
    parts = [*_lifting(repeats), *_chains(repeats, quick), *_tuning(repeats, quick)]
    return Section(_TITLE, [method, *parts])
