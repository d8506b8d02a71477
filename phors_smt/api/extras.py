"""Optional dependencies, and how to get one that is missing."""

from __future__ import annotations

import shlex
import sys
from importlib.util import find_spec
from pathlib import Path

from phors_smt.base.errors import InputError


def require_extra(extra: str, module: str, option: str) -> None:
    """The command names the project by its path, since it is on no package registry."""
    if find_spec(module) is not None:
        return
    checkout = Path(__file__).resolve().parents[2]
    if (checkout / "scripts" / "phors-smt").is_file():
        where, target = "", ["-e", f"{checkout}[{extra}]"]
    else:
        where, target = " in a clone of phors-smt,", [f".[{extra}]"]
    command = shlex.join([sys.executable, "-m", "pip", "install", *target])
    raise InputError(f"{option} needs the `{extra}` extra. To install it,{where} run\n  {command}")
