"""The joints' samples are merged into one message for each cycle."""

import numpy as np
import pytest

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.core.quaternion import IDENTITY
from rot_axis_angle.inputs.interface import StampedRotation
from rot_axis_angle.pipeline.joint_states import JointStatesMerger
from rot_axis_angle.pipeline.wiring import create_streams
from rot_axis_angle.settings.flat_parameters import read_settings
from rot_axis_angle.settings.parents import with_parents


class Robot:
    """Encoders named a, b, c and so on, each of which reads the time of its sample."""

    def __init__(self, names='abc', is_stamped=True, **parameters):
        defaults = {'in_joint_states': True, 'format': 'angle', 'unwrap': True}
        parameters.update({f'defaults.{name}': value for name, value in defaults.items()})
        _, settings = read_settings({'streams': list(names), **parameters})
        self.streams = dict(zip(names, create_streams(with_parents(settings)), strict=True))
        self.merger = JointStatesMerger(self.streams.values())
        self.is_stamped = is_stamped

    def send(self, names, time, clock=0):
        for place, name in enumerate(names):
            time_ns = round((100 + time + clock) * 1e9)
            rotation = StampedRotation(IDENTITY, time_ns if self.is_stamped else None, angle=time)
            self.streams[name].add(rotation, time_ns + place * 50_000)

    def take(self):
        """Return each message as the positions by name."""
        messages = self.merger.take_messages()
        self.stamps = [round(m.stamp_ns / 1e9 - 100, 6) for m in messages if m.stamp_ns]
        return [dict(zip(m.names, np.round(m.positions, 6), strict=True)) for m in messages]


def cycle(time, names='abc'):
    return dict.fromkeys(names, round(time, 6))


@pytest.mark.parametrize('is_stamped', [True, False])
def test_each_cycle_gives_its_message_at_once_in_any_order(is_stamped):
    robot, rng = Robot(is_stamped=is_stamped), np.random.default_rng(0)
    for time in np.arange(100) / 100:
        robot.send(rng.permutation(list('abc')), time)
        assert [list(each.items()) for each in robot.take()] == [list(cycle(time).items())]


@pytest.mark.parametrize('is_stamped', [True, False])
@pytest.mark.parametrize('odd_cycle', ['c', 'bc', 'ab', 'ac', ''])
@pytest.mark.parametrize('place', [0, 20])
def test_cycles_are_whole_again_after_a_partial_one(is_stamped, odd_cycle, place):
    robot = Robot(is_stamped=is_stamped)
    for number in range(30):
        robot.send(odd_cycle if number == place else 'abc', number / 100)
        messages = robot.take()
        assert len(messages) <= 2
        assert number < place + 4 or messages == [cycle(number / 100)]


def test_slower_joint_repeats_its_value_and_no_sample_is_lost():
    robot = Robot('ab')
    for number in range(100):
        robot.send('a' if number % 10 else 'ab', number / 100)
    robot.merger.finish()
    assert robot.take() == [{'a': n / 100, 'b': n // 10 / 10} for n in range(100)]


def test_silent_joint_is_left_out_and_not_waited_for_until_it_is_back():
    robot = Robot()
    for number in range(90):
        robot.send('ac' if 20 <= number < 60 else 'abc', number / 100)
        messages = robot.take()
        if 35 <= number < 60:
            assert messages == [cycle(number / 100, 'ac')]
        elif number >= 63:
            assert messages == [cycle(number / 100)]


def test_joint_that_never_sends_delays_only_the_first_message():
    robot = Robot()
    robot.send('ab', 0)
    assert robot.take() == []
    robot.send('ab', 0.01)
    assert robot.take() == [cycle(0, 'ab'), cycle(0.01, 'ab')]


def test_pause_of_all_sensors_costs_no_joint_and_repeats_no_old_value():
    robot = Robot()
    for time in (0, 0.01, 0.02, 1):
        robot.send('abc', time)
    assert robot.take()[-2:] == [cycle(0.02), cycle(1)]
    robot.send('a', 2)
    robot.send('a', 2.01)
    assert robot.take() == [cycle(2, 'a'), cycle(2.01, 'a')]


def test_sensors_whose_clocks_differ_are_all_live():
    robot = Robot()
    for time in np.arange(50) / 100:
        for name, hours in zip('abc', (0, 1, 2), strict=True):
            robot.send(name, time, clock=3600 * hours)
        assert robot.take() == [cycle(time)]
        assert robot.stamps == [round(7200 + time, 6)]


def test_joint_that_is_not_homed_is_left_out_at_once():
    robot = Robot(**{'b.require_homing': True})
    robot.send('abc', 0)
    robot.streams['b'].memory.home(None)
    robot.send('bac', 0.01)
    robot.streams['b'].reset()
    robot.send('abc', 0.02)
    assert robot.take() == [cycle(0, 'ac'), cycle(0.01), cycle(0.02, 'ac')]


@pytest.mark.parametrize('b_has_one', [False, True])
def test_velocity_is_filled_only_if_every_joint_has_one(b_has_one):
    robot = Robot('ab', **{'a.velocity': True, 'b.velocity': b_has_one})
    for time in (0, 0.01):
        robot.send('ab', time)
    first, second = (each.velocities for each in robot.merger.take_messages())
    assert (first, second) == ((), pytest.approx((1, 1) if b_has_one else ()))


def test_two_streams_cannot_give_one_joint():
    with pytest.raises(UserError, match="a and c both give the joint 'a'"):
        Robot(**{'c.joint_name': 'a'})


def test_joints_with_a_slow_parent_still_give_one_message_a_cycle():
    parents = {'a.relative_to': 'p', 'b.relative_to': 'p', 'p.in_joint_states': False}
    robot, stamps = Robot('abp', **parents), []
    for number in range(101):
        robot.send('ab' if number % 10 else 'abp', number / 100)
        assert all(list(each) == ['a', 'b'] for each in robot.take())
        stamps += robot.stamps
    assert stamps == [number / 100 for number in range(101)]


def test_stamp_does_not_run_back_for_a_late_joint_but_does_at_a_rewind():
    robot = Robot('ab')
    for name, time in (('a', 5), ('b', 4.94), ('a', 5.01), ('b', 4.95), ('b', 4.96), ('b', 4.97)):
        robot.send(name, time)
    robot.send('a', 0)
    robot.merger.finish()
    robot.take()
    assert robot.stamps[:3] == [5, 5.01, 5.01]
    robot.send('b', 0)
    robot.send('a', 0.01)
    robot.take()
    assert robot.stamps == [0]
