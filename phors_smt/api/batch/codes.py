"""Exit codes."""

from collections.abc import Iterable
from enum import IntEnum


class Code(IntEnum):
    """From best to worst, which is the order in which a batch ranks them."""

    SUCCESS = 0
    REFUTED = 1
    UNKNOWN = 3
    BAD_INPUT = 2
    INTERNAL_ERROR = 4
    INTERRUPTED = 130
    CLOSED_PIPE = 141
    TERMINATED = 143


def worst(codes: Iterable[Code]) -> Code:
    return max(codes, key=list(Code).index, default=Code.SUCCESS)
