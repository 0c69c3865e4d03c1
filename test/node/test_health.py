import re
from itertools import count, repeat

import numpy as np
import pytest

from ..support.messages import array, pose_stamped
from ..support.optional import diagnostic_msgs, geometry_msgs, std_srvs
from ..support.rotations import X, Z, about, assert_close, noisy_hinge


def test_counts_rate_age_and_level(rig):
    rig.start()
    vision, joint = rig.link('vision'), rig.link('joint')
    rig.connect(vision, joint)
    assert rig.status('vision')['age (s)'] == 'never'
    vision.convert(about(Z, 1), about(Z, 1).round(3))
    status = rig.status(
        'vision', converted='2', repaired='1', level=diagnostic_msgs.DiagnosticStatus.OK
    )
    assert float(status['rate (Hz)']) > 0
    assert float(status['age (s)']) >= 0

    vision.send(-np.eye(3), -np.eye(3), array([]))
    joint.send(np.zeros(9))
    status = rig.status('vision', refused='3', level=diagnostic_msgs.DiagnosticStatus.WARN)
    assert (status['refused: reflection'], status['refused: wrong shape']) == ('2', '1')
    assert (
        'all zero' in rig.status('joint', level=diagnostic_msgs.DiagnosticStatus.ERROR)['message']
    )


def test_diagnostics_can_be_switched_off_and_reminders_stay(rig):
    rig.start({'diagnostics': False})
    rig.wait(lambda: rig.probe.node.count_publishers('/joint/marker'))
    rig.wait_for_log('no publisher')
    assert rig.probe.node.count_publishers('/diagnostics') == 0


def test_noise_hint_names_a_hold_angle_that_cures_the_hinge(rig):
    rig.start({'joint.reliability': 'reliable'})
    link = rig.connected('joint')
    link.convert(*noisy_hinge(0))
    status = rig.status('joint', converted='140', level=diagnostic_msgs.DiagnosticStatus.WARN)
    advice = re.search(r'only noise; set joint.hold_angle to (\S+)', status['message'])
    assert advice[1] == status['suggested hold_angle']
    rig.wait_for_log('only noise')

    assert rig.set({'joint.hold_angle': float(advice[1])}).successful
    signs = {np.sign(link.angles(*noisy_hinge(seed))[-1]) for seed in range(1, 13)}
    assert len(signs) == 1
    assert 'suggested hold_angle' not in rig.status(
        'joint', level=diagnostic_msgs.DiagnosticStatus.OK
    )


def test_reversal_gets_advice_that_can_be_followed_while_the_node_runs(rig):
    rig.start({'joint.reliability': 'reliable', 'joint.unwrap': True})
    link = rig.connected('joint')
    angles = np.linspace(1, -1, 400)
    swing = about(X, 0.02) @ about(Z, angles)
    assert link.angles(*swing)[-1] > 0
    status = rig.status('joint', reversals='1', level=diagnostic_msgs.DiagnosticStatus.WARN)
    assert 'set joint.sign to steady_axis, or set joint.joint_axis' in status['message']
    rig.wait_for_log('the axis reversed')

    assert rig.set({'joint.sign': 'steady_axis'}).successful
    assert_close(link.angles(*swing[::-1]), angles, 0.05)
    assert rig.set({'joint.sign': 'previous_axis', 'joint.joint_axis': [0, 0, 1]}).successful
    assert rig.set({'joint.max_step': 0.5}).successful
    link.convert(swing[0])
    link.send(swing[-1])
    rig.status('joint', **{'refused: jump': '1', 'largest off axis (rad)': '0.02'})


def test_marker_with_no_frame_and_angles_in_degrees_get_one_warning_each(rig):
    rig.start({'vision.format': 'euler_sxyz', 'joint.frame_id': 'base'})
    vision, joint = (rig.link(name, outputs=['marker']) for name in ('vision', 'joint'))
    rig.connect(vision, joint)
    for converted in ('1', '2'):
        vision.convert(array([0, 0, 170]))
        joint.convert(about(Z, 1))
        assert 'set vision.degrees to true' in rig.status('vision', converted=converted)['message']
    assert rig.node.log.count('RViz cannot show it') == rig.node.log.count('in degrees') == 1
    assert 'set vision.frame_id' in rig.node.log


