"""A goal reaches the node from any publisher, and a servo closes its loop on the error."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ..support.markdown import recipe
from ..support.messages import pose_stamped
from ..support.optional import diagnostic_msgs, geometry_msgs, rclpy_qos, std_srvs
from ..support.rotations import X, Y, Z, about, assert_close

PERIOD = 0.02  # seconds of the simulation for each sample
GAIN = 5.0


def goal_publisher(rig, is_latched):
    policies = rclpy_qos.DurabilityPolicy
    durability = policies.TRANSIENT_LOCAL if is_latched else policies.VOLATILE
    qos = rclpy_qos.QoSProfile(depth=1, durability=durability)
    return rig.probe.node.create_publisher(geometry_msgs.PoseStamped, '/tcp_goal', qos)


def test_recipe_brings_a_tool_to_a_latched_goal_and_then_to_a_plain_one(rig, tmp_path):
    first, second = about([1, 2, 3], 3.1), about(Y, -2) @ about(X, 1)
    goal_publisher(rig, is_latched=True).publish(pose_stamped(first))
    (tmp_path / 'params.yaml').write_text(recipe('A servo error with a latched goal'))
    rig.start({}, '--params-file', str(tmp_path / 'params.yaml'))
    link = rig.connected('error', geometry_msgs.PoseStamped, ['rotation_vector'], '/tcp_pose')
    heard, tool = link.heard['rotation_vector'], np.eye(3)
    times = iter(np.arange(100, 200, PERIOD))

    def servo(tool, goal):
        shortest, travel = Rotation.from_matrix(goal @ tool.T).magnitude(), 0.0
        for _ in range(100):
            heard.clear()
            link.send(pose_stamped(tool, next(times), 'base'))
            rig.wait(lambda: heard)
            step = GAIN * PERIOD * np.array([getattr(heard[0].vector, each) for each in 'xyz'])
            tool = Rotation.from_rotvec(step).as_matrix() @ tool
            travel += np.linalg.norm(step)
        assert_close(tool, goal, 1e-3)
        assert_close(travel, shortest, 1e-3)
        return tool

    rig.status('error_goal', converted='1')
    tool = servo(tool, first)
    plain = goal_publisher(rig, is_latched=False)
    rig.wait(plain.get_subscription_count)
    rig.status('error_goal', publishers='2')
    plain.publish(pose_stamped(second))
    rig.status('error_goal', converted='2')
    servo(tool, second)
    assert heard[0].header.frame_id == 'base'

    level = diagnostic_msgs.DiagnosticStatus.OK
    rig.status('error_goal', message='the latest goal holds', level=level)
    assert '/tcp_goal: no message' not in rig.node.log


@pytest.mark.parametrize('executor', ['auto', 'standard'])
def test_latched_goal_counts_once_and_outlasts_a_reset(rig, executor):
    settings = {'joint.goal': '/tcp_goal', 'joint.joint_axis': [0, 0, 1], 'executor': executor}
    rig.start(settings)
    link = rig.connected('joint')
    link.send(about(Z, 1))
    rig.wait_for_log('no goal: /tcp_goal has given no rotation yet; publish one')
    assert rig.status('joint_goal')['message'] == 'no goal yet'

    goals = goal_publisher(rig, is_latched=True)
    rig.wait(lambda: goals.get_subscription_count() == 2)
    rig.status('joint_goal', publishers='1', type='geometry_msgs/msg/PoseStamped')
    for count, angle in enumerate((2, 3, 2), start=1):
        goals.publish(pose_stamped(about(Z, angle)))
        rig.status('joint_goal', converted=str(count))
    rig.call(std_srvs.Trigger, 'reset')
    assert_close(link.angles(about(Z, 0.5)), 1.5)
    assert rig.status('joint', converted='1')
    assert rig.probe.status('joint_goal')['converted'] == '3'
