"""The limits on input. Each lies well above real use, and passing it gets a quick refusal."""

MAX_FILE_BYTES = 32 << 20
"""A model is held in memory, at some 60 times its size. 100,000 rules take about 5 MiB."""

MAX_NESTING = 100_000
"""Brackets and functions that are open at once. Chains of choices or sums do not count."""

MAX_ACCENTS = 100
"""Combining marks on one letter: Unicode normalisation is quadratic in their number."""

MAX_DIGITS = 10_000
"""Digits in a constant's numerator or denominator, which `9^9^9` would take hours to find."""

MAX_EXACT_DIGITS = 50_000
"""Digits in a number that is read back from output, such as a bound in a certificate."""

MAX_ARITHMETIC = 500_000
"""Work on the constants of one file. A value of `n` times 300 digits costs `n` squared."""

MAX_EXPONENT = 10_000
"""The power of an unknown in an equation, which multiplies the digits of exact values."""

MAX_TYPE_SIZE = 200_000
"""Occurrences of `o` in one type. A few lines can make an inferred type exponentially large."""

MAX_TOTAL_TYPE_SIZE = 5_000_000
"""Occurrences of `o` in the types of all rules together."""

MAX_LIFTED = 1_000_000
"""Parameters and arguments that lambda lifting adds, which can be quadratically many."""

MAX_EXPANSION = 10_000_000
"""Arguments that control states, exits or tuples add to a scheme: quadratically many, or more."""

MAX_JOBS = 100_000
"""Files times parameter values in one call. That many take hours even on small models."""

MAX_PROCESSES = 256
"""Local processes for `--jobs`. Each holds a model and a z3 of its own, 100 MiB or more."""

MAX_NAME = 1_000
"""Characters in the name of a component, state or nonterminal, which many rules may repeat."""
