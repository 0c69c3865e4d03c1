"""`marker_normal` on rendered markers, which OpenCV detects, against their true motion."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from rot_axis_angle import convert_rotations
from rot_axis_angle.core.validation import Floats
from test.support.markers import FACING, pose_errors, pose_matrices
from test.support.rotations import Y, Z, about

from .marker_camera import MarkerCamera

_TIMES = np.arange(900) / 30
_IS_COVERED = _TIMES % 4 > 3.5  # half a second in every four
_DIRECTION = np.array([0.05, 0.02, 1.0])  # from the camera to the marker
_DISTANCES = 0.4, 1.2, 1.6, 2.0  # metres
_WRONG = 0.2  # radians
_MOTIONS: dict[str, Callable[[Floats], Floats]] = {
    'valve': lambda times: about(Y, 0.45) @ FACING @ about(Z, 4 * np.sin(0.6 * times)),
    'door': lambda times: about(Y, 0.9 * np.sin(1.2 * times)) @ FACING,
    'fast door': lambda times: about(Y, 0.9 * np.sin(5 * times)) @ FACING,
}


def run() -> None:
    print(f'A pose is wrong if it is over {_WRONG} rad off, and spoiled if only ours is.')
    print(f'{"":<18}{"detected":>10}{"wrong":>10}{"ours wrong":>12}{"spoiled":>10}{"mirrored":>10}')
    for name, motion in _MOTIONS.items():
        for distance in _DISTANCES:
            _judge(f'{name}, {distance} m', pose_matrices(motion(_TIMES), distance * _DIRECTION))


def _judge(title: str, truth: Floats) -> None:
    detected = np.array(list(map(MarkerCamera(seed=2).detect, truth, _IS_COVERED)))
    is_found = np.isfinite(detected[:, 0, 0])
    detected, truth, times = detected[is_found], truth[is_found], _TIMES[is_found]
    theirs = Rotation.from_matrix(detected[:, :3, :3]).as_quat()
    ours = convert_rotations(detected, times, marker_normal=Z).quaternions

    is_theirs_wrong = pose_errors(theirs, truth) > _WRONG
    is_ours_wrong = pose_errors(ours, truth) > _WRONG
    is_spoiled = is_ours_wrong & ~is_theirs_wrong
    is_mirrored = pose_errors(ours, detected) > 1e-6
    print(
        f'{title:<18}{len(detected):>10}{is_theirs_wrong.sum():>10}{is_ours_wrong.sum():>12}'
        f'{is_spoiled.sum():>10}{is_mirrored.sum():>10}',
        flush=True,
    )
