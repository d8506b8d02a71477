"""The reader of grammars in JSON, which are Tracery's or have nonterminals in angle brackets."""

from __future__ import annotations

from phors_smt.base.diagnostics import SourceError
from phors_smt.base.reading import Reading
from phors_smt.formats.angles import NONTERMINAL, read_angles
from phors_smt.formats.json_members import read_members
from phors_smt.formats.model import Model
from phors_smt.formats.names import some
from phors_smt.formats.productions import Weights, grammar_model
from phors_smt.formats.tracery import ORIGIN, read_tracery


def read(text: str, reading: Reading) -> Model:
    members, repeated = read_members(text)
    weights = Weights(text, reading)
    if ORIGIN not in members and any(map(NONTERMINAL.fullmatch, members)):
        draft = read_angles(members, weights)
    elif ORIGIN in members or (members and reading.start is not None):
        draft = read_tracery(members, weights, reading.start or ORIGIN)
    elif {"format", "model", "parts"} <= members.keys():
        raise SourceError("this is a certificate, not a model", 0, "`check` takes it first")
    else:
        cause = (
            f"this JSON is in no known format: it has no key `{ORIGIN}`, and none like `<start>`"
        )
        raise SourceError(cause, 0, "--start names another start for a Tracery grammar")
    if repeated:
        draft.notes.append(f"of a key that is repeated, the last counts: {some(repeated)}")
    return grammar_model(draft, reading)
