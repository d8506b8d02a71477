"""The paper's option (d): Kleene iteration with discrete arguments and discrete values."""

from phors_smt.search.discrete.engine import discrete_upper

__all__ = ["discrete_upper"]
