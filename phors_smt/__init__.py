"""Certified bounds on the termination, cost and results of probabilistic programs.

    >>> import phors_smt
    >>> walk = phors_smt.parse("S = F e\\nF x = x +[1/4] F (F x)")
    >>> phors_smt.verify(walk, "0.34").verdict
    'proved'

The names in `__all__` are public. Each is imported on first use, so that the checker runs with the
standard library alone. Nothing at all is imported before `__main__` has taken the working directory
off the path.
"""

TYPE_CHECKING = False

__all__ = [
    "Bounds",
    "Distribution",
    "Enclosure",
    "Estimate",
    "Explanation",
    "InputError",
    "Interrupted",
    "InvalidCertificate",
    "Model",
    "Partition",
    "PhorsError",
    "SweepRow",
    "SweepTable",
    "Tuned",
    "Verification",
    "bounds",
    "check",
    "compare",
    "convert",
    "distribution",
    "explain",
    "export",
    "from_function",
    "generate",
    "load",
    "parse",
    "partition",
    "simulate",
    "sweep",
    "translate",
    "tune",
    "verify",
]

__version__ = "1.0.0"

if TYPE_CHECKING:
    from phors_smt.api.checking import check
    from phors_smt.api.converting import convert
    from phors_smt.api.distributing import distribution
    from phors_smt.api.explaining import Explanation, explain
    from phors_smt.api.functions import from_function
    from phors_smt.api.generating import generate
    from phors_smt.api.histogram import Distribution
    from phors_smt.api.interruption import Interrupted
    from phors_smt.api.models import load, parse
    from phors_smt.api.partitioning import Partition, partition
    from phors_smt.api.results import Bounds, Enclosure, Verification
    from phors_smt.api.simulating import Estimate, simulate
    from phors_smt.api.solving import bounds, export, verify
    from phors_smt.api.sweep_table import SweepRow, SweepTable
    from phors_smt.api.sweeping import compare, sweep
    from phors_smt.api.translating import translate
    from phors_smt.api.tuning import Tuned, tune
    from phors_smt.base.errors import InputError, InvalidCertificate, PhorsError
    from phors_smt.formats.model import Model
else:
    _HOMES = {
        "api.checking": ("check",),
        "api.distributing": ("distribution",),
        "api.functions": ("from_function",),
        "api.histogram": ("Distribution",),
        "api.explaining": ("Explanation", "explain"),
        "api.simulating": ("Estimate", "simulate"),
        "api.models": ("load", "parse"),
        "api.converting": ("convert",),
        "api.generating": ("generate",),
        "api.sweep_table": ("SweepRow", "SweepTable"),
        "api.sweeping": ("compare", "sweep"),
        "api.translating": ("translate",),
        "api.partitioning": ("Partition", "partition"),
        "api.tuning": ("Tuned", "tune"),
        "api.interruption": ("Interrupted",),
        "api.results": ("Bounds", "Enclosure", "Verification"),
        "api.solving": ("bounds", "export", "verify"),
        "base.errors": ("InputError", "InvalidCertificate", "PhorsError"),
        "formats.model": ("Model",),
    }

    def __getattr__(name: str) -> object:
        from importlib import import_module

        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
