"""The node's throughput, CPU, latency, idle cost and start-up."""

import sys
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from rot_axis_angle.isolation.node_process import NODE_COMMAND
from rot_axis_angle.pipeline.outputs import OUTPUTS

from .compare import alternate, show, show_ratio
from .load import Load, under_load

PEER = (sys.executable, '-m', 'benchmarks.peer_nodes')
IN_FLIGHT = 32
RATE, CPU = f'messages a second, {IN_FLIGHT} in flight', f'CPU µs a message, {IN_FLIGHT} in flight'
ROUND_TRIP, LONE_CPU = 'median round trip, µs', 'CPU µs a message, one in flight'
FIVE_OUTPUTS = 'ours, five outputs'
# name: (parameters, command)
NODES: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    'ours': ({}, NODE_COMMAND),
    'usual script': ({}, (*PEER, 'usual')),
    'bare relay': ({}, (*PEER, 'relay')),
    'ours, standard executor': ({'executor': 'standard'}, NODE_COMMAND),
    FIVE_OUTPUTS: ({}, NODE_COMMAND),
    'ours, 8 streams': ({'streams': [f's{i}' for i in range(8)]}, NODE_COMMAND),
    'ours, 32 streams': ({'streams': [f's{i}' for i in range(32)]}, NODE_COMMAND),
}


def run() -> None:
    starts = {name: partial(_start_up, name) for name in NODES}
    show('start to first reply, s', alternate(starts, rounds=3))
    with ExitStack() as stack:
        loads = {name: stack.enter_context(under_load(*NODES[name]))[0] for name in NODES}
        loads[FIVE_OUTPUTS].also_hear('vision', OUTPUTS[1:])
        show('idle CPU, % of a core', _idle(loads))
        for measure in (_one_in_flight, _many_in_flight):
            work = {name: partial(measure, load) for name, load in loads.items()}
            _report(alternate(work, rounds=11))


def _report(results: dict[str, list[dict[str, float]]]) -> None:
    for title in results['ours'][0]:
        figures = {name: [each[title] for each in runs] for name, runs in results.items()}
        show(title, figures)
        ours, usual = figures['ours'], figures['usual script']
        if title == ROUND_TRIP:
            show_ratio('ours / relay', ours, figures['bare relay'], most=1.25)
        else:
            target = {RATE: {'least': 4.0}, CPU: {'most': 1 / 3}}.get(title, {})
            show_ratio('ours / usual', ours, usual, **target)


def _start_up(name: str) -> float:
    with under_load(*NODES[name]) as (_, seconds):
        return seconds


def _idle(loads: dict[str, Load]) -> dict[str, list[float]]:
    before = {name: load.cpu_seconds() for name, load in loads.items()}
    loads['ours'].probe.wait_until(lambda: False, 20)
    return {name: [(load.cpu_seconds() - before[name]) / 20 * 100] for name, load in loads.items()}


def _one_in_flight(load: Load) -> dict[str, float]:
    times, cpu = _loop(load, 4000, 1)
    median, p99 = np.percentile(np.diff(times) * 1e6, [50, 99])
    return {ROUND_TRIP: median, 'p99 round trip, µs': p99, LONE_CPU: cpu}


def _many_in_flight(load: Load) -> dict[str, float]:
    times, cpu = _loop(load, 15_000, IN_FLIGHT)
    return {RATE: 15_000 / (times[-1] - times[0]), CPU: cpu}


def _loop(load: Load, count: int, in_flight: int) -> tuple[list[float], float]:
    load.closed_loop(200, in_flight)
    before = load.cpu_seconds()
    times = load.closed_loop(count, in_flight)
    return times, (load.cpu_seconds() - before) / count * 1e6
