"""The randomness of one run, which depends on that run's key alone.

A seed that the program sets is mixed with the key. So runs differ from each other, and within a
run the same seed repeats its draws, as it would in any Python.
"""

from __future__ import annotations

import os
import random
import sys
from typing import Any


def seed_run(key: str) -> None:
    entropy = random.Random(key)
    plain_seed = random.Random.seed

    def mixed(seed: object) -> int:
        if seed is None:
            return entropy.getrandbits(128)
        source = random.Random.__new__(random.Random)
        plain_seed(source, seed)  # type: ignore[arg-type]  # It rejects what CPython rejects.
        plain_seed(source, f"{key} {source.getrandbits(128)}")
        return source.getrandbits(128)

    def seed(self: random.Random, a: object = None, version: int = 2) -> None:
        plain_seed(self, mixed(a))

    # `secrets`, `SystemRandom` and NumPy's unseeded generators all draw from these.
    os.urandom = vars(random)["_urandom"] = entropy.randbytes
    random.Random.seed = seed  # type: ignore[method-assign]
    random.seed = vars(random)["_inst"].seed
    random.seed()
    if (numpy := sys.modules.get("numpy.random")) is not None:
        _seed_numpy(numpy, entropy.getrandbits(32))


def _seed_numpy(module: Any, salt: int) -> None:
    def mixed(seed: Any) -> Any:
        """A generator, or a seed of a kind that NumPy rejects, is passed on as it is."""
        if isinstance(seed, list | tuple):
            return [salt, *seed]
        return [salt, seed] if hasattr(seed, "__index__") and not getattr(seed, "ndim", 0) else seed

    def salted(kind: Any) -> Any:
        class Salted(kind):  # type: ignore[misc]
            def __init__(self, seed: object = None, **others: object) -> None:
                super().__init__(mixed(seed), **others)

        Salted.__name__ = kind.__name__
        return Salted

    plain_seed, plain_generator = module.seed, module.default_rng
    plain_seed(salt)
    module.seed = lambda seed=None: plain_seed(mixed(seed))
    module.default_rng = lambda seed=None: plain_generator(mixed(seed))
    for name in ("RandomState", "MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64"):
        setattr(module, name, salted(getattr(module, name)))
