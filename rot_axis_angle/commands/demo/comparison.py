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
from ..isolation.probe import Probe, open_probe
from .sensors_node import SensorPublishers
from .simulation import PARAMETERS, RATE_HZ, TITLES, is_sent, simulate, true_angle

_DURATION_SECONDS = 4
_STEPS = range(_DURATION_SECONDS * RATE_HZ)
_ANSWER_TIMEOUT_SECONDS = 10  # after the last sample


class Results(NamedTuple):
    """One stream's results. Each list has an item for each sample that was sent."""

    stream: str
    true_angles: list[float]
    ours: list[AxisAngleTuple]  # from the node
    theirs: list[AxisAngleTuple]  # from the peer

    @property
    def peer(self) -> str:
        """The name of the ordinary converter."""
        return 'transforms3d with np.unwrap' if self.stream == 'wheel' else 'transforms3d'


def run_demo(domain: int) -> list[Results]:
    """Run the demo and print its figures. The process has to be `isolated` on `domain`."""
    all_results = []
    for stream, ours in _through_the_node(domain).items():
        true_angles = [true_angle(stream, step) for step in _sent_steps(stream)]
        results = Results(stream, true_angles, ours, _through_transforms3d(stream))
        _report(results)
        all_results.append(results)
    return all_results


def save_demo_picture(all_results: list[Results], path: Path) -> None:
    from ..export.picture import Trace, save_picture  # only this needs matplotlib

    traces = []
    for results in all_results:
        trace = Trace(TITLES[results.stream], results.peer, results.true_angles)
        steps = _sent_steps(results.stream)
        for step, ours, theirs in zip(steps, results.ours, results.theirs, strict=True):
            trace.add(step / RATE_HZ, ours, theirs)
        traces.append(trace)
    save_picture(traces, path, row_height=1.5)


def _sent_steps(stream: str) -> list[int]:
    return [step for step in _STEPS if is_sent(stream, step)]


def _through_the_node(domain: int) -> dict[str, list[AxisAngleTuple]]:
    """Start the node, send it all the samples, and return its answers by stream."""
    reliable_inputs = {f'{stream}.reliability': 'reliable' for stream in TITLES}
    with node_process({**PARAMETERS, **reliable_inputs}) as converter, open_probe() as probe:
        print(
            f'Sending {_DURATION_SECONDS} s of simulated sensors at {RATE_HZ} Hz through '
            f'axis_angle_node, on the local ROS domain {domain}.',
            flush=True,
        )
        heard = {name: probe.listen(Float64MultiArray, f'{name}/axis_angle') for name in TITLES}
        sensors = SensorPublishers(probe.node)
        probe.wait_for_match(converter, TITLES, {'axis_angle'})
        _publish_in_real_time(sensors, probe)

        def answered() -> int:
            return sum(len(messages) for messages in heard.values())

        sent = sum(len(_sent_steps(stream)) for stream in TITLES)
        if not probe.wait_until(lambda: answered() == sent, _ANSWER_TIMEOUT_SECONDS):
            raise UserError(f'the node answered only {answered()} of {sent} samples')
    return {stream: [tuple(each.data) for each in messages] for stream, messages in heard.items()}


def _publish_in_real_time(sensors: SensorPublishers, probe: Probe) -> None:
    start = monotonic()
    for step in _STEPS:
        due = start + step / RATE_HZ
        probe.wait_until(lambda: False, due - monotonic())  # it collects the answers meanwhile
        sensors.publish_next()


def _through_transforms3d(stream: str) -> list[AxisAngleTuple]:
    pairs = [mat2axangle(simulate(stream, step)) for step in _sent_steps(stream)]
    axes = np.array([axis for axis, _ in pairs])
    angles = np.array([angle for _, angle in pairs])
    if stream == 'wheel':  # a careful script would make the axis point up, and unwrap the angle
        signs = np.copysign(1.0, axes[:, 2])
        axes *= signs[:, np.newaxis]
        angles = np.unwrap(angles * signs)
    return [(x, y, z, angle) for x, y, z, angle in np.column_stack([axes, angles]).tolist()]


def _report(results: Results) -> None:
    our_flips = _count_flips(results.ours)
    their_flips = _count_flips(results.theirs)
    our_error = _worst_error(results.ours, results.true_angles)
    their_error = _worst_error(results.theirs, results.true_angles)
    print(f'\n{results.stream}: {TITLES[results.stream]}, {len(results.true_angles)} samples')
    print(f'  axis flips: rot_axis_angle {our_flips}, {results.peer} {their_flips}')
    print(
        f'  worst error in the angle: rot_axis_angle {our_error:.3f} rad, '
        f'{results.peer} {their_error:.3f} rad'
    )


def _count_flips(rows: list[AxisAngleTuple]) -> int:
    return sum(is_flip(before, after) for before, after in pairwise(rows))


def _worst_error(rows: list[AxisAngleTuple], true_angles: list[float]) -> float:
    angles = np.array([angle for *_, angle in rows])
    return float(np.abs(angles - true_angles).max())
