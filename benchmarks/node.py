"""The node's throughput, CPU, latency, idle cost and start-up, on Float64MultiArray."""

from contextlib import ExitStack
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from .compare import alternate, show, show_ratio
from .load import IN_FLIGHT, Load, peer_command, under_load
from .traffic import MATRICES

# The titles of the figures.
RATE = f'messages a second, {IN_FLIGHT} in flight'
CPU = f'CPU µs a message, {IN_FLIGHT} in flight'
ROUND_TRIP = 'median round trip, µs'
LONE_CPU = 'CPU µs a message, one in flight'

IDLE_SECONDS = 20
_SCRATCH = TemporaryDirectory()
_TURNS_FILE = f'{_SCRATCH.name}/turns.json'


def _streams(count: int) -> tuple[Any, ...]:
    """Return the traffic and the parameters for a node with this many streams."""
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
    'ours, unwrap': (MATRICES, {'vision.unwrap': True}),
    'ours, unwrap and turns_file': (MATRICES, {'vision.unwrap': True, 'turns_file': _TURNS_FILE}),
}


def run() -> None:
    starts = {name: partial(_start_up, name) for name in NODES}
    show('start to first reply, s', alternate(starts, rounds=3))
    with ExitStack() as stack:
        loads = {}
        for name, arguments in NODES.items():
            loads[name], _ = stack.enter_context(under_load(*arguments))
        show('idle CPU, % of a core', _idle(loads))
        for measure in (_one_in_flight, _many_in_flight):
            work = {name: partial(measure, load) for name, load in loads.items()}
            _report(alternate(work, rounds=11))


def _report(results: dict[str, list[dict[str, float]]]) -> None:
    for title in results['ours'][0]:
        figures = {name: [each[title] for each in runs] for name, runs in results.items()}
        show(title, figures)
        ours = figures['ours']
        usual = figures['usual script']
        if title == ROUND_TRIP:
            show_ratio('ours / relay', ours, figures['bare relay'], most=1.25)
        elif title == RATE:
            show_ratio('ours / usual', ours, usual, least=4.0)
        elif title == CPU:
            show_ratio('ours / usual', ours, usual, most=1 / 3)
            saving = figures['ours, unwrap and turns_file']
            show_ratio('with / without turns_file', saving, figures['ours, unwrap'], most=1.05)
        else:
            show_ratio('ours / usual', ours, usual)


def _start_up(name: str) -> float:
    with under_load(*NODES[name]) as (_, seconds):
        return seconds


def _idle(loads: dict[str, Load]) -> dict[str, list[float]]:
    before = {name: load.cpu_seconds() for name, load in loads.items()}
    loads['ours'].probe.wait_until(lambda: False, IDLE_SECONDS)
    used = {name: load.cpu_seconds() - before[name] for name, load in loads.items()}
    return {name: [seconds / IDLE_SECONDS * 100] for name, seconds in used.items()}


def _one_in_flight(load: Load) -> dict[str, float]:
    times, cpu = load.measure(4000, in_flight=1)
    median, p99 = np.percentile(np.diff(times) * 1e6, [50, 99])
    return {ROUND_TRIP: median, 'p99 round trip, µs': p99, LONE_CPU: cpu}


def _many_in_flight(load: Load) -> dict[str, float]:
    count = 15_000
    times, cpu = load.measure(count, IN_FLIGHT)
    return {RATE: count / (times[-1] - times[0]), CPU: cpu}
