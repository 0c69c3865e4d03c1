"""Whole turns across gaps, judged against the true angle."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import AxisTracker

from ..support.rotations import X, Z, about, assert_close
from ..support.streams import Run

SEEDS = range(40)


class Wheel:
    """A noisy wheel with a random mounting, start, rate and speed, and one gap."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.rate, self.gap = rng.uniform(20, 400), rng.uniform(0.8, 2)
        self.speed = rng.choice([-1, 1]) * rng.uniform(5, 12)
        times = np.arange(0, 4 + self.gap, 1 / self.rate)
        self.times = 1.7e9 + times[(times < 2) | (times > 2 + self.gap)]
        self.after = int((times < 2).sum())  # the first sample after the gap
        self.truth = rng.uniform(-3, 3) + self.speed * (self.times - 1.7e9)
        self.rpy = rng.uniform(-1.5, 1.5, 3)

    def matrices(self):
        noise = Rotation.from_rotvec(self.rng.normal(scale=0.002, size=(len(self.truth), 3)))
        mounting = Rotation.from_euler('xyz', self.rpy).as_matrix()
        return noise.as_matrix() @ mounting @ about(Z, self.truth)

    def run(self, matrices=None, **settings):
        matrices = self.matrices() if matrices is None else matrices
        run = Run(matrices, self.times, joint_axis=Z, zero_rpy=self.rpy, unwrap=True, **settings)
        run.is_wrong = np.abs(run.angles - self.truth) > 0.02
        return run


@pytest.mark.parametrize('seed', SEEDS)
def test_gap_is_counted_or_named(seed):
    wheel = Wheel(seed)
    run = wheel.run(max_gap=2.2)
    assert (run.is_wrong.any(), run.advice) == (False, '')
    for max_gap in (0, 0.5):
        run = wheel.run(max_gap=max_gap)
        assert run.values['uncertain turns'] == '1'
        assert f'a gap of {np.diff(wheel.times).max():.3g} s at ' in run.advice
        assert 's.max_gap above' in run.advice


@pytest.mark.parametrize('seed', SEEDS)
def test_wild_samples_beside_a_gap(seed):
    wheel = Wheel(seed)
    matrices, wild = wheel.matrices(), wheel.after + np.array([-3, -1, 0])
    matrices[wild] = matrices[wild] @ about(Z, wheel.rng.uniform(1.5, 2.2))
    run = wheel.run(matrices, max_gap=2.6, max_step=1.4 if wheel.rate < 40 else 0.8)
    # A wild sample after the gap passes the guard if it happens to lie near the one before.
    assert not np.delete(run.is_wrong, wild).any() or (
        run.is_wrong[wheel.after] and 'uncertain turns' in run.advice
    )
    matrices = wheel.matrices()
    matrices[wild[1]] = matrices[wild[1]] @ about(Z, wheel.rng.uniform(-1.8, 1.8))
    assert not np.delete(wheel.run(matrices, max_gap=2.2).is_wrong, wild[1]).any()


@pytest.mark.parametrize('seed', SEEDS)
def test_wild_samples_start_no_runaway(seed):
    wheel = Wheel(seed)
    matrices, wild = wheel.matrices(), slice(wheel.after - 12, wheel.after)
    matrices[wild] = matrices[wild] @ about(Z, wheel.rng.uniform(-3, 3, 12))
    errors = wheel.run(matrices, max_gap=100).angles - wheel.truth
    assert np.ptp(errors[wheel.times > wheel.times[wheel.after] + 0.35]) < 0.03


@pytest.mark.parametrize('seed', SEEDS)
def test_bursts_of_almost_equal_stamps_hide_no_turns(seed):
    wheel = Wheel(seed)
    size, numbers = wheel.rng.integers(2, 40), np.arange(600)
    wheel.truth = 1 + wheel.speed * numbers / wheel.rate
    wheel.times = 1000 + numbers // size * size / wheel.rate + numbers % size * 1e-5
    run = wheel.run(max_gap=5)
    assert (run.is_wrong.any(), run.advice) == (False, '')


@pytest.mark.parametrize('seed', SEEDS)
def test_one_stall_or_early_stamp_affects_at_most_one_output(seed):
    wheel = Wheel(seed)
    numbers, stalled = np.arange(1500), round(wheel.gap * wheel.rate)
    wheel.truth, steady = 1 + wheel.speed * numbers / wheel.rate, 1000 + numbers / wheel.rate
    for count in (stalled, 1):
        wheel.times = steady.copy()
        wheel.times[100 : 100 + count] = steady[99 + stalled] + 1e-5 * numbers[:count]
        run = wheel.run(max_gap=5)
        assert (np.delete(run.is_wrong, 100).any(), run.advice) == (False, '')


