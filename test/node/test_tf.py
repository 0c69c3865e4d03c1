from ..support.messages import header, transform
from ..support.optional import diagnostic_msgs, geometry_msgs, rclpy_qos, tf2_msgs
from ..support.rotations import X, Z, about, assert_close, rebuilt


def message(parent, child, seconds, matrix):
    stamped = geometry_msgs.TransformStamped(
        header=header(seconds, parent), child_frame_id=child, transform=transform(matrix)
    )
    return tf2_msgs.TFMessage(transforms=[stamped])


def test_paths_through_a_remapped_tree_with_a_latched_part(rig):
    latched = rclpy_qos.QoSProfile(depth=1, durability=rclpy_qos.DurabilityPolicy.TRANSIENT_LOCAL)
    static = rig.probe.node.create_publisher(tf2_msgs.TFMessage, '/robot/tf_static', latched)
    static.publish(message('base', 'camera', 0, about(X, 1)))
    frames = {'moving': ('odom', 'camera'), 'fixed': ('camera', 'base'), 'typo': ('odom', 'camra')}
    parameters = {'streams': list(frames)}
    for name, (parent, child) in frames.items():
        parameters.update({f'{name}.parent_frame': parent, f'{name}.child_frame': child})
    rig.start(parameters, '-r', '/tf:=/robot/tf', '-r', '/tf_static:=/robot/tf_static')
    link = rig.connected('moving', tf2_msgs.TFMessage, ['axis'], '/robot/tf')
    rig.status('fixed', converted='1')

    rows = link.convert(*(message('odom', 'base', 5 + n, about(Z, n)) for n in range(3)))
    assert_close(rebuilt(rows[:, :3], rows[:, 3]), about(Z, [0, 1, 2]) @ about(X, 1))
    rig.wait(lambda: len(link.heard['axis']) == 3)
    assert link.heard['axis'][2].header == header(7, 'odom')
    assert rig.probe.node.count_subscribers('/robot/tf') == 1

    problem = "TF has no frame 'camra'; the nearest known frames are 'camera'"
    rig.wait_for_log(problem)
    assert problem in rig.status('typo')['message']
    level = diagnostic_msgs.DiagnosticStatus.OK
    rig.status('fixed', converted='1', level=level, message='the latched input was converted')
