"""The library's speed and worst error."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import cv2
import numpy as np
import pinocchio
from pytransform3d import batch_rotations, rotations
from scipy.spatial.transform import Rotation
from transforms3d.axangles import mat2axangle

from rot_axis_angle import AxisTracker, axis_angle_from_matrix, convert_rotations
from test.support.exact import error_in_radians, exact_cases
from test.support.rotations import X, Z, about, random_matrices

from .compare import alternate, show, show_ratio, timed

# Each returns (axis, angle), axis and angle in one array, or a rotation vector.
PEERS: dict[str, Callable[[Any], Any]] = {
    'transforms3d': mat2axangle,
    'SciPy': lambda matrix: Rotation.from_matrix(matrix).as_rotvec(),
    'OpenCV': lambda matrix: cv2.Rodrigues(matrix)[0],
    'pinocchio': pinocchio.log3,
    'pytransform3d': rotations.axis_angle_from_matrix,
}
# The tracker's keywords for each sign rule.
RULES: dict[str, dict[str, Any]] = {
    'default': {},
    'steady_axis': {'sign': 'steady_axis'},
    'joint_axis': {'joint_axis': (0, 0, 1)},
}


def run() -> None:
    exact = random_matrices(1_000_000, seed=0)
    _single('exact', exact[:2000], all_peers=True)
    _single('six-digit', exact[:2000].round(6), all_peers=False)
    _batch('exact', exact, target=5)
    _batch('six-digit', exact.round(6), target=10)
    _other_rules(exact)
    _free_body(exact)
    _pipeline()
    _stack()
    _accuracy()


def _single(kind: str, stack: Any, all_peers: bool) -> None:
    """Time one matrix a call, beside every peer or only transforms3d."""
    matrices = list(stack)
    converters = {'AxisTracker.update': AxisTracker().update, **PEERS}
    work = {
        name: timed(lambda convert=convert: [convert(each) for each in matrices], 1e6 / len(stack))
        for name, convert in converters.items()
        if all_peers or name in ('AxisTracker.update', 'transforms3d')
    }
    results = alternate(work, rounds=15)
    show(f'one {kind} matrix, µs', results)
    show_ratio('transforms3d / ours', results['transforms3d'], results['AxisTracker.update'])
    if all_peers:
        show_ratio('OpenCV / ours', results['OpenCV'], results['AxisTracker.update'])


def _batch(kind: str, matrices: Any, target: float) -> None:
    """Time a whole stack in one call. We should be `target` times as fast as SciPy."""
    converters = {
        'update_many': AxisTracker().update_many,
        'SciPy': PEERS['SciPy'],
        'pytransform3d': batch_rotations.axis_angles_from_matrices,
    }
    results = _time_batch(converters, matrices)
    show(f'a million {kind} matrices, ns each', results)
    show_ratio('SciPy / ours', results['SciPy'], results['update_many'], least=target)


def _other_rules(stack: Any) -> None:
    """Time each sign rule beside the default one, singly and in batches."""
    matrices = list(stack[:2000])
    trackers = {name: AxisTracker(**settings) for name, settings in RULES.items()}
    work = {
        name: timed(lambda update=each.update: [update(matrix) for matrix in matrices], 1e6 / 2000)
        for name, each in trackers.items()
    }
    single = alternate(work, rounds=15)
    show('update under each rule, µs', single)
    converters = {name: each.update_many for name, each in trackers.items()}
    batch = _time_batch({**converters, 'SciPy': PEERS['SciPy']}, stack)
    show('update_many under each rule, ns each', batch)
    for name in list(RULES)[1:]:
        show_ratio(f'update, {name} / default', single[name], single['default'], most=1.3)
        show_ratio(f'update_many, SciPy / {name}', batch['SciPy'], batch[name], least=5)


def _free_body(stack: Any) -> None:
    """Time a batch with `max_angle`."""
    tracker = AxisTracker(unwrap=True, max_angle=4.7)
    batch = _time_batch({'max_angle': tracker.update_many, 'SciPy': PEERS['SciPy']}, stack)
    show('update_many with max_angle, ns each', batch)
    show_ratio('SciPy / ours', batch['SciPy'], batch['max_angle'], least=4)


def _stack() -> None:
    """Compare a stack of 24 joints with one body of as many rotations."""
    times = np.arange(240_000) / 100
    vectors = np.outer(np.sin(times), (0.6, 0.0, 0.8))
    joints = vectors.reshape(24, -1, 3).transpose(1, 0, 2)
    convert = partial(convert_rotations, format='rotation_vector', unwrap=True)
    work = {
        'one body': timed(partial(convert, vectors, times), scale=1),
        'stack': timed(partial(convert, joints, times[: len(joints)]), scale=1),
    }
    seconds = alternate(work, rounds=3)
    show_ratio('stack / one body', seconds['stack'], seconds['one body'], most=1.05)


def _pipeline() -> None:
    """Measure the speed and the memory of `convert_rotations`."""
    for count in (100_000, 1_000_000):
        times = np.arange(count) / 100
        matrices = about(Z, times) @ about(X, 0.1 * np.sin(times))
        convert = partial(convert_rotations, matrices, times, velocity=True)
        seconds = alternate({'convert_rotations': timed(convert, scale=1)}, rounds=3)[
            'convert_rotations'
        ]
        rates = [count / each for each in seconds]
        show(f'{count} matrices with velocity, a second', {'convert_rotations': rates})
        show_ratio('ours / 100,000', rates, [100_000] * len(rates), least=1)
        tracemalloc.start()
        convert()
        _, peak_bytes = tracemalloc.get_traced_memory()
        print(f'  peak memory: {peak_bytes / count:.0f} bytes a rotation')
        tracemalloc.stop()


def _time_batch(converters: dict[str, Any], matrices: Any) -> dict[str, list[float]]:
    work = {
        name: timed(lambda convert=convert: convert(matrices), 1e9 / len(matrices))
        for name, convert in converters.items()
    }
    return alternate(work, rounds=5)


def _accuracy() -> None:
    cases = list(exact_cases(axes_per_angle=200))
    print(f'worst error in {len(cases)} rotations against 50 digits, rad')
    for name, convert in {'axis_angle_from_matrix': axis_angle_from_matrix, **PEERS}.items():
        errors = [
            error_in_radians(*_axis_and_angle(convert(matrix)), exact) for matrix, exact in cases
        ]
        print(f'  {name:<32}{np.max(errors):.1e}')


def _axis_and_angle(answer: Any) -> tuple[Any, Any]:
    """Bring the peers' answers into one form. A rotation vector has None for its angle."""
    if isinstance(answer, tuple):
        return answer
    numbers = np.ravel(answer)
    if len(numbers) == 4:
        return numbers[:3], numbers[3]
    return (numbers, None) if numbers.any() else ((0, 0, 1), 0.0)
