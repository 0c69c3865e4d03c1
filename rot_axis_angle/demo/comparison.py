"""Sends simulated sensors through the real node, and compares the result with transforms3d."""

from itertools import pairwise
from pathlib import Path
from time import monotonic

from std_msgs.msg import Float64MultiArray
from transforms3d.axangles import mat2axangle

from ..core.errors import UserError
from ..core.quaternion import AxisAngleTuple, is_flip
from ..core.validation import Floats
from ..isolation.node_process import node_process
from ..isolation.probe import open_probe
from .sensors_node import SensorPublishers
from .simulation import PARAMETERS, RATE, TITLES, simulate, true_angle

_STEPS = 4 * RATE


def run_demo(domain: int) -> dict[str, list[tuple[AxisAngleTuple, AxisAngleTuple]]]:
    """Call it on an isolated domain. Returns each stream's samples as (ours, transforms3d's)."""
    results = {
        stream: [
            (ours, _by_transforms3d(simulate(stream, step))) for step, ours in enumerate(results)
        ]
        for stream, results in _through_the_node(domain).items()
    }
    for stream, samples in results.items():
        _report(stream, samples)
    return results


def save_demo_picture(
    results: dict[str, list[tuple[AxisAngleTuple, AxisAngleTuple]]], path: Path
) -> None:
    from ..export.picture import Trace, save_picture

    traces = [Trace(TITLES[stream], 'transforms3d', _true_angles(stream)) for stream in results]
    for trace, samples in zip(traces, results.values(), strict=True):
        for step, (ours, theirs) in enumerate(samples):
            trace.add(step / RATE, ours, theirs)
    save_picture(traces, path)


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
        if not probe.wait_until(lambda: all(len(each) == _STEPS for each in heard.values()), 10):
            counts = ' and '.join(str(len(each)) for each in heard.values())
            raise UserError(f'the node answered only {counts} of {_STEPS} samples a stream')
    return {stream: [tuple(each.data) for each in messages] for stream, messages in heard.items()}


def _by_transforms3d(matrix: Floats) -> AxisAngleTuple:
    (x, y, z), angle = mat2axangle(matrix)
    return x, y, z, angle


def _report(stream: str, samples: list[tuple[AxisAngleTuple, AxisAngleTuple]]) -> None:
    ours, theirs = zip(*samples, strict=True)
    our_flips, their_flips = _flips(ours), _flips(theirs)
    print(f'\n{stream}: {TITLES[stream]}, {len(samples)} samples')
    print(f'  {"time":<7}{"rot_axis_angle (axis, angle)":<33}transforms3d')
    first = max(their_flips[0] - 2, 0) if their_flips else 0
    for step, pair in enumerate(samples[first : first + 4], start=first):
        columns = (f'({x:+.2f} {y:+.2f} {z:+.2f}) {angle:+.3f}' for x, y, z, angle in pair)
        print(f'  {step / RATE:<7.2f}{"       ".join(columns)}{"  flip" * (step in their_flips)}')
    print(f'  axis flips: rot_axis_angle {len(our_flips)}, transforms3d {len(their_flips)}')
    print(
        f'  worst error in the angle: rot_axis_angle {_worst_error(stream, ours):.3f} rad, '
        f'transforms3d {_worst_error(stream, theirs):.3f} rad'
    )


def _true_angles(stream: str) -> list[float]:
    return [true_angle(stream, step) for step in range(_STEPS)]


def _worst_error(stream: str, results: tuple[AxisAngleTuple, ...]) -> float:
    pairs = zip(results, _true_angles(stream), strict=True)
    return max(abs(angle - truth) for (*_, angle), truth in pairs)


def _flips(results: tuple[AxisAngleTuple, ...]) -> list[int]:
    return [step for step, pair in enumerate(pairwise(results), start=1) if is_flip(*pair)]
