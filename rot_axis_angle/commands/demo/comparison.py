"""Sends simulated sensors through the real node, and compares the result with transforms3d."""

from itertools import pairwise
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import numpy as np
from std_msgs.msg import Float64MultiArray
from transforms3d.axangles import mat2axangle

from ...core.errors import UserError
from ...core.quaternion import AxisAngleTuple, is_flip
from ..isolation.node_process import node_process
from ..isolation.probe import open_probe
from .sensors_node import SensorPublishers
from .simulation import PARAMETERS, RATE, TITLES, is_sent, simulate, true_angle

_STEPS = 4 * RATE
_SENT = {stream: [step for step in range(_STEPS) if is_sent(stream, step)] for stream in TITLES}


class Results(NamedTuple):
    stream: str
    truth: list[float]
    ours: list[AxisAngleTuple]
    theirs: list[AxisAngleTuple]

    @property
    def peer(self) -> str:
        return 'transforms3d with np.unwrap' if self.stream == 'wheel' else 'transforms3d'


def run_demo(domain: int) -> list[Results]:
    """Call it on an isolated domain."""
    results = [
        Results(
            name, [true_angle(name, step) for step in _SENT[name]], ours, _by_transforms3d(name)
        )
        for name, ours in _through_the_node(domain).items()
    ]
    for each in results:
        _report(each)
    return results


def save_demo_picture(results: list[Results], path: Path) -> None:
    from ..export.picture import Trace, save_picture

    traces = [Trace(TITLES[each.stream], each.peer, each.truth) for each in results]
    for trace, each in zip(traces, results, strict=True):
        for step, ours, theirs in zip(_SENT[each.stream], each.ours, each.theirs, strict=True):
            trace.add(step / RATE, ours, theirs)
    save_picture(traces, path, row_height=1.5)


def _through_the_node(domain: int) -> dict[str, list[AxisAngleTuple]]:
    parameters = {**PARAMETERS, **{f'{stream}.reliability': 'reliable' for stream in TITLES}}
    with node_process(parameters) as converter, open_probe() as probe:
        print(
            f'Sending {_STEPS / RATE:g} s of simulated sensors at {RATE} Hz through '
            f'axis_angle_node, on the local ROS domain {domain}.',
            flush=True,
        )
        heard = {name: probe.listen(Float64MultiArray, f'{name}/axis_angle') for name in TITLES}
        sensors = SensorPublishers(probe.node)
        probe.wait_for_match(converter, TITLES, {'axis_angle'})
        start = monotonic()
        for step in range(_STEPS):
            probe.wait_until(lambda: False, start + step / RATE - monotonic())
            sensors.publish_next()
        sent = sum(map(len, _SENT.values()))
        if not probe.wait_until(lambda: sum(map(len, heard.values())) == sent, 10):
            raise UserError(
                f'the node answered only {sum(map(len, heard.values()))} of {sent} samples'
            )
    return {stream: [tuple(each.data) for each in messages] for stream, messages in heard.items()}


def _by_transforms3d(stream: str) -> list[AxisAngleTuple]:
    rows = np.array([np.append(*mat2axangle(simulate(stream, step))) for step in _SENT[stream]])
    if stream == 'wheel':  # a careful script would sign the angle, and unwrap it
        rows *= np.copysign(1.0, rows[:, 2:3])
        rows[:, 3] = np.unwrap(rows[:, 3])
    return [(x, y, z, angle) for x, y, z, angle in rows.tolist()]


def _report(results: Results) -> None:
    _, truth, ours, theirs = results
    our_flips, their_flips = (
        sum(is_flip(*pair) for pair in pairwise(each)) for each in (ours, theirs)
    )
    our_error, their_error = (np.abs(np.array(each)[:, 3] - truth).max() for each in (ours, theirs))
    print(f'\n{results.stream}: {TITLES[results.stream]}, {len(truth)} samples')
    print(f'  axis flips: rot_axis_angle {our_flips}, {results.peer} {their_flips}')
    print(
        f'  worst error in the angle: rot_axis_angle {our_error:.3f} rad, '
        f'{results.peer} {their_error:.3f} rad'
    )
