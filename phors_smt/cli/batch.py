"""The jobs that a command line asks for."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from phors_smt.api.batch.jobs import Job, Row
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_FILE_BYTES
from phors_smt.cli.options import Source
from phors_smt.formats.load import file_name, read_bytes
from phors_smt.questions.query import Query
from phors_smt.search.goal import Goal, Options


@dataclass(frozen=True)
class Batch:
    """What the command line asks for. Several `engines` are compared."""

    paths: Sequence[str]
    source: Source
    query: Query
    goal: Goal
    engines: Sequence[Options]
    as_json: bool
    as_csv: bool
    plot: str | None
    processes: int
    scheduler: str | None
    certificate: str | None = None

    @property
    def comparing(self) -> bool:
        return len(self.engines) > 1

    @property
    def is_single(self) -> bool:
        return len(self.paths) == 1 and not self.source.sweep.varied and not self.comparing

    def jobs(self) -> Iterator[Job]:
        numbers, certify = count(1), self.certificate is not None
        for path in self.paths:
            data: bytes | InputError
            try:
                data = read_bytes(path, MAX_FILE_BYTES)
            except InputError as error:
                data = error
            for point in self.source.sweep.points():
                model = file_name(path), data, replace(self.source.reading, parameters=point)
                for options in self.engines:
                    number = next(numbers)
                    yield Job(
                        number, *model, self.goal, options, certify, self.comparing, self.query
                    )

    def certificate_path(self, job: Job, row: Row) -> str | None:
        if self.certificate is None or row.result is None:
            return None
        if self.is_single:
            return self.certificate
        return os.path.join(self.certificate, f"{job.number}.json")
