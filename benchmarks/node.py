"""The node's throughput, CPU, latency, idle cost and start-up, on Float64MultiArray."""

from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from .compare import alternate, show, show_ratio
from .load import IN_FLIGHT, Load, peer_command, under_load
from .traffic import MATRICES

RATE, CPU = f'messages a second, {IN_FLIGHT} in flight', f'CPU µs a message, {IN_FLIGHT} in flight'
ROUND_TRIP, LONE_CPU = 'median round trip, µs', 'CPU µs a message, one in flight'


def _streams(count: int) -> tuple[Any, ...]:
    names = [f's{index}' for index in range(count)]
    traffic = MATRICES._replace(
        topics=tuple(f'{name}/rotation_matrix' for name in names),
        replies=tuple(f'{name}/axis_angle' for name in names),
    )
    return traffic, {'streams': names}


# name: the arguments of `under_load`
NODES: dict[str, tuple[Any, ...]] = {
    'ours': (MATRICES, {}),
    'usual script': (MATRICES, {}, peer_command('usual', MATRICES)),
    'bare relay': (MATRICES, {}, peer_command('relay', MATRICES)),
    'ours, standard executor': (MATRICES, {'executor': 'standard'}),
    'ours, 8 streams': _streams(8),
    'ours, 32 streams': _streams(32),
}


def run() -> None:
    starts = {name: partial(_start_up, name) for name in NODES}
    show('start to first reply, s', alternate(starts, rounds=3))
    with ExitStack() as stack:
        loads = {name: stack.enter_context(under_load(*NODES[name]))[0] for name in NODES}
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
    times, cpu = load.measure(4000, 1)
    median, p99 = np.percentile(np.diff(times) * 1e6, [50, 99])
    return {ROUND_TRIP: median, 'p99 round trip, µs': p99, LONE_CPU: cpu}


def _many_in_flight(load: Load) -> dict[str, float]:
    times, cpu = load.measure(15_000, IN_FLIGHT)
    return {RATE: 15_000 / (times[-1] - times[0]), CPU: cpu}