@pytest.mark.parametrize('seed', SEEDS)
@pytest.mark.parametrize('change', ['stops', 'starts'])
def test_body_that_changes_its_speed_in_a_gap_is_right_or_named(seed, change):
    wheel = Wheel(seed)
    seconds, moment = wheel.times - 1.7e9, 2 + wheel.rng.uniform(0, wheel.gap)
    moving = np.minimum(seconds, moment) if change == 'stops' else np.maximum(seconds - moment, 0)
    wheel.truth = 1 + wheel.speed * moving
    run = wheel.run(max_gap=0.5)
    assert np.abs(np.diff(run.angles)).max() < np.pi
    assert run.values['uncertain turns'] == '1'
    run = wheel.run(max_gap=3)
    assert 'the speed changed' in run.advice or not run.is_wrong.any()


@pytest.mark.parametrize('offset', [-0.1, 0, 0.1])
def test_wheel_that_hides_exactly_its_first_turn_is_not_taken_for_a_door(offset):
    times = np.r_[0:1:0.01, 0.99 + (2 * np.pi + offset) / 4 + np.arange(100) / 100]
    assert 'uncertain turns: 1' in Run(about(Z, 4 * times), times, joint_axis=Z, unwrap=True).advice
    run = Run(about(Z, 4 * times), times, joint_axis=Z, unwrap=True, max_gap=2)
    assert_close(run.angles[-50:], 4 * times[-50:], 1e-9)


@pytest.mark.parametrize('offset', [-2.7, -1.5, 1.5, 2.7, 3.1])
def test_wild_pose_is_a_doubt_only_if_it_may_cost_a_turn(offset):
    times = np.arange(100) / 50
    angles = 4 * times + offset * (np.arange(100) == 50)
    run = Run(about(Z, angles), times, joint_axis=Z, unwrap=True)
    is_right = abs(run.angles[-1] - angles[-1]) < 1e-9
    assert is_right == ('uncertain turns' not in run.advice) == (offset < 3)


@pytest.mark.parametrize(('later_stamps', 'is_lasting'), [([0, 20], True), ([0, 0.01], False)])
def test_doubt_outlives_an_odd_stamp_but_not_a_rewind(later_stamps, is_lasting):
    times = np.r_[10:12:0.01, 19:20:0.01]
    matrices = about(Z, 5 * np.r_[times, 19.995, 20])
    run = Run(matrices, np.r_[times, later_stamps], joint_axis=Z, unwrap=True)
    assert (run.stream.report.uncertain_turns.trust == 'in doubt') == is_lasting


def test_body_at_rest_may_be_out_of_view():
    assert not Run(about(Z, np.ones(20)), [*range(1, 11), *range(70, 80)], unwrap=True).advice


@pytest.mark.parametrize('seed', range(5))
@pytest.mark.parametrize('rule', [{'joint_axis': X}, {'sign': 'steady_axis'}], ids=str)
def test_library_counts_turns_one_by_one_and_in_batches(seed, rule):
    wheel = Wheel(seed)
    matrices = about(X, wheel.truth)
    tracker = AxisTracker(unwrap=True, max_gap=2.2, **rule)
    single = [
        tracker.update(each, time=time).angle
        for each, time in zip(matrices, wheel.times, strict=True)
    ]
    assert_close(single, wheel.truth, 1e-9)
    tracker.reset()
    quaternions = Rotation.from_matrix(matrices).as_quat()
    parts = np.split(np.arange(len(matrices)), [wheel.after - 2, wheel.after + 1])
    angles = [
        tracker.update_quaternions(quaternions[part], order='xyzw', times=wheel.times[part])[1]
        for part in parts
    ]
    assert_close(np.concatenate(angles), wheel.truth, 1e-9)


def test_max_gap_needs_unwrap_and_times():
    with pytest.raises(ValueError, match='max_gap must be 0 without unwrap'):
        AxisTracker(max_gap=1)
    tracker = AxisTracker(unwrap=True, max_gap=1)
    with pytest.raises(ValueError, match='time must be a number of seconds'):
        tracker.update_rotation_vector([0, 0, 1])
    for times in (None, [1], [1, np.nan], 'ab', 3):
        with pytest.raises(ValueError, match='times must be 2 numbers'):
            tracker.update_many(about(Z, [1, 2]), times=times)


