"""Fuzzes a reader, the syntax of questions, or the certificate checker, with atheris.

    python scripts/fuzz.py TARGET [--seconds 600] [--corpus FOLDER] [libFuzzer options]

An input may be accepted, or refused with a `PhorsError`. Any other exception is a finding, and so
is a run over 10 s or 1 GiB, an ill-typed program, a scheme that does not survive being written and
read, and a false bound. `python scripts/fuzz.py TARGET --replay FILE` runs a finding again.
"""

from __future__ import annotations

import argparse
import functools
import random
import re
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

if __name__ == "__main__":
    import atheris

with atheris.instrument_imports(include=["phors_smt"]) if __name__ == "__main__" else nullcontext():
    import phors_smt
    from phors_smt.api.checking import check
    from phors_smt.base.errors import InputError, PhorsError
    from phors_smt.base.reading import Reading
    from phors_smt.constructions.diophantine import diophantine_scheme
    from phors_smt.constructions.machine import parse_machine
    from phors_smt.constructions.simulation import audited_scheme, gap_scheme

    # `load` would import the readers later, when they are no longer instrumented.
    from phors_smt.exact.weights import Symbolic, high_end
    from phors_smt.formats import eqs, gr, hrs, json_grammars, pcfg, phors, ptsv, rmc  # noqa: F401
    from phors_smt.formats.load import FORMATS, parse_model
    from phors_smt.formats.model import Model
    from phors_smt.formats.write_phors import write_phors
    from phors_smt.formats.write_rmc import write_rmc
    from phors_smt.proof.certificate import Certificate
    from phors_smt.proof.checker import check_certificate as check_claims
    from phors_smt.proof.codec import dumps, loads
    from phors_smt.questions.counts import parse_count, show_count
    from phors_smt.questions.query import Bounds, Query
    from phors_smt.scheme.terms import GROUND, Mix, Program, Ref, Rule, Scheme, Type, Var
    from phors_smt.scheme.types import show_type
    from phors_smt.search.goal import Engine, Options, Width
    from phors_smt.search.inquiry import inquire

ROOT = Path(__file__).resolve().parent.parent

POLYNOMIALS = [b"x < 1", b"x^2 + 1 < 2*x", b"(x + y1)^3 - x^3 < 7 x (y1 + 12)", b"0 < 1e3"]

CERTIFIED: list[tuple[str, Engine]] = [
    ("paper/random_walk.phors", "numeric"),
    ("paper/treegen.phors", "numeric"),
    ("paper/double.phors", "numeric"),
    ("paper/tree_even.phors", "numeric"),
    ("paper/ex2_3_v2.eqs", "discrete"),
    ("paper/incomp2.eqs", "numeric"),
    ("traps/self_loop.phors", "numeric"),
    ("traps/above_one.eqs", "numeric"),
    ("higher/church.phors", "numeric"),
    ("higher/closure.phors", "discrete"),
]
"""The benchmarks whose certificates are the seeds, and the engine for each."""

QUESTIONS = [
    b"expect: steps",
    b"expect: calls(F) + 2*calls('NP|<DT-JJ>') + length/3; given: terminates",
    b"variance: 0.5 * (steps + calls(G)); given: 3 <= calls(F) < 40 and steps != 7",
    b"event: calls(F) == 12; given: 2*steps + line(4) > 1e3",
    b"event: terminates and 100 >= length",
]

_WALK = "S = F e\nF x = x +[{}] F (F x)"
_RETRIES = "S = Loop Coin e\nLoop g x = g x (Loop g x)\nCoin x y = (x +[1/2] Omega) +[1/2] y"
ASKED = [
    (_WALK.format("3/4"), Query(variance="calls(F)")),
    (_WALK.format("1/2"), Query(expect="calls(F)")),
    (_WALK.format("1/4"), Query(expect="calls(F)")),
    (_WALK.format("1/4"), Query(event="calls(F) > 1", given="steps <= 6")),
    (_RETRIES, Query(expect="steps", given="terminates")),
    ("S = F e e\nF x y = (x +[1/3] y) +[1/2] F (F x y) (F y x)", Query()),
]
"""The schemes and questions whose certificates are the seeds of `answer`."""

