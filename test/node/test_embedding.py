from threading import Event, Thread

import numpy as np
import pytest

from ..support.messages import array
from ..support.optional import rclpy_duration, rclpy_executors, rclpy_parameter
from ..support.rotations import Z, about, assert_close


def embedded(rig, parameters, **options):
    from rot_axis_angle.node import AxisAngleNode

    overrides = [rclpy_parameter.Parameter(name, value=value) for name, value in parameters.items()]
    node = AxisAngleNode(context=rig.probe.node.context, parameter_overrides=overrides, **options)
    rig.stack.callback(node.destroy_node)
    return node


def spin_in_thread(rig, node, executor_class):
    executor = executor_class(context=node.context)
    executor.add_node(node)
    stop = Event()

    def spin():
        while not stop.is_set():
            executor.spin_once(timeout_sec=0.05)

    thread = Thread(target=spin)
    thread.start()
    for step in (executor.shutdown, thread.join, stop.set):
        rig.stack.callback(step)


def test_multi_threaded_executor_keeps_order_while_settings_change(rig):
    parameters = {'vision.unwrap': True, 'vision.reliability': 'reliable'}
    node = embedded(rig, parameters, namespace='arm')
    spin_in_thread(rig, node, rclpy_executors.MultiThreadedExecutor)
    link = rig.connected('vision', prefix='/arm')
    for part in np.split(np.linspace(0.5, 400, 400), 8):
        (result,) = node.set_parameters(
            [rclpy_parameter.Parameter('vision.tolerance', value=float(part[0]))]
        )
        assert result.successful
        assert_close(link.angles(*about(Z, part)), part)


def test_queue_depth_keeps_the_newest_messages_of_a_node_that_is_behind(rig):
    node = embedded(rig, {'vision.queue_depth': 3, 'vision.reliability': 'reliable'})
    link = rig.link('vision')
    rig.wait(lambda: link.publisher.get_subscription_count())
    link.send(*(array(matrix) for matrix in about(Z, np.linspace(0.1, 1, 10))))
    assert link.publisher.wait_for_all_acked(rclpy_duration.Duration(seconds=30))
    spin_in_thread(rig, node, rclpy_executors.SingleThreadedExecutor)
    rig.wait(lambda: len(link.heard['axis_angle']) >= 3)
    assert_close([turn.data[3] for turn in link.heard['axis_angle']], [0.8, 0.9, 1.0])


def test_parameters_may_be_declared_automatically(rig):
    options = {'automatically_declare_parameters_from_overrides': True}
    node = embedded(rig, {'joint.hold_angle': 1}, **options)
    assert node.get_parameter('joint.hold_angle').type_ == rclpy_parameter.Parameter.Type.DOUBLE


def test_bad_setting_raises(rig):
    with pytest.raises(ValueError, match=r'joint\.unwrap must be true or false'):
        embedded(rig, {'joint.unwrap': 0.5})