def test_sensor_that_dies_is_named_and_its_turns_are_kept(rig):
    rig.start({'vision.unwrap': True})
    link = rig.connected('vision')
    link.convert(*about(Z, [1, 3, 5, 7]))
    rig.probe.node.destroy_publisher(link.publisher)
    rig.wait_for_log('the publisher has gone')
    rig.wait(lambda: 'has gone' in rig.probe.status('vision')['message'])
    message = rig.status('vision', level=diagnostic_msgs.DiagnosticStatus.WARN)
    assert re.search(r'came at \d\d:\d\d:\d\d; .* resumes by itself', message['message'])
    assert 'restart' not in message['message']
    assert_close(rig.connected('vision').angles(about(Z, 8)), [8])


def test_doubt_about_the_turns_lasts_until_a_reset_and_other_warnings_fade(rig):
    wheel = {'joint_axis': [0.0, 0.0, 1.0], 'unwrap': True}
    links = rig.start_streams(dict.fromkeys(('gap', 'jump'), (geometry_msgs.PoseStamped, wheel)))
    times = np.r_[0:2:0.05, 15:16:0.05]
    links['gap'].convert(*(pose_stamped(about(Z, 5 * time), 100 + time) for time in times))
    angles = np.repeat([0, 1.5], 5)
    links['jump'].convert(*map(pose_stamped, about(Z, angles), 100 + times[:10]))
    for name, angle, start in (('gap', 5 * times[-1], 116), ('jump', 1.5, 100.5)):
        at_rest = map(pose_stamped, repeat(about(Z, angle)), count(start, 0.05))
        rig.repeat(lambda link, messages: link.send(next(messages)), links[name], at_rest)

    levels = diagnostic_msgs.DiagnosticStatus
    rig.status('jump', jumps='1', level=levels.WARN)
    rig.status('jump', level=levels.OK)
    assert 'correct it on ~/home' in rig.status('gap', level=levels.WARN)['message']
    rig.call(std_srvs.Trigger, 'reset')
    rig.status('gap', level=levels.OK, **{'uncertain turns': '1'})


def test_steady_sensor_that_falls_silent_is_named_before_one_that_publishes_on_change(rig):
    links = rig.start_streams(dict.fromkeys(('steady', 'door'), (lambda: array([]), {})))
    timer = rig.repeat(links['steady'].send, about(Z, 1))
    rig.wait(lambda: len(links['steady'].heard['axis_angle']) > 130)
    links['door'].convert(*about(Z, np.arange(10) / 10))
    timer.cancel()

    levels = diagnostic_msgs.DiagnosticStatus
    status = rig.status('steady', level=levels.WARN)
    assert status['message'] == 'a publisher is connected, but sends nothing'
    assert float(status['age (s)']) < 5
    assert rig.status('door', converted='10')['level'] == levels.OK


def test_status_of_a_stream_that_refuses_a_smooth_motion_says_to_raise_max_step(rig):
    rig.start({'joint.reliability': 'reliable', 'joint.max_step': 0.4})
    rig.connected('joint').send(*about(Z, 0.6 * np.arange(8)))
    message = rig.status('joint', refused='7')['message']
    assert 'in steps of up to 0.6 rad; raise joint.max_step above that' in message


def test_advice_is_logged_again_if_a_live_change_does_not_help(rig):
    rig.start({'joint.joint_axis': [1.0, 0.0, 0.0]})
    link = rig.connected('joint')
    link.convert(*about(Z, [1, 1.1, 1.2]))
    rig.wait_for_log('1.2 rad off the joint axis')
    rig.repeat(link.send, about(Z, 1.3))
    assert rig.set({'joint.joint_axis': [0.0, 1.0, 0.0]}).successful
    rig.wait(lambda: rig.node.log.count('rad off the joint axis') >= 2)


@pytest.mark.parametrize('outputs', [(), ('rotation_vector',)])
def test_jumps_of_the_vector_are_a_warning_only_while_it_has_a_subscriber(rig, outputs):
    rig.start({'vision.unwrap': True, 'vision.sign': 'steady_axis'})
    link = rig.connected('vision', outputs=outputs)
    link.convert(*about(Z, np.arange(3, 7, 0.05)) @ about(X, 0.02))
    rig.wait_for_log('set vision.max_angle to 4.7')
    assert ('max_angle' in rig.status('vision', converted='80')['message']) == bool(outputs)
    assert rig.set({'vision.max_angle': 4.7}).successful
    assert abs(link.angles(about(Z, 7.0) @ about(X, 0.02))[0]) < 1
