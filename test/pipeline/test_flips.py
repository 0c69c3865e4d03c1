"""A flip that `max_off_axis` refuses costs a stream with a parent no more than a lone one."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import convert_rotations

from ..support.rotations import X, Z, about, assert_close
from .test_pairing import Pair

LIMITS = {'joint_axis': Z, 'max_step': 0.5, 'max_off_axis': 0.3, 'unwrap': True}
TIMES = 1 + np.arange(400) / 100
ANGLES = 0.3 * np.sin(TIMES)


def flipped(matrices, *runs, axis=X):
    """Return the matrices with a flip in each run of (start, length), and which have one."""
    is_flipped = np.zeros(len(matrices), dtype=bool)
    for start, length in runs:
        is_flipped[start : start + length] = True
    return np.where(is_flipped[:, None, None], matrices @ about(axis, 1.5), matrices), is_flipped


@pytest.mark.parametrize('sensor', ['lone', 'child', 'parent'])
@pytest.mark.parametrize('seed', range(20))
def test_flips_cost_only_their_own_samples(sensor, seed):
    rng = np.random.default_rng(seed)
    runs = [(100, 20), *zip((160, 220, 280, 340), rng.integers(1, 40, 4), strict=True)]
    rpy = [0, -np.pi / 2, 0] if seed < 2 else rng.uniform(-1, 1, 3)  # the first turns x into z
    mounting = Rotation.from_euler('xyz', rpy).as_matrix()
    noise = Rotation.from_rotvec(rng.normal(0, 0.005, (len(TIMES), 3))).as_matrix()
    parent = about(rng.normal(size=3), 0.1 * TIMES * (sensor != 'lone'))
    child = parent @ mounting @ about(Z, ANGLES) @ noise
    if sensor == 'parent':
        parent, is_flipped = flipped(parent, *runs, axis=mounting @ X)
    else:
        child, is_flipped = flipped(child, *runs)

    given_parent = None if sensor == 'lone' else parent
    zero_pose = {'zero_on_first': True} if seed % 2 else {'zero_rpy': rpy}
    result = convert_rotations(child, TIMES, parent=given_parent, **zero_pose, **LIMITS)
    truth = ANGLES - ANGLES[0] * (seed % 2)
    assert not np.isnan(result.angles[~is_flipped]).any()
    assert_close(result.angles[~is_flipped], truth[~is_flipped], 0.04)
    assert not any('jumps' in line for line in result.advice)
    if sensor != 'parent':  # a child is interpolated across a parent's short flips
        assert np.isnan(result.angles[is_flipped]).all()


def test_return_from_a_move_about_the_axis_is_guarded_as_in_a_lone_stream():
    child, _ = flipped(about(Z, ANGLES), (100, 20), (200, 1), axis=Z)
    lone = convert_rotations(child, TIMES, **LIMITS)
    paired = convert_rotations(child, TIMES, parent=about(Z, 0 * TIMES), **LIMITS)
    assert paired.refused == lone.refused == {'jump': 9}


def test_parent_with_outputs_and_no_axis_keeps_its_own_guard():
    thigh, _ = flipped(about(Z, 0 * TIMES), (100, 20), (200, 1))
    pair = Pair(**{'thigh.max_step': 0.5, 'knee.max_off_axis': 0.3})
    pair.play((thigh, TIMES), (about(Z, 0 * TIMES), TIMES))
    assert pair.thigh.report.refused == {'jump': 9}
