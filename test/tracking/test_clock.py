import numpy as np
import pytest

from rot_axis_angle.tracking.clock import Clock

from ..support.bags import POSE, START_NS, STEP_NS, Recording
from ..support.rotations import Z, about, assert_close, random_matrices
from ..support.streams import Run

HINGE = {'joint_axis': Z, 'unwrap': True, 'zero_on_first': True}


@pytest.mark.parametrize('shift', [None, -500, -3, -0.7, 0.7, 3, 1e8], ids=str)
def test_one_odd_stamp_affects_at_most_its_own_output(shift):
    rng = np.random.default_rng(0)
    for _ in range(20):
        times = 1000 + np.arange(60) / rng.uniform(10, 500)
        truth, odd = rng.uniform(-2, 2) * np.arange(60), rng.integers(2, 58)
        times[odd] = 0 if shift is None else times[odd] + shift
        run = Run(random_matrices(1, rng) @ about(Z, truth + rng.uniform(0, 7)), times, **HINGE)
        assert_close(np.delete(run.angles, odd), np.delete(truth, odd), 1e-9)
        assert (run.values['rewinds'], run.values['odd stamps'], run.advice) == ('0', '1', '')


@pytest.mark.parametrize('times', [[5, 6], [5, 8, 9], [0, 0.1, 0.2, 0.7], [5, 5.3, 5.6]], ids=str)
def test_every_pass_of_a_short_loop_is_the_same(times):
    truth = 2.0 * np.arange(len(times))
    run = Run(about(Z, np.tile(truth + 1, 3)), times * 3, **HINGE)
    assert_close(run.angles, np.tile(truth, 3))
    assert run.values['rewinds'] == '2'


def test_repeated_jumps_of_time_name_their_remedies():
    still = about(Z, np.ones(12))
    assert 'raise s.rewind_reset' in Run(still, [1, 1.4, 1.8] * 4).advice
    assert 'set s.restamp to true' in Run(still, [9, 9.1, 0, 9.2, 0, 9.3, 0, *[9.4] * 5]).advice


@pytest.mark.parametrize('stamp', [0, 17])
def test_stamps_that_stand_still_name_restamp(stamp):
    assert 'set s.restamp to true' in Run(about(Z, np.ones(9)), [stamp] * 9).advice


def test_driver_that_repeats_a_stamp_for_each_buffer_gets_no_advice():
    assert not Run(about(Z, np.ones(200)), 1 + np.arange(16, 216) // 20 / 10).advice


def test_restamp_takes_the_time_of_recording(tmp_path, to_csv):
    recording = Recording()
    for _ in range(9):
        recording.add('/pose', recording.new(POSE, pose={'orientation': {'w': 1.0}}))
    bag = recording.write(tmp_path / 'run')
    assert 'add --restamp' in to_csv(bag, '--topic=pose')[2]
    rows, _, summary = to_csv(bag, '--topic=pose', '--restamp')
    assert [int(row['stamp_ns']) for row in rows] == [START_NS + n * STEP_NS for n in range(9)]
    assert '--restamp' not in summary


@pytest.mark.parametrize(
    ('speed', 'settings', 'turns'),
    [
        (4, {'joint_axis': Z, 'unwrap': True}, 2),
        (-3.5, {'unwrap': True}, 2),
        (4, HINGE, 2),
        (0.3, {'joint_axis': Z, 'unwrap': True}, 0),
        (-0.9, {'unwrap': True}, 0),
        (4, {'joint_axis': Z}, 0),
    ],
)
def test_first_rewind_is_a_warning_if_it_discards_turns(speed, settings, turns):
    times = np.arange(200) / 50
    run = Run(about(Z, 0.5 + speed * times), 100 + times - 5 * (times > 3), **settings)
    if turns:
        assert f'whole turns lost: {turns}' in run.advice
        assert 'set s.restamp to true' in run.advice
    else:
        assert not run.advice


def test_rewind_of_an_encoder_that_counts_its_own_turns_is_no_warning():
    times = np.arange(200) / 50
    assert not Run(9 + 4 * times, 100 + times - 5 * (times > 3), unwrap=True).advice


@pytest.mark.parametrize('reads_arrivals', [False, True])
def test_step_back_names_restamp_only_if_the_stamps_are_the_sensors_own(reads_arrivals):
    clock = Clock(rewind_reset=0.5)
    clock.reads_arrivals = reads_arrivals
    for milliseconds in (*range(1000, 2000, 10), *range(1800, 1900, 10)):
        clock.tick(milliseconds * 10**6)
    (finding,) = clock.findings()
    assert (finding.kind, bool(finding.details)) == ('steps back', not reads_arrivals)
