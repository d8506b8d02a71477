"""Fuzzes a reader, the syntax of questions, or the certificate checker, with atheris.

    python -m scripts.fuzz TARGET [--seconds 600] [--corpus FOLDER] [libFuzzer options]

An input may be accepted, or refused with a `PhorsError`. Any other exception is a finding, and so
is a run over 10 s or 1 GiB, an ill-typed program, a scheme that does not survive being written and
read, and a false bound. `python -m scripts.fuzz TARGET --replay FILE` runs a finding again.
"""

from __future__ import annotations

import argparse
import pkgutil
import random
import re
import sys
import tempfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    import atheris

    # Much of the package is imported only when it is needed, and would then not be instrumented.
    with atheris.instrument_imports(include=["phors_smt"]):
        for _package in ("formats", "questions", "proof", "api"):
            for _module in pkgutil.iter_modules(import_module(f"phors_smt.{_package}").__path__):
                import_module(f"phors_smt.{_package}.{_module.name}")

from scripts.fuzz_targets import TARGETS, Target

_WRITTEN = (
    "0 1 -1 2 1/3 1e-9 1e-999999999 9^9^9 1e9999 0,5 99999999999999999999 null true inf "
    "( ) [ ] { } < > , . ; : | # % \\ ' \" & _ -> = := /* */ (* // e S Omega fix o"
)
ODD_TOKENS = [*_WRITTEN.split(), *"\n\r\t\0\x1b\xa0\ufeff\u0301éßǅ²λΩ中"]


def mutate(data: bytes, rng: random.Random) -> bytes:
    """A few edits of whole tokens, which reach deeper into a reader than edits of bytes do."""
    text = data.decode(errors="surrogateescape")
    tokens = re.findall(r"\w+|->|:=|\s+|.", text, re.DOTALL) or [""]
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        at = rng.randrange(len(tokens))
        other = rng.randrange(len(tokens))
        edit = rng.choice([0, 1, 2, 3, 4, 4, 5, 5])
        if edit == 0:
            tokens[at] = ""
        elif edit == 1:
            tokens[at] = rng.choice(ODD_TOKENS)
        elif edit == 2:
            tokens.insert(at, rng.choice(ODD_TOKENS))
        elif edit == 3:
            tokens[at:at] = tokens[other : other + rng.randint(1, 12)] * rng.choice([1, 1, 2, 30])
        elif edit == 4 and (numbers := [i for i, t in enumerate(tokens) if _is_number(t)]):
            at = rng.choice(numbers)
            number = int(tokens[at])
            tokens[at] = str(rng.choice([number + 1, number - 1, number * 2, number * 7 // 8]))
        else:
            tokens[at] = rng.choice([t for t in tokens if _sort(t) == _sort(tokens[at])])
    return "".join(tokens).encode(errors="surrogateescape")


def _is_number(token: str) -> bool:
    return token.isascii() and token.isdigit() and len(token) < 1000


def _sort(token: str) -> tuple[bool, bool, bool]:
    return token.isdigit(), token[:1].isupper(), token[:1].isalpha()


def quick(name: str, runs: int, seed: int = 0) -> int:
    """Run mutants of a target's seeds, with no atheris. Returns how many were accepted."""
    rng = random.Random(seed)
    target = TARGETS[name]
    seeds = target.seeds()
    return sum(target.run(mutate(rng.choice(seeds), rng)) for _ in range(runs))


def _fuzz(target: Target, seconds: int, corpus: Path, options: Sequence[str]) -> None:
    def mutator(data: bytes, most: int, seed: int) -> bytes:
        mutant = mutate(data, random.Random(seed)) if seed % 2 else atheris.Mutate(data, most)
        return bytes(mutant[:most])

    corpus.mkdir(parents=True, exist_ok=True)
    seeds = target.seeds()
    for number, data in enumerate(seeds):
        (corpus / f"seed{number}").write_bytes(data)
    defaults = [
        f"-max_total_time={seconds}",
        f"-max_len={max(4096, 2 * max(map(len, seeds)))}",
        f"-artifact_prefix={corpus}-",
        "-timeout=10",
        "-rss_limit_mb=1024",
        "-print_final_stats=1",
    ]
    arguments = [sys.argv[0], *defaults, *options, str(corpus)]
    atheris.Setup(arguments, lambda data: target.run(data) and None, custom_mutator=mutator)
    atheris.Fuzz()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--corpus", type=Path, help="keeps the inputs; findings go beside it")
    parser.add_argument("--replay", type=Path)
    arguments, options = parser.parse_known_args()
    target = TARGETS[arguments.target]
    if arguments.replay:
        print("accepted" if target.run(arguments.replay.read_bytes()) else "refused")
        return
    corpus = arguments.corpus or Path(tempfile.mkdtemp(prefix="phors-fuzz-")) / arguments.target
    _fuzz(target, arguments.seconds, corpus, options)


if __name__ == "__main__":
    main()
