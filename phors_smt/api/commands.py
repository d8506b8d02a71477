"""Command lines that the output suggests."""

from __future__ import annotations

import shlex
from collections.abc import Sequence

from phors_smt.api.departures import settings_of
from phors_smt.base.reading import Reading
from phors_smt.formats.load import STANDARD_INPUT, file_name


def command_line(command: str, name: str, reading: Reading, more: Sequence[str] = ()) -> str:
    """It reads the model of that name in the same way."""
    values = ",".join(f"{key}={value}" for key, value in settings_of(reading).items())
    is_file = name not in (STANDARD_INPUT, file_name(STANDARD_INPUT), "<string>")
    words = ["phors-smt", command, name if is_file else "FILE"]
    for key, value in [("set", values), ("start", reading.start), ("format", reading.format)]:
        words += [f"--{key}", value] if value else []
    words += ["--recursion-limit", str(reading.recursion_limit)] * bool(reading.recursion_limit)
    words += ["--normalize"] * reading.normalize + ["--allow-deficit"] * reading.allow_deficit
    words += ["--strict"] * reading.strict
    return shlex.join([*words, *more])
