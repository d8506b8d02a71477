"""The jobs that a command line asks for."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from phors_smt.api.batch.dispatch import make_jobs
from phors_smt.api.batch.jobs import Job, Row
from phors_smt.cli.options import Source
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
    as_latex: bool = False

    @property
    def comparing(self) -> bool:
        return len(self.engines) > 1

    @property
    def is_single(self) -> bool:
        return len(self.paths) == 1 and not self.source.sweep.varied and not self.comparing

    def jobs(self) -> Iterator[Job]:
        source, certify = self.source, self.certificate is not None
        return make_jobs(
            self.paths, source.reading, source.sweep, self.query, self.goal, self.engines, certify
        )

    def certificate_path(self, job: Job, row: Row) -> str | None:
        if self.certificate is None or row.result is None:
            return None
        if self.is_single:
            return self.certificate
        return os.path.join(self.certificate, f"{job.number}.json")
