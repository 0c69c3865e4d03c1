"""A joint between two sensors, through the real node."""

import numpy as np
import pytest

from ..support.bags import Recording, public_bag, read_messages
from ..support.markdown import recipe
from ..support.messages import pose_stamped
from ..support.motions import knee_imus
from ..support.optional import diagnostic_msgs, geometry_msgs, require
from ..support.rotations import X, Z, about, assert_close

POSES = {'vision.type': 'geometry_msgs/msg/PoseStamped', 'vision.relative_to': '/base'}


def test_child_waits_for_a_parent_topic_that_follows_its_live_settings(rig):
    rig.start({**POSES, 'vision.reliability': 'reliable', 'vision.joint_axis': [0.0, 0.0, 1.0]})
    link = rig.connected('vision', geometry_msgs.PoseStamped)
    base = rig.probe.node.create_publisher(geometry_msgs.PoseStamped, '/base', 10)
    rig.wait(lambda: base.get_subscription_count() and rig.probe.matched('vision_parent', set()))
    assert rig.set({'vision.max_step': 0.5}).successful
    link.send(pose_stamped(about(Z, 1), 10.05))
    for angle, stamp in ((0.1, 10), (3, 10.04), (0.3, 10.1)):
        base.publish(pose_stamped(about(Z, angle), stamp))
    rig.wait(lambda: link.heard['axis_angle'])
    assert_close(link.heard['axis_angle'][0].data, [*Z, 0.8])
    rig.status('vision_parent', **{'refused: jump': '1'})


def test_silent_parent_is_named_even_if_the_child_falls_silent_too(rig):
    rig.start(POSES)
    rig.connected('vision', geometry_msgs.PoseStamped).send(pose_stamped(about(X, 1), 10))
    status = rig.status('vision', level=diagnostic_msgs.DiagnosticStatus.ERROR)
    assert '/base has given no rotation; check that it is running' in status['message']
    rig.wait_for_log('/base has given no rotation')
    rig.wait_for_log('no publisher; correct vision.relative_to')


def test_circle_stops_the_start(rig):
    node = rig.start({'vision.relative_to': 'joint', 'joint.relative_to': 'vision'})
    rig.wait(lambda: not node.running)
    assert 'leads in a circle (vision -> joint -> vision)' in node.log


@pytest.mark.parametrize('latency', [-0.5, 0.5])
def test_replay_gives_the_same_digits_as_convert(tmp_path, command, to_csv, latency):
    require('rclpy')
    thigh, knee = knee_imus(8, 43, 100)
    recording = Recording().timed('/a', *thigh, latency=latency).timed('/b', *knee)
    flags = recording.write(tmp_path / 'run'), '--topic=b', '--relative-to=/a', '--velocity'
    count = len(to_csv(*flags)[0])
    code, out, error = command('replay', *flags, '--loop=2', '--expect', tmp_path / 'out.csv')
    assert (code, f'b: {2 * count} of {2 * count}' in out) == (0, True), out + error


@pytest.mark.exhaustive
def test_recipe_for_two_imus_agrees_with_the_encoder(tmp_path, command, to_csv):
    bag = public_bag('two_imus.mcap')
    (tmp_path / 'p.yaml').write_text(recipe('A joint between two IMUs'))
    rows, results, _ = to_csv(bag, '--params-file', tmp_path / 'p.yaml')
    states = read_messages(bag, '/joint_states')
    stamps = [each.header.stamp.sec * 10**9 + each.header.stamp.nanosec for each in states]
    times = np.array([int(row['stamp_ns']) for row in rows])
    truths = (
        np.interp(times + delay, stamps, [each.position[0] for each in states])
        for delay in (-5e6, 5e6)
    )
    errors = [np.std(results[:, 3] + sign * truth) for truth in truths for sign in (1, -1)]
    assert (np.degrees(min(errors)) < 1.2, len(rows) > 0.99 * len(states)) == (True, True)

    require('rclpy')
    code, out, error = command('replay', bag, '--params-file', tmp_path / 'p.yaml')
    assert (code, f'knee: {len(rows)} of {len(rows)}' in out) == (0, True), out + error
