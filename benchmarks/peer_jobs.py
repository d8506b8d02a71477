"""One job of another tool, as a process that prints a JSON object on its last line.

This runs in the peers' own environment, so it imports nothing of the project.

    python benchmarks/peer_jobs.py JOB ARGUMENT...
"""

import json
import sys
import time

_GOAL = 'P=? [F "goal"]'


def extremes(path: str, box: str, engine: str, precision: str) -> dict[str, object]:
    """The least and the greatest probability in a box, by parameter lifting."""
    import stormpy
    from stormpy import pars
    from stormpy.logic import OptimizationDirection

    started = time.perf_counter()
    program = stormpy.parse_prism_program(path)
    goal = stormpy.parse_property(_GOAL, program)
    model = stormpy.build_model[stormpy.RationalFunction](program, [goal])
    region = pars.parse_region(box, model.collect_all_parameters())
    values = [
        pars.compute_extremal_value(
            model,
            goal,
            region=region,
            direction=direction,
            precision=float(precision),
            absolute_precision=True,
            engine=getattr(pars.RegionCheckEngine, engine),
        )[0]
        for direction in (OptimizationDirection.MINIMIZE, OptimizationDirection.MAXIMIZE)
    ]
    return {"values": [*map(float, values)], "seconds": time.perf_counter() - started}


def probability(path: str) -> dict[str, object]:
    """The probability of reaching the goal, with Storm's default settings."""
    import stormpy

    started = time.perf_counter()
    program = stormpy.parse_prism_program(path)
    goal = stormpy.parse_property(_GOAL, program)
    model = stormpy.build_model[float](program, [goal])
    result = stormpy.model_checking(model, goal, only_initial_states=True)
    value = result.get_value(model.initial_states[0])
    return {"values": [value], "seconds": time.perf_counter() - started}


def weights(size: str, marked: str) -> dict[str, object]:
    """The probability of each number of children from 1 up, in a Boltzmann sampler of trees.

    `marked` has the wanted means of the nodes with 1, 2, ... children, but for the last number.
    """
    from paganini import Specification, Variable

    started = time.perf_counter()
    specification, node, tree = Specification(), Variable(int(size)), Variable()
    marks = [Variable(int(mean)) for mean in marked.split(",")]
    shapes = node + node * tree ** (len(marks) + 1)
    for children, mark in enumerate(marks, 1):
        shapes = shapes + mark * node * tree**children
    specification.add(tree, shapes)
    specification.run_tuner(tree)
    factors = [*(mark.value for mark in marks), 1]
    values = [float(factor * node.value * tree.value**i) for i, factor in enumerate(factors)]
    return {"values": values, "seconds": time.perf_counter() - started}


if __name__ == "__main__":
    job = {"extremes": extremes, "probability": probability, "weights": weights}[sys.argv[1]]
    print(json.dumps(job(*sys.argv[2:])))
