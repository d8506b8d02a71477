"""An explanation as text: the verdict, then what is to blame, then a table."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from fractions import Fraction

from phors_smt.api import decimals
from phors_smt.api.reliance import qualified
from phors_smt.api.report import Report, RuleReport
from phors_smt.base.diagnostics import printable, quote
from phors_smt.diagnosis.findings import Branch, Cause
from phors_smt.formats.detection import PYTHON

_WIDTH = 100
_MOST_CAUSES, _MOST_NAMES, _LONGEST_NAME = 4, 4, 40
_DIGITS, _MOST_DIGITS = 6, 30
_SIMPLE = 1000
"""An exact value with a denominator up to this is shown as it is."""

_HEADINGS = {
    "never ends": "can never finish",
    "explodes": "explodes",
    "critical": "is critical: a call ends almost surely, but its expected size is infinite",
    "seems to explode": "seems to explode (not proved)",
    "seems critical": "seems critical (not proved)",
    "held back": "seems held back only by calls that do not return",
    "dies out": "is the recursion that seems nearest to critical",
    "diverges": "may diverge in its own body",
    "infinite calls": "is called infinitely often on average",
}


def describe(found: Report) -> str:
    harmful = [cause for cause in found.causes if cause.kind != "dies out"]
    shown = (harmful or found.causes[:1])[:_MOST_CAUSES]
    rules = {rule.name: rule for rule in found.rules}
    paragraphs = [_verdict(found)]
    paragraphs += [_cause(cause, rules.get(cause.names[0]), found) for cause in shown]
    if found.rules and not harmful and found.verdict != "finite mean":
        paragraphs.append([f"No {found.unit} was shown to be the cause."])
    if len(harmful) > len(shown):
        rest = _some([cause.names[0] for cause in harmful[len(shown) :]])
        paragraphs.append([f"Further causes, which --json describes: {rest}."])
    blocks = [_wrapped(lines) for lines in paragraphs]
    if found.assumptions:  # Wrapping would take that word off the first line.
        verdict, *details = paragraphs[0]
        blocks[0] = [qualified(verdict, found.assumptions), *_wrapped(["", *details])]
    if (cure := found.cure) is not None:
        setting = f"{cure.parameter} = {decimals.number(cure.value)}"
        steps = _between(cure.steps_lower, cure.steps_upper)
        advice = f"With {setting} it does not hang: a run takes {steps} steps on average."
        blocks.append([*_wrapped([f"{advice} To choose that mean:"]), f"  {cure.command}"])
    if found.rules:
        blocks += [_table(found), [w for line in _remarks(found) for w in _wrapped([line])]]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in blocks if lines)


def _verdict(found: Report) -> list[str]:
    probability = f"terminates with probability {_between(found.lower, found.upper)}"
    steps = _between(found.steps_lower, found.steps_upper)
    fails = {cause.kind for cause in found.causes} - {"dies out"} == {"other exit"}
    if found.verdict == "never terminates":
        line = f"{'fails' if fails else 'hangs'}: no run terminates"
    elif found.verdict == "may not terminate":
        line = f"may {'fail' if fails else 'hang'}: a run {probability}"
    elif found.verdict == "infinite mean":
        word, joint = ("may seem to hang", "but") if found.lower == 1 else ("may hang", "and")
        line = f"{word}: a run {probability}, {joint} its expected steps are infinite"
    elif found.verdict == "finite mean":
        line = f"does not hang: a run {probability}, in {steps} steps on average"
    else:
        least = _ends(found.steps_lower, math.inf)[0]
        line = f"undecided: a run {probability}"
        line += f", in at least {least} steps on average" if found.steps_lower else ""
    choices = [f"the .{found.format} model", *[f"start {found.start}"] * bool(found.start)]
    choices += [f"{name} = {decimals.number(value)}" for name, value in found.parameters.items()]
    choices += [f"recursion limit {found.recursion_limit}"] * bool(found.recursion_limit)
    choices += ["strict"] * found.strict
    lines = [line, f"for {', '.join(choices)}"] if found.format else [line]
    lines += map(str, found.assumptions)
    return [*lines, f"reason: {found.reason}"] if found.reason else lines


def _cause(cause: Cause, rule: RuleReport | None, found: Report) -> list[str]:
    head, others = quote(cause.names[0]), cause.names[1:]
    if cause.kind == "other exit":
        chance = f", with an estimated probability of {_estimate(cause.loss)}" if cause.loss else ""
        return [f"A run can leave by an exit that is not a target{chance}."]
    partly = cause.some_closures and rule is not None
    which = "with some of its closures" if rule and rule.takes_functions else "in some of its calls"
    subject = f"{head}, {which}," if partly else head
    if cause.line is not None:
        subject = f"The loop in {head}" if cause.is_loop else head
        subject += f" at line {cause.line}" if cause.line else ""
        state = f"with {cause.state}" if cause.state else which
        subject += f", {state}," if partly or (cause.is_loop and cause.state) else ""
    lines = [f"{subject} {_HEADINGS[cause.kind]}."]
    if cause.kind == "never ends" and cause.is_loop:
        lines.append("Every way through it comes back to its start. It needs a way out.")
    elif cause.kind == "never ends":
        again = f"calls one of {_some(cause.names)} again" if others else f"comes back to {head}"
        lines.append(f"Every way through it that does not diverge {again}. It needs a way out.")
    elif cause.kind == "diverges":
        chance = (
            f". A call ends up there with an estimated probability of {_estimate(cause.loss)}"
            if cause.loss
            else ""
        )
        fault = "has `Omega`, or weights that sum to less than 1"
        fault = "can enter a loop that never ends" if found.format == PYTHON else fault
        lines.append(f"It {fault}{chance}.")
    elif cause.kind == "infinite calls":
        lines += [f"So {'are' if others[1:] else 'is'} {_some(others)}."] if others else []
        source = f", built by {_some(cause.builders)}" if cause.builders else ""
        lines.append(f"No one growth factor fits: there are too many different closures{source}.")
    elif cause.growth is not None:
        lines += _growth(cause, cause.growth)
        lines += _branch(cause, cause.branch) if cause.branch else []
    return lines


def _is_spread(cause: Cause) -> bool:
    """Whether the calls that come back to its first name say little about the whole recursion."""
    return cause.offspring is None or (len(cause.names) > _MOST_NAMES and cause.kind == "dies out")


def _growth(cause: Cause, growth: float) -> list[str]:
    head, others = quote(cause.names[0]), cause.names[1:]
    demand = "1 would be critical" if cause.kind == "dies out" else "it must be below 1"
    factor = f"an estimated factor of {_estimate(growth)} at each level"
    if cause.offspring is None or _is_spread(cause):
        lines = [f"The number of its recursion's calls changes by {factor}; {demand}."]
        shared = f"That recursion is spread over {_some(cause.names)}, and {head} weighs most."
        return [*lines, shared] if others else lines
    calls = f"Each call makes an estimated {_estimate(cause.offspring)} further calls of {head}"
    through = f"That includes those through {_some(others)}: {factor}." if others else ""
    return [f"{calls} on average; {demand}.", through]


def _branch(cause: Cause, branch: Branch) -> list[str]:
    what = f"the branch that calls {branch.text}" if branch.text else "one branch"
    what = f"`{branch.text}`" if branch.is_alternative else what
    whole = "its part" if _is_spread(cause) else "that"
    share = (
        f"All of {whole}"
        if branch.share > 1 - 1e-9
        else f"The largest share of {whole}, {branch.share:.0%},"
    )
    lines = [f"{share} comes from {what}, which has probability {branch.probability:.6g}."]
    if cause.kind == "dies out" or branch.limit is None:
        return lines
    if not branch.limit:
        return [*lines, "Removing it would not be enough: the others recurse too much as well."]
    return [*lines, f"Bring that below about {branch.limit:.6g}, and scale the others up to match."]


def _table(found: Report) -> list[str]:
    rows = [(found.unit, "a call ends", "calls in a run", "status")]
    for rule in _shown(found):
        name = rule.name if len(rule.name) <= _LONGEST_NAME else rule.name[:_LONGEST_NAME] + "..."
        name = printable(name) + f" (line {rule.line})" * bool(rule.line)
        name += " *" * rule.takes_functions
        is_idle = found.format == PYTHON and rule.status == "unreached"
        ends = "-" if is_idle else _between(rule.lower, rule.upper)
        rows.append((name, ends, _calls(rule), rule.status))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _shown(found: Report) -> Sequence[RuleReport]:
    return found.rules[: found.rows]


def _calls(rule: RuleReport) -> str:
    bounds = _between(rule.calls_lower, rule.calls_upper)
    if rule.calls_estimate is None or not rule.calls_lower < rule.calls_upper == math.inf:
        return bounds
    return f"{bounds} (estimate: {_estimate(rule.calls_estimate)})"


def _remarks(found: Report) -> list[str]:
    lines = []
    if any(rule.takes_functions for rule in _shown(found)):
        lines.append("* It takes functions. The bounds hold for every call that a run can make.")
    if found.gaps:
        lines.append(
            "The scheme is not exact, so `a call ends` covers only the calls that were followed: "
            + "; ".join(found.gaps[:_MOST_CAUSES])
        )
    if (hidden := len(found.rules) - found.rows) > 0:
        lines.append(f"{hidden:,} more not shown: see --rows or --json.")
    stuck = [rule.name for rule in found.rules if not rule.upper]
    lines += [f"Can never finish: {_some(stuck)}."] if stuck else []
    idle = [rule.name for rule in found.rules if rule.status == "unreached"]
    return [*lines, f"No run reaches {_some(idle)}."] if idle else lines


def _between(lower: Fraction | float, upper: Fraction | float) -> str:
    if isinstance(lower, float):
        return "inf"
    if lower == upper and lower.denominator <= _SIMPLE and lower < 10**_DIGITS:
        return decimals.number(lower)
    low, high = _ends(lower, upper)
    return low if low == high else f"{low} to {high}"


def _ends(lower: Fraction | float, upper: Fraction | float) -> tuple[str, str]:
    """Rounded outward, with the digits that it takes to show a value to be below 1."""
    digits = _DIGITS
    while True:
        low, high = decimals.around(Fraction(lower), upper, digits)
        if upper >= 1 or Fraction(high) < 1 or digits == _MOST_DIGITS:
            return low, high
        digits += 1


def _estimate(value: float) -> str:
    """With the digits that it takes to tell it from 1."""
    texts = (f"{value:.{digits}g}" for digits in range(3, 9))
    return next((text for text in texts if text != "1"), "1")


def _some(names: Sequence[str]) -> str:
    shown = [quote(name) for name in names[:_MOST_NAMES]]
    shown += [f"{len(names) - len(shown):,} more"] if len(names) > len(shown) else []
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _wrapped(lines: Sequence[str]) -> list[str]:
    """All but the first line are indented."""
    wrapper = textwrap.TextWrapper(_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return [part for i, line in enumerate(lines) for part in wrapper.wrap("  " * (i > 0) + line)]
