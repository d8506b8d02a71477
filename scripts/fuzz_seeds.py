"""The inputs from which the fuzzer starts."""

from __future__ import annotations

from pathlib import Path

from phors_smt.search.goal import Engine

ROOT = Path(__file__).resolve().parent.parent


POLYNOMIALS = [b"x < 1", b"x^2 + 1 < 2*x", b"(x + y1)^3 - x^3 < 7 x (y1 + 12)", b"0 < 1e3"]


CERTIFIED: list[tuple[str, Engine]] = [
    ("paper/random_walk.phors", "numeric"),
    ("paper/treegen.phors", "numeric"),
    ("paper/double.phors", "numeric"),
    ("paper/tree_even.phors", "numeric"),
    ("paper/ex2_3_v2.eqs", "discrete"),
    ("paper/incomp2.eqs", "numeric"),
    ("traps/self_loop.phors", "numeric"),
    ("traps/above_one.eqs", "numeric"),
    ("higher/church.phors", "numeric"),
    ("higher/closure.phors", "discrete"),
]
"""The benchmarks whose certificates are the seeds, and the engine for each."""

QUESTIONS = [
    b"expect: steps",
    b"expect: calls(F) + 2*calls('NP|<DT-JJ>') + length/3; given: terminates",
    b"variance: 0.5 * (steps + calls(G)); given: 3 <= calls(F) < 40 and steps != 7",
    b"event: calls(F) == 12; given: 2*steps + line(4) > 1e3",
    b"event: terminates and 100 >= length",
    b"event: result in (1, 'a') or result is None; given: returns and calls(main) <= 2",
    b"event: raises and steps < 3",
    b"variance: result; given: all(n != result for n in range(2)) and line(3) == 1",
]

QUESTIONED = """import random
def main():
    return 6 // random.randint(0, 2)
"""
"""The program that is compiled for each question on how a call ends."""

_TWICE = r"""
let p = 1/2
%BEGIN rPTSA config
restriction := 2
q0 := go
m0 := new
gamma0 := Root
%END rPTSA config
%BEGIN rPTSA rules
(go, new, Root, (go, built, up Cell))
(back, built, Root, (go, walked, up Cell))
(back, walked, Root, \top)
(go, new, Cell, p, (go, link, up Cell)) (*)
(go, new, Cell, 1 - p, (back, end, down))
(go, link, Cell, 2/3, (go, link, up Cell)) (* 3 *)
(go, end, Cell, (back, end, down))
(back, link, Cell, (back, link, down))
%END rPTSA rules
"""
_UNRESTRICTED = r"""
%BEGIN rPTSA config
restriction = 1  q0 = q  m0 = m  gamma0 = R
%END rPTSA config
%BEGIN rPTSA rules
(q, m, R, [1/2 : r, 1/2 : s]) // A choice of states.
(r, m, R, (q, m, up G)) (* 1/2 *)
(s, m, R, [(1/3, q), (1/3, t)])
(t, m, R, (t, m, down))
(q, m, G, 0.9, (q, n, down)) (* a comment *)
(q, m, G, 0.1, Omega)
(q, n, G, (s, m, down))
%END rPTSA rules
"""
TREE_STACKS = [_TWICE.encode(), _UNRESTRICTED.encode()]

_WALK = "S = F e\nF x = x +[{}] F (F x)"
_RETRIES = "S = Loop Coin e\nLoop g x = g x (Loop g x)\nCoin x y = (x +[1/2] Omega) +[1/2] y"
ASKED: list[tuple[str | Path, dict[str, str]]] = [
    (_WALK.format("3/4"), {"variance": "calls(F)"}),
    (_WALK.format("1/2"), {"expect": "calls(F)"}),
    (_WALK.format("1/4"), {"expect": "calls(F)"}),
    (_WALK.format("1/4"), {"event": "calls(F) > 1", "given": "steps <= 6"}),
    (_RETRIES, {"expect": "steps", "given": "terminates"}),
    ("S = F e e\nF x y = (x +[1/3] y) +[1/2] F (F x y) (F y x)", {}),
    (ROOT / "benchmarks" / "bounded" / "mirror.phors", {"given": "terminates", "expect": "steps"}),
    (_TWICE, {"expect": "steps", "given": "terminates"}),
    (QUESTIONED, {"expect": "result"}),
    (QUESTIONED, {"event": "raises"}),
]
"""The models and questions whose certificates are the seeds of `answer`."""

_SWEPT = "param p = 0\n" + _WALK.format("p")
RANGED = [
    (_SWEPT, "0.1..0.4", {}),
    (_SWEPT, "0.5..1", {}),
    (_SWEPT, "0.6..0.9", {"expect": "calls(F)"}),
    ("param p = 0\nS = {e [p - p^3] | S [p^3/2] | Omega}", "0..1", {}),
]
"""The models, ranges of `p` and questions whose certificates are the seeds of `cells`."""

_NOTATIONS = {
    "phors": [b"param p = 1/4\nS = F e\nF x = {x [2*p] | F (F x) [1/8] | {e | Omega} | F x}"],
    "pcfg": [
        b'<sum> ::= <digit> [0.7] | <sum> "+" <sum> [0.3]\n<digit> ::= "0" | "1" | ""',
        b"<list> ::= item\n  | item , <list>\n<top level> ::= ( <list> )",
    ],
}
"""Those that no file has."""

_DECLARATIONS = {"motzkin.pcfg": b"param unary = 1/5\nparam binary = 1/3\n"}
"""For the files that take their parameters from the command line."""


def files(extension: str) -> list[bytes]:
    folders = [ROOT / "benchmarks", ROOT / "tests" / "formats" / "samples"]
    if extension == "py":  # Each mutant is compiled three times, so these are quick ones.
        names = "family", "paper_closures", "paper_lists", "retry"
        return [(ROOT / "benchmarks" / "python" / f"{name}.py").read_bytes() for name in names]
    paths = sorted(path for folder in folders for path in folder.rglob(f"*.{extension}"))
    texts = [_DECLARATIONS.get(path.name, b"") + path.read_bytes() for path in paths]
    return texts + _NOTATIONS.get(extension, [])
