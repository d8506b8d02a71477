"""Where z3 alone stops, and so why `auto` hands large blocks to the numeric engine."""

from __future__ import annotations

from benchmarks.families import family
from benchmarks.page import Section, blocks, decimal, enclosure, prose, table, timing
from benchmarks.processes import Z3_SECONDS, bounds, in_pairs, z3_on_export


def _row(rules: int) -> list[object]:
    text = family("block", rules)
    asked = ["-", "--precision", "1e-9", "--timeout", Z3_SECONDS, "--engine"]
    smt, auto = (bounds(*asked, engine, text=text) for engine in ("smt", "auto"))
    threshold = decimal(enclosure(auto.succeeded())[1], 6, up=True)
    query = z3_on_export("-", "--threshold", threshold, text=text)
    return [rules, timing(smt), blocks(smt), timing(auto), blocks(auto), query]


def section(quick: bool) -> Section:
    sizes = (1, 2) if quick else (1, 2, 4, 8, 16, 32, 64, 256, 1024)
    method = prose(f"""One random quadratic block of growing size, to 1e-9, two runs at a time.
        Times are seconds, with a limit of {Z3_SECONDS}; one in brackets is of a run that did not
        reach the width. The `smt` engine gives z3 the block and its lower bounds, and keeps
        its best solution if time runs out. The last
        column gives the z3 program the exact system as one query, from `export`, with the upper
        bound rounded up to six digits as the threshold, so the right answer is `sat`.""")
    header = ["Rules", "`smt`", "Blocks solved", "`auto`", "Blocks solved", "z3, exact system"]
    return Section("Where z3 alone stops", [method, table(header, in_pairs(_row, sizes))])
