"""Refuses, before the work, what the options on output cannot give."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from phors_smt.api.extras import require_extra
from phors_smt.base.errors import InputError
from phors_smt.cli import files

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def require_one_layout(as_json: bool, as_csv: bool, paths: Sequence[str]) -> None:
    if as_json and as_csv:
        raise InputError("choose one of --json and --csv")
    for kind, chosen in [("csv", as_csv), ("json", as_json)]:
        if chosen and any(p.endswith(f".{kind}") and not os.path.isfile(p) for p in paths):
            raise InputError(f"--{kind} takes no file name; write `--{kind} > out.{kind}`")


def require_plottable(plot: str, paths: Sequence[str]) -> None:
    if f".{plot_format(plot)}" not in _PLOT_FORMATS:
        raise InputError(f"--plot takes a file name that ends in {', '.join(_PLOT_FORMATS)}")
    files.require_writable(plot, paths)
    require_extra("plot", "matplotlib", "--plot")


def plot_format(plot: str) -> str:
    return Path(plot).suffix[1:].lower()
