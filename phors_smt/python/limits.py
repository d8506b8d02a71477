"""The limits on what a Python program may build. `docs/python.md` states them."""

MAX_SOURCE_BYTES = 2 << 20
"""Python's own parser cannot be interrupted, and takes about a second for this much."""

MAX_BITS = 1 << 17
"""In an integer: some 39,000 digits, which multiply in a millisecond."""

MAX_LENGTH = 2_000_000
"""Characters in a string, or items in a container."""

MAX_EXACT_BITS = 4_000
"""In the exact value that goes with a float. Past that, only the float is followed."""

MAX_BRANCHES = 100_000
"""Values of one draw that are followed one by one."""

MAX_SETUP_STEPS = 3_000_000
"""Instructions in one top-level statement. A longer one is treated as part of the run."""

MAX_DEPTH = 5_000
"""Calls that are open at once while set-up code runs."""
