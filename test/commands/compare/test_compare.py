"""`compare` recovers what was put into a simulated pair of sensors."""

import json
import re
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation, Slerp

from ...support.bags import START_NS, Recording, public_bag, recorded
from ...support.machines import found_with_cautions
from ...support.markdown import recipe
from ...support.optional import require
from ...support.rotations import X, Z, about, random_matrices

pytestmark = pytest.mark.filterwarnings('error::RuntimeWarning')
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
    fit, _ = compare(bag, *DOOR)
    assert list(fit)[:7] == ['sign', 'offset', 'delay', 'gain', 'drift', 'rms', 'max']
    assert (fit['sign'], fit['delay']) == (sign, pytest.approx(delay, abs=0.001))
    assert (fit['gain'], fit['drift']) == (
        pytest.approx(gain, abs=0.002),
        pytest.approx(drift, abs=1e-4),
    )
    if seed < 4:
        assert (fit['offset'], fit['rms']) == pytest.approx((offset, 0.003), abs=5e-4)
        assert (fit['max'] < 0.015, fit['rotation_rms'], fit['rivals']) == (True, None, [])


def test_bag_is_read_once(compare, tmp_path, monkeypatch):
    bag = door_bag(tmp_path / 'run', swing)  # this skips if the packages for bags are missing
    from rot_axis_angle.bags.bag import Bag

    passes, messages = [], Bag.messages
    monkeypatch.setattr(Bag, 'messages', lambda *each: passes.append(each) or messages(*each))
    compare(bag, *DOOR)
    assert len(passes) == 1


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
        assert (code, out.splitlines()[-1][:4]) == (failures, 'FAIL' if failures else 'PASS'), error
        assert ElementTree.parse('report.xml').find('testsuite').get('failures') == str(failures)
        assert (tmp_path / 'door.png').read_bytes().startswith(b'\x89PNG')


def test_camera_on_an_arm_is_late_and_has_the_rms_of_scipys_least_squares(
    compare, command, tmp_path
):
    flags = public_bag('camera_and_arm.mcap'), '--topic=/arm', '--topic=/camera'
    fit, out = compare(*flags, '--within=0.012')
    assert (fit['delay'], fit['rms']) == (pytest.approx(0.017, abs=0.003), None)
    assert out.endswith('PASS: the whole rotation differs by 0.0107 rad RMS, within 0.012\n')

    (arm, arm_times), (camera, times) = (
        recorded('camera_and_arm.mcap', each) for each in ('/arm', '/camera')
    )
    is_inside = (times > arm_times[0] + 0.03) & (times < arm_times[-1])
    arm_at, camera = (
        Slerp(arm_times, Rotation.from_quat(arm)),
        Rotation.from_quat(camera[is_inside]),
    )

    def errors(values):
        world, body = Rotation.from_rotvec(values[:6].reshape(2, 3))
        return (
            (world * arm_at(times[is_inside] - values[6]) * body * camera.inv()).as_rotvec().ravel()
        )

    best = least_squares(
        errors, [0, 0, -1, -1, 0, 0, 0.01], bounds=([-9] * 6 + [0], [9] * 6 + [0.03])
    )
    assert fit['rotation_rms'] == pytest.approx(np.sqrt(3 * np.mean(best.fun**2)), rel=0.01)
    assert abs(best.x[6] - fit['delay']) < 3 * fit['delay_error']
    require('matplotlib')
    assert command('compare', *flags, '-o', tmp_path / 'a.svg')[0] == 0
    assert 'difference in rotation (rad)' in (tmp_path / 'a.svg').read_text()


def test_false_tilt_is_named_and_fails_only_its_own_limit(command, tmp_path):
    times = np.arange(1000) / 50
    turning = about(Z, 2 * swing(times))
    recording = Recording().timed('/a', turning, times)
    bag = recording.timed('/b', turning @ about(X, 0.3 * np.sin(7 * times)), times).write(
        tmp_path / 'run'
    )
    flags = 'compare', bag, '--topic=a', '--topic=b', '--joint-axis=0,0,1'
    for limits, code, words in (
        ((), 0, 'NO LIMIT: the angle about one axis differs by'),
        (
            ('--within=0.01',),
            0,
            'the whole rotation differs by 0.212 rad RMS, which --rotation-within',
        ),
        (('--within=0.01', '--rotation-within=0.1'), 1, 'FAIL: .* 0.212 rad RMS, above 0.1'),
    ):
        result, out, _ = command(*flags, *limits)
        assert (result, bool(re.search(words, out.splitlines()[-1]))) == (code, True), out


@pytest.mark.parametrize(
    ('share', 'flags', 'code', 'line'),
    [
        (
            0.3,
            ['--within=0.02'],
            1,
            r'FAIL: .*; limits that were chosen .* refused [23]\d\.\d% of b',
        ),
        (0.3, [], 0, 'NO LIMIT: .*; limits that were chosen'),
        (0.3, ['--within=0.02', '--max-step=0.5'], 0, r'PASS: .*; limits refused [23]\d% of b$'),
        (0.02, ['--within=0.02'], 0, r'PASS: .*; limits refused [12][.\d]*% of b$'),
    ],
)
def test_what_was_thrown_away_counts(command, tmp_path, share, flags, code, line):
    times = np.arange(600) / 30
    marker = about(Z, swing(times))
    is_flipped = (np.random.default_rng(3).random(600) < share) & (times > 1)
    marker[is_flipped] = marker[is_flipped] @ about(X, 1.2)
    recording = Recording().timed('/a', about(Z, swing(times)), times).timed('/b', marker, times)
    arguments = recording.write(tmp_path / 'run'), '--topic=a', '--topic=b', *flags
    result, out, _ = command('compare', *arguments, '-o', tmp_path / 'fit.json')
    assert (result, bool(re.match(line, out.splitlines()[-1]))) == (code, True), out
    first, second = json.loads((tmp_path / 'fit.json').read_text())['refused']
    assert (first, sum(second.values())) == ({}, is_flipped.sum())