_WRITTEN = (
    "0 1 -1 2 1/3 1e-9 1e-999999999 9^9^9 1e9999 0,5 99999999999999999999 null true inf "
    "( ) [ ] { } < > , . ; : | # % \\ ' \" & _ -> = := /* */ (* // e S Omega fix o"
)
ODD_TOKENS = [*_WRITTEN.split(), *"\n\r\t\0\x1b\xa0\ufeff\u0301éßǅ²λΩ中"]


@dataclass(frozen=True)
class Target:
    run: Callable[[bytes], bool]
    """Whether the input was accepted. An exception is a finding."""
    seeds: Callable[[], list[bytes]]


def _bodies(program: Program) -> list[list[object]]:
    """An interval weight equals no other, so it is given by its ends."""

    def plain(node: object) -> object:
        if not isinstance(node, Mix) or not any(isinstance(w, Symbolic) for w in node.weights):
            return node
        return [w.enclose({}) if isinstance(w, Symbolic) else w for w in node.weights], node.args

    return [[*map(plain, rule.body)] for rule in program.rules]


def read_model(kind: str, data: bytes) -> bool:
    # The length picks the options, so that they are tried without a byte of their own.
    reading = Reading(kind, normalize=len(data) % 5 == 0, allow_deficit=len(data) % 3 == 0)
    with suppress(InputError):
        parse_model(data)
    try:
        model = parse_model(data, reading)
    except InputError as error:
        return _refused(error)
    program = model.program
    assert_well_formed(program)
    again = parse_model(data, model.reading).program
    assert _bodies(again) == _bodies(program)
    if model.grammar:
        assert [rule.name for rule in program.rules[1:]] == list(model.grammar.rules)
    assert all(note.isprintable() for note in model.notes)
    is_exact = _bodies(program) == [[*rule.body] for rule in program.rules]
    if isinstance(program, Scheme) and is_exact:  # No format can spell an interval weight.
        _read_back(write_phors(program), "phors", program.order)
        if program.order <= 1:
            _read_back(write_rmc(program), "rmc", 1)
    return True


def read_machine(data: bytes) -> bool:
    try:
        machine = parse_machine(data)
    except InputError as error:
        return _refused(error)
    for text in gap_scheme(machine), audited_scheme(machine, len(data) % 4 or None):
        _read_back(text, "phors", 2)
    return True


def read_polynomials(data: bytes) -> bool:
    p, _, q = data.decode(errors="surrogateescape").partition("<")
    order = 2 + len(data) % 2
    try:
        text = diophantine_scheme(p, q, order)
    except InputError as error:
        return _refused(error)
    _read_back(text, "phors", order)
    return True


def check_certificate(data: bytes) -> bool:
    """The first byte picks the model, and the rest is the certificate."""
    model, truth = _certified()[data[0] % len(CERTIFIED) if data else 0]
    try:
        proved = check(data[1:], model)
    except PhorsError as error:
        return _refused(error)
    assert proved.lower <= truth.upper and truth.lower <= proved.upper, "a false bound passed"
    return True


def read_question(data: bytes) -> bool:
    """Options such as `expect: steps`, with `;` between them."""
    pairs = [part.partition(":") for part in data.decode(errors="surrogateescape").split(";")]
    options = {key.strip(): text for key, _, text in pairs}
    try:
        query = Query(*map(options.get, ("event", "expect", "variance", "given")))
    except InputError as error:
        return _refused(error)
    assert all(quantity.is_well_formed for quantity in query.quantities)
    if query.count:
        with suppress(InputError):
            assert parse_count(show_count(query.count), "a count") == query.count
    return True


