import signal
import subprocess
import sys
from time import monotonic

import pytest

from ...support.messages import DEADLINE, array
from ...support.optional import own_lines, serialization
from ...support.rotations import Z, about, assert_close


@pytest.mark.parametrize('executor', ['auto', 'standard'])
@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM])
def test_signal_under_load_ends_the_node_cleanly(rig, number, executor):
    node = rig.start({'executor': executor})
    link = rig.connected('vision')
    link.send(*[serialization.serialize_message(array(about(Z, 1)))] * 2000)
    # launch sends a second signal, which may land anywhere on the way out.
    deadline = monotonic() + DEADLINE
    while node.running and monotonic() < deadline:
        node.process.send_signal(number)
    assert node.process.poll() == 0
    assert 'Traceback' not in node.log


@pytest.mark.parametrize(
    ('arguments', 'message'),
    [
        (['-p', 'joint.sign:=up'], 'joint.sign must be one of previous_axis, reference_axis,'),
        (['-p', 'joint.type:=no_msgs/Such'], 'joint.type: the message type no_msgs/msg/Such is'),
        (
            ['-p', 'joint.field:=matrix', '-p', 'joint.type:=std_msgs/Float64MultiArray'],
            'has no field matrix; it has layout, data',
        ),
        (['-p', 'executor:=fast'], 'executor must be one of auto, events, standard'),
        (['-p', 'use_sim_time:=1'], 'use_sim_time'),
        (['-p', 'qos_overrides./a.subscription.durability:=x'], 'durability must be one of'),
        (['--params-file', '/no/such.yaml'], 'cannot read the parameter file /no/such.yaml'),
    ],
)
def test_bad_setting_stops_the_start_with_one_line(rig, arguments, message):
    node = rig.start({}, *arguments)
    assert node.process.wait(timeout=30) == 1
    (line,) = own_lines(node.log)
    assert message in line


def test_two_types_on_one_topic_give_no_traceback(rig):
    rules = '-r', 'vision/rotation_matrix:=/both', '-r', 'joint/rotation_matrix:=/both'
    node = rig.start(
        {'joint.type': 'sensor_msgs/msg/Imu', 'vision.type': 'geometry_msgs/Pose'}, *rules
    )
    # Fast DDS refuses this within one process; other middleware may not.
    rig.wait(lambda: not node.running or 'listening on' in node.log)
    assert 'cannot open /both' in node.log or node.running
    assert 'Traceback' not in node.log


def test_arguments_that_ros_rejects_give_no_traceback(rig):
    node = rig.start({}, '-r', 'not a rule')
    assert node.process.wait(timeout=30) == 1
    assert 'ROS 2 could not start' in node.log
    assert 'Traceback' not in node.log


def test_node_goes_on_after_an_overload(rig):
    node = rig.start({'joint.reliability': 'reliable', 'joint.unwrap': True})
    flooded, neighbour = rig.link('vision', qos=1), rig.link('joint')
    rig.connect(flooded, neighbour)
    burst = [serialization.serialize_message(array(about(Z, 1).round(2)))] * 2000
    for angle in range(1, 60):
        flooded.send(*burst)
        neighbour.send(about(Z, angle))
    turns = neighbour.heard['axis_angle']
    rig.wait(lambda: len(turns) == 59)
    assert_close([turn.data[3] for turn in turns], range(1, 60))
    rig.status('vision', **{'rate (Hz)': '0.0'})
    assert_close(neighbour.angles(about(Z, 60)), [60])
    assert node.stop() == 0


@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize('module', ['numpy', 'rclpy', 'diagnostic_msgs'])
def test_signal_during_start_up_ends_the_node_cleanly(rig, module, number):
    script = (
        'import os, sys\n'
        'def hook(event, arguments):\n'
        f'    if event == "import" and arguments[0].startswith("{module}"):\n'
        f'        os.kill(os.getpid(), {number:d})\n'
        'sys.addaudithook(hook)\n'
        'from rot_axis_angle.commands.cli.node_main import main\n'
        'sys.exit(main())'
    )
    result = subprocess.run([sys.executable, '-c', script], capture_output=True, timeout=60)
    assert (result.returncode, b'Traceback' in result.stderr) == (0, False)
