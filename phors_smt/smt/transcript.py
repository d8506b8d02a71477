"""Writes each query that z3 is given to a file of its own."""

from __future__ import annotations

import os
import re
from itertools import count

from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError

_UNANSWERED = "; z3: no answer; it was stopped first\n"
_NAME = re.compile(r"([0-9]{1,18})\.smt2")


class Transcript:
    """Files are numbered on from those in the folder, so none is replaced, even by another job."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        try:
            os.makedirs(folder, exist_ok=True)
            taken = [int(found[1]) for found in map(_NAME.fullmatch, os.listdir(folder)) if found]
        except (OSError, ValueError) as error:
            raise self._refusal(error) from None
        self._numbers = count(max(taken, default=0) + 1)
        self._query: str | None = None

    def hear(self, kind: str, text: str) -> None:
        """A "query", or the "outcome" of the last one."""
        if kind == "query":
            self.close()
            self._query = text
        else:
            self._write(text)

    def close(self) -> None:
        """Write a query that has had no answer."""
        self._write(_UNANSWERED)

    def _write(self, outcome: str) -> None:
        query, self._query = self._query, None
        if query is None:
            return
        try:
            path = self._reserve()
            with open(f"{path}.part", "w", encoding="ascii") as file:
                file.write(query + outcome)
            os.replace(file.name, path)
        except OSError as error:
            raise self._refusal(error) from None

    def _reserve(self) -> str:
        """A name that no finished query has, and no other writer is about to use."""
        while True:
            path = os.path.join(self._folder, f"{next(self._numbers):06}.smt2")
            try:
                open(f"{path}.part", "x").close()
            except FileExistsError:
                continue
            if not os.path.lexists(path):
                return path
            os.remove(f"{path}.part")

    def _refusal(self, error: Exception) -> InputError:
        cause = getattr(error, "strerror", None) or error
        return InputError(f"{printable(self._folder)}: cannot write z3's queries here: {cause}")
