"""Short ways to compile a program, and to ask about it."""

from textwrap import dedent

import phors_smt
from phors_smt.base.budget import Budget
from phors_smt.python.compiler import Compiler
from phors_smt.python.request import Asked, Source

HEAD = """\
import json, math
from dataclasses import dataclass
from random import choice, gauss, randint, random
"""

TERMINATION, RAISES = Asked(), Asked(conditions=("raises",))


def compiled(text, asked=TERMINATION, start=None):
    source = Source(HEAD + dedent(text), "model.py", start)
    return Compiler(source, Budget()).compile(asked, 0, Budget())


def model(text, **options):
    return phors_smt.parse(HEAD + dedent(text), format="py", **options)


def ends(result):
    return result.lower, result.upper
