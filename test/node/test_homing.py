"""The topic ~/home, over real DDS."""

import math

import numpy as np

from ..support.homing import move
from ..support.messages import pose_stamped
from ..support.optional import geometry_msgs, sensor_msgs
from ..support.rotations import Z, about, assert_close

TURN = 2 * np.pi
WHEEL = {'joint_axis': [0.0, 0.0, 1.0], 'unwrap': True}


def poses(angles, start):
    return [pose_stamped(about(Z, each), start + index / 50) for index, each in enumerate(angles)]


def start_wheels(rig, **own_settings):
    kind = geometry_msgs.PoseStamped
    return rig.start_streams({name: (kind, {**WHEEL, **own}) for name, own in own_settings.items()})


def test_one_stream_is_confirmed_set_or_tared_and_the_others_are_untouched(rig):
    links = start_wheels(rig, a={}, b={'joint_name': 'left wheel'}, c={'zero_on_first': True})
    angles = np.arange(142) / 10
    for name, link in links.items():
        sent = poses(angles, 100)
        link.convert(*(sent[:40] + sent[110:] if name == 'a' else sent))
    assert 'correct it on ~/home' in rig.status('a', **{'uncertain turns': '1'})['message']

    def next_angles(time):
        return [link.angles(*poses([14.1], time))[0] for link in links.values()]

    rig.home(a=14.0)
    assert_close(next_angles(102.84), [14.1, 14.1, 14.1], 1e-9)
    rig.home(**{'left wheel': 1.6, 'c': 0.0})
    assert_close(next_angles(102.86), [14.1, 14.1 - 2 * TURN, 0], 1e-9)
    rig.home(a=None, b=None)
    assert_close(next_angles(102.88), [14.1, 14.1 - 2 * TURN, 0], 1e-9)
    rig.wait(lambda: 'uncertain' not in rig.probe.status('a')['message'])


def test_bad_message_is_logged_with_its_cause_and_changes_nothing(rig):
    link = start_wheels(rig, a={'joint_name': 'j'}, b={'unwrap': False})['a']
    link.convert(*poses(move(0, 1), 100))
    cases = {
        'it has no name; give any of j, b': ([], [7.0]),
        '2 names and 1 positions': (['a', 'b'], [7.0]),
        "'c\\n' is no stream or joint": (['a', 'c\n'], [7.0, 7.0]),
        "'' is no stream or joint": (['a', ''], [7.0, 7.0]),
        "'b' must be from -1e9 to 1e9; got nan": (['a', 'b'], [7.0, math.nan]),
        'got 1e+300': (['a'], [1e300]),
        'names the stream a twice': (['a', 'j'], [7.0, 7.0]),
        'b: homing cannot set its angle to 7; it needs b.unwrap': (['b'], [7.0]),
    }
    for cause, (names, positions) in cases.items():
        rig.homing_publisher().publish(sensor_msgs.JointState(name=names, position=positions))
        rig.wait_for_log(cause)
    rig.homing_publisher().publish(b'\0\1\0\0' + b'\xff' * 32)
    rig.wait_for_log('ignored a message: unreadable')
    assert_close(link.angles(*poses([1.0], 100.24)), 1.0)


def test_stream_that_is_not_homed_still_serves_as_a_parent(rig):
    links = start_wheels(rig, arm={'require_homing': True}, hand={'relative_to': 'arm'})
    angles = move(0, 1)
    links['arm'].send(*poses(angles, 100))
    assert_close(links['hand'].angles(*poses(3 * angles, 100)), 2 * angles, 1e-9)
    status = rig.status('arm', converted='0', **{'refused: not homed': str(len(angles))})
    assert 'publish the true angle on ~/home' in status['message']
    assert not links['arm'].heard['axis_angle']
    rig.home(arm=7.0)
    assert_close(links['arm'].angles(*poses([1.1], 100.24)), 1.1 + TURN, 1e-9)
