"""`partition` and `tune`."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar, cast

import click

from phors_smt.api import models, partitioning, solving, tuning
from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.dispatch import LIBRARY_SECONDS
from phors_smt.api.batch.limit import limit
from phors_smt.api.batch.spreading import Spreading
from phors_smt.api.interruption import Interrupted
from phors_smt.api.partitioning import Partition
from phors_smt.api.tuning import Tuned
from phors_smt.base.budget import OutOfTime
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.cli import files, options, outputs
from phors_smt.cli.commands import search
from phors_smt.cli.progress import Status
from phors_smt.cli.repeats import how_often
from phors_smt.cli.streams import say, show_notes, warn
from phors_smt.questions.counts import show_count
from phors_smt.questions.query import Query
from phors_smt.search.goal import Engine, Options

_R = TypeVar("_R", Partition, Tuned)


@click.command(
    epilog=options.examples(
        "partition model.phors --set p=0..1 --threshold 1/2",
        "partition trees.pcfg --set a=0..1,b=0..1 --expect length --threshold 100 --plot map.png",
    )
)
@click.argument("path", metavar="FILE")
@options.threshold_option
@click.option("--at-least", is_flag=True, help="Decide P >= T instead.")
@click.option(
    "--coverage",
    metavar="SHARE",
    default=partitioning.DEFAULT_COVERAGE,
    show_default=True,
    help="The share of the ranges' volume to decide.",
)
@options.question_options
@search.engine_options
@options.timeout_option
@options.json_option
@click.option("--plot", metavar="OUT", help="Draw a map in a .png, .svg or .pdf file.")
@search.spreading_options
@options.model_options
@click.pass_obj
def partition(
    started: float,
    /,
    path: str,
    threshold: str,
    at_least: bool,
    coverage: str,
    query: Query,
    certificate: str | None,
    as_json: bool,
    plot: str | None,
    processes: int,
    scheduler: str | None,
    source: options.Source,
    **engine: Any,
) -> Code:
    """Find for which values of the parameters a claim holds.

    The claim is that of verify, and --set NAME=LOW..HIGH gives the ranges. Each region is proved
    or refuted at all its points, or unknown. Exits 0 if the coverage is reached and 3 if not.
    """
    goal, wanted = solving.threshold_goal(threshold, at_least, query), partitioning.share(coverage)
    chosen, reading = solving.options(**engine), source.single(with_ranges=True)
    if plot is not None:
        outputs.require_plottable(plot, [path])
        from phors_smt.api.maps import drawn_axes

        drawn_axes(reading.ranges)

    def work(status: Status) -> Partition:
        model = models.with_ranges(path, reading, query, started + chosen.timeout, "partition")
        spreading, certify = Spreading(processes, scheduler), certificate is not None
        asked = model, query, goal, wanted, chosen, spreading, started
        return partitioning.partition_model(*asked, status.cover, certify=certify)

    blank = partial(partitioning.undecided, reading, query, goal, wanted, started)
    result, code = _answer(work, blank, path, chosen, certificate, as_json)
    if plot is not None and code != Code.INTERRUPTED:
        with limit(max(chosen.timeout, LIBRARY_SECONDS)):
            from phors_smt.api.plots import render

            picture = render(result.figure(), outputs.plot_format(plot))
        files.write(plot, picture)
    return code


@click.command(
    epilog=options.examples(
        "tune model.phors --set p=0..1 --target 'calls(F)=100'",
        "tune trees.pcfg --set a=0..1,b=0..1 --target length=1000 --target 'calls(A)=200'",
    )
)
@click.argument("path", metavar="FILE")
@click.option(
    "--target",
    "targets",
    metavar="X=VALUE",
    multiple=True,
    required=True,
    help="The mean of a count, such as 'calls(F)=100'. Repeatable.",
)
@click.option(
    "--precision",
    metavar="W",
    default=tuning.DEFAULT_PRECISION,
    show_default=True,
    help="The share of its target by which a mean may miss it.",
)
@options.given_option
@click.option("--certificate", metavar="OUT", help="Write the proof of the means to this file.")
@search.engine_option
@search.log_option
@search.no_cut_option
@options.timeout_option
@options.json_option
@options.model_options
@click.pass_obj
def tune(
    started: float,
    path: str,
    targets: tuple[str, ...],
    precision: str,
    given: str | None,
    certificate: str | None,
    engine: Engine,
    log_smt: str | None,
    no_cut: bool,
    timeout: str,
    as_json: bool,
    source: options.Source,
) -> Code:
    """Find parameters at which means meet their targets.

    --set NAME=LOW..HIGH gives the ranges to look in. The means at the values that are found are
    certified. Exits 0 if every target is met, and 3 if no such values were found.
    """
    wanted = tuning.read_targets(map(_target, targets), given)
    show_notes(_repeated(wanted))
    share, reading = tuning.read_precision(precision), source.single(with_ranges=True)
    chosen = solving.options(engine, None, None, "linear", timeout, log_smt, no_cut)

    def work(_: Status) -> Tuned:
        model = models.with_ranges(path, reading, wanted[0][0], started + chosen.timeout, "tune")
        return tuning.tune_model(model, wanted, share, chosen, started)

    blank = partial(tuning.untuned, reading, wanted, share, started)
    return _answer(work, blank, path, chosen, certificate, as_json)[1]


def _repeated(targets: tuning.Targets) -> Iterator[str]:
    for count, times in Counter(query.count for query, _ in targets).items():
        if times > 1:
            given = f"--target is given {how_often(times)} for {quote(show_count(count))}"
            yield f"{given}; its mean must meet each of those values"


def _target(text: str) -> tuple[str, str]:
    count, equals, value = text.rpartition("=")
    if not (equals and count.strip() and value.strip()):
        raise InputError(f"--target takes X=VALUE, such as 'calls(F)=100', not {quote(text)}")
    return count.strip(), value


def _answer(
    work: Callable[[Status], _R],
    blank: Callable[[str], _R],
    path: str,
    chosen: Options,
    certificate: str | None,
    as_json: bool,
) -> tuple[_R, Code]:
    """`blank` gives the result that holds nothing, with a reason."""
    if certificate is not None:
        files.require_writable(certificate, [path])
    try:
        with limit(chosen.timeout), Status("working", inputs=[path]) as status:
            result = work(status)
        code = Code.SUCCESS if result else Code.UNKNOWN
    except Interrupted as stop:
        result, code = cast(_R, stop.result), Code.INTERRUPTED
    except OutOfTime as late:
        result, code = blank(str(late) or models.UNREAD), Code.UNKNOWN
    show = warn if certificate is not None and files.is_standard_output(certificate) else say
    try:
        if certificate is not None and result.certificate:
            files.write(certificate, result.certificate)
    finally:
        show_notes(result.notes)
        show(json.dumps(result.as_json()) if as_json else str(result))
    if code == Code.INTERRUPTED:
        warn("interrupted")
    return result, code