def check_answer(data: bytes) -> bool:
    """The first byte picks the model, and the rest is a certificate that answers a question."""
    model, query, (lower, upper), _ = _answered()[data[0] % len(ASKED) if data else 0]
    try:
        certificate = loads(data[1:], "answer")
        proved = check_claims(certificate, model.subject)
    except PhorsError as error:
        return _refused(error)
    if certificate.claims[0].query == query:
        assert proved[0] <= upper and lower <= proved[1], "a false bound passed"
    return True


@functools.cache
def _answered() -> list[tuple[Model, Query, Bounds, str]]:
    answered = []
    for text, query in ASKED:
        model, goal = parse_model(text), Width(Fraction(0 if query == Query() else "1e-3"))
        found, claims = inquire(model.subject, [query], goal, Options("numeric"))
        certificate = dumps(Certificate(model.reading, (), tuple(claims), found.parts))
        answered.append((model, query, (found.lower, found.upper), certificate))
    return answered


def _answers() -> list[bytes]:
    return [bytes([i]) + text.encode() for i, (*_, text) in enumerate(_answered())]


@functools.cache
def _certified() -> list[tuple[Model, phors_smt.Bounds]]:
    models = [(phors_smt.load(ROOT / "benchmarks" / name), engine) for name, engine in CERTIFIED]
    return [(model, phors_smt.bounds(model, "1e-3", engine=engine)) for model, engine in models]


def _certificates() -> list[bytes]:
    return [bytes([i]) + truth.certificate.encode() for i, (_, truth) in enumerate(_certified())]


def _refused(error: PhorsError) -> bool:
    assert str(error).replace("\n", "").isprintable(), "a message holds a control character"
    return False


def _read_back(text: str, kind: str, order: int) -> None:
    try:
        assert parse_model(text, Reading(kind)).order == order, "the order has changed"
    except InputError as error:
        if "limit" not in str(error):
            raise


def assert_well_formed(program: Program) -> None:
    """What `scheme/terms.py` promises, checked apart from the readers."""
    assert len({rule.name for rule in program.rules}) == len(program.rules)
    assert not program.rules[program.start].parameters
    for rule in program.rules:
        assert len(set(rule.parameters)) == len(rule.parameters) == len(rule.type.parameters)
        assert not _type_of_body(program, rule).parameters


def _type_of_body(program: Program, rule: Rule) -> Type:
    types: list[Type] = []
    for node in rule.body:
        head = Type((GROUND,) * len(node.args))
        if isinstance(node, Var):
            head = rule.type.parameters[node.index]
        elif isinstance(node, Ref):
            head = program.rules[node.index].type
        elif isinstance(node, Mix):
            assert len(node.weights) == len(node.args) and min(map(high_end, node.weights)) > 0
            total = sum(node.weights, Fraction(0))
            most = total.enclose({}).high if isinstance(total, Symbolic) else total
            assert most <= 1 or not isinstance(program, Scheme)
        assert len(node.args) <= len(head.parameters)
        for arg, wanted in zip(node.args, head.parameters, strict=False):
            assert types[arg] is wanted or show_type(types[arg]) == show_type(wanted)
        types.append(head.applied(len(node.args)))
    return types[-1]


def _files(extension: str) -> list[bytes]:
    folders = [ROOT / "benchmarks", ROOT / "tests" / "formats" / "samples"]
    if extension == "py":  # Each mutant is compiled three times, so these are quick ones.
        names = "family", "paper_closures", "paper_lists", "retry"
        return [(ROOT / "benchmarks" / "python" / f"{name}.py").read_bytes() for name in names]
    paths = sorted(path for folder in folders for path in folder.rglob(f"*.{extension}"))
    return [path.read_bytes() for path in paths]


TARGETS = {
    **{
        kind: Target(functools.partial(read_model, kind), functools.partial(_files, kind))
        for kind in FORMATS
    },
    "machine": Target(read_machine, functools.partial(_files, "machine")),
    "certificate": Target(check_certificate, _certificates),
    "answer": Target(check_answer, _answers),
    "question": Target(read_question, lambda: QUESTIONS),
    "polynomial": Target(read_polynomials, lambda: POLYNOMIALS),
}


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