def test_given_max_gap_is_taken_for_a_free_body(command, tmp_path):
    times = np.arange(900) / 30
    waves = np.sin(np.outer(times, [3, 5.1, 6.9]))
    roll = about(X, np.interp(times, [3, 6, 9], [0, 2.5, 0]))
    turn = about(Z, np.interp(times, [0, 2], [0, 2 * np.pi]))
    rocking = turn @ roll @ Rotation.from_rotvec(0.3 * waves).as_matrix()  # near a whole turn
    assert 'max_angle' in found_with_cautions(rocking, times)[0]
    recording = Recording().timed('/a', rocking, times).timed('/b', rocking, times)
    flags = '--topic=a', '--topic=b', '--unwrap', '--max-gap=1', '--within=0.01'
    assert command('compare', recording.write(tmp_path / 'run'), *flags)[0] == 0


def test_rotation_of_an_encoder_cannot_pass(command, tmp_path):
    code, out, _ = command(
        'compare', door_bag(tmp_path / 'run', swing), *DOOR, '--rotation-within=1'
    )
    assert (code, 'cannot be checked against an encoder' in out.splitlines()[-1]) == (1, True)


def test_slow_simulator_keeps_its_samples_and_odd_stamps_are_counted(command, tmp_path):
    times = np.arange(0, 120, 0.05)
    stamps = np.where(np.arange(len(times)) == 70, 9000, times)
    recording = Recording().timed('/a', about(Z, swing(times)), times)
    recording.timed('/b', about(Z, swing(times) + 0.5 * (times > 100)), stamps)
    recording.records = [
        (topic, kind, START_NS + round((time_ns - START_NS) % (8996.5 * 10**9) / 0.8), data)
        for topic, kind, time_ns, data in recording.records
    ]
    recording.records.sort(key=lambda record: record[2])
    flags = '--topic=a', '--topic=b', '--joint-axis=0,0,1', '--within=0.1'
    code, out, _ = command('compare', recording.write(tmp_path / 'run'), *flags)
    assert (code, re.match(r'compared 239\d samples', out) is not None) == (1, True), out
    assert '1 of b with odd, repeated or earlier stamps' in out


def test_delay_is_printed_with_the_digits_that_its_error_supports(compare, tmp_path):
    _, out = compare(door_bag(tmp_path / 'run', lambda t: swing(t - 0.1), noise=0.05), *DOOR)
    assert re.search(r'door_pose is \d+ \+/- [1-9] ms later', out), out


def test_stamps_that_stand_still_name_restamp(command, tmp_path):
    recording = Recording().timed('/a', about(Z, np.arange(99) / 9), np.arange(99) / 9)
    bag = recording.timed('/b', about(Z, np.arange(99) / 9), np.full(99, -514944)).write(
        tmp_path / 'run'
    )
    code, _, error = command('compare', bag, '--topic=a', '--topic=b', '--joint-axis=0,0,1')
    assert (code, 'they stand still' in error.splitlines()[-1]) == (2, True)


def test_jackal_odometry_disagrees_with_its_imu(compare):
    fit, out = compare(
        public_bag('jackal.bag'), '--topic=/imu/data', '--topic=/jackal_velocity_controller/odom'
    )
    assert (fit['gain'], 'times as far as' in out) == (pytest.approx(7, rel=0.2), True)


def bag_whose_clocks_step_back(path, later_gain=1.0):
    """Both clocks go back by 10 s after 10 s. The second sensor is recorded 80 ms late."""
    times = np.arange(600) / 30
    recording = Recording()
    for part, back in ((times[:300], 0), (times[300:], 10)):
        gain = later_gain if back else 1
        recording.timed('/a', about(Z, swing(part)), part - back, latency=back)
        recording.timed('/b', about(Z, gain * swing(part)), part - back, latency=back + 0.08)
    return recording.write(path)


def test_times_of_recording_are_named_where_they_are_used(compare, tmp_path):
    fit, out = compare(bag_whose_clocks_step_back(tmp_path / 'run'), '--topic=a', '--topic=b')
    assert fit['delay'] == pytest.approx(0.08, abs=0.002)
    for text in (out.splitlines()[-1], str(fit['advice'][1])):
        assert (
            'the stamps of b run back or stand still, so its times of recording were used' in text
        )


def test_check_fails_if_a_whole_pass_is_left_out(command, tmp_path):
    bag = bag_whose_clocks_step_back(tmp_path / 'run', later_gain=1.5)
    flags = '--topic=a', '--topic=b', '--joint-axis=0,0,1', '--within=0.01'
    code, out, _ = command('compare', bag, *flags, '-o', tmp_path / 'fit.json')
    assert (code, out.splitlines()[-1][:5]) == (1, 'FAIL:')
    for text in (out, (tmp_path / 'fit.json').read_text()):
        assert re.search(r'the time of b runs back, so 49\.\d% of its samples were left out', text)
