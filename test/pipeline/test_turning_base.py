"""A joint on a base that turns, judged against the true angles."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import convert_rotations

from ..support.bags import public_bag
from ..support.messages import header, quaternion
from ..support.optional import diagnostic_msgs, sensor_msgs
from ..support.rotations import X, Y, Z, about, assert_close

TIMES = np.arange(1000) / 100
PAN, TILT = 2.5 * TIMES, 2 * np.sin(TIMES)


def gimbal(seed):
    """Return the matrices and the settings, for any two axes and any mounting."""
    rng = np.random.default_rng(seed)
    base, rpy = rng.normal(size=3), rng.uniform(-1.5, 1.5, 3)
    zero = Rotation.from_euler('xyz', rpy).as_matrix()
    across = np.cross(base, rng.normal(size=3))
    joint = zero.T @ (
        across / np.linalg.norm(across) + rng.uniform(-1, 1) * base / np.linalg.norm(base)
    )
    matrices = about(base, PAN) @ zero @ about(joint, TILT)
    return matrices, {'base_axis': base, 'joint_axis': joint, 'zero_rpy': rpy}


@pytest.mark.parametrize('seed', range(20))
def test_tilt_and_its_rate_are_right_through_whole_turns_of_the_base(seed):
    matrices, settings = gimbal(seed)
    if seed % 2:
        settings.update(zero_rpy=None, zero_on_first=True)
    result = convert_rotations(matrices, TIMES, velocity=True, velocity_smoothing=0, **settings)
    assert_close(result.angles, TILT, 1e-9)
    assert_close(result.velocities[1:], np.diff(TILT) * 100, 1e-7)
    assert_close(
        np.linalg.norm(result.angular_velocities[1:], axis=1), np.abs(np.diff(TILT)) * 100, 1e-7
    )
    assert result.advice == []


def test_wheel_on_a_steering_robot_keeps_its_turns_through_noise_a_gap_and_flips():
    times = np.delete(TIMES, np.s_[400:500])
    noise = Rotation.from_rotvec(np.random.default_rng(0).normal(0, 0.005, (len(times), 3)))
    matrices = noise.as_matrix() @ about(Z, 4 * np.sin(times)) @ about(Y, 9 * times)
    matrices[[100, 700]] = about(Z, 4 * np.sin(times[[100, 700]])) @ about(X, 0.4)
    settings = {'joint_axis': Y, 'unwrap': True, 'max_gap': 2}
    result = convert_rotations(matrices, times, base_axis=Z, max_off_axis=0.3, **settings)
    assert (result.refused, np.nanmax(np.abs(result.angles - 9 * times)) < 0.03) == (
        {'off axis': 2},
        True,
    )
    assert 'with base_axis' in ' '.join(convert_rotations(matrices, times, **settings).advice)


def test_axes_that_are_nearly_parallel_are_refused():
    matrices = about(Y, [np.pi / 2, 2])
    with pytest.raises(ValueError, match='base_axis and joint_axis are nearly parallel'):
        convert_rotations(matrices, base_axis=Z, joint_axis=X, zero_rpy=[0, 1.5, 0])
    with pytest.raises(ValueError, match='base_axis and joint_axis belong together'):
        convert_rotations(matrices, base_axis=Z)
    result = convert_rotations(matrices, base_axis=Z, joint_axis=X, zero_on_first=True)
    assert 'nearly parallel to base_axis' in result.advice[-1]


def test_two_streams_give_pan_and_tilt_from_one_imu(rig):
    pan = {'joint_axis': [0.0, 0.0, 1.0], 'unwrap': True, 'max_off_axis': 3.0}
    tilt = {'joint_axis': [0.0, 1.0, 0.0], 'base_axis': [0.0, 0.0, 1.0]}
    links = rig.start_streams({'pan': (sensor_msgs.Imu, pan), 'tilt': (sensor_msgs.Imu, tilt)})
    matrices = (about(Z, PAN) @ about(Y, TILT))[:600:2]
    for (name, link), truth in zip(links.items(), (PAN, TILT), strict=True):
        imus = [
            sensor_msgs.Imu(header=header(1 + n / 50), orientation=quaternion(each))
            for n, each in enumerate(matrices)
        ]
        assert_close(link.angles(*imus), truth[:600:2], 1e-9)
        rig.status(name, converted='300', level=diagnostic_msgs.DiagnosticStatus.OK)


def test_one_public_imu_with_a_drifting_heading_agrees_with_the_encoder(command):
    imu = '--topic=/imu2', '--joint-axis=1,0,0', '--base-axis=0,0,1', '--max-step=0.5'
    encoder = '--topic=/joint_states', '--field=position[0]', '--format=angle'
    flags = *imu, *encoder, '--joint-axis=1,0,0', '--base-axis=', '--within', np.radians(0.9)
    assert command('compare', public_bag('two_imus.mcap'), *flags)[0] == 0