def test_gap_right_after_the_first_sample_is_named_and_hides_no_later_one():
    times = np.r_[1, 60:60.5:0.01, 61.5:62:0.01]
    run = Run(about(Z, 10 * times), times, joint_axis=Z, unwrap=True, max_gap=2)
    assert np.ptp(run.angles[1:] - 10 * times[1:]) < 1e-9
    assert 'uncertain turns: 1; a gap of 59 s at 10 rad/s' in run.advice


@pytest.mark.parametrize('max_gap', [0, 5])
def test_body_that_speeds_up_to_half_a_turn_a_sample_is_named(max_gap):
    times = np.arange(500) / 50
    for top, is_named in ((2.5, False), (3.05, True), (5, True)):
        matrices = about(Z, top * 50 / 20 * times**2)
        advice = Run(matrices, times, joint_axis=Z, unwrap=True, max_gap=max_gap).advice
        assert ('uncertain turns' in advice and 'send more samples' in advice) == is_named
        assert 'jumps' not in advice


@pytest.mark.parametrize('seed', SEEDS)
@pytest.mark.parametrize('max_gap', [0, 5])
def test_clock_that_steps_forward_is_named(max_gap, seed):
    wheel = Wheel(seed)
    wheel.truth = 1 + wheel.speed * np.arange(len(wheel.times)) / wheel.rate
    run = wheel.run(max_gap=max_gap)
    assert 'the angle hardly changed during the gap' in run.advice
    lost = (wheel.speed * wheel.gap + np.pi) % (2 * np.pi) - np.pi
    assert not run.is_wrong.any() or (max_gap and abs(lost) < 0.8)


@pytest.mark.parametrize('samples_after', [1, 30])
@pytest.mark.parametrize(('speed', 'move', 'count'), [(1, 0.3, '1'), (1, 0, '0'), (0.05, 0.3, '0')])
def test_move_between_two_rests_is_named_if_the_body_has_been_fast(
    speed, move, count, samples_after
):
    times = np.r_[0:90, 900 : 900 + samples_after] / 30
    angles = speed * np.minimum(times, 1) + move * (times > 10)
    noise = np.random.default_rng(0).normal(0, 0.002, len(times))
    run = Run(about(Z, angles + noise), times, joint_axis=Z, unwrap=True)
    assert run.values['uncertain turns'] == count


@pytest.mark.parametrize('rate', [30, 100, 1000])
def test_frequent_gaps_do_not_become_the_period(rate):
    times = np.arange(0, 12, 1 / rate)
    times = times[times % 1 < 0.25]
    run = Run(about(Z, 9 * times), times, joint_axis=Z, unwrap=True, max_gap=1)
    assert_close(run.angles, 9 * times, 1e-9)


@pytest.mark.parametrize(('rate', 'hold', 'counts'), [(100, 1 / 30, 1e9), (500, 1e-9, 90)])
def test_held_or_coarse_values_lose_no_turn(rate, hold, counts):
    times = np.arange(0, 10, 1 / rate)
    times = times[times % 3 < 2]
    angles = np.floor(5 * (times // hold * hold) * counts / 2 / np.pi) * 2 * np.pi / counts
    run = Run(about(Z, angles), times, joint_axis=Z, unwrap=True, max_gap=1.5)
    assert (np.abs(run.angles - angles).max() < 1e-9, run.advice) == (True, '')
    assert Run(about(Z, angles), times, joint_axis=Z, unwrap=True).values['uncertain turns'] == '3'


@pytest.mark.parametrize(('max_gap', 'count'), [(0, 1), (0.5, 1), (2.2, 0)])
def test_library_tells_of_uncertain_turns_at_once(max_gap, count):
    wheel, counts = Wheel(0), []
    matrices, tracker = about(Z, wheel.truth), AxisTracker(unwrap=True, max_gap=max_gap)
    for matrix, time in zip(matrices, wheel.times, strict=True):
        tracker.update(matrix, time)
        counts.append(tracker.uncertain_turns)
    assert counts == [0] * wheel.after + [count] * (len(counts) - wheel.after)
    tracker.reset()
    assert tracker.uncertain_turns == 0
    tracker.update_many(matrices, times=wheel.times)
    assert tracker.uncertain_turns == count
