"""Each private part of rclpy does what we use it for, and the node can do without most."""

import re
import sys
from pathlib import Path

import pytest

import rot_axis_angle
from rot_axis_angle.commands.isolation.node_process import node_process

from ..support.messages import array
from ..support.optional import rcl_services, require
from ..support.rotations import Z, about, assert_close

# Runs the node as on an rclpy that has renamed one part.
NODE_WITHOUT = """
from rot_axis_angle.commands.cli.node_main import main
from rot_axis_angle.node import rclpy_internals

assert hasattr(rclpy_internals, '{name}')
rclpy_internals.{name} = 'renamed'
main()
"""
OPTIONAL = (
    'PARAMETERS',
    'COUNT_PUBLISHERS',
    'SERVICE_CALLBACK',
    'CALLBACK_TYPE',
    'TAKE_MESSAGE',
    'PUBLISH_RAW',
    'COUNT_SUBSCRIPTIONS',
)


@pytest.fixture
def internals(rig):
    return require('rot_axis_angle.node.rclpy_internals')


@pytest.fixture
def endpoints(rig):
    """A publisher and a raw subscription of the probe that have found each other."""
    kind, heard = type(array([])), []
    publisher = rig.probe.node.create_publisher(kind, 'numbers', 10)
    subscription = rig.probe.node.create_subscription(
        kind, 'numbers', lambda *arguments: heard.append(arguments), 10, raw=True
    )
    rig.wait(publisher.get_subscription_count)
    return publisher, subscription, heard


def start_without(rig, name):
    command = sys.executable, '-c', NODE_WITHOUT.format(name=name)
    parameters = {'joint.unwrap': True, 'joint.reliability': 'reliable'}
    rig.node = rig.stack.enter_context(node_process(parameters, command=command))


def test_parameters_are_read_and_overwritten(rig, internals):
    given = [require('rclpy.parameter').Parameter('never_declared', value=3)]
    node = require('rclpy.node').Node(
        'other', context=rig.probe.node.context, parameter_overrides=given
    )
    rig.stack.callback(node.destroy_node)
    assert internals.given_parameters(node) == {'never_declared': 3}

    read_only = require('rcl_interfaces.msg').ParameterDescriptor(read_only=True)
    node.declare_parameter('fixed', 'old', read_only)
    internals.overwrite_parameter(node, 'fixed', 'new')
    assert node.get_parameter('fixed').value == 'new'


def test_service_calls_its_wrapper(rig, internals):
    trigger = require('std_srvs.srv').Trigger
    service = rig.probe.node.create_service(
        trigger, '/other/ask', lambda _, response: trigger.Response(message='old')
    )
    internals.wrap_callback(
        service, lambda old, *call: trigger.Response(message=old(*call).message + ' and new')
    )
    assert rig.call(trigger, 'ask', node='/other').message == 'old and new'


def test_handles_count_and_publish(rig, internals, endpoints):
    publisher, _, heard = endpoints
    assert hasattr(rig.probe.node.handle, internals.COUNT_PUBLISHERS)
    rig.wait(lambda: internals.count_publishers(rig.probe.node, publisher.topic_name) == 1)
    count, send = internals.subscription_counter(publisher), internals.raw_sender(publisher)
    assert count.__self__ is send.__self__ is publisher.handle
    assert count() == 1

    serialization = require('rclpy.serialization')
    send(serialization.serialize_message(array([7.0])))
    rig.wait(lambda: heard)
    assert list(serialization.deserialize_message(heard[0][0], publisher.msg_type).data) == [7.0]


def test_waiting_messages_are_taken_with_their_info(rig, internals, endpoints):
    publisher, subscription, _ = endpoints
    for number in range(3):
        publisher.publish(array([float(number)]))
    duration = require('rclpy.duration').Duration
    assert publisher.wait_for_all_acked(duration(seconds=30))
    batches = [internals.take_waiting_messages(subscription, most=2) for _ in range(3)]
    assert [len(batch) for batch in batches] == [2, 1, 0]
    assert all(info['source_timestamp'] for _, info in batches[0])


def test_callback_gets_the_message_info(rig, internals, endpoints):
    publisher, subscription, heard = endpoints
    if not hasattr(subscription, 'CallbackType'):
        pytest.skip('Humble passes no message info')
    internals.ask_for_message_info(subscription)
    publisher.publish(array([1.0]))
    rig.wait(lambda: heard)
    (arguments,) = heard
    _, info = arguments if len(arguments) == 2 else arguments[0]
    assert info['source_timestamp']


@pytest.mark.parametrize('name', OPTIONAL)
def test_node_runs_without(rig, name):
    start_without(rig, name)
    assert_close(rig.connected('joint').angles(*about(Z, range(1, 9))), range(1, 9))
    rig.status('joint', converted='8', refused='0', publishers='1')
    change = require('rclpy.parameter').Parameter('joint.unwrap', value=False).to_parameter_msg()
    reply = rig.call(rcl_services.SetParameters, 'set_parameters', parameters=[change])
    assert reply.results[0].successful


def test_node_names_the_part_that_it_cannot_do_without(rig):
    start_without(rig, 'PARAMETER_OVERRIDES')
    rig.wait_for_log('this rclpy has no Node.renamed')
    assert 'Traceback' not in rig.node.log


def test_no_other_module_uses_a_private_part():
    private = re.compile(r'\.handle\b|\b(node|subscription|publisher|service|executor)\._[a-z]')
    sources = Path(rot_axis_angle.__file__).parent.rglob('*.py')
    users = {path.name for path in sources if private.search(path.read_text(encoding='utf-8'))}
    assert users == {'rclpy_internals.py'}
