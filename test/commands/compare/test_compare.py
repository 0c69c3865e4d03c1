"""`compare` recovers what was put into a simulated pair of sensors."""

import json
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ...support.bags import Recording, public_bag
from ...support.markdown import recipe
from ...support.optional import require
from ...support.rotations import Z, about, random_matrices

DOOR = '--topic=joint_states', '--field=position[name=door]', '--format=angle', '--topic=/door/pose'


def swing(times):
    return 0.8 * np.sin(1.1 * times) + 0.3 * np.sin(2.9 * times + 1)


def door_bag(path, camera_angle, encoder_angle=swing, seed=0, noise=0.003, is_mounted=False):
    """An encoder at 100 Hz, and a noisy camera at 30 Hz that loses the door for 2 s."""
    rng, encoder_times, times = (
        np.random.default_rng(seed),
        np.arange(0, 20, 0.01),
        np.r_[0 : 8 : 1 / 30, 10 : 20 : 1 / 30],
    )
    matrices = about(Z, camera_angle(times))
    if is_mounted:
        matrices = random_matrices(1, rng) @ matrices @ random_matrices(1, rng)
    jitter = Rotation.from_rotvec(rng.normal(scale=noise, size=(len(times), 3))).as_matrix()
    recording = Recording().joints({'door': encoder_angle(encoder_times)}, encoder_times)
    return recording.timed('/door/pose', jitter @ matrices, times).write(path)


@pytest.fixture
def compare(command, tmp_path):
    def run(*arguments):
        code, out, error = command('compare', *arguments, '-o', tmp_path / 'fit.json', '--force')
        assert code == 0, error
        return json.loads((tmp_path / 'fit.json').read_text()), out

    return run


@pytest.mark.parametrize('seed', range(8))
def test_sign_offset_gain_drift_and_delay_are_recovered(compare, tmp_path, seed):
    rng = np.random.default_rng(seed)
    sign, offset, delay = rng.choice([-1, 1]), rng.uniform(-1, 1), rng.uniform(-0.4, 0.4)
    gain, drift = (1, 0) if seed < 4 else (rng.uniform(0.5, 1.5), rng.uniform(-0.01, 0.01))
    bag = door_bag(
        tmp_path / 'run', lambda t: sign * gain * swing(t - delay) + offset + drift * t, seed=seed
    )
    fit, out = compare(bag, *DOOR)
    assert list(fit) == ['sign', 'offset', 'delay', 'gain', 'drift', 'rms', 'max']
    assert (fit['sign'], fit['delay']) == (sign, pytest.approx(delay, abs=0.001))
    assert (fit['gain'], fit['drift']) == (
        pytest.approx(gain, abs=0.002),
        pytest.approx(drift, abs=1e-4),
    )
    if seed < 4:
        assert (fit['offset'], fit['rms']) == pytest.approx((offset, 0.003), abs=5e-4)
        assert (fit['max'] < 0.015, 'They agree.' in out) == (True, True)


def test_periodic_motion_gets_the_nearest_delay(compare, tmp_path):
    bag = door_bag(tmp_path / 'run', lambda t: np.sin(5 * (t - 0.05)), lambda t: np.sin(5 * t))
    fit, _ = compare(bag, *DOOR)
    assert (fit['sign'], fit['delay']) == (1, pytest.approx(0.05, abs=0.001))


def test_constant_speed_shows_no_delay_and_no_drift(compare, tmp_path):
    fit, out = compare(door_bag(tmp_path / 'run', lambda t: 0.6 * t, lambda t: 0.5 * t), *DOOR)
    assert (fit['delay'], fit['drift'], fit['gain']) == (None, None, pytest.approx(1.2, abs=0.001))
    assert 'delay: unknown' in out


@pytest.mark.parametrize(
    ('camera_angle', 'flags', 'message'),
    [
        (np.zeros_like, DOOR, 'door_pose has too little motion to fit'),
        (swing, (*DOOR, '--time-offset=100'), 'door_pose starts 100 s after joint_states'),
        (swing, DOOR[3:], 'compare takes exactly two streams'),
        (swing, (*DOOR, '-o', 'fit.txt'), 'give a .json, .png or .svg file'),
    ],
)
def test_what_cannot_be_fitted_is_said(command, tmp_path, camera_angle, flags, message):
    code, _, error = command('compare', door_bag(tmp_path / 'run', camera_angle), *flags)
    assert (code, message in error) == (2, True), error


def test_recipe_passes_a_good_camera_and_fails_a_bad_one(command, tmp_path, monkeypatch):
    require('matplotlib')
    monkeypatch.chdir(tmp_path)
    arguments = shlex.split(recipe('A camera against an encoder').replace('\\\n', ''))[1:]
    for name, gain, failures in (('good', 1, 0), ('bad', 1.05, 1)):
        bag = door_bag(
            tmp_path / name, lambda t, gain=gain: gain * swing(t - 0.04), is_mounted=True
        )
        next(bag.glob('*.mcap')).replace('door.mcap')
        code, out, error = command(*arguments, '--force', '--junit=report.xml')
        assert (code, out.splitlines()[-1]) == (failures, 'FAIL' if failures else 'PASS'), error
        assert ElementTree.parse('report.xml').find('testsuite').get('failures') == str(failures)
        assert (tmp_path / 'door.png').read_bytes().startswith(b'\x89PNG')


def test_camera_on_an_arm_is_late(compare):
    fit, out = compare(public_bag('camera_and_arm.mcap'), '--topic=/arm', '--topic=/camera')
    assert (fit['delay'], fit['rms']) == (pytest.approx(0.017, abs=0.004), None)
    assert 'The motion is free' in out


def test_jackal_odometry_disagrees_with_its_imu(compare):
    fit, out = compare(
        public_bag('jackal.bag'), '--topic=/imu/data', '--topic=/jackal_velocity_controller/odom'
    )
    assert (fit['gain'], 'They disagree' in out) == (pytest.approx(7, rel=0.2), True)
